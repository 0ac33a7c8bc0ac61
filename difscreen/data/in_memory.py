"""Data that are given in Python, as a pandas DataFrame."""

from typing import Any

import numpy as np

from difscreen.errors import DataError, UsageError, import_extra


def as_frame(data: Any) -> Any:
    """Turn a numpy matrix, or a frame with Arrow's stream interface, into a pandas DataFrame.

    Anything else, such as a path or a DataFrame, is returned as it is.
    """
    if is_pandas(data):
        return data
    if isinstance(data, np.ndarray) and (data.ndim == 2 or data.dtype.names):
        import pandas as pd

        names = data.dtype.names or [f"V{column + 1}" for column in range(data.shape[1])]
        try:
            return pd.DataFrame(data, columns=names)
        except ValueError as error:
            raise DataError(f"The array is no table with a row per examinee ({error}).") from error
    if hasattr(data, "__arrow_c_stream__"):
        return _frame_from_arrow(data)
    return data


def is_pandas(value: Any) -> bool:
    """Recognise a DataFrame or Series without the slow import of pandas."""
    return hasattr(value, "iloc")


def _frame_from_arrow(data: Any) -> Any:
    kind = type(data).__name__
    arrow = import_extra("pyarrow", "parquet", f"Reading a {kind} from {type(data).__module__}")
    try:
        table = arrow.table(data)
    except (arrow.ArrowException, TypeError, ValueError) as error:
        raise UsageError(f"Give a path, a data frame or a matrix, not {kind}.") from error
    columns = []
    for column in table.columns:
        # pandas takes neither unsigned dictionaries nor, in older releases, views of strings.
        is_dictionary = arrow.types.is_dictionary(column.type)
        value_type = column.type.value_type if is_dictionary else column.type
        if str(value_type) == "string_view" or arrow.types.is_nested(value_type):
            texts = [None if cell is None else str(cell) for cell in column.to_pylist()]
            columns.append(arrow.array(texts, arrow.string()))
        else:
            columns.append(column.cast(value_type))
    return arrow.table(columns, names=table.column_names).to_pandas(integer_object_nulls=True)
