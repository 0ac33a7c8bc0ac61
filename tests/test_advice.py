"""Every piece of advice is followed: its message must go, and the result must be right."""

import ast
import os
import re
import shlex
import sys
from pathlib import Path

import pandas as pd
import pytest
from advice_cases import CASES, EXAM, ITEMS, RATINGS, ROW, put, true_table, two_sheets

from difscreen import UsageError
from difscreen.advice import Fix, advise, fixes_of, passages
from difscreen.shell import flag, written
from helpers import ROOT, cli, lines_to_paste, pasted, process, refusal, saved, screen

SOURCES = {path: ast.parse(path.read_text("utf-8")) for path in (ROOT / "difscreen").rglob("*.py")}
REPEATABLE = {"--na", "--allow-score", "--recode", "--exclude"}


@pytest.fixture
def made(monkeypatch):
    """The fixes that have been made. Each has a `site`: the file and line of its `Fix(`."""
    fixes, initialise = [], Fix.__init__

    def traced(self, **options):
        initialise(self, **options)
        caller = sys._getframe(1)
        self.site = (Path(caller.f_code.co_filename).resolve(), caller.f_lineno)
        fixes.append(self)

    monkeypatch.setattr(Fix, "__init__", traced)
    return fixes


def is_shown(fix, printed):
    """A fix that only removes options has nothing to paste, and stays in its sentence."""
    if fix.options:
        return fix.to_paste("items.csv") in lines_to_paste(printed)
    return f"without {fix}" in " ".join(printed.split())


def run(words, made):
    """The run, and the fixes that it showed."""
    made.clear()
    group = [] if {"-g", "--group", "--continuous"} & set(words) else ["-g", "group"]
    done = cli(*words, *group, "--all-items", "result.csv")
    return done, [fix for fix in made if is_shown(fix, done.out + done.err)]


def draw_advice(case, made):
    """Run a case, and return its command line and the fix that it is to follow."""
    path = case.data if isinstance(case.data, str) else saved(case.data)
    words = [path, *shlex.split(case.options)]
    done, shown = run(words, made)
    offered = [fix for fix in shown if str(fix).startswith(case.advice)]
    assert offered, (case.options, case.advice, done.out + done.err)
    return words, offered[0]


def draw_advice_to_pool():
    """The command line screens several files one by one, so only Python can draw this."""
    with pytest.raises(UsageError) as raised:
        screen([EXAM[::2], EXAM[1::2]])
    (fix,) = fixes_of(raised.value)
    return fix


def with_fix(words, fix, case):
    """The command line of a user who pastes the fix's printed line and fills in its blanks."""
    line = fix.to_paste("items.csv")  # `is_shown` has found exactly this line in the output
    for blank, value in case.blanks.items():
        line = line.replace(blank, value)
    kept = list(words)
    for replaced in {*map(flag, fix.without), *set(map(flag, fix.options)) - REPEATABLE}:
        while replaced in kept:
            del kept[kept.index(replaced) : kept.index(replaced) + 2]
    return [*kept, *(pasted(f"{line} {case.more}") if line else [])]


@pytest.mark.parametrize("make_case", CASES, ids=lambda make_case: make_case.__name__)
def test_following_the_advice_mends(make_case, made):
    case = make_case()
    words, fix = draw_advice(case, made)
    after, still_shown = run(with_fix(words, fix, case), made)
    assert after.code == 0, after.err
    assert fix.site not in {shown.site for shown in still_shown}
    assert not after.err
    result = pd.read_csv(case.result)
    assert result.mh_delta.notna().any()
    if case.truth is not None:
        figures = true_table(case.truth)
        pd.testing.assert_series_equal(
            *(rows.mh_delta.abs().sort_values(ignore_index=True) for rows in (result, figures)),
            rtol=1e-5,
        )


def test_following_the_advice_to_pool_mends_several_frames():
    switches = dict.fromkeys(draw_advice_to_pool().options, True)
    assert screen([EXAM[::2], EXAM[1::2]], **switches).firm_items == ["q1"]


def test_every_fix_in_the_source_has_a_case(made):
    """This only traces each case's fix to its place; the tests above follow it."""
    followed = {draw_advice_to_pool().site}
    for make_case in CASES:
        _, fix = draw_advice(make_case(), made)
        followed.add(fix.site)
    in_the_source = {
        (path.resolve(), node.lineno)
        for path, tree in SOURCES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Fix"
    }
    assert followed == in_the_source


def test_no_advice_is_written_by_hand():
    by_hand = re.compile(r"\b(add|use|try|with) --[a-z]")
    found = [
        f"{path.name}: {node.value}"
        for path, tree in SOURCES.items()
        for statement in ast.walk(tree)
        if isinstance(statement, ast.Raise | ast.Yield)
        and not re.search("UsageError|CannotTest", ast.dump(statement))
        for node in ast.walk(statement)
        if isinstance(node, ast.Constant) and by_hand.search(str(node.value))
    ]
    assert not found


def test_no_value_is_quoted_by_hand():
    """`Fix` quotes every value, so quotes made for it would reach the program."""
    by_hand = [
        f"{path.name}: {node.lineno}"
        for path, tree in SOURCES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("Fix", "Blank")
        if re.search(r"""shlex|[(=]f?("'|'\\?'|'")""", ast.unparse(node))
    ]
    assert not by_hand


# Pasting

AWKWARD_NAMES = [
    "mother's age",
    "Lately, I felt",
    "$HOME `id` $(id)",
    "wow!! !x",
    "it's $5!x",
    '"so" \\n',
    "-1",
    "--quiet",
    "#a;b *",
    "Größe… 年齢",
    "it's\x1b[31m!x\x07a",
    "a\u202eb",
]


