"""--long: a row for each response."""

import numpy as np
import pandas as pd
import pytest

import difscreen
from difscreen import DataError, UsageError
from difscreen.data.formats import delimited, text
from difscreen.data.loading import as_inputs, read_and_arrange
from difscreen.options import Options
from helpers import (
    assert_same,
    assert_same_deltas,
    make_exam,
    refusal,
    saved,
    screen,
    table,
    with_gaps,
)

EXAM = make_exam(items=6, shifts=[1])
LONG = EXAM.reset_index(names="who").melt(["who", "group"], var_name="item", value_name="score")


@pytest.mark.parametrize("order", ["who", "item"])
def test_a_long_file_whose_ids_grow_longer_and_vary_in_spaces(order, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 500)
    monkeypatch.setattr(delimited, "_BYTES_PER_COLUMN", 1)
    long = LONG.sort_values(order, kind="stable")
    who = long.who.map(lambda number: "p" * (number // 12) + str(number))
    path = saved(long.assign(who=who.mask(long["item"] == "q3", who + " ")))
    assert_same(table(path, long="who,item,score"), table(EXAM))


def test_a_long_file_may_lack_rows():
    expected = table(EXAM.assign(q2=EXAM.q2.mask(EXAM.index < 30)))
    long = LONG[(LONG["item"] != "q2") | (LONG.who >= 30)]
    assert_same(table(saved(long), long="who,item,score"), expected)


@pytest.mark.parametrize("attempt", [None, "first", "last"])
def test_a_long_file_of_a_bank_is_read_as_its_wide_form(attempt):
    exam = make_exam(items=130, shifts=[1])
    unseen = np.random.default_rng(0).random(exam.shape).argsort(1) >= 5
    wide = exam.mask(unseen & (exam.columns != "group")).copy()
    long = wide.reset_index(names="who").melt(["who", "group"], var_name="item", value_name="score")
    long = long.dropna()
    if attempt:
        others = long[::20].assign(score=1 - long.score[::20])
        long = pd.concat([long, others] if attempt == "first" else [others, long])
    read = table(saved(long), long="who,item,score", attempt=attempt).set_index("item")
    expected = table(wide).set_index("item")
    figures = ["n_ref", "n_focal", "mean_ref", "mean_focal"]
    pd.testing.assert_frame_equal(read[figures], expected[figures], check_like=True)


@pytest.mark.parametrize(
    ("long", "message"),
    [
        (pd.concat([LONG, LONG[3:4]]), "One examinee answers 'q1' twice, on line 5 and line 2402"),
        (LONG.assign(group=LONG.group.mask(LONG.index == 400, "X")), "two values of 'group'"),
        (
            LONG.assign(score=LONG.score.astype(str).mask(LONG.index == 900, "?")),
            "'q3' has '.' on line 902",
        ),
    ],
)
def test_faults_of_a_long_file(long, message):
    with pytest.raises(DataError, match=message):
        table(saved(long), long="who,item,score")


def as_long(exam):
    rows = exam.reset_index(names="id").melt(["id", "group"], var_name="item", value_name="score")
    return rows.sort_values("id", kind="stable")


def test_each_examinee_has_an_order_of_their_own():
    exam, rng = make_exam(), np.random.default_rng(0)
    rows = as_long(exam).assign(turn=lambda own: rng.random(len(own))).sort_values(["id", "turn"])
    late = (rows.groupby("id").cumcount() >= 7) & (rows.id % 3 == 0)
    unreached, wrong = (rows.assign(score=rows.score.mask(late, one)) for one in (np.nan, 0))
    long = {"long": "id,item,score"}
    assert_same_deltas(table(unreached, **long, not_reached="wrong"), table(wrong, **long))


def test_waves_of_the_same_people():
    exam = make_exam((200, 200)).sort_values("group", ignore_index=True)
    rows = as_long(exam).assign(wave=lambda own: own.id % 2, id=lambda own: own.id // 2)
    assert_same_deltas(table(rows, long="id+wave,item,score"), table(exam))


def test_marks_in_two_columns_are_joined_and_the_later_one_wins():
    exam = make_exam(shifts=[1])
    long = exam.reset_index(names="id").melt(["id", "group"], var_name="item", value_name="mark")
    by_hand = long.mark.where(long.index % 7 == 0)
    for automatic in (long.mark.mask(by_hand.notna()), long.mark.mask(by_hand.notna(), 0)):
        split = long.drop(columns="mark").assign(manual_score=by_hand, auto_score=automatic)
        assert "--long id,item,auto_score+manual_score" in refusal(split)
        assert_same_deltas(table(split, long="id,item,auto_score+manual_score"), table(exam))


def test_a_maximum_or_a_total_is_no_second_column_of_marks():
    exam = with_gaps(make_exam(), R=0.05)
    long = exam.reset_index(names="id").melt(["id", "group"], var_name="item", value_name="score")
    result = screen(long.assign(max_score=1, test_score=long.id % 9), long="id,item,score")
    assert result.warnings == []
    assert "three different" in refusal(long, UsageError, long="id,ID,score")


def test_inspect_and_screen_agree_on_the_levels_of_a_long_file():
    both = pd.concat([LONG.assign(year=2025), LONG.assign(year=2026)])
    options = {"long": "who,item,score", "by": "year"}
    found = difscreen.inspect(both, "group", **options)
    assert (found.items, found.warnings) == (screen(both, **options).items, [])
    assert found.proposals.examinees == 2 * len(EXAM)


def test_the_schools_of_pooled_long_files_are_still_found():
    rng = np.random.default_rng(0)
    school = np.arange(1200) // 30
    logits = rng.normal(size=(1200, 1)) + rng.normal(size=(40, 12))[school]
    exam = pd.DataFrame(1 * (rng.logistic(size=logits.shape) < logits)).add_prefix("q")
    exam = exam.assign(group=np.where(school % 2, "F", "R"), school=school)
    long = exam.reset_index(names="id").melt(["id", "group", "school"])
    halves = [long[long.id < 600], long[long.id >= 600]]
    assert screen(halves, long="id,variable,value", pool=True).source.cluster == "school"


@pytest.mark.parametrize("readings", [1, 2])
def test_the_counts_of_a_banks_columns_are_those_of_their_cells(readings):
    rng = np.random.default_rng(0)
    long = pd.DataFrame(
        (who, "RF"[who % 2], f"q{item}", f"r{(who + reading) % 5}", rng.integers(4))
        for who in range(200)
        for item in rng.choice(150, 2, replace=False)
        for reading in range(readings)
    ).set_axis(["who", "group", "item", "rater", "score"], axis=1)
    options = Options(group=("group",), long=("who", "item", "score"))
    columns = read_and_arrange(as_inputs(long, False), options).table.columns
    items = [column for column in columns if column.is_layout_item]
    assert len(items) == long.item.nunique()
    for column in items:
        assert column.counts.tolist() == np.bincount(column.codes()).tolist()
        assert column.where(bool).tolist() == (column.codes() > 0).tolist()
