"""Columns of labels, such as groups and forms, with the spellings of each label merged."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from difscreen.advice import Fix, advise
from difscreen.arrays import Integers
from difscreen.data.cell_values import SPREADSHEET_ERRORS, MissingCodes
from difscreen.data.column import Column
from difscreen.data.limits import too_many_labels
from difscreen.data.names import fold, tidy
from difscreen.errors import DataError, joined, quoted
from difscreen.examinees import Labels

_NO_LABEL = -1
# 1.0 and 1,00 are 1. With three zeros, it could be a thousand.
_WHOLE_WITH_DECIMALS = re.compile(r"(-?\d+)[.,]0{1,2}")
# Text and the digits after it. A longer number is taken in pieces, each of which fits 64 bits.
_TEXT_AND_NUMBER = re.compile(r"(\D*)(\d{0,18})", re.ASCII)
# A generous allowance. With more texts than this for each label allowed, a column is refused
# before the work of merging them.
_SPELLINGS_PER_LABEL = 4
# What Windows-1252 makes of UTF-8's Á, Í, Ï, Ð and Ý alike. `fold` mends the other letters.
_LOST_CAPITAL = "ã\ufffd"
_SPELLINGS_SHOWN = 6  # so that a notice stays short

# The number of examinees with each way of writing one label.
_Spellings = Counter[str]


def labels_of(name: str, labels: list[str], codes: Integers) -> Labels:
    """A column whose labels have no other spellings than their own."""
    spellings = {label_key(label): code for code, label in enumerate(labels)}
    return Labels(name, labels, codes, spellings)


def find_label(column: Labels, text: str) -> int | None:
    """The code of the label that an option names, whatever its case and spaces."""
    return column.spellings.get(label_key(text))


def label_key(text: str) -> str:
    """The form that all spellings of a label share: case, spaces and a final ".0" do not count."""
    return _tidy_label(fold(text))


def natural_order(key: str) -> tuple[list[tuple[str, int]], str]:
    """A sort key that compares digits as numbers, so that Q2 comes before Q10."""
    runs = _TEXT_AND_NUMBER.findall(key)
    return [(text, int(digits) if digits else -1) for text, digits in runs], key


def read_labels(
    column: Column,
    option: str,
    limit: int,
    named: Collection[str],
    notices: list[str],
    against_rest: bool = False,
) -> Labels:
    """Read the column that `option` names as labels, of which there may be `limit` at most.

    Spellings with the same `label_key` are merged. A blank is no label, and neither is a missing
    code such as NA, unless the user has `named` it. Merges and missing codes add to `notices`.
    """
    if np.count_nonzero(column.counts) > _SPELLINGS_PER_LABEL * limit:
        raise too_many_labels(column.name, option, limit)
    spellings_of = _spellings_by_key(column)
    if len(spellings_of) > limit:
        raise too_many_labels(column.name, option, limit)
    if any(_LOST_CAPITAL in key for key in spellings_of):
        cell = column.holds(lambda text: _LOST_CAPITAL in fold(text))
        raise DataError(f"{cell}, as in a file of two encodings; save all of it as UTF-8.")
    for key in _missing_codes(spellings_of, named):
        missing_code = _tidy_label(min(spellings_of.pop(key)))
        # The largest group is the reference, if there is one.
        focal = sorted(spellings_of.values(), key=Counter.total)[: None if against_rest else -1]
        notices.append(_taken_as_missing(missing_code, column.name, option, focal))

    keys = sorted(spellings_of, key=natural_order)
    labels = []
    for key in keys:
        spellings = spellings_of[key]
        label = _commonest(spellings)
        labels.append(label)
        if len(spellings) > 1:
            variants = joined(map(quoted, sorted(spellings)), _SPELLINGS_SHOWN)
            notices.append(f"In {column.name}, {variants} were merged as {quoted(label)}.")

    code_of_key = {key: code for code, key in enumerate(keys)}
    codes = column.convert(
        lambda text: code_of_key.get(label_key(_label_of(text, column)), _NO_LABEL), np.int16
    )
    code_of_stored_value = {
        label_key(value): code_of_key[label_key(label)]
        for value, label in column.value_labels.items()
        if label_key(label) in code_of_key
    }
    return Labels(column.name, labels, codes, code_of_stored_value | code_of_key)


def crossed(parts: Sequence[Labels], name: str, option: str, limit: int) -> Labels:
    """The combinations of several variables' labels that occur, such as "F+urban".

    An examinee who lacks one of the labels has no combination.
    """
    complete = np.all([variable.codes >= 0 for variable in parts], axis=0)
    # The variables are added one at a time, so that the codes stay small however many there are.
    codes = np.zeros(int(complete.sum()), np.intp)
    combinations: list[tuple[str, ...]] = [()]
    for variable in parts:
        size = len(variable.labels)
        pairs, codes = np.unique(codes * size + variable.codes[complete], return_inverse=True)
        if len(pairs) > limit:
            raise too_many_labels(name, option, limit)
        combinations = [
            (*combinations[pair // size], variable.labels[pair % size]) for pair in pairs
        ]
    all_codes = np.full(len(complete), _NO_LABEL, np.int16)
    all_codes[complete] = codes
    return labels_of(name, ["+".join(combination) for combination in combinations], all_codes)


def _tidy_label(text: str) -> str:
    """Tidy a label, and drop the decimals that a program may have given to a whole number."""
    text = tidy(text)
    whole = _WHOLE_WITH_DECIMALS.fullmatch(text)
    return whole[1] if whole else text


def _label_of(text: str, column: Column) -> str:
    """The value label that the file gives to a cell's text, or else the text itself."""
    return column.value_labels.get(text.strip(), text)


