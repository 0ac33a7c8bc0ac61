"""How the tests that fit an item response model are fed from `Matched`."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Integers, Texts, some_examinees
from difscreen.irt.categories import Categorised, categorise
from difscreen.irt.likelihood_ratio import Tested, likelihood_ratios
from difscreen.irt.lord import Calibration, kim_cohen_park, lord_test
from difscreen.irt.misfit import Misfit, misfit
from difscreen.irt.model import FAMILIES
from difscreen.irt.two_pl import calibrate
from difscreen.matching.exam import Exam
from difscreen.matching.sample import Sample
from difscreen.progress import Progress
from difscreen.screening.adapters import ALL_ITEMS, DICHOTOMOUS_ONLY
from difscreen.screening.matched import Matched, Part
from difscreen.stats.common import notes

MOST_ITEMS = 1_000
_FEWEST_FOR_LORD = 100
SOUND_FOR_RMSD = 300  # responses of a group; with fewer, chance alone comes near the limit
_TOO_MANY = f"takes {MOST_ITEMS:,} items at most"


class GroupMisfit(NamedTuple):
    rmsd: Floats
    md: Floats
    rmsd_ref: Floats
    md_ref: Floats
    note: Texts


def run_likelihood_ratio(matched: Matched) -> Iterator[Part]:
    if isinstance(tested := fitted_pair(matched), str):
        yield ALL_ITEMS, tested
    else:
        yield from ((slice(item, item + 1), found) for item, found in tested.results.items())


def fitted_pair(matched: Matched) -> Tested | str:
    def fitted() -> Tested | str:
        if matched.exam.n_items > MOST_ITEMS:
            return _TOO_MANY
        data, context = in_categories(matched.matcher.sample), matched.context
        family, every = FAMILIES[context.options.irt_model], range(len(matched.anchor))
        return likelihood_ratios(data, family, matched.anchor, every, context.progress)

    return matched.context.once(("lrt", matched.focal, matched.anchor.tobytes()), fitted)


def in_categories(
    sample: Sample, most: int | None = None, in_each_group: bool = True
) -> Categorised:
    """With scores in the file's points, and a fixed sample of a group of over `most`."""
    exam, members = sample.exam, [np.flatnonzero(sample.exam.group == one) for one in sample.groups]
    members = [own[some_examinees(len(own), most or len(own))] for own in members]
    data = categorise(exam.scores, members, exam.effective_weights, in_each_group)
    return data._replace(values=[exam.lowest + exam.step * own for own in data.values])


def run_misfit(matched: Matched) -> Iterator[Part]:
    context, exam = matched.context, matched.context.exam

    def fitted() -> tuple[Integers, Misfit | str]:
        if exam.n_items > MOST_ITEMS:
            return np.arange(exam.n_items), _TOO_MANY
        data = in_categories(Sample(exam, range(len(exam.sizes))), in_each_group=False)
        return data.items, misfit(data, FAMILIES[context.options.irt_model], context.progress)

    items, found = context.once("rmsd", fitted)
    if isinstance(found, str):
        yield ALL_ITEMS, found
        return
    sample, answers = matched.matcher.sample, np.zeros(exam.n_items)
    for block in sample.blocks:
        answers[block.items] = sample.head_counts(block)[:, 1]
    small = f"biased upward with fewer than {SOUND_FOR_RMSD} responses of the group"
    reference = (np.nan if context.against_rest else 1) * np.array(found)[:, 0]
    rmsd, md = np.array(found)[:, matched.focal]
    yield (
        items,
        GroupMisfit(
            rmsd, md, reference[0], reference[1], notes((answers[items] < SOUND_FOR_RMSD, small))
        ),
    )


def run_lord(matched: Matched) -> Iterator[Part]:
    groups, items = _calibrations(matched), np.flatnonzero(matched.exam.dichotomous)
    yield ALL_ITEMS, DICHOTOMOUS_ONLY
    yield (
        items,
        groups
        if isinstance(groups, str)
        else lord_test(groups[0], groups[1], matched.anchor[items]),
    )


def run_kim_cohen_park(matched: Matched) -> Iterator[Part]:
    groups, items = _calibrations(matched), np.flatnonzero(matched.exam.dichotomous)
    if isinstance(groups, str):
        yield items, f"no test over all groups ({groups})"
    else:
        yield items, kim_cohen_park(groups, matched.anchor[items])


def _calibrations(matched: Matched) -> list[Calibration] | str:
    exam, context, calibrations = matched.exam, matched.context, []
    for group in matched.matcher.sample.groups:
        found = context.once((exam, group), partial(_calibration, exam, group, context.progress))
        if isinstance(found, str):
            return found
        calibrations.append(found)
    return calibrations


def _calibration(exam: Exam, group: int, progress: Progress) -> Calibration | str:
    if exam.sizes[group] < _FEWEST_FOR_LORD:
        return f"too few examinees: needs {_FEWEST_FOR_LORD} in each group"
    if exam.n_items > MOST_ITEMS:
        return _TOO_MANY
    return calibrate(exam.right_or_wrong(np.flatnonzero(exam.group == group)), progress)
