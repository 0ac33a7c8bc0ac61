"""Blackboard's test results by user: `Question 1`, `Answer 1`, `Possible Points 1`, `Auto Score 1`
and `Manual Score 1`, which overrides it."""

import numpy as np

from difscreen.arrays import Integers
from difscreen.data.cell_values import number
from difscreen.data.layouts.exports.export import Export, Question, numbered, plain_text
from difscreen.data.table import Column, Table, merged_column
from difscreen.errors import listed, quoted


def recognise(table: Table) -> Export | None:
    automatic, manual = numbered(table, r"auto score (\d+)"), numbered(table, r"manual score (\d+)")
    possible, asked = numbered(table, r"possible points (\d+)"), numbered(table, r"question (\d+)")
    if len(automatic) < 2 or automatic.keys() != possible.keys():
        return None
    # Where questions are drawn at random, a column holds different ones for different examinees.
    parts: dict[str, list[tuple[Integers, int, Column]]] = {}
    worth = {}
    for turn, (position, marks) in enumerate(automatic.items()):
        if position in manual:
            marks = _overridden(marks, manual[position], table.rows)
        shown = asked.get(position)
        for wording in filter(None, shown.values) if shown else [""]:
            rows = (
                np.flatnonzero(shown.convert(wording.__eq__, np.bool_))
                if shown
                else np.arange(table.rows)
            )
            if points := number(possible[position].at(rows[:1])[0]):
                parts.setdefault(wording, []).append((rows, turn, marks))
                worth[wording, turn] = points

    found, confused = [], []
    for wording, own in parts.items():
        shares = np.bincount(np.concatenate([rows for rows, _, _ in own]))
        if shares.max() == 1:
            found.append((wording, own))
        elif all(len(rows) == np.count_nonzero(shares) for rows, _, _ in own):
            found += [
                (wording, [one]) for one in own
            ]  # each keeps its place, which tells them apart
        else:
            confused.append(f"{shares.max()} times {quoted(plain_text(wording))}")
    questions = [
        Question(
            f"Q{count}",
            merged_column(
                own[0][2],
                table.rows,
                [(rows, marks.in_turn(turn).take(rows)) for rows, turn, marks in own],
            ),
            plain_text(wording),
            worth[wording, own[0][1]],
        )
        for count, (wording, own) in enumerate(sorted(found, key=lambda one: one[1][0][1]), 1)
    ]
    warning = (
        f"Questions in random order share their wording ({listed(confused, 4)}), so the export "
        "does not tell them apart and they were left out; give each a wording of its own."
    )
    sources = {*automatic.values(), *manual.values()}
    columns = [one for one in table.columns if one not in sources]
    return Export(questions, columns, warnings=[warning] * bool(confused)) if questions else None


def _overridden(automatic: Column, manual: Column, rows: int) -> Column:
    by_hand = manual.convert(lambda text: number(text) is not None, np.bool_)
    own = ((np.flatnonzero(~by_hand), automatic), (np.flatnonzero(by_hand), manual))
    return merged_column(automatic, rows, [(some, one.take(some)) for some, one in own])
