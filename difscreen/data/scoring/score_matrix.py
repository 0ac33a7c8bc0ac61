"""From item columns to the score matrix, with a byte for each response."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from difscreen.advice import Fix
from difscreen.arrays import MISSING, Bytes, Floats
from difscreen.data.cell_values import number
from difscreen.data.column import Role
from difscreen.data.detection.cells import ItemScores
from difscreen.data.limits import MOST_SCORE_STEPS
from difscreen.data.scoring.score_unit import chosen_step, exact_step, rounded_step
from difscreen.errors import DataError
from difscreen.machine import map_in_threads

_FLOAT_ERROR = 1e-12  # a mark that is this close to a step lies on it


class Scores(NamedTuple):
    """The scores of one scale. In points, a score is `lowest + step * matrix`."""

    matrix: Bytes  # [item, examinee], in steps above `lowest`, or MISSING
    lowest: float
    step: float
    rounded_off: dict[int, Floats]  # as in `Responses`


def score_matrix(items: Sequence[ItemScores], rows: int, notices: list[str]) -> Scores:
    """Put one scale's scores on a common step."""
    lowest, step = _lowest_and_step(items, notices)
    matrix = np.empty((len(items), rows), np.uint8)
    rounded_off = {}

    def fill_row(position: int) -> None:
        item = items[position]
        steps = _steps_of_texts(item, lowest, step)
        matrix[position] = item.column.convert(steps.__getitem__, np.uint8)
        # Totals keep what the file gives: 0.33 for a third, and the fraction of an imputed rating.
        lost = {text: (number(text) or 0) - lowest - step * steps[text] for text in item.scores}
        if max(map(abs, lost.values()), default=0) > _FLOAT_ERROR:
            rounded_off[position] = item.column.convert(lambda text: lost.get(text, 0), np.float64)

    map_in_threads(fill_row, range(len(items)), rows)
    return Scores(matrix, lowest, step, rounded_off)


def _steps_of_texts(item: ItemScores, lowest: float, step: float) -> dict[str, int]:
    """What the matrix holds for each text of the item."""
    steps = {text: round((score - lowest) / step) for text, score in item.scores.items()}
    # If rounding makes all scores of a small item equal, its top score keeps one step more.
    if len(set(steps.values())) == 1 and len(item.values) > 1:
        top = item.values[-1]
        for text, score in item.scores.items():
            if score == top:
                steps[text] += 1
    return dict.fromkeys(item.column.values, MISSING) | steps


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
