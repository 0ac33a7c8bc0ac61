"""`difscreen screen`: its help, and the options that are not declared in `difscreen.options`."""

import glob
import os
from typing import Any

import click

from difscreen.cli import screen_options
from difscreen.cli.config import apply_config
from difscreen.cli.help import PATH, Option, SectionedCommand, choice
from difscreen.declaration import declarations
from difscreen.errors import UsageError
from difscreen.options import HELP_SECTIONS, Options, OutputOptions


def _screen(
    files: tuple[str, ...],
    output_dir: str | None,
    config: str | None,
    show: str | None,
    quiet: bool | None,
    fail_on: str | None,
    **settings: Any,
) -> int:
    """Screen the files and return the exit code. `settings` holds the declared options."""
    if not files:
        raise UsageError("Name a response file, as in: difscreen exam.csv --group gender")
    output_paths = {name: settings.pop(name) for name in declarations(OutputOptions)}
    options = Options.from_keywords(settings)

    # These load NumPy, for which wrong usage and --help should not wait.
    from difscreen.cli.batch import Batch
    from difscreen.output.destinations import Destinations

    input_paths = [path for pattern in files for path in matching_paths(pattern)]
    batch = Batch(
        files=list(dict.fromkeys(input_paths)),
        options=options,
        requested=Destinations(**output_paths),
        output_dir=output_dir,
        config=config,
        show=show,
        quiet=bool(quiet),
        fail_on=fail_on,
    )
    return batch.run()


def matching_paths(pattern: str) -> list[str]:
    """Expand *.csv and ~, which Windows shells and config files leave as they are.

    A pattern that matches nothing is kept, so that it is reported as a missing file.
    """
    if os.path.lexists(pattern):
        return [pattern]
    return sorted(glob.glob(os.path.expanduser(pattern))) or [pattern]


# These concern the command alone, and so have no Python keyword.
_COMMAND_OPTIONS = [
    Option(
        "--output-dir",
        type=PATH,
        metavar="DIR",
        help="Folder for each input's outputs, named <stem>_PATH, and for summary.csv.",
    ),
    choice(
        "--show",
        ("all", "flagged"),
        "Rows of the table: all, or flagged. Default: all, but for an item bank.",
        "ROWS",
    ),
    Option("-q", "--quiet/--no-quiet", default=None, help="Print only warnings and errors."),
    choice(
        "--fail-on",
        ("flag", "firm", "B", "C", "undecided"),
        "Exit with 3 on any flag, a firm one, or class B or C (flag, firm, B, C), or unless every "
        "item is cleared (undecided).",
        "WHAT",
    ),
]
_CONFIG = Option(
    "--config",
    type=click.Path(readable=False),
    metavar="FILE",
    is_eager=True,  # It is read first, since it sets the defaults of the others.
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
        **{title: screen_options.section(stage) for title, stage in HELP_SECTIONS.items()},
        "Output": [*screen_options.section(OutputOptions), *_COMMAND_OPTIONS, _CONFIG],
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
