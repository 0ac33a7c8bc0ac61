"""What was found, in words: the kind and direction of an item's DIF, the verdict, and the doubts.

A `Row` is a row of the result CSV: one item in one comparison.
"""

import math

from difscreen.errors import counted, listed
from difscreen.output.wording.figures import is_b_or_c
from difscreen.output.wording.names import group_name
from difscreen.screening.flag_rules import FIRM, SPLIT, TENTATIVE
from difscreen.screening.flagging import HIGH_SCORERS, level_and_slope
from difscreen.screening.result import Analysis, Comparison, Row
from difscreen.screening.second_look import RIVALS

CLEARED, UNDECIDED = "cleared", "undecided"
_MOST_UNDECIDED_NAMED = 8  # more would not fit on a line, so they are only counted


def is_crossing(row: Row) -> bool:
    """Whether the item's DIF changes with the score. False also where that was not tested."""
    return bool(row.get("crossing"))


def crosses_in_range(row: Row) -> bool:
    """Whether crossing DIF changes sign, and not only size, between low and high scorers."""
    level, slope = level_and_slope(row)
    return bool(abs(level) < HIGH_SCORERS * abs(slope))


def most_affected(row: Row) -> str:
    """The end of the score range, "high" or "low", at which crossing DIF is largest."""
    level, slope = level_and_slope(row)
    return "high" if level * slope > 0 else "low"


def favoured_and_other(
    row: Row, column: str = "favors", always_noun: bool = False
) -> tuple[str, str]:
    """The names of the group that the item favours according to `column`, and of the other."""
    reference = group_name(row["reference"], always_noun)
    focal = group_name(row["focal"], always_noun)
    if row[column] == "focal":
        return focal, reference
    return reference, focal


def flag_rules(row: Row) -> list[str]:
    """The names of the rules that flagged the item."""
    reasons: str = row["flag_reason"]
    return reasons.split(";")


def only_by_split(row: Row) -> bool:
    """Whether its DIF shows between two sides of a measurement, but not between the thirds."""
    return SPLIT in flag_rules(row) and not is_b_or_c(row) and not is_crossing(row)


def kind(row: Row) -> str:
    """One word for a flagged item: "crossing", "uniform", "review", or the rule that flagged it."""
    if is_crossing(row):
        return "crossing"
    if row.get("dif_type"):
        return str(row["dif_type"])
    if is_b_or_c(row):
        return "review"  # without the test for crossing, the DIF cannot be called uniform
    return flag_rules(row)[0]


def standing(row: Row) -> str:
    """One word for any item: "firm" or "tentative" if flagged, else "cleared" or "undecided"."""
    if row["flagged"]:
        return str(row["evidence"])
    return CLEARED if row["cleared"] else UNDECIDED


def flagged_or_changed(comparison: Comparison) -> list[int]:
    """Under --pool, the positions of the items that are flagged or differ between sittings."""
    rows = comparison.rows
    return [item for item, row in enumerate(rows) if row["flagged"] or row["sittings_changed"]]


def verdict(result: Analysis) -> str:
    """The result in a sentence, such as "2 of 30 items flagged: Q07 (firm); Q18 (tentative)"."""
    flagged, firm = result.flagged_items, result.firm_items
    tentative = [item for item in flagged if item not in firm]
    count = f"{len(flagged):,} of {counted(len(result.items), 'item')} flagged"
    lists = [
        f"{listed(items)} ({evidence})"
        for evidence, items in ((FIRM, firm), (TENTATIVE, tentative))
        if items
    ]
    if not lists:
        return f"{count}."
    return f"{count}: {'; '.join(lists)}."


def other_items(result: Analysis) -> list[str]:
    """A sentence on the items without a flag, if there are any: cleared, or undecided."""
    cleared, undecided = result.cleared_items, result.undecided_items
    if not undecided:
        if not cleared:
            return []
        subject = "Every other item" if result.flagged_items else "Every item"
        return [f"{subject} is cleared of large DIF."]
    text = f"{len(cleared):,} cleared of large DIF, and {len(undecided):,} undecided"
    if len(undecided) <= _MOST_UNDECIDED_NAMED:
        text += f": {listed(undecided)}"
    return [f"{text}."]


def doubt(comparison: Comparison, item: int) -> str:
    """Say why a flag is only tentative. The text is blank for any other item."""
    row = comparison.rows[item]
    if look := comparison.explained_by(row["item"]):
        return RIVALS[look.kind].doubt.format(look.rival)
    if not row["doubt"]:
        return ""
    if math.isnan(row["flag_q"]):
        return "The test that raised it ignores the clusters, so chance may explain it."
    return "Among this many tests, chance alone often raises such a flag."


def maybe_chance(result: Analysis) -> set[str]:
    """Return the items with a flag that is tentative although no rival explains it."""
    return {
        item
        for comparison in result.comparisons
        for item in comparison.items[comparison.columns["doubt"] != ""]
        if not comparison.explained_by(item)
    }


def not_upheld(result: Analysis) -> list[str]:
    """The flags that chance cannot explain but a rival can: a sentence per group and rival."""
    explained: dict[tuple[str, str], list[str]] = {}
    for comparison in result.comparisons:
        for position, item in enumerate(comparison.items):
            if comparison.explained_by(item):
                cause = comparison.purification.name, doubt(comparison, position)
                explained.setdefault(cause, []).append(item)
    return [f"{listed(items)} for {group}: {text}" for (group, text), items in explained.items()]


def not_checked(result: Analysis) -> list[str]:
    """The firm flags on which a rival could not be tested: a sentence per rival and reason."""
    items_by_cause: dict[tuple[str, str], dict[str, None]] = {}
    for comparison in result.comparisons:
        firm = set(comparison.items[comparison.firm])
        for look in comparison.looks:
            subject = RIVALS[look.kind].subject.format(look.rival)
            for item, reason in look.not_tested.items():
                if item in firm:
                    items_by_cause.setdefault((subject, reason), {})[item] = None
    return [
        f"Whether {subject} explains {listed(items)} was not tested: {reason}."
        for (subject, reason), items in items_by_cause.items()
    ]
