"""Whether chance explains a flag, given how many tests the whole run made.

A run tests every item, by every rule, in every comparison. Chance has that many opportunities, so
all their p-values share one false discovery rate (Benjamini and Hochberg 1995).
"""

from collections.abc import Sequence
from dataclasses import replace
from operator import methodcaller

import numpy as np

from difscreen.arrays import Floats, Mask
from difscreen.screening.comparisons import Draft
from difscreen.screening.flag_rules import CHANCE, FIRM, TENTATIVE, Rule
from difscreen.screening.linearity import LOGISTIC, misleads_logistic
from difscreen.screening.overlap import matched_pairs
from difscreen.screening.result import Comparison
from difscreen.stats.adjustment import adjust
from difscreen.stats.common import notes

_Key = tuple[int, str]  # a grouping's position in the run, and the column of a rule's test
_SETS = "sets"  # in place of such a column
# With fewer pairs of equals, one or two answers decide, and the tests' approximations fail.
_FEWEST_PAIRS = 10


def weigh_evidence(drafts: Sequence[Draft]) -> list[Draft]:
    """Add `flag_q`, `evidence` and `doubt` to the flagged screenings of a run.

    `flag_q` is the smallest adjusted p among the rules that raised a flag. The flag is firm if that
    is below alpha. The sets that lean are weighed with them.
    """
    alpha = drafts[0].options.alpha
    p_values: dict[_Key, Floats] = {}
    for position, draft in enumerate(drafts):
        for rule in draft.result.plan.flag_rules:
            p_values[position, rule.column] = _p_values(draft, rule)
        sets = (each for comparison in draft.result.comparisons for each in comparison.sets)
        p_values[position, _SETS] = np.array([each.p for each in sets])
    adjusted = _adjusted_together(p_values)
    weighed = []
    for position, draft in enumerate(drafts):
        result = draft.result
        flagged = result.column("flagged")
        flag_q = np.full(flagged.shape, np.nan)
        for rule in result.plan.flag_rules:
            raised = result.joined(methodcaller("raised_by", rule.name))
            flag_q[raised] = np.fmin(flag_q, adjusted[position, rule.column])[raised]
        firm = flag_q < alpha
        draft = _with_weighed_sets(draft, adjusted[position, _SETS] < alpha)
        weighed.append(
            draft.with_columns(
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
    sets = [each for each in comparison.sets if each.is_firm]
    return replace(comparison, sets=sets).with_columns(flagged=firm, **kept)


def has_a_handful(comparison: Comparison) -> Mask:
    """Return the items on which too few equals can be compared for any p-value to hold."""
    return np.asarray(matched_pairs(comparison) < _FEWEST_PAIRS)


def _with_weighed_sets(draft: Draft, is_firm: Mask) -> Draft:
    """`is_firm` is of the sets of all comparisons, in their order."""
    verdicts = iter(np.where(is_firm, FIRM, TENTATIVE).tolist())
    return draft.changed(
        lambda comparison: replace(
            comparison, sets=[replace(each, evidence=next(verdicts)) for each in comparison.sets]
        )
    )


def _p_values(draft: Draft, rule: Rule) -> Floats:
    """Return a rule's p-values as `[focal group, item]`. One that cannot be trusted is no p."""
    by_comparison = []
    for pair, comparison in draft.each_pair():
        ignores_clusters = pair.errors.allow_for_clusters and not rule.allows_for_clusters
        misleads = rule.test == LOGISTIC and misleads_logistic(draft, pair, comparison)
        is_sound = ~has_a_handful(comparison) & (not ignores_clusters) & (not misleads)
        by_comparison.append(
            np.where(is_sound, rule.p(comparison.columns, pair.options.alpha), np.nan)
        )
    return np.concatenate(by_comparison).reshape(len(draft.result.focal), -1)


def _adjusted_together(p_values: dict[_Key, Floats]) -> dict[_Key, Floats]:
    """Adjust the p-values of all these arrays as one family, and return them in the same form."""
    family = adjust(np.concatenate([p.ravel() for p in p_values.values()]), "bh")
    pieces = np.split(family, np.cumsum([p.size for p in p_values.values()])[:-1])
    return {
        key: piece.reshape(p.shape)
        for (key, p), piece in zip(p_values.items(), pieces, strict=True)
    }
