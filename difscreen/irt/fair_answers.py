"""How each examinee would answer an item if it were fair, judging by their other answers.

One three-parameter model (graded, for polytomous items) has the same curves for everyone, and a
normal ability for each *population*. Responses that may carry DIF are left out of it.
"""

from typing import NamedTuple

import numpy as np

from difscreen.arrays import MISSING, Bytes, Floats, Integers, Mask
from difscreen.errors import CannotTest
from difscreen.irt.categories import categorise
from difscreen.irt.estimation import check_size, refit
from difscreen.irt.likelihood import GroupResponses
from difscreen.irt.model import FAMILIES, FEWEST_ITEMS, Model, State
from difscreen.irt.own_intercepts import Answering, category_curves, reshaped
from difscreen.progress import Progress
from difscreen.stats.common import ratio

# Two thirds of the usual number. The predictions are averaged over many examinees, and so need less
# accuracy than a likelihood ratio does.
_NODES = np.linspace(-6, 6, 41)
# The log likelihood that a fit may leave to gain, which is a fraction of one standard error.
_TOLERANCE = 0.02
# The precision of a normal prior on every parameter. Its SD of 3 steadies the slopes of a small
# sample, and the spread of a small population.
_RIDGE = 0.1
# An essay's scores are merged. Ten equally frequent categories keep 96% of a normal variance.
_MOST_CATEGORIES = 10
# A posterior is divided by a response's probability. Below this, that would magnify its rounding.
_LEAST_PROBABILITY = 1e-8
# Single precision halves the time of a fit. With fewer examinees, that is too little to notice.
_MOST_IN_DOUBLE_PRECISION = 2_000


class FairAnswers(NamedTuple):
    """What the examinees who answered one item would answer, as `[shift, level, examinee]`."""

    examinees: Integers
    chances: Floats  # of each answer
    # The given answer alone, weighted by how much likelier the shift makes it than it was. Counts
    # of these have the same expectation as counts of the chances, and suppose no other answer.
    reweighted: Floats


