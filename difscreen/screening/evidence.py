"""Whether chance explains a flag, given how many tests the whole run made.

A run tests every item, by every rule, in every comparison. Chance has that many opportunities, so
all their p-values share one false discovery rate (Benjamini and Hochberg 1995).
"""

from collections.abc import Sequence
from operator import methodcaller

import numpy as np

from difscreen.arrays import Floats
from difscreen.screening.comparisons import Screening
from difscreen.screening.flag_rules import CHANCE, FIRM, TENTATIVE, Rule
from difscreen.screening.result import Comparison
from difscreen.stats.adjustment import adjust
from difscreen.stats.common import notes

_Key = tuple[int, str]  # a grouping's position in the run, and the column of a rule's test


def weigh_evidence(screenings: Sequence[Screening]) -> list[Screening]:
    """Add `flag_q`, `evidence` and `doubt` to the flagged screenings of a run.

    `flag_q` is the smallest adjusted p among the rules that raised a flag. The flag is firm if that
    is below alpha.
    """
    alpha = screenings[0].options.alpha
    adjusted = _adjusted_together(
        {
            (position, rule.column): _p_values(screening, rule)
            for position, screening in enumerate(screenings)
            for rule in screening.result.plan.flag_rules
        }
    )
    weighed = []
    for position, screening in enumerate(screenings):
        result = screening.result
        flagged = result.column("flagged")
        flag_q = np.full(flagged.shape, np.nan)
        for rule in result.plan.flag_rules:
            raised = result.joined(methodcaller("raised_by", rule.name))
            flag_q[raised] = np.fmin(flag_q, adjusted[position, rule.column])[raised]
        firm = flag_q < alpha
        weighed.append(
            screening.with_columns(
                evidence=notes((firm, FIRM), (flagged, TENTATIVE)),
                doubt=notes((flagged & ~firm, CHANCE)),
                flag_q=flag_q,
            )
        )
    return weighed


def without_tentative_flags(comparison: Comparison) -> Comparison:
    """Drop the tentative flags, for --flag-on firm. `doubt` stays, to say why each was dropped."""
    firm, columns = comparison.firm, comparison.columns
    kept = {name: np.where(firm, columns[name], "") for name in ("evidence", "flag_reason")}
    return comparison.with_columns(flagged=firm, **kept)


def _p_values(screening: Screening, rule: Rule) -> Floats:
    """Return a rule's p-values as `[focal group, item]`. One that ignores clusters is no p."""
    options = screening.options
    p = screening.result.joined(lambda comparison: rule.p(comparison.columns, options.alpha))
    return np.full(p.shape, np.nan) if options.cluster and not rule.allows_for_clusters else p


def _adjusted_together(p_values: dict[_Key, Floats]) -> dict[_Key, Floats]:
    """Adjust the p-values of all these arrays as one family, and return them in the same form."""
    family = adjust(np.concatenate([p.ravel() for p in p_values.values()]), "bh")
    pieces = np.split(family, np.cumsum([p.size for p in p_values.values()])[:-1])
    return {
        key: piece.reshape(p.shape)
        for (key, p), piece in zip(p_values.items(), pieces, strict=True)
    }
