"""Results as an Excel workbook."""

from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.escape import unescape

import difscreen
from helpers import (
    item_names,
    make_exam,
    process_with_quota,
    saved,
    screen,
)

EXAM = make_exam((700, 500, 300), shifts=[1.2]).replace({"F": "=Süd"})


def test_a_workbook_has_every_table_on_its_own_sheet():
    info = saved("item,text\nq1,=1+1 <b>\n", "items.csv")
    result = screen(EXAM, output="out.xlsx", item_info=info)
    book = openpyxl.load_workbook("out.xlsx")
    assert book.sheetnames == ["Flagged items", "All items", "Impact", "Settings", "Review"]
    assert all(sheet.freeze_panes == "B2" for sheet in book)
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    first = {name.value: cell for name, cell in zip(*book["Flagged items"][1:2], strict=True)}
    assert [first[name].value for name in ("item", "focal", "text")] == ["q1", "=Süd", "=1+1 <b>"]
    assert first["ets_class"].fill.fgColor != first["item"].fill.fgColor
    sheets = pd.read_excel("out.xlsx", sheet_name=None, engine="openpyxl")
    assert sheets["All items"].mh_delta.tolist() == pytest.approx(result.table.mh_delta.tolist())
    assert sheets["Impact"].points.tolist() == pytest.approx(result.impact.points.tolist())
    assert ["missing", "equate"] in sheets["Settings"].to_numpy().tolist()


@pytest.mark.parametrize("most_bytes", [0, 1000, 6000])
def test_a_full_quota_stops_a_workbook_with_its_cause(most_bytes):
    exam = make_exam(shifts=[1])
    saved("earlier", "out.xlsx")
    done = process_with_quota(most_bytes, saved(exam), "-g", "group", "-qo", "out.xlsx")
    (line,) = done.stderr.decode().splitlines()
    assert (done.returncode, line.startswith("Error: Cannot write 'out.xlsx'")) == (1, True)
    assert Path("out.xlsx").read_text() == "earlier"


def test_names_that_look_like_escapes_or_markup_come_back_from_a_workbook():
    exam = make_exam(shifts=[1])
    names = ["_x0041_", "a_x000D_b", "<r>bold</r>", "_x005F_", *item_names(exam)[4:]]
    difscreen.screen(
        exam.set_axis(["group", *names], axis=1), "group", all_items="all.xlsx", items="*"
    )
    # Excel undoes the escapes as it opens the file; openpyxl leaves that to its caller.
    assert list(map(unescape, pd.read_excel("all.xlsx", engine="openpyxl")["item"])) == names


def test_our_sheets_look_the_same_beside_a_committees_own():
    def looks():
        book = openpyxl.load_workbook("out.xlsx")
        sheet = book["Review"]
        cells = [
            (cell.value, cell.data_type, cell.number_format, cell.font.b, cell.fill.fgColor.rgb)
            for row in sheet.rows
            for cell in row
        ]
        words = sheet.data_validations.dataValidation[0].formula1
        widths = [column.width for column in sheet.column_dimensions.values()]
        return book.active.title, sheet.freeze_panes, sheet.auto_filter.ref, words, widths, cells

    screen(EXAM, output="out.xlsx")
    alone, book = looks(), openpyxl.load_workbook("out.xlsx")
    book.create_sheet("Minutes")["A1"] = "=1+1"
    book.save("out.xlsx")
    screen(EXAM, output="out.xlsx")
    assert looks() == alone
    assert openpyxl.load_workbook("out.xlsx")["Minutes"]["A1"].value == "=1+1"
