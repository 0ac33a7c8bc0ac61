"""`difscreen inspect`: show what each column is taken for, and say what to run next."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from difscreen.advice import COLUMN, FILE, Blank, Fix, fixes_of
from difscreen.cli import screen, screen_options
from difscreen.cli.console import progress_display, show
from difscreen.cli.help import PATH, Option, SectionedCommand
from difscreen.declaration import declarations
from difscreen.errors import UsageError
from difscreen.options import HELP_SECTIONS, INSPECT_OPTIONS
from difscreen.shell import option_words, unused_path

if TYPE_CHECKING:
    from difscreen.data.detection.sheet import Proposals

# The values of each option, by its Python name. A switch has none.
_Words = dict[str, Sequence[str]]
# The sheet says all that these do, and the user's edits must not be overruled by them.
_REPLACED_BY_THE_SHEET = ("items", "exclude", "scale", "reverse", "item_info")
# A fix adds values to these, and replaces those of any other option.
_ADDED_TO = ("na", "allow_score", "recode", "exclude")


class _Step(NamedTuple):
    """What to run next, on the same files."""

    sentence: str
    command: list[str]  # empty for a screening
    options: _Words


def _inspect(files: tuple[str, ...], output: str | None, **settings: Any) -> int:
    if not files:
        raise UsageError("Name a response file, as in: difscreen inspect exam.csv")

    # These load NumPy, for which --help should not wait.
    from difscreen import inspection
    from difscreen.output.files import STANDARD_OUTPUT, output_path
    from difscreen.output.terminal.inspection import show_inspection

    options = inspection.reading_options(settings)
    paths = [path for pattern in files for path in screen.matching_paths(pattern)]
    if len(paths) > 1 and not options.pool:
        raise UsageError("inspect takes one file, or the sittings of --pool.")
    with progress_display(quiet=False) as progress:
        found = inspection.run(paths, options, output, progress)

    sheet_is_piped = output is not None and output_path(output) == STANDARD_OUTPUT
    sheet = Blank("SHEET") if sheet_is_piped else output
    step = _next_step(dict(options.for_inspect), found.proposals, sheet, _sheet_name(paths[0]))
    words = ["difscreen", *step.command, *paths, *option_words(step.options)]
    show(
        lambda page: show_inspection(page, found.proposals, found.source, step.sentence, words),
        on_error_stream=sheet_is_piped,
    )
    return 0


def _next_step(given: _Words, proposals: "Proposals", sheet: str | None, new_sheet: str) -> _Step:
    """`sheet` is the one that was written, if any, and `new_sheet` a name to suggest for one."""
    fixes = [fix for problem in proposals.problems for fix in fixes_of(problem)]
    again = {**given, "output": [sheet]} if sheet else given
    # The sheet is the place to name the items.
    if fixes and "items" not in fixes[0].options:
        return _Step("If that is the cure, look again:", ["inspect"], _mended(again, fixes[0]))
    if proposals.problems and not fixes:
        return _Step("Mend that, and look again:", ["inspect"], again)
    if sheet is None and (proposals.needs_sheet or proposals.problems):
        sentence = "Write these guesses to a sheet, which you can edit and screen with:"
        return _Step(sentence, ["inspect"], {**given, "output": [new_sheet]})

    screening: _Words = {"group": proposals.groups[:1] or [COLUMN], **given}
    if "continuous" in given and "group" not in given:
        del screening["group"]
    elif not (proposals.groups or "group" in given or "roster" in given):
        screening |= {"roster": [FILE], "id": given.get("id", [COLUMN])}
    if sheet is None:
        return _Step("Screen it, or add -o for a sheet in which to correct this:", [], screening)
    for name in _REPLACED_BY_THE_SHEET:
        screening.pop(name, None)
    if proposals.unscored:
        task = f"Give each word its score in {sheet}"
    elif proposals.problems:
        task = f"Say under use in {sheet} which columns are items"
    else:
        task = f"Correct what is wrong in {sheet}"
    return _Step(f"{task}, and screen with it:", [], {**screening, "item_info": [sheet]})


def _mended(options: _Words, fix: Fix) -> _Words:
    mended = {name: values for name, values in options.items() if name not in fix.without}
    for name, values in fix.options.items():
        earlier = mended.get(name, ()) if name in _ADDED_TO else ()
        mended[name] = [*earlier, *values]
    return mended


def _sheet_name(path: str) -> str:
    """A name in the current folder that no file has, so that no edited sheet is lost."""
    stem = "data" if path == "-" else os.path.basename(path).partition(".")[0]
    return unused_path(f"{stem}_columns.csv")


def _sections() -> dict[str, Sequence[click.Option]]:
    """The options of `screen` that apply, under the titles that they have there."""
    output = Option(
        "-o",
        "--output",
        type=PATH,
        metavar="PATH",
        help="The sheet, as CSV or .xlsx; - is standard output.",
    )
    group = Option(
        "-g",
        "--group",
        multiple=True,
        metavar="COL",
        help="Column of group labels, if you know it.",
    )
    sections: dict[str, Sequence[click.Option]] = {
        "Output": [output],
        "Groups": [group, *screen_options.named("continuous")],
    }
    for title, stage in HELP_SECTIONS.items():
        names = [name for name in declarations(stage) if name in INSPECT_OPTIONS]
        if names and title not in sections:
            sections[title] = screen_options.named(*names)
    return sections


command = SectionedCommand(
    "inspect",
    _inspect,
    "Show what each column is taken for.",
    details="It needs no group. With -o it writes a sheet with proposals for the items, their "
    "scales, reversals and the scores of words. Edit that, and give it to --item-info.",
    arguments=[
        click.Argument(["files"], nargs=-1, metavar="FILE", type=click.Path(readable=False))
    ],
    sections=_sections(),
    examples=[
        ("See the guesses", "difscreen inspect survey.csv"),
        ("Write them down, to correct them", "difscreen inspect survey.csv -o items.xlsx"),
        ("Screen with them", "difscreen survey.csv -g gender --item-info items.xlsx"),
    ],
)
