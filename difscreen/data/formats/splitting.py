"""Splitting lines into fields, with pyarrow.csv."""

import re
from collections import defaultdict
from typing import Any, NamedTuple

from difscreen.data.formats.header import is_blank
from difscreen.data.formats.two_row_header import Row
from difscreen.data.limits import MOST_COLUMNS

# As a delimiter, this control character leaves every line whole.
NO_DELIMITER = "\x1f"
_SURPLUS_SPACES = re.compile(rb'("[^"\n]*")|^ +| +$|(?<= ) +', re.MULTILINE)


class Syntax(NamedTuple):
    """How a line splits into fields."""

    delimiter: str
    padded: bool = False  # spaces may stand between a delimiter and an opening quote

    @property
    def byte(self) -> bytes:
        """The delimiter in the result of `standard`. pyarrow takes only one byte."""
        is_usable = self.delimiter.isascii() and self.delimiter not in '\0\r\n"'
        return (self.delimiter if is_usable else NO_DELIMITER).encode()

    def standard(self, block: bytes) -> bytes:
        """Rewrite what pyarrow has no setting for. Any stretch of spaces is one delimiter."""
        if self.byte != self.delimiter.encode() and self.delimiter != "\n":
            block = block.replace(self.delimiter.encode(), self.byte)
        if self.delimiter == " ":
            block = block.replace(b"\t", b" ")
            has_surplus = any(gap in b"\n" + block for gap in (b"  ", b" \n", b"\n "))
            return _SURPLUS_SPACES.sub(rb"\1", block) if has_surplus else block
        if self.padded:
            quoted_field = rb'(?<![^\n%b]) *("(?:[^"]|"")*+"?)' % re.escape(self.byte)
            return re.sub(quoted_field, rb"\1", block)
        return block


def split(block: bytes, delimiter: bytes, width: int, quoting: bool = True) -> tuple[Any, Any]:
    """Return an Arrow table of the rows with `width` fields, and an `InvalidRow` for each other.

    An empty line is a row of blanks, so that every line is accounted for.
    """
    import pyarrow as pa
    from pyarrow import csv

    names, others = list(map(str, range(width))), []
    quoting = quoting and b'"' in block  # pyarrow is quicker without

    def set_aside(row: Any) -> str:
        others.append(row)
        return "skip"

    table = csv.read_csv(
        pa.BufferReader(block),
        # Only on one thread does pyarrow number the rows that it sets aside.
        csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block) + 1),
        csv.ParseOptions(
            delimiter=delimiter.decode(),
            quote_char='"' if quoting else False,
            newlines_in_values=quoting,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    )
    return table, others


def ragged_rows(text: bytes, syntax: Syntax) -> tuple[list[Row], list[int]]:
    """Return the filled rows of a short text, whatever their widths, and their last lines from 1.

    It refuses no syntax, since that may be a wrong guess.
    """
    single, wider = split(syntax.standard(text) or b"\n", syntax.byte, 1)
    # Rows of about one width are filled up to it and split together. Too wide a row stays whole.
    of_width = defaultdict(list)
    cells_of = {row.number: [row.text] + [""] * (row.actual_columns - 1) for row in wider}
    for row in wider:
        if row.actual_columns <= MOST_COLUMNS:
            of_width[row.actual_columns.bit_length()].append(row)
    for alike in of_width.values():
        width = max(row.actual_columns for row in alike)
        filled = (row.text.encode() + syntax.byte * (width - row.actual_columns) for row in alike)
        table, _ = split(b"\n".join(filled), syntax.byte, width)
        for row, *cells in zip(alike, *table.to_pydict().values(), strict=False):
            cells_of[row.number] = cells[: row.actual_columns]

    rows, end_lines, line = [], [], 0
    single_cells = iter(single.column(0).to_pylist())
    for number in range(1, len(single) + len(wider) + 1):
        row = cells_of.get(number) or [next(single_cells)]
        line += 1 + "".join(row).count("\n")
        if not is_blank(row):
            rows.append(row)
            end_lines.append(line)
    return list(rows), end_lines
