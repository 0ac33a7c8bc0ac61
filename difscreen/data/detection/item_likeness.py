"""Asking the data whether columns behave like the items, after the names have had their say.

The answer serves both ways. A column that was left out for its name alone is brought in, and a
series that is no part of the test is left out. Each needs clear evidence, so that in a small sample
the names decide.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Integers, some_examinees
from difscreen.data import name_hints
from difscreen.data.cell_values import MissingCodes, number
from difscreen.data.column import Column
from difscreen.data.detection.non_items import (
    BACKGROUND,
    BREAKS_PATTERN,
    ID,
    TOTAL,
    UNLIKE_SCALE,
    distinct_scores,
)
from difscreen.data.detection.relations import MOST_COLUMNS, Relations
from difscreen.data.layouts.exports.fields import WHOLE_NAME, find_fields
from difscreen.data.limits import MOST_CATEGORIES
from difscreen.data.table import Table

# The reasons that rest on a column's name, or on its being unlike the columns that the names chose.
_OPEN_TO_DOUBT = (BACKGROUND, BREAKS_PATTERN, ID, TOTAL, UNLIKE_SCALE)
# Correlations have an error of 0.02 among this many, so more would only cost time.
_SAMPLED_EXAMINEES = 3_000
# Two names may be alike by chance, and two weak items may then be taken for a series.
_SHORTEST_SERIES = 3
# Below this loading a column is like no item, however weak the others are.
_WEAKEST_LOADING = 0.25
# Fewer related columns than this are likelier to be covariates than the test.
_SHORTEST_TEST = 4
# The limits below are loadings, as shares of the typical item's.
# Items differ, but a covariate that is merely related to the trait mostly stays below this.
_LIKE_AN_ITEM = 0.6
# A column that follows a named series is as likely a covariate, and must show more.
_LIKE_AN_ITEM_AFTER_A_SERIES = 0.85
# A series is unrelated if it has under a third of that loading, and beyond doubt under half.
_UNRELATED, _BEYOND_DOUBT_UNRELATED = 1 / 3, 1 / 2
# A column that shares this much more variance than the best item is made from the total, as a pass
# mark or a grade is.
_ABOVE_THE_BEST_ITEM = 0.2
# A series is judged only if most examinees met it, and answered most of it. Where items are handed
# out by ability, as in an adaptive test, sound ones hardly correlate.
_MOST_EXAMINEES, _MOST_OF_THE_SERIES = 0.8, 0.6


class SecondOpinion(NamedTuple):
    """Where the data overrule the names. Both are in the order of the table."""

    brought_in: list[Column]
    left_out: list[Column]


def second_opinion(
    table: Table,
    items: Sequence[Column],
    reasons: Mapping[Column, str],
    fixed: Collection[Column],
    missing: MissingCodes,
) -> SecondOpinion:
    """Check by the data which `items` are none, and which other columns are items after all.

    The names chose the `items`, and `reasons` says why each other column was set aside.

    The `fixed` items are never left out, since the user or the layout has vouched for them.
    """
    doubtful = [
        column
        for column, reason in reasons.items()
        if _is_open_to_doubt(column, reason) and _could_be_scores(column, missing)
    ]
    has_several_series = any(len(series) < len(items) for series in _series(items, missing))
    if not (doubtful or has_several_series) or len(items) + len(doubtful) > MOST_COLUMNS:
        return SecondOpinion([], [])

    evidence = _Evidence([*items, *doubtful], table.rows, missing)
    if evidence.relations.holds_together(evidence.positions(items)):
        brought_in = _like_the_items(table, items, doubtful, evidence)
        left_out = _unrelated_series([*items, *brought_in], {*fixed, *brought_in}, evidence)
    else:
        # A few tick boxes may have set the pattern of names that the real items break.
        candidates = [
            column for column in doubtful if reasons[column] not in (BACKGROUND, ID, TOTAL)
        ]
        brought_in = _test_among(candidates, evidence)
        left_out = _unrelated_series([*items, *brought_in], {*fixed, *brought_in}, evidence)
        # Another test is accepted only if it replaces every one of the chosen items.
        replaces_all = bool(items) and left_out.issuperset(items)
        if brought_in and not replaces_all:
            return SecondOpinion([], [])
    return SecondOpinion(
        [column for column in table.columns if column in brought_in],
        [column for column in table.columns if column in left_out],
    )


def sampled_scores(columns: Sequence[Column], rows: int, missing: MissingCodes) -> Floats:
    """`[column, examinee]` for a fixed sample. NaN is a blank, a text or a likely missing code."""
    sample = some_examinees(rows, _SAMPLED_EXAMINEES)
    scores = np.full((len(columns), min(rows, _SAMPLED_EXAMINEES)), np.nan)
    for row, column in zip(scores, columns, strict=True):
        if not column.has_few_values:
            continue
        valid = set(distinct_scores(column, missing))
        score_of_code = np.full(len(column.texts), np.nan)
        for code in column.frequencies:
            text = column.texts[code].strip()
            if text not in missing and number(text) in valid:
                score_of_code[code] = number(text)
        row[:] = score_of_code[column.codes()[sample]]
    return scores


def is_scored_like(column: Column, items: Sequence[Column], missing: MissingCodes) -> bool:
    """Whether its scores vary within the range of the items that have two scores, or more, too."""
    scores = distinct_scores(column, missing) if column.has_few_values else []
    if len(scores) < 2:
        return False
    lows, tops = [], []
    for item in items:
        item_scores = distinct_scores(item, missing)
        if len(item_scores) > 1 and (len(item_scores) == 2) == (len(scores) == 2):
            lows.append(item_scores[0])
            tops.append(item_scores[-1])
    return bool(lows) and min(lows) <= scores[0] and scores[-1] <= max(tops)


class _Evidence:
    """The relations of some columns in a sample of the examinees."""

    def __init__(self, columns: Sequence[Column], rows: int, missing: MissingCodes) -> None:
        self.relations = Relations(sampled_scores(columns, rows, missing))
        self.missing = missing
        self._position_of = {column: position for position, column in enumerate(columns)}

    def positions(self, columns: Sequence[Column]) -> Integers:
        return np.array([self._position_of[column] for column in columns], np.intp)

    def was_given_to_most(self, series: Sequence[Column]) -> bool:
        """Whether most of those who answered anything met the series, and answered most of it."""
        answered = self.relations.answered[self.positions(series)]
        met = answered.any(0)
        if not met.any() or met.sum() < _MOST_EXAMINEES * self.relations.answered.any(0).sum():
            return False
        return bool(answered[:, met].mean() >= _MOST_OF_THE_SERIES)


def _is_open_to_doubt(column: Column, reason: str) -> bool:
    is_guess = reason in _OPEN_TO_DOUBT or (column.may_be_item and reason == column.aside)
    return is_guess and column.has_few_values and not column.fault


def _could_be_scores(column: Column, missing: MissingCodes) -> bool:
    """Whether it varies, and holds no text. This spares most files the cost of the check."""
    if len(column.frequencies) > MOST_CATEGORIES:
        return False
    texts = [text for text in column.values if text not in missing]
    return len(texts) > 1 and None not in map(number, texts)


def _like_the_items(
    table: Table, items: Sequence[Column], doubtful: Sequence[Column], evidence: _Evidence
) -> list[Column]:
    """The doubtful columns that are scored like the items, and go with them as an item does."""
    test = evidence.positions(items)
    of_items = evidence.relations.shared_variance(test, test).share
    typical = float(np.median(of_items))
    least = max(_LIKE_AN_ITEM**2 * typical, _WEAKEST_LOADING**2)
    most = of_items.max() + _ABOVE_THE_BEST_ITEM

    # A field of an export is judged as a whole, so that it keeps a weak item.
    units: dict[object, list[Column]] = defaultdict(list)
    for column in doubtful:
        units[column.aside or column].append(column)
    alike: list[Column] = []
    very_alike: list[Column] = []
    for unit in units.values():
        shared = evidence.relations.shared_variance(evidence.positions(unit), test)
        if not (least <= np.median(shared.share) <= most and shared.is_certain.mean() >= 1 / 2):
            continue
        scored_alike = [is_scored_like(column, items, evidence.missing) for column in unit]
        if np.mean(scored_alike) > 1 / 2:
            alike += unit
            if np.median(shared.share) >= _LIKE_AN_ITEM_AFTER_A_SERIES**2 * typical:
                very_alike += unit
    among_items = _standing_among(table, items, alike, very_alike)
    return [column for column in alike if column.may_be_item or column in among_items]


def _standing_among(
    table: Table, items: Sequence[Column], alike: Sequence[Column], very_alike: Sequence[Column]
) -> list[Column]:
    """Those of the columns that stand where an item would.

    The data cannot tell an item from a covariate that goes with ability, such as the type of
    school. So a column must stand between items, or adjoin them. Where the items' names form a
    series, it may only follow it, and must then be `very_alike` and not named as a covariate.
    """
    position_of = {column: position for position, column in enumerate(table.columns)}
    first = min(position_of[item] for item in items)
    last = max(position_of[item] for item in items)
    in_series = name_hints.series_sizes(item.name for item in items).total()
    has_pattern = 2 * in_series > len(items)
    adjoining = alike
    if has_pattern:
        adjoining = [
            column for column in very_alike if not name_hints.named_as_background(column.name)
        ]
    may_adjoin = {position_of[column] for column in adjoining}
    while last + 1 in may_adjoin:
        last += 1
    while first - 1 in may_adjoin and not has_pattern:
        first -= 1
    return [column for column in alike if first <= position_of[column] <= last]


def _test_among(columns: Sequence[Column], evidence: _Evidence) -> list[Column]:
    """Those of the columns that are scored alike and hold together, if they are enough."""
    relations = evidence.relations
    is_related = relations.in_a_triad(evidence.positions(columns))
    related = [columns[position] for position in np.flatnonzero(is_related).tolist()]
    test = [column for column in related if _has_peers(column, related, evidence.missing)]
    if len(test) < _SHORTEST_TEST:
        return []
    positions = evidence.positions(test)
    typical = np.median(relations.shared_variance(positions, positions).share)
    return test if typical >= _WEAKEST_LOADING**2 else []


def _has_peers(column: Column, columns: Sequence[Column], missing: MissingCodes) -> bool:
    return is_scored_like(column, [other for other in columns if other is not column], missing)


def _unrelated_series(
    items: Sequence[Column], fixed: Collection[Column], evidence: _Evidence
) -> set[Column]:
    """The columns of each series that neither holds together nor goes with a rest that does."""
    relations = evidence.relations
    # A column is in several series, as q3_conf is in q*_conf and q3_*. The longest are judged
    # first, so that a weak item is not left out with the confidence rating that stands beside it.
    unrelated: set[Column] = set()
    all_series = sorted(_series(items, evidence.missing), key=len, reverse=True)
    scales = [
        series for series in all_series if relations.holds_together(evidence.positions(series))
    ]
    in_scales = _clear_members(scales, evidence)
    for series in all_series:
        if series in scales:  # It keeps its weak items.
            continue
        members = [column for column in series if not (column in unrelated or column in in_scales)]
        is_remnant = len(members) < min(len(series), _SHORTEST_SERIES)
        if is_remnant or any(column in fixed for column in members):
            continue
        positions = evidence.positions(members)
        if not (evidence.was_given_to_most(members) and relations.falls_apart(positions)):
            continue
        others = set(items).difference(members, unrelated)
        rest = evidence.positions([item for item in items if item in others])
        sound = rest[relations.in_a_triad(rest)]
        if not relations.holds_together(sound):
            continue
        typical = np.median(relations.shared_variance(sound, sound).share)
        shared = relations.shared_variance(positions, sound)
        if (
            shared.share.mean() < _UNRELATED**2 * typical
            and shared.highest_mean < _BEYOND_DOUBT_UNRELATED**2 * typical
        ):
            unrelated.update(members)
    return unrelated


def _clear_members(scales: Sequence[Sequence[Column]], evidence: _Evidence) -> set[Column]:
    """The columns that clearly share the trait of one of these series."""
    members: set[Column] = set()
    for series in scales:
        positions = evidence.positions(series)
        shared = evidence.relations.shared_variance(positions, positions)
        belongs = shared.is_certain & (shared.share >= _WEAKEST_LOADING**2)
        members.update(series[position] for position in np.flatnonzero(belongs).tolist())
    return members


def _series(items: Sequence[Column], missing: MissingCodes) -> list[tuple[Column, ...]]:
    """Each set of columns that may have been asked for another purpose than the rest."""
    return list(dict.fromkeys(map(tuple, _sets_named_or_scored_alike(items, missing))))


def _sets_named_or_scored_alike(
    items: Sequence[Column], missing: MissingCodes
) -> Iterator[Sequence[Column]]:
    for field in find_fields(items):
        # The third items of several scales, such as A3, B3 and C3, are no series.
        cuts_across = field.pattern == WHOLE_NAME or field.pattern[-1].isdigit()
        if not cuts_across and len(field.columns) >= _SHORTEST_SERIES:
            yield list(field.columns.values())

    by_series: dict[str | None, list[Column]] = defaultdict(list)
    for item in items:
        by_series[name_hints.grid_question(item.name) or name_hints.stem(item.name)].append(item)
    loose = by_series.pop(None, [])
    for members in by_series.values():
        if len(members) > 1:
            yield members
        else:
            loose += members

    # Among ratings that are named by their wording, the questions of yes or no are a series too.
    yes_or_no = [item for item in loose if len(distinct_scores(item, missing)) == 2]
    n_dichotomous = sum(len(distinct_scores(item, missing)) == 2 for item in items) if loose else 0
    if yes_or_no and 2 * n_dichotomous < len(items):
        yield yes_or_no
    if len(loose) >= _SHORTEST_SERIES:
        yield loose
