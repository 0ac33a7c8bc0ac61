"""`--continuous` in `simulate` and `power`."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from difscreen.simulation.draw_examinees import draw_examinees
from difscreen.simulation.items import Items
from difscreen.simulation.specs import parse_design
from helpers import assert_same, cli, simulated, table


def along(exam, **options):
    return table(exam, (), continuous="age", items="Q*", **options).set_index("item")


def power(words):
    run = cli("power", *words.split(), "--items", 12, "--replications", 10, "-j1", "-o", "p.csv")
    assert run.code == 0, run.err
    return pd.read_csv("p.csv", index_col="test"), run.out


@pytest.mark.parametrize(
    ("spec", "values"),
    [
        ("age", range(18, 81)),
        ("age=-2..1:0.4", [-2, -1, 0, 1]),
        ("age=-0.2..0.1", [-0.2, -0.1, 0, 0.1]),
    ],
)
def test_the_values_have_the_decimals_of_the_ends(spec, values):
    exam = simulated(f"--continuous {spec} --items 2")
    assert (list(exam), len(exam)) == (["id", "age", "Q1", "Q2"], 2000)
    assert sorted(set(exam.age)) == list(values)


def test_abilities_keep_their_variance_and_the_correlation_of_subtests(monkeypatch):
    design = parse_design(
        4, "2pl", 0, None, ["all:100000:1:2"], [], 0, subtests="2:0.6", continuous=["age:-0.5"]
    )
    abilities = []

    def record(self, ability, *_):
        abilities.append(ability)
        return 0

    monkeypatch.setattr(Items, "respond", record)
    (chunk,) = draw_examinees(design, Items(np.ones(4), np.zeros(4)), np.random.default_rng(0))
    first, _, second, _ = abilities[0]
    assert (first.mean(), first.std(), second.std()) == approx((1, 2, 2), abs=0.02)
    correlations = np.corrcoef([first, second, chunk.level])[np.triu_indices(3, 1)]
    assert correlations == approx([0.6, -0.5, -0.5], abs=0.01)


@pytest.mark.parametrize("model", ["2pl", "rating", "pcm"])
def test_a_factor_for_each_examinee_acts_as_one_for_a_group(model):
    steps = None if model == "2pl" else np.array([[-1.0, 1.0]])
    items = Items(np.ones(1), np.array([0.3]), steps=steps, graded=model == "rating")
    ability = np.linspace(-3, 3, 500)
    for_each = items.respond(ability, np.random.default_rng(0), factor=np.full((1, 500), 0.5))
    assert (for_each == items.changed(factor=0.5).respond(ability, np.random.default_rng(0))).all()


@pytest.mark.parametrize("model", ["2pl", "rating"])
def test_steady_dif_has_its_size_between_the_outer_thirds(model):
    rows = along(simulated(f"--continuous age -g all:60000 --model {model} --dif 3:delta:-1.5"))
    assert rows.index[rows.flagged].tolist() == ["Q03"]
    assert rows.mh_delta["Q03"] == approx(-1.5, abs=0.2)


def test_ranges_and_their_truth():
    dif = "--dif 1:uniform:1:age=..27,71.. --dif 2:uniform:0.9:age --dif 3:crossing:0.5:age=60.."
    exam = simulated(f"--continuous age -g all:60000 --model rasch --items 5 {dif} --truth t.csv")
    by_age = exam.groupby("age").Q1.mean()
    assert by_age.index[by_age < by_age.mean()].tolist() == [*range(18, 28), *range(71, 81)]
    truth = pd.read_csv("t.csv").set_index(["item", "group"])
    assert truth.loc["Q1"].index.tolist() == ["18..27", "28..38", "39..59", "60..70", "71..80"]
    assert (truth.b["Q1"] - truth.b["Q1", "39..59"]).tolist() == approx([1, 0, 0, 0, 1])
    assert truth.b["Q2"].is_monotonic_increasing
    assert truth.dif["Q3"].dropna().to_dict() == {"60..70": "crossing", "71..80": "crossing"}
    assert truth.dif["Q4"].isna().all()


def test_raw_answers_score_to_the_same_exam_and_one_distractor_draws_the_old():
    design = "--continuous age -g all:6000 --items 12 --dif 1:uniform:1:age=60.."
    answers = simulated(design + " --key key.csv")
    assert_same(along(answers, key="key.csv"), along(simulated(design)))
    wrong = answers[pd.read_csv("key.csv").key[0] != answers.Q01]
    favourite = wrong.groupby(wrong.age >= 60).Q01.value_counts(normalize=True).groupby("age").max()
    assert favourite.tolist() == approx([1 / 3, 2 / 3], abs=0.06)


def test_without_groups_the_sizes_are_those_of_the_whole_exam():
    rows, printed = power("--continuous age --dif 2:delta:-3:age=66.. --sizes 120,1500")
    assert rows.loc["split", ["n_ref", "n_focal"]].values.tolist() == [[40, 40], [500, 500]]
    assert rows.detection_rate["split"].iloc[0] < rows.detection_rate["split"].iloc[1] == 1
    assert "Examinees" in printed
    assert "1,500" in printed


def test_groups_are_screened_too_but_have_no_split():
    design = "--continuous age -g R:1500 -g F:900 --dif 2:delta:-3:age --dif 3:delta:-3"
    rows, _ = power(design + " --tests mh,gmh")
    assert rows.loc["flag", ["n_ref", "n_focal"]].tolist() == [1500, 900]
    assert rows.detection_rate[["gmh", "split", "flag"]].tolist() == [1, 1, 1]
    assert rows.false_flag_rate["flag"] < 0.03


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        "--model pcm --missing-rate 0.02 --missing listwise",
        "--polytomous 2 --points 1,2 --stop-early 0.2 --hard-last",
        "--booklet 1-9 --booklet 2-12 --form form",
        "--schools 30:0.2 --cluster school",
        "--subtests 2 --scale Q01:Q06 --scale Q07:Q12",
        "--bank 9",
        "--adaptive 10",
        "-g R:1500 -g F:1500:-0.5 --omit F:0.1 --control group",
    ],
)
def test_it_combines_with_the_other_options(options):
    rows, _ = power(f"--continuous age:-0.3 --dif 6:delta:-3:age=60.. {options}")
    assert rows.detection_rate["flag"] >= 0.9
    # Short tests draw up to 4% of false flags, and ten exams give that to about 2 points.
    assert rows.false_flag_rate["flag"] < 0.1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("age=80..18", "LOW below HIGH"),
        ("age=18..", "LOW below HIGH"),
        ("age=18-80", "LOW below HIGH"),
        ("18..80", "begin with a name"),
        ("age:1", "below 1"),
        ("age:strong", "where a number"),
        ("age --continuous income", "once"),
        ("ID", "cannot name"),
        ("focal -g reference:500 -g focal:500", "cannot name"),
        ("age:0.8 --subtests 2:0.5", "more than 0.64"),
        ("age -g all:500 -g x=a:250 -g x=b:250", "from 2 to 500 groups"),
        ("age --dif 1:delta:-2:age=81..", "no value of age (18..80)"),
        ("age --dif 1:delta:-2:age=18..", "every value"),
        ("age --dif 1:delta:-2:age=..30,30..40", "overlap"),
        ("age --dif 1:delta:-2:age=old", "where a range"),
        ("age -g R:500 -g F:500 --dif 1:delta:-2:F,age=71..", "a --dif of its own"),
        ("income --dif 1:delta:-2:age=71..", "needs the NAME of a measurement"),
        ("age --dif 1:delta:-2:agee", "did you mean 'age'"),
        ("age --control age", "is the measurement"),
        ("age --control group", "no column 'group'"),
        ("age --sizes 100", "120 examinees"),
    ],
)
def test_an_impossible_measurement(words, message):
    run = cli("power", "--continuous", *words.split())
    assert (run.code, run.out) == (2, "")
    assert message in run.err
