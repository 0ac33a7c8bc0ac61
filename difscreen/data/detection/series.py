"""Which names belong together.

A *series* is two or more names that share a stem, in whatever style they are written:

    Q1, Q2a      mood_calm, mood_sad      calm (mood), sad (mood)      Mood? [calm], Mood? [sad]

A *block* is three or more names of a series that share the rest of their pattern too, as Q5_1 to
Q5_8 do, or Q1_conf to Q9_conf, or inv_mood_calm and inv_mood_sad. What the blocks leave of a series
is one more, if it is as long.
"""

import re
from collections import Counter
from collections.abc import Iterable

from difscreen.data.name_hints import is_numbered, template
from difscreen.data.names import fold

SHORTEST_BLOCK = 3  # two names may be alike by chance

_TEXT_BEFORE_A_NUMBER = re.compile(r"(\D*?)[\s_.#-]*\d")
_FIRST_WORD = re.compile(r"([^\W_]+)[\s_.-]+\S")
_LAST_WORD = re.compile(r".*\S(?:[_.]([^\W_]+)| \((.+)\))")
_ALL_BUT_THE_LAST_WORD = re.compile(r"^(\w+[_.]\w+[_.])[^\W_]+$")
_LAST_NUMBER = re.compile(r"\d+(?=\D*$)")
# Survey tools add the row or the box to the question: "Which? [Car]", "Which? (choice=Car)",
# "Which? - Car" or "Which: Car".
_ROW_OF_A_GRID = re.compile(r"(?P<question>.+?) ?(\[.+\]|\(\w+=.+\)| - .+|: .+)")


class Series:
    """The series and the blocks of some names. A name that is in none is absent from the dicts."""

    def __init__(self, names: Iterable[str]) -> None:
        stems = {name: _stems(fold(name)) for name in names}
        self.stem = _shared(stems, 2) | _shared(stems, SHORTEST_BLOCK)
        self._sizes = Counter(self.stem.values())
        self.longest = max(self._sizes.values(), default=0)
        self.block = _shared({name: _patterns(fold(name)) for name in self.stem}, SHORTEST_BLOCK)
        others = {name: [stem] for name, stem in self.stem.items() if name not in self.block}
        self.block |= _shared(others, SHORTEST_BLOCK)

    def size(self, name: str) -> int:
        """Return the length of the name's series, or 0."""
        return self._sizes[self.stem[name]] if name in self.stem else 0

    def together(self, name: str, others: Iterable[str]) -> bool:
        """Whether the name is in the series of any of the others."""
        return name in self.stem and self.stem[name] in map(self.stem.get, others)


def _shared(keys: dict[str, list[str]], fewest: int) -> dict[str, str]:
    """Give each name the first of its keys that so many names have."""
    counts = Counter(key for of_name in keys.values() for key in set(of_name))
    common = {name: [key for key in keys[name] if counts[key] >= fewest] for name in keys}
    return {name: of_name[0] for name, of_name in common.items() if of_name}


def _stems(name: str) -> list[str]:
    """Return what a name may share with a series, the likeliest first.

    The wording of a question has no stem, though many wordings may begin alike.
    """
    row = _ROW_OF_A_GRID.fullmatch(name)
    if row and not is_numbered(row["question"]):
        return [row["question"]]
    is_sentence = name.count(" ") > 1
    if numbered := _TEXT_BEFORE_A_NUMBER.match(name):
        is_wording = is_sentence and " " in numbered[1] and name[-1] in ".?!="  # What is 2 + 2?
        return [] if is_wording else [numbered[1]]
    stems = []
    if (first := _FIRST_WORD.match(name)) and not is_sentence:
        stems.append(f"{first[1]}_")
    if last := _LAST_WORD.fullmatch(name):
        stems.append(f"_{last[1] or last[2]}")
    return stems


def _patterns(name: str) -> list[str]:
    """Return what a name may share with a block, the narrowest first."""
    if not is_numbered(name):
        return _ALL_BUT_THE_LAST_WORD.findall(name)
    if row := _ROW_OF_A_GRID.fullmatch(name):
        return [row["question"], template(name)]
    return [_LAST_NUMBER.sub("*", name), template(name)]
