"""The generalized partial-credit model (Muraki 1992). With one slope for all items it is Rasch's.

P(X = k) / P(X = k − 1) = exp(aθ + d_k)
"""

import numpy as np

from difscreen.arrays import Floats
from difscreen.irt.item_model import Curves, ItemModel
from difscreen.stats.common import LARGEST_LOGIT


def category_chances(logits: Floats) -> Floats:
    """Probabilities `[..., category, ability]`, from each step's logit `[..., step, ability]`."""
    if logits.shape[-2] == 1:  # a right-or-wrong item needs only one exponential
        odds = np.exp(np.minimum(logits, LARGEST_LOGIT))
        return np.asarray(np.concatenate([np.ones_like(odds), odds], axis=-2) / (1 + odds))
    log_weight = np.zeros((*logits.shape[:-2], logits.shape[-2] + 1, logits.shape[-1]))
    np.cumsum(logits, -2, out=log_weight[..., 1:, :])
    weight = np.exp(log_weight - log_weight.max(-2, keepdims=True))
    return np.asarray(weight / weight.sum(-2, keepdims=True))


def _start(shares: Floats) -> Floats:
    """A slope of 1, and the intercepts that give the observed shares at an ability of 0."""
    return np.column_stack([np.ones(len(shares)), np.diff(np.log(shares))])


def _curves(parameters: Floats, nodes: Floats) -> Curves:
    """The score of an intercept is 1 or 0 for passing its step, less the chance of passing it."""
    probability = category_chances(parameters[:, :1, None] * nodes + parameters[:, 1:, None])
    category = np.arange(parameters.shape[1])
    passed = category[:, None] >= category[1:]  # [category, step]
    chance_of_passing = probability.swapaxes(1, 2) @ passed  # [item, node, step]
    by_step = passed[:, None, :] - chance_of_passing[:, None]  # [item, category, node, step]
    by_slope = by_step.sum(-1, keepdims=True) * nodes[:, None]
    return Curves(probability, np.concatenate([by_slope, by_step], axis=-1))


PARTIAL_CREDIT = ItemModel(_start, _curves)
