"""Python keywords that hold a value for each examinee, such as a Series of groups."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from itertools import chain, count
from typing import Any, NamedTuple

import numpy as np

from difscreen.data.formats.arrow import cell_text
from difscreen.data.formats.frame import as_frame, is_pandas
from difscreen.data.names import fold, matching_names, tidy
from difscreen.declaration import declarations
from difscreen.errors import DataError, UsageError
from difscreen.options import Options

# The keywords that take either the name of a column or a value for each examinee. Those that
# repeat, such as `group`, also take a list of both.
COLUMN_KEYWORDS = (
    "group",
    "continuous",
    "by",
    "control",
    "weights",
    "counts",
    "form",
    "cluster",
    "match_column",
    "id",
)
# The further keywords that refer to columns: those that choose the items, and the others.
_ITEM_KEYWORDS = ("items", "scale", "item_info")
_NAMING_KEYWORDS = ("exclude", "pretest", "anchor", "reverse", "responses", "long", "rater")
_BETWEEN_NAMES = re.compile(r"[,+:=]")
# A list this short is taken for names even if one repeats; no exam has so few examinees.
_LONGEST_LIST_OF_NAMES = 3
_ROWS_TRIED = 200  # an item repeats a value within so many rows, and a column of IDs does not
_MOSTLY = 0.9  # a column that shares more of its values with an index holds the same IDs


class _Beside(NamedTuple):
    """Values for each examinee that were given in place of a column's name."""

    keyword: str
    position: int  # in the keyword's list
    spare_name: str  # such as "group", or "group2" for the second of a list
    values: Any  # a Series
    by_position: bool  # they came without an index of their own


