"""Groups that differ in finishing the test, where the items that were not reached are blank.

Equating is then right about each item, and silent about the time limit. The finding is that the
shares who finish differ at equal ability. It costs the points that those items would have earned.
"""

import numpy as np

from difscreen.arrays import MISSING, Floats, Mask
from difscreen.matching.counting import Axis, count
from difscreen.screening.impact import Impact
from difscreen.screening.matched import MatchedGroups
from difscreen.screening.result import LeaningSet
from difscreen.screening.sets.candidates import TIME, has_an_end
from difscreen.screening.sets.lean import LEVEL
from difscreen.stats.common import ratio

NOT_REACHED = "(not reached)"
_LEAST_DIFFERENCE = 0.1  # in the share who finish
# Someone has run out of time if this many last items are blank, and if that person's omissions
# elsewhere would seldom give such a run.
_SHORTEST_RUN, _BY_OMISSION = 2, 0.01


def not_finishing(pair: MatchedGroups) -> list[LeaningSet]:
    """Return the finding, or none."""
    last = np.flatnonzero(pair.responses.scored)[-1]
    has_one_form = pair.sample.examinees.form is None
    if not has_an_end(pair) or not pair.exam.omitted_on_form[last if has_one_form else ...].any():
        return []
    examinees = _Examinees(pair)
    finished = np.where(examinees.unreached.any(0), 0.0, 1.0)
    difference, _, p = examinees.standardized(finished)
    if not (abs(difference) >= _LEAST_DIFFERENCE and p < LEVEL):
        return []
    reference, focal = (
        float(np.average(finished, weights=examinees.weights * (examinees.group == side)))
        for side in (0, 1)
    )
    none = np.zeros_like(pair.anchor)
    return [LeaningSet(NOT_REACHED, TIME, none, difference, p, none, (reference, focal))]


def cost_of_not_finishing(pair: MatchedGroups, total_sd: float) -> Impact:
    """An item that was not reached would have earned the mean of the equals who answered it."""
    examinees, exam = _Examinees(pair), pair.exam
    lost = np.zeros(len(examinees.group))
    items = np.flatnonzero(examinees.unreached.any(1))
    for item in items:
        scores = examinees.scores[item]
        points = exam.lowest + exam.step * scores
        means = examinees.means_by_stratum(points, examinees.weights * (scores != MISSING))
        lost += examinees.unreached[item] * means[examinees.stratum.codes]
    points, se, p = examinees.standardized(-lost)
    return Impact(NOT_REACHED, len(items), points, se, float(ratio(points, total_sd)), p)


class _Examinees:
    """Those of a pair, or a sample of a very large one, in strata of equal ability."""

    def __init__(self, pair: MatchedGroups) -> None:
        sample, self._pair = pair.sample, pair
        chosen = np.arange(len(sample.group))[pair.errors.examinees_for_sums()]
        self.group = sample.group[chosen]
        self.weights = np.ones(len(chosen)) if sample.weights is None else sample.weights[chosen]
        stratum, scores = pair.matcher.strata_on(pair.anchor)
        strata = sample.stratum_axis(stratum, len(scores))
        self.stratum = Axis(strata.codes[chosen], strata.size)
        self.scores = pair.exam.scores.take(sample.in_exam(chosen), axis=1)
        # An item that a whole group lacks was not given to it.
        items = pair.responses.scored & sample.answered_in_every_group
        given = sample.given(chosen)
        self.unreached = _unreached(self.scores == MISSING, given & items[:, None])

    def means_by_stratum(self, values: Floats, weights: Floats) -> Floats:
        sums = count(self.stratum, weights=weights * values)
        return ratio(sums, count(self.stratum, weights=weights), 0.0)

    def standardized(self, values: Floats) -> tuple[float, float, float]:
        """Return the focal mean less that of the reference's equals, with its SE and p."""
        of_reference, of_focal = (self.weights * (self.group == side) for side in (0, 1))
        n_ref, n_focal = (count(self.stratum, weights=each) for each in (of_reference, of_focal))
        codes = self.stratum.codes
        of_focal = of_focal * (n_ref > 0)[codes]
        if not of_focal.any():
            return np.nan, np.nan, np.nan
        residual = values - self.means_by_stratum(values, of_reference)[codes]
        difference = float(np.average(residual, weights=of_focal))
        influence = of_focal * (residual - difference)
        influence -= of_reference * residual * ratio(n_focal, n_ref, 0.0)[codes]
        # `test_sum` takes the influences to be shares of a sum over the whole pair.
        share = len(codes) / len(self._pair.sample.group)
        influence *= np.sqrt(share) / of_focal.sum()
        return difference, *self._pair.errors.test_sum(difference, influence)


def _unreached(blank: Mask, given: Mask) -> Mask:
    """`[item, examinee]`: the given items after the last answer, of those who ran out of time."""
    at_the_end = blank | ~given
    for item in reversed(range(len(blank) - 1)):  # many times as quick as `accumulate`
        at_the_end[item] &= at_the_end[item + 1]
    at_the_end &= given
    run, n_blank, n_given = (each.sum(0, np.int16) for each in (at_the_end, blank & given, given))
    # The halves keep a rate of 0 from making any run significant.
    omission_rate = (n_blank - run + 0.5) / (n_given - run + 1)
    return np.asarray(at_the_end & ((run >= _SHORTEST_RUN) & (omission_rate**run < _BY_OMISSION)))
