"""Writing files so that nothing is lost: whole or not at all, and never over an input.

A file is first written in full under a temporary name beside its target, and then renamed. A stream
(standard output, a pipe or a device) cannot be replaced, and is written to directly. A file in
which a person has worked stays beside the new one, under a numbered name.
"""

import errno
import os
import re
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from difscreen.errors import OutputError, UsageError, import_extra
from difscreen.output.handwork import would_be_lost

STANDARD_OUTPUT = "-"
_STDIN_DESCRIPTOR, _STDOUT_DESCRIPTOR = 0, 1
_NAME_KEPT = 40  # characters of a target's name in its temporary one, which must not grow too long
_SAME_OWNER = -1  # for os.chown
TABLES = (".csv", ".xlsx")
# Programs choose a reader by these endings. Any other, such as .txt, promises nothing.
_FORMAT_ENDINGS = {
    *(*TABLES, ".tsv", ".tab", ".psv", ".json", ".jsonl", ".ndjson", ".xml", ".yaml", ".yml"),
    *(".xls", ".xlsm", ".xlsb", ".xltx", ".ods", ".fods", ".numbers", ".toml"),
    *(".parquet", ".pq", ".feather", ".arrow", ".ipc", ".orc", ".avro", ".h5", ".hdf5"),
    *(".sav", ".zsav", ".por", ".dta", ".sas7bdat", ".xpt", ".rds", ".rda", ".rdata", ".mat"),
    *(".pkl", ".pickle", ".npy", ".npz", ".db", ".sqlite", ".dbf"),
    *(".gz", ".bz2", ".xz", ".zst", ".zip", ".7z", ".tar"),
    *(".html", ".htm", ".pdf", ".doc", ".docx", ".odt", ".rtf", ".md", ".tex", ".png", ".svg"),
}


class ClosedPipe(OutputError):
    """Whoever read standard output has gone, as `head` does. That itself needs no message."""


def output_path(path: str) -> str:
    """Return `-` for any name of standard output, such as /dev/stdout, and other paths as given."""
    is_alias = re.fullmatch(r"/dev/stdout|/(dev|proc/self)/fd/1", path)
    return STANDARD_OUTPUT if is_alias or _is_behind_standard_output(path) else path


def is_workbook(path: str) -> bool:
    return path.lower().endswith(".xlsx")


def check_format(path: str, written: Sequence[str] = TABLES) -> None:
    """Refuse a name whose ending promises another format than those that are `written`."""
    ending = os.path.splitext(path)[1].lower()
    if ending in _FORMAT_ENDINGS and ending not in written:
        raise UsageError(
            f"'{path}' cannot be written as {ending}; give it a name that ends in "
            f"{' or '.join(written)}."
        )


def check_outputs(outputs: Sequence[str], inputs: Iterable[str] = ()) -> None:
    """Check the places and the formats of outputs that are tables."""
    check_places(outputs, inputs)
    for path in outputs:
        check_format(path)


def check_places(outputs: Iterable[str], inputs: Iterable[str] = ()) -> None:
    """Raise an error if an output cannot be written, or would replace an input or another one."""
    paths, sources = list(outputs), list(inputs)
    if paths.count(STANDARD_OUTPUT) > 1:
        raise UsageError("Only one output can go to standard output.")
    if STANDARD_OUTPUT in paths and any(
        os.path.isfile(source) and output_path(source) == STANDARD_OUTPUT for source in sources
    ):
        raise OutputError("Standard output leads to one of the inputs; send it to another file.")
    if any(map(is_workbook, paths)):
        for module in ("xlsxwriter", "openpyxl"):
            import_extra(module, "excel", "Writing a workbook")
    files = [path for path in paths if not _is_stream(path)]
    for position, path in enumerate(files):
        if any(_same_file(path, source) for source in sources):
            raise OutputError(f"The output '{path}' is also an input; choose another name for it.")
        if any(_same_file(path, other) for other in files[:position]):
            raise UsageError(
                f"Two outputs would both be written to '{path}'; give each its own name."
            )
        _check_writable(path)


