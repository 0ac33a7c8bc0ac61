"""--config: a TOML file of options."""

import json
from pathlib import Path

import pytest

from helpers import cli, make_exam, saved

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


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("group = " + "[" * 5000 + "]" * 5000, "nested too deeply"),
        ("format_version" + ".a" * 3000 + " = 1", "nested too deeply"),
        ("alpha = 0x" + "f" * 6000, "not valid TOML"),
    ],
    ids=["lists", "keys", "digits"],
)
def test_a_config_beyond_all_bounds_gets_a_plain_error(text, cause):
    run = cli("exam.csv", "--config", saved(text, "deep.toml"))
    assert (run.code, cause in run.err) == (2, True)
