"""The validated input of a screening: what `data` hands to `screening`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from difscreen.arrays import MISSING, Bytes, Floats, Integers, Mask
from difscreen.data.source import Source
from difscreen.examinees import Examinees

_DECIMALS_OF_A_TOTAL = 9  # the further ones are errors of floating point


class Choices(NamedTuple):
    """The options that examinees chose on one item."""

    options: list[str]
    right: list[bool]  # for each option
    chosen: Integers  # [examinee]: a position in `options`, or -1 if the item was not answered


class Omissions(NamedTuple):
    """Counts `[item, group]`, taken before any policy scores or drops a missing response."""

    missing: Integers
    offered: Integers  # the examinees whose form holds the item
    excluded: Integers  # missing, and counted as the lowest score in the matching score only

    def merged(self, members: Sequence[Sequence[int]]) -> "Omissions":
        """The counts of larger groups. `members` lists the groups that make up each."""

        def summed(counts: Integers) -> Integers:
            return np.stack([counts[:, list(groups)].sum(1) for groups in members], axis=1)

        return Omissions(*map(summed, self))


class RatersByGroup(NamedTuple):
    """Sums over the ratings, for one grouping. The first three are `[rater, group]`."""

    ratings: Floats
    residuals: Floats  # in points
    weights: Floats  # what the residuals would add up to under a bias of one point
    on_task: Floats  # [task, group]: the number of ratings
    # [(for the gap, for DIF), task, group, group]: of the mean severities that the groups met, in
    # units of one rating's variance.
    covariance: Floats


class Raters(NamedTuple):
    """The raters of one scale. All figures are in points."""

    names: list[str]
    tasks: list[str]
    sd: float  # of a typical task's ratings
    error_sd: float
    severity: Floats  # [rater]; positive is harsh
    severity_se: Floats
    by_group: list[RatersByGroup]  # one for each grouping


@dataclass(frozen=True)
class AboutItems:
    """What is known of the items before any group is compared."""

    texts: dict[str, str] = field(default_factory=dict)  # the wording, by item name
    bundles: list[str] = field(default_factory=list)  # each item's, or "" for none
    pretest: list[str] = field(default_factory=list)  # the names of the unscored items
    dropped: list[str] = field(default_factory=list)  # those that only --decisions made so
    # The further columns of --item-info, by their headings and then by item.
    details: dict[str, dict[str, str]] = field(default_factory=dict)
    rest_r: Floats | None = None  # [item]: its correlation with the other items
    reliability: float = np.nan
    opposed: list[str] = field(default_factory=list)  # the items on which the abler do worse
    reversed: list[str] = field(default_factory=list)  # the items that are worded in reverse
    # Sets of items that their names or their correlations show, by a name for each.
    sets: dict[str, list[str]] = field(default_factory=dict)
    raters: Raters | None = None
    is_questionnaire: bool = False
    unsure: bool = False  # a warning says that the scores may be wrong, so no verdict is given


@dataclass(frozen=True)
class Responses:
    """The responses to one scale, which is the whole test unless scales are named.

    All scales of a run share their `examinees`. A score in points is `lowest + step * scores`.
    """

    items: list[str]
    scores: Bytes  # [item, examinee], in steps above `lowest`, or MISSING
    examinees: Examinees
    lowest: float = 0.0
    step: float = 1.0
    scale: str = ""
    usable: Mask | None = None  # [examinee]: those whom no rule drops; None for all
    anchor: Mask | None = None  # [item], if --anchor fixes it
    item_weights: Floats | None = None  # [item], if --item-weights gives them
    choices: dict[int, Choices] = field(default_factory=dict)  # by item, where a key scored it
    about: AboutItems = field(default_factory=AboutItems)
    source: Source = field(default_factory=Source)
    # By item, the points `[examinee]` that were lost in rounding the marks to steps.
    rounded_off: dict[int, Floats] = field(default_factory=dict)

    # What `scoring.missing_policies` makes of the missing responses.
    n_missing: int = 0
    omissions: list[Omissions] = field(default_factory=list)  # one for each grouping
    equate: bool = False  # match on the score that the answered items imply
    in_parts: bool = False  # as in booklets that --form does not name, or an item bank
    unequated: Mask | None = None  # [item, examinee]: missing, yet counted as the lowest score
    as_marked: Bytes | None = None  # the scores with their blanks, if `wrong` gave those points
    answered: Integers | None = None  # [examinee]: scored items answered, if `wrong` hid that

    @property
    def scored(self) -> Mask:
        """`[item]`: those that count in the total, which are all but the pretest items."""
        pretest = set(self.about.pretest)
        return np.array([item not in pretest for item in self.items])

    @property
    def sat(self) -> Mask:
        """`[item]`: those of the test as it was sat, with any that were dropped since."""
        return np.asarray(self.scored | np.isin(self.items, self.about.dropped))

    @property
    def opposed(self) -> Mask:
        """`[item]`: those that run against the scale, as by a wrong key or reverse wording."""
        return np.isin(self.items, self.about.opposed)

    @property
    def rated(self) -> Mask:
        """`[item]`: those whose scores have the raters' severity taken out."""
        return np.isin(self.items, self.about.raters.tasks if self.about.raters else [])

    @property
    def for_matching(self) -> Mask:
        """`[item]`: those that may join an anchor. A miskeyed item would spoil the score."""
        sound = self.scored & ~self.opposed
        return sound if sound.sum() > 1 else self.scored

    def points_as_marked(self, items: Mask) -> Floats:
        """`[examinee]`: the points on these items. A blank earns nothing, whatever --missing is."""
        scores = self.scores if self.as_marked is None else self.as_marked
        points_of_level = np.append(self.lowest + self.step * np.arange(MISSING), 0.0)
        total = np.zeros(scores.shape[1])
        for item in np.flatnonzero(items):
            total += points_of_level[scores[item]] + self.rounded_off.get(int(item), 0)
        return total.round(_DECIMALS_OF_A_TOTAL) + 0.0  # which also turns -0 into 0

    def count_answered(self) -> Integers:
        """`[examinee]`: how many of the scored items they answered, whatever --missing is."""
        if self.answered is not None:
            return self.answered
        answered = np.zeros(self.scores.shape[1], np.int16)
        for item in np.flatnonzero(self.scored):
            answered += self.scores[item] != MISSING
        return answered


class Everyone(NamedTuple):
    """Every examinee of the input, whether analysed or not, for --scores."""

    examinees: Examinees  # in the input's order, with their IDs and labels
    scales: list[Responses]  # of those whose responses can be scored
    position: Integers  # for each examinee of `scales`, the position in `examinees`
    analysed: Integers  # for each examinee of the screening, the position in `scales`
