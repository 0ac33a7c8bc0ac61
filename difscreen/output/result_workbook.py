"""The sheets of a result's workbook."""

from collections.abc import Iterator
from typing import Any

from difscreen.output import record
from difscreen.output.decision_files import ALL_ITEMS, REVIEW, SUPERSEDED, Carried
from difscreen.output.parameter_table import parameter_table
from difscreen.output.rater_table import rater_table
from difscreen.output.review_sheet import review_table, superseded_table
from difscreen.output.wording import outcome
from difscreen.output.workbook import Sheet, workbook
from difscreen.screening.result import PlainResult
from difscreen.version import __version__


def result_workbook(result: PlainResult, first_sheet: str, carried: Carried) -> Iterator[bytes]:
    """All the tables of a result and its settings, with all that it carries for the committee.

    The workbook opens on `first_sheet`, except that Review stands in for the flagged items.
    """
    names = list(result.columns)
    rows = list(zip(*(values.tolist() for values in result.columns.values()), strict=True))
    flagged, evidence = map(names.index, ("flagged", "evidence"))
    if result.about.texts:
        names.append("text")
        parts = result.parts.values()
        texts = [part.about.texts.get(item) for part in parts for item in part.columns["item"]]
        rows = [(*row, text) for row, text in zip(rows, texts, strict=True)]
    flagged_rows = [row for row in rows if row[flagged]]
    flagged_rows.sort(key=lambda row: row[evidence])  # "firm" sorts before "tentative"
    sheets: dict[str, Sheet] = {
        "Flagged items": (names, flagged_rows),
        ALL_ITEMS: (names, rows),
        "Impact": (result.impact_columns, result.impact_rows),
        "Settings": (("setting", "value"), _settings(result)),
    }
    if step_rows := result.step_rows:
        sheets["Steps"] = result.step_columns, step_rows
    if any(comparison.parameters for comparison in result.comparisons):
        sheets["Parameters"] = parameter_table(result)
    if any(comparison.raters for comparison in result.comparisons):
        sheets["Raters"] = rater_table(result)
    sheets[REVIEW] = review_table(result, carried.decisions)
    headings, superseded = superseded_table(result, carried.decisions)
    if superseded:
        sheets[SUPERSEDED] = headings, superseded
    opens_on = REVIEW if first_sheet == "Flagged items" else first_sheet
    return workbook({first_sheet: sheets[first_sheet]} | sheets, opens_on, carried)


def _settings(result: PlainResult) -> list[tuple[str, Any]]:
    """The part of the run record that a person may want to read, as names and values."""
    rows: list[tuple[str, Any]] = [("program", f"difscreen {__version__}")]
    said = outcome.in_each_part(result, outcome.conclusion, outcome.not_checked)
    rows += [("result", text) for text in said]
    for file in result.source.inputs:
        rows += [("input", file.name), ("input_sha256", file.sha256)]
    for name, value in record.settings(result).items():
        rows.append((name, ", ".join(value) if isinstance(value, list | tuple) else value))
    rows += [("change", text) for text in result.source.changes]
    rows += [("warning", text) for text in (*result.warnings, *result.notices, *result.advice)]
    return rows
