"""Everyone's scores with and without the flagged items."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from helpers import (
    as_answers,
    assert_same,
    cli,
    item_names,
    make_exam,
    refusal,
    saved,
    screen,
    with_gaps,
)

EXAM = make_exam((700, 500), shifts=[1.2])
ITEMS = item_names(EXAM)


def scores(exam, **options):
    return screen(exam, **{"items": "q*"} | options).scores


def test_totals_and_the_adjusted_score_that_keeps_the_references_distribution():
    rows = scores(EXAM)
    assert list(rows) == [
        *("row", "group", "scale", "answered", "total", "total_without", "adjusted")
    ]
    assert rows.row.tolist() == list(range(1, 1201))
    assert rows.total.tolist() == EXAM[ITEMS].sum(axis=1).tolist()
    assert rows.total_without.tolist() == EXAM[ITEMS[1:]].sum(axis=1).tolist()
    reference = rows[rows.group == "R"]
    # Those who share an inner score get the mean of the totals at their ranks.
    by_rank = reference.sort_values("total_without").assign(total=np.sort(reference.total))
    inner = by_rank.groupby("total_without")[["adjusted", "total"]].mean().iloc[1:-1]
    assert inner.adjusted.tolist() == approx(inner.total.tolist(), abs=0.002)
    assert (rows.groupby("total_without").adjusted.nunique() == 1).all()


def test_without_a_flag_all_three_scores_are_the_total():
    rows = scores(make_exam((700, 500)))
    assert rows.total.tolist() == rows.total_without.tolist() == rows.adjusted.tolist()


def test_the_scores_undo_the_bias_of_a_test():
    rng = np.random.default_rng(0)
    is_focal = np.arange(16_000) % 2 == 1
    ability, luck = rng.normal(size=16_000) - 0.35 * is_focal, rng.logistic(size=(16_000, 8, 1))

    def taken(shifts):
        logit = 1.6 * (ability[:, None] - np.linspace(-0.5, 0.5, 8) - np.outer(is_focal, shifts))
        ratings = 1 + (logit[..., None] - np.array([-2.4, -0.8, 0.8, 2.4]) > luck).sum(-1)
        return pd.DataFrame(ratings).add_prefix("q").assign(group=np.where(is_focal, "F", "R"))

    fair = screen(taken(np.zeros(8)), reference="R", tests="lrt")
    biased = screen(taken([0, 0, 0.7, 0, 0, 0.7, 0, 0]), reference="R", tests="lrt")
    assert biased.flagged_items == ["q2", "q5"]
    loss, left = (
        (biased.scores[name] - fair.scores.total)[is_focal].mean() for name in ("total", "adjusted")
    )
    assert abs(left) < abs(loss) / 5
    assert biased.impact.gap_sd_without[0] == approx(fair.impact.gap_sd[0], abs=0.04)
    by_fair_score = biased.scores.groupby([fair.scores.total, "group"]).ability.mean().unstack()
    difference = (by_fair_score.F - by_fair_score.R)[fair.scores.total[is_focal]]
    assert abs(difference.mean()) < 0.06
    errors = (biased.scores.ability - ability) / biased.scores.ability_se
    assert errors.std() == approx(1, abs=0.06)


@pytest.mark.parametrize("missing", ["equate", "exclude", "wrong", "listwise"])
def test_a_blank_earns_nothing_and_the_adjusted_score_follows_the_policy(missing):
    ratings = make_exam((700, 500), shifts=[1.2], top=4)
    ratings[ITEMS] += 1
    exam = with_gaps(ratings, R=0.03, F=0.03)
    rows, complete = scores(exam, missing=missing), scores(ratings)
    assert rows.answered.tolist() == exam[ITEMS].count(axis=1).tolist()
    assert rows.total.tolist() == exam[ITEMS].sum(axis=1).tolist()
    change = (rows.adjusted - complete.adjusted)[exam[ITEMS[1:]].isna().any(axis=1)]
    if missing == "listwise":
        assert change.isna().all()
    elif missing == "equate":
        assert abs(change.mean()) < 0.25
    else:
        assert change.mean() < -1.5


def test_each_form_is_equated_apart():
    exam = make_exam((1400, 1000), shifts=[1.2]).assign(form=lambda frame: frame.index % 2)
    exam[ITEMS] += 1
    exam.loc[exam.form == 1, "q8":"q10"] = np.nan
    rows = scores(exam, form="form").assign(form=exam.form)
    assert rows.groupby("form").adjusted.agg(["min", "max"]).values.tolist() == [[10, 20], [7, 14]]
    means = rows.query("group == 'R'").groupby("form")[["total", "adjusted"]].mean()
    assert means.adjusted.tolist() == approx(means.total.tolist(), abs=0.05)


@given(st.integers(0, 10**6), st.sampled_from([{}, {"reverse": "q2"}, {"missing": "wrong"}]))
def test_those_who_are_not_analysed_get_the_scores_of_their_twins(seed, options):
    exam = with_gaps(make_exam((300, 200), shifts=[1.5], seed=seed, top=2), R=0.02, F=0.02)
    twins = exam[:30].assign(group=["", "tiny"] * 15)
    everyone = pd.concat([twins, exam], ignore_index=True)
    rows = scores(everyone, tests="mh", **options)
    assert rows.group.tolist() == everyone.group.tolist()
    figures = rows[["answered", "total", "total_without", "adjusted"]]
    assert_same(figures[:30], figures[30:60].reset_index(drop=True))


def test_raw_answers_without_a_group_or_a_roster_row_are_scored_and_a_footer_is_not():
    answers = as_answers(EXAM, "ABCDABCDAB").assign(id=[f"{n:04}" for n in range(1200)])
    roster = saved(answers[["id", "group"]][5:], "roster.csv")
    options = {"key": "ABCDABCDAB", "roster": roster, "id": "id"}
    rows = scores(saved(answers.drop(columns="group")), **options)
    assert rows.id.tolist() == answers.id.tolist()
    assert rows.total.tolist() == EXAM[ITEMS].sum(axis=1).tolist()

    footer = pd.concat([EXAM, pd.DataFrame({"q1": ["marked by hand"]})], ignore_index=True)
    run = cli(saved(footer), "-g", "group", "--scores", "scores.csv")
    assert pd.read_csv("scores.csv").total.isna().tolist() == [False] * 1200 + [True]
    assert "--scores is blank for 1 of the rows" in run.out


def test_scales_sittings_and_long_files_keep_the_inputs_order():
    people = EXAM.assign(id=EXAM.index[::-1].astype(str))
    rows = scores(
        [people[:600], people[600:]], pool=True, id="id", items=None, scale=["a=q1:q5", "b=q6:q10"]
    )
    assert rows[["row", "id", "sitting", "scale"]].iloc[[0, 1, 1200]].values.tolist() == [
        [1, "1199", "1", "a"],
        [1, "1199", "1", "b"],
        [1, "599", "2", "a"],
    ]
    long = people.melt(["id", "group"], var_name="item", value_name="score")
    assert_same(scores(long, long="id,item,score"), scores(people, id="id"))


def test_counts_keep_their_rows_of_patterns():
    patterns = EXAM.value_counts().rename("n").reset_index()
    patterns = pd.concat([patterns, patterns[:1].assign(n=0)], ignore_index=True)
    rows = scores(patterns, counts="n")
    assert len(rows) == len(patterns)
    assert rows.adjusted.iloc[-1] == rows.adjusted.iloc[0]
    assert np.sort(rows.adjusted.repeat(patterns.n)) == approx(np.sort(scores(EXAM).adjusted))


def test_a_committees_own_list_gives_its_own_total():
    rows = scores(EXAM, pretest="q4,q7")
    assert rows.total.tolist() == EXAM[ITEMS].drop(columns=["q4", "q7"]).sum(axis=1).tolist()


def test_only_this_output_holds_ids_and_they_stay_text():
    ids = ["007", "=1+1", "1e5", *(f"secret{n}" for n in range(1197))]
    path = saved(EXAM.assign(id=ids))
    others = "--all-items", "all.csv", "--json", "run.json", "--report", "r.html"
    run = cli(path, "-g", "group", "--id", "id", *others, "--scores", "scores.xlsx")
    assert "secret" not in run.out + "".join(Path(name).read_text() for name in others[1::2])
    assert pd.read_excel("scores.xlsx", dtype=object, engine="openpyxl").id.tolist() == ids
    cli(path, "-g", "group", "--id", "id", "--scores", "scores.csv")
    assert pd.read_csv("scores.csv", dtype=str).id[:3].tolist() == ["007", "'=1+1", "1e5"]

    before = path.read_bytes()
    assert cli(path, "-g", "group", "--scores", path).code != 0
    assert path.read_bytes() == before


def test_an_ability_that_cannot_be_had_is_blank_with_a_reason():
    exam = EXAM.assign(q3=1, q4=1)  # Too few of the items vary.
    result = screen(exam, tests="lrt", scores="scores.csv", items="q1:q4")
    assert result.scores.ability.isna().all()
    assert any("--scores has no ability" in notice for notice in result.notices)


def test_free_partial_credit_is_added_up_as_it_was_marked():
    exam = EXAM.assign(q5=(EXAM.q5 * np.random.default_rng(0).uniform(0.3, 1, 1200)).round(2))
    assert scores(exam).total.tolist() == approx(exam[ITEMS].sum(axis=1).tolist())


def test_a_weight_of_zero_takes_nobodys_score_away():
    rows = scores(EXAM.assign(w=np.minimum(EXAM.index, 1)), weights="w")
    assert rows.adjusted.notna().all()


def test_rounded_thirds_add_up_as_the_file_has_them():
    exam = make_exam((700, 500), shifts=[1.2], top=4)
    exam[ITEMS] = (exam[ITEMS] / 3).round(2)
    marks = exam[ITEMS].sum(axis=1).round(2)
    result = screen(exam, cut_score=5)
    assert result.scores.total.tolist() == marks.tolist()
    passing = (marks >= 5).groupby(exam.group).mean()
    assert result.impact.loc[0, ["pass_ref", "pass_focal"]].tolist() == approx(
        [passing.R, passing.F]
    )


def test_a_cut_at_either_end_of_the_scale_is_inside_it():
    ratings = make_exam((300, 200), top=4)
    ratings[ITEMS] += 1
    assert screen(ratings, cut_score=10).impact.pass_ref[0] == 1
    assert screen(ratings, cut_score=50).impact.pass_ref[0] < 0.05
    for cut in (9, 51):
        assert "run from 10 to 50" in refusal(ratings, cut_score=cut)


def test_a_form_with_a_blank_group_and_a_blank_response():
    exam = with_gaps(EXAM, R=0.03, F=0.03).assign(form=EXAM.index % 2)
    exam.loc[:20, "group"] = None
    assert scores(exam, form="form").total.tolist() == exam[ITEMS].sum(axis=1).tolist()


@pytest.mark.parametrize("free", [True, False])
def test_those_without_a_group_keep_their_partial_credit(free):
    essay = np.random.default_rng(0).uniform(0, 6, 1200).round(2 if free else 0)
    exam = EXAM.assign(q10=essay)
    exam.loc[:2, ["group", "q10"]] = [[None, 2.5], [None, 0.33], [None, 6.5]]
    assert scores(exam).total.tolist() == approx(exam[ITEMS].sum(axis=1).tolist())


@given(st.integers(0, 10**6), st.sampled_from([1, 4]), st.sampled_from([-2.5, 2.5]))
def test_the_adjusted_score_rises_from_one_end_of_the_scale_to_the_other(seed, top, shift):
    exam = make_exam((150, 150), shifts=[shift], seed=seed, top=top)
    exam.loc[:1, ITEMS] = [[0] * 10, [top] * 10]
    rows = scores(exam, tests="mh")
    assert rows.adjusted[:2].tolist() == [0, 10 * top]
    assert (np.diff(rows.groupby("total_without").adjusted.max()) > 0).all()


def test_under_missing_wrong_a_blank_rating_is_the_lowest():
    ratings = make_exam((300, 200), top=4)
    ratings[ITEMS] += 1
    exam = with_gaps(ratings, R=0.03, F=0.03)
    with_lowest = scores(exam.fillna(1))
    assert scores(exam, missing="wrong").adjusted.tolist() == with_lowest.adjusted.tolist()


def test_marks_that_only_those_without_a_group_have_are_scored_and_change_no_result():
    ratings = make_exam(top=3).assign(q2=lambda exam: 3 - exam.q2)
    others = ratings[:2].assign(group=None, q1=[0.5, 3.5], q2=[1.5, 0])
    both = screen(pd.concat([ratings, others], ignore_index=True), reverse="q2")
    pd.testing.assert_frame_equal(both.table, screen(ratings, reverse="q2").table, check_exact=True)
    totals = others.assign(q2=3 - others.q2)[item_names(ratings)].sum(axis=1)
    assert both.scores.total[-2:].tolist() == totals.tolist()
