"""IDs that start again in each site or wave are not taken for retakes."""

import pandas as pd
import pytest

from helpers import advised, assert_same, make_exam, refusal, saved, screen, table, warning

EXAM = make_exam(shifts=[1])
SITES = EXAM.assign(id=EXAM.index % 80 + 1, site=[f"s{row // 80}" for row in EXAM.index])


@pytest.mark.parametrize("name", ["site", "wave", "Standort", None])
def test_different_people_with_one_id_draw_no_warning(name):
    exam = SITES.rename(columns={"site": name}) if name else SITES.drop(columns="site")
    assert screen(exam).warnings == []


def test_retakes_within_sites_are_told_from_other_people():
    with_retakes = pd.concat([SITES, SITES[::9].assign(q1=0)])
    assert advised(warning(with_retakes), "--id") == "site+id"
    assert_same(table(with_retakes, id="site+id", attempt="first"), table(EXAM))


def test_retakes_where_the_ids_start_again_in_each_group():
    numbered = EXAM.assign(id=EXAM.groupby("group").cumcount())
    assert screen(numbered).warnings == []
    assert advised(warning(pd.concat([numbered, numbered[:40]])), "--id") == "group+id"


def test_a_few_mistyped_groups_do_not_hide_retakes():
    numbered = EXAM.assign(id=EXAM.index)
    retakes = numbered[:60].copy()
    retakes.loc[:2, "group"] = retakes.group[:3].map({"R": "F", "F": "R"})
    assert advised(screen(pd.concat([numbered, retakes])).notices[-1], "--id") == "id"


@pytest.mark.parametrize("name", ["site", "Standort"])
def test_a_long_file_is_not_advised_to_drop_the_other_sites(name):
    long = SITES.melt(["id", "site", "group"], var_name="item", value_name="score")
    long = long.rename(columns={"site": name})
    for message in (refusal(long), refusal(long, long="id,item,score")):
        assert "--attempt" not in message
        assert advised(message, "--long") == f"id+{name},item,score"


def test_a_roster_joins_on_two_columns():
    exam = make_exam(shifts=[1])
    exam = exam.assign(site=exam.index // 100, no=[f"{row % 100:03}" for row in exam.index])
    roster = exam[["no", "site", "group"]].astype({"no": int}).sample(frac=1, random_state=0)
    responses, truth = saved(exam.drop(columns="group")), table(exam, items="q*")
    assert_same(table(responses, id="site+no", roster=saved(roster, "roster.csv")), truth)
    renamed = saved(roster.rename(columns={"no": "nr", "site": "ort"}), "roster.csv")
    assert_same(table(responses, id="site+no=ort+nr", roster=renamed), truth)
    assert "The roster has no column 'site+no'" in refusal(responses, id="site+no", roster=renamed)
