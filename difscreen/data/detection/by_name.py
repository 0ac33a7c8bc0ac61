"""Telling items from the other columns by their names and their cells, when nobody has said.

A *template* is a name with its numbers ignored, which Q1_max and Q2_max share.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from difscreen.arrays import Floats
from difscreen.data import name_hints
from difscreen.data.column import Column
from difscreen.data.detection import reasons as why
from difscreen.data.detection.cells import CellReader, Content, is_partial_credit
from difscreen.data.detection.scored_twins import scored_twins
from difscreen.data.detection.series import SHORTEST_BLOCK, Series
from difscreen.data.limits import MOST_CATEGORIES

# A series that the longest one outnumbers this many times is no subtest, unless it is numbered.
_OUTNUMBERED = 4
# An item has at most the scores 0 to 10, or 0 to 30 if its name puts it among other items.
_MOST_SCORES = 11
_MOST_SCORES_IN_SERIES = 31
# An item's scores start low and stay within a percentage, unlike ages, years or times.
_HIGHEST_START = 5
_HIGHEST_SCORE = 100
# If nearly every cell has a number of its own, the column is an ID or a measurement.
_NEARLY_ALL_CELLS = 0.9
# A few different texts among an item's scores may be codes, such as "omit" and "absent".
_MOST_TEXT_CODES = 5
# A total sums at least three columns, since two parts and their sum may all be scored items.
_FEWEST_PARTS_OF_TOTAL = 3
# Two sums that differ by less than this differ only by the error of floating point.
_SUM_TOLERANCE = 1e-7


def reasons_by_name(columns: Sequence[Column], cells: CellReader) -> dict[Column, str]:
    """Return the reason to leave out each column that is not an item.

    Each column is first judged alone, and then beside those that remain. A column of scores with a
    stray text or an undeclared missing code stays an item, so that it is refused by name.
    """
    series = Series(column.name for column in columns if cells[column].numeric_cells)
    reasons = {}
    for column in columns:
        size = series.size(column.name)
        in_series = 0 < size == series.longest or (
            size >= SHORTEST_BLOCK and not name_hints.named_as_background(column.name)
        )
        if reason := _reason_by_itself(column, cells[column], in_series):
            reasons[column] = reason
    for rule, reason in (
        (_constant_blocks, why.CONSTANT),
        (_answers_beside_scores, why.SCORED_ELSEWHERE),
        (_totals, why.TOTAL),
        (_breaking_the_pattern, why.BREAKS_PATTERN),
        (_above_the_scale, why.UNLIKE_SCALE),
    ):
        if remaining := [column for column in columns if column not in reasons]:
            reasons |= dict.fromkeys(rule(remaining, cells), reason)
    return reasons


def _reason_by_itself(column: Column, content: Content, in_series: bool) -> str | None:
    """Why a column's own name and cells show it to be no item, or None if they do not.

    A column `in_series` is named like the items, and so gets the benefit of the doubt.
    """
    name = column.name
    if name_hints.is_unnamed(name):
        return why.NO_NAME
    if not in_series and name_hints.named_as_id(name):
        return why.ID
    # Q3_total, or a 0/1 column math_sum among math_add and others, is an item despite its name.
    among_items = in_series and (name_hints.is_numbered(name) or len(content.scores) <= 2)
    if name_hints.named_as_total(name) and not among_items:
        return why.TOTAL
    if column.has_many_values:
        return why.MANY_VALUES

    cells = content.numeric_cells + content.texts.total()
    if not cells:
        return why.EMPTY
    mostly_text = 2 * content.numeric_cells < cells
    texts_may_be_codes = in_series and len(content.texts) <= _MOST_TEXT_CODES
    if not content.numeric_cells or (mostly_text and not texts_may_be_codes):
        return why.TEXT
    return _reason_by_numbers(name, content.scores, cells, in_series)


def _reason_by_numbers(name: str, numbers: list[float], cells: int, in_series: bool) -> str | None:
    """Why a numeric column's distinct `numbers` are not an item's scores, or None if they are."""
    marks_from_zero = is_partial_credit(numbers) and numbers[0] == 0
    if in_series and marks_from_zero and not name_hints.named_as_time(name):
        return None
    many_scores = len(numbers) > _MOST_SCORES
    nearly_all_differ = len(numbers) > _NEARLY_ALL_CELLS * cells
    if len(numbers) > MOST_CATEGORIES or (many_scores and nearly_all_differ):
        return why.MANY_VALUES
    if numbers and numbers[0] > _HIGHEST_SCORE:
        return why.OTHER_SCALE
    if in_series:
        if many_scores and (name_hints.named_as_time(name) or _is_measurement(numbers)):
            return why.OTHER_SCALE
        return why.WIDE_SCALE if len(numbers) > _MOST_SCORES_IN_SERIES else None
    if name_hints.named_as_background(name):
        return why.BACKGROUND
    if many_scores or (numbers and numbers[0] > _HIGHEST_START):
        return why.OTHER_SCALE
    return None


def _is_measurement(numbers: Sequence[float]) -> bool:
    """Whether many ascending numbers are response times or the like, though named as items are."""
    finer_than_quarters = sum(value * 4 != round(value * 4) for value in numbers)
    if 2 * finer_than_quarters > len(numbers):
        return True
    # The highest number alone may be a slip, so the second highest is judged.
    return numbers[-2] > _HIGHEST_SCORE or numbers[0] > _HIGHEST_START


def _constant_blocks(columns: Sequence[Column], cells: CellReader) -> list[Column]:
    """Return each block in which no column varies: the points possible, or boxes with 1 or a blank.

    An item that everyone got right is not among them, since others of its block vary.
    """
    block = Series(column.name for column in columns).block
    varying = {block.get(column.name) for column in columns if len(cells[column].scores) > 1}
    constant = [column for column in columns if block.get(column.name) not in (None, *varying)]
    return constant if varying else []  # if nothing else is left, they are the items after all


def _answers_beside_scores(columns: Sequence[Column], cells: CellReader) -> list[Column]:
    return [twins.answers for twins in scored_twins(columns, columns, cells.missing)]


def _breaking_the_pattern(columns: Sequence[Column], _: CellReader) -> list[Column]:
    """Where most names belong to a series, return the columns whose names do not.

    A short series breaks the pattern too, unless it is numbered and so looks like a subtest.
    """
    names = [column.name for column in columns]
    series = Series(names)
    if series.longest < SHORTEST_BLOCK or 2 * len(series.stem) <= len(columns):
        return []
    # Where several series share a shape, as MA1 and MB2 do, a lone MF1 is one more of them.
    stems_of_shape = defaultdict(set)
    for name in filter(name_hints.is_numbered, series.stem):
        stems_of_shape[name_hints.shape(name)].add(series.stem[name])
    # A question's wording has no stem, but wordings that differ only in a number are a series too.
    templates = Counter(map(name_hints.template, names))

    def breaks_pattern(name: str) -> bool:
        if templates[name_hints.template(name)] >= SHORTEST_BLOCK:
            return False
        if len(stems_of_shape[name_hints.shape(name)]) > 1:
            return False
        size = series.size(name)
        is_outnumbered = _OUTNUMBERED * size <= series.longest
        return not size or (is_outnumbered and not name_hints.is_numbered(name))

    return [column for column in columns if breaks_pattern(column.name)]


def _above_the_scale(columns: Sequence[Column], cells: CellReader) -> list[Column]:
    """Return the lone columns that start and end higher than most, as 1/2 does among 0/1 items."""
    ends = {each: (scores[0], scores[-1]) for each in columns if (scores := cells[each].scores)}
    usual = np.median(list(ends.values()) or [(0, 0)], axis=0)
    series = Series(column.name for column in columns)
    return [each for each in ends if (ends[each] > usual).all() and not series.size(each.name)]


def _totals(columns: Sequence[Column], cells: CellReader) -> list[Column]:
    """Return the columns that equal the sum of a run of neighbouring ones, whatever their names.

    Comparing every column with every run, row by row, would be slow. So each column is reduced to
    one number, the sum of its cells under random weights. The number of a total is the sum of the
    numbers of its parts, and that of another column almost surely is not.
    """
    tops = np.array([max(cells[column].scores, default=0.0) for column in columns])
    usual_top = np.median(tops)
    if len(columns) <= _FEWEST_PARTS_OF_TOTAL or tops.max() <= usual_top:
        return []
    row_weights = np.random.default_rng(0).normal(size=len(cells.sample))
    # Rounding undoes the sample's single precision.
    scores = (cells.sampled([column]).astype(np.float64).round(4) for column in columns)
    weighted_sums = np.array([np.nansum(of_column * row_weights) for of_column in scores])
    totals: list[int] = []
    # Subtotals have lower tops. They are found and removed first, since they would break the run
    # of the grand total.
    for candidate in np.argsort(tops, kind="stable").tolist():
        if tops[candidate] > usual_top and weighted_sums[candidate] != 0:
            parts = np.delete(weighted_sums, [*totals, candidate])
            if _is_sum_of_a_run(weighted_sums[candidate], parts):
                totals.append(candidate)
    return [columns[position] for position in totals]


def _is_sum_of_a_run(total: float, parts: Floats) -> bool:
    """Whether `parts[start:end]` sums to the total, for some run that is long enough."""
    # That sum is cumulative[end] − cumulative[start]. For each start, bisection finds the end
    # whose cumulative sum is nearest above the one that is needed.
    cumulative = np.concatenate([[0], parts.cumsum()])
    starts = np.arange(len(cumulative))
    order = np.argsort(cumulative)
    ranks = np.searchsorted(cumulative[order], cumulative + total - _SUM_TOLERANCE)
    ends = order[ranks % len(cumulative)]  # A rank past the last wraps around, and fails below.
    equal = np.abs(cumulative[ends] - cumulative - total) < _SUM_TOLERANCE
    return bool((equal & (ends - starts >= _FEWEST_PARTS_OF_TOTAL)).any())
