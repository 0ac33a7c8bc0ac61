"""A 0 below a rating scale that starts at 1, where it stands for no answer."""

from collections.abc import Iterator

import numpy as np

from difscreen.advice import Fix, unsure
from difscreen.data.cell_values import number
from difscreen.data.checks.scale_to_check import ScaleToCheck
from difscreen.data.column import Role
from difscreen.data.detection.dimensionality import BEYOND_CHANCE
from difscreen.data.detection.missing_codes import as_missing
from difscreen.errors import counted, listed

# With fewer scores above 0, an item is right or wrong or gives partial credit, and 0 is a score.
_FEWEST_RATINGS = 3
# A larger share of the responses is too many for omissions.
_MOST_ZEROS = 0.15
# The tail of a scale thins out by degrees. A 0 this many times rarer than the trend is no part of
# it, provided that the trend predicts enough zeros to tell.
_TIMES_RARER = 8
_FEWEST_PREDICTED_ZEROS = 80


def check(scale: ScaleToCheck) -> Iterator[str]:
    """Warn if most items are ratings, and their zeros do not behave like the lowest rating."""
    responses = scale.responses
    if responses.lowest != 0 or responses.step != 1 or 0 in scale.options.allowed_scores:
        return
    # A reversed item counts as a rating, but its zeros are left alone: they were its top score.
    ratings = [
        item
        for item, levels in enumerate(scale.levels)
        if np.count_nonzero(levels) >= _FEWEST_RATINGS
        and scale.items.columns[item].role is not Role.MARKS
        and not scale.items.reverse[item]
    ]
    mostly_ratings = len(ratings) + scale.items.reverse.sum() > len(scale.levels) / 2
    if not ratings or not mostly_ratings or not _zero_looks_like_a_code(scale, ratings):
        return
    # The evidence came from the sample, but the warning counts all examinees.
    with_zeros = [item for item in ratings if responses.scores[item].min() == 0]
    if with_zeros:
        zeros = sum(int(np.count_nonzero(responses.scores[item] == 0)) for item in with_zeros)
        all_items = scale.found.scores_of(scale.found.items)
        # A key's points are not subject to --na, and so need no protecting.
        zero_in = [
            each.name
            for each in all_items
            if each.role is not Role.KEYED and 0 in map(number, each.values)
        ]
        rated = scale.item_names([*ratings, *np.flatnonzero(scale.items.reverse)])
        codes_of = {name: {0.0} for name in zero_in if name in rated}
        options = as_missing(codes_of, dict.fromkeys(zero_in, (0.0,)))
        yield unsure(
            f"{listed(scale.item_names(with_zeros), 6)} have a rare 0 "
            f"({counted(zeros, 'response')}) below a scale that seems to start at 1",
            "add ",
            Fix(without=(), for_items=False, **options),
            " if it means no answer, or ",
            Fix(allow_score=0),
            " if it is a score",
        )


def _zero_looks_like_a_code(scale: ScaleToCheck, ratings: list[int]) -> bool:
    scores = scale.scores[ratings]
    zeros, ones, twos = (int(np.count_nonzero(scores == score)) for score in range(3))
    if not ones or zeros > _MOST_ZEROS * scale.coherence.answer_counts[ratings].sum():
        return False
    # The fall from 2 to 1 is applied twice, since a tail falls ever faster.
    predicted_zeros = ones * min(1, ones / max(twos, 1)) ** 2
    if predicted_zeros > max(_TIMES_RARER * zeros, _FEWEST_PREDICTED_ZEROS):
        return True
    return zeros > 0 and twos > 0 and _zeros_have_high_rest_scores(scale, ratings)


def _zeros_have_high_rest_scores(scale: ScaleToCheck, ratings: list[int]) -> bool:
    """A true 0 goes with lower rest scores than a 1 does, whereas a code goes with any."""
    coherence, negated = scale.aligned, scale.opposed
    scores = scale.scores[ratings]  # [rating, examinee]
    # Each rest score is turned to run in the direction of its item.
    rest = np.stack([coherence.rest_score(item) * (-1 if negated[item] else 1) for item in ratings])
    rest_at_0, rest_at_1, rest_at_2 = (rest[scores == score].mean() for score in range(3))
    if rest_at_2 <= rest_at_1 or rest_at_0 <= rest_at_1:
        return False
    predicted_at_0 = rest_at_1 - (rest_at_2 - rest_at_1)
    standard_error = rest.std() / np.sqrt(np.count_nonzero(scores == 0))
    return bool(rest_at_0 - predicted_at_0 > BEYOND_CHANCE * standard_error)
