"""Where `logistic` misleads. It takes an item's log odds to be linear in the total score.

They are not quite, least of all on a skewed scale. Where the groups sit at different scores, the
group terms absorb the misfit. With n the two groups' n₁n₂/(n₁ + n₂), that adds about

    n × gap² × (0.003 + 0.025 × skewness²)

to a fair item's chi-square. The two constants were fitted to the simulations in docs/validation.md.
"""

from difscreen.screening.comparisons import Draft
from difscreen.screening.matched import MatchedGroups
from difscreen.screening.result import Comparison

LOGISTIC = "logistic"
_IF_SYMMETRIC, _PER_SQUARED_SKEWNESS = 0.003, 0.025
_HARMFUL_EXCESS = 0.7  # which doubles the false positives at the 5% level


def misleads_logistic(draft: Draft, pair: MatchedGroups, comparison: Comparison) -> bool:
    """Whether the test ran, and finds DIF in too many of this comparison's fair items."""
    # Nothing is known here of the shape of an external criterion.
    if LOGISTIC not in comparison.tests_run or pair.options.match_column:
        return False
    sections = draft.result.sections
    totals = next(each.distribution for each in sections if each.scale == pair.responses.scale)
    n_ref, n_focal = comparison.columns["n_ref"].mean(), comparison.columns["n_focal"].mean()
    misfit = _IF_SYMMETRIC + _PER_SQUARED_SKEWNESS * totals.skewness(pair.sample.sides) ** 2
    return bool(n_ref * n_focal / (n_ref + n_focal) * comparison.gap**2 * misfit > _HARMFUL_EXCESS)
