"""Which rater's column goes with which score's, by their names.

A rater's name has a word for a rater, perhaps the number of the reading, and what is left names the
task. It goes with every column whose name has that task and that number.

    St01_examiner    St01_score, or St01_history and St01_skill
    Task1_rater2     Task1_score2, as the second reading of Task1
    marker2          content_2 and grammar_2, as the second readings of content and grammar
    rater_3          Q3, where the numbers could name no reading of two tasks or more
    rater            every column
"""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

from difscreen.data import name_hints
from difscreen.data.limits import MOST_COLUMNS
from difscreen.data.name_hints import RATER_WORDS, named_as_rater

_TOKEN = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+")
_QUALIFIERS = {"id", "no", "nr", "name", "code"}  # after such a word, they add nothing
_READINGS = {"a": "1", "b": "2", "c": "3", "first": "1", "second": "2", "third": "3"}
_BEFORE_A_READING = {"r", "m", "rating", "reading", *RATER_WORDS}


class Reading(NamedTuple):
    """The names of two columns."""

    score: str
    rater: str


class _Rater(NamedTuple):
    name: str
    task: list[str]  # tokens
    reading: str  # its number, or blank


def differ_in_reading(names: Sequence[str]) -> bool:
    """Whether the names differ only in their readings, as mark1 and mark2 do."""
    stems = {tuple("" if _number(token) else token for token in _tokens(name)) for name in names}
    return len(names) > 1 and len(stems) == 1 and any(*stems)


def is_of_whole_row(name: str) -> bool:
    """Whether a rater's name says nothing of a task."""
    rater = _parsed(name, RATER_WORDS)
    return rater is None or not rater.task


def is_about_any(name: str, tasks: Sequence[str]) -> bool:
    """Whether the name begins with that of a task, as Task1_agreed does."""
    return any(_tokens(name)[: len(_tokens(task))] == _tokens(task) for task in tasks)


def pair_by_name(raters: Sequence[str], scores: Sequence[str]) -> dict[str, list[Reading]]:
    """Return the readings of each rated task, by its name. A rater without a score is left out."""
    if not raters:
        return {}
    if len(raters) == 1 and is_of_whole_row(raters[0]):
        return {score: [Reading(score, raters[0])] for score in scores}
    in_all = set.intersection(*(set(filter(str.isalpha, _tokens(name))) for name in raters))
    # The user may name columns that have some other word for a rater.
    vocabularies = [RATER_WORDS, *({word} for word in sorted(in_all))]
    if all(map(named_as_rater, raters)):
        vocabularies = vocabularies[:1]
    pairings = [_paired(raters, scores, words) for words in vocabularies]
    return max(
        pairings, key=lambda tasks: len({each.rater for of in tasks.values() for each in of})
    )


def _paired(
    names: Sequence[str], scores: Sequence[str], words: Collection[str]
) -> dict[str, list[Reading]]:
    raters = [rater for name in names if (rater := _parsed(name, words))]
    tasks: dict[str, list[Reading]] = {}
    for score in scores:
        matches = [(rater, task) for rater in raters if (task := _task_of(score, rater))]
        # A task's own rater comes before one for the whole row. A tie is no match.
        closest = max((_closeness(rater) for rater, _ in matches), default=0)
        matches = [match for match in matches if _closeness(match[0]) == closest]
        if len(matches) == 1:
            rater, task = matches[0]
            tasks.setdefault(task, []).append(Reading(score, rater.name))
    # Q1 and Q2 are no readings of a task if there is a Q3 that has no rater.
    paired = {each.score for of in tasks.values() for each in of}
    series = {name_hints.template(score) for score in scores if score not in paired}
    if any(rater.task or not rater.reading for rater in raters):
        series = set()
    tasks = {
        task: of for task, of in tasks.items() if name_hints.template(of[0].score) not in series
    }
    if len(tasks) > 1 or any(rater.task for rater in raters):
        return {(task if of[1:] else of[0].score): of for task, of in tasks.items()}
    return {each.score: [each] for of in tasks.values() for each in of}


def _closeness(rater: _Rater) -> int:
    return len(rater.task) + bool(rater.reading)


def _parsed(name: str, words: Collection[str]) -> _Rater | None:
    tokens = _tokens(name)
    place = next((at for at, token in enumerate(tokens) if token in words), None)
    if place is None:
        return None
    before = tokens[:place]
    after = [token for token in tokens[place + 1 :] if token not in _QUALIFIERS]
    reading = ""
    if after and _number(after[0]):
        reading = _number(after.pop(0))
    elif before and len(before[-1]) > 1 and before[-1] in _READINGS:
        reading = _READINGS[before.pop()]
    return _Rater(name, [token for token in before + after if token not in _QUALIFIERS], reading)


def _task_of(score: str, rater: _Rater) -> str:
    """Return the score's name without its reading, or a blank if this rater did not give it."""
    tokens, size = _tokens(score), len(rater.task)
    starts = range(len(tokens) - size + 1)
    start = next((at for at in starts if tokens[at : at + size] == rater.task), None)
    if start is None:
        return ""
    if not rater.reading:
        return score
    numbered = [at for at, token in enumerate(tokens) if _number(token)]
    numbered = [at for at in numbered if not start <= at < start + size]
    if not numbered or _number(tokens[numbered[-1]]) != rater.reading:
        return ""
    first = last = numbered[-1]
    while first and _is_filler(tokens[first - 1]) and not start < first <= start + size:
        first -= 1
    while tokens[last + 1 :] and _is_filler(tokens[last + 1]) and last + 1 != start:
        last += 1
    parts = list(_TOKEN.finditer(score))
    task = score[: parts[first].start()].rstrip("_.- (") + score[parts[last].end() :].rstrip(")")
    return task.strip("_.- ") or "score"


def _is_filler(token: str) -> bool:
    """Whether the word tells no task from another, as "score" in Task1_score2 does not."""
    return token in _BEFORE_A_READING or name_hints.named_as_score(token)


def _number(token: str) -> str:
    return token if token.isdigit() else _READINGS.get(token, "")


@lru_cache(maxsize=MOST_COLUMNS)
def _tokens(name: str) -> list[str]:
    """Return the words in lower case and the numbers without leading zeros, in order."""
    return [token.casefold().lstrip("0") or "0" for token in _TOKEN.findall(name)]
