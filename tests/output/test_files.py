"""The result CSV and the run record."""

import hashlib
import json
import os
import re
from pathlib import Path

import pandas as pd
import pytest

import difscreen
from helpers import ROOT, SAMPLES, assert_same, cli, make_exam, saved, table

KEPT = ROOT / "tests" / "output" / "format_1"


def extreme_exam():
    exam = make_exam()
    exam.loc[exam.group == "F", "q1"] = 0
    return exam


def strict_json(path):
    return json.loads(Path(path).read_text("utf-8"), parse_constant=pytest.fail)


def test_csv_spelling_and_same_bytes():
    path = saved(extreme_exam())
    for name in ("a.csv", "b.csv"):
        cli(path, "-g", "group", "--tests", "all", "--all-items", name)
    assert Path("a.csv").read_bytes() == Path("b.csv").read_bytes()
    rows = pd.read_csv("a.csv", dtype=str, keep_default_na=False)
    assert rows.loc[0, ["flagged", "in_anchor", "mh_delta", "mh_delta_se"]].tolist() == [
        "true",
        "false",
        "-inf",
        "",
    ]
    assert rows.mh_chi2[0] == f"{table(path).mh_chi2[0]:.10g}"


def test_with_nothing_flagged_the_file_is_its_header():
    cli(saved(make_exam((3000, 3000))), "-g", "group", "--all-items", "all.csv")
    assert Path("exam_flagged.csv").read_text() == Path("all.csv").read_text().splitlines(True)[0]


def test_names_stay_text_and_numbers_stay_numbers():
    names = ["=1+1", "+cmd|' /C calc'!A0", "@SUM(A1)", "-2+3", 'a,"b"', "x;=1"]
    exam = (
        make_exam(items=6)
        .replace({"R": "-1", "F": "=HYPERLINK(1)"})
        .set_axis(["group", *names], axis=1)
    )
    difscreen.screen(exam, "group", items="*", all_items="all.csv")
    rows = pd.read_csv("all.csv", dtype={"reference": str})
    assert rows["item"].tolist() == ["'" + name for name in names[:4]] + names[4:]
    assert (rows.reference[0], rows.focal[0]) == ("-1", "'=HYPERLINK(1)")
    assert rows.mh_delta.dtype == float


