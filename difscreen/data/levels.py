"""--by: dividing the examinees by one column, into tables that are screened apart."""

import numpy as np

from difscreen.data.detection.given.statements import SideFiles, recoded
from difscreen.data.labels import read_labels
from difscreen.data.layouts.arranging import Arranged
from difscreen.data.limits import MOST_FORMS
from difscreen.data.source import Journal
from difscreen.errors import DataError, counted
from difscreen.options import Options


def split_by(
    arranged: Arranged, files: SideFiles, options: Options, journal: Journal
) -> dict[str, Arranged]:
    """Return the rows of each level, with only the sittings that it has."""
    arranged = recoded(arranged, files, options, journal)._replace(with_unlisted=None)
    column = arranged.table.find(options.by or "", "--by")
    levels = read_labels(column, "--by", MOST_FORMS, (), journal.notices)
    if not levels.labels:
        raise DataError(f"Column '{column.name}' is empty, so it holds no levels for --by.")
    if n_without := int((levels.codes < 0).sum()):
        journal.dropped[f"no {column.name}"] = n_without
    journal.notices += [
        f"Left out {counted(n, 'examinee')} with {why}." for why, n in journal.dropped.items()
    ]
    return {
        label: _with_own_sittings(arranged.take(levels.codes == code))
        for code, label in enumerate(levels.labels)
    }


def _with_own_sittings(level: Arranged) -> Arranged:
    if level.sitting is None:
        return level
    present, sitting = np.unique(level.sitting, return_inverse=True)
    code_of = {old: new if present.size > 1 else None for new, old in enumerate(present.tolist())}
    rows = [
        row._replace(sitting=code_of[row.sitting])
        for row in level.key_rows
        if row.sitting in code_of
    ]
    names = [level.sittings[old] for old in code_of]
    return level._replace(sittings=names, sitting=sitting if names[1:] else None, key_rows=rows)
