"""`olr`: ordinal logistic regression on an IRT score, which is the method of R's lordif.

`logistic` takes the log odds to be linear in the total, which fails on a skewed scale.
"""

from collections.abc import Iterator

import numpy as np

from difscreen.arrays import MISSING, Floats, Integers
from difscreen.irt.categories import Categorised
from difscreen.irt.likelihood import GroupResponses
from difscreen.irt.model import FAMILIES
from difscreen.irt.split_items import SplitFit, fit_with_split_items
from difscreen.screening.findings import ALL_ITEMS, Note, Part
from difscreen.screening.matched import MatchedGroups
from difscreen.screening.methods.irt_tests import check_length, in_categories
from difscreen.screening.methods.pooled_forms import confounded_with_forms
from difscreen.stats.logistic import regression_on_ability

FEWEST_IN_CATEGORY = 5  # of each group, as in lordif
# Abilities this close share a stratum, so that the regressions cost no more for more examinees.
# Ten times the width would move a p-value by 2%.
_STRATUM_WIDTH = 0.001
_ITEMS_AT_A_TIME = 50  # which bounds the memory of their tables


def run_ordinal_regression(pair: MatchedGroups) -> Iterator[Part]:
    yield ALL_ITEMS, Note(f"needs two scores that {FEWEST_IN_CATEGORY} of each group have")
    data, fitted = split_fit(pair)
    ability = np.concatenate(fitted.abilities)
    _, stratum = np.unique(np.round(ability / _STRATUM_WIDTH), return_inverse=True)
    means = np.bincount(stratum, ability) / np.bincount(stratum)
    by_group = np.split(stratum, [len(fitted.abilities[0])])
    for start in range(0, len(data.items), _ITEMS_AT_A_TIME):
        positions = slice(start, start + _ITEMS_AT_A_TIME)
        shape = len(means), max(map(len, data.values[positions]))
        counts = [
            _counts(*each, positions, shape) for each in zip(data.groups, by_group, strict=True)
        ]
        yield data.items[positions], regression_on_ability(np.stack(counts, axis=2), means)


def split_fit(pair: MatchedGroups) -> tuple[Categorised, SplitFit]:
    """Return the pair's responses in merged categories, and the model on its anchor."""
    anchor = pair.anchor & ~confounded_with_forms(pair.sample)

    def fit() -> tuple[Categorised, SplitFit]:
        check_length(pair.exam)
        data = in_categories(pair.sample, fewest_in_each=FEWEST_IN_CATEGORY)
        family = FAMILIES[pair.options.irt_model]
        return data, fit_with_split_items(data, family, anchor, pair.progress)

    return pair.once(("olr", pair.focal, anchor.tobytes()), fit)


def _counts(
    group: GroupResponses, stratum: Integers, positions: slice, shape: tuple[int, int]
) -> Floats:
    """Return one group's `[item, stratum, category]`, the last two of which have this shape."""
    weights = np.ones(group.size) if group.weights is None else group.weights
    tables = []
    for categories in group.codes[positions]:
        answered = categories != MISSING
        cells = stratum[answered] * shape[1] + categories[answered]
        tables.append(np.bincount(cells, weights[answered], shape[0] * shape[1]).reshape(shape))
    return np.array(tables, float)
