"""Summary rows, thousands separators, numbered parts and decimal commas."""

import numpy as np
import pandas as pd
import pytest

import difscreen
from helpers import (
    assert_same,
    assert_same_deltas,
    item_names,
    make_exam,
    refusal,
    saved,
    screen,
    table,
)

EXAM = make_exam(shifts=[1]).assign(age=lambda exam: 18 + exam.index % 50)
EXAM.insert(0, "id", [f"P{number}" for number in EXAM.index])
ITEMS = item_names(EXAM)
SUMMARIES = {
    "total": {"id": "Total:", **EXAM[[*ITEMS, "age"]].sum()},
    "no label": dict(EXAM[[*ITEMS, "age"]].sum()),
    "mean as a group": {"group": "Mean", **EXAM[[*ITEMS, "age"]].mean()},
    "points possible": {"id": "Points possible", "age": 30, **dict.fromkeys(ITEMS, 1)},
}


@pytest.mark.parametrize("on_top", [False, True])
@pytest.mark.parametrize("kind", SUMMARIES)
def test_a_summary_row_is_no_examinee_under_any_option(kind, on_top):
    parts = [EXAM, pd.DataFrame([SUMMARIES[kind]], columns=EXAM.columns)]
    path = saved(pd.concat(parts[::-1] if on_top else parts))
    result = screen(path, continuous="age", id="id")
    assert_same(result.table, table(EXAM, continuous="age", id="id"))
    assert result.scores.id.tolist() == EXAM.id.tolist()
    assert f"line {2 if on_top else 402}," in result.notices[0]
    assert (difscreen.inspect(path).items, difscreen.inspect(path).warnings) == (ITEMS, [])


def test_people_and_answers_that_look_like_a_summary_stay():
    exam = EXAM.assign(id=["Max", *EXAM.id[1:]])
    exam.insert(1, "health", np.resize(["Average", "Good"], len(exam)))
    exam.loc[399, ITEMS] = 99
    assert screen(saved(exam), na=99, missing="wrong").table.n_ref[0] == 240
    assert screen(saved(exam), na=99, missing="wrong").table.n_focal[0] == 160


def test_a_point_marks_thousands_in_a_file_with_decimal_commas():
    plain = EXAM.assign(income=600 + 10 * EXAM.index, gpa=EXAM.index % 30 / 10)
    grouped = plain.assign(income=[f"{value:,}".replace(",", ".") for value in plain.income])
    result = screen(saved(grouped, sep=";", decimal=","), None, continuous="income")
    assert_same(result.table, table(plain, None, continuous="income"))
    assert "as the file has decimal commas" in result.notices[0]
    assert "thousands or decimals" in refusal(saved(grouped), group=None, continuous="income")


def test_three_decimals_are_no_thousands_elsewhere():
    exam = EXAM.assign(w=[f"{1 + number / 500:.3f}" for number in EXAM.index])
    assert not screen(saved(exam), weights="w").notices


@pytest.mark.parametrize("top", [1, 2])
def test_a_header_may_number_two_parts_of_each_task(top):
    exam = make_exam(top=top)
    header = "group," + ",".join(f"Task {task}," for task in range(5)) + "\n" + ",1,2" * 5 + "\n"
    assert_same_deltas(table(saved(header + exam.to_csv(index=False, header=False))), table(exam))


@pytest.mark.parametrize(
    "rules", ["low=0, mid=0,5, top=1", "low=0,mid=0,5,top=1", "low=0,top=1,mid=0,5"]
)
def test_a_score_may_have_a_decimal_comma(rules):
    exam = make_exam(top=2)
    words = exam.replace({0: "low", 1: "mid", 2: "top"})
    assert_same(table(words, recode=f"q*:{rules}"), table(exam.replace({1: 0.5, 2: 1})))


def test_a_comma_between_numbers_still_begins_a_rule():
    exam = make_exam(top=2)
    assert_same(table(exam, recode="q*:0=0,1,2=1"), table(exam.replace(2, 1)))


@pytest.mark.parametrize("row", [0, 399])
@pytest.mark.parametrize("name", ["Sum", "Mean"])
def test_an_examinee_may_be_called_as_a_statistic_is(name, row):
    result = screen(saved(EXAM.assign(id=EXAM.id.mask(EXAM.index == row, name))))
    assert_same(result.table, table(EXAM))
    assert result.notices == []


def test_a_row_of_sums_called_sum_is_left_out():
    sums = pd.DataFrame([{"id": "Sum", "group": "R", **EXAM[[*ITEMS, "age"]].sum()}])
    assert_same(table(saved(pd.concat([EXAM, sums]))), table(EXAM))
