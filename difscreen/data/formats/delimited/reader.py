"""Reading a delimited text file into a `Table`."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from itertools import chain

from difscreen.data import limits
from difscreen.data.byte_cells import WORD
from difscreen.data.formats.delimited.assembly import Assembly
from difscreen.data.formats.delimited.blocks import Decoder, Text, split_lines, without_first_lines
from difscreen.data.formats.delimited.careful import parse_carefully
from difscreen.data.formats.delimited.chunk import Chunk, ColumnPlan
from difscreen.data.formats.delimited.dialect import Dialect, detect_dialect, read_rows
from difscreen.data.formats.delimited.fast import common_texts, parse_quickly
from difscreen.data.formats.fixed_width_advice import control_lines, looks_fixed, needs_positions
from difscreen.data.formats.header import ROWS_SEARCHED, check_header_is_no_row, wanted_names
from difscreen.data.formats.storage import SAMPLE_ROWS, Storage, plan_storage, widest_kept
from difscreen.data.formats.two_row_header import joined_names
from difscreen.data.names import check_names, find_name, matching_names, tidy
from difscreen.data.table import ReadAs, Request, Table
from difscreen.errors import quoted
from difscreen.machine import THREADS, keep_freed_memory
from difscreen.options import FormatOptions

# Labels that differ only in case or spaces are merged later. So a column is refused while it is
# being read only if it has this many times the different values that its option allows.
_SPELLINGS_PER_LABEL = 4
# A sample row may follow blank lines, or span several.
_LINES_SAMPLED = 4 * SAMPLE_ROWS
# The bytes of the searched rows in the widest table, at a character and a delimiter for each cell.
_BYTES_SEARCHED = 2 * limits.MOST_COLUMNS * ROWS_SEARCHED
# Enough blocks are queued to keep each thread busy, without holding the whole file.
_BLOCKS_AHEAD = 2 * THREADS
# As a delimiter, this control character leaves every line whole.
_NO_DELIMITER = "\x1f"


def read_text(
    text: Text,
    options: FormatOptions,
    requests: Sequence[Request],
    tick: Callable[[], None],
    known_lines: int = 0,
) -> Table:
    """Judge a file by its first lines, and then parse all of it, a block at a time.

    `requests` are the columns that options name. `tick` is called after each block, to show
    progress. `known_lines` is the file's length, if counted, so that it can be refused early.
    """
    lines, blocks = _first_lines(without_first_lines(text.blocks, options.skip))
    dialect = detect_dialect(lines, requests, options.delimiter, not options.no_header)
    decode = Decoder()
    names = [tidy(decode(name)) for name in dialect.names]
    if dialect.upper_names:
        names = joined_names(list(map(decode, dialect.upper_names)), names, wanted_names(requests))
    _check_header(names, lines, dialect, requests, options.skip)

    # These are the different texts in each column's first rows.
    samples = [set(cells) for cells in zip(*dialect.sample, strict=True)] or [set()] * len(names)
    storage = plan_storage(names, samples, requests)
    plan = _make_plan(dialect, storage, samples, lines)
    row_bytes = _row_bytes(plan, samples)
    limits.check_size(known_lines, len(names), row_bytes)

    assembly = Assembly(plan, first_line=options.skip + dialect.lines_before_data + 1)
    label_columns = _label_columns(requests, names, plan)
    for chunk in _parse(without_first_lines(blocks, dialect.lines_before_data), assembly):
        assembly.add(chunk)
        # Lines count as half a row, so that endless blank lines are refused too.
        limits.check_size(max(assembly.rows, assembly.next_line // 2), len(names), row_bytes)
        for column, request in label_columns:
            _check_label_count(assembly.long_texts_seen(column), names[column], request)
        tick()

    columns = assembly.columns(names, decode)
    for column in _kept_as(storage, Storage.IDS):
        columns[column] = replace(columns[column], skipped=True)
    warnings = decode.warnings
    if dialect.has_row_names:
        warnings.append(
            "The header is one name short, so the first field of each row was taken as a row "
            "name, as R writes it; if another column lost its name, mend the header."
        )
    read_as = ReadAs(delimiter=dialect.syntax.delimiter, encoding=text.encoding or decode.encoding)
    return Table(columns, assembly.rows, warnings, read_as)


def read_small_text(data: bytes, headings: Sequence[Request]) -> tuple[list[list[str]], list[str]]:
    """Read a small file, such as a key, from its header on. Its rows may differ in width.

    Return the trimmed cells of each row, and each row's place, such as "line 3".
    """
    lines = split_lines(data)
    dialect = detect_dialect(lines, headings, None, has_header=True)
    syntax = dialect.syntax
    if len(dialect.names) == 1:
        # In a key of one column, the bar of A|C separates no columns.
        syntax = replace(syntax, delimiter=_NO_DELIMITER)
    rows, end_lines = read_rows(lines[dialect.header_line :], syntax, len(lines))
    decode = Decoder()
    trimmed = [[decode(cell).strip() for cell in row] for row in rows]
    places = [f"line {dialect.header_line + line}" for line in end_lines]
    return trimmed, places


def _check_header(
    names: list[str], lines: list[str], dialect: Dialect, requests: Sequence[Request], skip: int
) -> None:
    """Refuse a header that cannot be right before the rows are parsed, with its likeliest cause."""
    group = next((request.name for request in requests if request.option == "--group"), "group")
    if control_lines(lines):
        raise needs_positions("The file begins with a control section", lines, skip, group)

    required = [request for request in requests if not request.optional]
    lacking = [request for request in required if not matching_names(request.name, names)]
    if lacking or len(set(names)) < len(names):
        check_header_is_no_row(names, dialect.sample)

    # Fixed-width text reads as one column, or else splits into names that nobody wants: at its
    # spaces, or at a character that only its titles have.
    if len(names) == 1:
        cause = f"The file has only one column, {quoted(names[0], 20)}"
        raise needs_positions(cause, lines, skip, group)
    lacks_all = bool(lacking) and len(lacking) == len(required)
    delimiter = dialect.syntax.delimiter
    is_delimited = delimiter != " " and 2 * sum(delimiter in line for line in lines) > len(lines)
    has_rows = len(lines) > dialect.lines_before_data
    if lacks_all and has_rows and not is_delimited and looks_fixed(lines):
        cause = f"The file has no column {quoted(lacking[0].name)}"
        raise needs_positions(cause, lines, skip, group)
    if lacking:
        # One of these raises: for a duplicate name if there is one, or else for the lacking one.
        check_names(names)
        find_name(lacking[0].name, names, lacking[0].option)


def _first_lines(blocks: Iterator[bytes]) -> tuple[list[str], Iterator[bytes]]:
    """Return enough lines to judge the file by, and all of its blocks again."""
    lines: list[str] = []
    blocks_read = []
    for block in blocks:
        blocks_read.append(block)
        lines += split_lines(block, _LINES_SAMPLED)
        if len(lines) > ROWS_SEARCHED or len(block) > _BYTES_SEARCHED:
            break
    return lines, chain(blocks_read, blocks)


def _kept_as(storage: Sequence[Storage], *kinds: Storage) -> list[int]:
    return [column for column, kind in enumerate(storage) if kind in kinds]


def _make_plan(
    dialect: Dialect, storage: Sequence[Storage], samples: Sequence[set[str]], lines: Sequence[str]
) -> ColumnPlan:
    shared = _kept_as(storage, Storage.FEW)
    varied = _kept_as(storage, Storage.VARIED, Storage.IDS)
    return ColumnPlan(
        dialect.syntax,
        width=len(storage),
        shared=shared,
        separate=_kept_as(storage, Storage.LABELS),
        run=_longest_run(samples, shared),
        varied={column: widest_kept(samples[column]) for column in varied},
        common=common_texts(lines[dialect.lines_before_data :], dialect.syntax.delimiter),
    )


def _longest_run(samples: Sequence[set[str]], shared: Sequence[int]) -> range:
    """Find the most consecutive shared columns whose sampled cells are all one character.

    The run is empty unless it has over half of all columns, since a short one saves little.
    """
    longest = run = range(0)
    for column in shared:
        if all(len(text) == 1 for text in samples[column]):
            continues_run = bool(run) and run.stop == column
            run = range(run.start if continues_run else column, column + 1)
            longest = max(longest, run, key=len)
    return longest if 2 * len(longest) > len(samples) else range(0)


def _row_bytes(plan: ColumnPlan, samples: Sequence[set[str]]) -> int:
    """Estimate a row's memory: a byte for each column, and the whole words of each varied one."""
    row_bytes = plan.width
    for column in plan.varied:
        longest = max(map(len, samples[column]), default=0)
        row_bytes += longest // WORD * WORD
    return row_bytes