def _spellings_by_key(column: Column) -> dict[str, _Spellings]:
    """The ways in which each label is written, by its `label_key`. Blanks are left out."""
    spellings_of: dict[str, _Spellings] = {}
    for code in np.flatnonzero(column.counts).tolist():
        text = _label_of(column.texts[code], column)
        spellings_of.setdefault(label_key(text), Counter())[text] += int(column.counts[code])
    spellings_of.pop("", None)
    return spellings_of


def _commonest(spellings: _Spellings) -> str:
    """Return the commonest spelling.

    A tie goes to the spelling that sorts first, so that the order of the rows does not count.
    """
    return _tidy_label(min(spellings, key=lambda text: (-spellings[text], text)))


def _missing_codes(keys: Collection[str], named: Collection[str]) -> list[str]:
    """Those of a column's label keys that mean "no label".

    R writes a missing label as NA. But NA is taken for a real label among two-letter codes (EU, AS,
    NA), and where there would be nothing to compare without it.
    """
    missing = MissingCodes()
    named_keys = {fold(label) for label in named}
    missing_keys = [
        key
        for key in keys
        if (key in missing or key in SPREADSHEET_ERRORS) and key not in named_keys
    ]
    real_keys = [key for key in keys if key not in missing_keys]
    are_two_letter_codes = all(len(key) == 2 and key.isalpha() for key in real_keys)
    if len(real_keys) < 2 or are_two_letter_codes:
        return [key for key in missing_keys if key != "na"]
    return missing_keys


def _taken_as_missing(
    missing_code: str, column_name: str, option: str, focal: Iterable[_Spellings]
) -> str:
    """The notice about a missing code. For a group column, it says how to keep it as a group."""
    cause = f"{quoted(missing_code)} in {column_name} was taken to mean that the label is missing"
    if option != "--group":
        return cause + "."
    # Naming one focal group would drop the others, so all are named.
    other_focal = sorted(min(spellings) for spellings in focal)
    return advise(cause, "if it is a group, add ", Fix(focal=[*other_focal, missing_code]))
