"""What each item is expected to score at each ability, from the pooled examinees.

The difficulties come from `pairwise`, which needs to know how often two categories *meet* in one
examinee. Categories are numbered through all the items: `item_of[category]` gives the item, and
`category_of[item, score]` the category, or −1 for a score that does not occur.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from difscreen.arrays import MISSING, Bytes, Floats, Integers, some_examinees
from difscreen.irt.pairwise import Meetings, linked_sets, step_difficulties
from difscreen.irt.partial_credit import category_chances
from difscreen.machine import map_over_items

# Up to this many categories, each is crossed with every other. The table grows with their square,
# so past it each response meets only a few others.
_MOST_CROSSED = 2_000
# Crossing takes examinees × categories² products. A sample keeps them to this many, which trades
# precision in the difficulties for time, but it is never smaller than the second number.
_MOST_PRODUCTS = 1_000_000_000
_FEWEST_SAMPLED = 20_000
# A batch of examinees has about this many cells, 4 MB, but enough examinees for a quick product.
_BATCH_CELLS = 1_000_000
_SMALLEST_BATCH = 256
# Without crossing, a sample gives this many responses, or more if its items would get too few.
_SAMPLED_RESPONSES = 1_000_000
_FEWEST_RESPONSES_AN_ITEM = 200
# The size of that sample needs only a rough number of responses per examinee.
_EXAMINEES_FOR_LENGTH = 200
# Each response is paired with this many later ones. More would add precision, and time.
_PARTNERS = 2
# The curves reach this many logits past the easiest and the hardest step, where they are flat to
# within e⁻¹⁰, and have points a few hundredths of a logit apart.
_MARGIN = 10.0
_GRID_POINTS = 1001
_CURVES_AT_A_TIME = 32  # which then stay in the processor's cache
_BYTE_VALUES = 256


class ScoreCurves(NamedTuple):
    """The items' curves on one even grid of abilities, and the items that have no place on it."""

    expected: Floats  # [item, ability], in what the item adds to the matching score
    unlinked: Integers  # the items that share no examinee with the largest linked set


