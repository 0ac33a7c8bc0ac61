"""The data outrank the names: series that are no part of the test, and items with odd names."""

import numpy as np
import pandas as pd
import pytest
from surveys import WORDS, People, rows_of, with_reversals

from difscreen.advice import fixes_of


def names_of(*parts):
    return [name for part in parts for name in part]


STRAYS = {
    "one job each": lambda p: (p.items("mood_{}", top=4), p.one_of("job___{}", 6)),
    "one of three": lambda p: (p.items("mood_{}", top=4), p.one_of("job___{}", 3)),
    "numbered alike": lambda p: (p.items("Q6_{}", top=4), p.noise("Q5_{}")),
    "more boxes than items": lambda p: (p.items(WORDS, top=4) + 1, p.noise("own___{}", 12)),
    "worded boxes": lambda p: (
        p.items(rows_of("How do you feel?"), top=4),
        p.noise(rows_of("Which do you have at home?", ["car", "desk", "dog", "piano"])),
    ),
    "confidence": lambda p: (p.items("q{}_correct"), p.noise("q{}_conf", 8, 1, 5)),
    "marks for review": lambda p: (p.items("Q{}"), p.noise("Q{} mark for review", 8)),
    "beside a score": lambda p: (p.items("Q{} score"), p.noise("Q{} mark for review", 8)),
    "background": lambda p: (p.items("Q{}", 15), p.noise("bg{}", 4, 1, 4)),
    "yes or no among ratings": lambda p: (p.items(WORDS, top=4), p.noise(["Do you smoke?"])),
}


@pytest.mark.parametrize("kind", STRAYS)
def test_a_series_that_is_no_part_of_the_test_is_left_out_until_it_is_named(kind):
    people = People()
    items, strays = STRAYS[kind](people)
    result = people.screened(strays, items)
    assert result.items == list(items)
    (fix,) = fixes_of(result.source.warnings[0])
    assert people.screened(strays, items, **fix.options).items == names_of(strays, items)


def test_tick_boxes_that_hold_one_or_a_blank_are_left_out():
    people = People()
    items, boxes = people.items("Q6_{}", top=4), people.noise("Q5_{}").replace(0, np.nan)
    assert people.screened(boxes, items).items == list(items)


def test_the_names_decide_in_a_small_sample():
    people = People(44)
    items, boxes = people.items("mood_{}", top=4), people.noise("job___{}")
    assert people.screened(items, boxes).items == names_of(items, boxes)


def test_a_series_that_an_option_speaks_of_stays():
    people = People()
    items, new = people.items("Q{}"), people.noise("new{}")
    assert people.screened(items, new, pretest="new*").items == names_of(items, new)


def in_booklets(people):
    booklet = pd.Series(people.rng.integers(4, size=people.size))
    return [
        people.items(letter + "{}", 5).where(booklet.isin([block, (block + 1) % 4]), axis=0)
        for block, letter in enumerate("ABCD")
    ]


def in_two_stages(people):
    routing = people.items("Q{}", 15)
    is_able = routing.sum(axis=1) > routing.sum(axis=1).median()
    easy, hard = people.items("easy{}"), people.items("hard{}")
    return [routing, easy.mask(is_able, axis=0), hard.where(is_able, axis=0)]


def with_gaps(people, part, share):
    return part.mask(people.rng.random(part.shape) < share)


SOUND = {
    "a weak item": lambda p: [p.items("Q{}"), p.items("B{}", 4).assign(B2=p.noise(["B2"]).B2)],
    "several weak items": lambda p: [p.items("Q{}"), p.noise(["Q9", "Q10", "Q11"]), p.items("B{}")],
    "a weak section": lambda p: [p.items("Q{}", 15), p.items("B{}", 4, slope=0.5)],
    "reverse wording": lambda p: [with_reversals(p.items("x{}", top=4)), p.items("y{}", top=4)],
    "unrelated scales": lambda p: [
        p.items("mood{}", top=4),
        *(
            with_reversals(p.items(stem + "{}", 4, top=4, slope=0.8, trait=p.trait()))
            for stem in "xyz"
        ),
    ],
    "unrelated grids": lambda p: [
        p.items(rows_of(question, WORDS[:4]), top=4, trait=p.trait())
        for question in ("At home?", "At work?", "On the bus?", "In bed?")
    ],
    "omissions": lambda p: [with_gaps(p, p.items(stem + "{}"), 0.3) for stem in "AB"],
    "pretest items": lambda p: [p.items("Q{}"), with_gaps(p, p.items("P{}", slope=0.6), 0.7)],
    "booklets": in_booklets,
    "two stages": in_two_stages,
}


