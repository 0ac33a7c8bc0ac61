import os
import re
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pandas as pd
import pytest

from difscreen import __version__
from difscreen.cli import replicate, screen
from difscreen.options import Options
from difscreen.screening.methods.registry import METHODS
from difscreen.simulation.studies import STUDIES
from helpers import cli, lines_to_paste, make_exam, process, saved


@pytest.fixture
def exam():
    return saved(make_exam(shifts=[1.5]))


def test_the_short_form_prints_the_table_and_writes_the_flagged_items(sample):
    run = cli(sample, "--group", "gender")
    assert (run.code, run.err) == (0, "")
    assert re.search(r"Q07 +C- +-1\.99 +-2\.41 to -1\.57", run.out)
    assert "id (ID); region (text)" in run.out
    assert pd.read_csv("exam_flagged.csv")["item"].tolist() == ["Q07", "Q18", "Q25"]
    assert cli("screen", "-g", "gender", sample) == cli("-g", "gender", sample) == run


def test_a_quiet_clean_run_prints_nothing(sample):
    assert cli(sample, "-g", "gender", "--quiet") == (0, "", "")


def test_a_quiet_run_still_names_a_column_that_could_be_an_item():
    run = cli(saved(make_exam().assign(Retake=[0, 1] * 200)), "-g", "group", "-q")
    assert run.out == ""
    assert "Left out Retake; --items" in run.err


def test_csv_on_standard_output_moves_the_table(exam):
    run = cli(exam, "-g", "group", "-o", "-")
    assert run.out.startswith("item,group_by,")
    assert "95% interval" in run.err
    assert os.listdir() == ["exam.csv"]


@pytest.mark.parametrize(
    ("shift", "codes"), [(0, (0, 0, 0)), (0.38, (3, 3, 0)), (1.0, (3, 3, 3))], ids=["A", "B", "C"]
)
def test_fail_on_exits_3_after_writing(shift, codes):
    path = saved(make_exam((9000, 9000), shifts=[shift]))
    for condition, code in zip(("flag", "B", "C"), codes, strict=True):
        assert cli(path, "-g", "group", "--fail-on", condition, "-o", condition).code == code
        assert len(pd.read_csv(condition)) == (shift > 0)


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("nowhere.csv -g group", 1, "'nowhere.csv' does not exist"),
        (". -g group", 1, "Is a directory"),
        ("exam.csv -g grop", 1, "did you mean 'group'"),
        ("exam.csv -g group --key none.csv", 1, "'none.csv' does not exist"),
        ("exam.csv -g group --all-items exam.csv", 1, "also an input"),
        ("exam.csv -g group --json link.csv", 1, "also an input"),
        ("exam.csv -g group --json missing/run.json", 1, "folder does not exist"),
        ("exam.csv -g group --json .", 1, "is a folder"),
        ("exam.csv -g group --json /dev/full", 1, "No space left"),
        ("exam.csv -g group --json exam_flagged.csv", 2, "Two outputs"),
        ("exam.csv -g group -o - --json -", 2, "Only one output"),
        ("simulte", 1, "did you mean 'simulate'"),
        ("exam.csv", 2, "--group"),
        ("-g group", 2, "response file"),
        ("exam.csv -g group --tests mh,foo", 2, "no test 'foo'"),
        ("exam.csv -g group --encoding klingon", 2, "unknown"),
        ("exam.csv -g group --purfy none", 2, "--purify"),
    ],
)
def test_bad_input_gets_one_line_and_loses_nothing(exam, arguments, code, message):
    saved("earlier", "exam_flagged.csv")
    Path("link.csv").symlink_to(exam)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    run = cli(*arguments.split())
    assert (run.code, run.out) == (code, "")
    assert run.err.count("\n") == 1 + len(lines_to_paste(run.err))
    assert message in run.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_replaced_output_keeps_its_mode_and_its_link(exam):
    saved("earlier", "real.csv").chmod(0o600)
    Path("out.csv").symlink_to("real.csv")
    cli(exam, "-g", "group", "-o", "out.csv")
    assert Path("out.csv").is_symlink()
    assert Path("real.csv").read_text().startswith("item,")
    assert Path("real.csv").stat().st_mode & 0o777 == 0o600


def test_help_and_version_import_nothing_heavy():
    for option, expected in (("--version", f"difscreen {__version__}"), ("--help", "Examples:")):
        command = [sys.executable, "-X", "importtime", "-m", "difscreen", option]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        assert expected in done.stdout
        assert not re.search(r"\b(numpy|pandas|scipy|rich)\b", done.stderr)


def test_help_is_complete_and_fits():
    text = cli("screen", "--help").out
    assert all(f"--{field.name.replace('_', '-')}" in text for field in fields(Options))
    tests = next(option for option in screen.command.params if option.name == "tests")
    assert set(METHODS) <= set(re.findall(r"\w+", tests.help.partition("or all")[0]))
    assert list(replicate.command.params[0].type.choices) == list(STUDIES)
    for command in ("screen", "simulate", "power", "replicate"):
        assert max(map(len, cli(command, "--help").out.splitlines())) <= 80


def test_shell_completion():
    request = {
        "_DIFSCREEN_COMPLETE": "bash_complete",
        "COMP_WORDS": "difscreen a.csv --miss",
        "COMP_CWORD": "2",
    }
    assert process(env=os.environ | request).stdout == b"plain,--missing\n"


def test_the_short_help_fits_about_one_screen():
    text = cli("--help").out
    assert len(text.splitlines()) <= 40
    assert "--roster" in text
    assert "--binning" not in text


@pytest.mark.parametrize("option", ["--match-column", "--weights", "--form", "--cluster"])
def test_a_column_that_a_later_one_replaces_draws_a_warning(option):
    exam = make_exam()
    path = saved(exam.assign(a=exam.index % 11 + 1, b=exam.index % 13 + 1))
    twice = cli(path, "-g", "group", "--items=q*", option, "a", f"{option}=b", "-q")
    assert twice.code == 0
    assert f"{option} takes one column, and was given 2 times" in twice.err
    once = cli(path, "-g", "group", "--items=q*", option, "b", "--alpha=.1", "--alpha=.05", "-q")
    assert "takes one" not in once.err
