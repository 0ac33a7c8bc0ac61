"""A bank, or many levels, get a report and a screen that a person can read."""

from pathlib import Path

import numpy as np
import openpyxl

from difscreen.output.workbook import workbook
from helpers import cli, make_exam, saved, screen


def test_a_bank_gets_few_charts_and_loses_no_flag():
    exam = make_exam((700, 700), 1100, shifts=[1.2] * 60, gap=0)
    result = screen(exam, report="report.html")
    page = Path("report.html").read_text()
    assert len(result.flagged_items) >= 60
    assert page.count("<svg") == 30 + 2
    for number in range(1, len(result.flagged_items) + 1):
        assert f'id="finding-{number}"' in page


def test_a_bank_lists_its_firm_flags_unless_all_rows_are_asked_for():
    path = saved(make_exam((400, 400), 320, shifts=[1.5], gap=0))
    rows = [cli(path, "-g", "group", *more).out.count("│") for more in ([], ["--show", "all"])]
    assert rows == [1 + 1, 1 + 320]  # with the heading


def test_many_levels_share_one_table():
    exam = make_exam((900, 900), 12, gap=0)
    screen(exam.assign(site=np.arange(len(exam)) % 8), by="site", report="report.html")
    page = Path("report.html").read_text()
    assert all(f"{site}, group = " in page for site in range(8))
    assert page.count("How the analysis was done") == 1


def test_the_late_rows_of_a_long_sheet_hold_what_the_early_ones_do():
    row = ["=1+1", "007", "", "_x0041_", np.nan, np.inf, 0.25, True, None]
    names = [f"c{position}" for position in range(len(row))]
    Path("long.xlsx").write_bytes(b"".join(workbook({"Long": (names, [row] * 10_001)})))
    sheet = openpyxl.load_workbook("long.xlsx")["Long"]
    early, late = ([(cell.value, cell.data_type) for cell in sheet[at]] for at in (2, 10_002))
    assert early == late
    assert late[:2] == [("=1+1", "s"), ("007", "s")]
