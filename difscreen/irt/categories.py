"""From item scores to the categories that a model can estimate."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from difscreen.arrays import MISSING, Array, Bytes, Floats, Integers, Mask
from difscreen.irt.likelihood import GroupResponses, count_codes


class Categorised(NamedTuple):
    """The items that are left with two categories or more, those with the fewest first."""

    items: Integers  # [position]: each one's row in the scores
    values: list[Floats]  # [position][category]: the mean score in the category
    merged: Mask  # [position]: whether some of its scores share a category
    groups: list[GroupResponses]  # the responses, as categories
    lowest_scores: list[Integers]  # [position][category]: the score with which it begins

    def category_of(self, position: int, scores: Integers) -> Integers:
        """The category of each of an item's scores, even of one that these examinees lack."""
        return np.searchsorted(self.lowest_scores[position][1:], scores, side="right")


def categorise(
    scores: Bytes,
    members: Sequence[Integers],
    weights: Floats | None,
    in_each_group: bool,
    most_categories: int | None = None,
    fewest_in_each: int = 0,
) -> Categorised:
    """Number the scores that occur in each item from 0, and split the examinees into groups.

    `members` lists each group's examinees, as columns of `scores[item, examinee]`. With
    `in_each_group`, a score that some group never has is merged with its neighbour, since that
    group's own step to it could not be estimated. An item that is left with more than
    `most_categories` has neighbours merged, into categories of about equal frequency. A score that
    fewer than `fewest_in_each` of some group have joins the one below it, as in lordif.
    """
    codes = [np.empty((len(scores), len(examinees)), np.uint8) for examinees in members]
    values = []
    merged = []
    lowest_scores = []
    for item, item_scores in enumerate(scores):
        by_group = [item_scores.take(examinees) for examinees in members]
        counts = count_codes(by_group)  # [group, score]
        levels = np.flatnonzero(counts[:, :MISSING].any(0))  # the scores that occur
        if fewest_in_each:
            from_the_top = _shared_categories(counts[:, levels[::-1]], fewest_in_each)[::-1]
            category = from_the_top.max(initial=0) - from_the_top
        elif in_each_group:
            category = _shared_categories(counts[:, levels], 1)
        else:
            category = np.arange(len(levels))
        pooled = counts[:, levels].sum(0)
        if most_categories is not None and category.max(initial=0) >= most_categories:
            category = _coarser_categories(np.bincount(category, pooled), most_categories)[category]
        mean_scores = np.bincount(category, pooled * levels) / np.bincount(category, pooled)
        values.append(mean_scores)
        lowest_scores.append(levels[np.unique(category, return_index=True)[1]])
        merged.append(len(mean_scores) < len(levels))
        category_of_byte = np.full(256, MISSING, np.uint8)
        category_of_byte[levels] = category
        for group_codes, group_scores in zip(codes, by_group, strict=True):
            group_codes[item] = category_of_byte.take(group_scores)

    # A model is quickest if items with equally many categories stand together.
    n_categories = np.array([len(mean_scores) for mean_scores in values])
    order = np.argsort(n_categories, kind="stable")
    items = order[n_categories[order] >= 2]
    already_in_order = np.array_equal(items, np.arange(len(scores)))  # which spares a large copy
    groups = []
    for group_codes, examinees in zip(codes, members, strict=True):
        sorted_codes = group_codes if already_in_order else group_codes[items]
        group_weights = None if weights is None else weights[examinees]
        groups.append(GroupResponses(sorted_codes, n_categories[items], group_weights))
    return Categorised(
        items,
        [values[item] for item in items],
        np.array(merged)[items],
        groups,
        [lowest_scores[item] for item in items],
    )


def _coarser_categories(frequencies: Array, most: int) -> Integers:
    """The new number of each category: the quantile, out of `most`, in which its middle lies.

    The lowest and the highest category are at least half of the examinees apart, so two remain.
    """
    middle = (frequencies.cumsum() - frequencies / 2) / frequencies.sum()
    return np.unique((middle * most).astype(np.intp), return_inverse=True)[1]


def _shared_categories(counts: Array, fewest: int) -> Integers:
    """Number the levels of `counts[group, level]`, so that a category has `fewest` of each group.

    From the first level on, a category is closed as soon as it has them. Levels that are left over
    at the end join the last category that was closed.
    """
    n_groups, n_levels = counts.shape
    category = np.zeros(n_levels, np.intp)
    closed = 0
    in_open_category = np.zeros(n_groups)
    for level in range(n_levels):
        category[level] = closed
        in_open_category += counts[:, level]
        if (in_open_category >= fewest).all():
            closed += 1
            in_open_category[:] = 0
    return np.minimum(category, max(closed - 1, 0))
