"""Where the responses came from, and what reading them found. It holds no examinee's data."""

from dataclasses import dataclass, field
from typing import NamedTuple

from difscreen.data.table import ReadAs


class LeftOut(NamedTuple):
    """A column of the input that is no item."""

    column: str
    reason: str


class Input(NamedTuple):
    """One file or data frame."""

    name: str
    sha256: str | None = None
    read_as: ReadAs = ReadAs()


@dataclass(frozen=True)
class Source:
    """What was read, and what reading found. It is made once, when reading is done."""

    inputs: list[Input] = field(default_factory=lambda: [Input("data")])
    rows: int = 0  # examinees, with those who were left out
    side_files: dict[str, str] = field(default_factory=dict)  # option: SHA-256
    key: str | None = None  # where the key was found, in words
    left_out: list[LeftOut] = field(default_factory=list)
    missing_responses: int = 0
    dropped: dict[str, int] = field(default_factory=dict)  # reason: examinees
    changes: list[str] = field(default_factory=list)  # recodes, reversals and the like, as asked
    notices: list[str] = field(default_factory=list)  # decisions that shaped the analysis
    warnings: list[str] = field(default_factory=list)
    # The options that the data decided, with the values that say the same.
    detected: dict[str, str | list[str]] = field(default_factory=dict)
    cluster: str | None = None  # the column of the clusters, whether named or detected

    @property
    def name(self) -> str:
        return ", ".join(file.name for file in self.inputs)


@dataclass
class Journal:
    """What the steps of reading note as they go. The fields mean what they do in `Source`."""

    inputs: list[Input] = field(default_factory=list)
    side_files: dict[str, str] = field(default_factory=dict)
    dropped: dict[str, int] = field(default_factory=dict)
    changes: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def as_source(self) -> Source:
        """Return a copy, which later notes do not change."""
        return Source(**{name: notes.copy() for name, notes in vars(self).items()})
