"""Ten groups or more get one summary by item and one by group."""

import re

from helpers import cli, saved, screen, simulated


def survey(n_groups, dif=""):
    others = " ".join(f"-g C{number}:700" for number in range(1, n_groups))
    return simulated(f"-g R:800 {others} --items 12 {dif}")


def test_an_item_has_one_row_with_its_counts_and_its_extremes():
    exam = survey(10, "--dif 3:delta:-3:C4 --dif 3:delta:3:C7")
    out = cli(saved(exam), "-g", "group", "--tests", "bd,logistic", "--cut-score", 6).out
    rows = screen(exam, tests="bd,logistic").table.query("item == 'Q03'").set_index("focal")
    (line,) = re.findall(r"^Q03 .*", out, re.MULTILINE)
    extremes = f"{rows.mh_delta.C4:+.2f} C4 {rows.mh_delta.C7:+.2f} C7"
    assert (
        " ".join(line.split()) == f"Q03 1 1 2 0 {(~rows.flagged & ~rows.cleared).sum()} {extremes}"
    )
    assert len(re.findall(r"^group = C\d  ", out, re.MULTILINE)) == 9
    assert len(out.splitlines()) < 70
    assert max(map(len, out.splitlines())) <= 80
    assert "that of the reference" not in " ".join(out.split())


def test_nine_groups_keep_the_grid():
    assert "Class and delta;" in cli(saved(survey(9)), "-g", "group").out


def test_the_references_own_dif_is_named_as_such():
    exam = survey(10)
    exam.loc[(exam.group == "R") & (exam.index % 2 == 0), "Q05"] = 0
    (caution,) = screen(exam).advice
    assert "on Q05, so the DIF is that of the reference, group = R" in caution
    result = screen(exam, against="rest")
    assert result.table.query("item == 'Q05' and ets_class == 'C'").focal.tolist() == ["R"]
    assert not result.advice