def score_curves(
    scores: Bytes, levels: Sequence[Integers], credits: Sequence[Integers]
) -> ScoreCurves:
    """Fit the partial-credit model to `scores[item, examinee]`, and give its expected scores.

    `levels[item]` are the scores that occur, and `credits[item]` what each adds to the matching
    score. Each different credit is a category, so an item with 0 and 2 has one step, worth two.
    """
    n_items = len(credits)
    # Most items have the same levels and credits, and are dealt with together.
    alike: dict[tuple[bytes, bytes], list[int]] = {}
    for item in range(n_items):
        alike.setdefault((levels[item].tobytes(), credits[item].tobytes()), []).append(item)
    kinds = [(np.array(items), np.unique(credits[items[0]])) for items in alike.values()]
    n_categories = np.zeros(n_items, np.intp)
    for items, category_credits in kinds:
        n_categories[items] = len(category_credits)
    first_category = n_categories.cumsum() - n_categories
    item_of = np.repeat(np.arange(n_items, dtype=np.int32), n_categories)
    category_of = np.full((n_items, _BYTE_VALUES), -1, np.int32)
    for items, category_credits in kinds:
        within_item = np.searchsorted(category_credits, credits[items[0]])
        category_of[items[:, None], levels[items[0]]] = first_category[items, None] + within_item

    crossed = len(item_of) <= _MOST_CROSSED
    if crossed:
        meetings = _all_meetings(scores, category_of, item_of)
    else:
        meetings = _sampled_meetings(scores, category_of)

    difficulties = step_difficulties(meetings, item_of)
    lowest, highest = difficulties.min() - _MARGIN, difficulties.max() + _MARGIN
    abilities = np.linspace(lowest, highest, _GRID_POINTS)
    # Equating reads all items at one ability, so those are stored together.
    expected = np.zeros((n_items, _GRID_POINTS), order="F")
    for items, category_credits in kinds:
        for some in np.array_split(items, len(items) // _CURVES_AT_A_TIME + 1):
            steps = difficulties[first_category[some, None] + np.arange(1, len(category_credits))]
            if category_credits.size:
                expected[some] = category_credits @ category_chances(abilities - steps[..., None])

    first_items, second_items = item_of[meetings.first], item_of[meetings.second]
    set_of = linked_sets(first_items, second_items, n_items)
    # Among sampled meetings, an item that met no other may just be rare, and is not judged.
    judged = n_categories > 0 if crossed else np.bincount(set_of)[set_of] > 1
    largest_set = np.bincount(set_of, judged).argmax()
    return ScoreCurves(expected, np.flatnonzero(judged & (set_of != largest_set)))


def _all_meetings(scores: Bytes, category_of: Integers, item_of: Integers) -> Meetings:
    """Count the examinees in every pair of categories, as a product of 0/1 matrices."""
    n_categories = len(item_of)
    most = max(_FEWEST_SAMPLED, _MOST_PRODUCTS // n_categories**2)
    chosen = some_examinees(scores.shape[1], most)
    if not isinstance(chosen, slice):
        scores = scores.take(chosen, axis=1)

    # A category's scores are consecutive among those that occur, so a range describes it.
    has_score = category_of[item_of] == np.arange(n_categories)[:, None]  # [category, score]
    lowest = has_score.argmax(1).astype(np.uint8)[:, None]
    highest = (_BYTE_VALUES - 1 - has_score[:, ::-1].argmax(1)).astype(np.uint8)[:, None]
    together = np.zeros((n_categories, n_categories))
    batch = max(_SMALLEST_BATCH, _BATCH_CELLS // n_categories)
    for start in range(0, scores.shape[1], batch):
        # Bytes wrap around below 0, so one comparison tests both ends of the range.
        above_lowest = scores[item_of, start : start + batch] - lowest
        is_in = (above_lowest <= highest - lowest).astype(np.float32)  # [category, examinee]
        together += is_in @ is_in.T
    first, second = np.nonzero(np.triu(together, 1))
    return Meetings(first, second, together[first, second])


def _sampled_meetings(scores: Bytes, category_of: Integers) -> Meetings:
    """Put each examinee's responses in a fixed random order, and pair each with the next few."""
    n_items, n_examinees = scores.shape
    answered = scores[:, some_examinees(n_examinees, _EXAMINEES_FOR_LENGTH)] != MISSING
    mean_length = answered.sum(0).mean()
    responses_wanted = max(_SAMPLED_RESPONSES, _FEWEST_RESPONSES_AN_ITEM * n_items)
    is_chosen = np.zeros(n_examinees, bool)
    is_chosen[some_examinees(n_examinees, int(responses_wanted / max(mean_length, 1)))] = True

    def responses_to(items: slice) -> tuple[Integers, Integers]:
        """`[response]`: its examinee and its category."""
        cells = np.flatnonzero(is_chosen & (scores[items] != MISSING))
        item, examinee = np.divmod(cells, n_examinees)
        return examinee.astype(np.int32), category_of[items][item, scores[items].take(cells)]

    by_items = map_over_items(responses_to, n_items, n_examinees)
    examinee, category = map(np.concatenate, zip(*by_items, strict=True))
    # A random fraction shuffles the responses of an examinee, and still keeps them together.
    order = np.argsort(examinee + np.random.default_rng(0).random(len(examinee)))
    examinee, category = examinee[order], category[order]

    firsts, seconds = [], []
    for distance in range(1, _PARTNERS + 1):
        same_examinee = examinee[distance:] == examinee[:-distance]
        firsts.append(category[:-distance][same_examinee])
        seconds.append(category[distance:][same_examinee])
    first, second = np.concatenate(firsts), np.concatenate(seconds)
    return Meetings(first, second, np.broadcast_to(1.0, len(first)))
