"""The examinees of --scores, who include those whom the analysis leaves out.

Rows without a group are set aside early, since they may be footers or notes. Here they come back,
and are scored if they hold nothing but responses like the others'.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from difscreen.arrays import Array, Integers, Mask
from difscreen.data.cell_values import MissingCodes, number
from difscreen.data.column import Column
from difscreen.data.column_lists import crossed_names
from difscreen.data.detection import Detection
from difscreen.data.layouts.instructions import id_names
from difscreen.data.responses import Everyone, Responses
from difscreen.data.scoring import examinee_columns
from difscreen.data.scoring.examinee_columns import read_groupings
from difscreen.data.scoring.fair_scores import with_fair_scores
from difscreen.data.scoring.key_marking import mark_items
from difscreen.data.scoring.key_placement import place_key
from difscreen.data.scoring.missing_policies import apply_to_scales
from difscreen.data.scoring.own_total import lost_in_rounding
from difscreen.data.scoring.scale_scores import score_scales, unreached_responses, with_items
from difscreen.data.scoring.side_files import SideFiles
from difscreen.data.source import Journal
from difscreen.data.table import Table
from difscreen.errors import DataError
from difscreen.examinees import Examinees
from difscreen.options import Options

_NEAR = 0.1  # of a step or of its part, since marks such as 0.53 are rounded
_PARTS_OF_A_STEP = 12  # which allow for halves, thirds and quarters
_WIDEST = 1.25  # of the range of the analysed marks, since the best may have no group
_LONGEST_OPTION = 2  # characters; a longer answer that nobody else gave is taken for a note


def score_everyone(
    all_rows: Table,
    analysed: list[Responses],
    found: Detection,
    files: SideFiles,
    options: Options,
) -> Everyone:
    """Score all rows, also those that were set aside, on the items found without them."""
    examinees = _in_input_order(_describe_everyone(all_rows, options))
    scales = analysed
    if len(np.unique(_positions_in(examinees, analysed[0].examinees))) < len(examinees):
        # What is wrong only in rows that are not analysed leaves them blank, and ends no run.
        with suppress(DataError):
            scales = _scored_again(all_rows, analysed, found, files, options)
    scored = scales[0].examinees
    position = _positions_in(examinees, scored)
    return Everyone(examinees, scales, position, _positions_in(scored, analysed[0].examinees))


def _scored_again(
    table: Table,
    analysed: list[Responses],
    found: Detection,
    files: SideFiles,
    options: Options,
) -> list[Responses]:
    """Every row that has a form and holds only responses. Nothing is checked or reported again."""
    journal, missing = Journal(), MissingCodes(options.na)
    table = examinee_columns.one_row_per_count(table, options.counts, at_least=1)
    forms = examinee_columns.read_forms(table, journal)
    if forms:
        has_form = np.flatnonzero(forms.codes >= 0)
        table, forms = table.at(has_form), forms.take(has_form)
    key = place_key(table, files, forms, options, [])
    scorable = np.ones(table.rows, bool)
    for scale, items in zip(analysed, found.scales.values(), strict=True):
        columns = [key.table.find(item.name, "") for item in items]
        scorable &= _holds_responses(columns, items, scale, key.entries, missing)
    rows = np.flatnonzero(scorable)
    table, forms = table.take(scorable), forms.take(rows) if forms else None
    key = place_key(table, files, forms, options, [])
    items = [key.table.find(item.name, "") for item in found.items]
    marked = mark_items(items, key, missing, journal)
    keyed = {item: marks.column for item, marks in marked.items()}
    found = replace(found, stated=found.stated._replace(table=key.table), items=items, keyed=keyed)
    groupings = read_groupings(table, options, journal)
    scales = [
        with_fair_scores(scale, groupings, missing)
        for scale in score_scales(found, marked, options, journal)
    ]
    form, sitting = examinee_columns.forms_and_sittings(forms, table, ())
    examinees = Examinees(
        table.rows_in_input,
        sitting=sitting,
        form=form,
        lost_in_rounding=lost_in_rounding(found, scales),
    )
    without_items = Responses([], np.zeros((0, len(rows)), np.uint8), examinees)
    ends = unreached_responses(scales, key, form, options, journal)
    whole = [with_items(without_items, scale, None) for scale in scales]
    return apply_to_scales(whole, options, ends, journal)


def _describe_everyone(table: Table, options: Options) -> Examinees:
    """The row, ID, sitting and labels of each row, blank or not."""
    groupings = read_groupings(table, options, Journal())
    row, ids = table.rows_in_input, _ids(table, options)
    return Examinees(row, tuple(groupings), sitting=table.sitting, id=ids)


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


def _holds_responses(
    columns: Sequence[Column],
    analysed_columns: Sequence[Column],
    scale: Responses,
    keyed: Collection[str],
    missing: MissingCodes,
) -> Mask:
    """`[row]`: whether all its cells could be responses to a scale.

    `columns` are the scale's items with every row, and `analysed_columns` the same without the rows
    that were set aside. A cell can be a response if an analysed examinee has it, or if it is a
    further option of a keyed item, or a mark of about the scale's range.
    """
    # A row of means has other fractions than these, unless the marks themselves are free.
    is_free = any(np.abs(lost).max() > _NEAR * scale.step for lost in scale.rounded_off.values())
    numbers = (
        number(text) for item in analysed_columns for text in item.values if text not in missing
    )
    span = max((value for value in numbers if value is not None), default=0) - scale.lowest

    def is_score(text: str) -> bool:
        value = number(text)
        if value is None or not -_NEAR * scale.step <= value - scale.lowest <= _WIDEST * span:
            return False
        parts = (value - scale.lowest) / scale.step * _PARTS_OF_A_STEP
        return is_free or abs(parts - round(parts)) < _NEAR

    def is_option(text: str) -> bool:
        return len(text) <= _LONGEST_OPTION

    possible = np.ones(len(columns[0].codes()), bool)
    for column, analysed in zip(columns, analysed_columns, strict=True):
        is_response = is_option if column.name in keyed else is_score
        unseen = column.values.keys() - analysed.values.keys()
        if strange := {text for text in unseen if text not in missing and not is_response(text)}:
            possible &= ~column.where(strange.__contains__)
    return possible


def _positions_in(everyone: Examinees, some: Examinees) -> Integers:
    """Where each of some examinees stands among all, by sitting and row; the first of repeats."""
    places = _places(everyone)
    order = np.argsort(places, kind="stable")
    return order[np.searchsorted(places, _places(some), sorter=order)]


def _in_input_order(examinees: Examinees) -> Examinees:
    """Sort the examinees as the input has them, an order that widening a long file may lose."""
    places = _places(examinees)
    return examinees if (np.diff(places) > 0).all() else examinees.take(np.argsort(places))


def _places(examinees: Examinees) -> Integers:
    """A number for each row of the input that rises from one sitting to the next."""
    row = examinees.row.astype(np.int64)
    if examinees.sitting is None:
        return row
    return row + (examinees.sitting.codes.astype(np.int64) << 32)
