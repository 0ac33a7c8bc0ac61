"""Refusing whatever is no score among the items' values, and warning of likely slips."""

from collections.abc import Collection, Mapping, Sequence

from difscreen.advice import FILE, Blank, Fix, Remedy, advise, in_full, unsure
from difscreen.data.cell_values import MissingCodes, number
from difscreen.data.column import Column
from difscreen.data.column_lists import as_lists
from difscreen.data.detection.cells import CellReader, ItemScores, holds_answers, is_partial_credit
from difscreen.data.detection.missing_codes import as_missing, is_centred_scale, suspected_codes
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
_MOST_TEXTS = 6
_LONGEST_TEXT_IN_RECODE = 40
_LONGEST_TEXT_IN_NA = 200

_Codes = Mapping[Column, set[float]]  # the suspect values of each item


def check_values(scales: Sequence[Sequence[Column]], cells: CellReader) -> list[str]:
    """Return the warnings about the scores of each scale's items, or raise a `DataError`.

    Texts are refused, and so are numbers that look like missing codes but are not declared.
    """
    by_scale = [[_read(column, cells) for column in columns] for columns in scales]
    typed = [item for items in by_scale for item in items if not item.column.is_marked]
    columns = [item.column for item in typed]
    warnings = check_two_digit_codes(columns, cells.missing, cells.allowed)
    codes_of = {
        column: codes
        for items in by_scale
        for column, codes in _undeclared_codes(items, cells.allowed).items()
    }
    _refuse_texts(typed, codes_of, cells)
    _refuse_codes(typed, codes_of)
    for items in by_scale:
        if 2 * sum(item.values == [0, 1] for item in items) > len(items):  # Most items are 0/1.
            warnings += _warnings_of_rare_scores(
                [item for item in items if not item.column.is_marked], cells.allowed
            )
    return warnings + _warnings_of_scores_declared_missing(typed, cells.missing)


def _read(column: Column, cells: CellReader) -> ItemScores:
    if not column.has_many_values:
        if cells[column].texts and (column.is_marked or holds_answers(column, cells.missing)):
            raise _unscored(column, cells)
        item = ItemScores.of(column, cells.missing, cells[column].imputed)
        will_be_rounded = column.is_marked or is_partial_credit(item.values)
        if len(item.values) <= MOST_CATEGORIES or will_be_rounded or cells[column].texts:
            return item
    raise DataError(
        f"Column {quoted(column.name)} has more than {MOST_CATEGORIES} different values, "
        "the limit for an item",
        "leave it out with ",
        Fix(exclude=column.name),
    )


def _unscored(column: Column, cells: CellReader) -> DataError:
    if not holds_answers(column, cells.missing):
        return _not_a_score(column, list(cells[column].texts), {}, cells)
    return DataError(
        f"{column.holds(cells[column].texts.__contains__)}, an unscored answer",
        "give the right answers with ",
        Fix(key=FILE),
        " (item,key rows)",
    )


def _refuse_texts(items: Sequence[ItemScores], codes_of: _Codes, cells: CellReader) -> None:
    """The error shows the first item with a text, and advises on the texts and codes of all."""
    columns = [item.column for item in items if cells[item.column].texts]
    if columns:
        texts = list(dict.fromkeys(text for column in columns for text in cells[column].texts))
        raise _not_a_score(columns[0], texts, _as_missing(items, codes_of), cells)


def _not_a_score(
    column: Column, texts: Sequence[str], for_codes: Mapping[str, list[str]], cells: CellReader
) -> DataError:
    """The error for texts that are no missing codes. `for_codes` mends the suspect numbers."""
    is_stray = cells[column].texts.__contains__
    (stray,) = column.at([column.first(is_stray)])
    rule = f"{column.name}:{stray[:_LONGEST_TEXT_IN_RECODE]}=SCORE"
    # Many different texts are slips or comments, and no codes.
    codes = [
        text[:_LONGEST_TEXT_IN_NA] for text in (texts if len(texts) <= _MOST_TEXTS else [stray])
    ]
    options = {**for_codes, "na": [*codes, *for_codes.get("na", ())]}
    are_several = sum(map(len, options.values())) > 1
    return DataError(
        f"{column.holds(is_stray)}, which is not a score",
        "correct it, give it one with ",
        Fix(recode=Blank(rule)),
        ", or add ",
        Fix(without=(), for_items=False, **options),
        " if all of those mark" if are_several else " if it marks",
        " a missing response",
    )


def _undeclared_codes(items: Sequence[ItemScores], allowed: Collection[float]) -> _Codes:
    """Return the values that look like missing codes, for those items of a scale that have any."""
    typed = [item for item in items if not item.column.is_marked]
    # On a scale such as −2 to 2, some items may lack the values that show it to be one. So
    # negative values are judged by the majority of the items, and high ones item by item.
    mostly_centred = 2 * sum(is_centred_scale(item.values) for item in typed) > len(typed)
    lowest_score = _LOWEST_RATING if mostly_centred else 0
    codes_of = {}
    for item in typed:
        low = {value for value in item.values if value < lowest_score}
        high = {value for value in suspected_codes(item.values) if value > 0}
        if codes := (low | high).difference(allowed):
            codes_of[item.column] = codes
    return codes_of


def _refuse_codes(items: Sequence[ItemScores], codes_of: _Codes) -> None:
    """The error shows the first item that has such codes, and advises on those of all items."""
    if not codes_of:
        return
    item = next(item for item in items if item.column in codes_of)
    codes, all_codes = codes_of[item.column], set().union(*codes_of.values())
    cause = f"{item.holds(codes)}, which looks like a missing code"
    if scores := [f"{value:g}" for value in item.values if value not in codes]:
        cause += f" among the scores {listed(scores)}"
    if len(codes_of) > 1:
        cause += f" (as in {counted(len(codes_of) - 1, 'other item')})"
    if len(all_codes) > 1:
        cause += f"; the suspect values are {listed(map(in_full, sorted(all_codes)))}"
    remedy: Remedy = (
        "add ",
        Fix(without=(), for_items=False, **_as_missing(items, codes_of)),
        " if they are codes, or " if len(all_codes) > 1 else " if it is one, or ",
        Fix(allow_score=sorted(all_codes)),
        " if they are real scores" if len(all_codes) > 1 else " if it is a real score",
    )
    # A small negative number may be a penalty, although the other values are codes.
    penalties = {code for code in all_codes if _LOWEST_RATING <= code < 0}
    if penalties and penalties != all_codes:
        others = _as_missing(items, {column: codes_of[column] - penalties for column in codes_of})
        mixed = Fix(without=(), for_items=False, **others, allow_score=sorted(penalties))
        remedy += (", or ", mixed, " if only the small negative ones are scores")
    raise DataError(cause, *remedy)


def _as_missing(items: Sequence[ItemScores], codes_of: _Codes) -> dict[str, list[str]]:
    scores_of = {item.column.name: item.values for item in items}
    return as_missing({column.name: codes for column, codes in codes_of.items()}, scores_of)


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
                unsure(
                    f"--na {code:g} lies within the scale of {quoted(as_score[0])}, "
                    "whose responses with that score were taken as missing",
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
