"""Which columns are items, which cells are scores, and which labels are groups."""

import numpy as np
import pytest

from difscreen import DataError
from difscreen.data.detection.missing_codes import suspected_codes
from helpers import advised, assert_same, item_names, make_exam, refusal, saved, screen, table

EXAM = make_exam()
ITEMS = item_names(EXAM)
RNG = np.random.default_rng(0)
COIN = RNG.integers(2, size=400)
TOTAL = EXAM[ITEMS].sum(axis=1)
WORDS = dict(zip(ITEMS, "ant bee cat dog eel fox gnu hen ibis jay".split(), strict=True))  # noqa: SIM905


@pytest.mark.parametrize(
    "columns",
    [
        {"student": range(400)},
        {"name": [f"n{n % 7}x" for n in range(400)]},
        {"Summe": TOTAL},
        {"q_total": TOTAL},
        {"q11": TOTAL},
        {"part1": EXAM[ITEMS[:5]].sum(axis=1), "part2": EXAM[ITEMS[5:]].sum(axis=1), "all": TOTAL},
        {"FirstTry": COIN},
        {"wave2": COIN},
        {"is_new": COIN, "is_late": 1 - COIN},
        {"race1": COIN, "race2": 1 - COIN, "race3": 0},
        {"q1_time": RNG.integers(1, 25, 400)},
        {"q1_comment": ["too long", "", "fine", "unclear"] * 100},
        {"theta": RNG.normal(size=400)},
        {"q11": ""},
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_other_columns_are_left_out_and_named(columns):
    result = screen(saved(EXAM.assign(**columns)))
    assert result.items == ITEMS
    assert [one.column for one in result.source.left_out] == list(columns)


@pytest.mark.parametrize(
    "columns",
    [
        {"essay1": COIN * 2, "essay2": RNG.integers(5, size=400)},
        {"q11": RNG.integers(21, size=400)},
        {"q11b": 1},
    ],
)
def test_further_items_are_kept(columns):
    assert screen(EXAM.assign(**columns)).items == [*ITEMS, *columns]


def test_items_need_no_naming_pattern():
    exam = EXAM.rename(columns=WORDS).assign(sex=COIN, years=COIN + 17, marks=TOTAL, ID=range(400))
    assert screen(exam.assign(shift=COIN + 1)).items == list(WORDS.values())


def test_lists_take_names_ranges_and_globs_but_never_the_group():
    assert screen(EXAM, items="Q9, q2:q4,q1*").items == ["q1", "q2", "q3", "q4", "q9", "q10"]
    assert screen(EXAM, items="*", exclude=["q2:q8"]).items == ["q1", "q9", "q10"]
    odd = EXAM.rename(columns={"q1": "a:b", "q2": "c,d", "q3": "e[1]"})
    assert screen(odd, items=["a:b", "c,d", "e[1]"]).items == ["a:b", "c,d", "e[1]"]


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([0, 1, 9], [9]),
        ([-9, 0, 1, 99], [-9, 99]),
        ([0, 1, 7, 8, 9], [7, 8, 9]),
        ([0, 9], [9]),
        ([0, 5, 9], [9]),
        ([-1, 0, 1], [-1]),
        ([0, 1, 11], [11]),
        ([1, 2, 3, 4, 5, 8], [8]),
        ([1, 2, 3, 4, 5, 6, 7, 9], [9]),
        ([*range(21), 99], [99]),
        ([0, 2], []),
        ([0, 10], []),
        ([0, 1, 3], []),
        ([0, 3, 6, 9], []),
        ([0, 0.5, 1], []),
        ([-2, -1, 0, 1, 2], []),
        ([*range(10)], []),
        ([0, 1, 2, 4, 5, 7, 9, 10], []),
    ],
)
def test_missing_codes_stand_apart_from_the_scale(values, codes):
    assert suspected_codes(values) == codes


@pytest.mark.parametrize("code", [9, 99, -9])
@pytest.mark.parametrize("names", [{}, WORDS])
def test_an_undeclared_code_is_refused_and_a_declared_one_is_missing(code, names):
    exam = EXAM.assign(q3=EXAM.q3.mask(EXAM.index == 5, code)).rename(columns=names)
    with pytest.raises(DataError, match=f"on line 7.*add --na {code} "):
        screen(saved(exam))
    assert_same(table(saved(exam), na=float(code)), table(exam.replace(code, np.nan)))
    assert table(exam, allow_score=code).ets_class[2] in ("AA", "BB", "CC")


