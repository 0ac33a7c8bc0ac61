"""The entry point: dispatch, signals, and errors as one sentence with an exit code."""

import errno
import gc
import os
import signal
import sys
from typing import NoReturn

import click

from difscreen.cli import inspect, power, replicate, screen, simulate
from difscreen.cli.console import as_error, tell
from difscreen.errors import DataError, not_found
from difscreen.version import __version__

_TOP_LEVEL_OPTIONS = ("-h", "--help", "--version")
# Imports make many objects and no garbage; searching them for it is a tenth of a short run.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000
# Shells report an end by a signal as this plus the signal's number.
_SIGNAL_EXIT_BASE = 128
_DISK_IS_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class _Stopped(BaseException):
    """Raised by a signal, so that half-written files are removed on the way out."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.signal = signal.Signals(number)


class _Commands(click.Group):
    """`difscreen FILE ...` is short for `difscreen screen FILE ...`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args and args[0] not in (*self.commands, *_TOP_LEVEL_OPTIONS):
            mistyped_command = args[0].isalpha() and not os.path.exists(args[0])
            completing = ctx.resilient_parsing  # The shell is asking for completions.
            if mistyped_command and not completing:
                problem = f"'{args[0]}' is neither a file nor a command"
                raise DataError(not_found(problem, args[0], self.commands))
            args = ["screen", *args]
        return super().parse_args(ctx, args)

    def list_commands(self, ctx: click.Context) -> list[str]:
        """In the order of their importance; click would sort them by name."""
        return list(self.commands)

    def format_usage(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        formatter.write_usage(ctx.command_path, "FILE... --group COL [OPTIONS]")
        formatter.write_usage(ctx.command_path, "COMMAND [OPTIONS]", prefix="       ")

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        screen.command.format_briefly(ctx, formatter)
        self.format_commands(ctx, formatter)


cli = click.version_option(__version__, message="difscreen %(version)s")(
    _Commands(
        "difscreen",
        [screen.command, inspect.command, simulate.command, power.command, replicate.command],
        help="Screen exam items for differential item functioning (DIF).",
        epilog="difscreen screen --help lists every option, and --version the release.",
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
)


def main() -> NoReturn:
    """Set up the process, run the command line and exit."""
    # The work is spread over cores by block or by replication; BLAS threads only get in the way,
    # and would let the last digits depend on the machine.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Arrow's own allocator keeps what the readers have freed, and numpy could not reuse that.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    _catch_signals()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    code = run(sys.argv[1:])
    gc.freeze()  # This spares the last collection, as the interpreter shuts down.
    sys.exit(code)


def _catch_signals() -> None:
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)  # Windows has no SIGHUP.
        # A signal that the caller ignores, as nohup does, stays ignored.
        if number and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _stop)


def _stop(number: int, frame: object) -> NoReturn:
    signal.signal(number, signal.SIG_IGN)  # A second signal must not cut the clean-up short.
    raise _Stopped(number)


def run(arguments: list[str]) -> int:
    """Run a command line, report any error on standard error, and return the exit code."""
    try:
        return int(cli.main(arguments, prog_name="difscreen", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return error.exit_code
    except click.ClickException as error:
        tell("Error", " ".join(error.format_message().split()))
        return error.exit_code
    except _Stopped as stopped:
        tell("Error", f"Stopped by {stopped.signal.name}; no file is half-written.")
        return _SIGNAL_EXIT_BASE + stopped.signal.value
    except Exception as failure:
        # Every file reports its own errors, so this came from printing, as of --help by click.
        if isinstance(failure, OSError) and failure.errno in _DISK_IS_FULL:
            from difscreen.output.files import standard_output_error

            failure = standard_output_error(failure)
        reportable = as_error(failure)
        if str(reportable):  # A closed pipe has no message, and ends the run quietly.
            tell("Error", reportable)
        return reportable.exit_code
