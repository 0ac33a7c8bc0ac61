"""Cutting a measurement of --continuous into bands of equal frequency."""

import numpy as np

from difscreen.arrays import Floats, Mask, equal_frequency_bins
from difscreen.errors import DataError, quoted
from difscreen.examinees import Bands

# Enough to find DIF that begins in the last sixth or ninth, and they make three equal thirds.
N_BANDS = 9
_BANDS_PER_THIRD = N_BANDS // 3


def banded(name: str, values: Floats, analysed: Mask | None = None) -> Bands:
    """The bands of `values[examinee]`, in which NaN is a blank. Ties may leave fewer than nine.

    Only the `analysed` examinees decide where the bands lie. By default those are all.
    """
    known = ~np.isnan(values)
    counted = values[known if analysed is None else known & analysed]
    distinct, frequencies = np.unique(counted, return_counts=True)
    if len(distinct) < 2:
        held = f"only the value {range_label(*distinct[[0, 0]])}" if distinct.size else "no value"
        raise DataError(f"Column {quoted(name)} has {held} to analyse, and --continuous needs two.")
    ninth_of_value = equal_frequency_bins(frequencies.astype(float), N_BANDS)
    ninths, first = np.unique(ninth_of_value, return_index=True)
    last = np.append(first[1:], len(distinct)) - 1
    starts, ends = distinct[first], distinct[last]

    cumulative = frequencies.cumsum()
    middle_ranks = (cumulative[first] - frequencies[first] + cumulative[last]) / 2
    codes = np.where(known, np.searchsorted(starts[1:], values, side="right"), -1)
    return Bands(
        name,
        [range_label(start, end) for start, end in zip(starts, ends, strict=True)],
        codes.astype(np.int16),
        values=values,
        starts=starts,
        ends=ends,
        medians=distinct[np.searchsorted(cumulative, middle_ranks)],
        thirds=ninths // _BANDS_PER_THIRD,
    )


def range_label(start: float, end: float) -> str:
    """As --recode writes a range: "18..37", or "40" for one value."""
    return f"{start + 0.0:.10g}" if start == end else f"{start + 0.0:.10g}..{end + 0.0:.10g}"
