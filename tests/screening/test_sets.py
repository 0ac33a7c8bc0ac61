"""Flags with one cause are one finding."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from helpers import SAMPLES, cli, item_names, make_exam, saved, screen, simulated

GROUPS = "-g R:2000 -g F:1500:-0.4"
OUT_OF_TIME = f"{GROUPS} --items 30 --stop-early R:0.08 --stop-early F:0.45"


def findings(result):
    return result.impact.query("verdict != ''").set_index("bundle")


def in_passages(exam):
    names = item_names(exam)
    return pd.DataFrame({"item": names, "bundle": [f"P{n // 6}" for n in range(len(names))]})


def test_a_passage_is_a_finding_although_all_its_items_are_of_class_a():
    exam = make_exam((3000, 2500), 24, shifts=[0] * 6 + [0.22] * 6)
    sheet = saved(in_passages(exam), "passages.csv")
    result = screen(exam, item_info=sheet)
    assert (set(result.table.ets_class), result.firm_items) == ({"A"}, [])
    assert findings(result).verdict.to_dict() == {"P1": "firm"}
    assert not result.table.cleared[6:12].any()
    cost = f"the set P1 (6 items) costs group = F about {-findings(result).points['P1']:.2f} points"
    run = cli(
        saved(exam), "-g", "group", "--item-info", sheet, "--fail-on", "firm", "--report", "r.html"
    )
    assert run.code == 3
    assert f"Result Firm finding: {cost}." in " ".join(run.out.split())
    assert cost in Path("r.html").read_text().partition("Items in each class")[0]


def test_an_item_that_stands_out_within_its_set_stays_firm():
    exam = make_exam((3000, 2500), 24, shifts=[0] * 6 + [0.45] * 5 + [1.3])
    result = screen(exam, item_info=in_passages(exam))
    assert result.firm_items == ["q12"]
    assert set(result.flagged.doubt) == {"", "bundle"}


def test_a_few_items_with_dif_do_not_make_their_set_lean():
    exam = make_exam((3000, 2500), 24, shifts=[0] * 22 + [0.8] * 2)
    result = screen(exam, item_info=in_passages(exam))
    assert (result.firm_items, len(findings(result))) == (["q23", "q24"], 0)


def test_fair_items_after_many_biased_ones_are_no_set():
    result = screen(simulated("-g R:1000 -g F:1000:-0.5 --model 3pl --dif 1-16:delta:-3.5"))
    assert len(findings(result)) == 0
    assert result.firm_items == [f"Q{number:02}" for number in range(1, 17)]


def test_an_item_that_goes_against_its_set_is_not_cleared():
    exam = make_exam((6000, 6000), 24, shifts=[0] * 6 + [0.14] * 5 + [-0.2])
    result = screen(exam, item_info=in_passages(exam))
    assert "q12" in result.undecided_items
    assert "q12" in screen(exam).cleared_items


def test_running_out_of_time_is_one_finding_and_dif_before_it_stays_firm():
    result = screen(simulated(f"{OUT_OF_TIME} --zero-blanks --dif 4:delta:-2"))
    assert findings(result).verdict.to_dict() == {"(end of test)": "firm"}
    assert result.firm_items == ["Q04"]
    assert (result.table.doubt[-4:] == "time").all()


def test_blanks_at_the_end_cost_what_those_items_would_have_earned():
    exam, finished = simulated(OUT_OF_TIME), simulated(OUT_OF_TIME.partition(" --stop")[0])
    result = screen(exam)
    lost = (
        (finished.filter(like="Q").sum(axis=1) - exam.filter(like="Q").sum(axis=1))
        .groupby(exam.group)
        .mean()
    )
    finding = findings(result).loc["(not reached)"]
    assert finding.points == pytest.approx(lost["R"] - lost["F"], rel=0.15)
    assert (finding.verdict, result.firm_items, result.meets("firm")) == ("firm", [], True)


@pytest.mark.parametrize("blanks", ["--omit R:0.02 --omit F:0.4", "--stop-early 0.4"])
def test_other_blanks_are_no_finding(blanks):
    result = screen(simulated(f"{GROUPS} --items 30 {blanks}"))
    assert (len(findings(result)), result.flagged_items) == (0, [])


def test_agreeing_with_anything_is_one_finding():
    result = screen(simulated(f"{GROUPS} --model rating --items 12 --reverse 2,5,8,11 --agree 0.2"))
    assert findings(result).verdict.to_dict() == {"(reverse-worded)": "firm"}
    assert set(result.flagged.doubt) == {"wording"}


def test_an_item_that_one_group_skips_in_place_of_failing_is_flagged():
    exam = simulated(f"{GROUPS} --items 20 --dif 5:delta:-2 --skip 5:0.5")
    result = screen(exam)
    row = result.table.iloc[4]
    assert (row.ets_class, row.flag_reason, row.evidence) == ("A", "omitted", "firm")
    assert row.omit_diff == pytest.approx(exam.Q05[exam.group == "F"].isna().mean(), abs=0.03)
    assert "Q05" in screen(exam, tests="mh").undecided_items
    assert result.review.disadvantages.tolist() == ["group = F"]


@pytest.mark.parametrize("items", [100, 50])
@pytest.mark.parametrize("options", [{}, {"missing": "exclude"}, {"match": "total"}])
def test_an_item_that_an_adaptive_test_did_not_show_was_not_skipped(items, options):
    exam = simulated(f"{GROUPS} --items {items} --adaptive 30 --dif 1-6:delta:-2.5")
    result = screen(exam, **options)
    assert result.table.omit_p.isna().all()
    assert not result.table.flag_reason.str.contains("omitted").any()


def test_an_item_that_is_skipped_in_booklets_of_one_length_is_flagged():
    booklets = "--items 40 --booklet 1-28:0.5,0.5 --booklet 13-40:0.5,0.5"
    exam = simulated(f"{GROUPS} {booklets} --dif 20:delta:-2 --skip 20:0.25").drop(columns="form")
    assert exam.notna().sum(axis=1).value_counts(normalize=True).max() > 0.9
    assert "omitted" in screen(exam).table.flag_reason[19]


def test_a_rating_that_one_group_leaves_blank_is_undecided_and_not_flagged():
    exam = make_exam((900, 900), top=4)
    exam["q3"] = exam.q3.mask((exam.group == "F") & (np.arange(1800) % 4 == 0))
    result = screen(exam)
    assert (result.flagged_items, result.undecided_items) == ([], ["q3"])


def test_the_sample_questionnaire_needs_no_option():
    result = screen(SAMPLES / "questionnaire.csv", "age")
    assert (result.flagged_items, result.warnings) == (["sleep4"], [])


def test_the_reading_test_has_a_passage_and_a_time_limit(shared):
    folder = shared / "awkward" / "0.5"
    result = screen(
        folder / "reading_blank.csv.gz", "lang", item_info=folder / "reading_passages.csv"
    )
    assert findings(result).verdict.to_dict() == {"Passage2": "firm", "(not reached)": "firm"}


def test_dif_that_its_set_cancels_is_flagged_beside_the_set():
    exam = make_exam((3000, 2500), 24, shifts=[0] * 6 + [0.45] * 5, gap=0)
    row = screen(exam, item_info=in_passages(exam), reference="R").table.iloc[11]
    assert (row.ets_class, row.flag_reason, row.evidence) == ("A", "corrected", "firm")
    assert row.corrected_delta == pytest.approx(0.45 * 1.4 * 2.35, abs=0.4)
