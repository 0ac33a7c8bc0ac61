"""From inputs to a table with a row per examinee, which `pipeline` then scores.

This runs the stages `formats` and `layouts`, and opens the key, the roster and the files on items.
"""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from difscreen.advice import Blank, Fix, advise, flag, prefixed
from difscreen.data.cell_values import MissingCodes
from difscreen.data.column_lists import crossed_names
from difscreen.data.detection.given import item_info, key_file
from difscreen.data.detection.given.item_info import InfoFile
from difscreen.data.detection.given.key_file import Key
from difscreen.data.detection.given.roles import role_requests
from difscreen.data.detection.given.statements import SideFiles
from difscreen.data.file_stems import distinct_stems
from difscreen.data.formats.frame import frame_table
from difscreen.data.formats.opening import (
    STANDARD_INPUT,
    about_side_file,
    idle_options,
    read_side_file,
    read_table,
)
from difscreen.data.in_memory import as_frame
from difscreen.data.layouts.arranging import (
    Arranged,
    Roster,
    arrange,
    id_names,
    one_row_each,
    requests_for,
)
from difscreen.data.layouts.id_scope import with_crossed_id
from difscreen.data.levels import split_by
from difscreen.data.names import fold
from difscreen.data.source import Input, Journal, Source
from difscreen.data.table import Request, SideFile, Table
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
# A rule of --recode such as 1..=1 or ..0=0, which can make a few scores of any number of values.
_OPEN_RANGE = re.compile(r"\.\.\s*=|[:,]\s*\.\.")


