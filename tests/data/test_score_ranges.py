"""Items whose scores do not start at 0: negative marking, and ratings."""

import pytest

from helpers import (
    assert_same,
    item_names,
    make_exam,
    screen,
    table,
    with_gaps,
)


def test_a_blank_earns_nothing_under_negative_marking():
    exam = with_gaps(make_exam(shifts=[1]), R=0.2, F=0.2)
    marks = exam.assign(**exam[item_names(exam)] * 1.25 - 0.25)
    passed = (marks[item_names(exam)].sum(axis=1) >= 3)[exam.group == "F"].mean()
    impact = screen(marks, cut_score=3, allow_score=-0.25).impact
    assert impact.pass_focal[0] == pytest.approx(passed)


def test_ratings_are_reversed_on_their_own_scale_beside_right_or_wrong_items():
    exam = make_exam(top=4)
    exam[["q1", "q2", "q3", "q4"]] += 1
    exam[item_names(exam)[4:]] = (exam[item_names(exam)[4:]] > 1).astype(int)
    mirrored = table(exam.assign(q2=6 - exam.q2), reverse="q2", items="q*")
    assert_same(mirrored, table(exam, items="q*"))
