"""Logistic regression with many layers, against a design that has two columns for each."""

import numpy as np
import pytest
from pytest import approx
from scipy import special

from difscreen.stats import proportional_odds
from difscreen.stats.logistic import generalized_logistic, logistic_regression

LAYERS, SCORES = 25, 6


def tables(examinees, groups, categories):
    """Counts of three items with their scores and layers. The strata are in no order."""
    rng = np.random.default_rng(0)
    layer, score = np.divmod(rng.permutation(LAYERS * SCORES), SCORES)
    stratum, group = rng.integers(len(layer), size=examinees), rng.integers(groups, size=examinees)
    counts = np.zeros((3, len(layer), groups, categories))
    for item_counts in counts:
        logit = (score - 2.5) / 2 + rng.normal(0, 0.5, LAYERS)[layer]
        category = rng.binomial(categories - 1, special.expit(logit[stratum] - 0.4 * group))
        np.add.at(item_counts, (stratum, group, category), 1)
    return counts, np.tile(score.astype(float), (3, 1)), 3 * layer


def plain_fits(counts, scores, layers):
    """Models 1 to 3, each solved as one system."""
    items, strata, groups, categories = counts.shape
    score = np.repeat(scores[0] - 2.5, groups)[:, None]
    layer = np.repeat(layers, groups)[:, None] == np.unique(layers)[1:]
    group = np.tile(np.eye(groups)[:, 1:], (strata, 1))
    terms = [score, layer, layer * score, group, group * score]
    rows = counts.reshape(items, -1, categories).swapaxes(1, 2)
    designs = [np.tile(np.hstack(terms[:last]).T, (items, 1, 1)) for last in (3, 4, 5)]
    start = proportional_odds.null_fit(rows)
    return [proportional_odds.fit(rows, design, start) for design in designs]


@pytest.mark.parametrize("categories", [2, 4])
@pytest.mark.parametrize(("examinees", "separated"), [(4000, False), (150, True)])
def test_two_groups(examinees, separated, categories):
    arrays = tables(examinees, 2, categories)
    first, second, third = (fit.log_likelihood for fit in plain_fits(*arrays))
    result = logistic_regression(*arrays)
    assert result.lr_uniform_chi2 == approx(2 * (second - first), abs=1e-6)
    assert result.lr_nonuniform_chi2 == approx(2 * (third - second), abs=1e-6)
    assert any("separation" in note for note in result.note) == separated


@pytest.mark.parametrize("categories", [2, 4])
def test_four_groups(categories):
    arrays = tables(1000, 4, categories)
    first, _, third = (fit.log_likelihood for fit in plain_fits(*arrays))
    assert generalized_logistic(*arrays).glr_chi2 == approx(2 * (third - first), abs=1e-6)
