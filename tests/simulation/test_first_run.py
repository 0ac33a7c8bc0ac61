"""With no option but the group, the verdicts on each hard design are right."""

import pytest
from simulation.first_run import DESIGNS, rates

pytestmark = pytest.mark.slow

# The most that each figure may be, in percent.
LIMITS = {
    "three scales": {"clean flagged": 2, "planted cleared": 5},
    "four reversed": {"clean flagged": 2},
    "agreeing": {"clean firm": 6},
    "second skill and an item": {"clean firm": 2},
    "out of time": {"clean firm": 2},
    "skipping": {"planted cleared": 5},
    "schools": {"clean firm": 1},
    "retakes": {"clean firm": 1},
}


@pytest.mark.parametrize("name", LIMITS)
def test_planted_items_are_found_and_clean_ones_left_alone(name):
    found = rates(DESIGNS[name], 30)
    assert found["planted found"] >= 90
    for figure, limit in LIMITS[name].items():
        assert found[figure] <= limit


def test_a_set_that_needs_a_second_skill_fails_the_gate():
    assert rates(DESIGNS["second skill"], 50)["fails the gate"] >= 90


@pytest.mark.parametrize("name", ["fair exam", "fair questionnaire"])
def test_a_fair_exam_seldom_has_a_firm_finding(name):
    assert rates(DESIGNS[name], 50)["fails the gate"] <= 10
