"""A form that scores near chance beside the others, as it does under another form's key."""

from collections.abc import Iterator

import numpy as np

from difscreen.advice import FILE, Fix, unsure
from difscreen.arrays import Mask
from difscreen.data.checks.coherence import Coherence
from difscreen.data.checks.scale_to_check import ScaleToCheck
from difscreen.data.detection.dimensionality import BEYOND_CHANCE
from difscreen.examinees import Labels

# The mean of fewer examinees says nothing about their form.
_FEWEST_EXAMINEES = 5
# Where no key shows the options, the usual four are assumed.
_USUAL_CHANCE = 0.25
# What a smaller share of the examinees chose is a stray mark, and no option.
_RAREST_OPTION = 0.02
# Both are shares of right answers. Two keys agree on some items, which lifts a form above chance,
# and sound forms differ somewhat in difficulty.
_NEAR_CHANCE = 0.12
_BELOW_THE_BEST = 0.12
# A hard form has low scores too, but it keeps more than this share of the best form's reliability.
_RELIABILITY_KEPT = 0.75


def check(scale: ScaleToCheck) -> Iterator[str]:
    """Warn of each form that is near chance, far below the best form, and much less reliable.

    Only the items that are right or wrong are looked at.
    """
    forms = scale.forms_in_file
    if not forms:
        return
    items = [item for item, levels in enumerate(scale.levels) if len(levels) == 2]
    top_scores = np.array([scale.levels[item][1] for item in items])
    answered = scale.coherence.answered[items]  # [item, examinee]
    right = scale.scores[items] == top_scores[:, None]
    items_answered = answered.sum(0)
    share_right = right.sum(0) / np.maximum(items_answered, 1)  # [examinee]

    def reliability(examinees: Mask) -> float:
        all_scored = np.ones(len(items), bool)
        return Coherence(right[:, examinees], answered[:, examinees], all_scored).reliability

    takers = _takers_by_form(scale, forms, items_answered > 0)
    if not takers:
        return
    means = {label: share_right[examinees].mean() for label, examinees in takers.items()}
    best = max(means, key=lambda label: means[label])
    best_takers, chance = takers[best], _chance_of_guessing(scale)
    for label, examinees in takers.items():
        gap_se = share_right[best_takers].std() * np.sqrt(
            1 / examinees.sum() + 1 / best_takers.sum()
        )
        if means[label] > chance + _NEAR_CHANCE:
            continue
        if means[best] - means[label] < max(_BELOW_THE_BEST, BEYOND_CHANCE * gap_se):
            continue
        if reliability(examinees) > _RELIABILITY_KEPT * reliability(best_takers):
            continue
        yield unsure(
            f"{forms.name} {label} scores near chance ({means[label]:.0%} right, against "
            f"{means[best]:.0%} on {best}), and seems to need another key or order",
            "use ",
            Fix(key=FILE, form=forms.name),
            ", with rows of form, item and key, and position if its items are shuffled",
        )


def _takers_by_form(scale: ScaleToCheck, forms: Labels, answered_any: Mask) -> dict[str, Mask]:
    """Who took each form `[examinee]`, for the forms that enough examinees took."""
    codes = forms.codes[scale.sample]
    takers = {}
    for code, label in enumerate(forms.labels):
        examinees = (codes == code) & answered_any
        if examinees.sum() >= _FEWEST_EXAMINEES:
            takers[label] = examinees
    return takers


def _chance_of_guessing(scale: ScaleToCheck) -> float:
    option_counts = [
        (marked.shares > _RAREST_OPTION).sum() for marked in scale.items.marked.values()
    ]
    return float(1 / np.median(option_counts)) if option_counts else _USUAL_CHANCE
