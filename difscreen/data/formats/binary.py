"""What the reader of a binary format is given."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from difscreen.data.table import Request
from difscreen.options import FormatOptions


class Binary(NamedTuple):
    data: bytes
    kind: str
    path: Path | None  # None for a pipe
    options: FormatOptions
    requests: Sequence[Request]
