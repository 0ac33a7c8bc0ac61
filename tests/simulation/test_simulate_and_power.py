from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import special

from difscreen.simulation.items import Items
from helpers import assert_same, cli, simulated, table


def simulate(words):
    run = cli("simulate", *words.split(), "-o", "exam.csv")
    assert run.code == 0, run.err
    return pd.read_csv("exam.csv")


def test_responses_follow_the_models():
    steps = np.array([[-0.5, 0.5]])
    items = Items(np.array([1.2, 0.8]), np.array([0.5, 0.0]), c=0.2, steps=steps)
    scores = items.respond(np.full(200_000, 0.3), np.random.default_rng(0))
    assert scores[0].mean() == approx(0.2 + 0.8 * special.expit(1.7 * 1.2 * -0.2), abs=0.004)
    expected = special.softmax(np.cumsum([0, *(1.7 * 0.8 * (0.3 - steps[0]))]))
    assert np.bincount(scores[1]) / 200_000 == approx(expected, abs=0.004)


def test_sizes_gaps_and_truth_over_several_chunks():
    groups = "-g a:40000 -g b:20000:-1 -g c:10001"
    exam = simulate(
        f"--model rasch {groups} --dif 3:uniform:0.8:c --missing-rate 0.1 --truth truth.csv"
    )
    assert exam.group.value_counts().to_dict() == {"a": 40_000, "b": 20_000, "c": 10_001}
    assert exam["id"].is_unique
    assert exam.Q01.isna().mean() == approx(0.1, abs=0.005)
    truth = pd.read_csv("truth.csv").set_index(["item", "group"])
    assert truth.dif.dropna().to_dict() == {("Q03", "c"): "uniform"}
    assert truth.b["Q03", "c"] - truth.b["Q03", "a"] == approx(0.8)
    rows = table("exam.csv").set_index(["item", "focal"])
    assert rows.index[rows.flagged].tolist() == [("Q03", "c")]
    assert rows.mh_delta["Q03", "c"] == approx(-2.35 * 0.8, abs=0.2)


def test_raw_answers_score_to_the_same_exam():
    design = "--items 12 --polytomous 2 --dif 1:uniform --missing-rate 0.05 --seed 7"
    scored = simulate(design)
    assert_same(table(simulate(design + " --key key.csv"), key="key.csv"), table(scored))
    assert not simulate("--items 12 --seed 8").equals(simulate("--items 12 --seed 9"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("simulate -g a:100", "from 2 to 500 groups"),
        ("simulate -g a:0 -g b:5", "size from 1"),
        ("simulate -g a:5 -g A:5", "twice"),
        ("simulate -g a:5:nan -g b:5", "where a number"),
        ("simulate -g x=a:5 -g x=b:5 -g y=c:5 -g y=d:6", "same total"),
        ("simulate --dif 41:uniform", "items are 1 to 40"),
        ("simulate --dif 1:sideways", "crossing or steps"),
        ("simulate --dif 1:uniform:1:fokal", "did you mean 'focal'"),
        ("simulate --missing-rate 1", "below 1"),
        ("simulate --items 1", "from 2"),
        ("simulate --categories 2", "from 3 to 101"),
        ("power --sizes 10,x", "whole numbers"),
        ("power --replications 0", "--replications"),
        ("power --model pcm --match weighted", "partial-credit"),
        ("replicate nothing", "multigroup"),
    ],
)
def test_an_impossible_design(words, message):
    run = cli(*words.split())
    assert (run.code, run.out) == (2, "")
    assert message in run.err


@pytest.mark.slow
def test_power_grows_with_size_and_does_not_depend_on_the_jobs():
    words = "power --items 15 --dif 1-2:uniform:0.5 --sizes 50,600 --tests mh,logistic"
    words += " --replications 30"
    runs = [cli(*words.split(), "--jobs", jobs, "-o", f"{jobs}.csv") for jobs in (1, 2)]
    assert runs[0] == runs[1] and "flag rule" in runs[0].out
    assert Path("1.csv").read_bytes() == Path("2.csv").read_bytes()
    rows = pd.read_csv("1.csv").set_index(["test", "n_focal"])
    assert list(rows.index.unique("test")) == ["mh", "logistic", "flag"]
    assert rows.detection_rate["mh", 50] < 0.6 < 0.9 < rows.detection_rate["mh", 600]
    assert (rows.false_flag_rate < 0.1).all() and (rows.false_flag_se > 0).all()


def test_a_single_step_can_be_moved():
    design = "-g R:20000 -g F:20000 --model rating --items 3 --dif 2:steps:0/0/0/1.2"
    exam = simulated(f"{design} --truth truth.csv")
    at_least = {score: (score <= exam.Q2).groupby(exam.group).mean() for score in (2, 4, 5)}
    assert at_least[5]["F"] < 0.7 * at_least[5]["R"]
    for score in (2, 4):
        assert at_least[score]["F"] == pytest.approx(at_least[score]["R"], abs=0.015)
    truth = pd.read_csv("truth.csv").set_index(["item", "group"])
    assert truth.dif.dropna().to_dict() == {("Q2", "F"): "steps"}
    top_step = truth.steps["Q2"].str.strip("()").str.split().str[-1].astype(float)
    assert 1.7 * truth.a["Q2", "F"] * (top_step["F"] - top_step["R"]) == pytest.approx(1.2, 1e-4)


@pytest.mark.parametrize(
    ("design", "cause"),
    [
        ("--dif 2:steps:0/0/1", "item 2 is dichotomous"),
        ("--model rating --dif 2:steps:0/1", "needs 4 logits"),
        ("--model rating --dif 2:steps", "needs logits for each step"),
        ("--model rating --continuous age --dif 2:steps:0/0/0/1", "needs a group"),
    ],
)
def test_steps_that_cannot_be_moved_are_refused(design, cause):
    run = cli("simulate", *design.split())
    assert run.code == 2
    assert cause in " ".join(run.err.split())
