"""Columns as CSV: UTF-8, 10 significant digits, true and false, and a blank for no value."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from difscreen.arrays import Array
from difscreen.output.files import is_workbook
from difscreen.output.wording.names import printable
from difscreen.screening.result import PlainResult

_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?", re.ASCII)
_FORMULA_STARTS = ("=", "+", "-", "@")
_NEEDS_QUOTES = re.compile(r'[,;"]')  # a semicolon too, because spreadsheets may split on it


def result_csv(result: PlainResult, flagged_only: bool) -> bytes:
    """The file of --all-items, or with `flagged_only` that of -o."""
    rows = result.columns["flagged"] if flagged_only else slice(None)
    columns = (values[rows].tolist() for values in result.columns.values())
    return rows_csv(list(result.columns), zip(*columns, strict=True))


def table_file(
    title: str, names: Sequence[str], rows: Iterable[Sequence[Any]], path: str
) -> Iterable[bytes]:
    """One table in the format that its path names. In a workbook, its sheet has the `title`."""
    if is_workbook(path):
        from difscreen.output.workbook import workbook

        return workbook({title: (names, rows)})
    return [rows_csv(names, rows)]


def rows_csv(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    """A whole file, with `names` as its header. The rows hold Python's own types, not NumPy's."""
    lines = (",".join(map(_cell, row)) + "\n" for row in (names, *rows))
    return "".join(lines).encode("utf-8", "backslashreplace")


def columns_csv(columns: Iterable[Array]) -> bytes:
    """Lines without a header. A long column has few different values, each formatted once."""
    lines = (",".join(row) + "\n" for row in zip(*map(_cells, columns), strict=True))
    return "".join(lines).encode("utf-8", "backslashreplace")


def _cells(values: Array) -> list[str]:
    if values.dtype == object:  # texts, or true, false and None
        text_of = {value: _cell(value) for value in set(values)}
        return list(map(text_of.__getitem__, values))
    distinct, place = np.unique(values, return_inverse=True)
    return list(np.array(list(map(_cell, distinct.tolist())), object)[place])


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value + 0.0:.10g}"  # adding 0 turns -0 into 0
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str):
        return _text_cell(value)
    return str(value)


def _text_cell(text: str) -> str:
    text = printable(text)  # which also leaves no line break to be quoted
    # The apostrophe keeps a spreadsheet from running a name such as =A1 as a formula.
    if text.lstrip().startswith(_FORMULA_STARTS) and not _PLAIN_NUMBER.fullmatch(text):
        text = "'" + text
    if _NEEDS_QUOTES.search(text):
        return '"' + text.replace('"', '""') + '"'
    return text
