"""Columns that repeat for each question, such as its answer, key, score, maximum and time.

A field's names share all but the question, which may be a number anywhere in the name, a wording
before or after the field's own words, or just the place at which one name comes again.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from difscreen.data.table import PER_QUESTION, Column

_TOKEN = re.compile(r"[^\W\d_]+|\d+")
_MOST_WORDS = 3  # of a field's own
_EDGES = " _-–—:.|/()[]"
_ALIKE = 0.8


class Field(NamedTuple):
    pattern: str  # its names, with * for the question
    columns: dict[tuple[str, int], Column]  # by the question, and how often that came before

    def serves_the_questions_of(self, other: "Field") -> bool:
        shared = len(self.columns.keys() & other.columns.keys())
        apart = {*self.columns.values()}.isdisjoint(other.columns.values())
        return apart and shared >= max(2, _ALIKE * min(len(self.columns), len(other.columns)))


def find_fields(columns: Sequence[Column]) -> list[Field]:
    """Every way in which names repeat, the most columns and then the longest pattern first."""
    names, found = _plain_names(columns), dict[str, Field]()
    repeats, seen = Counter(names), Counter[str]()
    for column, name in zip(columns, names, strict=True):
        for pattern, question in _readings(name, repeats[name] > 1) if name else ():
            found.setdefault(pattern, Field(pattern, {})).columns[question, seen[name]] = column
        seen[name] += 1
    fields = [one for one in found.values() if len(one.columns) > 1]
    return sorted(fields, key=lambda one: (-len(one.columns), -len(one.pattern)))


def beside(field: Field, fields: Sequence[Field]) -> list[Field]:
    """The other fields of the same questions, no two of which share a column."""
    others: list[Field] = []
    taken = {*field.columns.values()}
    for other in sorted(fields, key=lambda one: one.pattern == "*"):
        own = {
            question: one
            for question, one in other.columns.items()
            if question in field.columns and one not in taken
        }
        other = other._replace(columns=own) if other.pattern == "*" else other
        if field.serves_the_questions_of(other) and taken.isdisjoint(other.columns.values()):
            others.append(other)
            taken |= {*other.columns.values()}
    return others


def field_names(columns: Sequence[Column]) -> dict[Column, str]:
    """For the summary, which names a field once in place of all its columns."""
    names: dict[Column, str] = {}
    for field in find_fields(columns):
        numbered = [
            one
            for (question, _), one in field.columns.items()
            if question.isdecimal() or not question
        ]
        if len(numbered) > 2 and field.pattern != "*":
            names = dict.fromkeys(numbered, PER_QUESTION + field.pattern) | names
    return names


def _plain_names(columns: Sequence[Column]) -> list[str]:
    """Without the .1 and ...7 by which pandas and R tell repeated names apart."""
    names = {one.name for one in columns}
    return [
        numbered[1]
        if (numbered := re.fullmatch(r"(.*\D)(?:\.\.\.\d+|\.(\d+))", one.name))
        and (numbered[1] in names or not numbered[2])
        else one.name
        for one in columns
    ]


def _readings(name: str, repeated: bool) -> Iterator[tuple[str, str]]:
    """Each way to split a name into a pattern and a question."""
    tokens = list(_TOKEN.finditer(name))
    yield "*", name.strip(_EDGES)
    if repeated:
        yield name, ""
    numbers = [one for one in tokens if one[0].isdecimal()]
    if len(numbers) == 1:
        yield f"{name[: numbers[0].start()]}*{name[numbers[0].end() :]}", numbers[0][0]
    for words in range(1, min(_MOST_WORDS + 1, len(tokens))):
        head, tail = tokens[words - 1].end(), tokens[-words].start()
        rest = name[head:].lstrip(_EDGES)
        yield name[: len(name) - len(rest)] + "*", rest.strip(_EDGES)
        rest = name[:tail].rstrip(_EDGES)
        yield "*" + name[len(rest) :], rest.strip(_EDGES)
