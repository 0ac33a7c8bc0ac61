"""The effects that each item would show if it were fair, from one model for all groups.

The model predicts each examinee's answer from the other answers. The *expected tables* count those
predictions in the strata of the comparison, and so have every flaw of its matching.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Integers, Mask, some_examinees
from difscreen.errors import CannotTest
from difscreen.irt.fair_answers import FairAnswers, FairModel
from difscreen.matching.counting import Axis, Tables, cell_index
from difscreen.matching.exam import Exam
from difscreen.matching.matcher import Matcher
from difscreen.matching.sample import Sample, effective_weights
from difscreen.screening.ets_classes import LARGE_DELTA, MODERATE_DELTA, MODERATE_SMD
from difscreen.screening.flag_rules import CROSSING, DSF, SPLIT
from difscreen.screening.matched import MatchedGroups
from difscreen.screening.methods.irt_tests import MOST_ITEMS
from difscreen.screening.methods.mantel_haenszel import plain_delta
from difscreen.screening.methods.steps import step_tables
from difscreen.screening.methods.trend_and_split import in_two_sides
from difscreen.screening.partial_effects import crossing_unit
from difscreen.screening.result import Comparison
from difscreen.stats.common import DELTA_SCALE
from difscreen.stats.crossing import crossing_trend
from difscreen.stats.mantel_haenszel import mantel_haenszel
from difscreen.stats.standardization import mean_difference

SHIFTS = np.array([0, -LARGE_DELTA, LARGE_DELTA])  # the true deltas for which tables are made
# A large exam is sampled, so that it gives about this many responses to each item. The sampling
# error of E(0) is then a few hundredths. In a sparse bank, the sample is at most five times that.
_ENOUGH_RESPONSES = 8_000
_LEAST_SHARE_ANSWERED = 0.2
_FEWEST_SAMPLED = 500  # of a population that has more, however many populations there are
# Each combination of --control labels has its own abilities. More would leave too few in each.
_MOST_CONTROL_CELLS = 30


class FairEffects(NamedTuple):
    """What the expected tables of one comparison show. NaN stands where there are none."""

    delta: Floats  # [shift, item]
    partial: dict[str, Floats]  # as `PartialEffect.size`, for the items whose part is significant


class _Counter:
    """Counts the predicted answers of the model's sample, as one matcher counts everyone."""

    def __init__(self, matcher: Matcher, exam: Exam, sampled: Integers, stands_for: Floats) -> None:
        """`exam` holds those at the `sampled` positions. Each `stands_for` so many examinees."""
        everyone = matcher.sample
        sample = Sample(exam, everyone.sides)
        self._matcher = replace(matcher, sample=sample)
        self._position = np.full(len(sampled), -1)  # in `sample`, which lacks the other groups
        self._position[sample.members] = np.arange(len(sample.group))
        self._weights = stands_for
        if everyone.weights is not None:
            weights = np.zeros(len(everyone.exam.group))
            weights[everyone.members] = everyone.weights
            self._weights = stands_for * weights[sampled]

    def tables(self, anchor: Mask, item: int, examinees: Integers, chances: Floats) -> Tables:
        """Count an item's `chances[shift, level, examinee]` into a table for each shift."""
        position = self._position[examinees]
        if position.min() < 0:
            kept = np.flatnonzero(position >= 0)
            position, examinees, chances = position[kept], examinees[kept], chances.take(kept, 2)
        weights = self._weights[examinees]
        return self._matcher.expected_tables(anchor, item, position, chances, weights)


