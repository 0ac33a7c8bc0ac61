"""The outcome of a screening."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from difscreen.arrays import Array
from difscreen.data.responses import Source
from difscreen.options import Options
from difscreen.screening.classes import at_least
from difscreen.screening.evidence import Curve, Distractors, Distribution
from difscreen.screening.matched import Findings
from difscreen.screening.rules import Plan

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]


@dataclass(frozen=True)
class Round:
    anchor_size: int
    caught: list[str]


@dataclass(frozen=True)
class Purification:
    """How one comparison came by its anchor."""

    group_by: str
    reference: str
    focal: str
    rounds: list[Round]
    removed: list[str]  # the items outside the final anchor
    # "converged", "two-step", "cycle", "floor" or "limit"; or "none", "fixed" or "external"
    outcome: str


@dataclass(frozen=True)
class Comparison:
    focal: str
    columns: Findings  # as in the result CSV, a value per item
    purification: Purification
    curves: dict[int, Curve]  # of the flagged items, by position
    distractors: dict[int, Distractors]

    @cached_property
    def rows(self) -> list[Row]:
        return as_rows(self.columns)


@dataclass(frozen=True)
class GroupingResult:
    name: str
    sizes: dict[str, int]  # the reference first
    skipped: dict[str, int]
    unlabelled: int
    not_chosen: int
    plan: Plan
    comparisons: list[Comparison]
    distribution: Distribution
    polytomous: list[str]
    weights_fit: dict[str, Any] | None = None  # how the item weights were estimated

    @property
    def reference(self) -> str:
        return next(iter(self.sizes))


@dataclass(frozen=True, repr=False)
class Result:
    """What `difscreen.screen` returns. `table`, `flagged` and `purification` are the main parts."""

    items: list[str]
    options: Options
    source: Source
    groupings: list[GroupingResult]
    warnings: list[str] = field(default_factory=list)  # doubts about the data or the analysis
    notices: list[str] = field(default_factory=list)  # what was merged, skipped or left out
    advice: list[str] = field(default_factory=list)  # limits of this analysis, and what to try

    @cached_property
    def table(self) -> "pd.DataFrame":
        """One row per grouping, focal group and item, with the columns of the result CSV."""
        import pandas as pd

        table = pd.DataFrame(self.columns)
        return table.astype({"crossing": "boolean"}) if "crossing" in table else table

    @property
    def flagged(self) -> "pd.DataFrame":
        return self.table[self.table["flagged"]].reset_index(drop=True)

    @property
    def purification(self) -> list[Purification]:
        return [comparison.purification for comparison in self.comparisons]

    @property
    def comparisons(self) -> list[Comparison]:
        return [one for grouping in self.groupings for one in grouping.comparisons]

    @cached_property
    def columns(self) -> dict[str, Array]:
        """The table as arrays. A grouping with two groups leaves the omnibus columns blank."""
        parts = [comparison.columns for comparison in self.comparisons]
        blank = np.full(len(self.items), np.nan)
        return {
            name: np.concatenate([part.get(name, blank) for part in parts])
            for name in max(parts, key=len)
        }

    @property
    def flagged_items(self) -> list[str]:
        """The items flagged in any comparison, in the file's order."""
        flagged = self.columns["flagged"].reshape(-1, len(self.items)).any(0)
        return [self.items[at] for at in np.flatnonzero(flagged)]

    def meets(self, condition: str) -> bool:
        """Whether any item is flagged (`flag`), of class B or C (`B`), or of class C (`C`)."""
        if condition.lower() == "flag":
            return bool(self.columns["flagged"].any())
        return bool(at_least(self.columns["ets_class"], condition.upper()).any())

    def __repr__(self) -> str:
        groupings = ", ".join(grouping.name for grouping in self.groupings)
        return (
            f"<Result: {len(self.flagged_items)} of {len(self.items)} items flagged by {groupings}>"
        )


def as_rows(columns: dict[str, Array]) -> list[Row]:
    lists = [values.tolist() for values in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]
