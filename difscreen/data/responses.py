"""The validated input of a screening."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from difscreen.advice import Fix
from difscreen.arrays import Array, Bytes, Floats, Integers, Mask
from difscreen.data.labels import Labels
from difscreen.data.table import ReadAs


class LeftOut(NamedTuple):
    column: str
    reason: str


class Choices(NamedTuple):
    """The options that examinees chose on one item."""

    options: list[str]
    right: list[bool]
    chosen: Integers  # -1 where the item was not answered


class Omissions(NamedTuple):
    """Counts `[item, group]`, taken before any policy scores or drops a missing response."""

    missing: Integers
    offered: Integers  # the examinees whose form holds the item
    excluded: Integers  # missing, and counted as the lowest score in the matching score only

    def merged(self, members: Sequence[Sequence[int]]) -> "Omissions":
        """For groups that each consist of some of these."""
        return Omissions(
            *(np.stack([part[:, list(own)].sum(1) for own in members], axis=1) for part in self)
        )


class Sittings(NamedTuple):
    names: list[str]
    of_form: Integers


class ItemSets(NamedTuple):
    """Sets of items that go together more than they go with each other."""

    members: dict[str, Mask]  # by a name for each
    correlation: float  # of the two that are least alike, corrected for unreliability
    unrelated: bool  # that alone shows them to be scales
    fix: Fix  # makes them scales


class Input(NamedTuple):
    """One file or data frame."""

    name: str
    sha256: str | None = None
    read_as: ReadAs = ReadAs()


@dataclass(frozen=True)
class AboutItems:
    """What is known of the items before any group is compared."""

    texts: dict[str, str] = field(default_factory=dict)
    bundles: list[str] = field(default_factory=list)  # each item's, if any has one
    pretest: list[str] = field(default_factory=list)
    rest_r: Floats | None = None
    reliability: float = np.nan


@dataclass(frozen=True)
class Source:
    """Where the responses came from and what reading them found. It holds no examinee's data."""

    inputs: list[Input] = field(default_factory=lambda: [Input("data")])
    rows: int = 0
    side_files: dict[str, str] = field(default_factory=dict)  # option: SHA-256
    key: str | None = None  # where the key was found, in words
    left_out: list[LeftOut] = field(default_factory=list)
    missing_responses: int = 0
    dropped: dict[str, int] = field(default_factory=dict)  # reason: examinees
    changes: list[str] = field(default_factory=list)  # recodes, reversals and the like, as asked
    notices: list[str] = field(default_factory=list)  # decisions that shaped the analysis
    warnings: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return ", ".join(one.name for one in self.inputs)


@dataclass(frozen=True)
class Responses:
    """The responses to one scale, which is the whole test unless scales are named."""

    items: list[str]
    scores: Bytes  # [item, examinee], in steps above `lowest`, or MISSING
    groupings: list[Labels]
    lowest: float = 0.0
    step: float = 1.0
    scale: str = ""
    usable: Mask | None = None  # the examinees that no rule drops; None for all
    weights: Floats | None = None
    form: Integers | None = None
    sittings: Sittings | None = None
    cluster: Integers | None = None
    criterion: Floats | None = None
    controls: list[Labels] = field(default_factory=list)
    anchor: Mask | None = None
    item_weights: Floats | None = None
    choices: dict[int, Choices] = field(default_factory=dict)  # by item, where a key scored it
    about: AboutItems = field(default_factory=AboutItems)
    source: Source = field(default_factory=Source)
    item_sets: ItemSets | None = None
    # What `scoring.gaps` makes of the missing responses.
    omissions: list[Omissions] = field(default_factory=list)  # by grouping
    equate: bool = False
    in_parts: bool = False  # as in booklets that --form does not name, or an item bank
    unequated: Mask | None = None  # [item, examinee], where only some are to be equated
    as_marked: Bytes | None = None  # the scores with their blanks, if `wrong` gave those points

    @property
    def scored(self) -> Mask:
        """The items that count in the total."""
        pretest = set(self.about.pretest)
        return np.array([item not in pretest for item in self.items])

    def part(self, scale: str, items: Mask) -> "Responses":
        """Some of the items, with what testing them needs."""

        def own(values: Array | None) -> Array | None:
            return None if values is None else values[items]

        return replace(
            self,
            scale=scale,
            items=[self.items[at] for at in np.flatnonzero(items)],
            scores=self.scores[items],
            anchor=own(self.anchor) if np.any(own(self.anchor)) else None,
            item_weights=own(self.item_weights),
            about=AboutItems(pretest=self.about.pretest),
            omissions=[Omissions(*(part[items] for part in one)) for one in self.omissions],
            unequated=own(self.unequated),
        )
