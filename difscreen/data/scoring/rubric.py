"""The rubric by which a scale's scores become levels, which take a byte for each response."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from difscreen.advice import Fix
from difscreen.arrays import MISSING, SCORE_BITS, Bytes, Floats, Mask
from difscreen.data.cell_values import number
from difscreen.data.column import Role
from difscreen.data.detection.cells import ItemScores
from difscreen.data.limits import MOST_SCORE_STEPS
from difscreen.data.scoring.reversing import mirror_of
from difscreen.data.scoring.score_unit import chosen_step, exact_step, rounded_step
from difscreen.errors import DataError
from difscreen.machine import map_in_threads, map_over_items

_FLOAT_ERROR = 1e-12  # a mark that is this close to a step lies on it


_NEAR = 0.1  # of a step or of its part, since marks such as 0.53 are rounded
_PARTS_OF_A_STEP = 12  # which allow for halves, thirds and quarters
_WIDEST = 1.25  # of the range of the analysed marks, since the best may have no group


@dataclass(frozen=True)
class Rubric:
    """In points, a level is `lowest + step * level`. The analysed examinees alone decide it."""

    items: Sequence[ItemScores]  # of the analysed examinees
    lowest: float
    step: float
    mirrors: dict[int, int] = field(default_factory=dict)  # by reversed item, as in `mirror_of`

    def points(self, item: int, marks: Any) -> Any:
        """Return what one mark, or an array of them, counts after any reversal."""
        if item not in self.mirrors:
            return marks
        return 2 * self.lowest + self.step * self.mirrors[item] - marks

    def levels(self, item: int, scores: ItemScores) -> dict[str, int]:
        """Return the level of each text that is a score."""
        levels = {
            text: round((each - self.lowest) / self.step) for text, each in scores.scores.items()
        }
        # If rounding makes all scores of a small item equal, its top score keeps one step more.
        if len(set(levels.values())) == 1 and len(values := scores.values) > 1:
            levels = {text: levels[text] + (scores.scores[text] == values[-1]) for text in levels}
        if item in self.mirrors:
            levels = {text: self.mirrors[item] - level for text, level in levels.items()}
        return {text: min(max(level, 0), SCORE_BITS) for text, level in levels.items()}

    def lost(self, item: int, levels: Mapping[str, int]) -> dict[str, float]:
        """Return the points that each text loses, as 0.33 for a third or an imputed rating does."""
        return {
            text: self.points(item, number(text)) - self.lowest - self.step * level
            for text, level in levels.items()
        }

    def could_be_score(self, text: str) -> bool:
        """Whether a text that no analysed examinee has is a mark, and no mean or total."""
        value = number(text)
        if value is None or not -_NEAR * self.step <= value - self.lowest <= _WIDEST * self._span:
            return False
        parts = (value - self.lowest) / self.step * _PARTS_OF_A_STEP
        return self._marks_are_free or abs(parts - round(parts)) < _NEAR

    @cached_property
    def _span(self) -> float:
        return max(value for item in self.items for value in item.values) - self.lowest

    @cached_property
    def _marks_are_free(self) -> bool:
        by_item = (self.lost(at, self.levels(at, item)) for at, item in enumerate(self.items))
        return any(abs(lost) > _NEAR * self.step for of in by_item for lost in of.values())


def rubric_of(items: Sequence[ItemScores], reverse: Mask, notices: list[str]) -> Rubric:
    """Put one scale's scores on a common step, and mirror the items of `reverse[item]`."""
    rubric = Rubric(items, *_lowest_and_step(items, notices))
    if not reverse.any():
        return rubric
    levels = [set(rubric.levels(at, item).values()) for at, item in enumerate(items)]
    ranges = [(min(each, default=0), max(each, default=0)) for each in levels]
    mirrors = {at: mirror_of(levels[at], ranges) for at in np.flatnonzero(reverse).tolist()}
    return replace(rubric, mirrors=mirrors)


def score_matrix(
    rubric: Rubric, items: Sequence[ItemScores], rows: int
) -> tuple[Bytes, dict[int, Floats]]:
    """Return the `scores` and `rounded_off` of `Responses`."""
    matrix, rounded_off = np.empty((len(items), rows), np.uint8), {}
    # The first write to new memory is slow. A bank's short rows would leave it all to one core.
    map_over_items(lambda some: matrix[some].fill(MISSING), *matrix.shape)

    def fill_row(item: int) -> None:
        column, levels = items[item].column, rubric.levels(item, items[item])
        matrix[item] = column.convert(lambda text: levels.get(text, MISSING), np.uint8)
        lost = rubric.lost(item, levels)
        if max(map(abs, lost.values()), default=0) > _FLOAT_ERROR:
            rounded_off[item] = column.convert(lambda text: lost.get(text, 0), np.float64)

    map_in_threads(fill_row, range(len(items)), rows)
    return matrix, rounded_off


def _lowest_and_step(items: Sequence[ItemScores], notices: list[str]) -> tuple[float, float]:
    """The lowest score of the scale, and the step in which its scores are counted."""
    values = sorted({value for item in items for value in item.values})
    if not values:
        raise DataError("The items hold no responses: every cell is blank or a missing code.")
    if step := exact_step(values):
        return values[0], step
    _refuse_an_extreme_score(items, values)
    step = rounded_step(values)
    if step is None:
        tops = [item.values[-1] for item in items if item.values]
        step = chosen_step(tops, span=values[-1] - values[0])
        notices.append(
            f"The marks are multiples of no one step, as with free partial credit, so they were "
            f"rounded to steps of {step:.3g} for the tables."
        )
    return round(values[0] / step) * step, step


def _refuse_an_extreme_score(items: Sequence[ItemScores], values: Sequence[float]) -> None:
    """Where no exact step fits the ascending `values`, tell a stray score from partial credit.

    Whole, half and quarter points have a step, so they can fail only by spanning too many of it.
    Rounding them to make room for what may be a missing code would spoil every item.
    """
    in_quarters = all(4 * value == round(4 * value) for value in values)
    if not in_quarters or any(item.column.role is Role.MARKS for item in items):
        return
    extreme = max(values[0], values[-1], key=abs)
    all_whole = not any(value % 1 for value in values)
    if all_whole or abs(extreme) > MOST_SCORE_STEPS:
        item = next(item for item in items if extreme in item.values)
        raise DataError(
            f"{item.holds([extreme])}, so that the scores span more than {MOST_SCORE_STEPS} "
            "steps, the limit",
            "add ",
            Fix(na=extreme),
            " if it is a missing code, or else ",
            Fix(exclude=item.column.name),
        )
