"""Qualtrics and its like: below the names stands a row of question texts, and often one of IDs.

A survey has no marks, so this module names no questions. It counts those rows and sets the
platform's own columns aside, and the items are then detected as in any table.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from difscreen.data.cell_values import MissingCodes, is_number
from difscreen.data.column import Column
from difscreen.data.layouts.exports.export import Export, plain_text
from difscreen.data.names import fold
from difscreen.data.table import Table

_TEXT_ROW = 0
_ID_ROW = 1
_ID_BEGINNINGS = ('{"ImportId"', "{'ImportId'")
# The folded names of the columns that Qualtrics adds to the questions.
_BOOKKEEPING_NAME = re.compile(
    r"(start|end|recorded)date|status|ipaddress|progress|duration.*|finished|response(id|set)"
    r"|recipient.*|external(data)?reference|location.*|distributionchannel|userlanguage"
    r"|.*_(first click|last click|page submit|click count|text|do)"
    r"|q_(totalduration|recaptcha|relevantid|language|url|ballotbox|duplicate|terminate|chl).*"
)
_BOOKKEEPING_ID = re.compile(r'"ImportId": ?"(SC_|FL_|BL_|QID[^"]*_DO)')  # scores, display orders
# The legacy format calls its own columns V1, V2 and so on, and names them in the row of texts.
_LEGACY_NAME = re.compile(r"V\d+")

_FEWEST_ROWS = 3  # the texts, the IDs and one response
# Qualtrics's own columns come first, and a survey's questions last.
_FIRST_COLUMNS_TESTED = 4
_LAST_COLUMNS_TESTED = 3
_SHORTEST_QUESTION_TEXT = 3  # a shorter text could be an answer, such as "B"
_FEWEST_QUESTION_TEXTS = 3  # one or two could be stray words in the first examinee's row


def recognise(table: Table) -> Export | None:
    """Know Qualtrics by its IDs or its ResponseId, and any other survey by its row of texts."""
    if table.rows < _FEWEST_ROWS:
        return None
    named = [column for column in table.columns if column.name]
    tops = [column.at([_TEXT_ROW, _ID_ROW]) for column in named[:_FIRST_COLUMNS_TESTED]]
    has_id_row = any(import_id.startswith(_ID_BEGINNINGS) for _, import_id in tops)
    if has_id_row or _has_response_id_text(table, [text for text, _ in tops]):
        is_qualtrics = True
    elif _has_row_of_texts(named):
        is_qualtrics = table.has("ResponseId")
    else:
        return None

    changed = {}
    for column in table.columns:
        if is_qualtrics and _is_bookkeeping(column):
            changed[column] = replace(
                column.set_aside("the platform's bookkeeping"), identity=_real_name(column)
            )
        else:
            changed[column] = replace(column, wording=plain_text(_question_text(column)))
    platform = "Qualtrics" if is_qualtrics else "survey"
    return Export(platform, changed=changed, header_rows=2 if has_id_row else 1)


def _has_response_id_text(table: Table, first_texts: Sequence[str]) -> bool:
    """Whether "Response ID" stands among the first texts, or below the name ResponseId."""
    if "responseid" in map(_as_name, first_texts):
        return True
    if not table.has("ResponseId"):
        return False
    return _as_name(_question_text(table.find("ResponseId", ""))) == "responseid"


def _has_row_of_texts(columns: Sequence[Column]) -> bool:
    """Whether at least half of the columns hold numbers below a text, a different one for each."""
    last_texts = [_question_text(column) for column in columns[-_LAST_COLUMNS_TESTED:]]
    if all(is_number(text) or len(text) < _SHORTEST_QUESTION_TEXT for text in last_texts):
        return False
    # Essays and times are too varied to show anything.
    columns = [column for column in columns if not column.has_many_values]
    missing = MissingCodes()
    question_texts = set()
    for column in columns:
        text = _question_text(column)
        if len(text) < _SHORTEST_QUESTION_TEXT:
            continue
        words = [value for value in column.values if not is_number(value) and value not in missing]
        if words == [text] and column.values[text] == 1:
            question_texts.add(text)
    return len(question_texts) >= max(_FEWEST_QUESTION_TEXTS, len(columns) / 2)


def _is_bookkeeping(column: Column) -> bool:
    """Whether Qualtrics added the column, as its name or its ID shows."""
    if _BOOKKEEPING_NAME.fullmatch(_real_name(column)):
        return True
    return _BOOKKEEPING_ID.search(column.at([_ID_ROW])[0]) is not None


def _real_name(column: Column) -> str:
    """A column's folded name, which the legacy format has in the row of texts."""
    if _LEGACY_NAME.fullmatch(column.name):
        return _as_name(_question_text(column))
    return fold(column.name)


def _question_text(column: Column) -> str:
    return column.at([_TEXT_ROW])[0]


def _as_name(text: str) -> str:
    """Spell a text such as "Response ID" as the folded name of its column."""
    return fold(text).replace(" ", "")
