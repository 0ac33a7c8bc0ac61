"""The defaults on exams of known truth: the table of docs/validation.md, with fewer exams."""

import pandas as pd
import pytest
from simulation.beyond_power import ALONG_AGE, found_by_median_split, runs_with_a_firm_flag

from helpers import cli

pytestmark = pytest.mark.slow

GAP = "-g R:2000 -g F:2000:-0.5"
FOUR = "--model 3pl --dif 5,15,25,35:delta"
RATINGS = f"{GAP} --model rating --items 20"
SMALL = "-g R:1000 -g F:150:-0.5 --model 3pl --dif 5,15,25,35:delta:-2"
POINTS = "-g R:400 -g F:300:-0.5 --model 3pl --items 20 --points 2,4,10 --points 5,15:5"
APART = "-g R:3000 -g F:3000:-1 --model 3pl"
FIVE_SCALES = (
    f"{GAP}/0.2/0/-0.3/0.4 --model rating --items 25 --subtests 5:0.2 --dif 3,13,23:uniform"
)
FIVE_SCALES += "".join(f" --scale Q{first:02}:Q{first + 4:02}" for first in range(1, 25, 5))
LANGUAGE = (
    "-g language=first:0.9/0.5 -g language=second:0.1/0.5 --model 3pl --dif 1-5:delta:-3:second"
)
BANK = "-g R:7500 -g F:7500:-0.5 --model 3pl --items 800 --bank 30 --dif 1-40:delta:-2"

# The design, the most clean items flagged and the fewest planted ones found, in percent.
EXAMS = {
    "complete": ("--model 3pl --dif 5,15:delta --dif 25,35:delta:1.5", 1, 88),
    "omissions": (f"{GAP} {FOUR} --omit R:0.02 --omit F:0.15", 1, 90),
    "ratings": (f"{RATINGS} --dif 5,10,15:uniform --omit R:0.02 --omit F:0.12", 1, 90),
    "speeded": (f"{GAP} {FOUR} --hard-last --stop-early R:0.1 --stop-early F:0.5", 1.5, 90),
    "adaptive": (
        "-g R:6000 -g F:3000:-0.7 --model 3pl --items 100 --adaptive 30 --dif 1-10:delta",
        1.5,
        90,
    ),
    "much DIF": ("-g R:1000 -g F:1000:-0.5 --model 3pl --dif 1-16:delta:-3.5", 1.5, 95),
    "small group": (SMALL, 5, 90),
    "small group, firm": (f"{SMALL} --flag-on firm", 1, 60),
    "two classes": ("-g R:30 -g F:30:-0.3 --model 3pl --items 30", 3, None),
    "crossing": (f"{GAP} --model 3pl --dif 5,15,25,35:crossing:0.45", 2, 85),
    "crossing ratings": (f"{RATINGS} --dif 5,10,15:crossing:0.45", 2, 85),
    "unequal points": (f"{POINTS} --dif 5,15:delta:-2", 4, 92),
    "unequal points, far apart": (
        f"{APART} --items 20 --points 1,2,3,5,10 --dif 4,15:delta",
        3,
        92,
    ),
    "essay": (f"{APART} --items 11 --polytomous 1 --categories 36", 4, None),
    "subtests": (f"{GAP}/0.2 {FOUR} --subtests 2 --scale Q01:Q20 --scale Q21:Q40", 1, 92),
    "five scales": (FIVE_SCALES, 1, 90),
    "control": (f"{GAP} {LANGUAGE} --dif 15,25,35:delta --control language", 1, 90),
    "bank": (BANK, 5, 88),
    "bank, firm": (f"{BANK} --flag-on firm", 1, 60),
}
STEPS = "-g R:1000 -g F:1000:-0.5 --model rating --items 10 --dif 3,8:steps:"
# The design; the fewest planted items found, the most cleared, and the fewest clean ones cleared.
VERDICTS = {
    "easy items": (f"{APART} --items 20 --hard-last --dif 1,2:delta:1.5", 78, 15, 93),
    "hard items": (
        "-g R:3000 -g F:1500:-1.5 --model 3pl --items 15 --hard-last --dif 14,15:delta",
        80,
        15,
        80,
    ),
    "top step": (STEPS + "0/0/0/1.2", 88, 5, 93),
    "opposed steps": (STEPS + "-1/-0.5/0.5/1", 88, 5, 93),
    "long": ("-g R:50 -g F:50:-0.5 --model rating --items 120 --dif 1-4:delta:-4", 85, 5, 0),
    "small": ("-g R:60 -g F:60:-0.5 --model rating --items 20 --dif 5,15:delta:-3", 68, 5, 0),
}
REPLICATIONS = {"adaptive": 25, "bank": 3, "bank, firm": 3, "unequal points": 500}


