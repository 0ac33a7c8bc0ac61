"""SPSS, Stata and SAS through pyreadstat."""

import codecs
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from difscreen.data.column import DATE, TIME_OF_DAY
from difscreen.data.formats.frame import described, frame_table
from difscreen.data.formats.input_file import InputFile
from difscreen.data.formats.text import check_encoding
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
# The display formats of SPSS, SAS and Stata, without their widths. A name must match whole, since
# SAS lets users call a format of their own OFTIME or UPDATE.
_TIME_FORMATS = {
    TIME_OF_DAY: r"[DM]?TIME|TIMEAMPM|NLTIME|HHMM|TOD|[BE]8601(TM|TZ|LZ)|IS8601TM",
    DATE: r"[AEJS]?DATE|DATE(TIME|AMPM)|(DT|NL|WEEK|WORD)DAT[EXM]|MDYAMPM|YMDHMS"
    r"|(YYMM|YYMMDD|MMYY|MMDDYY|DDMMYY)[BCDNPS]?|([BE]|IS)8601D[ANTXZ]|%-?t?[dcC].*",
}


def read_statistical(file: InputFile) -> Table:
    """Read a file with its value labels. Values that it declares missing become blanks."""
    kind, encoding = file.kind, file.options.encoding
    function, extra = _READSTAT[kind]
    pyreadstat = import_extra("pyreadstat", extra, f"Reading a file from {kind}")
    keywords = {}
    if encoding and kind != "SPSS portable":
        keywords["encoding"] = _iconv_name(encoding)
    read = partial(getattr(pyreadstat, function), str(file.path), **keywords)
    _check_size_before_reading(read)
    # Dates stay numbers: those sort as well, and a date out of range would stop the read.
    frame, metadata = read(disable_datetime_conversion=True)

    labels = dict(metadata.variable_value_labels)
    if kind == "SAS" and (catalog := _catalog_beside(file.path)):
        # A SAS file names a format for each column, and the catalog has that format's labels.
        labels_of_format = _read_catalog(pyreadstat, catalog, keywords)
        labels = {
            column: labels_of_format.get(format_name, {})
            for column, format_name in metadata.variable_to_label.items()
        }
    table = frame_table(frame, file.sought)
    columns = [
        described(
            column, labels.get(key, {}), _kind_of_time(metadata.original_variable_types.get(key))
        )
        for key, column in zip(frame.columns, table.columns, strict=True)
    ]
    return replace(table, columns=columns)


def _kind_of_time(display: str | None) -> str:
    """Say what a display format shows its numbers as, if that is a time."""
    name = (display or "").rstrip("0123456789.")
    return next((kind for kind, names in _TIME_FORMATS.items() if re.fullmatch(names, name)), "")


def _check_size_before_reading(read: Callable[..., Any]) -> None:
    _, metadata = read(metadataonly=True)
    rows = metadata.number_rows or 0
    if rows <= 0:
        # The file does not state its rows, so ask for one cell of the first row past the limit.
        limit = most_rows(metadata.number_columns)
        past_limit, _ = read(usecols=metadata.column_names[:1], row_offset=limit, row_limit=1)
        rows = limit + 1 if len(past_limit) else 0
    check_size(rows, metadata.number_columns)


def _catalog_beside(path: Path) -> Path | None:
    """Find the file in which SAS keeps the value labels of a data set."""
    for catalog in (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")):
        if catalog.is_file():
            return catalog
    return None


def _read_catalog(pyreadstat: Any, path: Path, keywords: dict[str, str]) -> Any:
    try:
        return pyreadstat.read_sas7bcat(opening(str(path)), **keywords)[1].value_labels
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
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
