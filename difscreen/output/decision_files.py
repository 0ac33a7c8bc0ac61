"""Reading a committee's decisions: from --decisions, and from outputs that are to be replaced."""

import os
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import suppress
from contextvars import Context

from difscreen.data.formats.opening import read_side_file
from difscreen.data.table import SideFile
from difscreen.errors import DataError, OutputError, listed
from difscreen.options import SheetInMemory
from difscreen.output.files import check_outputs, is_workbook
from difscreen.screening.decisions import COLUMNS, Decision, Decisions, read_decisions

REVIEW = "Review"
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


def written_in(path: str, applied: Decisions) -> list[Decision]:
    """Return the decisions of an earlier output that the run has not been given.

    A workbook carries them forward. A CSV cannot, so it is not replaced.
    """
    if not os.path.isfile(path):
        return []
    file = _review_sheet(path) if is_workbook(path) else _csv_with_decisions(path)
    # They rank below the applied ones.
    found = [each for each in read_decisions(file, -1) if each not in applied.all] if file else []
    if is_workbook(path):
        return found
    if file and file.rows[0][-3:] == ["decision", "comment", "note"] and not applied.all:
        return []  # an earlier run copied them from its --decisions
    if lost := [each.item for each in found if not applied.about(each.item, each.by)]:
        raise OutputError(
            f"'{path}' holds decisions on {listed(dict.fromkeys(lost), 6)}, which this run would "
            "lose; rename it, and give it to --decisions."
        )
    return []


def _read(path: str, sheet: str | None = None) -> SideFile:
    """A context of its own hides the file from `opened.watched`, as it is guarded here."""
    return Context().run(read_side_file, path, "--decisions", COLUMNS, None, sheet)


def _review_sheet(path: str) -> SideFile | None:
    """Return None if there is no such sheet. One that cannot be read is an error, and stays."""
    try:
        with zipfile.ZipFile(path) as book, book.open("xl/workbook.xml") as index:
            has_sheet = f'name="{REVIEW.lower()}"'.encode() in index.read(_INDEX_BYTES).lower()
    except (OSError, KeyError, zipfile.BadZipFile, zlib.error):
        return None
    return _read(path, REVIEW) if has_sheet else None


def _csv_with_decisions(path: str) -> SideFile | None:
    with suppress(OSError, DataError), open(path, "rb") as stream:
        if b"decision" in stream.readline(_INDEX_BYTES).lower():
            file = _read(path)
            return file if {"item", "decision"} <= set(map(str.lower, file.rows[0])) else None
    return None
