"""Items on which no examinees can be matched are named, with the reason."""

import numpy as np

from helpers import (
    cli,
    item_names,
    make_exam,
    saved,
    screen,
    warning,
)


def test_an_untested_item_is_never_an_all_clear():
    exam = make_exam(shifts=[1.5]).eval("q1 = q1 / 2")
    run = cli(saved(exam), "-g", "group", "--match", "total", "-q")
    assert "q1 could not be tested" in run.err and "--match auto" in run.err
    assert screen(exam).flagged_items == ["q1"]


def test_groups_that_never_meet_are_told_why():
    exam = make_exam()
    assert "never have the same room" in warning(exam.assign(room=exam.group), control="room")
    first = np.c_[exam.group == "R"] == (np.arange(10) < 5)
    assert "no item in common" in warning(exam.assign(**exam[item_names(exam)].where(first)))
