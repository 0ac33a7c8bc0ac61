"""Matching on a column of the input: --match-column."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from difscreen.arrays import Floats, Mask
from difscreen.errors import DataError
from difscreen.matching.binning import Strata, by_value
from difscreen.matching.counting import Tables
from difscreen.matching.matcher import Matcher

# For a criterion that cannot be matched exactly. Each stratum is then narrow enough to hold ability
# nearly constant, and in most samples still holds both groups.
CONTINUOUS_STRATA = 20
# Exact matching is given up if it would lose more than this share of the focal group.
_MOST_UNMATCHED = 0.25
# More strata than this would cost much memory, and could not make a model of the criterion better.
_MOST_STRATA = 20_000


@dataclass(frozen=True)
class CriterionMatcher(Matcher):
    """An external criterion gives all items the same strata, whatever the anchor."""

    def tables(self, anchor: Mask) -> Iterator[Tables]:
        for block in self.sample.blocks:
            yield from self._count_block(block, self._strata)

    def unbinned(self) -> Matcher:
        return replace(self, bins=_MOST_STRATA)

    @property
    def n_bins(self) -> int | None:
        return None if self.exact else self.bins or CONTINUOUS_STRATA

    @cached_property
    def exact(self) -> bool:
        """Whether the values are whole numbers at which most of the focal group have a match."""
        criterion, is_focal = self._criterion, self.sample.group > 0
        if self.bins or (criterion != np.round(criterion)).any():
            return False
        stratum, values = by_value(criterion, None)
        stratum = self.sample.stratum_axis(stratum, len(values)).codes
        unmatched = 1 - np.isin(stratum[is_focal], stratum[~is_focal]).mean()
        return bool(unmatched <= _MOST_UNMATCHED and len(values) <= _MOST_STRATA)

    @property
    def _criterion(self) -> Floats:
        criterion = self.sample.examinees.criterion
        assert criterion is not None
        return criterion

    def _make_strata(self, matching: Mask) -> Strata:
        return self._strata

    @cached_property
    def _strata(self) -> Strata:
        strata = by_value(self._criterion, self.n_bins)
        if len(strata.scores) > _MOST_STRATA:
            raise DataError(
                f"--bins makes {len(strata.scores):,} strata, and the limit is {_MOST_STRATA:,}."
            )
        return strata
