"""Whether columns measure something in common, whichever way each of them is worded.

If three columns share a trait, the product of their three correlations is positive, however many of
them are reversed. Such a *triad* is about 0 for unrelated columns, and negative for tick boxes that
exclude each other. Every figure here is a sum of triads, so no signs have to be guessed first.
"""

from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Integers, Mask

# The correlations take memory by the square of the columns, and the triads time by the cube.
MOST_COLUMNS = 1_000
# A correlation among fewer examinees is mostly error, and is taken as unknown.
_FEWEST_PER_PAIR = 30
# The standard errors by which a figure must clear a limit. Many columns are judged, and what the
# names say should stand unless the data leave no doubt.
_BEYOND_DOUBT = 3.0
# Columns that correlate less than this on average are no scale: ten of them would have a
# reliability of about one half.
_WEAKEST_SCALE = 0.1
_FAR_BELOW = 0.5  # as a share of that correlation
# Two columns that correlate less have a reliability of under a third.
_WEAKEST_PAIR = 0.2
# A long series of several short scales has a low average, but a large eigenvalue. One that exceeds
# 1 by this much stands for a composite with a reliability of about one half.
_EXCESS_EIGENVALUE_OF_A_SCALE = 1.0


class SharedVariance(NamedTuple):
    """For each of some columns, the share of its variance that a set's trait explains.

    This is its squared loading. If the set has several traits it is lower, for all columns alike.
    """

    share: Floats  # [column], less what chance adds
    by_chance: Floats  # [column]: what chance adds, about 1 / n

    @property
    def is_certain(self) -> Mask:
        """`[column]`: whether the share is beyond doubt above 0."""
        return self.share > _BEYOND_DOUBT**2 * self.by_chance

    @property
    def highest_mean(self) -> float:
        """An upper bound of the mean share. Each share is at worst a scaled chi-square of 1 df."""
        variances = 2 * self.by_chance**2 + 4 * np.maximum(self.share, 0) * self.by_chance
        return float(self.share.mean() + _BEYOND_DOUBT * np.sqrt(variances.sum()) / len(variances))


class Relations:
    """The correlations of `scores[column, examinee]`, in which NaN is a missing response.

    The methods take sets of columns, as positions in `scores`.
    """

    def __init__(self, scores: Floats) -> None:
        self.answered: Mask = ~np.isnan(scores)
        answered = self.answered.astype(np.float64)
        filled = np.nan_to_num(scores).astype(np.float64)
        # These are [column, other], over the examinees who answered both.
        pairs = answered @ answered.T
        sums = filled @ answered.T
        squares = pairs * (filled**2 @ answered.T) - sums**2
        products = pairs * (filled @ filled.T) - sums * sums.T
        known = (pairs >= _FEWEST_PER_PAIR) & (squares > 0) & (squares.T > 0)
        np.fill_diagonal(known, False)
        # A pair that is not known has 0 in all three, and so drops out of every sum.
        self._pairs = pairs * known
        self._r = known * products / np.sqrt(np.where(known, squares * squares.T, 1))
        self._error_variance = known / np.maximum(pairs, 1)

    def is_known(self, columns: Integers) -> bool:
        """Whether enough examinees answered any two of the set for a correlation."""
        return bool(self._within(columns)[1].any())

    def in_a_triad(self, columns: Integers) -> Mask:
        """`[column]`: whether it beyond doubt shares a trait with two others of the set."""
        r, error_variance = self._within(columns)
        by_chance = np.sqrt(2 * _sums_of_triads(error_variance))
        return _sums_of_triads(r) > _BEYOND_DOUBT * by_chance

    def holds_together(self, columns: Integers) -> bool:
        """Whether the set beyond doubt has a common trait, and a strong enough one for a scale."""
        r, error_variance = self._within(columns)
        total = _sums_of_triads(r).sum()
        # Each triad is counted in six orders.
        by_chance = np.sqrt(6 * _sums_of_triads(error_variance).sum())
        return bool(total > max(_BEYOND_DOUBT * by_chance, self._least_for_a_scale(columns)))

    def falls_apart(self, columns: Integers) -> bool:
        """Whether the set is beyond doubt no scale. A small sample shows neither this nor that."""
        r, error_variance = self._within(columns)
        if len(columns) == 1:
            return True
        if not self.is_known(columns):
            return False
        if len(columns) == 2:
            highest_r = abs(r[0, 1]) + _BEYOND_DOUBT * np.sqrt(error_variance[0, 1])
            return bool(highest_r < _WEAKEST_PAIR)
        # By the delta method. The sum changes with a correlation by six times the entry of r·r, and
        # the matrix holds each pair twice.
        variance = 18 * ((r @ r) ** 2 * error_variance).sum()
        total, se = _sums_of_triads(r).sum(), np.sqrt(variance)
        least = self._least_for_a_scale(columns)
        # A weak test is still a test, so the correlations must also be far below those of a scale.
        return bool(total + _BEYOND_DOUBT * se < least and total - se < _FAR_BELOW**3 * least)

    def shared_variance(self, columns: Integers, rest: Integers) -> SharedVariance:
        """How much each of `columns` shares with the trait of `rest`, of which it may be a member.

        Under one trait with loadings l, the triads of column j sum to l[j]² times the sum of the
        squared correlations among the others.
        """
        within = self._r[np.ix_(rest, rest)]
        across = self._r[np.ix_(columns, rest)]
        error_variance = self._error_variance[np.ix_(columns, rest)]
        known = (error_variance > 0).astype(np.float64)
        triads = _quadratic_forms(across, within)
        squares = _quadratic_forms(known, within**2)
        # The errors of two correlations with one column correlate as the other two columns do.
        bias = _quadratic_forms(error_variance, within**2 * self._pairs[np.ix_(rest, rest)])
        is_known = squares > 0
        divisor = np.where(is_known, squares, 1)
        return SharedVariance((triads - bias) / divisor, np.where(is_known, bias / divisor, 1))

    def _within(self, columns: Integers) -> tuple[Floats, Floats]:
        cells = np.ix_(columns, columns)
        return self._r[cells], self._error_variance[cells]

    def _least_for_a_scale(self, columns: Integers) -> float:
        """The sum of all triads from which a set is a scale."""
        _, error_variance = self._within(columns)
        known_triads = _sums_of_triads((error_variance > 0).astype(np.float64)).sum()
        # The triads sum to the cubes of the eigenvalues, each less 1.
        return float(min(known_triads * _WEAKEST_SCALE**3, _EXCESS_EIGENVALUE_OF_A_SCALE**3))


def _sums_of_triads(matrix: Floats) -> Floats:
    """The diagonal of the cube of a symmetric matrix."""
    return _quadratic_forms(matrix, matrix)


def _quadratic_forms(rows: Floats, matrix: Floats) -> Floats:
    """x·M·x for each row x."""
    return np.asarray(((rows @ matrix) * rows).sum(1))
