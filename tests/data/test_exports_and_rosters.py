"""The exports of platforms and scanners, their marks, and the rosters that hold the groups."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import (
    SAMPLES,
    assert_same_deltas,
    assert_same_tests,
    cli,
    make_exam,
    refusal,
    saved,
    screen,
    table,
    with_gaps,
)

EXAM = with_gaps(make_exam((200, 160), 8, shifts=[1]), R=0.02, F=0.04)
SCORES = [EXAM[name] for name in EXAM.columns[1:]]
MAILS = [f"pupil{at}@example.org" for at in EXAM.index]
NUMBERED = list(enumerate(SCORES, 1))


def spelt(scores, form="{:g}", blank="", times=1):
    return [blank if np.isnan(one) else form.format(one * times) for one in scores]


def sheet(*columns):
    """Names may repeat, and one text stands for a whole column."""
    cells = [pd.Series(values, EXAM.index, object) for _, values in columns]
    return pd.concat(cells, axis=1).set_axis([name for name, _ in columns], axis=1)


def moodle(words=("Grade", "Q. {} "), comma="."):
    def marks(values):
        return [one.replace(".", comma) for one in values]

    rows = sheet(
        ("Surname", "X"),
        ("Email", MAILS),
        ("State", "Finished"),
        (f"{words[0]}/10{comma}00", marks(spelt(sum(SCORES).fillna(0), "{:.2f}", times=1.25))),
        *(
            (f"{words[1].format(at)}/0{comma}53", marks(spelt(own, "{:.2f}", "-", 10 / 19)))
            for at, own in NUMBERED
        ),
    )
    rows.loc[len(rows)] = ["Overall average", "", "", *marks(["5.17"] + ["0.27"] * 8)]
    return rows


def canvas():
    pairs = (((f"91{at}: Why <b>{at}</b>?", "so"), ("1.0", spelt(own))) for at, own in NUMBERED)
    return sheet(("Email", MAILS), ("attempt", 1), *sum(pairs, ()), ("n correct", 4))


def google_forms():
    triples = (
        ((f"Why {at} ?", "so"), (f"Why {at} ? [Score]", spelt(own, "{:.2f} / 1", "-- / 1")))
        for at, own in NUMBERED
    )
    return sheet(("Timestamp", "2026/01/01"), ("Email", MAILS), *sum(triples, ()))


def qualtrics():
    rows = sheet(
        ("Progress", 100),
        ("Finished", 1),
        ("Email", MAILS),
        *((f"Q{at}", spelt(own)) for at, own in NUMBERED),
    )
    texts = [*rows.columns[:3], *(f"Why {at} ?" for at, _ in NUMBERED)]
    ids = [json.dumps({"ImportId": name}) for name in rows]
    return pd.concat([pd.DataFrame([texts, ids], columns=rows.columns), rows])


def blackboard(shuffled=False):
    order = np.tile(np.arange(8), (len(EXAM), 1))
    order = np.random.default_rng(0).permuted(order, axis=1) if shuffled else order
    scores = np.take_along_axis(np.column_stack(SCORES), order, 1)
    by_hand = EXAM.index % 7 == 0
    columns = [("Email", MAILS)]
    for at in range(8):
        columns += [
            (f"Question ID {at + 1}", f"Question ID {at + 1}"),
            (f"Question {at + 1}", [f"<p>Why {one + 1} ?</p>" for one in order[:, at]]),
            (f"Answer {at + 1}", "so"),
            (f"Possible Points {at + 1}", 1),
            (f"Auto Score {at + 1}", spelt(np.where(by_hand, 0 * scores[:, at], scores[:, at]))),
            (f"Manual Score {at + 1}", spelt(np.where(by_hand, scores[:, at], np.nan))),
        ]
    return sheet(*columns)


def gradescope():
    questions = ((f"{at}: Why {at} ? (2.0 pts)", spelt(own, times=2)) for at, own in NUMBERED)
    return sheet(("Email", MAILS), ("Total Score", 9), ("Max Points", 16), *questions)


def zipgrade(versions="A"):
    version = np.resize(list(versions), len(EXAM))
    fours = (
        (
            (f"Stu{at}", "B"),
            (f"PriKey{at}", version),
            (f"Points{at}", spelt(own)),
            (f"Mark{at}", "C"),
        )
        for at, own in NUMBERED
    )
    return sheet(("Email", MAILS), ("Key Version", version), *sum(fours, ()))


@pytest.fixture
def joined():
    roster = pd.DataFrame({"Email": MAILS, "group": EXAM.group})[::-1]
    return {"roster": saved(roster, "roster.csv"), "id": "Email"}


@pytest.mark.parametrize(
    ("platform", "export", "worded"),
    [
        ("Moodle", moodle, False),
        ("Moodle", lambda: moodle(("Bewertung", "F {} "), ","), False),
        ("Moodle", lambda: moodle(("Оценка", "В. {} "), ","), False),
        ("Canvas", canvas, True),
        ("Google Forms", google_forms, True),
        ("Qualtrics", qualtrics, True),
        ("Blackboard", blackboard, True),
        ("Blackboard", lambda: blackboard(shuffled=True), True),
        ("Gradescope", gradescope, True),
        ("ZipGrade", zipgrade, False),
    ],
)
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_an_export_is_taken_as_it_comes(platform, export, worded, suffix, joined):
    path = f"quiz.{suffix}"
    getattr(export(), "to_csv" if suffix == "csv" else "to_excel")(path, index=False)
    result = screen(path, **joined)
    assert (result.warnings, result.notices) == ([], [])
    assert result.source.inputs[0].read_as.layout == platform
    assert_same_deltas(result.table, table(EXAM))
    assert sorted(result.about.texts.values()) == [f"Why {at} ?" for at, _ in NUMBERED] * worded


def test_versions_with_their_own_keys_are_forms(joined):
    by_form = table(EXAM.assign(form=EXAM.index % 2), form="form")
    assert_same_deltas(table(saved(zipgrade("AB")), **joined), by_form)


@pytest.mark.parametrize("name", ["Q. {} /1.00", "Points{}", "Auto Score {}", "Q{} [Score]"])
def test_a_file_that_only_resembles_an_export_is_read_as_any_other(name):
    result = screen(EXAM.set_axis(["group", *(name.format(at) for at, _ in NUMBERED)], axis=1))
    assert result.source.inputs[0].read_as.layout is None
    assert result.items[0] == name.format(1)
    assert_same_deltas(result.table, table(EXAM))


@given(st.integers(7, 60), st.sampled_from([10, 20, 100]))
def test_marks_are_rounded_multiples_of_a_step(points, total):
    exam = make_exam(top=3, items=6)
    marks = exam.assign(**(exam.iloc[:, 1:] * total / points).round(2))
    result = screen(marks, items="q*")
    assert not result.notices
    assert_same_deltas(result.table, table(exam))


def test_free_partial_credit_is_rounded_and_never_refused():
    exam = make_exam((600, 500), shifts=[0.8], top=100)
    result = screen(exam.assign(**exam.iloc[:, 1:] * 2 / 100))
    assert "rounded to steps of 0.49" in result.notices[0]
    assert result.flagged_items == ["q1"]


def test_ids_match_whatever_their_case_spaces_and_leading_zeros():
    ids = [f"{at:05}" if at % 2 else f"ab {at}" for at in EXAM.index]
    other = [str(at) if at % 2 else f" AB{at}" for at in EXAM.index]
    pd.DataFrame({"No": other, "group": EXAM.group})[5:].to_excel("roster.xlsx", index=False)
    result = screen(EXAM.drop(columns="group").assign(id=ids), roster="roster.xlsx", id="id=No")
    assert result.notices == ["Left out 5 examinees with no match in the roster."]
    assert_same_tests(result.table, table(EXAM[5:]))


def test_an_ambiguous_id_matches_nobody():
    roster = pd.DataFrame({"id": ["07", "007", *MAILS[1:]], "group": ["F", *EXAM.group]})
    exam = EXAM.drop(columns="group").assign(id=["7", *MAILS[1:]])
    assert "1 examinee with no match" in screen(exam, roster=saved(roster), id="id").notices[0]


def test_faults_of_a_roster(joined):
    export, roster = saved(moodle()), pd.read_csv("roster.csv")
    saved(pd.concat([roster, roster[:1]]), "roster.csv")
    assert_same_deltas(table(export, **joined), table(EXAM))
    saved(pd.concat([roster, roster[:1].assign(group="X")]), "roster.csv")
    assert "two different rows, on line 2 and line 362" in refusal(export, **joined)
    saved(roster.assign(Email=roster.index), "roster.csv")
    assert "No ID in 'Email' is in the roster" in refusal(export, **joined)
    saved(roster.rename(columns={"Email": "Mail"}), "roster.csv")
    assert "--id Email=ROSTER_COL" in refusal(export, **joined)


def test_no_id_reaches_any_output(joined):
    outputs = ["--all-items", "all.csv", "--json", "run.json", "--report", "report.html"]
    export = saved(pd.concat([canvas(), canvas()[:9]]))
    run = cli(export, "-g", "group", "--roster", "roster.csv", "--id", "Email", *outputs)
    assert "Canvas" in run.out
    assert "--attempt" in run.err
    assert "pupil" not in run.out + run.err + "".join(
        Path(one).read_text() for one in outputs[1::2]
    )


def test_columns_are_crossed_unless_one_has_that_name():
    exam = EXAM.assign(language=np.where(EXAM.index % 3, "en", "fr"))
    by_hand = EXAM.assign(group=exam.group + "+" + exam.language)
    assert_same_deltas(table(exam, "group+language"), table(by_hand))
    assert_same_deltas(
        table(exam.assign(**{"group+language": exam.group}), "group+language", items="q*"),
        table(EXAM),
    )


def test_an_export_without_its_roster_is_told_of_the_option():
    run = cli(SAMPLES / "quiz-export.csv", "-g", "gender")
    assert run.code == 1
    assert "add --roster FILE --id COL" in run.err
