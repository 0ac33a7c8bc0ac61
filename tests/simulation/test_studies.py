"""A small seeded slice of each published study."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from difscreen.simulation.runner import Runner
from difscreen.simulation.studies import STUDIES, multigroup, nonuniform, unsigned, weighted
from difscreen.simulation.studies.half_added import half_added_trend_p
from helpers import cli


def mean(trial, condition, replications):
    return Runner(replications).run(trial, [condition])[0].mean(0)


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_every_published_cell_is_reproduced_once(name):
    run = cli("replicate", name, "--replications", 1, "--jobs", 1, "-o", "cells.csv")
    assert run.code == 0
    assert max(map(len, run.out.splitlines())) <= 80
    cells = pd.read_csv("cells.csv", dtype={"table": str})
    assert list(cells) == ["table", "condition", "statistic", "published", "reproduced", "se"]
    assert cells.reproduced.notna().all()
    published = cells.dropna(subset="published")
    assert sorted(map(tuple, published.iloc[:, :3].to_numpy())) == sorted(STUDIES[name].published())


def test_rasch():
    figures = {one[1:3]: one.reproduced for one in STUDIES["rasch"].replicate(Runner(40))}
    assert figures["no DIF item in score", "delta"] == approx(0, abs=0.01)
    assert figures["no DIF item left out", "delta"] == approx(-0.5, abs=0.05)
    assert figures["bF-bR=0.5 item in score", "alpha"] == approx(np.exp(0.5), rel=0.04)


@pytest.mark.slow
def test_multigroup():
    condition = next(
        one for one in multigroup.conditions() if one[:2] == ("3", "focal=4 dif=1 n=250")
    )
    assert mean(multigroup.trial, condition, 600) == approx([0.48, 0.25, 0.48], abs=0.06)


@pytest.mark.slow
def test_nonuniform():
    medium, hard = (
        mean(nonuniform.trial, nonuniform.Condition(0, (1000, 500), 0.8, item), 100)
        for item in (("medium", "high"), ("high", "low"))
    )
    assert medium[1] < 0.2 and hard[0] < 0.5  # MH is blind to one, and BD weak on the other
    assert min(medium[0], hard[1], medium[2], hard[2]) > 0.75


def test_the_half_added_variant_stands_beside_each_published_bd():
    figures = pd.DataFrame(STUDIES["nonuniform"].replicate(Runner(1)))
    variant, usual = (figures[figures.statistic == name] for name in ("BD half-added", "BD"))
    row = ["table", "condition"]
    assert len(variant) == 40 and variant[row].values.tolist() == usual[row].values.tolist()
    assert variant.published.isna().all()
    assert (variant.reproduced.values <= usual.reproduced.values).all()


def test_the_half_added_variant_rejects_almost_no_clean_steep_item():
    clean = nonuniform.Condition(0, (500, 200), 0.0, ("low", "high"))
    usual, _, _, half_added = mean(nonuniform.trial, clean, 300)
    assert usual > 0.02 and half_added < 0.01


def test_the_half_added_variant_by_hand():
    # The two mixed strata have odds ratios of 9 and 1/9. So the common one is 1, each expected
    # cell is 2, and A - e is 1 and -1.
    strata = [
        [[1, 3], [3, 1]],
        [[3, 1], [1, 3]],
        [[0, 2], [0, 2]],  # all are right, and it is kept
        [[1, 4], [0, 0]],  # it has no focal examinee, and is left out
    ]
    scores = np.array([1.0, 2, 3, 4])
    variance = np.array([1 / (4 / 2.5), 1 / (4 / 2.5), 1 / (2 / 0.5 + 2 / 2.5), 0])
    information = variance @ (scores - np.average(scores, weights=variance)) ** 2
    p = half_added_trend_p(np.array([strata], float), scores[None])
    assert p == approx([stats.chi2.sf((1 - 2) ** 2 / information, 1)])


def test_the_half_added_variant_needs_a_finite_odds_ratio():
    reference_always_right = np.array([[[[0, 4], [3, 1]], [[0, 4], [1, 3]]]], float)
    assert np.isnan(half_added_trend_p(reference_always_right, np.array([[1.0, 2]]))).all()


@pytest.mark.slow
def test_unsigned():
    rates = dict(
        zip(
            unsigned.CELLS,
            mean(unsigned.trial, unsigned.Condition("uniform", 1000), 15),
            strict=True,
        )
    )
    assert rates[0.05, "step=1 nominal p", "UMH"][0] > 0.9
    assert 0.03 < rates[0.05, "step=1", "UMH"][0] < 0.1
    assert 0.03 < rates[0.05, "step=1", "AMD"][0] < 0.1
    assert rates[0.05, "step=2 item left out", "MH"][1] > 0.6  # the paper's falls to .47


@pytest.mark.parametrize(("item", "plain_bias"), [(4, 0.09), (22, -0.11)])
@pytest.mark.slow
def test_each_binning_with_estimated_weights_removes_the_bias_of_the_plain_score(item, plain_bias):
    errors = mean(weighted.trial, weighted.Condition(27, 1, (9600, 4800), item), 80)
    assert errors[0] == approx(plain_bias, abs=0.04)
    assert np.abs(errors[1:4]).max() < 0.04