def with_columns(data: Any, options: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Move the values that options hold for each examinee into columns of the data.

    Return the data and the options, which then hold only names of columns. A new column is named
    after its Series if that name is free, and else after its keyword: "group", or "group1" and
    "group2" for a list of two arrays. The caller's frame is not changed.
    """
    frame, with_names = as_frame(data), dict(options)
    entries_of = {
        keyword: _entries(keyword, options[keyword], frame) for keyword in COLUMN_KEYWORDS
    }
    beside: list[_Beside] = []
    for keyword, entries in entries_of.items():
        for position, entry in enumerate(entries):
            if _is_column(entry, frame):
                spare_name = f"{keyword}{position + 1}" if len(entries) > 1 else keyword
                values = _as_series(entry, spare_name, frame)
                beside.append(_Beside(keyword, position, spare_name, values, not is_pandas(entry)))
    if beside:
        frame = _with_values(frame, _aligned(beside, frame, is_pandas(data)), entries_of, options)
    for keyword, entries in entries_of.items():
        if entries:
            with_names[keyword] = entries if len(entries) > 1 else entries[0]
    return frame, with_names


def _entries(keyword: str, value: Any, frame: Any) -> list[Any]:
    """What a keyword was given, as a list of names and of columns of values."""
    if value is None:
        return []
    if isinstance(value, Mapping):
        raise UsageError(f"{keyword} takes a column's name or its values in order, not a dict.")
    is_list = isinstance(value, Iterable) and not isinstance(value, str)
    if is_list and not hasattr(value, "__len__"):
        value = list(value)
    if is_list and not _is_column(value, frame):
        entries = [column for entry in value for column in _columns_of(entry)]
    else:
        entries = _columns_of(value)
    if len(entries) > 1 and not declarations(Options)[keyword].repeats:
        raise UsageError(f"{keyword} takes one column, and was given {len(entries):,}.")
    return entries


def _columns_of(value: Any) -> list[Any]:
    """The columns of a frame or matrix. Any other value comes back alone."""
    if len(getattr(value, "shape", ())) != 2:
        return [value]
    if isinstance(value, np.ndarray):
        return list(np.ma.asarray(value).T if np.ma.is_masked(value) else np.asarray(value).T)
    columns = [column for _, column in as_frame(value).items()]
    if is_pandas(value):
        return columns
    import pandas as pd

    # An Index has a name and values, but no index by which it could be aligned.
    return list(map(pd.Index, columns))


def _is_column(value: Any, frame: Any) -> bool:
    """Whether an option holds a value for each examinee, and not the names of columns."""
    if isinstance(value, str | Set) or not isinstance(value, Collection | np.ndarray):
        # Arrow's arrays are no `Collection`, since they lack `__contains__`.
        return hasattr(value, "to_pylist")
    dimensions = len(getattr(value, "shape", (1,)))
    if dimensions != 1 or not len(value):
        return dimensions > 1
    columns = getattr(frame, "columns", None)
    is_list = isinstance(value, list | tuple)
    if not is_list and columns is not None and len(value) == len(frame) != len(columns):
        return True
    if not all(isinstance(entry, str) or not hasattr(entry, "__len__") for entry in value):
        return not is_list
    are_names = columns is not None and set(value) <= set(columns)
    if not is_list and columns is not None:
        # An array of the wrong length counts too, so that its length is blamed.
        return not are_names
    if len(value) <= _LONGEST_LIST_OF_NAMES:
        return False
    # Names do not repeat. Measurements need not either, but there is one for each row.
    fits_rows = columns is not None and len(value) == len(frame) and not are_names
    return fits_rows or len(set(value)) < len(value)


def _as_series(values: Any, keyword: str, frame: Any) -> Any:
    """One value for each row as a Series, with a default index unless it came with its own."""
    import pandas as pd

    if not hasattr(frame, "columns"):
        raise UsageError(
            f"Values for {keyword} can stand beside one frame or matrix only; "
            "name a column instead."
        )
    if len(getattr(values, "shape", ())) > 1:
        raise UsageError(f"{keyword} takes one value for each examinee, not an array of arrays.")
    if len(values) != len(frame):
        raise DataError(
            f"There are {len(values):,} values of {keyword} for {len(frame):,} rows of responses."
        )
    if is_pandas(values):
        return values
    name = getattr(values, "name", None)
    if hasattr(values, "to_pylist"):
        values = values.to_pylist()
    elif np.ma.isMaskedArray(values):
        values = values.tolist()  # A masked value becomes None.
    is_numeric = isinstance(values, np.ndarray) and values.dtype.kind in "biuf"
    return (
        pd.Series(values, name=name) if is_numeric else pd.Series(list(values), None, object, name)
    )


def _aligned(beside: Sequence[_Beside], frame: Any, has_own_index: bool) -> list[_Beside]:
    """Put each Series in the order of the rows.

    A matrix or an Arrow table has no index of its own, so only positions count beside it.
    """
    if not has_own_index:
        indexed = [given for given in beside if not _is_default(given.values.index)]
        for given in indexed[1:]:
            if not given.values.index.equals(indexed[0].values.index):
                raise DataError(
                    f"The Series of {indexed[0].spare_name} and {given.spare_name} have different "
                    "indexes, and the responses have none; put both in the order of the rows."
                )
    aligned = []
    for given in beside:
        values = _in_order_of_frame(given, frame) if has_own_index else given.values
        aligned.append(given._replace(values=values.set_axis(frame.index)))
    return aligned


def _in_order_of_frame(given: _Beside, frame: Any) -> Any:
    """Match a Series to the rows by its index, which may be the frame's or a column of IDs.

    Positions count only if the Series or the frame has no labels that could say otherwise.
    """
    series, index = given.values, given.values.index
    if given.by_position:
        return series
    if _is_default(index) and index.name is None:
        return _matched(series, frame.index, otherwise=series)
    is_shared = index.equals(frame.index) and index.names == frame.index.names
    if is_shared and not _is_default(frame.index):
        return series
    columns = [
        column for _, column in frame.items() if column.head(_ROWS_TRIED).astype(str).is_unique
    ]
    columns.sort(key=lambda column: column.name != index.name)
    by_column = (_matched(series, column, None) for column in columns)
    by_ids = next((each for each in by_column if each is not None), None)
    by_rows = _matched(series, frame.index, None)
    matches = [each for each in (by_ids, by_rows) if each is not None]
    if matches and index.name is None and not matches[0].index.equals(matches[-1].index):
        raise DataError(
            f"The labels of the Series of {given.spare_name} could be row numbers or IDs; give its "
            "index the name of the ID column, or give its .to_numpy()."
        )
    if matches:
        return matches[-1] if index.name == frame.index.name else matches[0]
    counts_rows = index.name is None and index.dtype.kind in "iu" and _is_default(frame.index)
    if counts_rows and not any(column.isin(index).mean() > _MOSTLY for column in columns):
        return series  # as after a filter, where only the frame's index was reset
    raise DataError(
        f"The Series of {given.spare_name} has another index than the responses, and no column "
        "holds its labels; align them first, or give its .to_numpy() if they are in one order."
    )


def _matched(series: Any, keys: Any, otherwise: Any) -> Any:
    """Return the Series in the order of the keys, if its index holds each. 7 matches "7"."""
    if series.index.equals(keys):
        return series
    position_of = {cell_text(label): at for at, label in enumerate(series.index)}
    positions = [position_of.get(cell_text(key), -1) for key in keys]
    return series.iloc[positions] if sorted(positions) == list(range(len(series))) else otherwise


def _is_default(index: Any) -> bool:
    """Whether pandas made the index up to count the rows: 0, 1, 2 and so on."""
    return type(index).__name__ == "RangeIndex" and (index.start, index.step) == (0, 1)


def _with_values(
    frame: Any,
    beside: Sequence[_Beside],
    entries_of: Mapping[str, list[Any]],
    options: Mapping[str, Any],
) -> Any:
    """Return the frame with these values as columns, and write their names into `entries_of`.

    Values that only relabel the column of their name take its place, since a 0/1 column of groups
    would otherwise pass for an item. They do not if an option needs that column.
    """
    names = [tidy(str(key)) for key in frame.columns]
    new = []
    for given in beside:
        name = given.spare_name if given.values.name is None else tidy(str(given.values.name))
        namesake = next(iter(matching_names(name, names)), None)
        if namesake is not None and frame.iloc[:, namesake].equals(given.values):
            entries_of[given.keyword][given.position] = names[namesake]
        else:
            new.append((given, name, namesake))

    needed = _mentioned_names([*entries_of.values(), *map(options.get, _NAMING_KEYWORDS)])
    items_are_detected = all(options.get(keyword) is None for keyword in _ITEM_KEYWORDS)
    taken = {*map(fold, names), *map(fold, map(str, frame.index.names)), ""}
    extended = frame.copy(deep=False)
    for given, name, namesake in new:
        may_replace = items_are_detected and fold(name) not in needed
        if (
            namesake is not None
            and may_replace
            and _relabels(given.values, frame.iloc[:, namesake])
        ):
            extended.isetitem(namesake, given.values.array)
            name = names[namesake]
        else:
            numbered = (f"{given.spare_name}_{number}" for number in count(2))
            choices = chain([name, given.spare_name], numbered)
            name = next(choice for choice in choices if fold(choice) not in taken)
            extended[name] = given.values.array
        taken.add(fold(name))
        needed.add(fold(name))
        entries_of[given.keyword][given.position] = name
    return extended


def _mentioned_names(values: Iterable[Any]) -> set[str]:
    """The folded names in the values of options, whole and as parts of lists such as `a+b`."""
    names: set[str] = set()
    for value in values:
        for entry in value if isinstance(value, list | tuple | set) else [value]:
            if isinstance(entry, str | int):
                names.update(map(fold, [str(entry), *_BETWEEN_NAMES.split(str(entry))]))
    return names


def _relabels(values: Any, column: Any) -> bool:
    """Whether the values vary, and follow from the column as those of `column.map(...)` do."""
    try:
        new_codes, new_labels = values.factorize()
        old_codes, _ = column.factorize()
    except TypeError:  # Cells that hold lists cannot be hashed.
        return False
    pairs = (old_codes.astype(np.int64) + 1) * (len(new_labels) + 1) + new_codes + 1
    return len(new_labels) > 1 and len(np.unique(pairs)) == len(np.unique(old_codes))
