"""The two streams: tables on one, warnings, errors and progress on standard error.

Either stream may be None, closed or full, as under cron or pythonw. `rich` is imported only where
it is used, because --help imports this module.
"""

import os
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TextIO

from difscreen.advice import ANY_SHEET, PASTE_INDENT, ItemSheet, passages
from difscreen.errors import DifscreenError
from difscreen.progress import Progress, silent

if TYPE_CHECKING:
    from rich.console import Console

    from difscreen.output.terminal.page import Page

# Progress shows only after this long, so that quick runs do not flicker.
_SECONDS_BEFORE_PROGRESS = 0.4
# The width for files and pipes, and the least in which a table can still be read.
_DEFAULT_WIDTH, _LEAST_WIDTH = 80, 40
_COLOURS = {"Error": "bold red", "Warning": "bold yellow"}


def as_error(failure: Exception) -> DifscreenError:
    """Give any exception a sentence and an exit code. Under DIFSCREEN_DEBUG a bug is raised."""
    if isinstance(failure, DifscreenError):
        return failure
    if isinstance(failure, MemoryError):
        return DifscreenError("Out of memory; screen fewer examinees, items or groups at a time.")
    if os.environ.get("DIFSCREEN_DEBUG"):
        raise failure
    return DifscreenError(
        f"difscreen failed unexpectedly ({failure!r}); DIFSCREEN_DEBUG=1 shows where."
    )


def tell(kind: str, message: str | Exception, sheet: ItemSheet = ANY_SHEET) -> None:
    """Write a message on standard error, after its `kind`: "Error" or "Warning".

    Its sentence is wrapped, except that an error in a log stays on one line, to be searched. The
    options that it advises follow, and then an exception's notes, with their lines as they are.
    """
    if sys.stderr is None:
        return
    indent = " " * len(f"{kind}: ")
    lines = []
    for sentence, to_paste in passages(message, sheet, _encoding_to_paste(sys.stderr)):
        if kind == "Warning" or _is_terminal(sys.stderr):
            lines += textwrap.wrap(
                _printable(sentence),
                _width(sys.stderr) - len(indent),
                break_long_words=False,
                break_on_hyphens=False,
            )
        else:
            lines.append(_printable(sentence))
        lines += [PASTE_INDENT + line for line in to_paste]
    text = f"\n{indent}".join(lines)
    for note in getattr(message, "__notes__", ()):
        text += "".join(f"\n{_printable(line)}" for line in note.split("\n"))

    if _wants_colour(sys.stderr):
        from rich.text import Text

        with suppress(OSError):
            _console(sys.stderr).print(
                Text.assemble((f"{kind}:", _COLOURS[kind]), " ", text), soft_wrap=True
            )
    else:
        _write_error(f"{kind}: {text}\n")


def save(contents: Mapping[str, Iterable[bytes]]) -> None:
    """Write each path's bytes, and tell of any earlier file that was kept under another name."""
    from difscreen.output.files import write_files

    for notice in write_files(contents):
        tell("Warning", notice)


def show(
    fill: Callable[["Page"], None], on_error_stream: bool = False, sheet: ItemSheet = ANY_SHEET
) -> None:
    """Print a page, to which `fill` adds its lines and tables, in the stream's width and style."""
    from difscreen.output.files import ClosedPipe, write_standard_output
    from difscreen.output.terminal.page import Page

    stream = sys.stderr if on_error_stream else sys.stdout
    if stream is None:
        return
    # Python's UTF-8 mode is how it copes with LANG=C, whose readers may expect ASCII.
    unicode = stream.encoding.lower().startswith("utf") and not sys.flags.utf8_mode
    page = Page(
        _console(stream), plain_ascii=not unicode, sheet=sheet, encoding=_encoding_to_paste(stream)
    )
    fill(page)
    if _wants_colour(stream) and _is_terminal(stream):
        with suppress(OSError):
            page.print()
    elif on_error_stream:
        _write_error(page.render())
    else:
        with suppress(ClosedPipe):  # The files are written, and `| head` is no failure.
            write_standard_output([page.render().encode(stream.encoding, "replace")])


@contextmanager
def progress_display(quiet: bool) -> Iterator[Progress]:
    """Yield a function that shows the current step as a bar, if standard error is a terminal."""
    if quiet or not _is_terminal(sys.stderr):
        yield silent
        return
    from rich import progress as bars
    from rich.console import Console

    from difscreen.output.wording.names import printable

    display = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    began = time.monotonic()

    def report(step: str, share: float | None) -> None:
        if time.monotonic() - began < _SECONDS_BEFORE_PROGRESS:
            return
        description = printable(step)
        is_new_step = not display.tasks or display.tasks[0].description != description
        if is_new_step:
            for task in display.task_ids:
                display.remove_task(task)
            display.add_task(description, total=None if share is None else 1)
            display.start()
        display.update(display.task_ids[0], completed=share or 0)

    try:
        yield report
    finally:
        if display.tasks:
            display.stop()


def _console(stream: TextIO) -> "Console":
    """Colour reaches a terminal only through rich, since older Windows consoles take no escapes."""
    from rich.console import Console

    coloured = _wants_colour(stream)
    return Console(
        file=stream,
        width=_width(stream),
        force_terminal=coloured,
        color_system="standard" if coloured else None,
        legacy_windows=None if _is_terminal(stream) else False,
    )


def _encoding_to_paste(stream: TextIO) -> str:
    """The encoding whose characters survive being printed on a stream and pasted into a shell."""
    # Python's UTF-8 mode is how it copes with LANG=C, where bash may take other bytes for keys.
    if sys.flags.utf8_mode and os.name == "posix":
        return "ascii"
    return stream.encoding or "utf-8"


def _printable(text: str) -> str:
    """Escape control characters. That loads NumPy, for which wrong usage should not wait."""
    if text.isprintable():
        return text
    from difscreen.output.wording.names import printable

    return printable(text)


def _write_error(text: str) -> None:
    if sys.stderr is None:
        return
    try:
        sys.stderr.write(text)
        sys.stderr.flush()
    except OSError:
        # There is nowhere left to complain, and a failed flush on exit would change the exit code.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


def _is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty() and os.environ.get("TERM") != "dumb"


def _wants_colour(stream: TextIO | None) -> bool:
    """A terminal does. FORCE_COLOR makes any stream want it, and NO_COLOR overrules both."""
    forced = os.environ.get("FORCE_COLOR", "") not in ("", "0")
    return not os.environ.get("NO_COLOR") and (forced or _is_terminal(stream))


def _width(stream: TextIO) -> int:
    columns = os.environ.get("COLUMNS", "")
    if columns.isdecimal() and int(columns):
        return max(int(columns), _LEAST_WIDTH)
    try:
        return max(os.get_terminal_size(stream.fileno()).columns or _DEFAULT_WIDTH, _LEAST_WIDTH)
    except (OSError, ValueError):
        return _DEFAULT_WIDTH
