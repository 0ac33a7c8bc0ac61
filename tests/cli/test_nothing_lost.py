"""Outputs under failure, and what Windows does otherwise, the latter through mocks."""

import errno
import os
import subprocess
import sys
import time
from pathlib import Path, PureWindowsPath
from unittest import mock

import pandas as pd
import pytest
import rich.console

from difscreen import api
from difscreen.cli import console
from difscreen.data import file_stems
from difscreen.output import files
from difscreen.simulation import runner
from helpers import COMMAND, cli, make_exam, process, saved

EXAM = make_exam(shifts=[1.5])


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


@pytest.mark.parametrize("links", [True, False])
def test_a_locked_file_is_named_and_the_others_stay_as_they_were(links, monkeypatch):
    replace = os.replace

    def unless_locked(source, target):
        if target.endswith("run.json"):
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", unless_locked)
    if not links:
        monkeypatch.setattr(os, "link", mock.Mock(side_effect=OSError))
    kept = [saved("earlier", name) for name in ("exam_flagged.csv", "run.json")]
    run = cli(saved(EXAM), "-g", "group", "--all-items", "new.csv", "--json", "run.json")
    assert run.code == 1
    assert "'run.json': Access is denied; if it is open in Excel" in run.err
    assert [path.read_text() for path in kept] == ["earlier"] * 2
    assert sorted(os.listdir()) == ["exam.csv", "exam_flagged.csv", "run.json"]


def test_a_replaced_file_keeps_its_owner_and_group():
    path = saved("earlier", "exam_flagged.csv")
    owner = (
        (1234, 4321) if os.geteuid() == 0 else (os.geteuid(), max(os.getgroups() or [os.getegid()]))
    )
    os.chown(path, *owner)
    cli(saved(EXAM), "-g", "group")
    assert (path.stat().st_uid, path.stat().st_gid, path.read_text()[:5]) == (*owner, "item,")


def test_running_out_of_memory_on_one_file_ends_no_batch(monkeypatch):
    analyse, failures = api.analyse, [MemoryError()]

    def failing_once(*arguments):
        if failures:
            raise failures.pop()
        return analyse(*arguments)

    monkeypatch.setattr(api, "analyse", failing_once)
    run = cli(saved(EXAM, "a.csv"), saved(EXAM, "b.csv"), "-g", "group", "--output-dir", "out")
    assert (run.code, pd.read_csv("out/summary.csv").status.tolist()) == (1, ["error", "ok"])
    assert "a.csv: Out of memory" in run.err


def test_workers_do_not_outlive_a_killed_run():
    command = [*COMMAND, "power", "-j", "2", "--replications", "100000"]
    running = subprocess.Popen(command, stderr=subprocess.PIPE)
    children = ["pgrep", "-P", str(running.pid)]
    while len(subprocess.run(children, capture_output=True, check=False).stdout.split()) < 3:
        assert running.poll() is None
        time.sleep(0.02)
    running.kill()
    running.communicate(timeout=60)  # the pipe closes only when every worker has gone
    assert running.returncode == -9


def test_control_characters_do_not_pass_into_the_files():
    exam = EXAM.replace({"F": "F\x1b[31m\x07"}).rename(columns={"q1": "q1\x08"})
    outputs = ["--all-items", "all.csv", "--impact", "impact.csv"]
    cli(saved(exam), "-g", "group", "--items", "q*", *outputs)
    for name in ("exam_flagged.csv", *outputs[1::2]):
        assert Path(name).read_text("utf-8").replace("\n", "").isprintable()


def test_patterns_of_files_are_expanded_but_not_those_of_items():
    for name in ("a.csv", "b.csv", "q1x"):
        saved(EXAM, name)
    assert cli("*.csv", "-g", "group", "--items", "q*", "--output-dir", "out").code == 0
    assert pd.read_csv("out/summary.csv")[["file", "items"]].to_numpy().tolist() == [
        ["a.csv", 10],
        ["b.csv", 10],
    ]


def test_a_pipe_that_is_closed_in_the_way_of_windows(monkeypatch):
    with open("out", "w") as stream:
        closed = mock.Mock(fileno=stream.fileno)
        closed.buffer.writelines.side_effect = OSError(errno.EINVAL, "Invalid argument")
        monkeypatch.setattr(sys, "stdout", closed)
        with pytest.raises(files.ClosedPipe):
            files.write_standard_output([b"x"])


def test_colour_reaches_a_terminal_only_through_rich(monkeypatch):
    terminal = mock.Mock(encoding="utf-8", isatty=lambda: True)
    written = mock.Mock()
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(rich.console.Console, "print", written)
    monkeypatch.setattr(sys, "stdout", terminal)
    monkeypatch.setattr(sys, "stderr", terminal)
    console.show(lambda page: page.line(("text", "bold")))
    console.tell("Warning", "text")
    assert (written.call_count, terminal.write.called, terminal.buffer.mock_calls) == (2, False, [])


def test_windows_gets_no_more_workers_than_it_can_wait_for(monkeypatch):
    mapper = mock.Mock(side_effect=KeyboardInterrupt)
    monkeypatch.setattr(runner, "_mapper", mapper)
    monkeypatch.setattr(runner, "sys", mock.Mock(platform="win32"))
    with pytest.raises(KeyboardInterrupt):
        runner.Runner(10_000, jobs=128).run(None, [None])
    mapper.assert_called_once_with(61)


def test_inputs_of_one_name_on_two_drives(monkeypatch):
    monkeypatch.setattr(file_stems, "Path", PureWindowsPath)
    monkeypatch.setattr(file_stems, "os", mock.Mock(**{"path.abspath": str}))
    stems = file_stems.distinct_stems([r"C:\exams\math.csv", r"D:\exams\math.csv"])
    assert stems == ["C_exams_math", "D_exams_math"]
