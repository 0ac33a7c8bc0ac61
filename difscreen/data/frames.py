"""Data frames as a `Table`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from difscreen.data.limits import check_size
from difscreen.data.table import Column, Table, check_names, coded_column, tidy


def cell_text(value: object) -> str:
    """A typed cell as a text file would hold it."""
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(bool(value))
    if isinstance(value, Integral):
        return str(int(value))
    if isinstance(value, Real):
        return str(value).removesuffix(".0")
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def frame_table(frame: Any, value_labels: Mapping[str, Mapping[Any, str]] | None = None) -> Table:
    """Rows are counted from 1, and a named index counts as columns."""
    check_size(*frame.shape)
    index = [name for name in frame.index.names if name is not None and name not in frame.columns]
    parts = [(name, frame.index.get_level_values(name)) for name in index] + list(frame.items())
    columns = []
    for name, series in parts:
        labels = (value_labels or {}).get(name, {})
        column = _column(tidy(cell_text(name)), series, lambda row: f"row {row + 1}")
        texts = {cell_text(value): label for value, label in labels.items()}
        columns.append(replace(column, value_labels=texts))
    table = Table(columns, len(frame))
    check_names(table.names)
    return table


def _column(name: str, series: Any, place: Callable[[int], str]) -> Column:
    try:
        codes, values = series.factorize()
    except (TypeError, NotImplementedError):  # cells that hold lists, for one
        codes, values = series.map(str).factorize()
    return coded_column(name, ["", *map(cell_text, np.asarray(values))], codes + 1, place)
