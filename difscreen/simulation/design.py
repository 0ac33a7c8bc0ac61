"""The design of a simulated exam, and the drawing of its items and examinees."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Bytes, Floats, Integers, Mask
from difscreen.simulation.delivery import Delivery, draw_by_group
from difscreen.simulation.items import RASCH_A, Items

_CHUNK_CELLS = 1_000_000
_GUESSING = 0.2
_HARDEST = 2.5
_LARGEST_SHIFT = 1.5
_MOST_OF_AN_ITEM = 10  # categories; an essay has more
_ESSAY_SLOPE = 5.0  # over its whole range, which makes it correlate about .6 with ability


class Group(NamedTuple):
    label: str
    size: int
    means: tuple[float, ...] = (0.0,)  # for all subtests, or for each
    sd: float = 1.0
    shares: tuple[float, ...] = ()  # of each group of the first column, in place of the size


def with_sizes(groupings: dict[str, list[Group]]) -> dict[str, list[Group]]:
    """A group that is given by its shares gets the size that is expected."""
    sizes = [one.size for one in next(iter(groupings.values()))]
    return {
        column: [
            one._replace(size=round(np.dot(one.shares, sizes))) if one.shares else one
            for one in groups
        ]
        for column, groups in groupings.items()
    }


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
    points: tuple[int, ...] = ()  # what a step of each item is worth
    subtests: int = 1
    correlation: float = 1.0  # of their abilities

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
        total = sum(one.size * np.mean(one.means) for groups in groupings for one in groups)
        return float(total / self.examinees)

    @property
    def examinees(self) -> int:
        return sum(group.size for group in next(iter(self.groupings.values())))

    @property
    def item_names(self) -> list[str]:
        return [f"Q{number:0{len(str(self.items))}}" for number in range(1, self.items + 1)]

    def with_focal_size(self, size: int) -> "Design":
        first, (reference, *focal) = next(iter(self.groupings.items()))
        groups = [reference, *(group._replace(size=size) for group in focal)]
        return replace(self, groupings=with_sizes(self.groupings | {first: groups}))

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
        elif self.polytomous and self.categories > _MOST_OF_AN_ITEM:
            a[-self.polytomous :] = _ESSAY_SLOPE * RASCH_A / (self.categories - 1)
            b[-self.polytomous :] /= 2
            steps = np.tile(np.linspace(-4, 4, self.categories - 1), (self.polytomous, 1))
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
            columns: list[Integers] = []
            for own, left in zip(self.groupings.values(), remaining, strict=True):
                if own[0].shares:
                    columns.append(draw_by_group([one.shares for one in own], columns[0], rng))
                    continue
                taken = rng.multivariate_hypergeometric(left, count)
                left -= taken
                columns.append(rng.permutation(np.repeat(np.arange(len(left)), taken)))
            groups = np.stack(columns)
            school = self._draw_schools(groups[0], rng) if self.schools else None
            scores = self._respond(
                items, groups, None if school is None else advantages[:, school], rng
            )
            tops = items.tops
            if self.points:
                scores, tops = scores * np.array(self.points, np.uint8)[:, None], tops * self.points
            form = self.delivery.draw_forms(groups[0], rng)
            self.delivery.blank(scores, groups[0], form, items.b, tops, rng)
            yield Examinees(groups, scores, form, school)

    def _draw_schools(self, group: Integers, rng: np.random.Generator) -> Integers:
        """Each group has one school, and its share of the others."""
        sizes = np.array([0, *(one.size for one in next(iter(self.groupings.values())))])
        spare = self.schools - len(sizes) + 1
        first = np.round(sizes.cumsum() / sizes.sum() * spare).astype(int) + np.arange(len(sizes))
        return np.asarray(rng.integers(first[group], first[group + 1]))

    @property
    def subtest_of(self) -> Integers:
        return np.arange(self.items) * self.subtests // self.items

    def _draw_abilities(self, examinees: int, rng: np.random.Generator) -> Floats:
        """`[subtest, examinee]`, standard normal."""
        common = rng.normal(size=(1, examinees))
        if self.subtests == 1:
            return common
        own = rng.normal(size=(self.subtests, examinees))
        return np.asarray(np.sqrt(self.correlation) * common + np.sqrt(1 - self.correlation) * own)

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
            means = sum(np.broadcast_to(group.means, self.subtests) for group in own)
            ability = self._draw_abilities(len(members), rng) * np.prod([one.sd for one in own])
            ability += np.reshape(means, (-1, 1))
            ability = ability[self.subtest_of if self.subtests > 1 else 0]
            scores[:, members] = self.as_met_by(items, membership).respond(
                ability, rng, None if easier is None else easier[:, members]
            )
        return scores
