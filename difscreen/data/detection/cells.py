"""What the cells of each column hold: scores, missing codes, imputed values and texts."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats
from difscreen.data.cell_values import MissingCodes, number
from difscreen.data.column import Column, Role
from difscreen.data.detection.missing_codes import suspected_codes
from difscreen.data.sample import sampled_rows
from difscreen.options import Options

# Fractions are taken for imputed if they are few among this many whole ratings or more. Where they
# are common, or stand between 0 and 1 alone, they are partial credit.
_FEWEST_RATINGS = 3
_MOST_IMPUTED = 0.15
# Partial credit is given on items of a few points. Larger fractions are more likely measurements.
_HIGHEST_PARTIAL_CREDIT = 25
_OPTION_LETTERS = re.compile(r"[a-h]{1,6}|[a-z]", re.IGNORECASE)
_YES_OR_NO = re.compile(r"y|n|yes|no", re.IGNORECASE)


class RatingRange(NamedTuple):
    """The ends of an item's scale of whole numbers."""

    low: float
    top: float

    def is_imputed(self, value: float) -> bool:
        """Whether it is a fraction on the scale, or a little beyond, as a regression may give."""
        return bool(value % 1) and self.low - 1 < value < self.top + 1

    def nearest(self, value: float) -> float:
        if not self.is_imputed(value):
            return value
        return min(max(float(np.floor(value + 0.5)), self.low), self.top)


class ItemScores(NamedTuple):
    """A column, with the score of each text that is a number and no missing code."""

    column: Column
    scores: dict[str, float]

    @classmethod
    def of(cls, column: Column, missing: MissingCodes, imputed: RatingRange | None) -> "ItemScores":
        missing = _missing_in(column, missing)
        numbers = ((text, number(text)) for text in column.values if text not in missing)
        nearest = imputed.nearest if imputed else float
        return cls(column, {text: nearest(value) for text, value in numbers if value is not None})

    @property
    def values(self) -> list[float]:
        """The distinct scores, in ascending order."""
        return sorted(set(self.scores.values()))

    def holds(self, values: Collection[float]) -> str:
        """Begin a message about the first cell that has one of these scores."""
        return self.column.holds(lambda text: self.scores.get(text) in values)

    def count(self, values: Collection[float]) -> int:
        """The number of cells that have one of these scores."""
        frequencies = self.column.values
        return sum(frequencies[text] for text, score in self.scores.items() if score in values)


class Content(NamedTuple):
    """What a column holds, apart from missing responses."""

    scores: list[float]  # distinct and ascending, without those that look like missing codes
    imputed: RatingRange | None  # the ratings, if a few imputed fractions stand among them
    numeric_cells: int
    texts: Counter[str]  # the cells that are no numbers


class CellReader:
    """Reads the columns of one table, each once."""

    def __init__(self, rows: int, options: Options) -> None:
        self.missing = MissingCodes(options.na)
        self.allowed = options.allowed_scores
        self.sample = sampled_rows(rows)
        self._contents: dict[Column, Content] = {}

    def __getitem__(self, column: Column) -> Content:
        if column not in self._contents:
            self._contents[column] = self._content(column)
        return self._contents[column]

    def sampled(self, columns: Sequence[Column]) -> Floats:
        """Return the sample's scores as `[column, examinee]`. Whatever is no score is NaN."""
        sampled = np.full((len(columns), len(self.sample)), np.nan, np.float32)
        for row, column in zip(sampled, columns, strict=True):
            if scores := set(self[column].scores):
                score_of = ItemScores.of(column, self.missing, self[column].imputed).scores
                value_of = dict.fromkeys(column.values, np.nan)
                value_of |= {text: score for text, score in score_of.items() if score in scores}
                row[:] = column.take(self.sample).convert(value_of.__getitem__, np.float32)
        return sampled

    def is_empty(self, column: Column) -> bool:
        return not (column.has_many_values or self[column].numeric_cells or self[column].texts)

    def is_scored_like(self, column: Column, items: Sequence[Column]) -> bool:
        """Whether its scores vary within the range of the items that have two, or more, too."""
        scores, of_items = self[column].scores, (self[item].scores for item in items)
        alike = [each for each in of_items if min(len(each), 3) == min(len(scores), 3) > 1]
        if not alike:
            return False
        return min(map(min, alike)) <= scores[0] and scores[-1] <= max(map(max, alike))

    def _content(self, column: Column) -> Content:
        counts, texts = Counter[float](), Counter[str]()
        missing = _missing_in(column, self.missing)
        for text, count in () if column.has_many_values else column.values.items():
            if text in missing:
                continue
            if (value := number(text)) is None:
                texts[text] += count
            else:
                counts[value] += count
        if column.is_marked:
            return Content(sorted(counts), None, counts.total(), texts)
        imputed = _ratings_with_imputed(counts, self.allowed)
        numbers = sorted(set(map(imputed.nearest, counts)) if imputed else counts)
        # An allowed outlier, such as 99 among 0 and 1, would swamp the item's correlations.
        allowed = {value for value in self.allowed if value < 0 or len(numbers) == 2}
        scores = sorted(set(numbers) - (set(suspected_codes(numbers)) - allowed))
        return Content(scores, imputed, counts.total(), texts)


def _missing_in(column: Column, missing: MissingCodes) -> MissingCodes:
    """Return a column's missing codes. --na does not apply to the points that a key has given."""
    return MissingCodes() if column.role is Role.KEYED else missing


def is_partial_credit(values: Collection[float]) -> bool:
    """Whether these are marks such as 0.35: not all whole, yet small and of two decimals."""
    return any(value % 1 for value in values) and all(
        abs(value) <= _HIGHEST_PARTIAL_CREDIT and round(value, 2) == value for value in values
    )


def holds_answers(column: Column, missing: MissingCodes) -> bool:
    """Whether most cells that are not missing are option letters, or yes or no."""
    return _mostly(column, missing, _OPTION_LETTERS, _YES_OR_NO)


def holds_letters(column: Column, missing: MissingCodes) -> bool:
    """Whether they are option letters. Yes and no need no key, as they may well be ratings."""
    return _mostly(column, missing, _OPTION_LETTERS) and not _mostly(column, missing, _YES_OR_NO)


def _mostly(column: Column, missing: MissingCodes, *patterns: re.Pattern[str]) -> bool:
    given = {text: count for text, count in column.values.items() if text not in missing}
    matching = [text for text in given if any(pattern.fullmatch(text) for pattern in patterns)]
    return 2 * sum(given[text] for text in matching) > sum(given.values())


def _ratings_with_imputed(counts: Counter[float], allowed: set[float]) -> RatingRange | None:
    whole = sorted(value for value in counts if not value % 1)
    if len(whole) == len(counts):
        return None
    whole = sorted(set(whole).difference(suspected_codes(whole)))
    if len(whole) < _FEWEST_RATINGS:
        return None
    ratings = RatingRange(whole[0], whole[-1])
    fractions = list(filter(ratings.is_imputed, counts))
    # People give half points. Marks, which start at 0, also come in quarters and rounded thirds.
    parts = 12 if ratings.low == 0 else 2
    is_credit = all(abs(value - round(value * parts) / parts) < 0.005 for value in fractions)
    are_few = sum(counts[value] for value in fractions) <= _MOST_IMPUTED * counts.total()
    return ratings if are_few and not is_credit and allowed.isdisjoint(fractions) else None
