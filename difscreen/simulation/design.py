"""The design of a simulated exam, and the drawing of its items and examinees."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from difscreen.arrays import MISSING, Bytes, Integers, Mask
from difscreen.simulation.items import RASCH_A, Items

_CHUNK_CELLS = 1_000_000
_GUESSING = 0.2


class Group(NamedTuple):
    label: str
    size: int
    mean: float = 0.0
    sd: float = 1.0


class Planted(NamedTuple):
    item: int
    kind: str  # "uniform" adds `size` to the difficulty; "crossing" multiplies the slope by it
    size: float
    column: str
    group: int


class Examinees(NamedTuple):
    groups: Integers  # [column, examinee]
    scores: Bytes  # [item, examinee]


@dataclass(frozen=True)
class Design:
    groupings: dict[str, list[Group]]  # by column, the reference first
    items: int = 40
    model: str = "2pl"
    polytomous: int = 0
    categories: int = 4
    planted: tuple[Planted, ...] = ()
    missing_rate: float = 0.0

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
        b = np.clip(rng.normal(size=self.items), -2.5, 2.5)
        # Curves that crossed beyond the examinees would look like uniform DIF.
        groupings = self.groupings.values()
        centre = sum(group.size * group.mean for groups in groupings for group in groups)
        b[[one.item for one in self.planted if one.kind == "crossing"]] = centre / self.examinees
        if self.model == "rasch":
            a[:] = RASCH_A
        steps = None
        if self.polytomous:
            a[-self.polytomous :] = RASCH_A
            steps = np.sort(rng.normal(size=(self.polytomous, self.categories - 1)))
            steps -= steps.mean(1, keepdims=True)
        return Items(a, b, _GUESSING if self.model == "3pl" else 0.0, steps)

    def as_met_by(self, items: Items, membership: dict[str, int]) -> Items:
        shift, factor = np.zeros(self.items), np.ones(self.items)
        for one in self.planted:
            if membership.get(one.column) == one.group:
                if one.kind == "uniform":
                    shift[one.item] += one.size
                else:
                    factor[one.item] *= one.size
        return items.changed(shift, factor)

    def draw_examinees(self, items: Items, rng: np.random.Generator) -> Iterator[Examinees]:
        """A chunk at a time, in random order, with exactly the designed number in each group."""
        remaining = [np.array([group.size for group in one]) for one in self.groupings.values()]
        while count := min(int(remaining[0].sum()), max(1, _CHUNK_CELLS // self.items)):
            columns = []
            for left in remaining:
                taken = rng.multivariate_hypergeometric(left, count)
                left -= taken
                columns.append(rng.permutation(np.repeat(np.arange(len(left)), taken)))
            groups = np.stack(columns)
            yield Examinees(groups, self._respond(items, groups, rng))

    def _respond(self, items: Items, groups: Integers, rng: np.random.Generator) -> Bytes:
        scores = np.empty((self.items, groups.shape[1]), np.uint8)
        cell = np.zeros(groups.shape[1], np.int64)
        for codes in groups:
            cell = np.unique(cell * (codes.max() + 1) + codes, return_inverse=True)[1]
        for members in (np.flatnonzero(cell == one) for one in range(cell.max() + 1)):
            membership = dict(zip(self.groupings, groups[:, members[0]].tolist(), strict=True))
            own = [self.groupings[column][code] for column, code in membership.items()]
            mean, sd = sum(group.mean for group in own), np.prod([group.sd for group in own])
            ability = rng.normal(mean, sd, len(members))
            scores[:, members] = self.as_met_by(items, membership).respond(ability, rng)
        if self.missing_rate:
            scores[rng.random(scores.shape, np.float32) < self.missing_rate] = MISSING
        return scores