def rates(design, replications):
    run = cli("power", *design.split(), "--replications", replications, "-j1", "-qo", "power.csv")
    assert run.code == 0, run.err
    return pd.read_csv("power.csv", index_col="test").filter(regex="_rate|cleared") * 100


@pytest.mark.parametrize("name", EXAMS)
def test_the_default_flags_are_right(name):
    design, most_false, fewest_found = EXAMS[name]
    flag = rates(design, REPLICATIONS.get(name, 100)).loc["flag"]
    assert flag.false_flag_rate <= most_false
    assert fewest_found is None or flag.detection_rate >= fewest_found


@pytest.mark.parametrize("name", VERDICTS)
def test_the_verdicts_hold_in_both_directions(name):
    design, fewest_found, most_cleared, fewest_clean_cleared = VERDICTS[name]
    flag = rates(design, 40 if name == "long" else 200).loc["flag"]
    assert flag.detection_rate >= fewest_found
    assert flag.cleared_with_dif <= most_cleared
    assert flag.cleared_without_dif >= fewest_clean_cleared
    assert rates(f"{design} --flag-on firm", 40).false_flag_rate["flag"] < 1.5


def test_a_fair_exam_seldom_has_a_firm_flag_in_five_groupings():
    assert runs_with_a_firm_flag(30) <= 10


@pytest.mark.parametrize(
    ("size", "items", "fewest_clean_cleared"), [(60, 20, 0), (300, 30, 70), (1000, 40, 93)]
)
def test_large_dif_is_seldom_cleared(size, items, fewest_clean_cleared):
    design = f"-g R:{size} -g F:{size}:-0.5 --model 3pl --items {items} --dif 5,15:delta"
    flag = rates(design, 100).loc["flag"]
    assert flag.cleared_with_dif <= 7
    assert flag.cleared_without_dif >= fewest_clean_cleared


def test_much_dif_of_one_sign_is_cleared_a_little_more_often():
    flag = rates("-g R:300 -g F:300:-0.5 --model 3pl --items 20 --dif 1-6:delta", 100).loc["flag"]
    assert flag.cleared_with_dif <= 13


@pytest.mark.parametrize("name", ALONG_AGE)
def test_dif_along_a_measurement_is_found(name):
    assert rates(ALONG_AGE[name], 100).detection_rate["flag"] >= 72
    assert rates(ALONG_AGE[name] + " --flag-on firm", 30).false_flag_rate["flag"] < 2


@pytest.mark.parametrize("name", ["late", "both ends"])
def test_a_median_split_misses_it(name):
    assert found_by_median_split(ALONG_AGE[name], 30) < 35


def test_a_measurement_that_goes_with_ability_draws_few_firm_flags():
    design = "--continuous age:-0.5 -g all:10000 --model 3pl --items 20 --flag-on firm"
    assert rates(design, 30).false_flag_rate["flag"] < 1


def test_the_earlier_defaults_fail_where_the_new_ones_were_needed():
    assert rates(EXAMS["omissions"][0] + " --missing exclude", 10).false_flag_rate["flag"] > 20
    assert rates(EXAMS["much DIF"][0] + " --purify iterative", 10).false_flag_rate["flag"] > 20


def test_clusters_bring_the_level_back():
    design = "-g R:500 -g F:500 --schools 20:0.8 --purify none --tests mh"
    assert rates(design + " --cluster none", 20).false_flag_rate["mh"] > 20
    assert 2 <= rates(design + " --cluster school", 20).false_flag_rate["mh"] <= 7
