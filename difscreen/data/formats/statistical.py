"""SPSS, Stata and SAS through pyreadstat."""

import codecs
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from difscreen.data.formats.binary import Binary
from difscreen.data.formats.delimited.blocks import check_encoding
from difscreen.data.formats.frame import frame_table
from difscreen.data.limits import check_size, most_rows
from difscreen.data.opened import opening
from difscreen.data.table import Table
from difscreen.errors import DataError, import_extra

# The pyreadstat function and the extra of each format.
_READSTAT = {
    "SPSS": ("read_sav", "spss"),
    "SPSS portable": ("read_por", "spss"),
    "Stata": ("read_dta", "stata"),
    "SAS": ("read_sas7bdat", "sas"),
    "SAS transport": ("read_xport", "sas"),
}


def read_statistical(source: Binary) -> Table:
    """Values that the file declares missing become blanks, and value labels are kept."""
    kind, path, encoding = source.kind, source.path, source.options.encoding
    function, extra = _READSTAT[kind]
    pyreadstat = import_extra("pyreadstat", extra, f"Reading a file from {kind}")
    keywords = {"encoding": _iconv_name(encoding)} if encoding and kind != "SPSS portable" else {}
    read = getattr(pyreadstat, function)
    with _on_disk(source) as file:
        about = read(str(file), metadataonly=True, **keywords)[1]
        rows = about.number_rows or 0
        if rows <= 0:  # the file does not say, so look for a row beyond the limit
            most = most_rows(about.number_columns)
            beyond = {"usecols": about.column_names[:1], "row_offset": most, "row_limit": 1}
            rows = (most + 1) * len(read(str(file), **beyond, **keywords)[0])
        check_size(rows, about.number_columns)
        # Dates stay numbers: no option uses them, and one out of range would stop the read.
        frame, about = read(str(file), disable_datetime_conversion=True, **keywords)
    labels = dict(about.variable_value_labels)
    # SAS keeps value labels in a catalog beside the data.
    beside = (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")) if path else ()
    if kind == "SAS" and (catalog := next(filter(Path.is_file, beside), None)):
        formats = _catalog(pyreadstat, catalog, keywords)
        labels = {name: formats.get(used, {}) for name, used in about.variable_to_label.items()}
    return frame_table(frame, source.requests, labels)


def _catalog(pyreadstat: Any, path: Path, keywords: dict[str, str]) -> Any:
    try:
        return pyreadstat.read_sas7bcat(opening(str(path)), **keywords)[1].value_labels
    except Exception as error:  # older releases do not export their errors
        raise DataError(
            f"The SAS catalog '{path}' cannot be read ({error}); replace it, or move it away to "
            "screen with codes in place of value labels."
        ) from error


def _iconv_name(encoding: str) -> str:
    """pyreadstat knows encodings by iconv's names, and users by Python's."""
    check_encoding(encoding)
    name = codecs.lookup(encoding).name.upper().replace("_", "-").removesuffix("-SIG")
    return re.sub("^ISO8859", "ISO-8859", {"MAC-ROMAN": "MACINTOSH"}.get(name, name))


@contextmanager
def _on_disk(source: Binary) -> Iterator[Path]:
    if source.path is not None and source.path.is_file():
        yield source.path
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "data")
        copy.write_bytes(source.data)
        yield copy
