"""Firm and tentative flags, pretest items, clusters, the second start and the other references."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.contingency_tables import StratifiedTable
from statsmodels.stats.multitest import multipletests

from helpers import (
    assert_same,
    assert_same_tests,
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


@pytest.fixture
def borderline():
    """q1 is far beyond doubt, and the sample is small enough for chance to add a flag."""
    return make_exam((300, 120), 30, shifts=[1.5], seed=2)


def test_a_flag_is_firm_if_it_survives_the_false_discovery_rate(borderline):
    rows = by_item(borderline)
    assert rows.mh_q.to_numpy() == pytest.approx(multipletests(rows.mh_p, method="fdr_bh")[1])
    assert set(rows.evidence[rows.flagged]) == {"firm", "tentative"}
    assert (rows.evidence[~rows.flagged] == "").all()
    assert ((rows.evidence == "firm") == (rows.flagged & (rows.mh_q < 0.05))).all()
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


def test_pretest_items_are_tested_but_change_no_other_item():
    exam = make_exam((600, 500), 14, shifts=[1, 1, 0, 1])
    rows = by_item(exam, pretest="q1,q3")
    assert rows.flagged[["q1", "q2", "q3", "q4"]].tolist() == [True, True, False, True]
    assert not rows.in_anchor[["q1", "q2", "q3"]].any()
    alone = by_item(exam.drop(columns=["q1", "q3"]))
    assert_same(
        rows.drop(["q1", "q3"])[["mh_delta", "in_anchor"]], alone[["mh_delta", "in_anchor"]]
    )
    assert "fewer than two" in refusal(exam, pretest="q*")


def test_the_second_start_wins_only_against_much_dif_of_one_sign():
    exam = make_exam((1500, 1500), 30, shifts=[1.2, 0, 0, 1.2, 0] * 6)
    robust = screen(exam)
    assert robust.purification[0].restarted
    assert robust.flagged_items == [f"q{at + 1}" for at in range(30) if at % 5 in (0, 3)]
    assert any("which items are taken as fair" in text for text in robust.advice)
    assert len(screen(exam, purify="iterative").flagged_items) > 20
    sound = make_exam(shifts=[1])
    assert_same(table(sound), table(sound, purify="iterative"))


def test_the_clustered_error_is_the_jackknife_and_never_the_smaller():
    exam = make_exam((400, 400), 8).assign(school=np.arange(800) % 16)
    exam.loc[(exam.school < 4) & (exam.group == "F"), "q1"] = 0
    score = exam[item_names(exam)].sum(axis=1)

    def delta(rows):
        counts = rows.groupby([score, "group", "q1"]).size().unstack([1, 2], fill_value=0)
        tables = counts[[("R", 1), ("R", 0), ("F", 1), ("F", 0)]].to_numpy(float)
        return -2.35 * StratifiedTable(tables.T.reshape(2, 2, -1)).logodds_pooled

    left_out = np.array([delta(exam[exam.school != one]) for one in range(16)])
    se = np.sqrt(15 * left_out.var())
    rows, plain = (by_item(exam, purify="none", cluster=one) for one in ("school", None))
    assert rows.mh_delta_se["q1"] == pytest.approx(se)
    assert rows.mh_p["q1"] == pytest.approx(2 * stats.t.sf(abs(delta(exam)) / se, 15))
    assert (rows.mh_delta_se >= plain.mh_delta_se).all()
    assert "ignores the clusters" in by_item(exam, cluster="school", tests="logistic").note["q2"]
    assert "Fewer than 10 clusters" in warning(
        exam.assign(school=exam.school % 6), cluster="school"
    )


def test_against_the_rest_is_each_group_against_the_others_merged():
    exam = make_exam((300, 250, 200), shifts=[1])
    rows = table(exam, against="rest", tests="std,bd")
    assert sorted(set(rows.focal)) == ["F", "G", "R"]
    for label, own in rows.groupby("focal"):
        merged = exam.assign(group=exam.group.where(exam.group == label, "rest"))
        assert_same_tests(own.reset_index(drop=True), table(merged, reference="rest"))


def test_the_delta_plot_follows_its_definition():
    exam = make_exam((700, 600), 20, shifts=[1.2])
    rows = by_item(exam, tests="deltaplot", purify="none", flag_on="deltaplot")
    x, y = (13 + 4 * stats.norm.isf(exam[exam.group == one].iloc[:, 1:].mean()) for one in "RF")
    axis = np.linalg.eigh(np.cov(x, y))[1][:, 1]
    slope = axis[1] / axis[0]
    distance = (slope * (x - x.mean()) - (y - y.mean())) / np.hypot(slope, 1)
    assert rows.plot_distance.to_numpy() == pytest.approx(distance)
    assert rows.plot_threshold["q1"] == pytest.approx(1.959964 * distance.std(ddof=1))
    assert rows.index[rows.flagged].tolist() == ["q1"]


@pytest.fixture
def sittings():
    return {
        "2024": make_exam((300, 60), 12, shifts=[0.9], seed=1),
        "2025": make_exam((300, 60), 12, shifts=[0.9], seed=2).drop(columns="q12"),
        "2026": make_exam((300, 15), 12, shifts=[0.9], seed=3),
    }


def test_pooling_is_the_stacked_files_with_a_form_each(sittings):
    stacked = table(pd.concat(sittings, names=["year"]).reset_index(0), form="year")
    paths = [saved(sittings["2024"], "2024.csv"), "2025.parquet", "2026.xlsx"]
    sittings["2025"].iloc[:, ::-1].to_parquet(paths[1])
    sittings["2026"].rename(columns=str.upper).to_excel(paths[2], index=False)
    for data in (sittings, paths):
        pooled = table(data, pool=True)
        assert_same(pooled[stacked.columns], stacked)
    assert pooled.sittings.tolist() == [3] * 11 + [2]
    assert pooled.n_focal[0] == 135
    run = cli(*paths, "-g", "group", "--pool")
    assert all(year in run.out for year in sittings)
    assert pd.read_csv("pooled_flagged.csv").item[0] == "q1"


def test_an_item_that_changed_between_sittings_is_pointed_out():
    years = [
        make_exam((800, 700), shifts=[0.8, shift], seed=at) for at, shift in enumerate([0, 1.2])
    ]
    rows = by_item(years, pool=True)
    assert rows.index[rows.sittings_changed].tolist() == ["q2"]
    first, second = (by_item(one, anchor=rows.index[rows.in_anchor]).loc["q2"] for one in years)
    q = (first.mh_delta - second.mh_delta) ** 2 / (first.mh_delta_se**2 + second.mh_delta_se**2)
    assert rows.sittings_p["q2"] == pytest.approx(stats.chi2.sf(q, 1))
    paths = [saved(one, f"{at}.csv") for at, one in enumerate(years)]
    assert (
        "delta of q2 for group F differs between the sittings"
        in cli(*paths, "-g", "group", "--pool").out
    )


def test_sittings_with_nothing_in_common(sittings):
    first, second, _ = sittings.values()
    other_items = second.rename(columns=lambda name: name.replace("q", "z"))
    assert "no item in common" in refusal([first, other_items], pool=True)
    other_groups = second.assign(group=second.group.map({"R": "1", "F": "2"}))
    assert "--recode" in refusal([first, other_groups], pool=True)
    mended = table([first, other_groups], pool=True, recode="group:1=R,2=F")
    assert_same(mended, table([first, second], pool=True))
