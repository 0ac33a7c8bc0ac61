"""The columns that may be items, with all that the sample says of them. Masks are `[column]`."""

from collections import Counter
from collections.abc import Collection, Sequence
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from difscreen.arrays import MISSING, Floats, Integers, Mask
from difscreen.data.booklets import given_in_parts, is_sparse
from difscreen.data.column import Column
from difscreen.data.detection.cells import CellReader
from difscreen.data.detection.dimensionality import SMALLEST_SET, Correlations, Estimate
from difscreen.data.detection.series import Series

# A column is common if nearly all answered it. Without booklets a gap is an omission, so it is
# enough that most did.
_NEARLY_ALL, _MOST = 0.9, 0.6
# An item was handed out by ability if its examinees' mean lies this many SDs from everyone's.
_MOST_TARGETING = 0.25
# Of a scale of ratings, more items than this are polytomous. It need not be all of them, since a
# rare symptom may show only two of its scores.
_SHARE_OF_RATINGS = 0.75
_HIGHEST_RATING = 10  # longer scales from 0 are marks


class Format(NamedTuple):
    """How a column is scored. Right or wrong is one format, whatever a right answer is worth."""

    low: float
    top: float
    dichotomous: bool

    def encloses(self, other: "Format") -> bool:
        within = self.low <= other.low and other.top <= self.top
        return within and self.dichotomous == other.dichotomous


class Candidates:
    """`columns` hold scores. Those that are named in `reverse` are negated."""

    def __init__(
        self,
        columns: Sequence[Column],
        cells: CellReader,
        reverse: Collection[str],
        groupings: Sequence[Integers],
        form: Integers | None,
    ) -> None:
        self.columns, self.cells = columns, cells
        self.names = [column.name for column in columns]
        self.scores = cells.sampled(columns)  # [column, examinee]
        self.formats = [_format(cells[column].scores) for column in columns]
        self.is_reversed = self.named(reverse)
        directions = np.where(self.is_reversed, -1, 1).astype(np.float32)[:, None]
        groups = [each[cells.sample] for each in groupings]
        self.r = Correlations(self.scores * directions, groups, self.dichotomous)
        self._form = None if form is None else form[cells.sample]
        self._answered = ~np.isnan(self.scores)
        self.answers: Floats = self._answered.sum(1)

    def named(self, names: Collection[str]) -> Mask:
        return np.array([name in names for name in self.names], bool)

    def names_of(self, chosen: Mask) -> list[str]:
        return [self.names[position] for position in np.flatnonzero(chosen)]

    def are_sparse(self, items: Mask) -> bool:
        return is_sparse(self._answered[items][:, self._answered[items].any(0)], self._forms(items))

    def common(self, items: Mask) -> Mask:
        """Return the items that vary, and that everyone seems to have been given."""
        took_part = self._answered[items].any(0)
        share = self._answered[:, took_part].sum(1) / max(took_part.sum(), 1)
        least = _NEARLY_ALL
        if self._form is None and (items & (share >= _MOST) & (share < _NEARLY_ALL)).any():
            blanks = np.where(self._answered[items], 0, MISSING).astype(np.uint8)
            least = _NEARLY_ALL if given_in_parts(blanks, None) else _MOST
        return np.asarray(items & self.r.varies & (share >= least))

    def comparable(self, items: Mask) -> Mask:
        """Return the common items, and those that were handed out regardless of ability.

        Where the able get the hard items, as in an adaptive test, sound items hardly correlate.
        """
        common = self.common(items)
        others = items & self.r.varies & ~common
        if common.sum() < SMALLEST_SET or not others.any():
            return common
        total = self.r.aligned(common) @ self.r.z
        answers = np.maximum(self._answered[others].sum(1), 1)
        means = self._answered[others] @ (total / (total.std() or 1)) / answers
        # Chance alone gives each mean a variance of 1 / n.
        is_targeted = np.average(means**2 - 1 / answers, weights=answers) > _MOST_TARGETING**2
        return common if is_targeted else common | others

    def blocks(self, items: Mask, whole_series: bool = False) -> dict[str, Mask]:
        """Return the members of each block of names, or else of each series that is as long."""
        series = Series(self.names_of(items))
        key_of = series.stem if whole_series else series.block
        keys = np.array([key_of.get(name) for name in self.names], object)
        masks = {key: np.asarray(keys == key) for key in dict.fromkeys(key_of.values())}
        return {key: members for key, members in masks.items() if members.sum() >= SMALLEST_SET}

    def in_series(self, items: Mask) -> Mask:
        return self.named(Series(self.names_of(items)).stem)

    def usual_format(self, members: Mask) -> Format:
        return Counter(self.formats[each] for each in np.flatnonzero(members)).most_common(1)[0][0]

    def are_ratings(self, members: Mask) -> bool:
        return are_ratings(list(compress(self.columns, members)), self.cells)

    def fit(self, scales: Sequence[Floats]) -> Estimate:
        """Return each column's best loading on any scale, as a share of that scale's median."""
        sizes, errors = [], []
        for signs in scales:
            loadings = self.r.loadings(signs)
            typical = np.median(np.abs(loadings.value[signs != 0]))
            sizes.append(np.abs(loadings.value) / typical)
            errors.append(loadings.se / typical)
        best = np.argmax(np.subtract(sizes, errors), 0), np.arange(len(self.names))
        return Estimate(np.array(sizes)[best], np.array(errors)[best])

    def scales_among(self, items: Mask) -> list[Floats]:
        """Return the sets of items that clearly are scales. They may overlap."""
        blocks = filter(self.r.is_scale, self.blocks(self.comparable(items)).values())
        return [*self.components(items), *map(self.r.aligned, blocks)]

    def components(self, items: Mask) -> list[Floats]:
        """Return the scales that the correlations alone show. Booklet items count as one more."""
        common = self.common(items)
        others = self.comparable(items) & ~common
        return self.r.components(common) + [self.r.aligned(others)] * self.r.is_scale(others)

    @cached_property
    def dichotomous(self) -> Mask:
        return np.array([each.dichotomous for each in self.formats], bool)

    def _forms(self, items: Mask) -> Integers | None:
        return None if self._form is None else self._form[self._answered[items].any(0)]


def are_ratings(items: Sequence[Column], cells: CellReader) -> bool:
    """Whether these items are ratings, and not the marks of an exam.

    Marks start at 0, and each task has its top. Ratings start elsewhere, or share a short scale.
    """
    formats = [_format(cells[item].scores) for item in items if not item.is_marked]
    polytomous = [each for each in formats if not each.dichotomous]
    if len(polytomous) <= _SHARE_OF_RATINGS * len(items):
        return False
    if 2 * sum(each.low != 0 for each in polytomous) > len(polytomous):
        return True
    top, count = Counter(each.top for each in polytomous).most_common(1)[0]
    return top <= _HIGHEST_RATING and 2 * count >= len(polytomous)


def stand_together(members: Mask) -> bool:
    """Whether no other candidate stands between the members."""
    return bool(np.ptp(np.flatnonzero(members)) < members.sum())


def _format(scores: Sequence[float]) -> Format:
    low = min(scores, default=0.0)
    return Format(low, scores[-1], False) if len(scores) > 2 else Format(low, low + 1, True)
