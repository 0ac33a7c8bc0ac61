"""Several scales in one file, whose total matches nobody on any of them."""

from collections.abc import Iterator

from difscreen.advice import Message, advise
from difscreen.data.checks.scored_scale import ScoredScale
from difscreen.data.responses import ItemSets
from difscreen.errors import listed


def check(scale: ScoredScale) -> Iterator[str]:
    """Warn of sets of items that hardly correlate.

    Related sets, such as subtests, are left to the screening, which sees what flags they raise.
    """
    sets = scale.item_sets
    if sets and sets.unrelated:
        yield scales_warning(sets, f"some correlate only {sets.correlation:.2f}")


def scales_warning(sets: ItemSets, evidence: str) -> Message:
    """Advise --scale. `evidence` is a clause that says why the sets matter."""
    return advise(
        f"The items fall into {len(sets.members)} sets ({listed(sets.members, 8)}), and {evidence}",
        "whether those are scales of their own or share one cause of bias is for "
        "you to say, and if they are scales, use ",
        sets.fix,
    )
