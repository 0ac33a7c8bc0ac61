"""Files that once went wrong, and what real exams must and must not draw."""

import json

import pandas as pd
import pytest

from helpers import SHARED, assert_same_deltas, by_item, cli, screen

CASES = {
    f"{path.parent.name}/{name}": (path.parent, case)
    for pattern in ("cases.json", "expected.json", "wanted.json", "targets.json")
    for path in sorted(SHARED.glob(f"awkward/**/{pattern}"))
    for name, case in json.loads(path.read_text()).items()
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES or ["absent"])
def test_case_holds(shared, name, tmp_path, monkeypatch):
    (folder, case), rows = CASES[name], tmp_path / "all.csv"
    monkeypatch.chdir(folder)

    def run(arguments):
        return cli("screen", *arguments, "-q", "-o", tmp_path / "out.csv", "--all-items", rows)

    done = run(case["args"])
    said = " ".join(done.err.split())
    if "says" in case:
        assert case["says"] in said
        return
    assert done.code == 0, done.err
    result = pd.read_csv(rows)
    if "never_says" in case:
        assert case["never_says"] not in said
    elif "items" in case:
        assert result["item"].nunique() == case["items"]
    elif "firm" in case:
        first_grouping = result[result.group_by == result.group_by[0]]
        assert first_grouping.query("evidence == 'firm'")["item"].tolist() == case["firm"]
    elif "not_firm" in case:
        smallest = result[result.focal == result.groupby("focal").n_focal.sum().idxmin()]
        assert set(case["not_firm"]) <= set(smallest.query("evidence != 'firm'")["item"])
    elif "no_verdict" in case:
        assert not (result.cleared | (result.evidence == "firm")).any()
    elif "flagged" in case:
        assert set(case["flagged"]) <= set(result["item"][result.flagged])
    elif "not_cleared" in case:
        assert set(case["not_cleared"]) <= set(result["item"][~result.cleared])
    else:
        clean = run(case["same_as"])
        assert clean.code == 0, clean.err
        assert_same_deltas(result, pd.read_csv(rows))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "group", "options"),
    [
        ("anxiety", "gender", {}),
        ("fims", "SEX", {}),
        ("fims_raw", "SEX", {"key": "fims_key.csv"}),
        ("hci", "gender", {}),
        ("matura", "SchTypeGY", {}),
        ("msatb", "gender", {}),
        ("msatb_raw", "gender", {"key": "msatb_key.csv"}),
        ("pirls", "country", {"na": 9}),
        ("pisa", "female", {}),
        ("timss", "ITSEX", {"form": "IDBOOK"}),
        ("verbal", "Gender", {}),
    ],
)
def test_a_sound_exam_draws_no_warning(shared, file, group, options, monkeypatch):
    monkeypatch.chdir(shared / "data")
    assert screen(f"{file}.csv", group, **options).warnings == []


def test_unequal_omission_in_pirls_shifts_every_delta_unless_it_is_equated(shared):
    path, options = shared / "data" / "pirls.csv", {"group": "country", "na": 9, "focal": "NLD"}
    assert abs(by_item(path, **options).mh_delta.median()) < 0.15
    assert abs(by_item(path, **options, missing="exclude").mh_delta.median()) > 0.4


def test_the_countries_of_timss_get_the_caution_about_the_anchor(shared):
    advice = screen(shared / "data" / "timss.csv", "IDCNTRY").advice
    assert any("which items are taken as fair" in text for text in advice)


def test_schools_and_passages_of_pisa(shared):
    data = shared / "data"
    plain = screen(data / "pisa.csv", "female", item_info=data / "pisa_items.csv", purify="none")
    clustered = screen(data / "pisa.csv", "female", cluster="idschool", purify="none")
    assert (clustered.table.mh_delta == plain.table.mh_delta).all()
    assert (clustered.table.mh_delta_se >= plain.table.mh_delta_se).all()
    assert (clustered.table.mh_delta_se > plain.table.mh_delta_se).any()
    assert set(plain.impact.bundle) == {
        "(flagged)",
        "(firm)",
        *pd.read_csv(data / "pisa_items.csv").bundle.dropna(),
    }
