"""Sentences about flagged items, for readers who are not statisticians.

A `Row` is a row of the result CSV: one item in one comparison.
"""

import math

import numpy as np

from difscreen.output.wording.figures import class_letter, is_b_or_c
from difscreen.output.wording.names import focal_group, is_drift, reference_group
from difscreen.output.wording.outcome import (
    by_omission,
    crosses_in_range,
    drift,
    favoured_and_other,
    flag_rules,
    is_crossing,
    most_affected,
    omission,
    only_by_correction,
    only_by_split,
    only_by_step,
)
from difscreen.output.wording.vocabulary import RATINGS, Vocabulary
from difscreen.screening.distractors import Distractors
from difscreen.screening.result import Row

_SIZES = {"A": "small or uncertain", "B": "moderate", "C": "large", "": "not tested"}
# A difference in the share who choose an option. Below it, ETS calls a standardized difference in
# proportions negligible.
_NOTABLE_DISTRACTOR = 0.05


def difference(row: Row) -> str:
    """How large a flagged item's DIF is, in a few words."""
    if only_by_split(row):
        return f"varies with {row['group_by']}"
    if only_by_step(row):
        return "large at one step"
    if only_by_correction(row):
        return "masked by the gap in ability"
    if by_omission(row):
        return "masked by blanks"
    if not is_crossing(row):
        return _size(row)
    if is_b_or_c(row):
        return f"{_size(row)}, varies with ability"
    return "varies with ability"


def direction(row: Row, words: Vocabulary) -> str:
    """Say in a few words whom a flagged item disadvantages.

    For ratings it says who scores higher, and between sittings how the item changed.
    """
    if is_drift(row["group_by"]):
        return drift(row, words)

    def side(favoured: str, other: str) -> str:
        return f"{favoured} scores higher" if words is RATINGS else other

    if is_crossing(row):
        favoured, other = favoured_and_other(row, "favors_high_scorers")
        if crosses_in_range(row):
            among_high, among_low = side(favoured, other), side(other, favoured)
            return f"{among_high} among high scorers, {among_low} among low scorers"
        return f"{side(favoured, other)}, most among {most_affected(row)} scorers"
    if only_by_split(row):
        name, boundary = row["group_by"], f"about {row['split_at']:.10g}"
        above, below = f"{name} from {boundary}", f"{name} below {boundary}"
        return side(below, above) if row["split_delta"] < 0 else side(above, below)
    if only_by_step(row):
        return f"{side(*_by_sign(row, 'dsf_delta'))}, at {row['dsf_step']:.10g} or more"
    if only_by_correction(row):
        return side(*_by_sign(row, "corrected_delta"))
    if by_omission(row):
        return side(*_by_sign(row, "omit_diff")[::-1])
    if not row["favors"]:
        return "neither group overall"
    return side(*favoured_and_other(row)) + ("" if is_b_or_c(row) else ", slightly")


def interpretation(row: Row, words: Vocabulary) -> str:
    """What an item's flag means, in one sentence."""
    when_matched = words.when_matched.capitalize()
    if is_drift(row["group_by"]):
        return f"{when_matched}, the item was {drift(row, words)} than in {row['reference']}."
    if is_crossing(row):
        return _crossing_interpretation(row, words)
    if only_by_split(row):
        return "The lowest and the highest third hardly differ, but a split elsewhere shows DIF."
    if only_by_step(row):
        return "The groups' mean scores differ little, but one step between scores shows large DIF."
    if only_by_correction(row):
        favoured, _ = _by_sign(row, "corrected_delta")
        return (
            "The groups differ so much that equal scores do not make people equal. Allowing for "
            f"that, the item {words.favours.format(favoured)}, by more than the delta shows."
        )
    if by_omission(row):
        return f"{when_matched}, {omission(row)}. If a blank is a wrong answer, the item has DIF."
    favoured, other = favoured_and_other(row)
    if not is_b_or_c(row):
        return (
            f"The item was flagged by another rule than its class ({', '.join(flag_rules(row))}), "
            f"although the overall difference between {favoured} and {other} is {_size(row)}."
        )
    if not math.isnan(row["smd"]):
        finding = f"{favoured} scored {abs(row['smd']):.2f} points higher on this item than {other}"
    else:
        percent = 100 * abs(row.get("std_pdif", math.nan))
        amount = "" if math.isnan(percent) else f"{percent:.0f} percentage points "
        outcome = "endorse this item" if words is RATINGS else "answer this item correctly"
        finding = f"{other} was {amount}less likely to {outcome} than {favoured}"
    return f"{when_matched}, {finding}, a {_size(row)} difference."


def distractor_finding(row: Row, distractors: Distractors) -> str:
    """A sentence on the wrong option that most draws the group that the item disadvantages."""
    # [option]: how much more of that group chose it, at equal scores.
    excess = np.nan_to_num(distractors.differences)
    if row["favors"] == "focal":
        excess = -excess
    excess = np.where(distractors.right, -np.inf, excess)
    strongest = int(excess.argmax())
    _, group = favoured_and_other(row)
    if excess[strongest] < _NOTABLE_DISTRACTOR:
        return f"No single wrong option draws {group} noticeably more."
    return (
        f"Option {distractors.options[strongest]} draws {group} most, by "
        f"{100 * excess[strongest]:.0f} points at equal ability."
    )


def _size(row: Row) -> str:
    return _SIZES[class_letter(row)]


def _by_sign(row: Row, delta: str) -> tuple[str, str]:
    """Name the group that the column `delta` favours, and the other."""
    groups = focal_group(row), reference_group(row)
    return groups if row[delta] > 0 else (groups[1], groups[0])


def _crossing_interpretation(row: Row, words: Vocabulary) -> str:
    favoured, other = favoured_and_other(row, "favors_high_scorers")
    if crosses_in_range(row):
        return (
            f"The difference changes sides: among high scorers this item "
            f"{words.favours.format(favoured)}, and among low scorers it "
            f"{words.favours.format(other)}, while the overall difference is {_size(row)}."
        )
    return (
        f"This item {words.favours_over.format(favoured, other)} {words.when_matched}, and clearly "
        f"more so among {most_affected(row)} scorers; the overall difference is {_size(row)}."
    )