@pytest.mark.parametrize("size", [60, 200, 2000])
@pytest.mark.parametrize("kind", SOUND)
def test_a_sound_test_keeps_its_items(kind, size):
    people = People(size)
    parts = SOUND[kind](people)
    result = people.screened(*parts)
    assert result.items == names_of(*parts)
    assert not any("one test" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "names",
    [
        ["age", *WORDS],
        [*WORDS[:4], "year", "sum", "index", *WORDS[4:]],
        ["Q1", "Q2", "age", "Q4", "Q5", "Q6", "Q7", "Q8"],
    ],
    ids=["first", "among words", "in a series"],
)
def test_an_item_is_not_left_out_for_its_name(names):
    people = People()
    assert people.screened(people.items(names)).items == names


def test_covariates_stay_out_although_they_go_with_ability():
    people = People()
    items = people.items("Q{}", 15)
    before, after = people.items(["gymnasium"]), people.items(["ell"])
    passed = (items.sum(axis=1) > 7).astype(int).rename("passed")
    assert people.screened(before, items, after).items == list(items)
    assert people.screened(items, passed).items == list(items)


@pytest.mark.parametrize(
    "names",
    [
        [name for place in ("home", "work") for name in rows_of(f"How do you feel at {place}?")],
        [f"Task {task} {part} score" for task in WORDS[:4] for part in ("style", "content")],
        [f"I {verb} {what}" for verb in ("like", "avoid") for what in ("a dog", "my job", "a bus")],
        [*WORDS, "I feel safe at home", "I feel safe in bed", "I cry at home", "I cry in bed"],
    ],
    ids=["grids", "several scores", "parallel wording", "two pairs"],
)
@pytest.mark.parametrize("size", [50, 600])
def test_names_alone_make_no_export(names, size):
    people = People(size)
    result = people.screened(people.items(names, top=3))
    assert (result.items, result.source.inputs[0].read_as.layout) == (names, None)


def test_several_scores_of_a_task_are_items_beside_its_comments():
    people = People()
    tasks = [f"Task on being {word}" for word in WORDS[:4]]
    scores = people.items([f"{task} {part} score" for task in tasks for part in ("style", "form")])
    comments = pd.DataFrame({f"{task} comment": ["fine", "too short"] * 300 for task in tasks})
    assert people.screened(scores, comments).items == list(scores)


def test_a_field_of_an_export_is_brought_in_if_it_behaves_like_the_scores():
    people = People()
    names = [f"Q{number}_{part}" for number in range(1, 7) for part in ("score", "method")]
    assert people.screened(people.items(names)).items == names


@pytest.mark.parametrize(
    "make",
    [
        lambda p: p.noise(WORDS),
        lambda p: p.noise(WORDS, low=1, top=4),
        lambda p: p.one_of("job___{}", 5),
        lambda p: p.noise(WORDS[:2]).assign(
            low=(p.ability < -1) * 1, fair=(p.ability > -0.5) * 1, high=(p.ability > 1) * 1
        ),
    ],
    ids=["coins", "categories", "one job each", "levels of one score"],
)
def test_columns_that_are_no_test_draw_a_call_for_items_and_none_for_reversing(make):
    people = People()
    warnings = people.screened(make(people)).warnings
    assert "do not look like one test" in warnings[0]
    advised = [name for text in warnings for fix in fixes_of(text) for name in fix.options]
    assert advised[0] == "items"
    assert "reverse" not in advised
