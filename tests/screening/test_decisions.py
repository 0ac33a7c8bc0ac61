"""--decisions: a committee's word is remembered, and means one thing."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from committee import EXAM, LOOP, decided, edited, review, sitting, words, write_in
from hypothesis import given
from hypothesis import strategies as st

import difscreen
from helpers import ROOT, SAMPLES, assert_same, cli, refusal, saved, screen


def test_the_workbook_opens_on_a_sheet_to_fill_in():
    screen(EXAM, output="review.xlsx")
    book = openpyxl.load_workbook("review.xlsx")
    assert (book.active.title, book.sheetnames[0]) == ("Review", "Flagged items")
    assert [sheet.title for sheet in book if sheet.sheet_view.tabSelected] == ["Review"]
    (choices,) = book["Review"].data_validations.dataValidation
    assert choices.formula1 == '"keep,drop,revise"'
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
    # The adjusted score alone stays on the scale of the test as it was sat.
    assert_same(result.scores.drop(columns="adjusted"), expected.scores.drop(columns="adjusted"))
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
    assert (row.decision, row.comment, "q1" in result.items_to_review(firm=True)) == (
        "keep",
        "fine",
        False,
    )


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


def test_only_a_review_workbook_can_be_both_input_and_output():
    screen(EXAM).flagged.assign(decision="keep").to_csv("flagged.csv", index=False)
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


@pytest.mark.parametrize("earlier", [[], ["q1,drop"]])
def test_a_drop_is_taken_back_where_it_was_made(earlier):
    exam = EXAM.replace({"G": "F"}).assign(copy=lambda frame: frame.group)
    screen(exam, ["group", "copy"], decisions=decided(*earlier), output="review.xlsx")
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


def test_an_edit_wins_wherever_its_row_stands():
    for row, word in ((0, "revise"), (0, "drop"), (-1, "revise"), (-1, "drop")):
        sheet = screen(EXAM, decisions=decided("q1,keep")).review.query("item == 'q1'").copy()
        assert list(sheet.status) == ["decided", "kept before"]
        sheet.loc[sheet.index[row], "decision"] = word
        result = screen(EXAM, decisions=sheet)
        assert result.flagged.decision[0] == word
        assert set(result.review.query("item == 'q1'").decision) == {word}


@given(st.lists(ROWS, min_size=1, max_size=3), st.integers(0, 99))
def test_any_order_of_the_rows_gives_the_same_decisions(files, seed):
    frames = [
        decided(
            *(",".join((*key, word)) for key, word in rows.items()), columns="item,focal,decision"
        )
        for rows in files
    ]
    sheet = screen(EXAM, decisions=frames).review
    shuffled = sheet.sample(frac=1, random_state=seed)
    first, second = screen(EXAM, decisions=sheet), screen(EXAM, decisions=shuffled)
    assert list(first.table.decision) == list(second.table.decision)
    assert_same(first.review, second.review)


def test_superseded_decisions_leave_review_and_stay_on_record():
    columns = "item,decision,comment"
    files = [
        decided("q5,keep,at first", columns=columns),
        decided("q5,drop,later", columns=columns),
    ]
    screen(EXAM, decisions=files, output="review.xlsx")
    with edited("review.xlsx") as book:
        book["Review"].move_range("A4:Z4", rows=3)
        book["Review"].move_range("A2:Z2", rows=9)
    for _ in range(2):
        assert screen(EXAM, **LOOP).about.pretest == ["q5"]
        assert words() == [["q5", "drop"]]
        assert review(sheet="Superseded")[["item", "decision", "comment"]].values.tolist() == [
            ["q5", "keep", "at first"]
        ]


def test_a_level_takes_back_a_drop_for_all_levels():
    grades = EXAM.assign(grade=np.resize([3, 4], len(EXAM)))
    screen(grades, by="grade", decisions=decided("q1,drop"), output="review.xlsx")
    write_in("review.xlsx", "q1", decision="keep")
    for _ in range(2):
        result = screen(grades, by="grade", **LOOP)
        assert [level.about.pretest for level in result.levels.values()] == [[], ["q1"]]


def test_a_workbook_of_0_5_0_opens_with_every_decision():
    Path("review.xlsx").write_bytes((ROOT / "tests/output/format_1/review_0.5.0.xlsx").read_bytes())
    for _ in range(2):
        result = screen(SAMPLES / "licence_2025.csv", ["gender", "language"], **LOOP)
        assert result.about.pretest == ["Q05", "Q08"]
        assert words() == [
            ["Q05", "drop"],
            ["Q08", "drop"],
            ["Q21", "keep"],
            ["Q21", "revise"],  # which still stands for the other comparisons
            ["Q30", "keep"],
            ["Q77", "keep"],
        ]
        assert words(sheet="Superseded") == [
            ["Q05", "keep"],
            ["Q08", "keep"],
            ["Q21", "drop"],
            ["Q30", "drop"],
        ]
        kept = review().query("item == 'Q21'").iloc[0]
        assert (kept.comment, kept.Panel, kept.text) == ("in the syllabus", "B", "Wording 21")
        assert float(kept.reviewed_se) == pytest.approx(kept.mh_delta_se, rel=0.05)
        assert (
            openpyxl.load_workbook("review.xlsx")["Minutes"]["A1"].value == "The panel met twice."
        )
    assert [path.name for path in Path().glob("review.*.xlsx")] == ["review.1.xlsx"]


def test_a_drop_in_a_workbook_of_0_5_0_survives_sorting():
    book = openpyxl.load_workbook(ROOT / "tests/output/format_1/review_0.5.0.xlsx")
    rows = list(book["Review"].values)[1:]
    book["Review"].delete_rows(2, len(rows))
    for row in reversed(rows):
        book["Review"].append(row)
    book.save("review.xlsx")
    result = screen(SAMPLES / "licence_2025.csv", ["gender", "language"], decisions="review.xlsx")
    assert {"Q05", "Q08"} <= set(result.about.pretest)
    assert "own higher rows on Q30" in result.notices[0]


def quietly(*options, exam=EXAM):
    """What a run under --quiet says, on one line."""
    run = cli(saved(exam), "-g", "group", "-q", *options)
    assert (run.code, run.out) == (0, ""), run.err
    return " ".join(run.err.split())


@pytest.mark.parametrize("named_first", [[], ["--decisions", "review.xlsx"]])
def test_an_older_file_does_not_undo_an_edit_in_silence(named_first):
    old = "--decisions", saved(decided("q1,keep"), "old.csv"), "-o", "review.xlsx"
    assert quietly(*old) == quietly(*old) == ""
    write_in("review.xlsx", "q1", decision="drop")
    assert "old.csv overrules review.xlsx on q1 (drop to keep)" in quietly(*named_first, *old)
    assert words(sheet="Superseded") == [["q1", "drop"]]


def worded(order):
    """The exam with its questions in another order, and a sheet with their wordings."""
    names = [f"q{number}" for number in range(1, 13)]
    exam = EXAM[["group", *(names[at] for at in order)]].set_axis(["group", *names], axis=1)
    return exam, pd.DataFrame({"item": names, "text": [f"What is {at} + 1?" for at in order]})


@given(st.permutations(range(12)))
def test_a_decision_follows_the_wording(order):
    exam, info = worded(range(12))
    sheet = screen(exam, item_info=info, decisions=decided("q7,drop", "q1,keep")).review
    exam, info = worded(order)
    result = screen(exam, item_info=info, decisions=sheet)
    dropped, kept = (f"q{order.index(at) + 1}" for at in (6, 0))
    assert result.about.pretest == [dropped]
    assert set(result.table.query("decision == 'keep'")["item"]) == {kept}
    assert set(result.review.query("decision != ''")["item"]) == {dropped, kept}


def test_a_row_typed_without_its_wording_has_that_of_its_workbook():
    exam, info = worded(range(12))
    screen(exam, item_info=info, **LOOP)
    write_in("review.xlsx", "q7", decision="drop")
    exam, info = worded(range(11, -1, -1))
    assert screen(exam, item_info=info, **LOOP).about.pretest == ["q6"]


def test_a_decision_waits_while_its_wording_is_not_in_the_exam():
    exam, info = worded(range(12))
    screen(exam, item_info=info, decisions=decided("q7,drop"), output="review.xlsx")
    other = saved(info.replace("What is 6 + 1?", "A new question"), "items.csv")
    said = quietly("--item-info", other, "--decisions", "review.xlsx", "-o", "review.xlsx")
    assert "Decided on another wording: q7" in said
    assert screen(exam, item_info=other, **LOOP).about.pretest == []
    assert screen(exam, item_info=info, **LOOP).about.pretest == ["q7"]


def test_items_that_share_a_wording_go_by_their_names():
    info = worded(range(12))[1].assign(text="Choose the best answer.")
    sheet = screen(EXAM, item_info=info, decisions=decided("q7,drop")).review
    assert screen(EXAM, item_info=info, decisions=sheet[2:]).about.pretest == ["q7"]


def test_the_questions_of_an_export_go_by_their_wording():
    def export(order):
        columns = {"group": EXAM.group}
        for at in order:
            columns[f"Why is {at} so?"] = "so"
            columns[f"Why is {at} so? [Score]"] = EXAM[f"q{at}"].map("{:.2f} / 1".format)
        return saved(pd.DataFrame(columns))

    screen(export(range(1, 13)), **LOOP)
    write_in("review.xlsx", "Q1", decision="drop")
    assert screen(export(range(12, 0, -1)), **LOOP).about.pretest == ["Q12"]


@pytest.mark.parametrize("column", [2, 11, 20])
@pytest.mark.parametrize(
    "heading", ["By", "Decision", "Comment", "Verdict", "Status", "Text", "Focal"]
)
def test_an_added_column_cancels_no_decision(heading, column):
    screen(EXAM, **LOOP)
    write_in("review.xlsx", "q1", decision="drop", comment="an idiom")
    with edited("review.xlsx") as book:
        book["Review"].insert_cols(column)
        book["Review"].cell(1, column, heading)
        book["Review"].cell(2, column, "panel B")
    assert screen(EXAM, **LOOP).about.pretest == ["q1"]
    row = review().set_index("item").loc["q1"]
    assert (row.decision, row.comment, row[heading]) == ("drop", "an idiom", "panel B")


@pytest.mark.parametrize(("heading", "column"), [("by", 20), ("decision", 2), ("decision", 20)])
def test_nor_does_one_in_our_own_spelling(heading, column):
    screen(EXAM, decisions=decided("q1,drop"), output="review.xlsx")
    with edited("review.xlsx") as book:
        book["Review"].insert_cols(column)
        for row, text in enumerate([heading, "panel B"], 1):
            book["Review"].cell(row, column, text)
    assert screen(EXAM, **LOOP).about.pretest == ["q1"]
    assert "panel B" in list(review()[f"{heading} (added)"])


def test_by_in_a_file_made_by_hand_says_who_decided():
    result = screen(EXAM, decisions=decided("q1,drop,panel B", columns="Item,Decision,By"))
    assert result.about.pretest == ["q1"]


def test_a_decision_without_effect_is_reported_unless_it_is_a_banks():
    def said(*rows, columns="item,decision", options=(), exam=EXAM):
        path = saved(decided(*rows, columns=columns), "d.csv")
        return quietly("--decisions", path, *options, exam=exam)

    assert "Not in this exam: q77" in said("q1,keep", "q77,drop")
    assert said(*(f"q{number},keep" for number in range(1, 100))) == ""
    assert "only under --by" in said("q1,drop,4", columns="item,decision,by")
    grades = EXAM.assign(grade=np.resize([3, 4], len(EXAM)))
    by_grade = {"columns": "item,decision,by", "options": ["--by", "grade"], "exam": grades}
    assert "No level of --by is called 5" in said("q1,drop,5", **by_grade)


def test_decisions_come_in_the_encoding_of_the_exam():
    exam = saved(EXAM.rename(columns={"q1": "řeč"}).to_csv(index=False).encode("cp1250"))
    path = saved("item,decision\nřeč,drop\n".encode("cp1250"), "d.csv")
    assert screen(exam, encoding="cp1250", items="*", decisions=path).about.pretest == ["řeč"]


def test_a_workbook_saved_as_ods_is_read():
    screen(EXAM, decisions=decided("q1,drop"), output="review.xlsx")
    with pd.ExcelWriter("review.ods") as book:
        for title, sheet in pd.read_excel("review.xlsx", None, engine="openpyxl").items():
            sheet.to_excel(book, sheet_name=title, index=False)
    assert screen(EXAM, decisions="review.ods").about.pretest == ["q1"]


def test_a_kept_flag_opens_on_the_ses_of_both_deltas():
    now = screen(EXAM).flagged.iloc[0]
    reviewed = now.mh_delta + 4 * now.mh_delta_se
    for times, word in ((1, ""), (3, "keep")):  # z = 4 / √2, and 4 / √10
        row = f"q1,keep,{reviewed},{times * now.mh_delta_se}"
        sheet = decided(row, columns="item,decision,mh_delta,mh_delta_se")
        for _ in range(2):
            result = screen(EXAM, decisions=sheet)
            assert result.flagged.decision[0] == word
            sheet = result.review


def test_a_row_to_revise_is_not_shown_as_decided():
    sheet = screen(EXAM, decisions=decided("q1,keep", "q2,revise")).review
    assert sheet[["item", "status"]][:2].values.tolist() == [["q2", "to revise"], ["q1", "decided"]]


def test_a_decision_on_a_measurement_outlives_its_thirds():
    def run(oldest, **options):
        age = np.random.default_rng(0).uniform(0, oldest / 3, len(EXAM))
        exam = EXAM.assign(age=age + oldest * (EXAM.group == "F")).drop(columns="group")
        return screen(exam, None, continuous="age", **options)

    sheet = run(30).review.assign(decision="keep")
    result = run(60, decisions=sheet)
    assert (result.meets("firm"), len(result.review)) == (False, len(sheet))


@pytest.mark.parametrize(("unscored", "code"), [("q2", 0), ("q3", 3)])
def test_an_unscored_item_to_revise_passes_the_gate(unscored, code):
    decisions = saved(decided("q1,keep", "q2,revise"), "decided.csv")
    options = "--decisions", decisions, "--pretest", unscored, "--fail-on", "firm"
    run = cli(saved(EXAM), "-g", "group", *options)
    assert run.code == code
    assert "Open      To revise: q2.\nDecided   Kept: q1.\n" in run.out
