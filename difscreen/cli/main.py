"""The entry point: dispatch, signals, and errors as one sentence with an exit code."""

import gc
import os
import signal
import sys
from typing import NoReturn

import click

from difscreen.cli import power, replicate, screen, simulate
from difscreen.cli.console import as_error, tell
from difscreen.errors import DataError, not_found
from difscreen.version import __version__

_OWN_OPTIONS = ("-h", "--help", "--version")


class _Stopped(BaseException):
    """Raised by a signal, so that half-written files are removed on the way out."""


class _Commands(click.Group):
    """`difscreen FILE ...` is short for `difscreen screen FILE ...`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args and args[0] not in (*self.commands, *_OWN_OPTIONS):
            if args[0].isalpha() and not os.path.exists(args[0]) and not ctx.resilient_parsing:
                problem = f"'{args[0]}' is neither a file nor a command"
                raise DataError(not_found(problem, args[0], self.commands))
            args = ["screen", *args]
        return super().parse_args(ctx, args)

    def list_commands(self, ctx: click.Context) -> list[str]:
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
        [screen.command, simulate.command, power.command, replicate.command],
        help="Screen exam items for differential item functioning (DIF).",
        epilog="difscreen screen --help lists every option, and --version the release.",
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
)


def main() -> NoReturn:
    # The work is spread over cores by block or by replication; BLAS threads only get in the way,
    # and would let the last digits depend on the machine.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        # A signal that the caller ignores, as nohup does, stays ignored.
        if (number := getattr(signal, name, None)) and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _stop)
    # Imports make many objects and no garbage; searching them for it is a tenth of a short run.
    gc.set_threshold(200_000)
    code = run(sys.argv[1:])
    gc.freeze()
    sys.exit(code)


def _stop(number: int, frame: object) -> NoReturn:
    signal.signal(number, signal.SIG_IGN)  # a second signal must not cut the clean-up short
    raise _Stopped(number)


def run(arguments: list[str]) -> int:
    try:
        return int(cli.main(arguments, prog_name="difscreen", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return error.exit_code
    except click.ClickException as error:
        tell("Error", " ".join(error.format_message().split()))
        return error.exit_code
    except _Stopped as stopped:
        tell(
            "Error", f"Stopped by {signal.Signals(stopped.args[0]).name}; no file is half-written."
        )
        return 128 + int(stopped.args[0])
    except Exception as failure:
        known = as_error(failure)
        if str(known):
            tell("Error", str(known))
        return known.exit_code
