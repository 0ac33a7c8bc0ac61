"""Parquet through pyarrow, a column at a time."""

from difscreen.data.column import Column
from difscreen.data.formats.arrow import typed_column
from difscreen.data.formats.input_file import InputFile
from difscreen.data.limits import check_size
from difscreen.data.names import check_names, tidy
from difscreen.data.table import Table
from difscreen.machine import map_in_threads


def read_parquet(file: InputFile) -> Table:
    """Read every column, unless the file's own figures pass the limits."""
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

    data = pa.py_buffer(file.path.read_bytes())
    whole = ParquetFile(data)
    fields, rows = whole.schema_arrow.names, whole.metadata.num_rows
    check_size(rows, len(fields))
    check_names(fields)

    def read_column(field: str) -> Column:
        # Columns are read on several threads, so each has its own reader.
        reader = ParquetFile(data, metadata=whole.metadata, pre_buffer=False)
        return typed_column(tidy(field), rows, lambda: reader.read([field], False).column(field))

    return Table(map_in_threads(read_column, fields, rows), rows)
