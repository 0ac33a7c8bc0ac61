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
from typing import NamedTuple

from difscreen.data.cell_values import MissingCodes, is_number, number
from difscreen.data.column import Column
from difscreen.data.column_lists import select_columns
from difscreen.data.detection.given.item_info import InfoRow
from difscreen.data.names import fold, matching_names
from difscreen.data.source import Journal
from difscreen.data.table import Table
from difscreen.errors import DataError, UsageError, joined, listed, quoted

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


class _Spec(NamedTuple):
    """One value of --recode, understood."""

    positions: list[int]  # of its columns in the table
    rules: list[_Rule]
    values: list[str]  # that occur in those columns
    option: str = "--recode"  # that gave it


def recode(
    table: Table, specs: Sequence[str], whole_test: Sequence[str], journal: Journal
) -> Table:
    """Apply the values of --recode. All rules act on the cells as read, so none feeds another.

    `whole_test` names the column, if any, that the layout has turned into all the items. A spec
    that names it applies to every item.
    """
    parsed = []
    rules_by_column: dict[int, list[_Rule]] = {}
    for spec in specs:
        positions, column_list, rules_text = _split(spec, table, whole_test)
        values = _values_by_folded_text([table.columns[position] for position in positions])
        rules = _parse_rules(rules_text, f"--recode '{spec}'", values)
        parsed.append(_Spec(positions, rules, list(values.values())))
        for position in positions:
            rules_by_column.setdefault(position, []).extend(rules)
        journal.changes.append(f"recoded {column_list} ({rules_text})")

    for position, rules in rules_by_column.items():
        _refuse_overlaps(rules, table.columns[position].name)
    for parsed_spec in parsed:
        _warn_of_idle_rules(parsed_spec, table, journal.warnings)

    columns = list(table.columns)
    for position in sorted(rules_by_column):
        columns[position] = _recoded(columns[position], rules_by_column[position])
    return replace(table, columns=columns)


def recode_by_sheet(
    table: Table, rows: Mapping[Column, InfoRow], path: str, journal: Journal
) -> Table:
    """Apply the `recode` cells of --item-info, whose `rows` come by their column."""
    columns_by_rules: dict[str, list[Column]] = {}
    for column in table.columns:
        if column in rows and not column.skipped:
            columns_by_rules.setdefault(rows[column].recode, []).append(column)

    recoded: dict[Column, Column] = {}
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
        positions = [table.columns.index(column) for column in columns]
        spec = _Spec(positions, rules, list(values.values()), "--item-info")
        # The rules of a whole bank may name values that only another form has.
        if not all(any(rule.matches(text) for rule in rules) for text in filter(None, spec.values)):
            _warn_of_idle_rules(spec, table, journal.warnings)
        recoded |= {column: _recoded(column, rules) for column in columns}
        names = listed((column.name for column in columns), _COLUMNS_NAMED)
        journal.changes.append(f"recoded {names} ({rules_text})")
    return replace(table, columns=[recoded.get(column, column) for column in table.columns])


def with_rules(column: Column, rules_text: str) -> Column:
    """The column as FROM=TO,FROM=TO changes it."""
    values = _values_by_folded_text([column])
    return _recoded(column, _parse_rules(rules_text, quoted(rules_text), values))


def _split(spec: str, table: Table, whole_test: Sequence[str]) -> tuple[list[int], str, str]:
    """Return the positions of a spec's columns, its LIST, and the text of its rules.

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
            return [table.columns.index(item) for item in table.items], column_list, rules_text
        try:
            columns = select_columns([column_list], table.columns, "--recode").columns
        except DataError as error:
            errors.append(error)
            continue
        if readable := [table.columns.index(column) for column in columns if not column.skipped]:
            return readable, column_list, rules_text
        errors.append(DataError(f"--recode '{spec}' names no column of scores or labels."))
    raise errors[0]


def _values_by_folded_text(columns: Sequence[Column]) -> dict[str, str]:
    """The values that occur, and the labels that a file such as SPSS's gives them."""
    by_folded_text = {}
    for column in columns:
        values = column.compacted().values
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


def _warn_of_idle_rules(spec: _Spec, table: Table, warnings: list[str]) -> None:
    idle = [rule.written for rule in spec.rules if not any(map(rule.matches, spec.values))]
    if idle:
        names = [table.columns[position].name for position in spec.positions]
        warnings.append(
            f"{spec.option} names {joined(map(quoted, idle))}, which does not occur in "
            f"{listed(names, 4)} (the values are {listed(sorted(filter(None, spec.values)), 8)}); "
            "check its spelling."
        )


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
