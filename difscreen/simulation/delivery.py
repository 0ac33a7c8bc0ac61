"""How an exam is given: who is shown which items, and which responses never come."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from difscreen.arrays import MISSING, Bytes, Floats, Integers, Mask

# Those who stop early still answer this share of their items, as people who run out of time do.
_SURELY_REACHED = 0.6
# An adaptive test aims its items with an error of this SD, so that not everyone gets the same ones.
_EXPOSURE_NOISE = 0.4


class Booklet(NamedTuple):
    """One form of the exam."""

    label: str
    items: tuple[int, ...]  # their positions, from 0
    weights: tuple[float, ...]  # [group]: how often it gets this booklet, relative to the others


@dataclass(frozen=True)
class Delivery:
    """The reasons for a blank response. Groups are those of the first group column.

    At most one of `booklets`, `adaptive` and `bank` is set. With none, everyone sees every item.
    """

    missing_rate: float = 0.0  # the share of all responses that is lost at random
    omit: tuple[float, ...] = ()  # [group]: the same for each group
    stop_early: tuple[float, ...] = ()  # [group]: the share of examinees who do not finish
    # An item's position, and the share of the focal examinees who would fail it and skip it.
    skip: tuple[tuple[int, float], ...] = ()
    zero_blanks: bool = False  # a blank is written as the lowest score
    booklets: tuple[Booklet, ...] = ()
    adaptive: int = 0  # how many items each examinee is shown, chosen to suit their ability
    bank: int = 0  # how many items each examinee is shown, chosen at random

    def draw_forms(self, group: Integers, rng: np.random.Generator) -> Integers | None:
        """`[examinee]`: the position of each one's booklet, or None if there are no booklets."""
        if not self.booklets:
            return None
        return draw_by_group([booklet.weights for booklet in self.booklets], group, rng)

    def blank(
        self,
        scores: Bytes,
        group: Integers,
        form: Integers | None,
        difficulty: Floats,
        top_scores: Integers,
        rng: np.random.Generator,
    ) -> None:
        """Set to MISSING, in place, the `scores[item, examinee]` that are not shown or answered.

        `group` and `form` are `[examinee]`. `difficulty` and `top_scores` are `[item]`, and only
        an adaptive test needs them.
        """
        if self.adaptive:
            credit = scores / top_scores[:, None]
            scores[~_shown_adaptively(credit, difficulty, self.adaptive, rng)] = MISSING
        if self.bank:
            # Each examinee is shown the items that draw the lowest random numbers.
            unseen = rng.random(scores.shape, np.float32).argpartition(self.bank, 0)[self.bank :]
            np.put_along_axis(scores, unseen, MISSING, 0)
        for code, booklet in enumerate(self.booklets):
            not_in_booklet = ~np.isin(range(len(scores)), booklet.items)
            scores[np.ix_(not_in_booklet, np.asarray(form == code))] = MISSING
        not_shown = scores == MISSING
        for item, share in self.skip:
            skips = (scores[item] == 0) & (group > 0) & (rng.random(len(group)) < share)
            scores[item, skips] = MISSING
        if self.stop_early:
            scores[_not_reached(scores, np.array(self.stop_early)[group], rng)] = MISSING
        if self.missing_rate:
            scores[rng.random(scores.shape, np.float32) < self.missing_rate] = MISSING
        if self.omit:
            scores[rng.random(scores.shape, np.float32) < np.array(self.omit)[group]] = MISSING
        if self.zero_blanks:
            scores[(scores == MISSING) & ~not_shown] = 0


def draw_by_group(
    weights: Sequence[Sequence[float]], group: Integers, rng: np.random.Generator
) -> Integers:
    """Draw a choice for each of `group[examinee]`, in proportion to `weights[choice][group]`."""
    cumulative = np.array(weights).cumsum(0)
    upper_limits = cumulative / cumulative[-1]
    return np.asarray((rng.random(len(group)) > upper_limits[:-1, group]).sum(0))


def _not_reached(scores: Bytes, chance_of_stopping: Floats, rng: np.random.Generator) -> Mask:
    """`[item, examinee]`: the items after the point at which an examinee stops, if they do."""
    examinees = scores.shape[1]
    shown_so_far = (scores != MISSING).cumsum(0)
    stops = rng.random(examinees) < chance_of_stopping
    reached = np.floor(rng.uniform(_SURELY_REACHED, 1, examinees) * shown_so_far[-1])
    return np.asarray(stops & (shown_so_far > reached))


def _shown_adaptively(
    credit: Floats, difficulty: Floats, length: int, rng: np.random.Generator
) -> Mask:
    """`[item, examinee]`: the `length` items that an adaptive test shows to each examinee.

    `credit[item, examinee]` is the share of the top score that each would earn. The next item is
    the unseen one whose difficulty is nearest to the estimate of ability. That starts from a
    N(0, 1) prior, and takes one Newton step of the Rasch model after each response.
    """
    examinees = credit.shape[1]
    everyone = np.arange(examinees)
    shown = np.zeros(credit.shape, bool)
    estimate, precision = np.zeros(examinees), np.ones(examinees)
    for _ in range(length):
        aim = estimate + rng.normal(0, _EXPOSURE_NOISE, examinees)
        item = np.where(shown, np.inf, np.abs(difficulty[:, None] - aim)).argmin(0)
        shown[item, everyone] = True
        chance = 1 / (1 + np.exp(difficulty[item] - estimate))
        precision += chance * (1 - chance)
        estimate += (credit[item, everyone] - chance) / precision
    return shown
