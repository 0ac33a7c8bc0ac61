"""What kind of DIF a row shows. It is one value, which all the wording reads."""

from enum import Enum

from difscreen.output.wording.figures import is_b_or_c
from difscreen.screening.flag_rules import CORRECTED, DSF, OMITTED, SPLIT
from difscreen.screening.result import Row


class Kind(Enum):
    """Where an item's DIF shows. Of several that fit, it is the first."""

    CROSSING = "crossing"  # it changes with the score
    OVERALL = "overall"  # in its class, B or C
    SPLIT = "split"  # between two sides of a measurement, but not between the thirds
    STEP = "step"  # at a step of the item, but not in its mean score
    OMITTED = "omitted"  # only once its blanks count as wrong
    CORRECTED = "corrected"  # only once a gap in ability, or a set that leans, is allowed for
    OTHER = "other"  # only by another rule, or not at all


def flag_rules(row: Row) -> list[str]:
    """The names of the rules that flagged the item."""
    reasons: str = row["flag_reason"]
    return reasons.split(";")


def kind_of(row: Row) -> Kind:
    rules = flag_rules(row)
    fits = {
        Kind.CROSSING: bool(row.get("crossing")),
        Kind.OVERALL: is_b_or_c(row),
        Kind.SPLIT: SPLIT in rules,
        Kind.STEP: DSF in rules,
        Kind.OMITTED: OMITTED in rules,
        Kind.CORRECTED: rules == [CORRECTED],
    }
    return next((kind for kind in fits if fits[kind]), Kind.OTHER)


def effect_of(row: Row) -> float:
    """Return a figure that is negative if the DIF is against the focal group.

    For crossing DIF that is among high scorers, and for a split it is about the upper side.
    """
    kind = kind_of(row)
    if kind is Kind.CROSSING:
        return 1.0 if row["favors_high_scorers"] == "focal" else -1.0
    if kind is Kind.OMITTED:
        return -float(row["omit_diff"])
    columns = {Kind.SPLIT: "split_delta", Kind.STEP: "dsf_delta", Kind.CORRECTED: "corrected_delta"}
    return float(row[columns.get(kind, "mh_delta")])