def _label_columns(
    requests: Sequence[Request], names: Sequence[str], plan: ColumnPlan
) -> list[tuple[int, Request]]:
    """Pair each column that has its own list of texts with the requests that name it."""
    pairs = []
    for request in requests:
        for column in matching_names(request.name, names):
            if column in plan.separate:
                pairs.append((column, request))
    return pairs


def _check_label_count(spellings: int, name: str, request: Request) -> None:
    if request.most_values and spellings > _SPELLINGS_PER_LABEL * request.most_values:
        raise limits.too_many_labels(name, request.option, request.most_values)


def _parse(blocks: Iterator[bytes], assembly: Assembly) -> Iterator[Chunk]:
    """Yield the chunks in order. The fast parser works ahead on several threads.

    A block that it declines goes to the careful parser. That takes its line numbers from
    `assembly`, so the caller must add each chunk there before it asks for the next.
    """
    keep_freed_memory()
    with ThreadPoolExecutor(THREADS) as pool:

        def start_ahead() -> Iterator[tuple[bytes, Future[Chunk | None]]]:
            queue: deque[tuple[bytes, Future[Chunk | None]]] = deque()
            for block in blocks:
                queue.append((block, pool.submit(parse_quickly, block, assembly.plan)))
                if len(queue) > _BLOCKS_AHEAD:
                    yield queue.popleft()
            yield from queue

        attempts = start_ahead()
        # If a quoted field runs on, the careful parser takes further blocks from this same
        # iterator. The loop then never sees their quick results, which began in mid-field.
        following = (block for block, _ in attempts)
        for block, attempt in attempts:
            chunk = attempt.result()
            if chunk is not None:
                yield chunk
            else:
                yield from parse_carefully(block, following, assembly.plan, assembly.next_line)
