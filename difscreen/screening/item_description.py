"""The columns of one comparison that no test makes: who, how many, and the notes."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Integers, Texts
from difscreen.screening.findings import Findings
from difscreen.screening.matched import MatchedGroups
from difscreen.screening.methods.table_tests import BD_IGNORES_CLUSTERS, CROSSING_ONLY
from difscreen.stats.common import ratio

LOW_POWER_SIZE = 200  # the smallest group that ETS screens for DIF when it assembles a test


class NotePart(NamedTuple):
    """One part of an item's `note`."""

    text: str
    routine: bool = False  # it holds for the whole design, so a short view may leave it out


def describe(pair: MatchedGroups) -> Findings:
    """The names, head counts and mean scores, and what is known of the items before any test."""
    responses, grouping, n_items = pair.responses, pair.grouping, pair.exam.n_items
    labels = {
        "group_by": grouping.name,
        "reference": grouping.reference,
        "focal": grouping.labels[pair.focal],
        "scale": responses.scale,
    }
    columns: Findings = {"item": np.array(responses.items, object)}
    columns |= {name: np.full(n_items, label, object) for name, label in labels.items()}

    sizes, means = np.zeros((n_items, 2), np.int64), np.zeros((n_items, 2))
    for tables in pair.tables():
        totals = tables.counts.sum(1)  # [item, group, category]
        sizes[tables.items] = np.round(totals.sum(-1))
        means[tables.items] = ratio((totals * tables.values[:, None, :]).sum(-1), totals.sum(-1))
    if pair.sample.weights is not None:  # the tables then hold effective sizes
        sizes[:] = pair.sample.head_counts
    columns["n_ref"], columns["n_focal"] = sizes.T
    columns["mean_ref"], columns["mean_focal"] = means.T
    columns["in_anchor"] = pair.anchor & (pair.sample.examinees.criterion is None)
    if responses.item_weights is not None:
        columns["item_weight"] = responses.item_weights

    omissions = grouping.omissions(responses).merged(grouping.sides(pair.focal))
    columns["missing_ref"], columns["missing_focal"] = ratio(omissions.missing, omissions.offered).T
    about = responses.about
    columns["item_rest_r"] = np.full(n_items, np.nan) if about.rest_r is None else about.rest_r
    columns["bundle"] = np.array(about.bundles or [""] * n_items, object)
    columns["pretest"] = ~responses.scored
    return columns


def notes_by_item(
    pair: MatchedGroups, by_test: Mapping[str, Sequence[Findings]], smaller_size: Integers
) -> list[list[NotePart]]:
    """Why a value of each item is blank or doubtful.

    `by_test` has each test's findings for the pair, and then for all groups if it has those.
    `smaller_size[item]` is the head count of the smaller group.
    """
    by_item = []
    for item, mh_note in enumerate(pair.mh["note"]):
        notes = [NotePart(mh_note)] if mh_note else []
        if pair.mh["ets_class"][item]:  # otherwise that note says it all
            notes += _notes_of_other_tests(by_test, item)
            if smaller_size[item] < LOW_POWER_SIZE:
                text = f"low power: a group has fewer than {LOW_POWER_SIZE} examinees"
                notes.append(NotePart(text, routine=True))
            if pair.options.match == "rest":
                text = "rest score: biased if the groups differ in ability"
                notes.append(NotePart(text, routine=True))
        by_item.append(notes)
    return by_item


def note_column(notes: Sequence[Sequence[NotePart]]) -> Texts:
    """Join each item's notes into the column `note`."""
    return np.array(["; ".join(note.text for note in of_item) for of_item in notes], object)


def _notes_of_other_tests(by_test: Mapping[str, Sequence[Findings]], item: int) -> list[NotePart]:
    """Tests that have the same note share it."""
    tests_by_note: dict[str, list[str]] = {}
    for test, parts in by_test.items():
        for note in dict.fromkeys(findings["note"][item] for findings in parts):
            if note and test != "mh":
                tests_by_note.setdefault(note, []).append(test)
    return [
        NotePart(f"{', '.join(tests)}: {note}", note in (CROSSING_ONLY.note, BD_IGNORES_CLUSTERS))
        for note, tests in tests_by_note.items()
    ]
