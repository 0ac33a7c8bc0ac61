"""Nothing that a person wrote is lost when an output replaces a file."""

import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from committee import EXAM, LOOP, decided, edited, review, sitting, words, write_in
from openpyxl.chart import BarChart, Reference
from openpyxl.comments import Comment
from openpyxl.styles import Font

import difscreen
from difscreen import running
from difscreen.output import files
from helpers import cli, refusal, saved, screen

SCREEN = ["exam.csv", "-g", "group", "-q"]
POWER = ["power", "--items", "6", "--replications", "2", "--jobs", "1", "-q"]


@pytest.fixture(autouse=True)
def _exam(_own_folder):
    saved(EXAM)


def copies():
    return sorted(path.name for path in Path().glob("*.[0-9]*.*") if path.suffix != ".tmp")


def rerun(command, path):
    """Replace a file twice: only the first run keeps a copy. Return what that run said."""
    before, copy = Path(path).read_bytes(), path.replace(".", ".1.")
    first, second = cli(*command), cli(*command)
    assert (first.code, second.code) == (0, 0), first.err + second.err
    assert (copies(), Path(copy).read_bytes()) == ([copy], before)
    assert copy not in second.out + second.err
    return " ".join((first.out + first.err).split())


def add_a_note(book):
    book["Review"]["A2"].comment = Comment("Ask the author.", "panel")


def add_a_link(book):
    book["All items"]["A2"].hyperlink = "minutes.docx"


def rename_the_tab(book):
    book["Review"].title = "Spring"


def remove_the_tab(book):
    del book["Review"]


@pytest.mark.parametrize("edit", [add_a_note, add_a_link, rename_the_tab, remove_the_tab])
def test_a_workbook_that_a_person_has_saved_is_kept_once(edit):
    command = [*SCREEN, "-o", "review.xlsx"]
    assert cli(*command).err == cli(*command).err == ""
    with edited("review.xlsx") as book:
        edit(book)
    assert "kept as review.1.xlsx" in rerun(command, "review.xlsx")


@pytest.mark.parametrize("touched", [True, False])
@pytest.mark.parametrize(
    "command",
    [[*SCREEN, "--scores"], [*SCREEN, "--class-counts"], ["inspect", "exam.csv", "-o"]],
    ids=str,
)
def test_no_other_kind_of_workbook_takes_the_place_of_decisions(command, touched):
    screen(EXAM, decisions=decided("q1,keep"), output="review.xlsx")
    if touched:
        write_in("review.xlsx", "q2", decision="drop")
    assert "kept as review.1.xlsx" in rerun([*command, "review.xlsx"], "review.xlsx")


@pytest.mark.parametrize(
    ("command", "path"),
    [
        ([*SCREEN], "exam_flagged.csv"),
        ([*SCREEN, "--json", "out.txt"], "out.txt"),
        ([*SCREEN, "--output-dir", "."], "summary.csv"),
        ([*SCREEN, "--output-dir", ".", "--class-counts", "out.csv"], "out.csv"),
        (["inspect", "exam.csv", "-o", "out.csv"], "out.csv"),
    ],
    ids=str,
)
def test_a_csv_with_decisions_is_kept(command, path):
    saved(decided("q1,keep"), path)
    assert f"kept as {path.replace('.', '.1.')}" in rerun(command, path)


@pytest.mark.parametrize("command", [["simulate", "-q"], POWER], ids=str)
def test_a_simulation_keeps_it_too(command):
    saved(decided("q1,keep"), "out.csv")
    assert "kept as out.1.csv" in rerun([*command, "-o", "out.csv"], "out.csv")


@pytest.mark.parametrize(
    ("typed", "saved_as"),
    [
        ({"decision": "keep"}, {}),
        ({"Decision": "keep?"}, {"sep": ";", "encoding": "utf-8-sig"}),
        ({"Verdict": "unfair"}, {"sep": "\t", "encoding": "utf-16"}),
        ({"comment": "süß"}, {"encoding": "cp1252"}),
        ({"note": "drop"}, {}),
    ],
    ids=str,
)
def test_a_result_in_which_someone_has_typed_is_kept(typed, saved_as):
    screen(EXAM).flagged.assign(**typed).to_csv("exam_flagged.csv", index=False, **saved_as)
    rerun(SCREEN, "exam_flagged.csv")


def test_a_result_that_only_repeats_the_decisions_is_not_kept():
    options = {"decisions": decided("q1,keep", "q2,drop"), "output": "out.csv"}
    for exam in (EXAM, EXAM, EXAM[100:]):
        assert screen(exam, **options).notices == []
    pd.read_csv("out.csv").replace("drop", "keep").to_csv("out.csv", index=False)
    (notice,) = screen(EXAM, **options).notices
    assert (copies(), "out.1.csv" in notice) == (["out.1.csv"], True)


def test_a_workbook_with_a_password_is_kept(shared):
    saved((shared / "awkward/0.5/locked.xlsx").read_bytes(), "review.xlsx")
    assert "has a password" in refusal(EXAM, **LOOP)
    assert "review.1.xlsx" in rerun([*SCREEN, "-o", "review.xlsx"], "review.xlsx")


