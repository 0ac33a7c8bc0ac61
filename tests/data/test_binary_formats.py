"""Typed data frames, and the files of Excel, Parquet, SAS, SPSS and Stata."""

import sys
from types import SimpleNamespace

import pandas as pd
import polars
import pyreadstat
import pytest
import xlwt

import difscreen
from difscreen import DataError, DifscreenError
from helpers import assert_same, make_exam, saved, table

EXAM = make_exam(items=6, shifts=[1])


def test_data_frame_types():
    typed = EXAM.astype({"group": "category", "q1": bool, "q2": "Int8", "q3": "float32", "q4": str})
    assert_same(table(typed), table(EXAM))
    assert_same(table(EXAM.set_index("group")), table(EXAM))


def test_excel_sheets():
    with pd.ExcelWriter("exam.xlsx") as book:
        pd.DataFrame({"Read me": ["Scores are on the next sheet"]}).to_excel(
            book, sheet_name="About"
        )
        EXAM.to_excel(book, sheet_name="Spring", startrow=2, startcol=1, index=False)
    assert_same(table("exam.xlsx"), table(EXAM))
    with pd.ExcelWriter("exam.xlsx", mode="a", engine="openpyxl") as book:
        EXAM[:200].to_excel(book, sheet_name="Autumn")
    with pytest.raises(DataError, match=r"\(Spring, Autumn\); choose one with --sheet"):
        table("exam.xlsx")
    assert_same(table("exam.xlsx", sheet="autumn"), table(EXAM[:200]))


@pytest.mark.filterwarnings("error:.*load_merged_cells")
def test_a_workbook_is_read_where_calamines_warning_would_be_an_error():
    EXAM.to_excel("exam.xlsx", index=False)
    assert_same(table("exam.xlsx"), table(EXAM))


def test_old_excel():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Scores")
    for row, cells in enumerate([list(EXAM), *EXAM.to_numpy().tolist()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save("exam.xls")
    assert_same(table("exam.xls"), table(EXAM))


def test_parquet_and_sas():
    EXAM.to_parquet("exam.parquet")
    pyreadstat.write_xport(EXAM, "exam.xpt")
    for path in ("exam.parquet", "exam.xpt"):
        assert_same(table(path), table(EXAM))


def test_sas_value_labels_come_from_the_catalog_beside_the_file(monkeypatch):
    """No library writes these two formats, so their readers are stood in for."""
    coded = EXAM.assign(group=(EXAM.group == "F") + 1.0)
    about = SimpleNamespace(
        variable_value_labels={},
        variable_to_label={"group": "SIDE"},
        original_variable_types={},
        number_rows=400,
        number_columns=7,
    )
    catalog = SimpleNamespace(value_labels={"SIDE": {1.0: "R", 2.0: "F"}})
    read_catalog = pyreadstat.read_sas7bcat
    monkeypatch.setattr(pyreadstat, "read_sas7bdat", lambda _, **__: (coded, about))
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda _: (None, catalog))
    saved("", "formats.sas7bcat")
    path = saved(bytes(12) + b"\xc2\xea\x81\x60", "exam.sas7bdat")
    assert_same(table(path), table(EXAM))
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", read_catalog)
    with pytest.raises(DataError, match=r"SAS catalog 'formats\.sas7bcat' cannot be read"):
        table(path)


@pytest.mark.parametrize("suffix", ["sav", "dta"])
def test_value_labels_name_groups_and_declared_missing_values_are_missing(suffix):
    coded = EXAM.assign(group=(EXAM.group == "F") + 1.0, q2=EXAM.q2.astype(float))
    labels = {"variable_value_labels": {"group": {1: "R", 2: "F"}, "q1": {0: "wrong", 1: "right"}}}
    if suffix == "sav":
        coded.loc[:19, "q2"] = 9
        pyreadstat.write_sav(coded, "exam.sav", missing_ranges={"q2": [9]}, **labels)
    else:
        coded["q2"] = coded.q2.astype(object).mask(coded.index < 20, "a")
        pyreadstat.write_dta(coded, "exam.dta", missing_user_values={"q2": ["a"]}, **labels)
    expected = table(EXAM.assign(q2=EXAM.q2.mask(EXAM.index < 20)), reference="F")
    for reference in ("F", 2):
        assert_same(table(f"exam.{suffix}", reference=reference), expected)


@pytest.mark.parametrize(
    ("module", "content", "extra"),
    [
        ("rdata", b"RDX3\n", "r"),
        ("python_calamine", b"PK\x03\x04", "excel"),
        ("pyreadstat", b"$FL2", "spss"),
    ],
)
def test_a_missing_library_names_its_extra(module, content, extra, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(DifscreenError, match=rf'pip install "\.\[{extra}\]"'):
        difscreen.screen(saved(content), "group")


@pytest.mark.parametrize(
    "rows",
    [
        [["Codes", None], ["group", "R or F"], ["q", "0 or 1"]],
        [["name", "label", "value"], *([name, "text", value] for name in EXAM for value in (0, 1))],
        [["group", "mean"], ["R", 3.1], ["F", 2.9]],
    ],
)
def test_a_codebook_or_summary_does_not_compete_with_the_responses(rows):
    with pd.ExcelWriter("exam.xlsx") as book:
        pd.DataFrame(rows).to_excel(book, sheet_name="About", header=False, index=False)
        EXAM.to_excel(book, sheet_name="Spring", index=False)
    assert_same(table("exam.xlsx"), table(EXAM))


def test_true_and_one_are_different_labels():
    mixed = EXAM.assign(group=[True if label == "R" else 1 for label in EXAM.group])
    mixed.to_excel("exam.xlsx", index=False)
    for data in ("exam.xlsx", mixed):
        rows = table(data)
        assert (rows.reference[0], rows.focal[0], rows.n_focal[0]) == ("True", "1", 160)


@pytest.mark.parametrize("name", ["OFTIME", "UPDATE", "TODAY"])
def test_a_format_of_the_users_own_makes_no_date(name):
    pyreadstat.write_xport(EXAM, "exam.xpt", variable_format={"q2": name})
    assert_same(table("exam.xpt"), table(EXAM))


def test_a_polars_frame():
    frame = polars.from_dict(EXAM.to_dict("list")).cast({"group": polars.Categorical})
    assert_same(table(frame.with_columns(note=polars.lit("x"))), table(EXAM))
