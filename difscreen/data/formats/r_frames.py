"""R's values as columns, from the objects that rdata has parsed.

rdata's own conversion merges columns of one name, and drops the shape of a matrix of text. So lists
and frames are walked here, and rdata converts only their vectors.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from difscreen.data.column import DATE, TIME_OF_DAY, Column, faulty_column
from difscreen.data.formats.frame import described, series_column
from difscreen.data.limits import check_size
from difscreen.data.names import tidy
from difscreen.errors import quoted

_TIMES = {"POSIXct": DATE, "Date": DATE, "hms": TIME_OF_DAY}
_VECTORS = ("LGL", "INT", "REAL", "STR")


class RValue(NamedTuple):
    """A vector, a matrix, a data frame or a list."""

    columns: Sequence[Column] = ()  # a vector has one without a name, and a list has none
    rows: int = 0
    is_table: bool = False
    row_names: Sequence[str] = ()
    row_heading: str = ""  # what the row names of a matrix are called as a column
    members: Sequence[tuple[str, "RValue"]] = ()  # of a list


def r_value(parsed: Any, convert: Callable[[Any], Any]) -> RValue:
    """Turn an `RObject` into columns. `convert` is rdata's conversion, without any classes."""
    kind = parsed.info.type.name
    if kind not in (*_VECTORS, "VEC"):
        return RValue()
    about = (parsed.attributes and convert(parsed.attributes)) or {}
    classes = list(about.get("class", ()))
    if kind in _VECTORS:
        return _vector_or_matrix(convert(replace(parsed, attributes=None)), about, classes)
    parts = [r_value(member, convert) for member in parsed.value]
    names = _texts(about.get("names", range(1, len(parts) + 1)))
    if "POSIXlt" in classes:
        return _date_of_parts(dict(zip(names, map(convert, parsed.value), strict=True)))
    members = list(zip(names, parts, strict=True))
    if "data.frame" not in classes:
        return RValue(members=members)
    frame = side_by_side(members, max((part.rows for part in parts), default=0))
    row_names = np.asarray(about.get("row.names", ()))
    return frame._replace(row_names=_texts(row_names) if row_names.dtype.kind == "U" else ())


def side_by_side(members: Sequence[tuple[str, RValue]], rows: int) -> RValue:
    """Join vectors, matrices and frames into one frame.

    A column of a part keeps its own name, unless another part has that name too.
    """
    found = []
    for part, value in members:
        if not value.columns or value.rows != rows:
            fault = f"Column {quoted(part)} is a list, and not one value for each row."
            found.append((part, faulty_column(part, rows, fault)))
            continue
        for number, column in enumerate(value.columns, 1):
            unnamed = part if len(value.columns) == 1 else f"{part}.{number}"
            found.append((part, replace(column, name=column.name or unnamed)))
    uses = Counter(column.name for _, column in found)
    columns = [
        replace(column, name=f"{part}.{column.name}")
        if uses[column.name] > 1 and column.name != part
        else column
        for part, column in found
    ]
    return RValue(columns, rows, is_table=True)


def _vector_or_matrix(values: Any, about: Mapping[str, Any], classes: list[str]) -> RValue:
    shape = about.get("dim", ())
    if len(shape) != 2:
        names = _texts(about.get("names", ()))
        return RValue([_column("", values, about, classes)], len(values), row_names=names)
    rows, width = map(int, shape)
    check_size(rows, width)
    dimension_names = about.get("dimnames") or (None, None)
    heading = "dim_0"
    if isinstance(dimension_names, Mapping):  # rdata merges two dimensions of one name.
        heading = str(next(iter(dimension_names)) or heading)
        dimension_names = [None, *dimension_names.values()][-2:]
    row_names, names = (_texts(() if each is None else each) for each in dimension_names)
    columns = [
        _column(names[at] if names and width > 1 else "", cells, about, classes)
        for at, cells in enumerate(values.reshape(width, rows))
    ]
    return RValue(columns, rows, bool(names or row_names), row_names, heading if row_names else "")


def _column(name: str, values: Any, about: Mapping[str, Any], classes: list[str]) -> Column:
    """Give a factor its levels, and blank whatever R or haven counts as missing."""
    import pandas as pd

    is_missing, values = np.ma.getmaskarray(values), np.ma.getdata(values)
    if "integer64" in classes:  # Its bits are stored as if they were a double's.
        values = values.astype(np.float64).view(np.int64)
        is_missing = values == np.iinfo(np.int64).min
    if len(declared := about.get("na_values", ())):
        is_missing = is_missing | np.isin(values, declared)
    if (ends := about.get("na_range")) is not None:
        is_missing = is_missing | ((ends[0] <= values) & (values <= ends[1]))
    if "factor" in classes:
        values = np.array(["", *_texts(about["levels"])], object)[values * ~is_missing]
    if values.dtype.kind == "S":  # These are texts that rdata could not decode.
        values = values.astype(object)
    series = pd.Series(values if values.dtype.kind == "f" else pd.array(values)).mask(is_missing)
    labels = {}
    named: Any = about.get("labels")  # rdata gives a named vector as an xarray.
    if "labelled" in "".join(classes) and hasattr(named, "dims"):
        pairs = zip(named.values.tolist(), _texts(named.coords[named.dims[0]].values), strict=True)
        labels = {value: text for value, text in pairs if value == value}  # A tagged NA is a NaN.
    time = next((_TIMES[each] for each in classes if each in _TIMES), "")
    return described(series_column(name, series), labels, time)


def _date_of_parts(parts: Mapping[str, Any]) -> RValue:
    """Turn a POSIXlt, which is a list of years, months and so on, into seconds since 1970."""
    year, day, hour, minute, second = (
        np.ma.filled(parts[name].astype(float), np.nan)
        for name in ("year", "yday", "hour", "min", "sec")
    )
    days = 365 * (year - 70) + (year - 69) // 4 + day  # R counts its years from 1900.
    seconds = ((days * 24 + hour) * 60 + minute) * 60 + second
    return RValue([_column("", seconds, {}, ["POSIXct"])], len(seconds))


def _texts(values: Any) -> list[str]:
    return ["" if value is None else tidy(str(value)) for value in values]