class FairModel:
    """Call `fit`, and then `answers` for any item. A further fit starts from the one before."""

    def __init__(self, scores: Bytes, population: Integers, weights: Floats | None) -> None:
        """Take `scores[item, examinee]` and each examinee's population, numbered without gaps.

        Population 0 sets the scale of ability, and should be the largest.
        """
        self._scores = scores
        members = [np.flatnonzero(population == code) for code in range(population.max() + 1)]
        self._examinees = np.concatenate(members)  # their order in the arrays below
        self._population = population[self._examinees]
        self._weights = np.ones(len(population)) if weights is None else weights[self._examinees]
        self._data = categorise(scores, members, weights, False, _MOST_CATEGORIES)
        if len(self._data.items) < FEWEST_ITEMS:
            raise CannotTest(f"the model needs {FEWEST_ITEMS} items that vary")
        self._codes = np.hstack([group.codes for group in self._data.groups])
        self._position_of = {item: position for position, item in enumerate(self._data.items)}
        self._state: State | None = None

    def __contains__(self, item: int) -> bool:
        """Whether the model has the item, which takes two different scores."""
        return item in self._position_of

    def fit(self, left_out: Mask, progress: Progress) -> None:
        """Estimate the model without the responses that `left_out[population, item]` marks."""
        self._left_out = self._keeping_every_item(left_out[:, self._data.items])
        groups = [
            GroupResponses(
                np.where(without[:, None], np.uint8(MISSING), group.codes),
                group.categories,
                group.weights,
                single_precision=self._scores.shape[1] > _MOST_IN_DOUBLE_PRECISION,
            )
            for group, without in zip(self._data.groups, self._left_out, strict=True)
        ]
        model = self._model = Model(FAMILIES["3pl"], groups, _NODES, _RIDGE)
        check_size(model)
        start = model.start if self._state is None else self._state.parameters
        fitted = refit(model, model.free_mask(), model.evaluate(start), None, progress, _TOLERANCE)
        if not fitted.converged:
            raise CannotTest("the model did not converge")
        self._state = fitted.state
        posteriors = [
            group.posterior(state.log_probability, state.log_density)
            for group, state in zip(groups, fitted.state.groups, strict=True)
        ]
        # `take` would copy the whole array each time if its rows were not in one piece.
        self._posteriors = np.ascontiguousarray(np.concatenate(posteriors))

    def answers(self, item: int, levels: Integers, shifts: Floats, reference: Mask) -> FairAnswers:
        """Predict the chance of each of the item's `levels`, from the answers to the other items.

        The item is taken to be as hard as it is for the populations that `reference` marks. There
        is a prediction for each of `shifts`, which is added to the log odds of every step.
        """
        assert self._state is not None
        position = self._position_of[item]
        curves = np.exp(self._state.groups[0].log_probability[self._model.rows[position]])
        answered = np.flatnonzero(self._codes[position] != MISSING)
        sizes = np.bincount(self._population[answered], minlength=len(reference))
        is_member = np.arange(sizes.max()) < sizes[:, None]  # [population, member]
        answering = self._answering(position, answered, is_member, curves)
        above, below = curves[:0:-1].cumsum(0)[::-1], curves[:-1].cumsum(0)
        log_odds, intercepts = reshaped(np.log(above / below), _NODES, answering)
        weights = answering.weights.sum(1) * reference
        fair_intercepts = ratio(weights @ intercepts, weights.sum(), 0.0) + shifts
        # [population, case]: the cases are each shift, and last the population's own intercept.
        cases = np.column_stack([np.tile(fair_intercepts, (len(sizes), 1)), intercepts])
        by_node = category_curves(log_odds + cases[..., None, None])
        by_node = by_node.reshape(len(sizes), -1, len(_NODES)).astype(answering.posterior.dtype)
        by_member = (by_node @ answering.posterior).swapaxes(0, 1).reshape(by_node.shape[1], -1)
        chances = by_member.compress(is_member.ravel(), 1).reshape(cases.shape[1], len(curves), -1)

        # Scores that share a category divide its chance as they divide its examinees.
        category = self._data.category_of(position, levels)
        frequencies = np.bincount(self._scores[item], minlength=MISSING)[levels]
        share = frequencies / np.bincount(category, frequencies)[category]
        chances = chances[:, category] * share[:, None].astype(chances.dtype)
        fair, own = chances[:-1], np.maximum(chances[-1], _LEAST_PROBABILITY)
        examinees = self._examinees[answered]
        is_given = self._scores[item, examinees] == levels[:, None]
        return FairAnswers(examinees, fair, fair * (is_given / own))

    def _answering(
        self, position: int, answered: Integers, is_member: Mask, curves: Floats
    ) -> Answering:
        """Lay out those who `answered` an item, with their posteriors from the other items."""
        members = np.full(is_member.shape, answered[0])
        members[is_member] = answered
        category, posterior = self._codes[position][members], self._posteriors.take(members, 0)
        # Dividing by the chance of the given answer takes it out. The last row changes nothing.
        divisors = np.vstack([np.maximum(curves, _LEAST_PROBABILITY), np.ones(len(_NODES))])
        row = np.where(self._left_out[:, position, None], len(curves), category)
        posterior *= (1 / divisors).astype(posterior.dtype).take(row, 0)
        posterior *= 1 / (posterior @ np.ones((len(_NODES), 1), posterior.dtype))
        weights = (self._weights[members] * is_member).astype(posterior.dtype)
        return Answering(posterior.swapaxes(1, 2), category, weights)

    def _keeping_every_item(self, left_out: Mask) -> Mask:
        """Let an item that nobody would be left to answer keep the population with most answers."""
        answers = np.array([(group.codes != MISSING).sum(1) for group in self._data.groups])
        lost = np.flatnonzero(~(answers * ~left_out).any(0))
        left_out[answers[:, lost].argmax(0), lost] = False
        return left_out
