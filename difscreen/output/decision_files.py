"""Reading a committee's decisions: from --decisions, and from outputs that are to be replaced."""

import os
import re
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import suppress
from contextvars import Context
from html import unescape

from difscreen.data.formats.opening import read_side_file
from difscreen.data.table import SideFile
from difscreen.errors import DataError, OutputError, listed
from difscreen.options import SheetInMemory
from difscreen.output.files import check_outputs, is_workbook
from difscreen.screening.decisions import COLUMNS, Decision, Decisions, read_decisions

REVIEW = "Review"
_REVIEW_TABS = re.compile(
    r'sheet [^>]*name="([^"]*\breview\b[^"]*)"', re.IGNORECASE
)  # also renamed
_NONE = Decisions()
_INDEX_BYTES = 100_000  # more than the names of a workbook's sheets, or of a CSV's columns, take


def read_files(
    paths: Sequence[str], outputs: Sequence[str], workbooks: Sequence[str]
) -> list[SideFile]:
    """Open the files of --decisions.

    One may be among the `workbooks` that this run writes, since its decisions are carried forward.
    It need not exist yet. No other of the `outputs` may replace one.
    """
    files = []
    for path in paths:
        is_rewritten = os.path.realpath(path) in map(os.path.realpath, workbooks)
        if is_rewritten and not os.path.exists(path):
            continue
        review = _review_sheet(path) if is_workbook(path) else None
        if not isinstance(path, SheetInMemory):
            check_outputs([each for each in outputs if not (review and each in workbooks)], [path])
        files.append(review or _read(path))
    return files


def decisions_of(files: Sequence[SideFile]) -> Decisions:
    read = (read_decisions(file, position) for position, file in enumerate(files))
    return Decisions([decision for of_file in read for decision in of_file])


def written_in(path: str, carries_forward: bool, applied: Decisions = _NONE) -> list[Decision]:
    """Return the decisions of an earlier output that the run has not been given.

    Unless the new output `carries_forward`, they would be lost, and that is an error.
    """
    file = None
    if os.path.isfile(path):
        file = _review_sheet(path) if is_workbook(path) else _csv_with_decisions(path)
    if not file:
        return []
    # They rank below the applied ones.
    found = [each for each in read_decisions(file, -1) if each not in applied.all]
    if file.rows[0][-3:] == ["decision", "comment", "note"]:
        # An earlier run wrote these columns from its --decisions, which may since have changed.
        found = [each for each in found if applied.all and not applied.about(each.item, each.by)]
    if found and not carries_forward:
        raise OutputError(
            f"'{path}' holds decisions on {listed(dict.fromkeys(each.item for each in found), 6)}, "
            "which this run would lose; rename it, and give it to --decisions."
        )
    return found


def _read(path: str, sheet: str | None = None) -> SideFile:
    """A context of its own hides the file from `opened.watched`, as it is guarded here."""
    return Context().run(read_side_file, path, "--decisions", COLUMNS, None, sheet)


def _review_sheet(path: str) -> SideFile | None:
    """Return None if there is no such sheet. One that cannot be read is an error, and stays."""
    try:
        with zipfile.ZipFile(path) as book, book.open("xl/workbook.xml") as index:
            names = _REVIEW_TABS.findall(index.read(_INDEX_BYTES).decode(errors="replace"))
    except (OSError, KeyError, zipfile.BadZipFile, zlib.error):
        return None
    return _read(path, unescape(min(names, key=len))) if names else None


def _csv_with_decisions(path: str) -> SideFile | None:
    with suppress(OSError, DataError), open(path, "rb") as stream:
        if b"decision" in stream.readline(_INDEX_BYTES).lower():
            file = _read(path)
            return file if {"item", "decision"} <= set(map(str.lower, file.rows[0])) else None
    return None
