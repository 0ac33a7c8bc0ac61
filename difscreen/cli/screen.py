"""`difscreen screen`."""

import glob
import os
from typing import Any

import click

from difscreen.cli import screen_options
from difscreen.cli.config import apply_config
from difscreen.cli.help import PATH, Option, SectionedCommand, choice
from difscreen.declaration import declarations
from difscreen.errors import UsageError
from difscreen.options import STAGES, Options, OutputOptions


def _screen(
    files: tuple[str, ...],
    output_dir: str | None,
    config: str | None,
    show: str | None,
    quiet: bool | None,
    fail_on: str | None,
    **settings: Any,
) -> int:
    if not files:
        raise UsageError("Name a response file, as in: difscreen exam.csv --group gender")
    paths = {name: settings.pop(name) for name in declarations(OutputOptions)}
    options = Options.from_keywords(settings)

    from difscreen.cli.batch import Batch
    from difscreen.output.destinations import Destinations

    distinct, requested = (
        list(dict.fromkeys(path for file in files for path in _expanded(file))),
        Destinations(**paths),
    )
    return Batch(
        distinct, options, requested, output_dir, config, show == "flagged", bool(quiet), fail_on
    ).run()


def _expanded(file: str) -> list[str]:
    """Windows shells and config files leave *.csv as it is. Only files are expanded: Q* is not."""
    return (
        [file] if os.path.lexists(file) else sorted(glob.glob(os.path.expanduser(file))) or [file]
    )


_RUN = [
    Option(
        "--output-dir",
        type=PATH,
        metavar="DIR",
        help="Folder for each input's outputs, named <stem>_PATH, and for summary.csv.",
    ),
    choice("--show", ("all", "flagged"), "Rows of the table: all (default) or flagged.", "ROWS"),
    Option("-q", "--quiet/--no-quiet", default=None, help="Print only warnings and errors."),
    choice(
        "--fail-on",
        ("flag", "firm", "B", "C"),
        "Exit with 3 on any flag, a firm one, or class B or C: flag, firm, B or C.",
        "WHAT",
    ),
]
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
    details="Each FILE has one row per examinee and one column per item; - is standard input. "
    "The flagged items go to <stem>_flagged.csv unless -o says otherwise.",
    arguments=[
        click.Argument(["files"], nargs=-1, metavar="FILE...", type=click.Path(readable=False))
    ],
    sections={
        **{str(stage.__doc__): screen_options.section(stage) for stage in STAGES},
        "Output": [*screen_options.section(OutputOptions), *_RUN, _CONFIG],
    },
    examples=[
        ("The standard analysis", "difscreen exam.csv --group gender"),
        (
            "Raw answers, and a report",
            "difscreen raw.csv -g gender --key key.csv --report report.html",
        ),
        (
            "A platform's export, with the groups in another file",
            "difscreen quiz.csv --roster students.xlsx --id Email -g gender",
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
