"""From item columns to the score matrix, refusing whatever is not a score."""

from collections.abc import Collection, Sequence
from fractions import Fraction
from math import gcd, lcm
from typing import NamedTuple

import numpy as np

from difscreen.arrays import MISSING, Bytes
from difscreen.data.cells import MissingCodes, number
from difscreen.data.detection import holds_answers
from difscreen.data.limits import MOST_CATEGORIES, MOST_SCORE_STEPS
from difscreen.data.missing_codes import is_centred_scale, suspected_codes
from difscreen.data.table import Column
from difscreen.errors import DataError, counted, listed, quoted

_RARE_SHARE = 0.005
_LOWEST_RATING = -5


class Scores(NamedTuple):
    matrix: Bytes  # [item, examinee], in steps above `lowest`, or MISSING
    lowest: float
    step: float


class _Item(NamedTuple):
    column: Column
    scores: dict[str, float]  # of each text that is not a missing code

    @property
    def values(self) -> list[float]:
        return sorted(set(self.scores.values()))

    def holds(self, values: Collection[float]) -> str:
        return self.column.holds(lambda text: self.scores.get(text) in values)


def score_matrix(
    columns: Sequence[Column],
    keyed: Collection[Column],
    rows: int,
    missing: MissingCodes,
    allowed: Collection[float],
    warnings: list[str],
) -> Scores:
    """`keyed` columns hold scores that a key gave, to which --na no longer applies."""
    items = [_read(one, MissingCodes() if one in keyed else missing) for one in columns]
    _refuse_undeclared_codes(items, allowed)
    warnings += _rare_scores(items, allowed, rows)
    warnings += _declared_scores([one for one in items if one.column not in keyed], missing)
    lowest, step = _scale(items)

    matrix = np.empty((len(items), rows), np.uint8)
    for row, (column, scores) in zip(matrix, items, strict=True):
        steps = dict.fromkeys(column.values, MISSING)
        steps.update({text: round((score - lowest) / step) for text, score in scores.items()})
        row[:] = column.convert(steps.__getitem__, np.uint8)
    return Scores(matrix, lowest, step)


def _read(column: Column, missing: MissingCodes) -> _Item:
    too_many = DataError(
        f"Column {quoted(column.name)} has more than {MOST_CATEGORIES} different values, the limit "
        "for an item; leave it out with --exclude."
    )
    if column.skipped:
        raise too_many
    numbers = {text: number(text) for text in column.values if text not in missing}
    scores = {text: value for text, value in numbers.items() if value is not None}
    if len(scores) < len(numbers):

        def is_stray(text: str) -> bool:
            return text in numbers and text not in scores

        if holds_answers(column, missing):
            raise DataError(
                f"{column.holds(is_stray)}, an unscored answer; give the right answers with "
                "--key FILE (item,key rows)."
            )
        raise DataError(
            f"{column.holds(is_stray)}, which is not a score; correct it, or add "
            f"--na {quoted(column.first(is_stray)[1])} if it marks a missing response."
        )
    if len(set(scores.values())) > MOST_CATEGORIES:
        raise too_many
    return _Item(column, scores)


def _refuse_undeclared_codes(items: Sequence[_Item], allowed: Collection[float]) -> None:
    # On a scale such as −2 to 2, some items may lack the values that show it to be one.
    centred = 2 * sum(is_centred_scale(item.values) for item in items) > len(items)
    suspects = []
    for item in items:
        negative = [value for value in item.values if value < (_LOWEST_RATING if centred else 0)]
        codes = sorted({*negative, *(one for one in suspected_codes(item.values) if one > 0)})
        if codes := [one for one in codes if one not in allowed]:
            suspects.append((item, codes))
    if not suspects:
        return
    item, codes = suspects[0]
    every = sorted({code for _, own in suspects for code in own})[:8]
    scale = listed(f"{value:g}" for value in item.values if value not in codes)
    among = f" among the scores {scale}" if scale else ""
    others = f" (as in {counted(len(suspects) - 1, 'other item')})" if len(suspects) > 1 else ""
    raise DataError(
        f"{item.holds(codes)}, which looks like a missing code{among}{others}; add "
        f"{' '.join(f'--na {code:g}' for code in every)} if it is one, or "
        f"{' '.join(f'--allow-score {code:g}' for code in every)} if it is a real score."
    )


def _rare_scores(items: Sequence[_Item], allowed: Collection[float], rows: int) -> list[str]:
    """A slip of the finger, such as one 2, would quietly make a 0/1 item polytomous."""
    if 2 * sum(item.values == [0, 1] for item in items) <= len(items):
        return []
    warnings = []
    for item in items:
        extra = set(item.values) - {0, 1, *allowed}
        cells = sum(item.column.values[text] for text, one in item.scores.items() if one in extra)
        if len(item.values) > 2 and 0 < cells <= max(1, _RARE_SHARE * rows):
            warnings.append(
                f"{item.holds(extra)}, and only {counted(cells, 'such score')}, which makes the "
                f"item polytomous; correct a slip, or confirm it with --allow-score {min(extra):g}."
            )
    return warnings


def _declared_scores(items: Sequence[_Item], missing: MissingCodes) -> list[str]:
    """--na 9 is meant for the 0/1 items, but would also wipe the 9s of an essay scored 0 to 10."""
    for item in items:
        present = missing.numbers.intersection(map(number, item.column.values))
        for code in sorted(present):
            if {code - 2, code - 1, code + 1} <= set(item.values):
                return [
                    f"--na {code:g} lies within the scale of {quoted(item.column.name)}, "
                    "whose responses with that score were therefore taken as missing."
                ]
    return []


def _scale(items: Sequence[_Item]) -> tuple[float, float]:
    """The lowest score of the test, and the step of which all its scores are multiples."""
    values = sorted({value for item in items for value in item.values})
    if not values:
        raise DataError("The items hold no responses: every cell is blank or a missing code.")
    distances = [Fraction(value - values[0]).limit_denominator(1000) for value in values]
    denominator = lcm(*(distance.denominator for distance in distances))
    step = Fraction(gcd(*(int(one * denominator) for one in distances)), denominator) or Fraction(1)
    if distances[-1] / step > MOST_SCORE_STEPS:
        fractional = [value for value in values if 4 * value != round(4 * value)]
        culprits = fractional or [max(values[0], values[-1], key=abs)]
        item = next(item for item in items if set(item.values) & set(culprits))
        raise DataError(
            f"{item.holds(culprits)}, so that the scores span more than {MOST_SCORE_STEPS} steps, "
            "the limit; round the scores, declare a missing code with --na, or use --exclude."
        )
    return values[0], float(step)
