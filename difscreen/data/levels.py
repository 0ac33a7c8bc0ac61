"""--by: dividing the examinees by one column, into tables that are screened apart."""

from dataclasses import replace

import numpy as np

from difscreen.data.labels import read_labels
from difscreen.data.limits import MOST_FORMS
from difscreen.data.source import Journal
from difscreen.data.table import Table
from difscreen.errors import DataError, counted
from difscreen.examinees import Labels


def split_by(table: Table, name: str, journal: Journal) -> dict[str, Table]:
    """Return the rows of each level, with only the sittings that it has."""
    column = table.find(name, "--by")
    levels = read_labels(column, "--by", MOST_FORMS, (), journal.notices)
    if not levels.labels:
        raise DataError(f"Column '{column.name}' is empty, so it holds no levels for --by.")
    if n_without := int((levels.codes < 0).sum()):
        journal.dropped[f"no {column.name}"] = n_without
    journal.notices += [
        f"Left out {counted(n, 'examinee')} with {why}." for why, n in journal.dropped.items()
    ]
    return {
        label: _with_own_sittings(table.take(levels.codes == code))
        for code, label in enumerate(levels.labels)
    }


def _with_own_sittings(level: Table) -> Table:
    if not level.sitting:
        return level
    present, codes = np.unique(level.sitting.codes, return_inverse=True)
    names = [level.sitting.labels[code] for code in present]
    key_rows = [row for row in level.key_rows if row.sitting in names]
    if len(names) == 1:
        return replace(
            level, sitting=None, key_rows=[row._replace(sitting=None) for row in key_rows]
        )
    return replace(level, sitting=Labels(level.sitting.name, names, codes), key_rows=key_rows)
