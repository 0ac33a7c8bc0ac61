"""Mantel–Haenszel and the ETS class, which always run and on which other tests draw."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Texts
from difscreen.matching.counting import Tables
from difscreen.matching.exam import Exam
from difscreen.screening.ets_classes import dichotomous_class, favoured, polytomous_class
from difscreen.screening.findings import Findings, Part, gather
from difscreen.screening.standard_errors import PlainErrors
from difscreen.stats.adjustment import adjust
from difscreen.stats.fourfold import Fourfold
from difscreen.stats.mantel import mantel
from difscreen.stats.mantel_haenszel import MantelHaenszel, as_delta, mantel_haenszel
from difscreen.stats.standardization import MeanDifference, mean_difference, standardization


class _Classes(NamedTuple):
    ets_class: Texts
    favors: Texts


_COLUMNS = (*MantelHaenszel._fields, "mh_q", *MeanDifference._fields, *_Classes._fields)


def run_mantel_haenszel(blocks: Iterable[Tables], errors: PlainErrors, exam: Exam) -> Findings:
    """Test and class every item of a pair. An item without a class has the reason as its note."""
    parts: list[Part] = []
    for tables in blocks:
        if tables.dichotomous:
            parts += _dichotomous(tables, errors, weighted=exam.examinees.weights is not None)
        else:
            parts += _polytomous(tables, errors)
    findings = gather(parts, _COLUMNS, exam.n_items)
    findings["mh_q"] = adjust(findings["mh_p"], "bh")
    for item in np.flatnonzero(findings["ets_class"] == ""):
        findings["note"][item] = "not tested: " + _why_untested(len(exam.levels[item]))
    return findings


def odds_ratios(tables: Tables) -> MantelHaenszel:
    """The common odds ratio with its plain error; for polytomous items, the cumulative one."""
    if tables.dichotomous:
        return mantel_haenszel(tables.counts)
    return mantel(tables.counts, tables.values)


def plain_delta(tables: Tables) -> Floats:
    """The Δ of `odds_ratios` alone, which for dichotomous items is much quicker."""
    return (
        as_delta(Fourfold(tables.counts).odds_ratio)
        if tables.dichotomous
        else odds_ratios(tables).mh_delta
    )


def _dichotomous(tables: Tables, errors: PlainErrors, weighted: bool) -> Iterator[Part]:
    items = tables.items
    mh = odds_ratios(tables)
    if errors.allow_for_clusters:
        mh = errors.odds_ratio(items, mh, *standardization(tables.counts))
    if weighted:  # an infinite Δ is classed by an exact test, which needs whole counts
        mh.note[np.isinf(mh.mh_delta)] += ", and its class rests on rounded counts"
    classes = dichotomous_class(mh, tables.counts, errors.critical_value(items))
    yield items, mh
    yield items, _Classes(classes, favoured(mh.mh_delta))


def _polytomous(tables: Tables, errors: PlainErrors) -> Iterator[Part]:
    items = tables.items
    difference = mean_difference(tables.counts, tables.values)
    mh = errors.odds_ratio(items, odds_ratios(tables), difference.smd, difference.smd_se)
    direction = np.where(np.isnan(mh.mh_p), np.nan, difference.smd)
    yield items, difference._replace(smd_se=errors.difference_se(items, difference.smd_se))
    yield items, mh
    yield items, _Classes(polytomous_class(mh.mh_p, difference.smd_es), favoured(direction))


def _why_untested(n_levels: int) -> str:
    if n_levels == 0:
        return "nobody answered the item"
    if n_levels == 1:
        return "everyone has the same score on the item"
    return "no stratum holds both groups and different scores on the item"
