"""Each examinee's scores with and without the flagged items: --scores.

Within a scale, the *set* is the scored items that any comparison flags. Unlike the rest of a
result, this covers everyone in the input, analysed or not. So there are three lists of people:

    rows        of the input, which the table has
    scored      those whose responses can be scored; `everyone.position` gives each one's row
    analysed    those who were screened; `everyone.analysed` gives each one's place among the scored
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from difscreen.advice import Fix, advise
from difscreen.arrays import Array, Floats, Mask
from difscreen.data.responses import Everyone, Responses
from difscreen.errors import CannotTest
from difscreen.options import Options
from difscreen.screening.groups import Grouping, form_grouping
from difscreen.screening.scores.ability import split_abilities
from difscreen.screening.scores.adjusted import adjusted_scores

_FIGURES = ("answered", "total", "total_without", "adjusted")
_ABILITIES = ("ability", "ability_se")


@dataclass(frozen=True)
class Scores:
    """The scores of one screening, worked out from the responses when they are asked for."""

    everyone: Everyone
    analysed: list[Responses]  # the scales as they were screened
    flagged: frozenset[str]
    options: Options
    with_abilities: bool

    @property
    def names(self) -> tuple[str, ...]:
        return _FIGURES + _ABILITIES if self.with_abilities else _FIGURES

    @property
    def figures(self) -> dict[str, Floats]:
        """Return each column as `[row, scale]`, with NaN where an examinee has none."""
        return self._figures_and_notices[0]

    @property
    def notices(self) -> list[str]:
        """Why whole rows or columns are blank."""
        return self._figures_and_notices[1]

    @property
    def cautions(self) -> list[str]:
        """What a user must know before grading by these scores."""
        scales = self.everyone.scales
        if not any(scale.equate and scale.n_missing for scale in scales):
            return []
        cause = "In --scores, adjusted estimates what each blank would have scored"
        earns = "the lowest score" if any(scale.lowest for scale in scales) else "nothing"
        return [advise(cause, f"if a blank is to earn {earns} there, use ", Fix(missing="wrong"))]

    @cached_property
    def _figures_and_notices(self) -> tuple[dict[str, Floats], list[str]]:
        everyone, notices = self.everyone, []
        grouping = form_grouping(self.analysed, position=0, options=self.options)  # the first one
        # Under --counts a row is scored several times. `analysed` points to the first of those.
        rows, first = np.unique(everyone.position, return_index=True)
        shape = len(everyone.examinees), len(self.analysed)
        # A column is made only when it is first filled, to leave the model room in memory.
        figures: dict[str, Floats] = defaultdict(lambda: np.full(shape, np.nan))

        def fill(position: int, names: tuple[str, ...], columns: list[Array]) -> None:
            for name, values in zip(names, columns, strict=True):
                figures[name][rows, position] = values[first]

        for position, (scale, analysed) in enumerate(
            zip(everyone.scales, self.analysed, strict=True)
        ):
            in_set = scale.scored & [item in self.flagged for item in scale.items]
            if self.with_abilities:
                try:
                    fill(position, _ABILITIES, self._abilities(scale, analysed, grouping, in_set))
                except CannotTest as reason:
                    where = f" on {scale.scale}" if scale.scale else ""
                    notices.append(f"--scores has no ability{where}: {reason}.")
            fill(position, _FIGURES, self._totals(scale, analysed, grouping, in_set))
        if n_blank := len(everyone.examinees) - len(rows):
            first_blank = np.delete(everyone.examinees.row, rows)[0]
            notices.append(
                f"--scores is blank for {n_blank:,} of the rows that were left out, such as row "
                f"{first_blank + 1:,}: they lack a form, or hold a value that is no response."
            )
        return {name: figures[name] for name in self.names}, notices

    def _totals(
        self, scale: Responses, analysed: Responses, grouping: Grouping, in_set: Mask
    ) -> list[Array]:
        """The columns of `_FIGURES`, for the examinees of `scale`."""
        total = scale.points_as_marked(scale.scored)
        without = scale.points_as_marked(scale.scored & ~in_set)
        is_usable = True if analysed.usable is None else analysed.usable
        reference, _ = grouping.sides(grouping.focal[0])
        weights = [
            self._weights_of(members & is_usable, analysed, len(total))
            for members in (np.isin(grouping.group, reference), grouping.group >= 0)
        ]
        adjusted = adjusted_scores(scale, in_set, *weights)
        if self.options.missing == "listwise" and scale.usable is not None:
            adjusted[~scale.usable] = np.nan
        return [scale.count_answered(), total, without, adjusted]

    def _weights_of(self, members: Mask, analysed: Responses, size: int) -> Floats:
        """Some analysed examinees' weights, laid out over all who are scored; 0 for the others."""
        weights = analysed.examinees.weights
        counted = members * (1.0 if weights is None else weights / weights.max())
        return np.bincount(self.everyone.analysed, counted, size).astype(float)

    def _abilities(
        self, scale: Responses, analysed: Responses, grouping: Grouping, in_set: Mask
    ) -> list[Array]:
        group = np.full(len(scale.examinees), -1)
        group[self.everyone.analysed] = grouping.group
        return list(split_abilities(scale, group, analysed, grouping, in_set, self.options))
