"""Two-digit scoring codes, as in TIMSS: the first digit is the score, but 7 means wrong."""

from collections.abc import Collection, Sequence

from difscreen.advice import Fix, advise
from difscreen.data.cell_values import MissingCodes, number
from difscreen.data.column import Column
from difscreen.errors import DataError, listed

# These go by the first digit of a code.
_SCORES = {1: 1, 2: 2, 3: 3, 4: 4, 7: 0}
_WRONG = 7
_MISSING = 9
# Missing codes of one digit, which may stand among those of two.
_ONE_DIGIT_CODES = {6, 8, 9}


def two_digit_codes(column: Column) -> set[float]:
    """All the numbers of a column if they are such codes, and otherwise none.

    They are if all are whole and have a known first digit, and if codes for a wrong answer and for
    one or two points both occur.
    """
    values = {value for text in column.values if (value := number(text)) is not None}
    first_digits = {_first_digit(value) for value in values - _ONE_DIGIT_CODES}
    has_wrong_and_right = _WRONG in first_digits and not first_digits.isdisjoint({1, 2})
    all_known = first_digits <= {*_SCORES, _MISSING}
    all_whole = not any(value % 1 for value in values)
    return values if has_wrong_and_right and all_known and all_whole else set()


def check_two_digit_codes(
    columns: Sequence[Column], missing: MissingCodes, allowed: Collection[float]
) -> list[str]:
    """Refuse items that hold such codes, and advise the --recode that scores them.

    If --na or --allow-score already covers every code in the 70s, the user has decided what they
    are. The advice is then returned as a warning, since neither option scores them as wrong.
    """
    coded = {column.name: codes for column in columns if (codes := two_digit_codes(column))}
    if not coded:
        return []
    codes = set().union(*coded.values())
    first_digits = {_first_digit(code) for code in codes}
    rules = [
        f"{digit}0..{digit}9={score}" for digit, score in _SCORES.items() if digit in first_digits
    ]
    if _MISSING in first_digits:
        rules.append("90..99=NA")
    if 0 in first_digits:
        rules.append("..9=NA")
    message = advise(
        f"Items {listed(coded, 6)} hold two-digit scoring codes, in which 10 to 19 is one point "
        "and 70 to 79 is wrong",
        "add ",
        Fix(recode=",".join(coded) + ":" + ", ".join(rules)),
    )
    codes_for_wrong = {code for code in codes if _first_digit(code) == _WRONG}
    if codes_for_wrong <= {*allowed, *missing.numbers}:
        return [message]
    raise DataError(message)


def _first_digit(code: float) -> int:
    """The tens, which are 0 for a code of one digit."""
    return int(code // 10)
