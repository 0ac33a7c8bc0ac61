"""The shapes in which R's packages keep responses."""

import struct
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import difscreen
from helpers import (
    as_answers,
    assert_same,
    assert_same_deltas,
    item_names,
    make_exam,
    refusal,
    saved,
    screen,
    table,
    with_gaps,
)

EXAM = with_gaps(make_exam(shifts=[1]), F=0.05)
ITEMS = item_names(EXAM)
INTEGERS, REALS, TEXTS, LIST = 13, 14, 16, 19


def numbers(*values):
    return struct.pack(f">{len(values)}i", *values)


def text(value):
    return numbers(9 | 64 << 12, len(value)) + value.encode()


def r_object(kind, values, **attributes):
    """R's serial format, which rdata cannot write for these classes."""
    encode = {
        INTEGERS: lambda value: numbers(-(2**31) if value != value else int(value)),
        REALS: struct.Struct(">d").pack,
        TEXTS: text,
        LIST: bytes,
    }[kind]
    flags = kind | bool(attributes) << 9 | ("class" in attributes) << 8
    data = numbers(flags, len(values)) + b"".join(map(encode, values))
    for name, value in attributes.items():
        data += numbers(2 | 1 << 10, 1) + text(name) + value
    return data + numbers(254) * bool(attributes)


def texts(*values):
    return r_object(TEXTS, values)


def r_list(parts, **attributes):
    return r_object(LIST, list(parts.values()), names=texts(*parts), **attributes)


def frame(**columns):
    rows = r_object(INTEGERS, [np.nan, -len(EXAM)])
    return r_list(columns, **{"class": texts("data.frame"), "row.names": rows})


def matrix(names, **attributes):
    shape = r_object(INTEGERS, [len(EXAM), len(names)])
    return r_object(INTEGERS, EXAM[names].to_numpy().ravel("F"), dim=shape, **attributes)


def rds(content):
    return saved(b"X\n" + numbers(2, 0x40000, 0x20300) + content, "exam.rds")


