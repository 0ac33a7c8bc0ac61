"""Standard output under another name, in the C locale, closed or full."""

import json
import os
import subprocess
from pathlib import Path

import pytest

from helpers import cli, make_exam, process, saved

EXAM = make_exam(shifts=[1.5])


@pytest.mark.parametrize("locale", [{}, {"PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}])
def test_the_c_locale_gets_plain_text_and_the_files_stay_utf8(locale):
    path = saved(EXAM.replace("F", "Süd"))
    done = process(
        path, "-g", "group", env={"LANG": "C", "LC_ALL": "C"} | locale, stdin=subprocess.DEVNULL
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert done.stdout.replace("ü".encode(), b"").isascii() and b"\x1b" not in done.stdout
    assert "Süd" in Path("exam_flagged.csv").read_text("utf-8")


@pytest.mark.parametrize(("output", "code"), [("out.csv", 0), ("-", 1)])
def test_a_closed_pipe_is_quiet(output, code):
    reader, writer = os.pipe()
    os.close(reader)
    done = process(saved(EXAM), "-g", "group", "-o", output, "--json", "run.json", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (code, b"")
    assert json.loads(Path("run.json").read_text())["flagged_items"]


def test_a_full_standard_output_is_an_error():
    with open("/dev/full", "w") as full:
        done = process(saved(EXAM), "-g", "group", stdout=full)
    assert (done.returncode, done.stderr.count(b"\n")) == (1, 1)


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1", "log"])
def test_other_names_for_standard_output_mean_the_same_as_a_dash(name):
    expected = cli(saved(EXAM), "-g", "group", "-o", "-").out
    with saved("earlier\n", "log").open("a") as log:
        done = process("exam.csv", "-g", "group", "-o", name, stdout=log)
    assert (done.returncode, Path("log").read_text()) == (0, "earlier\n" + expected)
    assert b"Delta" in done.stderr


def test_no_file_is_replaced_if_standard_output_is_full():
    kept = saved("earlier", "all.csv")
    with open("/dev/full", "w") as full:
        done = process(saved(EXAM), "-g", "group", "-o", "-", "--all-items", kept, stdout=full)
    assert (done.returncode, kept.read_text()) == (1, "earlier")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
@pytest.mark.parametrize("arguments", ["--help", "exam.csv -g group", "inspect exam.csv"])
def test_a_full_disk_behind_standard_output_gets_a_plain_error(arguments):
    saved(make_exam())
    with open("/dev/full", "wb") as full:
        done = process(*arguments.split(), stdout=full)
    assert done.returncode == 1
    assert done.stderr == b"Error: Cannot write to standard output: No space left on device.\n"
