"""Delimited text as a `Table`, or as the ragged rows of a small file such as a key."""

import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Integers
from difscreen.data.column import Column
from difscreen.data.formats.arrow import Piece, joined_pieces, piece_of
from difscreen.data.formats.dialect import Dialect, detect_dialect
from difscreen.data.formats.fixed_width_advice import control_lines, looks_fixed, needs_positions
from difscreen.data.formats.header import ROWS_JUDGED, check_header_is_no_row
from difscreen.data.formats.input_file import InputFile
from difscreen.data.formats.splitting import NO_DELIMITER, Syntax, ragged_rows, split
from difscreen.data.formats.text import Text, count_lines, open_text
from difscreen.data.limits import MOST_COLUMNS, MOST_LINE_BYTES, check_size
from difscreen.data.names import matching_names
from difscreen.data.table import ReadAs, Sought, Table
from difscreen.errors import DataError, counted, quoted
from difscreen.machine import THREADS, keep_freed_memory, map_in_threads

_LINES_JUDGED = 4 * ROWS_JUDGED  # a row may follow blank lines, or span several
_BYTES_JUDGED = 2 * MOST_COLUMNS * ROWS_JUDGED  # those rows of the widest table
_BYTES_PER_COLUMN = 4_000  # of a block, since each column of a block has a fixed cost
# A quoted field has swallowed rows if more than this share of its lines look like rows, and if they
# have this many cells in all. Fewer might be the commas of a note.
_SHARE_THAT_SHOWS_ROWS, _CELLS_THAT_SHOW_ROWS = 0.8, 12


class _Block(NamedTuple):
    """The rows of some whole lines."""

    pieces: dict[int, Piece]  # by the position of the column
    lines: range | Integers  # [row]: the line of the file on which it starts
    unfinished: bytes  # the last lines, if they are within a quote that the block does not close


def read_delimited(file: InputFile) -> Table:
    """Judge a file by its first lines, and then parse all of it, a block at a time."""
    options, text = file.options, open_text(file.path, file.options.encoding)
    lines = first_lines(text, options.skip)
    dialect = detect_dialect(lines, file.sought, options.delimiter, not options.no_header)
    _check_header(dialect, lines, file.sought, options.skip)
    width = len(dialect.names)
    text.check_size(width)

    blocks, rows = [], 0
    for block in _parse(text, options.skip + dialect.lines_before_data, dialect.syntax, width):
        blocks.append(block)
        rows += len(block.lines)
        check_size(rows, width)
        file.progress("Reading", min(rows / max(text.lines, 1), 1))
    place = _place_among([block.lines for block in blocks])

    def column(position: int) -> Column:
        # The pieces are handed over, so that their memory is freed on the way.
        pieces = [block.pieces.pop(position) for block in blocks]
        return joined_pieces(dialect.names[position], pieces, place)

    columns = map_in_threads(column, range(width), rows)
    read_as = ReadAs("text", dialect.syntax.delimiter, text.encoding)
    warnings = [*text.warnings, *dialect.warnings]
    return Table(*without_blank_rows(columns, rows), warnings, read_as)


def read_small_text(text: Text, sought: Sought) -> tuple[list[list[str]], list[str]]:
    """Read a small file from its header on. Return each row's trimmed cells, and its place."""
    dialect = detect_dialect(first_lines(text), sought, None, has_header=True)
    # In a key of one column, the bar of A|C separates no columns.
    syntax = dialect.syntax if len(dialect.names) > 1 else Syntax(NO_DELIMITER)
    rows, end_lines = ragged_rows(b"".join(text.blocks(dialect.header_line)), syntax)
    places = [f"line {dialect.header_line + line}" for line in end_lines]
    return [[cell.strip() for cell in row] for row in rows], places


def without_blank_rows(columns: list[Column], rows: int) -> tuple[list[Column], int]:
    """Return the columns without the rows that are blank in all of them, and the rows left."""
    first, *others = sorted(columns, key=lambda column: len(column.texts))
    if all(map(str.strip, first.texts)):
        return columns, rows
    blank = np.flatnonzero(first.where("".__eq__))
    for column in others:
        if blank.size:
            blank = blank[column.take(blank).where("".__eq__)]
    if not blank.size:
        return columns, rows
    filled = np.delete(np.arange(rows), blank)
    return [column.take(filled) for column in columns], len(filled)


