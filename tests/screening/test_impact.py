"""What flagged items and bundles cost, on exams whose fair version is known."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from helpers import by_item, cli, make_exam, refusal, saved, screen, warning


def exam_and_fair_twin(size, shift, seed, passage=0.0, items=30):
    """The same examinees with the same luck, with and without the focal group's handicap."""
    rng = np.random.default_rng(seed)
    focal = np.arange(2 * size) >= size
    logit = np.c_[rng.normal(size=2 * size) - 0.4 * focal] - np.tile(
        np.linspace(-1.2, 1.2, 5), items // 5
    )
    logit[:, : len(shift)] += passage * rng.normal(size=(2 * size, 1))
    luck, biased = rng.random(logit.shape), logit.copy()
    biased[:, : len(shift)] -= np.outer(focal, shift)
    return [
        pd.DataFrame((luck < expit(one)) * 1, columns=[f"q{at + 1}" for at in range(items)]).assign(
            group=np.where(focal, "F", "R")
        )
        for one in (biased, logit)
    ]


def totals(exam, label):
    return exam[exam.group == label].filter(like="q").sum(axis=1)


def bundles(size):
    return saved("item,bundle\n" + "".join(f"q{at + 1},P\n" for at in range(size)), "items.csv")


@pytest.mark.parametrize("seed", range(3))
def test_points_and_pass_rates_are_those_of_a_fair_test(seed):
    exam, fair = exam_and_fair_twin(20_000, [0.8] * 5, seed)
    impact, _ = screen(exam, reference="R", cut_score=15).impact.itertuples()
    assert (impact.bundle, impact.items) == ("(flagged)", 5)
    truth = totals(exam, "F").mean() - totals(fair, "F").mean()
    assert impact.points == pytest.approx(truth, rel=0.15)
    assert impact.points_sd == pytest.approx(
        impact.points / exam.filter(like="q").sum(axis=1).std(), rel=1e-3
    )
    assert np.isnan(impact.p)
    assert impact.pass_ref == pytest.approx((totals(exam, "R") >= 15).mean())
    assert impact.pass_focal == pytest.approx((totals(exam, "F") >= 15).mean())
    assert impact.pass_focal_without == pytest.approx((totals(fair, "F") >= 15).mean(), abs=0.012)


def test_a_bundle_of_class_a_items_can_cost_much():
    exam, fair = exam_and_fair_twin(5_000, [0.21] * 8, 0)
    result = screen(exam, reference="R", item_info=bundles(8))
    assert set(result.table.ets_class) == {"A"}
    assert result.table.bundle.tolist() == ["P"] * 8 + [""] * 22
    bundle = result.impact.set_index("bundle").loc["P"]
    assert bundle.p < 0.001
    truth = totals(exam, "F").mean() - totals(fair, "F").mean()
    assert abs(bundle.points - truth) < 3 * bundle.points_se


@pytest.mark.parametrize("passage", [0, 0.8])
@pytest.mark.slow
def test_the_error_of_a_bundle_is_its_spread_over_exams(passage):
    options = {"reference": "R", "item_info": bundles(8), "tests": "mh", "purify": "none"}
    rows = pd.concat(
        screen(exam_and_fair_twin(500, [0.2] * 8, seed, passage)[0], **options).impact[1:2]
        for seed in range(400)
    )
    covered = (rows.points - rows.points.mean()).abs() < 1.96 * rows.points_se
    assert 0.93 <= covered.mean() <= 0.97


def test_the_cost_is_said_only_when_items_are_flagged():
    arguments = ("-g", "group", "--impact", "impact.csv", "--cut-score", 5)
    said = " ".join(cli(saved(make_exam((900, 800), shifts=[1])), *arguments).out.split())
    _, impact = pd.read_csv("impact.csv").itertuples()
    assert f"cost group = F about {-impact.points:.2f} points" in said
    assert f"{impact.pass_focal_without:.1%} of group = F would" in said
    assert "cost" not in cli(saved(make_exam((900, 800))), "-g", "group").out


def test_item_info_marks_pretest_and_reversed_items():
    exam = make_exam(top=3)
    info = saved("Item,pretest,reverse\nq1,yes,\nQ2,,x\n", "items.csv")
    rows = by_item(exam.assign(q2=3 - exam.q2), item_info=info)
    assert (rows.mh_delta == by_item(exam, pretest="q1").mh_delta).all()


def test_bad_input_is_named():
    exam = make_exam()
    assert "'q99'" in warning(exam, item_info=saved("item,bundle\nq1,P\nq99,P\n", "items.csv"))
    assert "'x1'" in refusal(exam, item_info=saved("item,bundle\nx1,P\n", "items.csv"))
    assert "leaves no anchor" in screen(exam, item_info=bundles(10)).notices[0]
    assert "totals run from 0 to 10" in refusal(exam, cut_score=60)


def test_one_sentence_holds_the_groups_that_lose_and_those_that_gain():
    parts = {"A": 1.0, "B": -1.0, "C": -0.8}
    exams = {name: exam_and_fair_twin(1_500, [shift], 0)[0] for name, shift in parts.items()}
    focal = [one[one.group == "F"].assign(group=name) for name, one in exams.items()]
    exam = pd.concat([exams["A"].query("group == 'R'"), *focal])
    said = " ".join(cli(saved(exam), "-g", "group", "--reference", "R").out.split())
    assert re.search(
        r"cost group = A [^,]*, and give group = C [^,]* and group = B [^,]* SD\)\.", said
    )
