"""The ways out besides CSV and the report, and the Python keywords."""

import inspect

import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure

import difscreen
from difscreen.declaration import declarations
from difscreen.options import Options, OutputOptions
from helpers import cli, make_exam, saved, screen

EXAM = make_exam((700, 500, 300), shifts=[1.2]).replace({"F": "=Süd"})


def test_a_workbook_has_every_table_on_its_own_sheet():
    info = saved("item,text\nq1,=1+1 <b>\n", "items.csv")
    result = screen(EXAM, output="out.xlsx", item_info=info)
    book = openpyxl.load_workbook("out.xlsx")
    assert book.sheetnames == ["Flagged items", "All items", "Impact", "Settings"]
    assert all(sheet.freeze_panes == "B2" for sheet in book)
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    first = {name.value: cell for name, cell in zip(*book["Flagged items"][1:2], strict=True)}
    assert [first[name].value for name in ("item", "focal", "text")] == ["q1", "=Süd", "=1+1 <b>"]
    assert first["ets_class"].fill.fgColor != first["item"].fill.fgColor
    sheets = pd.read_excel("out.xlsx", sheet_name=None, engine="openpyxl")
    assert sheets["All items"].mh_delta.tolist() == pytest.approx(result.table.mh_delta.tolist())
    assert sheets["Impact"].points.tolist() == pytest.approx(result.impact.points.tolist())
    assert ["missing", "equate"] in sheets["Settings"].to_numpy().tolist()


def test_a_notebook_shows_a_table_in_which_names_stay_text():
    html = screen(EXAM.rename(columns={"q1": "<script>q"}), items="*")._repr_html_()
    assert (html.count("<tr"), "&lt;script&gt;q" in html, "<script" in html) == (21, True, False)


def test_plots_are_figures():
    result = screen(EXAM)
    for figure in (result.plot(), result.plot("Q1"), result.plot("q1", focal="G")):
        assert isinstance(figure, Figure)
        figure.savefig("figure.png")
    assert len(result.plot("q1", focal="G").axes) < len(result.plot("q1").axes)
    with pytest.raises(difscreen.UsageError, match="no item 'q99'"):
        result.plot("q99")


def test_every_option_is_a_documented_keyword_with_its_declared_default():
    declared = declarations(Options) | declarations(OutputOptions)
    keywords = dict(inspect.signature(difscreen.screen).parameters)
    assert keywords.keys() == {"data", *declared}
    for name in declared.keys() - {"group"}:
        assert (keywords[name].default or None) == (declared[name].default or None), name
        assert f"\n{name}\n" in difscreen.screen.__doc__


def test_the_short_help_fits_about_one_screen():
    text = cli("--help").out
    assert len(text.splitlines()) <= 40
    assert "--roster" in text
    assert "--binning" not in text
