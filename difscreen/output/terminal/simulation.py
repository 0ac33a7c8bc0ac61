"""The tables of `difscreen power` and `difscreen replicate`."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import groupby
from typing import Any

from difscreen.output.terminal.page import WIDE_GAP, Cell, Page, PrintedColumn


def add_power(page: Page, rows: Sequence[Any], totals: Sequence[int] = ()) -> None:
    """Add the rates of each test at each size. `rows` have the fields of the power CSV.

    Where only a measurement is screened, `totals` holds the number of examinees at each size.
    """
    first = rows[0]
    flag_rows = [row for row in rows if row.test == "flag"]
    title = f"{first.replications:,} simulated exams per size"
    if totals:
        size_heading, sizes, unit = "Examinees", totals, "along the measurement"
    else:
        title += f", with {first.n_ref:,} in the reference group"
        size_heading, sizes = "Focal size", [row.n_focal for row in flag_rows]
        has_measurement = any(row.test == "split" for row in rows)
        unit = "per focal group and measurement" if has_measurement else "per focal group"
    page.paragraph(title, "bold")
    page.line()
    page.table(_power_columns(rows, size_heading, sizes), gap=WIDE_GAP)
    page.paragraph(
        f"Shares of the items with and without planted DIF, {unit}, that each test finds "
        "significant or the flag rule flags. SE is the simulation error. A dash means that no "
        "such item was planted or could be tested.",
        "dim",
    )
    page.line()
    page.table(_cleared_columns(flag_rows, size_heading, sizes), gap=WIDE_GAP)
    page.paragraph("Shares of the items in which large DIF is ruled out.", "dim")


def add_replication(
    page: Page, title: str, figures: Sequence[Any], agreement: str, remarks: Sequence[str]
) -> None:
    """Add each table of a published study, then how well we agree with it, then the remarks.

    `figures` have the fields of the replication CSV, and are in the order of their tables.
    """
    page.paragraph(title, "bold")
    page.paragraph("Each cell is ours, with the published figure in brackets.", "dim")
    for table, of_table in groupby(figures, lambda figure: figure.table):
        page.line()
        page.paragraph(table if table.startswith("Section") else f"Table {table}", "bold cyan")
        page.snug_table(_replication_columns(list(of_table)))
    page.line()
    page.paragraph(agreement, "bold")
    page.line()
    for remark in remarks:
        page.paragraph(remark)


def _power_columns(
    rows: Sequence[Any], size_heading: str, sizes: Sequence[int]
) -> list[PrintedColumn]:
    styles = ["bold" if row.test == "flag" else "" for row in rows]
    column = partial(PrintedColumn.of, style=styles)

    tests_per_size = len(rows) // len(sizes)
    size_cells = [""] * len(rows)
    size_cells[::tests_per_size] = [f"{size:,}" for size in sizes]  # each on its first row only
    tests = ["flag rule" if row.test == "flag" else row.test for row in rows]
    return [
        column(size_heading, size_cells),
        column("Test", tests, right=False),
        column("DIF detected (SE)", [_rate(row.detection_rate, row.detection_se) for row in rows]),
        column("False flags (SE)", [_rate(row.false_flag_rate, row.false_flag_se) for row in rows]),
    ]


def _cleared_columns(
    rows: Sequence[Any], size_heading: str, sizes: Sequence[int]
) -> list[PrintedColumn]:
    texts = {
        size_heading: [f"{size:,}" for size in sizes],
        "Cleared, with DIF": [_rate(row.cleared_with_dif, math.nan) for row in rows],
        "Cleared, without DIF": [_rate(row.cleared_without_dif, math.nan) for row in rows],
    }
    return [PrintedColumn.of(heading, cells) for heading, cells in texts.items()]


def _rate(rate: float, se: float) -> str:
    if math.isnan(rate):
        return "-"
    if math.isnan(se):
        return f"{rate:.1%}"
    return f"{rate:.1%} ({100 * se:.1f})"


def _replication_columns(figures: Sequence[Any]) -> list[PrintedColumn]:
    """One published table, with a row for each condition and a column for each statistic."""
    by_place = {(figure.condition, figure.statistic): figure for figure in figures}
    conditions = list(dict.fromkeys(figure.condition for figure in figures))
    statistics = list(dict.fromkeys(figure.statistic for figure in figures))
    columns = [PrintedColumn.of("Condition", conditions, right=False)]
    for statistic in statistics:
        cells = [_ours_and_published(by_place.get((name, statistic))) for name in conditions]
        columns.append(PrintedColumn(statistic.replace(" ", "\n", 1), cells, right=True))
    return columns


def _ours_and_published(figure: Any) -> Cell:
    if figure is None:
        return "", ""
    text = _three_decimals(figure.reproduced)
    if not math.isnan(figure.published):
        text += f" ({_three_decimals(figure.published)})"
    return text, ""


def _three_decimals(value: float) -> str:
    """As journals print it, with no zero before the point: .050 and -.125, but 1.000."""
    text = f"{value:.3f}".replace("-0.000", "0.000")
    if text.startswith(("0.", "-0.")):
        return text.replace("0.", ".", 1)
    return text
