"""--against rest: each group is compared with all the others."""

import numpy as np
import pytest

from difscreen.advice import fixes_of
from helpers import OVER_THE_RUN, assert_same, assert_same_tests, make_exam, screen, table


def test_against_the_rest_is_each_group_against_the_others_merged():
    exam = make_exam((300, 250, 200), shifts=[1])
    rows = table(exam, against="rest", tests="std,bd,corrected,omitted")
    assert sorted(set(rows.focal)) == ["F", "G", "R"]
    for label, own in rows.groupby("focal"):
        merged = exam.assign(group=exam.group.where(exam.group == label, "rest"))
        both = own.reset_index(drop=True), table(merged, reference="rest")
        assert_same_tests(*(rows.drop(columns=OVER_THE_RUN) for rows in both))


@pytest.mark.parametrize("focal", [None, "G"])
def test_a_populous_group_is_not_the_whole_rest(focal):
    exam = make_exam((1000,) * 6, shifts=[0.8], gap=0)
    weights = np.random.default_rng(0).uniform(1, 3, len(exam))
    options = {"against": "rest", "weights": "w", "focal": focal, "cut_score": 5}
    alike = screen(exam.assign(w=weights), **options)
    populous = screen(exam.assign(w=weights * np.where(exam.group == "F", 500, 1)), **options)
    assert_same(populous.table, alike.table)
    assert_same(populous.impact, alike.impact)
    assert populous.table.query("focal != 'F'").mh_delta.abs().max() < 1.5


def test_the_advice_to_keep_na_as_a_group_names_every_group():
    exam = make_exam((300, 200, 200, 100)).replace({"group": {"H": "NA"}})
    (fix,) = fixes_of(screen(exam, against="rest").notices[0])
    assert fix.options["focal"] == ("F", "G", "R", "NA")
