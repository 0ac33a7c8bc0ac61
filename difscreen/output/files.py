"""Writing files so that nothing is lost: whole or not at all, and never over an input."""

import os
import stat
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from difscreen.errors import OutputError, UsageError

STANDARD_OUTPUT = "-"


class ClosedPipe(OutputError):
    """Whoever read standard output has gone, as `head` does; there is nobody to tell."""


def check_outputs(outputs: Iterable[str], inputs: Iterable[str] = ()) -> None:
    paths, sources = list(outputs), list(inputs)
    if paths.count(STANDARD_OUTPUT) > 1:
        raise UsageError("Only one output can go to standard output.")
    files = [path for path in paths if path != STANDARD_OUTPUT and not _is_device(path)]
    for position, path in enumerate(files):
        if any(_same_file(path, source) for source in sources):
            raise OutputError(f"The output '{path}' is also an input; choose another name for it.")
        if any(_same_file(path, other) for other in files[:position]):
            raise UsageError(
                f"Two outputs would both be written to '{path}'; give each its own name."
            )
        folder = os.path.dirname(os.path.realpath(path))
        if os.path.isdir(path) or not os.path.basename(path):
            raise OutputError(f"Cannot write '{path}': it is a folder, so add a file name.")
        if not os.path.isdir(folder):
            raise OutputError(f"Cannot write '{path}': its folder does not exist.")
        if not os.access(folder, os.W_OK) or (
            os.path.exists(path) and not os.access(path, os.W_OK)
        ):
            raise OutputError(f"Cannot write '{path}': permission denied.")


def write_files(contents: Mapping[str, Iterable[bytes]]) -> None:
    """Write every file beside its target, and only then move them all into place."""
    staged: dict[str, Path] = {}
    streams = [path for path in contents if path == STANDARD_OUTPUT or _is_device(path)]
    try:
        for path in contents:
            if path not in streams:
                target = Path(os.path.realpath(path))
                staged[path] = target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.tmp")
                with _naming(path):
                    _write(staged[path], contents[path], like=target)
        # A full device must fail the run before any file is replaced; a closed pipe need not.
        for path in streams:
            if path != STANDARD_OUTPUT:
                with _naming(path), open(path, "ab") as device:
                    device.writelines(contents[path])
        for path, temporary in staged.items():
            with _naming(path):
                os.replace(temporary, os.path.realpath(path))
    finally:
        for temporary in staged.values():
            with suppress(OSError):
                temporary.unlink()
    if STANDARD_OUTPUT in streams:
        write_standard_output(contents[STANDARD_OUTPUT])


def write_standard_output(pieces: Iterable[bytes]) -> None:
    if sys.stdout is None:
        raise ClosedPipe
    try:
        sys.stdout.flush()
        sys.stdout.buffer.writelines(pieces)
        sys.stdout.buffer.flush()
    except OSError as error:
        # Python would try to flush again on exit, and print a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise ClosedPipe from error
        raise OutputError(f"Cannot write to standard output: {error.strerror}.") from error


def make_folder(path: str) -> None:
    with _naming(path):
        os.makedirs(path, exist_ok=True)


def _write(path: Path, pieces: Iterable[bytes], like: Path) -> None:
    with path.open("xb") as file:
        with suppress(FileNotFoundError):
            path.chmod(stat.S_IMODE(like.stat().st_mode))
        file.writelines(pieces)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def _naming(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(f"Cannot write '{path}': {error.strerror or error}.") from error


def _is_device(path: str) -> bool:
    """/dev/null, a terminal or a pipe, which must be written to and never replaced."""
    standard = path in ("/dev/stdout", "/dev/stderr")
    return standard or (os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)))


def _same_file(output: str, other: str) -> bool:
    try:
        return os.path.samestat(os.stat(output), os.fstat(0) if other == "-" else os.stat(other))
    except OSError:
        return os.path.realpath(output) == os.path.realpath(other)
