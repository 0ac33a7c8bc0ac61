"""Samejima's (1969) graded response model. With two categories it is the 2PL.

logit P(X ≥ k) = aθ + d_k
"""

import numpy as np
import scipy

from difscreen.arrays import Floats
from difscreen.irt.item_model import Curves, ItemModel

_START_SLOPE = 1.2  # a discrimination of 0.7, as in an ordinary item
# Averaging over a standard normal ability shrinks a logit by about √(1 + (slope/1.7)²).
_LOGIT_SHRINKAGE = 1.25
# This avoids a division by zero where two steps are out of order. Its inverse, squared, still fits
# in single precision.
_TINY = 1e-15


def _start(shares: Floats) -> Floats:
    """Parameters that roughly give the observed share at or above each step."""
    at_or_above = 1 - shares.cumsum(1)[:, :-1]
    intercepts = _LOGIT_SHRINKAGE * scipy.special.logit(at_or_above)
    return np.column_stack([np.full(len(shares), _START_SLOPE), intercepts])


def _curves(parameters: Floats, nodes: Floats) -> Curves:
    """P(X = k) is a difference of two logistic curves. No digits cancel if it is written as

        P(X ≥ k) · P(X ≤ k) · width,        width = 1 − exp(d_(k+1) − d_k)

    The first and the last category have width 1. One whose steps are out of order has width 0.
    """
    n_items, n_categories = parameters.shape  # a slope, and an intercept for all but one category
    slope, intercepts = parameters[:, :1], parameters[:, 1:]
    logit = slope[..., None] * nodes + intercepts[..., None]  # [item, step, node]
    certain = np.ones((n_items, 1, len(nodes)))
    at_or_above = np.concatenate([certain, scipy.special.expit(logit)], axis=1)
    at_or_below = np.concatenate([scipy.special.expit(-logit), certain], axis=1)
    width = np.ones((n_items, n_categories, 1))
    width[:, 1:-1, 0] = -np.expm1(np.minimum(np.diff(intercepts), 0))

    # The derivatives of log P(X = k) in d_k, the step below it, and in d_(k+1), the step above.
    log_width_slope = 1 / np.maximum(width, _TINY) - 1
    by_step_below = 1 - at_or_above + log_width_slope
    by_step_above = at_or_below - 1 - log_width_slope
    score = np.zeros((n_items, n_categories, len(nodes), n_categories))
    score[..., 0] = (at_or_below - at_or_above) * nodes
    for step in range(1, n_categories):
        score[:, step, :, step] = by_step_below[:, step]
        score[:, step - 1, :, step] = by_step_above[:, step - 1]
    return Curves(at_or_above * at_or_below * width, score)


GRADED = ItemModel(_start, _curves)
