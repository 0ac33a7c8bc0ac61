"""Fixed-width and R files, and the ways in which a format's library can mislead."""

import gzip
import re
import zipfile
from pathlib import Path

import numpy as np
import odf.table
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import rdata
from odf.opendocument import OpenDocumentSpreadsheet
from openpyxl.styles import PatternFill

from difscreen import UsageError
from difscreen.data import limits
from helpers import assert_same, assert_same_deltas, cli, make_exam, refusal, saved, screen, table

EXAM = make_exam()
STRINGS = EXAM.iloc[:, 1:].astype(str).agg("".join, axis=1)
FIELDS = {"columns": "id=1-4,group=5,answers=6-15", "responses": "answers"}


def fixed(strings=STRINGS):
    return "".join(f"{at:04}{EXAM.group[at]}{text}\n" for at, text in strings.items())


def workbook(change=lambda book: None):
    EXAM.to_excel("exam.xlsx", index=False, sheet_name="Data")
    book = openpyxl.load_workbook("exam.xlsx")
    change(book)
    book.save("exam.xlsx")
    return "exam.xlsx"


def rewritten(path, change):
    with zipfile.ZipFile(path) as source, zipfile.ZipFile("other.xlsx", "w") as target:
        for name in source.namelist():
            target.writestr(name, change(source.read(name).decode()))
    return "other.xlsx"


def test_fixed_width_fields_below_other_lines():
    path = saved("&INST\nNI=10\n&END\n" + fixed(), "exam.dat")
    assert_same_deltas(table(path, skip=3, **FIELDS), table(EXAM))
    assert "overlaps" in refusal(path, UsageError, columns="id=1-5,group=5-6")
    assert "longest line has 15" in refusal(path, columns="group=5,answers=20-30", skip=3)


def test_without_the_fields_the_error_shows_a_ruler():
    run = cli(saved(fixed(), "exam.dat"), "-g", "group")
    assert "--columns" in run.err
    assert f"        10        20\n12345678901234567890\n{fixed()[:16]}" in run.err


@pytest.mark.parametrize(
    ("top", "line", "advice"),
    [
        ("", "{id:04} {group} {answers}", "--columns group=6,answers=8-17"),
        (
            "Spring; room 4\n\n",
            "{id:09} {group} {answers}",
            "--skip 2 --columns group=11,answers=13-22",
        ),
        (
            "; test\n&INST\nDIF = group\n&END\nEND LABELS\n",
            "{answers} {group} Kim, {id}",
            "--skip 5 --columns group=12,answers=1-10",
        ),
        ("", "{answers} {id:03}{group}", "--columns group=POSITION,answers=1-10"),
        (
            "&INST\n&END\nEND NAMES\n",
            "{id:04}{group}{answers}",
            "--skip 3 --columns id=1-5,gender=6,answers=7-46",
        ),
    ],
)
def test_the_error_gives_the_positions_that_are_certain(top, line, advice):
    lines = [line.format(id=row, group=EXAM.group[row], answers=STRINGS[row]) for row in EXAM.index]
    assert f"{advice} --responses answers" in refusal(saved(top + "\n".join(lines), "exam.dat"))


@pytest.mark.parametrize("kind", ["sav", "xpt", "dat"])
def test_a_stripped_space_is_still_an_omitted_answer(kind):
    omitted = EXAM.index % 9 == 0
    strings, path = STRINGS.mask(omitted, STRINGS.str[:-1]), f"exam.{kind}"
    if kind == "dat":
        saved(fixed(strings), path)
    else:
        write = pyreadstat.write_sav if kind == "sav" else pyreadstat.write_xport
        write(pd.DataFrame({"group": EXAM.group, "answers": strings}).astype(object), path)
    options = FIELDS if kind == "dat" else {"responses": "answers"}
    assert_same_deltas(table(path, **options), table(EXAM.assign(q10=EXAM.q10.mask(omitted))))


def test_r_files():
    frame = EXAM.astype({"group": "category"})
    rdata.write_rds("exam.rds", frame)
    rdata.write_rda("exam.rda", {"key": pd.DataFrame({"a": [1.0]}), "exam": frame})
    rdata.write_rda("two.rda", {"one": frame[:200], "two": frame})
    for path, options in (("exam.rds", {}), ("exam.rda", {}), ("two.rda", {"sheet": "two"})):
        assert_same(table(path, **options), table(EXAM))
    assert "--sheet" in refusal("two.rda")


def test_open_document():
    # Older pandas writes cells that break the standard.
    book, sheet = OpenDocumentSpreadsheet(), odf.table.Table(name="Data")
    for values in [EXAM.columns, *EXAM.to_numpy()]:
        sheet.addElement(row := odf.table.TableRow())
        for value in values:
            if isinstance(value, str):
                row.addElement(odf.table.TableCell(valuetype="string", stringvalue=value))
            else:
                row.addElement(odf.table.TableCell(valuetype="float", value=value))
    book.spreadsheet.addElement(sheet)
    book.save("exam.ods")
    assert_same(table("exam.ods"), table(EXAM))


def test_lone_quotes_swallow_no_rows():
    notes = ['"' if at in (50, 350) else "" for at in EXAM.index]
    text = EXAM.assign(note=notes).to_csv(index=False, sep="\t", quoting=3)
    assert_same(table(saved(text)), table(EXAM))
    opened = text.replace('\t"\n', '\t"a\n', 1).replace('\t"\n', '\tb"\n')
    assert "would swallow the rows between" in refusal(saved(opened))


