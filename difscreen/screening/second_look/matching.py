"""The rival `matching`: where the groups differ, equal scores are not equal abilities.

`correction` has found what effects a fair item would then show. A flag is upheld if the effect that
raised it lies clearly beyond that.
"""

import numpy as np

from difscreen.arrays import Floats, Mask
from difscreen.screening.comparisons import Draft
from difscreen.screening.correction.bias import with_model_error
from difscreen.screening.flag_rules import CORRECTED, CORRECTED_LEVEL, CROSSING, OMITTED, Rule
from difscreen.screening.matched import MatchedGroups
from difscreen.screening.result import Comparison, Correction, Look
from difscreen.screening.second_look.rival import Rival, in_each_grouping
from difscreen.stats.common import ratio

_KIND = "matching"


def _look(draft: Draft) -> list[Look]:
    rules = draft.result.plan.flag_rules
    return [_look_at(pair, comparison, rules) for pair, comparison in draft.each_pair()]


def _look_at(pair: MatchedGroups, comparison: Comparison, rules: list[Rule]) -> Look:
    """Judge the firm flags of one comparison. The rival does not arise if the groups are alike."""
    correction, items, firm = comparison.correction, comparison.items, comparison.firm
    if correction is None or not firm.any():
        return Look(_KIND, _KIND)
    stands = np.zeros(len(items), bool)
    for rule in rules:
        stands |= comparison.raised_by(rule.name) & _stands(rule, pair, comparison, correction)
    untested = firm & ~stands & (correction.obstacles != "")
    return Look(
        _KIND,
        _KIND,
        upheld=items[firm & stands].tolist(),
        explained=items[firm & ~stands & ~untested].tolist(),
        not_tested=dict(zip(items[untested], correction.obstacles[untested], strict=True)),
    )


def _stands(
    rule: Rule, pair: MatchedGroups, comparison: Comparison, correction: Correction
) -> Mask:
    """Return the items in which the effect that this rule tests survives the correction."""

    def in_a_part(kind: str) -> Mask:
        if kind not in correction.fair_parts:
            return np.zeros(len(comparison.items), bool)
        effect, fair = comparison.partial_effects[kind], correction.fair_parts[kind]
        excess = effect.size - np.where(np.isinf(fair), np.nan, fair)
        z = ratio(excess, with_model_error(effect.se, correction.possible_bias))
        p = np.where(np.isinf(excess), 0, pair.errors.p_value(np.arange(len(z))[:, None], z))
        is_significant = effect.p < pair.options.alpha
        return np.asarray((is_significant & _is_clear(effect.size, excess, p)).any(1))

    if rule.name in comparison.partial_effects:
        return in_a_part(rule.name)
    # The first has passed this test already, and the second compares no scores.
    if rule.name in (CORRECTED, OMITTED):
        return np.ones(len(comparison.items), bool)
    overall = _is_clear(comparison.columns["mh_delta"], correction.delta, correction.p)
    # Apart from Mantel–Haenszel, a test may have been moved by DIF of either kind.
    return overall if rule.test == "mh" else overall | in_a_part(CROSSING)


def _is_clear(observed: Floats, corrected: Floats, p: Floats) -> Mask:
    """Whether a corrected effect is significant, and has the sign of the observed one."""
    return np.asarray((p < CORRECTED_LEVEL) & (np.sign(corrected) == np.sign(observed)))


RIVAL = Rival(
    _KIND,
    in_each_grouping(_look),
    subject="the gap in ability",
    doubt="The groups differ so much that equal scores do not mean equal ability, and a model that "
    "allows for this finds no clear DIF.",
    method="by unequal abilities (where its effect was not beyond that of a fair item at "
    f"p < {CORRECTED_LEVEL})",
)
