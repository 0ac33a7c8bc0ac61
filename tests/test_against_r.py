"""A simulated exam against values from R. `r_values/make.R` made them; no R is needed here."""

import pandas as pd
import pytest

from helpers import ROOT, by_item, screen

FOLDER = ROOT / "tests" / "r_values"
BY_GENDER = {"group": "gender", "reference": "M", "match": "steps", "purify": "none"}
ON_THE_ANCHOR = BY_GENDER | {"tests": "lrt", "anchor": "Q01,Q03,Q04,Q06:Q10,Q12"}
# For each file, the options that give its columns, and the relative and the absolute tolerance.
# The models' are wider, since two programs integrate and stop in their own ways.
CASES = {
    "mantel_haenszel": (BY_GENDER | {"tests": "exact"}, 1e-6, 0),
    "mantel": (BY_GENDER, 1e-6, 0),
    "logistic": (BY_GENDER | {"tests": "logistic"}, 1e-6, 1e-5),
    # mirt takes p as 1 minus a probability, so that it cannot be told below 1e-15.
    "sibtest": (BY_GENDER | {"tests": "sibtest"}, 1e-6, 1e-15),
    "trend_and_split": (
        BY_GENDER | {"group": None, "reference": None, "continuous": "age"},
        1e-6,
        0,
    ),
    "lrt_graded": (ON_THE_ANCHOR, 0, 0.01),
    "lrt_gpcm": (ON_THE_ANCHOR | {"irt_model": "gpcm"}, 0, 0.01),
    "rmsd": (BY_GENDER | {"tests": "rmsd"}, 0, 1e-4),
}


@pytest.mark.parametrize("name", CASES)
def test_figures_agree_with_r(name):
    options, relative, absolute = CASES[name]
    expected = pd.read_csv(FOLDER / f"{name}.csv", index_col="item")
    actual = by_item(FOLDER / "exam.csv", items="Q*", **options).loc[
        expected.index, expected.columns
    ]
    pd.testing.assert_frame_equal(actual, expected, check_dtype=False, rtol=relative, atol=absolute)


def test_the_gap_in_the_trait_agrees_with_mirt():
    expected = pd.read_csv(FOLDER / "latent_gap.csv").iloc[0]
    actual = screen(FOLDER / "exam.csv", items="Q*", **ON_THE_ANCHOR).impact.iloc[0]
    assert actual[expected.index].tolist() == pytest.approx(expected.tolist(), abs=5e-4)


def test_the_parameters_and_their_errors_agree_with_mirt():
    result = screen(FOLDER / "exam.csv", items="Q*", **ON_THE_ANCHOR)
    parameters = result.parameters.set_index(["item", "group"])
    for item, group, name, estimate, se in pd.read_csv(FOLDER / "parameters.csv").to_numpy():
        row = parameters.loc[item, group]
        assert row[name] == pytest.approx(estimate, abs=1e-3)
        # An anchor item's information is carried over from the baseline, and not computed anew.
        assert row[f"{name}_se"] == pytest.approx(se, rel=0.05 if row.in_anchor else 0.01)


def test_severities_agree_with_a_many_facet_model():
    logits = pd.read_csv(FOLDER / "severity.csv", index_col="rater").severity
    raters = screen(FOLDER / "rated.csv").raters.set_index("rater").loc[logits.index]
    # The units differ, and so do the models. They must agree within one SE.
    in_points = logits * raters.severity.std() / logits.std()
    assert ((raters.severity - raters.severity.mean() - in_points).abs() < raters.severity_se).all()
    assert raters.severity.corr(logits) > 0.99
