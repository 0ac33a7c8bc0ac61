"""What each column is taken for, with proposals for all that a screening would refuse or warn of.

The steps are those of `pipeline`, but none refuses the data. Words and points for speed are given
scores first, so that those columns are judged as they will be once the proposals are accepted.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from difscreen.data import name_hints
from difscreen.data.cell_values import MissingCodes
from difscreen.data.column import Column, Role
from difscreen.data.detection import item_plan
from difscreen.data.detection.column_values import could_be_groups, describe_values
from difscreen.data.detection.given.item_info import recodes_of
from difscreen.data.detection.given.recoding import with_rules
from difscreen.data.detection.item_columns import ItemChoice, refuse_unusable_items
from difscreen.data.detection.item_plan import JudgedColumns, SideFiles
from difscreen.data.detection.non_items import (
    ANSWERS,
    NO_SCALE,
    SCORED_ELSEWHERE,
    TOTAL,
    WORDS,
    holds_answers,
)
from difscreen.data.detection.proposed_scales import Structure, propose_structure
from difscreen.data.detection.unscored_items import (
    ANY_POINTS_ARE_RIGHT,
    points_for_speed,
    ratings_in_words,
)
from difscreen.data.detection.word_scores import holds_words, worded_items
from difscreen.data.labels import read_labels
from difscreen.data.layouts.arranging import Arranged
from difscreen.data.limits import MOST_FORMS
from difscreen.data.scoring import examinee_columns, scale_scores
from difscreen.data.scoring.score_matrix import score_matrix
from difscreen.data.source import Journal
from difscreen.data.table import Table
from difscreen.errors import DataError
from difscreen.examinees import Labels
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


class _Recode(NamedTuple):
    rules: str
    why: str
    is_complete: bool = True  # if not, the user has to fill in the scores


def propose(arranged: Arranged, files: SideFiles, options: Options, journal: Journal) -> Proposals:
    """Judge every column of the table. `options` need not name a group."""
    options = replace(options, form=options.form or arranged.table.form)
    missing = MissingCodes(options.na)
    arranged = examinee_columns.one_row_per_count(arranged, options.counts)
    as_read = {column.name: column for column in arranged.table.columns}
    arranged = item_plan.recoded(arranged, files, options, journal)
    arranged, forms = _with_groups_and_forms(arranged, options, journal)

    judged = item_plan.judge_columns(arranged, files, forms, options, journal.warnings)
    recodes = _proposed_recodes(judged, missing)
    if recodes:
        arranged = arranged._replace(table=_with_recodes(arranged.table, recodes))
        judged = item_plan.judge_columns(arranged, files, forms, options, [])
    table, choice = judged.key.table, _with_unscored_items(judged, recodes)

    scores = _score_columns(judged, choice, recodes, missing, journal)
    structure = _structure(judged, choice, scores, options)
    problems = _problems(judged, choice, scores, recodes, options) or structure.warnings
    reverse = item_plan.named_items(options.reverse, choice.items, "--reverse")
    reverse.update(judged.info.reverse)
    if files.item_info and files.item_info.has_use:
        # The sheet is the whole truth, so it is shown as it stands.
        structure = Structure(judged.scale_of, set(), [])
    new_scales = structure.scale_of != judged.scale_of

    roles = _roles(table, options)
    rules_given = _rules_given(files, table)
    guesses = []
    for position, column in enumerate(table.columns, 1):
        name = column.name
        fits_no_scale = new_scales and name not in structure.scale_of
        use = column in choice.items and not fits_no_scale
        if use:
            why = recodes[name].why if name in recodes else _why_an_item(column, judged, options)
        else:
            why = roles.get(column) or choice.reasons.get(column, NO_SCALE)
        guess = ColumnGuess(
            item=name or f"column {position}",
            use=use,
            scale=structure.scale_of.get(name, "") if use else "",
            reverse=use and (name in reverse or name in structure.opposed),
            recode=recodes[name].rules if name in recodes else rules_given.get(name, ""),
            why=why,
            values=describe_values(as_read.get(name, column) if name else column, missing),
        )
        guesses.append(guess)
    return Proposals(
        guesses,
        likely_groups(_about_examinees(table, choice), options),
        table.rows,
        needs_sheet=bool(recodes) or new_scales or not structure.opposed <= reverse,
        unscored=[name for name, recode in recodes.items() if not recode.is_complete],
        problems=problems,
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
    names = [column.name for column in columns if could_be_groups(column, options.min_group)]
    return sorted(
        names,
        key=lambda name: (
            not name_hints.named_as_group(name),
            not name_hints.named_as_background(name),
        ),
    )


def _about_examinees(table: Table, choice: ItemChoice) -> list[Column]:
    """The columns that are neither items nor their answers or totals."""
    about_items = (ANSWERS, WORDS, SCORED_ELSEWHERE, TOTAL)
    items = set(choice.items)
    return [
        column
        for column in table.columns
        if column not in items and choice.reasons.get(column) not in about_items
    ]


def _with_groups_and_forms(
    arranged: Arranged, options: Options, journal: Journal
) -> tuple[Arranged, Labels | None]:
    """Leave out the rows that a screening would, as far as the options tell."""
    if options.group or options.continuous:
        arranged, _, forms = examinee_columns.read_groups_and_forms(arranged, options, (), journal)
        return arranged, forms
    if not options.form:
        return arranged, None
    column = arranged.table.find(options.form, "--form")
    forms = read_labels(column, "--form", MOST_FORMS, (), journal.notices)
    has_form = forms.codes >= 0
    return arranged.take(has_form), replace(forms, codes=forms.codes[has_form])


def _proposed_recodes(judged: JudgedColumns, missing: MissingCodes) -> dict[str, _Recode]:
    """Rules for the items that hold words or points for speed, by their names."""
    choice, keyed = judged.choice, judged.key.entries
    if not keyed and (points := points_for_speed(choice.items, choice.reasons, missing)):
        recode = _Recode(ANY_POINTS_ARE_RIGHT, "points for speed")
        return dict.fromkeys((column.name for column in points), recode)

    in_words = {item for item in choice.items if item.name not in keyed}
    if choice.guessed:
        in_words.update(ratings_in_words(choice.reasons, missing))
        in_words.update(column for column, why in choice.reasons.items() if why == ANSWERS)
    columns = [
        column
        for column in judged.key.table.columns
        if column in in_words and holds_words(column, missing)
    ]
    # Beside a test that has scores, words of no known order are hardly items.
    are_the_test = len(columns) > len(choice.items)
    recodes = {}
    for items in worded_items(columns, missing):
        for column in items.columns:
            if items.is_ordered:
                recodes[column.name] = _Recode(items.rules(), "words in a known order")
            elif not holds_answers(column, missing) and (column in choice.items or are_the_test):
                recodes[column.name] = _Recode(items.rules(), "words for you to score", False)
    return recodes


def _with_recodes(table: Table, recodes: dict[str, _Recode]) -> Table:
    columns = []
    for column in table.columns:
        recode = recodes.get(column.name)
        if recode and recode.is_complete and not column.skipped:
            column = with_rules(column, recode.rules)
        columns.append(column)
    return replace(table, columns=columns)


def _with_unscored_items(judged: JudgedColumns, recodes: dict[str, _Recode]) -> ItemChoice:
    """Count as items the columns that will be, once they have their scores or their key."""
    choice = judged.choice
    answers = [column for column, reason in choice.reasons.items() if reason == ANSWERS]
    needs_a_key = choice.guessed and 2 * len(choice.items) < len(answers)
    items = set(choice.items)
    for column in choice.reasons:
        recode = recodes.get(column.name)
        awaits_scores = recode is not None and (column.skipped or not recode.is_complete)
        if awaits_scores or (needs_a_key and column in answers):
            items.add(column)
    columns = judged.key.table.columns
    reasons = {column: why for column, why in choice.reasons.items() if column not in items}
    return replace(choice, items=[column for column in columns if column in items], reasons=reasons)


def _score_columns(
    judged: JudgedColumns,
    choice: ItemChoice,
    recodes: dict[str, _Recode],
    missing: MissingCodes,
    journal: Journal,
) -> list[Column]:
    """The items as the key scores them, without those whose scores cannot be seen yet."""
    items = [
        item
        for item in choice.items
        if item.name not in recodes or (recodes[item.name].is_complete and not item.skipped)
    ]
    marked = scale_scores.mark_keyed_items(items, judged.key, missing, journal)
    return [
        replace(marked[position].column, role=Role.MARKS) if position in marked else item
        for position, item in enumerate(items)
    ]


def _structure(
    judged: JudgedColumns, choice: ItemChoice, scores: Sequence[Column], options: Options
) -> Structure:
    if len(scores) < len(choice.items):
        return Structure(judged.scale_of, set(), [])
    structure = propose_structure(
        judged.key.table, scores, judged.scale_of, options, choice.guessed
    )
    # A marked item that runs against the rest has a wrong key, which reversing would not mend.
    marked = {column.name for column in scores if column.role is Role.MARKS}
    return structure._replace(opposed=structure.opposed - marked)


def _problems(
    judged: JudgedColumns,
    choice: ItemChoice,
    scores: Sequence[Column],
    recodes: dict[str, _Recode],
    options: Options,
) -> list[str]:
    """The error with which a screening would still refuse the items, if there is one."""
    table, missing = judged.key.table, MissingCodes(options.na)
    allowed = scale_scores.allowed_scores(options.allow_score)
    keyed = [column for column in scores if column.name in judged.key.entries]
    try:
        if len(scores) == len(choice.items):
            # Words that are not used stay out, so they are no reason to refuse.
            reasons = {
                column: why for column, why in choice.reasons.items() if column.name not in recodes
            }
            choice = replace(choice, reasons=reasons)
            refuse_unusable_items(choice, table, options, judged.key.entries, missing)
        if scores:
            score_matrix(scores, keyed, table.rows, missing, allowed, Journal())
    except DataError as error:
        return [error.args[0]]
    return []


def _why_an_item(column: Column, judged: JudgedColumns, options: Options) -> str:
    if options.items:
        return "in --items"
    if judged.info.used is not None:
        return "used in --item-info"
    if column.name in judged.key.entries:
        return "in the key"
    if column.name in judged.scale_of:
        return "in a scale"
    if column.role is Role.MARKS:
        return f"marks of {column.wording or column.heading or 'a question'}"
    if column.is_layout_item:
        return "in --long" if options.long else "in --responses"
    if column in judged.choice.brought_in:
        return "behaves like the items"
    return judged.choice.reasons.get(column, "holds scores")


def _roles(table: Table, options: Options) -> dict[Column, str]:
    """The option that gives each such column its role."""
    roles = dict.fromkeys(examinee_columns.role_columns(table, options), "--id")
    for request in examinee_columns.role_requests(options):
        if table.has(request.name):
            roles[table.find(request.name, request.option)] = request.option
    return roles


def _rules_given(files: SideFiles, table: Table) -> dict[str, str]:
    """The `recode` of --item-info, so that a sheet that is written again keeps it."""
    if not files.item_info:
        return {}
    rows = recodes_of(files.item_info, table.columns, reserved=())
    return {column.name: row.recode for column, row in rows.items()}
