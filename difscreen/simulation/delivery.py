"""How an exam is given: who is shown which items, and which responses never come."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from difscreen.arrays import MISSING, Bytes, Floats, Integers, Mask

_SURELY_REACHED = 0.6  # of the test, by those who stop early
_EXPOSURE_NOISE = 0.4  # SD of the error with which an adaptive test aims its items


class Booklet(NamedTuple):
    label: str
    items: tuple[int, ...]
    weights: tuple[float, ...]  # how often each group of the first column gets it


@dataclass(frozen=True)
class Delivery:
    """Shares are by the groups of the first column."""

    missing_rate: float = 0.0
    omit: tuple[float, ...] = ()
    stop_early: tuple[float, ...] = ()
    booklets: tuple[Booklet, ...] = ()
    adaptive: int = 0  # the items that each examinee is shown
    bank: int = 0  # the same, but drawn at random

    def draw_forms(self, group: Integers, rng: np.random.Generator) -> Integers | None:
        return (
            draw_by_group([one.weights for one in self.booklets], group, rng)
            if self.booklets
            else None
        )

    def blank(
        self,
        scores: Bytes,
        group: Integers,
        form: Integers | None,
        difficulty: Floats,
        tops: Integers,
        rng: np.random.Generator,
    ) -> None:
        items, examinees = scores.shape
        if self.adaptive:
            scores[~_adapt(scores / tops[:, None], difficulty, self.adaptive, rng)] = MISSING
        if self.bank:
            unseen = rng.random(scores.shape, np.float32).argpartition(self.bank, 0)[self.bank :]
            np.put_along_axis(scores, unseen, MISSING, 0)
        for code, booklet in enumerate(self.booklets):
            scores[np.ix_(~np.isin(range(items), booklet.items), np.asarray(form == code))] = (
                MISSING
            )
        if self.stop_early:
            shown = (scores != MISSING).cumsum(0)
            stops = rng.random(examinees) < np.array(self.stop_early)[group]
            last = np.floor(rng.uniform(_SURELY_REACHED, 1, examinees) * shown[-1])
            scores[stops & (shown > last)] = MISSING
        if self.missing_rate:
            scores[rng.random(scores.shape, np.float32) < self.missing_rate] = MISSING
        if self.omit:
            scores[rng.random(scores.shape, np.float32) < np.array(self.omit)[group]] = MISSING


def draw_by_group(
    weights: Sequence[Sequence[float]], group: Integers, rng: np.random.Generator
) -> Integers:
    """A choice for each examinee, by `weights[choice][group]`."""
    limits = np.array(weights).cumsum(0)
    return np.asarray((rng.random(len(group)) > (limits / limits[-1])[:-1, group]).sum(0))


def _adapt(credit: Floats, difficulty: Floats, length: int, rng: np.random.Generator) -> Mask:
    """Show each examinee the unseen item nearest to an estimate that each response moves."""
    shown, everyone = np.zeros(credit.shape, bool), np.arange(credit.shape[1])
    estimate, precision = np.zeros(len(everyone)), np.ones(len(everyone))
    for _ in range(length):
        aim = estimate + rng.normal(0, _EXPOSURE_NOISE, len(everyone))
        item = np.where(shown, np.inf, np.abs(difficulty[:, None] - aim)).argmin(0)
        shown[item, everyone] = True
        chance = 1 / (1 + np.exp(difficulty[item] - estimate))
        precision += chance * (1 - chance)
        estimate += (credit[item, everyone] - chance) / precision
    return shown
