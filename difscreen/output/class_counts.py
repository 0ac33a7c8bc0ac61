"""The table of a technical report: the items of each comparison, by signed class and by verdict."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from difscreen.output.csv_file import table_file
from difscreen.output.wording.figures import class_letter
from difscreen.screening.result import Comparison, GroupingResult, PlainResult


class ClassCounts(NamedTuple):
    """The scored or the unscored items of one comparison, counted by class and by verdict.

    One row. AA, BB and CC count as A, B and C, and a minus is against the focal group.
    """

    file: str
    by: str
    scale: str
    group_by: str
    reference: str
    focal: str
    n_ref: int
    n_focal: int
    items: int
    not_tested: int  # these are in none of the counts below
    c_minus: int
    b_minus: int
    a: int
    b_plus: int
    c_plus: int
    firm: int
    tentative: int
    undecided: int
    cleared: int
    pretest: bool  # a comparison's unscored items have a row of their own


_COUNTED = ClassCounts._fields[ClassCounts._fields.index("not_tested") : -1]


def class_counts(result: PlainResult) -> list[ClassCounts]:
    return [
        _counted(result.source.name, grouping, comparison, pretest)
        for grouping in result.groupings
        for comparison in grouping.comparisons
        for pretest in sorted(set(comparison.columns["pretest"].tolist()))
    ]


def class_counts_file(rows: Sequence[ClassCounts], path: str) -> Iterable[bytes]:
    return table_file("Class counts", ClassCounts._fields, rows, path)


def _counted(
    file: str, grouping: GroupingResult, comparison: Comparison, pretest: bool
) -> ClassCounts:
    counts = Counter[str]()
    rows = [row for row in comparison.rows if row["pretest"] == pretest]
    for row in rows:
        letter, sign = class_letter(row).lower(), "plus" if row["favors"] == "focal" else "minus"
        counts[{"": "not_tested", "a": "a"}.get(letter, f"{letter}_{sign}")] += 1
        counts[row["verdict"]] += bool(letter)
    history, sizes = comparison.purification, grouping.sizes
    n_focal = sizes[history.focal]
    n_ref = grouping.examinees - n_focal if grouping.against_rest else sizes[history.reference]
    names = file, comparison.level, history.scale, grouping.name, history.reference, history.focal
    figures = [counts[name] for name in _COUNTED]
    return ClassCounts._make([*names, n_ref, n_focal, len(rows), *figures, pretest])
