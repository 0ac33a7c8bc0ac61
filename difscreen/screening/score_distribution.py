"""How the groups' total scores are distributed, and so how far apart the groups are."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from difscreen.arrays import Floats
from difscreen.matching.by_score import ScoreMatcher
from difscreen.matching.counting import Axis, count
from difscreen.matching.matcher import Matcher
from difscreen.matching.sample import Sample
from difscreen.screening.matched import MatchedGroups
from difscreen.stats.common import ratio
from difscreen.stats.standardization import mean_and_variance

Sides = Sequence[Sequence[int]]  # the groups on the reference side, and on the focal side


@dataclass(frozen=True)
class Distribution:
    scores: Floats  # in points
    frequencies: Floats  # [group, score]

    def gap(self, sides: Sides) -> float:
        """The focal mean less the reference's, in their pooled SD."""
        mean, variance = mean_and_variance(self._by_side(sides), self.scores)
        return float(ratio(mean[1] - mean[0], np.sqrt(variance.mean()), 0.0))

    def sd(self, sides: Sides) -> float:
        """The SD of both sides taken as one group."""
        _, variance = mean_and_variance(self._by_side(sides).sum(0), self.scores)
        return float(np.sqrt(variance))

    def skewness(self, sides: Sides) -> float:
        """The skewness of both sides taken as one group."""
        frequencies = self._by_side(sides).sum(0)
        mean, variance = mean_and_variance(frequencies, self.scores)
        third_moment = ratio(frequencies @ (self.scores - mean) ** 3, frequencies.sum())
        return float(ratio(third_moment, variance**1.5, 0.0))

    def _by_side(self, sides: Sides) -> Floats:
        return np.stack([self.frequencies[list(side)].sum(0) for side in sides])


def score_distribution(matched: MatchedGroups) -> Distribution:
    """Every group's total on the scored items, in points, whatever they are matched on."""
    matcher = on_the_total(matched, matched.all_groups)
    sample, (total, scores) = matcher.sample, matcher.strata_on(matched.responses.scored)
    frequencies = count(sample.group_axis, Axis(total, len(scores)), weights=sample.weights)
    # Against the rest, the sample has the groups in another order.
    return Distribution(scores, frequencies[np.argsort([side[0] for side in sample.sides])])


def on_the_total(matched: MatchedGroups, matcher: Matcher) -> Matcher:
    """A matcher of the same groups whose strata are the total in points.

    That is the matcher itself where it can be, which spares equating everyone again.
    """
    exam = matcher.sample.exam
    if isinstance(matcher, ScoreMatcher) and not (matcher.rest or exam.credits or exam.in_parts):
        return matcher
    # An exam that is given in parts is scored on the length of the test that each was given.
    share = exam.exposure.share_of_test(matched.responses.scored) if exam.in_parts else 1.0
    in_points = replace(exam, in_steps=False) if exam.credits else exam
    return ScoreMatcher(Sample(in_points, matcher.sample.sides), bank_share=share)
