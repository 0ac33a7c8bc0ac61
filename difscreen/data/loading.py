"""From inputs to a table with a row per examinee, which `pipeline` then scores.

This runs the stages `formats` and `layouts`, opens the further files, and applies the recodes.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from difscreen.advice import Blank, Fix, prefixed
from difscreen.data.cell_values import MissingCodes
from difscreen.data.column_lists import crossed_names
from difscreen.data.detection.given import item_info
from difscreen.data.detection.given.item_info import InfoFile
from difscreen.data.detection.given.roles import requests_for, role_requests
from difscreen.data.file_stems import distinct_stems
from difscreen.data.formats.frame import as_frame, frame_table
from difscreen.data.formats.opening import STANDARD_INPUT, idle_options, read_table
from difscreen.data.formats.side_files import errors_about, read_side_file
from difscreen.data.formats.text import CODE_PAGE
from difscreen.data.layouts.arranging import arrange, one_row_each
from difscreen.data.layouts.id_scope import with_crossed_id
from difscreen.data.layouts.instructions import Instructions, id_names
from difscreen.data.levels import split_by
from difscreen.data.names import check_names, find_name, fold
from difscreen.data.scoring import key_file
from difscreen.data.scoring.key_file import Key
from difscreen.data.scoring.recoding import recoded
from difscreen.data.scoring.side_files import SideFiles
from difscreen.data.source import Input, Journal, Source
from difscreen.data.table import Request, SideFile, Sought, Table
from difscreen.errors import (
    DataError,
    DifscreenError,
    UnreadableFileError,
    UsageError,
    listed,
    quoted,
)
from difscreen.options import FormatOptions, Options
from difscreen.progress import Progress, silent

_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")


class Loaded(NamedTuple):
    """A table with a row per examinee, and all else that was read."""

    table: Table
    files: SideFiles
    journal: Journal
    as_read: Table  # before any recode, and without those whom a roster does not list
    roster: Table | None = None


@dataclass
class LayoutNotes:
    """What `inspect` needs to know of the layout, and a screening would refuse or forget."""

    as_read: Table | None = None  # the last input, before it was rearranged
    problem: DataError | None = None


def as_inputs(data: Any, pool: bool) -> dict[str, Any]:
    """Turn what the user gave into paths and data frames, each by the name of its sitting.

    `data` is a path, a data frame or a matrix, or else a list or a mapping of them. A sitting is
    named by its key in the mapping, or by its file, or by its number in the list.
    """
    if isinstance(data, Mapping):
        given = list(data.values())
    elif isinstance(data, list | tuple):
        given = list(data)
    else:
        given = [data]
    if len(given) > 1 and not pool:
        raise UsageError(
            "Several inputs are screened together only as sittings", "add ", Fix(pool=True)
        )
    if pool and len(given) < 2:
        raise UsageError("--pool needs two files or more, one for each sitting.")
    if not given:
        raise UsageError("Give some data.")

    inputs = [_as_path_or_frame(part) for part in given]
    if isinstance(data, Mapping):
        return dict(zip(map(str, data), inputs, strict=True))
    names = [part if isinstance(part, str) else str(count) for count, part in enumerate(inputs, 1)]
    return dict(zip(distinct_stems(names), inputs, strict=True))


def load(
    inputs: Mapping[str, Any], options: Options, progress: Progress = silent, hashed: bool = False
) -> tuple[Source, dict[str, Loaded]]:
    """Read and arrange the result of `as_inputs`. `hashed` asks for each file's SHA-256.

    Return what concerns the whole input, and each level of --by. Without that, one has no name.
    """
    table, files, journal, as_read, _ = read_and_arrange(inputs, options, progress, hashed)
    table = recoded(table, files, options, journal)
    levels = {"": Loaded(table, files, journal, as_read)}
    if options.by:
        levels = {
            label: Loaded(rows, files, Journal(journal.inputs, changes=[*journal.changes]), rows)
            for label, rows in split_by(table.listed(), options.by, journal).items()
        }
    return journal.as_source(), levels


def read_and_arrange(
    inputs: Mapping[str, Any],
    options: Options,
    progress: Progress = silent,
    hashed: bool = False,
    layout_notes: LayoutNotes | None = None,
) -> Loaded:
    """Run the first two stages, and open the further files.

    With `layout_notes` to fill in, a table that cannot be given a row for each examinee is not
    refused, but returned as it was read.
    """
    journal = Journal()
    paths = [data for data in inputs.values() if isinstance(data, str)]
    key = _key_of_option(options, paths, journal)
    info_file = info = weights = None
    if options.item_info:
        headings = item_info.INFO_HEADINGS
        info_file = read_side_file(options.item_info, "--item-info", headings, options.encoding)
        info = item_info.read_info_file(info_file)
    told = Instructions(options, role_requests(options), journal, MissingCodes(options.na))
    requests = _requests(options, key, info)

    tables = {}
    for sitting, data in inputs.items():
        name = data if isinstance(data, str) else "data frame"
        name = "standard input" if name == STANDARD_INPUT else name
        try:
            table, sha256 = _read(data, options, requests, progress, hashed)
            if key is None and not options.pool:
                key = _key_in_workbook(data, table, options)
            told = told._replace(
                item_lists=_item_lists(options, info, table), key_lengths=key.lengths if key else ()
            )
            if layout_notes:
                layout_notes.as_read = table
            try:
                tables[sitting] = table = one_row_each(table, told)
            except DataError as error:
                if layout_notes is None or options.pool:
                    raise
                layout_notes.problem = error
                journal.inputs.append(Input(name, sha256, table.read_as))
                return Loaded(table, SideFiles(), journal, table)
        except DataError as error:
            # Among several inputs, an error must say which one it is about.
            if options.pool and not isinstance(error, UnreadableFileError):
                error.args = (prefixed(f"{name}: ", error),)
            raise
        journal.inputs.append(Input(name, sha256, table.read_as))

    progress("Checking the responses", None)
    roster = _roster(options, journal)
    table = arrange(tables, told._replace(roster=roster))
    table = replace(table, form=options.form or table.form)
    if info_file:
        journal.side_files["item_info"] = info_file.sha256
    if options.item_weights:
        weights = read_side_file(options.item_weights, "--item-weights", ["item"], options.encoding)
        journal.side_files["item_weights"] = weights.sha256
    return Loaded(table, SideFiles(key, info, weights), journal, table.listed(), roster)


def _as_path_or_frame(data: Any) -> Any:
    data = os.fspath(data) if isinstance(data, os.PathLike) else as_frame(data)
    is_frame = hasattr(data, "iloc") and hasattr(data, "columns")
    if not (isinstance(data, str) or is_frame):
        raise UsageError(f"Give a path, a data frame or a matrix, not {type(data).__name__}.")
    return data


def _item_lists(options: Options, info: InfoFile | None, table: Table) -> list[str]:
    """The lists of items that the user has written. --scale takes LIST or NAME=LIST."""
    in_scales = [scale.partition("=")[2] or scale for scale in options.scale]
    lists = [*options.items, *options.exclude, *options.anchor, *in_scales]
    # The items of a long file have no columns yet, and so say nothing about this table.
    if info and any(table.has(row.name) for row in info.rows if row.use is not False):
        lists += [row.name for row in info.rows if row.use is not False]
    return lists


def _requests(options: Options, key: Key | None, info: InfoFile | None) -> list[Request]:
    """The columns that the user has named, by which the header of the responses is found."""
    # With a roster, any role may be in that file instead.
    requests = [
        role._replace(optional=role.optional or bool(options.roster))
        for role in role_requests(options)
    ]
    for name in options.long:
        requests += requests_for(name, "--long")
    if options.responses:
        requests.append(Request(options.responses, "--responses"))
    if options.id:
        requests += requests_for(id_names(options)[0], "--id")
    hints = ["attempt"] if options.attempt else []
    hints += [entry.item for entry in (key.entries if key else ()) if entry.item]
    hints += [recode.partition(":")[0] for recode in options.recode]
    hints += [name for row in (info.rows if info else ()) if row.recode for name in row.spellings]
    return requests + [Request(name, "", optional=True) for name in hints]


def _read(
    data: Any, options: Options, requests: list[Request], progress: Progress, hashed: bool
) -> tuple[Table, str | None]:
    """The table of a path or a data frame, and the file's SHA-256 if that is asked for."""
    required = [request.name for request in requests if not request.optional]
    optional = [request.name for request in requests if request.optional]
    sought = Sought(required, optional, label=next(iter(options.group), "group"))
    if isinstance(data, str):
        table, sha256 = read_table(data, options, sought, progress, hashed)
    else:
        notices = idle_options(options, (), "data frames")
        table, sha256 = replace(frame_table(data, sought), notices=notices), None
    for request in requests:
        if not (request.optional or table.has(request.name)):
            check_names(table.names)  # A duplicate may be the name that is lacking.
            find_name(request.name, table.names, request.option)
    if not table.rows:
        raise DataError("The data have column names but no examinees.")
    return table, sha256


