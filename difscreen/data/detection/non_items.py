"""Telling items from the other columns of a file, when --items does not say.

Much rests on the names. A series is two or more columns whose names share a stem, as Q1, Q2 and
Q3a do. A template is a name with its numbers ignored, which Q1_max and Q2_max share. The functions
for both are in `name_hints`.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats
from difscreen.data import name_hints
from difscreen.data.cell_values import MissingCodes, number
from difscreen.data.column import Column
from difscreen.data.detection.scored_twins import scored_twins
from difscreen.data.detection.undeclared_codes import suspected_codes
from difscreen.data.limits import MOST_CATEGORIES

# The reasons for leaving a column out, as users read them.
ANSWERS = "unscored answers"
BACKGROUND = "named like a background variable"
BREAKS_PATTERN = "named unlike the items"
CONSTANT = "the same for everyone"
EMPTY = "empty"
ID = "ID"
MANY_VALUES = "many different values"
NO_NAME = "no name"
NO_SCALE = "in no scale"
OTHER_SCALE = "not on an item's scale"
SCORED_ELSEWHERE = "answers whose scores are items"
TEXT = "text"
TOTAL = "total score"
UNRELATED = "no part of the test"
UNLIKE_SCALE = "scored unlike the items"
WIDE_SCALE = "more scores than an item usually has"
WORDS = "words"
# A column that is left out for one of these could be an item, so even a quiet run must name it.
DOUBTFUL = (BREAKS_PATTERN, ANSWERS, WORDS, BACKGROUND, WIDE_SCALE, UNLIKE_SCALE, EMPTY, NO_SCALE)

# Two names may begin alike by chance, so a series needs three to say something of its columns.
_LONG_SERIES = 3
# A series that the longest one outnumbers this many times is no subtest, unless it is numbered.
_OUTNUMBERED = 4
# An item has at most the scores 0 to 10, or 0 to 30 if its name puts it among other items.
_MOST_SCORES = 11
_MOST_SCORES_IN_SERIES = 31
# An item's scores start low and stay within a percentage, unlike ages, years or times.
_HIGHEST_START = 5
_HIGHEST_SCORE = 100
# Partial credit is given on items of a few points. Larger fractions are more likely measurements.
_HIGHEST_PARTIAL_CREDIT = 25
# If nearly every cell has a number of its own, the column is an ID or a measurement.
_NEARLY_ALL_CELLS = 0.9
# A few different texts among an item's scores may be codes, such as "omit" and "absent".
_MOST_TEXT_CODES = 5
# Far more values than any item has. The rest of a column would not change the verdict.
_VALUES_READ = 3_000
# Totals are sought in the first rows only, which bounds the cost on a large exam.
_ROWS_COMPARED = 2_000
# A total sums at least three columns, since two parts and their sum may all be scored items.
_FEWEST_PARTS_OF_TOTAL = 3
# Two sums that differ by less than this differ only by the error of floating point.
_SUM_TOLERANCE = 1e-7
_ANSWER = re.compile(r"[a-h]{1,6}|[a-z]|yes|no", re.IGNORECASE)


class _Content(NamedTuple):
    """What a column holds, apart from missing responses."""

    numbers: list[float]  # distinct and ascending, without those that look like missing codes
    numeric_cells: int
    texts: Counter[str]  # the cells that are no numbers


def detect_items(columns: Sequence[Column], missing: MissingCodes) -> dict[Column, str]:
    """The reason to leave out each column that is not an item. The items are not in the result.

    Each column is first judged alone, and then beside those that remain. A column of scores with a
    stray text or an undeclared missing code stays an item, so that scoring refuses it by name.
    """
    contents = {column: _content(column, missing) for column in columns}
    numeric_names = [column.name for column in columns if contents[column].numeric_cells]
    series_sizes = name_hints.series_sizes(numeric_names)
    longest = max(series_sizes.values(), default=0)
    reasons = {}
    for column in columns:
        size = series_sizes[name_hints.stem(column.name)]
        in_longest = size > 0 and size == longest
        in_series = in_longest or (
            size >= _LONG_SERIES and not name_hints.named_as_background(column.name)
        )
        if reason := _reason_by_itself(column, contents[column], in_series):
            reasons[column] = reason

    def remaining() -> list[Column]:
        return [column for column in columns if column not in reasons]

    for column in _constant_series(remaining(), contents):
        reasons[column] = CONSTANT
    for twins in scored_twins(remaining(), remaining(), missing):
        reasons[twins.answers] = SCORED_ELSEWHERE
    for column in _totals(remaining(), contents, missing):
        reasons[column] = TOTAL
    for column in _breaking_the_pattern(remaining()):
        reasons[column] = BREAKS_PATTERN
    for column in _above_the_scale(remaining(), contents):
        if not series_sizes[name_hints.stem(column.name)]:
            reasons[column] = UNLIKE_SCALE
    return reasons


def holds_answers(column: Column, missing: MissingCodes) -> bool:
    """Whether most cells that are not missing are option letters, or yes or no."""
    given = {text: count for text, count in column.values.items() if text not in missing}
    letters = sum(count for text, count in given.items() if _ANSWER.fullmatch(text))
    return 2 * letters > sum(given.values())


def distinct_scores(column: Column, missing: MissingCodes) -> list[float]:
    """The numbers in a column, ascending, without those that look like missing codes."""
    return _content(column, missing).numbers


def is_partial_credit(values: Collection[float]) -> bool:
    """Whether these are marks such as 0.35: not all whole, yet small and of two decimals."""
    small = all(abs(value) <= _HIGHEST_PARTIAL_CREDIT for value in values)
    two_decimals = all(round(value, 2) == value for value in values)
    return small and two_decimals and any(value % 1 for value in values)


def _content(column: Column, missing: MissingCodes) -> _Content:
    if column.skipped:
        return _Content([], 0, Counter())
    numbers, numeric_cells, texts = set(), 0, Counter[str]()
    for text, count in islice(column.values.items(), _VALUES_READ):
        if text in missing:
            continue
        if (value := number(text)) is None:
            texts[text] += count
        else:
            numbers.add(value)
            numeric_cells += count
    codes = suspected_codes(sorted(numbers))
    return _Content(sorted(numbers.difference(codes)), numeric_cells, texts)


def _reason_by_itself(column: Column, content: _Content, in_series: bool) -> str | None:
    """Why a column's own name and cells show it to be no item, or None if they do not.

    A column `in_series` is named like the items, and so gets the benefit of the doubt.
    """
    name = column.name
    if name_hints.is_unnamed(name):
        return NO_NAME
    if not in_series and name_hints.named_as_id(name):
        return ID
    # Q3_total, or a 0/1 column math_sum among math_add and others, is an item despite its name.
    among_items = in_series and (name_hints.is_numbered(name) or len(content.numbers) <= 2)
    if name_hints.named_as_total(name) and not among_items:
        return TOTAL
    if column.skipped:
        return MANY_VALUES

    cells = content.numeric_cells + content.texts.total()
    if not cells:
        return EMPTY
    mostly_text = 2 * content.numeric_cells < cells
    texts_may_be_codes = in_series and len(content.texts) <= _MOST_TEXT_CODES
    if not content.numeric_cells or (mostly_text and not texts_may_be_codes):
        return TEXT
    return _reason_by_numbers(name, content.numbers, cells, in_series)


def _reason_by_numbers(name: str, numbers: list[float], cells: int, in_series: bool) -> str | None:
    """Why a numeric column's distinct `numbers` are not an item's scores, or None if they are."""
    marks_from_zero = is_partial_credit(numbers) and numbers[0] == 0
    if in_series and marks_from_zero and not name_hints.named_as_time(name):
        return None
    many_scores = len(numbers) > _MOST_SCORES
    nearly_all_differ = len(numbers) > _NEARLY_ALL_CELLS * cells
    if len(numbers) > MOST_CATEGORIES or (many_scores and nearly_all_differ):
        return MANY_VALUES
    if in_series:
        if many_scores and (name_hints.named_as_time(name) or _is_measurement(numbers)):
            return OTHER_SCALE
        return WIDE_SCALE if len(numbers) > _MOST_SCORES_IN_SERIES else None
    if name_hints.named_as_background(name):
        return BACKGROUND
    if many_scores or (numbers and numbers[0] > _HIGHEST_START):
        return OTHER_SCALE
    return None


def _is_measurement(numbers: Sequence[float]) -> bool:
    """Whether many ascending numbers are response times or the like, though named as items are."""
    finer_than_quarters = sum(value * 4 != round(value * 4) for value in numbers)
    if 2 * finer_than_quarters > len(numbers):
        return True
    # The highest number alone may be a slip, so the second highest is judged.
    return numbers[-2] > _HIGHEST_SCORE or numbers[0] > _HIGHEST_START


def _constant_series(columns: Sequence[Column], contents: dict[Column, _Content]) -> list[Column]:
    """The columns of each template in which none varies, such as the points possible.

    An item that everyone got right is not among them, since others of its template vary. Tick
    boxes that hold 1 or a blank are, even if they share their template with ratings, as Q5_1 and
    Q6_1 do.
    """
    by_template: dict[str, list[Column]] = {}
    for column in columns:
        by_template.setdefault(name_hints.template(column.name), []).append(column)
        if "" in column.values:
            question = name_hints.grid_question(column.name) or column.name.rstrip("0123456789")
            by_template.setdefault(question + "*", []).append(column)
    constant: set[Column] = set()
    for members in by_template.values():
        varies = any(len(contents[column].numbers) > 1 for column in members)
        if len(members) >= _LONG_SERIES and not varies:
            constant.update(members)
    # If nothing else would be left, they are the items after all.
    return list(constant) if len(constant) < len(columns) else []


def _breaking_the_pattern(columns: Sequence[Column]) -> list[Column]:
    """Where most names belong to a series, the columns whose names do not.

    A short series breaks the pattern too, unless it is numbered and so looks like a subtest.
    """
    series_sizes = name_hints.series_sizes(column.name for column in columns)
    longest = max(series_sizes.values(), default=0)
    most_are_in_series = 2 * series_sizes.total() > len(columns)
    if longest < _LONG_SERIES or not most_are_in_series:
        return []

    # Where several series share a shape, as MA1 and MB2 do, a lone MF1 is one more of them. A
    # shape writes every number as 0.
    shapes_and_stems = {
        (name_hints.shape(column.name), name_hints.stem(column.name)) for column in columns
    }
    series_of_shape = Counter(
        shape for shape, stem in shapes_and_stems if series_sizes[stem] and "0" in shape
    )

    # A question's wording has no stem, but wordings that differ only in a number are a series too.
    templates = Counter(name_hints.template(column.name) for column in columns)

    def breaks_pattern(name: str) -> bool:
        if templates[name_hints.template(name)] >= _LONG_SERIES:
            return False
        if series_of_shape[name_hints.shape(name)] > 1:
            return False
        size = series_sizes[name_hints.stem(name)]
        if not size:
            return True
        return not name_hints.is_numbered(name) and _OUTNUMBERED * size <= longest

    return [column for column in columns if breaks_pattern(column.name)]


def _above_the_scale(columns: Sequence[Column], contents: dict[Column, _Content]) -> list[Column]:
    """Columns that both start and end higher than most, as a 1/2 covariate among 0/1 items does."""
    ranges = {}
    for column in columns:
        if numbers := contents[column].numbers:
            ranges[column] = (numbers[0], numbers[-1])
    if not ranges:
        return []
    usual_low, usual_top = np.median(list(ranges.values()), axis=0)
    return [column for column, (low, top) in ranges.items() if low > usual_low and top > usual_top]


def _totals(
    columns: Sequence[Column], contents: dict[Column, _Content], missing: MissingCodes
) -> list[Column]:
    """Columns that equal the sum of a run of neighbouring columns, whatever their names.

    Comparing every column with every run, row by row, would be slow. So each column is reduced to
    one number, the sum of its cells under random weights. The number of a total is the sum of the
    numbers of its parts, and that of another column almost surely is not.
    """
    if len(columns) <= _FEWEST_PARTS_OF_TOTAL:
        return []
    tops = np.array([max(contents[column].numbers, default=0.0) for column in columns])
    usual_top = np.median(tops)
    if tops.max() <= usual_top:
        return []
    row_weights = np.random.default_rng(0).normal(size=_ROWS_COMPARED)
    weighted_sums = np.array(
        [_weighted_sum(column, contents[column], missing, row_weights) for column in columns]
    )
    totals: list[int] = []
    # Subtotals have lower tops. They are found and removed first, since they would break the run
    # of the grand total.
    for candidate in np.argsort(tops, kind="stable").tolist():
        if tops[candidate] > usual_top and weighted_sums[candidate] != 0:
            parts = np.delete(weighted_sums, [*totals, candidate])
            if _is_sum_of_a_run(weighted_sums[candidate], parts):
                totals.append(candidate)
    return [columns[position] for position in totals]


def _weighted_sum(
    column: Column, content: _Content, missing: MissingCodes, row_weights: Floats
) -> float:
    """The sum over the first rows of score times weight. A cell that is no score counts as 0."""
    scores = set(content.numbers)
    codes = column.codes()[: len(row_weights)].tolist()
    texts = [column.texts[code].strip() for code in codes]
    score_of = {}
    for text in set(texts):
        value = number(text)
        score_of[text] = value if text not in missing and value in scores else 0.0
    return float(np.dot(np.array([score_of[text] for text in texts]), row_weights[: len(texts)]))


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
