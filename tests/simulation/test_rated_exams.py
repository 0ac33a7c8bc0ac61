"""Raters of unequal severity raise no false flags, and a biased one is found."""

import pytest
from simulation.rated_exams import DESIGNS, biased_rater_rates, rates

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", DESIGNS)
def test_fair_tasks_are_spared_and_planted_ones_found(name):
    found = rates(DESIGNS[name], 20)
    assert found["fair firm"] <= 2.5 < found["fair firm without"]
    assert found["planted found"] >= 90


def test_a_biased_rater_is_found():
    found = biased_rater_rates(DESIGNS["6 essays of 0-6, read twice"] + " --rater-bias 0.5", 20)
    assert found["biased"] >= 80
    assert found["others"] <= 5
