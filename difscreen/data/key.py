"""Answer keys: reading them, and scoring raw answers."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Integers
from difscreen.data.cells import MissingCodes, number
from difscreen.data.missing_codes import USUAL_CODES
from difscreen.data.side_files import read_item_values
from difscreen.data.table import Column, fold
from difscreen.errors import DataError, listed, quoted

_ALTERNATIVES = re.compile(r"\s*\|\s*|\s*;\s*|\s+or\s+|(?<=[a-z])\s*/\s*(?=[a-z])", re.IGNORECASE)
_OPTION_LETTERS = re.compile(r"[a-h](?:[ ,+&;]*[a-h]){0,7}")
_MOST_OPTIONS = 50


@dataclass(frozen=True)
class Key:
    answers: dict[str, list[str]]  # each item's right answers
    sha256: str


class Choices(NamedTuple):
    """The options that examinees chose on one item."""

    options: list[str]
    right: list[bool]
    chosen: Integers  # -1 where the item was not answered


def read_key(path: str, encoding: str | None) -> Key:
    entries, sha256 = read_item_values(path, "--key", "key", encoding)
    answers: dict[str, list[str]] = {}
    for item, text, place in entries:
        alternatives = list(filter(None, _ALTERNATIVES.split(text)))
        if not alternatives:
            raise DataError(f"The key has no answer for {quoted(item)} on {place} of '{path}'.")
        answers.setdefault(item, []).extend(alternatives)
    return Key(answers, sha256)


def score_answers(
    column: Column, right_answers: list[str], missing: MissingCodes, warnings: list[str]
) -> tuple[Column, Choices]:
    """The column with each answer replaced by its score, and the options that were chosen."""
    given = [text for text in column.values if text not in missing]
    # Where every answer holds the same letters, their order is the question.
    ordered = len(given) > 1 and len({"".join(sorted(_canonical(one))) for one in given}) == 1
    option_of = {text: _canonical(text, ordered) for text in given}
    right = {_canonical(text, ordered) for text in right_answers}
    frequencies = dict.fromkeys(option_of.values(), 0)
    for text, option in option_of.items():
        frequencies[option] += column.values[text]
    if given and not right & frequencies.keys():
        raise DataError(
            f"The key does not fit {quoted(column.name)}: nobody gave its answer "
            f"{quoted('|'.join(right_answers))} (they gave {listed(sorted(frequencies))}); "
            "correct the key, writing alternative answers as A|B, or leave the item out with "
            "--exclude."
        )
    _check_marks(column, given, right, warnings)

    ranked = sorted(frequencies, key=lambda one: (one not in right, -frequencies[one], one))
    options = sorted(ranked[:_MOST_OPTIONS])
    position = {option: at for at, option in enumerate(options)}
    other = ["(other)"] if len(frequencies) > len(options) else []
    chosen = column.convert(
        lambda text: position.get(option_of[text], len(options)) if text in option_of else -1,
        np.int8,
    )
    is_right = [option in right for option in options] + [False] * len(other)
    scored = replace(
        column,
        texts=[*("1" if one else "0" for one in is_right), ""],
        codes=lambda: np.where(chosen < 0, len(is_right), chosen).astype(np.uint8),
    )
    return scored, Choices(options + other, is_right, chosen)


def _canonical(text: str, ordered: bool = False) -> str:
    """`cb`, `BC` and `B, C` are one answer; so are `2` and `2.0`."""
    answer = fold(text)
    if _OPTION_LETTERS.fullmatch(answer):
        letters = re.findall("[a-h]", answer)
        return "".join(letters if ordered else sorted(letters)).upper()
    value = number(answer) if not answer.isalpha() and not re.fullmatch(r"0\d+", answer) else None
    return answer.upper() if value is None else f"{value:.12g}"


def _check_marks(column: Column, given: list[str], right: set[str], warnings: list[str]) -> None:
    """A missing code among the answers must not be scored wrong unnoticed."""
    values = [value for text in given if (value := number(text)) is not None]
    lettered = all(answer.isalpha() for answer in right)
    options = [value for value in values if value not in USUAL_CODES and value >= 0]
    numbered = not lettered and set(options) <= {0, 1, 2, 3, 4, 5, 6}

    def is_code(text: str) -> bool:
        value = number(text) if text in given and _canonical(text) not in right else None
        return value is not None and (value in USUAL_CODES or value < 0)

    def is_mark(text: str) -> bool:
        return text in given and not any(char.isalpha() for char in text)

    if (lettered or numbered) and any(map(is_code, given)):
        code = column.first(is_code)[1]
        raise DataError(
            f"{column.holds(is_code)}, which looks like a missing code; add --na {code} "
            "(and --missing wrong to score it as wrong)."
        )
    if lettered and any(map(is_mark, given)) and not warnings:
        warnings.append(
            f"{column.holds(is_mark)}; such marks were scored as wrong, unless --na names them."
        )
