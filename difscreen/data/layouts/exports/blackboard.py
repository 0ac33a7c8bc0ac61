"""Blackboard's test results by user.

Each position in the test has the columns `Question 1`, `Answer 1`, `Possible Points 1`,
`Auto Score 1` and `Manual Score 1`. Where questions are shuffled or drawn at random, a position
holds different questions for different examinees, so they are gathered by their wording.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Integers
from difscreen.data.cell_values import is_number, number
from difscreen.data.column import Column, merged_column
from difscreen.data.layouts.exports.export import Export, Question, numbered_columns, plain_text
from difscreen.data.layouts.split_marks import joined_marks
from difscreen.data.table import Table
from difscreen.errors import listed, quoted

_WORDINGS_SHOWN = 4  # so that the warning stays short


class _Showing(NamedTuple):
    """One wording at one position in the test."""

    wording: str
    turn: int  # the position, from 0
    rows: Integers  # the examinees who met the wording there
    source: Column  # the automatic scores at that position
    marks: Column  # the same, where no manual score overrides them
    worth: float


def recognise(table: Table) -> Export | None:
    """Know the export by its numbered columns of automatic scores and of points possible."""
    automatic = numbered_columns(table, r"auto score (\d+)")
    manual = numbered_columns(table, r"manual score (\d+)")
    possible = numbered_columns(table, r"possible points (\d+)")
    wordings = numbered_columns(table, r"question (\d+)")
    if len(automatic) < 2 or automatic.keys() != possible.keys():
        return None

    showings_of: dict[str, list[_Showing]] = {}
    for turn, (position, source) in enumerate(automatic.items()):
        marks = (
            joined_marks([source, manual[position]], is_number) if position in manual else source
        )
        for wording, rows in _rows_by_wording(wordings.get(position), table.rows).items():
            if worth := number(possible[position].at(rows[:1])[0]):
                showing = _Showing(wording, turn, rows, source, marks, worth)
                showings_of.setdefault(wording, []).append(showing)

    questions, warnings = _questions(showings_of, table.rows)
    return Export("Blackboard", questions, warnings=warnings) if questions else None


def _rows_by_wording(wordings: Column | None, rows: int) -> dict[str, Integers]:
    """Who met each wording at one position. Without wordings, all are taken to have met one."""
    if wordings is None:
        return {"": np.arange(rows)}
    return {
        wording: np.flatnonzero(wordings.where(wording.__eq__))
        for wording in dict.fromkeys(wordings.at(range(rows)))
        if wording
    }


def _questions(
    showings_of: Mapping[str, list[_Showing]], rows: int
) -> tuple[list[Question], list[str]]:
    """The questions by their first position, and a warning if some cannot be told apart."""
    showings_by_question = []
    ambiguous = []
    for wording, showings in showings_of.items():
        times_met = np.bincount(np.concatenate([showing.rows for showing in showings]))
        examinees = np.count_nonzero(times_met)
        if times_met.max() == 1:
            # Nobody met the wording twice, so it is one question wherever it stood.
            showings_by_question.append(showings)
        elif all(len(showing.rows) == examinees for showing in showings):
            # Several questions share the wording, and their fixed positions tell them apart.
            showings_by_question += [[showing] for showing in showings]
        else:
            ambiguous.append(f"{times_met.max()} times {quoted(plain_text(wording))}")

    showings_by_question.sort(key=lambda showings: showings[0].turn)
    questions = [
        _question(f"Q{count}", showings, rows)
        for count, showings in enumerate(showings_by_question, 1)
    ]
    warnings = []
    if ambiguous:
        examples = listed(ambiguous, _WORDINGS_SHOWN)
        warnings.append(
            f"Questions in random order share their wording ({examples}), so the export does not "
            "tell them apart and they were left out; give each a wording of its own."
        )
    return questions, warnings


def _question(name: str, showings: Sequence[_Showing], rows: int) -> Question:
    """Gather one question's marks from the positions at which it was shown."""
    parts = [
        (showing.rows, showing.marks.in_turn(showing.turn).take(showing.rows))
        for showing in showings
    ]
    first = showings[0]
    marks = merged_column(first.marks, rows, parts)
    return Question(name, first.source, plain_text(first.wording), first.worth, marks=marks)
