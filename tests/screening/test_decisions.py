"""--decisions: a committee's word is remembered, and never lost."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import difscreen
from helpers import assert_same, cli, make_exam, refusal, saved, screen


def sitting(shifts=(1, -1), sizes=(1500, 1200, 1000), seed=0):
    return make_exam(sizes, items=12, shifts=shifts, seed=seed)


EXAM = sitting()


def decided(*rows, columns="item,decision"):
    return pd.DataFrame([row.split(",") for row in rows], columns=columns.split(","))


def write_in(path, item, **cells):
    """Fill in the item's first row, as a committee would."""
    book = openpyxl.load_workbook(path)
    header, *rows = book["Review"].rows
    names = [cell.value for cell in header]
    row = next(row for row in rows if row[0].value == item)
    for name, value in cells.items():
        if name not in names:
            names.append(name)
            book["Review"].cell(1, len(names), name)
        book["Review"].cell(row[0].row, names.index(name) + 1, value)
    book.save(path)


def review(path="review.xlsx"):
    return pd.read_excel(path, "Review", keep_default_na=False, engine="openpyxl")


def test_the_workbook_opens_on_a_sheet_to_fill_in():
    screen(EXAM, output="review.xlsx")
    book = openpyxl.load_workbook("review.xlsx")
    assert (book.active.title, book.sheetnames[0]) == ("Review", "Flagged items")
    assert [sheet.title for sheet in book if sheet.sheet_view.tabSelected] == ["Review"]
    (words,) = book["Review"].data_validations.dataValidation
    assert words.formula1 == '"keep,drop,revise"'
    assert review()[["item", "verdict", "class", "disadvantages", "decision"]].values.tolist() == [
        ["q1", "firm", "C-", "group = F", ""],
        ["q2", "firm", "C+", "group = R", ""],
    ]


@pytest.mark.parametrize("what", ["flag", "firm", "B", "C", "undecided"])
@pytest.mark.parametrize(("word", "code"), [("keep", 0), ("Drop", 0), ("revise", 3), ("", 3)])
def test_what_is_settled_trips_nothing(what, word, code):
    decisions = saved(decided("q1,keep", f"q2,{word}"), "decided.csv")
    run = cli(saved(EXAM), "-g", "group", "--decisions", decisions, "--fail-on", what)
    assert (run.code, run.err) == (code, "")
    assert pd.read_csv("exam_flagged.csv")["item"].tolist() == ["q1", "q2"]


def test_a_dropped_item_is_a_pretest_item():
    result = screen(
        EXAM, decisions=decided("Q2,drop,F", "q99,drop,", columns="item,decision,focal")
    )
    expected = screen(EXAM, pretest="q2")
    assert_same(result.scores, expected.scores)
    assert_same(result.table.drop(columns=["decision", "comment"]), expected.table)
    assert list(result.table.decision).count("drop") == 2


def kept_then(exam, **options):
    sheet = screen(EXAM).review.assign(decision="keep", comment="fine")
    result = screen(exam, decisions=sheet, **options)
    return result, result.flagged.query("item == 'q1'").iloc[0]


@pytest.mark.parametrize(
    ("exam", "why"),
    [
        (sitting((2, -1)), "has grown"),
        (sitting((-1, -1)), "changed sign"),
        (sitting().replace({"F": "G", "G": "F"}), "was not decided"),
    ],
)
def test_a_kept_flag_opens_again_and_says_why(exam, why):
    result, row = kept_then(exam)
    assert (row.decision, row.comment, why in row.note) == ("", "fine", True)
    assert result.meets("firm") and why in result.review.status[0]


@pytest.mark.parametrize("options", [{}, {"reference": "F", "focal": "R"}])
def test_it_stays_kept_at_the_next_sitting_whoever_is_the_reference(options):
    result, row = kept_then(sitting(seed=1), **options)
    assert (row.decision, row.comment, result.meets("firm")) == ("keep", "fine", False)


@pytest.mark.slow
def test_chance_seldom_opens_a_kept_flag():
    exams = [sitting((0.8,), (800, 800), seed) for seed in range(41)]
    sheets = [screen(exam).review.assign(decision="keep") for exam in exams]
    again = [screen(exam, decisions=sheet) for exam, sheet in zip(exams[1:], sheets, strict=False)]
    assert sum("q1" in result.comparisons[0].reopened for result in again) <= 4


def test_the_reviewed_delta_does_not_creep():
    sheet = screen(EXAM).review.assign(decision="keep")
    for shift in (1.15, 1.3, 1.45, 1.6):
        result = screen(sitting((shift, -1)), decisions=sheet)
        sheet = result.review
    assert result.meets("firm")


def test_a_later_file_wins_and_a_level_has_its_own():
    files = [decided("q1,drop", "q2,keep"), decided("q1,keep")]
    assert screen(EXAM, decisions=files).about.pretest == []
    assert screen(EXAM, decisions=files[::-1]).about.pretest == ["q1"]
    grades = EXAM.assign(grade=np.resize([3, 4], len(EXAM)))
    result = screen(grades, by="grade", decisions=decided("q1,drop,4", columns="item,decision,by"))
    assert [level.about.pretest for level in result.levels.values()] == [[], ["q1"]]