def first_lines(text: Text, skip: int = 0) -> list[str]:
    """Return enough lines to find the header in, after the first `skip`."""
    start = next(text.blocks(skip, _BYTES_JUDGED), b"")
    return [line.decode() + "\n" for line in start.split(b"\n", _LINES_JUDGED)[:-1]]


def _check_header(dialect: Dialect, lines: list[str], sought: Sought, skip: int) -> None:
    """Refuse a header that cannot be right before the rows are parsed, with its likeliest cause."""
    names, delimiter = dialect.names, dialect.syntax.delimiter
    if control_lines(lines):
        raise needs_positions("The file begins with a control section", lines, skip, sought.label)
    lacking = [name for name in sought.required if not matching_names(name, names)]
    if lacking or len(set(names)) < len(names):
        check_header_is_no_row(names, dialect.sample)

    # Fixed-width text reads as one column, or else splits into names that nobody wants: at its
    # spaces, or at a character that only its titles have.
    if len(names) == 1:
        cause = f"The file has only one column, {quoted(names[0], 20)}"
        raise needs_positions(cause, lines, skip, sought.label)
    lacks_all = bool(lacking) and len(lacking) == len(sought.required)
    is_delimited = delimiter != " " and 2 * sum(delimiter in line for line in lines) > len(lines)
    has_rows = len(lines) > dialect.lines_before_data
    if lacks_all and has_rows and not is_delimited and looks_fixed(lines):
        cause = f"The file has no column {quoted(lacking[0])}"
        raise needs_positions(cause, lines, skip, sought.label)


def _parse(text: Text, skip: int, syntax: Syntax, width: int) -> Iterator[_Block]:
    """Yield the blocks below the first `skip` lines, in order. Several are parsed at once."""
    keep_freed_memory()
    line, unfinished = skip + 1, b""
    for block, stop, attempt in _attempts(text, skip, syntax, width):
        if unfinished:  # The attempt began within a quoted field, and so is void.
            parsed = _parse_block(unfinished + block, range(line, stop), syntax, width)
        else:
            parsed = attempt.result()
        yield parsed
        unfinished = parsed.unfinished
        line = stop - count_lines(unfinished)
        if len(unfinished) > MOST_LINE_BYTES:
            raise _open_quote(line)
    if unfinished:  # A blank row is added, since a ditto mark shows only above another row.
        unfinished += syntax.byte * (width - 1) + b"\n"
        last = _parse_block(unfinished, range(line, line + count_lines(unfinished)), syntax, width)
        if last.unfinished:
            raise _open_quote(line)
        yield last


def _attempts(
    text: Text, skip: int, syntax: Syntax, width: int
) -> Iterator[tuple[bytes, int, "Future[_Block]"]]:
    """Yield each block, the line after it, and its parsing. That of the next few has begun too."""
    ahead: deque[tuple[bytes, int, Future[_Block]]] = deque()
    stop = skip + 1
    with ThreadPoolExecutor(THREADS) as pool:
        for block in text.blocks(skip, _BYTES_PER_COLUMN * width):
            lines = range(stop, stop := stop + count_lines(block))
            ahead.append((block, stop, pool.submit(_parse_block, block, lines, syntax, width)))
            if len(ahead) > 2 * THREADS:
                yield ahead.popleft()
        yield from ahead


