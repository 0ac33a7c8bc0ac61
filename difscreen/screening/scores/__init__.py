"""Each examinee's scores with and without the flagged items: --scores.

Within a scale, the *set* is the items that a committee has dropped, and those with a firm flag in
any comparison that it has not kept. Unlike the rest of a result, this covers everyone in the input,
analysed or not. So there are three lists of people:

    rows        of the input, which the table has
    scored      those whose responses can be scored; `everyone.position` gives each one's row
    analysed    those who were screened; `everyone.analysed` gives each one's place among the scored
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from difscreen.arrays import Array, Floats, Integers, Mask
from difscreen.data.responses import Everyone, Responses
from difscreen.errors import CannotTest
from difscreen.options import Options
from difscreen.screening.groups import Grouping, form_grouping
from difscreen.screening.marks import Marks, reaches
from difscreen.screening.scores.ability import split_abilities
from difscreen.screening.scores.adjusted import adjusted_scores

_FIGURES = ("answered", "total", "total_without", "adjusted")
_ABILITIES = ("ability", "ability_se")
PASSES = ("pass", "pass_adjusted")  # 1 or 0, and the same for all of an examinee's scales


@dataclass(frozen=True)
class Scores:
    """The scores of one screening, worked out from the responses when they are asked for."""

    everyone: Everyone
    analysed: list[Responses]  # the scales as they were screened
    firm: frozenset[str]  # the items with a firm flag that no committee has settled
    options: Options
    with_abilities: bool

    @cached_property
    def figures(self) -> dict[str, Floats]:
        """Return each column as `[row, scale]`, with NaN where an examinee has none."""
        abilities, _ = self._abilities_and_notices  # first, to leave the model room in memory
        totals, passes = self._totals_and_passes
        # Under --counts a row is scored several times.
        rows, first = np.unique(self.everyone.position, return_index=True)
        figures = {}
        for name, values in (totals | abilities | passes).items():
            figures[name] = np.full((len(self.everyone.examinees), len(self.analysed)), np.nan)
            figures[name][rows] = values[first]
        return figures

    @property
    def notices(self) -> list[str]:
        """Why whole rows or columns are blank."""
        _, notices = self._abilities_and_notices
        blank = np.delete(self.everyone.examinees.row, self.everyone.position)
        if not blank.size:
            return notices
        return [
            *notices,
            f"--scores is blank for {blank.size:,} of the rows that were left out, such as row "
            f"{blank[0] + 1:,}: they lack an analysed form, or hold a value that is no response.",
        ]

    @property
    def changes_of_side(self) -> tuple[int, int] | None:
        """How many pass only by `adjusted`, and how many fail only by it. None without a set."""
        has_a_set = any(self._set_of(scale).any() for scale in self.analysed)
        if self.options.cut_score is None or not has_a_set:
            return None
        _, passes = self._totals_and_passes
        change = passes["pass_adjusted"] - passes["pass"]
        return int((change > 0).sum()), int((change < 0).sum())

    @cached_property
    def _groupings(self) -> list[Grouping]:
        positions = range(len(self.analysed[0].examinees.groupings))
        return [form_grouping(self.analysed, position, self.options) for position in positions]

    def _set_of(self, scale: Responses) -> Mask:
        is_firm = np.isin(scale.items, list(self.firm))
        return np.asarray(scale.sat & (is_firm | ~scale.scored))

    @cached_property
    def _totals_and_passes(self) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The columns of `_FIGURES` as `[scored, scale]`, and of `PASSES` as `[scored, 1]`."""
        scales = self.everyone.scales
        marks = Marks(scales)
        by_scale = [
            [
                scale.count_answered(),
                marks.total(scale, scale.scored),
                marks.total(scale, scale.scored & ~self._set_of(scale)),
                self._adjusted(scale, analysed, marks),
            ]
            for scale, analysed in zip(scales, self.analysed, strict=True)
        ]
        totals = _side_by_side(_FIGURES, by_scale)
        if (cut := self.options.cut_score) is None:
            return totals, {}

        adjusted = totals["adjusted"]
        # Each scale's total is rounded apart, so their sum may miss the file's own.
        is_unchanged = (adjusted == totals["total"]).all(1)
        is_unchanged &= not any(self._set_of(scale).any() for scale in scales)
        passes = reaches(np.where(is_unchanged, marks.as_sat, np.nansum(adjusted, 1)), cut)
        is_blank = np.isnan(adjusted)
        is_unknown = is_blank.all(1) | (is_blank & (totals["answered"] > 0)).any(1)
        columns: list[Array] = [reaches(marks.as_sat, cut), np.where(is_unknown, np.nan, passes)]
        return totals, _side_by_side(PASSES, [columns])

    def _adjusted(self, scale: Responses, analysed: Responses, marks: Marks) -> Floats:
        """Equate in the first reference group, or on a form that it did not take, in all."""
        first = self._groupings[0]
        is_reference, form = _is_reference(first), scale.examinees.form
        for grouping in self._groupings:
            if grouping.across_sittings:
                # Equating each sitting to its own totals would give a leak's benefit back.
                is_reference, form = is_reference & _is_reference(grouping), None
        is_usable = True if analysed.usable is None else analysed.usable
        populations = [
            self._weights_of(members, analysed, len(scale.examinees))
            for members in (is_reference & is_usable, (first.group >= 0) & is_usable)
        ]
        adjusted = adjusted_scores(scale, marks, self._set_of(scale), form, populations)
        if scale.about.is_questionnaire and self.options.missing == "listwise":
            return np.where(True if scale.usable is None else scale.usable, adjusted, np.nan)
        return adjusted

    def _weights_of(self, members: Mask, analysed: Responses, size: int) -> Floats:
        """Some analysed examinees' weights, laid out over all who are scored; 0 for the others."""
        weights = analysed.examinees.weights
        counted = members * (1.0 if weights is None else weights / weights.max())
        return np.bincount(self.everyone.analysed, counted, size).astype(float)

    @cached_property
    def _abilities_and_notices(self) -> tuple[dict[str, Floats], list[str]]:
        """The columns of `_ABILITIES` as `[scored, scale]`, and why any scale has none."""
        if not self.with_abilities:
            return {}, []
        grouping, by_scale, notices = self._groupings[0], [], []
        group: Integers = np.full(len(self.everyone.position), -1)
        group[self.everyone.analysed] = grouping.group
        for scale, analysed in zip(self.everyone.scales, self.analysed, strict=True):
            in_set = self._set_of(scale) & scale.scored
            try:
                found = split_abilities(scale, group, analysed, grouping, in_set, self.options)
            except CannotTest as reason:
                found = np.full(len(group), np.nan), np.full(len(group), np.nan)
                where = f" on {scale.scale}" if scale.scale else ""
                notices.append(f"--scores has no ability{where}: {reason}.")
            by_scale.append(list(found))
        return _side_by_side(_ABILITIES, by_scale), notices


def _is_reference(grouping: Grouping) -> Mask:
    reference, _ = grouping.sides(grouping.focal[0])
    return np.isin(grouping.group, reference)


def _side_by_side(names: tuple[str, ...], by_scale: list[list[Array]]) -> dict[str, Floats]:
    """Join each scale's columns, which come in the order of `names`, as `[examinee, scale]`."""
    by_name = zip(names, zip(*by_scale, strict=True), strict=True)
    return {name: np.stack(columns, axis=1, dtype=float) for name, columns in by_name}
