"""The outcome of a screening, as plain data that holds nothing about any one examinee.

A `PlainResult` has a `GroupingResult` for each --group, that has a `Section` for each scale, and
that a `Comparison` for each focal group.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from difscreen.arrays import Array, Floats, Integers, Mask, Texts
from difscreen.data.responses import AboutItems
from difscreen.data.source import Source
from difscreen.errors import UsageError, not_found
from difscreen.irt.model import ItemParameters
from difscreen.matching.counting import Tables
from difscreen.options import Options
from difscreen.screening.curves import Curve, ModelCurves, item_curve
from difscreen.screening.decisions import DROP, KEEP, REVISE, Decisions
from difscreen.screening.distractors import Distractors
from difscreen.screening.ets_classes import at_least
from difscreen.screening.findings import Findings
from difscreen.screening.flag_rules import FIRM
from difscreen.screening.groups import group_name
from difscreen.screening.impact import FLAGGED, Impact
from difscreen.screening.item_description import NotePart, note_column
from difscreen.screening.item_details import beside
from difscreen.screening.methods.registry import CORRECTED_COLUMNS
from difscreen.screening.methods.steps import Steps
from difscreen.screening.methods.trend_and_split import Profile
from difscreen.screening.partial_effects import PartialEffect
from difscreen.screening.pass_rates import PassRates
from difscreen.screening.plan import Plan
from difscreen.screening.score_distribution import Distribution
from difscreen.screening.sitting_deltas import BySitting

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]
MANY_GROUPS = 10  # from so many, their deltas no longer fit side by side on two screens
# A result may be given to --decisions, which would read further columns of these names as its own.
_READ_BACK = ("text", "by", "decision", "comment")
STEP_COLUMNS = (
    *("item", "group_by", "reference", "focal", "scale"),
    *("step", "delta", "delta_se", "delta_low", "delta_high", "p", "step_class"),
)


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
    # "converged", "two-step", "cycle", "floor", "limit" or "untested"; or, where no purification
    # was called for, "none", "fixed" or "external"
    outcome: str
    restarted: bool = False  # the rounds are those of --purify robust's second start
    scale: str = ""

    @property
    def name(self) -> str:
        return group_name(self.group_by, self.focal)


@dataclass(frozen=True)
class Correction:
    """The corrected Δ of one comparison; see `correction`. The arrays are `[item]`."""

    delta: Floats
    se: Floats
    p: Floats
    fair_parts: dict[str, Floats]  # what a fair item would show, as `PartialEffect.size`
    possible_bias: float  # about the most by which any item's Δ may be off
    obstacles: Texts  # why an item has no corrected Δ

    @classmethod
    def failed(cls, n_items: int, possible_bias: float, reason: str) -> "Correction":
        """Stand for a correction that is needed, and cannot be made for any item."""
        blank = np.full(n_items, np.nan)
        return cls(blank, blank, blank, {}, possible_bias, np.full(n_items, reason, object))

    @property
    def columns(self) -> Findings:
        return dict(zip(CORRECTED_COLUMNS, (self.delta, self.se, self.p), strict=True))


@dataclass(frozen=True)
class Look:
    """What one rival explanation made of a comparison's firm flags, by the items' names."""

    kind: str  # the key of the rival in `second_look.RIVALS`
    rival: str  # its name in the column `doubt`: the kind, or the name of another grouping
    upheld: list[str] = field(default_factory=list)
    explained: list[str] = field(default_factory=list)  # and so made tentative
    not_tested: dict[str, str] = field(default_factory=dict)  # with the reason

    @property
    def items(self) -> list[str]:
        return [*self.upheld, *self.explained, *self.not_tested]


class RaterFigures(NamedTuple):
    """`[rater]`, in points. A negative bias is against the focal group."""

    rater: Texts
    ratings: Integers  # of the two groups
    severity: Floats
    severity_se: Floats
    bias: Floats
    bias_se: Floats
    bias_p: Floats
    flagged: Mask


@dataclass(frozen=True)
class LeaningSet:
    """Items that differ between two groups as a whole, and so are one finding; see `sets`."""

    name: str  # as in the column `bundle` of --impact
    kind: str  # "bundle", "time" or "wording", which is the `doubt` of the flags that it explains
    items: Mask
    effect: float  # in Δ beside the other items; negative against the focal group
    p: float
    explains: Mask  # [item]: those whose flags it can account for
    # Where the items were not reached, they are fair, and the effect is the difference in these
    # shares of the reference and the focal group.
    finished: tuple[float, float] | None = None
    evidence: str = ""
    decision: str = ""  # a committee's

    @property
    def is_firm(self) -> bool:
        return self.evidence == FIRM


@dataclass(frozen=True)
class Comparison:
    """One focal group against the reference, on one scale."""

    focal: str
    columns: Findings  # as in the result CSV, a value per item
    notes: list[list[NotePart]]  # [item][part]
    purification: Purification
    tests_run: list[str]  # those of the plan that gave a figure for some item
    tables: list[Tables]  # on the final anchor
    steps: Steps  # of the polytomous items, whether or not --tests names dsf
    partial_effects: dict[str, PartialEffect]
    profile: Profile | None  # along a measurement
    sittings: BySitting | None
    gap: float  # the focal group's mean total less the reference's, in SDs
    strata: int | None  # how many the criterion was cut into; None if each value is a stratum
    of_ratings: bool  # the run is of a questionnaire, on which a high score is not better
    too_few: Mask  # [item]: not tested, under --min-answers
    not_shared: Mask  # [item]: the groups are sittings, and one of the two lacks it
    # These are added by `verdicts`, or after it.
    correction: Correction | None = None  # None if the groups are too alike to need one
    withheld: str = ""  # the `doubt` of its flags, if a warning says that it can give no verdict
    sets: list[LeaningSet] = field(default_factory=list)
    # By a reason that fits "not cleared, since ...", the items that the steps so far hold back.
    objections: dict[str, Mask] = field(default_factory=dict)
    looks: list[Look] = field(default_factory=list)  # one for each rival that arose
    distractors: dict[int, Distractors] = field(default_factory=dict)  # of flagged items
    impacts: list[Impact] = field(default_factory=list)  # the rows of --impact
    model: ModelCurves | None = None  # where lrt ran
    raters: RaterFigures | None = None
    latent_gap: tuple[float, float] = (np.nan, np.nan)  # and its SE, where lrt ran
    parameters: dict[str, dict[int, ItemParameters]] = field(default_factory=dict)  # by test, item
    reopened: dict[str, str] = field(default_factory=dict)  # by item, why a kept flag is open again

    @property
    def items(self) -> Texts:
        return self.columns["item"]

    @property
    def level(self) -> str:
        """Its value of --by, or a blank."""
        return str(self.columns["by"][0]) if "by" in self.columns else ""

    @property
    def firm(self) -> Mask:
        return np.asarray(self.columns["evidence"] == FIRM)

    @property
    def settled(self) -> Mask:
        """The items that a committee has kept or dropped, and that need no review."""
        return np.isin(self.columns.get("decision", [""] * len(self.items)), (KEEP, DROP))

    @property
    def to_review(self) -> Mask:
        return np.asarray(self.columns["flagged"] & ~self.settled)

    @property
    def open_sets(self) -> list[LeaningSet]:
        """The sets that lean, but for those that a committee has kept."""
        return [each for each in self.sets if each.decision != KEEP]

    @property
    def undecided(self) -> Mask:
        is_open = ~(self.columns["flagged"] | self.columns["cleared"])
        return np.asarray(is_open & ~self.too_few & ~self.not_shared)

    @property
    def large_without_flag(self) -> Mask:
        """The items of class C that the rules of --flag-on pass over. They count as undecided."""
        return np.asarray(at_least(self.columns["ets_class"], "C") & ~self.columns["flagged"])

    @property
    def in_doubt(self) -> Mask:
        """The undecided items, but for those whose DIF is plainly large."""
        return self.undecided & ~self.large_without_flag

    @cached_property
    def rows(self) -> list[Row]:
        return as_rows(self.columns)

    def with_columns(self, **columns: Array) -> "Comparison":
        """Return a copy with new or changed columns. The note stays last."""
        joined = self.columns | columns
        joined["note"] = joined.pop("note")
        return replace(self, columns=joined)

    def with_notes(self, texts: Iterable[str], routine: bool = False) -> "Comparison":
        """Return a copy in which each item's note ends with its text, unless that is blank."""
        notes = [
            [*of_item, NotePart(text, routine)] if text else of_item
            for of_item, text in zip(self.notes, texts, strict=True)
        ]
        return replace(self, notes=notes).with_columns(note=note_column(notes))

    def with_objection(self, reason: str, items: Mask) -> "Comparison":
        """Return a copy in which these items will not be cleared."""
        return replace(self, objections=self.objections | {reason: items})

    def impact(self, name: str) -> Impact:
        """Return the row of --impact for the set of this name."""
        return next(impact for impact in self.impacts if impact.bundle == name)

    def raised_by(self, rule: str) -> Mask:
        """Return which items the rule of this name flagged."""
        return np.array([rule in reasons.split(";") for reasons in self.columns["flag_reason"]])

    def explained_by(self, item: str) -> Look | None:
        """Return the look that made the item's flag tentative, if one did."""
        return next((look for look in self.looks if item in look.explained), None)

    def curve(self, item: int) -> Curve:
        """The observed curve of the item at this position."""
        tables = next(block for block in self.tables if item in block.items)
        return item_curve(tables, int((tables.items == item).argmax()))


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
    bank_length: int  # the items that the score is scaled to in an item bank, and otherwise 0
    warnings: list[str]  # about its item weights, and why verdicts are withheld


