"""The files of one screening."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass

from difscreen.errors import import_extra
from difscreen.output.csv_file import result_csv
from difscreen.output.files import check_outputs, write_files
from difscreen.output.record import record_json
from difscreen.progress import Progress
from difscreen.screening.result import Result


@dataclass(frozen=True)
class Destinations:
    output: str | None = None
    all_items: str | None = None
    json: str | None = None
    report: str | None = None

    @property
    def paths(self) -> list[str]:
        return [path for path in astuple(self) if path is not None]

    def check(self, inputs: Iterable[str]) -> None:
        check_outputs(self.paths, inputs)
        if self.report:
            for module in ("jinja2", "matplotlib"):
                import_extra(module, "report", "--report")

    def write(self, result: Result, progress: Progress) -> None:
        contents = {}
        if self.output:
            contents[self.output] = [result_csv(result, flagged_only=True)]
        if self.all_items:
            contents[self.all_items] = [result_csv(result, flagged_only=False)]
        if self.json:
            contents[self.json] = [record_json(result)]
        if self.report:
            from difscreen.output.report.page import report_html

            contents[self.report] = [report_html(result, progress)]
        write_files(contents)
