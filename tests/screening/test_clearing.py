"""Every item is flagged, cleared or undecided, and no output mistakes one for another."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from helpers import by_item, cli, item_names, make_exam, saved, screen, simulated, table, warning


@given(
    st.integers(0, 10**6),
    st.sampled_from([40, 250, 900]),
    st.sampled_from([1, 4]),
    st.sampled_from([{}, {"weights": "w"}, {"cluster": "school"}, {"flag_on": "firm"}]),
)
def test_cleared_follows_the_equivalence_test(seed, size, top, options):
    exam = make_exam((size, size), shifts=[0.5, 0.3], seed=seed, top=top)
    exam = exam.assign(w=1 + exam.index % 3, school=exam.index % 15)
    rows = table(exam, items="q*", **options)
    critical = stats.t.ppf(0.95, 14) if "cluster" in options else stats.norm.ppf(0.95)
    inside = rows.mh_delta.abs() + critical * rows.mh_delta_se < 1.5
    if top > 1:
        inside &= rows.smd_es.abs() + critical * rows.smd_se * rows.smd_es / rows.smd < 0.25
    objected = rows.note.str.contains("not cleared, since")
    assert rows.cleared.tolist() == (inside & ~rows.flagged & ~objected).tolist()
    large_slope = (rows.crossing_delta.abs() >= 0.6) | (rows.crossing_smd.abs() >= 0.15)
    assert not (rows.cleared & large_slope & (rows.crossing_p < 0.05)).any()
    significant = (rows.filter(["crossing_p", "dsf_p"]) < 0.05).any(axis=1)
    assert not (objected & ~significant).any()


def test_a_rare_symptom_is_not_cleared_by_its_small_mean_difference():
    exam = make_exam((3000, 3000), top=3)
    rare = np.random.default_rng(0).random(len(exam)) < np.where(exam.group == "F", 0.02, 0.01)
    row = table(exam.assign(q1=exam.q1 * rare), tests="mh").iloc[0]
    assert abs(row.smd_es) + 1.645 * row.smd_se * row.smd_es / row.smd < 0.25
    assert not row.cleared


def test_a_step_speaks_against_its_item_even_if_no_test_of_it_was_asked_for():
    exam = simulated("-g R:1000 -g F:1000 --model rating --items 10 --dif 3:steps:0/0/0/1.2", 2)
    row = table(exam, tests="mh").iloc[2]
    assert (row.flagged, row.cleared) == (False, False)
    assert row.note == "not cleared, since it may have DIF at one step"


def test_an_item_whose_delta_changed_between_sittings_is_not_cleared():
    sittings = [
        saved(make_exam((1500, 1500), shifts=[shift], seed=seed), f"{seed}.csv")
        for seed, shift in enumerate([0.27, -0.27])
    ]
    result = screen(sittings, pool=True)
    assert result.table.sittings_changed[0] and abs(result.table.mh_delta[0]) < 0.3
    assert result.table.note[0] == "not cleared, since it may have DIF in one sitting"
    assert "q1" in result.undecided_items and len(result.cleared_items) >= 8


def test_a_sure_split_speaks_against_an_item_if_it_may_be_of_class_b():
    design = "--continuous age -g all:20000 --items 12 --dif 5:delta:-0.95:age=73.."
    row = table(simulated(design), None, continuous="age").iloc[4]
    assert row.split_q < 0.001 and abs(row.split_delta) < 1
    assert (row.flagged, row.cleared) == (False, False)


def test_two_clusters_clear_nothing():
    exam = make_exam((600, 600), top=4).assign(unit=lambda rows: rows.index % 2)
    assert table(exam, items="q*").cleared.all()
    assert not table(exam, cluster="unit").cleared.any()


def test_an_item_that_runs_against_its_scale_is_not_cleared():
    result = screen(make_exam((2000, 2000), 20, gap=0).eval("q7 = 1 - q7"))
    assert result.undecided_items == ["q7"]
    assert result.table.note[6] == "not cleared, since it runs against its scale"


def test_crossing_dif_is_not_cleared_even_if_no_test_of_it_was_asked_for():
    exam = simulated("-g R:3000 -g F:3000 --items 20 --dif 5:crossing:0.4", 2)
    rows = table(exam, tests="mh").set_index("item")
    assert abs(rows.mh_delta["Q05"]) + 1.645 * rows.mh_delta_se["Q05"] < 1.5
    assert not rows.cleared["Q05"]


def test_an_untested_item_is_undecided():
    result = screen(make_exam((2000, 2000)).assign(q1=1))
    assert result.undecided_items == ["q1"]
    assert len(result.cleared_items) == 9


def test_the_advised_number_of_examinees_decides_most_items():
    design = "-g R:{0} -g F:{0}:-0.5 --model 3pl --items 30"
    result = screen(simulated(design.format(80)))
    assert not result.warnings
    (caution,) = result.advice
    assert "cannot rule out large DIF" in caution
    assert "--pool" in caution
    factor = float(caution.split("About ")[1].split()[0])
    assert factor == pytest.approx((result.table.mh_delta_se.median() / 0.51) ** 2, abs=0.6)
    larger = [table(simulated(design.format(round(80 * factor)), seed)) for seed in range(8)]
    assert pd.concat(larger).cleared.mean() > 0.6


@pytest.mark.parametrize(
    ("size", "items", "fewest_clean_cleared"), [(60, 20, 0), (300, 30, 0.7), (1000, 40, 0.93)]
)
@pytest.mark.slow
def test_a_rating_on_the_edge_of_class_cc_is_seldom_cleared(size, items, fewest_clean_cleared):
    design = {"items": items, "shifts": [0, 0, 0, 0.345], "gap": 0.5, "top": 4}
    truth = table(make_exam((50_000, 50_000), **design), reference="R").smd_es[3]
    assert truth == pytest.approx(-0.25, abs=0.01)
    exams = (make_exam((size, size), **design, seed=seed) for seed in range(100))
    cleared = np.array([table(exam, reference="R").cleared for exam in exams])
    assert cleared[:, 3].mean() <= 0.07
    assert np.delete(cleared, 3, axis=1).mean() >= fewest_clean_cleared


@pytest.mark.parametrize("option", ["control", "form", "match_column"])
def test_a_design_that_keeps_the_groups_apart_draws_a_warning(option):
    exam = make_exam((700, 700), 12)
    exam["near"] = np.where((exam.group == "F") ^ (exam.index < 30), 1, 2)
    if option == "match_column":
        exam["near"] = 100 * exam.near + exam[item_names(exam)].sum(axis=1)
    text = warning(exam, items="q*", **{option: "near"})
    assert f"--{option.replace('_', '-')} near keeps the groups apart" in text


@pytest.mark.parametrize(
    ("size", "shifts", "code"), [(2000, [], 0), (60, [], 3), (2000, [1], 3)], ids=str
)
def test_fail_on_undecided_passes_only_if_every_item_is_cleared(size, shifts, code):
    path = saved(make_exam((size, size), shifts=shifts))
    assert cli(path, "-g", "group", "--fail-on", "undecided", "-q").code == code


def test_no_output_calls_an_undecided_item_negligible():
    path = saved(make_exam((60, 60)))
    run = cli(path, "-g", "group", "--report", "r.html", "--all-items", "all.xlsx")
    for text in (run.out, Path("r.html").read_text(), screen(path)._repr_html_()):
        assert "negligible" not in text
        assert "10 undecided" in text
        assert "cannot rule out large DIF" in text
    assert set(pd.read_excel("all.xlsx", engine="openpyxl").verdict) == {"undecided"}


def test_a_sound_large_exam_stays_calm():
    run = cli(saved(make_exam((2000, 2000))), "-g", "group")
    assert "Every item is cleared" in run.out
    assert "ndecided" not in run.out + run.err
    assert "Caution" not in run.out


def test_class_c_without_a_flag_does_not_read_as_merely_undecided():
    # An item that nearly all get right has a large odds ratio, and yet little misfit.
    exam = make_exam((4000, 4000), items=12, gap=0)
    exam["q1"] = (exam.index % np.where(exam.group == "F", 17, 97) > 0) | (exam.q2 > 0)
    exam["q1"] = exam.q1.astype(int)
    options = ["-g", "group", "--flag-on", "rmsd", "--items", "q*", "--report", "r.html"]
    said = " ".join(cli(saved(exam), *options).out.split())
    assert re.search(r"q1 C[-+] [^q]* large, no flag", said)
    assert "Large DIF (class C) that --flag-on does not flag: q1." in said
    assert "large, no flag" in Path("r.html").read_text("utf-8")
    row = by_item(exam, flag_on="rmsd", items="q*").loc["q1"]
    assert not row.flagged and not row.cleared and "large DIF by its class" in row.note
