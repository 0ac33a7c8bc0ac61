"""Applying --missing and --not-reached to the missing responses of one scale.

Each option names a policy:

    equate     the response stays missing, and matching uses the score that the answers imply
    exclude    it stays missing, but counts as the lowest score in the matching score
    wrong      it becomes the lowest score
    listwise   the examinee is dropped (--missing only)

--not-reached is for the run of missing responses that ends an examinee's test. --missing is for
the others, the omitted ones, and for all of them if --not-reached is not given.
"""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from difscreen.advice import COLUMN, Fix, advise, unsure
from difscreen.arrays import MISSING, Bytes, Mask
from difscreen.data.bands import banded
from difscreen.data.booklets import given_in_parts, looks_like_booklets
from difscreen.data.responses import Omissions, Responses
from difscreen.data.scoring.omission_counter import OmissionCounter
from difscreen.data.source import Journal
from difscreen.errors import DataError
from difscreen.examinees import Bands
from difscreen.machine import map_over_items
from difscreen.options import GapOptions


class _Policies(NamedTuple):
    """The policy for each of the two kinds of missing response."""

    omitted: str
    not_reached: str


class _Treatment(NamedTuple):
    """What applying the policies to all items has found."""

    missing_responses: int
    omissions: list[Omissions]  # one for each grouping
    listwise: Mask  # [examinee]: those whom the policy `listwise` drops
    unequated: Mask | None  # as in `Responses`


def apply_to_scales(
    scales: Sequence[Responses], options: GapOptions, ends: Sequence[Mask | None], journal: Journal
) -> list[Responses]:
    """`apply_policies` for each scale, with any measurement banded among those who then stay.

    `ends` has each scale's responses that were not reached, as `apply_policies` takes them.
    """
    examinees = scales[0].examinees
    if any(isinstance(grouping, Bands) for grouping in examinees.groupings):
        # The policies count by band, so a trial on a copy must first show whom they will drop.
        analysed = np.zeros(len(examinees), bool)
        for scale, unreached in zip(scales, ends, strict=True):
            copy = replace(scale, scores=scale.scores.copy())
            usable = apply_policies(copy, options, unreached, deepcopy(journal)).usable
            analysed |= True if usable is None else usable
        groupings = tuple(
            banded(labels.name, labels.values, analysed) if isinstance(labels, Bands) else labels
            for labels in examinees.groupings
        )
        examinees = replace(examinees, groupings=groupings)
    return [
        apply_policies(replace(scale, examinees=examinees), options, unreached, journal)
        for scale, unreached in zip(scales, ends, strict=True)
    ]


def apply_policies(
    responses: Responses, options: GapOptions, unreached: Mask | None, journal: Journal
) -> Responses:
    """Count the missing responses by group, and then treat them as the options say.

    An item that nobody of a form answered is not on that form, and so is not missing there.
    Those who are dropped for answering nothing are not counted either.
    `unreached[item, examinee]` marks the items that end each test, if those have a policy of their
    own. The policy `wrong` changes `responses.scores` in place, which spares a copy of the matrix.
    """
    scores, form = responses.scores, responses.examinees.form
    policies = _Policies(options.missing, options.not_reached or options.missing)
    has_gaps = any(row.max() == MISSING for row in scores)  # which is larger than any score
    if has_gaps and set(policies) != {"equate"}:
        _warn_of_unnamed_booklets(responses, options, journal)

    # Where the lowest score is not 0, `wrong` gives a blank points that the exam did not give.
    as_marked = None
    if has_gaps and "wrong" in policies and responses.lowest != 0:
        as_marked = scores.copy()
    answered = responses.count_answered() if has_gaps and "wrong" in policies else None

    counted = responses.usable
    answered_nothing = None
    if has_gaps and not {"equate", "listwise"}.isdisjoint(policies):
        answered_nothing = _answered_nothing(scores, policies, unreached)
    if answered_nothing is not None and answered_nothing.any():
        counted = ~answered_nothing if counted is None else counted & ~answered_nothing
    treatment = _treat_items(responses, policies, unreached, counted)

    in_scale = f" in scale {responses.scale}" if responses.scale else ""
    if policies.omitted == "listwise":
        reasons = {f"a missing response{in_scale}": treatment.listwise}
        responses = drop(responses, reasons, journal, remedy=Fix(missing="equate"))
    if answered_nothing is not None and "equate" in policies:
        # Without a single answer there is nothing to equate from.
        responses = drop(responses, {f"no response{in_scale}": answered_nothing}, journal)
    return replace(
        responses,
        omissions=treatment.omissions,
        equate="equate" in policies,
        # Gaps that still remain may show booklets or a bank. `wrong` has said that there are none.
        in_parts=has_gaps and given_in_parts(scores, form),
        unequated=treatment.unequated,
        as_marked=as_marked,
        answered=answered,
        n_missing=treatment.missing_responses,
    )