@pytest.mark.parametrize("given_too", [[], ["--decisions", "review.xlsx"]])
def test_a_rerun_with_the_same_output_loses_nothing(given_too):
    command = "-g", "group", "-o", "review.xlsx", *given_too
    assert cli(saved(EXAM), *command).code == 0
    write_in("review.xlsx", "q1", decision="keep", comment="-fine, we think", reviewer="panel B")
    write_in("review.xlsx", "q2", comment="ask the author")
    # In between comes a sitting that flags neither.
    for exam in (EXAM, sitting(()), EXAM):
        run = cli(saved(exam), *command)
        assert run.code == 0, run.err
        assert review()[["item", "decision", "comment", "reviewer"]].sort_values(
            "item"
        ).values.tolist() == [
            ["q1", "keep", "-fine, we think", "panel B"],
            ["q2", "", "ask the author", ""],
        ]
        assert ("did not apply" in " ".join(run.out.split())) == (not given_too)


def test_an_output_that_would_lose_decisions_is_not_replaced():
    screen(EXAM).flagged.assign(decision="keep").to_csv("flagged.csv", index=False)
    assert "would lose" in refusal(EXAM, difscreen.OutputError, output="flagged.csv")
    decided("q1,keep").to_excel("own.xlsx", index=False)
    for path in ("flagged.csv", "own.xlsx"):
        assert "also an input" in refusal(EXAM, difscreen.OutputError, output=path, decisions=path)
        assert screen(EXAM, decisions=Path(path)).flagged.decision[0] == "keep"
    screen(EXAM, output="review.xlsx")
    write_in("review.xlsx", "q1", decision="kept?")
    assert "row 2" in refusal(EXAM, output="review.xlsx")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("item,decision\nq1,keep\nq2,accept\n", "line 3 of 'decided.csv' is 'accept'"),
        ("item,decision\nq1,keep\nq1,drop\n", "contradicts line 2"),
        ("item,decision\n,drop\n", "names no item"),
        ("item,decision,comment\nq1,keep,yes, fine\n", "more fields"),
        ("item,verdict\nq1,keep\n", "needs the columns"),
    ],
)
def test_a_faulty_file_is_refused(text, message):
    assert message in refusal(EXAM, decisions=saved(text, "decided.csv"))


ROWS = st.dictionaries(
    st.tuples(st.sampled_from(["q1", "q2", "q3"]), st.sampled_from(["", "F", "G"])),
    st.sampled_from(["keep", "drop", "revise"]),
    min_size=1,
)


@given(st.lists(ROWS, min_size=1, max_size=3))
def test_the_new_sheet_alone_decides_as_all_the_earlier_files_did(files):
    columns = ["item", "focal", "decision"]
    frames = [
        pd.DataFrame([(*key, word) for key, word in rows.items()], columns=columns)
        for rows in files
    ]
    first = screen(EXAM, decisions=frames)
    second = screen(EXAM, decisions=first.review)
    assert list(second.table.decision) == list(first.table.decision)
    assert len(second.review) == len(first.review)


LOOP = {"decisions": "review.xlsx", "output": "review.xlsx"}


def test_a_drop_is_taken_back_where_it_was_made():
    exam = EXAM.replace({"G": "F"}).assign(copy=lambda frame: frame.group)
    screen(exam, ["group", "copy"], **LOOP)
    write_in("review.xlsx", "q1", decision="drop")
    assert screen(exam, ["group", "copy"], **LOOP).about.pretest == ["q1"]
    write_in("review.xlsx", "q1", decision="keep")
    assert screen(exam, ["group", "copy"], **LOOP).about.pretest == []


def test_a_dropped_items_delta_turns_with_the_reference():
    sheet = screen(EXAM).review.assign(decision="drop")
    turned = screen(EXAM, reference="F", focal="R", decisions=sheet).review
    assert (turned.reviewed_delta * turned.mh_delta)[:2].gt(0).all()


def test_an_erased_decision_leaves_the_flag_open():
    screen(EXAM, decisions=decided("q1,keep", "q2,keep"), output="review.xlsx")
    write_in("review.xlsx", "q1", decision="")
    assert screen(EXAM, **LOOP).meets("firm")


def test_no_kind_of_output_replaces_decisions():
    decided("q1,keep").to_excel("review.xlsx", sheet_name="Review 2025", index=False)
    path = saved(EXAM), "-g", "group"
    for words in ([*path, "--scores"], [*path, "--class-counts"], ["inspect", *path, "-o"]):
        assert "would lose" in cli(*words, "review.xlsx").err
    screen(EXAM, output="review.xlsx")
    assert "keep" in list(review().decision)
    screen(EXAM).flagged.assign(decision="drop").to_csv("own.csv", index=False)
    options = {"output": "own.csv", "decisions": decided("q1,keep", "q2,keep")}
    assert "would lose" in refusal(EXAM, difscreen.OutputError, **options)
