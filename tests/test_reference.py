"""Real exams against values from R and from a separate implementation of the formulas."""

import json

import numpy as np
import pandas as pd
import pytest

import difscreen
from helpers import AS_READ, SHARED, cli, lines_to_paste

CASES = {
    f"{folder}{name}": case
    for folder in ("", "irt/")
    for path in SHARED.glob(f"reference/{folder}cases.json")
    for name, case in json.loads(path.read_text()).items()
} or {"absent": None}
if plain := CASES.get("mh_verbal_plain"):
    CASES["plot_verbal"] = plain | {"args": [*plain["args"], "--tests", "deltaplot"]}


def tolerance(column, expected):
    if column == "umh_p":
        return 0.005 + 0.1 * expected
    if column == "lrt_chi2":
        return 0.05 + 0.005 * expected
    if column.startswith(("irt_slope", "irt_essd", "rasch_")):
        return 0.02 + 0.01 * expected.abs()
    if column.startswith(("irt_sids", "irt_uids", "rmsd", "md")):
        return 0.002
    if column == "item_weight":
        return 0.01
    if column.startswith(("lr_", "sib_", "exact_")):
        return np.maximum(1e-4 * expected.abs(), 1e-4)
    return 1e-6 * expected.abs() + 1e-12 * (expected == 0)


@pytest.mark.parametrize("name", CASES)
def test_case_matches(shared, name):
    case = CASES[name]
    run = cli("screen", shared / "data" / case["data"], *case["args"], "--all-items", "out.csv")
    assert run.code == 0, run.err
    expected, actual = (
        pd.read_csv(path, dtype={"focal": str}).set_index(["item", "focal"])
        for path in (shared / "reference" / f"{name}.csv", "out.csv")
    )
    assert list(actual.index) == list(expected.index)
    for column in expected:
        wanted = expected[column].dropna()
        got = actual.loc[wanted.index, column]
        if wanted.dtype.kind == "f":
            assert ((got - wanted).abs() <= tolerance(column, wanted)).all(), column
        else:
            assert got.tolist() == wanted.tolist(), column


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "group", "first", "last", "count"),
    [
        ("verbal", "Gender", "S1wantCurse", "S4DoShout", 24),
        ("msatb", "gender", "Item49", "Item2", 20),
        ("hci", "ethn4", "QR1", "QR20", 20),
        ("hci", "major", "QR1", "QR20", 20),
        ("matura", "SchTypeGY", "b1", "b26", 30),
        ("matura", "SchType", "b1", "b26", 30),
        ("anxiety", "age", "R1", "R29", 29),
        ("timss", "ITSEX", "M032166", "M032673", 11),
    ],
)
def test_items_are_found_with_nothing_but_the_group(shared, file, group, first, last, count):
    result = difscreen.screen(shared / "data" / f"{file}.csv", group)
    assert (result.items[0], result.items[-1], len(result.items)) == (first, last, count)
    assert not any("booklets" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("file", "group", "advice"), [("pirls", "country", "--na 9"), ("msatb_raw", "gender", "--key")]
)
def test_other_files_say_what_to_add(shared, file, group, advice):
    run = cli(shared / "data" / f"{file}.csv", "--group", group)
    assert run.code == 1
    assert advice in run.err


def test_raw_answers_with_their_key_equal_the_scored_file(shared):
    data = shared / "data"
    cli(data / "msatb.csv", "-g", "gender", "--all-items", "scored.csv")
    key = ("--key", data / "msatb_key.csv", "--missing", "wrong")
    cli(data / "msatb_raw.csv", "-g", "gender", *key, "--all-items", "raw.csv")
    pd.testing.assert_frame_equal(
        *(pd.read_csv(name).drop(columns=AS_READ) for name in ("raw.csv", "scored.csv")),
        check_exact=True,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        "verbal.csv -g Gender",
        "msatb.csv -g gender",
        "msatb_raw.csv -g gender --key {data}/msatb_key.csv",
        "hci.csv -g ethn4 -g gender",
        "pirls.csv -g country --na 9",
        "pirls.csv -g country --na 9 --weights studwgt",
        "matura.csv -g SchTypeGY",
        "anxiety.csv -g age",
        "timss.csv -g ITSEX --form IDBOOK",
    ],
)
def test_all_tests_run_on_every_file_in_80_columns(shared, arguments):
    file, *options = (word.format(data=shared / "data") for word in arguments.split())
    run = cli(shared / "data" / file, *options, "--tests", "all", "--all-items", "all.csv")
    assert run.code == 0, run.err
    never_wrapped = lines_to_paste(run.out)
    assert all(len(line) <= 80 or line.strip() in never_wrapped for line in run.out.splitlines())
    rows = pd.read_csv("all.csv")
    assert rows.lr_p.notna().all()
    blank = rows[["bd_p", "umh_p", "sib_p", "exact_p", "eb_delta", "lord_p"]].isna().any(axis=1)
    assert rows.note[blank].notna().all()


@pytest.mark.parametrize("name", ["anxiety_age", "anxiety_gender", "phq9"])
def test_olr_agrees_with_lordif(shared, name):
    case = json.loads((shared / "reference" / "olr" / "wanted.json").read_text())[name]
    run = cli("screen", shared / "data" / case["data"], *case["args"], "--all-items", "out.csv")
    assert run.code == 0, run.err
    expected = pd.read_csv(shared / "reference" / "olr" / f"{name}.csv", index_col="item")
    actual = pd.read_csv("out.csv", index_col="item")
    assert actual.flagged.equals(expected.flagged)
    for column in expected.filter(like="olr_"):
        plus, share = {"p": (0.005, 0.2), "2": (0.0005, 0.05), "e": (0.003, 0.1)}[column[-1]]
        error = (actual[column] - expected[column]).abs()
        assert (error <= plus + share * expected[column]).all(), column
