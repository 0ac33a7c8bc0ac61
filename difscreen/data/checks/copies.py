"""An item that is in the file twice, as it is or reversed. The score then gives it away."""

from collections.abc import Iterator

import numpy as np

from difscreen.advice import Fix, unsure
from difscreen.arrays import MISSING, Bytes
from difscreen.data.checks.scale_to_check import ScaleToCheck
from difscreen.data.column_lists import as_lists
from difscreen.errors import joined

# Very easy items may agree by chance, so this many responses must differ from the commonest score.
_FEWEST_DEVIATING = 8


def check(scale: ScaleToCheck) -> Iterator[str]:
    """Warn of items with the same responses, and advise leaving out all but one of each set."""
    items_by_answerers: dict[bytes, list[int]] = {}
    answered = scale.coherence.answered
    for item in np.flatnonzero(scale.coherence.answer_counts >= _FEWEST_DEVIATING).tolist():
        items_by_answerers.setdefault(np.packbits(answered[item]).tobytes(), []).append(item)
    items_by_pattern: dict[bytes, list[int]] = {}
    for answerers, items in items_by_answerers.items():
        for item in items if len(items) > 1 else ():
            pattern = answerers + _pattern(scale.scores[item][answered[item]])
            items_by_pattern.setdefault(pattern, []).append(item)

    descriptions, surplus = [], []
    for items in sorted(items_by_pattern.values()):
        if len(items) == 1:
            continue
        counts = np.bincount(scale.scores[items[0]])[:MISSING]
        if counts.sum() - counts.max() >= _FEWEST_DEVIATING:
            descriptions.append(" and ".join(scale.item_names(items)))
            surplus += sorted(items, key=lambda item: _rank_for_keeping(scale, item))[1:]
    if surplus:
        yield unsure(
            f"{joined(descriptions, 6)} hold the same responses, or the one's reverse, which gives "
            "an item's score away",
            "add ",
            Fix(exclude=as_lists(scale.item_names(sorted(surplus)), scale.table.names)),
        )


def _pattern(scores: Bytes) -> bytes:
    """An item's responses in a form that its copies share, even if reversed or in another unit.

    Each score becomes its rank, counted once from the bottom and once from the top. Whichever of
    the two sorts first is the pattern.
    """
    rank_of_score = (np.bincount(scores) > 0).cumsum(dtype=np.uint8)
    ranks = rank_of_score.take(scores)
    return min(ranks.tobytes(), bytes(rank_of_score[-1] + 1 - ranks))


def _rank_for_keeping(scale: ScaleToCheck, item: int) -> tuple[bool, bool]:
    """Sort first the copy that an option names, and else one that runs with the rest."""
    options = scale.options
    named = scale.named_by((*options.reverse, *options.anchor, *options.pretest))
    is_unnamed = scale.responses.items[item] not in named
    opposes_the_rest = bool(scale.coherence.rest_r[item] < 0)
    return is_unnamed, opposes_the_rest
