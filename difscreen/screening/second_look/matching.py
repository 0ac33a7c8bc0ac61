"""The rival `matching`: on a short test, equal scores are not equal abilities.

That matters if the groups are far apart or differ much in spread. A three-parameter model (graded,
for polytomous items) allows for it, so a flag is upheld if that model finds DIF too.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Mask
from difscreen.errors import CannotTest
from difscreen.irt.categories import Categorised
from difscreen.irt.likelihood_ratio import likelihood_ratios
from difscreen.irt.model import FAMILIES
from difscreen.matching.sample import Sample
from difscreen.screening.comparisons import Screening
from difscreen.screening.ets_classes import at_least
from difscreen.screening.flag_rules import SPLIT, is_large_split
from difscreen.screening.matched import Matched
from difscreen.screening.methods.irt_tests import in_categories
from difscreen.screening.methods.pooled_forms import CONFOUNDED, confounded_with_forms
from difscreen.screening.result import Comparison, Look
from difscreen.screening.score_distribution import Distribution, score_distribution
from difscreen.screening.second_look.rescreening import KEPT_STRENGTH, strength
from difscreen.screening.second_look.rival import Rival, in_each_grouping
from difscreen.stats.crossing import crossing_trend
from difscreen.stats.mantel import mantel

MATCHING = "matching"
UPHELD_BELOW = 0.01  # the model's p; strict, since the item was picked for its extreme result
# From here on, matching on a short test raises false flags (see docs/validation.md).
_FAR_APART = 0.5  # SDs of the score, which is about 0.6 of ability
_UNEQUAL_SPREAD = 1.2  # the ratio of the SDs
_MOST_ANSWERS = 50  # of an examinee; a longer test is reliable enough to match on
_MOST_ITEMS = 150  # with more, the fit would take many times as long as the screening
# A large group is sampled, so that it gives about this many responses to each item. That finds
# moderate DIF nearly always. In a sparse bank the sample is at most five times as many examinees.
_ENOUGH_RESPONSES = 4_000
_LEAST_SHARE_ANSWERED = 0.2
_SURELY_SEEN = 25  # a chi-square at which a sample could hardly miss real DIF


def look_at_matching(screening: Screening) -> list[Look]:
    """A look for each comparison. It is empty where the rival does not arise."""
    distributions = {section.scale: section.distribution for section in screening.result.sections}
    looks = []
    for pair, comparison in screening.each_pair():
        parts = []
        stands = np.zeros(len(comparison.items), bool)  # firm between groups that are alike
        for groups, distribution, flags in _flagged_pairs(pair, comparison, distributions):
            if _arises(pair, distribution, groups):
                parts.append(_look(_sample_of(pair, groups), comparison, flags))
            else:
                stands |= flags
        looks.append(_combined(parts, set(comparison.items[stands])))
    return looks


class _Sides(NamedTuple):
    """Who is on the reference side and the focal side: groups, or else bands of a measurement."""

    sides: list[tuple[int, ...]]
    of_bands: bool = False


def _flagged_pairs(
    pair: Matched, comparison: Comparison, distributions: Mapping[str, Distribution]
) -> Iterator[tuple[_Sides, Distribution, Mask]]:
    """Each pair that has firm flags, with those flags. A split is a pair of its own."""
    columns, bands = comparison.columns, pair.grouping.bands
    rules = [set(reason.split(";")) for reason in columns["flag_reason"]]
    by_split = comparison.firm & [SPLIT in names for names in rules]
    by_others = comparison.firm & [bool(names - {SPLIT}) for names in rules]
    if by_others.any():
        yield _Sides(pair.sample.sides), distributions[pair.responses.scale], by_others
    if bands is None or not by_split.any():
        return
    by_band = score_distribution(replace(pair, all_groups=pair.by_band))
    for start in np.unique(columns["split_at"][by_split]):
        below, above = np.flatnonzero(bands.starts < start), np.flatnonzero(bands.starts >= start)
        sides = _Sides([tuple(below.tolist()), tuple(above.tolist())], of_bands=True)
        yield sides, by_band, by_split & (columns["split_at"] == start)


def _sample_of(pair: Matched, groups: _Sides) -> Matched:
    if not groups.of_bands:
        return pair
    sample = Sample(pair.by_band.sample.exam, groups.sides)
    return replace(pair, matcher=replace(pair.by_band, sample=sample))


def _combined(parts: Sequence[Look], standing: set[str]) -> Look:
    """An item that is flagged for two pairs is explained only if it is explained for both."""
    upheld = {item: None for part in parts for item in part.upheld}
    settled = standing | upheld.keys()
    not_tested = {
        item: reason
        for part in parts
        for item, reason in part.not_tested.items()
        if item not in settled
    }
    explained = {item: None for part in parts for item in part.explained}
    still_explained = [item for item in explained if item not in settled | not_tested.keys()]
    return Look(MATCHING, MATCHING, list(upheld), still_explained, not_tested)


def _arises(pair: Matched, distribution: Distribution, groups: _Sides) -> bool:
    """Whether the test is short and the groups are unlike, by more than a standard error."""
    if pair.sample.examinees.criterion is not None:
        return False
    exam = pair.by_band.sample.exam if groups.of_bands else pair.exam
    error = np.sqrt(sum(1 / exam.group_sizes[list(side)].sum() for side in groups.sides))
    far_apart = abs(distribution.gap(groups.sides)) - error > _FAR_APART
    unequal_spread = distribution.spread_ratio(groups.sides) * np.exp(-error) > _UNEQUAL_SPREAD
    short = _share_answered(pair) * exam.n_items <= _MOST_ANSWERS
    return bool(short and (far_apart or unequal_spread))


def _look(pair: Matched, comparison: Comparison, firm: Mask) -> Look:
    names = comparison.items
    share = max(_share_answered(pair), _LEAST_SHARE_ANSWERED)
    most_per_group = round(_ENOUGH_RESPONSES / share)
    confounded = confounded_with_forms(pair.sample)
    too_faint = _too_faint_for_a_sample(pair, comparison, most_per_group)
    not_tested = dict.fromkeys(
        names[firm & too_faint], "the effect is too faint for the model's sample"
    )
    not_tested |= dict.fromkeys(names[firm & confounded], f"the model {CONFOUNDED}")
    studied = firm & ~too_faint & ~confounded
    if not studied.any():
        return Look(MATCHING, MATCHING, not_tested=not_tested)
    try:
        _check_design(pair)
        data = in_categories(pair.sample, most_per_group, coarse=True)
        tested = likelihood_ratios(
            data,
            FAMILIES["3pl"],
            anchor=pair.anchor & ~comparison.columns["flagged"] & ~confounded,
            studied=np.flatnonzero(studied).tolist(),
            progress=pair.progress,
            verdict_only=True,
        )
    except CannotTest as reason:
        return Look(
            MATCHING, MATCHING, not_tested=not_tested | dict.fromkeys(names[studied], str(reason))
        )

    not_tested |= {names[item]: reason for item, reason in tested.failures.items()}
    upheld, explained = [], []
    for item, result in tested.results.items():
        if result.lrt_p < UPHELD_BELOW:
            upheld.append(names[item])
        elif _merging_hides_the_dif(pair, data, item):
            not_tested[names[item]] = "the model merges away the scores in which the groups differ"
        else:
            explained.append(names[item])
    return Look(MATCHING, MATCHING, upheld, explained, not_tested)


def _check_design(pair: Matched) -> None:
    if pair.sample.examinees.controls:
        raise CannotTest("the model cannot allow for --control")
    if pair.exam.n_items > _MOST_ITEMS:
        raise CannotTest(f"the model takes {_MOST_ITEMS} items at most")


def _merging_hides_the_dif(pair: Matched, data: Categorised, item: int) -> bool:
    """Whether the flag's own tests lose their strength when scores are merged as in the model."""
    position = data.items.tolist().index(item)
    if not data.merged[position]:
        return False
    block = next(tables for tables in pair.tables() if item in tables.items)
    tables = block.of_items(block.items == item)

    def chi2(values: Floats) -> float:
        uniform = mantel(tables.counts, values).mh_chi2
        crossing = crossing_trend(tables.counts, tables.scores, values).chi2
        return float(np.nan_to_num(np.fmax(uniform, crossing))[0])

    merged_values = data.values[position][data.category_of(position, pair.exam.levels[item])]
    return chi2(merged_values[None]) <= KEPT_STRENGTH * chi2(tables.values)


