"""What a reviewer needs to see behind the figures: curves, distractors, score distributions."""

from dataclasses import dataclass

import numpy as np

from difscreen.arrays import Floats, Integers
from difscreen.data.key import Choices
from difscreen.matching.exam import Exam
from difscreen.matching.sample import Tables
from difscreen.screening.matched import Matched
from difscreen.stats.common import ratio
from difscreen.stats.standardization import category_differences, mean_and_variance


@dataclass(frozen=True)
class Curve:
    """An item's mean in the reference and focal group at each matching score, over all forms."""

    scores: Floats
    sizes: Floats  # [score, group]
    means: Floats  # the proportion right, or the mean score of a polytomous item
    value_range: tuple[float, float]


@dataclass(frozen=True)
class Distractors:
    options: list[str]
    right: list[bool]
    shares: Floats  # [group, option]
    differences: Floats  # standardized, focal minus reference


@dataclass(frozen=True)
class Distribution:
    scores: Floats
    frequencies: Floats  # [group, score]

    def gap(self, focal: int) -> float:
        """The focal group's mean minus the reference's, in their pooled SD."""
        mean, variance = mean_and_variance(self.frequencies[[0, focal]], self.scores)
        return float(ratio(mean[1] - mean[0], np.sqrt(variance.mean()), 0.0))


def item_curve(tables: Tables, position: int) -> Curve:
    values = np.array([0.0, 1.0]) if tables.dichotomous else tables.values[position]
    scores, stratum = np.unique(tables.scores[position], return_inverse=True)
    counts = np.zeros((len(scores), *tables.counts.shape[2:]))
    np.add.at(counts, stratum, tables.counts[position])
    occupied = counts.any((1, 2))
    sizes = counts[occupied].sum(-1)
    means = ratio(counts[occupied] @ values, sizes)
    return Curve(scores[occupied], sizes, means, (float(values[0]), float(values[-1])))


def distractors(
    matched: Matched, item: int, choices: Choices, examinees: Integers | slice
) -> Distractors:
    """The standardized difference of each option (Dorans, Schmitt and Bleistein 1992)."""
    sample = matched.matcher.sample
    strata = matched.matcher.strata(matched.anchor, item)
    chosen = choices.chosen[examinees][sample.examinees]
    options, right = list(choices.options), list(choices.right)
    counted = matched.exam.scores[item, sample.examinees] == sample.item_score(item)
    if (counted & (chosen < 0)).any():  # --missing wrong
        chosen = np.where(chosen < 0, len(options), chosen)
        options.append("(omitted)")
        right.append(False)
    keys = sample.cells(strata.stratum, len(strata.scores)) * len(options) + chosen
    weights = None if sample.weights is None else sample.weights[counted]
    cells = matched.exam.n_forms * len(strata.scores) * 2 * len(options)
    counts = np.bincount(keys[counted], weights, cells).reshape(-1, 2, len(options)) * 1.0
    totals = counts.sum(0)
    shares = ratio(totals, totals.sum(-1, keepdims=True))
    return Distractors(options, right, shares, category_differences(counts))


def score_distribution(exam: Exam) -> Distribution:
    size = int(exam.total.max()) + 1
    keys = exam.group.astype(np.intp) * size + exam.total
    frequencies = np.bincount(keys, exam.effective_weights, len(exam.sizes) * size)
    scores = exam.lowest * exam.n_items + exam.step * np.arange(size)
    return Distribution(scores, frequencies.reshape(-1, size) * 1.0)
