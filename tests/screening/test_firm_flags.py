"""Firm and tentative flags."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

from difscreen.screening.chance_flags import items_flagged_by_chance
from helpers import (
    by_item,
    cli,
    make_exam,
    saved,
    screen,
    table,
)


@pytest.fixture
def borderline():
    """q1 is far beyond doubt, and the sample is small enough for chance to add a flag."""
    return make_exam((300, 120), 30, shifts=[1.5], seed=2)


def test_a_flag_is_firm_if_it_survives_the_false_discovery_rate(borderline):
    rows = by_item(borderline)
    assert rows.mh_q.to_numpy() == pytest.approx(multipletests(rows.mh_p, method="fdr_bh")[1])
    assert set(rows.evidence[rows.flagged]) == {"firm", "tentative"}
    assert (rows.evidence[~rows.flagged] == "").all()
    assert ((rows.evidence == "firm") == (rows.flag_q < 0.05)).all()
    firm = by_item(borderline, flag_on="firm")
    assert firm.index[firm.flagged].tolist() == ["q1"]
    assert (firm.ets_class == rows.ets_class).all()


def test_fail_on_firm_passes_over_tentative_flags(borderline):
    both, chance = saved(borderline), saved(borderline.drop(columns="q1"), "chance.csv")
    codes = [
        cli(path, "-g", "group", "--fail-on", what).code
        for path, what in ((both, "firm"), (chance, "flag"), (chance, "firm"))
    ]
    assert codes == [3, 3, 0]
    assert "tentative" in cli(both, "-g", "group").out


def test_one_false_discovery_rate_spans_all_rules_groups_and_groupings():
    exam = make_exam((400, 150, 150), 20, shifts=[1, 0.6]).assign(site=lambda rows: rows.index % 3)
    rows = table(exam, ["group", "site"], flag_on="ets,ets-c,logistic")
    adjusted = multipletests(pd.concat([rows.mh_p, rows.lr_p]), method="fdr_bh")[1].reshape(2, -1)
    raised = [rows.flag_reason.str.contains(rule) for rule in ("ets", "logistic")]
    expected = np.where(raised, adjusted, np.inf).min(0)
    assert rows.flagged.sum() > 4
    assert rows.flag_q[rows.flagged].to_numpy() == pytest.approx(expected[rows.flagged])
    assert rows.flag_q[~rows.flagged].isna().all()


@pytest.mark.parametrize("rule", ["lrt", "logistic", "deltaplot", "rmsd"])
def test_a_test_that_ignores_the_clusters_makes_no_flag_firm(rule):
    exam = make_exam((600, 600), 20, shifts=[1.5]).assign(school=lambda rows: rows.index % 30)
    assert "q1" in screen(exam, items="q*", flag_on=rule).firm_items
    result = screen(exam, cluster="school", flag_on=rule)
    assert "q1" in result.flagged_items and not result.firm_items
    assert any("ignores the clusters" in caution for caution in result.advice)
    assert screen(exam, cluster="school", flag_on=f"{rule},ets").firm_items == ["q1"]


def test_the_result_leads_with_firm_flags_and_counts_cleared_items_by_comparison():
    exam = make_exam((3000, 3000, 30), 40, shifts=[1], seed=2)
    run = cli(saved(exam), "-g", "group", "--reference", "R", "--report", "r.html")
    printed, report = " ".join(run.out.split()), Path("r.html").read_text()
    assert "Result 1 of 40 items has a firm flag: q1." in printed
    assert "1 of 40 items has a firm flag, and needs review" in report
    for text in (printed, report):
        assert "; chance alone would give about 1." in text
        assert "Cleared of large DIF: 38 for group = F, 0 for group = G." in text


@pytest.mark.slow
@pytest.mark.parametrize(("top", "rule"), [(1, "ets"), (1, "ets-c"), (4, "ets"), (1, "logistic")])
def test_the_flags_expected_of_chance_are_about_those_of_fair_exams(top, rule):
    results = [
        screen(make_exam((600, 80, 80, 150), 30, seed=seed, top=top), flag_on=rule)
        for seed in range(15)
    ]
    flagged = np.mean([len(result.flagged_items) for result in results])
    expected = np.mean([items_flagged_by_chance(result) for result in results])
    assert expected == pytest.approx(flagged, abs=1)  # it is printed as a whole number
