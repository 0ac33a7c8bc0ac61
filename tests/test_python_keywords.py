"""The keywords of `difscreen.screen` follow the declarations of the options."""

import inspect

import difscreen
from difscreen.declaration import declarations
from difscreen.options import Options, OutputOptions
from helpers import assert_same, make_exam, screen, table


def test_every_option_is_a_documented_keyword_with_its_declared_default():
    declared = declarations(Options) | declarations(OutputOptions)
    keywords = dict(inspect.signature(difscreen.screen).parameters)
    assert keywords.keys() == {"data", *declared}
    for name in declared.keys() - {"group"}:
        assert (keywords[name].default or None) == (declared[name].default or None), name
        assert f"\n{name}\n" in difscreen.screen.__doc__


def test_purify_on_takes_a_list():
    exam = make_exam(shifts=[1])
    assert_same(table(exam, purify_on=["ets", "mh"]), table(exam, purify_on="ets,mh"))


def test_inspect_takes_what_screen_takes():
    exam = make_exam().assign(pretest=lambda rows: rows.index % 4)
    arguments = exam.drop(columns="group"), exam.group
    options = {
        "weights": exam.index % 7 + 1.5,
        "control": "pretest",
        "tests": "mh",
        "reference": "R",
    }
    assert difscreen.inspect(*arguments, **options).items == screen(*arguments, **options).items
