"""One reading of a file: both commands agree, and a guess that is unsure says so."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from surveys import WORDS, People, proposals, rows_of, scales_of, with_group, with_reversals

import difscreen
from difscreen.advice import fixes_of
from helpers import cli, lines_to_paste, make_exam, pasted, refusal, saved, screen

STYLES = {
    "numbered": lambda scale, item: f"{scale}{item + 1}",
    "worded": lambda scale, item: f"{scale}_{WORDS[item]}",
    "grid": lambda scale, item: f"How is your {scale}? [{WORDS[item]}]",
    "dash": lambda scale, item: f"How is your {scale}? - {WORDS[item]}",
    "suffix": lambda scale, item: f"{WORDS[item]} ({scale})",
}


def survey(seed, style="numbered", size=600):
    """One to three scales of ratings, some reversed, between an ID, an age and tick boxes."""
    people = People(size, seed)
    parts = [pd.DataFrame({"id": range(size), "age": people.rng.integers(18, 80, size)})]
    for scale in ("mood", "sleep", "work")[: people.rng.integers(1, 4)]:
        names = [STYLES[style](scale, item) for item in range(people.rng.integers(4, 9))]
        items = people.items(names, top=4, trait=0.4 * people.ability + people.trait())
        parts.append(with_reversals(items) if people.rng.random() < 0.3 else items)
    return with_group(*parts, people.noise("own___{}"))


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from([60, 200, 900]))
def test_inspect_and_screen_agree(seed, size):
    data = survey(seed, size=size)
    result, sheet = screen(data), proposals(data)
    assert result.items == list(sheet.query("use == 'yes'")["item"])
    said = [fix for text in (*result.warnings, *result.notices) for fix in fixes_of(text)]
    advised = {scale.partition("=")[0] for fix in said for scale in fix.options.get("scale", ())}
    assert advised >= set(sheet.scale) - {""}


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from(list(STYLES)))
def test_neither_the_order_of_rows_nor_the_style_of_headings_matters(seed, style):
    def found(data):
        sheet = proposals(data)
        return sheet.assign(scale=pd.factorize(sheet.scale)[0])[["use", "scale", "reverse"]]

    restyled = survey(seed, style)
    restyled = restyled.sort_values(list(restyled.columns[2:5]))
    pd.testing.assert_frame_equal(found(restyled), found(survey(seed)))


def test_the_sample_is_spread_over_a_long_sorted_file():
    exam = make_exam((12_000, 8_000), items=6).sort_values("q1", ignore_index=True)
    exam.loc[:9_999, "q4":"q6"] = None
    items = exam.filter(like="q")
    assert screen(exam.assign(q7=items.loc[:, "q4":].sum(axis=1))).items == list(items)


def background_among_items():
    people = People(1500)
    mood = people.items("mood{}", top=4) + 1
    mood.loc[::2, "mood1"] = np.maximum(mood.mood1[::2] - 1, 1)  # which is DIF
    wealth = people.trait()
    home = [people.items([f"home{top}"], top=top, trait=wealth) + 1 for top in (1, 2, 5, 7)]
    return with_group(mood, *home)


def test_an_unsure_guess_makes_no_flag_firm_and_clears_nothing():
    data = background_among_items()
    result = screen(data)
    assert set(result.table.doubt[result.table.flagged]) <= {"items", "chance"}
    assert "mood1" in result.flagged_items
    assert (result.firm_items, result.table.cleared.any()) == ([], False)
    assert (len(result.warnings), result.advice) == (1, [])
    named = screen(data, items="mood*")
    assert (named.firm_items, named.warnings, named.table.cleared.sum()) == (["mood1"], [], 7)


def test_the_warning_leads_to_a_sheet_with_the_sets_that_it_names():
    done = cli(saved(background_among_items()), "-g", "group")
    assert "2 sets (mood, home)" in " ".join(done.err.split())
    assert cli(*pasted(lines_to_paste(done.err)[-1])[1:]).code == 0
    sheet = pd.read_csv("items.csv").set_index("item")
    assert list(sheet.scale.dropna().unique()) == ["mood", "home"]
    assert sheet.why.str.startswith("unsure").any()


def weak(people, names, **keywords):
    return people.items(names, slope=0.75, **keywords)


def mixed(people, slope):
    tops = dict(zip(WORDS, (1, 1, 1, 1, 1, 2, 4, 4), strict=True))
    return [people.items([name], top=top, slope=slope) + 1 for name, top in tops.items()]


def unrelated(people, stems="xy", **keywords):
    return [people.items(stem + "{}", top=4, trait=people.trait(), **keywords) for stem in stems]


def a_wider_item(people):
    sleep = people.trait()
    return [
        people.items(WORDS[:4], top=4),
        people.items(WORDS[4:], top=4, trait=sleep),
        people.items(["naps"], top=9, trait=sleep),
    ]


UNSURE = {
    "a few related questions": lambda p: [weak(p, WORDS[:4])],
    "loose questions in several formats": lambda p: mixed(p, 0.75),
    "a third without use": lambda p: [p.items("Q{}"), p.noise([f"Q{n}" for n in range(9, 15)])],
    "an unreliable set": lambda p: [p.items("a{}"), weak(p, "b{}", count=4, trait=p.trait())],
    "a wider item in one of two sets": a_wider_item,
}
SURE = {
    "a weak series": lambda p: [weak(p, "Q{}", count=4)],
    "close ratings in several formats": lambda p: mixed(p, 2),
    "points of their own": lambda p: (
        [p.items([f"Q{top}"], top=top, slope=0.4) for top in (2, 4, 5, 6, 7)]
        + [p.items("Q1{}", 4, top=2, slope=0.4)]
    ),
    "clear scales": unrelated,
}


@pytest.mark.parametrize("kind", [*UNSURE, *SURE])
def test_when_a_guess_is_unsure(kind):
    result = screen(with_group(*(UNSURE | SURE)[kind](People(4000))))
    assert any("no flag is firm" in text for text in result.warnings) == (kind in UNSURE)


@pytest.mark.parametrize("low", [0, 1])
def test_imputed_fractions_count_as_the_nearest_rating(low):
    ratings = make_exam(top=4).set_index("group") + low
    noise = np.random.default_rng(0).uniform(-0.45, 0.45, ratings.shape)
    imputed = ratings + noise * (np.arange(len(ratings)) % 12 == 0)[:, None]
    result = screen(imputed.reset_index())
    pd.testing.assert_frame_equal(result.table, screen(ratings.reset_index()).table)
    assert "look imputed" in result.notices[0]


@pytest.mark.parametrize(("low", "part", "every"), [(1, 0.5, 12), (0, 0.25, 12), (0, 0.4, 3)])
def test_partial_credit_is_not_taken_for_imputed(low, part, every):
    exam = make_exam(top=3)
    marks = exam.filter(like="q").add(low + part * (exam.index % every == 0), axis=0)
    assert screen(exam.assign(**marks)).notices == []


def test_a_covariate_on_another_scale_is_no_item():
    people = People()
    data = with_group(people.noise(["income"], low=1, top=9), people.items(WORDS, top=4) + 1)
    assert screen(data).items == WORDS


def test_a_short_opposite_scale_is_a_scale_and_scattered_items_are_reversed():
    people = People(1000)
    first = people.items(WORDS[:5], top=4)
    second = people.items(
        ["rich", "poor", "rent", "debt"], top=4, trait=people.trait() - people.ability
    )
    (notice,) = screen(with_group(first, second)).notices
    assert [list(fix.options) for fix in fixes_of(notice)] == [["scale"]]
    sheet = proposals(with_group(with_reversals(people.items(WORDS, top=4))))
    assert (set(sheet.scale), list(sheet.reverse).count("yes")) == ({""}, 4)


def test_close_sets_without_names_stay_one_scale_whatever_their_gaps():
    people = People(3000)
    near = 0.7 * people.ability + 0.7 * people.trait()
    for gap in (0, 0.6):
        other = near + gap * np.resize([0, 1], people.size)
        items = people.items(WORDS[:4], top=4), people.items(WORDS[4:], top=4, trait=other)
        assert len(scales_of(proposals(with_group(*items)))) == 1


def test_the_facets_of_a_named_scale_stay_together():
    people = People(1000)
    facet = people.items(["N17", "N18", "N19", "N20"], top=4, trait=people.trait())
    main = people.items("N{}", 16, top=4)
    sheet = proposals(with_group(main, facet, *unrelated(people, "E")))
    assert list(map(len, scales_of(sheet))) == [8, 20]


@pytest.mark.parametrize("words", [("No", "Yes"), ("N", "Y")])
def test_yes_or_no_beside_ratings_needs_no_key(words):
    people = People()
    items = people.items("Q{}", top=4)
    answers = people.noise(["Q9", "Q10", "Q11"]).map(words.__getitem__)
    assert screen(with_group(items, answers)).items == list(items)
    row = proposals(with_group(items, answers)).set_index("item").loc["Q9"]
    assert (row.use, row.recode) == ("no", "{}=0, {}=1".format(*words).lower())


def test_ratings_in_words_are_the_test_if_the_numbers_beside_them_are_none():
    people = People()
    words = people.items(rows_of("How often?", WORDS[:4]), top=2)
    data = with_group(people.noise(WORDS), words.map(["Never", "Often", "Always"].__getitem__))
    assert "hold words" in refusal(data)


def test_skewed_ratings_are_no_option_numbers():
    people = People(2000)
    present = people.items("Q{}", slope=2, trait=people.ability - 1.5)
    assert screen(with_group(present * people.noise("Q{}", 8, 1, 4))).warnings == []


def test_two_matrices_of_the_same_questions_count_once():
    people = People()
    credit = people.items(WORDS, top=2)
    data = with_group(credit.add_prefix("credits."), (credit // 2).add_prefix("solved."))
    assert screen(data).items == [f"solved.{word}" for word in WORDS]


def test_a_penalty_and_a_missing_code_come_in_one_message():
    exam = make_exam()
    exam.loc[:30, "q1"], exam.loc[40, "q2"] = -1, 99
    assert list(map(str, fixes_of(refusal(exam)))) == [
        "--na -1 --na 99",
        "--allow-score -1 --allow-score 99",
        "--na 99 --allow-score -1",
    ]
    assert str(fixes_of(refusal(exam, na=99))[1]) == "--allow-score -1"


def sheet_for(names, **columns):
    return pd.DataFrame({"item": names, "use": "yes", **columns})


def test_names_that_a_spreadsheet_has_changed():
    exam = make_exam().rename(columns=lambda name: name.replace("q", "00"))
    assert screen(exam, item_info=sheet_for(range(1, 11))).items == list(exam)[1:]
    exam = make_exam().rename(columns=lambda name: name.replace("q", "1."))
    numbers = [float(name) for name in exam.columns[1:]]
    assert "Left out 1.10" in screen(exam, item_info=sheet_for(numbers)).warnings[0]
    assert "1.1, 1.10 for one" in refusal(exam, item_info=sheet_for(numbers, text=range(10)))


def test_the_sheet_of_a_bank_draws_a_warning_only_for_a_slip():
    exam = make_exam().replace({0: "no", 1: "yes"})
    names = [f"q{number}" for number in range(1, 40)]
    assert not screen(exam, item_info=sheet_for(names, recode="no=0, maybe=1, yes=2")).warnings
    slip = pd.DataFrame({"item": ["qq1", *names[1:10]], "bundle": "a"})
    assert "'qq1'" in screen(make_exam(), item_info=slip).warnings[0]


def test_item_info_takes_what_inspect_returns():
    data = survey(3)
    found = difscreen.inspect(data, group="group", output="sheet.csv")
    expected = screen(data, item_info="sheet.csv").table
    for sheet in (found, found.table):
        pd.testing.assert_frame_equal(
            screen(data, item_info=sheet, json="run.json").table, expected
        )


def test_a_tick_box_may_hold_its_own_name():
    exam = make_exam()
    boxes = {name: np.where(exam[f"q{n}"], name, f"not {name}") for n, name in enumerate(WORDS, 1)}
    assert (
        screen(pd.DataFrame(boxes).join(exam[["group", "q9", "q10"]]), items="q*").source.rows
        == 400
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "file",
    [
        "tenseness.RData",
        "ess4.gb.rda",
        "pisa.be.2003.rda",
        "df_adults.rda",
        "efc.RData",
        "df_pisa18.rda",
    ],
)
def test_a_real_survey_is_right_or_unsure(shared, file):
    folder = shared / "data" / "surveys"
    truth = json.loads((folder / "truth.json").read_text())[file]
    if "scales" in truth:
        found = difscreen.inspect(folder / file)
        assert (scales_of(found.table), found.warnings) == (
            sorted(map(sorted, truth["scales"])),
            [],
        )
    else:
        result = screen(folder / file, truth["group"])
        assert (result.firm_items, result.table.cleared.any()) == ([], False)


@pytest.mark.parametrize("penalty", [-1, -0.25])
def test_negative_marking_is_a_sound_exam(penalty):
    exam = make_exam((700, 500), shifts=[1.2])
    result = screen(exam.replace(0, penalty), allow_score=penalty)
    assert (result.firm_items, result.warnings) == (["q1"], [])
