"""The limits on a model's size."""

import numpy as np
import pytest
from pytest import approx
from scipy import special

from difscreen.irt import likelihood_ratio
from difscreen.irt.categories import categorise
from helpers import item_names, make_exam, table


def test_many_scores_are_merged_into_equally_frequent_categories():
    even, few, lopsided = np.arange(400) % 100, np.arange(400) % 4, np.arange(400).clip(380) - 380
    scores = np.array([even, few, lopsided], np.uint8)
    data = categorise(scores, [np.arange(400)], None, in_each_group=True, most_categories=10)
    values = dict(zip(data.items.tolist(), data.values, strict=True))
    assert values[0] == approx(np.arange(4.5, 100, 10))
    assert values[1] == approx([0, 1, 2, 3])
    assert values[2] == approx([0, 10])


@pytest.fixture
def marks_out_of_100():
    """2,000 x 45, with groups 1 SD apart and DIF in the first item."""
    rng = np.random.default_rng(0)
    exam = make_exam((1000, 1000), 45)
    focal = (exam.group == "F").to_numpy()
    logit = np.c_[rng.normal(size=2000) - focal] + rng.normal(size=(2000, 45))
    logit[focal, 0] -= 0.6
    exam[item_names(exam)] = rng.binomial(100, special.expit(logit))
    return exam


@pytest.mark.slow
def test_the_correction_takes_marks_out_of_100(marks_out_of_100):
    rows = table(marks_out_of_100, items="q1:q45", flag_on="corrected")
    assert rows.corrected_delta.notna().all()
    assert rows["item"][rows.flagged].tolist() == ["q1"]


def test_models_with_too_many_scores_are_declined(marks_out_of_100):
    rows = table(marks_out_of_100, items="q1:q45", tests="lrt,rmsd")
    assert rows[["lrt_p", "rmsd"]].isna().all(axis=None)
    assert rows.note.str.contains("lrt, rmsd: the items have too many different scores").all()


def test_lrt_is_declined_past_its_parameters(monkeypatch):
    exam = make_exam(items=6, top=2)
    monkeypatch.setattr(likelihood_ratio, "MOST_PARAMETERS", 18)
    assert table(exam, tests="lrt").lrt_p.notna().all()
    monkeypatch.setattr(likelihood_ratio, "MOST_PARAMETERS", 17)
    assert table(exam, tests="lrt").note.str.contains("17 item parameters at most").all()
