"""--match auto: strata are merged where too few examinees share a score."""

import pytest

from helpers import assert_same, cli, make_exam, saved, table


def test_a_large_sample_is_matched_as_by_steps():
    exam = make_exam(shifts=[1])
    assert_same(table(exam), table(exam, match="steps"))


@pytest.mark.parametrize(("sizes", "bins"), [((50, 50), 10), ((70, 50), 12), ((25, 25), 8)])
def test_a_small_sample_is_matched_in_strata_of_about_ten(sizes, bins):
    exam = make_exam(sizes, items=40, shifts=[1], top=4)
    assert_same(table(exam), table(exam, match="steps", bins=bins))


@pytest.mark.slow
def test_merged_strata_find_what_strata_of_one_person_miss():
    exams = [make_exam((50, 50), 120, shifts=[1] * 4, top=4, seed=seed) for seed in range(5)]

    def found(**options):
        return sum(table(exam, reference="R", **options).flagged[:4].sum() for exam in exams)

    assert found(match="steps") < 10
    assert found() >= 18


def test_bins_beat_the_default():
    exam = make_exam((50, 50), items=40, top=4)
    assert_same(table(exam, bins=4), table(exam, match="steps", bins=4))


def test_each_pair_is_judged_by_its_own_size_and_the_summary_says_so():
    exam = make_exam((60, 2000, 40), items=40, top=4)
    rows, by_steps = (table(exam, reference="R", match=match) for match in ("auto", "steps"))
    assert rows.query("focal == 'F'").mh_delta.equals(by_steps.query("focal == 'F'").mh_delta)
    said = " ".join(cli(saved(exam), "-g", "group", "--reference", "R").out.split())
    assert "total score merged into 10 strata for group = G" in said
