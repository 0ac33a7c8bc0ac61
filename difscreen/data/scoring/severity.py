"""The raters' severities, from a linear model of the impressions behind all ratings.

    impression = the examinee's level + the task's term for their groups − severity + error

The groups' terms keep true DIF out of the severities. Levels are random effects, so that raters
who share no examinee can still be compared. The fit is by EM: least squares on the impressions,
which `rating_intervals` then estimates anew. All figures are in SDs of the impressions.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy

from difscreen.arrays import Floats, Integers
from difscreen.data.scoring.rating_intervals import Intervals

NOBODY = -1  # the rater of a rating that names none, which is taken at face value
# In ratings. It draws the severity of a rater with only a few towards the average.
_RIDGE = 1.0
# It keeps the equations solvable where the design cannot tell two terms apart.
_TINY_RIDGE = 1e-6
# Without a floor under the variances, exact ratings or equal examinees would divide by 0.
_LEAST_VARIANCE = 0.01
# The fit ends when no severity moves by more than this in a round.
_SETTLED, _MOST_ROUNDS = 1e-3, 30
# The equations are set up again when the ratio of the two variances has changed by this share.
_CHANGED_RATIO = 0.1


class RatingList(NamedTuple):
    """All ratings of a scale. Every array is `[rating]`, and its codes count from 0."""

    examinee: Integers
    task: Integers
    rater: Integers
    points: Floats


class Severities(NamedTuple):
    """The fitted model. A positive severity is harsher than those who rated the same tasks."""

    severity: Floats  # [rater]
    se: Floats  # [rater]
    fair: Floats  # [rating]: the points that the task's average rater is expected to give
    level: Floats  # [examinee]
    residual: Floats  # [rating]
    weight: Floats  # [rating]: the share of a rater's bias that shows in the residual
    error_variance: float  # with what the rating's coarseness adds
    level_variance: float
    # [rater, rater], without the ridge. It is huge along what the design cannot tell apart.
    covariance: Floats


def fit_severities(ratings: RatingList, n_raters: int, groups: Sequence[Integers]) -> Severities:
    """Fit the model. `groups` holds each grouping's codes `[examinee]`."""
    equations = _Equations(ratings, n_raters, groups)
    intervals = Intervals(ratings.task, ratings.points)
    expected: Floats = np.zeros(len(ratings.points))
    severity: Floats = np.zeros(n_raters)
    of_errors = of_levels = 1.0
    for _ in range(_MOST_ROUNDS):
        impressions = intervals.impressions(expected, np.sqrt(of_errors))
        terms = equations.solve(impressions.mean, of_errors / of_levels)
        left = impressions.mean - equations.design @ terms
        level = equations.levels(left)
        expected = impressions.mean - left + level[ratings.examinee]
        seen, of_levels = equations.variances(left)
        of_errors = seen + float(impressions.variance.mean())
        before, severity = severity, terms[:n_raters]
        if np.abs(severity - before).max() < _SETTLED:
            break

    centring = _Centring(ratings, n_raters)
    shift = severity[ratings.rater] - (centring.raters_of_task @ severity)[ratings.task]
    shift[ratings.rater == NOBODY] = 0
    # A coarse rating shows only this share of its error, and of a severity or a bias.
    shown = seen / of_errors
    return Severities(
        severity=centring.centred(severity),
        se=np.sqrt(of_errors / shown * centring.variances(equations.covariance(_RIDGE))),
        fair=intervals.shifted(expected, np.sqrt(of_errors), shift),
        level=level,
        residual=(impressions.mean - expected) / shown,
        weight=equations.weights(of_errors / shown / of_levels),
        error_variance=of_errors / shown,
        level_variance=of_levels,
        covariance=of_errors / shown * equations.covariance(_TINY_RIDGE),
    )


def indicators(codes: Integers, size: int) -> Any:
    """Return the sparse matrix `[position, code]` of ones. A code of -1 leaves its row empty."""
    rows = np.flatnonzero(codes >= 0)
    return scipy.sparse.csr_array((np.ones(len(rows)), (rows, codes[rows])), (len(codes), size))


