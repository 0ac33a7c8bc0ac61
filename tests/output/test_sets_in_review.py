"""A committee decides on a set that leans as it does on an item."""

import re
from pathlib import Path

import pandas as pd
import pytest
from committee import LOOP, decided, review, write_in

from helpers import cli, item_names, make_exam, refusal, saved, screen, simulated


def with_passage(shift, seed=0):
    return make_exam((3000, 2500), 24, shifts=[0] * 6 + [shift] * 6, seed=seed)


EXAM = with_passage(0.4)
PASSAGES = pd.DataFrame({"item": item_names(EXAM), "bundle": [f"P{n // 6}" for n in range(24)]})


def keep_the_passage():
    screen(EXAM, item_info=PASSAGES, **LOOP)
    write_in("review.xlsx", "P1", decision="keep", comment="in the syllabus")


def headline(path="r.html"):
    return re.findall(r'<p class="verdict">\s*(.*?)\s*</p>', Path(path).read_text(), re.DOTALL)


def test_a_kept_set_passes_the_gate_and_settles_the_flags_that_it_explains():
    first = screen(EXAM, item_info=PASSAGES, **LOOP)
    row = review().iloc[0]
    assert (row["item"], row.verdict, row.disadvantages) == ("P1", "firm", "group = F")
    assert f"costs group = F about {-row.mh_delta:.2f} points" in row.finding
    assert first.flagged_items
    assert first.meets("firm")

    write_in("review.xlsx", "P1", decision="keep")
    for _ in range(2):
        result = screen(EXAM, item_info=PASSAGES, **LOOP)
        assert not any(map(result.meets, ("firm", "flag", "B", "undecided")))
        assert set(result.flagged.decision) == {"keep"}
        assert set(review().status) == {"decided", "kept with its set"}
        assert not [notice for notice in result.notices if "review.1.xlsx" not in notice]

    write_in("review.xlsx", "P1", decision="revise")
    result = screen(EXAM, item_info=PASSAGES, **LOOP)
    assert result.meets("firm")
    assert set(result.flagged.decision) == {""}


@pytest.mark.parametrize(
    ("shift", "status"),
    [(0.4, "decided"), (0.8, "has grown"), (-0.4, "changed sign"), (0, "kept before")],
)
def test_a_kept_set_opens_again_if_it_has_grown_or_turned(shift, status):
    keep_the_passage()
    result = screen(with_passage(shift, seed=1), item_info=PASSAGES, **LOOP)
    assert status in review().query("item == 'P1'").status.iloc[0]
    assert result.meets("firm") == (shift in (0.8, -0.4))


def test_a_set_cannot_be_dropped():
    message = refusal(EXAM, item_info=PASSAGES, decisions=decided("P1,drop"))
    assert "'P1', which is a set of items. A set takes keep or revise" in message


def test_a_bundle_may_be_named_like_an_item():
    sheet = PASSAGES.replace("P1", "q1")
    assert screen(EXAM, item_info=sheet).review["item"][0] == "(q1)"
    assert not screen(EXAM, item_info=sheet, decisions=decided("(q1),keep")).meets("flag")


def test_not_finishing_is_told_under_quiet_and_is_the_reports_headline_until_it_is_kept():
    exam = simulated("-g R:2000 -g F:1500 --items 30 --stop-early R:0.08 --stop-early F:0.45")
    command = saved(exam), "-g", "group", "-q", "--fail-on", "firm", "--report", "r.html"
    command += "--decisions", "review.xlsx", "-o", "review.xlsx"
    run = cli(*command)
    assert run.code == 3
    assert "Firm finding: not finishing the test" in " ".join(run.err.split())
    (line,) = headline()
    assert line.startswith("Firm finding")
    assert "is cleared of" not in Path("r.html").read_text().partition("</section>")[0]

    write_in("review.xlsx", "(not reached)", decision="keep")
    assert cli(*command).code == 0
    assert cli(saved(simulated("-g R:2000 -g F:1500 --items 30")), *command[1:]).err == ""


def test_too_few_to_tell_is_not_followed_by_an_all_clear():
    screen(make_exam((60, 40), items=20), report="r.html")
    (line,) = headline()
    assert line.startswith("Too few to tell")
