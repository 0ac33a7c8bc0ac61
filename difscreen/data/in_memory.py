"""Data that a Python caller holds: any kind of frame or matrix, and columns beside it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from difscreen.errors import DataError, UsageError, import_extra

_COLUMN_OPTIONS = ("group", "control", "weights", "counts", "form", "cluster", "match_column")


def as_frame(data: Any) -> Any:
    """A pandas DataFrame, if it is a matrix or has Arrow's stream interface; or else as it is."""
    if hasattr(data, "iloc"):
        return data
    if isinstance(data, np.ndarray) and (data.ndim == 2 or data.dtype.names):
        import pandas as pd

        return pd.DataFrame(
            data, columns=data.dtype.names or [f"V{at + 1}" for at in range(data.shape[1])]
        )
    if hasattr(data, "__arrow_c_stream__"):
        arrow = import_extra(
            "pyarrow", "parquet", f"Reading a {type(data).__name__} from {type(data).__module__}"
        )
        table = arrow.table(data)
        # pandas takes neither unsigned dictionaries nor, in older releases, views of strings.
        kinds = [
            getattr(one, "value_type", one) if arrow.types.is_dictionary(one) else one
            for one in table.schema.types
        ]
        columns = [
            arrow.array(column.to_pylist(), arrow.string())
            if str(kind) == "string_view"
            else column.cast(kind)
            for column, kind in zip(table.columns, kinds, strict=True)
        ]
        return arrow.table(columns, names=table.column_names).to_pandas(integer_object_nulls=True)
    return data


def with_columns(data: Any, options: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Where an option holds a value for each examinee, that becomes a column, which it names."""
    data, named = as_frame(data), dict(options)
    for option in _COLUMN_OPTIONS:
        value = options[option]
        several = isinstance(value, list | tuple) and not _is_column(value, data)
        parts = list(value) if several else [value]
        for at, part in enumerate(parts):
            if _is_column(part, data):
                name = str(getattr(part, "name", None) or option + str(at + 1) * several)
                data, parts[at] = _beside(data, name, part), name
        named[option] = parts if several else parts[0]
    return data, named


def _is_column(value: Any, data: Any) -> bool:
    """Rather than a list of the names of columns."""
    if isinstance(value, str) or not hasattr(value, "__len__") or not len(value):
        return False
    if isinstance(value, list | tuple | set) or not hasattr(data, "columns"):
        single = all(not hasattr(one, "__len__") or isinstance(one, str) for one in value)
        return single and len(set(value)) < len(value) > 3
    return len(value) == len(data) or not set(value) <= set(data.columns)


def _beside(frame: Any, name: str, values: Any) -> Any:
    if not hasattr(frame, "columns"):
        raise UsageError(
            f"Values for {name} can stand beside one frame or matrix only; name a column instead."
        )
    if len(values) != len(frame):
        raise DataError(
            f"There are {len(values):,} values of {name} for {len(frame):,} rows of responses."
        )
    if hasattr(values, "iloc") and not values.index.equals(frame.index):
        if values.index.is_unique and values.index.sort_values().equals(frame.index.sort_values()):
            values = values.reindex(frame.index)
        elif not any(type(one.index).__name__ == "RangeIndex" for one in (values, frame)):
            raise DataError(
                f"The Series of {name} has another index than the responses; align them first."
            )
    values = values.array if hasattr(values, "iloc") else np.asarray(values, object).ravel()
    return frame.assign(**{name: values})
