"""--recode: new values for the cells of some columns, before anything else reads them.

A value of the option, here called a spec, is LIST:FROM=TO,FROM=TO,... FROM is a text, a number, or
a range LOW..HIGH of which either end may be left open. NA stands for a blank on both sides. The
`recode` column of --item-info holds the same rules, without the LIST.
"""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from difscreen.data.cell_values import MissingCodes, is_number, number
from difscreen.data.column import Column
from difscreen.data.column_lists import select_columns
from difscreen.data.detection.given.item_info import InfoRow, recodes_of
from difscreen.data.detection.given.roles import role_columns
from difscreen.data.names import fold, matching_names
from difscreen.data.scoring.labelled_missing import without_labelled_missing
from difscreen.data.scoring.side_files import SideFiles
from difscreen.data.source import Journal
from difscreen.data.table import Table
from difscreen.errors import DataError, UsageError, joined, listed, quoted
from difscreen.options import Options

_RANGE = re.compile(r"(-?[\d.]*?\d)?\s*\.\.\s*(-?[\d.]*\d)?")
_DECIMAL_COMMA = re.compile(r"(?P<whole>=\s*-?\d+),(?P<decimals>\d+)(?P<next>, |,|\s*$)")
_BLANKS = MissingCodes()
_WORD_WITHOUT_SCORE = re.compile(r"([^,=]*)=\s*(?:,|$)")  # as `inspect` leaves it for the user
_COLUMNS_NAMED = 4  # so that the summary stays short


@dataclass(frozen=True, eq=False)
class _Rule:
    """One FROM=TO."""

    written: str  # FROM, as the user wrote it
    target: str
    # The numbers that it covers. The ends are equal for one number. For a text they are NaN, with
    # which every comparison is false.
    low: float = math.nan
    high: float = math.nan

    def matches(self, text: str) -> bool:
        value = number(text)
        if value is not None and self.low <= value <= self.high:
            return True
        if fold(self.written) == "na":
            return text in _BLANKS
        return fold(text) == fold(self.written)

    def overlaps(self, other: "_Rule") -> bool:
        share_numbers = self.low <= other.high and other.low <= self.high
        return share_numbers or fold(self.written) == fold(other.written)


def recoded(table: Table, files: SideFiles, options: Options, journal: Journal) -> Table:
    """Apply --recode, the `recode` of --item-info, and the file's own labels of missing values."""
    table = _by_option(table, options, journal)
    if info := files.item_info:
        rows = recodes_of(info, table.columns, role_columns(table, options))
        table = _by_sheet(table, rows, info.path, journal)
    # Among the options of a knowledge test, "Don't know" is a wrong answer.
    labelled = role_columns(table, options) if files.key or table.key_rows else table.columns
    return without_labelled_missing(table, labelled, options, journal)


def _by_option(table: Table, options: Options, journal: Journal) -> Table:
    """Apply the values of --recode. All rules act on the cells as read, so none feeds another."""
    # A spec may name the column that became all the items: the answer strings, or SCORE of --long.
    whole_test = [options.responses] if options.responses else options.long[2:]
    rules_of: dict[Column, list[_Rule]] = {}
    for spec in options.recode:
        columns, column_list, rules_text = _split(spec, table, whole_test)
        values = _values_by_folded_text(columns)
        rules = _parse_rules(rules_text, f"--recode '{spec}'", values)
        for column in columns:
            rules_of.setdefault(column, []).extend(rules)
            _refuse_overlaps(rules_of[column], column.name)
        journal.warnings += _idle_rules("--recode", rules, columns, values.values())
        journal.changes.append(f"recoded {column_list} ({rules_text})")
    return table.replaced({column: _recoded(column, rules) for column, rules in rules_of.items()})


def _by_sheet(table: Table, rows: Mapping[Column, InfoRow], path: str, journal: Journal) -> Table:
    """Apply the `recode` cells of --item-info, whose `rows` come by their column."""
    columns_by_rules: dict[str, list[Column]] = {}
    for column in filter(rows.__contains__, table.columns):
        columns_by_rules.setdefault(rows[column].recode, []).append(column)
    for rules_text, columns in columns_by_rules.items():
        where = f"The recode on {rows[columns[0]].place} of '{path}'"
        if unscored := _WORD_WITHOUT_SCORE.search(rules_text):
            raise DataError(
                f"{where} gives {quoted(unscored[1].strip())} no score; write a number after each "
                "equals sign, or NA for a missing response."
            )
        values = _values_by_folded_text(columns)
        try:
            rules = _parse_rules(rules_text, where, values)
            _refuse_overlaps(rules, columns[0].name, where)
        except UsageError as error:  # The fault is in a file, and not in the command.
            raise DataError(str(error)) from error
        # The rules of a whole bank may name values that only another form has.
        if not all(any(rule.matches(text) for rule in rules) for text in values.values() if text):
            journal.warnings += _idle_rules("--item-info", rules, columns, values.values())
        table = table.replaced({column: _recoded(column, rules) for column in columns})
        names = listed((column.name for column in columns), _COLUMNS_NAMED)
        journal.changes.append(f"recoded {names} ({rules_text})")
    return table


