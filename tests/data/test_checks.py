"""Data that are not yet scores are noticed, and following the advice gives the right answer."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import (
    advised,
    as_answers,
    assert_same_deltas,
    assert_same_tests,
    by_item,
    cli,
    item_names,
    make_exam,
    refusal,
    saved,
    screen,
    table,
    warning,
    with_gaps,
)

KEY = "BDACCABDBA"


@pytest.fixture
def exam():
    return make_exam((500, 400), shifts=[1])


@pytest.fixture
def ratings():
    exam = make_exam((500, 400), shifts=[0.6], top=4)
    return exam.assign(**exam[item_names(exam)] + 1)


def test_reliability_and_item_rest_correlations_are_the_textbook_ones(exam):
    items = exam[item_names(exam)]
    total = items.sum(axis=1)
    expected = [items[name].corr(total - items[name]) for name in items]
    assert table(exam).item_rest_r.tolist() == pytest.approx(expected)
    alpha = 10 / 9 * (1 - items.var().sum() / total.var())
    assert f"reliability {alpha:.2f}" in cli(saved(exam), "-g", "group").out


@given(
    st.integers(0, 999),
    st.sampled_from([(40, 30), (400, 300)]),
    st.sampled_from([(1, 0), (2, 0), (4, 0), (4, 1)]),
    st.sampled_from([0, 0.1]),
)
def test_a_sound_exam_draws_no_warning(seed, sizes, scale, share):
    exam = with_gaps(make_exam(sizes, 15, seed=seed, top=scale[0]), R=share, F=share)
    exam = exam.assign(**exam[item_names(exam)] + scale[1], id=exam.index)
    assert screen(exam, purify="none").warnings == []


@pytest.mark.parametrize("names", [["q4"], ["q2", "q5", "q7", "q8"]])
def test_reverse_wording(ratings, names):
    turned = ratings.assign(**6 - ratings[names])
    result = screen(turned)
    (notice,) = result.notices
    cure = advised(notice, "--reverse")
    assert cure == ",".join(names)
    assert not screen(turned, reverse=cure).notices + result.warnings
    assert_same_tests(result.table, table(ratings))


def test_reversing_mirrors_on_the_scale_of_the_test_and_not_of_the_item(ratings):
    ratings["q3"] = ratings.q3.clip(2, 5)
    assert_same_tests(table(ratings.assign(q3=6 - ratings.q3), reverse="q3"), table(ratings))
    assert "run without --reverse" in warning(ratings, reverse="q3", purify="none")


def test_a_wrong_key_names_the_option_that_behaves_like_the_right_one(exam):
    wrong = KEY[:4] + "A" + KEY[5:]
    assert "C on q5 (not A)" in warning(as_answers(exam, KEY), key=wrong, purify="none")


def test_option_numbers(exam):
    key = KEY.translate(str.maketrans("ABCD", "1234"))
    numbers = as_answers(exam, key, "1234")
    assert "--key" in warning(numbers, purify="none")
    assert not screen(numbers, key=key).warnings
    assert_same_tests(table(numbers, key=key), table(exam))


@pytest.mark.parametrize("declared", [{"form": "version"}, {}])
def test_a_form_under_another_forms_key(exam, declared):
    second = exam.index % 2 == 1
    answers = as_answers(exam, KEY).assign(version=np.where(second, "Y", "X"))
    answers.loc[second, item_names(exam)] = as_answers(exam, KEY[3:] + KEY[:3])[second]
    text = warning(answers, key=KEY, purify="none", **declared)
    assert "version Y scores near chance" in text
    assert "--key FILE --form version" in text


def test_a_rare_zero_below_a_rating_scale(ratings):
    gaps = with_gaps(ratings, R=0.02, F=0.03)
    coded = gaps.fillna(0)
    assert_same_tests(table(coded, na=advised(warning(coded), "--na")), table(gaps))
    assert not screen(coded, allow_score=0).warnings


@pytest.mark.parametrize("settled", [{}, {"allow_score": [70, 79], "na": 99}])
def test_two_digit_codes(settled):
    exam, rng = make_exam((500, 400), shifts=[1], top=2), np.random.default_rng(0)
    scored = with_gaps(exam, F=0.05)
    coded = scored.copy()
    for name in item_names(exam):
        other = rng.random(len(exam)) < 0.3
        codes = scored[name].map({0: 70, 1: 10, 2: 20}) + other * np.where(scored[name], 1, 9)
        coded[name] = codes.fillna(99)
    said = screen(coded, **settled).warnings[0] if settled else refusal(coded)
    assert_same_tests(table(coded, recode=advised(said, "--recode")), table(scored))


def test_repeated_ids(exam):
    exam["Student ID"] = [f"S{at}" for at in exam.index]
    retakes = make_exam((500, 400), seed=1)[:80].assign(**exam[["group", "Student ID"]][:80])
    retakes["Student ID"] = retakes["Student ID"].str.lower()
    both = pd.concat([exam, retakes], ignore_index=True)
    text = warning(both)
    assert "80 examinees count more than once" in text
    ids = advised(text, "--id")
    assert_same_tests(table(both, id=ids, attempt="first"), table(exam))
    assert_same_tests(table(both, id=ids, attempt="last"), table(both[80:]))


@pytest.mark.parametrize("order", [1, -1])
def test_a_repeat_among_very_many_ids(order):
    exam = make_exam((40_000, 30_000), 5)
    exam["id"] = [f"P{at:06}" for at in exam.index][::order]
    assert not screen(saved(exam)).warnings
    exam.loc[69_000] = exam.loc[3]
    assert "id repeats on 1 row" in warning(saved(exam))
    for kind in (object, "string[python]", "string[pyarrow]"):
        typed = exam.assign(id=exam.id.astype(kind))
        typed.loc[typed.index[5:8], "id"] = None
        assert "id repeats on 1 row" in warning(typed)


def test_numbers_that_start_again_in_each_group_are_no_repeats(exam):
    assert not screen(exam.assign(id=exam.groupby("group").cumcount())).warnings


@pytest.mark.parametrize("ages", [12, 60])
def test_a_measurement_as_the_group(exam, ages):
    exam["age"] = 18 + exam.index % ages
    exam = exam.drop(columns="group")
    said = screen(exam, "age").warnings[0] if ages == 12 else refusal(exam, group="age")
    assert "--continuous age" in said
    assert not screen(exam, None, continuous="age").warnings


def test_a_missing_code_in_the_criterion(exam):
    exam["theta"] = np.random.default_rng(0).normal(size=len(exam)).round(3)
    coded = exam.assign(theta=exam.theta.mask(exam.index < 40, -99))
    code = advised(refusal(coded, match_column="theta"), "--na")
    assert_same_tests(
        table(coded, match_column="theta", na=code), table(exam[40:], match_column="theta")
    )


def test_a_nine_stays_a_score_of_the_criterion_and_a_group(exam):
    exam = exam.assign(group=exam.group.map({"R": 8, "F": 9}), sat=exam.index % 41)
    gaps = exam.assign(q2=exam.q2.mask(exam.index < 20, 9))
    rows = by_item(gaps, match_column="sat", na=9)
    assert (rows.focal["q1"], rows.n_ref["q1"] + rows.n_focal["q1"]) == ("9", 900)
    assert rows.n_ref["q2"] + rows.n_focal["q2"] == 880


def test_detection_keeps_a_lone_name_of_the_same_shape(exam):
    names = ["MA1", "MA2", "MA3", "MA4", "MB1", "MB2", "MB3", "MC1", "MC2", "MF1"]
    assert screen(exam.set_axis(["group", *names], axis=1)).items == names


def test_detection_leaves_out_a_constant_series_but_not_a_constant_item(exam):
    possible = {f"Possible Points {at}": 1 for at in range(1, 11)}
    rows = by_item(exam.assign(q10=1, **possible))
    assert rows.index.tolist() == item_names(exam)
    assert "everyone has the same score" in rows.note["q10"]


@pytest.mark.parametrize("options", ["ABCD", "1234"])
@pytest.mark.parametrize("keyed", [False, True])
def test_no_question_counts_twice(exam, options, keyed):
    key = KEY.translate(str.maketrans("ABCD", options))
    raw = as_answers(exam, key, options).drop(columns="group").add_prefix("raw_")
    given = saved("".join(f"{name},{one}\n" for name, one in zip(raw, key, strict=True)), "key.csv")
    assert_same_deltas(table(exam.join(raw), key=given if keyed else None), table(exam))


def test_a_copied_item_is_noticed_whether_reversed_or_not():
    exam = make_exam(top=3)
    assert "--exclude q11" in warning(exam.assign(q11=exam.q3))
    assert "--exclude q11" in warning(exam.assign(q11=3 - exam.q3))
    assert "--exclude q3" in warning(exam.assign(q11=3 - exam.q3), reverse="q11")
    easy = (exam.index > 1) * 3
    assert not screen(exam.assign(q11=easy, q12=easy)).warnings
