"""The flagged items as the report shows them: each once, in the order of their review."""

import math
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from difscreen.output.report import item_charts
from difscreen.output.report.contents import SvgMaker
from difscreen.output.wording.change_points import where_it_changes
from difscreen.output.wording.figures import class_letter
from difscreen.output.wording.outcome import doubt
from difscreen.output.wording.steps import where_groups_part
from difscreen.output.wording.vocabulary import Vocabulary, vocabulary
from difscreen.progress import Progress
from difscreen.screening.distractors import Distractors
from difscreen.screening.result import Comparison, PlainResult, Row

_MOST_CHARTS = 3  # of one item; they fill a page, and the table has its other comparisons
# A committee reads no more in a sitting. Further items get a line each, and no chart.
_MOST_ITEMS_IN_FULL = 30


class Flag(NamedTuple):
    """One flagged row that no committee has settled."""

    comparison: Comparison
    position: int  # of the item
    chart: Markup | None = None

    @property
    def row(self) -> Row:
        return self.comparison.rows[self.position]

    @property
    def reopened(self) -> str:
        return self.comparison.reopened.get(self.row["item"], "")

    @property
    def is_urgent(self) -> bool:
        return bool(self.comparison.firm[self.position] or self.reopened)

    @property
    def words(self) -> Vocabulary:
        return vocabulary(self.comparison)

    @property
    def polytomous(self) -> bool:
        return not math.isnan(self.row["smd"])

    @property
    def distractors(self) -> Distractors | None:
        return self.comparison.distractors.get(self.position)

    @property
    def places(self) -> list[str]:
        """Where along a measurement, and at which steps, the groups part."""
        change = where_it_changes(self.comparison, self.position)
        steps = where_groups_part(self.comparison, self.position)
        return list(filter(None, (change and f"it is {change}", steps)))

    @property
    def doubt(self) -> str:
        return doubt(self.comparison, self.position)

    @property
    def rank(self) -> tuple[bool, int, float]:
        """Return a sort key that puts the gravest flags first.

        Lower is graver. An item that only another test flagged may have no class and no Δ.
        """
        letter = ("C", "B", "A", "").index(class_letter(self.row))
        return not self.is_urgent, letter, -abs(float(np.nan_to_num(self.row["mh_delta"])))


class FlaggedItem(NamedTuple):
    name: str
    level: str  # such as "grade 3", under --by
    text: str
    is_pretest: bool
    rows: list[Row]  # of all its comparisons
    flags: list[Flag]  # the gravest first
    number: int = 0  # from 1, for links to it

    @property
    def is_urgent(self) -> bool:
        return self.flags[0].is_urgent

    @property
    def in_full(self) -> bool:
        return self.number <= _MOST_ITEMS_IN_FULL

    @property
    def comments(self) -> list[str]:
        return [*dict.fromkeys(row["comment"] for row in self.rows if row.get("comment"))]


def flagged_items(result: PlainResult, svg: SvgMaker, progress: Progress) -> list[FlaggedItem]:
    """Return the items with an open flag, the gravest first, and draw their charts."""
    items = [item for level, part in result.parts.items() for item in _of_level(part, level)]
    items.sort(key=lambda item: item.flags[0].rank)
    in_full = items[:_MOST_ITEMS_IN_FULL]
    charts_each = _MOST_CHARTS if len(items) <= _MOST_ITEMS_IN_FULL else 1
    for number, item in enumerate(in_full, 1):
        progress("Drawing the flagged items", number / len(in_full))
        for position, flag in enumerate(item.flags[:charts_each]):
            if flag.is_urgent == item.is_urgent:
                chart = item_charts.curves([flag.comparison], flag.position, in_one_column=True)
                item.flags[position] = flag._replace(chart=svg(chart))
    return [item._replace(number=number) for number, item in enumerate(items, 1)]


def _of_level(result: PlainResult, level: str) -> list[FlaggedItem]:
    rows: dict[str, list[Row]] = {}
    flags: dict[str, list[Flag]] = {}
    for comparison in result.comparisons:
        for row in comparison.rows:
            rows.setdefault(row["item"], []).append(row)
        for position in np.flatnonzero(comparison.to_review).tolist():
            flags.setdefault(comparison.items[position], []).append(Flag(comparison, position))
    texts, pretest = result.about.texts, result.about.pretest
    return [
        FlaggedItem(
            name,
            level,
            texts.get(name, ""),
            name in pretest,
            rows[name],
            sorted(of_item, key=lambda flag: flag.rank),
        )
        for name, of_item in flags.items()
    ]