def _split(spec: str, table: Table, whole_test: Sequence[str]) -> tuple[list[Column], str, str]:
    """Return a spec's columns, its LIST, and the text of its rules.

    LIST may hold colons, as Q1:Q9 does, and so may the first FROM. So each colon before the first
    equals sign is tried, the last first, until what stands before it names columns. The later
    colons follow, since a name may hold an equals sign.
    """
    first_equals, last_equals = spec.find("="), spec.rfind("=")
    colons = [index for index, char in enumerate(spec) if char == ":" and index < last_equals]
    if not colons:
        raise UsageError(
            f"--recode '{spec}' should be LIST:FROM=TO,..., as in 'Q1:Q9:right=1,wrong=0'."
        )
    errors = []
    early_colons = [colon for colon in colons if colon < first_equals]
    for colon in (*reversed(early_colons), *colons[len(early_colons) :]):
        column_list, rules_text = spec[:colon], spec[colon + 1 :]
        if matching_names(column_list, whole_test):
            return table.items, column_list, rules_text
        try:
            columns = select_columns([column_list], table.columns, "--recode").columns
        except DataError as error:
            errors.append(error)
            continue
        if columns:
            return columns, column_list, rules_text
        errors.append(DataError(f"--recode '{spec}' names no column of scores or labels."))
    raise errors[0]


def _values_by_folded_text(columns: Sequence[Column]) -> dict[str, str]:
    """The values that occur, and the labels that a file such as SPSS's gives them."""
    by_folded_text = {}
    for column in columns:
        values = column.values
        labels = [column.value_labels[value] for value in values if value in column.value_labels]
        for text in (*values, *labels):
            by_folded_text[fold(text)] = text
    return by_folded_text


def _parse_rules(text: str, where: str, folded_values: Collection[str]) -> list[_Rule]:
    """Parse FROM=TO,FROM=TO. In `a,b=1`, `a,b` is one value if it occurs, and otherwise two.

    `where` says whose rules they are, and begins any error.
    """
    rules = []
    sources = []  # the pieces that wait for their =TO
    for piece in _with_decimal_points(text, folded_values).split(","):
        written, equals, target = piece.rpartition("=")
        if not equals:
            sources.append(piece)
            continue
        sources.append(written)
        joined = ",".join(sources)
        if fold(joined) in folded_values:
            sources = [joined]
        rules += [_parse_rule(source.strip(), target.strip(), where) for source in sources]
        sources = []
    if any(source.strip() for source in sources):
        raise UsageError(f"{where} ends in {quoted(sources[0])}, which has no =TO.")
    return rules


def _with_decimal_points(text: str, folded_values: Collection[str]) -> str:
    """Turn the score of `mid=0,5, high=1` into 0.5.

    In `1=0,2,3=1` the comma begins the next rule. It does not do so at the end, before a comma
    that has a space after it, or among words, unless what follows it is one of the values.
    """
    has_numbers = any(map(is_number, folded_values))

    def rewritten(match: re.Match[str]) -> str:
        begins_a_rule = match["decimals"] in folded_values or (has_numbers and match["next"] == ",")
        return match[0] if begins_a_rule else f"{match['whole']}.{match['decimals']}{match['next']}"

    return _DECIMAL_COMMA.sub(rewritten, text)


def _parse_rule(written: str, target: str, where: str) -> _Rule:
    written, target = written.strip("\"'"), target.strip("\"'")
    if not written or not target:
        raise UsageError(f"{where} has a rule without FROM or TO; NA stands for a blank.")
    if target.upper() == "NA":
        target = ""
    ends = _RANGE.fullmatch(written)
    if ends and any(ends.groups()):
        low = number(ends[1]) if ends[1] else -math.inf
        high = number(ends[2]) if ends[2] else math.inf
        if low is None or high is None or low > high:
            raise UsageError(f"{where} has the range {quoted(written)}; write it as LOW..HIGH.")
        return _Rule(written, target, low, high)
    value = number(written)
    return _Rule(written, target) if value is None else _Rule(written, target, value, value)


def _refuse_overlaps(rules: Sequence[_Rule], column_name: str, where: str = "--recode") -> None:
    for first, second in combinations(rules, 2):
        if first.overlaps(second):
            raise UsageError(
                f"{where} has the overlapping rules {quoted(first.written)} and "
                f"{quoted(second.written)} for {column_name}; give each value one rule."
            )


def _idle_rules(
    option: str, rules: Sequence[_Rule], columns: Sequence[Column], values: Collection[str]
) -> list[str]:
    """A warning if some rule matches none of the columns' values."""
    idle = [rule.written for rule in rules if not any(map(rule.matches, values))]
    if not idle:
        return []
    return [
        f"{option} names {joined(map(quoted, idle))}, which does not occur in "
        f"{listed((column.name for column in columns), _COLUMNS_NAMED)} (the values are "
        f"{listed(sorted(filter(None, values)), 8)}); check its spelling."
    ]


def _recoded(column: Column, rules: Sequence[_Rule]) -> Column:
    """A rule may match a value or its label. A value that is recoded loses its label."""

    def rule_for(text: str) -> _Rule | None:
        label = column.value_labels.get(text, text)
        return next((rule for rule in rules if rule.matches(text) or rule.matches(label)), None)

    def new_text(text: str) -> str:
        rule = rule_for(text)
        return rule.target if rule else text

    labels = {value: label for value, label in column.value_labels.items() if not rule_for(value)}
    return replace(column.respelt(new_text), value_labels=labels)
