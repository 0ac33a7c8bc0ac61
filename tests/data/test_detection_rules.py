"""A case for each rule of detection, which fails if that rule is taken out."""

import numpy as np
import pandas as pd
import pytest
from surveys import WORDS, People, proposals, scales_of, with_group

import difscreen
from difscreen.data.detection import reasons as why
from helpers import as_answers, make_exam, refusal, saved, screen, simulated

ITEM = "holds scores"
# So few examinees leave the choice to the names.
NUMBERED = make_exam((24, 16), items=8)
WORDED = NUMBERED.set_axis(["group", *WORDS], axis=1)
ROW = NUMBERED.index.to_numpy()
COIN = ROW % 2


def reason(exam, columns):
    """Why the last of the added columns is an item or none."""
    return proposals(exam.assign(**columns)).why.iloc[-1]


def series(pattern, values, count=3):
    return {pattern.format(number): np.roll(values, number) for number in range(1, count + 1)}


@pytest.mark.parametrize(
    ("exam", "columns", "expected"),
    [
        (WORDED, {"Unnamed: 0": COIN}, why.NO_NAME),
        (WORDED, {"class_id": COIN}, why.ID),
        (WORDED, {"total": ROW % 5}, why.TOTAL),
        (NUMBERED, {"q9_total": ROW % 5}, ITEM),
        (NUMBERED, {"q9": NUMBERED.loc[:, "q2":"q8"].sum(axis=1)}, why.TOTAL),
        (NUMBERED, {"q9": np.where(ROW < 25, "omit", COIN)}, ITEM),
        (NUMBERED, {"q9": ROW / 20}, ITEM),
        (NUMBERED, {"q9": ROW}, why.MANY_VALUES),
        (NUMBERED, {"q9": 2002 + COIN}, why.OTHER_SCALE),
        (NUMBERED, {"q9_time": ROW % 15}, why.OTHER_SCALE),
        (NUMBERED, {"q9": ROW % 15 + 0.123}, why.OTHER_SCALE),
        (NUMBERED, {"q9": ROW % 15 + 20}, why.OTHER_SCALE),
        (NUMBERED, {"q9": ROW % 33}, why.WIDE_SCALE),
        (WORDED, {"school": COIN}, why.BACKGROUND),
        (WORDED, {"shoes": ROW % 15}, why.OTHER_SCALE),
        (WORDED, {"shoes": 6 + COIN}, why.OTHER_SCALE),
        (WORDED, {"married": 1 + COIN}, why.UNLIKE_SCALE),
        (NUMBERED, series("max{}", 1 + 0 * ROW), why.CONSTANT),
        (NUMBERED, {"married": COIN}, why.BREAKS_PATTERN),
        (NUMBERED, {"has_car": COIN, "has_dog": ROW // 20}, why.BREAKS_PATTERN),
        (NUMBERED, series("What is {} + 2?", ROW // 20), ITEM),
        (NUMBERED, series("a{}", ROW // 20) | {"b1": COIN}, ITEM),
        (NUMBERED, series("a{}", np.resize(["A", "B"], 40)), why.ANSWERS),
        (NUMBERED, dict.fromkeys(WORDS[:5], np.resize(["A", "B"], 40)), why.ANSWERS),
        (NUMBERED, dict.fromkeys(WORDS[:3], np.resize(["low", "high"], 40)), why.WORDS),
        (NUMBERED, {f"a{n}": np.resize([f"{n}st", "x" * n], 40) for n in (2, 3, 4)}, why.WORDS),
    ],
)
def test_the_reason_by_name_and_cells(exam, columns, expected):
    assert reason(exam, columns) == expected


def test_a_test_on_which_nothing_varies_keeps_its_items():
    assert (proposals(NUMBERED.replace(0, 1)).use == "yes").sum() == 8


def test_letters_in_the_series_of_the_items_need_a_key():
    letters = np.resize(["A", "B"], 40)
    assert "unscored answers" in refusal(NUMBERED.assign(q9=letters, q10=letters))


@pytest.mark.parametrize("options", ["ABCD", "1234"])
def test_answers_beside_their_scores_are_no_items(options):
    exam = make_exam()
    raw = as_answers(exam, options * 2 + options[:2], options).drop(columns="group")
    sheet = proposals(exam.join(raw.add_suffix("_raw")))
    assert set(sheet.why[11:]) == {why.SCORED_ELSEWHERE}
    key = saved("".join(f"q{n}_raw,{options[(n - 1) % 4]}\n" for n in range(1, 11)), "key.csv")
    assert set(proposals(exam.join(raw.add_suffix("_raw")), key=key).why[1:11]) == {
        why.SCORES_OF_KEYED
    }


def test_an_allowed_fraction_is_not_taken_for_imputed():
    exam = make_exam(top=4).astype({"q1": float})
    exam.loc[:9, "q1"] = 2.4
    assert screen(exam).notices
    assert not screen(exam, allow_score=2.4).notices


def other(people, names, **keywords):
    """Ratings of a trait of their own."""
    return people.items(names, **{"top": 4, "trait": people.trait()} | keywords)


def items_of(people, count=15):
    return people.items("Q{}", count, top=4)


def interleaved(people):
    scale = other(people, WORDS[:4])
    return [scale[WORDS[:2]], people.noise(["height"], top=4), scale[WORDS[2:4]]]


def in_two_stages(people, top=1):
    routing = people.items("Q{}", 15, top=top)
    is_able = routing.sum(axis=1) > routing.sum(axis=1).median()
    return routing, is_able


def one_stage_more(people):
    routing, is_able = in_two_stages(people)
    return [routing, people.items("B{}", 4, slope=0.3).where(is_able, axis=0)]


def a_grade(people):
    items = people.items(WORDS, top=4, slope=0.5)
    return [items, pd.qcut(items.sum(axis=1), 5, labels=False).rename("grade")]


# The columns, and how many of them are items.
MEMBERSHIP = {
    "a second scale in words": (lambda p: [items_of(p), other(p, WORDS[:4])], 19),
    "not if it is scattered": (lambda p: [items_of(p), *interleaved(p)], 15),
    "not in another format": (lambda p: [items_of(p), other(p, WORDS[:4], top=1)], 15),
    "not in mixed formats": (
        lambda p: [
            items_of(p),
            other(p, WORDS[:4], trait=(t := p.trait())),
            other(p, ["x"], top=8, trait=t),
        ],
        15,
    ),
    "a weak series that only some were given": (one_stage_more, 19),
    "a weak essay in the series": (lambda p: [p.items("Q{}"), p.noise(["Q9"], top=6)], 9),
    "a rare symptom": (
        lambda p: [p.items(WORDS, top=4), p.items(["rare"], top=3, slope=0.45)],
        9,
    ),
    "a related covariate": (lambda p: [p.items(WORDS, top=4), p.items(["x"], top=9, slope=0.2)], 8),
    "a grade made from the total": (a_grade, 8),
    "a wider column among the items": (
        lambda p: [p.items("Q{}"), p.items(["skill"], top=2, slope=0.9), p.items("R{}")],
        16,
    ),
    "an item before the series": (lambda p: [p.items(["first"]), p.items("Q{}")], 8),
    "an item after the series": (lambda p: [p.items("Q{}"), p.items(["last"], slope=1.6)], 9),
    "an item before the words": (lambda p: [p.items(["age", *WORDS])], 9),
    "a field with a weak member": (
        lambda p: [
            p.items([f"Q{n}_{part}" for n in range(1, 6) for part in ("score", "method")]),
            p.items(["Q6_score"]),
            p.noise(["Q6_method"]),
        ],
        12,
    ),
    "tick boxes": (lambda p: [items_of(p), p.noise("own{}", top=4)], 15),
    "one of three boxes": (lambda p: [items_of(p), p.one_of("job{}", 3)], 15),
}


@pytest.mark.parametrize("kind", MEMBERSHIP)
def test_which_columns_are_items(kind):
    make, count = MEMBERSHIP[kind]
    assert (proposals(with_group(*make(People(3000)))).use == "yes").sum() == count


def test_what_an_option_speaks_of_is_not_left_out():
    people = People()
    data = with_group(items_of(people), people.noise("new{}"))
    assert (proposals(data, pretest="new*").use == "yes").sum() == 20


def near(people, r):
    return r * people.ability + np.sqrt(1 - r**2) * people.trait()


def with_gap(trait, gap):
    return trait + gap * np.resize([0, 1], len(trait))


def beside_a_scale(people, *parts):
    return [*parts, other(people, ["up", "down", "left", "right"])]


def a_close_call(people):
    second = people.trait()
    between = people.items(["both"], top=4, trait=0.65 * people.ability + 0.72 * second)
    first = people.items(WORDS, top=4)
    return [first[WORDS[:4]], between, first[WORDS[4:]], other(people, list("wxyz"), trait=second)]


def in_booklets(people):
    given = np.arange(12) // 4 == np.c_[np.arange(people.size) % 3]
    names = [*WORDS, *"wxyz"]
    return [other(people, ["up", "down", "left", "right"]), people.items(names).mask(given)]


def with_omissions(people):
    parts = people.items(WORDS[:4], top=4), other(people, WORDS[4:])
    return [part.mask(people.rng.random(part.shape) < 0.2) for part in parts]


# The columns, and the lengths of the scales that are proposed.
SETS = {
    "related series": (lambda p: [p.items("a{}"), p.items("b{}", trait=near(p, 0.6))], [16]),
    "unrelated series": (lambda p: [p.items("a{}"), p.items("b{}", trait=p.trait())], [8, 8]),
    "series of one ability": (lambda p: [p.items("a{}"), p.items("b{}")], [16]),
    "a passage": (
        lambda p: beside_a_scale(
            p, p.items(WORDS, top=4), other(p, list("xyz"), trait=near(p, 0.6))
        ),
        [4, 11],
    ),
    "close components": (
        lambda p: beside_a_scale(
            p, p.items(WORDS, top=9), other(p, list("stuvwxyz"), top=9, trait=near(p, 0.83))
        ),
        [4, 16],
    ),
    "blocks of one trait": (
        lambda p: [p.items("Q1_{}", top=4), p.items("Q2_{}", top=4), other(p, "Q3_{}")],
        [8, 16],
    ),
    "blocks with their own gaps": (
        lambda p: [p.items("Q1_{}", top=4), other(p, "Q2_{}", trait=with_gap(p.ability, 0.6))],
        [8, 8],
    ),
    "the tasks of an exam": (
        lambda p: [p.items(f"Q{task}_{{}}", 4, trait=near(p, 0.85)) for task in (1, 2, 3)],
        [12],
    ),
    "two tests in one series": (
        lambda p: [
            p.items("Q{}"),
            p.items("Q1{}", trait=p.trait()),
            p.items("R{}", trait=p.trait()),
        ],
        [8, 8, 8],
    ),
    "a close call": (a_close_call, [4, 9]),
    "booklets": (in_booklets, [4, 12]),
    "omissions": (with_omissions, [4, 4]),
    "scattered reversals": (
        lambda p: [
            pd.concat(
                [p.items(WORDS[:4], top=4), other(p, WORDS[4:], trait=-near(p, 0.6))], axis=1
            )[[WORDS[n // 2 + n % 2 * 4] for n in range(8)]]
        ],
        [8],
    ),
}


@pytest.mark.parametrize("kind", SETS)
def test_which_sets_are_proposed(kind):
    make, lengths = SETS[kind]
    assert sorted(map(len, scales_of(proposals(with_group(*make(People(3000))))))) == lengths


def test_a_gap_between_the_groups_does_not_relate_two_scales():
    people = People(2000)
    scales = [other(people, stem + "{}", trait=with_gap(people.trait(), 2.5)) for stem in "ab"]
    assert list(screen(with_group(*scales)).reliabilities) == ["a", "b"]


def test_a_named_series_that_is_no_scale_makes_no_set():
    people = People(2000)
    data = with_group(people.items("Q{}"), people.noise("own{}"))
    assert len(scales_of(proposals(data, items="Q*,own*"))) == 1


def test_a_multistage_test_is_sound():
    people = People(3000)
    routing = people.items("Q{}", 12)
    level = pd.qcut(routing.sum(axis=1).rank(method="first"), 4, labels=False)
    stages = [people.items("abcd"[n] + "{}").where(level == n, axis=0) for n in range(4)]
    found = difscreen.inspect(with_group(routing, *stages))
    assert (found.warnings, set(found.table.scale), len(found.items)) == ([], {""}, 44)


@pytest.mark.parametrize(("items", "length"), [(40, 6), (40, 15)])
def test_an_adaptive_test_is_sound(items, length):
    design = f"-g R:1500 -g F:1500 --items {items} --adaptive {length}"
    found = difscreen.inspect(simulated(design), group="group")
    assert (found.warnings, set(found.table.scale), set(found.table.reverse)) == ([], {""}, {""})


def test_many_short_scales_are_sure_although_their_total_is_unreliable():
    people = People(3000)
    scales = [other(people, f"{stem}{{}}", count=3, slope=0.6) for stem in "abcdefgh"]
    assert difscreen.inspect(with_group(*scales)).warnings == []


def test_named_items_that_go_with_nothing_look_like_option_numbers():
    data = with_group(People().noise("Q{}", 8, 1, 4))
    assert "option numbers" in screen(data, items="Q*").warnings[0]


def test_option_numbers_are_found_beside_partial_credit():
    people = People(2000)
    scored = people.items("q{}", 4).assign(group=0)
    numbers = as_answers(scored, "2323", "1234").drop(columns="group").astype(int)
    data = with_group(numbers, people.items("q1{}", top=3))
    assert "q1, q2, q3, q4 cohere poorly" in screen(data, items="q*").warnings[0]
