"""Letting the correlations overrule the names on which columns are items.

It takes clear evidence either way, so that in a small sample the names decide. A column's *fit* is
its best loading on any scale, as a share of the typical item's.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np

from difscreen.arrays import Floats, Mask
from difscreen.data import name_hints
from difscreen.data.column import Column
from difscreen.data.detection import reasons as why
from difscreen.data.detection.candidates import Candidates, stand_together
from difscreen.data.detection.cells import CellReader
from difscreen.data.detection.dimensionality import Estimate
from difscreen.data.detection.series import Series
from difscreen.data.limits import MOST_CATEGORIES

# Items differ, but a covariate that is merely related to the trait mostly stays below this fit.
LIKE_AN_ITEM = 0.6
# A column that follows a named series is as likely a covariate, and must show more.
_LIKE_AN_ITEM_AFTER_A_SERIES = 0.85
# A column is unrelated if its fit is under a third, and beyond doubt under half.
_UNRELATED, _BEYOND_DOUBT_UNRELATED = 1 / 3, 1 / 2
# A column with a loading this far above the best item's is made from the total, as a grade is.
_ABOVE_THE_BEST_ITEM = 0.15
_SHORTEST_TEST = 4  # fewer related columns are likelier to be covariates
# These reasons rest on a column's being unlike the ones that the names chose, or on its name.
_UNLIKE_THE_OTHERS = (why.BREAKS_PATTERN, why.UNLIKE_SCALE)
_OPEN_TO_DOUBT = (*_UNLIKE_THE_OTHERS, why.BACKGROUND, why.ID, why.TOTAL)


def is_open_to_doubt(column: Column, reason: str, cells: CellReader) -> bool:
    """Whether the column was left out by a guess, and holds nothing but a few scores."""
    is_guess = reason in _OPEN_TO_DOUBT or (column.may_be_item and reason == column.aside)
    if not is_guess or column.fault or column.has_many_values:
        return False
    return 1 < len(cells[column].scores) <= MOST_CATEGORIES and not cells[column].texts


def brought_in(
    candidates: Candidates, items: Mask, reasons: Mapping[Column, str], table: Sequence[Column]
) -> Mask:
    """Return the other candidates that behave like the items, or that make a scale of their own."""
    if items.all():
        return ~items
    scales = candidates.scales_among(items)
    further = _like_the_items(candidates, items, scales, table) if scales else np.zeros_like(items)
    unlike = np.array([reasons.get(column) in _UNLIKE_THE_OTHERS for column in candidates.columns])
    for signs in candidates.scales_among(unlike & ~further):
        members = signs != 0
        usual = candidates.usual_format(members)
        is_uniform = all(usual.encloses(candidates.formats[at]) for at in np.flatnonzero(members))
        # Beside a sound test, only more ratings of its kind count. Dummy variables cohere too.
        is_wanted = not scales or (
            usual == candidates.usual_format(items) and not usual.dichotomous
        )
        if members.sum() >= _SHORTEST_TEST and is_uniform and is_wanted and stand_together(members):
            further |= members
    return further


def strays(candidates: Candidates, items: Mask) -> Mask:
    """Return the items that are no part of any scale: unrelated blocks, and covariates."""
    scales = candidates.scales_among(items)
    if not scales:
        return np.zeros_like(items)
    unrelated = _unrelated_blocks(candidates, items, scales)
    return unrelated | _covariates(candidates, items & ~unrelated, scales)


def _unrelated_blocks(candidates: Candidates, items: Mask, scales: Sequence[Floats]) -> Mask:
    """Return the items of each block that is no scale and goes with none, such as tick boxes.

    The dichotomous items with names of their own are one more block, and the others another.
    """
    blocks = list(candidates.blocks(items).values())
    loose = items & ~np.any([np.zeros_like(items), *blocks], axis=0)
    fit, common = candidates.fit(scales), candidates.common(items)
    unrelated = np.zeros_like(items)
    for block in (*blocks, loose & candidates.dichotomous, loose & ~candidates.dichotomous):
        members = block & candidates.r.varies
        if not (common[members].all() and candidates.r.is_no_scale(members)):
            continue
        # Chance adds its variance to each squared fit.
        size, se = fit.value[members], fit.se[members]
        mean_square = np.mean(size**2 - se**2)
        error = np.sqrt(np.sum(2 * se**4 + 4 * (size * se) ** 2)) / members.sum()
        if mean_square < min(_UNRELATED**2, _BEYOND_DOUBT_UNRELATED**2 - 2 * error):
            unrelated |= block
    return unrelated


def _covariates(candidates: Candidates, items: Mask, scales: Sequence[Floats]) -> Mask:
    """Return the items that are scored or named unlike every scale, and fit none."""
    usual = {candidates.usual_format(signs != 0) for signs in scales}
    series, fit = candidates.in_series(items), candidates.fit(scales)
    is_unrelated = (fit.value < _UNRELATED) & (fit.high < _BEYOND_DOUBT_UNRELATED)
    named = list(candidates.blocks(items, whole_series=True).values())
    # Beside several named scales of ratings, a column that belongs to none must earn its place.
    is_loose = items & ~np.any(named, axis=0) & (len(named) > 1 and candidates.are_ratings(items))
    found = np.zeros_like(items)
    for position in np.flatnonzero(candidates.comparable(items)):
        own, in_series = candidates.formats[position], series[position]
        # An exam's items may each have their own points, from 0.
        has_own_points = in_series and any(own.low == each.low == 0 for each in usual)
        if (own in usual or has_own_points) and not is_loose[position]:
            continue
        # Nobody may have chosen the top category of a rare symptom, whose fit is modest too.
        may_be_item = in_series or any(each.encloses(own) for each in usual)
        found[position] = (
            is_unrelated[position] if may_be_item else fit.high[position] < LIKE_AN_ITEM
        )
    return found


def _like_the_items(
    candidates: Candidates, items: Mask, scales: Sequence[Floats], table: Sequence[Column]
) -> Mask:
    """Return those that are scored like the items, fit as they do, and stand among them."""
    fit, columns = candidates.fit(scales), candidates.columns
    loading = np.max([np.abs(candidates.r.loadings(signs).value) for signs in scales], axis=0)
    chosen = list(compress(columns, items))
    # A field of an export is judged as a whole, so that it keeps a weak item.
    units: dict[object, list[int]] = defaultdict(list)
    for position in np.flatnonzero(~items).tolist():
        units[columns[position].aside or position].append(position)
    fit_of: dict[Column, float] = {}
    for unit in units.values():
        typical = Estimate(np.median(fit.value[unit]), np.median(fit.se[unit]))
        scored_alike = np.mean(
            [candidates.cells.is_scored_like(columns[at], chosen) for at in unit]
        )
        is_derived = np.median(loading[unit]) > loading[items].max() + _ABOVE_THE_BEST_ITEM
        if (
            typical.value >= max(LIKE_AN_ITEM, 3 * typical.se)
            and scored_alike > 1 / 2
            and not is_derived
        ):
            fit_of |= {columns[position]: typical.value for position in unit}
    span = _span(table, chosen, fit_of)
    return np.array([each in fit_of and (each.may_be_item or each in span) for each in columns])


def _span(
    table: Sequence[Column], items: Sequence[Column], fit_of: Mapping[Column, float]
) -> set[Column]:
    """Return the columns from the first item to the last, with those of `fit_of` that adjoin them.

    The data cannot tell an item from a covariate that goes with ability, such as the type of
    school. So where the items form a series, a column may only follow it, and must fit very well.
    """
    position_of = {column.name: position for position, column in enumerate(table)}
    first, last = position_of[items[0].name], position_of[items[-1].name]
    has_pattern = 2 * len(Series(item.name for item in items).stem) > len(items)
    adjoining = {
        position_of[column.name]
        for column, fit in fit_of.items()
        if not has_pattern
        or (fit >= _LIKE_AN_ITEM_AFTER_A_SERIES and not name_hints.named_as_background(column.name))
    }
    while last + 1 in adjoining:
        last += 1
    while first - 1 in adjoining and not has_pattern:
        first -= 1
    return set(table[first : last + 1])
