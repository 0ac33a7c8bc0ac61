"""The columns from which the result tables are put together.

Each is made from `rows`, the result's rows for the items that are shown of one comparison.
"""

import math
from collections.abc import Sequence

from difscreen.output.terminal.page import ELLIPSIS, Cell, PrintedColumn, shorten
from difscreen.output.wording import committee, figures, outcome
from difscreen.output.wording.kinds import Kind, kind_of
from difscreen.screening.decisions import DROP, KEEP
from difscreen.screening.findings import p_column
from difscreen.screening.flag_rules import FIRM, TENTATIVE
from difscreen.screening.result import Row
from difscreen.screening.verdicts import UNDECIDED

CLASS_STYLES = {"A": "green", "B": "bold yellow", "C": "bold red", "": "dim"}
GRID_LEGEND = "Class and delta; * firm flag, ? tentative flag, x crossing DIF, ~ undecided."
_BAR_REACH = 2.5  # the delta that fills one side; it lies well inside class C
_EFFECT_HEADINGS = {
    "std_pdif": "STD\nP-DIF",
    "smd_es": "SMD\nin SD",
    "eb_delta": "Bayes\ndelta",
    "plot_distance": "Plot\ndist.",
    "gmh_delta_range": "Delta\nrange",
    "irt_essd": "IRT\nESSD",
    "rmsd": "RMSD",
    "olr_r2": "OLR\nR2",
}
_NEVER_NEGATIVE = ("gmh_delta_range", "rmsd", "olr_r2")
# The other tests have abbreviations for names, which are put in capitals.
_TEST_HEADINGS = {
    "split": "Split",
    "pearson": "Pears.",
    "crossing": "Cross",
    "exact": "Exact",
    "lord": "Lord",
}


def class_style(row: Row) -> str:
    """Return the style of an item's class. Class A is green only if the item is cleared."""
    letter = figures.class_letter(row)
    return "" if letter == "A" and not row["cleared"] else CLASS_STYLES[letter]


def flag_style(row: Row) -> str:
    """The style of a flagged item. Class A's green would look like approval, so it is not used."""
    return class_style(row) if figures.is_b_or_c(row) else "bold magenta"


def without_bold(style: str) -> str:
    return style.removeprefix("bold ")


def item_column(rows: Sequence[Row], flagged: Sequence[bool], width: int) -> PrintedColumn:
    """The items' names, cut to `width`, and bold where `flagged`."""
    cells = [
        (shorten(row["item"], width), "bold" if is_flagged else "")
        for row, is_flagged in zip(rows, flagged, strict=True)
    ]
    return PrintedColumn("Item", cells)


def class_column(rows: Sequence[Row]) -> PrintedColumn:
    return PrintedColumn(
        "Class", [(figures.signed_class(row) or "-", class_style(row)) for row in rows]
    )


def delta_column(rows: Sequence[Row]) -> PrintedColumn:
    cells = [(figures.signed(row["mh_delta"]), "bold" if row["flagged"] else "") for row in rows]
    return PrintedColumn("Delta", cells, right=True)


def interval_column(rows: Sequence[Row]) -> PrintedColumn:
    return PrintedColumn.of("95% interval", map(figures.interval, rows), "dim")


def flag_column(rows: Sequence[Row]) -> PrintedColumn:
    """The kind of DIF for a firm flag, else "tentative" or "undecided". A cleared item is blank."""
    return PrintedColumn("Flag", [_flag_cell(row) for row in rows])


def figure_column(rows: Sequence[Row], name: str, alpha: float) -> PrintedColumn:
    """The result's column of this name, which holds a p-value or an effect size."""
    if name.endswith("_p"):
        return _p_value_column(rows, name, alpha)
    as_text = figures.unsigned if name in _NEVER_NEGATIVE else figures.signed
    digits = 3 if name == "olr_r2" else 2  # its limit is .02
    texts = (as_text(row[name], digits) for row in rows)
    return PrintedColumn.of(_EFFECT_HEADINGS.get(name, name), texts)


def bar_column(rows: Sequence[Row], side_width: int, title: str) -> PrintedColumn:
    """Delta as a bar that runs from a centre line towards the group that the item favours."""
    reference = shorten(rows[0]["reference"], side_width)
    focal = shorten(rows[0]["focal"], side_width)
    if ELLIPSIS in reference + focal:
        reference, focal = "ref", "focal"
    heading = f"{title:^{2 * side_width + 1}}\n{reference:>{side_width}}│{focal}"
    return PrintedColumn(heading, [_bar(row, side_width) for row in rows])


def grid_column(rows: Sequence[Row], heading_width: int) -> PrintedColumn:
    """One focal group's column of the grid, with cells such as "C- -1.82*". See `GRID_LEGEND`."""
    classes = [figures.signed_class(row) or "-" for row in rows]
    class_width = max(len("C-"), *map(len, classes))
    cells = []
    for row, ets_class in zip(rows, classes, strict=True):
        text = f"{ets_class:<{class_width}} {figures.signed(row['mh_delta']):>5}{_grid_mark(row)}"
        cells.append((text, flag_style(row) if row["flagged"] else class_style(row)))
    return PrintedColumn(shorten(rows[0]["focal"], heading_width), cells)


def _flag_cell(row: Row) -> Cell:
    if row.get("decision") in (KEEP, DROP):
        return committee.DECIDED[row["decision"]], "dim"
    if row["evidence"] == FIRM:
        return outcome.kind(row), flag_style(row)
    standing = outcome.standing_in_words(row)
    if standing == outcome.LARGE_WITHOUT_FLAG:
        return standing, class_style(row)
    return "" if row["cleared"] else standing, "dim"


def _grid_mark(row: Row) -> str:
    if row["evidence"] == FIRM:
        return "x" if kind_of(row) is Kind.CROSSING else "*"
    if row["evidence"] == TENTATIVE:
        return "?"
    return "~" if outcome.standing_in_words(row) == UNDECIDED else " "


def _p_value_column(rows: Sequence[Row], name: str, alpha: float) -> PrintedColumn:
    """The adjusted p-value stands in for the plain one if --adjust made one."""
    shown = p_column(rows[0], name)
    test = name.removesuffix("_p")
    heading = _TEST_HEADINGS.get(test, test.upper())
    heading += "\np" if shown == name else "\nadj p"
    cells = [(figures.p_text(row[shown]), "" if row[shown] < alpha else "dim") for row in rows]
    return PrintedColumn(heading, cells, right=True)


def _bar(row: Row, side_width: int) -> Cell:
    """A bar of whole and half blocks, which ends in an arrowhead if delta is off the scale."""
    delta = row["mh_delta"]
    if math.isnan(delta):
        return "", ""
    half_block, arrowhead = ("▐", "◀") if delta < 0 else ("▌", "▶")
    share_filled = min(abs(delta) / _BAR_REACH, 1)
    n_whole, n_half = divmod(round(share_filled * 2 * side_width), 2)
    bar = "█" * n_whole + half_block * n_half  # from the centre outwards
    if abs(delta) > _BAR_REACH:
        bar = bar[:-1] + arrowhead
    left, right = (bar[::-1], "") if delta < 0 else ("", bar)
    return f"{left:>{side_width}}│{right:<{side_width}}", without_bold(class_style(row))
