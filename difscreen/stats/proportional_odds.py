"""Maximum likelihood for the proportional-odds model (McCullagh 1980), many items at once.

    logit P(Y ≤ c) = τ_c − x′β

With two categories this is logistic regression. The fit is Fisher scoring with step halving.
The rows are the last axis of every array, since numpy is quick only along a long one.

The rows may fall into *layers*, each with coefficients of its own beside the shared ones. No row
is in two layers, so the information has only a small block for each, and a border that ties it to
the shared parameters. The blocks are eliminated first, and a step takes time in proportion to the
layers, where one large system would take their cube.
"""

from typing import NamedTuple

import numpy as np
import scipy

from difscreen.arrays import Floats, Integers, Mask
from difscreen.stats.common import LARGEST_LOGIT

# Under separation the gain shrinks only by a constant factor in each step, which takes dozens.
_MOST_ITERATIONS = 100
_MOST_HALVINGS = 40  # they leave 1e-12 of a step
# An item's fit ends when a step promises less than this much, plus this share of the log
# likelihood, which is about its rounding error.
_LEAST_GAIN = 1e-10
_LEAST_RELATIVE_GAIN = 1e-14
_ROUNDING_LOSS = 1e-12  # a step that loses a smaller share of the log likelihood is not halved
# Near a maximum the steps vanish with the gain; on the way to infinity only the gain does. So a
# last step that is longer than this shows separation.
_STEP_OF_SEPARATION = 0.01
# On that way each step moves a logit by about 1, so it is made longer. A leap at a smaller gain
# than these would end where the ridge hides the separation.
_LEAP, _STEP_FOR_A_LEAP, _GAINS_FOR_A_LEAP = 6.0, 0.5, (1e-8, 0.5)
# Floors for a probability, which keep its logarithm finite, and its inverse in the information.
_TINY = 1e-100
_TINY_FOR_INFORMATION = 1e-15
# A ridge just above rounding error lets a predictor that is constant or absent for some item stay
# where it is.
_RELATIVE_RIDGE = 1e-13
_RIDGE = 1e-11


class RegressionFit(NamedTuple):
    """One model's fit to each item."""

    log_likelihood: Floats
    parameters: Floats  # [item, parameter]: thresholds, each layer's coefficients, the shared ones
    separated: Mask  # the likelihood has no maximum; `log_likelihood` is its limit


class LayeredPredictors(NamedTuple):
    """The predictors that have a separate coefficient in each layer."""

    sizes: Integers  # [layer]: its number of rows, which stand together and in this order
    design: Floats  # [item, predictor, row]

    @property
    def n_coefficients(self) -> int:
        return len(self.sizes) * int(self.design.shape[1])

    def prediction(self, coefficients: Floats) -> Floats:
        """`[item, row]`: their share of x′β, from `coefficients[item, layer × predictor]`."""
        by_layer = coefficients.reshape(len(coefficients), len(self.sizes), -1).swapaxes(1, 2)
        return np.asarray((self.design * by_layer.repeat(self.sizes, axis=-1)).sum(1))

    def sums(self, terms: Floats) -> Floats:
        """`[item, layer, predictor, term]`: Σ predictor × `terms[item, term, row]` in each."""
        products = self.design[:, :, None] * terms[:, None]
        sums = np.add.reduceat(products, self.sizes.cumsum() - self.sizes, axis=-1)
        return np.moveaxis(sums, -1, 1)


class _Evaluation(NamedTuple):
    """The model at some parameters."""

    log_likelihood: Floats  # [item]
    density: Floats  # [item, cut, row]: the derivative of P(Y ≤ c) in its logit
    probability: Floats  # [item, category, row]


def null_fit(counts: Floats) -> RegressionFit:
    """The model without predictors. Every category of `counts[item, category, row]` must occur."""
    totals = counts.sum(-1)
    shares = totals / totals.sum(-1, keepdims=True)
    thresholds = scipy.special.logit(shares.cumsum(-1)[:, :-1])
    return RegressionFit((totals * np.log(shares)).sum(-1), thresholds, np.zeros(len(counts), bool))


def fit(
    counts: Floats, design: Floats, start: RegressionFit, layers: LayeredPredictors | None = None
) -> RegressionFit:
    """Fit `design[item, predictor, row]`, from the fit of a model with its first predictors.

    That model is the null model, or has the same `layers`.
    """
    n_coefficients = design.shape[1] + (0 if layers is None else layers.n_coefficients)
    parameters = _starting_parameters(counts, n_coefficients, start)
    current = _evaluate(counts, design, layers, parameters)
    for iteration in range(_MOST_ITERATIONS):
        likelihood = current.log_likelihood
        step, gain = _scoring_step(counts, design, layers, current)
        moving = gain > _LEAST_GAIN + _LEAST_RELATIVE_GAIN * np.abs(likelihood)
        if not moving.any():
            break
        step_length = np.where(moving, 1.0, 0.0)  # [item]
        if iteration % 2:  # the plain step in between brings the other parameters back
            step_length[moving & _runs_to_infinity(step, gain)] = _LEAP
        for _ in range(_MOST_HALVINGS):
            trial = parameters + step * step_length[:, None]
            current = _evaluate(counts, design, layers, trial)
            worse = current.log_likelihood < likelihood - _ROUNDING_LOSS * np.abs(likelihood)
            if not worse.any():
                break
            step_length[worse] /= 2
        parameters = trial
    separated = np.abs(step).max(-1) > _STEP_OF_SEPARATION
    return RegressionFit(current.log_likelihood, parameters, separated)


