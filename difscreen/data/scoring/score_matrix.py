"""From item columns to the score matrix, refusing whatever is not a score."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from difscreen.advice import FILE, Blank, Fix, advise, in_full
from difscreen.arrays import MISSING, Bytes, Floats
from difscreen.data.cell_values import MissingCodes, number
from difscreen.data.column import Column, Role
from difscreen.data.column_lists import as_lists
from difscreen.data.detection.non_items import holds_answers, is_partial_credit
from difscreen.data.detection.two_digit import check_two_digit_codes
from difscreen.data.detection.undeclared_codes import is_centred_scale, suspected_codes
from difscreen.data.limits import MOST_CATEGORIES, MOST_SCORE_STEPS
from difscreen.data.scoring.score_unit import chosen_step, exact_step, rounded_step
from difscreen.data.source import Journal
from difscreen.errors import DataError, counted, listed, quoted
from difscreen.machine import map_in_threads

# Scores other than 0 and 1 are rare enough to be slips if they are at most this share of an item's
# answers. A single one is rare too, unless the item has so few answers that every score is.
_RARE_SHARE = 0.005
_FEWEST_ANSWERS_FOR_A_RARE_SCORE = 20
# Ratings around 0 seldom run beyond −5 to 5, while −7, −8 and −9 are common missing codes.
_LOWEST_RATING = -5
# These keep the options that a message advises short enough to read.
_MOST_CODES_ADVISED = 8
_LONGEST_TEXT_IN_RECODE = 40
_LONGEST_TEXT_IN_NA = 200
# A mark that is this close to a step, as 0.53 is to 10/19, was rounded by whoever wrote the file.
_TWO_DECIMALS = 0.0051


class Scores(NamedTuple):
    """The scores of one scale. In points, a score is `lowest + step * matrix`."""

    matrix: Bytes  # [item, examinee], in steps above `lowest`, or MISSING
    lowest: float
    step: float
    rounded_off: dict[int, Floats]  # as in `Responses`


class _Item(NamedTuple):
    """A column in which every text is a number or a missing code."""

    column: Column
    scores: dict[str, float]  # of each text that is not a missing code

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


def score_matrix(
    columns: Sequence[Column],
    keyed: Collection[Column],
    rows: int,
    missing: MissingCodes,
    allowed: Collection[float],
    journal: Journal,
) -> Scores:
    """Read one scale's columns as scores, and put them on a common step.

    Texts and numbers that look like undeclared missing codes are refused, unless --allow-score has
    `allowed` them. `keyed` columns hold scores that a key gave, to which --na does not apply.
    """
    items = [_read(column, MissingCodes() if column in keyed else missing) for column in columns]
    # What a key or a platform has marked holds no codes and no slips, but the others may.
    typed = [
        item for item in items if item.column not in keyed and item.column.role is not Role.MARKS
    ]
    journal.warnings.extend(
        check_two_digit_codes([item.column for item in typed], missing, allowed)
    )
    _refuse_undeclared_codes(typed, allowed)
    if 2 * sum(item.values == [0, 1] for item in items) > len(items):  # Most items are 0/1.
        journal.warnings.extend(_warnings_of_rare_scores(typed, allowed))
    journal.warnings.extend(_warnings_of_scores_declared_missing(typed, missing))
    lowest, step = _lowest_and_step(items, journal.notices)

    matrix = np.empty((len(items), rows), np.uint8)
    rounded_off = {}

    def fill_row(position: int) -> None:
        item = items[position]
        steps = _steps_of_texts(item, lowest, step)
        matrix[position] = item.column.convert(steps.__getitem__, np.uint8)
        lost = {text: score - lowest - step * steps[text] for text, score in item.scores.items()}
        if max(map(abs, lost.values()), default=0) > _TWO_DECIMALS:
            rounded_off[position] = item.column.convert(lambda text: lost.get(text, 0), np.float64)

    map_in_threads(fill_row, range(len(items)), rows)
    return Scores(matrix, lowest, step, rounded_off)


def _steps_of_texts(item: _Item, lowest: float, step: float) -> dict[str, int]:
    """What the matrix holds for each text of the item."""
    steps = {text: round((score - lowest) / step) for text, score in item.scores.items()}
    # If rounding makes all scores of a small item equal, its top score keeps one step more.
    if len(set(steps.values())) == 1 and len(item.values) > 1:
        top = item.values[-1]
        for text, score in item.scores.items():
            if score == top:
                steps[text] += 1
    return dict.fromkeys(item.column.values, MISSING) | steps


def _too_many_values(column: Column) -> DataError:
    return DataError(
        advise(
            f"Column {quoted(column.name)} has more than {MOST_CATEGORIES} different values, "
            "the limit for an item",
            "leave it out with ",
            Fix(exclude=column.name),
        )
    )


def _read(column: Column, missing: MissingCodes) -> _Item:
    if column.fault:
        raise DataError(column.fault)
    if column.skipped:
        raise _too_many_values(column)
    numbers = {text: number(text) for text in column.values if text not in missing}
    scores = {text: value for text, value in numbers.items() if value is not None}
    if strays := numbers.keys() - scores.keys():
        raise _not_a_score(column, strays, missing)
    values = set(scores.values())
    if len(values) > MOST_CATEGORIES:
        will_be_rounded = column.role is Role.MARKS or is_partial_credit(values)
        if not will_be_rounded:
            raise _too_many_values(column)
    return _Item(column, scores)


def _not_a_score(column: Column, strays: set[str], missing: MissingCodes) -> DataError:
    """The error for texts that are neither numbers nor missing codes."""
    cell = column.holds(strays.__contains__)
    if holds_answers(column, missing):
        return DataError(
            advise(
                f"{cell}, an unscored answer",
                "give the right answers with ",
                Fix(key=FILE),
                " (item,key rows)",
            )
        )
    _, stray = column.first(strays.__contains__)
    rule = f"{column.name}:{stray[:_LONGEST_TEXT_IN_RECODE]}=SCORE"
    return DataError(
        advise(
            f"{cell}, which is not a score",
            "correct it, give it one with ",
            Fix(recode=Blank(rule)),
            ", or add ",
            Fix(na=stray[:_LONGEST_TEXT_IN_NA]),
            " if it marks a missing response",
        )
    )


def _refuse_undeclared_codes(items: Sequence[_Item], allowed: Collection[float]) -> None:
    """The error shows the first item that has such codes, and advises on those of all items."""
    # On a scale such as −2 to 2, some items may lack the values that show it to be one. So
    # negative values are judged by the majority of the items, and high ones item by item.
    mostly_centred = 2 * sum(is_centred_scale(item.values) for item in items) > len(items)
    lowest_score = _LOWEST_RATING if mostly_centred else 0
    suspects = []
    all_codes: set[float] = set()
    for item in items:
        low_codes = {value for value in item.values if value < lowest_score}
        high_codes = {value for value in suspected_codes(item.values) if value > 0}
        if codes := (low_codes | high_codes).difference(allowed):
            suspects.append((item, codes))
            all_codes |= codes
    if not suspects:
        return

    item, codes = suspects[0]
    cause = f"{item.holds(codes)}, which looks like a missing code"
    if scores := [f"{value:g}" for value in item.values if value not in codes]:
        cause += f" among the scores {listed(scores)}"
    if len(suspects) > 1:
        cause += f" (as in {counted(len(suspects) - 1, 'other item')})"
    advised = sorted(all_codes)[:_MOST_CODES_ADVISED]
    raise DataError(
        advise(
            cause,
            "add ",
            Fix(na=advised),
            " if it is one, or ",
            Fix(allow_score=advised),
            " if it is a real score",
        )
    )


def _warnings_of_rare_scores(items: Sequence[_Item], allowed: Collection[float]) -> list[str]:
    """A slip of the finger, such as one 2, would quietly make a 0/1 item polytomous."""
    warnings: list[str] = []
    for item in items:
        values = set(item.values)
        unusual = values - {0, 1, *allowed}
        if len(values) <= 2 or not unusual:
            continue
        n_unusual, n_answers = item.count(unusual), item.count(values)
        single_slip = n_unusual == 1 and n_answers >= _FEWEST_ANSWERS_FOR_A_RARE_SCORE
        if single_slip or n_unusual <= _RARE_SHARE * n_answers:
            warnings.append(
                advise(
                    f"{item.holds(unusual)}, and only {counted(n_unusual, 'such score')}, which "
                    "makes the item polytomous",
                    "correct a slip, or confirm it with ",
                    Fix(allow_score=sorted(unusual)),
                )
            )
    return warnings


def _warnings_of_scores_declared_missing(
    items: Sequence[_Item], missing: MissingCodes
) -> list[str]:
    """--na 9 is meant for the 0/1 items, but would also wipe the 9s of an essay scored 0 to 10.

    A code lies within an item's scale if the two scores below it and the one above it occur. Only
    the lowest such code draws a warning.
    """
    for code in sorted(missing.numbers):
        as_score, as_code = [], []
        for item in items:
            if code not in map(number, item.column.values):
                continue
            if {code - 2, code - 1, code + 1} <= set(item.values):
                as_score.append(item.column.name)
            else:
                as_code.append(item.column.name)
        if as_score:
            fix = _missing_only_in(as_code, code, missing)
            return [
                advise(
                    f"--na {code:g} lies within the scale of {quoted(as_score[0])}, "
                    "whose responses with that score were therefore taken as missing",
                    "use " if fix.options else "run without ",
                    fix,
                )
            ]
    return []


def _missing_only_in(items: Sequence[str], code: float, missing: MissingCodes) -> Fix:
    """The options that make one code of --na missing only in these items, and keep the others."""
    options = {}
    if recodes := [f"{names}:{in_full(code)}=NA" for names in as_lists(items) if names]:
        options["recode"] = recodes
    if other_codes := [text for text in missing.declared if number(text) != code]:
        options["na"] = other_codes
    return Fix(without=["na"], for_items=True, **options)


def _lowest_and_step(items: Sequence[_Item], notices: list[str]) -> tuple[float, float]:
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


def _refuse_an_extreme_score(items: Sequence[_Item], values: Sequence[float]) -> None:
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
            advise(
                f"{item.holds([extreme])}, so that the scores span more than {MOST_SCORE_STEPS} "
                "steps, the limit",
                "add ",
                Fix(na=extreme),
                " if it is a missing code, or else ",
                Fix(exclude=item.column.name),
            )
        )
