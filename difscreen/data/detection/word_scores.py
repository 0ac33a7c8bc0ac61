"""Items whose responses are words, and the scores that the words suggest."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from difscreen.data.cell_values import MissingCodes, is_number
from difscreen.data.column import Column
from difscreen.data.names import fold

# A rating in words has no more categories than one from 0 to 10.
MOST_WORDS = 11
# Fewer columns may share their words by chance, as the mother's and the father's job do.
FEWEST_SHARING_WORDS = 3
# Among this many responses, a middle category that nobody chose was hardly on offer.
_MANY_RESPONSES = 100

# The usual ratings: the lowest score, and the words from there up. A questionnaire uses some of
# them. Words that `|` separates take the same place. In one column, their order is unknown.
_KNOWN_ORDERS = (
    (0, "wrong|incorrect < partial|partially correct|partly correct < right|correct"),
    (0, "no|n|unchecked|not selected < yes|y|checked"),
    (
        1,
        "strongly disagree|completely disagree|totally disagree < disagree"
        " < somewhat disagree|slightly disagree"
        " < neutral|neither agree nor disagree|neither disagree nor agree|neither|undecided"
        " < somewhat agree|slightly agree < agree < strongly agree|completely agree|totally agree",
    ),
    (
        1,
        "never < almost never|very rarely < rarely|seldom < occasionally < sometimes"
        " < about half the time|fairly often < often|frequently"
        " < very often|very frequently|usually|most of the time < almost always < always",
    ),
    (1, "not at all < slightly|a little < somewhat < moderately < quite a bit < very < extremely"),
    (0, "not at all < several days < more than half the days < nearly every day"),
    (1, "very poor < poor < fair < good < very good < excellent"),
    (
        1,
        "very dissatisfied < dissatisfied < somewhat dissatisfied"
        " < neutral|neither satisfied nor dissatisfied < somewhat satisfied < satisfied"
        " < very satisfied",
    ),
)
_NO_RATING = {
    *("don't know", "do not know", "refused"),
    *("not applicable", "prefer not to say", "no answer"),
}
# A word may bring its own number, as "1 - Never" and "Never (1)" do.
_NUMBERED_WORD = re.compile(
    r"\(?(?P<before>\d\d?)(\s*[-–=:.)]\s*|\s+\()\D+|\D+\((?P<after>\d\d?)\)"
)


class WordedItems(NamedTuple):
    """Columns that are answered in the same words."""

    columns: list[Column]
    scores: dict[str, str]  # by folded word: a number, NA, or "" where the order is unknown

    @property
    def is_ordered(self) -> bool:
        return all(self.scores.values())

    def score(self, text: str) -> str:
        return self.scores.get(fold(text), text)

    def rules(self, unknown: str = "") -> str:
        """As --recode takes them: "never=1, rarely=2". An unknown score is written `unknown`."""
        return ", ".join(f"{word}={score or unknown}" for word, score in self.scores.items())


def holds_words(column: Column, missing: MissingCodes) -> bool:
    """Whether it holds a few texts that recur, unlike names or comments, and no numbers."""
    if column.has_many_values or len(column.values) > 3 * MOST_WORDS:
        return False
    words = _words(column, missing)
    recur = 2 * len(words) <= words.total()
    return 0 < len(words) <= MOST_WORDS and recur and not any(map(is_number, words))


def worded_items(columns: Sequence[Column], missing: MissingCodes) -> list[WordedItems]:
    """Sort columns by the words that they share, and score those whose order is known."""
    words_of = {column: _words(column, missing) for column in columns}
    by_order: dict[int, list[Column]] = {}
    unordered = []
    for column, words in words_of.items():
        order = _known_order(words)
        if order is None:
            unordered.append(column)
        else:
            by_order.setdefault(order, []).append(column)

    sets = []
    for order, members in by_order.items():
        for part in _by_categories_offered(members, words_of, order):
            sets.append(WordedItems(part, _ranks(_all_words(part, words_of), order)))
    for members in _sharing_words(unordered, words_of):
        sets.append(WordedItems(members, _own_numbers(_all_words(members, words_of))))
    position_of = {column: position for position, column in enumerate(columns)}
    return sorted(sets, key=lambda items: position_of[items.columns[0]])


def _words(column: Column, missing: MissingCodes) -> Counter[str]:
    words = Counter[str]()
    for text, count in column.values.items():
        if text not in missing:
            words[fold(text)] += count
    return words


def _all_words(columns: Sequence[Column], words_of: dict[Column, Counter[str]]) -> list[str]:
    return sorted({word for column in columns for word in words_of[column]})


def _places(order: int) -> dict[str, int]:
    """Each word's place in one of the known orders."""
    places: dict[str, int] = {}
    for place, synonyms in enumerate(_KNOWN_ORDERS[order][1].split(" < ")):
        places |= dict.fromkeys(synonyms.split("|"), place)
    return places


