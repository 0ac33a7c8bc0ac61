"""--control and --counts, and items that have no equals to be compared on."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.contingency_tables import StratifiedTable

import difscreen
from helpers import (
    assert_same,
    by_item,
    cli,
    item_names,
    make_exam,
    refusal,
    saved,
    screen,
    table,
    warning,
)


def test_a_control_splits_every_stratum():
    exam = make_exam((600, 500), shifts=[1])
    exam = exam.assign(site=exam.index % 3, shift=exam.index % 2)
    row = by_item(exam, control=["site", "shift"], purify="none").loc["q1"]
    strata = exam.groupby(["site", "shift", exam[item_names(exam)].sum(axis=1)])
    tables = [
        [[((own.group == group) & (own.q1 == score)).sum() for score in (1, 0)] for group in "RF"]
        for _, own in strata
    ]
    assert row.mh_alpha == pytest.approx(StratifiedTable(tables).oddsratio_pooled)


def test_a_control_says_nothing_of_the_items_and_leaves_out_those_without_a_label():
    exam = make_exam((600, 500))
    exam["site"] = np.where(exam.index < 5, None, np.where(exam.index % 2, "a", "b"))
    exam["q2"] = exam.q2.mask(exam.site == "a")
    result = screen(exam, control="site", tests="sibtest")
    assert result.notices == ["Left out 5 examinees with no site."]
    assert result.table.missing_ref[1] == pytest.approx(0.5, abs=0.05)
    assert "cannot run with --control" in result.table.note[0]
    assert "nobody to compare" in refusal(exam, difscreen.UsageError, control="group")


def patterns(exam):
    return exam.value_counts().rename("n").reset_index()


def test_counts_stand_for_their_examinees():
    exam = make_exam((900, 700), 5, shifts=[1])
    counted = {"counts": "n", "data": patterns(exam)}
    tabled = "mh,std,logistic,sibtest,bd,deltaplot"
    assert_same(table(**counted, tests=tabled), table(exam, tests=tabled))
    # A model is fitted in single precision, whose sums depend on the order of the rows.
    fitted = (table(**counted, tests="irt,lrt,rmsd"), table(exam, tests="irt,lrt,rmsd"))
    pd.testing.assert_frame_equal(*fitted, rtol=1e-4, atol=1e-4)
    assert screen(patterns(exam), counts="n").source.rows == 1600
    for bad in (-1, 1.5, None):
        assert "whole number" in refusal(patterns(exam).assign(n=bad), counts="n")
    assert "limit" in refusal(patterns(exam).assign(n=10**9), counts="n")


@pytest.mark.parametrize("items", [6, 16])
def test_weights_that_are_counts_point_to_the_option(items):
    exam = make_exam((900, 700), items)
    assert "--counts n" in warning(patterns(exam), weights="n")
    assert not screen(exam.assign(n=10 + exam.index % 30), weights="n").warnings


def test_an_untested_item_is_never_an_all_clear():
    exam = make_exam(shifts=[1.5]).eval("q1 = q1 / 2")
    run = cli(saved(exam), "-g", "group", "--match", "total", "-q")
    assert "q1 could not be tested" in run.err and "--match steps" in run.err
    assert screen(exam).flagged_items == ["q1"]


def test_groups_that_never_meet_are_told_why():
    exam = make_exam()
    assert "never have the same room" in warning(exam.assign(room=exam.group), control="room")
    first = np.c_[exam.group == "R"] == (np.arange(10) < 5)
    assert "no item in common" in warning(exam.assign(**exam[item_names(exam)].where(first)))


def test_a_copied_item_is_noticed_whether_reversed_or_not():
    exam = make_exam(top=3)
    assert "--exclude q11" in warning(exam.assign(q11=exam.q3))
    assert "--exclude q11" in warning(exam.assign(q11=3 - exam.q3))
    assert "--exclude q3" in warning(exam.assign(q11=3 - exam.q3), reverse="q11")
    easy = (exam.index > 1) * 3
    assert not screen(exam.assign(q11=easy, q12=easy)).warnings
