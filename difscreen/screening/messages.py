"""The sentences that qualify a screening."""

from collections.abc import Iterator, Sequence

import numpy as np

from difscreen.arrays import Floats
from difscreen.errors import counted, listed
from difscreen.options import Options
from difscreen.screening.columns import LOW_POWER_SIZE
from difscreen.screening.purification import MOST_ROUNDS
from difscreen.screening.result import GroupingResult, Purification

_SHORT_TEST = 40
_RISKY_GAP = 0.5
_THIN_STRATA = 5
_TROUBLE = {
    "cycle": "went round in a cycle, so every item caught in it was left out of the anchor",
    "floor": "would have left fewer than 4 items or a quarter of the test, so the previous "
    "anchor was kept",
    "limit": f"did not settle in {MOST_ROUNDS} rounds, so the last anchor was used",
}


def warnings(grouping: GroupingResult) -> Iterator[str]:
    for outcome, trouble in _TROUBLE.items():
        histories = [one.purification for one in grouping.comparisons]
        if affected := [one for one in histories if one.outcome == outcome]:
            yield f"Purification for {_pairs(affected)} {trouble}; --anchor sets one yourself."
    untested = [
        one.purification for one in grouping.comparisons if (one.columns["ets_class"] == "").all()
    ]
    if untested:
        yield (
            f"No item could be tested for {_pairs(untested)}, because no stratum holds both groups "
            "and different scores; try --bins, and check --form and --match-column."
        )
        return
    flagging = {rule.test for rule in grouping.plan.flag_on if rule.name != "crossing"}
    for method in grouping.plan.methods:
        if method.name in flagging and method.p:
            idle = [one for one in grouping.comparisons if np.isnan(one.columns[method.p]).all()]
            if idle:
                yield (
                    f"The {method.name} test could not run on any item for "
                    f"{_pairs([one.purification for one in idle])}, so it flags none; "
                    "the note column of --all-items says why."
                )


def thin_criterion(criterion: Floats, options: Options) -> Iterator[str]:
    """Whole numbers match exactly, which wastes most examinees if there are very many of them."""
    if options.bins is None and (criterion == np.round(criterion)).all():
        values = len(np.unique(criterion))
        if len(criterion) < _THIN_STRATA * values:
            yield (
                f"{options.match_column} has {values:,} different values for {len(criterion):,} "
                "examinees, so that many have no match; add --bins 20."
            )


def notices(grouping: GroupingResult, options: Options) -> Iterator[str]:
    if grouping.skipped:
        groups = listed(f"{label} ({size:,})" for label, size in grouping.skipped.items())
        yield (
            f"Skipped in {grouping.name}, with fewer than {options.min_group} examinees: {groups}; "
            "--focal or --min-group brings a group in."
        )
    if grouping.unlabelled:
        yield f"Left out {counted(grouping.unlabelled, 'examinee')} with no {grouping.name}."


def advice(groupings: Sequence[GroupingResult], items: int, options: Options) -> Iterator[str]:
    for grouping in groupings:
        sizes = grouping.sizes.items()
        if small := listed(f"{label} ({size:,})" for label, size in sizes if size < LOW_POWER_SIZE):
            yield (
                f"Power is low under {LOW_POWER_SIZE} examinees, so DIF may go unseen for "
                f"{grouping.name} {small}."
            )
    if options.weights:
        yield "The p-values allow for unequal weights, but not for clustering."
    plain = options.match == "total" and not options.match_column and not options.form
    gaps = [
        abs(grouping.distribution.gap(focal))
        for grouping in groupings
        for focal in range(1, len(grouping.sizes))
        if not grouping.polytomous
    ]
    if plain and items < _SHORT_TEST and max(gaps, default=0) > _RISKY_GAP:
        yield f"Groups are {max(gaps):.1f} SD apart on a short test: try --match weighted."


def _pairs(histories: Sequence[Purification]) -> str:
    first = histories[0]
    return f"{first.group_by} {listed(one.focal for one in histories)} against {first.reference}"
