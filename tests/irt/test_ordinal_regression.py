"""`olr`, against statsmodels on the same abilities, and on scales of known truth."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from statsmodels.miscmodels.ordinal_model import OrderedModel

from difscreen.irt.categories import categorise
from difscreen.stats.logistic import regression_on_ability
from helpers import make_exam, screen, symptom_scale, table, with_gaps


def test_the_figures_are_those_of_three_proportional_odds_models():
    rng = np.random.default_rng(0)
    ability, group = rng.normal(size=300), np.arange(300) % 2
    scores = np.digitize(1.5 * ability + 0.6 * group + rng.logistic(size=300), [-1, 0.5, 2])
    counts = np.zeros((1, 300, 2, 4))
    counts[0, np.arange(300), group, scores] = 1
    design = np.c_[ability, group, ability * group]
    one, two, three = (
        OrderedModel(scores, design[:, :n], distr="logit").fit(method="newton", disp=False)
        for n in (1, 2, 3)
    )
    found = regression_on_ability(counts, ability)
    assert found.olr_uniform_r2 == approx(two.prsquared - one.prsquared, rel=1e-4)
    assert found.olr_r2 == approx(three.prsquared - one.prsquared, rel=1e-4)
    assert found.olr_beta_change == approx(abs(two.params[0] / one.params[0] - 1), rel=1e-3)


def test_a_rare_category_joins_the_one_below_and_the_lowest_the_one_above():
    scores = np.repeat([0, 1, 2, 3, 4] * 2, [2, 9, 9, 9, 4, 9, 9, 3, 9, 9]).astype(np.uint8)
    data = categorise(scores[None], np.split(np.arange(72), [33]), None, True, fewest_in_each=5)
    assert data.lowest_scores[0].tolist() == [0, 3]


@pytest.mark.parametrize("rule", ["olr", "olr-r2"])
@pytest.mark.parametrize("top", [1, 4])
def test_either_rule_flags_and_purifies(rule, top):
    exam = with_gaps(make_exam((900, 700), shifts=[1], top=top), F=0.05)
    result = screen(exam, flag_on=rule, purify_on=rule, alpha=0.001)
    assert (result.firm_items, result.purification[0].removed) == (["q1"], ["q1"])


def test_whole_weights_count_as_they_do_elsewhere_and_an_odd_item_has_a_note():
    exam = make_exam(shifts=[1]).assign(q9=lambda frame: 1 * (frame.index < 6), weight=3)
    weighted, plain = (
        table(exam, tests="olr", weights="weight"),
        table(exam, tests="olr", items="q*"),
    )
    assert weighted.olr_r2[0] == approx(plain.olr_r2[0])
    assert np.isnan(plain.olr_p[8]) and "olr: needs two scores" in plain.note[8]


def test_each_groups_slope_and_thresholds_are_in_every_output():
    exam = make_exam((3000, 3000), shifts=[0.8], top=3, gap=0)
    exam["q2"] = 1 * (exam.q2 > 1)
    result = screen(exam, reference="R", tests="lrt,olr", output="out.xlsx", report="report.html")
    rows = result.parameters.set_index(["test", "item", "group"]).filter(
        regex="(slope|threshold_.)$"
    )
    for test in ("lrt", "olr"):
        shift = rows.loc[test, "q1", "F"] - rows.loc[test, "q1", "R"]
        assert shift.tolist() == approx([0, 0.8, 0.8, 0.8], abs=0.2)
    assert rows.loc["olr", "q2", "F"].isna().tolist() == [False, False, True, True]
    assert rows.loc["olr", "q3", "F"].equals(rows.loc["olr", "q3", "R"])
    location = result.table.irt_location_focal[0]
    assert rows.loc["lrt", "q1", "F"][1:].mean() == approx(location)
    assert len(pd.read_excel("out.xlsx", "Parameters", engine="openpyxl")) == len(rows)
    assert f"{rows.slope.iloc[0]:.2f}" in Path("report.html").read_text("utf-8").split("Slope")[-1]
    assert screen(exam).parameters.empty


@pytest.mark.parametrize(
    ("gap", "severity", "is_unsound"), [(0.5, 1.2, True), (0, 1.2, False), (0.3, 0, False)]
)
def test_logistic_cautions_where_it_flags_fair_items(gap, severity, is_unsound):
    result = screen(symptom_scale(1500, gap, severity), items="q*", tests="logistic")
    assert any("test logistic" in each for each in result.advice) == is_unsound
    assert ((result.table.lr_p < 0.01).sum() > 1) == is_unsound
