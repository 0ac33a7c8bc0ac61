"""What each platform's module finds in its export, and the table that follows from it."""

import html
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from difscreen.data.cell_values import number
from difscreen.data.column_lists import select
from difscreen.data.layouts.exports.fields import field_names
from difscreen.data.table import Column, Role, Table, fold, tidy
from difscreen.errors import DataError, counted, listed

UNANSWERED = ("", "-", "--", "'-", "–")


class Question(NamedTuple):
    name: str
    marks: Column  # under the export's own header, and with its codes
    wording: str = ""
    worth: float | None = None
    identity: str = ""


class Export(NamedTuple):
    questions: Sequence[Question] = ()
    columns: Sequence[Column] = ()  # if it has changed them. Without questions, items are detected
    other_rows: Sequence[int] = ()  # those that are no examinees
    form: str | None = None
    notices: Sequence[str] = ()
    warnings: Sequence[str] = ()
    platform: str = ""  # where its module serves several


def numbered(table: Table, pattern: str) -> dict[str, Column]:
    """The columns whose folded names match, by the pattern's group."""
    found = ((re.fullmatch(pattern, fold(one.name)), one) for one in table.columns)
    return {match[1]: column for match, column in found if match and not column.skipped}


def plain_text(markup: str) -> str:
    return tidy(
        html.unescape(
            re.sub(r"</?(p|div|span|br|b|i|u|em|strong|img|a|sub|sup)\b[^<>]*>", " ", markup)
        )
    )


def rearranged(table: Table, export: Export, lists: Collection[str]) -> Table:
    examinees = np.ones(table.rows, bool)
    examinees[list(export.other_rows)] = False
    by_header = _calls_by_header(export.questions, lists)
    items = [
        replace(
            one.marks,
            name=one.marks.name if by_header else one.name,
            role=Role.MARKS,
            wording=one.wording,
            worth=one.worth,
            identity=one.identity,
        )
        for one in export.questions
    ]
    columns = [*_others(export.columns or table.columns, export.questions, items), *items]
    table = replace(table, columns=columns, form=export.form).take(examinees)

    unmarked = {
        one.name: sum(
            n for text, n in one.values.items() if text not in UNANSWERED and number(text) is None
        )
        for one in table.items
    }
    notices = list(export.notices)
    if any(unmarked.values()):
        notices.append(
            f"Taken as missing: {counted(sum(unmarked.values()), 'response')} to "
            f"{listed((name for name, count in unmarked.items() if count), 6)} without a mark yet."
        )
    marked = [
        one.respelt(lambda text: "" if number(text) is None else text)
        if one.role is Role.MARKS
        else one
        for one in table.columns
    ]
    return replace(
        table,
        columns=marked,
        notices=[*table.notices, *notices],
        warnings=[*table.warnings, *export.warnings],
    )


def _others(
    columns: Sequence[Column], questions: Sequence[Question], items: Sequence[Column]
) -> Iterator[Column]:
    """The columns that are no items, each under a name of its own so that the summary can tell."""
    if not questions:
        yield from columns
        return
    scores, fields = {one.marks.codes for one in questions}, field_names(columns)
    taken = Counter([*(one.name for one in items), *(one.name for one in columns)])
    for at, column in enumerate(columns):
        if column.codes not in scores:
            name = column.name + f" (column {at + 1})" * (
                taken[column.name] > 1 and bool(column.name)
            )
            aside = column.aside or fields.get(column) or "no question's score"
            yield replace(column, name=name, role=Role.ASIDE, aside=aside)


def _calls_by_header(questions: Sequence[Question], lists: Collection[str]) -> bool:
    """Whether a list of columns makes sense with the export's own headers only."""

    def fits(spec: str, names: list[str]) -> bool:
        try:
            return bool(select([spec], names, ""))
        except DataError:
            return False

    headers = [one.marks.name for one in questions]
    names = [one.name for one in questions]
    return len(set(headers)) == len(headers) and any(
        fits(spec, headers) and not fits(spec, names) for spec in lists
    )
