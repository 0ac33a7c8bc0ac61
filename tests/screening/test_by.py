"""--by: each level is screened as if it were its own file."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from helpers import assert_same, assert_same_deltas, cli, make_exam, refusal, saved, screen, table

# The grades have other items, and other DIF. Grade 5 has only one group.
GRADES = {
    "3": make_exam((500, 400), shifts=[1.2]),
    "4": make_exam((300, 600), items=8, shifts=[0, -1.2], seed=1, top=2),
    "5": make_exam((30,)),
}
SCHOOL = pd.concat(GRADES, names=["grade"]).reset_index(level=0).reset_index(drop=True)
SOUND = SCHOOL.query("grade != '5'")


@pytest.mark.parametrize("name", ["table", "impact", "scores", "steps"])
def test_the_results_are_those_of_the_runs_apart(name):
    stacked = getattr(screen(SCHOOL, by="grade"), name)
    for grade in "34":
        apart = getattr(screen(GRADES[grade]), name).drop(columns="row", errors="ignore")
        rows = stacked[stacked.by == grade]
        assert len(rows) == len(apart)
        if len(apart):
            pd.testing.assert_frame_equal(
                rows[apart.columns].reset_index(drop=True), apart, check_dtype=False
            )


def test_a_level_that_cannot_be_screened_is_reported_and_passes_no_check():
    path = saved(SCHOOL)
    run = cli(path, "-g", "group", "--by", "grade", "--json", "run.json", "--report", "r.html")
    assert (run.code, "grade 5 was not screened" in run.err) == (0, True)
    assert "exam.csv, grade 4: 900 respondents, 8 items" in run.out
    assert pd.read_csv("exam_flagged.csv")[["by", "item"]].values.tolist() == [[3, "q1"], [4, "q2"]]
    record = json.loads(Path("run.json").read_text())
    assert [entry["by"] for entry in record["groups"]] == list(record["input"]["levels"])
    fair = saved(
        pd.concat([make_exam((3000, 3000)), GRADES["5"]], keys=[4, 5], names=["grade"]), index=True
    )
    codes = [
        cli(fair, "-g", "group", "--by", "grade", "--fail-on", what).code
        for what in ("C", "undecided")
    ]
    assert codes == [1, 3]
    assert "No level could be screened" in refusal(SCHOOL.query("grade == '5'"), by="grade")


def test_levels_are_recoded_and_a_blank_one_is_counted():
    result = screen(SCHOOL, by="grade", recode="grade:5=NA,3=low")
    assert (list(result.levels), result.warnings) == (["4", "low"], [])
    assert "Left out 30 examinees with no grade." in result.notices


def test_a_person_may_be_in_several_levels():
    people = SOUND.assign(id=np.r_[:900, :900])
    expected = table(SOUND, by="grade")
    assert_same(table(people, by="grade", id="id", attempt="last"), expected)
    long = people.melt(["id", "grade", "group"], var_name="item").dropna()
    assert_same_deltas(table(long, by="grade", long="id,item,value"), expected)


def test_a_level_may_lack_a_sitting():
    files = {"a": SOUND[::2], "b": SOUND[1::2].query("grade == '3'")}
    result = screen(files, by="grade", pool=True, scores="scores.csv")
    assert_same_deltas(result.table.query("by == '4'"), table(GRADES["4"][::2]))
    assert len(pd.read_csv("scores.csv")) == 1350


@pytest.mark.parametrize("name", ["counts.csv", "counts.xlsx"])
def test_class_counts_are_one_table_for_all_inputs(name):
    files = saved(SOUND, "2025.csv"), saved(SOUND.assign(q3=0), "2026.csv")
    run = cli(*files, "-g", "group", "--by", "grade", "--reference", "R", "--class-counts", name)
    counts = pd.read_csv(name) if name.endswith("csv") else pd.read_excel(name, engine="openpyxl")
    assert (run.code, name in run.out) == (0, True)
    assert counts[["file", "by", "n_ref", "items", "not_tested"]].values.tolist() == [
        ["2025.csv", 3, 500, 10, 0],
        ["2025.csv", 4, 300, 8, 0],
        ["2026.csv", 3, 500, 10, 1],
        ["2026.csv", 4, 300, 8, 1],
    ]
    assert counts[["c_minus", "c_plus", "firm"]][:2].values.tolist() == [[1, 0, 1], [0, 1, 1]]
    for columns in (slice("c_minus", "c_plus"), slice("firm", "cleared")):
        assert counts.loc[:, columns].sum(axis=1).equals(counts["items"] - counts.not_tested)


def test_the_rest_counts_groups_that_are_too_small():
    counts = screen(make_exam((200, 100, 10)), against="rest").class_counts
    assert counts[["focal", "n_ref"]].values.tolist() == [["F", 210], ["R", 110]]


def test_a_level_has_only_its_own_items_whatever_names_them():
    long = SOUND.reset_index(names="id").melt(["id", "grade", "group"], var_name="item").dropna()
    for data, options in ((long, {"long": "id,item,value"}), (SOUND, {"items": "q*"}), (SOUND, {})):
        result = screen(data, by="grade", pretest="q10", **options)
        assert (list(result.class_counts["items"]), result.warnings) == ([9, 1, 8], [])
