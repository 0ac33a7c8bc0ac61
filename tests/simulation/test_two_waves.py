"""The same people measured twice: `-g wave --cluster id`."""

import pandas as pd
import pytest
from simulation.beyond_power import rates_over_waves, two_waves

from helpers import cli, saved


@pytest.mark.slow
@pytest.mark.parametrize("cluster", [None, "id"])
@pytest.mark.parametrize(("items", "top", "fewest_found"), [(12, 1, 45), (6, 4, 80)])
def test_the_level_holds_and_a_planted_item_is_found(items, top, fewest_found, cluster):
    rates = rates_over_waves(200, items, top, exams=25, cluster=cluster)
    assert rates.significant["clean"] <= 7
    assert rates.flagged["planted"] >= fewest_found


@pytest.mark.parametrize("top", [1, 4])
def test_wide_and_long_files_find_the_planted_item_without_a_warning(top):
    wide = two_waves(500, 8, top, seed=0, planted=1.2)
    long = wide.melt(["id", "wave"], var_name="item", value_name="score")
    for name, exam, layout in (
        ("wide", wide, []),
        ("long", long, ["--long", "id+wave,item,score"]),
    ):
        run = cli(saved(exam, f"{name}.csv"), "-g", "wave", "--cluster", "id", *layout)
        assert (run.code, run.err) == (0, "")
    from_wide, from_long = (pd.read_csv(f"{name}_flagged.csv") for name in ("wide", "long"))
    assert from_wide["item"].tolist() == from_long["item"].tolist() == ["q5"]
    assert from_wide.mh_delta[0] == pytest.approx(from_long.mh_delta[0])
