"""What `difscreen screen` prints, for one exam and for a batch of them."""

from collections.abc import Mapping, Sequence

from difscreen.output.destinations import Destinations
from difscreen.output.terminal.bundles import add_bundles
from difscreen.output.terminal.conclusion import add_conclusion, add_files
from difscreen.output.terminal.page import Page, PrintedColumn, shorten
from difscreen.output.terminal.summary import add_summary
from difscreen.output.terminal.tables import add_tables
from difscreen.screening.result import PlainResult

_WIDTH_BESIDE_FILE_NAME = 56  # what the other columns of the batch's table need


def add_result(page: Page, result: PlainResult, written: Destinations, show: str | None) -> None:
    """Add what was analysed, then the tables of each grouping and scale, then what came of it."""
    for position, (name, part) in enumerate(result.parts.items()):
        if position:
            page.line()
        add_summary(page, part, name)
        for grouping in part.groupings:
            for section in grouping.sections:
                add_tables(page, grouping, section, result.options.alpha, show)
                add_bundles(page, section, result.options.alpha)
        page.line()
        add_conclusion(page, part)
    if result.levels:
        page.line()
        page.labelled(
            "Note",
            [each for each in result.notices if not each.startswith(f"{result.options.by} ")],
        )
    add_files(page, result, written)


def add_batch(page: Page, rows: Sequence[Mapping[str, str]], written: Sequence[str]) -> None:
    """Add a table with a row for each exam, and the paths of the files that they share.

    Each of `rows` has the cells of summary.csv, by column.
    """
    files = [(shorten(row["file"], page.width - _WIDTH_BESIDE_FILE_NAME), "") for row in rows]
    statuses = [
        (row["status"], "bold red" if row["status"] == "error" else "green") for row in rows
    ]
    columns = [PrintedColumn("File", files), PrintedColumn("Status", statuses)]
    for name in ("examinees", "items", "flagged", "undecided", "warnings"):
        columns.append(PrintedColumn.of(name.capitalize(), (row[name] for row in rows)))
    page.table(columns)
    if written:
        page.line()
        page.labelled("Wrote", written)