def _runs_to_infinity(step: Floats, gain: Floats) -> Mask:
    """Return the items whose steps stay long while little is left to gain."""
    least, most = _GAINS_FOR_A_LEAP
    return np.asarray((np.abs(step).max(-1) > _STEP_FOR_A_LEAP) & (least < gain) & (gain < most))


def _starting_parameters(counts: Floats, n_coefficients: int, start: RegressionFit) -> Floats:
    """Those of `start`, with 0 for the new predictors. A separated item starts afresh."""
    items, categories, _ = counts.shape
    cuts = categories - 1
    parameters = np.zeros((items, cuts + n_coefficients))
    usable = ~start.separated
    parameters[usable, : start.parameters.shape[1]] = start.parameters[usable]
    parameters[start.separated, :cuts] = null_fit(counts).parameters[start.separated]
    return parameters


def _evaluate(
    counts: Floats, design: Floats, layers: LayeredPredictors | None, parameters: Floats
) -> _Evaluation:
    cuts = counts.shape[1] - 1
    first_shared = parameters.shape[1] - design.shape[1]
    prediction = parameters[:, None, first_shared:] @ design  # [item, 1, row]
    if layers is not None:
        prediction += layers.prediction(parameters[:, cuts:first_shared])[:, None]
    odds = np.exp(np.clip(parameters[:, :cuts, None] - prediction, -LARGEST_LOGIT, LARGEST_LOGIT))
    above = 1 / (1 + odds)
    below = odds * above
    probability = np.hstack([below[:, :1], np.diff(below, axis=1), above[:, -1:]])
    np.maximum(probability, _TINY, out=probability)
    return _Evaluation((counts * np.log(probability)).sum((1, 2)), below * above, probability)


def _scoring_step(
    counts: Floats, design: Floats, layers: LayeredPredictors | None, current: _Evaluation
) -> tuple[Floats, Floats]:
    """The step `[item, parameter]`, and twice the gain in log likelihood that it promises."""
    _, density, probability = current
    # [item, cut, row]: the gradient in the logits.
    score = -density * np.diff(counts / probability, axis=1)
    # A row's information about its logits is tridiagonal: a diagonal, and a band beside it.
    precision = counts.sum(1, keepdims=True) / np.maximum(probability, _TINY_FOR_INFORMATION)
    diagonal = density**2 * (precision[:, :-1] + precision[:, 1:])
    beside = -density[:, :-1] * density[:, 1:] * precision[:, 1:-1]
    row_sums = diagonal.copy()
    row_sums[:, :-1] += beside
    row_sums[:, 1:] += beside

    # A threshold moves one logit of every row. A coefficient moves all, by minus its predictor.
    cuts = density.shape[1]
    transposed = design.swapaxes(1, 2)
    row_score = -score.sum(1, keepdims=True)  # [item, 1, row]: the gradient in x′β
    gradient = np.hstack([score.sum(-1), (row_score @ transposed)[:, 0]])
    information = np.zeros((*gradient.shape, gradient.shape[1]))
    cut = np.arange(cuts)
    information[:, cut, cut] = diagonal.sum(-1)
    information[:, cut[1:], cut[:-1]] = information[:, cut[:-1], cut[1:]] = beside.sum(-1)
    information[:, :cuts, cuts:] = -(row_sums @ transposed)
    information[:, cuts:, :cuts] = information[:, :cuts, cuts:].swapaxes(1, 2)
    row_weight = row_sums.sum(1, keepdims=True)  # [item, 1, row]: the information about x′β
    information[:, cuts:, cuts:] = (design * row_weight) @ transposed
    _add_ridge(information)
    if layers is None:
        step = np.linalg.solve(information, gradient[..., None])[..., 0]
        return step, (step * gradient).sum(-1)

    layer_gradient = layers.sums(row_score)
    border = layers.sums(np.hstack([-row_sums, design * row_weight]))
    blocks = layers.sums(layers.design * row_weight)
    _add_ridge(blocks)
    step, layer_step = _solve_bordered(information, border, blocks, gradient, layer_gradient)
    gain = (step * gradient).sum(-1) + (layer_step * layer_gradient.reshape(len(step), -1)).sum(-1)
    return np.hstack([step[:, :cuts], layer_step, step[:, cuts:]]), gain


def _add_ridge(information: Floats) -> None:
    """Raise the diagonal of `information[..., parameter, parameter]` in place."""
    every = np.arange(information.shape[-1])
    information[..., every, every] += _RELATIVE_RIDGE * information[..., every, every] + _RIDGE


def _solve_bordered(
    corner: Floats, border: Floats, blocks: Floats, gradient: Floats, layer_gradient: Floats
) -> tuple[Floats, Floats]:
    """The shared step x and the layers' steps y, each `[item, parameter]`, by block elimination:

        corner·x + Σ border′·y = gradient        border·x + block·y = layer gradient, in each layer

    `corner` is `[item, shared, shared]`. `border`, `blocks` and `layer_gradient` are
    `[item, layer, predictor, ...]`, and end in the shared parameters, the predictors and 1.
    """
    items, shared = gradient.shape
    solved = np.linalg.solve(blocks, np.concatenate([border, layer_gradient], axis=-1))
    solved = solved.reshape(items, -1, shared + 1)  # y = last column − the other columns · x
    absorbed = border.reshape(items, -1, shared).swapaxes(1, 2) @ solved
    step = np.linalg.solve(corner - absorbed[..., :-1], gradient[..., None] - absorbed[..., -1:])
    layer_step = solved[..., -1:] - solved[..., :-1] @ step
    return step[..., 0], layer_step[..., 0]
