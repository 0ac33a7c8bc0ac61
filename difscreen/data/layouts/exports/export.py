"""What each platform's module finds in its export, and the table that follows from it."""

import html
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from difscreen.data.cell_values import number
from difscreen.data.column_lists import select
from difscreen.data.table import Column, Role, Table, fold, tidy
from difscreen.errors import DataError, counted, listed

_UNANSWERED = ("", "-", "--", "'-", "–")


class Question(NamedTuple):
    name: str
    marks: Column  # under the export's own header
    wording: str = ""


class Export(NamedTuple):
    questions: Sequence[Question] = ()
    columns: Sequence[Column] | None = None  # in place of questions: leave the items to detection
    other_rows: Sequence[int] = ()  # those that are no examinees
    form: str | None = None
    notices: Sequence[str] = ()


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
        replace(marks, name=marks.name if by_header else name, role=Role.MARKS, wording=wording)
        for name, marks, wording in export.questions
    ]
    taken = Counter([*(one.name for one in items), *table.names])
    others = [replace(one, role=Role.ASIDE) for one in table.columns if taken[one.name] == 1]
    columns = list(export.columns or [*others, *items])
    table = replace(table, columns=columns, form=export.form).take(examinees)

    unmarked = {
        one.name: sum(
            n for text, n in one.values.items() if text not in _UNANSWERED and number(text) is None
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
    return replace(table, columns=marked, notices=[*table.notices, *notices])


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