GROUP = texts(*EXAM.group)
RESPONSES = matrix(ITEMS, dimnames=r_object(LIST, [numbers(254), texts(*ITEMS)]))
SHAPES = {
    "matrix column": frame(resp=RESPONSES, group=GROUP),
    "columns of one": frame(group=GROUP, **{name: matrix([name]) for name in ITEMS}),
    "list with a frame": r_list({"resp": RESPONSES, "about": frame(group=GROUP), "n": texts("x")}),
    "list with a vector": r_list({"resp": RESPONSES, "group": GROUP}),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_responses_may_be_a_matrix_beside_the_covariates(shape):
    path = rds(SHAPES[shape])
    assert_same(table(path), table(EXAM))
    assert difscreen.inspect(path).items == ITEMS


def test_a_matrix_without_names_is_named_as_r_prints_it():
    assert screen(rds(frame(q=matrix(ITEMS), group=GROUP))).items[:2] == ["q.1", "q.2"]


def test_havens_labels_name_the_groups_and_its_missing_values_are_missing():
    def labelled(values, labels, **missing):
        named = r_object(REALS, list(labels.values()), names=texts(*labels))
        classes = texts("haven_labelled_spss", "haven_labelled", "double")
        return r_object(REALS, values, labels=named, **missing, **{"class": classes})

    codes = EXAM.group.map({"R": 1, "F": 2}).mask(EXAM.index < 30, 9)
    group = labelled(codes, {"R": 1, "F": 2, "Refused": 9}, na_values=r_object(REALS, [9]))
    missing = {"na_range": r_object(REALS, [90, 99])}
    items = {name: labelled(EXAM[name].fillna(97), {"right": 1}, **missing) for name in ITEMS}
    assert_same(table(rds(frame(group=group, **items))), table(EXAM[30:]))


def classed(kind, values, *classes, **attributes):
    return r_object(kind, values, **attributes, **{"class": texts(*classes)})


PLAIN = {name: r_object(INTEGERS, EXAM[name]) for name in ITEMS}
CODES = EXAM.group.map({"R": 1, "F": 2})


def test_a_factor_keeps_its_levels_under_a_label():
    group = classed(INTEGERS, CODES, "labelled", "factor", levels=texts("R", "F"), label=texts("x"))
    assert_same(table(rds(frame(group=group, **PLAIN))), table(EXAM))


def test_a_level_that_is_na_is_no_group():
    levels = numbers(TEXTS, 3) + text("R") + text("F") + numbers(9, -1)
    group = classed(INTEGERS, CODES.mask(EXAM.index < 30, 3), "factor", levels=levels)
    assert_same(table(rds(frame(group=group, **PLAIN))), table(EXAM[30:]))


def test_a_tagged_na_is_no_group_and_missing_values_need_no_labels():
    labels = r_object(REALS, [1, 2, np.nan], names=texts("R", "F", "Skipped"))
    group = classed(REALS, CODES.mask(EXAM.index < 30), "haven_labelled", labels=labels)
    missing = {"na_values": r_object(REALS, [2])}
    items = {q: classed(REALS, EXAM[q].fillna(2), "haven_labelled_spss", **missing) for q in ITEMS}
    assert_same(table(rds(frame(group=group, **items))), table(EXAM[30:]))


def test_an_integer64_keeps_its_digits():
    ids = 2**53 + np.arange(len(EXAM))
    path = rds(frame(id=classed(REALS, ids.view(float), "integer64"), group=GROUP, **PLAIN))
    assert screen(path, id="id").scores.id.tolist() == list(map(str, ids))


def test_duplicate_names_are_refused():
    content = frame(group=GROUP, **PLAIN).replace(text("q2"), text("q1"))
    assert "'q1' is a duplicate" in refusal(rds(content))


def test_a_posixlt_is_one_column_of_times():
    parts = {"sec": 0, "min": 0, "hour": 9, "mday": 2, "mon": 2, "year": 126, "yday": 60}
    cells = {name: r_object(INTEGERS, [value] * len(EXAM)) for name, value in parts.items()}
    began = r_list(cells, **{"class": texts("POSIXlt", "POSIXt")})
    result = screen(rds(frame(group=GROUP, began=began, **PLAIN)))
    assert (result.source.rows, result.source.left_out) == (len(EXAM), [("began", "a date")])


def test_a_matrix_of_text():
    cells = EXAM.astype(dict.fromkeys(ITEMS, "Int64")).astype("string").fillna("").to_numpy()
    names = r_object(LIST, [numbers(254), texts(*EXAM)])
    content = r_object(TEXTS, cells.ravel("F"), dim=r_object(INTEGERS, EXAM.shape), dimnames=names)
    assert_same(table(rds(content)), table(EXAM))


def test_a_list_with_a_frame_for_each_group():
    parts = {
        label: frame(group=texts(*rows.group), **{q: r_object(INTEGERS, rows[q]) for q in ITEMS})
        for label, rows in EXAM.groupby("group")
    }
    assert_same_deltas(table(rds(r_list(parts))), table(EXAM))


def test_the_row_names_of_a_key_are_its_items():
    exam, answers = make_exam(), list("ABCDABCDAB")
    about = {"class": texts("data.frame"), "row.names": texts(*ITEMS[::-1])}
    key = rds(r_list({"key": texts(*answers[::-1])}, **about))
    assert_same_deltas(table(as_answers(exam, answers), key=key), table(exam))


def test_zstd_compression():
    content = Path(rds(SHAPES["matrix column"])).read_bytes()
    assert_same(table(saved(pa.compress(content, "zstd", asbytes=True), "z.rds")), table(EXAM))


def test_a_column_that_only_r_can_read_says_how_to_save_it(shared):
    assert "version = 2" in refusal(shared / "awkward" / "0.5" / "arrow_column.rda")


def test_the_row_names_of_a_matrix_join_it_to_a_roster():
    ids = [f"P{row}" for row in EXAM.index]
    path = rds(matrix(ITEMS, dimnames=r_object(LIST, [texts(*ids), texts(*ITEMS)])))
    roster = saved(EXAM[["group"]].assign(id=ids), "roster.csv")
    assert_same(table(path, roster=roster, id="dim_0=id"), table(EXAM))
