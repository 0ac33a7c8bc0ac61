"""lrt and rmsd, as `screen` runs them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import difscreen
from difscreen.irt import estimation
from helpers import by_item, cli, item_names, make_exam, saved, screen, simulated, table, with_gaps


@pytest.mark.parametrize(
    ("truth", "model"),
    [
        ("rasch", "rasch"),
        ("2pl", "2pl"),
        ("3pl", "3pl"),
        ("rating", "2pl"),
        ("pcm", "gpcm"),
        ("pcm", "rasch"),
    ],
)
@pytest.mark.slow
def test_a_true_model_holds_its_level_across_a_gap(truth, model):
    design = f"-g R:600 -g F:600:-1 --items 15 --model {truth} --irt-model {model} --tests lrt"
    assert not cli("power", *design.split(), "--replications", 30, "-j1", "-qo", "out.csv").code
    assert 0.02 <= pd.read_csv("out.csv", index_col="test").false_flag_rate["lrt"] <= 0.08


def test_the_parameters_and_effects_are_the_planted_ones():
    exam = with_gaps(make_exam((20_000, 20_000), shifts=[0.5], gap=0.8), F=0.1)
    row = by_item(exam, tests="lrt", reference="R").loc["q1"]
    assert row[["irt_slope_ref", "irt_slope_focal"]].tolist() == approx([1.4, 1.4], abs=0.12)
    assert row[["irt_location_ref", "irt_location_focal"]].tolist() == approx([-1, -0.5], abs=0.07)
    assert row.irt_sids == approx(-row.irt_uids, abs=0.002)
    assert row.irt_sids == approx(-0.14, abs=0.02)
    assert np.isnan(row.rasch_contrast)
    rasch = by_item(exam, tests="lrt", irt_model="rasch", reference="R").loc["q1"]
    assert (rasch.lrt_df, rasch.rasch_contrast) == (1, approx(-0.7, abs=0.08))


def test_effects_are_in_the_points_of_the_item():
    exam = make_exam(shifts=[1])
    plain, worth = (
        by_item(one, tests="lrt").loc["q1"] for one in (exam, exam.assign(q1=5 * exam.q1))
    )
    assert (worth.lrt_chi2, worth.irt_sids, worth.irt_essd) == approx(
        (plain.lrt_chi2, 5 * plain.irt_sids, plain.irt_essd)
    )


def test_a_category_that_one_group_never_uses_is_merged():
    exam = make_exam((500, 400), 6, top=3)
    exam.loc[exam.group == "F", "q2"] = exam.q2.clip(upper=2)
    exam.loc[exam.group == "F", "q3"] = 1
    rows = by_item(exam, tests="lrt", anchor="q4:q6")
    merged = by_item(exam.assign(q2=exam.q2.clip(upper=2)), tests="lrt", anchor="q4:q6")
    assert (rows.lrt_df["q1"], rows.lrt_df["q2"]) == (4, 3)
    assert rows.lrt_chi2["q2"] == approx(merged.lrt_chi2["q2"])
    assert "merged with its neighbour" in rows.note["q2"]
    assert np.isnan(rows.lrt_chi2["q3"]) and "lrt: needs two scores" in rows.note["q3"]


def test_the_stand_ins_of_a_large_exam_are_near_the_refits():
    exam = simulated("-g R:5000 -g F:5000:-0.5 --items 12 --polytomous 3 --dif 2,11:uniform:0.3")
    options = {"tests": "lrt", "anchor": "Q03:Q10,Q12"}
    refitted = table(exam, **options)
    quick = table(pd.concat([exam.drop(columns="id")] * 6), **options)
    assert (quick.lrt_chi2 / 6).tolist() == approx(refitted.lrt_chi2, rel=0.05, abs=0.05)
    assert quick.irt_sids.tolist() == approx(refitted.irt_sids, abs=0.002)


def test_a_fit_that_fails_gives_a_note_and_no_number(monkeypatch):
    assert by_item(make_exam(), tests="lrt", anchor="q5").lrt_p.isna().sum() == 1
    monkeypatch.setattr(estimation, "_MOST_CYCLES", 2)
    result = screen(make_exam(), tests="rmsd", flag_on="lrt")
    assert result.table.filter(regex="^(lrt|irt|rmsd|md)").isna().all(axis=None)
    assert result.table.note.str.contains("lrt, rmsd: the model did not converge").all()
    assert "could not run" in result.warnings[0]


def test_it_flags_and_purifies_with_booklets_weights_and_several_groups():
    design = "-g R:900 -g F:900:-0.5 -g G:900 --items 12 --booklet 1-9 --booklet 4-12"
    exam = simulated(f"{design} --dif 5:uniform:0.8:F --polytomous 2")
    options = {"form": "form", "weights": "w", "reference": "R", "alpha": 0.002}
    result = screen(exam.assign(w=1.5 + exam.index % 3), flag_on="lrt", purify_on="lrt", **options)
    assert result.flagged[["item", "focal", "in_anchor"]].values.tolist() == [["Q05", "F", False]]


def test_rmsd_finds_the_one_country_and_notes_a_small_one():
    groups = "".join(f" -g C{n}:600:{n / 10 - 0.6}" for n in range(12))
    exam = simulated(f"--items 15{groups} -g tiny:100 --dif 3:uniform:1:C7")
    rows = table(exam, flag_on="rmsd", reference="C0").set_index(["item", "focal"])
    assert rows.index[rows.evidence == "firm"].tolist() == [("Q03", "C7")]
    assert rows.md["Q03", "C7"] < -0.1
    assert rows.rmsd_ref["Q03"].nunique() == 1
    assert rows.note.str.contains("biased upward").groupby("focal").all().loc[
        lambda own: own
    ].index == ["tiny"]


def test_the_report_and_the_plots_have_the_model_curves():
    exam = make_exam((600, 600), shifts=[1.2], top=2)
    assert not cli(saved(exam), "-g", "group", "--tests", "lrt", "--report", "r.html").code
    assert all(f"Expected {one} score" in Path("r.html").read_text() for one in ("item", "total"))
    result = screen(exam, tests="lrt", reference="R")
    reference, focal = (line.get_ydata() for line in result.plot("q1").axes[1].lines)
    assert (reference[20:60] > focal[20:60]).all()
    (whole,) = result.plot(test=True).axes
    assert whole.lines[0].get_ydata()[-1] == approx(2 * len(item_names(exam)), abs=0.5)
    with pytest.raises(difscreen.UsageError, match="lrt"):
        screen(exam).plot(test=True)
