"""Items that hold the number of the option chosen, and not a score.

A rating or a partial credit coheres best as it is. Option numbers cohere better once one option of
each item counts as right and the others as wrong.
"""

import numpy as np

from difscreen.arrays import Array, Floats, Mask
from difscreen.data.detection.candidates import Candidates
from difscreen.data.detection.dimensionality import BEYOND_CHANCE, Correlations

_FEWEST_ITEMS = 3  # one or two odd items are likelier to be poor than to be unscored
# Two values correlate alike as scores and as options, and options are numbered with one digit.
_FEWEST_OPTIONS, _MOST_OPTIONS = 3, 9
# Below this mean item–rest correlation the values are no use as scores, whatever they are.
_INCOHERENT = 0.12
# A guessed key is fitted to the data, so it must beat the values as they are by a margin.
_BETTER_BY = 0.03
_GUESSES = 3  # each guess of the key gives better rest scores for the next


def could_be_options(candidates: Candidates, items: Mask) -> Mask:
    """Return the items that have the few whole values of numbered options, if they are enough."""
    possible = items.copy()
    for position, column in enumerate(candidates.columns):
        values = candidates.cells[column].scores
        are_few = _FEWEST_OPTIONS <= len(values) <= _MOST_OPTIONS
        are_whole = not any(value % 1 for value in values)
        possible[position] &= are_few and are_whole and not column.is_marked
    return possible & bool(possible.sum() >= _FEWEST_ITEMS)


def fit_a_key(candidates: Candidates, items: Mask) -> Mask:
    """Return the items that cohere better under a guessed key than as they are."""
    possible = could_be_options(candidates, items)
    # Beside scored items, the options are those that are numbered from 1.
    from_one = possible & np.array([each.low >= 1 for each in candidates.formats])
    for tried in (from_one, possible & (possible != from_one).any()):
        if tried.sum() >= _FEWEST_ITEMS and _better_under_a_key(candidates, items, tried):
            return np.asarray(tried)
    return np.zeros_like(items)


def are_incoherent(candidates: Candidates, items: Mask) -> Mask:
    """Return the items that could hold options, if as scores they go with nothing."""
    possible = could_be_options(candidates, items)
    if not possible.any() or candidates.are_sparse(items):
        return np.zeros_like(items)
    return possible & (_mean_rest_r(candidates.r, items, possible) < _INCOHERENT)


def option_correlations(chosen: Array, option_count: int, rest_score: Floats) -> Floats:
    """Return the point-biserial correlation of choosing each option with the rest score.

    `chosen` and `rest_score` are `[examinee]`, for those who answered. An undefined one is 0.
    """
    examinees = len(rest_score)
    if examinees < 3 or not rest_score.std():  # Two points always correlate perfectly.
        return np.zeros(option_count)
    share = np.bincount(chosen, minlength=option_count) / examinees
    covariance = np.bincount(chosen, rest_score - rest_score.mean(), option_count) / examinees
    sd_product = np.sqrt(share * (1 - share)) * rest_score.std()
    return np.asarray(covariance / np.where(sd_product > 0, sd_product, 1))


def _mean_rest_r(r: Correlations, items: Mask, tried: Mask) -> float:
    signs = r.aligned(items)
    return float((r.rest_r(signs) * signs)[tried].mean())


def _better_under_a_key(candidates: Candidates, items: Mask, tried: Mask) -> bool:
    """Guess the key: first each item's commonest option, and then the one that the abler prefer."""
    rescored, answered = candidates.scores.copy(), ~np.isnan(candidates.scores)
    chosen = {
        item: np.unique(rescored[item, answered[item]], return_inverse=True)[1]
        for item in np.flatnonzero(tried & answered.any(1))
    }
    key = {item: np.bincount(options).argmax() for item, options in chosen.items()}
    for _ in range(_GUESSES):
        for item, options in chosen.items():
            rescored[item, answered[item]] = options == key[item]
        r = Correlations(rescored)
        total = items @ r.z
        for item, options in chosen.items():
            rest = (total - r.z[item])[answered[item]]
            key[item] = option_correlations(options, options.max() + 1, rest).argmax()
    as_scores = _mean_rest_r(candidates.r, items, tried)
    # "None" against "some" may cohere better than a skewed rating does, but that is no key.
    if as_scores >= _INCOHERENT and all(key[at] in (0, chosen[at].max()) for at in key):
        return False
    by_chance = BEYOND_CHANCE / np.sqrt(max(answered[tried].sum(1).mean(), 1))
    with_key = r.rest_r(items.astype(np.float64))[tried].mean()
    return bool(with_key > max(as_scores + _BETTER_BY, by_chance))
