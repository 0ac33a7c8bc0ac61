"""Each sitting's delta beside the pooled one, under --pool."""

from collections.abc import Sequence

from difscreen.output.terminal import cells
from difscreen.output.terminal.page import Page, PrintedColumn, shorten
from difscreen.output.wording.figures import p_text, signed
from difscreen.output.wording.names import both_groups
from difscreen.output.wording.outcome import flagged_or_changed
from difscreen.screening.result import Comparison, Section

# Names are cut to these widths, so that several sittings fit side by side.
_SITTING_WIDTH = 10
_ITEM_WIDTH = 18


def sitting_columns(comparison: Comparison, shown: Sequence[int]) -> list[PrintedColumn]:
    """Each sitting's delta for the items at `shown`, and the p-value that they are all the same.

    There are no columns if the comparison has no sittings.
    """
    sittings = comparison.sittings
    if not sittings:
        return []
    columns = []
    for sitting, name in enumerate(sittings.names):
        deltas = map(signed, sittings.delta[shown, sitting])
        columns.append(PrintedColumn.of(shorten(name, _SITTING_WIDTH), deltas, "dim"))
    p_values = [
        (
            p_text(sittings.p[item]),
            "bold magenta" if comparison.columns["sittings_changed"][item] else "dim",
        )
        for item in shown
    ]
    return [*columns, PrintedColumn("Same\np", p_values, right=True)]


def add_sittings(page: Page, section: Section) -> None:
    """Add a table for each of several focal groups, of only the flagged or changed items."""
    for comparison in section.comparisons:
        if not comparison.sittings:
            continue
        shown = flagged_or_changed(comparison)
        if not shown:
            continue
        rows = [comparison.rows[item] for item in shown]
        items = cells.item_column(rows, flagged=[False] * len(rows), width=_ITEM_WIDTH)
        pooled = PrintedColumn.of("Pooled", (signed(row["mh_delta"]) for row in rows), "bold")
        page.line()
        page.paragraph(f"{both_groups(rows[0])}, by sitting", "cyan")
        page.snug_table([items, pooled, *sitting_columns(comparison, shown)])
