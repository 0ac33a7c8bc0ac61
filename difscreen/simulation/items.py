"""Item response models, and drawing responses from them.

    dichotomous      P(right) = c + (1 − c) / (1 + exp(−1.7·a·(θ − b)))
    partial credit   P(k) / P(k − 1) = exp(1.7·a·(θ − b − τ_k))

A Rasch or partial-credit item has a = 1/1.7, which is a slope of one logit.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from difscreen.arrays import Bytes, Floats
from difscreen.stats.common import LOGISTIC_SCALE

RASCH_A = 1 / LOGISTIC_SCALE


@dataclass(frozen=True)
class Items:
    a: Floats
    b: Floats
    c: float = 0.0
    steps: Floats | None = None  # τ[item, step] of the last items, which are partial credit

    @property
    def dichotomous(self) -> int:
        return len(self.a) - (0 if self.steps is None else len(self.steps))

    def changed(self, shift: ArrayLike = 0.0, factor: ArrayLike = 1.0) -> "Items":
        """The items as another group meets them: harder by `shift`, and `factor` times as steep."""
        return replace(self, a=self.a * np.asarray(factor), b=self.b + np.asarray(shift))

    def respond(self, ability: Floats, rng: np.random.Generator) -> Bytes:
        """Scores `[item, examinee]`. Single precision halves the time and is ample here."""
        slope = (LOGISTIC_SCALE * self.a).astype(np.float32)[:, None]
        logit = ability.astype(np.float32) - self.b.astype(np.float32)[:, None]
        logit *= slope
        draw = rng.random(logit.shape, np.float32)
        scores = np.empty(logit.shape, np.uint8)

        plain = slice(self.dichotomous)
        odds_against = np.exp(np.clip(-logit[plain], -80, 80))
        scores[plain] = (draw[plain] - np.float32(self.c)) * (1 + odds_against) < 1 - self.c
        for item, steps in enumerate([] if self.steps is None else self.steps, self.dichotomous):
            log_weight = np.zeros((len(steps) + 1, len(ability)))
            log_weight[1:] = (logit[item] - slope[item] * steps[:, None]).cumsum(0)
            cumulative = np.exp(log_weight - log_weight.max(0)).cumsum(0)
            scores[item] = (cumulative[:-1] < draw[item] * cumulative[-1]).sum(0)
        return scores
