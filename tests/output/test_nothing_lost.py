"""No input is replaced, no ID is written out, and a record gives its table again."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl.utils.escape import unescape

import difscreen
from helpers import (
    as_answers,
    assert_same,
    cli,
    item_names,
    make_exam,
    process_with_quota,
    saved,
)

EXAM, KEY = make_exam(shifts=[1]), "ABCDABCDAB"
KEY_ROWS = pd.DataFrame({"item": item_names(EXAM), "key": list(KEY)})


@pytest.mark.parametrize("output", ["k.xlsx", "./k.xlsx", "link.xlsx"])
def test_a_key_named_with_its_sheet_is_not_replaced(output):
    KEY_ROWS.to_excel("k.xlsx", sheet_name="K", index=False)
    os.symlink("k.xlsx", "link.xlsx")
    before = Path("k.xlsx").read_bytes()
    run = cli(saved(as_answers(EXAM, KEY)), "-g", "group", "--key", "k.xlsx:K", "-o", output)
    assert (run.code, "is also an input" in run.err) == (1, True)
    assert Path("k.xlsx").read_bytes() == before


def test_nor_by_the_summary_of_a_batch():
    before = saved(KEY_ROWS, "summary.csv").read_bytes()
    path = saved(as_answers(EXAM, KEY))
    assert cli(path, "-g", "group", "--key", "summary.csv:K", "--output-dir", ".").code == 1
    assert Path("summary.csv").read_bytes() == before


@pytest.mark.parametrize(
    "options",
    [
        {"group": ["group", "region"]},
        {"group": ["group", "region"], "against": "rest"},
        {"group": "group+region", "min_group": 60},
        {"group": "group", "pretest": "q10", "exclude": "q9", "control": "region"},
        {"group": "group", "scale": ["q1:q5", "q6:q10"], "flag_on": "firm"},
        {"group": "region", "focal": "north", "tests": "lrt", "purify_on": "mh"},
    ],
)
@pytest.mark.parametrize("odd_name", ["q2", "q2, part *", "q1:q3"])
def test_a_replayed_record_gives_the_same_table(options, odd_name):
    regions = np.resize(["north", "south", "west"], len(EXAM))
    path = saved(EXAM.assign(region=regions).rename(columns={"q2": odd_name}))
    result = difscreen.screen(path, **options, json="run.json")
    again = difscreen.screen(path, **json.loads(Path("run.json").read_text())["settings"])
    assert_same(again.table, result.table)


@pytest.mark.parametrize("fault", ["a repeated response", "two groups", "a stray score"])
def test_no_error_puts_an_id_into_the_summary(fault):
    rows = EXAM.assign(id=[f"pupil{at}" for at in EXAM.index]).melt(["id", "group"])
    if fault == "a repeated response":
        rows = pd.concat([rows, rows[:1]])
    else:
        rows.loc[0, "group"] = "G" if fault == "two groups" else rows.group[0]
        rows["value"] = rows["value"].astype(str).mask(rows.index == 0, "so")
    run = cli(saved(rows), "-g", "group", "--long", "id,variable,value", "--output-dir", "out")
    assert run.code == 1
    assert "pupil" not in Path("out/summary.csv").read_text()


@pytest.mark.parametrize("most_bytes", [0, 1000, 6000])
def test_a_full_quota_stops_a_workbook_with_its_cause(most_bytes):
    saved("earlier", "out.xlsx")
    done = process_with_quota(most_bytes, saved(EXAM), "-g", "group", "-qo", "out.xlsx")
    (line,) = done.stderr.decode().splitlines()
    assert (done.returncode, line.startswith("Error: Cannot write 'out.xlsx'")) == (1, True)
    assert Path("out.xlsx").read_text() == "earlier"


def test_names_that_look_like_escapes_come_back_from_a_workbook():
    names = ["_x0041_", "a_x000D_b", "_x0041_x0042_", "_x005F_", *item_names(EXAM)[4:]]
    difscreen.screen(
        EXAM.set_axis(["group", *names], axis=1), "group", all_items="all.xlsx", items="*"
    )
    # Excel undoes the escapes as it opens the file; openpyxl leaves that to its caller.
    assert list(map(unescape, pd.read_excel("all.xlsx", engine="openpyxl")["item"])) == names
