"""A committee's decisions on flagged items, and what each means for a later run.

A decision is `keep`, `drop` or `revise`. A row may also hold only a comment.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import scipy

from difscreen.data.cell_values import number
from difscreen.data.detection.given.item_info import as_it_was, heading_of
from difscreen.data.labels import label_key
from difscreen.data.names import fold, tidy
from difscreen.data.table import SideFile
from difscreen.errors import DataError, listed, quoted
from difscreen.screening.ets_classes import at_least

KEEP, DROP, REVISE = WORDS = ("keep", "drop", "revise")
EARLIER = "earlier decision"  # the `status` of a row that a workbook only carries forward
DECIDED = "decided"  # that of a flag whose decision it has filled in
DIRECTION_COLUMNS = ("disadvantages", "direction")  # a sheet has the second only for ratings
# The columns of the sheet Review, of which `by` stands there only if it is used.
COLUMNS = (
    *("item", "text", "by", "group_by", "reference", "focal", "verdict", "class", "mh_delta"),
    *DIRECTION_COLUMNS,
    *("status", "decision", "comment", "reviewed_delta"),
)
Row = Mapping[str, Any]  # of the result


@dataclass(frozen=True)
class Decision:
    """One row of a file. A blank level, grouping or focal group stands for all."""

    item: str
    by: str
    group_by: str
    reference: str
    focal: str
    word: str
    comment: str
    delta: float | None  # as it was reviewed
    others: tuple[tuple[str, str], ...] = ()  # the committee's own columns, such as a date
    # A higher rank wins: that of a later file, and within it of a row that is not `EARLIER`.
    rank: tuple[int, float] = field(default=(0, 0), compare=False)

    def covers(self, row: Row, continuous: bool) -> bool:
        """Whether it is about this comparison. A measurement has new thirds each time."""
        same_groups = continuous or _fits(self.focal, row["focal"]) or self.is_swapped(row)
        return _fits(self.group_by, row["group_by"]) and same_groups

    def delta_for(self, row: Row) -> float | None:
        """Return the reviewed Δ, with the sign that it has in this comparison."""
        return -self.delta if self.delta and self.is_swapped(row) else self.delta

    def is_swapped(self, row: Row) -> bool:
        """Whether the other group was the reference then, as when two are of about one size."""
        then = label_key(self.reference), label_key(self.focal)
        return then == (label_key(row["focal"]), label_key(row["reference"]))


class Ruling(NamedTuple):
    """What the decisions on an item say of one row of the result."""

    word: str = ""  # blank unless a decision stands
    comment: str = ""
    reopened: str = ""  # why the item's decision to keep it does not hold for this flag
    decision: Decision | None = None  # the one that stands, if it is about this comparison
    reviewed_delta: float | None = None  # with the sign of this comparison


class Decisions:
    """All that were read, the latest last."""

    def __init__(self, decisions: Sequence[Decision] = ()) -> None:
        # Among equals, a row about one comparison wins over a row about all.
        self.all = sorted(decisions, key=lambda each: (each.rank, bool(each.focal)))
        self._by_item: dict[str, list[Decision]] = {}
        for decision in self.all:
            self._by_item.setdefault(_item_key(decision.item), []).append(decision)

    def about(self, item: str, level: str) -> list[Decision]:
        return [each for each in self._by_item.get(_item_key(item), ()) if _fits(each.by, level)]

    def dropping(self, item: str, level: str) -> Decision | None:
        """Return the decision that drops the item. That of any comparison does, unless outdated."""
        made = [each for each in self.about(item, level) if each.word]
        drops = [each for each in made if each.word == DROP and each.rank == made[-1].rank]
        return drops[-1] if drops else None

    def on(self, row: Row, continuous: bool, alpha: float) -> Ruling:
        """Apply the decisions to one item in one comparison."""
        about = self.about(row["item"], row.get("by", ""))
        covering = [each for each in about if each.covers(row, continuous)]
        comment = next((each.comment for each in reversed(covering) if each.comment), "")
        if drop := self.dropping(row["item"], row.get("by", "")):
            own = drop if drop in covering else None
            return Ruling(DROP, drop.comment or comment, "", own, drop.delta_for(row))
        if not about or not (row["flagged"] or _is_b_or_c(row)):
            return Ruling(comment=comment)
        made = [each for each in covering if each.word in (KEEP, REVISE)]
        if not made:
            kept = [each for each in about if each.word == KEEP]
            if not kept:
                return Ruling(comment=comment)
            return Ruling("", comment or kept[-1].comment, "this comparison was not decided")
        latest, delta = made[-1], made[-1].delta_for(row)
        if latest.word == KEEP and delta is not None and (change := _change(row, delta, alpha)):
            return Ruling("", comment, change)
        return Ruling(latest.word, comment, "", latest, delta)


def read_decisions(file: SideFile, position: int) -> list[Decision]:
    """Read the rows in which someone has written. `position` is the file's among several."""
    header = [heading_of(cell).replace(" ", "_") for cell in file.rows[0]]
    if not {"item", "decision"}.issubset(header):
        raise DataError(
            f"--decisions needs the columns item and decision; '{file.path}' has "
            f"{listed(file.rows[0], 8)}."
        )
    # Of a result CSV in which someone has decided, the statistics are not worth carrying on.
    own = (
        [] if "ets_class" in header else [n for n, name in enumerate(header) if name not in COLUMNS]
    )
    decisions, seen = [], dict[object, tuple[str, str]]()
    for line, (texts, place) in enumerate(zip(file.rows[1:], file.places[1:], strict=True)):
        cells = dict(zip(header, map(tidy, texts), strict=False))
        others = tuple((file.rows[0][n], texts[n]) for n in own if any(texts[n : n + 1]))
        is_earlier = cells.get("status") == EARLIER
        decision = _decision(cells, others, (position, line if is_earlier else math.inf))
        if cells.get("status") == DECIDED and not decision.word:
            decision = replace(decision, word=REVISE)  # it was erased, and must outrank the earlier
        where = f"{place} of '{file.path}'"
        if not (decision.word or decision.comment or others):
            continue
        if decision.word not in ("", *WORDS):
            said = quoted(cells["decision"])
            raise DataError(
                f"The decision on {where} is {said}; write keep, drop, revise or nothing."
            )
        if not decision.item and decision.word:
            raise DataError(f"The decision on {where} names no item.")
        if any(texts[len(header) :]):
            raise DataError(
                f"There are more fields than names on {where}; put a comment in quotes."
            )
        if decision.word and not is_earlier:
            key = decision.item, decision.by, decision.group_by, decision.focal
            word, first_place = seen.setdefault(key, (decision.word, place))
            if word != decision.word:
                raise DataError(f"The decision on {where} contradicts {first_place}; keep one.")
        decisions.append(decision)
    return decisions


