"""Several inputs in one command."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from difscreen import running
from difscreen.data.file_stems import distinct_stems
from helpers import ROOT, cli, make_exam, saved

EXAM = make_exam(shifts=[1.5])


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


def test_running_out_of_memory_on_one_file_ends_no_batch(monkeypatch):
    analyse, failures = running.analyse, [MemoryError()]

    def failing_once(*arguments):
        if failures:
            raise failures.pop()
        return analyse(*arguments)

    monkeypatch.setattr(running, "analyse", failing_once)
    run = cli(saved(EXAM, "a.csv"), saved(EXAM, "b.csv"), "-g", "group", "--output-dir", "out")
    assert (run.code, pd.read_csv("out/summary.csv").status.tolist()) == (1, ["error", "ok"])
    assert "a.csv: Out of memory" in run.err


def test_patterns_of_files_are_expanded_but_not_those_of_items():
    for name in ("a.csv", "b.csv", "q1x"):
        saved(EXAM, name)
    assert cli("*.csv", "-g", "group", "--items", "q*", "--output-dir", "out").code == 0
    assert pd.read_csv("out/summary.csv")[["file", "items"]].to_numpy().tolist() == [
        ["a.csv", 10],
        ["b.csv", 10],
    ]


@pytest.mark.slow
def test_the_manuals_makefile_leaves_no_stamp_after_a_failure(monkeypatch):
    manual = (ROOT / "docs" / "batch.md").read_text("utf-8")
    saved(manual.split("```make\n")[1].split("```")[0], "Makefile")
    saved('group = "group"', "difscreen.toml")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    os.mkdir("exams")
    for shifts, passes in (([], True), ([1.5], False)):
        saved(make_exam((900, 900), shifts=shifts), "exams/spring.csv")
        done = subprocess.run(["make", "--always-make"], capture_output=True, check=False)
        assert (done.returncode == 0, Path("results/spring.passed").exists()) == (passes, passes)
