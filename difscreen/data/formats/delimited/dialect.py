"""What the first lines of a text file say about the rest: separator, header and width."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from difscreen.data.formats.delimited.blocks import Decoder
from difscreen.data.formats.header import (
    ROWS_SEARCHED,
    Header,
    Row,
    find_header,
    is_blank,
    numbered_names,
)
from difscreen.data.formats.storage import SAMPLE_ROWS
from difscreen.data.limits import check_size
from difscreen.data.name_hints import named_as_id
from difscreen.data.table import Request, tidy
from difscreen.errors import DataError

# Where two fit equally, the earlier wins: commas and spaces also occur inside fields.
_DELIMITERS = "\t;|, "
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t ]*$', re.IGNORECASE)


@dataclass(frozen=True)
class Syntax:
    delimiter: str
    padded: bool  # spaces may stand between a delimiter and an opening quote

    def reader(self, lines: Iterable[str], strict: bool) -> Iterator[list[str]]:
        if self.delimiter == " ":
            lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
        skip = self.padded or self.delimiter == " "
        return csv.reader(lines, delimiter=self.delimiter, skipinitialspace=skip, strict=strict)


@dataclass(frozen=True)
class Dialect:
    syntax: Syntax
    names: list[str]
    header_line: int  # from 0
    lines_before_data: int
    sample: list[Row]
    has_row_names: bool


class _Reading(NamedTuple):
    syntax: Syntax
    rows: list[Row]
    ends: list[int]  # the line on which each row ends
    header: Header

    @property
    def merit(self) -> tuple[bool, ...]:
        header, cells = self.header, len(self.rows[self.header.row])
        split = header.width > 1 and cells > 1
        fits = abs(cells - header.width) <= 1
        return split and header.names_a_request, split and fits, header.agreement > 0.8


def detect_dialect(
    lines: Sequence[str], requests: Sequence[Request], delimiter: str | None, has_header: bool
) -> Dialect:
    skipped = 0
    if lines and (hint := _EXCEL_HINT.match(lines[0].rstrip("\n"))):
        delimiter, skipped, lines = delimiter or hint[1], 1, lines[1:]
    first_lines = "".join(lines[: 3 * ROWS_SEARCHED])
    candidates = delimiter or [one for one in _DELIMITERS if one in first_lines] or ","
    readings = []
    for one in candidates:
        syntax = Syntax(one, padded=False)
        rows, ends = read_rows(lines, syntax, 3 * ROWS_SEARCHED)
        # Only a quote that follows the spaces of a field's own start shows padding.
        if any(cell[:1] == " " and cell.lstrip()[:1] == '"' for row in rows for cell in row):
            syntax = Syntax(one, padded=True)
            rows, ends = read_rows(lines, syntax, 3 * ROWS_SEARCHED)
        if not rows:
            raise DataError("The file is empty.")
        header = find_header([_readable(row) for row in rows], requests if has_header else [])
        readings.append(_Reading(syntax, rows, ends, header))
    syntax, rows, ends, header = max(readings, key=lambda reading: reading.merit)
    check_size(0, max(header.width, len(rows[header.row])))

    start = ends[header.row] if has_header else 0
    header_line = skipped + (ends[header.row - 1] if header.row else 0)
    sample = [
        row for row in read_rows(lines[start:], syntax, SAMPLE_ROWS)[0] if len(row) == header.width
    ]
    names = (
        _fit_names(list(rows[header.row]), sample) if has_header else numbered_names(header.width)
    )
    sample = sample if len(names) == header.width else []
    has_row_names = has_header and names == ["", *rows[header.row]]
    return Dialect(syntax, names, header_line, skipped + start, sample, has_row_names)


def read_rows(lines: Sequence[str], syntax: Syntax, most: int) -> tuple[list[Row], list[int]]:
    rows: list[Row] = []
    ends = []
    read = 0

    def counted_lines() -> Iterator[str]:
        nonlocal read
        for line in lines:
            read += 1
            yield line

    filled = (row for row in syntax.reader(counted_lines(), strict=False) if not is_blank(row))
    try:
        for row in islice(filled, most):
            rows.append(row)
            ends.append(read)
    except csv.Error:
        # An overlong field: a wrong guess of separator, or a fault that parsing will name.
        if not rows:
            return [[""]], [read]
    return rows, ends


def _readable(row: Row) -> Row:
    return row if "".join(row).isascii() else list(map(Decoder(), row))


def _fit_names(names: list[str], sample: Sequence[Row]) -> list[str]:
    """Reconcile a header with rows of another width, where only one reading is possible."""
    if not sample:
        return names
    width = len(sample[0])
    while len(names) > width and not tidy(names[-1]):
        names.pop()
    if len(names) == width - 1:
        if not any(row[-1].strip() for row in sample):
            return [*names, ""]
        # R's write.table gives its row names no header. But if the first name is that of the
        # first field, the name of some other column has been lost.
        first, second = (len({row[at] for row in sample}) == len(sample) for at in (0, 1))
        if len(sample) > 2 and first and (second or not named_as_id(names[0])):
            return ["", *names]
    return names
