"""Small exams made without difscreen's own simulator, and ways to run the command."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from io import BytesIO, StringIO, TextIOWrapper
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import difscreen
from difscreen.advice import fixes_of
from difscreen.cli.main import run
from difscreen.examinees import Examinees
from difscreen.matching.exam import Exam

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT / "sample_data"
SHARED = ROOT.parent / "shared"
AS_READ = ["missing_ref", "missing_focal", "item_rest_r"]
OVER_THE_RUN = ["flag_q", "evidence", "doubt"]  # other comparisons bear on these
COMMAND = [sys.executable, "-m", "difscreen"]


class Run(NamedTuple):
    code: int
    out: str
    err: str


def cli(*arguments):
    """Run the command line in this process."""
    out, err = (TextIOWrapper(BytesIO(), "utf-8", write_through=True) for _ in range(2))
    debug = mock.patch.dict(os.environ, DIFSCREEN_DEBUG="1")
    with redirect_stdout(out), redirect_stderr(err), debug:
        code = run([str(argument) for argument in arguments])
    return Run(code, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())


def process(*arguments, **settings):
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "timeout": 120} | settings
    return subprocess.run([*COMMAND, *map(str, arguments)], check=False, **settings)


def process_with_quota(most_bytes, *arguments):
    import resource

    # The quota would cut Python's own cache files short too.
    return process(
        *arguments,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes,) * 2),
    )


def make_exam(sizes=(240, 160), items=10, shifts=(), gap=0.3, seed=0, top=1):
    """Columns `group` (R, F, G, ...) and q1...; the first items are harder for F by `shifts`."""
    rng = np.random.default_rng(seed)
    group = rng.permutation(np.repeat(list("RFGHJKLM"[: len(sizes)]), sizes))
    ability = rng.normal(size=len(group)) - gap * (group != "R")
    shift = np.zeros(items)
    shift[: len(shifts)] = shifts
    logit = ability[:, None] - np.linspace(-1, 1, items) - np.outer(group == "F", shift)
    scores = rng.binomial(top, 1 / (1 + np.exp(-1.4 * logit)))
    frame = pd.DataFrame(scores, columns=[f"q{number + 1}" for number in range(items)])
    frame.insert(0, "group", group)
    return frame


def symptom_scale(size, gap, severity, seed=0):
    """Nine fair ratings from 0 to 3. At a `severity` of 1.2, most people have few symptoms."""
    rng = np.random.default_rng(seed)
    trait = rng.normal(size=2 * size) - gap * (np.arange(2 * size) >= size)
    slope, location = rng.uniform(1.5, 3, 9), severity + rng.uniform(-0.6, 0.6, 9)
    latent = trait[:, None] - location + rng.logistic(size=(2 * size, 9)) / slope
    exam = pd.DataFrame(np.digitize(latent, [-0.7, 0.1, 0.7])).add_prefix("q")
    return exam.assign(group=np.repeat(["R", "F"], size))


def bare_exam(scores, group, weights=None, form=None, **settings):
    """An `Exam` of `scores[item, examinee]`, for tests of the matching alone."""
    examinees = Examinees(np.arange(len(group)), weights=weights, form=form)
    return Exam(scores, group, examinees, **settings)


def item_names(frame):
    return [name for name in frame if name.startswith("q")]


def table(data, group="group", **options):
    return difscreen.screen(data, group, **options).table


def by_item(data, **options):
    return table(data, **options).set_index("item")


def saved(content, name="exam.csv", **to_csv):
    path = Path(name)
    if isinstance(content, pd.DataFrame):
        content = content.to_csv(**{"index": False} | to_csv)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def fourfold(*strata):
    """Counts from (A, B, C, D) per stratum: reference right and wrong, focal right and wrong."""
    return np.array([[[b, a], [d, c]] for a, b, c, d in strata], float)


def assert_same(first, second):
    pd.testing.assert_frame_equal(first, second, rtol=1e-7, atol=1e-9)


def assert_same_tests(first, second):
    """But for the columns that describe the responses as they were read."""
    assert_same(first.drop(columns=AS_READ), second.drop(columns=AS_READ))


def assert_same_deltas(first, second):
    """Whatever the items' names and order."""
    figures = (
        rows[["mh_delta", "n_ref", "n_focal"]].dropna().sort_values("mh_delta", ignore_index=True)
        for rows in (first, second)
    )
    assert_same(*figures)


def screen(data, group="group", **options):
    return difscreen.screen(data, group, **options)


def warning(data, **options):
    """The one warning that a screening draws."""
    (text,) = screen(data, **options).warnings
    return text


def simulated(design, seed=1):
    """A frame from difscreen's own simulator, for designs that `make_exam` lacks."""
    run = cli("simulate", *design.split(), "--seed", seed)
    assert run.code == 0, run.err
    return pd.read_csv(StringIO(run.out))


def with_gaps(exam, seed=0, **shares):
    """Each named group omits that share of its responses, at random."""
    names, rng = item_names(exam), np.random.default_rng(seed)
    share = np.c_[exam.group.map(shares).astype(float).fillna(0)]
    return exam.assign(**exam[names].mask(rng.random((len(exam), len(names))) < share))


def as_answers(exam, key, options="ABCD", seed=0):
    """The options chosen, given each item's right one."""
    rng, answers = np.random.default_rng(seed), exam.copy()
    for name, right in zip(item_names(exam), key, strict=True):
        wrong = rng.choice([one for one in options if one != right], len(exam))
        answers[name] = np.where(exam[name] == 1, right, wrong)
    return answers


def advised(message, option):
    """The first value that a message advises for an option."""
    name = option.removeprefix("--").replace("-", "_")
    return next(fix.options[name][0] for fix in fixes_of(message) if name in fix.options)


def lines_to_paste(text):
    """The options and commands that stand alone in what was printed."""
    return re.findall(r"^ {9,}((?:--[a-z]|difscreen ).*)$", text, re.MULTILINE)


def pasted(line, locale="C.UTF-8"):
    """The words that a program gets when a line is pasted into bash."""
    if os.name != "posix" or not shutil.which("bash"):
        pytest.skip("there is no bash")
    # The history is on, as at a prompt, so that a careless "!" is expanded.
    script = f"set -o history -H\nprintf '%s\\0' {line}\n"
    environment = {"PATH": os.environ["PATH"], "LC_ALL": locale, "HISTFILE": ""}
    done = subprocess.run(
        ["bash"], input=script.encode(), capture_output=True, env=environment, check=True
    )
    assert not done.stderr, done.stderr
    return done.stdout.decode(errors="surrogateescape").split("\0")[:-1]


def refusal(data, error=difscreen.DataError, **options):
    with pytest.raises(error) as raised:
        screen(data, **options)
    return raised.value.args[0]
