"""--counts: a row that stands for several examinees."""

import pandas as pd
import pytest

from helpers import (
    assert_same,
    make_exam,
    refusal,
    screen,
    table,
    warning,
)


def patterns(exam):
    return exam.value_counts().rename("n").reset_index()


def test_counts_stand_for_their_examinees():
    exam = make_exam((900, 700), 5, shifts=[1])
    counted = {"counts": "n", "data": patterns(exam)}
    tabled = "mh,std,logistic,sibtest,bd,deltaplot"
    assert_same(table(**counted, tests=tabled), table(exam, tests=tabled))
    # A model is fitted in single precision, whose sums depend on the order of the rows.
    fitted = (table(**counted, tests="irt,lrt,rmsd"), table(exam, tests="irt,lrt,rmsd"))
    pd.testing.assert_frame_equal(*fitted, rtol=1e-4, atol=1e-4)
    assert screen(patterns(exam), counts="n").source.rows == 1600
    for bad in (-1, 1.5, None):
        assert "whole number" in refusal(patterns(exam).assign(n=bad), counts="n")
    assert "limit" in refusal(patterns(exam).assign(n=10**9), counts="n")


@pytest.mark.parametrize("items", [6, 16])
def test_weights_that_are_counts_point_to_the_option(items):
    exam = make_exam((900, 700), items)
    assert "--counts n" in warning(patterns(exam), weights="n")
    assert not screen(exam.assign(n=10 + exam.index % 30), weights="n").warnings


def test_counts_never_serve_as_weights_too():
    counted = patterns(make_exam(items=5, shifts=[1]))
    for weights in ("n", "N", counted.n, counted.n.to_numpy(float)):
        result = screen(counted, counts="n", weights=weights)
        assert_same(result.table, table(counted, counts="n"))
        assert result.weights is None


def test_counts_that_would_exhaust_memory_are_refused():
    counted = patterns(make_exam(items=5)).assign(n=750_000)
    assert "limit of --counts is 5,000,000" in refusal(counted, counts="n")
