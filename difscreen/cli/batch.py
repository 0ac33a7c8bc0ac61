"""Screening each input in turn, so that one bad file does not stop the others."""

import logging
import os
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from functools import partial
from typing import Any

from difscreen import api
from difscreen.cli.console import progress_display, show, tell
from difscreen.cli.naming import output_stems
from difscreen.errors import DataError, DifscreenError, UsageError, listed
from difscreen.options import Options
from difscreen.output.csv_file import rows_csv
from difscreen.output.destinations import Destinations
from difscreen.output.files import (
    STANDARD_OUTPUT,
    ClosedPipe,
    check_outputs,
    make_folder,
    write_files,
)
from difscreen.output.terminal.screening import add_batch, add_result
from difscreen.screening.classes import at_least
from difscreen.screening.result import Result
from difscreen.screening.rules import make_plan

FAIL_ON_MET = 3
_SUMMARY_COLUMNS = (
    *("file", "status", "examinees", "items", "flagged", "class_b", "class_c"),
    *("warnings", "output", "error"),
)

Outcome = Result | DifscreenError


@dataclass(frozen=True)
class Batch:
    files: Sequence[str]
    options: Options
    requested: Destinations
    output_dir: str | None
    config: str | None
    flagged_only: bool
    quiet: bool
    fail_on: str | None

    def run(self) -> int:
        make_plan(self.options)
        # Its remarks on font caches and home folders would make cron send mail.
        logging.getLogger("matplotlib").setLevel(logging.ERROR)
        destinations = self._destinations()
        side_files = filter(None, (self.config, self.options.key, self.options.item_weights))
        inputs = (*self.files, *side_files)
        summary = self.output_dir and os.path.join(self.output_dir, "summary.csv")
        if self.output_dir and summary:
            make_folder(self.output_dir)
            check_outputs([summary], inputs)

        rows, codes = [], set()
        for file, own in zip(self.files, destinations, strict=True):
            outcome = self._screen(file, own, inputs)
            rows.append(_summary_row(file, outcome, own))
            if isinstance(outcome, DifscreenError):
                codes.add(outcome.exit_code if len(self.files) == 1 else 1)
            elif self.fail_on and outcome.meets(self.fail_on):
                codes.add(FAIL_ON_MET)
        if summary:
            write_files({summary: [rows_csv(_SUMMARY_COLUMNS, rows)]})
        if (summary or len(rows) > 1) and not self.quiet:
            texts = [
                [f"{one:,}" if isinstance(one, int) else one or "" for one in row] for row in rows
            ]
            show(lambda page: page.line())
            show(partial(add_batch, rows=texts, summary=summary))
        return min(codes, default=0)

    def _destinations(self) -> list[Destinations]:
        stems = output_stems(self.files)
        output, *others = astuple(self.requested)
        if len(self.files) == 1 and not self.output_dir:
            return [Destinations(f"{stems[0]}_flagged.csv" if output is None else output, *others)]
        if self.requested.paths and not self.output_dir:
            raise UsageError("Several input files cannot share one output; add --output-dir DIR.")
        for name in self.requested.paths:
            if name == STANDARD_OUTPUT or os.path.dirname(name) or not name:
                raise UsageError(
                    f"With --output-dir, each output is named <stem>_NAME in that folder, so give "
                    f"a plain file name in place of '{name}'."
                )
        names = (output or "flagged.csv", *others)
        destinations = [
            Destinations(
                *(name and os.path.join(self.output_dir or "", f"{stem}_{name}") for name in names)
            )
            for stem in stems
        ]
        paths = [path.casefold() for one in destinations for path in one.paths]
        if len(set(paths)) < len(paths):
            raise UsageError(
                "Two outputs would get the same name; give each option its own file name."
            )
        return destinations

    def _screen(self, file: str, destinations: Destinations, inputs: tuple[str, ...]) -> Outcome:
        name = "standard input" if file == "-" else file
        try:
            with progress_display(self.quiet) as progress:
                result = api.run(file, self.options, destinations, progress, inputs)
        except ClosedPipe:
            raise
        except DifscreenError as error:
            about_run = not isinstance(error, DataError) and len(self.files) == 1
            named = about_run or f"'{file}'" in str(error)
            tell("Error", str(error) if named else f"{name}: {error}")
            return error

        warnings = list(result.warnings)
        if self.quiet:
            # The summary would have said these.
            warnings += result.notices
            if doubtful := [one.column for one in result.source.left_out if one.doubtful]:
                warnings.append(
                    f"Left out {listed(doubtful, 8)}; --items says which columns are items."
                )
        else:
            if file != self.files[0]:
                show(lambda page: page.line())
            fill = partial(
                add_result, result=result, written=destinations, flagged_only=self.flagged_only
            )
            show(fill, on_error_stream=STANDARD_OUTPUT in destinations.paths)
        for warning in warnings:
            tell("Warning", f"{name}: {warning}" if self.quiet or len(self.files) > 1 else warning)
        return result


def _summary_row(file: str, outcome: Outcome, destinations: Destinations) -> list[Any]:
    if isinstance(outcome, DifscreenError):
        return [file, "error", *[None] * 7, str(outcome)]
    classes, items = outcome.columns["ets_class"], len(outcome.items)
    b_or_c, c = (int(at_least(classes, one).reshape(-1, items).any(0).sum()) for one in "BC")
    figures = [outcome.source.rows, items, len(outcome.flagged_items), b_or_c - c, c]
    return [
        file,
        "ok",
        *figures,
        len(outcome.warnings) + len(outcome.notices),
        destinations.output,
        None,
    ]
