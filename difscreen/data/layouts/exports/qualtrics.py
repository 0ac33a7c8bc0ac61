"""Qualtrics: below the names stand a row of question texts and, except in Excel, one of IDs."""

import re
from dataclasses import replace

import numpy as np

from difscreen.data.layouts.exports.export import Export, plain_text
from difscreen.data.table import Role, Table, fold
from difscreen.errors import counted

_BOOKKEEPING = re.compile(
    r"(start|end|recorded)date|status|ipaddress|progress|duration.*|finished|responseid|recipient.*"
    r"|externalreference|location.*|distributionchannel|userlanguage|sc\d+|q_.*|.*_do(_.*)?"
    r"|.*_(first click|last click|page submit|click count|text)"
)
_TRIALS = ("1", "2", "survey preview", "survey test")


def recognise(table: Table) -> Export | None:
    if table.rows < 3 or not any(
        _BOOKKEEPING.fullmatch(fold(name)) or name[:1] == "Q" for name in table.names
    ):
        return None
    # Reading two cells joins a column's chunks, so a few columns must do.
    few = [one for one in table.columns if one.readable][:4]
    has_ids = any(one.at([1])[0].startswith('{"ImportId"') for one in few)
    if not has_ids and not (
        table.has("ResponseId") and table.find("ResponseId", "").at([0]) == ["Response ID"]
    ):
        return None
    columns = [
        replace(one, role=Role.ASIDE)
        if _BOOKKEEPING.fullmatch(fold(one.name))
        else replace(one, wording=plain_text(one.at([0])[0]))
        for one in table.columns
    ]
    trials: list[int] = []
    if table.has("Status") and not (status := table.find("Status", "")).skipped:
        trials = np.flatnonzero(
            status.convert(lambda text: fold(text) in _TRIALS, np.bool_)
        ).tolist()
        trials = trials if 2 * len(trials) < table.rows else []
    notices = [f"Left out {counted(len(trials), 'preview or test response')}."] * bool(trials)
    return Export(columns=columns, other_rows=[*range(1 + has_ids), *trials], notices=notices)
