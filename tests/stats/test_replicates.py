"""The effects without each cluster, against making each replicate's whole table."""

import numpy as np
import pytest
from pytest import approx

from difscreen.stats import replicates
from difscreen.stats.crossing import crossing_trend
from difscreen.stats.jackknife import jackknife_se
from difscreen.stats.mantel import mantel
from difscreen.stats.mantel_haenszel import mantel_haenszel
from difscreen.stats.replicates import ClusteredAnswers, without_each_cluster
from difscreen.stats.standardization import category_differences


def random_table(rng, examinees, clusters, strata, categories, weighted):
    """`[cluster, stratum, group, category]`, with somebody in every cluster and stratum."""
    table = np.zeros((clusters, strata, 2, categories))
    cells = tuple(rng.integers(size, size=examinees) for size in table.shape)
    np.add.at(table, cells, rng.uniform(0.3, 2, examinees) if weighted else 1)
    return table[table.any((1, 2, 3))][:, table.any((0, 2, 3))]


@pytest.fixture(autouse=True)
def _no_cluster_is_light(monkeypatch):
    monkeypatch.setattr(replicates, "_LIGHT_SHARE", 0)


def answers_of(table, scores):
    """With an examinee for each filled cell."""
    by_cluster = table.reshape(len(table), -1)
    cluster, cell = np.nonzero(by_cluster)
    shares = (table.sum((1, 3)) / np.maximum(table.sum((0, 1, 3)), 1e-9)).max(1)
    starts = np.searchsorted(cluster, np.arange(len(table) + 1))
    return ClusteredAnswers(starts, shares, by_cluster[cluster, cell], cell, scores)


def by_parts(table, scores, values):
    """The item is worked on between two others, which must make no difference."""
    other = random_table(np.random.default_rng(0), 200, 7, 4, len(values), weighted=True)
    beside = answers_of(other, scores[:1] + np.arange(4.0))
    return without_each_cluster([beside, answers_of(table, scores), beside], values)[1].T


def by_whole_tables(table, scores, values):
    tables = np.array([np.delete(table, cluster, 0).sum(0) for cluster in range(len(table))])
    mh = mantel_haenszel(tables) if len(values) == 2 else mantel(tables, values)
    crossing = crossing_trend(tables, scores, values).effect
    steps = [
        mantel_haenszel(np.stack([tables[..., :cut].sum(-1), tables[..., cut:].sum(-1)], -1))
        for cut in range(1, len(values))
    ]
    differences = category_differences(tables) @ values
    return mh.mh_delta, differences, crossing, *(step.mh_delta for step in steps)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("values", [[0, 1], [0, 1, 2, 5]])
@pytest.mark.parametrize(("clusters", "strata"), [(3, 10), (60, 8), (60, 300)])
def test_each_replicate_is_that_of_the_whole_table(clusters, strata, values, weighted):
    rng, values = np.random.default_rng(0), np.array(values, float)
    table = random_table(rng, 900, clusters, strata, len(values), weighted)
    scores = 500.0 + np.arange(table.shape[1]) % 20
    plain = np.array(by_whole_tables(table, scores, values))
    assert np.array(by_parts(table, scores, values)) == approx(plain, abs=1e-10)


def test_one_cluster_may_move_the_odds_ratio_far():
    table = random_table(np.random.default_rng(1), 300, 80, 6, 2, weighted=False)
    table[0, :, 0, 1] = table[0, :, 1, 0] = 200
    scores, values = np.arange(6.0), np.arange(2.0)
    plain = np.array(by_whole_tables(table, scores, values))
    assert np.ptp(plain[0]) > 10
    assert np.array(by_parts(table, scores, values)) == approx(plain, abs=1e-10)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("categories", [2, 3])
def test_in_tiny_tables_the_same_errors_are_undefined(categories, weighted):
    rng, values = np.random.default_rng(2), np.arange(float(categories))
    undefined = 0
    for _ in range(200):
        table = random_table(rng, rng.integers(8, 30), 5, 3, categories, weighted)
        scores = np.array([0.1, 0.7, 0.7])[: table.shape[1]]
        plain = [jackknife_se(effect) for effect in by_whole_tables(table, scores, values)]
        errors = [jackknife_se(effect) for effect in by_parts(table, scores, values)]
        assert errors == approx(plain, abs=1e-8, nan_ok=True)
        undefined += np.isnan(plain[:3]).any()
    assert 20 < undefined < 180


@pytest.mark.parametrize("values", [[0, 1], [0, 1, 2, 3]])
@pytest.mark.parametrize("clusters", [70, 300])
def test_taking_light_clusters_by_their_examinees_keeps_the_errors_within_2_percent(
    clusters, values, monkeypatch
):
    values, scores = np.array(values, float), np.arange(20.0)
    table = random_table(np.random.default_rng(3), 9000, clusters, 20, len(values), weighted=True)
    exact = jackknife_se(by_parts(table, scores, values).T)
    monkeypatch.undo()
    linearised = jackknife_se(by_parts(table, scores, values).T)
    assert linearised == approx(exact, rel=0.02)
    assert linearised != approx(exact, rel=1e-6)
