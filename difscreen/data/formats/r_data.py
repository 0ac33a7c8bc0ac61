"""R's .rds and .rda files, through rdata: which of a file's values is the table."""

import re
import struct
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from difscreen.advice import NAME, Fix
from difscreen.data.column import coded_column, merged_column, row_place
from difscreen.data.formats.input_file import InputFile, unpacked_blocks
from difscreen.data.formats.r_frames import RValue, r_value, side_by_side
from difscreen.data.limits import check_size
from difscreen.data.names import fold
from difscreen.data.table import ReadAs, Sought, Table
from difscreen.errors import DataError, import_extra, listed, not_found

_MOST_BYTES = 1_000_000_000  # unpacked; rdata holds all of it, and then copies it
# The places where R's serial format states a number of rows. Each is a pattern that captures the
# number, and the number's format for `struct`.
_ROW_COUNTS = (
    (rb"\x0d\0\0\0\x02\x80\0\0\0([\x81-\xfd]...)\0\0", ">i"),  # default row names, c(NA, -n)
    (rb"row\.names\0\0\0[\x0d\x10](....)", ">i"),  # the length of a vector of row names
    (rb"compact_(?:int|real)seq.{0,80}?\0\0\0\x0e\0\0\0\x03([\x40\x41].{7})", ">d"),  # 1:n
)


def read_r_data(file: InputFile) -> Table:
    """Read the data frame that --sheet names, or else the only one that fits."""
    sought, wanted = file.sought, file.options.sheet
    frames = dict(_tables(_content(file), sought, with_parts=wanted is not None))
    if not frames:
        raise DataError("The R file holds no data frame, nor a matrix with column names.")
    if wanted is not None:
        names = [name for name in frames if wanted in (name, name.rpartition("$")[2])]
        if len(names) != 1:
            problem = f"There is no data frame '{wanted}' for --sheet"
            raise DataError(not_found(problem, wanted, frames))
    else:
        names = [name for name in frames if _has_a_name(frames[name], sought)] or list(frames)
        if not sought.about_people:  # A key may be called so.
            names = [
                name for name in names if fold(name.rpartition("$")[2]) in sought.folded
            ] or names
    if len(names) > 1:
        cause = f"The R file has several data frames ({listed(names)})"
        raise DataError(cause, "choose one with ", Fix(sheet=NAME))
    frame = frames[names[0]]
    columns = [replace(each, name=each.name or str(at)) for at, each in enumerate(frame.columns)]
    check_size(frame.rows, len(columns))
    # The names of a key's rows are its items, unless a column names those.
    has_items = any(fold(column.name) in ("item", "items", "question") for column in columns)
    if not (sought.about_people or has_items or "".join(frame.row_names or "0").isdecimal()):
        columns.insert(0, coded_column("item", frame.row_names, np.arange(frame.rows)))
    elif sought.about_people and frame.row_heading:
        columns.insert(0, coded_column(frame.row_heading, frame.row_names, np.arange(frame.rows)))
    return Table(columns, frame.rows, read_as=ReadAs(sheet=names[0] or None))


def _content(file: InputFile) -> list[tuple[str, RValue]]:
    """Return the values of an .rda by name, or the one of an .rds."""
    rdata = import_extra("rdata", "r", "Reading a file from R")
    for _ in unpacked_blocks(file.path, _MOST_BYTES):  # A file past the limit is never kept.
        pass
    data = b"".join(unpacked_blocks(file.path, _MOST_BYTES))
    _check_row_counts(data)
    is_rda = data.startswith(b"RD")
    try:
        parsed = rdata.parser.parse_data(data, extension=".rda" if is_rda else ".rds").object
    except KeyError as error:  # rdata looks up each package's own kind of vector by its name.
        raise DataError(
            f"The R file has columns that only R's own packages can read ({error}); save it again "
            "with saveRDS(data, file, version = 2), or as CSV."
        ) from error
    encoding = file.options.encoding or "utf-8"
    convert = rdata.conversion.SimpleConverter({}, default_encoding=encoding).convert
    with warnings.catch_warnings(action="ignore"):  # rdata warns of each class that it is not given
        if not is_rda:
            return [("", r_value(parsed, convert))]
        values = []
        while parsed.tag is not None:  # An .rda is a linked list.
            values.append((str(convert(parsed.tag)), r_value(parsed.value[0], convert)))
            parsed = parsed.value[1]
        return values


def _tables(
    members: Sequence[tuple[str, RValue]], sought: Sought, with_parts: bool
) -> Iterator[tuple[str, RValue]]:
    """Yield the tables among some values, through nested lists, with names such as "exam$data".

    A list that makes one table stands for its parts, unless those are wanted `with_parts`.
    """
    for name, value in members:
        if value.is_table:
            yield name, value
        elif len(value.columns) == 1 and not sought.about_people:
            yield name, value._replace(columns=[replace(value.columns[0], name="key")])
        whole = _as_one_table(value.members, sought) if sought.about_people else None
        if whole:
            yield name, whole
        if with_parts or not whole:
            inner = [(f"{name}${part}".removeprefix("$"), each) for part, each in value.members]
            yield from _tables(inner, sought, with_parts)


def _as_one_table(members: Sequence[tuple[str, RValue]], sought: Sought) -> RValue | None:
    """Join a list whose parts are columns of the same examinees, or the examinees of each group."""
    tables = [value for _, value in members if value.columns[1:] or value.is_table]
    if not tables or len(members) < 2:
        return None
    names = {tuple(column.name for column in value.columns) for _, value in members}
    if len(names) == 1 and len(tables) == len(members) and _are_groups(tables, sought):
        ends = np.cumsum([table.rows for table in tables])
        rows = np.split(np.arange(ends[-1]), ends[:-1])
        columns = [
            merged_column(parts[0], ends[-1], list(zip(rows, parts, strict=True)))
            for parts in zip(*(table.columns for table in tables), strict=True)
        ]
        return RValue([replace(each, place=row_place) for each in columns], int(ends[-1]), True)
    largest = max(tables, key=lambda table: table.rows * len(table.columns))
    parts = [(name, value) for name, value in members if value.rows == largest.rows]
    apart = [column.name for part in parts for column in side_by_side([part], largest.rows).columns]
    if len(parts) > 1 and len(set(apart)) == len(apart) and not _has_a_name(largest, sought):
        return side_by_side(parts, largest.rows)
    return None


def _are_groups(tables: Sequence[RValue], sought: Sought) -> bool:
    """Whether a sought column has one value in each table and no two alike, as after `split`."""
    for parts in zip(*(table.columns for table in tables), strict=True):
        if fold(parts[0].name) in sought.folded or not sought.folded:
            labels = [text for part in parts if len(part.values) == 1 for text in part.values]
            if len(set(labels)) == len(tables):
                return True
    return False


def _has_a_name(table: RValue, sought: Sought) -> bool:
    return any(fold(column.name) in sought.folded for column in table.columns)


def _check_row_counts(data: bytes) -> None:
    """Refuse too many rows before rdata copies the columns, or writes out a sequence 1:n."""
    for pattern, number_format in _ROW_COUNTS:
        for match in re.finditer(pattern, data, re.DOTALL):
            (rows,) = struct.unpack(number_format, match[1])
            check_size(int(abs(rows)), 1)
