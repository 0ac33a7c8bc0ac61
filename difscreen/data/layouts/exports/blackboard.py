"""Blackboard's test results by user: `Question 1`, `Answer 1`, `Possible Points 1`, `Auto Score 1`
and `Manual Score 1`, which overrides it."""

import numpy as np

from difscreen.arrays import Integers
from difscreen.data.cell_values import number
from difscreen.data.layouts.exports.export import Export, Question, numbered, plain_text
from difscreen.data.table import Column, Table, merged_column


def recognise(table: Table) -> Export | None:
    automatic, manual = numbered(table, r"auto score (\d+)"), numbered(table, r"manual score (\d+)")
    possible, asked = numbered(table, r"possible points (\d+)"), numbered(table, r"question (\d+)")
    if len(automatic) < 2 or automatic.keys() != possible.keys():
        return None
    # Where questions are drawn at random, a column holds different ones for different examinees.
    parts: dict[tuple[str, int], list[tuple[Integers, Column]]] = {}
    seen: dict[str, Integers] = {}
    for position, marks in automatic.items():
        if not any(map(number, possible[position].values)):
            continue
        if position in manual:
            marks = _overridden(marks, manual[position], table.rows)
        shown = asked.get(position)
        for wording in filter(None, shown.values) if shown else [""]:
            rows = (
                np.flatnonzero(shown.convert(wording.__eq__, np.bool_))
                if shown
                else np.arange(table.rows)
            )
            # Questions may share their wording; then they count in the order in which they came.
            repeat = seen.setdefault(wording, np.zeros(table.rows, np.intp))
            for nth in np.unique(repeat[rows]).tolist():
                own = rows[repeat[rows] == nth]
                parts.setdefault((wording, nth), []).append((own, marks.take(own)))
            repeat[rows] += 1
    questions = [
        Question(f"Q{position}", merged_column(own[0][1], table.rows, own), plain_text(wording))
        for position, ((wording, _), own) in enumerate(parts.items(), 1)
    ]
    return Export(questions) if questions else None


def _overridden(automatic: Column, manual: Column, rows: int) -> Column:
    by_hand = manual.convert(lambda text: number(text) is not None, np.bool_)
    own = ((np.flatnonzero(~by_hand), automatic), (np.flatnonzero(by_hand), manual))
    return merged_column(automatic, rows, [(some, one.take(some)) for some, one in own])
