"""--missing equate and --not-reached, against the definition and on exams of known truth."""

import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from difscreen.arrays import MISSING
from difscreen.irt.score_curves import score_curves
from difscreen.matching.anchor_score import AnchorScore
from difscreen.matching.sample import Sample
from helpers import (
    assert_same,
    assert_same_tests,
    bare_exam,
    by_item,
    item_names,
    make_exam,
    screen,
    table,
    warning,
    with_gaps,
)

SEEDS = st.integers(0, 999)
TOP_SCORES = st.sampled_from([1, 3])
# At the highest rate, the lists name the answered items and not the missing ones.
MISSING_RATES = st.sampled_from([0.03, 0.3, 0.7, "booklets"])
BANK_SHARES = st.sampled_from([1, 0.3])
# Equating works in 32-bit floats, so a score this close to a threshold may fall on either side.
FLOAT32_ERROR = 1e-4


def incomplete_sample(seed, n_items, top, missing_rate):
    """Two groups of 90, with responses missing at random, or by three booklets."""
    frame = make_exam((90, 90), n_items, seed=seed, top=top)
    scores = frame[item_names(frame)].to_numpy(np.uint8).T.copy()
    scores[0] += 1  # an item whose lowest category nobody uses
    if missing_rate == "booklets":  # those who share one are equated together
        scores[np.c_[:n_items] % 4 == np.arange(180) % 3] = MISSING
    else:
        scores[np.random.default_rng(seed).random(scores.shape) < missing_rate] = MISSING
    return Sample(bare_exam(scores, np.arange(180) % 2, equate=True), [[0], [1]])


def blanked(exam, examinees, items):
    """A copy of the frame in which these examinees did not answer these items."""
    return exam.assign(**{item: exam[item].mask(examinees) for item in items})


def margins_over_thresholds(responses, curves, share):
    """The plain twin of `Equating` and `MissingResponses`, for one examinee.

    It gives the observed score less the score needed, at every threshold.
    """
    test_curve, answered = curves.sum(0), responses != MISSING
    thresholds = (np.arange(round(test_curve[-1] * share)) + 0.5) / share
    expected_on_missing = np.interp(thresholds, test_curve, curves[~answered].sum(0))
    return responses[answered].sum() - (thresholds - expected_on_missing)


@given(SEEDS, TOP_SCORES, st.sampled_from([0.1, 0.7]))
def test_the_score_is_the_expected_one_at_the_maximum_likelihood_ability(seed, top, missing_rate):
    sample, matching = incomplete_sample(seed, 9, top, missing_rate), np.arange(9) != seed % 9
    equated = AnchorScore(sample, matching).on_anchor()

    curves = sample.exam.curves.expected
    grid = np.arange(curves.shape[1])
    for responses, actual in zip(sample.exam.scores.T, equated, strict=True):
        answered = matching & (responses != MISSING)
        if not answered.any():
            continue
        excess = curves[answered].sum(0) - responses[answered].sum()  # expected less observed
        if excess[0] < 0 < excess[-1]:
            ability = brentq(np.interp, 0, grid[-1], args=(grid, excess))
        else:
            ability = 0 if excess[0] >= 0 else grid[-1]
        assert abs(actual - np.interp(ability, grid, curves[matching].sum(0))) < 0.501


@given(SEEDS, TOP_SCORES, MISSING_RATES, BANK_SHARES)
def test_the_search_agrees_with_trying_every_threshold(seed, top, missing_rate, share):
    sample, matching = incomplete_sample(seed, 14, top, missing_rate), np.arange(14) != seed % 14
    equated = AnchorScore(sample, matching, share).on_anchor()

    curves = sample.exam.curves.expected[matching]
    for responses, actual in zip(sample.exam.scores[matching].T, equated, strict=True):
        if (responses == MISSING).all():
            continue
        margins = margins_over_thresholds(responses, curves, share)
        assert (margins > FLOAT32_ERROR).sum() <= actual <= (margins > -FLOAT32_ERROR).sum()


@given(SEEDS, TOP_SCORES, MISSING_RATES, BANK_SHARES)
def test_one_item_more_or_less_is_as_if_everyone_were_equated_again(seed, top, missing_rate, share):
    """Equating afresh is the plain twin of the bounds on the gains."""
    sample, anchor = incomplete_sample(seed, 14, top, missing_rate), np.arange(14) % 4 != seed % 4
    score = AnchorScore(sample, anchor, share)
    for item in range(14):
        matching = anchor ^ (np.arange(14) == item)
        afresh = AnchorScore(sample, matching, share).on_anchor()
        in_table = (sample.responses(item) != MISSING) & ~sample.answered_none(matching)
        assert score.with_or_without(item)[in_table].tolist() == afresh[in_table].tolist()


