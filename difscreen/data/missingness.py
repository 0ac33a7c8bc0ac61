"""Missing responses: the three policies, and the look of booklets."""

import numpy as np

from difscreen.arrays import MISSING, Bytes, Integers, Mask

_EXAMINEES_COMPARED = 4_000
_ITEMS_COMPARED = 1_000


def apply_policy(scores: Bytes, form: Integers | None, policy: str) -> tuple[int, Mask]:
    """Count the missing responses, score them if `wrong`, and mark whom `listwise` drops.

    An item that nobody of a form answered is not on that form, and so is not missing there.
    """
    total, dropped = 0, np.zeros(scores.shape[1], bool)
    for item in np.flatnonzero(scores.max(1) == MISSING):
        absent = scores[item] == MISSING
        if absent.all():
            continue
        if form is not None:
            on_form = np.zeros(int(form.max()) + 1, bool)
            on_form[form[~absent]] = True
            absent &= on_form[form]
        total += int(np.count_nonzero(absent))
        if policy == "wrong":
            scores[item] *= ~absent
        elif policy == "listwise":
            dropped |= absent
    return total, dropped


def looks_like_booklets(scores: Bytes) -> bool:
    """Whether sets of items go missing together, for a good share of the examinees."""
    stride = -(-scores.shape[1] // _EXAMINEES_COMPARED)
    if stride > 1:
        chosen = np.random.default_rng(0).integers(scores.shape[1], size=_EXAMINEES_COMPARED)
        scores = scores[:, chosen]
    absent = scores == MISSING
    absent = absent[:, ~absent.all(0)]
    if not absent.size:
        return False
    share = absent.mean(1)
    absent = absent[(share >= 0.1) & (share < 1)][:_ITEMS_COMPARED].astype(np.float32)
    both = absent @ absent.T
    either = np.add.outer(both.diagonal(), both.diagonal()) - both
    # Items that were not reached also go missing together, but less strictly, and no two of
    # them are missing for different people.
    exclusive = (both < 0.3 * np.minimum.outer(both.diagonal(), both.diagonal())).any()
    together = both >= (0.75 if exclusive else 0.97) * either
    return bool((together.sum(1) >= 3).any())
