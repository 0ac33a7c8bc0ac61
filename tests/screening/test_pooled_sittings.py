"""--pool: several sittings screened together."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from helpers import (
    assert_same,
    by_item,
    cli,
    make_exam,
    refusal,
    saved,
    screen,
    table,
)


@pytest.fixture
def sittings():
    return {
        "2024": make_exam((300, 60), 12, shifts=[0.9], seed=1),
        "2025": make_exam((300, 60), 12, shifts=[0.9], seed=2).drop(columns="q12"),
        "2026": make_exam((300, 15), 12, shifts=[0.9], seed=3),
    }


def test_pooling_is_the_stacked_files_with_a_form_each(sittings):
    stacked = table(pd.concat(sittings, names=["year"]).reset_index(0), form="year")
    paths = [saved(sittings["2024"], "2024.csv"), "2025.parquet", "2026.xlsx"]
    sittings["2025"].iloc[:, ::-1].to_parquet(paths[1])
    sittings["2026"].rename(columns=str.upper).to_excel(paths[2], index=False)
    for data in (sittings, paths):
        pooled = table(data, pool=True)
        assert_same(pooled[stacked.columns], stacked)
    assert pooled.sittings.tolist() == [3] * 11 + [2]
    assert pooled.n_focal[0] == 135
    run = cli(*paths, "-g", "group", "--pool")
    assert all(year in run.out for year in sittings)
    assert pd.read_csv("pooled_flagged.csv").item[0] == "q1"


def test_an_item_that_changed_between_sittings_is_pointed_out():
    years = [
        make_exam((800, 700), shifts=[0.8, shift], seed=at) for at, shift in enumerate([0, 1.2])
    ]
    rows = by_item(years, pool=True)
    assert rows.index[rows.sittings_changed].tolist() == ["q2"]
    first, second = (by_item(one, anchor=rows.index[rows.in_anchor]).loc["q2"] for one in years)
    q = (first.mh_delta - second.mh_delta) ** 2 / (first.mh_delta_se**2 + second.mh_delta_se**2)
    assert rows.sittings_p["q2"] == pytest.approx(stats.chi2.sf(q, 1))
    paths = [saved(one, f"{at}.csv") for at, one in enumerate(years)]
    assert (
        "delta of q2 for group = F differs between the sittings"
        in cli(*paths, "-g", "group", "--pool").out
    )


def test_sittings_with_nothing_in_common(sittings):
    first, second, _ = sittings.values()
    other_items = second.rename(columns=lambda name: name.replace("q", "z"))
    assert "no item in common" in refusal([first, other_items], pool=True)
    other_groups = second.assign(group=second.group.map({"R": "1", "F": "2"}))
    assert "--recode" in refusal([first, other_groups], pool=True)
    mended = table([first, other_groups], pool=True, recode="group:1=R,2=F")
    assert_same(mended, table([first, second], pool=True))


def test_a_change_between_sittings_is_judged_over_the_items_of_all_scales():
    sittings = [
        make_exam((500, 500), 24, shifts=[shift], seed=seed) for seed, shift in ((1, 0), (2, 0.55))
    ]
    scales = [f"q{first}:q{first + 3}" for first in range(1, 25, 4)]
    rows = screen(sittings, pool=True, scale=scales, purify="none").table
    over_all = multipletests(rows.sittings_p, method="fdr_bh")[0]
    by_scale = np.concatenate(
        [
            multipletests(p, method="fdr_bh")[0]
            for _, p in rows.groupby("scale", sort=False).sittings_p
        ]
    )
    assert rows.sittings_changed.tolist() == over_all.tolist() != by_scale.tolist()
