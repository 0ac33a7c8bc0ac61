"""The two-parameter logistic model by marginal maximum likelihood (Bock and Aitkin 1981).

    logit P(right | θ) = slope·θ + intercept,   θ ~ N(0, 1),   a = slope / 1.7

`responses[item, examinee]` holds 0, 1 or `MISSING`; missing responses are ignored. After each EM
cycle the scale is reset to the posterior mean and SD of θ (parameter expansion: Liu, Rubin and Wu
1998), which removes EM's slowest directions. A faint ridge and a cap on the slope keep extreme
items finite.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy

from difscreen.arrays import MISSING, Bytes, Floats
from difscreen.machine import spread
from difscreen.progress import Progress, silent
from difscreen.stats.common import LOGISTIC_SCALE

STEEPEST_SLOPE = 6 * LOGISTIC_SCALE
_RIDGE = 0.005
_TOLERANCE = 1e-4
_MOST_CYCLES = 500
_WARM_UP_EXAMINEES = 50_000
_MOST_PARTS = 8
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
    """Louis's (1982) information about all slopes, then all intercepts.

    The posterior mean of rr′, with r = right − answered·P, is multiplied out, so that only its
    last term needs a product for each node; and that one only over those who lack an item.
    """
    items, nodes = len(responses), _nodes(len(responses))
    probability = scipy.special.expit(np.outer(fit.slope, nodes) + fit.intercept[:, None])
    powers = nodes ** np.arange(3)[:, None]

    def of_part(part: slice) -> Floats:
        by_power, squares = np.zeros((3, items, items)), np.zeros((2 * items, 2 * items))
        for batch in _posteriors(responses[:, part], fit.slope, fit.intercept, 4 * _BATCH):
            right, posterior = batch.right, batch.posterior
            answered = np.ones_like(right) if batch.answered is None else batch.answered
            attempts, scores = answered @ posterior.T, []
            for power, own in zip(powers, by_power, strict=True):
                expected = answered * ((probability * power) @ posterior)
                observed = right * (power @ posterior)
                half = (observed / 2 - expected) @ right.T
                own += np.diag((attempts * probability * (1 - probability)) @ power) - half - half.T
                scores.append(observed - expected)
            by_examinee = np.concatenate([answered, posterior]).T.copy()
            for item, given in enumerate(answered > 0):
                mostly = 2 * np.count_nonzero(given) > len(given)
                some = by_examinee.take(np.flatnonzero(given != mostly), axis=0)
                both = some[:, :items].T @ some[:, items:]
                both = attempts - both if mostly else both
                by_power[:, item] -= (powers * probability[item]) @ (both * probability).T
            stacked = np.concatenate([scores[1], scores[0]])
            squares += stacked @ stacked.T
        squares += np.block([[by_power[2], by_power[1]], [by_power[1], by_power[0]]])
        return squares

    return np.asarray(_summed(of_part, responses.shape[1]) + _RIDGE * np.eye(2 * items))


def _summed(of_part: Callable[[slice], Floats], examinees: int) -> Floats:
    """In parts that do not depend on the machine, so that the last digits do not either."""
    size = max(_WARM_UP_EXAMINEES, -(-examinees // _MOST_PARTS))
    parts = [slice(start, start + size) for start in range(0, examinees, size)]
    return np.asarray(sum(spread(of_part, parts, examinees)))


def _nodes(items: int) -> Floats:
    """Equally spaced, and closer for long tests, whose posteriors are narrow."""
    half = max(22, int(np.ceil(2.75 * np.sqrt(items))))
    return np.linspace(-5.5, 5.5, 2 * half + 1)


def _posteriors(
    responses: Bytes, slope: Floats, intercept: Floats, size: int, dtype: Any = np.float64
) -> Iterator[_Batch]:
    nodes = _nodes(len(responses))
    log_wrong = -np.logaddexp(0, np.outer(nodes, slope) + intercept)
    log_prior = -(nodes[:, None] ** 2) / 2
    nodes, slope, log_wrong, log_prior = (
        one.astype(dtype) for one in (nodes, slope, log_wrong, log_prior)
    )
    floor = np.log(np.finfo(dtype).tiny) / 3  # subnormal numbers are slow
    for start in range(0, responses.shape[1], size):
        examinees = slice(start, start + size)
        part = responses[:, examinees]
        answered = None if part.max() < MISSING else (part != MISSING).astype(dtype)
        right = (part == 1).astype(dtype)
        # The responses bear on θ only through their sum weighted by the slopes.
        posterior = nodes[:, None] * (slope @ right)
        posterior += log_wrong.sum(1, keepdims=True) if answered is None else log_wrong @ answered
        posterior += log_prior
        posterior -= posterior.max(0)
        np.exp(np.maximum(posterior, floor, out=posterior), out=posterior)
        posterior *= 1 / posterior.sum(0)
        yield _Batch(examinees, right, answered, posterior)


def _cycle(
    responses: Bytes, weights: Floats | None, slope: Floats, intercept: Floats
) -> tuple[Floats, Floats]:
    nodes = _nodes(len(responses))
    powers = np.stack([nodes, np.ones_like(nodes)])
    # Single precision is twice as fast, and its errors are a hundredth of the tolerance.
    dtype = np.float32 if responses.shape[1] > 4 * _WARM_UP_EXAMINEES else np.float64

    def of_part(part: slice) -> Floats:
        sums = np.zeros((len(responses) + 1, len(nodes) + 2))
        for batch in _posteriors(responses[:, part], slope, intercept, 2 * _BATCH, dtype):
            mass = batch.posterior
            if weights is not None:
                mass *= weights[part][batch.examinees]
            at_nodes = mass.sum(1)
            sums[-1, 2:] += at_nodes
            sums[:-1, 2:] += at_nodes if batch.answered is None else batch.answered @ mass.T
            sums[:-1, :2] += batch.right @ (np.asarray(powers, mass.dtype) @ mass).T
        return sums

    sums = _summed(of_part, responses.shape[1])
    # Σθ and the count among right responses; at each node, the responses and the examinees.
    right, attempts, population = sums[:-1, :2], sums[:-1, 2:], sums[-1, 2:]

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
