"""--rater: the layouts that it takes, and what becomes of the scores."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from difscreen.data.layouts.rater_names import pair_by_name
from difscreen.data.scoring.rating_intervals import Intervals
from difscreen.errors import DataError
from helpers import cli, saved, screen, simulated

ESSAYS = "-g R:600 -g F:400:-0.3 --model pcm --items 6 --categories 6 --raters 8"
TASKS = [f"Q{number}" for number in range(1, 7)]
LONG = {"long": "id,task,score"}


@pytest.fixture(scope="module")
def wide():
    return simulated(f"{ESSAYS} --readings 2 --dif 3:uniform:0.7")


@pytest.fixture(scope="module")
def long(wide):
    parts = [
        wide[["id", "group"]].assign(
            task=task, rater=wide[f"{task}_rater{reading}"], score=wide[f"{task}_score{reading}"]
        )
        for task in TASKS
        for reading in (1, 2)
    ]
    return pd.concat(parts, ignore_index=True)


def deltas(data, **options):
    return screen(data, **options).table.set_index("item").mh_delta[TASKS].tolist()


def test_severity_is_taken_out_unasked(wide):
    result = screen(wide)
    assert (result.items, result.firm_items, result.warnings) == (TASKS, ["Q3"], [])
    assert "took the severity of 8 raters out of the scores" in result.source.changes
    assert result.table.dsf_p.isna().all()
    as_marked = screen(wide, rater="none", items="*_score1")
    assert len(as_marked.flagged_items) > 2


def test_naming_the_raters_ends_the_notice_and_changes_nothing(wide):
    assert screen(wide, rater="*_rater*").notices == []
    assert deltas(wide, rater="*_rater*", items="*_score*") == deltas(wide)


def test_every_layout_gives_the_same_result(wide, long):
    expected = pytest.approx(deltas(wide), abs=0.02)
    assert deltas(long, **LONG) == expected
    assert deltas(long.sample(frac=1, random_state=1), **LONG) == expected
    assert deltas(long.rename(columns={"rater": "who"}), rater="who", **LONG) == expected
    by_reading = long.assign(reading=long.groupby(["id", "task"]).cumcount() + 1)
    side_by_side = by_reading.pivot(index=["id", "group", "task"], columns="reading")
    side_by_side.columns = [f"{name}{reading}" for name, reading in side_by_side.columns]
    assert deltas(side_by_side.reset_index(), long="id,task,score1+score2") == expected
    by_rater = long.pivot(index=["id", "group", "rater"], columns="task", values="score")
    assert deltas(by_rater.reset_index()) == expected


def test_pooled_sittings_share_their_raters(wide):
    result = screen({"may": wide[:500], "june": wide[500:]}, pool=True)
    assert (len(result.raters), result.firm_items) == (8, ["Q3"])


def test_recoding_and_missing_codes_reach_every_reading(wide):
    scores = wide.filter(like="score").columns
    in_letters = wide.assign(**{name: wide[name].map(dict(enumerate("UEDCBA"))) for name in scores})
    assert deltas(in_letters, recode="Q1:Q6:U=0,E=1,D=2,C=3,B=4,A=5") == deltas(wide)
    coded = wide.assign(Q2_score2=wide.Q2_score2.where(wide.index > 20, 99))
    with pytest.raises(DataError, match="99"):
        screen(coded)
    assert screen(coded, na=99).firm_items == ["Q3"]


def test_totals_stay_as_marked(wide):
    wide = wide.assign(group=wide.group.where(wide.index > 9))  # these are scored all the same
    scores = screen(wide).scores
    assert scores.total.tolist() == (wide.filter(like="score").sum(axis=1) / 2).tolist()


def test_a_reversed_task_is_mirrored_on_the_range_of_the_scale(long):
    narrow = long.assign(score=long.score.mask(long.task == "Q1", long.score.clip(lower=1)))
    mirrored = narrow.assign(score=narrow.score.mask(narrow.task == "Q1", 5 - narrow.score))
    totals = screen(mirrored, reverse="Q1", **LONG).scores.total
    assert totals.tolist() == screen(narrow, **LONG).scores.total.tolist()


def test_a_rating_is_never_lost_in_silence(long):
    with pytest.raises(DataError, match="twice"):
        screen(long.drop(columns="rater"), **LONG)
    first, second = (long.groupby(["id", "task"], as_index=False).nth(at) for at in (0, 1))
    both = first.drop(columns="rater").rename(columns={"score": "score1"})
    both["score2"] = second.score.to_numpy()
    warning = screen(both, long="id,task,score1").warnings[0]
    assert "score1+score2" in warning
    totals = screen(both, long="id,task,score1+score2").scores.total
    assert totals.tolist() == (long.groupby("id").score.sum() / 2).tolist()
    overruled = both.rename(columns={"score1": "auto", "score2": "manual"})
    (notice,) = screen(overruled, long="id,task,auto+manual").notices
    assert f"differ on {(both.score1 != both.score2).sum():,} rows" in notice


def test_an_attempt_keeps_both_its_ratings(wide, long):
    again = pd.concat([long.assign(attempt=1), long.assign(attempt=2, score=0)])
    with pytest.raises(DataError, match="twice"):
        screen(again, **LONG)
    assert deltas(again, attempt="first", **LONG) == pytest.approx(deltas(wide), abs=0.02)


def test_one_rater_for_a_row_leaves_right_or_wrong_items_alone():
    exam = simulated("-g R:600 -g F:600 --items 24 --polytomous 4 --categories 6")
    marker = np.arange(len(exam)) % 6
    essays = exam.columns[-4:]
    exam[essays] = (exam[essays].sub(marker == 0, axis=0)).clip(lower=0)
    result = screen(exam.assign(marker=marker))
    assert result.raters.rater[0] == "0"
    assert result.raters.severity[0] > 0.5 > result.raters.severity[1:].abs().max()
    assert result.table.mean_ref[:20].tolist() == screen(exam).table.mean_ref[:20].tolist()


def test_stations_that_number_their_own_examiners_are_told_apart():
    exam = simulated(f"{ESSAYS} --circuits")
    raters = exam.filter(like="rater")
    circuit = raters.Q1_rater.str[1:]
    result = screen(exam.assign(**dict.fromkeys(raters, circuit)))
    assert (len(result.raters), result.flagged_items) == (6 * 8, [])


def test_raters_of_their_own_give_no_verdict(long):
    own = long.assign(rater=long.rater.where(long.task != "Q2", long.rater + long.group))
    result = screen(own, **LONG)
    assert (result.firm_items, result.cleared_items) == ([], [])
    (warning,) = result.warnings
    assert "too few raters of Q2 rated both groups" in warning


def test_a_column_of_scores_that_is_named_for_a_rater_stays_an_item(wide):
    scores = wide.filter(like="score").rename(columns=lambda name: name.replace("score", "rater"))
    result = screen(scores.assign(group=wide.group))
    assert (len(result.items), len(result.raters)) == (12, 0)


def test_an_agreed_mark_is_no_further_item(wide):
    assert screen(wide.assign(Q2_agreed=wide.Q2_score1)).items == TASKS


def test_a_range_of_items_passes_over_their_raters(wide):
    assert screen(wide, items="Q1:Q6").items == TASKS


def test_a_rater_without_a_score_is_refused(wide):
    with pytest.raises(DataError, match="no score goes with Q9_rater1"):
        screen(wide.assign(Q9_rater1="R1"), rater="*_rater*")


def test_only_the_screen_and_the_workbook_name_a_biased_rater():
    exam = simulated(f"{ESSAYS} --readings 2 --rater-bias 0.6").replace("R5", "Dr Example")
    run = cli(saved(exam), "-g", "group", "-o", "r.xlsx", "--report", "r.html", "--json", "r.json")
    assert "rater Dr Example marks group = F" in " ".join(run.out.split())
    rows = list(openpyxl.load_workbook("r.xlsx")["Raters"].values)
    (flagged,) = pd.DataFrame(rows[1:], columns=rows[0]).query("flagged").itertuples()
    assert (flagged.rater, flagged.bias < 0) == ("Dr Example", True)
    report = Path("r.html").read_text()
    assert f"rater no. {flagged.number} marks" in report
    assert "Dr Example" not in report + Path("r.json").read_text()
    assert json.loads(Path("r.json").read_text())["settings"]["rater"] == ["*rater*"]


@pytest.mark.parametrize(
    ("raters", "scores", "expected"),
    [
        ("St1_examiner St2_examiner", "St1_a St1_b St2 St10", "St1_a St1_b St2"),
        ("marker1 marker2", "ideas_1 ideas_2 style_1 style_2", "ideas style"),
        ("rater_1 rater_2", "Q1 Q2", "Q1 Q2"),
        ("rater1_T1 rater2_T1", "score1_T1 score2_T1", "T1"),
        ("E_first_marker E_second_marker", "E_first_mark E_second_mark", "E"),
        ("T1_who T2_who", "T1 T2", "T1 T2"),
        ("rater1 rater2", "Q1 Q2 Q3", ""),
    ],
)
def test_raters_are_paired_with_scores_by_name(raters, scores, expected):
    assert list(pair_by_name(raters.split(), scores.split())) == expected.split()


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 6), min_size=1, max_size=40), st.floats(-3, 3), st.floats(-2, 2))
def test_a_fair_rating_moves_with_the_severity_and_stays_on_the_scale(ratings, expected, shift):
    points = np.array(ratings, float)
    intervals = Intervals(np.zeros(len(points), int), points)
    fair = intervals.shifted(np.full(len(points), expected), 0.6, np.full(len(points), shift))
    assert ((fair - points) * shift >= 0).all()
    assert points.min() - 1e-9 <= fair.min() <= fair.max() <= points.max() + 1e-9
