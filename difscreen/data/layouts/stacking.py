"""Several sittings of one item bank, stacked into one table."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from difscreen.advice import prefixed
from difscreen.arrays import Floats, Integers
from difscreen.data.cell_values import MissingCodes, number
from difscreen.data.column import Column, Role, coded_column, merged_column
from difscreen.data.labels import label_key
from difscreen.data.names import fold
from difscreen.data.table import KeyRow, Table
from difscreen.errors import listed, quoted
from difscreen.examinees import Labels
from difscreen.options import SITTING

# Where the files do not say what an item is worth, its top mark is taken for that, within these
# limits. They are judgements: a wrong guess would change the scores, so they are cautious.
_MOST_DIFFERENT_MARKS = 12  # with more, the column is hardly an item
_FEWEST_EXAMINEES = 30  # with fewer, it may be that nobody earned the top mark
_LIKELY_MISSING_CODES = (9, 99)  # these are not taken for a top mark
_SHARE_TOLERANCE = 0.02  # marks are rounded, so their shares of the top mark differ a little

_NAMES_SHOWN = 6  # so that a notice stays short

# What a column has in common with its counterparts in the other sittings: its name alone, or a
# question's wording and what tells it from other questions with that wording.
_MatchKey = tuple[str, ...]


class _Part(NamedTuple):
    """One sitting's share of a stacked column."""

    rows: Integers  # of the stacked table
    column: Column


def stack(tables: Mapping[str, Table], described: Collection[str], missing: MissingCodes) -> Table:
    """Put the sittings' tables below each other.

    Columns are matched by name, and a platform's questions by their wording. A column is blank for
    the sittings that lack it. `described` names the columns that describe the examinees, such as
    groups: their labels count and not their codes, and they are never rescaled. Nor are the
    `missing` codes, which are no marks.
    """
    sizes = [table.rows for table in tables.values()]
    warnings: list[str] = []
    notices: list[str] = []
    for sitting, table in tables.items():
        warnings += [prefixed(f"{sitting}: ", warning) for warning in table.warnings]
        notices += [prefixed(f"{sitting}: ", notice) for notice in table.notices]

    described_names = set(map(fold, described))
    columns = []
    rescaled_names = []
    name_counts: Counter[str] = Counter()
    for parts in _matching_columns(tables, notices):
        sources = [part.column for part in parts]
        like = next((source for source in sources if source.role is Role.MARKS), sources[0])
        # A later sitting's Q3 may be another question than the first one's, and becomes Q3_2.
        name_counts[like.name] += 1
        if name_counts[like.name] > 1:
            like = replace(like, name=f"{like.name}_{name_counts[like.name]}")
        is_described = fold(like.name) in described_names
        column, was_rescaled = _stacked_column(parts, like, sum(sizes), is_described, missing)
        columns.append(column)
        if was_rescaled:
            rescaled_names.append(column.name)
    if rescaled_names:
        notices.append(
            f"The sittings give {listed(rescaled_names, _NAMES_SHOWN)} different points, so each "
            "counts the lowest of them, in the means and totals too."
        )
    form = next((table.form for table in tables.values() if table.form), None)
    traced_rows = np.concatenate([table.rows_in_input for table in tables.values()])
    codes = np.repeat(np.arange(len(sizes), dtype=np.int16), sizes)
    sittings = Labels(SITTING, list(tables), codes)
    if SITTING in described_names and SITTING not in map(fold, name_counts):
        columns.append(coded_column(SITTING, sittings.labels, codes, columns[0].place))
    spares = {name: Table(table.spare_columns, table.rows) for name, table in tables.items()}
    return Table(
        columns,
        sum(sizes),
        warnings,
        notices=notices,
        form=form,
        spare_columns=[
            _stacked_column(parts, parts[0].column, sum(sizes), True, missing)[0]
            for parts in _matching_columns(spares, notices)
        ],
        traced_rows=traced_rows,
        sitting=sittings,
        key_rows=[
            KeyRow(row.cells, f"{row.place} of {name}", name)
            for name, table in tables.items()
            for row in table.key_rows
        ],
    )


def _matching_columns(tables: Mapping[str, Table], notices: list[str]) -> list[list[_Part]]:
    """For each column of the stacked table, its parts. Columns without a name are dropped."""
    question_keys = _question_keys(list(tables.values()), notices)
    parts_by_key: dict[_MatchKey, list[_Part]] = {}
    first_row = 0
    for sitting, table in tables.items():
        rows = first_row + np.arange(table.rows)
        first_row += table.rows
        folded_counts = Counter(map(fold, table.names))
        for position, column in enumerate(table.columns):
            if not column.name:
                continue
            if column in question_keys:
                key = question_keys[column]
            elif folded_counts[fold(column.name)] > 1:
                # One file has both q1 and Q1, so the case must count.
                key = (column.name,)
            else:
                key = (fold(column.name),)
            part = _Part(rows, _placed_in_sitting(column, sitting, position))
            parts_by_key.setdefault(key, []).append(part)
    return list(parts_by_key.values())


