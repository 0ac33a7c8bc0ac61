"""Refusing a test that has no scores yet, with the option that gives them.

Its responses may be words, the letters of options, or points for speed.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from difscreen.advice import FILE, Blank, Fix, advise
from difscreen.arrays import SCORE_BITS
from difscreen.data import name_hints
from difscreen.data.cell_values import MissingCodes, number
from difscreen.data.column import Column
from difscreen.data.column_lists import as_lists, covered_by
from difscreen.data.detection.non_items import (
    ANSWERS,
    MANY_VALUES,
    OTHER_SCALE,
    TEXT,
    WIDE_SCALE,
    WORDS,
    holds_answers,
)
from difscreen.data.detection.word_scores import FEWEST_SHARING_WORDS, holds_words, worded_items
from difscreen.data.table import Table
from difscreen.errors import DataError, listed

# The rule of --recode by which any points at all are a right answer.
ANY_POINTS_ARE_RIGHT = "1..=1"
# Two columns of large numbers may be anything.
_FEWEST_WITH_POINTS = 3
# Wrong answers are more common than this, and times or measurements of exactly 0 are not.
_LEAST_SHARE_WRONG = 0.05


def refuse_unscored_items(
    table: Table,
    items: Sequence[Column],
    reasons: Mapping[Column, str],
    keyed: Sequence[Column],
    missing: MissingCodes,
) -> None:
    """Raise a `DataError` if the test seems to be in columns that hold no scores.

    `reasons` say why the other columns are no items. A key will score the `keyed` items.
    """
    unkeyed = [item for item in items if item not in keyed]
    if not keyed and (points := points_for_speed(items, reasons, missing)):
        raise _points_need_scores(points, table)
    worded = [column for column, reason in reasons.items() if reason == WORDS]
    if len(items) < 2:
        worded = ratings_in_words(reasons, missing) or worded
    if len(worded) <= len(items):
        worded = [
            item
            for item in unkeyed
            if holds_words(item, missing) and not holds_answers(item, missing)
        ]
    if worded:
        raise _words_need_scores(worded, table, missing)
    _refuse_unscored_answers(items, reasons)


def ratings_in_words(reasons: Mapping[Column, str], missing: MissingCodes) -> list[Column]:
    """Of the columns that were left out, those in a series of words or that share their words."""
    texts = [
        column
        for column, reason in reasons.items()
        if reason in (TEXT, WORDS) and holds_words(column, missing)
    ]
    ratings = {column for column in texts if reasons[column] == WORDS}
    for items in worded_items(
        [text for text in texts if not holds_answers(text, missing)], missing
    ):
        if len(items.columns) >= FEWEST_SHARING_WORDS:
            ratings.update(items.columns)
    return [column for column in texts if column in ratings]


def points_for_speed(
    items: Sequence[Column], reasons: Mapping[Column, str], missing: MissingCodes
) -> list[Column]:
    """A series with 0 for a wrong answer and hundreds of points for a right one, as in a game.

    It counts only if no other items were found.
    """
    too_wide = [
        column
        for column, reason in reasons.items()
        if reason in (MANY_VALUES, OTHER_SCALE, WIDE_SCALE)
    ]
    by_template: dict[str, list[Column]] = defaultdict(list)
    for column in (*too_wide, *items):
        if not (name_hints.named_as_time(column.name) or column.is_layout_item):
            by_template[name_hints.template(column.name)].append(column)
    series = max(by_template.values(), key=len, default=[])
    if len(series) < _FEWEST_WITH_POINTS or len(set(items).difference(series)) > 1:
        return []
    # A column with very many values was not read, so the others must speak for it.
    read = [column for column in series if column.has_few_values]
    with_points = sum(_holds_points(column, missing) for column in read)
    return series if 2 * with_points > len(read) else []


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


def _points_need_scores(columns: Sequence[Column], table: Table) -> DataError:
    positions = sorted(map(table.columns.index, columns))
    names = [table.names[position] for position in positions]
    glob = names[0].rstrip("0123456789") + "*"
    lists = [glob] if covered_by(glob, table.names) == positions else as_lists(names, table.names)
    return DataError(
        advise(
            f"Columns {listed(names, 6)} have too many values for an item's scores",
            "if they are points for speed, with 0 for a wrong answer, score them with ",
            Fix(recode=[f"{column_list}:{ANY_POINTS_ARE_RIGHT}" for column_list in lists]),
        )
    )


def _words_need_scores(columns: Sequence[Column], table: Table, missing: MissingCodes) -> DataError:
    """The error for items in words. It advises their scores where their order is known."""
    recodes: list[str] = []
    for items in worded_items(columns, missing):
        for column_list in as_lists([column.name for column in items.columns], table.names):
            recode = f"{column_list}:{items.rules(unknown='SCORE')}"
            recodes.append(recode if items.is_ordered else Blank(recode))
    return DataError(
        advise(
            f"Columns {listed((column.name for column in columns), 6)} hold words",
            "score them with ",
            Fix(recode=recodes),
            ", or give the right answers with ",
            Fix(key=FILE),
        )
    )


def _refuse_unscored_answers(items: Sequence[Column], reasons: Mapping[Column, str]) -> None:
    """Ask for a key if the test seems to be in the columns of letters that were left out.

    Scored copies may stand beside the raw answers. But if the scored columns are fewer than half
    as many, or are in the same series, they are only a part of the test.
    """
    unscored = [column.name for column, reason in reasons.items() if reason == ANSWERS]
    stems = {name_hints.stem(name) for name in unscored}
    in_same_series = any(name_hints.stem(item.name) in stems for item in items)
    if 2 * len(items) < len(unscored) or in_same_series:
        raise DataError(
            advise(
                f"Columns {listed(unscored, 6)} hold unscored answers",
                "give the right answers with ",
                Fix(key=FILE),
                " (item,key rows)",
            )
        )
