"""--scale, and finding the scales unasked."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import difscreen
from difscreen.advice import fixes_of
from difscreen.stats.adjustment import adjust
from helpers import (
    assert_same,
    cli,
    make_exam,
    refusal,
    saved,
    screen,
    simulated,
    with_gaps,
)

SCALES = {"maths": "q1:q10", "mood": "m1:m6"}
OVER_ALL_ITEMS = ["flag_q", "doubt", "scale", "mh_q", "crossing_q", "evidence", "verdict"]


def two_scales(sizes=(400, 300)):
    """A test with gaps, and unrelated ratings from 1 to 4 of which m2 is reversed."""
    exam = with_gaps(make_exam(sizes, shifts=[1.3]), F=0.1)
    ratings = make_exam(sizes, 6, shifts=[0, 0, 1], gap=-0.5, seed=1, top=3)
    ratings = ratings.sort_values("group").set_axis(exam.sort_values("group").index).sort_index()
    ratings = ratings.drop(columns="group").rename(columns=lambda name: "m" + name[1:]) + 1
    return exam.join(ratings.assign(m2=5 - ratings.m2))


@pytest.mark.parametrize(
    "options",
    [
        {"tests": "all"},
        {"missing": "listwise"},
        {"missing": "wrong"},
        {"against": "rest"},
        {"match": "rest", "bins": 5},
    ],
)
def test_each_scale_is_screened_as_if_it_were_the_whole_file(options):
    exam = two_scales((300, 200, 150))
    together = screen(exam, scale=SCALES, reverse="m2", **options)
    for name, items in SCALES.items():
        alone = screen(exam, items=items, reverse="m2" * (name == "mood"), **options)
        own = together.table[together.table.scale == name].reset_index(drop=True)
        shared = alone.table.columns.drop([*OVER_ALL_ITEMS, "dsf_q"], errors="ignore")
        assert_same(own[shared], alone.table[shared])
        impact = together.impact[together.impact.scale == name].reset_index(drop=True)
        assert_same(
            *(
                rows.query("bundle == '(flagged)'")
                for rows in (impact.drop(columns="scale"), alone.impact)
            )
        )


def test_the_false_discovery_rate_and_the_cut_are_over_all_scales():
    exam = two_scales()
    result = screen(exam, scale=SCALES, reverse="m2", cut_score=20)
    assert result.table.mh_q.tolist() == pytest.approx(adjust(result.table.mh_p.to_numpy(), "bh"))
    passed = exam.assign(m2=5 - exam.m2).drop(columns="group").sum(axis=1) >= 20
    assert result.impact.pass_focal.tolist() == pytest.approx(
        [passed[exam.group == "F"].mean()] * 4
    )
    assert (result.flagged_items, result.warnings) == (["q1", "m3"], [])


def test_the_file_the_option_and_the_record_say_the_same():
    path = saved(two_scales())
    rows = "".join(f"q{n},maths,\n" for n in range(1, 11))
    rows += "".join(f"m{n},mood,{'yes' * (n == 2)}\n" for n in range(1, 7))
    by_file = screen(path, item_info=saved("item,scale,reverse\n" + rows, "items.csv"))
    assert_same(by_file.table, screen(path, scale=SCALES, reverse="m2", json="run.json").table)
    settings = json.loads(Path("run.json").read_text())["settings"]
    assert_same(by_file.table, difscreen.screen(path, **settings).table)


def test_every_output_has_a_section_for_each_scale():
    outputs = ["--report", "report.html", "--all-items", "all.xlsx", "--impact", "impact.csv"]
    scales = ["--scale", "maths=q*", "--scale", "m1:m5", "--reverse", "m2"]
    run = cli(saved(two_scales()), "-g", "group", *scales, *outputs)
    assert "F against R on maths" in run.out and "F against R on m1:m5" in run.out
    assert "m6 (in no scale)" in run.out
    assert max(map(len, run.out.splitlines())) <= 80
    assert Path("report.html").read_text().count("By group on") == 2
    assert pd.read_csv("impact.csv").scale.tolist() == ["maths", "m1:m5"] * 2
    assert pd.read_excel("all.xlsx", "All items", engine="openpyxl").scale.nunique() == 2
    result = screen(two_scales(), scale=SCALES, reverse="m2")
    assert len(result.plot().axes[0].get_yticks()) == 16
    assert result.plot("m3").axes[0].get_title("left") == "m3"


def test_a_scale_that_one_group_never_took_is_named_and_the_other_is_screened():
    exam = two_scales()
    exam.loc[exam.group == "F", "m1":"m6"] = None
    result = screen(exam, scale=SCALES, reverse="m2")
    assert result.flagged_items == ["q1"]
    assert "on mood: the groups have no item in common" in result.warnings[0]


def test_impossible_scales_are_refused():
    exam = two_scales()
    assert "in both a and b" in refusal(exam, difscreen.UsageError, scale=["a=q*", "b=q3"])
    assert "too few scored items" in refusal(exam, scale=["a=q*", "b=m1"])


def test_unrelated_scales_are_screened_apart_and_the_record_says_so():
    path = saved(two_scales())
    result = screen(path, json="run.json")
    (notice,) = result.notices
    (fix,) = fixes_of(notice)
    assert str(fix) == "--scale q=q1:q10 --scale m=m1:m6 --reverse m2"
    assert (result.flagged_items, result.warnings) == (["q1", "m3"], [])
    settings = json.loads(Path("run.json").read_text())["settings"]
    assert (settings["scale"], settings["reverse"]) == (["q=q1:q10", "m=m1:m6"], ["m2"])
    again = difscreen.screen(path, **settings)
    assert_same(again.table, result.table)
    assert not again.notices


@pytest.mark.parametrize(
    "word",
    [
        {"scale": "all=q*,m*"},
        {"anchor": "q2:q9"},
        {"item_info": pd.DataFrame({"item": ["q1"], "scale": [""]})},
    ],
)
def test_what_the_user_says_of_the_matching_score_is_not_overruled(word):
    assert len(screen(two_scales(), **word).reliabilities) == 1


def test_related_subtests_are_one_finding_until_they_are_named():
    design = "-g R:2000 -g F:2000:{} --model 3pl --subtests 2:0.6 --dif 5,35:delta:-2"
    path = saved(simulated(design.format("-0.5/0.2")))
    result = screen(path)
    assert set(result.firm_items) <= {"Q05", "Q35"}
    assert result.impact.verdict.tolist().count("firm") == 1
    (fix,) = fixes_of(next(one for one in result.advice if "subtest" in one))
    run = cli(path, "-g", "group", *shlex.split(str(fix)), "-q")
    assert (run.err, pd.read_csv("exam_flagged.csv")["item"].sort_values().tolist()) == (
        "",
        ["Q05", "Q35"],
    )
    assert not screen(simulated(design.format("-0.5"))).warnings


def test_a_questionnaire_beside_booklets_is_noticed():
    exam = two_scales((900, 900)).assign(
        **make_exam((900, 900), 12).add_prefix("x").filter(like="q")
    )
    names = [f"xq{n}" for n in range(1, 13)]
    exam[names] = exam[names].mask(np.arange(12) // 4 == np.c_[exam.index % 3])
    assert list(screen(exam, exclude="q*").reliabilities) == ["m", "xq"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        "--items 100 --adaptive 30",
        "--adaptive 34",
        "--items 200 --bank 20",
        "--hard-last --booklet 1-28:0.2,0.8 --booklet 13-40:0.8,0.2",
        "--hard-last --stop-early 0.5",
        "--dif 1-16:delta:-3.5",
        "--polytomous 8 --omit F:0.3",
    ],
)
def test_sound_exams_are_not_taken_for_several_scales(design):
    for seed in range(3):
        exam = simulated(f"-g R:1500 -g F:1500:-0.5 --model 3pl {design}", seed)
        result = screen(exam)
        assert (result.warnings, result.has_scales) == ([], False)