def _question_keys(tables: Sequence[Table], notices: list[str]) -> dict[Column, _MatchKey]:
    """Match a platform's questions by their wording, whatever their numbers in each sitting.

    Questions of one sitting that share a wording are told apart by the platform's IDs, if those
    recur, and else by their order. Nothing is matched unless every sitting has wordings.
    """
    # For each wording, a list of the questions that have it in each sitting where it occurs.
    sittings_of: dict[str, list[list[Column]]] = {}
    for table in tables:
        questions_of: dict[str, list[Column]] = {}
        for item in table.items:
            if item.role is Role.MARKS and item.wording:
                questions_of.setdefault(item.wording, []).append(item)
        if not questions_of:
            return {}
        for wording, questions in questions_of.items():
            sittings_of.setdefault(wording, []).append(questions)

    keys: dict[Column, _MatchKey] = {}
    for wording, sittings in sittings_of.items():
        is_shared = any(len(questions) > 1 for questions in sittings)
        id_counts = Counter(question.identity for questions in sittings for question in questions)
        ids_recur = "" not in id_counts and max(id_counts.values()) > 1
        if is_shared and len(sittings) > 1 and not ids_recur:
            notices.append(
                f"Several questions are worded {quoted(wording)}, and were matched between the "
                "sittings by their order."
            )
        for questions in sittings:
            for order, question in enumerate(questions):
                distinction = question.identity if is_shared and ids_recur else str(order)
                keys[question] = (wording, distinction)
    return keys


def _placed_in_sitting(column: Column, sitting: str, position: int) -> Column:
    """A copy whose messages name the sitting, and whose turns keep its position in that file."""
    placed = replace(column, place=lambda row: f"{column.place(row)} of {sitting}")
    return placed if column.turns else placed.in_turn(position)


def _stacked_column(
    parts: Sequence[_Part], like: Column, rows: int, is_described: bool, missing: MissingCodes
) -> tuple[Column, bool]:
    """Merge the parts into one column named as `like`, and say whether marks had to be rescaled."""
    sources = [part.column for part in parts]
    fault = next((source.fault for source in sources if source.fault), "")
    sources, value_labels = _in_one_coding(sources, only_labels_count=is_described)
    rescaled = None if is_described else _in_one_unit(sources, missing)
    if rescaled is not None:
        sources = rescaled
    like = replace(like, fault=fault, value_labels=value_labels)
    new_parts = [_Part(part.rows, source) for part, source in zip(parts, sources, strict=True)]
    return merged_column(like, rows, new_parts), rescaled is not None


def _in_one_coding(
    sources: Sequence[Column], only_labels_count: bool
) -> tuple[list[Column], dict[str, str]]:
    """Recode labelled values, since "male" may be stored as 1 in one year and as 2 in the next.

    Each label keeps the value that it first had. If a new label's value is taken already, a group
    is stored as the label itself. An item's value is its score, so an item keeps it, and is not
    recoded where that would merge two scores. Returns the columns and their common value labels.
    """
    value_of_label: dict[str, str] = {}
    value_labels: dict[str, str] = {}
    recoded = []
    for source in sources:
        new_values = {}
        for value, label in source.value_labels.items():
            key = label_key(label)
            if key not in value_of_label:
                is_taken = value in value_labels
                value_of_label[key] = label if only_labels_count and is_taken else value
                value_labels.setdefault(value_of_label[key], label)
            new_values[value] = value_of_label[key]
        merges_values = len(set(new_values.values())) < len(new_values)
        changes_values = any(old != new for old, new in new_values.items())
        if changes_values and (only_labels_count or not merges_values):
            source = _with_texts_replaced(source, new_values)
        recoded.append(source)
    return recoded, value_labels


def _with_texts_replaced(column: Column, new_texts: Mapping[str, str]) -> Column:
    return column.respelt(lambda text: new_texts.get(text, text))


def _in_one_unit(sources: Sequence[Column], missing: MissingCodes) -> list[Column] | None:
    """Rescale an item's marks to the lowest worth that it has in any sitting.

    Platforms scale each sitting's marks to its total, so a right answer may earn 1.11 in one and
    1.00 in the next. Returns None if the worths are equal or unknown.
    """
    if len(sources) < 2 or any(source.has_many_values for source in sources):
        return None
    stated_worths = [source.worth for source in sources if source.worth]
    are_stated = len(stated_worths) == len(sources)
    worths = stated_worths if are_stated else _inferred_worths(sources, missing)
    if worths is None or min(worths) == max(worths):
        return None
    lowest = min(worths)
    return [
        _with_marks_scaled(source, lowest / worth, missing)
        for source, worth in zip(sources, worths, strict=True)
    ]


def _inferred_worths(sources: Sequence[Column], missing: MissingCodes) -> list[float] | None:
    """Each sitting's top mark, if all have the same marks from 0 upwards but for a factor."""
    scales = [_different_marks(source, missing) for source in sources]
    steps = len(scales[0])
    if steps < 2 or steps > _MOST_DIFFERENT_MARKS or any(len(scale) != steps for scale in scales):
        return None
    if any(source.values.total() < _FEWEST_EXAMINEES for source in sources):
        return None
    for scale in scales:
        if scale[0] != 0 or scale[-1] in _LIKELY_MISSING_CODES:
            return None
        if not np.allclose(scale / scale[-1], scales[0] / scales[0][-1], atol=_SHARE_TOLERANCE):
            return None
        # A factor changes every mark. In 0, 1, 7 and 0, 1, 8 the last are codes.
        if scale[-1] != scales[0][-1] and (scale == scales[0])[1:].any():
            return None
    return [float(scale[-1]) for scale in scales]


def _different_marks(column: Column, missing: MissingCodes) -> Floats:
    """The marks that occur in a column, in ascending order."""
    marks = [number(text) for text in column.values if text not in missing]
    return np.unique([mark for mark in marks if mark is not None])


def _with_marks_scaled(column: Column, factor: float, missing: MissingCodes) -> Column:
    """Multiply every mark by a factor, and round it to two decimals as the platforms do."""

    def scaled(text: str) -> str:
        mark = number(text)
        if mark is None or factor == 1 or text in missing:
            return text
        return f"{mark * factor:.2f}"

    return column.respelt(scaled)
