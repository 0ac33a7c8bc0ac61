"""The files that one screening writes, and which writer makes each of them."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass

from difscreen.errors import import_extra
from difscreen.options import OutputOptions
from difscreen.output.class_counts import class_counts, class_counts_file
from difscreen.output.csv_file import result_csv, rows_csv
from difscreen.output.decision_files import ALL_ITEMS, Carried
from difscreen.output.files import (
    TABLES,
    check_format,
    check_places,
    is_workbook,
    output_path,
    write_files,
)
from difscreen.output.label_census import Census
from difscreen.output.record import record_json
from difscreen.output.redaction import redacted
from difscreen.output.result import Result
from difscreen.output.scores_table import scores_csv, scores_workbook
from difscreen.progress import Progress

# The options that can write a workbook, with the sheet on which it then opens.
_SHEETS = {"output": "Flagged items", "all_items": ALL_ITEMS, "impact": "Impact"}
_ENDINGS = {"json": (".json",), "report": (".html", ".htm")}  # all other outputs are tables


@dataclass(frozen=True, kw_only=True)
class Destinations(OutputOptions):
    """The paths that the output options gave. `check` them before the work, and `write` after."""

    @property
    def named(self) -> dict[str, str]:
        """The path of each output that was asked for, by the name of its option."""
        return {name: output_path(path) for name, path in asdict(self).items() if path is not None}

    @property
    def paths(self) -> list[str]:
        return list(self.named.values())

    @property
    def workbooks(self) -> list[str]:
        """The paths of the workbooks that hold the whole result, with the sheet Review."""
        return [path for name, path in self.named.items() if name in _SHEETS and is_workbook(path)]

    @property
    def are_passed_around(self) -> bool:
        """Whether some output gives the input's SHA-256, and hides rare labels. Both take time."""
        return bool(self.json or self.report or self.workbooks)

    def check_formats(self) -> None:
        """Raise an error if a path names a format that its option does not write."""
        for name, path in self.named.items():
            check_format(path, _ENDINGS.get(name, TABLES))

    def check(self, inputs: Iterable[str]) -> None:
        """Raise an error if an output cannot be written, or would replace one of `inputs`."""
        check_places(self.paths, inputs)
        self.check_formats()
        if self.report:
            for module in ("jinja2", "matplotlib"):
                import_extra(module, "report", "--report")

    def write(
        self, result: Result, census: Census, progress: Progress, carried: Mapping[str, Carried]
    ) -> list[str]:
        """Write all the files, or none if one fails. Return the notices of `write_files`.

        `carried` has an entry for each of the `workbooks`.
        """
        contents = {}
        for name, path in self.named.items():
            progress("Writing", None)
            shown = result
            if name in ("json", "report") or path in self.workbooks:
                shown = Result.of(redacted(result, census, self.paths, name == "json"), {})
            contents[path] = _content(name, path, shown, progress, carried)
        return write_files(contents)


def _content(
    name: str, path: str, result: Result, progress: Progress, carried: Mapping[str, Carried]
) -> Iterable[bytes]:
    """The bytes for the option of this name. Writers that need an extra are imported on use."""
    if name == "scores":
        return (
            scores_workbook(result.rescoring) if is_workbook(path) else scores_csv(result.rescoring)
        )
    if name == "class_counts":
        return class_counts_file(class_counts(result), path)
    if is_workbook(path):
        from difscreen.output.result_workbook import result_workbook

        return result_workbook(result, _SHEETS[name], carried[path])
    if name == "report":
        from difscreen.output.report.page import report_html

        return [report_html(result, progress)]
    if name == "json":
        return [record_json(result)]
    if name == "impact":
        return [rows_csv(result.impact_columns, result.impact_rows)]
    return [result_csv(result, flagged_only=name == "output")]
