"""The corrected Δ: an item's Δ, less the Δ that a fair item would show.

Equal scores are not equal ability when the groups differ, most of all on a short test. That biases
Δ, by up to about 1. The bias raises false flags, and hides true DIF just as often. So one model for
the scale gives each item's *expected tables*. With E(d) their Δ if the item's true Δ were d,

    k = 3 / (E(1.5) − E(−1.5))        corrected Δ = k(Δ − E(0))

`bias` judges whether a comparison needs this, and `expected` makes the tables. The result serves
the rule `corrected`, the rival `matching` and clearing.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from difscreen.arrays import Mask
from difscreen.errors import CannotTest
from difscreen.screening.comparisons import Draft
from difscreen.screening.correction.bias import is_worth_correcting, possible_bias, with_model_error
from difscreen.screening.correction.expected import SHIFTS, FairEffects, ScaleModel
from difscreen.screening.ets_classes import at_least
from difscreen.screening.flag_rules import CORRECTED, RULES
from difscreen.screening.matched import MatchedGroups
from difscreen.screening.purification import anchor_floor
from difscreen.screening.result import Comparison, Correction
from difscreen.stats.common import notes, ratio

_MOST_REFITS = 3  # the items that are left out nearly always settle after one
# DIF that stays in the model moves every other item's corrected Δ by about its mean over the
# anchor. Less than this is not worth a refit.
_HARMLESS_DISTORTION = 0.04
# If the expected Δ moves by less over true deltas that are 3 apart, the tables cannot show DIF, and
# k would only magnify their errors.
_LEAST_RESPONSE = 0.3


def correct(draft: Draft) -> Draft:
    """Add a `Correction` to each comparison that needs one, and fill the `corrected` columns."""
    plan = draft.result.plan
    # Without the class beside it, this rule alone must judge the groups that are alike.
    always = CORRECTED in plan.flag_on and "ets" not in plan.flag_on
    sections = []
    for section, pairs in draft.each_scale():
        corrections = _correct_scale(pairs, section.comparisons, always)
        comparisons = list(map(with_correction, section.comparisons, corrections))
        sections.append(replace(section, comparisons=comparisons))
    return draft._replace(result=replace(draft.result, sections=sections))


def _correct_scale(
    pairs: Sequence[MatchedGroups], comparisons: Sequence[Comparison], always: bool
) -> list[Correction | None]:
    """Correct the comparisons of one scale that need it. The others get None."""
    biases = list(map(possible_bias, pairs, comparisons))
    needed = {
        position: bias
        for position, bias in enumerate(biases)
        if always or is_worth_correcting(bias, comparisons[position])
    }
    if pairs[0].options.match_column:
        # The user has said what counts as equal ability, so clearing allows for no bias either.
        reason = "the model cannot tell how well --match-column measures ability"
        external = Correction.failed(pairs[0].exam.n_items, 0.0, reason)
        return [external if position in needed else None for position in range(len(pairs))]
    try:
        corrections = _fit_and_correct(pairs, comparisons, needed) if needed else {}
    except CannotTest as reason:
        n_items = pairs[0].exam.n_items
        corrections = {
            position: Correction.failed(n_items, bias, str(reason))
            for position, bias in needed.items()
        }
    return [corrections.get(position) for position in range(len(pairs))]


def _fit_and_correct(
    pairs: Sequence[MatchedGroups], comparisons: Sequence[Comparison], biases: dict[int, float]
) -> dict[int, Correction]:
    """Correct the comparisons at the positions in `biases`.

    An item in which the correction uncovers DIF has distorted the model. So the model is fitted
    again without that group's responses to it.
    """
    model = ScaleModel(pairs, comparisons)
    suspects = [
        _suspects(pair, comparison) for pair, comparison in zip(pairs, comparisons, strict=True)
    ]
    for _ in range(1 + _MOST_REFITS):
        corrections = {
            position: _correction(pairs[position], fair, biases[position])
            for position, fair in model.fair_effects(suspects, list(biases)).items()
        }
        is_distorted = False
        for position, correction in corrections.items():
            pair = pairs[position]
            uncovered = RULES[CORRECTED].catches(correction.columns, pair.options.alpha)
            before = suspects[position]
            suspects[position] = _joined(pair, before, uncovered)
            distortion = correction.delta[suspects[position] & ~before].sum() / pair.anchor.sum()
            is_distorted |= abs(distortion) > _HARMLESS_DISTORTION
        if not is_distorted:
            break
    return corrections


def _suspects(pair: MatchedGroups, comparison: Comparison) -> Mask:
    """Return the items that may have DIF, and so must not say how able the focal group is."""
    shows_dif = at_least(comparison.columns["ets_class"], "B")
    level = pair.options.alpha / len(shows_dif)  # by Bonferroni, as no size guards against chance
    for effect in comparison.partial_effects.values():
        shows_dif |= ((effect.p < level) & (np.abs(effect.size) >= 1)).any(1)
    return _joined(pair, pair.responses.scored & ~pair.anchor, shows_dif)


def _joined(pair: MatchedGroups, suspects: Mask, further: Mask) -> Mask:
    """Add further suspects, but none that --anchor names, and none if too few items would stay."""
    if pair.responses.anchor is not None:
        return np.asarray(suspects | (further & ~pair.anchor))
    n_left = np.count_nonzero(pair.anchor & ~suspects & ~further)
    enough_left = n_left >= anchor_floor(int(pair.anchor.sum()))
    return suspects | further if enough_left else suspects


def _correction(pair: MatchedGroups, fair: FairEffects, bias: float) -> Correction:
    unshifted, lowered, raised = fair.delta
    k = ratio(
        SHIFTS[2] - SHIFTS[1],
        np.where(raised - lowered > _LEAST_RESPONSE, raised - lowered, np.nan),
    )
    observed = pair.mh["mh_delta"]
    delta = k * (np.where(np.isinf(observed), np.nan, observed) - unshifted)
    se = k * with_model_error(pair.mh["mh_delta_se"], bias)
    p = pair.errors.p_value(np.arange(len(delta)), ratio(delta, se))
    obstacles = notes(
        (np.isinf(observed), "delta is infinite"),
        (np.isnan(p), "the model has too few responses to the item"),
    )
    return Correction(delta, se, p, fair.partial, bias, obstacles)


def with_correction(comparison: Comparison, correction: Correction | None) -> Comparison:
    """Keep the correction, and show it in the result if --tests names it."""
    is_first = comparison.correction is None
    comparison = replace(comparison, correction=correction)
    if correction is None or RULES[CORRECTED].column not in comparison.columns:
        return comparison
    comparison = comparison.with_columns(**correction.columns)
    if not is_first:
        return comparison
    if (correction.obstacles == "").any():
        comparison = replace(comparison, tests_run=[*comparison.tests_run, CORRECTED])
    # An item without an interval has a note that says so already.
    unexplained = (correction.obstacles != "") & ~np.isnan(comparison.columns["mh_delta_se"])
    reasons = np.where(unexplained, f"{CORRECTED}: " + correction.obstacles, "")
    return comparison.with_notes(reasons, routine=True)
