"""The result's `advice`: the limits of a sound analysis, and what to try."""

from collections.abc import Iterator, Sequence

import numpy as np

from difscreen.advice import Fix, advise
from difscreen.data.column_lists import as_scales
from difscreen.errors import listed
from difscreen.options import Options
from difscreen.screening.comparisons import Draft
from difscreen.screening.groups import REST, group_name
from difscreen.screening.messages.linearity import logistic_advice
from difscreen.screening.messages.phrases import trusted_anchor, who
from difscreen.screening.messages.sampling import sampling_advice
from difscreen.screening.messages.undecided import undecided_advice
from difscreen.screening.result import Comparison, GroupingResult


def advice(drafts: Sequence[Draft], options: Options) -> Iterator[str]:
    groupings = [draft.result for draft in drafts]
    for grouping in groupings:
        yield from undecided_advice(grouping, options)
        yield from _shaky_anchors(grouping)
        yield from _dif_of_the_reference(grouping, options)
    for draft in drafts:
        yield from logistic_advice(draft, options)
    yield from _sets_that_may_be_scales(drafts)
    yield from sampling_advice(drafts[0].scales[0], options, groupings[-1].plan)


def _sets_that_may_be_scales(drafts: Sequence[Draft]) -> Iterator[str]:
    """A subtest on which the groups truly differ leans just as a set of biased items does."""
    scale = drafts[0].scales[0]
    comparisons = [each for draft in drafts for each in draft.result.comparisons]
    firm = {each.name for comparison in comparisons for each in comparison.sets if each.is_firm}
    subtests = {name: items for name, items in scale.about.sets.items() if f"({name})" in firm}
    if scale.scale or not subtests:
        return
    name, items = next(iter(subtests.items()))
    others = [item for item in scale.items if item not in items]
    yield advise(
        f"The data cannot tell whether the items of {name} share a bias, or are a subtest that is "
        "meant to measure something else",
        "only in that case, use ",
        Fix(scale=as_scales({"subtest": items, "main": others}, scale.items)),
    )


def _dif_of_the_reference(grouping: GroupingResult, options: Options) -> Iterator[str]:
    """Among many groups, an item that sets most of them off in one way is odd in the reference."""
    if grouping.against_rest or not grouping.has_many_groups:
        return
    flagged, favours = grouping.column("flagged"), grouping.column("favors")
    shares = [(flagged & (favours == side)).mean(0) for side in ("reference", "focal")]
    if items := grouping.column("item")[0, np.max(shares, 0) > 1 / 2].tolist():
        yield advise(
            f"Most groups are flagged in the same direction on {listed(items, 6)}, so the DIF is "
            f"that of the reference, {group_name(grouping.name, grouping.reference)}",
            "compare each group with all the others by ",
            Fix(against=REST, without=["reference"] if options.reference else []),
        )


def _shaky_anchors(grouping: GroupingResult) -> Iterator[str]:
    for section in grouping.sections:
        if shaky := list(filter(_lost_a_third_of_its_anchor, section.comparisons)):
            yield advise(
                f"Over a third of the items left the anchor for {who(shaky)}, so the flags depend "
                "on which items are taken as fair",
                *trusted_anchor(),
            )


def _lost_a_third_of_its_anchor(comparison: Comparison) -> bool:
    history = comparison.purification
    if not history.rounds or comparison.withheld:
        return False
    n_lost = len(history.removed)
    if history.outcome == "floor":  # the anchor then keeps items that were caught
        n_lost = max(n_lost, len(history.rounds[-1].caught))
    n_eligible = len(history.removed) + int(comparison.columns["in_anchor"].sum())
    return 3 * n_lost > n_eligible
