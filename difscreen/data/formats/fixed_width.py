"""Text whose fields stand at fixed positions, as scanners, Winsteps and ConQuest write it."""

import re
from collections.abc import Sequence

import numpy as np

from difscreen.advice import Fix
from difscreen.data.formats.arrow import Piece, joined_pieces, piece_of
from difscreen.data.formats.delimited import without_blank_rows
from difscreen.data.formats.fixed_width_advice import control_lines
from difscreen.data.formats.input_file import InputFile
from difscreen.data.formats.splitting import NO_DELIMITER, split
from difscreen.data.formats.text import open_text
from difscreen.data.limits import MOST_LINE_BYTES
from difscreen.data.names import tidy
from difscreen.data.table import ReadAs, Table
from difscreen.errors import DataError, UsageError, counted

_FIELD = re.compile(r"(?P<name>.+?)\s*=\s*(?P<first>\d{1,7})(?:\s*-\s*(?P<last>\d{1,7}))?")
# A control section has a line for each item, and few others.
_LONGEST_CONTROL_SECTION = 2_000


def read_fixed_width(file: InputFile) -> Table:
    """Make a column of each field of --columns. There is no header: every filled line is a row."""
    from pyarrow import compute

    fields, skip = _parse_fields(file.options.columns), file.options.skip
    text = open_text(file.path, file.options.encoding)
    text.check_size(len(fields), row_bytes=sum(map(len, fields.values())))
    pieces: dict[str, list[Piece]] = {name: [] for name in fields}
    rows = longest_line = 0
    for block in text.blocks(skip):
        whole_lines = block.replace(NO_DELIMITER.encode(), b" ")
        lines = split(whole_lines, NO_DELIMITER.encode(), 1, quoting=False)[0][0].combine_chunks()
        if not rows and (above := control_lines(lines[:_LONGEST_CONTROL_SECTION].to_pylist())):
            cause = (
                f"The examinees begin below a control section, which ends on line {skip + above}"
            )
            raise DataError(cause, "pass over it with ", Fix(skip=skip + above))
        rows += len(lines)
        longest_line = max(longest_line, int(np.from_dlpack(compute.utf8_length(lines)).max()))
        for name, span in fields.items():
            cells = compute.utf8_slice_codeunits(lines, span.start, span.stop)
            # A short line is filled up with spaces, since editors strip them from its end.
            pieces[name].append(piece_of(compute.utf8_rpad(cells, len(span))))
    if not longest_line:
        after = f" after the {skip:,} of --skip" if skip else ""
        raise DataError(f"The file has no line to read{after}.")
    for name, span in fields.items():
        if span.start >= longest_line:
            raise DataError(
                f"--columns puts {name} at {span.start + 1}, but the longest line has "
                f"{counted(longest_line, 'character')}."
            )

    def place(row: int) -> str:
        return f"line {skip + row + 1}"

    columns = [joined_pieces(name, pieces[name], place) for name in fields]
    read_as = ReadAs("fixed width", encoding=text.encoding)
    return Table(*without_blank_rows(columns, rows), text.warnings, read_as)


def _parse_fields(specs: Sequence[str]) -> dict[str, range]:
    """Turn specifications such as "id=1-5" into each field's positions, counted from 0."""
    fields: dict[str, range] = {}
    for spec in specs:
        name, span = _parse_field(spec)
        if tidy(name) in fields:
            raise UsageError(f"--columns names '{name}' twice.")
        for other_name, other_span in fields.items():
            if _overlap_partly(span, other_span):
                raise UsageError(
                    f"--columns '{spec}' overlaps {other_name}; each position counts from 1."
                )
        fields[tidy(name)] = span
    return fields


def _parse_field(spec: str) -> tuple[str, range]:
    if match := _FIELD.fullmatch(spec):
        first = int(match["first"])
        last = int(match["last"] or first)
        if 1 <= first <= last <= MOST_LINE_BYTES:
            return match["name"], range(first - 1, last)
    raise UsageError(f"--columns '{spec}' should be NAME=FIRST-LAST or NAME=POSITION, from 1.")


def _overlap_partly(span: range, other: range) -> bool:
    """One field may lie wholly within another, as a school's code does within an ID."""
    earlier, later = (span, other) if span.start < other.start else (other, span)
    return earlier.start < later.start < earlier.stop < later.stop
