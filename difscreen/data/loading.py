"""The steps from an input to `Responses`, in order."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from difscreen.arrays import Floats, Mask
from difscreen.data import limits
from difscreen.data.cells import MissingCodes, measurements, number
from difscreen.data.frames import frame_table
from difscreen.data.items import Items, choose_items
from difscreen.data.key import Choices, Key, read_key, score_answers
from difscreen.data.labels import Labels, read_labels
from difscreen.data.missingness import apply_policy, looks_like_booklets
from difscreen.data.reshape import split_strings, widen
from difscreen.data.responses import Responses, Source
from difscreen.data.scoring import Scores, score_matrix
from difscreen.data.selection import select
from difscreen.data.side_files import read_item_weights
from difscreen.data.sources import STANDARD_INPUT, read_table
from difscreen.data.table import Column, Request, Table
from difscreen.errors import DataError, UsageError
from difscreen.options import Options
from difscreen.progress import Progress, silent


def load(
    data: Any, options: Options, progress: Progress = silent, hashed: bool = False
) -> Responses:
    """Read a path or a pandas DataFrame. `hashed` asks for the file's SHA-256."""
    key = read_key(options.key, options.encoding) if options.key else None
    table, source = _read(data, options, key, progress, hashed)
    table, item_columns = _reshape(table, options, key)
    source = replace(source, rows=table.rows, warnings=list(table.warnings))
    progress("Checking the responses", None)

    groupings = _groupings(table, options, source.notices)
    # Rows without any group, such as a footer of totals, have no say in what the columns are.
    grouped = np.any([one.codes >= 0 for one in groupings], axis=0)
    if not grouped.all():
        source.dropped[f"no {' or '.join(one.name for one in groupings)}"] = int((~grouped).sum())
        table, item_columns = table.take(grouped), [one.take(grouped) for one in item_columns]
        groupings = [replace(one, codes=one.codes[grouped]) for one in groupings]

    reserved = [table.find(one.name, one.option) for one in _roles(options)]
    missing = MissingCodes(options.na)
    items = choose_items(item_columns or table.columns, reserved, options, key, missing)
    names = [column.name for column in items.columns]
    scores, choices = _score(items, table.rows, options, missing, source.warnings)

    weights = _weights(table, options)
    criterion = form = None
    exclusions: dict[str, Mask] = {}
    if weights is not None:
        exclusions["a weight of 0"] = weights == 0
    if options.match_column:
        column = table.find(options.match_column, "--match-column")
        criterion = measurements(column, "--match-column")
        exclusions[f"no {column.name}"] = np.isnan(criterion)
    if options.form:
        column = table.find(options.form, "--form")
        form = read_labels(column, "--form", limits.MOST_FORMS, (), source.notices).codes
        exclusions[f"no {column.name}"] = form < 0
        form = form + 1 if (form < 0).any() else form
    elif looks_like_booklets(scores.matrix):
        source.warnings.append(
            "Blocks of items are missing together, as with booklets; if examinees took different "
            "forms, name their column with --form, or they are matched on unlike scores."
        )
    absent, exclusions["a missing response"] = apply_policy(scores.matrix, form, options.missing)

    item_weights = None
    if key:
        source.side_files["key"] = key.sha256
    if options.item_weights:
        item_weights, sha256 = read_item_weights(options.item_weights, names, options.encoding)
        source.side_files["item_weights"] = sha256
    return Responses(
        items=names,
        scores=scores.matrix,
        groupings=groupings,
        lowest=scores.lowest,
        step=scores.step,
        usable=_usable(exclusions, source.dropped),
        weights=weights,
        form=form,
        criterion=criterion,
        anchor=_anchor(options, names),
        item_weights=item_weights,
        choices=choices,
        source=replace(source, left_out=items.left_out, missing_responses=absent),
    )


def _roles(options: Options) -> list[Request]:
    """The columns that describe the examinee."""
    roles = [Request(name, "--group", limits.MOST_GROUPS) for name in options.group]
    if options.form:
        roles.append(Request(options.form, "--form", limits.MOST_FORMS))
    if options.weights:
        roles.append(Request(options.weights, "--weights"))
    if options.match_column:
        roles.append(Request(options.match_column, "--match-column"))
    return roles


