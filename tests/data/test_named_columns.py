"""What the user names always wins, whatever layout was guessed."""

from functools import cache

import numpy as np
import pandas as pd
import platforms
import pytest
from hypothesis import given
from hypothesis import strategies as st

from difscreen import DataError
from difscreen.advice import fixes_of
from difscreen.data.column import faulty_column
from difscreen.data.column_lists import as_lists, select_columns
from helpers import assert_same_deltas, item_names, make_exam, refusal, saved, screen, table

EXAM = make_exam()
GROUP = platforms.EXAM.group
# Names that detection would leave out, or that hold the characters of a list.
ODD_NAMES = ["id", "total", "age", "Bonus", "So, then: why?", "a*b [c]", "x=1", "Time, in all"]
LAYOUTS = {
    "plain": lambda: platforms.by_fields(("item{}", None), worded=False),
    "fields": lambda: platforms.by_fields(("a{}_score", None), ("a{}_max", 1), worded=False),
    "Moodle": platforms.moodle,
    "Canvas": platforms.canvas,
    "Google Forms": platforms.google_forms,
    "Microsoft Forms": platforms.microsoft_forms,
    "Blackboard": platforms.blackboard,
    "Gradescope": platforms.gradescope,
    "ZipGrade": platforms.zipgrade,
}
# The heading of each layout's column of scores, by the question's number. Canvas's are all alike.
HEADINGS = {
    "plain": "item{}",
    "fields": "a{}_score",
    "Google Forms": "Why {} ? [Score]",
    "Microsoft Forms": "Points - Why {} ?",
    "Blackboard": "Auto Score {}",
    "Gradescope": "{0}: Why {0} ? (2.0 pts)",
    "ZipGrade": "Points{}",
}


@cache
def export(layout):
    """The layout with the groups, and a further item under each of the odd names."""
    further = make_exam((200, 160), len(ODD_NAMES), seed=1).iloc[:, 1:].set_axis(ODD_NAMES, axis=1)
    rows = LAYOUTS[layout]()[: len(GROUP)]
    return pd.concat([rows, further, GROUP], axis=1).to_csv(index=False)


def naming(way, names):
    if way == "one list":
        return {"items": ",".join(names)}
    if way == "scale":
        return {"scale": {"mine": names}}
    if way == "sheet":
        return {"item_info": saved(pd.DataFrame({"item": names, "use": "yes"}), "info.csv")}
    return {"items": names}


@given(
    layout=st.sampled_from(list(LAYOUTS)),
    way=st.sampled_from(["items", "one list", "scale", "sheet"]),
    odd=st.lists(st.sampled_from(ODD_NAMES), min_size=2, unique=True),
    questions=st.sets(st.integers(1, 8)),
)
def test_every_column_is_reached_by_its_own_heading(layout, way, odd, questions):
    headings = [HEADINGS[layout].format(number) for number in questions if layout in HEADINGS]
    names = [*odd, *headings]
    assert sorted(screen(saved(export(layout)), **naming(way, names)).items) == sorted(names)


@pytest.mark.parametrize("way", ["items", "scale", "sheet"])
def test_short_names_and_headings_may_be_mixed(way):
    names = ["Q1", "Why 2 ? [Score]", "Bonus"]
    assert screen(saved(export("Google Forms")), **naming(way, names)).items == [
        "Bonus",
        "Q1",
        "Q2",
    ]


@pytest.mark.parametrize(
    ("items", "count"),
    [
        ("*", 8),
        ("Q*", 8),
        ("Q2:Q5", 4),
        ("Why*", 8),
        ("* [Score]", 8),
        ("Why 2 ? [Score]:Why 5 ? [Score]", 4),
        ("Why 8 ? [Score]:age", 4),
    ],
)
def test_a_pattern_over_the_questions_passes_over_their_answers(items, count):
    assert len(screen(saved(export("Google Forms")), items=items).items) == count


def test_the_scale_of_item_info_reaches_a_column_that_the_export_set_aside():
    names = ["Q1", "Q2", "Bonus", "age"]
    info = saved(pd.DataFrame({"item": names, "scale": "mine"}), "info.csv")
    assert sorted(screen(saved(export("ZipGrade")), item_info=info).items) == sorted(names)


