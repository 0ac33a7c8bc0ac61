"""Config files, several inputs, and life under cron."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

import pandas as pd
import pytest

from difscreen.data.file_stems import distinct_stems
from helpers import COMMAND, cli, make_exam, process, process_with_quota, saved

EXAM = make_exam(shifts=[1.5])


def test_a_config_holds_any_option_and_the_command_line_wins():
    saved(EXAM)
    config = 'files = ["exam.csv"]\ngroup = "group"\nreference = "F"\ntests = ["mh", "exact"]\n'
    saved(
        config + 'min-group = 5\nna = [8, 9]\nalpha = 0.01\nquiet = true\njson = "run.json"\n',
        "c.toml",
    )
    assert cli("--config", "c.toml", "--reference", "R") == (0, "", "")
    settings = json.loads(Path("run.json").read_text())["settings"]
    chosen = [settings[name] for name in ("reference", "tests", "min_group", "na", "alpha")]
    assert chosen == [["R"], ["mh", "exact"], 5, ["8", "9"], 0.01]
    assert cli("--config", "c.toml", "--no-quiet").out


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ('purfy = "none"', "unknown key 'purfy'; did you mean 'purify'"),
        ('purify = "never"', "'purify' in 'c.toml' is wrong"),
        ("bins = 2.5", "'bins' in 'c.toml' is wrong"),
        ('quiet = "no"', "true or false"),
        ('form = ["a", "b"]', "one value"),
        ("group = ", "not valid TOML"),
        ("format_version = 2", "reads 1"),
    ],
)
def test_a_bad_config_is_named(config, message):
    run = cli(saved(EXAM), "-g", "group", "--config", saved(config, "c.toml"))
    assert run.code == 2
    assert message in run.err


def test_a_bad_file_is_reported_and_the_rest_go_on():
    for folder, seed in (("north", 1), ("south", 2)):
        Path(folder).mkdir()
        saved(make_exam(shifts=[1.5], seed=seed), f"{folder}/exam.csv")
    files = ["north/exam.csv", saved("", "bad.csv"), "south/exam.csv"]
    options = ["-g", "group", "--output-dir", "out", "--json", "run.json", "--fail-on", "C"]
    run = cli(*files, *options)
    assert run.code == 1
    assert "bad.csv: The file is empty" in run.err
    assert pd.read_csv("out/summary.csv").status.tolist() == ["ok", "error", "ok"]
    assert sorted(os.listdir("out")) == [
        *(
            f"{folder}_exam_{name}"
            for folder in ("north", "south")
            for name in ("flagged.csv", "run.json")
        ),
        "summary.csv",
    ]
    assert cli(files[0], files[2], *options, "-q") == (3, "", "")


def test_outputs_of_a_batch_replace_no_input_and_not_each_other():
    files = saved(EXAM, "a.csv"), saved(EXAM, "a_flagged.csv")
    assert "also an input" in cli(*files, "-g", "group", "--output-dir", ".").err
    assert files[0].read_bytes() == files[1].read_bytes()
    assert cli(*files, "-g", "group", "-o", "one.csv").code == 2


def test_stems_are_distinct_whatever_the_order():
    files = ["a/x.csv", "b/x.csv", "a_x.csv", "y.csv.gz", "y.xlsx", "z.tsv"]
    stems = distinct_stems(files)
    assert stems == ["a_x", "b_x", "a_x_2", "y_csv_gz", "y_xlsx", "z"]
    assert distinct_stems(files[::-1]) == stems[::-1]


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


def test_a_full_disk_leaves_earlier_outputs_whole():
    saved("earlier", "exam_flagged.csv")
    done = process_with_quota(4000, saved(EXAM), "-g", "group", "--json", "run.json")
    assert (done.returncode, done.stderr) == (
        1,
        b"Error: Cannot write 'run.json': File too large.\n",
    )
    assert sorted(os.listdir()) == ["exam.csv", "exam_flagged.csv"]
    assert Path("exam_flagged.csv").read_text() == "earlier"


def test_a_full_standard_output_is_an_error():
    with open("/dev/full", "w") as full:
        done = process(saved(EXAM), "-g", "group", stdout=full)
    assert (done.returncode, done.stderr.count(b"\n")) == (1, 1)


def stopped(arguments, number, ready):
    running = subprocess.Popen(
        [*COMMAND, *arguments],
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not ready(running.pid) and running.poll() is None:
        time.sleep(0.02)
    os.killpg(running.pid, number)
    # The pipe closes only when every worker has gone too.
    error = running.communicate(timeout=60)[1].decode()
    return running.returncode, error


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_while_writing_leaves_no_half_file(number):
    saved("earlier", "big.csv")
    arguments = ["simulate", "-g", "a:9000000", "-g", "b:9000000", "-o", "big.csv"]
    code, error = stopped(arguments, number, lambda _: len(os.listdir()) > 1)
    assert (code, error.count("\n")) == (128 + number, 1)
    assert (os.listdir(), Path("big.csv").read_text()) == (["big.csv"], "earlier")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_stops_the_workers(number):
    def has_workers(pid):
        children = subprocess.run(["pgrep", "-P", str(pid)], capture_output=True, check=False)
        return len(children.stdout.split()) > 2 and not time.sleep(1)

    code, error = stopped(
        ["replicate", "multigroup", "-j", "2", "-o", "cells.csv"], number, has_workers
    )
    assert (code, error.count("\n"), os.listdir()) == (128 + number, 1, [])