def _share_answered(pair: Matched) -> float:
    """The share of the items that the average examinee answered."""
    return float(pair.exam.answers.sum(1).mean() / len(pair.exam.group))


def _too_faint_for_a_sample(pair: Matched, comparison: Comparison, most_per_group: int) -> Mask:
    """`[item]`: flags that rest on a p-value alone, which a sample could lose for want of power."""
    columns, sizes = comparison.columns, pair.sample.group_sizes
    # A chi-square shrinks in proportion to the information that the sample keeps.
    information_kept = (1 / sizes).sum() / (1 / np.minimum(sizes, most_per_group)).sum()
    large = at_least(columns["ets_class"], "B") | (columns.get("dif_type") == "crossing")
    if "split_p" in columns:
        large |= is_large_split(columns)
    still_seen = (information_kept > 1 / 2) | (information_kept * strength(columns) > _SURELY_SEEN)
    return np.asarray(~large & ~still_seen)


RIVAL = Rival(
    MATCHING,
    in_each_grouping(look_at_matching),
    subject="the gap in ability",
    doubt="The groups differ so much that equal scores do not mean equal ability, and a model that "
    "allows for this finds no clear DIF.",
    method="by unequal abilities (where a three-parameter or graded model did not find DIF at "
    f"p < {UPHELD_BELOW})",
)