@pytest.mark.parametrize("start", [b"PK\x03\x04", b"\xd0\xcf\x11\xe0"])
def test_a_workbook_that_cannot_be_read_is_kept(start):
    saved(start + bytes(600), "review.xlsx")
    rerun([*SCREEN, "-o", "review.xlsx"], "review.xlsx")


def test_a_change_that_leaves_the_seal_in_place_is_seen():
    screen(EXAM, output="review.xlsx")
    with zipfile.ZipFile("review.xlsx", "a") as archive:
        archive.writestr("customXml/item1.xml", "<minutes/>")
    rerun([*SCREEN, "-o", "review.xlsx"], "review.xlsx")


def test_the_latest_copy_has_the_highest_number():
    saved("someone's", "out.7.csv")
    saved(decided("q1,keep"), "out.csv")
    assert "out.8.csv" in difscreen.inspect(EXAM, output="out.csv").warnings[0]
    assert Path("out.7.csv").read_text() == "someone's"


def save_before(monkeypatch, module, step):
    """Have the committee save a decision just before this step of the run."""
    original = getattr(module, step)

    def after_a_save(*arguments):
        write_in("review.xlsx", "q1", decision="drop")
        return original(*arguments)

    monkeypatch.setattr(module, step, after_a_save)


def test_a_save_during_the_run_is_carried_over(monkeypatch):
    screen(EXAM, decisions=decided("q1,keep"), output="review.xlsx")
    save_before(monkeypatch, running, "analyse")
    assert "saved during the run" in screen(EXAM, **LOOP).notices[0]
    assert words() == [["q1", "drop"]]


def test_a_save_at_the_last_moment_is_kept(monkeypatch):
    screen(EXAM, **LOOP)
    save_before(monkeypatch, files, "_replace_together")
    assert "review.1.xlsx" in screen(EXAM, **LOOP).notices[0]
    assert words("review.1.xlsx") == [["q1", "drop"]]


def test_the_committees_own_sheets_stay_in_the_workbook():
    screen(EXAM, **LOOP)
    with edited("review.xlsx") as book:
        minutes = book.create_sheet("Minutes", 0)
        minutes.append(["Present", 4, "=B1+1", "=not a formula"])
        minutes["D1"].data_type = "s"
        minutes["A1"].font, minutes["A1"].comment = Font(bold=True), Comment("Two came late.", "")
        minutes["B1"].hyperlink = "minutes.docx"
        minutes.merge_cells("A3:C3")
        minutes.sheet_view.tabSelected = True
        chart = BarChart()
        chart.add_data(Reference(minutes, 2, 1))
        book.create_chartsheet("Chart").add_chart(chart)
        book.create_sheet("Steps").append(["Write to the author."])
        book.create_sheet("Sums")["A1"] = "=COUNTA(Review!A:A)"
    for exam in (EXAM, sitting(seed=2)):
        screen(exam, **LOOP)
        book = openpyxl.load_workbook("review.xlsx")
        assert book.sheetnames[4:] == ["Review", "Minutes", "Chart", "Steps", "Sums"]
        a, b, c, d = book["Minutes"][1]
        assert (a.font.b, a.comment.text, b.hyperlink.target) == (
            True,
            "Two came late.",
            "minutes.docx",
        )
        assert (c.value, c.data_type, d.data_type) == ("=B1+1", "f", "s")
        assert str(book["Minutes"].merged_cells) == "A3:C3"
        assert [each.title for each in book.worksheets if each.sheet_view.tabSelected] == ["Review"]
    assert copies() == ["review.1.xlsx"]

    screen(EXAM.assign(q12=EXAM.q11 + EXAM.q12), **LOOP)  # which needs the title Steps
    assert review(sheet="Steps (committee)").columns[0] == "Write to the author."


def test_a_foreign_workbooks_sheets_do_not_pass_into_the_result():
    EXAM.to_excel("review.xlsx", sheet_name="Pupils")
    rerun([*SCREEN, "-o", "review.xlsx"], "review.xlsx")
    assert "Pupils" not in openpyxl.load_workbook("review.xlsx").sheetnames


@pytest.mark.parametrize("title", ["Review 2025", "Spring", "review"])
def test_a_renamed_tab_still_decides(title):
    screen(EXAM, **LOOP)
    write_in("review.xlsx", "q1", decision="drop")
    with edited("review.xlsx") as book:
        book["Review"].title = "between"  # openpyxl takes review for the same title
        book["between"].title = title
    for _ in range(2):
        assert screen(EXAM, **LOOP).about.pretest == ["q1"]
    assert words() == [["q1", "drop"]]


@pytest.mark.parametrize("sheet", ["Review Copy", "Flagged items"])
def test_decisions_on_another_sheet_are_kept_and_pointed_out(sheet):
    screen(EXAM, **LOOP)
    with edited("review.xlsx") as book:
        book.copy_worksheet(book["Review"])
    write_in("review.xlsx", "q1", sheet, decision="drop")
    said = rerun([*SCREEN, "--decisions", "review.xlsx", "-o", "review.xlsx"], "review.xlsx")
    assert f"what {sheet} says of q1 was not applied" in said
    assert "Review Copy" in openpyxl.load_workbook("review.xlsx").sheetnames
