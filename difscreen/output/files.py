"""Writing files so that nothing is lost: whole or not at all, and never over an input."""

import errno
import os
import re
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from difscreen.errors import OutputError, UsageError, import_extra

STANDARD_OUTPUT = "-"


class ClosedPipe(OutputError):
    """Whoever read standard output has gone, as `head` does; there is nobody to tell."""


def output_path(path: str) -> str:
    """Any other name for standard output, such as /dev/stdout or the file behind it, is `-`."""
    with suppress(OSError, ValueError):
        target = os.stat(path)
        if (
            os.path.samestat(target, os.fstat(1))
            and target.st_ino
            and not stat.S_ISCHR(target.st_mode)
        ):
            return STANDARD_OUTPUT
    return STANDARD_OUTPUT if re.fullmatch(r"/dev/stdout|/(dev|proc/self)/fd/1", path) else path


def is_workbook(path: str) -> bool:
    return path.lower().endswith(".xlsx")


def check_outputs(outputs: Iterable[str], inputs: Iterable[str] = ()) -> None:
    paths, sources = list(outputs), list(inputs)
    if paths.count(STANDARD_OUTPUT) > 1:
        raise UsageError("Only one output can go to standard output.")
    if STANDARD_OUTPUT in paths and STANDARD_OUTPUT in (
        output_path(one) for one in sources if os.path.isfile(one)
    ):
        raise OutputError("Standard output leads to one of the inputs; send it to another file.")
    if any(map(is_workbook, paths)):
        import_extra("openpyxl", "excel", "Writing a workbook")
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
    """Write every file beside its target, then the streams, and only then move the files in."""
    staged: dict[str, Path] = {}
    streams = [path for path in contents if path == STANDARD_OUTPUT or _is_device(path)]
    try:
        for path in contents:
            if path not in streams:
                staged[path] = _beside(path)
                with _naming(path):
                    _write(staged[path], contents[path], like=Path(path))
        try:
            for path in sorted(streams, key=STANDARD_OUTPUT.__eq__):
                _write_stream(path, contents[path])
        except ClosedPipe:  # `| head` is no reason to keep the old files
            _replace_together(staged)
            raise
        _replace_together(staged)
    finally:
        _remove(staged.values())


def _write_stream(path: str, pieces: Iterable[bytes]) -> None:
    if path == STANDARD_OUTPUT:
        write_standard_output(pieces)
    else:
        with _naming(path), open(path, "ab") as device:
            device.writelines(pieces)


def _replace_together(staged: Mapping[str, Path]) -> None:
    """If one file cannot be replaced, those before it get their old content back."""
    earlier = {path: _beside(path) for path in list(staged)[:-1] if os.path.exists(path)}
    try:
        for path, copy in earlier.items():
            with _naming(path):
                try:
                    os.link(os.path.realpath(path), copy)
                except OSError:  # a file system without hard links
                    shutil.copy2(path, copy)
        for path, temporary in staged.items():
            with _naming(path):
                os.replace(temporary, os.path.realpath(path))
    except BaseException:
        moved = [path for path, temporary in staged.items() if not temporary.exists()]
        for path in moved if len(moved) < len(staged) else ():
            with suppress(OSError):
                if path in earlier:
                    # Should this fail too, the old content stays beside the new.
                    os.replace(earlier.pop(path), os.path.realpath(path))
                else:
                    os.unlink(os.path.realpath(path))
        raise
    finally:
        _remove(earlier.values())


def _beside(path: str) -> Path:
    target = Path(os.path.realpath(path))
    return target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.tmp")


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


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
        # Windows reports a closed pipe as an invalid argument.
        if isinstance(error, BrokenPipeError) or error.errno == errno.EINVAL:
            raise ClosedPipe from error
        raise OutputError(f"Cannot write to standard output: {error.strerror}.") from error


def make_folder(path: str) -> None:
    with _naming(path):
        os.makedirs(path, exist_ok=True)


def _write(path: Path, pieces: Iterable[bytes], like: Path) -> None:
    with path.open("xb") as file:
        with suppress(FileNotFoundError):
            earlier = like.stat()
            if sys.platform != "win32":
                # Only root may keep the owner, but any member may keep the group.
                for owner in (-1, earlier.st_uid):
                    with suppress(OSError):
                        os.chown(path, owner, earlier.st_gid)
            path.chmod(stat.S_IMODE(earlier.st_mode))
        file.writelines(pieces)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def _naming(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        locked = isinstance(error, PermissionError) and os.path.isfile(path)
        advice = "; if it is open in Excel or another program, close it" * locked
        raise OutputError(f"Cannot write '{path}': {error.strerror or error}{advice}.") from error


def _is_device(path: str) -> bool:
    """/dev/null, a terminal or a pipe, which must be written to and never replaced."""
    standard = bool(re.fullmatch(r"/dev/stderr|/(dev|proc/\w+)/fd/\d+", path))
    return standard or (os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)))


def _same_file(output: str, other: str) -> bool:
    try:
        return os.path.samestat(os.stat(output), os.fstat(0) if other == "-" else os.stat(other))
    except OSError:
        return os.path.realpath(output) == os.path.realpath(other)
