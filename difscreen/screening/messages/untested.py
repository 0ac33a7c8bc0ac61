"""Items that vary and yet could not be tested, which must not pass for an all-clear."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from difscreen.advice import Fix, Remedy, advise, fixes_of
from difscreen.arrays import Floats, Mask
from difscreen.errors import listed
from difscreen.screening.matched import MatchedGroups, match_all_groups
from difscreen.screening.messages.phrases import who
from difscreen.screening.result import Comparison

_FEWEST_DEVIATING = 5  # from an item's commonest score; with fewer, no matching could show DIF
_BINS_TO_TRY = (20, 10, 5)  # the finest that works is advised, as coarse strata match less well


def untested_notices(pair: MatchedGroups, comparison: Comparison) -> Iterator[str]:
    """The items that no analysis of these data could test."""
    untested = (comparison.columns["ets_class"] == "") & ~comparison.too_few
    if not untested.any() or not (in_both := pair.sample.answered_in_every_group).any():
        return
    deviating = _deviating(comparison)
    varying = untested & (deviating > 0)
    causes = {
        "one of the groups has no response there": varying & ~in_both,
        "nearly all have the same score there": varying & in_both & (deviating < _FEWEST_DEVIATING),
    }
    for cause, items in causes.items():
        if items.any():
            names = listed(comparison.items[items], 8)
            yield f"Not tested for {who([comparison])}: {names}, as {cause}."


def untested_warnings(pair: MatchedGroups, comparison: Comparison) -> Iterator[str]:
    """The items that the matching left without a comparison, or that nothing was tested at all."""
    untested = (comparison.columns["ets_class"] == "") & ~comparison.too_few
    if comparison.too_few.all():
        yield f"No item has the answers that --min-answers asks for, for {who([comparison])}."
    if not untested.any():
        return
    groups, in_both = who([comparison]), pair.sample.answered_in_every_group
    if not in_both.any():
        yield f"No item could be tested for {groups}: the groups have no item in common."
        return
    unmatched = untested & in_both & (_deviating(comparison) >= _FEWEST_DEVIATING)
    subject = f"{listed(comparison.items[unmatched], 8)} could not"
    if untested.all():
        subject = "No item could"
    problem = f"{subject} be tested for {groups}"
    if not unmatched.any():
        if untested.all():
            yield f"{problem}, because hardly any score varies."
    elif _told_to_exclude_items(pair):
        yield f"{problem}, with those items in the score."
    else:
        cause, remedy = _cause_and_remedy(pair, unmatched)
        yield advise(f"{problem}, because {cause}", *remedy)


def _deviating(comparison: Comparison) -> Floats:
    """`[item]`: how many examinees have another score than the commonest."""
    deviating = np.zeros(len(comparison.items))
    for tables in comparison.tables:
        by_category = tables.counts.sum((1, 2))
        deviating[tables.items] = by_category.sum(1) - by_category.max(1)
    return deviating


def _told_to_exclude_items(pair: MatchedGroups) -> bool:
    """Whether reading warned of columns, such as copies, that give the others' scores away."""
    fixes = (fix for warning in pair.responses.source.warnings for fix in fixes_of(warning))
    return any("exclude" in fix.options for fix in fixes)


def _cause_and_remedy(pair: MatchedGroups, items: Mask) -> tuple[str, Remedy]:
    """Say why items could not be tested, and what would help.

    A remedy is given only if it has been tried here, and lets all these items be tested.
    """
    options, sample = pair.options, pair.sample

    def all_tested(other: MatchedGroups) -> bool:
        return bool((other.mh["ets_class"][items] != "").all())

    if sample.layer is not None:
        is_focal = sample.group == 1
        if not np.isin(sample.layer[is_focal], sample.layer[~is_focal]).any():
            within = listed(filter(None, (options.form, *options.control))) or "sitting"
            return f"the groups never have the same {within}", ()
    if options.match == "total" and not options.match_column:
        in_steps = replace(pair.exam, in_steps=True)
        everyone = match_all_groups(in_steps, pair.responses, pair.grouping, options)
        if all_tested(everyone.of_pair(pair.focal).on(pair.anchor)):
            cause = "the total of unequal points, or of many unseen items, leaves no equals"
            return cause, ("use ", Fix(match="auto"))
    cause = "no stratum holds both groups and different scores"
    for bins in _BINS_TO_TRY:
        coarser = options.bins is None or bins < options.bins
        if coarser and all_tested(replace(pair, matcher=replace(pair.matcher, bins=bins))):
            without = [] if options.binning == "naive" else ["binning"]
            return cause, ("use ", Fix(bins=bins, without=without))
    return f"{cause}, even in {_BINS_TO_TRY[-1]} wide ones", ()