def test_a_sample_of_the_pairs_serves_a_very_long_test():
    rng, difficulty = np.random.default_rng(1), np.linspace(-2, 2, 1100)
    is_right = rng.logistic(size=(1100, 800)) < rng.normal(size=800) - difficulty[:, None]
    levels = [np.arange(2)] * 1100
    curves = score_curves(is_right.astype(np.uint8), levels, levels)
    assert not curves.unlinked.size
    logits = scipy.special.logit(curves.expected[:, curves.expected.shape[1] // 2])
    errors = logits - logits.mean() + difficulty
    assert errors.std() < 0.15


def test_the_figures_do_not_depend_on_the_pieces_or_the_threads(monkeypatch):
    exam = with_gaps(make_exam(shifts=[1]), F=0.2, R=0.05)
    whole = table(exam, tests="all")
    monkeypatch.setattr("difscreen.arrays._ROWS_PER_PIECE", 37)
    monkeypatch.setattr("difscreen.matching.anchor_score._ANSWERS_AT_A_TIME", 20)
    monkeypatch.setattr("difscreen.machine._CELLS_AT_A_TIME", 1)
    monkeypatch.setattr("difscreen.machine._FEWEST_ROWS_FOR_THREADS", 0)
    assert_same(table(exam, tests="all"), whole)


def test_a_complete_exam_is_not_touched():
    exam = make_exam(shifts=[1])
    assert_same(table(exam), table(exam, missing="exclude"))


@pytest.mark.parametrize(
    ("top", "options"),
    [
        (1, {}),
        (4, {}),
        (1, {"match": "weighted"}),
        (1, {"weights": "w"}),
        (1, {"form": "form"}),
        (1, {"bins": 12}),
    ],
)
def test_a_group_that_omits_more_is_not_favoured(top, options):
    exam = with_gaps(make_exam((3000, 3000), 20, top=top), F=0.2, R=0.02)
    exam = exam.assign(w=1 + np.arange(6000) % 3, form=np.arange(6000) % 2)
    options |= {"items": "q*", "purify": "none", "reference": "R"}
    assert abs(table(exam, **options).mh_delta.mean()) < 0.1
    assert table(exam, missing="exclude", **options).mh_delta.mean() > 0.8


def test_the_unit_of_the_scores_does_not_matter():
    exam = with_gaps(make_exam((1500, 1500), 20), F=0.2)
    doubled = exam.assign(**{name: exam[name] * 2 for name in item_names(exam)[::2]})
    assert abs(table(doubled, purify="none").mh_delta.mean()) < 0.1


def test_missing_rates_are_reported_and_exclude_warns_where_they_differ():
    exam = with_gaps(make_exam(), F=0.2)
    rows = by_item(exam)
    assert rows.missing_focal["q3"] == pytest.approx(exam.q3[exam.group == "F"].isna().mean())
    assert (rows.missing_ref == 0).all()
    assert not screen(exam).warnings
    assert "--missing equate" in warning(exam, missing="exclude", purify="none")
    assert not screen(with_gaps(make_exam((900, 900)), F=0.05, R=0.05), missing="exclude").warnings


def test_not_reached_takes_only_the_run_that_ends_the_form():
    exam = make_exam().astype(dict.fromkeys(item_names(make_exam()), float))
    exam.loc[:49, ["q9", "q10"]] = np.nan
    exam.loc[30:89, "q4"] = np.nan
    ended, skipped = exam.fillna({"q9": 0, "q10": 0}), exam.fillna({"q4": 0})
    assert_same_tests(table(exam, not_reached="wrong"), table(ended))
    assert_same_tests(table(exam, missing="wrong", not_reached="equate"), table(skipped))
    assert_same_tests(
        table(exam, missing="wrong", not_reached="exclude"), table(skipped, missing="exclude")
    )
    assert_same_tests(table(skipped, not_reached="exclude"), table(skipped, missing="exclude"))


def test_booklets_of_unequal_difficulty_need_no_form():
    exam = make_exam((4000, 4000), 24)
    easy = np.random.default_rng(1).random(8000) < np.where(exam.group == "F", 0.8, 0.2)
    names = item_names(exam)
    exam = blanked(exam, ~easy, names[:8])
    exam = blanked(exam, easy, names[16:])
    result = screen(exam)
    assert abs(result.table.mh_delta[8:16].mean()) < 0.15
    assert (result.flagged_items, result.warnings) == ([], [])


def test_items_that_share_no_examinee_cannot_be_linked():
    exam = make_exam((400, 400), 12)
    first, names = np.arange(800) % 2 == 0, item_names(exam)
    exam = blanked(exam, ~first, names[:7])
    exam = blanked(exam, first, names[7:])
    assert "q8, q9, q10, q11, q12 share no examinee" in warning(exam)
    assert not screen(exam.assign(form=first), form="form").warnings


def test_an_examinee_without_a_response_is_left_out_and_counted():
    exam = make_exam()
    blank = blanked(exam, exam.index < 3, item_names(exam))
    assert screen(blank).notices == ["Left out 3 examinees with no response."]
    assert_same_tests(table(blank), table(exam[3:]))


@pytest.mark.parametrize("missing", ["equate", "exclude", "listwise"])
def test_an_item_that_one_group_never_saw_is_in_no_anchor(missing):
    exam = make_exam(shifts=[1])
    rows = by_item(exam.assign(q10=exam.q10.where(exam.group == "R")), missing=missing)
    without_item = by_item(exam.drop(columns="q10"))
    assert_same(rows[["mh_delta"]][:9], without_item[["mh_delta"]])
    assert not rows.in_anchor["q10"]
