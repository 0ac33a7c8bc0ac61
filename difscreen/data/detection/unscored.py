"""A test that has no scores yet: its responses are words, letters, or points for speed."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from difscreen.advice import FILE, Blank, Fix, advise
from difscreen.arrays import SCORE_BITS
from difscreen.data import name_hints
from difscreen.data.cell_values import MissingCodes, number
from difscreen.data.column import Column
from difscreen.data.column_lists import as_lists, covered_by
from difscreen.data.detection import reasons as why
from difscreen.data.detection.cells import CellReader, holds_letters
from difscreen.data.detection.series import SHORTEST_BLOCK, Series
from difscreen.data.detection.word_scores import FEWEST_SHARING_WORDS, holds_words, worded_items
from difscreen.data.table import Table
from difscreen.errors import DataError, listed

_ANY_POINTS_ARE_RIGHT = "1..=1"  # a rule of --recode
# Wrong answers are more common than this, and times or measurements of exactly 0 are not.
_LEAST_SHARE_WRONG = 0.05
# Background variables may be letters too, so columns that are in no series must be this many.
_FEWEST_WITHOUT_SERIES = 5


class Recode(NamedTuple):
    """The scores that are proposed for a column."""

    rules: str
    why: str
    score: Callable[[str], str]  # what the rules make of a text
    is_complete: bool = True  # if not, the user has to fill in the scores


class Unscored(NamedTuple):
    """The items that lack scores. A screening ends in `error`, and a sheet has the `recodes`."""

    recodes: dict[str, Recode]  # by name; none if the items need a key
    awaited: list[Column]  # those whose scores cannot be seen yet
    error: DataError

    def as_proposed(self, table: Table) -> Table:
        """Return the table with the scores that are known."""
        known = {each for each in table.columns if each.name in self.recodes} - set(self.awaited)
        return table.replaced({each: each.respelt(self.recodes[each.name].score) for each in known})


def unscored_columns(reasons: Mapping[Column, str], cells: CellReader) -> dict[Column, str]:
    """Of the columns that were taken for text, return those that look like items, with the kind."""
    texts = [column for column, reason in reasons.items() if reason == why.TEXT]
    lettered = [column for column in texts if holds_letters(column, cells.missing)]
    worded = [each for each in texts if each not in lettered and holds_words(each, cells.missing)]
    found = {}
    series = Series(column.name for column in lettered)
    for column in lettered:
        if series.size(column.name) if series.stem else len(lettered) >= _FEWEST_WITHOUT_SERIES:
            found[column] = why.ANSWERS
    series = Series(column.name for column in (*lettered, *worded))
    for items in worded_items(worded, cells.missing):
        for column in items.columns:
            share_words = len(items.columns) >= FEWEST_SHARING_WORDS
            if share_words or series.size(column.name) >= SHORTEST_BLOCK:
                found[column] = why.WORDS
    return {column: found[column] for column in texts if column in found}


def find_unscored(
    table: Table,
    items: Sequence[Column],
    reasons: Mapping[Column, str],
    sure: bool,
    cells: CellReader,
) -> Unscored | None:
    """Look for the test in columns that hold no scores. `sure` says that the `items` make one."""
    if points := _points_for_speed(items, reasons, cells.missing):
        return _in_points([column for column in table.columns if column in points], table)
    lettered = [column for column, reason in reasons.items() if reason == why.ANSWERS]
    worded = [column for column, reason in reasons.items() if reason == why.WORDS]
    # Scored copies may stand beside the raw answers. But if the scored columns are fewer than half
    # as many, or are in the same series, they are only a part of the test.
    series, names = Series(each.name for each in (*items, *lettered)), [each.name for each in items]
    in_same_series = any(series.together(column.name, names) for column in lettered)
    if len(lettered) >= len(worded) and (2 * len(items) < len(lettered) or in_same_series):
        return _in_letters(lettered)
    if len(worded) <= len(items):  # beside a sound test, a few words are background questions
        recodes = word_recodes([] if sure else worded, cells.missing)
        worded = [each for each in worded if not sure and recodes[each.name].is_complete]
    for item in items:
        if holds_words(item, cells.missing) and not holds_letters(item, cells.missing):
            worded.append(item)
    in_order = [column for column in table.columns if column in worded]
    return _in_words(in_order, table, cells.missing) if worded else None


def word_recodes(columns: Sequence[Column], missing: MissingCodes) -> dict[str, Recode]:
    """Return the rules for columns of words, by their names."""
    recodes: dict[str, Recode] = {}
    for items in worded_items(columns, missing):
        reason = "words in a known order" if items.is_ordered else "words for you to score"
        recode = Recode(items.rules(), reason, items.score, items.is_ordered)
        recodes |= {column.name: recode for column in items.columns}
    return recodes


def _points_for_speed(
    items: Sequence[Column], reasons: Mapping[Column, str], missing: MissingCodes
) -> list[Column]:
    """Return a series with 0 for a wrong answer and hundreds of points for a right one.

    It counts only if no other items were found.
    """
    too_wide = (why.MANY_VALUES, why.OTHER_SCALE, why.WIDE_SCALE)
    by_template: dict[str, list[Column]] = defaultdict(list)
    for column in (*(each for each in reasons if reasons[each] in too_wide), *items):
        if not (name_hints.named_as_time(column.name) or column.is_layout_item):
            by_template[name_hints.template(column.name)].append(column)
    series = max(by_template.values(), key=len, default=[])
    if len(series) < SHORTEST_BLOCK or len(set(items).difference(series)) > 1:
        return []
    with_points = sum(_holds_points(column, missing) for column in series)
    return series if 2 * with_points > len(series) else []


def _holds_points(column: Column, missing: MissingCodes) -> bool:
    """Whether many cells are 0, and most others are various numbers too large for a score."""
    wrong = large = others = 0
    large_values = set()
    for text, count in column.values.items():
        value = number(text)
        if text in missing:
            continue
        if value == 0:
            wrong += count
        elif value is not None and value > SCORE_BITS:
            large += count
            large_values.add(value)
        else:
            others += count
    is_often_wrong = wrong >= _LEAST_SHARE_WRONG * (wrong + large + others)
    return is_often_wrong and large > others and len(large_values) > 1


def _in_points(columns: Sequence[Column], table: Table) -> Unscored:
    names = [column.name for column in columns]
    glob = names[0].rstrip("0123456789") + "*"
    covers_them = [table.names[position] for position in covered_by(glob, table.names)] == names
    lists = [glob] if covers_them else as_lists(names, table.names)
    error = advise(
        f"Columns {listed(names, 6)} have too many values for an item's scores",
        "if they are points for speed, with 0 for a wrong answer, score them with ",
        Fix(recode=[f"{column_list}:{_ANY_POINTS_ARE_RIGHT}" for column_list in lists]),
    )
    recode = Recode(
        _ANY_POINTS_ARE_RIGHT,
        "points for speed",
        lambda text: "1" if (number(text) or 0) >= 1 else text,
    )
    return Unscored(dict.fromkeys(names, recode), [], DataError(error))


def _in_words(columns: Sequence[Column], table: Table, missing: MissingCodes) -> Unscored:
    advised: list[str] = []
    for items in worded_items(columns, missing):
        for column_list in as_lists([column.name for column in items.columns], table.names):
            recode = f"{column_list}:{items.rules(unknown='SCORE')}"
            advised.append(recode if items.is_ordered else Blank(recode))
    error = advise(
        f"Columns {listed((column.name for column in columns), 6)} hold words",
        "score them with ",
        Fix(recode=advised),
        ", or give the right answers with ",
        Fix(key=FILE),
    )
    recodes = word_recodes(columns, missing)
    awaited = [column for column in columns if not recodes[column.name].is_complete]
    return Unscored(recodes, awaited, DataError(error))


def _in_letters(columns: list[Column]) -> Unscored:
    error = advise(
        f"Columns {listed((column.name for column in columns), 6)} hold unscored answers",
        "give the right answers with ",
        Fix(key=FILE),
        " (item,key rows)",
    )
    return Unscored({}, columns, DataError(error))