def write_files(contents: Mapping[str, Iterable[bytes]]) -> list[str]:
    """Write each path's bytes. If any fails, all the files keep their old content.

    Return a notice for each numbered copy that was kept, which the caller must show.

    Files are written under temporary names, then the streams, and only then are the files renamed.
    A reader that closes its pipe early is no failure: the files are kept, and `ClosedPipe` raised.
    """
    streams = [path for path in contents if _is_stream(path)]
    streams.sort(key=lambda path: path == STANDARD_OUTPUT)  # last, since its reader may have gone
    staged: dict[str, Path] = {}  # the temporary file of each target
    try:
        for path in contents:
            if path not in streams:
                staged[path] = _temporary_beside(path)
                with _as_output_error(path):
                    _write_new(staged[path], contents[path], like=Path(path))
        try:
            for path in streams:
                _write_stream(path, contents[path])
        except ClosedPipe as closed:  # `| head` is no reason to keep the old files
            raise ClosedPipe(" ".join(_replace_together(staged))) from closed
        return _replace_together(staged)
    finally:
        _remove(staged.values())


def write_standard_output(pieces: Iterable[bytes]) -> None:
    """Write and flush the bytes. Raise `ClosedPipe` if nobody is reading them."""
    if sys.stdout is None:
        raise ClosedPipe("Standard output is closed.")
    try:
        sys.stdout.flush()
        sys.stdout.buffer.writelines(pieces)
        sys.stdout.buffer.flush()
    except OSError as error:
        raise standard_output_error(error) from error


def standard_output_error(error: OSError) -> OutputError:
    """Give up on standard output, and return the error to report."""
    # Python would try to flush again on exit, and print a traceback.
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    # Windows reports a closed pipe as an invalid argument.
    if isinstance(error, BrokenPipeError) or error.errno == errno.EINVAL:
        return ClosedPipe("Standard output is closed.")
    return OutputError(f"Cannot write to standard output: {error.strerror}.")


def make_folder(path: str) -> None:
    """Make a folder and its parents unless they exist, or raise an `OutputError`."""
    with _as_output_error(path):
        os.makedirs(path, exist_ok=True)


def _is_behind_standard_output(path: str) -> bool:
    """Whether this is the file or pipe to which the shell has redirected standard output."""
    try:
        target, standard_output = os.stat(path), os.fstat(_STDOUT_DESCRIPTOR)
    except (OSError, ValueError):
        return False
    # Without an inode number all files look the same. And a device such as /dev/null can be shared.
    if not target.st_ino or stat.S_ISCHR(target.st_mode):
        return False
    return os.path.samestat(target, standard_output)


def _check_writable(path: str) -> None:
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path) or not os.path.basename(path):
        raise OutputError(f"Cannot write '{path}': it is a folder, so add a file name.")
    if not os.path.isdir(folder):
        raise OutputError(f"Cannot write '{path}': its folder does not exist.")
    is_read_only = os.path.exists(path) and not os.access(path, os.W_OK)
    if is_read_only or not os.access(folder, os.W_OK):
        raise OutputError(f"Cannot write '{path}': permission denied.")


def _write_stream(path: str, pieces: Iterable[bytes]) -> None:
    if path == STANDARD_OUTPUT:
        write_standard_output(pieces)
    else:
        with _as_output_error(path), open(path, "ab") as device:
            device.writelines(pieces)


