"""`difscreen screen`."""

from typing import Any

import click

from difscreen.cli import screen_options
from difscreen.cli.config import apply_config
from difscreen.cli.help import Option, SectionedCommand
from difscreen.errors import UsageError
from difscreen.options import Options


def _screen(
    files: tuple[str, ...],
    output: str | None,
    all_items: str | None,
    json: str | None,
    report: str | None,
    output_dir: str | None,
    config: str | None,
    show: str | None,
    quiet: bool | None,
    fail_on: str | None,
    **settings: Any,
) -> int:
    if not files:
        raise UsageError("Name a response file, as in: difscreen exam.csv --group gender")
    options = Options.from_keywords(settings)

    from difscreen.cli.batch import Batch
    from difscreen.output.destinations import Destinations

    requested = Destinations(output, all_items, json, report)
    distinct = list(dict.fromkeys(files))
    return Batch(
        distinct, options, requested, output_dir, config, show == "flagged", bool(quiet), fail_on
    ).run()


_CONFIG = Option(
    "--config",
    type=click.Path(readable=False),
    metavar="FILE",
    is_eager=True,
    callback=apply_config,
    help="TOML file of any of these options; the command line wins.",
)

command = SectionedCommand(
    "screen",
    _screen,
    "Screen the items of an exam for DIF.",
    details="Each FILE has one row per examinee and one column per item; - is standard input.",
    arguments=[
        click.Argument(["files"], nargs=-1, metavar="FILE...", type=click.Path(readable=False))
    ],
    sections={
        "Groups": screen_options.GROUPS,
        "Items and responses": screen_options.ITEMS,
        "File format": screen_options.FILE_FORMAT,
        "Matching": [*screen_options.MATCHING, *screen_options.FIXED_MATCHING],
        "Tests and flags": screen_options.TESTS,
        "Output": [*screen_options.OUTPUT, _CONFIG],
    },
    examples=[
        ("The standard analysis", "difscreen exam.csv --group gender"),
        (
            "Raw answers, and a report",
            "difscreen raw.csv -g gender --key key.csv --report report.html",
        ),
        (
            "Two groupings, every test",
            "difscreen exam.csv -g gender -g region --tests all --all-items all.csv",
        ),
        ("Unattended", "difscreen exams/*.csv -g gender --output-dir results --quiet --fail-on C"),
    ],
    epilog="Exit codes: 0 done; 1 the data cannot be analysed or an output cannot be written; "
    "2 wrong usage; 3 --fail-on met.",
)
