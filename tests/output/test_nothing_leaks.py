"""The files that are passed around hold no rare label, and two of them no folder and no key."""

import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from committee import write_in
from hypothesis import given
from hypothesis import strategies as st

import difscreen
from helpers import as_answers, assert_same, cli, make_exam, saved, screen

EXAM = make_exam((500, 400), items=12, shifts=[1.5])
EXAM = EXAM.assign(site=np.resize(["north", "south"], 900))
KEY = "BDACBDACCADB"
FILES = {"output": "out.xlsx", "json": "run.json"}
SECRET = "Zebedee"


def text_of(path):
    if not str(path).endswith(".xlsx"):
        return Path(path).read_text()
    return " ".join(str(row) for sheet in openpyxl.load_workbook(path) for row in sheet.values)


def with_labels(*labels, column="group"):
    exam = EXAM.copy()
    exam.loc[: len(labels) - 1, column] = labels
    return exam


def assert_hidden_and_replayed(exam, files=FILES, **options):
    path = saved(exam)
    result = screen(path, **options, **files)
    for file in files.values():
        assert SECRET.lower() not in text_of(file).lower(), file
    again = difscreen.screen(path, **json.loads(text_of("run.json"))["settings"])
    assert_same(again.table, result.table)


@pytest.mark.parametrize(
    ("column", "options"),
    [
        ("group", {}),
        ("group", {"group": "group+site"}),
        ("group", {"group": "group+site", "min_group": 1}),
        ("group", {"by": "site"}),
        ("group", {"against": "rest"}),
        ("group", {"focal": ["F", "{}"], "cut_score": 5}),
        ("group", {"min_group": 1, "by": "site"}),
        ("group", {"recode": "group:{}=F"}),
        ("group", {"recode": "group:{}=NA", "by": "site"}),
        ("group", {"recode": "group:idle=F"}),
        ("site", {"by": "site"}),
        ("site", {"control": "site"}),
        ("site", {"form": "site"}),
        ("site", {"recode": "site:{}=north"}),
    ],
)
@pytest.mark.parametrize("label", [SECRET, f"I'm {SECRET}, and " + "so on " * 12 + "(really)"])
def test_no_route_shows_a_rare_label(column, options, label):
    exam = with_labels(label, label.upper(), label, column=column)
    filled = json.loads(json.dumps(options).replace("{}", label)) if options else {}
    assert_hidden_and_replayed(exam, **filled)


@given(st.text("aZ é'(+.3-", max_size=6), st.text("aZ é')*.3-", max_size=6), st.integers(1, 4))
def test_a_rare_label_is_hidden_whatever_it_holds(before, after, holders):
    label = f"x{before}{SECRET}{after}"
    assert_hidden_and_replayed(with_labels(*[label] * holders, "N/A"), tests="mh")


def test_rare_labels_are_counted_and_the_terminal_names_them():
    path = saved(with_labels(SECRET, "no", "no", "3", *["X"] * 5, ""))
    run = cli(path, "-g", "group", "--report", "r.html", "--json", "run.json")
    assert SECRET in run.out
    record = json.loads(text_of("run.json"))
    assert record["groups"][0]["skipped"] == {"X": 5, "3 rare labels": 4}
    assert "Left out 1 examinee with no group." in record["warnings"]
    assert "X (5), 3 rare labels (4)" in text_of("r.html")
    assert SECRET not in text_of("r.html")


def test_a_decision_on_a_rare_group_is_read_back_by_its_code_name():
    exam = with_labels(*[SECRET] * 4)
    options = {"focal": SECRET, "flag_on": "mh", "alpha": 0.45, "output": "out.xlsx"}
    item = screen(exam, **options).flagged_items[0]
    write_in("out.xlsx", item, decision="keep")
    result = screen(exam, **options, decisions="out.xlsx")
    assert result.table.set_index("item").decision[item] == "keep"


@pytest.mark.parametrize("inline", [True, False])
def test_the_report_and_the_workbook_hold_no_folder_and_no_key(inline):
    folder = Path(SECRET * 10).absolute()
    folder.mkdir()
    wrong_key = KEY[:5] + "A" + KEY[6:]
    key_rows = "".join(f"q{n},{answer}\n" for n, answer in enumerate(wrong_key, 1))
    path = saved(as_answers(EXAM, KEY), folder / "exam.csv")
    options = {
        "key": wrong_key if inline else saved("item,key\n" + key_rows, folder / "key.csv"),
        "item_info": saved("item,text,Answer\nq1,Why?,Because\n", folder / "items.csv"),
        "output": folder / "out.xlsx",
    }
    screen(path, **options)
    write_in(folder / "out.xlsx", "q1", decision="revise")
    options["decisions"] = saved("item,decision\nq2,keep\n", folder / "decided.csv")
    result = screen(path, **options, report="r.html", json="run.json")
    assert "D on q6 (not A)" in result.warnings[0]
    for text in map(text_of, (folder / "out.xlsx", "r.html")):
        assert "exam.csv" in text
        assert "The key seems wrong for q6" in text
        assert not re.search(rf"{SECRET}|{wrong_key}|D on q6|not A\b|\(key\)|Because", text)
    options_shown = re.findall(r'<th scope="row">(right|wrong \d|[A-D])</th>', text_of("r.html"))
    assert options_shown[0] == "right"
    assert len(set(options_shown[:4]) & set("ABCD")) <= 1
    again = difscreen.screen(path, **json.loads(text_of("run.json"))["settings"])
    assert_same(again.table, result.table)