def test_a_scale_catches_no_total_in_passing():
    exam = EXAM.assign(q_total=EXAM[item_names(EXAM)].sum(axis=1))
    codebook = saved(pd.DataFrame({"item": exam.columns[1:], "scale": "all"}), "info.csv")
    assert screen(exam, scale="all=q*").items == item_names(EXAM)
    assert screen(exam, item_info=codebook).items == item_names(EXAM)
    assert "q_total" in screen(exam, scale="all=q1:q10,q_total").items


def test_an_essay_may_stand_beside_answer_strings():
    packed = EXAM[["group"]].assign(
        essay=EXAM.q10, marks=EXAM.iloc[:, 1:10].astype(str).sum(axis=1)
    )
    assert_same_deltas(table(packed, responses="marks", items="Q*,essay"), table(EXAM))


@given(st.data())
def test_advised_lists_choose_their_columns_whatever_the_names(data):
    names = [
        f"{start}{end}" for start in ("Well, I", "Q", "It's: a") for end in (" 1", ", 2", " 3")
    ]
    chosen = sorted(data.draw(st.sets(st.sampled_from(range(len(names))), min_size=1)))
    lists = as_lists([names[position] for position in chosen], names)
    columns = [faulty_column(name, 0, "") for name in names]
    for values in (lists, [",".join(lists)]):
        assert select_columns(values, columns, "").columns == [columns[at] for at in chosen]


def in_words(words, exam=None):
    exam = make_exam(top=len(words) - 1) if exam is None else exam
    return exam, exam.replace(dict(enumerate(words)))


@pytest.mark.parametrize("options", [{}, {"items": "q1:q10"}, {"scale": "all=q1:q10,q2"}])
@pytest.mark.parametrize(
    ("words", "rules"),
    [
        (["Never", "Rarely", "Often", "Always"], "never=1, rarely=2, often=3, always=4"),
        (["Disagree", "Agree", "Strongly agree"], "disagree=1, agree=2, strongly agree=3"),
        (["1 - Cold", "2 - Mild", "3 - Hot"], "1 - cold=1, 2 - mild=2, 3 - hot=3"),
    ],
)
def test_words_are_advised_consecutive_scores(words, rules, options):
    assert rules in refusal(in_words(words)[1], **options)


def test_four_words_beside_five_keep_their_own_scores():
    four = in_words(["Never", "Rarely", "Often", "Always"])[1]
    five = in_words(["Never", "Rarely", "Sometimes", "Often", "Always"])[1]
    message = refusal(four.assign(**five[["q7", "q8", "q9", "q10"]]))
    assert "q1:q6:never=1, rarely=2, often=3, always=4" in message
    assert "q7:q10:never=1, rarely=2, sometimes=3, often=4, always=5" in message


@pytest.mark.parametrize("items", ["q*", "q1:q10", ",".join(item_names(EXAM))])
def test_a_recode_reads_columns_with_very_many_values(items):
    exam = make_exam((900, 800))
    points = np.random.default_rng(0).integers(500, 1000, (len(exam), 10))
    path = saved(exam.assign(**exam[item_names(exam)] * points))
    assert_same_deltas(table(path, recode=f"{items}:1..=1"), table(exam))


def test_an_unknown_name_is_an_error_in_an_export_too():
    with pytest.raises(DataError, match="no column 'Q9'"):
        screen(saved(export("Moodle")), items="Q1:Q9")


def test_different_words_in_one_column_never_share_a_score():
    steps = ["very dissatisfied", "dissatisfied", "somewhat dissatisfied", "neutral"]
    seven = [*steps, "somewhat satisfied", "satisfied", "very satisfied"]
    assert ", ".join(f"{word}={score}" for score, word in enumerate(seven, 1)) in "".join(
        fixes_of(refusal(in_words(seven)[1]))[0].options["recode"]
    )
    assert "frequently=SCORE" in refusal(in_words(["Never", "Often", "Frequently"])[1])
