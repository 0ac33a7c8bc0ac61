"""The sheet of `inspect`: what detection found, with a row for each column."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from difscreen.data import name_hints
from difscreen.data.cell_values import MissingCodes
from difscreen.data.column import Column, Role
from difscreen.data.detection import Detection
from difscreen.data.detection import reasons as why
from difscreen.data.detection.column_values import could_be_groups, describe_values
from difscreen.data.detection.given.item_info import InfoFile, recodes_of
from difscreen.data.detection.given.statements import treatment_of
from difscreen.data.detection.unscored import word_recodes
from difscreen.data.layouts.raters import RATER
from difscreen.data.table import Table
from difscreen.errors import DataError
from difscreen.options import Options


class ColumnGuess(NamedTuple):
    """One row of the sheet that --item-info reads back. The last two are for the reader only."""

    item: str  # the name that options use
    use: bool
    scale: str
    reverse: bool
    recode: str
    why: str
    values: str


@dataclass(frozen=True)
class Proposals:
    """The guesses about one table."""

    columns: list[ColumnGuess]
    groups: list[str]  # the columns that could be groups, the likeliest first
    examinees: int
    needs_sheet: bool = False  # without the sheet, a screening would not do as proposed
    unscored: list[str] = field(default_factory=list)  # items whose words the user must score
    problems: list[str] = field(default_factory=list)  # what the sheet alone does not mend


def propose(
    found: Detection, as_read: Sequence[Column], sheet: InfoFile | None, options: Options
) -> Proposals:
    """Lay out the rows. `as_read` has the values before any recode, and `sheet` is --item-info."""
    table, structure, missing = found.stated.table, found.structure, MissingCodes(options.na)
    scale_of = found.stated.scales.scale_of or structure.scale_of
    reverse = {*treatment_of(found.items, found.stated.info, options).reverse, *structure.reverse}
    if not (sheet and sheet.has_use):  # such a sheet is the whole truth, and is shown as it stands
        reverse.difference_update(structure.opposed or ())
    recodes = found.unscored.recodes if found.unscored else {}
    # Words that are left out get their rules too, so that a yes is all it takes to use them.
    in_words = [column for column, reason in found.reasons.items() if reason == why.WORDS]
    rules = {name: each.rules for name, each in (word_recodes(in_words, missing) | recodes).items()}
    if sheet:
        rules |= {
            each.name: row.recode for each, row in recodes_of(sheet, table.columns, ()).items()
        }

    before = {column.name: column for column in as_read if column.name}
    reasons, guesses = found.stated.roles | found.reasons, []
    for position, column in enumerate(table.columns, 1):
        name, use = column.name, column not in reasons
        guess = ColumnGuess(
            item=name or f"column {position}",
            use=use,
            scale=scale_of.get(name, "") if use else "",
            reverse=use and name in reverse,
            recode=rules.get(name, ""),
            why=_why_an_item(column, found, options) if use else reasons[column],
            values=describe_values(before.get(name, column), missing),
        )
        guesses.append(guess)
    about_items = (*why.UNSCORED, why.SCORED_ELSEWHERE, why.TOTAL)
    about_examinees = [
        each for each in table.columns if reasons.get(each) not in (None, *about_items)
    ]
    error = found.unscored.error if found.unscored and not recodes else found.fault
    return Proposals(
        guesses,
        likely_groups(about_examinees, options),
        table.rows,
        needs_sheet=bool(recodes) or found.applied is not structure,
        unscored=[name for name, recode in recodes.items() if not recode.is_complete],
        problems=[error.args[0]] if error else structure.warnings,
    )


def not_judged(table: Table, options: Options, problem: DataError) -> Proposals:
    """The columns of a table that cannot be judged until a problem with its layout is mended."""
    missing = MissingCodes(options.na)
    guesses = []
    for position, column in enumerate(table.columns, 1):
        name, values = column.name or f"column {position}", describe_values(column, missing)
        guesses.append(ColumnGuess(name, False, "", False, "", "not judged", values))
    groups = likely_groups(table.columns, options)
    return Proposals(guesses, groups, table.rows, problems=[problem.args[0]])


def likely_groups(columns: Sequence[Column], options: Options) -> list[str]:
    """The names of the columns that could be groups. Those named like one come first."""
    columns = [column for column in columns if column.aside != RATER]
    names = [column.name for column in columns if could_be_groups(column, options.min_group)]
    return sorted(
        names,
        key=lambda name: (
            not name_hints.named_as_group(name),
            not name_hints.named_as_background(name),
        ),
    )


def _why_an_item(column: Column, found: Detection, options: Options) -> str:
    if column.name in found.structure.misfits:
        return "unsure: may be no item"
    if found.unscored and (recode := found.unscored.recodes.get(column.name)):
        return recode.why
    if options.items:
        return "in --items"
    if found.stated.info.used is not None:
        return "used in --item-info"
    if column in found.keyed:
        return "in the key"
    if column.name in found.stated.scales.scale_of:
        return "in a scale"
    if column.role is Role.MARKS:
        return f"marks of {column.wording or column.heading or 'a question'}"
    if column.is_layout_item:
        return "in --long" if options.long else "in --responses"
    if column in found.structure.brought_in:
        return "behaves like the items"
    return why.ANSWERS if found.unscored and column in found.unscored.awaited else "holds scores"
