"""The form in which every test gives its results: named columns with a value for each item."""

from collections.abc import Container, Iterable
from typing import Any, NamedTuple

import numpy as np

from difscreen.arrays import Array, Integers, Mask

# Columns of the result CSV, each `[item]`. Those of one test also have a `note`.
Findings = dict[str, Array]
# A test works on blocks of items. A part is one block's positions in the exam, and a named tuple
# whose fields are columns for them.
Part = tuple[Integers | slice, Any]
ALL_ITEMS = slice(None)
TOO_FEW = "too few"  # the note of an item that --min-answers keeps from being tested


class Note(NamedTuple):
    """The part of items that get no figures, but the reason why."""

    note: str


class Withdrawn(NamedTuple):
    """The part of items whose figures from an earlier part must not stand, and the reason why."""

    note: str


def gather(parts: Iterable[Part], columns: Iterable[str], n_items: int) -> Findings:
    """Lay the parts out by item. A later part wins, and what no part fills stays blank."""
    blanks = {name: "" if _holds_text(name) else np.nan for name in (*columns, "note")}
    findings: Findings = {
        name: np.full(n_items, blank, object if blank == "" else float)
        for name, blank in blanks.items()
    }
    for items, figures in parts:
        values_by_column = figures._asdict()
        if isinstance(figures, Withdrawn):
            values_by_column = blanks | values_by_column
        for name, values in values_by_column.items():
            findings[name][items] = values
    return findings


def without_too_few(findings: Findings, too_few: Mask) -> Findings:
    """Withdraw the figures of the items that have fewer answers than --min-answers."""
    if not too_few.any():
        return findings
    blanks = gather([(ALL_ITEMS, Note(TOO_FEW))], findings, len(too_few))
    return {name: np.where(too_few, blanks[name], values) for name, values in findings.items()}


def _holds_text(column: str) -> bool:
    return column in ("note", "favors") or column.endswith("_class")


def p_column(columns: Container[str], name: str) -> str:
    """The column of the adjusted p where --adjust made one, and otherwise `name`."""
    return f"{name}_adj" if f"{name}_adj" in columns else name


def p_value(findings: Findings, column: str) -> Array:
    """The p-values that decide: adjusted, if --adjust asks for it."""
    return findings[p_column(findings, column)]