def _known_order(words: Collection[str]) -> int | None:
    """The first of the known orders that gives each word a place of its own."""
    ratings = set(words) - _NO_RATING
    for order in range(len(_KNOWN_ORDERS)):
        places = _places(order)
        if ratings and len({places[word] for word in ratings if word in places}) == len(ratings):
            return order
    return None


def _by_categories_offered(
    columns: list[Column], words_of: dict[Column, Counter[str]], order: int
) -> list[list[Column]]:
    """Set apart the columns that lack a middle word, as four categories beside five do."""
    places = _places(order)
    all_places = {places[word] for word in _all_words(columns, words_of) if word in places}
    by_gaps: dict[frozenset[int], list[Column]] = {}
    for column in columns:
        used = {places[word] for word in words_of[column] if word in places}
        gaps = frozenset(place for place in all_places - used if min(used) < place < max(used))
        if gaps and words_of[column].total() >= _MANY_RESPONSES:
            by_gaps.setdefault(gaps, []).append(column)
    parts = [part for part in by_gaps.values() if len(part) >= FEWEST_SHARING_WORDS]
    rest = [column for column in columns if not any(column in part for part in parts)]
    return [*parts, rest] if rest else parts


def _ranks(words: Sequence[str], order: int) -> dict[str, str]:
    """Consecutive scores for the words that occur, so that four words are scored 1 to 4."""
    lowest, places = _KNOWN_ORDERS[order][0], _places(order)
    ratings = sorted((word for word in words if word in places), key=places.__getitem__)
    used = sorted({places[word] for word in ratings})
    scores = {word: str(lowest + used.index(places[word])) for word in ratings}
    return scores | {word: "NA" for word in words if word not in places}


def _sharing_words(
    columns: Sequence[Column], words_of: dict[Column, Counter[str]]
) -> list[list[Column]]:
    """Sets of columns, each of which has most of its words in common with its set's first."""
    sets: list[list[Column]] = []
    # Those with the most words come first, since the others may lack some.
    for column in sorted(columns, key=lambda column: -len(words_of[column])):
        words = words_of[column].keys()
        for members in sets:
            if 2 * len(words & words_of[members[0]].keys()) > len(words):
                members.append(column)
                break
        else:
            sets.append([column])
    return [[column for column in columns if column in members] for members in map(set, sets)]


def _own_numbers(words: Sequence[str]) -> dict[str, str]:
    """The numbers that the words bring with them, if all do. Otherwise their scores are unknown."""
    scores = {}
    for word in words:
        if numbered := _NUMBERED_WORD.fullmatch(word):
            scores[word] = numbered["before"] or numbered["after"]
        elif word in _NO_RATING:
            scores[word] = "NA"
        else:
            return dict.fromkeys(words, "")
    numbers = [score for score in scores.values() if score != "NA"]
    return scores if len(set(numbers)) == len(numbers) else dict.fromkeys(words, "")
