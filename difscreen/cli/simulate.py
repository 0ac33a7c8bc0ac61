"""`difscreen simulate`: write one simulated exam, and on request its key and its true DIF."""

from typing import Any

from difscreen.cli.console import progress_display, save, show
from difscreen.cli.help import PATH, Option, SectionedCommand
from difscreen.cli.simulation_options import DESIGN, QUIET, SEED


def _simulate(
    output: str, truth: str | None, key: str | None, seed: int, quiet: bool, **design: Any
) -> int:
    """`output`, `truth` and `key` are paths to write, and `design` holds the options of DESIGN."""
    from difscreen.output.csv_file import rows_csv
    from difscreen.output.files import (
        STANDARD_OUTPUT,
        check_format,
        check_places,
        output_path,
    )
    from difscreen.simulation.exam_file import TRUTH_COLUMNS, SimulatedExam
    from difscreen.simulation.specs import parse_design

    exam = SimulatedExam(parse_design(**design), seed, raw_answers=key is not None)
    output = output_path(output)
    if truth:
        truth = output_path(truth)
    if key:
        key = output_path(key)
    paths = [path for path in (output, truth, key) if path is not None]
    for path in paths:
        check_format(path, [".csv"])
    check_places(paths)
    with progress_display(quiet) as progress:
        contents = {output: exam.csv(progress)}
        if truth:
            contents[truth] = [rows_csv(TRUTH_COLUMNS, exam.truth())]
        if key:
            contents[key] = [rows_csv(("item", "key"), exam.key())]
        save(contents)
    if not quiet and STANDARD_OUTPUT not in paths:
        size = f"{exam.design.examinees:,} simulated examinees, {exam.design.items:,} items"
        show(lambda page: page.paragraph(f"Wrote {', '.join(paths)}: {size}."))
    return 0


command = SectionedCommand(
    "simulate",
    _simulate,
    "Write a simulated exam, with DIF where you plant it.",
    sections={
        "Design": DESIGN,
        "Output": [
            Option(
                "-o",
                "--output",
                type=PATH,
                default="-",
                metavar="PATH",
                help="The exam. Default: standard output.",
            ),
            Option(
                "--truth",
                type=PATH,
                metavar="PATH",
                help="CSV of the item parameters and the planted DIF.",
            ),
            Option(
                "--key",
                type=PATH,
                metavar="PATH",
                help="Write answers A to D in place of 0/1, and their key here.",
            ),
            SEED,
            QUIET,
        ],
    },
    examples=[
        (
            "Item 5 is harder for F, and item 9 crosses",
            "difscreen simulate -g gender=M:900 -g gender=F:600:-0.3 \\\n"
            "    --dif 5:uniform:0.7 --dif 9:crossing -o exam.csv --truth truth.csv",
        )
    ],
)
