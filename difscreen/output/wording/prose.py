"""Sentences about flagged items, for readers who are not statisticians.

A `Row` is a row of the result CSV: one item in one comparison.
"""

import math

import numpy as np

from difscreen.output.wording.figures import class_letter, is_b_or_c
from difscreen.output.wording.findings import (
    crosses_in_range,
    drift,
    favoured_and_other,
    flag_rules,
    is_crossing,
    most_affected,
    only_by_correction,
    only_by_split,
    only_by_step,
)
from difscreen.output.wording.names import group_name, is_drift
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
    if not is_crossing(row):
        return _size(row)
    if is_b_or_c(row):
        return f"{_size(row)}, varies with ability"
    return "varies with ability"


def disadvantaged(row: Row) -> str:
    """Whom a flagged item disadvantages, or how it changed between sittings, in a few words."""
    if is_drift(row["group_by"]):
        return drift(row)
    if is_crossing(row):
        favoured, other = favoured_and_other(row, "favors_high_scorers")
        if crosses_in_range(row):
            return f"{other} among high scorers, {favoured} among low scorers"
        return f"{other}, most among {most_affected(row)} scorers"
    if only_by_split(row):
        side = "from about {}" if row["split_delta"] < 0 else "below about {}"
        return f"{row['group_by']} " + side.format(f"{row['split_at']:.10g}")
    if only_by_step(row):
        group = row["focal"] if row["dsf_delta"] < 0 else row["reference"]
        return f"{group_name(group)}, at {row['dsf_step']:.10g} or more"
    if only_by_correction(row):
        return group_name(row["focal"] if row["corrected_delta"] < 0 else row["reference"])
    if not row["favors"]:
        return "neither group overall"
    _, other = favoured_and_other(row)
    return other if is_b_or_c(row) else f"{other}, slightly"


def interpretation(row: Row, polytomous: bool) -> str:
    """What an item's flag means, in one sentence."""
    if is_drift(row["group_by"]):
        return f"For equally able examinees, the item was {drift(row)} than in {row['reference']}."
    if is_crossing(row):
        return _crossing_interpretation(row)
    if only_by_split(row):
        return "The lowest and the highest third hardly differ, but a split elsewhere shows DIF."
    if only_by_step(row):
        return "The groups' mean scores differ little, but one step between scores shows large DIF."
    if only_by_correction(row):
        return (
            "The groups differ so much that equal scores do not mean equal ability. Allowing for "
            f"that, the item is harder for {disadvantaged(row)} than the delta shows."
        )
    favoured, other = favoured_and_other(row, always_noun=True)
    if not is_b_or_c(row):
        return (
            f"The item was flagged by another rule than its class ({', '.join(flag_rules(row))}), "
            f"although the overall difference between {favoured} and {other} is {_size(row)}."
        )
    if polytomous:
        amount = f"scored {abs(row['smd']):.2f} points lower on this item"
    elif math.isnan(row.get("std_pdif", math.nan)):
        amount = "were less likely to answer this item correctly"
    else:
        amount = (
            f"were {100 * abs(row['std_pdif']):.0f} percentage points less likely to answer this "
            "item correctly"
        )
    return (
        f"Examinees in {other} {amount} than equally able examinees in {favoured}, a {_size(row)} "
        "difference."
    )


def distractor_finding(row: Row, distractors: Distractors) -> str:
    """A sentence on the wrong option that most draws the group that the item disadvantages."""
    # [option]: how much more of that group chose it, at equal scores.
    excess = np.nan_to_num(distractors.differences)
    if row["favors"] == "focal":
        excess = -excess
    excess = np.where(distractors.right, -np.inf, excess)
    strongest = int(excess.argmax())
    _, group = favoured_and_other(row, always_noun=True)
    if excess[strongest] < _NOTABLE_DISTRACTOR:
        return f"No single wrong option draws {group} noticeably more."
    return (
        f"Option {distractors.options[strongest]} draws {group} most, by "
        f"{100 * excess[strongest]:.0f} points at equal ability."
    )


def _size(row: Row) -> str:
    return _SIZES[class_letter(row)]


def _crossing_interpretation(row: Row) -> str:
    favoured, other = favoured_and_other(row, "favors_high_scorers", always_noun=True)
    if crosses_in_range(row):
        return (
            f"The advantage changes sides: among high scorers this item favours {favoured}, and "
            f"among low scorers it favours {other}, while the overall difference is {_size(row)}."
        )
    return (
        f"This item favours {favoured} over equally able examinees in {other}, and clearly more so "
        f"among {most_affected(row)} scorers; the overall difference is {_size(row)}."
    )
