"""The corrected Δ, on exams with guessing whose true Δ is known."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from threadpoolctl import threadpool_limits

import difscreen
from difscreen.matching.by_score import ScoreMatcher
from difscreen.matching.sample import Sample
from helpers import (
    bare_exam,
    by_item,
    cli,
    make_exam,
    process,
    saved,
    screen,
    simulated,
    table,
    with_gaps,
)

PLANTED = ["q1", "q2"]


def guessing_exam(seed, gap=1.0, spread=1.0, size=3000, delta=1.5):
    """20 items from easy to hard. The two easiest have this Δ at every ability."""
    rng = np.random.default_rng(seed)
    is_focal = np.arange(2 * size) % 2 == 1
    ability = rng.normal(-gap * is_focal, np.where(is_focal, spread, 1))
    slope, difficulty = rng.lognormal(0.4, 0.25, 20), np.linspace(-1.8, 1.8, 20)
    right = 0.2 + 0.8 / (1 + np.exp(-slope * (ability[:, None] - difficulty)))
    odds = right / (1 - right)
    odds[is_focal, :2] *= np.exp(delta / 2.35)
    scores = (rng.random(odds.shape) < odds / (1 + odds)).astype(int)
    exam = pd.DataFrame(scores, columns=[f"q{number + 1}" for number in range(20)])
    return exam.assign(group=np.where(is_focal, "F", "R"))


def in_booklets(exam):
    """Each of two booklets lacks five of the items."""
    exam = exam.assign(booklet=exam.index // 2 % 2).astype({f"q{n}": float for n in range(1, 21)})
    exam.loc[exam.booklet == 0, "q3":"q19":4] = np.nan
    exam.loc[exam.booklet == 1, "q4":"q20":4] = np.nan
    return exam


def weighted(exam):
    return exam.assign(w=np.random.default_rng(0).uniform(0.5, 1.5, len(exam)))


def along_age(exam):
    """Group R is the young, and F the old, with as many of either in between."""
    third = np.where(exam.index % 6 < 2, 1, np.where(exam.group == "F", 2, 0))
    return exam.assign(age=20 + 20 * third + exam.index // 6 % 18).drop(columns="group")


DESIGNS = {
    "complete": (lambda exam: exam, {}),
    "missing": (lambda exam: with_gaps(exam, R=0.03, F=0.12), {}),
    "forms": (in_booklets, {"form": "booklet"}),
    "booklets that are not named": (in_booklets, {}),
    "weights": (weighted, {"weights": "w"}),
    "against the rest": (weighted, {"weights": "w", "against": "rest"}),
    "bins": (lambda exam: exam, {"bins": 8}),
    "control": (lambda exam: exam.assign(site=exam.index // 2 % 3), {"control": "site"}),
    "measurement": (along_age, {"group": None, "continuous": "age"}),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
def test_it_recovers_the_true_delta_that_the_plain_one_understates(name):
    arrange, options = DESIGNS[name]
    if not {"against", "continuous"} & set(options):
        options = options | {"reference": "R"}
    exams = (arrange(guessing_exam(seed)) for seed in range(6))
    rows = pd.concat(table(exam, items="q*", **options) for exam in exams).query("focal != 'R'")
    planted, clean = rows[rows["item"].isin(PLANTED)], rows[~rows["item"].isin(PLANTED)]
    assert planted.mh_delta.mean() < 1.1
    assert planted.corrected_delta.mean() == approx(1.5, abs=0.25)
    assert planted.cleared.mean() <= 1 / 6
    assert (clean.corrected_delta / clean.corrected_delta_se).std() < 1.15
    assert (clean.evidence == "firm").mean() < 0.015


def test_unequal_spreads_call_for_it_too():
    exams = (guessing_exam(seed, gap=0, spread=1.5) for seed in range(6))
    rows = pd.concat(by_item(exam, reference="R").loc[PLANTED] for exam in exams)
    assert rows.mh_delta.mean() < 1.2
    assert rows.corrected_delta.mean() == approx(1.5, abs=0.2)


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        "-g R:4000 -g F:4000:-1 --model 3pl --items 40 --adaptive 12",
        "-g R:2000 -g F:2000:-1.2 --model rating --items 8",
    ],
)
def test_fair_items_are_near_zero_in_adaptive_tests_and_ratings(design):
    rows = pd.concat(table(simulated(design, seed), reference="R") for seed in range(3))
    z = (rows.corrected_delta / rows.corrected_delta_se).dropna()
    assert len(z) > 0.9 * len(rows)
    assert abs(z.mean()) < 0.25 and z.std() < 1.2
    assert not (rows.evidence == "firm").any()


def test_groups_that_are_alike_get_no_model_and_no_word_of_it():
    exam = make_exam((2000, 2000), shifts=[1], gap=0)
    result = screen(exam)
    assert result.firm_items == ["q1"]
    assert result.table.filter(like="corrected").isna().all(axis=None)
    assert "gap in ability" not in cli(saved(exam), "-g", "group").out


def test_the_rule_alone_judges_groups_that_are_alike():
    assert screen(make_exam((2000, 2000), shifts=[1], gap=0), flag_on="corrected").firm_items == [
        "q1"
    ]


def test_the_outputs_explain_a_flag_of_class_a():
    exam = guessing_exam(0, gap=1.3)
    row = table(exam, reference="R").query("flag_reason == 'corrected'").iloc[0]
    assert (row["item"] in PLANTED, row.ets_class, row.evidence) == (True, "A", "firm")
    run = cli(saved(exam), "-g", "group", "--reference", "R", "--report", "r.html")
    assert f"imperfect matching, delta is {row.corrected_delta:+.2f} for group = F" in run.out
    assert "favours group = F, by more than the delta shows" in Path("r.html").read_text()


def test_it_guards_clearing_even_where_its_test_is_not_named():
    exam = guessing_exam(0, gap=1.3)
    rows = by_item(exam, reference="R", tests="mh")
    assert "corrected_delta" not in rows
    assert not rows.cleared[PLANTED].any()
    assert rows.note[PLANTED].str.contains("the gap in ability may hide large DIF").any()


def test_the_result_says_that_an_external_criterion_is_not_corrected():
    exam = guessing_exam(0).assign(grade=lambda frame: frame.filter(like="q").sum(axis=1))
    rows = table(exam, match_column="grade")
    assert rows.corrected_delta.isna().all()
    assert rows.note.str.contains("corrected: the model cannot tell how well").all()


def test_it_cannot_purify():
    with pytest.raises(difscreen.UsageError, match="--purify-on"):
        screen(make_exam(), purify_on="corrected")


@given(st.integers(0, 1000), st.integers(1, 3), st.booleans(), st.booleans())
def test_the_expected_tables_of_the_given_answers_are_the_observed_ones(seed, top, in_anchor, rest):
    rng = np.random.default_rng(seed)
    scores, group = rng.integers(top + 1, size=(5, 200), dtype=np.uint8), np.arange(200) % 2
    matcher = ScoreMatcher(Sample(bare_exam(scores, group), [[0], [1]]), rest=rest)
    anchor = np.array([in_anchor, True, True, True, False])
    certain = (scores[0] == np.c_[: top + 1]).astype(float)
    expected = matcher.expected_tables(
        anchor, 0, np.arange(200), certain[None], np.ones(200)
    ).counts[0]
    block = next(tables for tables in matcher.tables(anchor) if 0 in tables.items)
    observed = block.counts[(block.items == 0).argmax()]
    assert expected[expected.any((1, 2))] == approx(observed[observed.any((1, 2))])


def test_python_gives_the_figures_of_the_command_whatever_its_threads():
    path = saved(make_exam((6000, 5000), items=30, gap=1.5))
    process(path, "-g", "group", "-q", "--all-items", "command.csv")
    with threadpool_limits(2):
        screen(path, all_items="python.csv")
    assert pd.read_csv("python.csv").corrected_delta.notna().all()
    assert Path("python.csv").read_text() == Path("command.csv").read_text()
