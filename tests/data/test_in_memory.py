"""What Python and R users hold, and options that cannot apply to it."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import rdata

from helpers import (
    as_answers,
    assert_same_deltas,
    item_names,
    make_exam,
    refusal,
    saved,
    screen,
    table,
    with_gaps,
)

EXAM = with_gaps(make_exam(shifts=[1]), R=0.02, F=0.02)
SCORES = EXAM[item_names(EXAM)]


class Stream:
    """A frame of any library, of which only the Arrow interface is known."""

    def __arrow_c_stream__(self, requested_schema=None):
        return (
            pa.Table.from_pandas(EXAM.astype({"group": "category"}))
            .to_reader()
            .__arrow_c_stream__(requested_schema)
        )


@pytest.mark.parametrize(
    ("data", "group"),
    [
        (SCORES.to_numpy(), EXAM.group.to_numpy()),
        (SCORES.to_numpy(), EXAM.group.tolist()),
        (np.ma.masked_equal(SCORES.fillna(9).to_numpy(int), 9), EXAM.group),
        (SCORES, EXAM.group[::-1]),
        (SCORES, (EXAM.group == "F").to_numpy()),
        (SCORES, pd.Categorical(EXAM.group)),
        (EXAM.to_records(index=False), "group"),
        (pa.Table.from_pandas(EXAM), "group"),
        (Stream(), "group"),
    ],
)
def test_any_frame_or_matrix_with_its_groups_inside_or_beside(data, group):
    assert_same_deltas(table(data, group), table(EXAM))


def test_groups_that_do_not_fit_the_responses_are_refused():
    assert "399 values" in refusal(SCORES, group=EXAM.group.to_numpy()[1:])
    moved = EXAM.group.set_axis(EXAM.index.to_numpy() + 7)
    assert "another index" in refusal(SCORES.set_axis(EXAM.index.to_numpy()), group=moved)
    assert "group" not in SCORES


def test_an_r_list_with_a_data_frame_and_a_key_vector():
    exam, key = make_exam(shifts=[1]), "ABCDABCDAB"
    answers = as_answers(exam, key).astype("category")
    rdata.write_rds("list.rds", {"data": answers, "note": np.array(["spring"])})
    rdata.write_rda("key.rda", {"key": np.array(list(key))})
    assert_same_deltas(table("list.rds", key="key.rda"), table(exam))


@pytest.mark.parametrize(
    "option",
    [{"skip": 2}, {"sheet": "A"}, {"delimiter": ";"}, {"encoding": "cp1250"}],
)
def test_an_option_that_cannot_apply_is_named_and_not_refused(option):
    EXAM.to_parquet("exam.parquet")
    for data in ("exam.parquet", EXAM):
        result = screen(data, **option)
        assert "--" + next(iter(option)).replace("_", "-") in " ".join(result.notices)
        assert_same_deltas(result.table, table(EXAM))
    assert not screen(saved(EXAM), encoding="utf-8").notices


def test_a_key_sheet_beside_a_key_without_sheets_is_named():
    answers = as_answers(make_exam(), "ABCDABCDAB")
    for key in ("ABCDABCDAB", saved("ABCDABCDAB", "key.txt")):
        assert "--key-sheet" in screen(answers, key=key, key_sheet="A").notices[0]
