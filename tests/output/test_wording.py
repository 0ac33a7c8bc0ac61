"""A questionnaire is not spoken of as an exam, and a group has one name."""

import html
import re
from pathlib import Path

import pandas as pd
import pytest

from helpers import cli, make_exam, saved, screen, simulated, with_gaps

EXAM_WORDS = r"favour|disadvantag|harder|easier|\bpass\b|\bcosts?\b|equal ability|equally able"


def printed(*arguments):
    run = cli(*arguments)
    assert run.code == 0, run.err
    return " ".join(run.out.split())


def text_of(report):
    page = re.sub(r"<(style|script)>.*?</\1>", "", Path(report).read_text("utf-8"), flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


@pytest.mark.parametrize("groups", ["-g R:900 -g F:900:-0.5", "-g R:900 -g F:900 -g G:900"])
def test_ratings_are_higher_or_lower_and_nobody_passes(groups):
    dif = "--dif 1:uniform:0.9 --dif 2:crossing:0.3 --dif 3:steps:0/0/0/1.5"
    path = saved(simulated(f"{groups} --model rating --items 12 {dif}"))
    said = printed(
        path, "-g", "group", "--reference=R", "--cut-score=40", "--report", "report.html"
    )
    for text in (said, text_of("report.html")):
        assert not re.findall(EXAM_WORDS, text, re.IGNORECASE)
        assert "At the same level of the trait, the flagged items together lower the total" in text
        assert "of group = F are at or above the cut-off of 40" in text
    assert "group = R scores higher" in text_of("report.html")

    result = screen(path, reference="R")
    assert result.review.direction[0] == "group = R scores higher"
    assert "disadvantages" not in result.review
    assert result.flagged.favors[0] == "reference"
    kept = result.review.assign(decision="keep")
    assert not screen(path, reference="R", decisions=kept).meets("flag")


def test_an_exam_with_an_essay_is_still_an_exam():
    path = saved(simulated("--items 12 --polytomous 2 --dif 1:uniform:0.9"))
    assert "pass; without" in printed(path, "-g", "group", "--cut-score", 8)


def test_a_name_with_a_comma_is_quoted():
    exam = make_exam((500, 400, 300), shifts=[1.2]).rename(columns={"q1": "q1, part a"})
    exam["group"] = exam.group.replace("F", "Korea, South")
    said = printed(saved(exam), "-g", "group")
    assert "focal G (300), 'Korea, South' (400)" in said
    assert "against group = 'Korea, South' (C-)" in said
    assert "has a firm flag: 'q1, part a'." in said


def test_groups_with_the_same_mean_are_level():
    reference = make_exam((1500,), items=12)
    swapped = reference.rename(columns={"q1": "q12", "q12": "q1"}).assign(group="F")
    said = printed(saved(pd.concat([reference, swapped])), "-g", "group", "--reference", "R")
    assert "group = F is level with group = R, and level without the flagged items" in said
    assert "0.00 SD" not in said


def test_the_method_is_told_as_a_paper_would_tell_it():
    ratings = with_gaps(make_exam((400, 300), top=3), R=0.01, F=0.01)
    screen(ratings, tests="lrt,olr", flag_on="lrt,olr-r2", report="report.html")
    method = text_of("report.html").partition("technical manual")[2].partition("Made by")[0]
    assert "comparing group = F (n = 300) with the reference group, group = R (n = 400)" in method
    assert "The graded response model was fitted" in method
    assert "flagged for a significant result of the IRT likelihood-ratio test, or a gain" in method
    assert "Three nested proportional-odds models" in method
    assert not re.findall(r"Dichotomous|Examinee|two-parameter|_p\b|--", method)


def test_the_method_says_which_flags_ignore_the_clusters():
    exam = make_exam(top=3).assign(school=lambda rows: rows.index % 20)
    screen(exam, flag_on="olr-r2", cluster="school", report="report.html")
    assert "regression ignored the clusters, and was never firm" in text_of("report.html")
