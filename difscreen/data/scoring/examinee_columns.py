"""The columns that describe the examinees: groups, forms, weights and clusters."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from difscreen.advice import Blank, Fix, advise
from difscreen.arrays import Floats, Mask
from difscreen.data.bands import banded
from difscreen.data.cell_values import MissingCodes, measurements, number
from difscreen.data.column import Column
from difscreen.data.detection.criterion import read_measurement
from difscreen.data.labels import crossed, find_label, read_labels
from difscreen.data.layouts.id_scope import combination_numbers, crossed_columns
from difscreen.data.limits import MOST_FORMS, MOST_GROUPS
from difscreen.data.responses import Responses
from difscreen.data.scoring.missing_policies import drop
from difscreen.data.source import Journal
from difscreen.data.table import Table
from difscreen.errors import DataError, UsageError, counted, joined, listed, quoted
from difscreen.examinees import Bands, Examinees, Labels
from difscreen.options import Options

# A missing code that ends this many consecutive labels, as in 6, 7, 8, 9, is one of them.
_LABELS_IN_A_RUN = 3


def read_groupings(table: Table, options: Options, journal: Journal) -> list[Labels]:
    """The columns of --group, and then those of --continuous."""
    return [*_groupings(table, options, journal), *_measurements(table, options)]


def read_examinees(
    table: Table, groupings: list[Labels], examinees: Examinees, options: Options, journal: Journal
) -> Responses:
    """`Responses` without items: all that is known of the examinees, which every scale shares.

    Those who lack a value that an option needs keep their rows, but are not `usable`.
    """
    for grouping in groupings:
        if table.sitting and not grouping.stands_for(table.sitting):
            _check_common_groups(grouping, table.sitting)
    exclusions: dict[str, Mask] = {}
    weights = cluster = criterion = None
    if options.weights:
        weights = _weights(table.find(options.weights, "--weights"))
        # Counts that served as weights too would count each row by the square of its number.
        counts = table.find(options.counts, "--counts") if options.counts else None
        if counts and np.array_equal(weights, measurements(counts, "--counts")):
            weights = None
    if weights is not None:
        exclusions["a weight of 0"] = weights == 0
    if name := options.cluster_column:
        cluster = combination_numbers(crossed_columns(table, name, "--cluster")) + 1
        exclusions[f"no {name}"] = cluster == 0
        if len(np.unique(cluster[cluster > 0])) < 2:
            raise DataError(f"--cluster {name} has fewer than two schools or classes.")
    controls = _controls(table, options, journal)
    for control in controls:
        exclusions[f"no {control.name}"] = control.codes < 0
    if options.match_column:
        column = table.find(options.match_column, "--match-column")
        criterion = read_measurement(column, "--match-column", options)
        exclusions[f"no {column.name}"] = np.isnan(criterion)
    examinees = replace(
        examinees,
        groupings=tuple(groupings),
        controls=tuple(controls),
        weights=weights,
        cluster=cluster,
        criterion=criterion,
    )
    no_items = Responses([], np.zeros((0, table.rows), np.uint8), examinees)
    return drop(no_items, exclusions, journal)


def isolated_sittings(names: Sequence[str], present: Mask) -> list[str]:
    """The sittings that share nothing with another. `present` is `[sitting, group or item]`."""
    in_several = present.sum(0) > 1
    linked = (present & in_several).any(1)
    return [name for name, is_linked in zip(names, linked, strict=True) if not is_linked]


def _check_common_groups(grouping: Labels, sittings: Labels) -> None:
    """Refuse a sitting that shares no group with another, as when one has M/F and one 1/2."""
    # The extra last column takes the code -1, of those who are in no group.
    present = np.zeros((len(sittings.labels), len(grouping.labels) + 1), bool)
    present[sittings.codes, grouping.codes] = True
    if isolated := isolated_sittings(sittings.labels, present[:, :-1]):
        raise DataError(
            f"Sitting {listed(isolated)} has no group of {grouping.name} in common with "
            f"another (the labels are {listed(grouping.labels, 8)})",
            "give them the same labels with ",
            Fix(recode=Blank(f"{grouping.name}:FROM=TO"), for_items=False),
        )


def _controls(table: Table, options: Options, journal: Journal) -> list[Labels]:
    columns = dict.fromkeys(table.find(name, "--control") for name in options.control)
    screened = [*options.group, *options.continuous]
    if len(screened) == 1 and columns.keys() & crossed_columns(table, screened[0]):
        option = "--group" if options.group else "--continuous"
        raise UsageError(f"--control names the column of {option}, which leaves nobody to compare.")
    controls = []
    for column in columns:
        controls.append(read_labels(column, "--control", MOST_FORMS, (), journal.notices))
        journal.warnings.extend(_codes_as_labels(column, controls[-1], options.na, named=()))
    return controls


def _codes_as_labels(
    column: Column, labels: Labels, declared: Sequence[str], named: Collection[str]
) -> list[str]:
    """A warning if a code of --na, which is for items only, is a label that nobody has `named`."""
    if not declared:
        return []
    missing = MissingCodes(declared)
    named_labels = {find_label(labels, text) for text in named}
    values = column.values
    others = {number(text) for text in values if text not in missing}
    codes = [
        text
        for text in sorted(values)
        if text in missing
        and (text not in MissingCodes() or text in missing.declared)
        and find_label(labels, text) not in {None, *named_labels}
        and not _continues(number(text), others)
    ]
    if not codes:
        return []
    examinees = counted(sum(values[code] for code in codes), "examinee")
    rules = ",".join(f"{code}=NA" for code in codes)
    return [
        advise(
            f"--na applies to items only, so {joined(map(quoted, codes))} in {column.name} counts "
            f"as a group ({examinees})",
            "if it means that the label is missing, add ",
            Fix(recode=f"{column.name}:{rules}", for_items=False),
        )
    ]


def _continues(code: float | None, labels: Collection[float | None]) -> bool:
    """Whether a number belongs with the other labels, as 9 does among grades, or 0 beside 1."""
    if code is None:
        return False
    if code - 1 in labels and code + 1 in labels:
        return True
    steps = range(1, min(_LABELS_IN_A_RUN, len(labels)) + 1)
    if 1 < len(steps) < _LABELS_IN_A_RUN:
        return False
    return any(all(code + sign * step in labels for step in steps) for sign in (-1, 1))


def _weights(column: Column) -> Floats:
    weights = measurements(column, "--weights")
    if (is_wrong := ~(weights >= 0)).any():  # A blank is NaN, and so is wrong too.
        cell = column.holds_at(int(is_wrong.argmax()))
        raise DataError(f"{cell}, but --weights needs a number from 0 for every examinee.")
    return weights


def _groupings(table: Table, options: Options, journal: Journal) -> list[Labels]:
    """Read the labels of each --group. A column is read once, so that its notices come once."""
    # --reference and --focal take LABEL or COLUMN=LABEL.
    given = (*options.reference, *options.focal)
    named_labels = [*given, *(text.partition("=")[2] for text in given)]
    labels_of: dict[Column, Labels] = {}
    groupings, against_rest = {}, options.against == "rest"
    for name in options.group:
        columns = crossed_columns(table, name)
        for column in columns:
            if column not in labels_of:
                labels_of[column] = read_labels(
                    column, "--group", MOST_GROUPS, named_labels, journal.notices, against_rest
                )
                journal.warnings.extend(
                    _codes_as_labels(column, labels_of[column], options.na, named_labels)
                )
            if not labels_of[column].labels:
                raise DataError(
                    f"Column '{column.name}' is empty, so it holds no groups for --group."
                )
        parts = [labels_of[column] for column in columns]
        full_name = "+".join(column.name for column in columns)
        if len(parts) > 1:
            groupings[full_name] = crossed(parts, full_name, "--group", MOST_GROUPS)
        else:
            groupings[full_name] = parts[0]
    return list(groupings.values())


def _measurements(table: Table, options: Options) -> list[Bands]:
    """Read and band each different column of --continuous."""
    groups = [table.find(name, "--group") for name in options.group if table.has(name)]
    bands = []
    for column in dict.fromkeys(table.find(name, "--continuous") for name in options.continuous):
        if column in groups:
            raise UsageError(f"Give {quoted(column.name)} to --group or --continuous, not to both.")
        values = read_measurement(column, "--continuous", options)
        bands.append(banded(column.name, values))
    return bands
