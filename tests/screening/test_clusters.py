"""--cluster: jackknife standard errors."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.contingency_tables import StratifiedTable

from helpers import (
    advised,
    assert_same,
    by_item,
    item_names,
    make_exam,
    refusal,
    saved,
    screen,
    simulated,
    table,
    warning,
)


def test_the_clustered_error_is_the_jackknife_and_never_the_smaller():
    exam = make_exam((400, 400), 8).assign(school=np.arange(800) % 16)
    exam.loc[(exam.school < 4) & (exam.group == "F"), "q1"] = 0
    score = exam[item_names(exam)].sum(axis=1)

    def delta(rows):
        counts = rows.groupby([score, "group", "q1"]).size().unstack([1, 2], fill_value=0)
        tables = counts[[("R", 1), ("R", 0), ("F", 1), ("F", 0)]].to_numpy(float)
        return -2.35 * StratifiedTable(tables.T.reshape(2, 2, -1)).logodds_pooled

    left_out = np.array([delta(exam[exam.school != one]) for one in range(16)])
    se = np.sqrt(15 * left_out.var())
    rows, plain = (by_item(exam, purify="none", cluster=one) for one in ("school", None))
    assert rows.mh_delta_se["q1"] == pytest.approx(se)
    assert rows.mh_p["q1"] == pytest.approx(2 * stats.t.sf(abs(delta(exam)) / se, 15))
    assert (rows.mh_delta_se >= plain.mh_delta_se).all()
    assert "ignores the clusters" in by_item(exam, cluster="school", tests="logistic").note["q2"]
    assert "With only 6 clusters" in warning(exam.assign(school=exam.school % 6), cluster="school")


def test_clusters_may_be_numbered_within_another_column():
    exam = make_exam((600, 600), shifts=[0.9])
    stratum, unit = exam.index % 15 + 1, exam.index // 15 % 2 + 1
    nested = exam.assign(stratum=stratum, unit=pd.Series(unit).mask(exam.index < 3))
    unique = exam.assign(unit=nested.unit + 10 * stratum)
    result = screen(nested, cluster="stratum+unit")
    assert_same(result.table, table(unique, cluster="unit"))
    assert result.notices == ["Left out 3 examinees with no stratum+unit."]
    assert_same(table(saved(nested), cluster="stratum+unit"), result.table)
    assert "'units'" in refusal(nested, cluster="stratum+units")


@pytest.mark.parametrize(
    ("names", "advised_name"),
    [
        *(([name], name) for name in ("studwgt", "TOTWGT", "WTMEC2YR", "pweight", "weight", "wt")),
        (["W_FSTURWT1", "W_FSTUWT"], "W_FSTUWT"),
        *(([name], None) for name in ("weight_kg", "birthweight", "weighted_score", "growth")),
    ],
)
def test_a_column_like_a_sampling_weight_draws_a_caution(names, advised_name):
    exam = make_exam((900, 900))
    exam = exam.assign(**dict.fromkeys(names, 1 + exam.index % 70 / 30))
    for options in ({}, {"items": "q*"}):
        cautions = screen(exam, **options).advice
        assert [advised(each, "--weights") for each in cautions] == [advised_name] * bool(
            advised_name
        )
    assert not screen(exam, exclude=names).advice


def test_many_clusters_get_nearly_the_errors_of_the_full_jackknife(monkeypatch):
    exam = simulated("-g R:1500 -g F:1500:-0.5 --schools 200:0.7 --items 12 --polytomous 4")
    errors = ["mh_delta_se", "std_pdif_se", "smd_se", "dsf_delta_se"]
    linearised = screen(exam, cluster="school", purify="none").table[errors]
    monkeypatch.setattr("difscreen.stats.replicates._LIGHT_SHARE", 0)
    in_full = screen(exam, cluster="school", purify="none").table[errors]
    assert 0 < (linearised / in_full - 1).abs().max().max() < 0.02
