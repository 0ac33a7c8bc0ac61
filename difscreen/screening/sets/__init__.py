"""Flags with one cause are one finding: a passage, wordy items, reverse wording, the time limit.

A set *leans* if its items differ between the groups as a whole, beside the other items. It is then
a finding of its own, firm or tentative. Its items are not cleared, and their flags are tentative
unless they stand when the item is matched within the set. Such a set also spoils the anchor, and
may hide the DIF of other items. So their corrected Δ is measured from the median of the rest.

    candidates    which sets are tried
    lean          whether one leans
    not_reached   the same finding where the end of the test was left blank
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from difscreen.arrays import Floats, Mask
from difscreen.screening.comparisons import Draft
from difscreen.screening.correction import with_correction
from difscreen.screening.ets_classes import MODERATE_DELTA
from difscreen.screening.flag_rules import CORRECTED, OMITTED, Rule
from difscreen.screening.flagging import flag
from difscreen.screening.matched import MatchedGroups
from difscreen.screening.rematching import rematched
from difscreen.screening.result import Comparison, Correction, LeaningSet
from difscreen.screening.sets.candidates import BUNDLE, TIME, WORDING, Candidate, candidates_of
from difscreen.screening.sets.lean import Effects, Lean, effects_of, leaning_sets
from difscreen.screening.sets.not_reached import not_finishing
from difscreen.stats.common import notes, ratio

__all__ = ["BUNDLE", "TIME", "WORDING", "with_sets"]

# An effect on the edge of its class may slip under it and yet be all there. So it is explained only
# if it falls to this share of its size.
_KEPT_SIZE = 0.75
# Sets that move the other items' Δ by less than this do not distort their crossing or steps either.
_HARMLESS_SHIFT = 0.15


def with_sets(draft: Draft) -> Draft:
    """Add the sets that lean to each flagged comparison, and what they hold against clearing."""
    rules = draft.result.plan.flag_rules
    draft = draft.with_comparisons(
        comparison if comparison.withheld else _with_sets(pair, comparison, rules)
        for pair, comparison in draft.each_pair()
    )
    # Their corrected deltas may raise other flags.
    return flag(draft) if any(each.sets for each in draft.result.comparisons) else draft


def _with_sets(pair: MatchedGroups, comparison: Comparison, rules: Sequence[Rule]) -> Comparison:
    effects, candidates = effects_of(pair, comparison), candidates_of(pair)
    leans = leaning_sets(effects, candidates)
    in_a_set = np.any([np.zeros_like(pair.anchor), *(lean.items for lean in leans)], axis=0)
    hidden = np.zeros_like(in_a_set)
    for candidate in candidates:
        if candidate.kind != TIME:
            hidden |= _with_dif_within(pair, candidate, effects, rules)
    sets = []
    if leans:
        caused = _caused_in_the_rest(pair, comparison, ~in_a_set, effects, rules)
        corrected = effects.less_the_median_of(~in_a_set)
        for lean in leans:
            # The set's bias may cancel that of an item, which then shows only beside the set.
            masked = hidden & lean.items & ~comparison.columns["flagged"]
            corrected = np.where(masked, effects.less_the_median_of(lean.items), corrected)
            explains = caused | _explained_within(pair, comparison, lean, effects, rules)
            explains &= ~masked & ~comparison.raised_by(OMITTED)
            sets.append(LeaningSet(lean.name, lean.kind, lean.items, lean.effect, lean.p, explains))
        if not pair.options.match_column:  # no set can spoil an external score
            comparison = _recentred(pair, comparison, corrected, effects.se)
    sets += not_finishing(pair)
    comparison = comparison.with_objection("it is in a set that differs as a whole", in_a_set)
    comparison = comparison.with_objection("it has DIF beside the rest of its set", hidden)
    return replace(comparison, sets=sets)


def _recentred(
    pair: MatchedGroups, comparison: Comparison, delta: Floats, se: Floats
) -> Comparison:
    """Return the comparison with these corrected deltas, but for those that could not be had."""
    p = pair.errors.p_value(np.arange(len(delta)), ratio(delta, se))
    if earlier := comparison.correction:
        is_known = earlier.obstacles == ""
        correction = replace(
            earlier, delta=np.where(is_known, delta, np.nan), p=np.where(is_known, p, np.nan)
        )
    else:  # the groups are alike, so a fair item shows nothing in any part
        parts = {
            kind: np.zeros_like(each.size) for kind, each in comparison.partial_effects.items()
        }
        correction = Correction(
            delta, se, p, parts, 0.0, notes((np.isnan(p), "it has no interval"))
        )
    return with_correction(comparison, correction)


def _with_dif_within(
    pair: MatchedGroups, candidate: Candidate, effects: Effects, rules: Sequence[Rule]
) -> Mask:
    """Return the set's items that have DIF beside its others, although their Δ may be small."""
    items = candidate.items
    stands_out = effects.standing_out(items) & (np.abs(effects.delta) < MODERATE_DELTA)
    return stands_out & rematched(pair, items, rules).caught if stands_out.any() else stands_out


def _explained_within(
    pair: MatchedGroups, comparison: Comparison, lean: Lean, effects: Effects, rules: Sequence[Rule]
) -> Mask:
    """Return the set's items whose flags go its way, and do not stand within it."""
    is_uniform = _is_uniform(comparison)
    goes_its_way = lean.items & ((effects.delta * lean.effect > 0) | ~is_uniform)
    # The end of a test is no scale to match on, since each item there is reached by fewer.
    if lean.kind == TIME or not (goes_its_way & comparison.columns["flagged"]).any():
        return np.asarray(goes_its_way)
    # A few items match poorly, so a flag that stands on them must stand out in its Δ too.
    goes_further = effects.less_the_median_of(lean.items) * lean.effect > 0
    stands_out = (effects.standing_out(lean.items) & goes_further) | ~is_uniform
    return np.asarray(goes_its_way & ~(stands_out & rematched(pair, lean.items, rules).caught))


def _caused_in_the_rest(
    pair: MatchedGroups, comparison: Comparison, rest: Mask, effects: Effects, rules: Sequence[Rule]
) -> Mask:
    """Return the other items whose flags go once the sets are out of the anchor."""
    shifted = effects.less_the_median_of(rest)
    shrinks = np.abs(shifted) < _KEPT_SIZE * np.abs(effects.delta)
    is_distorted = (np.abs(shifted - effects.delta) > _HARMLESS_SHIFT).any()
    in_doubt = np.where(_is_uniform(comparison), shrinks, is_distorted)
    in_doubt &= rest & comparison.columns["flagged"]
    anchor = rest & pair.responses.for_matching
    if in_doubt.any() and anchor.sum() > 1:
        in_doubt &= ~rematched(pair, anchor, rules).caught
    return in_doubt


def _is_uniform(comparison: Comparison) -> Mask:
    """Return all items but those that are flagged only for crossing, a step or a split."""
    in_a_part = np.any([comparison.raised_by(kind) for kind in comparison.partial_effects], axis=0)
    return np.asarray(~in_a_part | comparison.raised_by("ets") | comparison.raised_by(CORRECTED))