def _key_of_option(options: Options, input_paths: list[str], journal: Journal) -> Key | None:
    """The key that --key gives, if it is given."""
    if not options.key:
        return None
    file = _open_key(options.key, options, input_paths, journal)
    if options.key_sheet and not file.has_sheets:
        journal.notices.append("--key-sheet does not apply to this key, and had no effect.")
    return key_file.read_key(file, options.form)


def _open_key(text: str, options: Options, input_paths: list[str], journal: Journal) -> SideFile:
    """Read --key as a file, FILE:SHEET, the answers themselves, or a sheet of the only input.

    The first of these that fits is taken. If none does, the error is that of a missing file.
    """
    path, sheet = text, options.key_sheet
    if text != STANDARD_INPUT and not os.path.exists(text):
        workbook, colon, named_sheet = text.rpartition(":")
        has_suffix = bool(os.path.splitext(text)[1])
        if colon and os.path.isfile(workbook):
            path, sheet = workbook, named_sheet
        elif key_file.is_answer_string(text):
            return SideFile("--key", [[text]], ["the command line"], "")
        elif (
            len(input_paths) == 1
            and input_paths[0].lower().endswith(_WORKBOOK_SUFFIXES)
            and not has_suffix
        ):
            path, sheet = input_paths[0], text
    file = read_side_file(path, "--key", key_file.HEADINGS, options.encoding, sheet)
    journal.side_files["key"] = file.sha256
    return file


