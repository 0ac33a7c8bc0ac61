"""Maximum likelihood for the proportional-odds model (McCullagh 1980), many items at once.

    logit P(Y ≤ c) = τ_c − x′β

With two categories this is logistic regression. The fit is Fisher scoring with step halving.
"""

from typing import NamedTuple

import numpy as np
import scipy

from difscreen.arrays import Floats, Mask

_MOST_ITERATIONS = 100
_TINY = 1e-100


class Fit(NamedTuple):
    log_likelihood: Floats
    parameters: Floats  # thresholds, then coefficients
    separated: Mask  # the likelihood has no maximum; `log_likelihood` is its limit


def null_fit(counts: Floats) -> Fit:
    """The model without predictors. Every category of `counts[item, row, category]` must occur."""
    totals = counts.sum(1)
    shares = totals / totals.sum(-1, keepdims=True)
    thresholds = scipy.special.logit(shares.cumsum(-1)[:, :-1])
    return Fit((totals * np.log(shares)).sum(-1), thresholds, np.zeros(len(counts), bool))


def fit(counts: Floats, design: Floats, start: Fit) -> Fit:
    """Fit `design[item, row, predictor]`, from the fit of a model with its first predictors."""
    items, _, categories = counts.shape
    parameters = np.zeros((items, categories - 1 + design.shape[-1]))
    usable = ~start.separated[:, None]
    parameters[:, : start.parameters.shape[1]] = start.parameters * usable
    parameters[:, : categories - 1] += null_fit(counts).parameters * ~usable
    likelihood, density, probability = _evaluate(counts, design, parameters)
    for _ in range(_MOST_ITERATIONS):
        step, gain = _scoring_step(counts, design, density, probability)
        moving = gain > 1e-10 + 1e-14 * np.abs(likelihood)
        if not moving.any():
            break
        length = moving * 1.0
        for _ in range(40):
            trial = parameters + step * length[:, None]
            reached, density, probability = _evaluate(counts, design, trial)
            worse = reached < likelihood - 1e-12 * np.abs(likelihood)
            if not worse.any():
                break
            length[worse] /= 2
        parameters, likelihood = trial, reached
    # Near a maximum the steps vanish with the gain; on the way to infinity only the gain does.
    return Fit(likelihood, parameters, np.abs(step).max(-1) > 0.01)


def _evaluate(counts: Floats, design: Floats, parameters: Floats) -> tuple[Floats, Floats, Floats]:
    cuts = counts.shape[-1] - 1
    logit = parameters[:, None, :cuts] - design @ parameters[:, cuts:, None]
    below, above = scipy.special.expit(logit), scipy.special.expit(-logit)
    probability = np.concatenate([below[..., :1], np.diff(below), above[..., -1:]], axis=-1)
    probability = np.maximum(probability, _TINY)
    return (counts * np.log(probability)).sum((1, 2)), below * above, probability


def _scoring_step(
    counts: Floats, design: Floats, density: Floats, probability: Floats
) -> tuple[Floats, Floats]:
    """The step, and twice the gain in log likelihood that it promises."""
    score = -density * np.diff(counts / probability)
    # A row's information about its logits is tridiagonal.
    size = counts.sum(-1, keepdims=True)
    inverse = 1 / np.maximum(probability, 1e-15)
    diagonal = size * density**2 * (inverse[..., :-1] + inverse[..., 1:])
    beside = -size * density[..., :-1] * density[..., 1:] * inverse[..., 1:-1]
    row_sums = diagonal.copy()
    row_sums[..., :-1] += beside
    row_sums[..., 1:] += beside

    cuts, transposed = density.shape[-1], np.swapaxes(design, 1, 2)
    gradient = np.concatenate([score.sum(1), -(transposed @ score).sum(-1)], axis=1)
    information = np.zeros((*gradient.shape, gradient.shape[1]))
    cut = np.arange(cuts)
    information[:, cut, cut] = diagonal.sum(1)
    information[:, cut[1:], cut[:-1]] = information[:, cut[:-1], cut[1:]] = beside.sum(1)
    information[:, cuts:, :cuts] = -transposed @ row_sums
    information[:, :cuts, cuts:] = np.swapaxes(information[:, cuts:, :cuts], 1, 2)
    information[:, cuts:, cuts:] = transposed @ (design * row_sums.sum(-1, keepdims=True))
    # The ridge lets a predictor that is constant or absent for some item stay where it is.
    every = np.arange(gradient.shape[1])
    information[:, every, every] += 1e-13 * information[:, every, every] + 1e-11
    step = np.linalg.solve(information, gradient[..., None])[..., 0]
    return step, (step * gradient).sum(-1)
