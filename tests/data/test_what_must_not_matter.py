"""The order of rows, columns, files and attempts; names; units; and the shape of the data."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import (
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

SEEDS = st.integers(0, 10_000)
few = settings(max_examples=12)
FIGURES = ["mh_delta", "mh_chi2", "flagged"]


def figures(rows, *columns):
    return rows.sort_values(["item", "mh_delta"], ignore_index=True)[["item", *FIGURES, *columns]]


def speeded(seed):
    exam = with_gaps(make_exam(shifts=[1], seed=seed), seed, R=0.03, F=0.05)
    stops = np.where(exam.index % 3, 10, np.random.default_rng(seed).integers(5, 10, len(exam)))
    return exam.mask(np.arange(11) > np.c_[stops])


def as_long(exam):
    rows = exam.reset_index(names="id").melt(["id", "group"], var_name="item", value_name="score")
    return rows.sort_values("id", kind="stable")


@few
@given(SEEDS)
def test_the_order_of_rows_and_columns(seed):
    exam = speeded(seed)
    mixed = exam.sample(frac=1, random_state=seed).sample(frac=1, axis=1, random_state=seed)
    assert_same(figures(table(mixed)), figures(table(exam)))


@few
@given(
    SEEDS,
    st.sampled_from([{}, {"not_reached": "wrong"}, {"missing": "wrong", "not_reached": "equate"}]),
)
def test_the_order_of_pooled_files_each_with_its_own_order_of_items(seed, options):
    first, second = speeded(seed), speeded(seed + 1)
    second.columns = ["group", *item_names(second)[::-1]]
    there, back = (
        table(files, pool=True, **options) for files in ([first, second], [second, first])
    )
    assert_same(figures(there), figures(back))


@few
@given(SEEDS, st.permutations("abcd"))
def test_the_names_of_the_groups(seed, names):
    exam = make_exam((260, 220, 180, 150), 6, shifts=[1], seed=seed).assign(
        form=lambda rows: rows.index % 2
    )
    exam["grade"] = exam[item_names(exam)].sum(axis=1) + exam.index % 7 / 10
    renamed = exam.replace(dict(zip("RFGH", names, strict=True)))
    options = {"against": "rest", "form": "form", "match_column": "grade", "tests": "gmh,irt"}
    both = [figures(table(one, **options), "gmh_p", "qj_chi2") for one in (exam, renamed)]
    assert both[0].qj_chi2.notna().any()
    pd.testing.assert_frame_equal(*both, rtol=1e-6)


@few
@given(SEEDS, st.sampled_from([0.25, 0.5, 2, 5, 10]), st.booleans())
def test_the_unit_of_the_marks(seed, unit, each_its_own):
    exam = speeded(seed)
    units = unit * (1 + each_its_own * (np.arange(10) % 3))
    marks = exam.assign(**exam[item_names(exam)] * units)
    assert_same_deltas(table(marks, items="q*"), table(exam))


@few
@given(SEEDS, st.sampled_from([{}, {"not_reached": "wrong"}]), st.booleans())
def test_wide_against_long(seed, options, blanks_listed):
    exam = speeded(seed)
    rows = as_long(exam) if blanks_listed else as_long(exam).dropna()
    assert_same(
        figures(table(rows, long="id,item,score", **options)), figures(table(exam, **options))
    )


def test_each_examinee_has_an_order_of_their_own():
    exam, rng = make_exam(), np.random.default_rng(0)
    rows = as_long(exam).assign(turn=lambda own: rng.random(len(own))).sort_values(["id", "turn"])
    late = (rows.groupby("id").cumcount() >= 7) & (rows.id % 3 == 0)
    unreached, wrong = (rows.assign(score=rows.score.mask(late, one)) for one in (np.nan, 0))
    long = {"long": "id,item,score"}
    assert_same_deltas(table(unreached, **long, not_reached="wrong"), table(wrong, **long))


def test_waves_of_the_same_people():
    exam = make_exam((200, 200)).sort_values("group", ignore_index=True)
    rows = as_long(exam).assign(wave=lambda own: own.id % 2, id=lambda own: own.id // 2)
    assert_same_deltas(table(rows, long="id+wave,item,score"), table(exam))


@pytest.mark.parametrize(
    ("column", "earlier", "later"),
    [
        ("attempt", 9, 10),
        ("submitted", "2026-03-09 10:00:00 UTC", "2026-03-10 09:00:00 UTC"),
        ("Started on", "28 February 2026 9:10 PM", "1 March 2026 8:00 AM"),
        ("Begonnen", "30. Dezember 2025 21:10", "2. Januar 2026 08:00"),
        ("Timestamp", "28/02/2026 21:10", "01/03/2026 08:00"),
    ],
)
def test_attempts_go_by_their_number_or_time(column, earlier, later):
    exam = make_exam().assign(id=lambda rows: rows.index + 100)
    again = exam[:80].assign(q1=1, q2=0)
    newest_first = saved(
        pd.concat([again.assign(**{column: later}), exam.assign(**{column: earlier})])
    )
    assert_same_deltas(table(newest_first, id="id", attempt="first"), table(exam))
    assert_same_deltas(
        table(newest_first, id="id", attempt="last"), table(pd.concat([again, exam[80:]]))
    )


def test_dates_that_could_be_read_either_way_are_refused():
    exam = make_exam().assign(id=lambda rows: rows.index + 100, Timestamp="02/03/2026 10:00")
    both = pd.concat([exam, exam[:9].assign(Timestamp="03/02/2026 10:00")])
    assert "day or the month first" in refusal(saved(both), id="id", attempt="first")


def test_pooled_codes_go_by_their_labels():
    sittings = [make_exam(shifts=[1], seed=seed) for seed in (1, 2)]
    for name, exam, order in zip("ab", sittings, ("RF", "FR"), strict=True):
        coded = exam.assign(group=exam.group.map(order.index) + 1)
        pyreadstat.write_sav(
            coded, f"{name}.sav", variable_value_labels={"group": dict(enumerate(order, 1))}
        )
    assert_same_deltas(table(["a.sav", "b.sav"], pool=True), table(sittings, pool=True))


def test_pooled_marks_may_differ_in_their_unit():
    sittings = [make_exam(shifts=[1], seed=seed) for seed in (1, 2)]
    heavier = sittings[1].assign(**sittings[1][item_names(sittings[1])] * 1.11)
    assert_same_deltas(table([sittings[0], heavier], pool=True), table(sittings, pool=True))


def test_one_repeated_wording_does_not_put_pooled_questions_in_file_order():
    sittings = [make_exam(items=6, shifts=[1], seed=seed) for seed in (1, 2)]
    wordings, paths = ["Why one", "Why two", "Why three", "Why four", "Which", "Which"], []
    for exam, order in zip(sittings, ([0, 1, 2, 3, 4, 5], [3, 2, 1, 0, 4, 5]), strict=True):
        names = [f"{at}: {wordings[item]} (1.0 pts)" for at, item in enumerate(order, 1)]
        export = exam.iloc[:, [0, *np.add(order, 1)]].set_axis(["group", *names], axis=1)
        paths.append(saved(export.assign(**{"Max Points": 6}), f"{len(paths)}.csv"))
    assert_same_deltas(table(paths, pool=True), table(sittings, pool=True))


def test_a_blank_earns_nothing_under_negative_marking():
    exam = with_gaps(make_exam(shifts=[1]), R=0.2, F=0.2)
    marks = exam.assign(**exam[item_names(exam)] * 1.25 - 0.25)
    passed = (marks[item_names(exam)].sum(axis=1) >= 3)[exam.group == "F"].mean()
    impact = screen(marks, cut_score=3, allow_score=-0.25).impact
    assert impact.pass_focal.tolist() == pytest.approx([passed])


def test_ratings_are_reversed_on_their_own_scale_beside_right_or_wrong_items():
    exam = make_exam(top=4)
    exam[["q1", "q2", "q3", "q4"]] += 1
    exam[item_names(exam)[4:]] = (exam[item_names(exam)[4:]] > 1).astype(int)
    mirrored = table(exam.assign(q2=6 - exam.q2), reverse="q2", items="q*")
    assert_same(mirrored, table(exam, items="q*"))
