"""How each column of a large input is kept, judged by the requests and by its first rows."""

import re
from collections.abc import Callable, Collection, Sequence
from enum import Enum, auto
from itertools import islice

from difscreen.data.cell_values import looks_like_time
from difscreen.data.name_hints import named_as_person
from difscreen.data.table import Request, matching_names

SAMPLE_ROWS = 600
_MANY_VALUES = 250
_LONGEST_ID = 64
_SHORT_DECIMAL = re.compile(r"(-?\d{1,2}([.,]\d{1,2})?( / [\d.,]+)?)?")


class Storage(Enum):
    FEW = auto()  # few values, as an item has
    LABELS = auto()  # requested
    VARIED = auto()  # requested, and kept row by row
    IDS = auto()  # not requested, but kept row by row to tell the rows apart
    NONE = auto()


def plan_storage(
    names: Sequence[str], sample: Callable[[int], Collection[str]], requests: Sequence[Request]
) -> list[Storage]:
    """`sample` gives the different texts in a column's first rows."""
    requested = {at: one for one in requests for at in matching_names(one.name, names)[:1]}
    varied = {at for one in requests if one.varied for at in matching_names(one.name, names)[:1]}
    plan, attempts = [], any(one.option == "--attempt" for one in requests)
    for at, name in enumerate(names):
        texts = sample(at)
        # Numbers such as 4.75 are many in a sample, but cannot be very many in all.
        short = sum(_SHORT_DECIMAL.fullmatch(text) is not None for text in texts)
        few = len(texts) - short <= _MANY_VALUES and (len(texts) <= _MANY_VALUES or short > 200)
        if at in varied:
            plan.append(Storage.VARIED)
        elif at in requested and not (few and requested[at].optional):
            plan.append(Storage.LABELS)
        elif few:
            plan.append(Storage.FEW)
        else:
            identifies = named_as_person(name) or at == 0
            identifies |= attempts and any(map(looks_like_time, islice(texts, 5)))
            short_enough = max(map(len, texts)) <= _LONGEST_ID
            plan.append(Storage.IDS if identifies and short_enough else Storage.NONE)
    return plan


def widest_kept(texts: Collection[str]) -> int:
    """The bytes kept of a varied cell: far above its like, so that one odd cell widens no other."""
    return 4 * max(_LONGEST_ID, *map(len, texts), 0)
