"""The outcome of a screening."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from difscreen.arrays import Array, Mask
from difscreen.data.responses import AboutItems, Source
from difscreen.matching.sample import Tables
from difscreen.options import Options
from difscreen.screening.classes import at_least
from difscreen.screening.evidence import Curve, Distractors, Distribution, ModelCurves, item_curve
from difscreen.screening.impact import Impact
from difscreen.screening.matched import Findings
from difscreen.screening.passing import PassRates
from difscreen.screening.rules import FIRM, Plan
from difscreen.screening.sittings import BySitting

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
    restarted: bool = False  # the rounds are those of --purify robust's second start
    scale: str = ""

    @property
    def name(self) -> str:
        return f"{self.group_by} {self.focal}"


@dataclass(frozen=True)
class Comparison:
    """One focal group against the reference, on one scale."""

    focal: str
    columns: Findings  # as in the result CSV, a value per item
    purification: Purification
    tables: list[Tables]
    distractors: dict[int, Distractors]  # of the flagged items, by position
    impacts: list[Impact]  # of the flagged items, then of each bundle
    sittings: BySitting | None
    gap: float  # in mean total, in SDs
    coarsened: bool  # --match-column was cut into strata that nobody asked for
    model: ModelCurves | None  # where lrt ran

    def curve(self, item: int) -> Curve:
        tables = next(one for one in self.tables if item in one.items)
        return item_curve(tables, int((tables.items == item).argmax()))

    @cached_property
    def rows(self) -> list[Row]:
        return as_rows(self.columns)


@dataclass(frozen=True)
class Section:
    """One grouping's comparisons on one scale."""

    scale: str
    items: list[str]
    comparisons: list[Comparison]
    distribution: Distribution
    polytomous: list[str]
    weights_fit: dict[str, Any] | None  # how the item weights were estimated
    in_steps: bool  # the matching score is not the total of the points
    bank_length: int  # the items that it is scaled to, in an item bank


@dataclass(frozen=True)
class GroupingResult:
    name: str
    reference: str
    sizes: dict[str, int]  # the reference first, unless it is the rest
    missing_rates: dict[str, float]
    skipped: dict[str, int]
    unlabelled: int
    not_chosen: int
    plan: Plan
    sections: list[Section]
    passes: dict[str, PassRates]  # by focal group, with --cut-score and all flagged items

    @property
    def focal(self) -> list[str]:
        return [one.focal for one in self.sections[0].comparisons]

    @property
    def against_rest(self) -> bool:
        return len(self.focal) == len(self.sizes)

    @property
    def comparisons(self) -> list[Comparison]:
        """By focal group, and then by scale."""
        return [own.comparisons[at] for at in range(len(self.focal)) for own in self.sections]


@dataclass(frozen=True, repr=False)
class Analysis:
    """All that a screening found."""

    items: list[str]
    about: AboutItems  # of all scales
    reliabilities: dict[str, float]  # by scale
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

    @cached_property
    def impact(self) -> "pd.DataFrame":
        """What the flagged items, and each bundle, cost each focal group."""
        import pandas as pd

        return pd.DataFrame(self.impact_rows, columns=self.impact_columns)

    @property
    def has_scales(self) -> bool:
        return "" not in self.reliabilities

    @property
    def impact_columns(self) -> tuple[str, ...]:
        return ("group_by", "reference", "focal", *Impact._fields, *("scale",) * self.has_scales)

    @property
    def impact_rows(self) -> list[tuple[Any, ...]]:
        return [
            (grouping.name, grouping.reference, one.focal, *impact)
            + (one.purification.scale,) * self.has_scales
            for grouping in self.groupings
            for one in grouping.comparisons
            for impact in one.impacts
        ]

    @property
    def purification(self) -> list[Purification]:
        return [comparison.purification for comparison in self.comparisons]

    @property
    def sections(self) -> list[Section]:
        return [one for grouping in self.groupings for one in grouping.sections]

    @property
    def comparisons(self) -> list[Comparison]:
        return [one for grouping in self.groupings for one in grouping.comparisons]

    @cached_property
    def columns(self) -> dict[str, Array]:
        """The table as arrays. A grouping with two groups leaves the omnibus columns blank."""
        parts = [comparison.columns for comparison in self.comparisons]
        return {
            name: np.concatenate(
                [part.get(name, np.full(len(part["item"]), np.nan)) for part in parts]
            )
            for name in max(parts, key=len)
        }

    @property
    def flagged_items(self) -> list[str]:
        """The items flagged in any comparison, in the file's order."""
        return self.items_where(self.columns["flagged"])

    @property
    def firm_items(self) -> list[str]:
        return self.items_where(self.columns["evidence"] == FIRM)

    def items_where(self, rows: Mask) -> list[str]:
        return [self.items[at] for at in np.flatnonzero(rows.reshape(-1, len(self.items)).any(0))]

    def meets(self, condition: str) -> bool:
        """Whether any item has a `flag`, a `firm` one, class B or C (`B`), or class C (`C`)."""
        if condition.lower() == FIRM:
            return bool(self.firm_items)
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
