"""SPSS, Stata and SAS through pyreadstat."""

import codecs
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from difscreen.data.column import DATE, TIME_OF_DAY
from difscreen.data.formats.binary import Binary
from difscreen.data.formats.delimited.blocks import check_encoding
from difscreen.data.formats.frame import frame_table
from difscreen.data.limits import check_size, most_rows
from difscreen.data.opened import opening
from difscreen.data.table import Table
from difscreen.errors import DataError, import_extra

# For each format: its function in pyreadstat, and the extra of difscreen that installs it.
_READSTAT = {
    "SPSS": ("read_sav", "spss"),
    "SPSS portable": ("read_por", "spss"),
    "Stata": ("read_dta", "stata"),
    "SAS": ("read_sas7bdat", "sas"),
    "SAS transport": ("read_xport", "sas"),
}
# The display formats of SPSS, SAS and Stata. Where both match, the later one holds.
_TIME_FORMATS = {TIME_OF_DAY: "TIME|HHMM|TOD", DATE: r"DATE|YMD|YYMM|MMYY|DDYY|8601D|^%-?t?[dcC]"}


def read_statistical(source: Binary) -> Table:
    """Read a file with its value labels. Values that it declares missing become blanks."""
    kind, encoding = source.kind, source.options.encoding
    function, extra = _READSTAT[kind]
    pyreadstat = import_extra("pyreadstat", extra, f"Reading a file from {kind}")
    keywords = {}
    if encoding and kind != "SPSS portable":
        keywords["encoding"] = _iconv_name(encoding)
    with _on_disk(source) as file:
        read = partial(getattr(pyreadstat, function), str(file), **keywords)
        _check_size_before_reading(read)
        # Dates stay numbers: those sort as well, and a date out of range would stop the read.
        frame, metadata = read(disable_datetime_conversion=True)

    labels = dict(metadata.variable_value_labels)
    if kind == "SAS" and (catalog := _catalog_beside(source.path)):
        # A SAS file names a format for each column, and the catalog has that format's labels.
        labels_of_format = _read_catalog(pyreadstat, catalog, keywords)
        labels = {
            column: labels_of_format.get(format_name, {})
            for column, format_name in metadata.variable_to_label.items()
        }
    times = {
        column: kind
        for column, display in metadata.original_variable_types.items()
        for kind, pattern in _TIME_FORMATS.items()
        if re.search(pattern, display or "")
    }
    return frame_table(frame, source.requests, labels, times)


def _check_size_before_reading(read: Callable[..., Any]) -> None:
    _, metadata = read(metadataonly=True)
    rows = metadata.number_rows or 0
    if rows <= 0:
        # The file does not state its rows, so ask for one cell of the first row past the limit.
        limit = most_rows(metadata.number_columns)
        past_limit, _ = read(usecols=metadata.column_names[:1], row_offset=limit, row_limit=1)
        rows = limit + 1 if len(past_limit) else 0
    check_size(rows, metadata.number_columns)


def _catalog_beside(path: Path | None) -> Path | None:
    """Find the file in which SAS keeps the value labels of a data set."""
    if path is None:
        return None
    for catalog in (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")):
        if catalog.is_file():
            return catalog
    return None


def _read_catalog(pyreadstat: Any, path: Path, keywords: dict[str, str]) -> Any:
    try:
        return pyreadstat.read_sas7bcat(opening(str(path)), **keywords)[1].value_labels
    except Exception as error:  # Older releases do not export their errors.
        raise DataError(
            f"The SAS catalog '{path}' cannot be read ({error}); replace it, or move it away to "
            "screen with codes in place of value labels."
        ) from error


def _iconv_name(encoding: str) -> str:
    """pyreadstat knows encodings by iconv's names, and users by Python's."""
    check_encoding(encoding)
    name = codecs.lookup(encoding).name.upper().replace("_", "-").removesuffix("-SIG")
    if name == "MAC-ROMAN":
        return "MACINTOSH"
    return re.sub("^ISO8859", "ISO-8859", name)


@contextmanager
def _on_disk(source: Binary) -> Iterator[Path]:
    """pyreadstat needs a real file, so data from a pipe are written to a temporary one."""
    if source.path is not None and source.path.is_file():
        yield source.path
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "data")
        copy.write_bytes(source.data)
        yield copy
