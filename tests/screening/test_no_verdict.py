"""No verdict is given without evidence, and a run without one passes no gate."""

import numpy as np
import pandas as pd
import pytest

from helpers import as_answers, cli, item_names, make_exam, saved, screen, with_gaps

EXAM = make_exam((900, 900), 12, shifts=[1])
ITEMS = item_names(EXAM)
NOISE = EXAM.assign(
    **{
        name: EXAM[name].groupby(EXAM.group).transform(np.random.default_rng(n).permutation)
        for n, name in enumerate(ITEMS)
    }
)
SHUFFLED = EXAM.assign(version=EXAM.index % 2)
SHUFFLED.loc[1::2, ITEMS] = SHUFFLED.loc[1::2, ITEMS[::-1]].to_numpy()
UNSURE = {
    "scores that measure nothing": (NOISE, ["--items", "q*"]),
    "option numbers": (as_answers(EXAM, "123412341234", "1234"), []),
    "named option numbers": (as_answers(EXAM, "123412341234", "1234"), ["--items", "q*"]),
    "shuffled versions": (SHUFFLED, []),
    "a copied item": (EXAM.assign(q13=EXAM.q4), []),
    "unequal exclusion": (with_gaps(EXAM, F=0.2), ["--missing", "exclude"]),
    "four clusters": (EXAM.assign(site=EXAM.index % 4), ["--cluster", "site"]),
    "a test that cannot run": (
        EXAM.assign(site=EXAM.index % 2),
        ["--control", "site", "--flag-on", "lrt"],
    ),
    "no fair majority": (make_exam((4000, 4000), 9, shifts=np.arange(9) * 0.35 - 1.4), []),
}


@pytest.mark.parametrize("fault", UNSURE)
def test_an_unsure_run_has_no_verdict_and_passes_no_gate(fault):
    exam, options = UNSURE[fault]
    run = cli(saved(exam), "-g", "group", *options, "--all-items", "all.csv", "--fail-on", "C")
    rows = pd.read_csv("all.csv")
    assert not (rows.cleared | (rows.evidence == "firm")).any()
    assert run.code == 3
    assert "No verdict" in run.out
    assert "no flag is firm" in " ".join(run.err.split())


def test_sittings_with_other_questions_under_the_same_names_are_unsure():
    result = screen([SHUFFLED[::2], SHUFFLED[1::2]], pool=True, items="q*", exclude="version")
    assert result.is_unsure and not result.firm_items


def test_one_leaked_item_leaves_the_sittings_sure():
    later = EXAM[1::2].assign(q12=lambda rows: rows.q12 | (rows.index % 10 > 1))
    assert screen([EXAM[::2], later], pool=True).firm_items == ["q1"]


def test_a_scale_that_measures_nothing_leaves_the_others_their_verdicts():
    result = screen(EXAM.join(NOISE[ITEMS].add_prefix("x")), scale=["q=q*", "x=x*"])
    assert result.firm_items == ["q1"]
    assert not result.table.query("scale == 'x'").cleared.any()
    assert result.meets("C") and result.is_unsure


def test_no_flag_is_firm_on_a_handful_of_answers():
    exam = make_exam((900, 300), 12, gap=0)
    is_focal = exam.group == "F"
    ablest = exam[is_focal][ITEMS].sum(axis=1).nlargest(8).index
    exam["q1"] = exam.q1.mask(is_focal).mask(exam.index.isin(ablest), 0)
    row = screen(exam).table.iloc[0]
    assert (row.mh_p < 1e-6, row.evidence, row.doubt) == (True, "tentative", "chance")


def test_a_small_class_is_told_first_how_large_a_dif_could_have_been_found():
    run = cli(saved(make_exam((60, 40), 20)), "-g", "group", "--report", "r.html")
    assert "Result Too few to tell for group = F: only a delta of about" in " ".join(
        run.out.split()
    )
    assert "Too few" not in cli(saved(EXAM), "-g", "group").out


def test_the_impact_sentence_counts_the_firm_flags(shared, monkeypatch):
    monkeypatch.chdir(shared / "awkward" / "0.5")
    roster = ("--roster", "class140_roster.csv", "--id", "Email address")
    run = cli("class140.csv.gz", *roster, "-g", "Fee Status", "-o", "/dev/null")
    assert "the firmly flagged items together cost Fee Status = Overseas" in " ".join(
        run.out.split()
    )


def test_a_corrected_delta_is_blank_where_the_tables_cannot_show_dif(shared):
    options = {"against": "rest", "min_group": 5, "match": "steps", "tests": "corrected"}
    rows = screen(shared / "awkward" / "0.5" / "tiny.csv.gz", "grp", items="Q*", **options).table
    assert not (rows.corrected_delta.abs() > 100).any()
