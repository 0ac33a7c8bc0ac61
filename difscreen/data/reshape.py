"""Other shapes of file, turned into a row per examinee and a column per item."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from difscreen.arrays import Integers
from difscreen.data.labels import label_key
from difscreen.data.limits import check_size
from difscreen.data.table import Column, Table, check_names, code_type, coded_column, fold, tidy
from difscreen.errors import DataError, counted, quoted

_NO_MARK = " -_"


def split_strings(strings: Column, rows: int, key_items: Sequence[str]) -> list[Column]:
    """One item per character of a scanner's answer strings."""
    texts = {
        code: strings.texts[code] for code in strings.frequencies if strings.texts[code].strip()
    }
    if not texts:
        raise DataError(f"Column {quoted(strings.name)}, named by --responses, is empty.")
    texts = _aligned(strings, texts, len(key_items))
    length = len(next(iter(texts.values())))
    check_size(rows, length)

    characters = np.full((len(strings.texts), length), ord(" "), np.uint32)
    joined = "".join(texts.values()).encode("utf-32-le")
    characters[list(texts)] = np.frombuffer(joined, np.uint32).reshape(-1, length)
    marks = np.flatnonzero(np.bincount(characters.ravel()))
    answers = ["" if chr(mark) in _NO_MARK else chr(mark) for mark in marks]
    codes = strings.codes()
    return [
        coded_column(name, answers, np.searchsorted(marks, characters[:, at])[codes], strings.place)
        for at, name in enumerate(_position_names(length, key_items))
    ]


def widen(
    table: Table, names: Sequence[str], carried: Sequence[Column]
) -> tuple[Table, list[Column]]:
    """From a row per response. Returns the examinees' `carried` columns, and the items."""
    person, item, score = (table.find(name, "--long") for name in names)
    people, person_of, first_rows = _identify(person, exact=True)
    items, item_of, _ = _identify(item, exact=False)
    check_size(len(people), len(items))
    check_names(items)

    source = np.full((len(items), len(people)), -1, np.int32)
    source[item_of, person_of] = np.arange(table.rows)
    repeated = np.flatnonzero(source[item_of, person_of] != np.arange(table.rows))
    if repeated.size:
        row = repeated[0]
        raise DataError(
            f"{quoted(people[person_of[row]])} answers {quoted(items[item_of[row]])} twice, on "
            f"{item.place(row)} and {item.place(source[item_of[row], person_of[row]])}; "
            "--long needs one row per person and item."
        )
    # Row -1, for a response that has no row, is a blank.
    texts = [*score.texts, ""]
    scores = np.append(score.codes(), len(score.texts)).astype(code_type(len(texts)))

    def item_column(name: str, rows: Integers) -> Column:
        return coded_column(name, texts, scores[rows], lambda row: score.place(int(rows[row])))

    about_people = [_per_person(column, person_of, first_rows, people) for column in carried]
    columns = [item_column(name, rows) for name, rows in zip(items, source, strict=True)]
    return Table(about_people, len(people), table.warnings), columns


def _aligned(strings: Column, texts: dict[int, str], key_length: int) -> dict[int, str]:
    """Spaces are omitted answers where that gives one length, and padding where that does."""
    for trim in (str, str.rstrip, str.lstrip, str.strip):
        trimmed = {code: trim(text) for code, text in texts.items()}
        lengths = {len(text) for text in trimmed.values()}
        if lengths == {key_length}:
            return trimmed
    for trim in (str.strip, str.rstrip, str.lstrip, str):
        trimmed = {code: trim(text) for code, text in texts.items()}
        if len({len(text) for text in trimmed.values()}) == 1:
            return trimmed

    seen: Counter[int] = Counter()
    for code, text in texts.items():
        seen[len(text)] += strings.frequencies[code]
    usual = key_length if key_length in seen else seen.most_common(1)[0][0]
    odd = [code for code, text in texts.items() if len(text) != usual]
    codes = strings.codes()
    row = int(np.isin(codes, odd).argmax())
    raise DataError(
        f"Column {quoted(strings.name)} has {counted(len(texts[codes[row]]), 'answer')} on "
        f"{strings.place(row)} where others have {usual}; keep the strings as text, so that they "
        "lose no leading zeros, and mark omitted answers with a dot."
    )


def _position_names(length: int, key_items: Sequence[str]) -> list[str]:
    if not key_items:
        return [f"Q{position + 1}" for position in range(length)]
    if len(key_items) != length:
        raise DataError(
            f"The key has {counted(len(key_items), 'item')} but the answer strings have "
            f"{length}; it needs one row for each position."
        )
    # Names numbered 1 to n give their own positions, whatever the order of the key's rows.
    parts = [re.fullmatch(r"(\D*)(\d{1,6})", name) for name in key_items]
    numbers = [int(part[2]) for part in parts if part]
    if sorted(numbers) == list(range(1, length + 1)):
        return [name for _, name in sorted(zip(numbers, key_items, strict=True))]
    return list(key_items)


def _identify(column: Column, exact: bool) -> tuple[list[str], Integers, Integers]:
    """The different names in order of appearance, each row's name, and each name's first row."""
    if "" in column.values:
        raise DataError(f"{column.holds(lambda text: not text)}; --long needs it on every row.")
    known: dict[str, int] = {}
    same = str if exact else fold
    number = column.convert(lambda text: known.setdefault(same(text), len(known)), np.int32)
    first_rows = np.zeros(len(known), np.intp)
    first_rows[number[::-1]] = np.arange(len(number))[::-1]
    order = np.argsort(first_rows)
    names = [tidy(column.texts[code]) for code in column.codes()[first_rows[order]].tolist()]
    return names, np.argsort(order).astype(np.int32)[number], first_rows[order]


def _per_person(
    column: Column, person_of: Integers, first_rows: Integers, people: Sequence[str]
) -> Column:
    """A column that describes the person. It may be filled on any of the person's rows."""
    known = {"": 0}
    meaning = column.convert(lambda text: known.setdefault(label_key(text), len(known)), np.int32)
    filled = np.flatnonzero(meaning)[::-1]
    rows = first_rows.copy()
    rows[person_of[filled]] = filled
    differing = filled[meaning[filled] != meaning[rows[person_of[filled]]]]
    if differing.size:
        row = differing[-1]
        raise DataError(
            f"{quoted(people[person_of[row]])} has two values of {quoted(column.name)}, on "
            f"{column.place(rows[person_of[row]])} and {column.place(row)}; "
            "with --long it must be the same on all of a person's rows."
        )
    codes = column.codes()[rows]
    return replace(column, codes=lambda: codes, place=lambda row: column.place(int(rows[row])))
