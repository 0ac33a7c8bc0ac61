"""On exams without DIF, a test at the 5% level should reject about 5% of the items."""

import numpy as np
import pandas as pd
import pytest

from difscreen.options import Options
from difscreen.screening.analysis import analyse
from difscreen.simulation.design import Design, SimulatedGroup
from difscreen.simulation.power import simulate_responses

pytestmark = pytest.mark.slow


def rejection_rates(tests, gap, exams):
    design = Design(
        {"group": [SimulatedGroup("reference", 1000), SimulatedGroup("focal", 700, (-gap,))]}
    )
    options, rng = Options(group=("group",), tests=tests), np.random.default_rng(1)
    rows = pd.concat(
        analyse(simulate_responses(design, rng, options), options).table for _ in range(exams)
    )
    return (rows.filter(regex="_p($|_nominal)") < 0.05).mean()


def test_with_equal_abilities():
    rates = rejection_rates(("all",), gap=0, exams=60)
    assert rates[["mh_p", "bd_p", "cdr_p", "umh_p", "amd_p", "gmh_p"]].between(0.03, 0.07).all()
    assert rates[["lr_p", "sib_p", "lord_p", "exact_p"]].between(0.03, 0.08).all()
    assert rates["umh_p_nominal"] > 0.9


def test_lords_test_with_an_ability_gap():
    assert 0.03 < rejection_rates(("irt",), gap=1, exams=40)["lord_p"] < 0.08


def test_the_irt_and_logistic_tests_over_three_groups():
    design = Design(
        {"group": [SimulatedGroup("a", 900), SimulatedGroup("b", 700), SimulatedGroup("c", 600)]},
        items=25,
    )
    options, rng = Options(group=("group",), tests=("irt", "logistic")), np.random.default_rng(2)
    rows = pd.concat(
        analyse(simulate_responses(design, rng, options), options).table for _ in range(40)
    )
    assert (rows[["qj_df", "glr_df"]] == 4).all(axis=None)
    assert (rows[["qj_p", "glr_p"]] < 0.05).mean().between(0.03, 0.08).all()
