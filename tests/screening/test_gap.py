"""How far apart the groups are, with and without the flagged items."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from helpers import cli, item_names, make_exam, saved, screen, with_gaps


def gap_by_hand(exam, items):
    totals = exam[items].sum(axis=1).groupby(exam.group)
    return (totals.mean().F - totals.mean().R) / np.sqrt(totals.var().mean())


def flagged_set(exam, **options):
    return screen(exam, reference="R", items="q*", **options).impact.iloc[0]


@pytest.mark.parametrize("options", [{}, {"match": "rest"}, {"bins": 5}, {"match": "weighted"}])
def test_the_gaps_are_those_of_the_totals_in_points(options):
    exam = make_exam((900, 700), shifts=[1.2], gap=0)
    exam["q5"] *= 3
    names, row = item_names(exam), flagged_set(exam, **options)
    assert row["items"] == 1
    assert row.gap_sd == approx(gap_by_hand(exam, names))
    assert row.gap_sd_without == approx(gap_by_hand(exam, names[1:]))


def test_the_terminal_says_it_in_a_sentence():
    exam = make_exam((900, 700), shifts=[1.2])
    with_it, without = (gap_by_hand(exam, item_names(exam)[first:]) for first in (0, 1))
    printed = " ".join(cli(saved(exam), "-g", "group").out.split())
    assert f"F is {-with_it:.2f} SD below group = R, and {-without:.2f} SD below without" in printed


def test_neither_omissions_nor_an_easier_form_pass_for_a_gap():
    exam = make_exam((3000, 3000), 16, gap=0)
    assert abs(flagged_set(with_gaps(exam, F=0.2)).gap_sd) < 0.06
    short = np.random.default_rng(0).random(6000) < np.where(exam.group == "F", 0.8, 0.2)
    exam.loc[short, "q1":"q6"] = np.nan
    assert abs(flagged_set(exam.assign(form=short), form="form").gap_sd) < 0.06


@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.slow
def test_the_standard_error_is_that_of_repeated_exams(clustered):
    def one_exam(seed):
        exam = make_exam((300, 200), gap=0.8, seed=seed)
        if not clustered:
            return flagged_set(exam, purify="none")
        # Every examinee has a twin in their school, who adds nothing.
        twins = pd.concat([exam, exam]).assign(school=lambda frame: frame.index % 50)
        return flagged_set(twins, purify="none", tests="mh", cluster="school")

    rows = pd.DataFrame(map(one_exam, range(120)))
    assert rows.gap_sd_se.mean() == approx(rows.gap_sd.std(), rel=0.15)
