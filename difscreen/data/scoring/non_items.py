"""Telling items from the other columns of a file, when --items does not say."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from difscreen.data import name_hints
from difscreen.data.cell_values import MissingCodes, number
from difscreen.data.limits import MOST_CATEGORIES
from difscreen.data.scoring.undeclared_codes import suspected_codes
from difscreen.data.table import Column, fold

ANSWERS = "unscored answers"
BREAKS_PATTERN = "named unlike the items"
BACKGROUND = "named like a background variable"
OTHER_SCALE = "not on an item's scale"
WIDE_SCALE = "more scores than an item usually has"
UNLIKE_SCALE = "scored unlike the items"
EMPTY = "empty"
WORDS = "words"
NO_SCALE = "in no scale"
# A column that is left out for one of these could be an item, so even a quiet run must name it.
DOUBTFUL = (BREAKS_PATTERN, ANSWERS, WORDS, BACKGROUND, WIDE_SCALE, UNLIKE_SCALE, EMPTY, NO_SCALE)
SCORED_ELSEWHERE = "answers whose scores are items"
_HIGHEST_MARK = 25
_FEW_VALUES = 11
_MOST_VALUES_IN_SERIES = 31
_LONG_SERIES = 3
_ROWS_COMPARED = 2_000
_VALUES_READ = 3_000  # far more than any item has
_ANSWER = re.compile(r"[a-h]{1,6}|[a-z]|yes|no", re.IGNORECASE)


class _Content(NamedTuple):
    numbers: list[float]  # ascending, suspected missing codes aside
    numeric_cells: int
    texts: Counter[str]


def detect_items(columns: Sequence[Column], missing: MissingCodes) -> dict[Column, str]:
    """The reason to leave out each column that is not an item.

    A column of scores with a stray text or an undeclared missing code stays an item, so that
    scoring refuses it by name.
    """
    contents = {column: _content(column, missing) for column in columns}
    series = name_hints.series_sizes(one.name for one in columns if contents[one].numeric_cells)
    longest = max(series.values(), default=0)
    reasons = {}
    for column in columns:
        size = series[name_hints.stem(column.name)]
        main = size == longest > 0
        in_series = main or (
            size >= _LONG_SERIES and not name_hints.named_as_background(column.name)
        )
        if reason := _by_itself(column, contents[column], in_series):
            reasons[column] = reason

    reasons |= dict.fromkeys(
        _constant_series([one for one in columns if one not in reasons], contents),
        "the same for everyone",
    )
    candidates = [one for one in columns if one not in reasons]
    reasons |= {raw: SCORED_ELSEWHERE for raw, _ in scored_twins(candidates, candidates, missing)}
    for column in _totals([one for one in columns if one not in reasons], contents, missing):
        reasons[column] = "total score"
    remaining = [column for column in columns if column not in reasons]
    reasons |= dict.fromkeys(_breaking_the_pattern(remaining), BREAKS_PATTERN)
    scales = {one: contents[one].numbers for one in remaining if one not in reasons}
    for column in _above_the_scale(scales):
        if not series[name_hints.stem(column.name)]:
            reasons[column] = UNLIKE_SCALE
    return reasons


def holds_answers(column: Column, missing: MissingCodes) -> bool:
    """Whether a column is mostly option letters."""
    given = {text: count for text, count in column.values.items() if text not in missing}
    letters = sum(count for text, count in given.items() if _ANSWER.fullmatch(text))
    return 2 * letters > sum(given.values())


def are_marks(values: Collection[float]) -> bool:
    """Partial credit such as 0.35: not whole, yet without a measurement's many digits."""
    plain = all(round(one, 2) == one and abs(one) <= _HIGHEST_MARK for one in values)
    return plain and any(one % 1 for one in values)


def scored_twins(
    raw: Sequence[Column], scored: Sequence[Column], missing: MissingCodes
) -> list[tuple[Column, Column]]:
    """Columns of answers, each with the column that holds the same question's score.

    The two have the same number in their names, and the answer determines the score.
    """
    by_number: dict[tuple[int, ...], list[Column]] = {}
    for column in scored:
        values = {number(text) for text in column.values if text not in missing}
        if len(values) == 2 and 0 in values:
            by_number.setdefault(name_hints.numbers_in(column.name), []).append(column)
    by_number.pop((), None)

    def first_cells(column: Column) -> list[str]:
        return [
            fold(text) for text in column.at(np.arange(min(len(column.codes()), _ROWS_COMPARED)))
        ]

    twins: list[tuple[Column, Column]] = []
    for column in raw:
        for twin in by_number.get(name_hints.numbers_in(column.name), ()):
            if (
                name_hints.template(twin.name) != name_hints.template(column.name)
                and (twin, column) not in twins
            ):
                pairs = {
                    pair
                    for pair in zip(first_cells(column), first_cells(twin), strict=True)
                    if not any(one in missing for one in pair)
                }
                if len(pairs) == len(dict(pairs)) and len({score for _, score in pairs}) == 2:
                    twins.append((column, twin))
                    break
    # Two rare items may agree by chance, but not two series.
    alike = Counter(tuple(name_hints.template(one.name) for one in pair) for pair in twins)
    return [
        pair
        for pair in twins
        if alike[tuple(name_hints.template(one.name) for one in pair)] >= _LONG_SERIES
    ]


def _constant_series(columns: Sequence[Column], contents: dict[Column, _Content]) -> list[Column]:
    """Such as the points possible. One item that everyone got right has others that vary."""
    series: dict[str, list[Column]] = {}
    for column in columns:
        series.setdefault(name_hints.template(column.name), []).append(column)
    constant = [
        own
        for own in series.values()
        if len(own) >= _LONG_SERIES and all(len(contents[one].numbers) < 2 for one in own)
    ]
    return [one for own in constant for one in own] if len(constant) < len(series) else []


