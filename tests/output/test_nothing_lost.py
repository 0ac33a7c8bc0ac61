"""No input is replaced, no ID is written out, and a record gives its table again."""

import os
from pathlib import Path

import pandas as pd
import pytest

from helpers import as_answers, cli, item_names, make_exam, saved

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
