"""The summary by item that stands for the tables of many groups, such as a survey's countries."""

from collections.abc import Sequence

import numpy as np

from difscreen.arrays import Array, Floats, Mask
from difscreen.output.terminal import cells
from difscreen.output.terminal.page import Page, PrintedColumn, shorten
from difscreen.output.wording.figures import signed, unsigned
from difscreen.screening.ets_classes import at_least
from difscreen.screening.flag_rules import FIRM, TENTATIVE
from difscreen.screening.result import GroupingResult, Section

# Names are cut to these widths, so that the table fits 80 columns.
_ITEM_WIDTH, _GROUP_WIDTH = 14, 8


def add_summary_by_item(
    page: Page, grouping: GroupingResult, section: Section, shown: Sequence[int]
) -> None:
    """Add a row for each item at `shown`: how many groups differ on it, and which differ most."""
    comparisons = section.comparisons
    labels = [comparison.focal for comparison in comparisons]

    def by_group(name: str) -> Array:
        """Return a column of the result as `[focal group, shown item]`."""
        return np.stack([comparison.columns[name][shown] for comparison in comparisons])

    classes, favours, evidence = by_group("ets_class"), by_group("favors"), by_group("evidence")
    is_b_or_c = np.stack([at_least(of_group, "B") for of_group in classes])
    undecided = np.stack([comparison.in_doubt[shown] for comparison in comparisons])
    large = np.stack([comparison.large_without_flag[shown] for comparison in comparisons])
    rows = [comparisons[0].rows[item] for item in shown]
    columns = [
        cells.item_column(rows, [flags.any() for flags in by_group("flagged").T], _ITEM_WIDTH),
        _counts("B-\nC-", is_b_or_c & (favours == "reference")),
        _counts("B+\nC+", is_b_or_c & (favours == "focal")),
        _counts("Firm", evidence == FIRM, "bold"),
        _counts("Tenta-\ntive", evidence == TENTATIVE),
        *([_counts("C, no\nflag", large, "bold red")] if large.any() else []),
        _counts("Unde-\ncided", undecided),
        _extreme("Lowest\ndelta", by_group("mh_delta"), labels, sign=-1),
        _extreme("Highest\ndelta", by_group("mh_delta"), labels, sign=1),
    ]
    if "rmsd" in grouping.plan.tests:
        largest = np.fmax.reduce(by_group("rmsd"))
        columns.append(PrintedColumn.of("Max\nRMSD", map(unsigned, largest)))
    page.snug_table(columns)
    page.paragraph("The counts are of groups. --all-items has each group's figures.", "dim")


def _counts(heading: str, holds: Mask, style: str = "") -> PrintedColumn:
    """Count for each item the groups in which `holds[group, item]`."""
    counts = holds.sum(0).tolist()
    return PrintedColumn(
        heading, [(str(count), style if count else "dim") for count in counts], right=True
    )


def _extreme(heading: str, deltas: Floats, labels: Sequence[str], sign: int) -> PrintedColumn:
    """Give each item's most extreme of `deltas[group, item]` on one side, with its group."""
    groups = np.where(np.isnan(deltas), -np.inf, sign * deltas).argmax(0)
    texts = [
        "" if np.isnan(delta) else f"{signed(delta):>5} {shorten(labels[group], _GROUP_WIDTH)}"
        for group, delta in zip(groups, deltas[groups, np.arange(len(groups))], strict=True)
    ]
    return PrintedColumn.of(heading, texts, right=False)
