"""Samejima's (1969) graded response model. With two categories it is the 2PL.

logit P(X ≥ k) = aθ + d_k
"""

import numpy as np
import scipy

from difscreen.arrays import Floats
from difscreen.irt.item_model import Curves, ItemModel


def _start(shares: Floats) -> Floats:
    at_or_above = 1 - shares.cumsum(1)[:, :-1]
    return np.column_stack([np.full(len(shares), 1.2), 1.25 * scipy.special.logit(at_or_above)])


def _curves(parameters: Floats, nodes: Floats) -> Curves:
    items, categories = parameters.shape
    logit = parameters[:, :1, None] * nodes + parameters[:, 1:, None]
    one = np.ones((items, 1, len(nodes)))
    # A difference of two logistic curves is this product, in which no digits cancel.
    at_or_above = np.concatenate([one, scipy.special.expit(logit)], axis=1)
    at_or_below = np.concatenate([scipy.special.expit(-logit), one], axis=1)
    width = np.ones((items, categories, 1))
    width[:, 1:-1, 0] = -np.expm1(np.minimum(np.diff(parameters[:, 1:]), 0))
    by_width = 1 / np.maximum(width, 1e-100) - 1

    score, step = np.zeros((*at_or_above.shape, categories)), np.arange(1, categories)
    score[..., 0] = (at_or_below - at_or_above) * nodes
    score[:, step, :, step] = (1 - at_or_above + by_width)[:, 1:].swapaxes(0, 1)
    score[:, step - 1, :, step] = (at_or_below - 1 - by_width)[:, :-1].swapaxes(0, 1)
    return Curves(at_or_above * at_or_below * width, score)


GRADED = ItemModel(_start, _curves)
