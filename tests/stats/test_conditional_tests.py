"""The tests that rest on the hypergeometric distribution, against brute force."""

from functools import reduce
from itertools import product

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pytest import approx
from scipy import stats

from difscreen.stats.exact import exact_test
from difscreen.stats.unsigned import unsigned_mantel_haenszel
from helpers import fourfold


def margins(counts):
    return [(int(t.sum()), int(t[0].sum()), int(t[:, 1].sum())) for t in counts if t.sum()]


def null_distributions(counts):
    return [stats.hypergeom.pmf(np.arange(m[1] + 1), *m) for m in margins(counts)]


def tables(strata, most):
    return arrays(np.int64, (strata, 2, 2), elements=st.integers(0, most), fill=st.nothing())


@given(st.one_of(tables(5, 4), tables(3, 60), tables(2, 400)))
def test_exact_p_equals_direct_convolution(counts):
    p = exact_test(counts).exact_p
    assume(not np.isnan(p))
    null = reduce(np.convolve, null_distributions(counts))
    observed = null[counts[:, 0, 1].sum()]
    assert p == approx(null[null <= observed * (1 + 1e-7)].sum(), rel=1e-6, abs=1e-290)


@pytest.mark.parametrize(
    "cells",
    [
        (8, 2, 1, 5),
        (5, 5, 5, 5),
        (300, 0, 0, 300),
        (900, 100, 300, 200),
        (5100, 4900, 48000, 52000),
    ],
)
def test_one_stratum_is_fishers_test(cells):
    expected = stats.fisher_exact(np.reshape(cells, (2, 2))).pvalue
    assert exact_test(fourfold(cells)).exact_p == approx(expected, rel=1e-6, abs=0)


def test_exact_p_of_millions_is_near_the_normal_one():
    counts = fourfold(*[(50_080, 49_920, 49_920, 50_080)] * 40)
    z = (40 * 80 - 0.5) / np.sqrt(40 * 200_000 / 16)
    assert exact_test(counts).exact_p == approx(2 * stats.norm.sf(z), rel=1e-3)
    assert exact_test(fourfold(*[(60_000, 40_000, 40_000, 60_000)] * 40)).exact_p == 0


@given(tables(4, 2))
def test_umh_p_of_tiny_strata_is_exact(counts):
    result = unsigned_mantel_haenszel(counts)
    assume(not np.isnan(result.umh_p))
    expected = np.array([n * m / total for total, n, m in margins(counts)])
    observed = np.abs(counts[counts.any((1, 2)), 0, 1] - expected).sum()
    outcomes = product(*map(enumerate, null_distributions(counts)))
    p = sum(
        np.prod([chance for _, chance in outcome])
        for outcome in outcomes
        if np.abs([a for a, _ in outcome] - expected).sum() >= observed - 1e-9
    )
    assert result.umh_p == approx(p)


@pytest.mark.parametrize("sizes", [[3] * 40, [50_000] * 12, [3, 5, 8, 20, 60, 200, 900, 50_000]])
def test_umh_p_agrees_with_simulation(sizes):
    rng = np.random.default_rng(2)
    total = np.array(sizes)
    n_ref, right = total * 2 // 3, total // 2
    draws = rng.hypergeometric(n_ref, total - n_ref, right, (100_000, len(total)))
    s = np.abs(draws - n_ref * right / total).sum(1)
    for draw in np.argsort(s)[[50_000, 90_000, 95_000, 99_000]]:
        a = draws[draw]
        counts = fourfold(*zip(a, n_ref - a, right - a, total - n_ref - right + a, strict=True))
        p = (s >= s[draw] - 1e-9).mean()
        assert unsigned_mantel_haenszel(counts).umh_p == approx(p, abs=0.005 + 0.1 * p)


def test_umh_does_not_cancel_opposite_strata():
    result = unsigned_mantel_haenszel(fourfold((30, 10, 10, 30), (10, 30, 30, 10)))
    assert result.umh_stat == approx(19.5**2 / (2 * 400 / 79))
    assert result.umh_p < 1e-6
