import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from difscreen.arrays import MISSING, Bins
from difscreen.matching.anchor_score import AnchorScore
from difscreen.matching.binning import by_value, by_weighted_score
from difscreen.matching.by_score import ScoreMatcher
from difscreen.matching.by_weighted_score import WeightedMatcher
from difscreen.matching.sample import Sample
from helpers import bare_exam


@st.composite
def exams(draw):
    """Mixed items, with or without gaps, forms and weights; the larger ones pack items in bytes."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    n = draw(st.sampled_from([30, 400, 12_000]))
    scales = draw(
        st.lists(
            st.sampled_from([(0, 1), (0, 1), (0, 2), (0, 1, 3), (1,)]), min_size=2, max_size=11
        )
    )
    scores = np.array([rng.choice(scale, n) for scale in scales], np.uint8)
    scores[rng.random(scores.shape) < draw(st.sampled_from([0, 0.2]))] = MISSING
    form = rng.integers(2, size=n) if draw(st.booleans()) else None
    if form is not None:
        scores[0, form == 0] = MISSING
    weights = rng.uniform(0.5, 2, n) if draw(st.booleans()) else None
    return bare_exam(scores, np.arange(n) % 3, weights=weights, form=form), rng.random(
        len(scales)
    ) < 0.6


def cells_of(tables, position):
    counts = tables.counts[position]
    return {
        (tables.layers[k], tables.scores[position, k], g, tables.values[position, c]): counts[
            k, g, c
        ]
        for k, g, c in zip(*np.nonzero(counts), strict=True)
    }


def recount(exam, groups, item, score):
    """One examinee at a time."""
    cells = {}
    form = np.zeros_like(exam.group) if exam.examinees.form is None else exam.examinees.form
    weights = Sample.of_all_groups(exam).weights
    weights = np.ones(len(form)) if weights is None else weights
    people = (one.tolist() for one in (form, score, exam.group, exam.scores[item], weights))
    for own_form, own_score, group, response, weight in zip(*people, strict=True):
        if response != MISSING and group in groups:
            key = (own_form, own_score, groups.index(group), response)
            cells[key] = cells.get(key, 0) + weight
    return cells


@given(exams(), st.booleans(), st.sampled_from([[0, 2], [0, 1, 2]]))
def test_shifted_tables_equal_a_direct_recount(case, rest, groups):
    exam, anchor = case
    filled = np.where(exam.scores == MISSING, 0, exam.scores).astype(int)
    seen = []
    for tables in ScoreMatcher(Sample(exam, [[group] for group in groups]), rest=rest).tables(
        anchor
    ):
        for position, item in enumerate(tables.items):
            matching = anchor.copy()
            matching[item] = not rest
            assert cells_of(tables, position) == approx(
                recount(exam, groups, item, filled[matching].sum(0))
            )
            seen.append(item)
    assert sorted(seen) == list(range(exam.n_items))


@given(st.integers(0, 999), st.booleans(), st.booleans(), st.sampled_from([[0, 2], [0, 1, 2]]))
def test_the_tables_of_a_bank_equal_a_recount_on_scores_equated_afresh(
    seed, has_forms, has_weights, groups
):
    rng, n = np.random.default_rng(seed), 300
    scores = rng.integers(2, size=(30, n)).astype(np.uint8)
    scores[rng.random(scores.shape).argsort(0) >= 8] = MISSING
    scores[:, 0] = 1  # one examinee was given everything
    form = np.arange(n) % 2 if has_forms else None
    weights = rng.uniform(0.5, 2, n) if has_weights else None
    exam = bare_exam(scores, np.arange(n) % 3, weights=weights, form=form, equate=True)
    sample, anchor = Sample(exam, [[group] for group in groups]), rng.permutation(30) >= 6
    seen = []
    for tables in ScoreMatcher(sample, bank_share=0.3).tables(anchor):
        for position, item in enumerate(tables.items):
            score = np.zeros(n, int)
            matching = anchor | (np.arange(30) == item)
            score[sample.members] = AnchorScore(sample, matching, 0.3).on_anchor()
            assert cells_of(tables, position) == approx(recount(exam, groups, item, score))
            seen.append(item)
    assert sorted(seen) == list(range(30))


@given(st.integers(0, 999), st.sampled_from([0.1, 0.9]))
def test_bins_count_the_chosen_whichever_kind_is_rarer(seed, share):
    rng = np.random.default_rng(seed)
    codes, chosen = rng.integers(3, size=40), rng.random((5, 40)) < share
    assert Bins(codes, 4).count(chosen).tolist() == (1 * chosen @ np.eye(4)[codes]).tolist()


@pytest.mark.parametrize("binning", ["naive", "linear", "equipercentile"])
def test_equal_weights_give_the_strata_of_the_plain_score(binning):
    scores = np.random.default_rng(0).integers(2, size=(6, 3000)).astype(np.uint8)
    sample, anchor = Sample(bare_exam(scores, np.arange(3000) % 2), [[0], [1]]), np.arange(6) > 1
    matchers = (
        ScoreMatcher(sample),
        WeightedMatcher(sample, item_weights=np.full(6, 0.7), binning=binning),
    )
    plain, weighted = (
        {
            item: counts[counts.any((1, 2))].tolist()
            for tables in matcher.tables(anchor)
            for item, counts in zip(tables.items, tables.counts, strict=True)
        }
        for matcher in matchers
    )
    assert weighted == plain


def test_worked_bins():
    weighted, plain = np.array([0, 0.5, 1.1, 1.9, 3]), np.array([0, 1, 1, 1, 2])
    assert by_weighted_score(weighted, plain, 2, "naive").stratum.tolist() == [0, 0, 1, 1, 2]
    equipercentile = by_weighted_score(weighted, plain, 2, "equipercentile")
    assert equipercentile.scores.tolist() == [0, 1.9, 3]
    linear = by_weighted_score(weighted, plain, 2, "linear")
    assert linear.scores == approx(1.3 + weighted.std() / plain.std() * np.array([-1, 0, 1]))


def test_equal_frequency_bins_keep_ties_together():
    assert np.bincount(by_value(np.arange(100.0), 4).stratum).tolist() == [25] * 4
    assert by_value(np.array([1.0, 2, 2, 2, 2, 3, 4, 5]), 2).stratum.tolist() == [0] * 5 + [1] * 3


def test_bins_of_the_score_equal_bins_of_its_examinees():
    scores = np.random.default_rng(1).integers(2, size=(12, 500)).astype(np.uint8)
    exam, anchor = bare_exam(scores, np.arange(500) % 2), np.arange(12) > 0
    matcher = ScoreMatcher(Sample.of_all_groups(exam), bins=4)
    (tables,) = matcher.tables(anchor)
    strata = matcher.strata(anchor, 0)
    assert tables.counts[0].sum((1, 2)).tolist() == np.bincount(strata.stratum).tolist()
    assert tables.scores[0] == approx(strata.scores)


def test_weights_add_up_to_the_effective_size_of_each_group():
    exam = bare_exam(
        np.zeros((1, 4), np.uint8), np.array([0, 0, 1, 1]), weights=np.array([10.0, 30, 7, 7])
    )
    assert Sample.of_all_groups(exam).weights == approx([0.4, 1.2, 1, 1])
