"""Qualtrics and its like: below the names stands a row of question texts, and often one of IDs."""

import re
from dataclasses import replace

import numpy as np

from difscreen.data.cell_values import MissingCodes, number
from difscreen.data.layouts.exports.export import Export, plain_text
from difscreen.data.table import Column, Role, Table, fold
from difscreen.errors import counted

_BOOKKEEPING = re.compile(
    r"(start|end|recorded)date|status|ipaddress|progress|duration.*|finished|response(id|set)"
    r"|recipient.*|external(data)?reference|location.*|distributionchannel|userlanguage"
    r"|.*_(first click|last click|page submit|click count|text|do)"
    r"|q_(totalduration|recaptcha|relevantid|language|url|ballotbox|duplicate|terminate|chl).*"
)
_NO_QUESTION_ID = re.compile(r'"ImportId": ?"(SC_|FL_|BL_|QID[^"]*_DO)')  # scores, display orders
_LEGACY_NAME = re.compile(r"V\d+")
_TRIALS = ("1", "2", "survey preview", "survey test")


def recognise(table: Table) -> Export | None:
    if table.rows < 3:
        return None
    # Reading a cell joins a column's chunks, so a few columns must do.
    readable = [one for one in table.columns if one.readable and one.name]
    tops = [one.at([0, 1]) for one in readable[:4]]
    has_ids = any(second.startswith(('{"ImportId"', "{'ImportId'")) for _, second in tops)
    own = has_ids or "responseid" in {_key(first) for first, _ in tops}
    has_id_column = table.has("ResponseId")
    own = own or (has_id_column and _key(table.find("ResponseId", "").at([0])[0]) == "responseid")
    if not own and not _has_row_of_texts(readable):
        return None
    own = own or has_id_column

    columns, status = [], None
    for column in table.columns:
        text, code = column.at([0, 1])
        meaning = _key(text) if own and _LEGACY_NAME.fullmatch(column.name) else fold(column.name)
        status = column if own and meaning == "status" and not column.skipped else status
        if own and (_BOOKKEEPING.fullmatch(meaning) or _NO_QUESTION_ID.search(code)):
            columns.append(replace(column, role=Role.ASIDE, aside="the platform's bookkeeping"))
        else:
            columns.append(replace(column, wording=plain_text(text)))
    trials = (
        np.flatnonzero(status.convert(lambda text: fold(text) in _TRIALS, np.bool_)).tolist()
        if status
        else []
    )
    trials = trials if 2 * len(trials) < table.rows else []
    notices = [f"Left out {counted(len(trials), 'preview or test response')}."] * bool(trials)
    rows = [*range(1 + has_ids), *trials]
    return Export(
        columns=columns, other_rows=rows, notices=notices, platform="" if own else "survey"
    )


def _has_row_of_texts(columns: list[Column]) -> bool:
    """Whether different words head columns that otherwise hold only numbers."""
    blanks, last = MissingCodes(), [one.at([0])[0] for one in columns[-3:]]
    if all(number(text) is not None or len(text) < 3 for text in last):
        return False
    headings = {
        text
        for one in columns
        if one.has_few_texts
        and len(text := one.at([0])[0]) > 2
        and [own for own in one.values if number(own) is None and own not in blanks] == [text]
        and one.values[text] == 1
    }
    return len(headings) >= max(3, len(columns) / 2)


def _key(text: str) -> str:
    return fold(text).replace(" ", "")