@dataclass(frozen=True)
class GroupingResult:
    """All comparisons of one column of --group or --continuous."""

    name: str
    reference: str
    sizes: dict[str, int]  # the reference first, unless it is the rest
    missing_rates: dict[str, float]
    skipped: dict[str, int]  # groups under --min-group, with their sizes
    unlabelled: int  # examinees without a label
    not_chosen: int  # examinees of the groups that --focal does not name
    examinees: int  # who take part, also those of the rest whose own group is too small
    plan: Plan
    sections: list[Section]
    # By focal group, with --cut-score and all firm flags.
    passes: dict[str, PassRates] = field(default_factory=dict)

    @property
    def focal(self) -> list[str]:
        return [comparison.focal for comparison in self.sections[0].comparisons]

    @property
    def continuous(self) -> bool:
        return self.sections[0].comparisons[0].profile is not None

    @property
    def has_many_groups(self) -> bool:
        return len(self.sizes) >= MANY_GROUPS

    @property
    def against_rest(self) -> bool:
        return len(self.focal) == len(self.sizes)

    @property
    def comparisons(self) -> list[Comparison]:
        """Return them by focal group, and then by scale, as the result CSV has them."""
        by_focal = zip(*(section.comparisons for section in self.sections), strict=True)
        return [comparison for of_focal in by_focal for comparison in of_focal]

    def with_comparisons(self, comparisons: Iterable[Comparison]) -> "GroupingResult":
        """A copy with other comparisons, given in the order of `comparisons`."""
        comparisons, n_scales = list(comparisons), len(self.sections)
        sections = [
            replace(section, comparisons=comparisons[position::n_scales])
            for position, section in enumerate(self.sections)
        ]
        return replace(self, sections=sections)

    def column(self, name: str) -> Array:
        """One column as `[focal group, item]`, over the items of all scales."""
        return self.joined(lambda comparison: comparison.columns[name])

    def joined(self, by_item: Callable[[Comparison], Array]) -> Array:
        """Any figure that a comparison has for each item, shaped like a `column`."""
        return np.concatenate(list(map(by_item, self.comparisons))).reshape(len(self.focal), -1)

    def split(self, values: Array) -> list[Array]:
        """Cut values shaped like a `column` into those of each comparison."""
        ends = np.cumsum([len(comparison.items) for comparison in self.comparisons])
        return np.split(values.ravel(), ends[:-1])