def _parse_block(block: bytes, lines: range, syntax: Syntax, width: int) -> _Block:
    """Split the `lines` of a file, and refuse a row that has not `width` fields."""
    standard = _with_ditto_marks_quoted(syntax.standard(block), syntax.byte, width)
    # An empty line is added. It comes back as the last record unless a quote is still open.
    table, others = split(standard + b"\n", syntax.byte, width)
    if not others and len(table) == len(lines) + 1:
        whole = (piece_of(cells.chunk(0)[:-1]) for cells in table.columns)
        return _Block(dict(enumerate(whole)), lines, b"")

    from pyarrow.compute import count_substring

    is_row = np.ones(len(table) + len(others), bool)  # [record]
    is_row[[other.number - 1 for other in others]] = False
    arrays = [cells.combine_chunks() for cells in table.columns]
    heights = np.ones(len(is_row), np.int64)  # in lines
    heights[~is_row] += np.array([other.text.count("\n") for other in others], np.int64)
    if len(table) and len(is_row) <= len(lines):
        for cells in arrays:
            heights[is_row] += np.from_dlpack(count_substring(cells, "\n")).astype(np.int64)
    starts = heights.cumsum() - heights
    own_lines = standard.split(b"\n")
    for other in others:
        line = lines.start + starts[other.number - 1]
        if other.number < len(is_row) and other.text.strip(f' \t"{syntax.byte.decode()}'):
            if "\n" in other.text:
                raise _open_quote(line)
            raise DataError(
                f"The row on line {line} has {counted(other.actual_columns, 'field')} where "
                f"{width:,} are expected, with {syntax.delimiter!r} between them; mend that line."
            )
    for record in np.flatnonzero(heights[:-1] > 1).tolist():
        start, stop = starts[record : record + 2]
        _refuse_swallowed_rows(own_lines[start:stop], lines.start + start, syntax.byte, width)
    row_lines = lines.start + starts[:-1][is_row[:-1]]
    pieces = dict(enumerate(piece_of(cells[: len(row_lines)]) for cells in arrays))
    return _Block(pieces, row_lines, b"\n".join(own_lines[starts[-1] :]))


def _with_ditto_marks_quoted(block: bytes, delimiter: bytes, width: int) -> bytes:
    """Mend a line such as ``7,",1,0``, where a lone quote means "as above" and opens no field.

    The line must be a whole row only when it is read so, and the next must be as wide.
    """
    edges = (delimiter, b"\n")
    alone = (before + b'"' + after for before in edges for after in edges)
    if b'"' not in block or not any(mark in b"\n" + block for mark in alone):
        return block
    start = rb"(?<![^%b])" % re.escape(delimiter)
    lone_quote = re.compile(start + rb'"(?![^%b])' % re.escape(delimiter))
    quoted_field = re.compile(start + rb'"(?:[^"]|"")*+("?)')
    lines, is_open = block.split(b"\n"), False
    filled = [at for at, line in enumerate(lines) if line]
    for at, below in pairwise(filled):
        line = lines[at]
        is_a_row = line.count(delimiter) == width - 1 <= lines[below].count(delimiter)
        if is_a_row and not is_open and len(lone_quote.findall(line)) == line.count(b'"'):
            lines[at] = lone_quote.sub(b'""""', line)
        else:
            is_open = b"" in quoted_field.findall(b'"' + line if is_open else line)
    return b"\n".join(lines)


def _refuse_swallowed_rows(
    lines: Sequence[bytes], first: int, delimiter: bytes, width: int
) -> None:
    """Refuse the lines that one row spans if they are really several, between two stray quotes."""
    filled = [line for line in lines if line.strip()]
    rows = sum(line.count(delimiter) == width - 1 for line in filled)
    if (
        rows > max(1, _SHARE_THAT_SHOWS_ROWS * len(filled))
        and rows * width >= _CELLS_THAT_SHOW_ROWS
    ):
        raise DataError(
            f"A quote on line {first} is closed only on line {first + len(lines) - 1}, and would "
            'swallow the rows between; remove the two quotes, or write each twice ("") inside a '
            "quoted field."
        )
    # pyarrow lets text follow a closing quote, which is then likely to have opened a later field.
    after_quotes = rb'(?<![^%b])"(?:[^"]|"")*+" *([^%b]?)' % ((re.escape(delimiter),) * 2)
    if delimiter != b" " and any(re.findall(after_quotes, b"\n".join(lines))):
        raise _open_quote(first)


def _open_quote(line: int) -> DataError:
    return DataError(
        f"The row on line {line} has a quote that is never closed, or closed in the wrong place; "
        'inside a quoted field, write a quote twice ("").'
    )


def _place_among(lines_of_blocks: Sequence[range | Integers]) -> Callable[[int], str]:
    ends = np.cumsum([len(lines) for lines in lines_of_blocks])

    def place(row: int) -> str:
        block = int(np.searchsorted(ends, row, "right"))
        return f"line {lines_of_blocks[block][row - ends[block]]}"

    return place
