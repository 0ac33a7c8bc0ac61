"""Every format gives the same table and the same result, whatever its size."""

import csv
import io
from unittest import mock

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from difscreen.data.formats import arrow, delimited, text
from difscreen.data.formats.frame import frame_table
from difscreen.data.formats.opening import read_table
from difscreen.data.formats.splitting import Syntax, ragged_rows
from difscreen.data.table import Sought
from difscreen.options import FormatOptions
from helpers import assert_same, item_names, make_exam, saved, screen, table, with_gaps

# On both sides of: many values, the cells that are tried, one block, and the texts searched.
SIZES = [240, 260, 990, 1_100, 15_000, 21_000]
LARGEST_WORKBOOK = 1_100  # writing one is slow


def in_every_format(frame, stem="exam"):
    frame.to_parquet(f"{stem}.parquet")
    forms = [frame, saved(frame, f"{stem}.csv"), f"{stem}.parquet"]
    if len(frame) <= LARGEST_WORKBOOK:
        frame.to_excel(f"{stem}.xlsx", index=False)
        forms.append(f"{stem}.xlsx")
    return forms


def with_ids(rows, seed=0):
    exam = with_gaps(make_exam((rows - rows // 3, rows // 3), 5, shifts=[1], seed=seed), R=0.03)
    exam = exam.astype(dict.fromkeys(item_names(exam), "Int64"))
    exam.insert(0, "id", [f"P{number}" for number in exam.index])
    return exam


def cells(read):
    return {column.name: column.at(range(read.rows)) for column in read.columns}


@pytest.mark.parametrize("rows", SIZES)
@settings(max_examples=2, phases=[Phase.generate])
@given(st.integers(0, 10_000))
def test_every_format_gives_one_table_and_one_result(rows, seed):
    exam = with_ids(rows, seed).assign(seconds=np.random.default_rng(seed).integers(900, size=rows))
    frame, *paths = in_every_format(exam)
    expected, result = frame_table(frame, Sought()), screen(frame)
    for path in paths:
        with mock.patch.object(text, "BLOCK_BYTES", 50_000):
            read, _ = read_table(str(path), FormatOptions(), Sought())
        assert cells(read) == cells(expected)
        other = screen(path)
        assert_same(other.table, result.table)
        assert other.source.left_out == result.source.left_out


@pytest.mark.parametrize("rows", [260, 15_000])
def test_a_sitting_marked_out_of_two_is_rescaled(rows):
    first, second = with_ids(rows), with_ids(rows, 1)
    doubled = second.assign(**2 * second[item_names(second)])
    expected = table({"a": first, "b": second}, pool=True)
    for pair in zip(in_every_format(first, "a"), in_every_format(doubled, "b"), strict=True):
        assert_same(table(dict(zip("ab", pair, strict=True)), pool=True), expected)


@pytest.mark.parametrize("rows", [260, 15_000])
def test_a_row_of_means_is_no_examinee_and_no_examinee_a_row_of_totals(rows):
    exam = with_ids(rows).assign(level=lambda own: np.resize(["Average", "Good"], len(own)))
    exam = exam[["id", "level", "group", *item_names(exam)]]
    means = pd.DataFrame([{"group": "R", **exam[item_names(exam)].mean()}])
    for data in in_every_format(pd.concat([exam, means], ignore_index=True)):
        assert screen(data).source.rows == rows


# A field that begins with a line break or a comma could be a ditto mark.
FIELDS = st.text('ab1 ,;"\né', max_size=5).map(lambda field: field.lstrip("\n,"))


def as_text(rows):
    written = io.StringIO()
    csv.writer(written, lineterminator="\n").writerows(rows)
    return written.getvalue()


def is_filled(row):
    return any(map(str.strip, row))


@settings(max_examples=5 * settings.default.max_examples, phases=[Phase.generate])
@given(st.lists(st.lists(FIELDS, min_size=3, max_size=3), min_size=1), st.integers(1, 60))
def test_written_cells_come_back_with_their_lines_whatever_the_blocks(rows, block_bytes):
    rows = [["x", "y", "z"], *[["1", "2", "3"]] * 9, *rows]
    path = saved(as_text(rows).encode())
    with (
        mock.patch.object(text, "BLOCK_BYTES", block_bytes),
        mock.patch.object(delimited, "_BYTES_PER_COLUMN", 1),
    ):
        read, _ = read_table(str(path), FormatOptions(delimiter=","), Sought(["x"]))
    filled = [at for at in range(1, len(rows)) if is_filled(rows[at])]
    assert list(zip(*cells(read).values(), strict=True)) == [
        tuple(map(str.strip, rows[at])) for at in filled
    ]
    lines = [as_text(rows[:at]).count("\n") + 1 for at in filled]
    assert list(map(read.columns[0].place, range(read.rows))) == [f"line {at}" for at in lines]


@given(st.lists(st.lists(FIELDS, min_size=1, max_size=4)))
def test_rows_of_any_widths_come_back(rows):
    found, _ = ragged_rows(as_text(rows).encode(), Syntax(","))
    assert found == [row for row in rows if any(cell.strip(" ") for cell in row)]


def test_a_code_page_shows_however_late_its_first_accent_comes():
    exam = with_ids(400).replace({"id": {"P399": "Pé"}})
    with mock.patch("difscreen.data.formats.input_file.BLOCK_BYTES", 500):
        result = screen(saved(exam.to_csv(index=False).encode("cp1252")), id="id")
    assert result.scores.id.tolist()[-1] == "Pé"


def test_a_header_of_very_many_words_is_not_too_wide():
    exam = make_exam().assign(**{"why " * 11_000: "x"})
    assert_same(table(saved(exam)), table(make_exam()))


def test_intervals_name_their_groups_as_pandas_prints_them():
    exam = make_exam().assign(group=lambda own: pd.cut(own.index, [-1, 239, 400]))
    assert table(exam).focal[0] == "(239, 400]"


@given(st.lists(st.integers(0, 30), min_size=2, max_size=12), st.booleans(), st.booleans())
def test_rising_cells_get_the_codes_that_hashing_gives(numbers, in_order, as_text):
    numbers = sorted(numbers) if in_order else numbers
    values = [f"S{number}" for number in numbers] if as_text else numbers
    pieces = [arrow.Piece(pa.array(part), None) for part in (values[:1], values[1:])]
    with mock.patch.object(arrow, "_CELLS_COMPARED", 3):
        column = arrow.joined_pieces("id", pieces, str)
    assert list(column.texts) == list(map(str, dict.fromkeys(values)))
    assert column.at(range(len(values))) == list(map(str, values))


# A zero byte alone is left out, since among single characters it stands for a blank.
SHORT_TEXTS = st.text("a1 é日\0", max_size=4).filter(lambda cell: cell != "\0")


@given(st.lists(SHORT_TEXTS, min_size=2, max_size=12), st.integers(1, 6))
@example(["", ""], 1)
@example(["a", "a\0", "\0a", "a"], 2)
@example(["S8", "S9", "S10", "S11", "S12"], 2)
@example(["éééé", "12345679", "1234567", "", "éééé"], 2)
@example(["12345678", "12345679", "123456789", "123456780", "12345678"], 2)
def test_packing_short_texts_keeps_every_byte(values, size):
    cells = pa.array(["cut off", *values])[1:]
    with mock.patch.multiple(arrow, _FEWEST_PACKED=size, _MOST_CODED_IN_PYTHON=3):
        pieces = [arrow.piece_of(cells[at : at + size]) for at in range(0, len(cells), size)]
        column = arrow.joined_pieces("id", pieces, str)
    assert [column.texts[code] for code in column.codes()] == values
    assert len(set(column.texts)) == len(column.texts)


@pytest.mark.parametrize("last_id", ["S0", "Sé", "", "a much longer ID"])
def test_a_long_file_keeps_its_ids_in_blocks_of_the_real_size(last_id):
    ids = [f"S{number}" for number in range(70_000)] * 3 + [last_id]
    path = saved(pd.DataFrame({"id": ids, "item": "q", "score": 1}))
    with mock.patch.object(arrow, "_unpacked", wraps=arrow._unpacked) as unpacked:
        column = read_table(str(path), FormatOptions(), Sought())[0].columns[0]
    assert unpacked.called
    assert np.array(list(column.texts))[column.codes()].tolist() == ids
    assert len(column.texts) == len(set(ids))