@dataclass(frozen=True, repr=False)
class PlainResult:
    """All that a screening found. `Result` adds the data frames and plots for Python."""

    items: list[str]
    about: AboutItems  # of all scales
    reliabilities: dict[str, float]  # by scale
    options: Options
    source: Source
    groupings: list[GroupingResult]
    warnings: list[str] = field(default_factory=list)  # doubts about the data or the analysis
    notices: list[str] = field(default_factory=list)  # what was merged, skipped or left out
    advice: list[str] = field(default_factory=list)  # limits of this analysis, and what to try
    # Under --by, the analysis of each level, and the levels that could not be screened. The other
    # fields then hold those of all levels together.
    levels: "dict[str, PlainResult]" = field(default_factory=dict)
    failed_levels: list[str] = field(default_factory=list)
    decisions: Decisions = field(default_factory=Decisions)  # those of --decisions
    weights: str | None = None  # the column of --weights, unless it only repeats --counts
    # With --cut-score, how many pass only by their adjusted score, and how many fail only by it.
    changes_of_side: tuple[int, int] | None = None

    @property
    def parts(self) -> "dict[str, PlainResult]":
        """Each level under a name such as "grade 3". Without --by, this one under a blank."""
        named = {f"{self.options.by} {label}": part for label, part in self.levels.items()}
        return named or {"": self}

    @cached_property
    def table(self) -> "pd.DataFrame":
        """One row per grouping, focal group and item, with the columns of the result CSV."""
        import pandas as pd

        table = pd.DataFrame(self.columns)
        return table.astype({"crossing": "boolean"}) if "crossing" in table else table

    @property
    def flagged(self) -> "pd.DataFrame":
        """The flagged rows of `table`."""
        return self.table[self.table["flagged"]].reset_index(drop=True)

    @cached_property
    def impact(self) -> "pd.DataFrame":
        """What the flagged items, and each bundle, cost each focal group."""
        return as_data_frame(self.impact_columns, self.impact_rows)

    @cached_property
    def steps(self) -> "pd.DataFrame":
        """Each step of each polytomous item, in each comparison, with its delta and interval."""
        return as_data_frame(self.step_columns, self.step_rows)

    @property
    def step_columns(self) -> tuple[str, ...]:
        return (*STEP_COLUMNS, "by") if self.options.by else STEP_COLUMNS

    @property
    def step_rows(self) -> list[tuple[Any, ...]]:
        """The rows of `steps`."""
        rows = []
        for comparison in self.comparisons:
            history, steps = comparison.purification, comparison.steps
            groups = history.group_by, history.reference, history.focal, history.scale
            exists = ~np.isnan(steps.score)
            figures = (steps.score, steps.delta, steps.delta_se, steps.delta_low, steps.delta_high)
            columns = [values[exists].tolist() for values in (*figures, steps.p, steps.ets_class)]
            items = comparison.items[np.nonzero(exists)[0]]
            level = (comparison.level,) if self.options.by else ()
            for item, *row in zip(items, *columns, strict=True):
                rows.append((item, *groups, *row, *level))
        return rows

    @property
    def has_scales(self) -> bool:
        return "" not in self.reliabilities

    def place_of(self, comparison: Comparison) -> dict[str, str]:
        """Return the columns `scale` and `by` of a comparison's rows, where the run has such."""
        place = {"scale": comparison.purification.scale} if self.has_scales else {}
        return place | ({"by": comparison.level} if self.options.by else {})

    @property
    def impact_columns(self) -> tuple[str, ...]:
        columns = ("group_by", "reference", "focal", *Impact._fields)
        place = self.place_of(self.comparisons[0])
        return (*columns, *place, "verdict", *["latent_gap", "latent_gap_se"] * self._has_model)

    @property
    def _has_model(self) -> bool:
        return any(comparison.model for comparison in self.comparisons)

    @property
    def impact_rows(self) -> list[tuple[Any, ...]]:
        """The flagged items and the bundles of each comparison, then the sets that were found."""
        rows: list[tuple[Any, ...]] = []
        found, has_model = [], self._has_model
        for comparison in self.comparisons:
            history = comparison.purification
            place = self.place_of(comparison).values()
            groups = history.group_by, history.reference, history.focal
            verdicts = {each.name: each.evidence for each in comparison.sets}
            latent = comparison.latent_gap if has_model else ()
            for impact in comparison.impacts:
                row = (*groups, *impact, *place, verdicts.get(impact.bundle, ""), *latent)
                if impact.bundle in (FLAGGED, *comparison.columns["bundle"]):
                    rows.append(row)
                else:
                    found.append(row)
        return rows + found

    @property
    def purification(self) -> list[Purification]:
        return [comparison.purification for comparison in self.comparisons]

    @property
    def sections(self) -> list[Section]:
        return [section for grouping in self.groupings for section in grouping.sections]

    @property
    def comparisons(self) -> list[Comparison]:
        return [comparison for grouping in self.groupings for comparison in grouping.comparisons]

    @cached_property
    def columns(self) -> dict[str, Array]:
        """The table as arrays. A grouping's rows are blank for a test that it lacks."""
        parts = [comparison.columns for comparison in self.comparisons]
        columns = {
            name: np.concatenate(
                [part.get(name, np.full(len(part["item"]), np.nan)) for part in parts]
            )
            for name in _merged_order(parts)
        }
        for heading, cells in beside(self.about.details, [*columns, *_READ_BACK]).items():
            columns[heading] = np.array([cells.get(item, "") for item in columns["item"]], object)
        columns["note"] = columns.pop("note")
        return columns

    @property
    def flagged_items(self) -> list[str]:
        """The items flagged in any comparison, in the file's order."""
        return self.items_where(self.columns["flagged"])

    @property
    def firm_items(self) -> list[str]:
        return self.items_where(self.columns["evidence"] == FIRM)

    def items_to_review(self, firm: bool) -> list[str]:
        """The items with an open flag that is firm, or else those with only tentative ones."""
        with_firm = self.items_where(self.rows_where(lambda each: each.to_review & each.firm))
        with_any = self.items_where(self.rows_where(lambda each: each.to_review))
        return with_firm if firm else [item for item in with_any if item not in with_firm]

    @property
    def cleared_items(self) -> list[str]:
        """The items that are cleared of large DIF in every comparison that shares them."""
        is_shared = ~self.rows_where(lambda comparison: comparison.not_shared)
        not_cleared = set(self.items_where(is_shared & ~self.columns["cleared"]))
        return [item for item in self.items_where(is_shared) if item not in not_cleared]

    @property
    def undecided_items(self) -> list[str]:
        """The items that are flagged in no comparison, and are undecided in some."""
        flagged = set(self.flagged_items)
        undecided = self.items_where(self.rows_where(lambda comparison: comparison.undecided))
        return [item for item in undecided if item not in flagged]

    @property
    def is_unsure(self) -> bool:
        """Whether some comparison could give no verdict, or no item was tested at all."""
        is_withheld = any(comparison.withheld for comparison in self.comparisons)
        return is_withheld or bool((self.columns["ets_class"] == "").all())

    def changed(self, change: Callable[[Comparison], Comparison]) -> "PlainResult":
        """Return a copy in which every comparison has had this change."""
        groupings = [
            each.with_comparisons(map(change, each.comparisons)) for each in self.groupings
        ]
        return replace(self, groupings=groupings)

    def rows_where(self, condition: Callable[[Comparison], Mask]) -> Mask:
        """A mask of the table's rows, from each comparison's mask of its items."""
        return np.concatenate(list(map(condition, self.comparisons)))

    def items_where(self, rows: Mask) -> list[str]:
        """The items of some rows of the table, each once and in the file's order."""
        chosen = set(self.columns["item"][rows])
        return [item for item in self.items if item in chosen]

    def meets(self, condition: str) -> bool:
        """Whether any item has a `flag`, a `firm` one, class B or C (`B`), or class C (`C`).

        `undecided` is the strictest: it is met unless every item is cleared in every comparison.
        A set that leans counts as a flag. An unsure run meets every condition, and what a
        committee has kept or dropped meets none, nor does an unscored item to revise.
        """
        classes = self.columns["ets_class"]
        rows_by_condition = {
            "flag": self.columns["flagged"],
            "firm": self.columns["evidence"] == FIRM,
            "B": at_least(classes, "B"),
            "C": at_least(classes, "C"),
            "undecided": ~self.columns["cleared"],
        }
        sets = [each for comparison in self.comparisons for each in comparison.open_sets]
        beside_the_rows = {
            "flag": bool(sets),
            "firm": any(each.is_firm for each in sets),
            "undecided": bool(sets or self.failed_levels),
        }
        for name, rows in rows_by_condition.items():
            if name.lower() == condition.lower():
                is_met = bool((rows & ~self._excused).any())
                return is_met or beside_the_rows.get(name, False) or self.is_unsure
        problem = f"There is no condition '{condition}'"
        raise UsageError(not_found(problem, condition, rows_by_condition))

    @property
    def _excused(self) -> Mask:
        """The rows that meet no condition. An unscored item harms nobody while it is revised."""

        def excused(comparison: Comparison) -> Mask:
            columns = comparison.columns
            to_revise = (columns.get("decision", "") == REVISE) & columns["pretest"]
            is_excused = comparison.settled | to_revise | comparison.not_shared
            for leaning in comparison.sets:
                if leaning.decision == KEEP:  # No item of a set that leans is ever cleared.
                    is_excused |= leaning.items & comparison.in_doubt
            return np.asarray(is_excused)

        return self.rows_where(excused)

    def __repr__(self) -> str:
        groupings = ", ".join(dict.fromkeys(grouping.name for grouping in self.groupings))
        return (
            f"<Result: {len(self.flagged_items)} of {len(self.items)} items flagged by {groupings}>"
        )


def _merged_order(parts: list[Findings]) -> list[str]:
    """The names of all their columns. One that the longest lacks follows its own predecessor."""
    longest = max(parts, key=len)
    names = list(longest)
    for part in parts:
        for previous, name in pairwise(part):
            if name not in names:
                names.insert(names.index(previous) + 1, name)
    return names


def as_rows(columns: dict[str, Array]) -> list[Row]:
    """A dict for each row, with Python's own numbers in it."""
    lists = [values.tolist() for values in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def as_data_frame(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> "pd.DataFrame":
    import pandas as pd  # Only Python's callers wait for it.

    return pd.DataFrame(rows, columns=list(names))
