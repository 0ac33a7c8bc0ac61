"""--recode, and keys in the shapes in which people keep them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from difscreen import UsageError
from helpers import (
    advised,
    as_answers,
    assert_same_deltas,
    assert_same_tests,
    cli,
    item_names,
    make_exam,
    refusal,
    saved,
    screen,
    table,
    warning,
    with_gaps,
)

KEY, OTHER_KEY = "BDACCABDBA", "CADBBDCACD"
NAMES = [f"q{at}" for at in range(1, 11)]


@pytest.fixture
def exam():
    return make_exam((400, 300), shifts=[1])


def lines(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def key_rows(*columns):
    return list(zip(NAMES, *columns, strict=True))


@pytest.mark.parametrize(
    ("words", "lowest"),
    [
        (["incorrect", "Correct"], 0),
        (["Strongly disagree", "Disagree", "Agree", "Strongly agree"], 1),
    ],
)
def test_words_are_refused_with_the_rule_that_scores_them(words, lowest):
    exam = with_gaps(make_exam(top=len(words) - 1), F=0.05)
    worded = exam.assign(**{name: exam[name].map(dict(enumerate(words))) for name in NAMES})
    rule = advised(refusal(worded), "--recode")
    assert_same_tests(table(worded, recode=rule), table(exam.assign(**exam[NAMES] + lowest)))


def test_rules_act_on_the_values_as_they_were_read(exam):
    swapped = exam.assign(q1=1 - exam.q1, q2=exam.q2.mask(exam.index < 9, 7))
    assert_same_tests(
        table(swapped, recode=["q1:0=1,1=0", "q2:2..=NA"]),
        table(exam.assign(q2=exam.q2.mask(exam.index < 9))),
    )


def test_groups_and_forms_are_merged_and_dropped():
    exam = make_exam((300, 100, 100, 50)).assign(form=lambda rows: rows.index % 3)
    merged = exam[exam.group != "H"].replace({"group": {"G": "F"}, "form": {2: 1}})
    rules = ["group:g=F,H=NA", "form:1..=1"]
    assert_same_tests(table(exam, recode=rules, form="form"), table(merged, form="form"))


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("q1:0..1=0,1..=1", "overlapping"),
        ("q1:1=0,1.0=1", "overlapping"),
        ("q1:5..2=0", "LOW..HIGH"),
        ("q1", "LIST:FROM=TO"),
        ("q1:0=1,1", "no =TO"),
    ],
)
def test_a_rule_that_cannot_be_applied(exam, rule, message):
    assert message in refusal(exam, UsageError, recode=rule)


def test_a_rule_for_what_does_not_occur(exam):
    assert "'X', which does not occur in group" in warning(exam, recode="group:X=F")
    assert "'q99'" in refusal(exam, recode="q99:0=1")


def test_the_record_and_the_report_state_every_change(exam):
    path = saved(exam.assign(q2=1 - exam.q2, id=exam.index % 690))
    changes = ["--recode", "group:F=focal", "--reverse", "q2", "--id", "id", "--attempt", "last"]
    cli(path, "-g", "group", *changes, "--json", "run.json", "--report", "report.html")
    stated = json.loads(Path("run.json").read_text())["input"]["changes"]
    assert stated == [
        "kept the last attempt of each id (by the order of the file), dropping 10 other attempts",
        "recoded group (F=focal)",
        "reversed q2",
    ]
    report = " ".join(Path("report.html").read_text("utf-8").split())
    assert all(text in report[report.rindex(">Methods") :] for text in stated)


@pytest.mark.parametrize(
    "text",
    [
        KEY,
        "\n".join(KEY),
        "key\n" + "\n".join(KEY),
        ",".join(KEY),
        lines(("question", "answer"), *enumerate(KEY, 1)),
        lines(("topic", "item", "correct"), *(("algebra", *row) for row in key_rows(KEY))),
    ],
)
def test_shapes_of_a_key(exam, text):
    result = screen(as_answers(exam, KEY), key=saved(text, "key.txt"))
    assert not result.warnings
    assert_same_tests(result.table, table(exam))


@pytest.mark.parametrize(("at", "label"), [(0, "KEY"), (700, "Answer key")])
def test_a_key_in_a_row_of_the_data(exam, at, label):
    answers = as_answers(exam, KEY).assign(name=lambda rows: "N" + rows.index.astype(str))
    row = pd.DataFrame([dict(key_rows(KEY), name=label)])
    assert_same_tests(table(saved(pd.concat([answers[:at], row, answers[at:]]))), table(exam))


@pytest.mark.parametrize(
    ("sheet", "options"),
    [("Key", {}), ("Lösung", {"key": "Lösung"}), ("L", {"key": "exam.xlsx", "key_sheet": "L"})],
)
def test_a_key_in_a_sheet_of_the_same_workbook(exam, sheet, options):
    with pd.ExcelWriter("exam.xlsx") as book:
        as_answers(exam, KEY).to_excel(book, sheet_name="Data", index=False)
        pd.DataFrame({"item": NAMES, "key": list(KEY)}).to_excel(
            book, sheet_name=sheet, index=False
        )
    assert_same_tests(table("exam.xlsx", **options), table(exam))


@pytest.fixture
def versions(exam):
    exam["version"] = np.where(exam.index % 2, "Y", "X")
    answers = as_answers(exam, KEY).where(exam.version == "X", as_answers(exam, OTHER_KEY), axis=0)
    return answers, table(exam, form="version")


BY_VERSION = lines(
    ("item", "key", "version"), *key_rows(KEY, "X" * 10), *key_rows(OTHER_KEY, "Y" * 10)
)


@pytest.mark.parametrize(
    "text",
    [
        BY_VERSION,
        lines(("item", "X", "Y"), *key_rows(KEY, OTHER_KEY)),
        lines(("item", "key_X", "Form Y"), *key_rows(KEY, OTHER_KEY)),
        lines(("form", "key"), ("X", KEY), ("Y", OTHER_KEY)),
        lines(("form", *NAMES), ("X", *KEY), ("Y", *OTHER_KEY)),
    ],
)
def test_a_key_for_each_form(versions, text):
    answers, expected = versions
    key = saved(text, "key.csv")
    assert "--form" in refusal(answers, key=key)
    assert_same_tests(table(answers, key=key, form="version"), expected)


def test_forms_and_keys_that_do_not_match(versions):
    answers, key = versions[0], saved(BY_VERSION, "key.csv")
    third = answers.assign(version=answers.version.mask(answers.index < 50, "Z"))
    assert "no answers for form Z" in refusal(third, key=key, form="version")
    one = answers[answers.version == "X"]
    assert "form Y, which does not occur" in warning(one, key=key, form="version")


@pytest.mark.parametrize("strings", [False, True])
def test_forms_that_hold_the_items_in_another_order(exam, strings):
    exam["form"], order = exam.index % 2, np.random.default_rng(0).permutation(10)
    answers = as_answers(exam, KEY)
    answers.loc[exam.form == 1, NAMES] = answers.loc[exam.form == 1, NAMES].to_numpy()[:, order]
    if strings:
        answers = answers[["group", "form"]].assign(answers=answers[NAMES].agg("".join, axis=1))
    key = lines(
        ("item", "key", "form", "position"),
        *key_rows(KEY, [0] * 10, range(1, 11)),
        *key_rows(KEY, [1] * 10, order.argsort() + 1),
    )
    rows = table(answers, key=saved(key, "key.csv"), form="form", responses="answers" * strings)
    assert_same_tests(rows, table(exam, form="form"))


def test_a_keyed_item_that_nobody_answered_gets_a_note(exam):
    assert (
        "nobody answered" in table(as_answers(exam, KEY).assign(q1=""), key=KEY, items="q*").note[0]
    )


def test_no_column_of_a_key_is_ignored_in_silence(exam):
    answers, points = as_answers(exam, KEY), [2] + [1] * 9

    def key(heading, values):
        return saved(lines(("item", "key", heading), *key_rows(KEY, values)), "key.csv")

    assert_same_deltas(
        table(answers, key=key("points", points)), table(exam.assign(q1=2 * exam.q1))
    )
    either = exam.assign(q1=answers.q1.isin(["B", "C"]) * 1)
    assert_same_tests(table(answers, key=key("alternative", ["C", *[""] * 9])), table(either))
    assert "'omit' was not used" in warning(answers, key=key("omit", ["x", *[""] * 9]))
    twice = saved(BY_VERSION.replace("version", "colour"), "key.csv")
    assert "different rows by 'colour'" in refusal(answers[["group", *item_names(exam)]], key=twice)


@pytest.mark.parametrize("option", ["key", "item_info"])
@pytest.mark.parametrize("content", [b" \0\n\0" * 9, b"\x1f\n", b'""', b",\n,"])
def test_a_file_about_the_items_that_holds_only_blanks(option, content):
    assert "empty" in refusal(make_exam(), **{option: saved(content, "side.csv")})


def test_a_key_of_nothing_but_its_heading():
    assert "no answers" in refusal(make_exam(), key=saved("key\n", "key.csv"))
