"""The design of a simulated exam, and the drawing of its items and examinees."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Bytes, Floats, Integers, Mask
from difscreen.simulation.delivery import Delivery
from difscreen.simulation.items import RASCH_A, Items

_CHUNK_CELLS = 1_000_000
_GUESSING = 0.2
_HARDEST = 2.5
_LARGEST_SHIFT = 1.5


class Group(NamedTuple):
    label: str
    size: int
    mean: float = 0.0
    sd: float = 1.0


class Planted(NamedTuple):
    item: int
    # "uniform" adds `size` to the difficulty, "delta" whatever gives a true Δ of `size`, and
    # "crossing" multiplies the slope by it.
    kind: str
    size: float
    column: str
    group: int


class Examinees(NamedTuple):
    groups: Integers  # [column, examinee]
    scores: Bytes  # [item, examinee]
    form: Integers | None
    school: Integers | None


@dataclass(frozen=True)
class Design:
    groupings: dict[str, list[Group]]  # by column, the reference first
    items: int = 40
    model: str = "2pl"
    polytomous: int = 0
    categories: int = 4
    planted: tuple[Planted, ...] = ()
    delivery: Delivery = Delivery()  # noqa: RUF009
    hard_last: bool = False
    schools: int = 0  # each within one group of the first column
    school_sd: float = 0.0  # of a school's own advantage on an item, in logits

    @property
    def lowest(self) -> int:
        return int(self.model == "rating")

    @property
    def further_columns(self) -> dict[str, list[str]]:
        """The labels of the `form` and `school` columns, if the exam has them."""
        columns = {
            "form": [one.label for one in self.delivery.booklets],
            "school": [f"S{number + 1}" for number in range(self.schools)],
        }
        return {name: labels for name, labels in columns.items() if labels}

    @property
    def centre(self) -> float:
        groupings = self.groupings.values()
        return sum(one.size * one.mean for groups in groupings for one in groups) / self.examinees

    @property
    def examinees(self) -> int:
        return sum(group.size for group in next(iter(self.groupings.values())))

    @property
    def item_names(self) -> list[str]:
        return [f"Q{number:0{len(str(self.items))}}" for number in range(1, self.items + 1)]

    def with_focal_size(self, size: int) -> "Design":
        groupings = {
            column: [groups[0], *(group._replace(size=size) for group in groups[1:])]
            for column, groups in self.groupings.items()
        }
        return replace(self, groupings=groupings)

    def has_dif(self, column: str, focal: int) -> Mask:
        """Which items differ between a focal group and the reference."""
        base = Items(np.ones(self.items), np.zeros(self.items))
        reference, own = (self.as_met_by(base, {column: group}) for group in (0, focal))
        return np.asarray((own.a != reference.a) | (own.b != reference.b))

    def draw_items(self, rng: np.random.Generator) -> Items:
        """b ~ N(0, 1) within ±2.5, and ln a ~ N(ln 0.9, 0.25²)."""
        a = rng.lognormal(np.log(0.9), 0.25, self.items)
        b = np.clip(rng.normal(size=self.items), -_HARDEST, _HARDEST)
        if self.model == "rating":
            b /= 2  # so that every category is used
        if self.hard_last:
            b.sort()
        # Curves that crossed beyond the examinees would look like uniform DIF.
        b[[one.item for one in self.planted if one.kind == "crossing"]] = self.centre
        if self.model == "rasch":
            a[:] = RASCH_A
        steps = None
        if self.model == "rating":
            steps = np.tile(np.linspace(-1.5, 1.5, self.categories - 1), (self.items, 1))
        elif self.polytomous:
            a[-self.polytomous :] = RASCH_A
            steps = np.sort(rng.normal(size=(self.polytomous, self.categories - 1)))
            steps -= steps.mean(1, keepdims=True)
        items = Items(
            a, b, _GUESSING if self.model == "3pl" else 0.0, steps, self.model == "rating"
        )
        # Where nearly all right answers are guesses, no shift can give much of a Δ.
        for one in self.planted:
            while (
                one.kind == "delta"
                and b[one.item] > -_HARDEST
                and (items.shift_for(one.item, one.size, self.centre) > _LARGEST_SHIFT)
            ):
                b[one.item] -= 0.25
        return items

    def as_met_by(self, items: Items, membership: dict[str, int]) -> Items:
        shift, factor = np.zeros(self.items), np.ones(self.items)
        for one in self.planted:
            if membership.get(one.column) == one.group:
                if one.kind == "uniform":
                    shift[one.item] += one.size
                elif one.kind == "delta":
                    shift[one.item] += items.shift_for(one.item, one.size, self.centre) * bool(
                        one.size
                    )
                else:
                    factor[one.item] *= one.size
        return items.changed(shift, factor)

    def draw_examinees(self, items: Items, rng: np.random.Generator) -> Iterator[Examinees]:
        """A chunk at a time, in random order, with exactly the designed number in each group."""
        remaining = [np.array([group.size for group in one]) for one in self.groupings.values()]
        advantages = rng.normal(0, self.school_sd, (self.items, self.schools))
        while count := min(int(remaining[0].sum()), max(1, _CHUNK_CELLS // self.items)):
            columns = []
            for left in remaining:
                taken = rng.multivariate_hypergeometric(left, count)
                left -= taken
                columns.append(rng.permutation(np.repeat(np.arange(len(left)), taken)))
            groups = np.stack(columns)
            school = self._draw_schools(groups[0], rng) if self.schools else None
            scores = self._respond(
                items, groups, None if school is None else advantages[:, school], rng
            )
            form = self.delivery.draw_forms(groups[0], rng)
            self.delivery.blank(scores, groups[0], form, items.b, items.tops, rng)
            yield Examinees(groups, scores, form, school)

    def _draw_schools(self, group: Integers, rng: np.random.Generator) -> Integers:
        """Each group has one school, and its share of the others."""
        sizes = np.array([0, *(one.size for one in next(iter(self.groupings.values())))])
        spare = self.schools - len(sizes) + 1
        first = np.round(sizes.cumsum() / sizes.sum() * spare).astype(int) + np.arange(len(sizes))
        return np.asarray(rng.integers(first[group], first[group + 1]))

    def _respond(
        self, items: Items, groups: Integers, easier: Floats | None, rng: np.random.Generator
    ) -> Bytes:
        scores = np.empty((self.items, groups.shape[1]), np.uint8)
        cell = np.zeros(groups.shape[1], np.int64)
        for codes in groups:
            cell = np.unique(cell * (codes.max() + 1) + codes, return_inverse=True)[1]
        for members in (np.flatnonzero(cell == one) for one in range(cell.max() + 1)):
            membership = dict(zip(self.groupings, groups[:, members[0]].tolist(), strict=True))
            own = [self.groupings[column][code] for column, code in membership.items()]
            mean, sd = sum(group.mean for group in own), np.prod([group.sd for group in own])
            ability = rng.normal(mean, sd, len(members))
            scores[:, members] = self.as_met_by(items, membership).respond(
                ability, rng, None if easier is None else easier[:, members]
            )
        return scores
