import os
import pty
import re
import subprocess
from contextlib import suppress

import pytest
from rich.cells import cell_len

from helpers import COMMAND, cli, make_exam, saved


def on_terminal(*arguments, **environment):
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm"} | environment
    with subprocess.Popen([*COMMAND, *arguments], stdout=theirs, stderr=theirs, env=environment):
        os.close(theirs)
        output = b""
        with suppress(OSError):
            while piece := os.read(ours, 65536):
                output += piece
    os.close(ours)
    return output.decode()


@pytest.mark.parametrize("width", [80, 120])
@pytest.mark.parametrize("sizes", [(240, 160), (200, 150, 120, 110, 100), (150, *[110] * 7)])
@pytest.mark.parametrize("options", [[], ["--tests", "all", "--adjust", "bh"]])
@pytest.mark.parametrize("prefix", ["", "読解_a_very_long_name_that_goes_on_and_on_and_on_"])
def test_fits_and_shows_every_item(width, sizes, options, prefix, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(width))
    exam = make_exam(sizes, shifts=[1.5]).rename(
        columns=lambda name: name.replace("q", prefix + "q")
    )
    run = cli(saved(exam.assign(group=prefix + exam.group)), "-g", "group", *options)
    assert max(map(cell_len, run.out.splitlines())) <= width
    assert all(f"q{number} " in run.out for number in range(1, 11))


def test_the_kind_of_dif_is_said_in_words(sample):
    out = cli(sample, "-g", "gender", "--show", "flagged").out
    assert re.search(r"Q18 +B\+ .* uniform", out)
    assert re.search(r"Q25 +A .* crossing\n.*favours gender = M among high scorers", out)
    assert "Q02" not in out


def test_the_grid_has_the_omnibus_test_beside_it(sample):
    out = cli(sample, "-g", "region").out
    assert re.search(r"GMH +Delta\nItem +East +South +West +p +range", out)
    assert re.search(r"Q12 +A +-0\.39 +A +\+0\.08 +C- -2\.19\* +<\.001", out)
    assert "uniform DIF against region = West (C-)" in out


def test_colour_only_on_a_terminal(sample):
    assert "\x1b[1;31mC-" in on_terminal(sample, "-g", "gender")
    assert "\x1b" not in cli(sample, "-g", "gender").out
    assert "\x1b" not in on_terminal(sample, "-g", "gender", NO_COLOR="1")


@pytest.mark.slow
def test_long_work_shows_progress_on_a_terminal_only():
    arguments = ["power", "--replications", "150", "--jobs", "1"]
    assert "Simulating" in on_terminal(*arguments)
    assert cli(*arguments).err == ""


def test_markup_and_control_characters_are_not_acted_on():
    exam = make_exam(shifts=[1.5]).rename(
        columns={"q1": "[red]q[/]", "q2": "\x1b[2Jq", "q3": ":bell:"}
    )
    path = saved(exam.replace("F", "\x07\u202eF"))
    run = cli(path, "-g", "group", "--items", "*")
    assert all(text in run.out for text in ("[red]q[/]", r"\x1b[2Jq", ":bell:", r"\x07\u202eF"))
    assert not re.search("[\x1b\x07\u202e]", run.out + cli(path, "-g", "nope").err)