def _replace_together(staged: Mapping[str, Path]) -> list[str]:
    """Rename each temporary file to its target. If one fails, undo those before it.

    The backup of a person's work is a numbered copy, which stays. Return a notice for each.
    """
    backups: dict[str, Path] = {}
    notices = {}
    try:
        for position, (path, temporary) in enumerate(staged.items(), 1):
            with _as_output_error(path):
                # This is asked only now, since a person may have saved the file during the run.
                if os.path.exists(path) and would_be_lost(Path(path), temporary):
                    backups[path] = _numbered_beside(path)
                    notices[path] = (
                        f"The earlier {path} may hold someone's work, so it was kept as "
                        f"{backups[path]}."
                    )
                elif os.path.exists(path) and position < len(
                    staged
                ):  # nothing fails after the last
                    backups[path] = _temporary_beside(path)
                if path in backups:
                    _back_up(path, backups[path])
                os.replace(temporary, os.path.realpath(path))
    except BaseException:  # Ctrl-C too
        replaced = [path for path, temporary in staged.items() if not temporary.exists()]
        if len(replaced) < len(staged):
            notices.clear()
            for path in replaced:
                # Taken off the list, so that the backup survives if it cannot be put back.
                _restore(path, backups.pop(path, None))
        raise
    finally:
        _remove(backup for path, backup in backups.items() if path not in notices)
    return list(notices.values())


def _back_up(path: str, backup: Path) -> None:
    try:
        os.link(os.path.realpath(path), backup)
    except OSError:  # a file system without hard links
        shutil.copy2(path, backup)


def _restore(path: str, backup: Path | None) -> None:
    """Put the old content back if possible. A file that has no backup is new, and is removed."""
    with suppress(OSError):
        if backup:
            os.replace(backup, os.path.realpath(path))
        else:
            os.unlink(os.path.realpath(path))


def _temporary_beside(path: str) -> Path:
    """An unused name in the target's own folder, since a rename cannot cross file systems."""
    target = Path(os.path.realpath(path))
    return target.with_name(f".{target.name[:_NAME_KEPT]}.{os.urandom(6).hex()}.tmp")


def _numbered_beside(path: str) -> Path:
    """The name for a copy, such as review.2.xlsx. The latest copy has the highest number."""
    target = Path(os.path.realpath(path) if os.path.islink(path) else path)
    # Windows and macOS take names that differ only in case for the same file.
    numbered = re.compile(
        rf"{re.escape(target.stem)}\.([0-9]+){re.escape(target.suffix)}", re.IGNORECASE
    )
    taken = [int(copy[1]) for copy in map(numbered.fullmatch, os.listdir(target.parent)) if copy]
    return target.with_name(f"{target.stem}.{max(taken, default=0) + 1}{target.suffix}")


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


def _write_new(path: Path, pieces: Iterable[bytes], like: Path) -> None:
    """Create a file on the disk, with the owner and permissions of `like` if that exists."""
    with path.open("xb") as file:
        with suppress(FileNotFoundError):
            earlier = like.stat()
            if sys.platform != "win32":
                # Only root may keep the owner, but any member may keep the group.
                for owner in (_SAME_OWNER, earlier.st_uid):
                    with suppress(OSError):
                        os.chown(path, owner, earlier.st_gid)
            path.chmod(stat.S_IMODE(earlier.st_mode))
        file.writelines(pieces)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def _as_output_error(path: str) -> Iterator[None]:
    """Turn an `OSError` into an `OutputError` that names this path, not a temporary one."""
    try:
        yield
    except OSError as error:
        message = f"Cannot write '{path}': {error.strerror or error}"
        if isinstance(error, PermissionError) and os.path.isfile(path):
            message += "; if it is open in Excel or another program, close it"
        raise OutputError(f"{message}.") from error


def _is_stream(path: str) -> bool:
    """Standard output, /dev/null, a terminal or a pipe, which must never be replaced."""
    if path == STANDARD_OUTPUT or re.fullmatch(r"/dev/stderr|/(dev|proc/\w+)/fd/\d+", path):
        return True
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


def _same_file(output: str, other: str) -> bool:
    """Whether two paths lead to one file, even through links. As `other`, `-` is standard input."""
    try:
        other_status = os.fstat(_STDIN_DESCRIPTOR) if other == "-" else os.stat(other)
        return os.path.samestat(os.stat(output), other_status)
    except OSError:  # one of them does not exist yet
        return os.path.realpath(output) == os.path.realpath(other)
