"""Items that hold the number of the option chosen, and not a score.

A rating or a partial credit coheres best as it is. Option numbers cohere better once one option of
each item counts as right and the others as wrong.
"""

from collections.abc import Iterator

import numpy as np

from difscreen.advice import FILE, Fix, advise
from difscreen.data.checks.coherence import BEYOND_CHANCE, Coherence, option_correlations
from difscreen.data.checks.scored_scale import ScoredScale
from difscreen.data.column import Role
from difscreen.errors import listed

# One or two odd items are likelier to be poor than to be unscored.
_FEWEST_ITEMS = 3
# Two values correlate alike as scores and as options, and options are numbered with one digit.
_FEWEST_OPTIONS, _MOST_OPTIONS = 3, 9
# Below this mean item–rest correlation the values are no use as scores, whatever they are.
_INCOHERENT = 0.12
# A guessed key is fitted to the data, so it must beat the values as they are by a margin.
_BETTER_BY = 0.03
# Each guess of the key gives better rest scores for the next.
_GUESSES = 3


def check(scale: ScoredScale) -> Iterator[str]:
    """Warn once if the items with a few whole values behave like option numbers."""
    responses, levels = scale.responses, scale.levels
    candidates = _candidates(scale)
    # Beside scored items, the options are those that are numbered from 1, so they are tried first.
    from_one = [item for item in candidates if levels[item][0] + responses.lowest >= 1]
    trials = [candidates] if from_one == candidates else [from_one, candidates]
    for items in trials:
        if len(items) >= _FEWEST_ITEMS and _behave_like_options(scale, items):
            # The warning names every candidate whose values reach as high as these do.
            last_option = min(levels[item][-1] for item in items)
            names = scale.item_names(
                [item for item in candidates if levels[item][-1] >= last_option]
            )
            yield advise(
                f"Items {listed(names, 6)} cohere poorly as scores, and look like option numbers",
                "give the right answers with ",
                Fix(key=FILE),
            )
            return


def could_be_options(scale: ScoredScale) -> bool:
    """Whether most items have the few whole values that numbered options would."""
    return len(_candidates(scale)) >= max(_FEWEST_ITEMS, len(scale.levels) / 2)


def fit_a_key(scale: ScoredScale) -> bool:
    """Whether the items that could hold options cohere once a key is guessed for them."""
    items = _candidates(scale)
    return len(items) >= _FEWEST_ITEMS and _cohere_better_under_a_key(scale, items)


def _candidates(scale: ScoredScale) -> list[int]:
    if scale.responses.step != 1:
        return []
    return [item for item in range(len(scale.levels)) if _could_hold_options(scale, item)]


def _could_hold_options(scale: ScoredScale, item: int) -> bool:
    known_as_scores = item in scale.marked or scale.columns[item].role is Role.MARKS
    return not known_as_scores and _FEWEST_OPTIONS <= len(scale.levels[item]) <= _MOST_OPTIONS


def _behave_like_options(scale: ScoredScale, items: list[int]) -> bool:
    if _r_as_scores(scale, items) < _INCOHERENT and not scale.sparse:
        return True
    return _cohere_better_under_a_key(scale, items)


def _cohere_better_under_a_key(scale: ScoredScale, items: list[int]) -> bool:
    r_by_chance = BEYOND_CHANCE / np.sqrt(scale.coherence.answer_counts[items].mean())
    least = max(_r_as_scores(scale, items) + _BETTER_BY, r_by_chance)
    return bool(_r_under_guessed_key(scale, items) > least)


def _r_as_scores(scale: ScoredScale, items: list[int]) -> float:
    aligned, _ = scale.aligned
    return float(np.nan_to_num(aligned.rest_r)[items].mean())


def _r_under_guessed_key(scale: ScoredScale, items: list[int]) -> float:
    """The mean item–rest correlation when the option that the abler prefer counts as right.

    The first guess is each item's commonest option.
    """
    answered = scale.coherence.answered
    choices = {item: scale.scores[item, answered[item]] for item in items}
    key = {item: int(np.bincount(choices[item]).argmax()) for item in items}
    rescored = scale.scores.copy()
    for _ in range(_GUESSES):
        for item in items:
            rescored[item] = scale.scores[item] == key[item]
        coherence = Coherence(rescored, answered, scale.responses.scored)
        for item in items:
            option_count = int(scale.levels[item][-1]) + 1
            rest_score = coherence.rest_score(item)[answered[item]]
            key[item] = int(option_correlations(choices[item], option_count, rest_score).argmax())
    return float(np.nan_to_num(coherence.rest_r[items]).mean())