def _decision(
    cells: Mapping[str, str], others: tuple[tuple[str, str], ...], rank: tuple[int, float]
) -> Decision:
    def text(name: str) -> str:
        return as_it_was(cells.get(name, ""))

    delta = number(text("reviewed_delta") or text("mh_delta"))
    place = text("item"), text("by"), text("group_by"), text("reference"), text("focal")
    return Decision(*place, fold(text("decision")), text("comment"), delta, others, rank)


def _change(row: Row, reviewed: float, alpha: float) -> str:
    """Say how Δ has changed since it was reviewed, if it has.

    The SE of the reviewed Δ is taken to be today's. The test is one-sided.
    """
    delta, was = row["mh_delta"], f"was {reviewed:+.2f} when it was kept"
    margin = -scipy.special.ndtri(alpha) * math.sqrt(2) * row["mh_delta_se"]
    # A flag for crossing or for a step has a Δ near 0, whose sign is chance.
    if delta * reviewed < 0 and (_is_b_or_c(row) or abs(delta - reviewed) > margin):
        return f"delta has changed sign, and {was}"
    return f"delta has grown, and {was}" if abs(delta) - abs(reviewed) > margin else ""


def _is_b_or_c(row: Row) -> bool:
    return bool(at_least(np.array([row["ets_class"]], object), "B")[0])


def _fits(decided: str, label: str) -> bool:
    return not decided or label_key(decided) == label_key(label)


def _item_key(name: str) -> str:
    """A spreadsheet drops the zeros of 001."""
    return fold(name).lstrip("0") if name.isdecimal() else fold(name)
