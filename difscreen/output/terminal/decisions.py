"""The tables of bundles and of sittings, which show only where there are any."""

from collections.abc import Sequence

from difscreen.output import wording
from difscreen.output.terminal import cells
from difscreen.output.terminal.page import Column, Page, shorten
from difscreen.screening.result import Comparison, Section


def sitting_columns(comparison: Comparison, shown: Sequence[int]) -> list[Column]:
    """Each sitting's delta, and the test that they are the same."""
    if not (sittings := comparison.sittings):
        return []
    columns = [
        Column(
            shorten(name, 10),
            [(wording.signed(sittings.delta[item, at]), "dim") for item in shown],
            True,
        )
        for at, name in enumerate(sittings.names)
    ]
    same = [
        (wording.p_text(sittings.p[item]), "bold magenta" if sittings.changed[item] else "dim")
        for item in shown
    ]
    return [*columns, Column("Same\np", same, True)]


def add_sittings(page: Page, section: Section) -> None:
    """Beside a grid of several groups there is room only for the items that matter."""
    for one in section.comparisons:
        if one.sittings and (
            shown := [
                at for at, row in enumerate(one.rows) if row["flagged"] or row["sittings_changed"]
            ]
        ):
            rows = [one.rows[at] for at in shown]
            page.line()
            page.paragraph(f"{one.focal} against {one.purification.reference}, by sitting", "cyan")
            pooled = Column(
                "Pooled", [(wording.signed(row["mh_delta"]), "bold") for row in rows], True
            )
            page.snug_table(
                [
                    cells.item_column(rows, [False] * len(rows), 18),
                    pooled,
                    *sitting_columns(one, shown),
                ]
            )


def add_bundles(page: Page, section: Section, alpha: float) -> None:
    found = [(one.focal, impact) for one in section.comparisons for impact in one.impacts[1:]]
    if not found:
        return
    several = len(section.comparisons) > 1
    shown = [(focal, impact) for focal, impact in found if impact.p < alpha or not several]
    page.line()
    page.paragraph(
        "Bundles: points for the focal group at equal ability" + f", where p < {alpha:g}" * several,
        "cyan",
    )
    if not shown:
        page.paragraph("None differs.")
        return

    def column(heading: str, texts: Sequence[str], right: bool = True) -> Column:
        styles = ("bold" if impact.p < alpha else "" for _, impact in shown)
        return Column(heading, list(zip(texts, styles, strict=True)), right)

    impacts = [impact for _, impact in shown]
    page.table(
        [
            column("Bundle", [shorten(one.bundle, 22) for one in impacts], False),
            *[column("Group", [shorten(focal, 16) for focal, _ in shown], False)] * several,
            column("Items", [str(one.items) for one in impacts]),
            column("Points", [wording.signed(one.points) for one in impacts]),
            column("SE", [wording.signed(one.points_se).removeprefix("+") for one in impacts]),
            column("In SD", [wording.signed(one.points_sd) for one in impacts]),
            column("p", [wording.p_text(one.p) for one in impacts]),
        ]
    )
