"""Telling items that were never given from items that were left unanswered."""

import numpy as np

from difscreen.arrays import MISSING, Bytes, Integers, some_examinees

_EXAMINEES_COMPARED = 4_000
_ITEMS_COMPARED = 1_000


def given_in_parts(scores: Bytes, form: Integers | None) -> bool:
    """Whether examinees were given different items, in ways that no --form accounts for."""
    some = some_examinees(scores.shape[1], _EXAMINEES_COMPARED)
    answered = scores[:, some] != MISSING
    held = np.full(answered.shape[1], answered.any(1).sum())
    for code in np.unique(form[some]) if form is not None else ():
        own = np.asarray(form)[some] == code
        held[own] = answered[:, own].any(1).sum()
    hardly_anyone_has_all = (answered.sum(0) >= 0.9 * held).mean() < 0.01
    return bool(hardly_anyone_has_all or (form is None and looks_like_booklets(scores)))


def looks_like_booklets(scores: Bytes) -> bool:
    """Whether sets of items go missing together, for a good share of the examinees."""
    absent = scores[:, some_examinees(scores.shape[1], _EXAMINEES_COMPARED)] == MISSING
    absent = absent[:, ~absent.all(0)]
    if not absent.size:
        return False
    share = absent.mean(1)
    absent = absent[(share >= 0.1) & (share < 1)][:_ITEMS_COMPARED].astype(np.float32)
    both = absent @ absent.T
    either = np.add.outer(both.diagonal(), both.diagonal()) - both
    # Items that were not reached also go missing together, but by degrees, and no two of them
    # are missing for different people.
    exclusive = (both < 0.3 * np.minimum.outer(both.diagonal(), both.diagonal())).any()
    by_degrees = ((both > 0.35 * either) & (both < 0.7 * either)).any() and not exclusive
    together = both >= (0.97 if by_degrees else 0.75) * either
    return bool((together.sum(1) >= 3).any())
