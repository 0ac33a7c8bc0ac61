"""`difscreen.screen`, from a data frame to its table."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import difscreen
from difscreen import DataError, UsageError
from difscreen.screening.flag_rules import RULES
from difscreen.screening.methods.registry import METHODS
from helpers import (
    OVER_THE_RUN,
    assert_same,
    assert_same_tests,
    by_item,
    cli,
    item_names,
    make_exam,
    saved,
    table,
)

seeds = st.integers(0, 10**6)
FIGURES = ["mh_delta", "mh_chi2", "mh_delta_se"]


@given(seeds, st.sampled_from([1, 3]))
def test_swapping_the_groups_negates_delta(seed, top):
    exam = make_exam(shifts=[1], seed=seed, top=top)
    one, other = (table(exam, reference=label, purify_on="mh") for label in "RF")
    assert one.mh_delta.tolist() == approx((-other.mh_delta).tolist())
    assert one.crossing_delta.tolist() == approx((-other.crossing_delta).tolist(), nan_ok=True)
    assert one.mh_p.tolist() == approx(other.mh_p.tolist())
    assert top > 1 or one.ets_class.tolist() == other.ets_class.tolist()


@given(seeds)
def test_the_order_of_rows_and_columns_changes_nothing(seed):
    exam = make_exam((150, 150, 90), shifts=[1], seed=seed)
    exam = exam.mask(
        (np.random.default_rng(seed).random(exam.shape) < 0.05) & (exam.columns != "group")
    )
    shuffled = exam.sample(frac=1, random_state=seed).sample(frac=1, axis=1, random_state=seed)
    first, second = (
        table(one).set_index(["focal", "item"]).sort_index() for one in (exam, shuffled)
    )
    # The test of blanks looks at an item's neighbours, and shares the false discovery rate.
    by_order = ["omit_diff", "omit_p", "omit_q", "flag_q"]
    assert_same(first.drop(columns=by_order), second.drop(columns=by_order))


@given(
    seeds,
    st.integers(2, 25),
    st.integers(2, 6),
    st.sampled_from([0.05, 0.5, 0.95]),
    st.sampled_from(
        [{}, {"match": "rest"}, {"bins": 2}, {"form": "c"}, {"weights": "c"}, {"match_column": "c"}]
    ),
)
def test_degenerate_exams_give_values_or_notes_and_no_warnings(seed, size, items, share, options):
    rng = np.random.default_rng(seed)
    scores = rng.binomial(rng.integers(1, 3, items), share, (3 * size, items)) * 1.0
    scores[1:][rng.random(scores[1:].shape) < rng.choice([0, 0.4])] = np.nan
    exam = (
        pd.DataFrame(scores)
        .add_prefix("q")
        .assign(group=list("RFG") * size, c=rng.integers(1, 4, 3 * size))
    )
    rows = table(exam, items="q*", tests="all", min_group=1, adjust="holm", **options)
    p = rows.filter(regex="_p$")
    assert ((p >= 0) & (p <= 1) | p.isna()).all(axis=None)
    for test in ("bd", "umh", "amd", "chi2", "logistic", "sibtest", "exact", "irt"):
        notes = rows.note[rows[METHODS[test].p].isna()]
        assert notes.str.contains(f"not tested|{test}").all(), test
    assert not rows.flagged[rows.ets_class == ""].any()


def test_columns_begin_as_promised_and_nothing_is_written():
    result = difscreen.screen(make_exam(shifts=[1.5]), "group")
    assert " ".join(result.table.columns[:14]) == (
        "item group_by reference focal ets_class favors flagged flag_reason mh_delta "
        "n_ref n_focal mean_ref mean_focal in_anchor"
    )
    assert result.table.columns[-1] == "note"
    first = result.flagged.iloc[0]
    assert (first["item"], first.ets_class, first.favors, first.in_anchor) == (
        "q1",
        "C",
        "reference",
        False,
    )
    assert "q1" in result.purification[0].rounds[0].caught
    assert not list(Path().iterdir())


def test_the_sample_has_its_planted_items_and_mh_alone_misses_the_crossing_one(sample):
    flagged = difscreen.screen(sample, "gender").flagged.set_index("item")
    assert flagged.dif_type.to_dict() == {"Q07": "uniform", "Q18": "uniform", "Q25": "crossing"}
    assert flagged.favors_high_scorers["Q25"] == "reference"
    assert difscreen.screen(sample, "gender", tests="mh").flagged_items == ["Q07", "Q18"]
    assert difscreen.screen(sample, "region").flagged_items == ["Q12", "Q33"]


def test_a_large_exam_with_an_ability_gap_flags_only_the_planted_items():
    exam = make_exam((60_000, 40_000), items=60, shifts=[0.5] * 5, gap=0.4)
    assert difscreen.screen(exam, "group").flagged_items == ["q1", "q2", "q3", "q4", "q5"]


def test_each_pair_is_screened_as_if_alone():
    exam = make_exam((400, 300, 250), shifts=[1.2])
    rows = table(exam)
    alone = table(exam[exam.group != "G"]).drop(columns=["item_rest_r", *OVER_THE_RUN])
    # One model corrects the deltas of all groups.
    alone = alone.drop(columns=["flag_reason", *alone.filter(like="corrected")])
    assert_same(rows[rows.focal == "F"][alone.columns], alone)
    assert rows.bmh_p.tolist() == approx(np.minimum(1, 2 * rows.mh_p).tolist())
    shared_anchor = rows.groupby("item").in_anchor.all()
    fixed = table(exam, anchor=shared_anchor.index[shared_anchor])
    assert rows.gmh_chi2.tolist() == approx(fixed.gmh_chi2.tolist())


def test_several_groupings_take_their_own_labels():
    exam = make_exam().assign(site=["a", "b", "c", "c"] * 100)
    rows = table(exam, ["group", "site"], reference=["group=F", "a"], focal={"site": "b"})
    pairs = rows[["group_by", "reference", "focal"]].drop_duplicates().to_numpy().tolist()
    assert pairs == [["group", "F", "R"], ["site", "a", "b"]]


def test_a_small_group_is_skipped_and_named_unless_it_is_focal():
    exam = make_exam((200, 100, 12))
    result = difscreen.screen(exam, "group")
    assert set(result.table.focal) == {"F"}
    assert "G (12)" in result.notices[0]
    assert set(table(exam, focal="G").focal) == {"G"}
    assert "low power" in result.table.note[0]


def test_missing_policies():
    exam = make_exam()
    gaps = exam.assign(q2=exam.q2.mask(exam.index < 50))
    filled = gaps.fillna(0)
    assert_same_tests(table(gaps, missing="wrong"), table(filled))
    assert_same_tests(table(gaps, missing="listwise"), table(gaps.dropna()))
    excluded = by_item(gaps, purify="none", missing="exclude")
    assert excluded.n_ref["q2"] + excluded.n_focal["q2"] == 350
    others = (
        rows.drop("q2").drop(columns=["mh_q", "crossing_q"])
        for rows in (excluded, by_item(filled, purify="none"))
    )
    assert_same_tests(*others)


def test_a_missing_rating_counts_as_the_lowest_one():
    exam = make_exam(top=4)
    exam[item_names(exam)] += 1
    gaps = exam.assign(q2=exam.q2.mask(exam.index < 50))
    assert_same_tests(table(gaps, missing="wrong"), table(gaps.fillna(1)))
    assert table(exam).mean_ref[0] == approx(exam.q1[exam.group == "R"].mean())


@pytest.mark.parametrize("factor", [2, 0.5])
def test_the_unit_of_the_scores_changes_no_statistic(factor):
    exam = make_exam()
    scaled = exam.assign(**{name: exam[name] * factor for name in item_names(exam)})
    assert_same(
        table(scaled)[[*FIGURES, "std_pdif", "bd_p"]], table(exam)[[*FIGURES, "std_pdif", "bd_p"]]
    )


@pytest.mark.parametrize("missing", ["exclude", "wrong", "listwise"])
def test_an_item_that_a_form_lacks_is_not_missing_there(missing):
    exam = make_exam((500, 400)).assign(book=["x", "y"] * 450)
    exam.loc[exam.book == "y", "q1"] = None
    rows = by_item(exam, form="book", missing=missing, purify="none")
    alone = by_item(exam[exam.book == "x"], reference="R", purify="none")
    assert rows.loc["q1", FIGURES].tolist() == approx(alone.loc["q1", FIGURES].tolist())
    assert rows.n_ref["q2"] == 500


def test_constant_weights_change_nothing_but_stop_whole_count_tests():
    exam = make_exam()
    rows = table(exam.assign(w=np.where(exam.group == "R", 250.0, 3)), weights="w", tests="exact")
    assert_same(rows[[*FIGURES, "n_ref"]], table(exam)[[*FIGURES, "n_ref"]])
    assert rows.exact_p.isna().all()
    assert rows.note.str.contains("exact: cannot run with sampling weights").all()


def test_an_external_criterion_matches_whole_numbers_exactly_and_others_in_20_strata():
    exam = make_exam((900, 700))
    exam["total"] = exam[item_names(exam)].sum(axis=1)
    assert_same(table(exam, match_column="total")[FIGURES], table(exam, purify="none")[FIGURES])
    exam["total"] += np.random.default_rng(0).normal(size=1600)
    twenty = exam.assign(total=pd.qcut(exam.total, 20, labels=False))
    assert_same(*(table(one, match_column="total")[FIGURES] for one in (exam, twenty)))


def test_whole_numbers_that_leave_many_unmatched_are_cut_into_20_strata():
    exam = make_exam().assign(c=range(1000, 1400))
    assert_same(table(exam, match_column="c"), table(exam, match_column="c", bins=20))
    assert "column c in 20 strata" in cli(saved(exam), "-g", "group", "--match-column", "c").out


def test_a_criterion_that_matches_nobody_is_not_a_clean_result():
    exam = make_exam().assign(c=lambda rows: (rows.group == "F") * 1)
    assert (
        "No item could be tested" in difscreen.screen(exam, "group", match_column="c").warnings[0]
    )


def test_sizes_past_the_limits():
    exam = make_exam((15_000, 10_000), items=4)
    with pytest.raises(DataError, match="25,000 strata"):
        table(exam.assign(c=exam.index), match_column="c", bins=30_000)
    many = exam.assign(group=exam.index % 25, q1=exam.index % 99)
    rows = by_item(many, items="q*", allow_score=range(99), purify="none")
    assert rows.note["q1"].str.contains("gmh: too many").all()
    assert rows.gmh_p["q2"].notna().all()


def test_a_flag_rule_that_cannot_run_is_warned_of():
    result = difscreen.screen(make_exam(top=2), "group", flag_on="exact")
    assert "exact test could not run on any item" in result.warnings[0]


def test_an_untestable_item_does_not_stop_the_others():
    exam = make_exam()
    rows = by_item(exam.assign(q11=1, q12=np.nan), items="q*", tests="all")
    assert rows.note[["q11", "q12"]].str.startswith("not tested").all()
    assert (rows.ets_class[["q11", "q12"]] == "").all()
    assert_same(rows[FIGURES][:10], by_item(exam)[FIGURES])


@pytest.mark.parametrize(
    "rule", [name for name in RULES if name not in ("split", "corrected", "omitted")]
)
def test_every_rule_can_flag_and_purify(rule):
    exam = make_exam((700, 500, 300), items=12, shifts=[1.3], top=2 if rule == "dsf" else 1)
    exam.loc[exam.group == "F", "q6"] = np.arange(500) % 2  # unrelated to ability: crossing DIF
    rows = table(exam, flag_on=rule, purify_on=rule, purify="two-step")
    row = (
        rows[rows.focal == "F"]
        .set_index("item")
        .loc["q6" if rule in ("bd", "crossing", "csib") else "q1"]
    )
    assert (row.flagged, row.flag_reason, row.in_anchor) == (True, rule, False)


def test_adjustment_bears_on_flags_but_not_on_classes():
    exam = make_exam(shifts=[0.5, 0.5, 0.4], items=20, seed=3)
    plain, adjusted = (table(exam, flag_on="mh", adjust=how) for how in ("none", "bonferroni"))
    assert adjusted.mh_p_adj.tolist() == approx(np.minimum(1, 20 * plain.mh_p).tolist())
    assert (
        adjusted.flagged.tolist() == (adjusted.mh_p_adj < 0.05).tolist() != plain.flagged.tolist()
    )
    assert adjusted.ets_class.tolist() == plain.ets_class.tolist()


def test_weighted_matching_warns_of_a_wrong_key_and_of_small_samples():
    exam = make_exam()
    result = difscreen.screen(exam.assign(q4=1 - exam.q4), "group", match="weighted")
    assert result.table.item_weight[3] == 0
    assert re.search(r"imprecise.*q4 is negative", " ".join(result.warnings))


def test_given_item_weights_are_used():
    exam = make_exam()
    path = saved("item,weight\n" + "".join(f"{name},2\n" for name in item_names(exam)), "w.csv")
    rows = table(exam, match="weighted", item_weights=path, binning="linear")
    assert_same(rows[FIGURES], table(exam)[FIGURES])
    with pytest.raises(DataError, match="no weight for q11"):
        table(exam.assign(q11=exam.q1), match="weighted", item_weights=path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"purfy": "none"}, "did you mean 'purify'"),
        ({"tests": "logistc"}, "did you mean 'logistic'"),
        ({"flag_on": "std"}, "no p-value"),
        ({"missing": "drop"}, "exclude, wrong, listwise"),
        ({"alpha": 5}, "between 0 and 1"),
        ({"bins": 1}, "from 2"),
        ({"binning": "linear"}, "add --match weighted"),
        ({"match_column": "q1", "anchor": "q2"}, "give one"),
        ({"reference": "R", "focal": "R"}, "both"),
    ],
)
def test_wrong_options(options, message):
    with pytest.raises(UsageError, match=message):
        table(make_exam(), **options)
