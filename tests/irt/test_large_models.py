"""The short cuts that a verdict allows, against full fits; and the limits on a model's size."""

import numpy as np
import pytest
from pytest import approx
from scipy import special

from difscreen.arrays import MISSING
from difscreen.irt import estimation, likelihood_ratio
from difscreen.irt.categories import categorise
from difscreen.irt.estimation import fit, quick_fit
from difscreen.irt.information import empirical_information
from difscreen.irt.likelihood import Group
from difscreen.irt.model import FAMILIES, Model
from difscreen.progress import silent
from helpers import item_names, make_exam, simulated, table

ADAPTIVE = "-g R:2000 -g F:1500:-0.7 --model 3pl --items 30 --adaptive 12 --dif 1-3:delta"


def adaptive_test():
    exam = simulated(ADAPTIVE)
    scores = exam.filter(regex="^Q").astype(float).fillna(MISSING).to_numpy(np.uint8).T
    members = [np.flatnonzero(exam.group == label) for label in "RF"]
    return categorise(scores, members, None, in_each_group=True)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_empirical_information_sums_each_examinees_gradient_products(family):
    rng, categories = np.random.default_rng(0), np.array([2, 2, 3, 4])
    codes = rng.integers(np.c_[categories], size=(2, 4, 12)).astype(np.uint8)
    codes[rng.random(codes.shape) < 0.2] = MISSING
    weights = rng.uniform(0.5, 2, (2, 12))

    def model_with(weights):
        groups = [Group(codes[group], categories, weights[group]) for group in range(2)]
        return Model(FAMILIES[family], groups)

    model = model_with(weights)
    free = model.free_mask([1, 3])
    parameters = model.start + 0.1 * free
    prior = model.prior(parameters)
    plain = np.diag(prior.curvature[free])
    for only_one, weight in zip(np.eye(24).reshape(24, 2, 12), weights.ravel(), strict=True):
        gradient = (model_with(only_one).evaluate(parameters).gradient - prior.gradient)[free]
        plain += weight * np.outer(gradient, gradient)
    assert empirical_information(model, model.evaluate(parameters), free) == approx(plain)


@pytest.mark.parametrize("most_cycles", [2, 30])
def test_the_quick_fit_reaches_the_same_maximum(monkeypatch, most_cycles):
    monkeypatch.setattr(estimation, "_MOST_EMPIRICAL_CYCLES", most_cycles)
    model = Model(FAMILIES["3pl"], adaptive_test().groups)
    free = model.free_mask([0, 1, 2])
    quick = quick_fit(model, free, silent, tolerance=0.0)
    assert quick.converged
    assert quick.state.objective == approx(fit(model, free).state.objective, abs=0.01)


def test_the_verdicts_are_those_of_full_fits():
    arguments = (adaptive_test(), FAMILIES["3pl"], np.arange(30) >= 6, range(8))
    full = likelihood_ratio.likelihood_ratios(*arguments).results
    quick = likelihood_ratio.likelihood_ratios(*arguments, verdict_only=True).results
    assert {result.lrt_p < 0.01 for result in full.values()} == {True, False}
    for item, result in full.items():
        if result.lrt_p > 1e-4:
            assert quick[item].lrt_chi2 == approx(result.lrt_chi2, abs=0.1)
        else:
            assert quick[item].lrt_p < 1e-3


def test_many_scores_are_merged_into_equally_frequent_categories():
    even, few, lopsided = np.arange(400) % 100, np.arange(400) % 4, np.arange(400).clip(380) - 380
    scores = np.array([even, few, lopsided], np.uint8)
    data = categorise(scores, [np.arange(400)], None, in_each_group=True, most_categories=10)
    values = dict(zip(data.items.tolist(), data.values, strict=True))
    assert values[0] == approx(np.arange(4.5, 100, 10))
    assert values[1] == approx([0, 1, 2, 3])
    assert values[2] == approx([0, 10])


@pytest.fixture
def marks_out_of_100():
    """2,000 x 45, with groups 1 SD apart and DIF in the first item."""
    rng = np.random.default_rng(0)
    exam = make_exam((1000, 1000), 45)
    focal = (exam.group == "F").to_numpy()
    logit = np.c_[rng.normal(size=2000) - focal] + rng.normal(size=(2000, 45))
    logit[focal, 0] -= 0.6
    exam[item_names(exam)] = rng.binomial(100, special.expit(logit))
    return exam


def test_the_correction_takes_marks_out_of_100(marks_out_of_100):
    rows = table(marks_out_of_100, items="q1:q45", flag_on="corrected")
    assert rows.corrected_delta.notna().all()
    assert rows["item"][rows.flagged].tolist() == ["q1"]


def test_models_with_too_many_scores_are_declined(marks_out_of_100):
    rows = table(marks_out_of_100, items="q1:q45", tests="lrt,rmsd")
    assert rows[["lrt_p", "rmsd"]].isna().all(axis=None)
    assert rows.note.str.contains("lrt, rmsd: the items have too many different scores").all()


def test_lrt_is_declined_past_its_parameters(monkeypatch):
    exam = make_exam(items=6, top=2)
    monkeypatch.setattr(likelihood_ratio, "MOST_PARAMETERS", 18)
    assert table(exam, tests="lrt").lrt_p.notna().all()
    monkeypatch.setattr(likelihood_ratio, "MOST_PARAMETERS", 17)
    assert table(exam, tests="lrt").note.str.contains("17 item parameters at most").all()