def _content(column: Column, missing: MissingCodes) -> _Content:
    numbers, numeric_cells, texts = set(), 0, Counter[str]()
    for text, count in islice(({} if column.skipped else column.values).items(), _VALUES_READ):
        if text in missing:
            continue
        if (value := number(text)) is None:
            texts[text] += count
        else:
            numbers.add(value)
            numeric_cells += count
    ascending = sorted(numbers)
    codes = set(suspected_codes(ascending))
    return _Content([one for one in ascending if one not in codes], numeric_cells, texts)


def _by_itself(column: Column, content: _Content, in_series: bool) -> str | None:
    name, (numbers, numeric_cells, texts) = column.name, content
    cells = numeric_cells + texts.total()
    if name_hints.is_unnamed(name):
        return "no name"
    if not in_series and name_hints.named_as_id(name):
        return "ID"
    among_items = in_series and (name_hints.is_numbered(name) or len(numbers) <= 2)
    if name_hints.named_as_total(name) and not among_items:
        return "total score"
    if column.skipped:
        return "many different values"
    if not cells:
        return EMPTY
    mostly_text = 2 * numeric_cells < cells
    if not numeric_cells or (mostly_text and not (in_series and len(texts) <= 5)):
        return "text"
    if in_series and are_marks(numbers) and not name_hints.named_as_time(name) and numbers[0] == 0:
        return None
    if len(numbers) > MOST_CATEGORIES or _FEW_VALUES < len(numbers) > 0.9 * cells:
        return "many different values"
    if in_series:
        if len(numbers) > _FEW_VALUES and (
            name_hints.named_as_time(name) or _is_measurement(numbers)
        ):
            return OTHER_SCALE
        return WIDE_SCALE if len(numbers) > _MOST_VALUES_IN_SERIES else None
    if name_hints.named_as_background(name):
        return BACKGROUND
    if len(numbers) > _FEW_VALUES or (numbers and numbers[0] > 5):
        return OTHER_SCALE
    return None


def _breaking_the_pattern(columns: Sequence[Column]) -> list[Column]:
    """Where most names belong to a series, the others. A second numbered series is a subtest."""
    series = name_hints.series_sizes(column.name for column in columns)
    longest = max(series.values(), default=0)
    # Two or three names that happen to begin alike do not make a pattern for the rest.
    if longest < _LONG_SERIES or 2 * series.total() <= len(columns):
        return []

    # Where several series share a shape, as MA1 and MB2 do, a lone MF1 is one more of them.
    stems = {(name_hints.shape(one.name), name_hints.stem(one.name)) for one in columns}
    shapes = Counter(shape for shape, stem in stems if series[stem] and "0" in shape)

    def breaks(name: str) -> bool:
        size = series[name_hints.stem(name)]
        if shapes[name_hints.shape(name)] > 1:
            return False
        return not size or (not name_hints.is_numbered(name) and 4 * size <= longest)

    return [column for column in columns if breaks(column.name)]


def _above_the_scale(scales: dict[Column, list[float]]) -> list[Column]:
    """Columns that both start and end higher than most, as a 1/2 covariate among 0/1 items does."""
    ranges = {column: (values[0], values[-1]) for column, values in scales.items() if values}
    if not ranges:
        return []
    low, high = np.median(list(ranges.values()), axis=0)
    return [column for column, (first, last) in ranges.items() if first > low and last > high]


def _is_measurement(numbers: Sequence[float]) -> bool:
    """Response times and the like, which may be named as their items are."""
    fine = sum(value * 4 != round(value * 4) for value in numbers)
    return 2 * fine > len(numbers) or numbers[-2] > 100 or numbers[0] > 5


def _totals(
    columns: Sequence[Column], contents: dict[Column, _Content], missing: MissingCodes
) -> list[Column]:
    """Columns that equal the sum of a run of the others, whatever their names."""
    ranges = [contents[column].numbers[-1:] or [0.0] for column in columns]
    tops = np.array(ranges).reshape(-1)
    if len(columns) < 4 or tops.max() <= np.median(tops):
        return []

    # A random projection turns each column into one number, and sums of columns into its sums.
    direction = np.random.default_rng(0).normal(size=_ROWS_COMPARED)

    def projection(column: Column) -> float:
        scores = set(contents[column].numbers)
        texts = [column.texts[code].strip() for code in column.codes()[:_ROWS_COMPARED].tolist()]
        points = {text: number(text) for text in set(texts) if text not in missing}
        values = [value if (value := points.get(text)) in scores else 0.0 for text in texts]
        return float(np.dot(np.array(values), direction[: len(values)]))

    projections = np.array([projection(column) for column in columns])
    totals: list[int] = []
    # Subtotals come before the grand total, whose run they would break.
    for at in np.argsort(tops, kind="stable").tolist():
        if tops[at] <= np.median(tops) or not projections[at]:
            continue
        sums = np.concatenate([[0], np.delete(projections, [*totals, at]).cumsum()])
        # A run of three or more: two parts and their sum may all be scored items.
        order = np.argsort(sums)
        nearest = order[np.searchsorted(sums[order], sums + projections[at] - 1e-7) % len(sums)]
        equal = np.abs(sums[nearest] - sums - projections[at]) < 1e-7
        if (equal & (nearest - np.arange(len(sums)) >= 3)).any():
            totals.append(at)
    return [columns[at] for at in totals]
