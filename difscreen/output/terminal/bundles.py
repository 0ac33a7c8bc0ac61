"""The table of bundles: sets of related items, whose small differences may add up."""

from functools import partial

from difscreen.output.terminal.page import Page, PrintedColumn, shorten
from difscreen.output.wording.figures import p_text, signed, unsigned
from difscreen.output.wording.impact import bundle_impacts
from difscreen.output.wording.vocabulary import vocabulary
from difscreen.screening.result import Section

# Names are cut to these widths, so that the table fits 80 columns.
_BUNDLE_WIDTH = 22
_GROUP_WIDTH = 16


def add_bundles(page: Page, section: Section, alpha: float) -> None:
    """Add each bundle's impact, if there are any. With several groups, only significant ones."""
    rows = [
        (comparison.focal, impact)
        for comparison in section.comparisons
        for impact in bundle_impacts(comparison)
    ]
    if not rows:
        return
    title = f"Bundles: points for the focal group {vocabulary(*section.comparisons).when_matched}"
    several_groups = len(section.comparisons) > 1
    if several_groups:
        rows = [(focal, impact) for focal, impact in rows if impact.p < alpha]
        title += f", where p < {alpha:g}"
    page.line()
    page.paragraph(title, "cyan")
    if not rows:
        page.paragraph("None differs.")
        return

    impacts = [impact for _, impact in rows]
    styles = ["bold" if impact.p < alpha else "" for impact in impacts]
    column = partial(PrintedColumn.of, style=styles)

    bundles = [shorten(impact.bundle, _BUNDLE_WIDTH) for impact in impacts]
    columns = [column("Bundle", bundles, right=False)]
    if several_groups:
        groups = [shorten(focal, _GROUP_WIDTH) for focal, _ in rows]
        columns.append(column("Group", groups, right=False))
    columns += [
        column("Items", [str(impact.items) for impact in impacts]),
        column("Points", [signed(impact.points) for impact in impacts]),
        column("SE", [unsigned(impact.points_se) for impact in impacts]),
        column("In SD", [signed(impact.points_sd) for impact in impacts]),
        column("p", [p_text(impact.p) for impact in impacts]),
    ]
    page.table(columns)