class _Equations:
    """The normal equations, with the examinees' levels absorbed. The severities come first."""

    def __init__(self, ratings: RatingList, n_raters: int, groups: Sequence[Integers]) -> None:
        self.ratings, self.n_raters = ratings, n_raters
        blocks = [-indicators(ratings.rater, n_raters)]
        for codes in groups:
            cells = ratings.task * (codes.max() + 2) + codes[ratings.examinee] + 1
            occurring, cell = np.unique(cells, return_inverse=True)
            blocks.append(indicators(cell, len(occurring)))
        self.design = scipy.sparse.hstack(blocks, format="csr")  # [rating, term]
        self.counts = np.bincount(ratings.examinee)  # [examinee]
        self._by_examinee = indicators(ratings.examinee, len(self.counts)).T @ self.design
        self._variance_ratio = 0.0

    def solve(self, values: Floats, variance_ratio: float) -> Floats:
        """Return the terms of `values[rating]`. The ratio is that of the errors to the levels."""
        if abs(self._variance_ratio / variance_ratio - 1) > _CHANGED_RATIO:
            self._variance_ratio = variance_ratio
            shrunk = self._by_examinee.multiply(1 / (self.counts + variance_ratio)[:, None])
            information = self.design.T @ self.design - self._by_examinee.T @ shrunk
            self._information = information.toarray()
            self._factor = self._factored(_RIDGE)
        right_side = self.design.T @ (values - self.levels(values)[self.ratings.examinee])
        return np.asarray(scipy.linalg.cho_solve(self._factor, right_side))

    def _factored(self, ridge: float) -> Any:
        matrix = self._information.copy()
        is_severity = np.arange(len(matrix)) < self.n_raters
        matrix[np.diag_indices_from(matrix)] += np.where(is_severity, ridge, _TINY_RIDGE)
        return scipy.linalg.cho_factor(matrix, overwrite_a=True)

    def covariance(self, ridge: float) -> Floats:
        """Return `[rater, rater]` for an error variance of 1."""
        of_raters = np.eye(len(self._information), self.n_raters)
        return np.asarray(scipy.linalg.cho_solve(self._factored(ridge), of_raters)[: self.n_raters])

    def levels(self, values: Floats) -> Floats:
        """Return `[examinee]`: the mean of their `values[rating]`, drawn towards 0."""
        sums = np.bincount(self.ratings.examinee, values)
        return np.asarray(sums / (self.counts + self._variance_ratio))

    def weights(self, variance_ratio: float) -> Floats:
        """Return `[rating]`: how much of a change in all its rater's ratings the level leaves."""
        examinee = self.ratings.examinee
        pairs = examinee * (self.n_raters + 1) + self.ratings.rater + 1
        _, pair, by_same_rater = np.unique(pairs, return_inverse=True, return_counts=True)
        return np.asarray(1 - by_same_rater[pair] / (self.counts + variance_ratio)[examinee])

    def variances(self, left: Floats) -> tuple[float, float]:
        """Split what the terms have `left[rating]` into the variances of errors and of levels."""
        examinee, counts = self.ratings.examinee, np.maximum(self.counts, 1)
        means, is_rated = np.bincount(examinee, left) / counts, self.counts > 0
        df = max(len(left) - is_rated.sum() - self.design.shape[1], 1)
        of_errors = max(float(((left - means[examinee]) ** 2).sum() / df), _LEAST_VARIANCE)
        of_levels = float(np.mean((means**2 - of_errors / counts)[is_rated]))
        return of_errors, max(of_levels, _LEAST_VARIANCE)


class _Centring:
    """Measures each severity from the mean of those who rated the same tasks."""

    def __init__(self, ratings: RatingList, n_raters: int) -> None:
        tasks = indicators(ratings.task, ratings.task.max() + 1)
        counts = (indicators(ratings.rater, n_raters).T @ tasks).toarray()  # [rater, task]
        self.tasks_of_rater = counts / np.maximum(counts.sum(1, keepdims=True), 1)
        self.raters_of_task = (counts / np.maximum(counts.sum(0), 1)).T

    def centred(self, severity: Floats) -> Floats:
        return np.asarray(severity - self.tasks_of_rater @ (self.raters_of_task @ severity))

    def variances(self, covariance: Floats) -> Floats:
        """Return `[rater]`: those of the centred severities, from `covariance[rater, rater]`."""
        with_centres = covariance @ self.raters_of_task.T  # [rater, task]
        of_centres = self.tasks_of_rater @ self.raters_of_task @ with_centres
        change = ((of_centres - 2 * with_centres) * self.tasks_of_rater).sum(1)
        return np.asarray(np.maximum(covariance.diagonal() + change, 0))
