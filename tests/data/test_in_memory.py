"""What Python and R users hold, and options that cannot apply to it."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import rdata

from difscreen import UsageError
from helpers import (
    as_answers,
    assert_same,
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


SHUFFLED = EXAM.sample(frac=1, random_state=0)
SCHOOLS = EXAM.assign(school=EXAM.index % 10 + 10 * (EXAM.group == "F"))


@pytest.mark.parametrize(
    "convert",
    [pd.DataFrame.to_numpy, lambda rows: pa.Table.from_pandas(rows, preserve_index=False)],
)
def test_a_series_beside_data_without_an_index_goes_by_position(convert):
    scores = convert(SHUFFLED[item_names(EXAM)])
    assert_same_deltas(table(scores, SHUFFLED.group), table(EXAM))
    in_another_order = SCHOOLS.school[::-1]
    assert "different indexes" in refusal(scores, group=SHUFFLED.group, cluster=in_another_order)


def test_an_array_goes_by_position_and_a_series_by_its_index():
    scores = SHUFFLED[item_names(EXAM)]
    assert_same(table(scores, SHUFFLED.group.to_numpy()), table(EXAM))
    assert_same(table(scores, EXAM.group), table(EXAM))
    assert "another index" in refusal(SCORES[100:200], group=EXAM.group[200:300])


def test_a_series_that_is_indexed_by_a_column_is_matched_to_it():
    groups = SHUFFLED.group.set_axis(pd.Index(SHUFFLED.index + 1000, name="id"))
    assert_same(table(SCORES.assign(id=EXAM.index + 1000), groups), table(EXAM))


@pytest.mark.parametrize("cluster", ["school", "School", SCHOOLS.school, SCHOOLS.school * 2])
def test_a_series_overwrites_no_column_that_is_needed(cluster):
    groups = SCHOOLS.school.map(lambda school: "F" if school >= 10 else "R")
    rows = table(SCHOOLS.drop(columns="group"), groups, cluster=cluster)
    expected = table(SCHOOLS, cluster="school")
    assert_same(rows.drop(columns="group_by"), expected.drop(columns="group_by"))


def test_a_series_overwrites_no_item_and_no_other_series():
    assert_same(table(SCORES, EXAM.group.rename("q1")), table(EXAM))
    halves = pd.Series(EXAM.index % 2, name="group")
    assert list(table(SCORES, [EXAM.group, halves]).group_by.unique()) == ["group", "group2"]


def test_the_column_that_a_series_relabels_is_no_item():
    coded = SCORES.assign(q0=(EXAM.group == "F") * 1)
    assert_same_deltas(table(coded, coded.q0.map({0: "R", 1: "F"})), table(EXAM))
    assert set(coded.q0) == {0, 1}


@pytest.mark.parametrize(
    "group",
    [
        EXAM[["group"]],
        EXAM[["group"]].to_numpy(),
        pa.array(EXAM.group.tolist()),
        pa.chunked_array([EXAM.group.tolist()]),
        pa.table({"group": EXAM.group.tolist()}),
        pd.Index(EXAM.group),
    ],
)
def test_any_one_column_serves_as_the_group(group):
    assert_same(table(SCORES, group), table(EXAM))


def test_masked_groups_are_missing_and_a_list_of_weights_need_not_repeat():
    masked = np.ma.masked_array(EXAM.group.to_numpy(object), EXAM.index < 30)
    assert_same_deltas(table(SCORES, masked), table(EXAM[30:]))
    weights = np.linspace(1, 2, 400)
    assert_same(table(EXAM, weights=weights.tolist()), table(EXAM.assign(w=weights), weights="w"))


@pytest.mark.parametrize(
    "options",
    [{"group": EXAM.group.to_dict()}, {"weights": SCORES}, {"group": np.zeros((400, 2, 2))}],
)
def test_values_of_another_shape_are_refused(options):
    assert " takes " in refusal(EXAM, UsageError, **options)


@pytest.mark.parametrize("cell", [["a", "b"], {"a": 1}, [], np.arange(3)])
def test_an_unused_column_may_hold_anything(cell):
    nested = EXAM.assign(tags=[cell] * 400)
    for data in (nested, pa.Table.from_pandas(nested)):
        assert_same(table(data), table(EXAM))


@pytest.mark.parametrize("index_name", [None, "student", "ID"])
@pytest.mark.parametrize("label", ["s{}".format, lambda row: row + 1000, lambda row: row + 1])
def test_a_series_by_student_is_aligned_whatever_its_index_is_called(index_name, label):
    exam = make_exam(shifts=[1.5])
    ids = np.random.default_rng(0).permutation(exam.index.map(label))
    responses = exam.drop(columns="group").assign(id=ids)
    groups = exam.group.set_axis(pd.Index(ids, name=index_name)).sort_index()
    assert_same(table(responses, groups), table(exam))
    assert_same(table(responses.astype({"id": str}), groups), table(exam))
    one_unknown = groups.rename({groups.index[5]: label(7777)})
    assert "no column holds its labels" in refusal(responses, group=one_unknown)


def test_a_filtered_series_goes_by_position_beside_a_frame_without_ids():
    exam = make_exam()[::2]
    responses = exam.drop(columns="group").reset_index(drop=True)
    assert_same(table(responses, exam.group), table(exam))


def test_labels_that_could_be_row_numbers_or_ids_are_refused():
    exam, ids = make_exam(), np.random.default_rng(0).permutation(400)
    responses = exam.drop(columns="group").assign(id=ids)
    groups = exam.group.set_axis(ids).sort_index()
    assert "row numbers or IDs" in refusal(responses, group=groups)
    assert_same(table(responses, groups.rename_axis("student")), table(exam))
    assert_same(table(responses, exam.group), table(exam))
