"""Data frames and matrices, from Python or from a library's reader, as a `Table`."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from difscreen.data.column import Column, coded_column
from difscreen.data.formats.arrow import cell_text, plain, typed_column
from difscreen.data.formats.header import ROWS_JUDGED, numbered_names
from difscreen.data.formats.two_row_header import continues_below, joined_names
from difscreen.data.limits import check_size
from difscreen.data.name_hints import is_unnamed
from difscreen.data.names import tidy
from difscreen.data.table import Sought, Table
from difscreen.errors import DataError, UsageError
from difscreen.machine import map_in_threads


def is_pandas(value: Any) -> bool:
    """Recognise a DataFrame or Series without the slow import of pandas."""
    return hasattr(value, "iloc")


def as_frame(data: Any) -> Any:
    """Turn a numpy matrix, or a frame with Arrow's stream interface, into a pandas DataFrame.

    Anything else, such as a path or a DataFrame, is returned as it is.
    """
    if isinstance(data, np.ndarray) and (data.ndim == 2 or data.dtype.names):
        import pandas as pd

        try:
            return pd.DataFrame(data, columns=data.dtype.names or numbered_names(data.shape[1]))
        except ValueError as error:
            raise DataError(f"The array is no table with a row per examinee ({error}).") from error
    if is_pandas(data) or not hasattr(data, "__arrow_c_stream__"):
        return data
    import pyarrow as pa

    try:
        table = pa.table(data)
    except (pa.ArrowException, TypeError, ValueError) as error:
        kind = type(data).__name__
        raise UsageError(f"Give a path, a data frame or a matrix, not {kind}.") from error
    columns = [plain(column.combine_chunks()) for column in table.columns]
    return pa.table(columns, names=table.column_names).to_pandas(integer_object_nulls=True)


def frame_table(frame: Any, sought: Sought) -> Table:
    """Read a pandas DataFrame. The named levels of its index become the first columns."""
    check_size(*frame.shape)
    levels = [key for key in frame.index.names if key is not None and key not in frame.columns]
    names, header_rows = _column_names(frame, sought)
    named = [(tidy(cell_text(key)), frame.index.get_level_values(key)) for key in levels]
    named += zip(names, (series for _, series in frame.items()), strict=True)
    columns = map_in_threads(lambda pair: series_column(*pair), named, len(frame))
    return Table(columns, len(frame)).take(np.arange(len(frame)) >= header_rows)


def series_column(name: str, series: Any) -> Column:
    """Code a pandas Series or Index of any type."""
    import pyarrow as pa
    from pandas.api.types import infer_dtype

    kind = infer_dtype(series)
    if kind in ("string", "integer", "floating"):
        with suppress(pa.ArrowException, TypeError, ValueError, OverflowError):
            cells = pa.table({"cells": pa.array(series, from_pandas=True)})["cells"]
            return typed_column(name, len(series), lambda: cells)
    # Arrow takes only one type for a column, and would not spell an interval as pandas does.
    if kind.startswith(("mixed", "unknown")):  # Lists cannot be hashed, and True would count as 1.
        series = series.map(cell_text, na_action="ignore")
    codes, values = series.factorize()
    return coded_column(name, ["", *map(cell_text, np.asarray(values))], codes + 1)


def described(column: Column, labels: Mapping[Any, str], time: str) -> Column:
    """Add the label of each value, and whether the numbers are a `DATE` or a `TIME_OF_DAY`."""
    labels_by_text = {cell_text(value): label for value, label in labels.items()}
    return replace(column.set_aside(time) if time else column, value_labels=labels_by_text)


def _column_names(frame: Any, sought: Sought) -> tuple[list[str], int]:
    """Return the names, and how many rows of the frame belong to them.

    pandas leaves the second row of a header among the data, unless it is told to make two levels.
    """
    if frame.columns.nlevels == 2:
        upper, lower = (list(map(cell_text, frame.columns.get_level_values(at))) for at in (0, 1))
        return joined_names(upper, lower, sought.folded), 0
    names = [tidy(cell_text(key)) for key in frame.columns]
    if len(frame) > 1 and any(map(is_unnamed, names[1:])):
        top = frame.iloc[:ROWS_JUDGED].astype(object)
        lower, *data = [list(map(cell_text, row)) for row in top.where(top.notna(), "").to_numpy()]
        if continues_below(names, lower, data):
            return joined_names(names, lower, sought.folded), 1
    return names, 0
