"""The generalized partial-credit model (Muraki 1992). With one slope for all items it is Rasch's.

P(X = k) / P(X = k − 1) = exp(aθ + d_k)
"""

import numpy as np

from difscreen.arrays import Floats
from difscreen.irt.item_model import Curves, ItemModel


def category_chances(logits: Floats) -> Floats:
    """`[..., category, ability]`, from the logit of each step `[..., step, ability]`."""
    log_weight = np.zeros((*logits.shape[:-2], logits.shape[-2] + 1, logits.shape[-1]))
    np.cumsum(logits, -2, out=log_weight[..., 1:, :])
    weight = np.exp(log_weight - log_weight.max(-2, keepdims=True))
    return np.asarray(weight / weight.sum(-2, keepdims=True))


def _start(shares: Floats) -> Floats:
    return np.column_stack([np.ones(len(shares)), np.diff(np.log(shares))])


def _curves(parameters: Floats, nodes: Floats) -> Curves:
    probability = category_chances(parameters[:, :1, None] * nodes + parameters[:, 1:, None])
    category = np.arange(parameters.shape[1])
    passed = category[:, None] >= category[1:]
    by_step = passed[:, None, :] - (probability.swapaxes(1, 2) @ passed)[:, None]
    by_slope = by_step.sum(-1, keepdims=True) * nodes[:, None]
    return Curves(probability, np.concatenate([by_slope, by_step], axis=-1))


PARTIAL_CREDIT = ItemModel(_start, _curves)
