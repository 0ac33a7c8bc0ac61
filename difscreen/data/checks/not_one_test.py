"""Columns that were taken for items, but measure nothing in common."""

from collections.abc import Iterator

import numpy as np

from difscreen.advice import FILE, LIST, Fix, Remedy, advise
from difscreen.arrays import MISSING
from difscreen.data.checks import option_numbers, pattern_counts
from difscreen.data.checks.scored_scale import ScoredScale
from difscreen.data.detection.relations import MOST_COLUMNS, Relations
from difscreen.errors import listed

# A total is no use for matching below the first reliability, and must beyond doubt be below the
# second, at which half of its variance is error.
_USELESS_RELIABILITY, _LOWEST_RELIABILITY = 0.3, 0.5
_STANDARD_ERRORS = 2.0
# Reverse wording lowers the reliability too, but leaves more than this share of the items related.
_MOST_ITEMS = 2 / 3


def check(scale: ScoredScale) -> Iterator[str]:
    """Ask for --items if the items were guessed, and no reversing would make a test of them."""
    if not scale.items_were_guessed or not _is_unreliable(scale) or scale.sparse:
        return
    if _most_items_are_related(scale) or option_numbers.fit_a_key(scale):
        return
    # In a table of all response patterns, the rows are unrelated until they are counted.
    if any(pattern_counts.check(scale)):
        return
    remedy: Remedy = ("name the item columns with ", Fix(items=LIST))
    if option_numbers.could_be_options(scale):
        remedy += (", or if they hold option numbers, give the right answers with ", Fix(key=FILE))
    yield advise(
        f"Columns {listed(scale.responses.items, 6)} were taken for items, but do not look like "
        "one test",
        *remedy,
    )


def _is_unreliable(scale: ScoredScale) -> bool:
    # There is no reliability if everyone has the same total, as where each ticks one box.
    items, reliability = len(scale.scores), np.nan_to_num(scale.coherence.reliability)
    if not 1 < items <= MOST_COLUMNS or reliability >= _USELESS_RELIABILITY:
        return False
    # The large-sample standard error of alpha for parallel items.
    examinees = max(float(np.median(scale.coherence.answer_counts)), 1)
    se = (1 - reliability) * np.sqrt(2 * items / ((items - 1) * examinees))
    return bool(reliability + _STANDARD_ERRORS * se < _LOWEST_RELIABILITY)


def _most_items_are_related(scale: ScoredScale) -> bool:
    relations = Relations(np.where(scale.scores == MISSING, np.nan, scale.scores))
    varying = np.flatnonzero([len(levels) > 1 for levels in scale.levels])
    if relations.falls_apart(varying):
        return False
    # Two items make no triad, and neither do the few examinees of a small class.
    if len(varying) <= 2 or not relations.is_known(varying):
        return True
    return bool(relations.in_a_triad(varying).mean() > _MOST_ITEMS)