def test_the_record_is_strict_json_and_repeats_the_run():
    path = saved(extreme_exam())
    result = difscreen.screen(path, "group", json="run.json")
    record = strict_json("run.json")
    assert (record["format_version"], record["version"]) == (1, difscreen.__version__)
    assert record["input"]["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()
    assert record["groups"][0]["counts"] == {"R": 240, "F": 160}
    assert "q1" in record["purification"][0]["removed"]
    assert (record["results"][0]["mh_delta"], record["results"][0]["mh_delta_se"]) == ("-inf", None)
    assert_same(table(path, **record["settings"]), result.table)


@pytest.mark.parametrize(
    ("delimiter", "saved_in", "options", "encoding"),
    [
        (",", "utf-8-sig", {}, "utf-8"),
        (";", "cp1252", {}, "cp1252"),
        ("\t", "utf-16", {}, "utf-16"),
        ("|", "cp1250", {"encoding": "cp1250"}, "cp1250"),
    ],
)
def test_the_record_says_how_text_was_read(delimiter, saved_in, options, encoding):
    exam = make_exam().replace({"group": {"F": "Süd"}})
    path = saved(exam.to_csv(index=False, sep=delimiter).encode(saved_in))
    result = difscreen.screen(path, "group", json="run.json", **options)
    record = strict_json("run.json")
    expected = {"format": "text", "delimiter": delimiter, "encoding": encoding, "sheet": None}
    assert record["input"]["read_as"] == expected
    assert_same(table(path, **record["settings"]), result.table)


def test_the_record_names_the_sheet_that_was_found():
    with pd.ExcelWriter("exam.xlsx") as book:
        pd.DataFrame({"about": ["Spring sitting"]}).to_excel(book, sheet_name="Notes", index=False)
        make_exam().to_excel(book, sheet_name="Scores", index=False)
    difscreen.screen("exam.xlsx", "group", json="run.json")
    expected = {"format": "Excel", "delimiter": None, "encoding": None, "sheet": "Scores"}
    assert strict_json("run.json")["input"]["read_as"] == expected


def assert_repeats(now, kept):
    """The 2PL of 0.1.0 and 0.2.0 stopped short of its maximum, which shows in the fourth digit."""
    fitted = kept.filter(regex="^(lord_|raju_|dmi)").columns
    exact = kept.columns.drop(fitted)
    pd.testing.assert_frame_equal(now[exact], kept[exact], rtol=1e-4, check_dtype=False)
    pd.testing.assert_frame_equal(
        now[fitted], kept[fitted], rtol=2e-4, atol=1e-3, check_dtype=False
    )


@pytest.mark.parametrize(
    ("release", "sample"),
    [
        ("", "mixed.csv"),
        ("_0.2.0", "exam.csv"),
        ("_0.3.0", "questionnaire.csv"),
        ("_0.4.0", "booklets.csv"),
        ("_0.5.0", "licence_2025.csv"),
    ],
)
def test_files_of_format_1_still_mean_the_same(release, sample):
    """Users keep configs, records and CSVs: later releases may add to them, and nothing else."""
    config = KEPT / f"config{release}.toml"
    cli(SAMPLES / sample, "--config", config, "-o", "out.csv", "--json", "out.json")
    kept, now = pd.read_csv(KEPT / f"flagged{release}.csv"), pd.read_csv("out.csv")
    assert set(kept.columns) <= set(now.columns)
    assert list(kept.columns[:14]) == list(now.columns[:14])
    # Polytomous items had no crossing test in the first release.
    figures = kept.columns.drop([] if release else ["crossing", "dif_type", "note"])
    assert_repeats(now[figures], kept[figures])

    old, new = strict_json(KEPT / f"run{release}.json"), strict_json("out.json")
    assert old.keys() <= new.keys()
    for part in ("input", "settings"):
        assert old[part].keys() <= new[part].keys()
    repeated = difscreen.screen(SAMPLES / sample, **old["settings"])
    assert repeated.flagged_items == old["flagged_items"]
    recorded = pd.DataFrame(old["results"]).select_dtypes("number")
    assert_repeats(repeated.table[recorded.columns], recorded)
    impact = pd.DataFrame(old.get("impact")).select_dtypes("number")
    assert impact.to_numpy() == pytest.approx(
        repeated.impact[impact.columns].to_numpy()[: len(impact)], nan_ok=True
    )


def test_every_column_is_documented():
    exams = [make_exam((200, 150, 150), seed=seed) for seed in range(2)]
    result = difscreen.screen(exams, "group", pool=True, tests="all", match="weighted")
    columns = [*result.table.columns, *result.impact.columns]
    documented = set(re.findall(r"`(\w+)`", (ROOT / "docs" / "output.md").read_text("utf-8")))
    assert set(columns) <= documented


def test_control_characters_do_not_pass_into_the_files():
    exam = make_exam(shifts=[1.5]).replace({"F": "F\x1b[31m\x07"}).rename(columns={"q1": "q1\x08"})
    outputs = ["--all-items", "all.csv", "--impact", "impact.csv"]
    cli(saved(exam), "-g", "group", "--items", "q*", *outputs)
    for name in ("exam_flagged.csv", *outputs[1::2]):
        assert Path(name).read_text("utf-8").replace("\n", "").isprintable()


@pytest.mark.parametrize("name", ["x.parquet", "x.TSV", "x.xls", "x.ods", "x.csv.gz", "x.pdf"])
@pytest.mark.parametrize(
    "command",
    [
        *(f"absent.csv -g group {option}" for option in ("-o", "--scores", "--json", "--report")),
        "absent.csv other.csv -g group --output-dir out --class-counts",
        *("inspect absent.csv -o", "simulate -o", "simulate --truth", "power -o"),
        "replicate rasch -o",
    ],
)
def test_a_format_that_is_not_written_is_refused_before_any_work(command, name):
    run = cli(*command.split(), name)
    assert (run.code, f"'{name}' cannot be written as" in run.err) == (2, True)
    assert os.listdir() == []


@pytest.mark.parametrize(
    "output", ["-o x.json", "--impact x.html", "--json x.csv", "--report x.xlsx"]
)
def test_one_outputs_format_is_refused_for_another(output):
    assert "cannot be written as" in cli("absent.csv", "-g", "group", *output.split()).err
