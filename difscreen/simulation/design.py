"""The design of a simulated exam: its groups, its kinds of items, and the DIF to plant."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from difscreen.arrays import MISSING, Floats, Mask
from difscreen.simulation.delivery import Delivery
from difscreen.simulation.items import Items
from difscreen.simulation.measurement_dif import (
    DifAlong,
    Measurement,
    changes_at,
    middle,
    stretches,
)
from difscreen.simulation.raters import RaterPool


class SimulatedGroup(NamedTuple):
    """One group of a group column, with normally distributed abilities."""

    label: str
    size: int
    means: tuple[float, ...] = (0.0,)  # one for all subtests, or one for each
    sd: float = 1.0
    # In a column after the first, the share of each of the first column's groups that belongs to
    # this group. Members are then drawn at random, and `size` is only their expected number.
    shares: tuple[float, ...] = ()


# The groups of each group column, the reference first. The first column is the main one: booklets,
# omissions and schools go by its groups.
Groupings = dict[str, list[SimulatedGroup]]


def first_column_groups(groupings: Groupings) -> list[SimulatedGroup]:
    return next(iter(groupings.values()))


def with_expected_sizes(groupings: Groupings) -> Groupings:
    """A copy in which each group that is given by its shares has its expected size."""
    first_sizes = [group.size for group in first_column_groups(groupings)]

    def sized(group: SimulatedGroup) -> SimulatedGroup:
        if not group.shares:
            return group
        return group._replace(size=round(np.dot(group.shares, first_sizes)))

    return {column: list(map(sized, groups)) for column, groups in groupings.items()}


class PlantedDif(NamedTuple):
    """DIF in one item for one group.

    The kind "uniform" adds `size` to the item's difficulty, "delta" adds whatever gives a true Δ
    of `size`, and "crossing" multiplies the slope by `size`. The kind "steps" has no size, and
    makes each step of a polytomous item harder by its entry in `step_logits`.
    """

    item: int  # its position, from 0
    kind: str
    size: float
    column: str
    group: int  # its position among the column's groups
    step_logits: tuple[float, ...] = ()


@dataclass(frozen=True)
class Design:
    """All that is fixed about an exam before its items and examinees are drawn."""

    groupings: Groupings
    items: int = 40
    model: str = "2pl"  # or "rasch", "3pl", "pcm" or "rating"
    polytomous: int = 0  # how many of the items, at the end of the test
    categories: int = 4  # of each polytomous item
    planted: tuple[PlantedDif, ...] = ()
    delivery: Delivery = field(default_factory=Delivery)
    hard_last: bool = False  # whether the items are in order of difficulty
    schools: int = 0  # each lies within one group of the first column
    school_sd: float = 0.0  # of a school's advantage on an item, in logits
    retakes: int = 1  # the rows of each person
    person_sd: float = 0.0  # of a person's lasting advantage on an item, in logits
    second_skill: tuple[int, ...] = ()  # the items that need it too
    second_skill_mean: float = 0.0  # in the focal groups; the reference's is 0
    reverse: tuple[int, ...] = ()  # the ratings that are worded in reverse
    raters: RaterPool | None = None
    agreement: float = 0.0  # how much more the focal groups agree with anything, in SDs
    points: tuple[int, ...] = ()  # what a step of each item is worth; empty if all are worth 1
    subtests: int = 1
    correlation: float = 1.0  # between the abilities of any two subtests
    measurement: Measurement | None = None
    planted_along: tuple[DifAlong, ...] = ()  # the measurement

    @property
    def group_columns(self) -> Groupings:
        """The columns that the file has. With a measurement, a single group gives only a size."""
        return self.groupings if len(first_column_groups(self.groupings)) > 1 else {}

    @property
    def all_planted(self) -> list[PlantedDif | DifAlong]:
        return [*self.planted, *self.planted_along]

    @property
    def examinees(self) -> int:
        return sum(group.size for group in first_column_groups(self.groupings))

    @property
    def mean_ability(self) -> float:
        """The mean over all examinees and subtests. The means of an examinee's groups add up."""
        total = 0.0
        for groups in self.groupings.values():
            for group in groups:
                total += group.size * float(np.mean(group.means))
        return total / self.examinees

    @property
    def lowest_score(self) -> int:
        """Return the lowest score that is written: 1 for ratings, and otherwise 0."""
        return 1 if self.model == "rating" else 0

    @property
    def item_names(self) -> list[str]:
        """Q01, Q02 and so on, padded with zeros to one length. W marks a second skill."""
        digits = len(str(self.items))
        stems = ["W" if item in self.second_skill else "Q" for item in range(self.items)]
        return [f"{stem}{number:0{digits}}" for number, stem in enumerate(stems, 1)]

    def rating_columns(self, reading: int) -> list[tuple[str, str]]:
        """Return the names of each rated item's columns of scores and of raters, for a reading."""
        if not self.raters:
            return []
        rated = self.item_names[self.items - self.polytomous :]
        if self.raters.readings == 1:
            return [(name, f"{name}_rater") for name in rated]
        return [(f"{name}_score{reading + 1}", f"{name}_rater{reading + 1}") for name in rated]

    @property
    def score_columns(self) -> list[str]:
        """The items' names in the file. Those of a second reading are `further_columns`."""
        rated = [score for score, _ in self.rating_columns(0)]
        return [*self.item_names[: self.items - len(rated)], *rated]

    @property
    def further_columns(self) -> dict[str, list[str]]:
        """The labels of the columns of forms, schools, people, raters and further ratings."""
        columns = {}
        if self.delivery.booklets:
            columns["form"] = [booklet.label for booklet in self.delivery.booklets]
        if self.schools:
            columns["school"] = [f"S{number}" for number in range(1, self.schools + 1)]
        if self.retakes > 1:
            columns["person"] = [f"N{number}" for number in range(1, self.examinees + 1)]
        if self.raters:
            labels = self.raters.labels(self.polytomous)
            scores = [*(str(score + self.lowest_score) for score in range(MISSING)), ""]
            for reading in range(self.raters.readings):
                for score, rater in self.rating_columns(reading):
                    columns |= {rater: labels, score: scores} if reading else {rater: labels}
        return columns

    def with_focal_size(self, size: int) -> "Design":
        """A copy in which every focal group of the first column has this size.

        If there is a single group, it gets the size.
        """
        first_column, (reference, *focal) = next(iter(self.groupings.items()))
        if not focal:
            return replace(self, groupings={first_column: [reference._replace(size=size)]})
        groups = [reference, *(group._replace(size=size) for group in focal)]
        return replace(self, groupings=with_expected_sizes(self.groupings | {first_column: groups}))

    def with_planted_dif(self, items: Items, membership: dict[str, int]) -> Items:
        """The items for an examinee whose group in each column is `membership[column]`.

        Where several plantings apply to an item, their shifts add and their factors multiply.
        """
        shift, factor = np.zeros(self.items), np.ones(self.items)
        for dif in self.planted:
            if membership.get(dif.column) != dif.group:
                continue
            if dif.kind == "uniform":
                shift[dif.item] += dif.size
            elif dif.kind == "crossing":
                factor[dif.item] *= dif.size
            elif dif.size != 0:  # Solving for a Δ of 0 would leave a rounding error as DIF.
                shift[dif.item] += items.shift_for(dif.item, dif.size, self.mean_ability)
        return items.changed(shift, factor).with_steps_moved(self._step_logits(membership))

    def _step_logits(self, membership: dict[str, int]) -> Floats:
        """`[polytomous item, step]`: how much harder each step is for members of these groups."""
        logits = np.zeros((self.items, self.categories - 1))
        for dif in self.planted:
            if dif.step_logits and membership.get(dif.column) == dif.group:
                logits[dif.item] += dif.step_logits
        return logits[self.items - self.polytomous :]

    def along_measurement(self, items: Items) -> dict[str, Items]:
        """The items in the middle of each of the measurement's `stretches`, by its label."""
        if self.measurement is None:
            return {}
        spans = stretches(self.measurement, self.planted_along)
        middles = np.array([middle(span) for span in spans])
        shifts, factors = changes_at(
            middles, self.measurement, self.planted_along, items, self.mean_ability
        )
        return {
            self.measurement.label(span): items.changed(shift, factor)
            for span, shift, factor in zip(spans, shifts.T, factors.T, strict=True)
        }

    def has_dif_along(self) -> Mask:
        """`[item]`: which items are not the same at all values of the measurement."""
        plain = Items(np.ones(self.items), np.zeros(self.items))
        first, *others = self.along_measurement(plain).values()
        differs = np.zeros(self.items, bool)
        for other in others:
            differs |= (other.a != first.a) | (other.b != first.b)
        return differs

    def has_dif(self, column: str, focal: int) -> Mask:
        """`[item]`: which items differ between a focal group and the column's reference."""
        # Any items will do, since only the difference between the two groups matters.
        plain = Items(np.ones(self.items), np.zeros(self.items))
        for_reference = self.with_planted_dif(plain, {column: 0})
        for_focal = self.with_planted_dif(plain, {column: focal})
        differs = (for_focal.a != for_reference.a) | (for_focal.b != for_reference.b)
        moved = self._step_logits({column: focal}) != self._step_logits({column: 0})
        differs[self.items - self.polytomous :] |= moved.any(1)
        differs[list(self.second_skill)] |= self.second_skill_mean != 0
        return np.asarray(differs)
