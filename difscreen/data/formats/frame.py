"""Data frames, and arrays of numbers from any source, as a `Table`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from numbers import Integral, Real
from typing import Any

import numpy as np

from difscreen.arrays import Array, Bytes, pieces
from difscreen.data.byte_cells import ByteTexts, LazyTexts
from difscreen.data.column import Column, Role, byte_column, coded_column, unread_column
from difscreen.data.formats.arrow import STRING_TYPES, text_cells
from difscreen.data.formats.header import ROWS_JUDGED, wanted_names
from difscreen.data.formats.storage import SAMPLE_ROWS, Storage, plan_storage, widest_kept
from difscreen.data.formats.two_row_header import continues_below, joined_names
from difscreen.data.limits import check_size
from difscreen.data.name_hints import is_unnamed
from difscreen.data.names import tidy
from difscreen.data.table import Request, Table
from difscreen.errors import quoted
from difscreen.machine import map_in_threads

# In a column of small whole numbers each is its own code, and the highest byte is the blank.
_BLANK = 255
_SMALL_TEXTS = [*map(str, range(_BLANK)), ""]
# Floats between these are long IDs, which must not be written with an exponent.
_LEAST_LONG_ID, _MOST_LONG_ID = 1e15, 1e25
# What pandas raises for a column of an unusual type.
_PANDAS_FAULTS = (TypeError, ValueError, OverflowError, NotImplementedError)
_LONGEST_REASON = 120  # a library's message may quote whole cells


def cell_text(value: object) -> str:
    """Spell a typed cell as a text file would hold it: 1.0 as "1", None and NaN as a blank."""
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(bool(value))
    if isinstance(value, Integral) and not isinstance(value, np.timedelta64):
        return str(int(value))
    if isinstance(value, Real):
        if _LEAST_LONG_ID < abs(float(value)) < _MOST_LONG_ID:
            return f"{value:.0f}"
        is_nan = value != value
        return "" if is_nan else str(value).removesuffix(".0")
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def row_place(row: int) -> str:
    """Say where a row stands in an input that has no lines, counting from 1."""
    return f"row {row + 1}"


def unreadable(name: str, error: Exception) -> Column:
    """Stand in for a column that a library could not read. It is an error only if it is used."""
    reason = " ".join(str(error).split())[:_LONGEST_REASON]
    return unread_column(name, row_place, f"Column {quoted(name)} cannot be read ({reason}).")


def frame_table(
    frame: Any,
    requests: Sequence[Request] = (),
    value_labels: Mapping[str, Mapping[Any, str]] | None = None,
    times: Mapping[str, str] | None = None,
) -> Table:
    """Read a pandas DataFrame. The named levels of its index become the first columns.

    `requests` are the columns that options name. `value_labels` gives, for some columns, the label
    of each value, as SPSS keeps them. `times` says which numbers are a `DATE` or a `TIME_OF_DAY`.
    """
    check_size(*frame.shape)
    levels = [key for key in frame.index.names if key is not None and key not in frame.columns]
    keyed_series = [(key, frame.index.get_level_values(key).to_series()) for key in levels]
    names = [tidy(cell_text(key)) for key in levels]
    keyed_series += frame.items()
    column_names, header_rows = _column_names(frame, requests)
    names += column_names
    samples = [_sample(series) for _, series in keyed_series]
    storage = plan_storage(names, samples, requests)

    def read_column(position: int) -> Column:
        key, series = keyed_series[position]
        name = names[position]
        try:
            column = _series_column(name, series, storage[position], widest_kept(samples[position]))
        except _PANDAS_FAULTS as error:
            column = unreadable(name, error)
        if times and times.get(key):
            column = replace(column, role=Role.ASIDE, aside=times[key])
        labels = (value_labels or {}).get(key, {})
        labels_by_text = {cell_text(value): label for value, label in labels.items()}
        return replace(column, value_labels=labels_by_text)

    table = Table(map_in_threads(read_column, range(len(names)), len(frame)), len(frame))
    return table.at(np.arange(header_rows, len(frame))) if header_rows else table


def _column_names(frame: Any, requests: Sequence[Request]) -> tuple[list[str], int]:
    """Return the names, and how many rows of the frame belong to them.

    pandas leaves the second row of a header among the data, unless it is told to make two levels.
    """
    if frame.columns.nlevels == 2:
        upper, lower = (
            list(map(cell_text, frame.columns.get_level_values(level))) for level in (0, 1)
        )
        return joined_names(upper, lower, wanted_names(requests)), 0
    names = [tidy(cell_text(key)) for key in frame.columns]
    if len(frame) > 1 and any(map(is_unnamed, names[1:])):
        top = frame.iloc[:ROWS_JUDGED].astype(object)
        lower, *data = [list(map(cell_text, row)) for row in top.where(top.notna(), "").to_numpy()]
        if continues_below(names, lower, data):
            return joined_names(names, lower, wanted_names(requests)), 1
    return names, 0


def small_number_column(name: str, values: Array, blank: Array | None = None) -> Column | None:
    """Use whole numbers from 0 to 254, as most scores are, as their own codes.

    Return None if there is any other number. `blank` marks the rows without a value; by default
    they are those with NaN.
    """
    codes: Bytes = np.empty(len(values), np.uint8)
    for rows in pieces(len(values)):
        piece, piece_codes = values[rows], codes[rows]
        # The cast spoils any number that is not a byte, which the comparison below then shows.
        with np.errstate(invalid="ignore"):
            piece_codes[:] = piece
        is_small = (piece_codes == piece) & (piece_codes < _BLANK)
        is_blank = piece != piece if blank is None else blank[rows]
        if not (is_small | is_blank).all():
            return None
        # `_BLANK` has every bit set, so this overwrites the blank rows without indexing them.
        piece_codes |= is_blank.view(np.uint8) * np.uint8(_BLANK)
    return Column(name, _SMALL_TEXTS, lambda: codes, row_place)


def _sample(series: Any) -> set[str]:
    """Return the different texts in the first rows."""
    try:
        return set(map(cell_text, series.iloc[:SAMPLE_ROWS].dropna().unique()))
    except _PANDAS_FAULTS:
        return set()


def _series_column(name: str, series: Any, storage: Storage, widest: int) -> Column:
    if storage is Storage.NONE:
        return unread_column(name, row_place)
    is_numeric = isinstance(series.dtype, np.dtype) and series.dtype.kind in "iuf"
    if is_numeric and (column := small_number_column(name, series.to_numpy())):
        return column
    if storage is Storage.IDS:
        return _id_column(name, series, widest)
    codes, values = _factorize(series)
    return coded_column(name, ["", *map(cell_text, np.asarray(values))], codes, row_place)


def _id_column(name: str, series: Any, widest: int) -> Column:
    """Keep IDs without making a string of each, since they may never be looked at."""
    if getattr(series.dtype, "storage", "").startswith("pyarrow"):
        chunked = series.array.__arrow_array__()
        if str(chunked.type) in STRING_TYPES:
            cells = ByteTexts(text_cells(chunked, widest))
            return replace(byte_column(name, cells, row_place), skipped=True)

    factorized = cache(lambda: _factorize(series))

    def row_codes() -> Array:
        codes, _ = factorized()
        return codes

    def possible_codes() -> range:
        _, values = factorized()
        return range(len(values) + 1)

    def text_of(code: int) -> str:
        _, values = factorized()
        return cell_text(values[code - 1]) if code else ""

    return Column(name, LazyTexts(possible_codes, text_of), row_codes, row_place, skipped=True)


def _factorize(series: Any) -> tuple[Array, Any]:
    """Return each row's code and the distinct values. Code 0 is missing, and code 1 the first."""
    if _mixes_truth_values_and_numbers(series):
        series = series.map(lambda cell: str(cell) if isinstance(cell, bool | np.bool_) else cell)
    try:
        codes, values = series.factorize()
    except (TypeError, NotImplementedError):  # Cells that hold lists, for one, cannot be hashed.
        codes, values = series.map(str).factorize()
    return codes + 1, values.array


def _mixes_truth_values_and_numbers(series: Any) -> bool:
    """Whether a column may hold both True and 1, which pandas would count as one value."""
    from pandas.api.types import infer_dtype

    return bool(series.dtype == object and infer_dtype(series).startswith("mixed"))
