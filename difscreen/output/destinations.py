"""The files of one screening."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass

from difscreen.errors import UsageError, import_extra
from difscreen.options import OutputOptions
from difscreen.output.csv_file import result_csv, rows_csv
from difscreen.output.files import check_outputs, is_workbook, output_path, write_files
from difscreen.output.record import record_json
from difscreen.progress import Progress
from difscreen.screening.result import Analysis

_SHEETS = {"output": "Flagged items", "all_items": "All items", "impact": "Impact"}


@dataclass(frozen=True, kw_only=True)
class Destinations(OutputOptions):
    @property
    def named(self) -> dict[str, str]:
        """The path of each output that was asked for."""
        return {name: output_path(path) for name, path in asdict(self).items() if path is not None}

    @property
    def paths(self) -> list[str]:
        return list(self.named.values())

    @property
    def cite_the_input(self) -> bool:
        return bool(self.json or self.report) or any(map(is_workbook, self.paths))

    def check(self, inputs: Iterable[str]) -> None:
        check_outputs(self.paths, inputs)
        for name, path in self.named.items():
            if is_workbook(path) and name not in _SHEETS:
                raise UsageError(
                    f"--{name} writes no workbook; give '{path}' to -o or --all-items."
                )
        if self.report:
            for module in ("jinja2", "matplotlib"):
                import_extra(module, "report", "--report")

    def write(self, result: Analysis, progress: Progress) -> None:
        write_files(
            {path: _content(name, path, result, progress) for name, path in self.named.items()}
        )


def _content(name: str, path: str, result: Analysis, progress: Progress) -> Iterable[bytes]:
    if is_workbook(path):
        from difscreen.output.workbook import result_workbook

        return result_workbook(result, _SHEETS[name])
    if name == "report":
        from difscreen.output.report.page import report_html

        return [report_html(result, progress)]
    if name == "json":
        return [record_json(result)]
    if name == "impact":
        return [rows_csv(result.impact_columns, result.impact_rows)]
    return [result_csv(result, flagged_only=name == "output")]
