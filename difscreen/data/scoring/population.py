"""The rows of the input with their groups and forms, and which of them are analysed.

Rows without a group may be footers or notes, so they have no say in what the columns are taken for.
But they are scored with the others, for --scores, if they hold nothing but responses.
"""

from typing import NamedTuple

import numpy as np

from difscreen.arrays import Array, Integers, Mask
from difscreen.data.cell_values import measurements
from difscreen.data.column_lists import crossed_names
from difscreen.data.labels import read_labels
from difscreen.data.layouts.id_scope import paired
from difscreen.data.layouts.instructions import id_names
from difscreen.data.limits import MOST_FORMS, check_counts
from difscreen.data.scoring.examinee_columns import read_groupings
from difscreen.data.source import Journal
from difscreen.data.table import Table
from difscreen.errors import DataError, quoted
from difscreen.examinees import Examinees, Labels
from difscreen.options import Options


class Population(NamedTuple):
    """Some rows of a table. Under --counts, a row comes once for each examinee."""

    table: Table
    position: Integers  # [row]: among the rows of the whole table
    groupings: list[Labels]
    forms: Labels | None
    is_analysed: Mask
    variant: Integers | None = None  # [row]: of the key; None if all share one

    def take(self, chosen: Mask) -> "Population":
        if chosen.all():
            return self
        rows = np.flatnonzero(chosen)
        return Population(
            self.table.at(rows),
            self.position[rows],
            [grouping.take(rows) for grouping in self.groupings],
            self.forms.take(rows) if self.forms else None,
            self.is_analysed[rows],
            None if self.variant is None else self.variant[rows],
        )

    @property
    def form(self) -> Integers | None:
        """`[row]`: a code for each form. Form A of one sitting is not form A of another."""
        forms, sittings = self.forms, self.table.sitting
        if not sittings:
            return forms.codes if forms else None
        return paired(sittings.codes, forms.codes if forms else sittings.codes)

    def on_analysed_forms(self) -> "Population":
        """Return those whose form an analysed examinee has, since only they can be scored."""
        form = self.form
        if form is None or self.is_analysed.all():
            return self
        return self.take(np.isin(form, form[self.is_analysed]))


def read_population(table: Table, options: Options, journal: Journal) -> Population:
    """Read the groups and forms. A row is analysed if it has a form and any group."""
    position = np.arange(table.rows, dtype=np.int32)
    is_analysed = np.ones(table.rows, bool) if table.is_listed is None else table.is_listed
    if options.counts:
        counts = _counts(table, options.counts, is_analysed)
        position = np.repeat(position, np.maximum(counts, 1))
        table, is_analysed = table.at(position), counts[position] > 0

    groupings, forms, has_label = read_groupings(table, options, journal), None, {}
    if groupings:  # `inspect` needs none
        any_grouping = " or ".join(grouping.name for grouping in groupings)
        has_label[any_grouping] = np.any([grouping.codes >= 0 for grouping in groupings], axis=0)
    if table.form:
        column = table.find(table.form, "--form")
        forms = read_labels(column, "--form", MOST_FORMS, (), journal.notices)
        has_label[forms.name] = forms.codes >= 0
    for name, labelled in has_label.items():
        if count := int((is_analysed & ~labelled).sum()):
            journal.dropped[f"no {name}"] = count
        is_analysed = is_analysed & labelled
    if not is_analysed.any():
        raise DataError(f"No examinee is left: each has {' or '.join(journal.dropped)}.")
    return Population(table, position, groupings, forms, is_analysed)


def _counts(table: Table, name: str, is_listed: Mask) -> Integers:
    """`[row]`: the examinees that it stands for. Those whom a roster does not list count 0."""
    column = table.find(name, "--counts")
    counts = np.where(is_listed, measurements(column, "--counts"), 0)
    if (is_wrong := ~((counts >= 0) & (counts % 1 == 0))).any():
        cell = column.holds_at(int(is_wrong.argmax()))
        raise DataError(f"{cell}, but --counts needs a whole number from 0 on every row.")
    if not counts.any():
        raise DataError(f"Column {quoted(column.name)} counts nobody, so no examinee is left.")
    check_counts(float(counts.sum()), table.rows, len(table.columns))
    return counts.astype(np.intp)


def described_rows(table: Table, everyone: Population, options: Options) -> Examinees:
    """Return the number, labels, sitting and ID of each row of the table, for --scores."""
    first = np.searchsorted(everyone.position, np.arange(table.rows))
    groupings = tuple(grouping.take(first) for grouping in everyone.groupings)
    return Examinees(table.rows_in_input, groupings, sitting=table.sitting, id=_ids(table, options))


def _ids(table: Table, options: Options) -> Array | None:
    """Return the IDs as UTF-8 bytes, if an option names them. --id A+B joins two with a plus."""
    if not (options.id or options.long):
        return None
    name = id_names(options)[0]
    parts = crossed_names(name)
    if not parts or not all(map(table.has, parts)):
        parts = [name]
    by_part = [table.find(part, "--id").at(range(table.rows)) for part in parts]
    return np.array(["+".join(cells).encode() for cells in zip(*by_part, strict=True)])