def test_one_quoted_note_does_not_strip_every_field():
    omitted = EXAM.index % 9 == 0
    answers = STRINGS.mask(omitted, " " + STRINGS.str[1:])
    note = ['said, "no"' * (at == 3) for at in EXAM.index]
    path = saved(pd.DataFrame({"group": EXAM.group, "answers": answers, "note": note}))
    assert_same_deltas(
        table(path, responses="answers"), table(EXAM.assign(q1=EXAM.q1.mask(omitted)))
    )


def test_chart_tabs_count_and_the_sheet_is_named():
    def tabs(book):
        book.create_chartsheet("Chart", 0).add_chart(openpyxl.chart.BarChart())
        book.copy_worksheet(book["Data"]).delete_rows(100, 200)

    assert_same(table(workbook(tabs), sheet=2), table(EXAM))
    assert "is a chart" in refusal("exam.xlsx", sheet=1)
    assert "sheet Data" in cli("exam.xlsx", "-g", "group", "--sheet", 2).out


@pytest.mark.parametrize("error", ["#N/A", "#NULL!", "#DIV/0!"])
def test_error_cells_are_no_group(error):
    def spoil(book):
        for row in range(2, 42):
            book["Data"].cell(row, 1, error)

    assert_same(table(workbook(spoil)), table(EXAM[40:]))


def test_an_escaped_return_splits_no_group():
    def spoil(book):
        for (cell,) in book["Data"]["A2:A99"]:
            cell.value += "_x000D_"

    assert_same(table(workbook(spoil)), table(EXAM))


def test_a_formula_without_a_value_matters_only_in_a_column_that_is_used():
    assert "without a stored value on row 5" in refusal(
        workbook(lambda book: book["Data"].cell(5, 3, "=1*1"))
    )

    def total(book):
        for row in range(1, 402):
            book["Data"].cell(row, 12, f"=SUM(B{row}:K{row})" if row > 1 else "total")

    assert_same(table(workbook(total)), table(EXAM))


def test_stray_cells_far_away_are_passed_over():
    def stray(book):
        book["Data"]["XFD3"] = "x"
        book["Data"]["ZZ900000"].fill = PatternFill("solid", fgColor="FFFF00")

    assert_same(table(workbook(stray)), table(EXAM))


def test_strict_ooxml():
    def strict(xml):
        return re.sub(
            r"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/",
            r"http://purl.oclc.org/ooxml/\1/",
            xml,
        )

    assert_same(table(rewritten(workbook(), strict)), table(EXAM))


def test_a_column_that_is_not_used_stops_no_run():
    odd = EXAM.assign(
        took=pd.to_timedelta(EXAM.index % 50, "s"),
        when=np.datetime64("2026-01-01", "s") + EXAM.index.to_numpy() * 10**9,
        tags=[[at] for at in EXAM.index],
    )
    odd.to_parquet("exam.parquet")
    dated = EXAM.assign(born=1e9).astype({"group": object})
    pyreadstat.write_dta(dated, "exam.dta", variable_format={"born": "%td"})
    for data in (odd, "exam.parquet", "exam.dta"):
        assert_same(table(data), table(EXAM))


def test_an_encoding_goes_by_its_python_name_in_spss():
    pyreadstat.write_sav(EXAM.astype({"group": object}), "exam.sav")
    assert_same(table("exam.sav", encoding="latin-1"), table(EXAM))


def test_a_damaged_catalog_is_blamed(monkeypatch):
    pyreadstat.write_xport(EXAM.astype({"group": object}), "exam.xpt")
    read = pyreadstat.read_xport
    monkeypatch.setattr(pyreadstat, "read_sas7bdat", lambda _, **given: read("exam.xpt", **given))
    saved(b"damaged", "formats.sas7bcat")
    path = saved(bytes(12) + b"\xc2\xea\x81\x60", "exam.sas7bdat")
    assert "catalog 'formats.sas7bcat' cannot be read" in refusal(path)


def test_too_many_columns_are_refused_before_the_cells_are_read(monkeypatch):
    pyreadstat.write_sav(EXAM.astype({"group": object}), "exam.zsav", compress=True)
    read, calls = pyreadstat.read_sav, []
    monkeypatch.setattr(limits, "MOST_COLUMNS", 5)
    monkeypatch.setattr(
        pyreadstat, "read_sav", lambda path, **given: calls.append(given) or read(path, **given)
    )
    assert "11 columns" in refusal("exam.zsav")
    assert calls == [{"metadataonly": True}]


@pytest.mark.parametrize("line", [b"R,1,0\n", b"\n"])
def test_a_small_gzip_cannot_pass_the_limits(line, monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 100_000)
    Path("exam.gz").write_bytes(gzip.compress(b"group,q1,q2\nF,0,1\n" + line * 1_000_000))
    assert "limit of 100,000 rows" in refusal("exam.gz")


def test_skip_applies_to_delimited_text_too():
    assert screen(saved("group,a\n" + EXAM.to_csv(index=False)), skip=1).items[0] == "q1"


@pytest.mark.parametrize("position", [0, 11])
def test_a_ditto_mark_on_the_last_line_and_a_note_that_ends_in_a_line_break(position):
    exam = EXAM.copy()
    exam.insert(position, "note", ["late\n" if at == 7 else "ok" for at in exam.index])
    before, _, after = exam.to_csv(index=False).rpartition("ok")
    assert_same(table(saved(f'{before}"{after}')), table(EXAM))


def test_a_quote_that_the_last_field_never_closes():
    text = EXAM.assign(note="ok").to_csv(index=False).rstrip().removesuffix("ok")
    assert "line 401 has a quote that is never closed" in refusal(saved(text + '"ok\n'))


def test_two_opening_quotes_swallow_no_row_of_a_narrow_file():
    text = make_exam(items=2).to_csv(index=False).replace("\nR,", '\n"R,', 2)
    assert "line 2 has a quote" in refusal(saved(text))
