"""The tables of `difscreen power` and `difscreen replicate`."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from difscreen.output.terminal.page import Cell, Column, Page


def add_power(page: Page, rows: Sequence[Any]) -> None:
    """`rows` have the fields of the power CSV."""
    first = rows[0]
    page.paragraph(
        f"{first.replications:,} simulated exams per size, with {first.n_ref:,} in the reference "
        "group",
        "bold",
    )
    page.line()
    starts = [at == 0 or rows[at - 1].n_focal != row.n_focal for at, row in enumerate(rows)]
    styles = ["bold" if row.test == "flag" else "" for row in rows]

    def column(heading: str, texts: Sequence[str], right: bool = True) -> Column:
        return Column(heading, list(zip(texts, styles, strict=True)), right)

    def rates(name: str) -> list[str]:
        return [_rate(getattr(row, f"{name}_rate"), getattr(row, f"{name}_se")) for row in rows]

    page.table(
        [
            column(
                "Focal size",
                [f"{row.n_focal:,}" * start for row, start in zip(rows, starts, strict=True)],
            ),
            column(
                "Test", ["flag rule" if row.test == "flag" else row.test for row in rows], False
            ),
            column("DIF detected (SE)", rates("detection")),
            column("False flags (SE)", rates("false_flag")),
        ],
        gap=3,
    )
    page.paragraph(
        "Shares of the items with and without planted DIF, per focal group, that each test finds "
        "significant or the flag rule flags. SE is the simulation error. A dash means that no "
        "such item was planted or could be tested.",
        "dim",
    )


def add_replication(
    page: Page, title: str, figures: Sequence[Any], agreement: str, remarks: Sequence[str]
) -> None:
    """`figures` have the fields of the replication CSV."""
    page.paragraph(title, "bold")
    page.paragraph("Each cell is ours, with the published figure in brackets.", "dim")
    for table, members in groupby(figures, lambda figure: figure.table):
        cells = {(figure.condition, figure.statistic): figure for figure in members}
        conditions = list(dict.fromkeys(condition for condition, _ in cells))
        columns = [Column("Condition", [(condition, "") for condition in conditions])]
        for statistic in dict.fromkeys(statistic for _, statistic in cells):
            own = [_beside(cells.get((condition, statistic))) for condition in conditions]
            columns.append(Column(statistic.replace(" ", "\n", 1), own, right=True))
        page.line()
        page.paragraph(table if table.startswith("Section") else f"Table {table}", "bold cyan")
        page.snug_table(columns)
    for lines, style in (([agreement], "bold"), (remarks, "")):
        page.line()
        for line in lines:
            page.paragraph(line, style)


def _rate(rate: float, se: float) -> str:
    if math.isnan(rate):
        return "-"
    return f"{rate:.1%}" + ("" if math.isnan(se) else f" ({100 * se:.1f})")


def _beside(figure: Any) -> Cell:
    if figure is None:
        return "", ""
    published = "" if math.isnan(figure.published) else f" ({_short(figure.published)})"
    return _short(figure.reproduced) + published, ""


def _short(value: float) -> str:
    return f"{value:.3f}".replace("-0.000", "0.000").replace("0.", ".", abs(value) < 0.9995)
