"""The tables give each item's verdict, whether it is scored, and what --item-info adds."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from committee import EXAM, LOOP, review, write_in

from helpers import as_answers, item_names, make_exam, saved, screen

ITEMS = item_names(EXAM)
INFO = pd.DataFrame({"item": ITEMS, "pretest": ["x"] + [""] * 11, "Topic": ["maps", "=sums"] * 6})


def test_the_result_review_and_report_tell_pretest_items_and_carry_further_columns():
    result = screen(EXAM, item_info=INFO, focal="F", report="r.html", **LOOP)
    rows = result.table.set_index("item")
    assert rows.pretest.tolist() == [True] + [False] * 11
    assert rows.Topic.tolist() == INFO.Topic.tolist()
    assert rows.verdict.tolist() == ["firm"] * 2 + ["cleared"] * 10
    assert list(rows)[-1] == "note"
    assert review()[["item", "pretest", "Topic"]].values.tolist() == [
        ["q1", True, "maps"],
        ["q2", False, "=sums"],
    ]
    counts = result.class_counts[["pretest", "items", "firm", "cleared"]]
    assert counts.values.tolist() == [[False, 11, 1, 10], [True, 1, 1, 0]]
    page = Path("r.html").read_text()
    assert "<td>=sums</td>" in page
    assert ", pretest items" in page


def test_a_further_column_is_not_taken_for_the_committees_writing():
    screen(EXAM, item_info=INFO, focal="F", **LOOP)
    write_in("review.xlsx", "q1", decision="keep", Chair="A")
    renamed = INFO.assign(Topic="graphs")
    result = screen(EXAM, item_info=renamed, focal="F", **LOOP)
    assert list(review())[-2:] == ["Topic", "Chair"]
    assert review().Topic.tolist() == ["graphs"] * 2
    assert [each.item for each in result.decisions.all] == ["q1"]

    again = screen(EXAM, item_info=renamed, focal="F", decisions=result.review)
    assert list(again.review) == list(result.review)


@pytest.mark.parametrize("heading", ["Decision", "verdict", "status", "note", "by", "crossing"])
def test_a_further_column_may_be_named_like_one_of_ours(heading):
    info = INFO.assign(**{heading: "drop"})
    for _ in range(2):
        result = screen(EXAM, item_info=info, focal="F", **LOOP)
    assert result.items_to_review(firm=True) == ["q1", "q2"]
    assert not result.decisions.all
    assert (result.table == "drop").all().sum() == (review() == "drop").all().sum() == 1


@pytest.mark.parametrize(("heading", "key"), [("Correct answer", "AB" * 6), ("x", "ABC" * 4)])
def test_a_column_that_is_the_key_is_left_out(heading, key):
    info = INFO.assign(**{heading: list(key), "Key stage": list("AB" * 3 + "BA" * 3)})
    result = screen(saved(as_answers(EXAM, key)), key=key, item_info=info)
    assert heading not in {*result.table, *result.review}
    assert "Key stage" in result.table


def test_an_item_that_one_sitting_lacks_is_not_undecided():
    exam = make_exam((2000, 2000), items=14)
    old = exam.query("group == 'R'").drop(columns=["group", "q13", "q14"])
    new = exam.query("group == 'F'").drop(columns=["group", "q11", "q12"])
    result = screen({"old": old, "new": new}, "sitting", pool=True)
    assert result.table.verdict.tolist() == ["cleared"] * 10 + ["not shared"] * 4
    assert (result.undecided_items, result.meets("undecided")) == ([], False)


def test_no_item_is_counted_as_both_untested_and_flagged():
    exam = EXAM.copy()
    exam.loc[(exam.group == "G") & (exam.index > 100), "q1"] = np.nan
    exam.loc[exam.group == "F", "q5"] = np.nan
    result = screen(exam, min_answers=100, flag_on="ets")
    assert "q1" in result.firm_items
    assert "Too few answers to test 1 item," in result._repr_html_()
    verdicts = result.class_counts[["not_tested", "firm", "tentative", "undecided", "cleared"]]
    assert verdicts.sum(axis=1).tolist() == [12, 12]
