"""The caution about `logistic`, which takes an item's log odds to be linear in the total score.

They are not quite, least of all on a skewed scale. Where the groups sit at different scores, the
group terms absorb the misfit. With n the two groups' n₁n₂/(n₁ + n₂), that adds about

    n × gap² × (0.003 + 0.025 × skewness²)

to a fair item's chi-square. The two constants were fitted to the simulations in docs/validation.md.
"""

from collections.abc import Iterator
from typing import Any

from difscreen.advice import Fix, advise
from difscreen.options import Options
from difscreen.screening.comparisons import Screening
from difscreen.screening.flag_rules import OLR
from difscreen.screening.matched import Matched
from difscreen.screening.messages.phrases import who
from difscreen.screening.result import Comparison
from difscreen.screening.score_distribution import Distribution

_LOGISTIC = "logistic"
_IF_SYMMETRIC, _PER_SQUARED_SKEWNESS = 0.003, 0.025
_HARMFUL_EXCESS = 0.7  # which doubles the false positives at the 5% level


def logistic_cautions(screening: Screening, options: Options) -> Iterator[str]:
    if options.match_column:  # nothing is known here of that column's shape
        return
    for section, pairs in screening.each_scale():
        unsound = [
            comparison
            for pair, comparison in zip(pairs, section.comparisons, strict=True)
            if _LOGISTIC in comparison.tests_run
            and _excess(pair, comparison, section.distribution) > _HARMFUL_EXCESS
        ]
        if not unsound:
            continue
        cause = (
            f"For {who(unsound)}, the test logistic finds DIF in too many fair items, since the "
            "groups differ and the log odds are not linear in the total"
        )
        if OLR in screening.result.plan.tests:
            yield f"{cause}; rely on {OLR}."
        else:
            yield advise(cause, "use ", Fix(**_with_olr(options)))


def _excess(pair: Matched, comparison: Comparison, totals: Distribution) -> float:
    """Return about how much the misfit adds to the chi-square of a fair item."""
    n_ref, n_focal = comparison.columns["n_ref"].mean(), comparison.columns["n_focal"].mean()
    misfit = _IF_SYMMETRIC + _PER_SQUARED_SKEWNESS * totals.skewness(pair.sample.sides) ** 2
    return float(n_ref * n_focal / (n_ref + n_focal) * comparison.gap**2 * misfit)


def _with_olr(options: Options) -> dict[str, Any]:
    """Return the options that name `logistic`, with `olr` in its place."""
    given = {
        "tests": ",".join(options.tests),
        "flag_on": ",".join(options.flag_on),
        "purify_on": options.purify_on or "",
    }
    return {
        name: value.lower().replace(_LOGISTIC, OLR)
        for name, value in given.items()
        if _LOGISTIC in value.lower()
    }
