"""What a run finds in the data and applies: clusters, directions, scales and labelled codes."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st
from surveys import WORDS, People, with_group

import difscreen
from helpers import (
    assert_same,
    cli,
    item_names,
    make_exam,
    refusal,
    saved,
    screen,
    simulated,
    table,
)

RATINGS = make_exam((500, 400), shifts=[0.9], top=4)


@pytest.fixture(scope="module")
def schools():
    return simulated("--items 20 --schools 40:0.6").rename(columns={"school": "v7"})


def test_clusters_are_found_whatever_their_name_and_the_record_holds_them(schools):
    result = screen(saved(schools), json="run.json")
    assert_same(result.table, table(schools, cluster="v7"))
    assert json.loads(Path("run.json").read_text())["settings"]["cluster"] == "v7"
    assert_same(table(schools, cluster="none"), table(schools.drop(columns="v7")))
    assert (len(result.notices), screen(schools, cluster="v7").notices) == (1, [])


def test_clusters_are_found_in_a_roster_and_in_a_long_file(schools):
    roster = saved(schools[["id", "group", "v7"]], "roster.csv")
    responses = schools.drop(columns=["group", "v7"])
    assert screen(responses, roster=roster, id="id").source.cluster == "v7"
    long = schools.melt(["id", "group", "v7"])
    assert screen(long, long="id,variable,value").source.cluster == "v7"


def test_nobody_is_dropped_for_lack_of_a_cluster_that_was_not_named(schools):
    exam = schools.assign(v7=schools.v7.mask(schools.index < 50))
    result = screen(saved(exam), json="run.json")
    assert (result.source.cluster, result.source.dropped) == ("v7", {})
    settings = json.loads(Path("run.json").read_text())["settings"]
    assert_same(difscreen.screen("exam.csv", **settings).table, result.table)


def test_repeated_people_are_found_in_any_column_and_order():
    exam = simulated("--items 15 --retakes 2:1.2").rename(columns={"person": "ref"})
    assert screen(saved(exam)).source.cluster == "ref"


def test_columns_that_do_not_widen_the_errors_are_not_used(schools):
    assert screen(simulated("--items 20 --schools 40:0")).source.cluster is None
    kinds = schools.v7.str[1:].astype(int) // 5
    assert screen(schools.assign(v7=kinds), items="Q*").source.cluster is None
    named = schools.drop(columns="v7").assign(school=kinds)
    assert screen(named, items="Q*").source.cluster == "school"


def test_a_measurement_along_which_the_items_change_is_no_cluster():
    exam = simulated(
        "-g all:20000 --continuous v:-0.4 --items 10 --dif 1-5:delta:-2:v --dif 6-10:delta:2:v"
    )
    assert screen(exam.assign(group=exam.v > 50)).source.cluster is None


@given(st.sets(st.integers(1, 10), max_size=4))
def test_any_minority_of_reversed_ratings_gives_the_same_deltas(numbers):
    names = [f"q{number}" for number in numbers]
    turned = RATINGS.assign(**4 - RATINGS[names])
    assert table(turned).mh_delta.tolist() == pytest.approx(table(RATINGS).mh_delta.tolist())


def test_a_sheet_with_a_reverse_column_is_the_last_word():
    sheet = pd.DataFrame({"item": item_names(RATINGS), "reverse": ""})
    result = screen(RATINGS.assign(q4=4 - RATINGS.q4), item_info=sheet)
    assert not result.source.changes
    assert not result.table.in_anchor[3]


def test_a_level_that_lacks_a_reversed_item_keeps_the_other_reversals():
    exam = pd.concat([RATINGS.assign(year=1), RATINGS.assign(year=2, q10=np.nan)])
    result = screen(exam.assign(q2=4 - exam.q2, q10=4 - exam.q10), by="year", reverse="q2,q10")
    assert result.warnings + result.notices == []
    assert_same(result.table[["mh_delta"]], table(exam, by="year")[["mh_delta"]])


def test_a_steep_test_is_one_scale():
    rng = np.random.default_rng(0)
    logit = 6 * (rng.normal(size=(3000, 1)) - np.linspace(-2, 2, 24))
    exam = with_group(pd.DataFrame(1 * (rng.logistic(size=logit.shape) < logit)).add_prefix("q"))
    result = screen(exam)
    assert (result.has_scales, result.warnings + result.notices) == (False, [])


def test_an_item_stays_where_its_name_puts_it():
    people = People(1500)
    second = people.trait()
    mood = people.items([f"inv_mood_{word}" for word in WORDS], top=4)
    work = people.items([f"inv_work_{word}" for word in WORDS], top=4, trait=second)
    mood["inv_mood_keen"] = people.items(["x"], top=4, trait=second + 0.5 * people.ability)
    result = screen(with_group(mood, work))
    assert result.table.scale.tolist() == ["inv_mood"] * 8 + ["inv_work"] * 8
    assert any("inv_mood_keen with inv_work" in notice for notice in result.notices)


def test_a_questionnaire_with_a_yes_or_no_scale_is_worded_as_one_throughout():
    people = People(1500)
    ratings = [people.items(f"{stem}{{}}", top=4, trait=people.trait()) for stem in "ab"]
    said = cli(saved(with_group(*ratings, people.items("c{}"))), "-g", "group").out
    assert said.count("higher in") == 3
    assert "respondents" in said and "favour" not in said


@pytest.mark.parametrize("label", ["Don't know", "REFUSED", "8. DK/Refused"])
def test_a_value_that_the_file_labels_as_no_answer_is_missing(label):
    is_unknown = (RATINGS.index % 9 == 0)[:, None] & (RATINGS.columns == "q2")
    labels = {"q2": {0: "Never", 4: "Always", 5: label}}
    pyreadstat.write_sav(RATINGS.mask(is_unknown, 5), "survey.sav", variable_value_labels=labels)
    assert_same(table("survey.sav"), table(RATINGS.mask(is_unknown)))
    assert screen("survey.sav", allow_score=5).source.missing_responses == 0


def test_advice_on_codes_erases_no_real_rating(shared):
    path = shared / "awkward" / "0.5" / "code_advice.csv.gz"
    options = dict(refusal(path).fixes[0].options)
    n_codes = (pd.read_csv(path) == 999).to_numpy().sum() + 10  # each of ten items has one slip
    assert screen(path, **options).source.missing_responses == n_codes


def test_a_group_of_two_is_never_advised():
    exam = make_exam()
    exam.loc[:1, "group"] = "X"
    assert "--min-group" not in " ".join(screen(exam).notices)
    assert "--min-group" not in refusal(exam[exam.group != "F"])
