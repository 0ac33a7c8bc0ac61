"""The scales and the reversals that the correlations of some items suggest."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from difscreen.arrays import MISSING, SCORE_BITS, Mask
from difscreen.data import name_hints
from difscreen.data.cell_values import MissingCodes
from difscreen.data.checks import against_the_rest, not_one_test, option_numbers
from difscreen.data.checks.coherence import Coherence
from difscreen.data.checks.likely_scales import named_sets
from difscreen.data.checks.scored_scale import ScoredScale
from difscreen.data.checks.set_search import SAME_ABILITY, StandardizedScores
from difscreen.data.column import Column
from difscreen.data.detection.given.scale_members import by_scale
from difscreen.data.detection.item_likeness import sampled_scores
from difscreen.data.responses import Responses
from difscreen.data.scoring.score_unit import exact_step
from difscreen.data.table import Table
from difscreen.examinees import Examinees
from difscreen.options import Options

# Two items are too few to match on.
_SHORTEST_SCALE = 3
# The standard errors by which two series must correlate less than one ability would.
_BEYOND_DOUBT = 3.0


class Structure(NamedTuple):
    """How some items are best screened. The items go by their names."""

    scale_of: dict[str, str]  # empty if they are one scale; an item that fits none is absent
    opposed: set[str]  # those that run against the rest of their scale
    warnings: list[str]  # that the items are no test as they are scored


def propose_structure(
    table: Table, items: Sequence[Column], scale_of: dict[str, str], options: Options, guessed: bool
) -> Structure:
    """Find the scales, unless `scale_of` gives them, and then the reversed items of each."""
    whole = _sampled_scale(table, items, options, guessed)
    if whole is None:
        return Structure(scale_of, set(), [])
    if not scale_of:
        for check in (not_one_test.check, option_numbers.check):
            if warnings := list(check(whole)):
                return Structure({}, set(), warnings)
        for name, members in _distinct_sets(whole).items():
            scale_of = scale_of | dict.fromkeys(whole.item_names(np.flatnonzero(members)), name)

    opposed = set()
    in_a_scale = [item for item in items if item.name in scale_of or not scale_of]
    for columns in by_scale(in_a_scale, scale_of).values():
        if scale := _sampled_scale(table, columns, options, guessed):
            is_opposed, _ = against_the_rest.opposed_items(scale)
            opposed.update(scale.item_names(np.flatnonzero(is_opposed)))
    return Structure(scale_of, opposed, [])


def _sampled_scale(
    table: Table, items: Sequence[Column], options: Options, guessed: bool
) -> ScoredScale | None:
    """The items' scores in a sample, in which whatever is no score is missing, and not an error."""
    points = sampled_scores(items, table.rows, MissingCodes(options.na))
    values = np.unique(points[~np.isnan(points)]).tolist()
    if len(items) < 2 or len(values) < 2:
        return None
    step = exact_step(values) or (values[-1] - values[0]) / SCORE_BITS
    steps = np.nan_to_num(np.round((points - values[0]) / step), nan=MISSING).astype(np.uint8)
    names = [item.name for item in items]
    responses = Responses(names, steps, Examinees(np.arange(steps.shape[1])), values[0], step)
    not_reversed = np.zeros(len(items), bool)
    return ScoredScale(
        responses, table, items, {}, not_reversed, None, options, {"": items}, guessed
    )


def _distinct_sets(scale: ScoredScale) -> dict[str, Mask]:
    """The sets of items that should be scales. There are none if the items may be one scale.

    Series that are named apart are scales if they measure different things. The correlations alone
    must show more, since the subtests of a sound exam differ a little too.
    """
    sets = scale.item_sets
    if sets and sets.unrelated:
        return sets.members
    series = _named_series(scale.responses.items)
    if len(series) > 1 and not scale.sparse and _measure_different_things(scale, series):
        return series
    return {}


def _named_series(items: Sequence[str]) -> dict[str, Mask]:
    """The items by the stems of their names, if each stem has enough for a scale."""
    stems = [name_hints.grid_question(name) or name_hints.stem(name) or "" for name in items]
    distinct, set_of_item, sizes = np.unique(stems, return_inverse=True, return_counts=True)
    if "" in distinct or sizes.min() < _SHORTEST_SCALE:
        return {}
    return named_sets(set_of_item, items, taken=set())


def _measure_different_things(scale: ScoredScale, series: dict[str, Mask]) -> bool:
    """Whether each series coheres, and some two beyond doubt correlate less than one ability."""
    standardized = StandardizedScores(scale.scores, [np.zeros(scale.scores.shape[1], np.intp)])
    sums = []
    for members in series.values():
        signs = members.astype(np.float64)
        scores = scale.scores[members]
        _, opposed = Coherence(scores, scores != MISSING, np.ones(len(scores), bool)).aligned()
        signs[np.flatnonzero(members)[opposed]] = -1
        sums.append(standardized.sums(signs))
    if not all(set_sums.coheres for set_sums in sums):
        return False
    correlations = (first.correlation(second) for first, second in combinations(sums, 2))
    return any(abs(r) + _BEYOND_DOUBT * se < SAME_ABILITY for r, se in correlations)
