"""--match steps: what an item is worth does not matter, and neither does the size of a bank."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from difscreen.matching.steps import own_steps
from helpers import (
    assert_same,
    cli,
    item_names,
    make_exam,
    saved,
    screen,
    simulated,
    table,
    with_gaps,
)

FIGURES = ["mh_delta", "mh_chi2", "crossing_p", "ets_class", "in_anchor"]


def test_worked_steps():
    levels = [[0, 5], [0, 1], [1, 4], [0, 2, 6], [0, 3, 4, 5, 17, 18, 35], [7], []]
    credits = own_steps([np.array(own, int) for own in levels])
    assert [own.tolist() for own in credits] == [
        *([[0, 1]] * 3),
        [0, 1, 3],
        [0, 0, 0, 1, 2, 2, 4],
        [7],
        [],
    ]


def test_long_items_stay_whole_among_their_like():
    levels = [np.arange(11), np.arange(7), np.arange(7), np.arange(31), np.arange(7)]
    assert [own.max() for own in own_steps(levels)] == [10, 6, 6, 6, 6]


@given(st.lists(st.sampled_from([0.5, 1, 2, 5, 10]), min_size=10, max_size=10), st.booleans())
def test_the_points_of_an_item_change_its_mean_and_no_test(points, gaps):
    exam = with_gaps(make_exam(shifts=[1]), F=0.1 * gaps)
    worth = exam.assign(**exam[item_names(exam)] * points)
    plain, weighed = (table(one, tests="bd,sibtest,logistic") for one in (exam, worth))
    assert_same(*(one[[*FIGURES, "sib_p", "lr_p"]] for one in (plain, weighed)))
    assert weighed.mean_ref.tolist() == pytest.approx(plain.mean_ref * points)


@pytest.mark.parametrize("top", [1, 6])
def test_items_that_are_alike_give_the_total_to_the_last_digit(top):
    exam = with_gaps(make_exam(shifts=[1], top=top), F=0.1)
    assert table(exam).equals(table(exam, match="total"))


def test_impact_and_passes_stay_in_points_and_the_summary_says_how_it_matched():
    exam = make_exam((900, 900), shifts=[1.2])
    worth = exam.assign(q1=5 * exam.q1)
    plain, five = screen(exam).impact, screen(worth, cut_score=8).impact.iloc[0]
    assert five.points == pytest.approx(5 * plain.points[0])
    totals = worth[item_names(exam)].sum(axis=1)
    assert five.points_sd == pytest.approx(five.points / totals.std())
    assert five.pass_ref == pytest.approx((totals[worth.group == five.reference] >= 8).mean())
    assert "own steps" in cli(saved(worth), "-g", "group").out
    assert "own steps" not in cli(saved(exam), "-g", "group").out


@pytest.mark.slow
def test_a_bank_without_dif_settles_in_few_strata():
    result = screen(simulated("-g R:3000 -g F:3000:-0.5 --model 3pl --items 600 --bank 20"))
    assert (result.purification[0].outcome, result.warnings) == ("converged", [])
    assert max(one.counts.shape[1] for one in result.comparisons[0].tables) <= 22
    assert len(result.firm_items) <= 1


@pytest.mark.parametrize("gaps", [0, 0.03])
def test_lumping_the_lone_strata_of_a_long_test_changes_no_figure(gaps):
    exam = with_gaps(make_exam((150, 150), 230, shifts=[1]), F=gaps)
    exam = exam.copy().assign(form=exam.index % 2)
    options = {"tests": "std,bd,logistic,chi2", "purify": "two-step", "control": "form"}
    # With more bins than scores, every score keeps a stratum of its own.
    lumped, full = (table(exam, match="steps", bins=bins, **options) for bins in (None, 10_000))
    # A delta of exactly 0 may round to either side.
    assert_same(*(one.drop(columns="favors") for one in (lumped, full)))


@pytest.mark.parametrize(
    "booklets",
    ["1-12 7-18 13-24 1-6,19-24", "1-18 7-24", "1-24 1-12"],
)
def test_the_impact_of_booklets_is_the_same_with_and_without_the_form(booklets):
    design = "".join(f" --booklet {one}" for one in booklets.split())
    exam = simulated(f"-g R:4000 -g F:4000 --items 24 --dif 3,20:delta:-2.5 --omit 0.08{design}")
    named, unnamed = (screen(exam, **options).impact for options in ({"form": "form"}, {}))
    assert unnamed.points[0] == pytest.approx(named.points[0], rel=0.06)
    if booklets != "1-24 1-12":  # totals of unequal length spread more
        assert unnamed.points_sd[0] == pytest.approx(named.points_sd[0], rel=0.15)


def test_an_omitted_item_was_still_given():
    exam = with_gaps(make_exam((2000, 2000), 20, shifts=[1.2]), F=0.15, R=0.15)
    result = screen(exam)
    assert result.impact.points[0] == pytest.approx(result.table.std_pdif[0], rel=0.03)
