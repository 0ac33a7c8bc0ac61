"""Firm flags that a rival explains become tentative, and say why."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from difscreen.irt import estimation
from difscreen.matching import counting
from helpers import cli, make_exam, saved, screen, simulated, table

FAR_APART = "-g R:3000 -g F:1500:-1.5 --model 3pl --items 15 --hard-last --dif 4,5:delta"
LANGUAGE = "-g R:2000 -g F:2000 -g language=first:{} -g language=second:{} --items 30"


def last_look(result):
    return result.comparisons[0].looks[-1]


def test_artefacts_of_matching_are_not_upheld_and_true_flags_are():
    rows = pd.concat(table(simulated(FAR_APART, seed)) for seed in range(8))
    planted = rows["item"].isin(["Q04", "Q05"])
    assert (rows.doubt[~planted] == "matching").sum() >= 4
    assert (rows.evidence[~planted] == "firm").mean() <= 0.01
    assert (rows.evidence[planted] == "firm").mean() >= 0.88
    assert (rows.flagged == (rows.evidence != "")).all()
    assert ((rows.doubt != "") == (rows.evidence == "tentative")).all()


def test_where_the_fit_fails_the_flag_stays(monkeypatch):
    exam = simulated(FAR_APART, 3)
    doubted = screen(exam).flagged.query("doubt == 'matching'")["item"]
    assert not set(doubted) & set(screen(exam, flag_on="firm").flagged_items)
    monkeypatch.setattr(estimation, "_MOST_CYCLES", 2)
    result = screen(exam)
    assert set() < set(doubted) <= set(result.firm_items)
    assert set(last_look(result).not_tested.values()) == {"the model did not converge"}


def test_a_grouping_that_stands_in_for_another_is_named_everywhere():
    exam = simulated(
        LANGUAGE.format("0.9/0.4", "0.1/0.6") + " --dif 1-3:delta:-3:second --dif 9:delta", 2
    )
    flags = screen(exam, ["group", "language"]).flagged.set_index(["group_by", "item"]).doubt
    assert flags["group"].to_dict() == {"Q01": "language", "Q03": "language", "Q09": ""}
    assert flags["language"][["Q01", "Q02", "Q03"]].tolist() == [""] * 3
    run = cli(saved(exam), "-g", "group", "-g", "language", "--report", "r.html")
    for text in (" ".join(run.out.split()), Path("r.html").read_text()):
        assert "Q01, Q03 for group = R: The difference goes with language" in text


@pytest.mark.parametrize("name", ["scale", "matching", "chance", "{0}"])
def test_a_grouping_is_not_taken_for_the_rival_whose_name_it_has(name):
    exam = simulated(LANGUAGE.format("0.9/0.4", "0.1/0.6") + " --dif 1-3:delta:-3:second", 2)
    path = saved(exam.rename(columns={"language": name}))
    run = cli(path, "-g", "group", "-g", name, "--report", "r.html")
    assert not run.err
    for text in (" ".join(run.out.split()), Path("r.html").read_text()):
        assert f"for group = R: The difference goes with {name}," in text
        assert "several scales" not in text and "equal scores do not mean" not in text


def test_dif_of_its_own_under_each_grouping_stays_firm():
    exam = simulated(LANGUAGE.format("0.6/0.5", "0.4/0.5") + " --dif 1:delta:-2:second,F", 2)
    assert screen(exam, ["group", "language"]).flagged.evidence.tolist() == ["firm"] * 2


def with_twin(strays):
    exam = make_exam((700, 700), shifts=[0.8])
    return exam.assign(twin=np.where((exam.group == "F") ^ (exam.index < strays), "x", "y"))


@pytest.mark.parametrize("strays", [12, 40])
def test_where_each_explains_the_other_the_stronger_stays(strays):
    exam = with_twin(strays)
    flags = screen(exam, ["group", "twin"]).flagged.sort_values(
        "mh_chi2", ascending=False, kind="stable"
    )
    assert flags.evidence.tolist() == ["firm", "tentative"]
    assert flags.doubt.tolist() == ["", flags.group_by.iloc[0]]


def test_a_rival_that_leaves_nobody_to_compare_explains_nothing():
    result = screen(with_twin(0), ["group", "twin"])
    assert result.flagged.evidence.tolist() == ["firm", "firm"]
    assert "nobody to compare" in last_look(result).not_tested["q1"]


def test_a_rival_that_leaves_a_handful_to_compare_explains_nothing():
    exam = make_exam((700, 700), shifts=[1.2], seed=3)
    has_dialect = (exam.group == "R") | (exam.index < 16)
    exam["dialect"] = np.where(has_dialect, np.where(exam.index % 2, "north", "south"), "")
    exam.loc[(exam.dialect == "south") & (exam.index % 4 == 0), "q1"] = 0
    result = screen(exam, ["group", "dialect"])
    assert result.flagged.query("item == 'q1'").evidence.tolist() == ["firm", "firm"]
    assert "too few to compare" in last_look(result).not_tested["q1"]


def test_a_rival_beyond_the_limits_does_not_end_the_run(monkeypatch):
    exam = with_twin(300)
    monkeypatch.setattr(counting, "MOST_TABLE_CELLS", 70)
    result = screen(exam, ["group", "twin"])
    assert result.firm_items == ["q1"]
    assert list(last_look(result).not_tested) == ["q1"]


def test_dif_in_a_category_that_one_group_never_reaches_is_not_explained():
    exam = make_exam((1000, 1000), 12, gap=1.2)
    able = exam.filter(like="q").sum(axis=1) > 6
    exam.loc[(exam.group == "R") & (exam.q1 == 1) & able & (exam.index % 3 > 0), "q1"] = 2
    assert "q1" in screen(exam).firm_items


def test_outputs_claim_only_the_looks_that_were_made():
    exam = simulated(FAR_APART, 3).assign(site=lambda frame: frame.index % 31)
    arguments = (
        saved(exam),
        "-g",
        "group",
        "--items",
        "Q*",
        "--report",
        "r.html",
        "--json",
        "r.json",
    )
    assert "was not tested" not in cli(*arguments).out
    assert "by unequal abilities" in Path("r.html").read_text()

    printed = " ".join(cli(*arguments, "--control", "site").out.split())
    report = Path("r.html").read_text()
    assert "by unequal abilities" not in report
    for text in (printed, report):
        assert text.count("was not tested: the model takes 30 labels of --control at most") == 1
    look = json.loads(Path("r.json").read_text())["checks"][0]["second_look"][-1]
    assert (look["rival"], look["upheld"], look["explained"]) == ("matching", [], [])


def in_series(design, seed, **lengths):
    names = [f"{stem}_{n + 1}" for stem, length in lengths.items() for n in range(length)]
    return simulated(design, seed).set_axis(["id", "group", *names], axis=1)


def test_named_scales_on_which_the_groups_differ_unlike_raise_no_flags():
    design = "-g R:900 -g F:900:0/-0.6 --model rating --items 16 --subtests 2:0.9"
    exam = in_series(f"{design} --dif 2:uniform:0.9", 1, phq=8, gad=8)
    assert screen(exam).flagged_items == ["phq_2"]
    as_one = screen(exam, scale="all=phq*,gad*")
    assert as_one.firm_items == ["phq_2"]
    assert (as_one.table.doubt == "bundle").sum() >= 4


def test_short_series_of_one_ability_lose_no_true_flag():
    design = "-g R:500 -g F:500:-0.5 --model rating --items 20 --dif 2,15:uniform:0.4"
    results = [screen(in_series(design, seed, ax=5, bx=5, cx=5, dx=5)) for seed in range(12)]
    assert sum(len(result.firm_items) for result in results) >= 16
    assert not any(
        "bundle" in set(result.table.doubt[[1, 14]]) or result.warnings for result in results
    )


def test_the_scales_and_reversals_of_bfi_are_found(shared):
    assert screen(shared / "data" / "bfi.csv", "gender").firm_items == ["N5"]


def with_wrong_keys(shifts=()):
    """An exam of which three items are scored the wrong way. The groups are 1.2 SD apart."""
    exam = make_exam((1500, 1500), 16, shifts, gap=1.2)
    exam[["q4", "q9", "q13"]] = 1 - exam[["q4", "q9", "q13"]]
    return exam


def test_miskeyed_items_join_no_anchor_and_get_no_verdict():
    exam = with_wrong_keys()
    rows = table(exam, purify="none").set_index("item")
    miskeyed = rows.loc[["q4", "q9", "q13"]]
    assert (miskeyed.doubt == "scoring").all()
    assert not (miskeyed.in_anchor | miskeyed.cleared).any()
    without = table(exam.drop(columns=miskeyed.index), purify="none").set_index("item")
    assert rows.mh_delta[without.index].tolist() == pytest.approx(without.mh_delta.tolist())


def test_true_dif_beside_them_stays_firm_and_the_screen_says_why_the_rest_is_not():
    exam = with_wrong_keys(shifts=[0.7])
    assert screen(exam).firm_items == ["q1"]
    assert "Check the key and any reverse wording" in " ".join(
        cli(saved(exam), "-g", "group").out.split()
    )
    assert screen(exam, reverse="q4,q9,q13").flagged_items == ["q1"]


def test_one_item_with_dif_in_a_short_scale_does_not_make_the_others_firm():
    result = screen(make_exam((4000, 4000), 4, shifts=[1.6], gap=0, top=4), purify="iterative")
    assert len(result.flagged_items) > 1
    assert result.firm_items == ["q1"]