@pytest.mark.parametrize("encoding, locale", [("utf-8", "C.UTF-8"), ("utf-8", "C"), ("ascii", "C")])
def test_any_value_survives_the_shell(encoding, locale):
    values = [*AWKWARD_NAMES, "", "~", "{a,b}", "two\nlines", "undecoded \udce9"]
    line = written({"na": values}, encoding)
    assert line.encode(encoding).decode(encoding).isprintable()
    assert pasted(line, locale) == [word for value in values for word in ("--na", value)]


@pytest.mark.parametrize("name", AWKWARD_NAMES)
def test_an_item_of_any_name_can_be_left_out(name):
    command = [saved(EXAM.assign(**{name: EXAM.q4})), "-g", "group", "--items", "*"]
    (line,) = lines_to_paste(cli(*command).err)
    assert line.isprintable()
    after = cli(*command, *pasted(line))
    assert (after.code, after.err) == (0, "")


def test_a_control_with_an_apostrophe_can_be_banded():
    path = saved(pd.concat([EXAM] * 2).assign(**{"mother's age": range(2 * len(EXAM))}))
    command = [path, "-g", "group", "--control", "mother's age"]
    (line,) = lines_to_paste(cli(*command).err)
    assert line == """--recode "mother's age:..A=low,B..=high\""""
    assert cli(*command, *pasted(line.replace("A", "899").replace("B", "900"))).code == 0


def test_a_note_can_be_pasted_where_the_locale_is_ascii():
    labels = EXAM.group.replace({"F": "Größe…"}).mask(ROW % 5 == 0, "NA")
    command = [saved(EXAM.assign(group=labels)), "-g", "group"]
    environment = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "1"}
    (line,) = lines_to_paste(process(*command, env=environment).stdout.decode())
    assert line.isascii()
    assert pasted(line, "C") == ["--focal", "Größe…", "--focal", "NA"]


# Layout


def test_options_stand_below_their_sentence():
    either = advise("It is odd", "add ", Fix(na=9), " if so, or ", Fix(bins=5), " if not")
    sentence = "It is odd; add the first of these if so, or the second if not:"
    assert passages(either) == [(sentence, ("--na 9", "--bins 5"))]
    assert either == "It is odd; add --na 9 if so, or --bins 5 if not."
    instead = advise("It is odd", "use ", Fix(counts="n", without=["weights"]))
    assert passages(instead) == [("It is odd; use this in place of --weights:", ("--counts n",))]


def test_a_log_wraps_a_warning_but_not_its_options():
    name = "a rather long name " * 6 + "1"
    path = saved(EXAM.assign(**{name: EXAM.q4}))
    *sentence, options = cli(path, "-g", "group", "--items", "*", "-q").err.splitlines()
    assert len(sentence) > 1 and max(map(len, sentence)) <= 80
    assert options.strip() == f"--exclude '{name}'"


@pytest.mark.parametrize("more", ["-q", "other.csv", "other.csv --pool", "--config quiet.toml"])
@pytest.mark.parametrize(
    "exam, line",
    [
        (put(EXAM, ROW < 9, "q3", 9), "--na 9"),
        (EXAM.assign(q11=EXAM.q4), "--exclude q11"),
        (put(EXAM, ROW < 8, "group", "G"), "--min-group 8"),
    ],
    ids=["error", "warning", "note"],
)
def test_advice_survives_the_name_of_its_file(exam, line, more):
    saved(exam[9:], "other.csv")
    saved("quiet = true", "quiet.toml")
    done = cli(saved(exam), *more.split(), "-g", "group")
    assert line in lines_to_paste(done.out + done.err)


def test_the_report_sets_options_apart():
    name = "<b>"
    path = saved(EXAM.assign(**{name: EXAM.q4}))
    cli(path, "-g", "group", "--items", "*", "--report", "report.html")
    expected = 'add this: <code class="paste">--exclude &#39;&lt;b&gt;&#39;</code> </p>'
    assert expected in Path("report.html").read_text("utf-8")


# Long options

IN_LONG_WORDS = RATINGS.replace({score: f"{score} " + "word " * 10 for score in range(1, 6)})


def test_a_sheet_replaces_long_options():
    saved("the user's own", "items.csv")
    two_sheets(IN_LONG_WORDS, "-it's.xlsx")
    done = cli("screen", "-g", "group", "--sheet", "spring", "--", "-it's.xlsx")
    *options, command = lines_to_paste(done.err)
    assert options == ["--item-info items_2.csv", "--key FILE"]
    assert "'recode' column" in done.err
    inspect = [
        "difscreen",
        "inspect",
        os.path.join(".", "-it's.xlsx"),
        "--group",
        "group",
        "--sheet",
        "spring",
    ]
    assert pasted(command) == [*inspect, "-o", "items_2.csv"]


def test_python_advises_the_sheet_too():
    message = refusal(IN_LONG_WORDS)
    assert "--recode" not in message
    assert "--item-info items.csv" in message and "difscreen inspect FILE -o items.csv" in message


def test_a_sheet_replaces_only_what_it_can_express():
    names = [f"{item} " + "x" * 30 for item in ITEMS]
    assert Fix(recode=names, na=8).to_paste("s.csv") == "--na 8 --item-info s.csv"
    for fix in (Fix(focal=names), Fix(recode=names, for_items=False)):
        assert passages(advise("It is odd", "add ", fix))[0].to_paste == (str(fix),)
