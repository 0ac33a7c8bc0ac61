"""Each step of a polytomous item is tested as a right-or-wrong item."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from statsmodels.stats.contingency_tables import StratifiedTable

from helpers import by_item, cli, item_names, make_exam, saved, screen, simulated

RATINGS = "-g R:1000 -g F:1000 --model rating --items 10"


def step_by_statsmodels(exam, item, score, total):
    """Delta and its SE, for "at least this score" in the strata of `total`."""
    at_least, is_focal = exam[item] >= score, exam.group == "F"
    cells = pd.crosstab(total, 2 * is_focal + ~at_least).reindex(columns=range(4), fill_value=0)
    pooled = StratifiedTable(cells.to_numpy(float).reshape(-1, 2, 2).transpose(1, 2, 0))
    return -2.35 * pooled.logodds_pooled, 2.35 * pooled.logodds_pooled_se


@given(st.integers(0, 10**6), st.sampled_from([2, 4]))
def test_steps_agree_with_statsmodels_and_the_row_has_the_clearest(seed, top):
    exam = make_exam((400, 300), 5, shifts=[0.4], seed=seed, top=top)
    result = screen(exam, purify="none", reference="R")
    steps, row = result.steps.query("item == 'q2'"), result.table.iloc[1]
    total = exam[item_names(exam)].sum(axis=1)
    delta, se = np.transpose([step_by_statsmodels(exam, "q2", k + 1, total) for k in range(top)])
    assert steps.step.tolist() == list(range(1, top + 1))
    assert (steps.delta.tolist(), steps.delta_se.tolist()) == (approx(delta), approx(se))
    assert steps.delta_high.tolist() == approx(delta + stats.norm.ppf(0.975) * se)
    clearest = np.abs(delta / se).argmax()
    assert (row.dsf_step, row.dsf_delta) == (clearest + 1, approx(delta[clearest]))
    assert row.dsf_p == approx(min(1, top * 2 * stats.norm.sf(np.abs(delta / se).max())))


def test_a_step_has_its_own_jackknife_under_clusters():
    exam = simulated("-g R:600 -g F:600 --model rating --items 5 --schools 12:0.6")
    steps = screen(exam, cluster="school", purify="none", reference="R").steps
    step, total = (
        steps.query("item == 'Q1' and step == 3").iloc[0],
        exam.filter(like="Q").sum(axis=1),
    )
    others = [exam.school != school for school in exam.school.unique()]
    deltas = [step_by_statsmodels(exam[kept], "Q1", 3, total[kept])[0] for kept in others]
    assert step.delta_se == approx(np.sqrt(11 * np.var(deltas)))
    assert step.p == approx(min(1, 8 * stats.t.sf(abs(step.delta) / step.delta_se, 11)))


@pytest.mark.parametrize(
    ("logits", "words"),
    [
        ("0/0/0/1.3", "group = F is less often at 5 or more"),
        ("-1.3/0/0/1.3", "group = F is less often at 5 or more, and more often at 2 or more"),
    ],
)
def test_the_flag_says_where_the_groups_part(logits, words):
    path = saved(simulated(f"{RATINGS} --dif 3:steps:{logits}", 2))
    arguments = ("-g", "group", "--reference", "R", "--report", "r.html", "-o", "out.xlsx")
    printed, report = " ".join(cli(path, *arguments).out.split()), Path("r.html").read_text()
    assert words in printed and words in report
    assert "Step: this score or more" in report
    sheets = pd.read_excel("out.xlsx", sheet_name=None, engine="openpyxl")
    assert list(sheets) == ["Flagged items", "All items", "Impact", "Settings", "Steps", "Review"]
    flags = sheets["Flagged items"]
    assert flags["item"].tolist() == ["Q03"]
    assert "dsf" in flags.flag_reason[0] and flags.in_anchor[0]
    assert len(sheets["Steps"]) == 40


def test_the_grid_says_it_too():
    exam = simulated(f"{RATINGS} -g G:1000 --dif 3:steps:0/0/0/1.3:G", 2)
    printed = cli(saved(exam), "-g", "group", "--reference", "R").out
    assert "Q03   at the same level of the trait, group = G is less often at 5 or more" in printed


def test_the_test_is_a_default_only_where_an_item_is_polytomous():
    exam = make_exam()
    assert "dsf_p" not in by_item(exam) and screen(exam).steps.empty
    mixed = exam.assign(q1=exam.q1 + exam.q2.sample(frac=1, random_state=0).to_numpy())
    assert by_item(mixed).dsf_p.notna().tolist() == [True] + [False] * 9
    assert "dsf_p" not in by_item(mixed, tests="mh,std,bd")
    assert "dsf test could not run" in screen(exam, flag_on="dsf").warnings[0]


def test_an_essay_is_merged_to_ten_categories_and_an_unused_score_makes_no_step():
    exam = simulated("-g R:800 -g F:800 --items 12 --polytomous 1 --categories 30")
    assert len(screen(exam).steps) == 9
    ratings = make_exam(top=3).replace({"q1": {1: 0}})
    assert screen(ratings).steps.query("item == 'q1'").step.tolist() == [2, 3]


def test_a_score_that_one_group_never_reaches_is_an_infinite_step():
    exam = make_exam((800, 800), top=4)
    exam.loc[exam.group == "F", "q9"] = exam.q9.clip(upper=3)
    row = by_item(exam, reference="R").loc["q9"]
    assert (row.dsf_step, row.dsf_delta, row.dsf_class) == (4, -np.inf, "C")
    assert row.evidence == "firm"
