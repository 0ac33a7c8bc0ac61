"""The validated input of a screening."""

from dataclasses import dataclass, field

from difscreen.arrays import Bytes, Floats, Integers, Mask
from difscreen.data.detection import LeftOut
from difscreen.data.key import Choices
from difscreen.data.labels import Labels
from difscreen.data.table import ReadAs


@dataclass(frozen=True)
class Source:
    """Where the responses came from and what reading them found. It holds no examinee's data."""

    name: str = "data"
    rows: int = 0
    sha256: str | None = None
    read_as: ReadAs = field(default_factory=ReadAs)
    side_files: dict[str, str] = field(default_factory=dict)  # option: SHA-256
    left_out: list[LeftOut] = field(default_factory=list)
    missing_responses: int = 0
    dropped: dict[str, int] = field(default_factory=dict)  # reason: examinees
    notices: list[str] = field(default_factory=list)  # decisions that shaped the analysis
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Responses:
    items: list[str]
    scores: Bytes  # [item, examinee], in steps above `lowest`, or MISSING
    groupings: list[Labels]
    lowest: float = 0.0
    step: float = 1.0
    usable: Mask | None = None  # the examinees that no rule drops; None for all
    weights: Floats | None = None
    form: Integers | None = None
    criterion: Floats | None = None
    anchor: Mask | None = None
    item_weights: Floats | None = None
    choices: dict[int, Choices] = field(default_factory=dict)  # by item, where a key scored it
    source: Source = field(default_factory=Source)
