"""R's values as pandas frames, where rdata's own conversion fails or loses something.

A data frame may hold a matrix or another frame as one column, as psychotools keeps its responses.
A list may hold the responses and the covariates as its parts. haven keeps SPSS's and Stata's value
labels and missing values as attributes of a column.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from difscreen.data.column import DATE, TIME_OF_DAY

# The keys in a frame's `attrs` of what `frame_table` takes beside it.
LABELS, TIMES = "value_labels", "times"


class _Labelled(NamedTuple):
    values: Any
    labels: dict[Any, str]
    time: str = ""


def constructors(rdata: Any) -> dict[str, Any]:
    """Return what rdata is to make of each class of R."""
    own: dict[str, Any] = dict.fromkeys(("haven_labelled", "labelled"), _labelled)
    for name, kind in (("POSIXct", DATE), ("Date", DATE), ("hms", TIME_OF_DAY)):
        own[name] = lambda values, _, kind=kind: _Labelled(_array(values), {}, kind)
    return {**rdata.conversion.DEFAULT_CLASS_MAP, "data.frame": _data_frame, **own}


def side_by_side(parts: Mapping[str, Any]) -> Any:
    """Join vectors, matrices and frames of equal length into one frame.

    A column of a part keeps its own name, unless another part has that name too.
    """
    import pandas as pd

    found = [(part, *column) for part, value in parts.items() for column in _columns(part, value)]
    names = [name for _, name, _ in found]
    columns, labels, times = {}, {}, {}
    for part, name, values in found:
        unique = f"{part}.{name}" if names.count(name) > 1 and name != part else name
        if isinstance(values, _Labelled):
            values, labels[unique], times[unique] = values
        columns[unique] = pd.Series(values)
    frame = pd.DataFrame(columns)
    frame.attrs.update({LABELS: labels, TIMES: times})
    return frame


def _data_frame(columns: Any, attributes: Mapping[str, Any]) -> Any:
    if not isinstance(columns, Mapping):
        columns = {f"V{number}": column for number, column in enumerate(columns, 1)}
    return side_by_side(columns)


def _columns(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Give the columns of a frame or a matrix, or else the value itself, each with its name."""
    if hasattr(value, "iloc"):
        labels, times = (value.attrs.get(key, {}) for key in (LABELS, TIMES))
        for key, column in value.items():
            yield key, _Labelled(column.array, labels.get(key, {}), times.get(key, ""))
    elif getattr(value, "ndim", 1) == 2:
        width = value.shape[1]
        names = [name] if width == 1 else [f"{name}.{number + 1}" for number in range(width)]
        # rdata gives a matrix with names as an xarray.
        if width > 1 and hasattr(value, "dims") and value.dims[1] in value.coords:
            names = list(map(str, value.coords[value.dims[1]].values))
        yield from zip(names, _array(value).T, strict=True)
    else:
        yield str(name), _array(value)


def _array(value: Any) -> Any:
    """Return a plain array, in which a missing whole number or truth value is NaN."""
    value = value.values if hasattr(value, "dims") else value
    return value.astype(float).filled(np.nan) if np.ma.is_masked(value) else value


def _labelled(values: Any, attributes: Mapping[str, Any]) -> Any:
    """Keep a column's labels, and blank the values that it declares missing."""
    values, labels = _array(values), attributes.get("labels", ())
    if not isinstance(values, np.ndarray) or not hasattr(labels, "dims"):
        return values
    is_missing = np.isin(values, attributes.get("na_values", ()))
    if (ends := attributes.get("na_range")) is not None:
        is_missing |= (ends[0] <= values) & (values <= ends[1])
    blank = np.nan if values.dtype.kind in "iuf" else ""
    texts = map(str, labels.coords[labels.dims[0]].values)
    label_of = dict(zip(labels.values.tolist(), texts, strict=True))
    return _Labelled(np.where(is_missing, blank, values), label_of)
