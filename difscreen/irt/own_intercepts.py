"""Estimating the shape of one item's curve again, with an intercept for each population.

A model in which all populations share an item bends that item's curve to fit any DIF that it has.
If the weaker group does better than it should, for example, the curve becomes flatter. It would
then call part of that DIF fair. So before an item is judged, the log odds of its steps are moved by

    β₁θ + β₂θ² + an intercept for the population,

which only differences within the populations can shape. Everything else stays as it was fitted.
"""

from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Integers

# The precisions of normal priors on β₁, β₂ and each intercept. Their SDs of 0.7, 0.15 and 3 leave
# room for any likely change, and keep a small sample from bending the curve by chance.
_SHAPE_PRECISIONS = np.array([2.0, 44.0])
_INTERCEPT_PRECISION = 0.1
_STEPS = 3  # of Fisher scoring; the problem is nearly linear, and the start is close
_LONGEST_STEP = 1.5  # in log odds, since the curvature holds only nearby
_LEAST_CHANCE = 1e-6  # keeps a category that the model rules out from dividing by zero
_LARGEST_LOG_ODDS = 30


class Answering(NamedTuple):
    """Those who answered the item. A smaller population is filled up with members of no weight."""

    posterior: Floats  # [population, node, member], from the other items; it adds up to 1
    category: Integers  # [population, member]
    weights: Floats  # [population, member]


def reshaped(log_odds: Floats, nodes: Floats, answering: Answering) -> tuple[Floats, Floats]:
    """Return `log_odds[step, node]` in their new shape, and each population's intercept."""
    at_node = (answering.posterior @ answering.weights[..., None]).sum((0, 2))
    centred = nodes - np.average(nodes, weights=at_node)
    terms = np.stack([centred, centred**2, np.ones(len(nodes))])  # [term, node]
    intercepts = 2 + np.arange(len(answering.weights))
    precisions = np.append(_SHAPE_PRECISIONS, np.full(len(intercepts), _INTERCEPT_PRECISION))
    estimates = np.zeros(len(precisions))  # β₁, β₂, and then the intercepts
    own = np.stack(np.broadcast_arrays(0, 1, intercepts), axis=1)  # [population, term]
    for _ in range(_STEPS):
        by_term, curvature = _score(log_odds + (estimates[own] @ terms)[:, None], terms, answering)
        gradient = np.bincount(own.ravel(), by_term.ravel()) - precisions * estimates
        information = np.diag(precisions)
        np.add.at(information, (own[:, :, None], own[:, None]), curvature)
        estimates += np.linalg.solve(information, gradient).clip(-_LONGEST_STEP, _LONGEST_STEP)
    return log_odds + estimates[:2] @ terms[:2], estimates[2:]


def category_curves(log_odds: Floats) -> Floats:
    """Turn the steps' `log_odds[..., step, node]` into chances `[..., category, node]`."""
    return _between_steps(_at_or_above(log_odds), 1)


def _between_steps(of_steps: Floats, below_all: float) -> Floats:
    """Return each category's value: that of the step to it, less that of the step above it."""
    *leading, n_steps, n_nodes = of_steps.shape
    of_categories = np.empty((*leading, n_steps + 1, n_nodes))
    of_categories[..., 0, :] = below_all
    of_categories[..., 1:, :] = of_steps
    of_categories[..., :-1, :] -= of_steps
    return of_categories


def _at_or_above(log_odds: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-log_odds.clip(-_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS))))


def _score(log_odds: Floats, terms: Floats, answering: Answering) -> tuple[Floats, Floats]:
    """Return each population's gradient of the log likelihood in the terms, and its information.

    `log_odds` is `[population, step, node]`.
    """
    posterior, category, weights = answering
    above = _at_or_above(log_odds)[:, None]
    chances, slopes = _between_steps(above, 1), _between_steps(above * (1 - above), 0)
    by_node = np.concatenate([chances, slopes * terms[:, None]], axis=1, dtype=posterior.dtype)
    averaged = by_node.reshape(len(by_node), -1, terms.shape[1]) @ posterior
    averaged = averaged.reshape(*by_node.shape[:3], -1)  # [population, 1 + term, category, member]
    shape = len(by_node), len(terms), -1
    derivatives = averaged[:, 1:].reshape(shape)
    factor = weights[:, None] / np.maximum(averaged[:, 0], _LEAST_CHANCE)
    scores = derivatives * factor.reshape(len(by_node), 1, -1)
    is_given = (category[:, None] == np.c_[: by_node.shape[2]]).astype(posterior.dtype)
    return scores @ is_given.reshape(len(by_node), -1, 1), scores @ derivatives.swapaxes(1, 2)