def _key_in_workbook(path: Any, table: Table, options: Options) -> Key | None:
    """The key on a sheet of the input that is called a key, if there is exactly one.

    Nobody asked for it, so a sheet that cannot be read as a key is no error. It is used only if
    the responses turn out to be unscored.
    """
    sheets = [name for name in table.other_sheets if fold(name) in key_file.SHEET_NAMES]
    if len(sheets) != 1 or not os.path.isfile(path):
        return None
    try:
        file = read_side_file(path, "--key", key_file.HEADINGS, None, sheets[0])
        key = key_file.read_key(file, options.form)
    except DifscreenError:
        return None
    return replace(key, origin=f"sheet {sheets[0]}", asked_for=False)


def _roster(options: Options, journal: Journal) -> Table | None:
    """Read the file of --roster, if there is one. It must have the column of IDs."""
    if not options.roster:
        return None
    name_in_responses, name = id_names(options)
    sought = Sought(
        optional=[name, *crossed_names(name), *(each.name for each in role_requests(options))]
    )
    with errors_about("--roster"):
        table, sha256 = read_table(options.roster, FormatOptions(), sought, hashed=True)
        # --encoding describes the exam; it is also the best guess for a roster that is not Unicode.
        if table.read_as.encoding == CODE_PAGE and options.encoding:
            table, _ = read_table(options.roster, FormatOptions(encoding=options.encoding), sought)
    journal.side_files["roster"] = str(sha256)
    journal.warnings.extend(prefixed("--roster: ", warning) for warning in table.warnings)
    if all(map(table.has, crossed_names(name))):
        table = with_crossed_id(table, name)
    if not table.has(name):
        cause = (
            f"The roster has no column {quoted(name)} (it has {listed(filter(None, table.names))})"
        )
        fix = Fix(id=Blank(f"{name_in_responses}=ROSTER_COL"))
        raise DataError(cause, "name its IDs with ", fix)
    return table
