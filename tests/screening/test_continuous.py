"""DIF along a measurement: the trend, the best split, and the row of the two outer thirds."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import difscreen
from difscreen.data.bands import banded
from difscreen.stats.split import largest_z_p
from helpers import SHARED, assert_same, cli, item_names, saved

CASES = {
    name: case
    for path in SHARED.glob("reference/continuous/cases.json")
    for name, case in json.loads(path.read_text()).items()
} or {"absent": None}


def by_age(harder=lambda age: 0 * age, size=1800, items=12, top=1, r=-0.3, seed=0, school_sd=0):
    """Ages 18 to 80, in 30 schools of similar ages. q1 is harder by `harder(age)` logits."""
    rng = np.random.default_rng(seed)
    age = rng.integers(18, 81, size)
    school = np.clip((age - 18 + rng.normal(0, 5, size)) * 30 // 63, 0, 29).astype(int)
    ability = r * (age - 49) / 18.2 + np.sqrt(1 - r**2) * rng.normal(size=size)
    logit = 1.4 * (ability[:, None] - np.linspace(0, 1, items) * (-1) ** np.arange(items))
    logit += school_sd * rng.normal(size=(30, items))[school]
    logit[:, 0] -= harder(age)
    scores = rng.binomial(top, 1 / (1 + np.exp(-logit)))
    frame = pd.DataFrame(scores, columns=[f"q{number + 1}" for number in range(items)])
    return frame.assign(age=age, school=school)


def late(age):
    return 1.2 * (age >= 67)


def along(exam, **options):
    return difscreen.screen(exam, **{"continuous": "age", "items": "q*"} | options)


@pytest.mark.parametrize("name", CASES)
def test_values_match_coin(shared, name):
    case = CASES[name]
    run = cli(shared / "data" / case["data"], *case["args"], "--all-items", "out.csv")
    assert run.code == 0, run.err
    expected = pd.read_csv(shared / "reference" / "continuous" / f"{name}.csv", index_col="item")
    actual = pd.read_csv("out.csv", index_col="item").loc[expected.index]
    for column in ("trend_chi2", "split_at", "split_chi2"):
        assert actual[column].tolist() == approx(expected[column].tolist(), rel=1e-6)
    near_the_level = expected.split_p.between(0.005, 0.2)
    assert (actual.split_p / expected.split_p)[near_the_level].between(0.85, 1.25).all()


@pytest.mark.parametrize("top", [1, 4])
def test_the_row_and_the_split_are_ordinary_comparisons(top):
    exam = by_age(late, top=top)
    row = along(exam, purify="none").table.iloc[0]
    lowest, highest = int(row.reference.split("..")[1]), int(row.focal.split("..")[0])

    def between(reference, focal):
        sides = exam.assign(group=np.select([reference, focal], ["R", "F"], ""))
        return difscreen.screen(
            sides, "group", reference="R", items="q*", purify="none", tests="gmh"
        ).table.iloc[0]

    thirds = between(exam.age <= lowest, exam.age >= highest)
    assert row[["mh_delta", "mh_p", "n_ref"]].tolist() == approx(
        thirds[["mh_delta", "mh_p", "n_ref"]].tolist()
    )
    split = between(exam.age < row.split_at, exam.age >= row.split_at)
    assert row.split_delta == approx(split.mh_delta)
    assert row.split_smd_es == approx(split.smd_es, nan_ok=True)
    assert row.split_chi2 == approx(split.gmh_chi2 if top == 1 else split.mh_chi2)


def test_the_bound_is_a_little_above_the_chance_of_the_largest_z():
    below = np.arange(1, 9) / 9
    covariance = np.minimum.outer(below, below) - np.outer(below, below)
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(8), covariance, 200_000)
    exact = (np.abs(draws / np.sqrt(covariance.diagonal())).max(1) > 2.6).mean()
    assert exact < largest_z_p(np.array([0, 0, 0, -2.6, 0, 0, 0, 0]), covariance) < 1.15 * exact
    assert largest_z_p(np.array([np.nan, 1.96]), covariance[:2, :2]) == approx(0.05, abs=1e-4)


@given(st.lists(st.sampled_from([-2.5, 0, 1, 1, 1, 2, 7, 9.5, 11, 40, 41, 42]), min_size=2))
def test_bands_keep_the_order_and_keep_ties_together(numbers):
    values = np.array([*numbers, -3, np.nan])
    bands = banded("age", values)
    codes, known = bands.codes[:-1], values[:-1]
    assert bands.codes[-1] == -1
    assert (bands.starts[codes] <= known).all()
    assert (known <= bands.ends[codes]).all()
    assert (bands.ends[:-1] < bands.starts[1:]).all()
    assert bands.thirds[0] < bands.thirds[-1]


def test_the_impact_does_not_pass_off_dif_at_both_ends_as_harmless():
    def impact(harder):
        path = saved(by_age(harder, size=4000, seed=1))
        return " ".join(cli(path, "--continuous", "age", "--items", "q*").out.split())

    assert "misses much of the DIF in q1" in impact(lambda age: 1.5 * ((age < 32) | (age > 66)))
    assert "misses much" not in impact(lambda age: (age - 49) / 25)


@pytest.mark.parametrize(
    ("harder", "sentence"),
    [
        (late, "harder from about age 6"),
        (lambda age: 1.5 * (age < 32), "harder below about age 32"),
        (lambda age: 1.5 * ((age < 32) | (age > 66)), "harder at both ends: below about age 32"),
        (lambda age: (age - 49) / 25, "steadily harder as age rises"),
    ],
)
def test_the_terminal_and_the_report_say_where_the_item_changes(harder, sentence):
    path = saved(by_age(harder, size=4000, seed=1))
    run = cli(path, "--continuous", "age", "--items", "q*", "--report", "r.html")
    assert (run.code, run.err) == (0, "")
    assert sentence in " ".join(run.out.split())
    assert sentence in Path("r.html").read_text()
    assert pd.read_csv("exam_flagged.csv")["item"].tolist() == ["q1"]


def test_the_chart_has_each_bands_effect_with_an_interval():
    axes = along(by_age(late)).plot("q1").axes[0]
    ages, deltas = axes.lines[-1].get_data()
    assert len(ages) == len(axes.collections[0].get_segments()) == 9
    assert deltas[ages > 67].max() < -1 < deltas[ages < 67].min()


def test_a_split_flags_and_purifies_what_the_thirds_miss():
    exam = by_age(lambda age: 1.2 * ((age < 26) | (age > 72)), size=3000)
    result = along(exam)
    assert result.flagged[["item", "ets_class", "flag_reason"]].values.tolist() == [
        ["q1", "A", "split"]
    ]
    assert result.purification[0].removed == ["q1"]
    by_class = along(exam, flag_on="ets", purify_on="ets")
    assert (by_class.flagged_items, by_class.purification[0].removed) == ([], [])
    assert by_class.undecided_items == ["q1"]


@pytest.mark.parametrize(
    "options",
    [
        {"weights": "w"},
        {"form": "form"},
        {"control": "form"},
        {"cluster": "school"},
        {"scale": ["a=q1:q6", "b=q7:q12"], "items": None},
        {"missing": "listwise"},
        {"match": "weighted"},
        {"tests": "all"},
    ],
    ids=str,
)
def test_it_works_with_every_design(options):
    exam = by_age(lambda age: 1.5 * late(age), size=3000)
    exam = exam.assign(w=1 + exam.index % 3, form=exam.index % 2)
    names = item_names(exam)
    exam[names] = exam[names].mask(np.random.default_rng(0).random((3000, 12)) < 0.02)
    result = along(exam, **options)
    assert result.firm_items == ["q1"]
    assert 66 <= result.table.split_at[0] <= 68


def test_the_measurement_may_come_from_a_roster_or_an_array():
    exam = by_age(late)
    expected = along(exam).table
    roster = saved(exam[["age"]].assign(id=exam.index)[::-1], "roster.csv")
    responses = exam.drop(columns="age").assign(id=exam.index)
    assert_same(along(responses, roster=roster, id="id").table, expected)
    assert_same(along(responses, continuous=exam.age).table, expected)


@pytest.mark.slow
def test_clusters_bring_the_level_of_the_split_back():
    exams = [by_age(size=1200, seed=seed, school_sd=0.5) for seed in range(12)]

    def rejected(**options):
        rows = pd.concat(along(exam, purify="none", **options).table for exam in exams)
        return (rows[["split_p", "trend_p"]] < 0.05).mean()

    assert (rejected(cluster="none") > 0.15).all()
    assert (rejected(cluster="school") < 0.08).all()


def test_a_group_and_a_measurement_are_rivals_to_each_other():
    exam = by_age(late, size=4000)
    rng = np.random.default_rng(1)
    exam["retired"] = np.where(exam.age + rng.normal(0, 10, 4000) > 64, "yes", "no")
    doubts = along(exam, group="retired").flagged.set_index("group_by").doubt
    assert doubts.to_dict() == {"retired": "age", "age": ""}

    exam = by_age(size=4000).assign(retired=exam.retired)
    exam.loc[(exam.retired == "yes") & (rng.random(4000) < 0.45), "q1"] = 0
    doubts = along(exam, group="retired").flagged.set_index("group_by").doubt
    assert doubts.to_dict() == {"retired": "", "age": "retired"}


def test_a_split_gets_the_second_look_of_its_own_two_sides():
    exam = by_age(lambda age: 1.2 * ((age < 26) | (age > 72)), size=3000, r=-0.6)
    result = along(exam, flag_on="split")
    assert result.comparisons[0].looks[-1].upheld == result.firm_items == ["q1"]


def test_a_record_repeats_a_run_of_both_kinds():
    exam = by_age(late).assign(group=lambda frame: frame.index % 2)
    first = along(exam, group="group", json="run.json")
    settings = json.loads(Path("run.json").read_text())["settings"]
    assert_same(difscreen.screen(exam, **settings).table, first.table)
    assert first.table.query("group_by == 'group'").split_p.isna().all()


def test_a_rule_that_cannot_apply_to_the_groups_says_so():
    exam = by_age().assign(group=lambda frame: frame.index % 2)
    (notice,) = along(exam, group="group", flag_on="split").notices
    rules = "ets, crossing, corrected, omitted"
    assert notice == f"--flag-on split does not apply to group, which got {rules}."


def test_blanks_are_left_out_and_codes_must_be_declared():
    exam = by_age(late)
    expected = along(exam[40:]).table

    def with_first(value):
        return exam.assign(age=exam.age.astype(object).mask(exam.index < 40, value))

    assert_same(along(with_first(None)).table, expected)
    for value, advice, cure in (
        (99, "--na 99", {"na": 99}),
        (-9, "--na -9", {"na": -9}),
        (0, "--recode age:0=NA", {"recode": "age:0=NA"}),
        (-1, "--recode age:-1=NA", {"recode": "age:-1=NA"}),
        ("refused", "--recode", {"recode": "age:refused=NA"}),
    ):
        with pytest.raises(difscreen.DataError, match=advice):
            along(with_first(value))
        assert_same(along(with_first(value), **cure).table, expected)
    for from_zero in (exam.age - exam.age.min(), 2 * (exam.age - 40)):
        assert not along(exam.assign(age=from_zero)).warnings


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"group": "age"}, "not to both"),
        ({"reference": "18"}, "highest third"),
        ({"control": "age"}, "nobody to compare"),
        ({"continuous": None, "group": "school", "flag_on": "split"}, "need a measurement"),
        ({"continuous": "constant"}, "only the value 5"),
        ({"min_group": 900}, "at one end"),
    ],
)
def test_what_cannot_work_is_refused(options, says):
    with pytest.raises(difscreen.DifscreenError, match=says):
        along(by_age().assign(constant=5), **options)
