"""The scores are safe for an exam office to publish."""

import numpy as np
import pandas as pd
import pytest
from committee import LOOP, decided, write_in
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from helpers import cli, item_names, make_exam, saved, screen, with_gaps

EXAM = make_exam((700, 500), items=12, shifts=[1.4])
ITEMS = item_names(EXAM)
SCORES = ["total", "total_without", "adjusted", "pass", "pass_adjusted"]
POLICIES = st.sampled_from(["equate", "exclude", "wrong", "listwise"])


def in_thirds(exam):
    """The exam as a platform shows it: rounded marks beside the exact total."""
    marks = exam[ITEMS] * 3.33
    return exam.assign(**marks, grade=(exam[ITEMS].sum(axis=1) * 10 / 3).round(2))


@given(st.integers(0, 10**6), st.sampled_from(ITEMS), POLICIES, st.booleans())
def test_a_right_answer_never_lowers_a_score_and_a_blank_earns_what_a_wrong_one_does(
    seed, item, missing, is_rounded
):
    exam = with_gaps(make_exam((400, 300), items=12, shifts=[2], seed=seed), R=0.04, F=0.04)
    some = exam[:40]
    right, wrong, blank = (some.assign(**{item: mark}) for mark in (1, 0, np.nan))
    in_other_group = right.assign(group=some.group.map({"R": "F", "F": "R"}))
    exam = pd.concat([right, wrong, blank, in_other_group, exam], ignore_index=True)
    options = {"items": "q*", "missing": missing, "tests": "mh", "cut_score": 7}
    rows = screen(in_thirds(exam) if is_rounded else exam, **options).scores
    right, wrong, blank, in_other_group = rows[SCORES][:160].to_numpy(float).reshape(4, 40, -1)
    assert (right >= wrong).all()
    assert (blank == wrong).all()
    assert (in_other_group == right).all()


def test_in_unnamed_booklets_only_the_items_that_were_not_given_are_estimated():
    exam = make_exam((1400, 1000), items=18, shifts=[1.4])
    exam.loc[exam.index % 2 == 0, "q7":"q12"] = np.nan
    exam.loc[exam.index % 2 == 1, "q13":"q18"] = np.nan
    twins = [exam[:40:2].assign(q3=mark, q15=mark) for mark in (0, np.nan)]
    rows = screen(pd.concat([*twins, exam], ignore_index=True)).scores
    assert rows.adjusted[:20].tolist() == rows.adjusted[20:40].tolist()
    assert 11 < rows.adjusted.max() <= 12  # the length of a booklet


@pytest.mark.parametrize("at_the_end", [False, True])
def test_an_exam_with_many_blanks_is_no_bank(at_the_end):
    exam = make_exam((700, 500), items=50, shifts=[1.6])
    if at_the_end:
        exam.loc[::3, "q41":] = np.nan
    else:
        exam = with_gaps(exam, R=0.3, F=0.3)
    rows = screen(exam).scores
    assert (rows.groupby("total_without").adjusted.nunique() == 1).all()
    assert rows.adjusted.mean() == approx(rows.total.mean(), abs=0.3)


def test_a_kept_item_stays_and_a_dropped_one_goes_on_the_scale_as_it_was_sat():
    open_flag = screen(EXAM, cut_score=7, **LOOP).scores
    write_in("review.xlsx", "q1", decision="keep")
    kept = screen(EXAM, cut_score=7, **LOOP)
    assert kept.scores.adjusted.tolist() == EXAM[ITEMS].sum(axis=1).tolist()
    assert kept.changes_of_side is None

    write_in("review.xlsx", "q1", decision="drop")
    dropped = screen(EXAM, cut_score=7, **LOOP).scores
    assert dropped.total.tolist() == EXAM[ITEMS[1:]].sum(axis=1).tolist()
    for name in SCORES[1:]:
        assert dropped[name].tolist() == open_flag[name].tolist()
    assert dropped.adjusted.max() == 12


