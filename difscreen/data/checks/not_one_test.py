"""Items that are not one test, so that their total matches nobody."""

from collections.abc import Iterator

from difscreen.advice import IN_SHEET, Fix, Message, advise
from difscreen.data.checks.scored_scale import ScoredScale
from difscreen.data.responses import ItemSets
from difscreen.errors import listed


def check(scale: ScoredScale) -> Iterator[str]:
    """Warn if the items make no test, or if sets of them hardly correlate or oppose each other.

    Related sets, such as subtests, are left to the screening, which sees what flags they raise.
    """
    found = scale.found.structure
    doubt, sets = found.doubt, found.sets
    if doubt and found.unsure:
        remedy = (*doubt.remedy, ", or use ", Fix(items=IN_SHEET))
        yield advise(f"{doubt.cause}, so no flag is firm and no item is cleared", *remedy)
    elif doubt:
        yield doubt
    elif sets and sets.must_part:
        only = "only " if sets.correlation >= 0 else ""
        yield scales_warning(sets, f"some correlate {only}{sets.correlation:.2f}")


def scales_warning(sets: ItemSets, evidence: str) -> Message:
    """Advise --scale. `evidence` is a clause that says why the sets matter."""
    return advise(
        f"The items fall into {len(sets.members)} sets ({listed(sets.members, 8)}), and {evidence}",
        "whether those are scales of their own or share one cause of bias is for "
        "you to say, and if they are scales, use ",
        sets.fix,
    )
