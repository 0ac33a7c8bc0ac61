"""Screening each input in turn, so that one bad file does not stop the others."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from difscreen.advice import ANY_SHEET, FILE, Blank, Fix, ItemSheet, prefixed
from difscreen.cli.console import as_error, progress_display, save, show, tell
from difscreen.data.detection.reasons import DOUBTFUL
from difscreen.data.file_stems import distinct_stems
from difscreen.data.opened import watched
from difscreen.errors import DataError, DifscreenError, UsageError, listed
from difscreen.options import Options
from difscreen.output.class_counts import class_counts, class_counts_file
from difscreen.output.csv_file import rows_csv
from difscreen.output.destinations import Destinations
from difscreen.output.files import (
    STANDARD_OUTPUT,
    ClosedPipe,
    check_places,
    make_folder,
)
from difscreen.output.result import Result
from difscreen.output.terminal.screening import add_batch, add_result
from difscreen.output.wording import committee
from difscreen.output.wording.outcome import in_each_part
from difscreen.output.wording.sets import firm_findings
from difscreen.running import as_first_given, run
from difscreen.screening.ets_classes import at_least
from difscreen.screening.plan import make_plan
from difscreen.shell import unused_path

# Exit codes. In a batch any error gives the first, since the other files were still screened.
_SOME_FILE_FAILED = 1
FAIL_ON_MET = 3

Outcome = Result | DifscreenError


class _SummaryRow(NamedTuple):
    """One screening in summary.csv, whose columns are these fields."""

    file: str
    status: str  # "ok" or "error"
    examinees: int | None = None
    items: int | None = None
    flagged: int | None = None
    class_b: int | None = None  # the items whose worst class in any comparison is B
    class_c: int | None = None
    warnings: int | None = None
    output: str | None = None
    error: str | None = None
    undecided: int | None = None


@dataclass(frozen=True)
class Batch:
    """One `difscreen screen` command: a screening of each file, or one of them all under --pool."""

    files: Sequence[str]
    options: Options
    requested: Destinations  # as typed; under --output-dir they are only the ends of the names
    output_dir: str | None
    config: str | None  # the path of --config, which no output may replace
    show: str | None  # the rows of the printed table
    quiet: bool
    fail_on: str | None

    def run(self) -> int:
        """Screen, write and print everything, and return the exit code."""
        # Wrong tests or rules are refused once, before any file is read.
        make_plan(self.options)
        # Matplotlib's remarks on font caches and home folders would make cron send mail.
        logging.getLogger("matplotlib").setLevel(logging.ERROR)
        if not self._has_plain_outputs:
            self.requested.check_formats()
        all_destinations = self._destinations()
        summary_path = None
        if self.output_dir:
            summary_path = os.path.join(self.output_dir, "summary.csv")
            make_folder(self.output_dir)
        counts_path = None if self._has_plain_outputs else self.requested.named.get("class_counts")
        shared_paths = list(filter(None, (summary_path, counts_path)))
        check_places(shared_paths, [*self._inputs, *self.options.decisions])
        if counts_path:
            for destinations in all_destinations:
                check_places([counts_path, *destinations.paths])

        rows, counts, exit_codes = [], [], []
        with watched() as opened_files:
            for files, destinations in zip(self._screenings, all_destinations, strict=True):
                outcome = self._screen(files, destinations)
                rows.append(_summary_row(", ".join(files), outcome, destinations))
                exit_codes.append(self._exit_code(outcome))
                if counts_path and isinstance(outcome, Result):
                    counts += class_counts(outcome)
        # Only reading shows every input: `--key key.xlsx:Sheet` is not the name of its file.
        check_places(shared_paths, opened_files)
        if summary_path:
            save({summary_path: [rows_csv(_SummaryRow._fields, rows)]})
        if counts_path and counts:
            save({counts_path: class_counts_file(counts, counts_path)})
        if (summary_path or len(rows) > 1) and not self.quiet:
            _show_summary(rows, shared_paths if counts else list(filter(None, [summary_path])))
        # An error has a lower code than --fail-on, and outranks it.
        return min((code for code in exit_codes if code), default=0)

    @property
    def _screenings(self) -> list[Sequence[str]]:
        """The files of each screening."""
        return [self.files] if self.options.pool else [[file] for file in self.files]

    @property
    def _is_single(self) -> bool:
        return len(self._screenings) == 1

    @property
    def _has_plain_outputs(self) -> bool:
        """Whether the paths stand as they were typed, and are not made from each input's stem."""
        return self._is_single and not self.output_dir

    @property
    def _inputs(self) -> tuple[str, ...]:
        """Every path that the command names as an input, which no output may replace."""
        config = [self.config] if self.config else []
        return (*self.files, *config, *self.options.side_files)

    def _destinations(self) -> list[Destinations]:
        """The paths that each screening writes. The flagged items are always written."""
        stems = ["pooled"] if self.options.pool else distinct_stems(self.files)
        if self._has_plain_outputs:
            given_or_default = {"output": f"{stems[0]}_flagged.csv"} | self.requested.named
            return [Destinations(**given_or_default)]
        of_each = replace(self.requested, class_counts=None)
        self._check_plain_names(of_each.paths)
        names, folder = {"output": "flagged.csv"} | of_each.named, self.output_dir or ""
        all_destinations, all_paths = [], []
        for stem in stems:
            paths = {
                option: os.path.join(folder, f"{stem}_{name}") for option, name in names.items()
            }
            destinations = Destinations(**paths)
            all_destinations.append(destinations)
            # Windows and macOS take names that differ only in case for the same file.
            all_paths += [path.casefold() for path in destinations.paths]
        if len(set(all_paths)) < len(all_paths):
            raise UsageError(
                "Two outputs would get the same name; give each option its own file name."
            )
        return all_destinations

    def _check_plain_names(self, names: Sequence[str]) -> None:
        """Refuse outputs that cannot be named <stem>_NAME in a folder."""
        if names and not self.output_dir:
            fix = Fix(output_dir=Blank("DIR"))
            raise UsageError("Several input files cannot share one output", "add ", fix)
        for name in names:
            if name == STANDARD_OUTPUT or os.path.dirname(name) or not name:
                raise UsageError(
                    f"With --output-dir, each output is named <stem>_NAME in that folder, so give "
                    f"a plain file name in place of '{name}'."
                )

    def _screen(self, files: Sequence[str], destinations: Destinations) -> Outcome:
        """Run one screening and print its result. An error is printed and returned, not raised."""
        try:
            with progress_display(self.quiet) as progress:
                options = as_first_given(self.options, list(files))
                result = run(list(files), options, destinations, progress, self._inputs)
        except ClosedPipe:
            raise
        except Exception as failure:
            error = as_error(failure)
            # A copy, since the error's traceback would keep this file's data from being freed.
            outcome = type(error)(str(error))
            self._tell_error(error, files)
            return outcome

        if not self.quiet:
            on_error_stream = STANDARD_OUTPUT in self.requested.paths
            if files[0] != self.files[0]:  # A blank line parts it from the screening before.
                show(lambda page: page.line(), on_error_stream)
            fill_page = partial(add_result, result=result, written=destinations, show=self.show)
            show(fill_page, on_error_stream, self._item_sheet(files))
        self._tell_warnings(result, files)
        return result

    def _tell_error(self, error: DifscreenError, files: Sequence[str]) -> None:
        """Put the file's name before the error, unless it is there or no one file is at fault."""
        about_the_run = self._is_single and (self.options.pool or not isinstance(error, DataError))
        names_the_file = f"'{files[0]}'" in str(error)
        if not (about_the_run or names_the_file):
            error.args = (prefixed(f"{_display_name(files)}: ", error),)
        tell("Error", error, self._item_sheet(files))

    def _tell_warnings(self, result: Result, files: Sequence[str]) -> None:
        warnings = []
        if self.quiet:
            # The printed result would have said these.
            warnings += [*result.notices, *committee.unmatched(result)]
            doubtful = [left.column for left in result.source.left_out if left.reason in DOUBTFUL]
            if doubtful:
                warnings.append(
                    f"Left out {listed(doubtful, 8)}; --items says which columns are items."
                )
            # No row of the flagged items may show a finding about a set.
            warnings += in_each_part(result, firm_findings)
        prefix = f"{_display_name(files)}: " if self.quiet or not self._is_single else ""
        for warning in (*warnings, *result.warnings):  # what undermines the result comes last
            tell("Warning", prefixed(prefix, warning), self._item_sheet(files))

    def _item_sheet(self, files: Sequence[str]) -> ItemSheet:
        """How to inspect these files: the first stands for all sittings, and is read as here."""
        source = FILE if files[0] == "-" else files[0]
        if source.startswith("-"):  # It would be taken for an option.
            source = os.path.join(os.curdir, source)
        reading = {name: each for name, each in self.options.for_inspect.items() if name != "pool"}
        return ItemSheet(source, unused_path(ANY_SHEET.path), reading)

    def _exit_code(self, outcome: Outcome) -> int:
        if isinstance(outcome, DifscreenError):
            return outcome.exit_code if self._is_single else _SOME_FILE_FAILED
        if self.fail_on and outcome.meets(self.fail_on):
            return FAIL_ON_MET
        # A level that was not screened has not passed the check.
        return _SOME_FILE_FAILED if self.fail_on and outcome.failed_levels else 0


