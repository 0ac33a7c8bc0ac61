"""--pool -g sitting: the files themselves are the groups."""

import pandas as pd
import pytest

from helpers import assert_same_deltas, cli, make_exam, saved, screen, table

EXAM = make_exam((500, 700), items=14, shifts=[0, 0, -1.5]).assign(sex=["F", "M"] * 600)
# Each sitting has two items of its own, and q3 has leaked.
OLD = EXAM.query("group == 'R'").drop(columns=["group", "q13", "q14"])
NEW = EXAM.query("group == 'F'").drop(columns=["group", "q11", "q12"])
SITTINGS = {"spring": OLD, "autumn": NEW}


@pytest.mark.parametrize("missing", ["equate", "wrong", "exclude", "listwise"])
def test_the_first_file_is_the_reference_and_only_common_items_count(missing):
    result = screen(SITTINGS, "sitting", pool=True, missing=missing)
    assert (result.firm_items, result.warnings) == (["q3"], [])
    assert set(result.table.reference) == {"spring"}
    assert_same_deltas(result.table, table(EXAM, items="q1:q10", reference="R"))


def test_it_speaks_of_change_and_not_of_unfairness():
    run = cli(saved(OLD, "2025.csv"), saved(NEW, "2026.csv"), "--pool", "-g", "sitting")
    assert "easier in 2026 than in 2025" in run.out
    assert not any(word in run.out for word in ("favour", "bias", "group 202", "within sitting"))


def test_another_grouping_is_still_matched_within_the_sitting():
    both = screen(SITTINGS, ["sitting", "sex"], pool=True).table.query("group_by == 'sex'")
    assert_same_deltas(both, table(SITTINGS, "sex", pool=True))


def test_a_real_column_of_that_name_wins():
    files = [frame.rename(columns={"sex": "sitting"}) for frame in (OLD, NEW)]
    assert set(table(files, "sitting", pool=True).focal) <= {"F", "M"}


def test_a_file_for_each_group_may_name_its_group():
    files = [OLD.assign(mode="paper"), NEW.assign(mode="screen")]
    assert_same_deltas(table(files, "mode", pool=True), table(pd.concat(files), "mode"))
