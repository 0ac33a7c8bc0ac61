"""The shapes in which R's packages keep responses."""

import struct

import numpy as np
import pytest

import difscreen
from helpers import assert_same, item_names, make_exam, saved, screen, table, with_gaps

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
