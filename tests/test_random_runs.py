"""Random sound files under random options: no unexpected error, and totals as they were marked."""

from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from difscreen import DifscreenError
from helpers import item_names, make_exam, saved, screen, with_gaps

MARKS = {
    "right or wrong": (1, lambda scores, _: scores),
    "ratings": (4, lambda scores, _: scores + 1),
    "halves": (4, lambda scores, _: scores / 2),
    "thirds": (4, lambda scores, _: (scores / 3).round(2)),
    "scaled": (1, lambda scores, _: scores * 0.53),
    "weighted": (1, lambda scores, rng: scores * rng.choice([1, 2, 5], scores.shape[1])),
    "free": (2, lambda scores, rng: (scores * rng.uniform(0.5, 1, scores.shape)).round(2)),
}
OPTIONS = {
    "form": st.just("form"),
    "weights": st.just("weight"),
    "cluster": st.sampled_from(["school", "form+school"]),
    "control": st.just("region"),
    "continuous": st.just("age"),
    "by": st.just("grade"),
    "id": st.just("id"),
    "against": st.just("rest"),
    "missing": st.sampled_from(["exclude", "wrong", "listwise"]),
    "not_reached": st.sampled_from(["equate", "exclude", "wrong"]),
    "match": st.sampled_from(["steps", "total", "rest"]),
    "bins": st.just(5),
    "purify": st.sampled_from(["none", "two-step", "iterative"]),
    "tests": st.sampled_from(
        ["mh", "logistic,sibtest,exact", "lrt", "olr,rmsd", "bayes,deltaplot"]
    ),
    "pretest": st.just("q2"),
    "min_answers": st.just(40),
    "cut_score": st.just(6),
}


@st.composite
def sound_exams(draw):
    seed, (top, as_marks) = draw(st.integers(0, 10**6)), MARKS[draw(st.sampled_from(list(MARKS)))]
    sizes = draw(st.sampled_from([(60, 45), (200, 150), (150, 100, 30)]))
    exam = make_exam(
        sizes, draw(st.integers(6, 9)), [draw(st.sampled_from([0, 2]))], 0.5, seed, top
    )
    items, rng, size = item_names(exam), np.random.default_rng(seed), len(exam)
    exam[items] = as_marks(exam[items], rng).astype(float)
    share = draw(st.sampled_from([0, 0.03, 0.2]))
    exam = with_gaps(exam, seed, R=share, F=share, G=share)
    exam["form"] = rng.choice(["A", "B"], size)
    if draw(st.booleans()):
        exam.loc[exam.form == "B", items[-1]] = np.nan
    if draw(st.booleans()):
        exam.loc[: draw(st.integers(0, 9)), "group"] = None
    if draw(st.booleans()):
        exam.loc[20, items] = np.nan
    return exam.assign(
        id=[f"p{row}" for row in exam.index],
        weight=rng.uniform(0.5, 2, size).round(2),
        school=rng.integers(12, size=size),
        region=rng.choice(["north", "south"], size),
        grade=rng.choice([3, 4], size),
        age=rng.integers(18, 70, size),
    )


@given(
    sound_exams(),
    st.lists(st.sampled_from(list(OPTIONS)), max_size=5).flatmap(
        lambda names: st.fixed_dictionaries({name: OPTIONS[name] for name in names})
    ),
)
def test_no_run_fails_unexpectedly_and_each_total_is_the_sum_of_the_marks(exam, options):
    try:
        result = screen(saved(exam), items="q*", scores="scores.csv", json="run.json", **options)
    except DifscreenError as error:
        # A sound file is refused only if the options ask for more than it holds.
        assert any(cause in str(error) for cause in ("--cut-score", "examinee")), error
        return
    assert Path("run.json").exists()
    scored = [name for name in item_names(exam) if name != options.get("pretest")]
    rows = pd.read_csv("scores.csv")
    assert len(rows) == len(exam) or result.failed_levels
    assert rows.total.tolist() == approx(exam[scored].sum(axis=1)[rows.row - 1].tolist(), abs=1e-8)
