"""Item response models, and drawing responses from them.

    dichotomous      P(right) = c + (1 − c) / (1 + exp(−1.7·a·(θ − b)))
    partial credit   P(k) / P(k − 1) = exp(1.7·a·(θ − b − τ_k))
    rating (graded)  P(k or more) = 1 / (1 + exp(−1.7·a·(θ − b − τ_k)))

A Rasch or partial-credit item has a = 1/1.7, which is a slope of one logit.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from difscreen.arrays import Bytes, Floats, Integers, Mask
from difscreen.irt.partial_credit import category_chances
from difscreen.stats.common import DELTA_SCALE, LOGISTIC_SCALE

RASCH_A = 1 / LOGISTIC_SCALE
_LARGEST_LOGIT = 80  # exp overflows single precision at about 88
# The grids of `shift_for`, in SDs of ability. Hardly anyone is more than 4 SD from the mean.
_ABILITY_GRID = np.linspace(-4, 4, 41)
_SHIFT_GRID = np.linspace(-4, 4, 161)


@dataclass(frozen=True)
class Items:
    """The parameters of an exam's items. Dichotomous items come first, and polytomous ones last."""

    a: Floats  # [item]: slopes
    b: Floats  # [item]: difficulties
    c: float = 0.0  # the chance of guessing a dichotomous item
    steps: Floats | None = None  # τ[polytomous item, step]
    graded: bool = False  # whether the polytomous items are ratings, and not partial credit

    @property
    def n_dichotomous(self) -> int:
        return len(self.a) - (0 if self.steps is None else len(self.steps))

    @property
    def top_scores(self) -> Integers:
        """`[item]`: the highest score, counting from 0."""
        top_scores = np.ones(len(self.a), int)
        if self.steps is not None:
            top_scores[self.n_dichotomous :] = self.steps.shape[1]
        return top_scores

    def steps_of(self, item: int) -> Floats | None:
        """τ`[step]` of the item at this position in the exam, or None if it is dichotomous."""
        if self.steps is None or item < self.n_dichotomous:
            return None
        return np.asarray(self.steps[item - self.n_dichotomous])

    def changed(self, shift: ArrayLike = 0.0, factor: ArrayLike = 1.0) -> "Items":
        """A copy with DIF: harder by `shift[item]`, and `factor[item]` times as steep."""
        factor = np.broadcast_to(factor, self.a.shape)
        steps = self.steps
        if self.graded and steps is not None:
            # This keeps a·τ, so a rating's categories are as likely as before at θ = b, and only
            # their dependence on ability changes.
            steps = steps / factor[self.n_dichotomous :, None]
        return replace(self, a=self.a * factor, b=self.b + np.asarray(shift), steps=steps)

    def with_steps_moved(self, logits: Floats) -> "Items":
        """A copy in which each step is harder by `logits[polytomous item, step]`."""
        if self.steps is None:
            return self
        slopes = LOGISTIC_SCALE * self.a[self.n_dichotomous :, None]
        return replace(self, steps=self.steps + logits / slopes)

    def shift_for(self, item: int, delta: float, mean_ability: float) -> float:
        """What to add to an item's difficulty in the focal group, so that its true Δ is `delta`.

        A negative Δ is against that group, and so needs a positive shift.
        The true Δ comes from the common odds ratio of examinees matched on ability itself, which
        is N(`mean_ability`, 1) in both groups. A polytomous item's is summed over its cuts, as Liu
        and Agresti's is. It is computed for a grid of shifts and then interpolated. Guessing
        bounds Δ, so the result may be the end of the grid, and fall short.
        """
        ability = mean_ability + _ABILITY_GRID
        density = np.exp(-((ability - mean_ability) ** 2) / 2)
        # Both are [cut, shift, ability]. A harder item acts as a lower ability does.
        reference = self._chances_above_cuts(item, ability)[:, None]
        focal = self._chances_above_cuts(item, ability - _SHIFT_GRID[:, None])
        favours_reference = (reference * (1 - focal)).sum(0) @ density
        favours_focal = ((1 - reference) * focal).sum(0) @ density
        log_odds_ratio = np.log(favours_reference / favours_focal)
        return float(np.interp(-delta / DELTA_SCALE, log_odds_ratio, _SHIFT_GRID))

    def _chances_above_cuts(self, item: int, ability: Floats) -> Floats:
        """`[cut, *ability.shape]`: P(score ≥ k) for each k from 1, in no promised order."""
        slope = LOGISTIC_SCALE * self.a[item]
        steps = self.steps_of(item)
        if steps is None:
            right = self.c + (1 - self.c) / (1 + np.exp(slope * (self.b[item] - ability)))
            return np.array([right])
        locations = self.b[item] + steps
        if self.graded:
            return np.asarray(1 / (1 + np.exp(slope * np.subtract.outer(locations, ability))))
        chances = category_chances(slope * (ability.ravel() - locations[:, None]))
        from_the_top = chances[1:][::-1]
        return np.asarray(from_the_top.cumsum(0).reshape(-1, *ability.shape))

    def respond(
        self,
        ability: Floats,
        rng: np.random.Generator,
        advantage: Floats | None = None,
        factor: Floats | None = None,
    ) -> Bytes:
        """Draw scores `[item, examinee]`, counting from 0.

        `ability` is `[examinee]`, or `[item, examinee]` if it differs by item.
        `advantage[item, examinee]` is added to the logits. `factor[item, examinee]` multiplies the
        slopes, as that of `changed` does.
        """
        # Single precision halves the time and is ample here.
        slope = (LOGISTIC_SCALE * self.a).astype(np.float32)[:, None]
        logit = ability.astype(np.float32) - self.b.astype(np.float32)[:, None]
        logit *= slope
        if factor is not None:
            logit *= factor
            if not self.graded:  # A rating keeps a·τ.
                slope = slope * factor.astype(np.float32)
        if advantage is not None:
            logit += advantage
        uniform = rng.random(logit.shape, np.float32)

        scores = np.empty(logit.shape, np.uint8)
        dichotomous = slice(self.n_dichotomous)
        scores[dichotomous] = _is_right(logit[dichotomous], self.c, uniform[dichotomous])
        if self.steps is not None:
            draw_score = _rating if self.graded else _partial_credit
            for item, steps in enumerate(self.steps, start=self.n_dichotomous):
                step_logits = logit[item] - slope[item] * steps[:, None]
                scores[item] = draw_score(step_logits, uniform[item])
        return scores


def _odds_against(logit: Floats) -> Floats:
    return np.asarray(np.exp(np.clip(-logit, -_LARGEST_LOGIT, _LARGEST_LOGIT)))


def _is_right(logit: Floats, guessing: float, uniform: Floats) -> Mask:
    """Whether `uniform` < c + (1 − c) / (1 + odds against), rearranged to need no division."""
    return np.asarray((uniform - np.float32(guessing)) * (1 + _odds_against(logit)) < 1 - guessing)


def _rating(step_logits: Floats, uniform: Floats) -> Integers:
    """`[examinee]`: how many of `step_logits[step, examinee]` have a chance above `uniform`."""
    return np.asarray((uniform * (1 + _odds_against(step_logits)) < 1).sum(0))


def _partial_credit(step_logits: Floats, uniform: Floats) -> Integers:
    """`[examinee]`: the category in which `uniform` falls, by `step_logits[step, examinee]`."""
    cumulative = category_chances(step_logits).cumsum(0)
    return np.asarray((cumulative[:-1] < uniform).sum(0))
