"""Items on which the abler do worse: a wrong key, or reverse wording."""

from collections.abc import Iterator

import numpy as np

from difscreen.advice import Fix, Remedy, advise
from difscreen.data.checks.coherence import Coherence
from difscreen.data.checks.scale_to_check import ScaleToCheck
from difscreen.data.column_lists import as_lists
from difscreen.data.detection.dimensionality import BEYOND_CHANCE
from difscreen.data.detection.option_numbers import option_correlations
from difscreen.data.detection.structure import tells_who_is_abler
from difscreen.errors import joined, listed

# A key is doubted if it hardly correlates with the rest score, and another option does far better.
_WEAK_KEY = 0.05
_BETTER_BY = 0.15
# That option is the best of several, so chance alone takes it further.
_BEST_BEYOND_CHANCE = BEYOND_CHANCE + 0.5


def check(scale: ScaleToCheck) -> Iterator[str]:
    """Warn of keys that another option beats, and then of other items that oppose the rest."""
    coherence, opposed = scale.aligned, scale.opposed.copy()
    rest_r = np.nan_to_num(coherence.rest_r)
    if not (opposed.any() or tells_who_is_abler(rest_r, scale.sparse)):
        return

    better_options = {}
    for item in scale.items.marked:
        if description := _better_option(scale, coherence, item):
            better_options[item] = description
    if better_options:
        miskeyed = list(better_options)
        yield advise(
            "The key seems wrong, for the abler examinees chose "
            + joined(better_options.values(), 8),
            f"correct it, or leave {'the item' if len(miskeyed) == 1 else 'them'} out with ",
            _exclusion(scale, miskeyed),
        )
        opposed[miskeyed] = False

    keyed = np.isin(np.arange(len(rest_r)), list(scale.items.marked))
    for suspects, remedy in (
        (opposed & keyed, _remedy_for_key),
        (opposed & ~keyed & scale.items.reverse, _remedy_for_needless_reversal),
        (opposed & ~keyed & ~scale.items.reverse, _remedy_for_reverse_wording),
    ):
        if items := np.flatnonzero(suspects).tolist():
            lowest = f"{-rest_r[items].max():.2f}"
            if len(items) > 1:
                lowest = f"down to {lowest}"
            yield advise(
                f"The abler examinees score lower on {listed(scale.item_names(items))} "
                f"(item-rest correlation {lowest})",
                *remedy(scale, items),
            )


def _better_option(scale: ScaleToCheck, coherence: Coherence, item: int) -> str | None:
    """Describe an option that behaves like the right answer where the key does not.

    The result reads "B on Q7 (not A)". Each variant of the key, as for one form, is judged on its
    own examinees, and the first that fails is described.
    """
    marked, rest_score = scale.items.marked[item], coherence.rest_score(item)
    chosen = marked.chosen[scale.sample]
    variant = np.zeros(len(chosen)) if marked.variant is None else marked.variant[scale.sample]
    for code, variant_name in enumerate(marked.variant_names):
        is_right = marked.right[code]  # [option]
        examinees = (chosen >= 0) & (variant == code)
        if not examinees.any():
            continue
        choices, rest = chosen[examinees], rest_score[examinees]
        option_r = option_correlations(choices, len(is_right), rest)
        # Several options may be right, so the key is judged as a choice of wrong or right.
        key_r = option_correlations(is_right[choices].astype(np.intp), 2, rest)[1]
        best_distractor = int(np.where(is_right, -1, option_r).argmax())
        best_r = option_r[best_distractor]
        if (
            key_r < _WEAK_KEY
            and best_r > max(key_r, 0) + _BETTER_BY
            and best_r * np.sqrt(examinees.sum()) > _BEST_BEYOND_CHANCE
        ):
            key = "|".join(np.array(marked.options)[is_right]) or "its key"
            where = scale.responses.items[item]
            if variant_name:
                where += f" of {variant_name}"
            return f"{marked.options[best_distractor]} on {where} (not {key})"
    return None


def _exclusion(scale: ScaleToCheck, items: list[int]) -> Fix:
    return Fix(exclude=as_lists(scale.item_names(items)))


def _remedy_for_key(scale: ScaleToCheck, items: list[int]) -> Remedy:
    return ("check the key, or add ", _exclusion(scale, items))


def _remedy_for_reverse_wording(scale: ScaleToCheck, items: list[int]) -> Remedy:
    return (
        "add ",
        Fix(reverse=as_lists(scale.item_names(items))),
        " for reverse wording; for a wrong key, score again or add ",
        _exclusion(scale, items),
    )


def _remedy_for_needless_reversal(scale: ScaleToCheck, items: list[int]) -> Remedy:
    wrongly_reversed = scale.item_names(items)
    in_option = scale.named_by(scale.options.reverse)
    if not set(wrongly_reversed) <= set(in_option):
        return ("the item information marks as reversed what is not worded in reverse",)
    if rightly_reversed := [name for name in in_option if name not in wrongly_reversed]:
        return (
            "that is no reverse wording, so use ",
            Fix(reverse=as_lists(rightly_reversed), without=["reverse"]),
        )
    return ("that is no reverse wording, so run without ", Fix(without=["reverse"]))
