"""One small exam, as each platform would export it."""

import json

import numpy as np
import pandas as pd

from helpers import make_exam, with_gaps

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


def by_fields(*fields, worded=True):
    """A field is a pattern for its names, with what it holds or None for the score."""
    return sheet(
        ("Email", MAILS),
        *(
            (name.format(f"Why {at} ?" if worded else at), spelt(own) if held is None else held)
            for at, own in NUMBERED
            for name, held in fields
        ),
    )


def microsoft_forms(points="Points", feedback="Feedback"):
    return by_fields(("{}", "so"), (points + " - {}", None), (feedback + " - {}", ""))


def new_quizzes():
    return by_fields(
        ("ItemType", "choice"), ("{}", "so"), ("EarnedPoints", None), ("Status", "Graded")
    )


def legacy_qualtrics():
    rows = sheet(
        ("V1", "R_1"),
        ("V2", 0),
        ("Email", MAILS),
        *((f"Q{at}", spelt(own)) for at, own in NUMBERED),
    )
    texts = ["ResponseID", "Status", "Email", *(f"Why {at} ?" for at, _ in NUMBERED)]
    return pd.concat([pd.DataFrame([texts], columns=rows.columns), rows])