def test_negative_values_are_scores_only_on_a_centred_scale():
    ratings = make_exam(top=4)
    centred = ratings.assign(**{name: ratings[name] - 2 for name in ITEMS})
    assert_same(table(centred)[["mh_delta", "smd"]], table(ratings)[["mh_delta", "smd"]])
    with pytest.raises(DataError, match="--na -2 --na -1"):
        screen(EXAM.assign(q1=centred.q1))
    with pytest.raises(DataError, match="add --na -9 if"):
        screen(centred.assign(q1=centred.q1.mask(centred.index < 9, -9)))


def test_a_lone_odd_score_is_warned_of():
    result = screen(EXAM.assign(q3=EXAM.q3.mask(EXAM.index == 5, 2)))
    assert "'q3' has '2' on row 6" in result.warnings[0]


def test_a_declared_code_inside_a_scale_is_warned_of():
    assert (
        "within the scale of 'q11'"
        in screen(EXAM.assign(q11=np.arange(400) % 11), na=9).warnings[0]
    )


def test_blank_groups_are_counted_and_none_is_a_group():
    groups = ["none"] * 200 + ["null"] * 190 + [" "] * 10
    result = screen(saved(EXAM.assign(group=groups)))
    assert result.groupings[0].sizes == {"none": 200, "null": 190}
    assert result.notices == ["Left out 10 examinees with no group."]


@pytest.mark.parametrize(
    ("labels", "options", "groups"),
    [
        (["F", "M", "NA", "F"], {}, ["F", "M"]),
        (["F", "M", "NA", "F"], {"focal": "NA"}, ["F", "NA"]),
        (["EU", "AS", "NA", "EU"], {}, ["EU", "AS", "NA"]),
        (["1.0", "1", "10", "2"], {"reference": 1}, ["1", "2", "10"]),
    ],
)
def test_labels(labels, options, groups):
    result = screen(saved(EXAM.assign(group=labels * 100)), **options)
    assert list(result.groupings[0].sizes) == groups


def test_weights_may_have_decimal_commas_and_plain_thousands():
    expected = table(EXAM.assign(w=[1234.5, 2.25] * 200), weights="w")
    for texts in (["1,234.5", "2.25"], ["1.234,5", "2,25"], ["1 234,5", "2,25"]):
        assert_same(table(EXAM.assign(w=texts * 200), weights="w"), expected)


def test_booklets_are_noticed_and_scattered_gaps_are_not():
    exam = EXAM.astype(dict.fromkeys(ITEMS, float))
    scattered = exam.mask((RNG.random(exam.shape) < 0.3) & exam.columns.isin(ITEMS))
    exam.loc[:199, ITEMS[:3]] = exam.loc[200:, ITEMS[-3:]] = np.nan
    assert "--form" in screen(exam, missing="exclude").warnings[0]
    assert not any("--form" in one for one in screen(scattered, missing="exclude").warnings)
    assert not screen(exam).warnings


@pytest.mark.parametrize(
    ("exam", "options", "message"),
    [
        (
            EXAM.rename(columns={"group": "grupo"}),
            {},
            r"did you mean 'grupo'\? \(Choose from: grupo, q1",
        ),
        (EXAM, {"focal": "FF"}, r"did you mean 'F'\? \(Choose from: F, R"),
        (EXAM, {"items": "q1:q99"}, "no column 'q99'"),
        (EXAM, {"anchor": "z*"}, "No column matches"),
        (EXAM.assign(group="R"), {}, "only one group"),
        (EXAM.assign(group=range(400)), {}, "no focal group of 20"),
        (EXAM[["group"]].assign(town="Lyon"), {}, "No items were found"),
        (EXAM.assign(w=-1), {"weights": "w"}, "'w' has '-1' on row 1"),
        (EXAM.assign(w=["1,234", "950"] * 200), {"weights": "w"}, "thousands"),
        (EXAM.assign(c="high"), {"match_column": "c"}, "needs numbers"),
        (EXAM.assign(q1=RNG.random(400)), {"items": "q*"}, "more than 101 different"),
        (EXAM.assign(q1=COIN * 500), {"items": "q*"}, "more than 127 steps"),
        (make_exam(top=2), {"match": "weighted"}, "--item-weights"),
    ],
)
def test_refusals(exam, options, message):
    with pytest.raises(DataError, match=message):
        screen(exam, **options)


def test_an_advised_number_keeps_all_its_digits():
    exam = EXAM.assign(q3=EXAM.q3.mask(EXAM.index == 5, 27.418273645012345))
    code = advised(refusal(exam), "--na")
    assert_same(table(exam, na=code), table(EXAM.assign(q3=EXAM.q3.mask(EXAM.index == 5))))
