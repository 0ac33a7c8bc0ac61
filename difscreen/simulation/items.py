"""Item response models, and drawing responses from them.

    dichotomous      P(right) = c + (1 − c) / (1 + exp(−1.7·a·(θ − b)))
    partial credit   P(k) / P(k − 1) = exp(1.7·a·(θ − b − τ_k))
    rating (graded)  P(k or more) = 1 / (1 + exp(−1.7·a·(θ − b − τ_k)))

A Rasch or partial-credit item has a = 1/1.7, which is a slope of one logit.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from difscreen.arrays import Bytes, Floats, Integers
from difscreen.irt.partial_credit import category_chances
from difscreen.stats.common import DELTA_SCALE, LOGISTIC_SCALE

RASCH_A = 1 / LOGISTIC_SCALE


@dataclass(frozen=True)
class Items:
    a: Floats
    b: Floats
    c: float = 0.0
    steps: Floats | None = None  # τ[item, step] of the last items, which are polytomous
    graded: bool = False  # they are ratings, and not partial credit

    @property
    def dichotomous(self) -> int:
        return len(self.a) - (0 if self.steps is None else len(self.steps))

    def changed(self, shift: ArrayLike = 0.0, factor: ArrayLike = 1.0) -> "Items":
        """The items as another group meets them: harder by `shift`, and `factor` times as steep."""
        factor, steps = np.asarray(factor), self.steps
        if self.graded and steps is not None:
            # A rating then depends less on ability, while its categories keep their logits.
            steps = steps / np.broadcast_to(factor, self.a.shape)[self.dichotomous :, None]
        return replace(self, a=self.a * factor, b=self.b + np.asarray(shift), steps=steps)

    @property
    def tops(self) -> Integers:
        polytomous = 1 if self.steps is None else self.steps.shape[1]
        return np.where(np.arange(len(self.a)) < self.dichotomous, 1, polytomous)

    def shift_for(self, item: int, delta: float, centre: float) -> float:
        """What to add to a difficulty for this Δ, between examinees of equal true ability.

        Their abilities are N(`centre`, 1). Guessing bounds Δ, so the shift may fall short.
        """
        ability, shifts = centre + np.linspace(-4, 4, 41), np.linspace(-4, 4, 161)
        weight = np.exp(-((ability - centre) ** 2) / 2)
        reference = self._above_each_cut(item, ability)[:, None]
        focal = self._above_each_cut(item, ability - shifts[:, None])
        odds = (
            (reference * (1 - focal)).sum(0) @ weight / (((1 - reference) * focal).sum(0) @ weight)
        )
        return float(np.interp(-delta / DELTA_SCALE, np.log(odds), shifts))

    def _above_each_cut(self, item: int, ability: Floats) -> Floats:
        slope = LOGISTIC_SCALE * self.a[item]
        if self.steps is None or item < self.dichotomous:
            return np.array(
                [self.c + (1 - self.c) / (1 + np.exp(slope * (self.b[item] - ability)))]
            )
        if self.graded:
            cuts = self.b[item] + self.steps[item - self.dichotomous]
            return np.asarray(1 / (1 + np.exp(slope * np.subtract.outer(cuts, ability))))
        steps = self.b[item] + self.steps[item - self.dichotomous]
        chances = category_chances(slope * (ability.ravel() - steps[:, None]))
        return np.asarray(chances[:0:-1].cumsum(0).reshape(-1, *ability.shape))

    def respond(
        self, ability: Floats, rng: np.random.Generator, easier: Floats | None = None
    ) -> Bytes:
        """Scores `[item, examinee]`, with `easier` added to their logits.

        `ability` may differ by item. Single precision halves the time and is ample here.
        """
        slope = (LOGISTIC_SCALE * self.a).astype(np.float32)[:, None]
        logit = ability.astype(np.float32) - self.b.astype(np.float32)[:, None]
        logit *= slope
        if easier is not None:
            logit += easier
        draw = rng.random(logit.shape, np.float32)
        scores = np.empty(logit.shape, np.uint8)

        plain = slice(self.dichotomous)
        odds_against = np.exp(np.clip(-logit[plain], -80, 80))
        scores[plain] = (draw[plain] - np.float32(self.c)) * (1 + odds_against) < 1 - self.c
        for item, steps in enumerate([] if self.steps is None else self.steps, self.dichotomous):
            if self.graded:
                against = np.exp(np.clip(slope[item] * steps[:, None] - logit[item], -80, 80))
                scores[item] = (draw[item] * (1 + against) < 1).sum(0)
                continue
            log_weight = np.zeros((len(steps) + 1, logit.shape[1]))
            log_weight[1:] = (logit[item] - slope[item] * steps[:, None]).cumsum(0)
            cumulative = np.exp(log_weight - log_weight.max(0)).cumsum(0)
            scores[item] = (cumulative[:-1] < draw[item] * cumulative[-1]).sum(0)
        return scores