class ScaleModel:
    """The model of one scale, for all the comparisons of one grouping."""

    def __init__(self, pairs: Sequence[MatchedGroups], comparisons: Sequence[Comparison]) -> None:
        """Draw the model's sample. It raises `CannotTest` if the design allows no model."""
        self._pairs, self._comparisons = pairs, comparisons
        exam = pairs[0].exam
        if exam.n_items > MOST_ITEMS:
            raise CannotTest(f"the model takes {MOST_ITEMS:,} items at most")
        population = _populations(pairs[0])
        share_answered = exam.answers.sum(1).mean() / len(exam.group)
        self._sampled, self._stands_for = _fixed_sample(population, share_answered)
        population, weights = population[self._sampled], exam.examinees.weights
        if weights is not None:
            weights = effective_weights(weights[self._sampled], population)
        self._exam = exam.of_examinees(self._sampled)
        self._model = FairModel(self._exam.scores, population, weights)
        # [population]: the group of the comparisons to which it belongs.
        self._group = exam.group[self._sampled][np.unique(population, return_index=True)[1]]
        self._counters: dict[tuple[int, bool], _Counter] = {}

    def fair_effects(self, suspects: Sequence[Mask], wanted: list[int]) -> dict[int, FairEffects]:
        """Fit the model, and return the effects of the comparisons at the `wanted` positions.

        `suspects[comparison][item]` marks the responses of each focal group that are left out.
        """
        pairs = self._pairs
        left_out = np.zeros((len(self._group), pairs[0].exam.n_items), bool)
        for pair, items in zip(pairs, suspects, strict=True):
            # Along a measurement, DIF may lie in any band above the reference's.
            is_focal = self._group > 0 if pair.grouping.bands else self._group == pair.focal
            left_out[is_focal] = items
        self._model.fit(left_out, pairs[0].progress)

        is_reference = (self._group == 0) | pairs[0].grouping.against_rest
        effects = {position: _blank(self._comparisons[position]) for position in wanted}
        for item, levels in enumerate(pairs[0].exam.levels):
            pairs[0].progress("Correcting for the gap", item / len(left_out.T))
            if item in self._model:
                answers = self._model.answers(item, levels, SHIFTS / DELTA_SCALE, is_reference)
                for position in wanted:
                    self._measure(effects[position], position, item, answers)
        return effects

    def _measure(self, fair: FairEffects, position: int, item: int, answers: FairAnswers) -> None:
        """Enter one item's expected effects in one comparison into `fair`."""
        pair, comparison = self._pairs[position], self._comparisons[position]
        if not comparison.columns["ets_class"][item]:
            return
        tables_of = partial(self._counter(position).tables, pair.anchor, item, answers.examinees)
        delta = plain_delta(tables_of(_for_delta(pair, answers)))
        fair.delta[:, item] = np.where(np.isinf(delta), np.nan, delta)

        def is_significant(kind: str) -> bool:
            effect = comparison.partial_effects.get(kind)
            return effect is not None and bool((effect.p[item] < pair.options.alpha).any())

        if is_significant(CROSSING):
            tables = tables_of(answers.chances[:1])
            effect = crossing_trend(tables.counts, tables.scores, tables.values).effect
            fair.partial[CROSSING][item] = effect / crossing_unit(pair)[item]
        if is_significant(DSF):
            tables = tables_of(answers.chances[:1])
            cuts = np.flatnonzero(np.isin(tables.values[0], comparison.steps.score[item]))
            step_deltas = mantel_haenszel(step_tables(tables.counts[0], cuts)).mh_delta
            fair.partial[DSF][item, : len(cuts)] = step_deltas / MODERATE_DELTA
        if is_significant(SPLIT):
            fair.partial[SPLIT][item] = self._split(position, item, answers)

    def _split(self, position: int, item: int, answers: FairAnswers) -> tuple[float, float]:
        """Return the expected Δ and mean difference at the item's best split, in class B's size."""
        pair, columns = self._pairs[position], self._comparisons[position].columns
        assert pair.grouping.bands is not None
        counter, unshifted = self._counter(position, by_band=True), _for_delta(pair, answers)[:1]
        by_band = counter.tables(pair.anchor, item, answers.examinees, unshifted)
        sides = in_two_sides(by_band, pair.grouping.bands.starts >= columns["split_at"][item])
        smd_es = mean_difference(sides.counts, sides.values).smd_es
        return plain_delta(sides)[0] / MODERATE_DELTA, smd_es[0] / MODERATE_SMD

    def _counter(self, position: int, by_band: bool = False) -> _Counter:
        """Return the counter of a pair's two groups, or of all its bands. Refits share it."""
        if (position, by_band) not in self._counters:
            pair = self._pairs[position]
            matcher = pair.by_band if by_band else pair.matcher
            exam = matcher.sample.exam.of_examinees(self._sampled) if by_band else self._exam
            self._counters[position, by_band] = _Counter(
                matcher, exam, self._sampled, self._stands_for
            )
        return self._counters[position, by_band]


def _for_delta(pair: MatchedGroups, answers: FairAnswers) -> Floats:
    """Choose the predictions from which Δ is expected.

    In an adaptive test, another answer would have led to other items, so none may be supposed.
    That may be so wherever examinees were given different items, beyond what their form says.
    Reweighting keeps any DIF that is not uniform, and so cannot serve for crossing or steps.
    """
    return answers.reweighted if pair.exam.in_parts else answers.chances


def _blank(comparison: Comparison) -> FairEffects:
    parts = {
        kind: np.full(effect.size.shape, np.nan)
        for kind, effect in comparison.partial_effects.items()
    }
    return FairEffects(np.full((len(SHIFTS), len(comparison.items)), np.nan), parts)


def _populations(pair: MatchedGroups) -> Integers:
    """Number the sets of examinees that have one distribution of ability, the largest first.

    They are the groups or the bands, each divided by the labels of --control. Forms do not divide
    them, since a form is given at random or because of answers that the model knows.
    """
    exam = pair.by_band.sample.exam if pair.grouping.bands else pair.exam
    population = exam.group
    if controls := exam.examinees.controls:
        _, cell = np.unique([control.codes for control in controls], axis=1, return_inverse=True)
        n_cells = int(cell.max()) + 1
        if n_cells > _MOST_CONTROL_CELLS:
            raise CannotTest(f"the model takes {_MOST_CONTROL_CELLS} labels of --control at most")
        groups = Axis(exam.group, len(exam.group_sizes))
        population = cell_index(groups, Axis(cell.ravel(), n_cells))
    by_size = np.argsort(-np.bincount(population), kind="stable")
    return np.asarray(by_size.argsort()[population])


def _fixed_sample(population: Integers, share_answered: float) -> tuple[Integers, Floats]:
    """Return the positions of the model's examinees, and how many examinees each stands for."""
    sizes = np.bincount(population)
    in_all = _ENOUGH_RESPONSES / max(share_answered, _LEAST_SHARE_ANSWERED)
    most = max(round(in_all / len(sizes)), _FEWEST_SAMPLED)
    by_population = [
        np.flatnonzero(population == code)[some_examinees(size, most)]
        for code, size in enumerate(sizes.tolist())
    ]
    sampled = np.sort(np.concatenate(by_population))
    return sampled, (sizes / np.minimum(sizes, most))[population[sampled]]
