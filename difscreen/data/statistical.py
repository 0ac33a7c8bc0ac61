"""Parquet through pyarrow, and SPSS, Stata and SAS through pyreadstat."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from difscreen.data.frames import frame_table
from difscreen.data.limits import check_size
from difscreen.data.table import Table
from difscreen.errors import import_extra

# The pyreadstat function and the extra of each format.
READSTAT = {
    "SPSS": ("read_sav", "spss"),
    "SPSS portable": ("read_por", "spss"),
    "Stata": ("read_dta", "stata"),
    "SAS": ("read_sas7bdat", "sas"),
    "SAS transport": ("read_xport", "sas"),
}


def read_parquet(stream: IO[bytes]) -> Table:
    parquet = import_extra("pyarrow.parquet", "parquet", "Reading a Parquet file")
    file = parquet.ParquetFile(stream)
    check_size(file.metadata.num_rows, file.metadata.num_columns)
    return frame_table(file.read().to_pandas())


def read_statistical(
    stream: IO[bytes], path: Path | None, kind: str, encoding: str | None
) -> Table:
    """Values that the file declares missing become blanks, and value labels are kept."""
    function, extra = READSTAT[kind]
    pyreadstat = import_extra("pyreadstat", extra, f"Reading a file from {kind}")
    keywords = {"encoding": encoding} if encoding and kind != "SPSS portable" else {}
    with _on_disk(stream, path) as file:
        frame, meta = getattr(pyreadstat, function)(str(file), **keywords)
    labels = dict(meta.variable_value_labels)
    # SAS keeps value labels in a catalog beside the data.
    beside = (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")) if path else ()
    if kind == "SAS" and (catalog := next(filter(Path.is_file, beside), None)):
        formats = pyreadstat.read_sas7bcat(str(catalog), **keywords)[1].value_labels
        labels = {name: formats.get(used, {}) for name, used in meta.variable_to_label.items()}
    return frame_table(frame, labels)


@contextmanager
def _on_disk(stream: IO[bytes], path: Path | None) -> Iterator[Path]:
    if path is not None and path.is_file():
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "data")
        with copy.open("wb") as file:
            shutil.copyfileobj(stream, file)
        yield copy
