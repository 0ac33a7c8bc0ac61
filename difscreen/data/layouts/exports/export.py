"""What is found in a platform's export, and the table that follows from it."""

import html
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from difscreen.data.cell_values import MissingCodes, is_number
from difscreen.data.column import Column, PerQuestion, Role
from difscreen.data.column_lists import covered_by, terms_of
from difscreen.data.layouts.exports.fields import field_patterns
from difscreen.data.names import fold, tidy
from difscreen.data.table import Table
from difscreen.errors import counted, listed

# What platforms write in place of a mark, for a question that was not answered.
UNANSWERED = ("", "-", "--", "'-", "–")
BLANKS = MissingCodes(UNANSWERED)
# What the summary calls the columns that hold the answers to questions whose marks are the items.
THE_ANSWER = "the answer"

# Only these tags are removed, so that a wording such as "Is x < y or y > z?" stays whole.
_HTML_TAG = re.compile(r"</?(p|div|span|br|b|i|u|em|strong|img|a|sub|sup)\b[^<>]*>")
_NAMES_SHOWN = 6  # so that a notice stays short


class Question(NamedTuple):
    """A question that the platform has marked, and that becomes an item."""

    name: str  # the item's: Q1, Q2 and so on
    source: Column  # of its marks, or the first of several
    wording: str = ""
    worth: float | None = None  # the points possible
    identity: str = ""  # the platform's own ID of the question
    marks: Column | None = None  # the points earned, if they are not as the source has them


class Export(NamedTuple):
    """What was found in a platform's table."""

    platform: str | None
    questions: Sequence[Question] = ()  # if there are none, the items are detected as usual
    # The columns that stand beside each question's score, with what the summary calls them.
    fields: Mapping[Column, str] = {}
    rivals: Collection[Column] = ()  # those of them that may be items after all
    changed: Mapping[Column, Column] = {}  # columns of which the platform says more
    header_rows: int = 0  # below the names
    form: str | None = None  # the name of the column of test forms
    notices: Sequence[str] = ()
    warnings: Sequence[str] = ()


def numbered_columns(table: Table, pattern: str) -> dict[str, Column]:
    """The columns whose folded names match a regular expression, by the text of its one group."""
    return {
        hit[1]: each for each in table.columns if (hit := re.fullmatch(pattern, fold(each.name)))
    }


def plain_text(markup: str) -> str:
    """A question's wording without its HTML."""
    return tidy(html.unescape(_HTML_TAG.sub(" ", markup)))


def rearranged(table: Table, export: Export, lists: Collection[str]) -> Table:
    """An export with an item for each question, after the other columns.

    `lists` are the options' lists of columns. If they call the items by the export's headings, the
    items keep those names and do not become Q1, Q2 and so on.
    """
    columns = {column: export.changed.get(column, column) for column in table.columns}
    for column, name in export.fields.items():
        aside = column.set_aside(PerQuestion.of(name))
        columns[column] = replace(aside, may_be_item=column in export.rivals)
    items = _items(table, export.questions, lists)
    others = _set_aside(columns, items) if items else columns.values()
    scored = [item.respelt(lambda text: text if is_number(text) else "") for item in items]
    return replace(
        table,
        columns=[*others, *scored],
        form=export.form,
        read_as=replace(table.read_as, layout=export.platform),
        notices=[*table.notices, *export.notices, *_notices_of_unmarked(items)],
        warnings=[*table.warnings, *export.warnings],
    ).take(np.arange(table.rows) >= export.header_rows)


def _items(table: Table, questions: Sequence[Question], lists: Collection[str]) -> list[Column]:
    """A column for each question, which answers both to its heading and to a name such as Q1."""
    keep_headings = _lists_use_headings(questions, table, lists)
    heading_counts = Counter(question.source.name for question in questions)
    return [
        replace(
            marks or source,
            name=source.name if keep_headings else name,
            heading=source.name if heading_counts[source.name] == 1 else "",
            short_name=name,
            position=table.columns.index(source),
            role=Role.MARKS,
            wording=wording,
            worth=worth,
            identity=identity,
        )
        for name, source, wording, worth, identity, marks in questions
    ]


def _lists_use_headings(
    questions: Sequence[Question], table: Table, lists: Collection[str]
) -> bool:
    """Whether the lists call some question by its heading, and none by a name such as Q1."""
    headings = [question.source.name for question in questions]
    if len(set(headings)) < len(headings):
        return False
    short_names = [question.name for question in questions]
    uses_a_heading = False
    for term in terms_of(lists, [*table.names, *short_names]):
        fits_headings = any(table.names[hit] in headings for hit in covered_by(term, table.names))
        fits_short_names = bool(covered_by(term, short_names))
        if fits_short_names and not fits_headings:
            return False
        uses_a_heading |= fits_headings and not fits_short_names
    return uses_a_heading


def _set_aside(columns: Mapping[Column, Column], items: Sequence[Column]) -> list[Column]:
    """The columns that did not become items, each with the reason and a name of its own."""
    # Shuffled questions share their sources, none of which is then any one question's.
    sources = {item.position for item in items}
    replaced = sources if len(sources) == len(items) else set()
    patterns = field_patterns(list(columns.values()))
    name_counts = Counter(column.name for column in columns)
    item_names = {item.name for item in items}
    others = []
    for position, column in enumerate(columns.values()):
        name = column.name
        if name and (name_counts[name] > 1 or name in item_names):
            name += f" (column {position + 1})"
        reason = PerQuestion.of(patterns[column]) if column in patterns else "no question's score"
        if position not in replaced:
            aside = column.set_aside(column.aside or reason)
            others.append(replace(aside, name=name, position=position))
    return others


def _notices_of_unmarked(items: Sequence[Column]) -> list[str]:
    """A notice that counts the responses that still await their marks, if there are any."""
    unmarked = {
        item.name: int(item.where(lambda text: not (text in UNANSWERED or is_number(text))).sum())
        for item in items
    }
    names = [name for name, count in unmarked.items() if count]
    if not names:
        return []
    return [
        f"Taken as missing: {counted(sum(unmarked.values()), 'response')} to "
        f"{listed(names, _NAMES_SHOWN)} without a mark yet."
    ]
