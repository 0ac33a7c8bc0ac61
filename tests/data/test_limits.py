"""A file past a limit is refused before a library spends the memory on it."""

import re
import struct
import zipfile
from pathlib import Path

import pyreadstat
import pytest
import python_calamine
import rdata

from difscreen.data import limits
from helpers import assert_same, make_exam, refusal, table

EXAM = make_exam()
ODS = """<o:document-content xmlns:o="urn:oasis:names:tc:opendocument:xmlns:office:1.0"
xmlns:t="urn:oasis:names:tc:opendocument:xmlns:table:1.0"><t:table>{}</t:table>
</o:document-content>"""
CELL = '<t:table-cell o:value-type="float" o:value="1" t:number-columns-repeated="{}"/>'
ROW = '<t:table-row t:number-rows-repeated="{}">{}</t:table-row>'


def rewritten(change):
    EXAM.to_excel("whole.xlsx", index=False)
    with zipfile.ZipFile("whole.xlsx") as whole, zipfile.ZipFile("exam.xlsx", "w") as copy:
        for name in whole.namelist():
            copy.writestr(name, change(whole.read(name)) if "sheet1" in name else whole.read(name))
    return "exam.xlsx"


@pytest.mark.parametrize(
    "rows",
    [
        ROW.format(1_000_000, CELL.format(1_000)),
        ROW.format(9, CELL.format(9_000)) + ROW.format(90_000, CELL.format(3)),
    ],
)
def test_repeated_cells_of_an_ods_count(rows, monkeypatch):
    with zipfile.ZipFile("exam.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("content.xml", ODS.format(rows))
    monkeypatch.setattr(python_calamine, "CalamineWorkbook", None)
    assert "limit of 30,000,000 cells" in refusal("exam.ods")


def test_stray_cells_of_an_ods_are_ignored():
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string" office:string-value="{value}"/>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    rows = ["".join(map(cell, row)) for row in [list(EXAM), *EXAM.to_numpy().tolist()]]
    rows[5] += '<table:table-cell table:number-columns-repeated="16000"/>' + cell("far right")
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    body += '<table:table-row table:number-rows-repeated="1000000"><table:table-cell/>'
    body += f"</table:table-row><table:table-row>{cell('far below')}</table:table-row>"
    space = "urn:oasis:names:tc:opendocument:xmlns"
    with zipfile.ZipFile("exam.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f'<office:document-content xmlns:office="{space}:office:1.0" '
            f'xmlns:table="{space}:table:1.0"><table:table table:name="S">{body}</table:table>'
            "</office:document-content>",
        )
    assert_same(table("exam.ods"), table(EXAM))


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [(rb' r="\w+"', b""), (rb' r="[B-Z]\w+"', b""), (rb' r="(\w+)"', rb" r='\1'")],
)
def test_cells_of_an_xlsx_count_however_they_are_placed(pattern, replacement, monkeypatch):
    path = rewritten(lambda xml: re.sub(pattern, replacement, xml))
    monkeypatch.setattr(limits, "MOST_SHEET_CELLS", 401 * 11)
    assert_same(table(path), table(EXAM))
    monkeypatch.setattr(limits, "MOST_SHEET_CELLS", 401 * 11 - 1)
    monkeypatch.setattr(python_calamine.CalamineWorkbook, "get_sheet_by_name", None)
    assert "limit of 4,410 cells" in refusal(path)


def test_the_rows_of_an_r_file_are_counted_before_it_is_parsed(monkeypatch):
    rdata.write_rds("exam.rds", EXAM.astype({"group": "category"}), compression=None)
    data = Path("exam.rds").read_bytes()
    stated = data[: data.rindex(b"row.names") + 9] + struct.pack(
        ">4i", 13, 2, -(2**31), -60_000_000
    )
    Path("exam.rds").write_bytes(stated + struct.pack(">i", 254))
    monkeypatch.setattr(rdata.parser, "parse_data", None)
    assert "limit of 50,000,000 rows" in refusal("exam.rds")


def test_an_spss_file_need_not_state_its_rows(monkeypatch):
    pyreadstat.write_sav(EXAM, "exam.sav", row_compress=True)
    data = bytearray(Path("exam.sav").read_bytes())
    data[80:84] = struct.pack("<i", -1)
    Path("exam.sav").write_bytes(
        data.replace(struct.pack("<2q", 1, 400), struct.pack("<2q", 1, -1))
    )
    assert not pyreadstat.read_sav("exam.sav", metadataonly=True)[1].number_rows
    monkeypatch.setattr(limits, "MOST_ROWS", 400)
    assert_same(table("exam.sav"), table(EXAM))
    monkeypatch.setattr(limits, "MOST_ROWS", 399)
    monkeypatch.setattr("difscreen.data.formats.statistical.frame_table", None)
    assert "limit of 399 rows" in refusal("exam.sav")
