"""A scanner's answer strings, turned into a column per character."""

from collections.abc import Callable, Collection
from dataclasses import replace
from itertools import compress

import numpy as np

from difscreen.data.column import Column, Role, coded_column
from difscreen.data.layouts.instructions import Instructions
from difscreen.data.limits import check_size
from difscreen.data.table import Table
from difscreen.errors import DataError, counted, quoted

_OMITTED_ANSWERS = "\0 -_"  # a dot is one too, as a default missing code
_STRIPPING_FORMATS = ("SPSS", "SAS")  # they pad text with spaces, so none is kept at its end


def split_strings(table: Table, told: Instructions) -> Table:
    """Replace the column of --responses by an item for each character.

    The items are Q1, Q2 and so on, until a key names them.
    """
    if not told.options.responses:
        return table
    strings = table.find(told.options.responses, "--responses")
    was_stripped = (table.read_as.format or "").startswith(_STRIPPING_FORMATS)
    answers, length = _aligned(strings, told.key_lengths, was_stripped)
    check_size(table.rows, length)
    # [string, position], as code points. numpy cuts a long string, and fills a short one with 0.
    is_ascii = all(map(str.isascii, answers))
    padded = np.array(answers, f"S{length}" if is_ascii else f"U{length}")
    characters = padded.view(np.uint8 if is_ascii else np.uint32).reshape(len(answers), length)
    codes, items = strings.codes(), []
    for number, of_position in enumerate(np.ascontiguousarray(characters.T), 1):
        alphabet = map(chr, range(int(of_position.max()) + 1))  # A character is its own code.
        texts = ["" if answer in _OMITTED_ANSWERS else answer for answer in alphabet]
        item = coded_column(f"Q{number}", texts, of_position[codes], strings.place)
        items.append(replace(item, role=Role.POSITION))
    replaced = {strings.name, *(item.name for item in items)}
    others = [column for column in table.columns if column.name not in replaced]
    return replace(table, columns=[*others, *items])


def _aligned(
    strings: Column, key_lengths: Collection[int], was_stripped: bool
) -> tuple[list[str], int]:
    """Trim the texts so that each position holds one item's answers, and count the positions.

    A space at either end may be an omitted answer or mere padding. The reading that fits the key
    is taken, or else one that gives all strings the same length. `was_stripped` says that the file
    format has dropped the trailing spaces, and with them any omitted answers at the end.
    """
    texts = list(strings.texts)
    filled = [text for text in compress(texts, strings.counts.tolist()) if text.strip()]
    if not filled:
        raise DataError(f"Column {quoted(strings.name)}, named by --responses, is empty.")
    trims: list[Callable[[str], str]] = [str, str.rstrip, str.lstrip, str.strip]
    lengths = {trim: set(map(len, map(trim, filled))) for trim in trims}
    fitting = [trim for trim in trims if lengths[trim].issubset(key_lengths)]
    # Spaces that every string has are padding, so the shortest reading is tried first.
    tried = trims[:1] if was_stripped else [trims[at] for at in (3, 1, 2, 0)]
    for trim in (*fitting, *(trim for trim in tried if len(lengths[trim]) == 1)):
        return list(map(trim, texts)), max(lengths[trim])
    # Unequal lengths are to be expected if the ends were stripped, or if the forms differ.
    if was_stripped or len(set(key_lengths)) > 1:
        return texts, max([*lengths[str.rstrip], *key_lengths])
    of_rows = np.array([len(text) if text.strip() else 0 for text in texts])[strings.codes()]
    commonest = int(np.bincount(of_rows[of_rows > 0]).argmax())
    usual = next((length for length in key_lengths if length in lengths[str]), commonest)
    row = int(((of_rows > 0) & (of_rows != usual)).argmax())
    raise DataError(
        f"Column {quoted(strings.name)} has {counted(int(of_rows[row]), 'answer')} on "
        f"{strings.place(row)} where others have {usual}; keep the strings as text, so that they "
        "lose no leading zeros, and mark omitted answers with a dot."
    )
