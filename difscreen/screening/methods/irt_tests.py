"""The tests that fit an item response model. Each function here feeds one to `irt`."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Integers, Texts
from difscreen.errors import CannotTest
from difscreen.irt.categories import Categorised, categorise
from difscreen.irt.likelihood_ratio import Tested, likelihood_ratios
from difscreen.irt.lord import Calibration, kim_cohen_park, lord_test
from difscreen.irt.misfit import Misfit, misfit
from difscreen.irt.model import FAMILIES
from difscreen.irt.two_pl import calibrate
from difscreen.matching.exam import Exam
from difscreen.matching.sample import Sample
from difscreen.screening.findings import ALL_ITEMS, Note, Part
from difscreen.screening.matched import MatchedGroups
from difscreen.screening.methods.pooled_forms import confounded_with_forms
from difscreen.screening.methods.table_tests import DICHOTOMOUS_ONLY
from difscreen.stats.common import notes

# A fit keeps matrices with a row and a column for every parameter, and inverts them.
MOST_ITEMS = 1_000
# In a smaller group a 2PL's estimates are too far from normal for a Wald test.
_FEWEST_FOR_LORD = 100
SOUND_FOR_RMSD = 300  # responses of a group; with fewer, chance alone comes near the limit


class GroupMisfit(NamedTuple):
    rmsd: Floats
    md: Floats
    rmsd_ref: Floats
    md_ref: Floats
    note: Texts


def run_likelihood_ratio(matched: MatchedGroups) -> Iterator[Part]:
    tested = fitted_pair(matched)
    for item, result in tested.results.items():
        yield np.array([item]), result
    for item, reason in tested.failures.items():
        yield np.array([item]), Note(reason)


def fitted_pair(matched: MatchedGroups) -> Tested:
    """The likelihood-ratio tests of a pair's items, with their curves."""
    poolable = ~confounded_with_forms(matched.sample)
    anchor = matched.anchor & poolable

    def fit() -> Tested:
        check_length(matched.exam)
        data, family = in_categories(matched.sample), FAMILIES[matched.options.irt_model]
        studied = np.flatnonzero(poolable).tolist()
        return likelihood_ratios(data, family, anchor, studied, matched.progress)

    return matched.once(("lrt", matched.focal, anchor.tobytes()), fit)


def in_categories(
    sample: Sample, in_each_group: bool = True, fewest_in_each: int = 0
) -> Categorised:
    """Return a model's data, with scores in the file's points.

    The other arguments say which scores are merged, as for `categorise`.
    """
    exam = sample.exam
    members = [sample.members_of(group) for group in range(sample.n_groups)]
    weights = None
    if sample.weights is not None:
        weights = np.zeros(len(exam.group))
        weights[sample.members] = sample.weights
    data = categorise(exam.scores, members, weights, in_each_group, fewest_in_each=fewest_in_each)
    return data._replace(values=[exam.lowest + exam.step * levels for levels in data.values])


def run_misfit(matched: MatchedGroups) -> Iterator[Part]:
    """Give a pair its rows of the misfit to one model, which is fitted to all groups."""

    def fit() -> tuple[Integers, Misfit]:
        check_length(matched.exam)
        data = in_categories(Sample.of_all_groups(matched.exam), in_each_group=False)
        return data.items, misfit(data, FAMILIES[matched.options.irt_model], matched.progress)

    items, (rmsd, md) = matched.once("rmsd", fit)
    rmsd_ref, md_ref = rmsd[0], md[0]
    if matched.grouping.against_rest:  # the rest is no group of the model
        rmsd_ref = md_ref = np.full(len(items), np.nan)
    few = matched.sample.head_counts[items, 1] < SOUND_FOR_RMSD
    note = notes((few, f"biased upward with fewer than {SOUND_FOR_RMSD} responses of the group"))
    yield items, GroupMisfit(rmsd[matched.focal], md[matched.focal], rmsd_ref, md_ref, note)


def run_lord(matched: MatchedGroups) -> Iterator[Part]:
    items = np.flatnonzero(matched.exam.dichotomous)
    yield ALL_ITEMS, DICHOTOMOUS_ONLY
    try:
        reference, focal = _calibrations(matched)
    except CannotTest as reason:
        yield items, Note(str(reason))
    else:
        yield items, lord_test(reference, focal, matched.anchor[items])


def run_kim_cohen_park(matched: MatchedGroups) -> Iterator[Part]:
    items = np.flatnonzero(matched.exam.dichotomous)
    try:
        calibrations = _calibrations(matched)
    except CannotTest as reason:
        yield items, Note(f"no test over all groups ({reason})")
    else:
        yield items, kim_cohen_park(calibrations, matched.anchor[items])


def _calibrations(matched: MatchedGroups) -> list[Calibration]:
    """A 2PL of each group alone. It needs no anchor, so it serves every pair that has the group."""
    return [
        matched.once(("2pl", side), partial(_calibration, matched, group))
        for group, side in enumerate(matched.sample.sides)
    ]


def _calibration(matched: MatchedGroups, group: int) -> Calibration:
    sample = matched.sample
    if sample.group_sizes[group] < _FEWEST_FOR_LORD:
        raise CannotTest(f"too few examinees: needs {_FEWEST_FOR_LORD} in each group")
    check_length(sample.exam)
    return calibrate(sample.exam.right_or_wrong(sample.members_of(group)), matched.progress)


def check_length(exam: Exam) -> None:
    if exam.n_items > MOST_ITEMS:
        raise CannotTest(f"takes {MOST_ITEMS:,} items at most")
