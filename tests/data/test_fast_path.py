"""The vectorised parser gives exactly the careful parser's cells, lines and errors."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from difscreen import DataError
from difscreen.data import byte_cells
from difscreen.data.formats.delimited import blocks, fast, reader
from difscreen.data.formats.delimited.careful import parse_carefully
from difscreen.data.formats.delimited.chunk import SHORT_TEXTS, ColumnPlan
from difscreen.data.formats.delimited.dialect import Syntax
from difscreen.data.formats.delimited.lines import Lines
from difscreen.data.formats.opening import read_table
from difscreen.data.table import Request
from difscreen.options import Options
from helpers import saved

REGULAR = [
    "",
    "0",
    "x",
    "10",
    "NA",
    " 1",
    "é",
    "\udce9",
    "a long group label",
    "a long group name",
    '"a,b"',
    '""',
    '"q""r"',
    '"1"',
    "1.0",
    "11.0",
]
IRREGULAR = [
    '"',
    'a"b',
    '"a"b',
    '"a\nb"',
    "\n",
    ",",
    " ",
    "\t",
    "\r",
    "z" * 200,
    '"' + "y" * 99 + '"',
]
WIDTH = 7


@st.composite
def bodies(draw):
    """Rows with a run of one-character cells somewhere in them, and a few cells spoilt."""
    start = draw(st.integers(0, 3))
    cells = [st.sampled_from("01" if start <= at < start + 4 else REGULAR) for at in range(WIDTH)]
    rows = draw(st.lists(st.tuples(*cells).map(list), min_size=1, max_size=12))
    for _ in range(draw(st.sampled_from([0, 0, 1, 3]))):
        row = draw(st.sampled_from(rows))
        row[draw(st.integers(0, WIDTH - 1))] = draw(st.sampled_from(REGULAR + IRREGULAR))
    if draw(st.integers(0, 9)) == 0:
        rows.append([draw(st.sampled_from(["", " ", '""']))] * WIDTH)
    for _ in range(draw(st.sampled_from([0, 0, 2]))):
        rows.insert(draw(st.integers(0, len(rows))), [])
    delimiter = draw(st.sampled_from(",,;\t "))
    text = "".join(delimiter.join(row) + "\n" for row in rows)
    return text.encode("utf-8", "surrogateescape"), delimiter, range(start, start + 4)


def cells(chunk):
    def texts(coded):
        known = SHORT_TEXTS + coded.long_texts
        return [known[code] for code in coded.codes.ravel()]

    varied = [cells.tolist() for cells in chunk.varied]
    coded = list(map(texts, [chunk.shared, *chunk.separate]))
    return coded, varied, list(chunk.row_lines), chunk.lines


def outcome(path, delimiter):
    try:
        table, _ = read_table(
            str(path),
            Options(delimiter=delimiter),
            [Request("c0", ""), Request("c6", "", varied=True)],
        )
    except DataError as error:
        return str(error)
    places = [table.columns[0].place(row) for row in range(table.rows)]
    return places, [[column.texts[code] for code in column.codes()] for column in table.columns]


@settings(max_examples=10 * settings.default.max_examples)
@given(bodies(), st.booleans())
def test_a_block_is_parsed_alike_or_declined(case, with_run):
    block, delimiter, run = case
    block = block.replace(b"\r", b"\n")
    separate, varied, _ = (at for at in range(WIDTH) if at not in run)
    shared = [at for at in range(WIDTH) if at not in (separate, varied)]
    run = run if with_run else range(0)
    common = fast.common_texts(blocks.split_lines(block), delimiter)
    plan = ColumnPlan(
        Syntax(delimiter, False), WIDTH, shared, [separate], run, {varied: 100}, common
    )
    if quick := fast.parse_quickly(block, plan):
        assert [cells(quick)] == list(map(cells, parse_carefully(block, iter([]), plan, 1)))


@settings(max_examples=4 * settings.default.max_examples)
@given(bodies(), st.sampled_from([7, 64, 10_000]))
def test_a_file_has_the_same_cells_or_error(case, block_bytes):
    body, delimiter, _ = case
    plain = (delimiter.join("1" * WIDTH) + "\n") * 65
    header = delimiter.join(f"c{at}" for at in range(WIDTH)) + "\n"
    path = saved((header + plain).encode() + body * 2)
    with mock.patch.object(blocks, "BLOCK_BYTES", block_bytes):
        actual = outcome(path, delimiter)
        with mock.patch.object(reader, "parse_quickly", lambda *_: None):
            expected = outcome(path, delimiter)
    assert actual == expected


@pytest.mark.parametrize(
    ("line", "run"),
    [
        (b'"Doe, J",F,1,0,1\n', range(2, 5)),
        (b"1,0,1,male,17\n", range(3)),
        (b"7,1,0,1,NA\n", range(1, 4)),
    ],
)
def test_regular_blocks_do_take_both_fast_ways(line, run):
    plan = ColumnPlan(Syntax(",", False), 5, list(range(5)), [], run)
    block = fast._Block(Lines(line * 3, ","), plan)
    assert cells(block.by_run()) == cells(block.by_field())


@pytest.mark.parametrize(
    "odd", [b'1,0,"two\nlines"', b'1,0,5" disk', b'1,0,"', b",,", b"", b"1,0," + b"z" * 300]
)
def test_an_odd_line_does_not_cost_its_block_the_fast_parser(odd):
    plan = ColumnPlan(Syntax(",", False), 3, [0, 1, 2], [])
    block = b'1.0,"0",\n' * 9 + odd + b"\n" + b"1,0,\n" * 9
    assert [cells(fast.parse_quickly(block, plan))] == list(
        map(cells, parse_carefully(block, iter([]), plan, 1))
    )


@given(st.lists(st.text("ab", max_size=20), min_size=1))
def test_cells_are_numbered_exactly_even_where_fingerprints_collide(texts):
    cells = byte_cells.cells_of_texts([*texts, "nine bytes"])
    for fingerprints in (byte_cells.fingerprints, lambda own: np.zeros(len(own), np.uint64)):
        with mock.patch.object(byte_cells, "fingerprints", fingerprints):
            numbers, distinct = byte_cells.number_cells(cells)
        assert distinct[numbers].tolist() == cells.tolist()
        assert len(distinct) == len(set(cells.tolist()))


@pytest.mark.parametrize("run", [1, 7])
def test_cells_that_first_come_late_are_numbered_too(run):
    texts = [f"{at % 5}" for at in range(3_000)] + [f"person {at % 900}" for at in range(2_000)]
    cells = np.repeat(byte_cells.cells_of_texts(texts), run)
    numbers, distinct = byte_cells.number_cells(cells)
    assert len(distinct) == 905
    assert distinct[numbers].tolist() == cells.tolist()
