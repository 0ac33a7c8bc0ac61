"""Sentences about flagged items, for readers who are not statisticians.

A `Row` is a row of the result CSV: one item in one comparison.
"""

import math

import numpy as np

from difscreen.output.wording.figures import class_letter, is_b_or_c
from difscreen.output.wording.kinds import Kind, effect_of, flag_rules, kind_of
from difscreen.output.wording.names import focal_group, is_drift, reference_group
from difscreen.output.wording.outcome import (
    crosses_in_range,
    drift,
    favoured_and_other,
    most_affected,
    omission,
)
from difscreen.output.wording.vocabulary import RATINGS, Vocabulary
from difscreen.screening.distractors import Distractors
from difscreen.screening.result import Row

_SIZES = {"A": "small or uncertain", "B": "moderate", "C": "large", "": "not tested"}
# A difference in the share who choose an option. Below it, ETS calls a standardized difference in
# proportions negligible.
_NOTABLE_DISTRACTOR = 0.05
_FEWEST_WRONG_TO_NAME_ONE = 3  # with fewer, ruling one out all but names the key
_OMITTED = "(omitted)"  # which stands among the options under --missing wrong


def difference(row: Row) -> str:
    """How large a flagged item's DIF is, in a few words."""
    overall = f"{_size(row)}, " if is_b_or_c(row) else ""
    return {
        Kind.CROSSING: f"{overall}varies with ability",
        Kind.SPLIT: f"varies with {row['group_by']}",
        Kind.STEP: "large at one step",
        Kind.CORRECTED: "masked by imperfect matching",
        Kind.OMITTED: "masked by blanks",
    }.get(kind_of(row), _size(row))


def side(row: Row, effect: float, words: Vocabulary) -> str:
    """Name the group that an effect disadvantages; for ratings, say who scores higher."""
    return _side(*_by_sign(row, effect), words)


def direction(row: Row, words: Vocabulary) -> str:
    """Say in a few words whom a flagged item disadvantages.

    For ratings it says who scores higher, and between sittings how the item changed.
    """
    if is_drift(row["group_by"]):
        return drift(row, words)

    effect = effect_of(row)
    match kind_of(row):
        case Kind.CROSSING if crosses_in_range(row):
            among_high, among_low = side(row, effect, words), side(row, -effect, words)
            return f"{among_high} among high scorers, {among_low} among low scorers"
        case Kind.CROSSING:
            return f"{side(row, effect, words)}, most among {most_affected(row)} scorers"
        case Kind.SPLIT:
            name, boundary = row["group_by"], f"about {row['split_at']:.10g}"
            above, below = f"{name} from {boundary}", f"{name} below {boundary}"
            return _side(below, above, words) if effect < 0 else _side(above, below, words)
        case Kind.STEP:
            return f"{side(row, effect, words)}, at {row['dsf_step']:.10g} or more"
        case Kind.CORRECTED | Kind.OMITTED:
            return side(row, effect, words)
    if not row["favors"]:
        return "neither group overall"
    return _side(*favoured_and_other(row), words) + ("" if is_b_or_c(row) else ", slightly")


def interpretation(row: Row, words: Vocabulary) -> str:
    """What an item's flag means, in one sentence."""
    when_matched, kind = words.when_matched.capitalize(), kind_of(row)
    if is_drift(row["group_by"]):
        return f"{when_matched}, the item was {drift(row, words)} than in {row['reference']}."
    if kind is Kind.CROSSING:
        return _crossing_interpretation(row, words)
    if kind is Kind.SPLIT:
        return "The lowest and the highest third hardly differ, but a split elsewhere shows DIF."
    if kind is Kind.STEP:
        return "The groups' mean scores differ little, but one step between scores shows large DIF."
    if kind is Kind.CORRECTED:
        favoured, _ = _by_sign(row, effect_of(row))
        return (
            "A gap in ability, or a set of items, keeps equal scores from making people equal. "
            f"Allowing for that, the item {words.favours.format(favoured)}, by more than the "
            "delta shows."
        )
    if kind is Kind.OMITTED:
        return f"{when_matched}, {omission(row)}. If a blank is a wrong answer, the item has DIF."
    favoured, other = favoured_and_other(row)
    if kind is Kind.OTHER:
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


def option_names(row: Row, distractors: Distractors) -> dict[int, str]:
    """Name the options by their positions: the right ones, and then the commonest first.

    Their letters would give the key away, so only that of a notable wrong option is shown.
    """
    notable, names = _notable_distractor(row, distractors), dict[int, str]()
    is_right, shares = distractors.right, np.nan_to_num(distractors.shares).sum(0)
    n_wrong = sum(option != _OMITTED for option in distractors.options) - sum(is_right)
    for option in sorted(range(len(shares)), key=lambda at: (not is_right[at], -shares[at])):
        name = distractors.options[option]
        if name != _OMITTED and (option != notable or n_wrong < _FEWEST_WRONG_TO_NAME_ONE):
            name = "right" if is_right[option] else f"wrong {len(names) - sum(is_right) + 1}"
        names[option] = name
    return names


def distractor_finding(row: Row, distractors: Distractors) -> str:
    """A sentence on the wrong option that most draws the group that the item disadvantages."""
    _, group = favoured_and_other(row)
    notable = _notable_distractor(row, distractors)
    if notable is None:
        return f"No single wrong option draws {group} noticeably more."
    return (
        f"Option {option_names(row, distractors)[notable]} draws {group} most, by "
        f"{100 * abs(distractors.differences[notable]):.0f} points at equal ability."
    )


def _notable_distractor(row: Row, distractors: Distractors) -> int | None:
    # [option]: how much more of the disadvantaged group chose it, at equal scores.
    excess = np.nan_to_num(distractors.differences)
    if row["favors"] == "focal":
        excess = -excess
    excess = np.where(distractors.right, -np.inf, excess)
    return int(excess.argmax()) if excess.max() >= _NOTABLE_DISTRACTOR else None


def _size(row: Row) -> str:
    return _SIZES[class_letter(row)]


def _side(favoured: str, other: str, words: Vocabulary) -> str:
    return f"{favoured} scores higher" if words is RATINGS else other


def _by_sign(row: Row, effect: float) -> tuple[str, str]:
    """Name the group that an effect favours, and the other."""
    groups = focal_group(row), reference_group(row)
    return groups if effect > 0 else (groups[1], groups[0])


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
