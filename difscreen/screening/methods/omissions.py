"""The test `omitted`: whether one group leaves an item blank more often than its equals do.

A blank is ignored in the other tests. That is wrong where people skip just the item that they would
fail, since the few who answer it then look as able as anybody.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from difscreen.arrays import (
    MISSING,
    Floats,
    Integers,
    Mask,
    Texts,
    equal_frequency_bins,
    some_examinees,
)
from difscreen.matching.counting import Axis, Tables, count
from difscreen.screening.findings import Part
from difscreen.screening.matched import MatchedGroups
from difscreen.screening.methods.mantel_haenszel import run_mantel_haenszel
from difscreen.screening.standard_errors import PlainErrors
from difscreen.stats.adjustment import adjust
from difscreen.stats.common import chi2_p, ratio
from difscreen.stats.mantel_haenszel import mantel_haenszel
from difscreen.stats.standardization import standardization

NOTABLE_OMISSION = 0.05  # below it, ETS calls a standardized difference in proportions negligible
_MOST_IN_A_GROUP = 8_000  # among so many, the difference has an SE of 0.01 at most
_BANDS_OF_BLANKS = (1, 2, 4, 8, 16)  # the starts of the bands in which other blanks are counted
_BANDS_OF_SCORE = 5
_ALL_BUT_A_FEW = 0.99  # if so many answered equally many items, too few skipped one to matter


class Omission(NamedTuple):
    omit_diff: Floats  # in the share who leave it blank, focal minus reference, beyond the usual
    omit_p: Floats
    omit_q: Floats
    omit_class: Texts  # with the blanks as wrong, if they are notably more in the harmed group


def run_omissions(pair: MatchedGroups) -> Iterator[Part]:
    yield slice(None), omissions_of(pair)


def omissions_of(pair: MatchedGroups) -> Omission:
    """Test every item of a pair. The figures are blank for an item that nobody left blank."""
    return pair.once(("omitted", pair.focal, pair.anchor.tobytes()), lambda: _test(pair))


def is_notable(omission: Omission, alpha: float) -> Mask:
    """Return the items whose blanks differ enough to hide DIF, and beyond chance."""
    return np.asarray((np.abs(omission.omit_diff) >= NOTABLE_OMISSION) & (omission.omit_q < alpha))


def _test(pair: MatchedGroups) -> Omission:
    difference, se, p = np.full((3, pair.exam.n_items), np.nan)
    was_given = pair.sample.answered_in_every_group
    with_blanks = pair.exam.omitted_on_form.any(1) & was_given
    if with_blanks.any() and not _blanks_were_not_shown(pair):
        for item, counts in _tables_of_blanks(pair, np.flatnonzero(with_blanks)):
            difference[item], se[item] = standardization(counts)
            p[item] = mantel_haenszel(counts[None]).mh_p[0]
        # A group that omits more of everything says nothing by omitting this item too.
        difference -= np.median(np.nan_to_num(difference[was_given]))
        p = np.maximum(p, chi2_p(ratio(difference, se * pair.widening, np.inf) ** 2))
    classes = np.full(len(p), "", object)
    omission = Omission(difference, p, adjust(p, "bh"), classes)
    # A blank rating is no failure.
    if not pair.responses.about.is_questionnaire:
        for item in np.flatnonzero(is_notable(omission, pair.options.alpha)).tolist():
            ets_class, delta = _with_blanks_wrong(pair, item)
            classes[item] = ets_class if delta * difference[item] < 0 else ""
    return omission


def _blanks_were_not_shown(pair: MatchedGroups) -> bool:
    """Whether the exam is a bank, or gives everyone equally many of its items, as if adaptive."""
    exam = pair.exam
    is_bank = exam.exposure.bank_share(pair.responses.scored) < 1
    return is_bank or (exam.in_parts and exam.exposure.share_at_one_length > _ALL_BUT_A_FEW)


def _tables_of_blanks(pair: MatchedGroups, items: Integers) -> Iterator[tuple[int, Floats]]:
    """Give each item's `counts[stratum, group, answered or blank]`, of those who were given it.

    Examinees are alike in their other blanks, in those on the neighbouring items, and in ability.
    """
    sample, exam = pair.sample, pair.exam
    chosen = np.concatenate(
        [
            np.flatnonzero(sample.group == side)[some_examinees(size, _MOST_IN_A_GROUP)]
            for side, size in enumerate(sample.group_sizes.tolist())
        ]
    )
    given = sample.given(chosen)
    blank = (exam.scores.take(sample.in_exam(chosen), axis=1) == MISSING) & given
    beside = np.pad(blank, ((1, 1), (0, 0)))
    n_blanks = blank.sum(0)
    band_of_blanks = np.searchsorted(_BANDS_OF_BLANKS, np.arange(exam.n_items), "right")
    stratum = pair.matcher.strata_on(pair.anchor).stratum[chosen]
    band = equal_frequency_bins(np.bincount(stratum).astype(float), _BANDS_OF_SCORE)[stratum]
    group = Axis(sample.group[chosen], 2)
    weights = 1.0 if sample.weights is None else sample.weights[chosen]
    for item in items.tolist():
        counts = count(
            Axis(band, _BANDS_OF_SCORE),
            Axis(band_of_blanks[n_blanks - blank[item]], len(_BANDS_OF_BLANKS) + 1),
            Axis(beside[item], 2),
            Axis(beside[item + 2], 2),
            group,
            Axis(blank[item], 2),
            weights=weights * given[item],
        )
        yield item, counts.reshape(-1, 2, 2)


def _with_blanks_wrong(pair: MatchedGroups, item: int) -> tuple[str, float]:
    """Return the item's ETS class and Δ if each blank had its lowest score."""
    sample, exam = pair.sample, pair.exam
    levels, form = exam.levels[item], sample.examinees.form
    if len(levels) < 2:
        return "", np.nan
    matching = pair.anchor | (np.arange(exam.n_items) == item)
    axes, scores = sample.item_axes(item, pair.matcher.strata_on(matching))
    given = np.ones(len(sample.group)) if form is None else 1.0 * exam.on_form[item, form]
    counts = count(*axes, weights=given if sample.weights is None else given * sample.weights)
    counts[..., 0] += counts[..., -1]  # the last category holds the blanks
    values, layers = exam.lowest + exam.step * levels, np.zeros(len(scores), np.intp)
    tables = Tables(np.array([item]), counts[None, ..., :-1], scores[None], values[None], layers)
    findings = run_mantel_haenszel([tables], PlainErrors(pair.matcher, pair.anchor), exam)
    return findings["ets_class"][item], findings["mh_delta"][item]
