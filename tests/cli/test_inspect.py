"""`difscreen inspect`, its sheet, and how --item-info reads that back."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import platforms
import pytest
from rich.cells import cell_len

import difscreen
from helpers import (
    SAMPLES,
    as_answers,
    assert_same_deltas,
    cli,
    item_names,
    make_exam,
    refusal,
    saved,
    screen,
    table,
)

EXAM = make_exam()
ITEMS = item_names(EXAM)
RATINGS = make_exam(top=3)
KNOWN = RATINGS.replace(dict(enumerate(["Never", "Rarely", "Often", "Always"])))
UNKNOWN = RATINGS.replace(dict(enumerate(["Nil", "Low, if any", "Mid", "Top"])))


def sheet_of(data, name="sheet.csv", **options):
    difscreen.inspect(data, output=name, **options)
    read = partial(pd.read_excel, engine="openpyxl") if name.endswith("xlsx") else pd.read_csv
    return read(name, dtype=str, keep_default_na=False).set_index("item")


def edited(sheet):
    return saved(sheet.reset_index(), "edited.csv")


def follow(printed):
    """Paste the command at the end of the page into bash, and return what that prints."""
    command = printed[printed.rindex("\n  difscreen ") :]
    function = f'difscreen() {{ "{sys.executable}" -m difscreen "$@"; }}'
    done = subprocess.run(
        ["bash", "-c", function + command], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_it_shows_every_column_and_the_groups_without_being_given_one():
    done = cli("inspect", saved(EXAM.assign(id=range(400), total=EXAM[ITEMS].sum(axis=1))))
    lines = {line.split()[0]: line for line in done.out.splitlines() if line}
    assert (done.code, done.err) == (0, "")
    assert all(" yes " in lines[name] for name in ITEMS)
    assert "total score" in lines["total"]
    assert lines["Groups"].split() == ["Groups", "group"]
    assert lines["difscreen"].strip() == "difscreen exam.csv --group group"
    assert os.listdir() == ["exam.csv"]


@pytest.mark.parametrize("name", ["sheet.csv", "sheet.xlsx"])
def test_the_sheet_proposes_scales_and_reversals(name):
    path, truth = SAMPLES / "questionnaire.csv", SAMPLES / "questionnaire_items.csv"
    assert list(sheet_of(path, name)) == ["use", "scale", "reverse", "recode", "why", "values"]
    pd.testing.assert_frame_equal(
        table(path, "age", item_info=name), table(path, "age", item_info=truth)
    )


def test_the_sheet_of_the_big_five_leaves_one_flag_by_class(shared):
    difscreen.inspect(shared / "data" / "bfi.csv", output="sheet.csv")
    result = screen(shared / "data" / "bfi.csv", "gender", item_info="sheet.csv")
    reasons = dict(zip(result.flagged["item"], result.flagged.flag_reason, strict=True))
    assert (reasons, result.warnings) == ({"A3": "dsf", "N5": "ets;dsf"}, [])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "group"),
    [("anxiety", "age"), ("hci", "major"), ("matura", "FirstAtt"), ("verbal", "Gender")],
)
def test_the_sheet_of_a_sound_exam_changes_nothing(shared, file, group):
    path = shared / "data" / f"{file}.csv"
    difscreen.inspect(path, output="sheet.csv")
    pd.testing.assert_frame_equal(table(path, group, item_info="sheet.csv"), table(path, group))


@pytest.mark.parametrize("make", [platforms.canvas, platforms.blackboard, platforms.google_forms])
def test_the_sheet_of_an_export_changes_nothing(make):
    path = saved(make().assign(group=platforms.EXAM.group))
    difscreen.inspect(path, output="sheet.csv")
    pd.testing.assert_frame_equal(table(path, item_info="sheet.csv"), table(path))


@pytest.mark.parametrize(
    ("data", "truth"),
    [
        (KNOWN, RATINGS),
        (EXAM.replace({0: "No", 1: "Yes"}), EXAM),
        (EXAM.mask(EXAM == 1, np.arange(400)[:, None] + np.full(11, 500)), EXAM),
        (EXAM.reset_index(names="id").melt(["id", "group"], None, "item", "score"), EXAM),
        (EXAM.assign(q1=EXAM.q1.mask(EXAM.index < 9, 9)), EXAM.assign(q1=EXAM.q1[9:])),
    ],
    ids=["words", "yes or no", "points for speed", "long", "missing code"],
)
def test_following_its_commands_screens_a_file_that_is_refused(data, truth):
    path = saved(data)
    assert cli(path, "-g", "group").code == 1
    printed = cli("inspect", path).out
    while "\n  difscreen inspect" in printed:
        printed = follow(printed)
    follow(printed.rstrip() + " --all-items all.csv")
    assert_same_deltas(pd.read_csv("all.csv"), table(truth))


def test_letters_lead_to_a_key_which_the_sheet_then_serves():
    path = saved(as_answers(EXAM, "ABCDABCDAB").assign(room=np.resize(list("ABC"), 400)))
    assert "--key FILE" in cli("inspect", path, "-o", "sheet.csv").out
    assert_same_deltas(table(path, key="ABCDABCDAB", item_info="sheet.csv"), table(EXAM))


def test_words_of_unknown_order_are_all_listed_for_the_user_to_score():
    sheet = sheet_of(UNKNOWN)
    assert set(sheet.recode[ITEMS]) == {"low, if any=, mid=, nil=, top="}
    assert "no score; write a number" in refusal(UNKNOWN, item_info="sheet.csv")
    sheet.loc[ITEMS, "recode"] = "low, if any=1, mid=2, nil=0, top=3"
    assert_same_deltas(table(UNKNOWN, item_info=edited(sheet)), table(RATINGS))


def test_use_is_the_whole_truth_but_for_columns_with_a_role():
    exam = EXAM.assign(age=EXAM.q1[::-1].to_numpy())
    sheet = sheet_of(exam).drop("q2")
    sheet.loc[["age", "group"], "use"], sheet.loc["q1", "use"] = "yes", "no"
    sheet.loc["group", "recode"] = "R=1, F=0"
    sheet.loc["q1", ["reverse", "scale"]] = "yes"
    result = screen(exam, item_info=edited(sheet))
    assert result.items == [*ITEMS[2:], "age"]
    assert (list(result.groupings[0].sizes), result.source.changes) == (["R", "F"], [])


@pytest.mark.parametrize(
    ("column", "text", "message"),
    [
        ("use", "perhaps", "write yes or no"),
        ("recode", "1", "line 3 of 'edited.csv' ends in '1'"),
        ("recode", "1=0, 0..1=1", "overlapping"),
        ("scale", "verbal", "but no scale"),
    ],
)
def test_a_faulty_sheet_is_refused(column, text, message):
    sheet = sheet_of(EXAM)
    sheet.loc["q1", column] = text
    assert message in refusal(EXAM, item_info=edited(sheet))


@pytest.mark.parametrize("name", ["sheet.csv", "sheet.xlsx"])
def test_any_name_survives_the_sheet_and_the_shell(name):
    names = [
        "=A1",
        "-1 or +1",
        'it\'s, "so"',
        "NA",
        "bell\x07",
        "@x",
        "007",
        "中文" * 40,
        "a;b",
        "$x",
    ]
    group = "mother's \x1b[31m group, " + "and so on " * 9 + "ever"
    path = saved(EXAM.set_axis([group, *names], axis=1), "my exam's results.csv")
    printed = cli("inspect", path, "--items", "*", "-g", group, "-o", name).out
    assert max(map(cell_len, printed.splitlines())) <= 80
    assert "\x1b" not in printed
    follow(printed.rstrip() + " --all-items all.csv")
    assert_same_deltas(pd.read_csv("all.csv"), table(EXAM))
    if name.endswith("csv"):
        assert "\n'=A1," in Path(name).read_text("utf-8")


@pytest.mark.parametrize("rows", [10, 400])
def test_it_lists_no_ids_and_no_free_text(rows):
    private = {
        "pupil": np.arange(400) + 77000,
        "school_id": np.resize([77001, 77002], 400),
        "name": [f"Secret {number}" for number in range(400)],
        **{f"comment{n}": [f"Secret {n}a", f"Secret {n}b", *[""] * 398] for n in range(3)},
    }
    done = cli("inspect", saved(EXAM.assign(**private)[:rows]), "-o", "sheet.csv")
    shown = (done.out + Path("sheet.csv").read_text()).lower()
    assert "secret" not in shown
    assert "770" not in shown


def test_the_sheet_replaces_no_input_and_can_be_piped():
    path = saved(EXAM)
    before = path.read_bytes()
    assert cli("inspect", path, "-o", path).code == 1
    assert path.read_bytes() == before
    done = cli("inspect", path, "-o", "-")
    assert done.out.startswith("item,use,scale,reverse,recode,why,values\n")
    assert "Next" in done.err


def test_python_gives_the_sheet_as_a_frame():
    found = difscreen.inspect(KNOWN)
    assert (found.items, found.groups, found.warnings) == (ITEMS, ["group"], [])
    assert found.table.recode[1] == "never=1, rarely=2, often=3, always=4"
    with pytest.raises(difscreen.UsageError, match="no option 'alfa'"):
        difscreen.inspect(EXAM, alfa=0.1)
