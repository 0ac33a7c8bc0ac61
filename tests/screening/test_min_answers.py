"""--min-answers: an item with few answers in a group is not tested there."""

import numpy as np
import pytest
from statsmodels.stats.multitest import multipletests

from helpers import cli, make_exam, saved, screen


def bank(**design):
    """Only 60 of group F have q1, whose DIF is large."""
    exam = make_exam((900, 600, 400), shifts=[2.5, 1], **design)
    exam.loc[exam.index[exam.group == "F"][60:], "q1"] = None
    return exam


@pytest.mark.parametrize("design", [{}, {"top": 3}, {"gap": 1.5}])
@pytest.mark.parametrize("tests", [None, "all"])
def test_such_a_row_has_no_figures_and_stays_in_the_anchor(design, tests):
    assert screen(bank(**design)).table.flagged[0]
    result = screen(bank(**design), min_answers=200, tests=tests)
    row, rows = result.table.iloc[0], result.table
    assert (row.n_focal, row.ets_class, row.evidence, row.note) == (60, "", "", "too few")
    assert (row.flagged, row.cleared, row.in_anchor) == (False, False, True)
    assert row.filter(regex="_p$|_q$|delta$").isna().all()
    assert rows.ets_class[1:].all() and not result.warnings
    assert result.steps.query("item == 'q1' and focal == 'F'").empty


def test_it_takes_no_part_in_the_false_discovery_rate():
    rows = screen(bank(), min_answers=200, focal="F", flag_on="ets").table
    expected = multipletests(rows.mh_p[1:], method="fdr_bh")[1]
    assert np.allclose(rows.mh_q[1:], expected)
    assert rows.flag_q[1] == pytest.approx(expected[0])


def test_it_is_counted_apart_and_fails_undecided():
    exam = make_exam((3000, 3000))
    exam.loc[exam.index[exam.group == "F"][60:], "q1"] = None
    command = saved(exam), "-g", "group", "--min-answers", 200, "--fail-on"
    run = cli(*command, "undecided")
    said = "9 cleared of large DIF, and 0 undecided. Too few answers to test 1 item."
    assert (run.code, said in " ".join(run.out.split()), run.err) == (3, True, "")
    assert cli(*command, "flag").code == 0


def test_a_comparison_without_any_test_draws_one_warning():
    (warning,) = screen(make_exam(), min_answers=200).warnings
    assert "--min-answers" in warning
