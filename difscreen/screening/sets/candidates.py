"""The sets of items that may share one cause of bias."""

from typing import NamedTuple

import numpy as np

from difscreen.arrays import Mask
from difscreen.screening.matched import MatchedGroups

BUNDLE, TIME, WORDING = "bundle", "time", "wording"  # the kinds, which are values of `doubt`
END_OF_TEST, REVERSE_WORDED = "(end of test)", "(reverse-worded)"
# The flags of fewer items are read one by one. But two reversed items already share a known cause.
_SMALLEST_SET, _FEWEST_REVERSED, _SHORTEST_END = 3, 2, 4
# Any few items with DIF would pass for the end of a very short test.
_FEWEST_BEFORE_THE_END = 8


class Candidate(NamedTuple):
    name: str  # a bundle's own. That of any other set is in brackets.
    kind: str
    items: Mask


def candidates_of(pair: MatchedGroups) -> list[Candidate]:
    """Return the bundles, the detected sets, the reverse-worded items, and each end of the test."""
    about, names = pair.responses.about, pair.responses.items
    bundles = np.array(about.bundles, object)
    sets = {name: bundles == name for name in dict.fromkeys(about.bundles) if name}
    sets |= {f"({name})": np.isin(names, members) for name, members in about.sets.items()}
    found: dict[bytes, Candidate] = {}  # by their items, so that the first name of a set stands
    if len(about.reversed) >= _FEWEST_REVERSED:
        items = np.isin(names, about.reversed)
        found[items.tobytes()] = Candidate(REVERSE_WORDED, WORDING, items)
    for name, items in sets.items():
        if items.sum() >= _SMALLEST_SET:
            found.setdefault(items.tobytes(), Candidate(name, BUNDLE, items))
    return [*found.values(), *_ends(pair)]


def has_an_end(pair: MatchedGroups) -> bool:
    """Whether it is an exam whose columns can be taken for the order in which it was sat."""
    is_all_rated = pair.responses.rated.all()  # such tasks have their own time, and may rotate
    return not (pair.responses.about.is_questionnaire or pair.exam.in_parts or is_all_rated)


def _ends(pair: MatchedGroups) -> list[Candidate]:
    """Return the last items, in each length up to half of the test, if all forms end alike."""
    if not has_an_end(pair):
        return []
    n_items = pair.exam.n_items
    on_every_form = np.asarray(pair.exam.on_form[:, pair.exam.form_sizes > 0].all(1))
    longest = min(n_items // 2, n_items - _FEWEST_BEFORE_THE_END)
    ends = (np.arange(n_items) >= n_items - length for length in range(_SHORTEST_END, longest + 1))
    return [Candidate(END_OF_TEST, TIME, items) for items in ends if on_every_form[items].all()]
