"""A committee's files: those of --decisions, and the workbooks that a run is about to replace."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from difscreen.data.formats.side_files import read_side_sheets
from difscreen.data.names import fold
from difscreen.data.table import SideFile
from difscreen.errors import DataError, listed
from difscreen.options import Options, SheetInMemory
from difscreen.output.decision_rows import (
    WITH_ITS_SET,
    as_decision,
    cells_of,
    filled_in,
    has_decisions,
    is_like_review,
    read_decisions,
)
from difscreen.output.files import check_places
from difscreen.output.handwork import Seal, seal_of
from difscreen.screening.decisions import KEEP, WORDS, Decision, Decisions, item_key

REVIEW, SUPERSEDED, ALL_ITEMS = "Review", "Superseded", "All items"
# The sheets that a run writes anew. Any other is the committee's own.
_OUR_TITLES = (
    *("Flagged items", ALL_ITEMS, "Impact", "Settings", "Steps", "Parameters", "Raters"),
    *(REVIEW, SUPERSEDED),
)
_OUR_HEADINGS = {"group_by", "setting"}  # each of them has one, and a committee's Steps has none
_LIKE_REVIEW = re.compile(r"\breview\b", re.IGNORECASE)
_NOT_NAMED = -1  # the position of a workbook that --decisions does not name, and so the lowest


class DecisionFile(NamedTuple):
    """What a committee has written in one file."""

    path: str
    sha256: str = ""
    decisions: Sequence[Decision] = ()
    archived: Sequence[Decision] = ()  # the rows of the sheet Superseded
    is_review_workbook: bool = False  # a run can replace it, and carry its decisions forward
    own_sheets: Sequence[str] = ()  # the titles of those that the committee has added
    notices: Sequence[str] = ()


class Carried(NamedTuple):
    """What a new workbook takes over from the committee."""

    decisions: Decisions  # those that the run applied, and those of the workbook that it replaces
    earlier: DecisionFile


def read_files(
    options: Options, outputs: Sequence[str], workbooks: Sequence[str]
) -> list[DecisionFile]:
    """Read the files of --decisions.

    One may be among the `workbooks` that this run writes, since its decisions are carried forward.
    It need not exist yet. No other of the `outputs` may replace one.
    """
    files = []
    for position, path in enumerate(options.decisions):
        if is_among(path, workbooks) and not os.path.exists(path):
            continue
        sheets = _sheets(path, options)
        file = _decision_file(sheets, _sheet_of_decisions(sheets, path), position, options)
        if not isinstance(path, SheetInMemory):
            allowed = workbooks if file.is_review_workbook else ()
            check_places([each for each in outputs if each not in allowed], [path])
        files.append(file)
    return files


def read_replaced(path: str, options: Options) -> DecisionFile:
    """Read a workbook that is about to be replaced, as it is now.

    Of a foreign or unreadable one nothing is carried over, and `write_files` keeps a copy.
    """
    seal = seal_of(Path(path))
    if seal is Seal.FIGURES or not os.path.isfile(path):
        return DecisionFile(path)
    try:
        sheets = _sheets(path, options)
    except DataError:
        if seal:  # There would be no copy of an untouched one.
            raise
        return DecisionFile(path)
    titles = _review_titles(sheets)
    if not titles:
        is_ours = any(_is_ours(title, sheet) for title, sheet in sheets.items())
        return DecisionFile(path, own_sheets=_own_titles(sheets) if is_ours else ())
    named = [at for at, each in enumerate(options.decisions) if is_among(each, [path])]
    return _decision_file(sheets, titles[0], max(named, default=_NOT_NAMED), options)


def joined_decisions(files: Sequence[DecisionFile], wordings: Iterable[str]) -> Decisions:
    return Decisions(
        (each for file in files for each in file.decisions),
        wordings,
        (each for file in files for each in file.archived),
    )


def carried_into(
    path: str, files: Sequence[DecisionFile], wordings: Iterable[str], options: Options
) -> Carried:
    """Return what the workbook at `path` is to hold. `files` are those that the run has applied.

    The workbook is read again, since a committee may have saved it during the run.
    """
    earlier = read_replaced(path, options)
    # If it cannot be read any more, what was read at the start is still carried.
    others = [file for file in files if not (earlier.sha256 and is_among(file.path, [path]))]
    return Carried(joined_decisions([*others, earlier], wordings), earlier)


def is_among(path: str, paths: Iterable[str]) -> bool:
    return os.path.realpath(path) in map(os.path.realpath, paths)


def _sheets(path: str, options: Options) -> dict[str, SideFile]:
    return read_side_sheets(path, "--decisions", ("item", "decision"), options.encoding)


def _review_titles(sheets: Mapping[str, SideFile]) -> list[str]:
    """Return the tabs that are Review, or were before they were renamed, the likeliest first."""
    titles = [
        title
        for title, sheet in sheets.items()
        if title and title != SUPERSEDED and has_decisions(sheet)
        if _LIKE_REVIEW.search(title) or is_like_review(sheet)
    ]

    def doubt(title: str) -> tuple[bool, bool, bool, int]:
        # A copied tab has a longer name than its original, such as "Review (2)".
        has_other_columns = not is_like_review(sheets[title])
        return title != REVIEW, has_other_columns, not _LIKE_REVIEW.search(title), len(title)

    return sorted(titles, key=doubt)


def _sheet_of_decisions(sheets: Mapping[str, SideFile], path: str) -> str:
    """Return the title of the one sheet whose decisions count, or refuse to guess."""
    if titles := _review_titles(sheets):
        return titles[0]
    if REVIEW in sheets:  # It lacks a column, and reading it will say which.
        return REVIEW
    fitting = [title for title in sheets if title != SUPERSEDED and has_decisions(sheets[title])]
    if len(fitting) > 1:
        raise DataError(
            f"Several sheets of '{path}' have decisions ({listed(fitting)}); rename the one that "
            f"counts to {REVIEW}."
        )
    return fitting[0] if fitting else max(sheets, key=lambda title: len(sheets[title].rows[0]))


def _decision_file(
    sheets: Mapping[str, SideFile], title: str, position: int, options: Options
) -> DecisionFile:
    """Read the decisions on the sheet of this title, and see what the other sheets hold."""
    sheet = sheets[title]
    decisions = read_decisions(sheet, position, options, sheets.get(ALL_ITEMS))
    archived = []
    if SUPERSEDED in sheets and _is_ours(SUPERSEDED, sheets[SUPERSEDED]):
        rows = cells_of(sheets[SUPERSEDED], options)
        archived = [as_decision(*row, sheet.path, options) for row in rows]

    # Other sheets may repeat what Review says or said. Anything else was typed in the wrong place.
    known = {(item_key(each.item), each.word) for each in (*decisions, *archived)}
    for cells, _ in cells_of(sheet, options):
        word = KEEP if cells["status"] == WITH_ITS_SET else filled_in(cells)
        known.add((item_key(cells["item"]), word))
    notices = [
        f"In {sheet.path} only the sheet {title} counts, so what {other} says of "
        f"{listed(items, 6)} was not applied; copy it there."
        for other in sheets
        if other != title and (items := _decided_otherwise(sheets[other], known, options))
    ]
    own_sheets = [each for each in _own_titles(sheets) if not each == title == REVIEW]
    is_review_workbook = title in _review_titles(sheets)
    return DecisionFile(
        sheet.path, sheet.sha256, decisions, archived, is_review_workbook, own_sheets, notices
    )


def _decided_otherwise(sheet: SideFile, known: set[tuple[str, str]], options: Options) -> list[str]:
    """Return the items for which a sheet has a word that is not `known`."""
    rows = cells_of(sheet, options) if has_decisions(sheet) else ()
    said = dict.fromkeys((cells["item"], fold(cells["decision"])) for cells, _ in rows)
    return [item for item, word in said if word in WORDS and (item_key(item), word) not in known]


def _own_titles(sheets: Mapping[str, SideFile]) -> list[str]:
    return [title for title, sheet in sheets.items() if not _is_ours(title, sheet)]


def _is_ours(title: str, sheet: SideFile) -> bool:
    return title in _OUR_TITLES and not _OUR_HEADINGS.isdisjoint(sheet.rows[0])
