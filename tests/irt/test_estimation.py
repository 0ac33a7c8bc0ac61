"""The engine against direct sums, numerical derivatives and known parameters."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, special

from difscreen.arrays import MISSING
from difscreen.irt.estimation import fit
from difscreen.irt.graded import GRADED
from difscreen.irt.guessing import GUESSING
from difscreen.irt.information import observed_information
from difscreen.irt.likelihood import GroupResponses
from difscreen.irt.model import FAMILIES, Model
from difscreen.irt.partial_credit import PARTIAL_CREDIT
from difscreen.irt.two_pl import discriminations
from helpers import make_exam, simulated

CATEGORIES = np.array([2, 2, 2, 3, 4])


def groups(size=150, seed=0):
    """Mixed items with gaps and weights, the second group less able."""
    rng, found = np.random.default_rng(seed), []
    for mean in (0, -0.6):
        chance = special.expit(1.3 * rng.normal(mean, 1, size) + np.c_[np.linspace(-1, 1, 5)])
        codes = rng.binomial(np.c_[CATEGORIES - 1], chance).astype(np.uint8)
        codes[rng.random(codes.shape) < 0.15] = MISSING
        found.append(GroupResponses(codes, CATEGORIES, rng.uniform(0.5, 1.5, size)))
    return found


def test_worked_curves():
    at = np.array([0.5])
    cuts = special.expit([2.0, 0.0])
    assert GRADED.curves(np.array([[2.0, 1, -1]]), at).probability.ravel() == approx(
        [1 - cuts[0], cuts[0] - cuts[1], cuts[1]]
    )
    assert PARTIAL_CREDIT.curves(np.array([[2.0, 1, -2]]), at).probability.ravel() == approx(
        special.softmax([0, 2, 1])
    )
    assert GUESSING.curves(np.array([[2.0, -1, special.logit(0.2)]]), at).probability[
        0, 1
    ] == approx(0.6)


@given(st.sampled_from([GRADED, PARTIAL_CREDIT, GUESSING]), st.integers(2, 6), st.integers(0, 99))
def test_each_model_gives_the_derivatives_of_its_curves(model, categories, seed):
    shares = np.random.default_rng(seed).dirichlet(
        np.full(2 if model is GUESSING else categories, 3)
    )
    start, nodes = model.start(shares[None]), np.linspace(-3, 3, 5)
    curves = model.curves(start, nodes)
    numerical = sm.tools.numdiff.approx_fprime(
        start[0],
        lambda own: np.log(model.curves(own[None], nodes).probability).ravel(),
        centered=True,
    )
    assert curves.probability.sum(1) == approx(1)
    assert curves.score.reshape(numerical.shape) == approx(numerical, rel=1e-4, abs=1e-6)


def test_the_likelihood_is_the_sum_over_examinees():
    model = Model(FAMILIES["2pl"], groups(), ridge=0)
    parameters = model.start + 0.1 * model.free_mask([1, 4])
    values, total = model.group_values(parameters), 0
    for at, group in enumerate(model.groups):
        density = np.exp(-(((model.nodes - values[at, -2]) / np.exp(values[at, -1])) ** 2) / 2)
        for codes, weight in zip(group.codes.T, group.weights, strict=True):
            chances = [
                model.probabilities(values, item, model.nodes)[at, code]
                for item, code in enumerate(codes)
                if code != MISSING
            ]
            total += weight * np.log(np.prod([density / density.sum(), *chances], axis=0).sum())
    assert model.evaluate(parameters).objective == approx(total)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_fit_is_the_maximum_and_the_information_its_curvature(family):
    model = Model(FAMILIES[family], groups(600))
    free = model.free_mask([1, 4])

    def at(values):
        parameters = model.start.copy()
        parameters[free] = values
        return model.evaluate(parameters)

    state, converged, _ = fit(model, free)
    best = state.parameters[free]
    assert converged
    other = optimize.minimize(
        lambda own: -at(own).objective, best, method="Powell", options={"maxiter": 1}
    )
    assert -other.fun == approx(state.objective, abs=1e-3)
    curvature = -sm.tools.numdiff.approx_fprime(
        best, lambda own: at(own).gradient[free], centered=True
    )
    # Where the model is no exponential family, the information takes a part at its expectation.
    exact = family in ("rasch", "gpcm")
    assert observed_information(model, at(best), free) == approx(
        curvature, rel=1e-4, abs=0.01 if exact else 12
    )


def test_a_sparse_exam_gives_the_sums_of_its_dense_parts():
    rng, shape = np.random.default_rng(1), (200, 6000)
    codes = np.where(rng.random(shape) < 0.05, rng.integers(2, size=shape), MISSING).astype(
        np.uint8
    )
    nodes = np.linspace(-3, 3, 11)
    log_probability = np.log(rng.uniform(0.2, 0.8, (400, 11)))

    def counts(part):
        return (
            GroupResponses(part, np.full(200, 2))
            .expect(log_probability, -(nodes**2) / 2, nodes)
            .counts
        )

    assert counts(codes) == approx(sum(map(counts, np.hsplit(codes, 2))))


@pytest.mark.parametrize("size", [30_000, 210_000])
def test_two_pl_recovers_parameters_with_missing_responses(size):
    rng, a = np.random.default_rng(3), np.linspace(0.5, 1.5, 12)
    chance = special.expit(1.7 * np.c_[a] * (rng.normal(size=size) - np.c_[np.tile([-1, 0, 1], 4)]))
    responses = (rng.random(chance.shape) < chance).astype(np.uint8)
    responses[rng.random(responses.shape) < 0.2] = MISSING
    found = discriminations(responses)
    assert found.converged
    assert found.a == approx(a, rel=0.07 if size < 10**5 else 0.025)


def test_two_pl_stays_finite_on_extreme_items():
    responses = make_exam().iloc[:, 1:].to_numpy(np.uint8).T.copy()
    responses[0] = responses[1]
    responses[2] = np.arange(400) == 0
    found = discriminations(responses)
    assert found.converged
    assert np.abs(found.a).max() == approx(6)


def test_a_long_test_settles_on_its_scale_in_few_cycles():
    """Plain steps take over 100 cycles here, and may not converge at all on a longer test."""
    exam = simulated("-g R:1500 -g F:750:-0.3 --items 300")
    codes = [own.filter(like="Q").to_numpy(np.uint8).T for _, own in exam.groupby("group")]
    model = Model(FAMILIES["3pl"], [GroupResponses(own, np.full(300, 2), None) for own in codes])
    fitted = fit(model, model.free_mask())
    assert fitted.converged
    assert fitted.cycles < 40
