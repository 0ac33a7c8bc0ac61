"""Every examinee can be traced to a row of the input, whatever its layout."""

import numpy as np
import pandas as pd
import platforms
import pytest
from hypothesis import given
from hypothesis import strategies as st

from difscreen.data.loading import as_inputs, load
from difscreen.data.pipeline import score
from difscreen.data.table import Table
from difscreen.options import Options
from helpers import as_answers, item_names, make_exam, saved

EXAM = make_exam((90, 70), 6)
ITEMS = item_names(EXAM)
EVERYONE = list(range(len(EXAM)))
WITH_IDS = EXAM.assign(id=[f"p{row}" for row in EVERYONE])


def loaded(data, **keywords):
    options = Options.from_keywords({"group": "group", **keywords})
    arranged, files, journal, *_ = load(as_inputs(data, options.pool), options)[1][""]
    (responses,) = score(arranged, files, options, journal, False).scales
    return responses


def rows_of(data, **keywords):
    return loaded(data, **keywords).examinees.row.tolist()


def test_a_table_as_read_stores_no_rows():
    table = Table([], 5).take(np.ones(5, bool))
    assert table.traced_rows is None
    assert table.rows_in_input.tolist() == [0, 1, 2, 3, 4]


def test_one_selection_after_another():
    table = Table([], 5).at(np.array([4, 4, 0, 2])).take(np.array([True, True, False, True]))
    assert table.rows_in_input.tolist() == [4, 4, 2]


def test_a_title_the_header_and_empty_lines_do_not_count():
    lines = EXAM.to_csv(index=False).splitlines()
    text = "\n".join(["Spring exam", *lines[:9], "", *lines[9:]])
    assert rows_of(saved(text)) == EVERYONE


def test_a_data_frame_goes_by_position_and_not_by_its_index():
    assert rows_of(EXAM[::-1]) == EVERYONE


def test_a_row_without_a_group_is_gone_and_one_without_weight_is_unusable():
    exam = EXAM.assign(weight=1)
    exam.loc[0, "group"] = ""
    exam.loc[2, "weight"] = 0
    responses = loaded(exam, weights="weight")
    assert responses.examinees.row.tolist() == EVERYONE[1:]
    assert responses.examinees.row[~responses.usable].tolist() == [2]


def test_a_key_row_counts_as_a_row():
    answers = as_answers(EXAM, "ABCDAB")
    key = pd.DataFrame([["KEY", *"ABCDAB"]], columns=answers.columns)
    assert rows_of(saved(pd.concat([key, answers]))) == [row + 1 for row in EVERYONE]


def test_answer_strings():
    strings = EXAM[["group"]].assign(answers=EXAM[ITEMS].astype(str).agg("".join, axis=1))
    strings.loc[0, "group"] = ""
    assert rows_of(saved(strings), responses="answers") == EVERYONE[1:]


def moodle_with_unfinished_attempts():
    export = platforms.moodle()
    unfinished = export[:3].assign(State="In progress")
    unfinished.iloc[:, 3:] = "-"
    return pd.concat([unfinished, export])


@pytest.mark.parametrize(
    ("export", "rows_before_the_examinees"),
    [
        (platforms.qualtrics, 2),
        (moodle_with_unfinished_attempts, 3),
        (platforms.canvas, 0),
        (lambda: platforms.blackboard(shuffled=True), 0),
    ],
)
def test_an_export_with_a_roster_that_lacks_the_first_examinee(export, rows_before_the_examinees):
    roster = pd.DataFrame({"Email": platforms.MAILS, "group": platforms.EXAM.group})[:0:-1]
    rows = rows_of(saved(export()), roster=saved(roster, "roster.csv"), id="Email")
    assert rows == (platforms.EXAM.index[1:] + rows_before_the_examinees).tolist()


@pytest.mark.parametrize(
    ("attempt", "expected"), [("first", EVERYONE), ("last", [*EVERYONE[1:], len(EXAM)])]
)
def test_the_row_is_that_of_the_attempt_that_was_kept(attempt, expected):
    retaken = pd.concat([WITH_IDS, WITH_IDS[:1]])
    assert rows_of(retaken, id="id", attempt=attempt) == expected


def test_a_person_in_a_long_file_has_the_first_of_their_rows():
    by_item = WITH_IDS.melt(["id", "group"], var_name="item", value_name="score")
    by_person = by_item.sort_values("id", kind="stable")
    assert rows_of(saved(by_item), long="id,item,score") == EVERYONE
    assert rows_of(saved(by_person), long="id,item,score") == [row * len(ITEMS) for row in EVERYONE]


def test_each_sitting_is_counted_by_itself():
    examinees = loaded([EXAM, EXAM[:100]], pool=True).examinees
    assert examinees.row.tolist() == EVERYONE + EVERYONE[:100]
    assert examinees.sitting.codes.tolist() == [0] * len(EXAM) + [1] * 100


def test_a_counted_row_stands_for_several_examinees():
    counted = EXAM.assign(n=[3, 0] + [1] * (len(EXAM) - 2))
    assert rows_of(counted, counts="n") == [0, 0, 0, *EVERYONE[2:]]


def untidy_sitting(rng, is_long):
    """Shuffled rows, among them second attempts and people without a group or with a count of 0."""
    people = make_exam((90, 70), 6, seed=rng.integers(10_000))
    people = people.assign(id=WITH_IDS.id, n=rng.integers(0, 3, len(people)))
    people.loc[rng.random(len(people)) < 0.1, "group"] = ""
    retaken = people.sample(20, random_state=rng)
    retaken[ITEMS] = 1 - retaken[ITEMS]
    rows = pd.concat([people, retaken])
    if is_long:
        rows = rows.melt(["id", "group", "n"], var_name="item", value_name="score")
    return rows.sample(frac=1, random_state=rng, ignore_index=True)


@given(
    seed=st.integers(0, 10_000),
    sittings=st.integers(1, 3),
    attempt=st.sampled_from(["first", "last"]),
    is_long=st.booleans(),
    has_counts=st.booleans(),
    has_roster=st.booleans(),
)
def test_layouts_combined(seed, sittings, attempt, is_long, has_counts, has_roster):
    rng = np.random.default_rng(seed)
    frames = [untidy_sitting(rng, is_long) for _ in range(sittings)]
    keywords = {"id": "id", "attempt": attempt, "pool": sittings > 1, "items": ITEMS}
    roster = WITH_IDS[["id", "group"]].sample(frac=0.9, random_state=rng)
    if is_long:
        keywords["long"] = "id,item,score"
    if has_counts:
        keywords["counts"] = "n"
    if has_roster:
        keywords["roster"] = saved(roster, "roster.csv")
    paths = [saved(frame, f"sitting{number}.csv") for number, frame in enumerate(frames)]
    responses = loaded(paths, **keywords)

    expected_rows, expected_scores = [], []
    for frame in frames:
        kept = frame.drop_duplicates("id", keep="first" if is_long else attempt)
        kept = kept[kept.id.isin(roster.id) if has_roster else kept.group != ""]
        if has_counts:
            kept = kept.loc[kept.index.repeat(kept.n)]
        expected_rows += kept.index.tolist()
        if is_long:
            chosen = frame.drop_duplicates(["id", "item"], keep=attempt)
            kept = chosen.pivot(index="id", columns="item", values="score").loc[kept.id]
        expected_scores += kept[responses.items].to_numpy().tolist()
    assert responses.examinees.row.tolist() == expected_rows
    assert responses.scores.T.tolist() == expected_scores
