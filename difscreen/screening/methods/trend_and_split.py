"""The tests along a measurement of --continuous: the trend, and the best split of its bands."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Mask, Texts
from difscreen.errors import CannotTest
from difscreen.matching.counting import Tables
from difscreen.screening.findings import ALL_ITEMS, Part
from difscreen.screening.matched import MatchedGroups
from difscreen.screening.methods.mantel_haenszel import odds_ratios
from difscreen.screening.standard_errors import standard_errors
from difscreen.stats.adjustment import adjust
from difscreen.stats.common import chi2_p, notes
from difscreen.stats.split import band_deviations, contrast_z, contrasts_of, largest_z_p
from difscreen.stats.standardization import mean_difference

_NO_BOUNDARY = "no split leaves --min-group comparable examinees on both sides"


class Split(NamedTuple):
    """Each item's trend and best split. The effects are of the upper side against the lower."""

    trend_chi2: Floats
    trend_p: Floats
    split_at: Floats  # the lowest value of the upper side
    split_chi2: Floats
    split_p: Floats
    split_q: Floats
    split_delta: Floats
    split_smd_es: Floats  # of a polytomous item
    note: Texts


class Profile(NamedTuple):
    """How the items change along a measurement, for charts and sentences."""

    centres: Floats  # [band]: its median
    starts: Floats  # [band]: its lowest value
    delta: Floats  # [item, band]: against all other bands
    se: Floats  # [item, band], without allowing for clusters
    split_z: Floats  # [item, boundary]: negative if the item is harder above it


def run_split(pair: MatchedGroups) -> Iterator[Part]:
    """Test each item for a trend, and at its best split; `split_p` allows for that search.

    `pair` is the highest third against the lowest. These tests take its anchor, but all bands.
    """
    bands = pair.grouping.bands
    if bands is None:
        raise CannotTest("needs --continuous")
    errors = standard_errors(pair.by_band, pair.anchor)
    columns = {name: np.full(pair.exam.n_items, np.nan) for name in Split._fields}
    for tables in pair.band_tables:
        items = tables.items
        z, covariance = _plain_z(pair, tables)
        z_with_clusters = errors.contrast_z(items, _contrasts(pair), z)
        columns["trend_chi2"][items] = z[:, 0] ** 2
        columns["trend_p"][items] = chi2_p(z_with_clusters[:, 0] ** 2)
        can_split = np.asarray(~np.isnan(z[:, 1:]).all(1))
        if not can_split.any():
            continue
        items, z = items[can_split], z[can_split, 1:]
        boundary = np.nanargmax(np.abs(z), axis=1)  # [item]
        is_above = np.arange(len(bands.labels)) > boundary[:, None]
        sides = in_two_sides(tables.of_items(can_split), is_above)
        columns["split_at"][items] = bands.starts[boundary + 1]
        columns["split_chi2"][items] = np.nanmax(z**2, axis=1)
        columns["split_p"][items] = list(
            map(largest_z_p, z_with_clusters[can_split, 1:], covariance[can_split, 1:, 1:])
        )
        columns["split_delta"][items] = odds_ratios(sides).mh_delta
        if not tables.dichotomous:
            columns["split_smd_es"][items] = mean_difference(sides.counts, sides.values).smd_es
    columns["split_q"] = adjust(columns["split_p"], "bh")
    columns["note"] = notes((np.isnan(columns["split_p"]), _NO_BOUNDARY))
    yield ALL_ITEMS, Split(**columns)


def profile(pair: MatchedGroups) -> Profile | None:
    """Return how the items change along a measurement, or None for a comparison of groups."""
    bands = pair.grouping.bands
    if bands is None:
        return None
    n_bands = len(bands.labels)
    delta, se = np.full((2, pair.exam.n_items, n_bands), np.nan)
    split_z = np.full((pair.exam.n_items, n_bands - 1), np.nan)
    for tables in pair.band_tables:
        z, _ = _plain_z(pair, tables)
        split_z[tables.items] = z[:, 1:]
        for band in range(n_bands):
            mh = odds_ratios(in_two_sides(tables, np.arange(n_bands) == band))
            delta[tables.items, band], se[tables.items, band] = mh.mh_delta, mh.mh_delta_se
    return Profile(bands.medians, bands.starts, delta, se, split_z)


def _contrasts(pair: MatchedGroups) -> Floats:
    return contrasts_of(pair.by_band.sample.group_sizes.astype(float))


def _plain_z(pair: MatchedGroups, tables: Tables) -> tuple[Floats, Floats]:
    """Each z `[item, contrast]`, and the contrasts' covariances. The first contrast is the trend.

    A boundary that leaves an item fewer than --min-group responses on a side has NaN.
    """
    contrasts = _contrasts(pair)
    z, covariance = contrast_z(band_deviations(tables.counts, tables.values), contrasts)
    answers = pair.by_band.sample.head_counts[tables.items]  # [item, band]
    above = answers @ contrasts[1:].T
    smaller_side = np.minimum(above, answers.sum(1, keepdims=True) - above)
    z[:, 1:][smaller_side < pair.options.min_group] = np.nan
    return z, covariance


def in_two_sides(tables: Tables, is_focal: Mask) -> Tables:
    """Merge the bands into a reference and a focal group, by `is_focal[band]` or `[item, band]`."""
    sides = np.stack([~is_focal, is_focal], axis=-2)[..., None, :, :]  # [..., 1, side, band]
    return replace(tables, counts=sides.astype(float) @ tables.counts)