class Loaded(NamedTuple):
    """A table with a row per examinee, and all else that was read."""

    arranged: Arranged
    files: SideFiles
    journal: Journal
    roster: Roster | None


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
            advise("Several inputs are screened together only as sittings", "add ", Fix(pool=True))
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
    if options.by and options.long and not options.roster:  # a person may be in several levels
        options = replace(options, long=(f"{options.long[0]}+{options.by}", *options.long[1:]))
    arranged, files, journal, _ = whole = read_and_arrange(inputs, options, progress, hashed)
    levels = {"": whole}
    if options.by:
        levels = {
            label: Loaded(rows, files, Journal(journal.inputs, changes=[*journal.changes]), None)
            for label, rows in split_by(arranged, files, options, journal).items()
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
    info_file = info = None
    if options.item_info:
        headings = item_info.INFO_HEADINGS
        info_file = read_side_file(options.item_info, "--item-info", headings, options.encoding)
        info = item_info.read_info_file(info_file)
    roles = role_requests(options)
    requests = _requests(options, roles, key, info)

    tables = {}
    for sitting, data in inputs.items():
        name = _input_name(data)
        try:
            table, sha256 = _read(data, options, requests, progress, hashed)
            if key is None and not options.pool:
                key = _key_in_workbook(data, table, options)
            key_lengths = key.lengths if key else ()
            item_lists = _item_lists(options, info, table)
            if layout_notes:
                layout_notes.as_read = table
            try:
                table = one_row_each(
                    table, options, roles, item_lists, key_lengths, journal.changes
                )
            except DataError as error:
                if layout_notes is None or options.pool:
                    raise
                layout_notes.problem = error
                journal.inputs.append(Input(name, sha256, table.read_as))
                return Loaded(Arranged(table, [], None, []), SideFiles(), journal, None)
        except DataError as error:
            # Among several inputs, an error must say which one it is about.
            if options.pool and not isinstance(error, UnreadableFileError):
                error.args = (prefixed(f"{name}: ", error),)
            raise
        tables[sitting] = table
        journal.inputs.append(Input(name, sha256, table.read_as))

    progress("Checking the responses", None)
    roster = _roster(options, roles, journal)
    arranged = arrange(tables, options, roles, roster, MissingCodes(options.na), journal)
    del tables, table  # Arranging may have copied them, and scoring needs the memory.

    if info_file:
        journal.side_files["item_info"] = info_file.sha256
    weights = None
    if options.item_weights:
        weights = _side_file(options.item_weights, "item_weights", ("item",), options, journal)
    return Loaded(arranged, SideFiles(key, info, weights), journal, roster)


def _as_path_or_frame(data: Any) -> Any:
    data = os.fspath(data) if isinstance(data, os.PathLike) else as_frame(data)
    is_frame = hasattr(data, "iloc") and hasattr(data, "columns")
    if not (isinstance(data, str) or is_frame):
        raise UsageError(f"Give a path, a data frame or a matrix, not {type(data).__name__}.")
    return data


def _input_name(data: Any) -> str:
    """What messages and the record call a path or a data frame."""
    if not isinstance(data, str):
        return "data frame"
    return "standard input" if data == STANDARD_INPUT else data


def _item_lists(options: Options, info: InfoFile | None, table: Table) -> list[str]:
    """The lists of items that the user has written. --scale takes LIST or NAME=LIST."""
    in_scales = [scale.partition("=")[2] or scale for scale in options.scale]
    lists = [*options.items, *options.exclude, *options.anchor, *in_scales]
    # The items of a long file have no columns yet, and so say nothing about this table.
    if info and any(table.has(row.name) for row in info.rows if row.use is not False):
        lists += [row.name for row in info.rows if row.use is not False]
    return lists


def _requests(
    options: Options, roles: list[Request], key: Key | None, info: InfoFile | None
) -> list[Request]:
    """The columns that a reader must keep in full, however many different values they have."""
    # With a roster, any role may be in that file instead.
    requests = _optional(roles) if options.roster else list(roles)
    if options.long:
        person, *item_and_score = options.long
        # A+B is either the name of one column or two columns that together tell the person.
        parts = crossed_names(person)
        requests.append(Request(person, "--long", varied=True, optional=bool(parts)))
        for position, name in enumerate(parts):
            requests.append(Request(name, "--long", varied=position == 0, optional=True))
        item, marks = item_and_score
        requests += [Request(item, "--long"), *requests_for(marks, "--long", varied=False)]
    if options.attempt:
        requests.append(Request("attempt", "--attempt", optional=True))
    if options.responses:
        requests.append(Request(options.responses, "--responses", varied=True))
    if options.id:
        requests += requests_for(id_names(options).in_responses, "--id", varied=True)
    keyed = {entry.item for entry in key.entries if entry.item} if key else set()
    recoded = {recode.partition(":")[0] for recode in options.recode}
    for row in info.rows if info else ():
        if row.recode:
            recoded.update(row.spellings)
    for recode in filter(_OPEN_RANGE.search, options.recode):
        column_list = recode.partition("=")[0].rpartition(":")[0]
        requests.append(Request(column_list, "", optional=True, is_list=True))
    return requests + [Request(name, "", optional=True) for name in sorted(keyed | recoded)]


def _optional(requests: list[Request]) -> list[Request]:
    return [replace(request, optional=True) for request in requests]


def _read(
    data: Any, options: FormatOptions, requests: list[Request], progress: Progress, hashed: bool
) -> tuple[Table, str | None]:
    """The table of a path or a data frame, and the file's SHA-256 if that is asked for."""
    if isinstance(data, str):
        table, sha256 = read_table(data, options, requests, progress, hashed)
    else:
        notices = idle_options(options, (), "data frames")
        table, sha256 = replace(frame_table(data, requests), notices=notices), None
    if not table.rows:
        raise DataError("The data have column names but no examinees.")
    return table, sha256


def _side_file(
    path: str,
    option: str,
    headings: tuple[str, ...],
    options: FormatOptions,
    journal: Journal,
    sheet: str | None = None,
) -> SideFile:
    """Read the small file of an option, such as `item_info`, and record its SHA-256."""
    file = read_side_file(path, flag(option), headings, options.encoding, sheet)
    journal.side_files[option] = file.sha256
    return file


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
        elif len(input_paths) == 1 and _is_workbook(input_paths[0]) and not has_suffix:
            path, sheet = input_paths[0], text
    return _side_file(path, "key", key_file.HEADINGS, options, journal, sheet)


def _is_workbook(path: str) -> bool:
    return path.lower().endswith(_WORKBOOK_SUFFIXES)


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


def _roster(options: Options, roles: list[Request], journal: Journal) -> Roster | None:
    """Read the file of --roster, if there is one, and find its column of IDs."""
    if not options.roster:
        return None
    ids = id_names(options)
    requests = _optional([*requests_for(ids.in_roster, "--id", varied=True), *roles])
    try:
        table, sha256 = read_table(options.roster, FormatOptions(), requests, hashed=True)
        # The reader falls back on cp1252 if a file is not Unicode. --encoding describes the exam,
        # but is then a better guess for the roster too.
        if table.read_as.encoding == "cp1252" and options.encoding:
            as_the_exam = FormatOptions(encoding=options.encoding)
            table, _ = read_table(options.roster, as_the_exam, requests)
    except DataError as error:
        raise about_side_file(error, "--roster") from error
    journal.side_files["roster"] = str(sha256)
    journal.warnings.extend(prefixed("--roster: ", warning) for warning in table.warnings)
    if all(map(table.has, crossed_names(ids.in_roster))):
        table = with_crossed_id(table, ids.in_roster)
    if not table.has(ids.in_roster):
        known_names = listed(filter(None, table.names))
        raise DataError(
            advise(
                f"The roster has no column {quoted(ids.in_roster)} (it has {known_names})",
                "name its IDs with ",
                Fix(id=Blank(f"{ids.in_responses}=ROSTER_COL")),
            )
        )
    return Roster(table, table.find(ids.in_roster, "--id"))
