"""The two streams: tables on one, warnings, errors and progress on standard error."""

import os
import sys
import textwrap
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TextIO

from difscreen.errors import DifscreenError
from difscreen.progress import Progress, silent

if TYPE_CHECKING:
    from rich.console import Console

    from difscreen.output.terminal.page import Page

_PATIENCE = 0.4  # seconds before progress shows, so that quick runs do not flicker
_COLOURS = {"Error": "bold red", "Warning": "bold yellow"}


def as_error(failure: Exception) -> DifscreenError:
    if isinstance(failure, DifscreenError):
        return failure
    if isinstance(failure, MemoryError):
        return DifscreenError("Out of memory; screen fewer examinees, items or groups at a time.")
    if os.environ.get("DIFSCREEN_DEBUG"):
        raise failure
    return DifscreenError(
        f"difscreen failed unexpectedly ({failure!r}); DIFSCREEN_DEBUG=1 shows where."
    )


def tell(kind: str, message: str, notes: Sequence[str] = ()) -> None:
    """One sentence on standard error. In a log it stays on one line, to be searched.

    `notes` follow it with their lines as they are.
    """
    below = [line for note in notes for line in note.split("\n")]
    if not "".join([message, *below]).isprintable():
        from difscreen.output.wording import printable

        message, below = printable(message), list(map(printable, below))
    if _is_terminal(sys.stderr):
        indent = " " * (len(kind) + 2)
        lines = textwrap.wrap(
            message,
            _width(sys.stderr) - len(indent),
            break_long_words=False,
            break_on_hyphens=False,
        )
        message = f"\n{indent}".join(lines)
    message = "\n".join([message, *below])
    if sys.stderr is not None and _styled(sys.stderr):
        from rich.text import Text

        with suppress(OSError):
            _console(sys.stderr).print(
                Text.assemble((f"{kind}:", _COLOURS[kind]), " ", message), soft_wrap=True
            )
    else:
        _write_error(f"{kind}: {message}\n")


def show(fill: Callable[["Page"], None], on_error_stream: bool = False) -> None:
    from difscreen.output.files import ClosedPipe, write_standard_output
    from difscreen.output.terminal.page import Page

    stream = sys.stderr if on_error_stream else sys.stdout
    if stream is None:
        return
    # Python's UTF-8 mode is how it copes with LANG=C, whose readers may expect ASCII.
    unicode = stream.encoding.lower().startswith("utf") and not sys.flags.utf8_mode
    page = Page(_console(stream), plain_ascii=not unicode)
    fill(page)
    if _styled(stream) and _is_terminal(stream):
        with suppress(OSError):
            page.print()
    elif on_error_stream:
        _write_error(page.render())
    else:
        with suppress(ClosedPipe):  # the files are written, and `| head` is no failure
            write_standard_output([page.render().encode(stream.encoding, "replace")])


@contextmanager
def progress_display(quiet: bool) -> Iterator[Progress]:
    if quiet or not _is_terminal(sys.stderr):
        yield silent
        return
    from rich import progress as bars
    from rich.console import Console

    from difscreen.output.wording import printable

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
        if time.monotonic() - began < _PATIENCE:
            return
        if not display.tasks or display.tasks[0].description != printable(step):
            for task in display.task_ids:
                display.remove_task(task)
            display.add_task(printable(step), total=None if share is None else 1)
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

    styled = _styled(stream)
    return Console(
        file=stream,
        width=_width(stream),
        force_terminal=styled,
        color_system="standard" if styled else None,
        legacy_windows=None if _is_terminal(stream) else False,
    )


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


def _styled(stream: TextIO | None) -> bool:
    forced = os.environ.get("FORCE_COLOR", "") not in ("", "0")
    return not os.environ.get("NO_COLOR") and (forced or _is_terminal(stream))


def _width(stream: TextIO) -> int:
    columns = os.environ.get("COLUMNS", "")
    if columns.isdecimal() and int(columns):
        return max(int(columns), 40)
    try:
        return max(os.get_terminal_size(stream.fileno()).columns or 80, 40)
    except (OSError, ValueError):
        return 80