def _display_name(files: Sequence[str]) -> str:
    return ", ".join("standard input" if file == "-" else file for file in files)


def _summary_row(file: str, outcome: Outcome, destinations: Destinations) -> _SummaryRow:
    if isinstance(outcome, DifscreenError):
        return _SummaryRow(file, "error", error=str(outcome))
    class_c = _count_items_reaching(outcome, "C")
    return _SummaryRow(
        file,
        "ok",
        examinees=outcome.source.rows,
        items=len(outcome.items),
        flagged=len(outcome.flagged_items),
        class_b=_count_items_reaching(outcome, "B") - class_c,
        class_c=class_c,
        warnings=len(outcome.warnings) + len(outcome.notices),
        output=destinations.output,
        undecided=len(outcome.undecided_items),
    )


def _count_items_reaching(result: Result, ets_class: str) -> int:
    """Count the items that have this class or a worse one in any comparison."""
    return len(result.items_where(at_least(result.columns["ets_class"], ets_class)))


def _show_summary(rows: Sequence[_SummaryRow], written: Sequence[str]) -> None:
    texts = [{name: _cell_text(value) for name, value in row._asdict().items()} for row in rows]
    on_error_stream = STANDARD_OUTPUT in written
    show(lambda page: page.line(), on_error_stream)
    show(partial(add_batch, rows=texts, written=written), on_error_stream)


def _cell_text(value: str | int | None) -> str:
    if isinstance(value, int):
        return f"{value:,}"
    return value or ""
