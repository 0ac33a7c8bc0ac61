"""Advising --scale, where sets of items explain flags.

Real exams are never of one dimension, and often have sets that explain a flag or two. Those draw a
caution. It is a warning if the items' names show the sets too, or if many flags depend on them.
Sets that `inspect` would make scales draw a caution even if they explain nothing.
"""

from collections.abc import Iterator, Sequence

from difscreen.advice import fixes_of
from difscreen.data.checks.not_one_test import scales_warning
from difscreen.errors import counted
from difscreen.screening.comparisons import Screening
from difscreen.screening.second_look.scales import SCALE

_MANY_EXPLAINED = 5  # items; in the real exams of docs/validation.md, sets explain three at most


def scale_messages(screenings: Sequence[Screening], as_warning: bool) -> Iterator[str]:
    """The advice, if it is of this kind and the checks of the scores have not given it already."""
    responses = screenings[0].scales[0]
    sets = responses.item_sets
    explained = {
        item
        for screening in screenings
        for comparison in screening.result.comparisons
        for look in comparison.looks
        if look.kind == SCALE
        for item in look.explained
    }
    already_advised = [fix for warning in responses.source.warnings for fix in fixes_of(warning)]
    if not sets or sets.fix in already_advised or responses.about.unsure:
        return
    if explained and as_warning == (sets.named or len(explained) >= _MANY_EXPLAINED):
        n_flags = counted(len(explained), "flag")
        yield scales_warning(sets, f"screening each set alone takes away {n_flags}")
    elif not explained and sets.proposed and not as_warning:
        yield scales_warning(sets, "no flag depends on that")
