"""Saying that the data cannot rule out large DIF, so that "no flags" is not read as "fair".

Too few examinees is a limit of a sound analysis, and draws advice. A design that keeps the
groups apart is something that the user can mend, and draws a warning.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from difscreen.arrays import Floats
from difscreen.errors import counted
from difscreen.options import Options
from difscreen.screening.clearing import examinees_needed
from difscreen.screening.groups import group_name
from difscreen.screening.overlap import (
    matched_pairs,
    overlap,
    overlap_on_the_score_alone,
    overlap_without_matching,
)
from difscreen.screening.result import Comparison, GroupingResult
from difscreen.stats.common import ratio

# Of the tested items. A sample that is just large enough leaves a fifth of them undecided.
_MANY_UNDECIDED = 1 / 3
# The design is the cause if it leaves less than this share of the information. Groups 1.5 SD apart
# keep about two thirds, and so do a few forms or a control that the groups share.
_LITTLE_OVERLAP = 1 / 3
_WORTH_A_FIGURE = 1.15  # a smaller factor would be printed as 1.1 or 1, which helps nobody


def undecided_advice(grouping: GroupingResult, options: Options) -> Iterator[str]:
    """One sentence for all focal groups that are too small to decide on many items."""
    small = [
        comparisons
        for comparisons in _with_many_undecided(grouping)
        if not _kept_apart_by(comparisons, options)
    ]
    if not small:
        return
    items = _count_of_undecided(small[0]) if len(small) == 1 else "many items"
    groups = group_name(grouping.name, *(comparisons[0].focal for comparisons in small))
    factors = [_times_as_many(comparisons) for comparisons in small]
    more = "More examinees"
    if max(factors) >= _WORTH_A_FIGURE:
        ends = dict.fromkeys(map(_rounded, (max(min(factors), _WORTH_A_FIGURE), max(factors))))
        more = f"About {' to '.join(ends)} times as many examinees"
    yield (
        f"The data cannot rule out large DIF in {items} for {groups}. "
        f"{more} would decide most; --pool joins several sittings or samples."
    )


def undecided_warnings(grouping: GroupingResult, options: Options) -> Iterator[str]:
    """Warn of each focal group that the design leaves with few equals in the reference."""
    for comparisons in _with_many_undecided(grouping):
        if design := _kept_apart_by(comparisons, options):
            yield (
                f"The data cannot rule out large DIF in {_count_of_undecided(comparisons)} for "
                f"{comparisons[0].purification.name}, because {design} keeps the groups "
                f"apart: {_pairs_of_equals(comparisons[0])}."
            )


def _with_many_undecided(grouping: GroupingResult) -> Iterator[Sequence[Comparison]]:
    """Give the comparisons, one for each scale, of each group with many undecided items."""
    tested = grouping.column("ets_class") != ""
    # Where the verdicts are withheld, a warning has said why.
    undecided = tested & grouping.joined(lambda each: each.in_doubt & (not each.withheld))
    for position, (n_undecided, n_tested) in enumerate(
        zip(undecided.sum(1), tested.sum(1), strict=True)
    ):
        if n_undecided > _MANY_UNDECIDED * n_tested:
            yield [section.comparisons[position] for section in grouping.sections]


def _kept_apart_by(comparisons: Sequence[Comparison], options: Options) -> str:
    """The options that leave the groups little overlap, as the user wrote them; or "".

    The overlap is the information that the strata hold for comparing the groups.
    """
    name = comparisons[0].purification.group_by
    layers = [f"--control {column}" for column in options.control if column != name]
    if options.form:
        layers.append(f"--form {options.form}")
    if options.pool:
        layers.append("--pool")
    if not layers and not options.match_column:
        return ""
    within_layers, on_the_score, unmatched = (
        sum(float(figure(comparison).sum()) for comparison in comparisons)
        for figure in (overlap, overlap_on_the_score_alone, overlap_without_matching)
    )
    if ratio(within_layers, on_the_score, 1.0) < _LITTLE_OVERLAP:
        return " with ".join(layers)
    if options.match_column and ratio(on_the_score, unmatched, 1.0) < _LITTLE_OVERLAP:
        return f"--match-column {options.match_column}"
    return ""


def _pairs_of_equals(comparison: Comparison) -> str:
    """Say how many pairs of equals the examinees form on the median item."""
    n_examinees = np.median(comparison.columns["n_ref"] + comparison.columns["n_focal"])
    n_pairs = round(float(np.median(matched_pairs(comparison))))
    return f"{n_examinees:,.0f} examinees form only about {counted(n_pairs, 'pair')} of equals"


def _count_of_undecided(comparisons: Sequence[Comparison]) -> str:
    undecided = np.concatenate([comparison.in_doubt for comparison in comparisons])
    return f"{undecided.sum():,} of {counted(len(undecided), 'item')}"


def _times_as_many(comparisons: Sequence[Comparison]) -> float:
    """What the median item needs; 1 if no item has an SE."""
    needed: Floats = np.concatenate(list(map(examinees_needed, comparisons)))
    known = needed[np.isfinite(needed)]
    return float(np.median(known)) if known.size else 1.0


def _rounded(factor: float) -> str:
    """Write an estimated factor, with a decimal only where that changes it much."""
    return f"{factor:.1f}".removesuffix(".0") if factor < 3 else f"{factor:,.0f}"
