"""Reading a delimited text file into a `Table`."""

from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain

from difscreen.data import limits
from difscreen.data.header import ROWS_SEARCHED
from difscreen.data.table import ReadAs, Request, Table, check_names, find_name, fold, tidy
from difscreen.data.text.assembly import Assembly
from difscreen.data.text.blocks import FALLBACK_ENCODING, Decoder, Text
from difscreen.data.text.careful import parse_carefully, split_lines
from difscreen.data.text.chunk import Chunk, Plan
from difscreen.data.text.fast import parse_quickly
from difscreen.data.text.layout import Layout, detect_layout
from difscreen.errors import DataError, quoted
from difscreen.machine import THREADS, keep_freed_memory
from difscreen.options import Options

_MANY_VALUES = 250


def read_text(
    text: Text,
    options: Options,
    requests: Sequence[Request],
    answer_columns: Collection[str],
    tick: Callable[[], None],
) -> Table:
    blocks, encoding = text
    lines = _first_lines(blocks)
    layout = detect_layout(lines, requests, options.delimiter, not options.no_header)
    decode = Decoder()
    names = [tidy(decode(name)) for name in layout.names]
    if len(names) == 1:
        raise DataError(
            f"The file has only one column, {quoted(names[0])}; "
            "name the character that separates its fields with --delimiter."
        )
    check_names(names)
    requested = {find_name(one.name, names, one.option): one for one in requests}
    kept = {fold(name) for name in answer_columns}
    shared = [
        at
        for at, name in enumerate(names)
        if at not in requested and (fold(name) in kept or not _has_many_values(layout, at))
    ]
    plan = Plan(layout.syntax, len(names), shared, list(requested), _longest_run(layout, shared))

    assembly = Assembly(plan, layout.lines_before_data + 1)
    start = "".join(lines[layout.lines_before_data :]).encode("utf-8", "surrogateescape")
    for chunk in _parse(chain([start] if start else [], blocks), assembly):
        assembly.add(chunk)
        limits.check_size(assembly.rows, len(shared))
        for at, request in requested.items():
            # Spellings merge later, so only a clear excess is refused here.
            if request.most_values and assembly.long_texts_seen(at) > 4 * request.most_values:
                raise limits.too_many_labels(names[at], request.option, request.most_values)
        tick()
    columns = assembly.columns(names, decode)
    encoding = encoding or ("utf-8" if decode.guessed is None else FALLBACK_ENCODING)
    read_as = ReadAs(delimiter=layout.syntax.delimiter, encoding=encoding)
    return Table(columns, assembly.rows, list(_warnings(decode, layout)), read_as)


def read_rows(blocks: Iterator[bytes], first_column: str) -> tuple[list[list[str]], list[str]]:
    """The trimmed cells of a small file, such as a key, and the place of each row."""
    lines = [line for block in blocks for line in split_lines(block)]
    layout = detect_layout(lines, [Request(first_column, "")], None, has_header=True)
    decode = Decoder()
    rows, places = [], []
    for number, line in enumerate(lines[layout.header_line :], layout.header_line + 1):
        cells = [decode(cell).strip() for cell in next(layout.syntax.reader([line], strict=False))]
        if any(cells):
            rows.append(cells)
            places.append(f"line {number}")
    return rows, places


def _first_lines(blocks: Iterator[bytes]) -> list[str]:
    lines: list[str] = []
    for block in blocks:
        lines += split_lines(block)
        if len(lines) > ROWS_SEARCHED or len(block) > 2 * limits.MOST_COLUMNS * ROWS_SEARCHED:
            break
    return lines


def _has_many_values(layout: Layout, column: int) -> bool:
    return len({row[column] for row in layout.sample}) > _MANY_VALUES


def _longest_run(layout: Layout, shared: Sequence[int]) -> range:
    longest = run = range(0)
    for column in shared:
        if all(len(row[column]) == 1 for row in layout.sample):
            run = range(run.start if run and run.stop == column else column, column + 1)
            longest = max(longest, run, key=len)
    return longest if 2 * len(longest) > len(layout.names) else range(0)


def _parse(blocks: Iterator[bytes], assembly: Assembly) -> Iterator[Chunk]:
    """Parse blocks ahead on all cores, and give the careful parser those that are irregular."""
    keep_freed_memory()
    with ThreadPoolExecutor(THREADS) as pool:
        ahead: deque[tuple[bytes, Future[Chunk | None]]] = deque()

        def attempts() -> Iterator[tuple[bytes, Future[Chunk | None]]]:
            for block in blocks:
                ahead.append((block, pool.submit(parse_quickly, block, assembly.plan)))
                if len(ahead) > 2 * THREADS:
                    yield ahead.popleft()
            yield from ahead

        stream = attempts()
        following = (block for block, _ in stream)
        for block, attempt in stream:
            if chunk := attempt.result():
                yield chunk
            else:
                yield from parse_carefully(block, following, assembly.plan, assembly.next_line)


def _warnings(decode: Decoder, layout: Layout) -> Iterator[str]:
    if decode.guessed is not None:
        yield (
            f"The file is not UTF-8, so it was read as Windows-1252; if {quoted(decode.guessed)} "
            "is misspelt, name its code page with --encoding (such as cp1250)."
        )
    if layout.has_row_names:
        yield (
            "The header is one name short, so the first field of each row was taken as a row "
            "name, as R writes it; if another column lost its name, mend the header."
        )
