"""Logistic regression, SIBTEST and the 2PL, against statsmodels, loops and planted values."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import integrate, special
from statsmodels.miscmodels.ordinal_model import OrderedModel

from helpers import by_item, item_names, make_exam


def likelihoods(y, base, group, score, ordinal=False):
    dummies = pd.get_dummies(group, drop_first=True).to_numpy(float)
    designs = [
        base,
        np.c_[base, dummies],
        np.c_[base, dummies, dummies * score.to_numpy()[:, None]],
    ]
    if ordinal:
        models = [OrderedModel(y.to_numpy(), np.c_[x], distr="logit") for x in designs]
        return [model.fit(method="newton", disp=0).llf for model in models]
    return [sm.Logit(y, sm.add_constant(np.c_[x])).fit(disp=0).llf for x in designs]


def two_pl(a, b, ability, rng):
    return (
        rng.random((len(ability), len(a))) < special.expit(1.7 * a * (ability[:, None] - b))
    ) * 1


@pytest.mark.parametrize("top", [1, 3])
def test_logistic_agrees_with_statsmodels(top):
    exam = make_exam((2000, 1500), shifts=[0.6], top=top)
    score = exam[item_names(exam)].sum(axis=1)
    row = by_item(exam, tests="logistic", purify="none").loc["q1"]
    first, second, third = likelihoods(exam.q1, score, exam.group, score, ordinal=top > 1)
    assert row.lr_uniform_chi2 == approx(2 * (second - first), abs=1e-5)
    assert row.lr_nonuniform_chi2 == approx(2 * (third - second), abs=1e-5)
    counts, n = exam.q1.value_counts(), len(exam)
    null = (counts * np.log(counts / n)).sum()
    r2 = [(1 - np.exp(2 * (null - one) / n)) / (1 - np.exp(2 * null / n)) for one in (first, third)]
    assert row.lr_delta_r2 == approx(r2[1] - r2[0], rel=1e-5)
    assert row.note == "" or top > 1


def test_a_continuous_criterion_enters_as_it_is():
    exam = make_exam((300, 200, 150))
    exam["gpa"] = exam[item_names(exam)].sum(axis=1) + np.random.default_rng(0).normal(size=650)
    row = by_item(exam, tests="logistic", match_column="gpa").loc["q4"].iloc[0]
    first, _, third = likelihoods(exam.q4, exam.gpa, exam.group, exam.gpa)
    assert (row.glr_chi2, row.glr_df) == (approx(2 * (third - first), abs=1e-6), 4)


def test_each_form_has_its_own_intercept_and_slope():
    exam = make_exam((500, 400))
    score, form = exam[item_names(exam)].sum(axis=1), exam.index % 2
    row = by_item(exam.assign(book=form), tests="logistic", form="book", purify="none").loc["q5"]
    first, _, third = likelihoods(exam.q5, np.c_[score, form, form * score], exam.group, score)
    assert row.lr_chi2 == approx(2 * (third - first), abs=1e-6)


def test_separation_gets_a_note():
    exam = make_exam()
    exam.loc[exam.group == "F", "q3"] = 0
    rows = by_item(exam, tests="logistic", purify="none")
    assert [name for name, note in rows.note.items() if "separation" in note] == ["q3"]
    assert 50 < rows.lr_chi2["q3"] < 600


def test_sibtest_agrees_with_a_plain_loop():
    exam = make_exam((1500, 1200), items=8, shifts=[0.5], gap=0.6)
    row = by_item(exam, tests="sibtest", purify="none").loc["q1"]
    cells, true_score = {}, {}
    for label, own in exam.groupby("group"):
        rest = own[item_names(exam)[1:]]
        score = rest.sum(axis=1)
        alpha = 7 / 6 * (1 - rest.var().sum() / score.var())
        cells[label] = own.q1.groupby(score).agg(["mean", "var", "size"])
        true_score[label] = score.mean() + alpha * (np.arange(8) - score.mean())
    k, middle = np.arange(1, 7), (true_score["R"] + true_score["F"]) / 2
    corrected = {}
    for label, v in true_score.items():
        y = cells[label]["mean"].to_numpy()
        corrected[label] = y[k] + (y[k + 1] - y[k - 1]) / (v[k + 1] - v[k - 1]) * (middle - v)[k]
    share = (cells["R"]["size"] + cells["F"]["size"])[k]
    share /= share.sum()
    error = sum(one["var"] / one["size"] for one in cells.values())[k]
    assert row.sib_beta == approx(share @ (corrected["R"] - corrected["F"]))
    assert row.sib_beta > 0
    assert row.sib_se == approx(np.sqrt(share**2 @ error))


def test_crossing_sibtest_finds_what_cancels(sample):
    row = by_item(sample, group="gender", tests="sibtest").loc["Q25"]
    assert row.sib_p > 0.05
    assert row.csib_p < 1e-6


def test_areas_and_dmi_recover_planted_values_across_an_ability_gap():
    rng = np.random.default_rng(5)
    a, b = np.linspace(0.7, 1.3, 14), np.tile([0.0, -0.8], 7)
    focal_a, focal_b = a.copy(), b.copy()
    focal_b[0], focal_a[1] = b[0] + 0.5, 1.4
    n = 30_000
    scores = np.r_[
        two_pl(a, b, rng.normal(size=n), rng), two_pl(focal_a, focal_b, rng.normal(-1, 1.2, n), rng)
    ]
    exam = pd.DataFrame(scores).add_prefix("q").assign(group=np.repeat(["R", "F"], n))
    rows = by_item(exam, reference="R", tests="irt", anchor="q2:q13")

    def gap(theta):
        return abs(
            special.expit(1.7 * a[1] * (theta - b[1])) - special.expit(1.7 * 1.4 * (theta - b[1]))
        )

    assert rows.raju_signed[:2].tolist() == approx([0.5, 0], abs=0.05)
    assert rows.raju_unsigned[:2].tolist() == approx(
        [0.5, integrate.quad(gap, -15, 15)[0]], abs=0.05
    )
    assert rows.dmi["q0"] == approx(-2.35 * 1.7 * 0.7 * 0.5, abs=0.12)
    assert (rows.lord_p[:2] < 1e-10).all() and (rows.lord_p[2:] > 0.001).all()
