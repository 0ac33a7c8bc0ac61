"""Finding the schools, or the repeated people, among the columns that no option names.

Clusters matter where the groups are unevenly spread over them, and the items differ between them.
Both show in the data, whatever the column is called. An examinee's *residual* on an item is the
score less the mean of equally able people, and less the group's own DIF. A test of DIF sums the
residuals, and the *design effect* is the factor by which the clusters raise that sum's variance.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from difscreen.arrays import MISSING, SCORE_BITS, Bytes, Floats, Integers, numbered, some_examinees
from difscreen.data import name_hints
from difscreen.data.cell_values import MissingCodes, number
from difscreen.data.column import Column
from difscreen.data.detection.dimensionality import BEYOND_CHANCE
from difscreen.data.detection.series import SHORTEST_BLOCK
from difscreen.data.labels import label_key, natural_order
from difscreen.examinees import Labels

# Fewer values are more likely subgroups, such as types of school, than a sample of clusters.
_FEWEST_CLUSTERS, _FEWEST_IF_NAMED_SO = 18, 4
_LEAST_DESIGN_EFFECT = 1.1**2  # which widens a standard error by a tenth
# Clusters of up to so many rows are people who sat again. They are no accident of the sample, so
# less is asked of them.
_MOST_ATTEMPTS, _LEAST_FOR_PEOPLE = 6, 1.05**2
# These bound the time that a large exam costs. Whole clusters are sampled, to keep their sizes.
_MOST_ROWS, _MOST_CLUSTERS, _FEWEST_SAMPLED = 30_000, 3_000, 100
_MOST_ITEMS = 60
_CLOCK = re.compile(r"\d:\d\d")
_BANDS_OF_ABILITY = 12  # in wider ones, a school's ability would pass for its effect on the items


class _Sample(NamedTuple):
    """The rows of some clusters."""

    rows: Integers
    cluster: Integers  # [row of the sample], in the order of the clusters' labels


def find_cluster(
    columns: Sequence[Column], groupings: Sequence[Labels], scales: Sequence[Bytes]
) -> Column | None:
    """Return the column that widens the standard errors most, if any does so notably.

    Each of `scales` is a matrix `[item, examinee]` of scores.
    """
    effects, templates = {}, Counter(name_hints.template(column.name) for column in columns)
    for column in filter(_may_be_clusters, columns):
        # A series with many values is about the items, as their times are.
        is_field = templates[name_hints.template(column.name)] >= SHORTEST_BLOCK
        if not (is_field and column.has_many_values) and (sample := _sample(column)):
            groups = (labels.codes[sample.rows] + 1 for labels in groupings)
            uneven = [group for group in groups if _is_uneven(group, sample.cluster)]
            effect = max((_design_effect(scales, sample, group) for group in uneven), default=1.0)
            are_people = len(sample.rows) <= _MOST_ATTEMPTS * (sample.cluster.max() + 1)
            if effect >= (_LEAST_FOR_PEOPLE if are_people else _LEAST_DESIGN_EFFECT):
                effects[column] = effect
    return max(effects, key=effects.__getitem__, default=None)


def _may_be_clusters(column: Column) -> bool:
    """Whether it can be named as --cluster, and is not named as a measurement."""
    name = column.name
    if not name or column.fault or column.per_question:
        return False
    is_measured = name_hints.named_as_quantity(name) or name_hints.named_as_total(name)
    return not (is_measured or (column.has_many_values and _CLOCK.search(column.at([0])[0])))


def _sample(column: Column) -> _Sample | None:
    """Return None if the column has too few values, or none that repeats, or measurements."""
    is_named_so = name_hints.named_as_cluster(column.name)
    fewest = _FEWEST_IF_NAMED_SO if is_named_so else _FEWEST_CLUSTERS
    if np.count_nonzero(column.counts) < fewest or column.counts.max() < 2:
        return None
    keys = column.codes()
    distinct = keys[np.sort(np.unique(keys, return_index=True)[1])]  # in the order of the file
    most = np.clip(_MOST_ROWS * len(distinct) // len(keys), _FEWEST_SAMPLED, _MOST_CLUSTERS)
    rows = np.flatnonzero(np.isin(keys, distinct[some_examinees(len(distinct), most)]))
    rows = rows[some_examinees(len(rows), 2 * _MOST_ROWS)]
    _, first_rows, key_of_row = np.unique(keys[rows], return_index=True, return_inverse=True)
    missing = MissingCodes()
    labels = ["" if text in missing else label_key(text) for text in column.at(rows[first_rows])]
    in_order = sorted(set(labels) - {""}, key=natural_order)
    if len(in_order) < fewest or (
        not is_named_so and any((number(label) or 0) % 1 for label in in_order)
    ):
        return None
    code_of = {label: code for code, label in enumerate(in_order)}
    cluster = np.array([code_of.get(label, -1) for label in labels])[key_of_row]
    return _Sample(rows[cluster >= 0], cluster[cluster >= 0])


def _is_uneven(group: Integers, cluster: Integers) -> bool:
    """Whether two members of a cluster share their group far more often than by chance."""
    counts = _sums(cluster, group, np.ones(len(group)))
    sizes, shares = counts.sum(1), counts.sum(0) / len(group)
    pairs, alike = sizes @ (sizes - 1) / 2, (counts * (counts - 1)).sum() / 2
    by_chance = shares @ shares
    variance = by_chance + by_chance**2 - 2 * (shares**3).sum()  # of one pair, given the margins
    return bool(alike - by_chance * pairs > BEYOND_CHANCE * np.sqrt(pairs * variance) > 0)


def _design_effect(scales: Sequence[Bytes], sample: _Sample, group: Integers) -> float:
    """Return the median over the items, or 1 if chance could give as much."""
    by_item = []
    for scores in scales:
        scores = scores.take(sample.rows, axis=1)
        band = _bands_of_ability(scores)
        for of_item in scores[some_examinees(len(scores), _MOST_ITEMS)]:
            answered = np.flatnonzero(of_item != MISSING)
            if answered.size and np.ptp(given := of_item[answered]):
                codes = (band[answered], group[answered], sample.cluster[answered])
                by_item.append(_design_effect_of_item(given.astype(float), *codes))
    if len(by_item) < 2:
        return 1.0
    # One item's figure has a variance of about 3/G among G clusters that make no difference.
    by_chance = BEYOND_CHANCE * np.sqrt(3 / (sample.cluster.max() + 1) / len(by_item))
    return float(np.median(by_item)) if np.mean(by_item) > 1 + by_chance else 1.0


def _design_effect_of_item(
    scores: Floats, band: Integers, group: Integers, cluster: Integers
) -> float:
    """Compare the variance of the clusters' sums of residuals with that of independent people.

    The variance is taken from the differences between neighbouring labels. So a measurement with
    whole values, along which an item changes smoothly, does not pass for clusters.
    """
    residuals = _centred(_centred(scores, band), group)
    group = numbered(group, group.max() + 1)[1]
    shares = np.bincount(group) / len(group)
    sums = _sums(numbered(cluster, cluster.max() + 1)[1], group, residuals)
    contrasts = sums - np.outer(sums.sum(1), shares)  # [cluster, group]
    if_independent = residuals**2 @ (1 - 2 * shares[group] + shares @ shares)
    if not if_independent > 0:
        return 1.0
    steps = np.diff(contrasts, axis=0, append=contrasts[:1])
    return float((steps**2).sum() / 2 / if_independent)


def _bands_of_ability(scores: Bytes) -> Integers:
    """`[examinee]`: bands of equal size, by the mean deviation from the answered items' means."""
    answered = scores != MISSING
    given = scores & SCORE_BITS
    means = given.sum(1) / np.maximum(answered.sum(1), 1)
    deviation = given.sum(0) - np.einsum("i,ie->e", means, answered)
    ability = (deviation / np.maximum(answered.sum(0), 1)).round(9)  # so that equal scores tie
    edges = np.quantile(ability, np.arange(1, _BANDS_OF_ABILITY) / _BANDS_OF_ABILITY)
    return np.asarray(np.searchsorted(edges, ability))


def _centred(values: Floats, codes: Integers) -> Floats:
    means = np.bincount(codes, values) / np.maximum(np.bincount(codes), 1)
    return np.asarray(values - means[codes])


def _sums(cluster: Integers, group: Integers, values: Floats) -> Floats:
    """Return the sums of the values as `[cluster, group]`."""
    n_clusters, n_groups = int(cluster.max()) + 1, int(group.max()) + 1
    sums = np.bincount(cluster * n_groups + group, values, n_clusters * n_groups)
    return sums.reshape(n_clusters, n_groups).astype(float)
