"""Refusing whatever is no score among the items' values, and warning of likely slips."""

from collections.abc import Collection, Sequence

from difscreen.advice import FILE, Blank, Fix, advise, in_full
from difscreen.data.cell_values import MissingCodes, number
from difscreen.data.column import Column
from difscreen.data.column_lists import as_lists
from difscreen.data.detection.cells import Cells, ItemScores, holds_answers, is_partial_credit
from difscreen.data.detection.missing_codes import is_centred_scale, suspected_codes
from difscreen.data.detection.two_digit import check_two_digit_codes
from difscreen.data.limits import MOST_CATEGORIES
from difscreen.errors import DataError, counted, listed, quoted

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


def check_values(columns: Sequence[Column], cells: Cells) -> list[str]:
    """Return the warnings about one scale's scores, or raise a `DataError`.

    Texts are refused, and so are numbers that look like missing codes but are not declared.
    """
    items = [_read(column, cells) for column in columns]
    typed = [item for item in items if not item.column.is_marked]
    warnings = check_two_digit_codes([item.column for item in typed], cells.missing, cells.allowed)
    _refuse_undeclared_codes(typed, cells.allowed)
    if 2 * sum(item.values == [0, 1] for item in items) > len(items):  # Most items are 0/1.
        warnings += _warnings_of_rare_scores(typed, cells.allowed)
    return warnings + _warnings_of_scores_declared_missing(typed, cells.missing)


def _read(column: Column, cells: Cells) -> ItemScores:
    if not column.skipped:
        if strays := cells[column].texts:
            raise _not_a_score(column, strays, cells.missing)
        item = ItemScores.of(column, cells.missing, cells[column].imputed)
        will_be_rounded = column.is_marked or is_partial_credit(item.values)
        if len(item.values) <= MOST_CATEGORIES or will_be_rounded:
            return item
    raise DataError(
        advise(
            f"Column {quoted(column.name)} has more than {MOST_CATEGORIES} different values, "
            "the limit for an item",
            "leave it out with ",
            Fix(exclude=column.name),
        )
    )


def _not_a_score(column: Column, strays: Collection[str], missing: MissingCodes) -> DataError:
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


def _refuse_undeclared_codes(items: Sequence[ItemScores], allowed: Collection[float]) -> None:
    """The error shows the first item that has such codes, and advises on those of all items."""
    # On a scale such as −2 to 2, some items may lack the values that show it to be one. So
    # negative values are judged by the majority of the items, and high ones item by item.
    mostly_centred = 2 * sum(is_centred_scale(item.values) for item in items) > len(items)
    lowest_score = _LOWEST_RATING if mostly_centred else 0
    codes_of = [
        {value for value in item.values if value < lowest_score}.union(
            value for value in suspected_codes(item.values) if value > 0
        ).difference(allowed)
        for item in items
    ]
    all_codes = set().union(*codes_of)
    if not all_codes:
        return
    # A small negative number may be a penalty, so it gets advice of its own, after the surer codes.
    all_codes = {code for code in all_codes if not _LOWEST_RATING <= code < 0} or all_codes
    suspects = [pair for pair in zip(items, codes_of, strict=True) if pair[1] & all_codes]
    item, codes = suspects[0][0], suspects[0][1] & all_codes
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


def _warnings_of_rare_scores(items: Sequence[ItemScores], allowed: Collection[float]) -> list[str]:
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
    items: Sequence[ItemScores], missing: MissingCodes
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