def _read(
    data: Any, options: Options, key: Key | None, progress: Progress, hashed: bool
) -> tuple[Table, Source]:
    if isinstance(data, str | os.PathLike):
        path = os.fspath(data)
        requests = [*(Request(name, "--long") for name in options.long), *_roles(options)]
        if options.responses:
            requests.append(Request(options.responses, "--responses"))
        answers = key.answers if key else ()
        table, sha256 = read_table(path, options, requests, answers, progress, hashed)
        name = "standard input" if path == STANDARD_INPUT else path
        source = Source(name, sha256=sha256, read_as=table.read_as)
    elif hasattr(data, "iloc") and hasattr(data, "columns"):
        table, source = frame_table(data), Source("data frame")
    else:
        raise UsageError(f"Give a path or a pandas DataFrame, not {type(data).__name__}.")
    if not table.rows:
        raise DataError("The data have column names but no examinees.")
    return table, source


def _reshape(table: Table, options: Options, key: Key | None) -> tuple[Table, list[Column]]:
    """The table with a row per examinee, and the items if its shape says which they are."""
    if options.long:
        carried = {table.find(one.name, one.option): None for one in _roles(options)}
        return widen(table, options.long, list(carried))
    if options.responses:
        strings = table.find(options.responses, "--responses")
        return table, split_strings(strings, table.rows, list(key.answers) if key else [])
    return table, []


def _groupings(table: Table, options: Options, notices: list[str]) -> list[Labels]:
    given = (*options.reference, *options.focal)
    named = [*given, *(text.partition("=")[2] for text in given)]
    columns = {table.find(name, "--group"): None for name in options.group}
    groupings = [read_labels(one, "--group", limits.MOST_GROUPS, named, notices) for one in columns]
    for grouping in groupings:
        if not grouping.labels:
            raise DataError(
                f"Column '{grouping.name}' is empty, so it holds no groups for --group."
            )
    return groupings


def _score(
    items: Items, rows: int, options: Options, missing: MissingCodes, warnings: list[str]
) -> tuple[Scores, dict[int, Choices]]:
    allowed = set()
    for text in options.allow_score:
        if (value := number(text.strip())) is None:
            raise UsageError(f"--allow-score takes a number, not '{text}'.")
        allowed.add(value)
    columns, choices = list(items.columns), {}
    marks: list[str] = []
    for at, column in enumerate(items.columns):
        if column in items.keys:
            columns[at], choices[at] = score_answers(column, items.keys[column], missing, marks)
    warnings += marks
    keyed = {columns[at] for at in choices}
    return score_matrix(columns, keyed, rows, missing, allowed, warnings), choices


def _weights(table: Table, options: Options) -> Floats | None:
    if not options.weights:
        return None
    column = table.find(options.weights, "--weights")
    weights = measurements(column, "--weights")
    if not (weights >= 0).all():
        cell = column.holds(lambda text: (value := number(text)) is None or value < 0)
        raise DataError(f"{cell}, but --weights needs a number from 0 for every examinee.")
    return weights


def _usable(exclusions: dict[str, Mask], dropped: dict[str, int]) -> Mask | None:
    usable = None
    for reason, excluded in exclusions.items():
        if count := int((excluded if usable is None else excluded & usable).sum()):
            dropped[reason] = count
            usable = ~excluded if usable is None else usable & ~excluded
    if usable is not None and not usable.any():
        advice = (
            "; use --missing exclude, or --form for booklets"
            if "a missing response" in dropped
            else ""
        )
        raise DataError(f"No examinee is left: each has {' or '.join(dropped)}{advice}.")
    return usable


def _anchor(options: Options, names: Sequence[str]) -> Mask | None:
    if not options.anchor:
        return None
    anchor = np.zeros(len(names), bool)
    anchor[select(options.anchor, names, "--anchor (among the items)")] = True
    if not anchor.any():
        raise UsageError("--anchor names no item.")
    return anchor