def test_a_tentative_flag_changes_no_score():
    result = screen(make_exam((150, 100), items=12, shifts=[0.7], seed=1))
    assert result.flagged_items
    assert not result.firm_items
    assert result.scores.adjusted.tolist() == result.scores.total.tolist()


def test_dropping_an_item_that_nearly_all_got_right_fails_nobody_by_a_hair():
    exam = EXAM.assign(q1=np.where(EXAM[ITEMS].sum(axis=1) < 2, 0, 1))
    rows = screen(exam, cut_score=7, decisions=decided("q1,drop")).scores
    assert rows.pass_adjusted.tolist() == rows["pass"].tolist()


def test_the_files_own_total_decides_who_passes():
    exam = in_thirds(EXAM)
    result = screen(exam, items="q*", cut_score=20)
    assert result.scores.total.tolist() == exam.grade.tolist()
    assert result.scores["pass"].tolist() == (exam.grade >= 20).tolist()
    assert result.impact.pass_ref[0] == approx((exam.grade >= 20)[exam.group == "R"].mean())
    without = (EXAM[ITEMS[1:]].sum(axis=1) * 10 / 3).round(2)
    assert result.scores.total_without.tolist() == without.tolist()
    assert result.scores.adjusted.max() == 40
    assert screen(exam, items="q*", cut_score=40).scores["pass"].any()


@pytest.mark.parametrize("own_items", [False, True])
@pytest.mark.parametrize("groups", [["sitting"], ["sex", "sitting"]])
def test_a_leak_benefits_nobody(own_items, groups):
    fair, leaked = (
        make_exam((3000, 3000), items=16, shifts=[shift], gap=0).assign(sex=["F", "M"] * 3000)
        for shift in (0, -3)
    )

    def screened(exam):
        old, new = (exam[exam.group == label].drop(columns="group") for label in "RF")
        if own_items:
            old, new = old.drop(columns=["q8", "q9"]), new.drop(columns=["q10", "q11"])
        return screen({"old": old, "new": new}, groups, pool=True, cut_score=8)

    result, truth = screened(leaked), screened(fair).scores.query("sitting == 'new'")
    new = result.scores.query("sitting == 'new'")
    assert result.firm_items == ["q1"]
    benefit = new.total.mean() - truth.total.mean()
    if own_items:  # The new sitting's own items are harder, and the adjusted score allows for that.
        truth = result.scores.query("sitting == 'old'")
    assert abs(new.adjusted.mean() - truth.total.mean()) < benefit / 2
    rates = result.impact.query("group_by == 'sitting'").iloc[0]
    assert rates.pass_focal_without < rates.pass_focal - 0.01


def test_the_changes_of_side_are_counted_in_each_direction():
    run = cli(saved(EXAM), "-g", "group", "--cut-score", 6.5, "--scores", "scores.csv")
    rows = pd.read_csv("scores.csv")
    assert rows.pass_adjusted.tolist() == (rows.adjusted >= 6.5).tolist()
    up, down = (rows.pass_adjusted > rows["pass"]).sum(), (rows.pass_adjusted < rows["pass"]).sum()
    assert up + down > 0
    sentence = f"{up} who failed would pass, and {down} who passed would fail"
    assert sentence in " ".join(run.out.split())
    assert sentence in " ".join(cli("exam.csv", "-g", "group", "--cut-score", 6.5).out.split())


def test_a_real_export_passes_those_whom_its_grades_pass(shared):
    folder = shared / "awkward" / "0.5"
    options = {"roster": folder / "class380_roster.csv", "id": "Email address", "cut_score": 40}
    rows = screen(folder / "class380.csv.gz", "Gender", **options).scores
    grades = pd.read_csv(folder / "class380.csv.gz", na_values="-")["Grade/100.00"]
    assert rows.total.tolist() == grades[rows.row - 1].tolist()
    assert (rows.adjusted - rows.total).abs().max() < 7  # about two items