def equating(options: GapOptions) -> Fix:
    """The change of options after which every missing response is equated."""
    to_remove = [] if options.not_reached in (None, "equate") else ["not_reached"]
    return Fix(missing="equate", without=to_remove)


def drop(
    responses: Responses, reasons: Mapping[str, Mask], journal: Journal, remedy: Fix | None = None
) -> Responses:
    """Mark examinees as not usable, and count them in the journal.

    `reasons` maps words that follow "has", such as "a weight of 0", to a mask `[examinee]`. An
    examinee is counted under the first reason that holds. If nobody is left, the error advises
    `remedy`.
    """
    usable, dropped = responses.usable, journal.dropped
    for reason, excluded in reasons.items():
        newly_excluded = excluded if usable is None else excluded & usable
        if count := int(newly_excluded.sum()):
            dropped[reason] = count
            usable = ~excluded if usable is None else usable & ~excluded
    if usable is not None and not usable.any():
        cause = f"No examinee is left: each has {' or '.join(dropped)}"
        raise DataError(advise(cause, "use ", remedy) if remedy else f"{cause}.")
    return replace(responses, usable=usable)


def _warn_of_unnamed_booklets(responses: Responses, options: GapOptions, journal: Journal) -> None:
    """Every policy but `equate` would hold it against examinees that an item was never given."""
    if responses.examinees.form is None and looks_like_booklets(responses.scores):
        journal.warnings.append(
            unsure(
                "Blocks of items are missing together, as with booklets",
                "if examinees took different forms, name their column with ",
                Fix(form=COLUMN),
                ", or use ",
                equating(options),
            )
        )


def _answered_nothing(scores: Bytes, policies: _Policies, unreached: Mask | None) -> Mask:
    """`[examinee]`: those who answered nothing, and none of whose blanks is scored as wrong."""
    blank: Mask = scores.min(0) == MISSING
    if policies.omitted == "wrong":
        blank &= False if unreached is None else unreached.all(0)
    elif policies.not_reached == "wrong" and unreached is not None:
        blank &= ~unreached.any(0)
    return blank


def _treat_items(
    responses: Responses, policies: _Policies, unreached: Mask | None, counted: Mask | None
) -> _Treatment:
    """Apply its policy to each missing response, and count those of `counted`."""
    scores = responses.scores
    # Both of these policies leave a response missing, so matching must be told which is which.
    unequated = np.zeros(scores.shape, bool) if set(policies) == {"equate", "exclude"} else None
    listwise = np.zeros(scores.shape[1], bool)
    counter = OmissionCounter(responses, counted)

    def treat(items: slice) -> int:
        """Return the number of missing responses to some items."""
        absent = counter.count_missing(items)
        if unreached is None:
            under_policy = {policies.omitted: absent}
        else:
            under_policy = {
                policies.omitted: absent & ~unreached[items],
                policies.not_reached: absent & unreached[items],
            }
        if "exclude" in under_policy:
            counter.count_excluded(items, under_policy["exclude"])
            if unequated is not None:
                unequated[items] = under_policy["exclude"]
        if "wrong" in under_policy:
            # This sets them to 0 steps, which is the lowest score.
            scores[items] *= ~under_policy["wrong"]
        if "listwise" in under_policy:
            # An item that a whole group lacks must not drop that whole group.
            listwise[counter.in_groups_that_answered(items, under_policy["listwise"]).any(0)] = True
        return int(np.count_nonzero(absent if counted is None else absent & counted))

    missing_responses = sum(map_over_items(treat, *scores.shape))
    return _Treatment(missing_responses, counter.omissions, listwise, unequated)
