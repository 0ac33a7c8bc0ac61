"""--recode: new values for the cells of some columns, before anything else reads them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from difscreen.data.cell_values import MissingCodes, number
from difscreen.data.column_lists import select
from difscreen.data.responses import Source
from difscreen.data.table import Column, Table, fold, matching_names
from difscreen.errors import DataError, UsageError, listed, quoted

_RANGE = re.compile(r"(-?[\d.]*?\d)?\s*\.\.\s*(-?[\d.]*\d)?")
_BLANKS = MissingCodes()


@dataclass(frozen=True, eq=False)
class _Rule:
    written: str
    target: str
    low: float = math.nan  # the ends of a range, or twice a number
    high: float = math.nan

    def holds(self, text: str) -> bool:
        if (value := number(text)) is not None and self.low <= value <= self.high:
            return True
        return fold(text) == fold(self.written) or (fold(self.written) == "na" and text in _BLANKS)

    def overlaps(self, other: "_Rule") -> bool:
        shared = self.low <= other.high and other.low <= self.high
        return shared or fold(self.written) == fold(other.written)


def recode(table: Table, specs: Sequence[str], whole_test: Sequence[str], source: Source) -> Table:
    """All rules act on the values as they were read, so none feeds another.

    `whole_test` names a column that the layout has turned into all the items.
    """
    rules: dict[int, list[_Rule]] = {}
    parsed = []
    for spec in specs:
        chosen, text = _columns(spec, table, whole_test)
        seen = {fold(one): one for at in chosen for one in _spellings(table.columns[at])}
        own = _rules(text, spec, seen)
        parsed.append((chosen, own, seen))
        for at in chosen:
            rules.setdefault(at, []).extend(own)
        source.changes.append(f"recoded {spec[: -len(text) - 1]} ({text})")
    for at, own in rules.items():
        for first, second in combinations(own, 2):
            if first.overlaps(second):
                raise UsageError(
                    f"--recode has the overlapping rules {quoted(first.written)} and "
                    f"{quoted(second.written)} for {table.names[at]}; give each value one rule."
                )
    for chosen, own, seen in parsed:
        if idle := [one.written for one in own if not any(map(one.holds, seen.values()))]:
            source.warnings.append(
                f"--recode names {listed(map(quoted, idle))}, which does not occur in "
                f"{listed((table.names[at] for at in chosen), 4)} (the values are "
                f"{listed(sorted(filter(None, seen.values())), 8)}); check its spelling."
            )
    return replace(
        table,
        columns=[
            _recoded(one, rules[at]) if at in rules else one for at, one in enumerate(table.columns)
        ],
    )


def _columns(spec: str, table: Table, whole_test: Sequence[str]) -> tuple[list[int], str]:
    """The columns and the rules. A list may hold colons, and so may the first rule."""
    colons = [at for at, char in enumerate(spec.partition("=")[0]) if char == ":"]
    if not colons or "=" not in spec:
        raise UsageError(
            f"--recode '{spec}' should be LIST:FROM=TO,..., as in 'Q1:Q9:right=1,wrong=0'."
        )
    errors = []
    for colon in reversed(colons):
        if matching_names(spec[:colon], whole_test):
            return [table.columns.index(one) for one in table.items], spec[colon + 1 :]
        try:
            chosen = select([spec[:colon]], table.names, "--recode")
        except DataError as error:
            errors.append(error)
            continue
        if readable := [at for at in chosen if not table.columns[at].skipped]:
            return readable, spec[colon + 1 :]
        errors.append(DataError(f"--recode '{spec}' names no column of scores or labels."))
    raise errors[0]


def _rules(text: str, spec: str, seen: dict[str, str]) -> list[_Rule]:
    """Before an equals sign, `a,b` is one value if it occurs and otherwise two."""
    rules, pending = [], []
    for piece in text.split(","):
        written, equals, target = piece.rpartition("=")
        pending.append(written if equals else piece)
        if equals:
            whole = ",".join(pending)
            values = [whole] if fold(whole) in seen else pending
            rules += [_rule(one.strip(), target.strip(), spec) for one in values]
            pending = []
    if any(one.strip() for one in pending):
        raise UsageError(f"--recode '{spec}' ends in {quoted(pending[0])}, which has no =TO.")
    return rules


def _rule(written: str, target: str, spec: str) -> _Rule:
    written, target = written.strip("\"'"), target.strip("\"'")
    if not written or not target:
        raise UsageError(f"--recode '{spec}' has a rule without FROM or TO; NA stands for a blank.")
    target = "" if target.upper() == "NA" else target
    if (ends := _RANGE.fullmatch(written)) and any(ends.groups()):
        low, high = (
            number(one) if one else far
            for one, far in zip(ends.groups(), (-math.inf, math.inf), strict=True)
        )
        if low is None or high is None or low > high:
            raise UsageError(f"--recode has the range {quoted(written)}; write it as LOW..HIGH.")
        return _Rule(written, target, low, high)
    value = number(written)
    return _Rule(written, target) if value is None else _Rule(written, target, value, value)


def _spellings(column: Column) -> list[str]:
    values = column.compacted().values
    return [*values, *(column.value_labels[one] for one in values if one in column.value_labels)]


def _recoded(column: Column, rules: Sequence[_Rule]) -> Column:
    def target(text: str) -> str | None:
        spellings = (text, column.value_labels.get(text, text))
        return next((rule.target for rule in rules if any(map(rule.holds, spellings))), None)

    labels = {value: label for value, label in column.value_labels.items() if target(value) is None}
    recoded = column.respelt(lambda text: text if (new := target(text)) is None else new)
    return replace(recoded, value_labels=labels)
