"""The two-parameter logistic model by marginal maximum likelihood (Bock and Aitkin 1981).

    logit P(right | θ) = slope·θ + intercept,   θ ~ N(0, 1),   a = slope / 1.7

`responses[item, examinee]` holds 0, 1 or `MISSING`; missing responses are ignored. After each EM
cycle the scale is reset to the posterior mean and SD of θ (parameter expansion: Liu, Rubin and Wu
1998), which removes EM's slowest directions. A faint ridge and a cap on the slope keep extreme
items finite.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from difscreen.arrays import MISSING, Bytes, Floats
from difscreen.progress import Progress, silent
from difscreen.stats.common import LOGISTIC_SCALE

STEEPEST_SLOPE = 6 * LOGISTIC_SCALE
_RIDGE = 0.005
_TOLERANCE = 1e-4
_MOST_CYCLES = 500
_WARM_UP_EXAMINEES = 50_000
_BATCH = 1024  # examinees whose posteriors fit in the processor's cache


class TwoPL(NamedTuple):
    slope: Floats
    intercept: Floats
    converged: bool
    cycles: int


class _Batch(NamedTuple):
    examinees: slice
    right: Floats  # [item, examinee]
    answered: Floats | None  # None when nothing is missing
    posterior: Floats  # [node, examinee]


def fit_two_pl(
    responses: Bytes, weights: Floats | None = None, progress: Progress = silent
) -> TwoPL:
    """Every item must have both right and wrong responses."""
    items, examinees = responses.shape
    if examinees > 4 * _WARM_UP_EXAMINEES:
        some = slice(None, None, examinees // _WARM_UP_EXAMINEES)
        sample = np.ascontiguousarray(responses[:, some])
        slope, intercept, *_ = fit_two_pl(sample, None if weights is None else weights[some])
    else:
        share = ((responses == 1).sum(1) + 0.5) / ((responses != MISSING).sum(1) + 1)
        slope, intercept = np.ones(items), 1.2 * scipy.special.logit(share)
    for cycle in range(1, _MOST_CYCLES + 1):
        progress(f"Fitting the 2PL model, cycle {cycle}", None)
        new_slope, new_intercept = _cycle(responses, weights, slope, intercept)
        change = max(np.abs(new_slope - slope).max(), np.abs(new_intercept - intercept).max())
        slope, intercept = new_slope, new_intercept
        if change < _TOLERANCE:
            return TwoPL(slope, intercept, True, cycle)
    return TwoPL(slope, intercept, False, _MOST_CYCLES)


def observed_information(responses: Bytes, fit: TwoPL) -> Floats:
    """Louis's (1982) information about all slopes, then all intercepts."""
    items, nodes = len(responses), _nodes(len(responses))
    probability = scipy.special.expit(np.outer(fit.slope, nodes) + fit.intercept[:, None])
    by_power = np.zeros((3, items, items))
    information = np.zeros((2 * items, 2 * items))
    for batch in _posteriors(responses, fit.slope, fit.intercept):
        answered = np.ones_like(batch.right) if batch.answered is None else batch.answered
        curvature = (answered @ batch.posterior.T) * probability * (1 - probability)
        for power in range(3):
            by_power[power] += np.diag(curvature @ nodes**power)
        for node, theta in enumerate(nodes):
            near = np.flatnonzero(batch.posterior[node] > 1e-9)
            residual = batch.right[:, near] - answered[:, near] * probability[:, node, None]
            residual *= np.sqrt(batch.posterior[node, near])
            by_power -= theta ** np.arange(3)[:, None, None] * (residual @ residual.T)
        scores = [
            batch.right * weighted.sum(0) - answered * (probability @ weighted)
            for weighted in (batch.posterior * nodes[:, None], batch.posterior)
        ]
        stacked = np.concatenate(scores)
        information += stacked @ stacked.T
    information += np.block([[by_power[2], by_power[1]], [by_power[1], by_power[0]]])
    return information + _RIDGE * np.eye(2 * items)


def _nodes(items: int) -> Floats:
    """Equally spaced, and closer for long tests, whose posteriors are narrow."""
    half = max(22, int(np.ceil(2.75 * np.sqrt(items))))
    return np.linspace(-5.5, 5.5, 2 * half + 1)


def _posteriors(responses: Bytes, slope: Floats, intercept: Floats) -> Iterator[_Batch]:
    nodes = _nodes(len(responses))
    log_wrong = -np.logaddexp(0, np.outer(nodes, slope) + intercept)
    log_prior = -(nodes[:, None] ** 2) / 2
    for start in range(0, responses.shape[1], _BATCH):
        examinees = slice(start, start + _BATCH)
        part = responses[:, examinees]
        answered = None if part.max() < MISSING else (part != MISSING).astype(np.float64)
        right = (part == 1).astype(np.float64)
        # The responses bear on θ only through their sum weighted by the slopes.
        posterior = nodes[:, None] * (slope @ right)
        wrong = log_wrong.sum(1, keepdims=True) if answered is None else log_wrong @ answered
        posterior += wrong + log_prior
        posterior -= posterior.max(0)
        np.exp(np.maximum(posterior, -200, out=posterior), out=posterior)
        posterior *= 1 / posterior.sum(0)
        yield _Batch(examinees, right, answered, posterior)


def _cycle(
    responses: Bytes, weights: Floats | None, slope: Floats, intercept: Floats
) -> tuple[Floats, Floats]:
    nodes = _nodes(len(responses))
    powers = np.stack([nodes, np.ones_like(nodes)])
    right = np.zeros((len(responses), 2))  # Σθ and count among right responses
    attempts = np.zeros((len(responses), len(nodes)))
    population = np.zeros(len(nodes))
    for batch in _posteriors(responses, slope, intercept):
        mass = batch.posterior if weights is None else batch.posterior * weights[batch.examinees]
        at_nodes = mass.sum(1)
        population += at_nodes
        attempts += at_nodes if batch.answered is None else batch.answered @ mass.T
        right += batch.right @ (powers @ mass).T

    parameters = np.stack([slope, intercept], axis=1)
    for _ in range(2):
        probability = scipy.special.expit(parameters @ powers)
        gradient = right - (attempts * probability) @ powers.T - _RIDGE * parameters
        curvature = attempts * probability * (1 - probability)
        hessian = (curvature[:, None, :] * powers) @ powers.T + _RIDGE * np.eye(2)
        # At the cap only the intercept may move, or it would chase a slope that it cannot have.
        capped = (np.abs(slope) >= STEEPEST_SLOPE) & (gradient[:, 0] * slope > 0)
        hessian[capped, 0, 1] = hessian[capped, 1, 0] = 0
        step = np.linalg.solve(hessian, gradient[..., None])[..., 0]
        parameters += step / np.maximum(1, np.abs(step).max(1, keepdims=True))

    mean = np.average(nodes, weights=population)
    sd = np.sqrt(np.average((nodes - mean) ** 2, weights=population))
    slope, intercept = parameters.T
    return np.clip(slope * sd, -STEEPEST_SLOPE, STEEPEST_SLOPE), intercept + slope * mean
