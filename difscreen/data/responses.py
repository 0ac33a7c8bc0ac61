"""The validated input of a screening: what `data` hands to `screening`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from difscreen.advice import Fix
from difscreen.arrays import MISSING, Array, Bytes, Floats, Integers, Mask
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


class ItemSets(NamedTuple):
    """Sets of items that may be scales of their own, by their names or their correlations."""

    members: dict[str, Mask]  # [item], by a name for each set
    named: bool  # the names form series, such as phq_1 to phq_9 and gad_1 to gad_7
    correlation: float  # of the two sets that are least alike, corrected for unreliability
    must_part: bool  # that correlation is so low, or negative, that their total measures nothing
    proposed: bool  # they differ enough for `inspect` to write them as scales
    fix: Fix  # makes them scales


@dataclass(frozen=True)
class AboutItems:
    """What is known of the items before any group is compared."""

    texts: dict[str, str] = field(default_factory=dict)  # the wording, by item name
    bundles: list[str] = field(default_factory=list)  # each item's, or "" for none
    pretest: list[str] = field(default_factory=list)  # the names of the unscored items
    rest_r: Floats | None = None  # [item]: its correlation with the other items
    reliability: float = np.nan
    opposed: list[str] = field(default_factory=list)  # the items on which the abler do worse
    unsure: bool = False  # the items were guessed, and make neither one test nor clear scales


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
    item_sets: ItemSets | None = None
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
    def opposed(self) -> Mask:
        """`[item]`: those that run against the scale, as by a wrong key or reverse wording."""
        return np.isin(self.items, self.about.opposed)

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

    def mirrored(self, items: Mask) -> "Responses":
        """Return a copy with these items' scores reversed on their own range."""
        if not items.any():
            return self
        scores = self.scores.copy()
        for item in np.flatnonzero(items):
            answered = scores[item] != MISSING
            levels = scores[item, answered]
            scores[item, answered] = levels.max(initial=0) - levels
        return replace(self, scores=scores)

    def part(self, scale: str, items: Mask) -> "Responses":
        """Some of the items as a scale of their own, with what testing them needs."""

        def of_items(values: Array | None) -> Array | None:
            return None if values is None else values[items]

        anchor = of_items(self.anchor)
        return replace(
            self,
            scale=scale,
            items=[self.items[item] for item in np.flatnonzero(items)],
            scores=self.scores[items],
            anchor=anchor if np.any(anchor) else None,
            item_weights=of_items(self.item_weights),
            about=AboutItems(pretest=self.about.pretest),
            omissions=[
                Omissions(*(counts[items] for counts in omissions)) for omissions in self.omissions
            ],
            unequated=of_items(self.unequated),
            rounded_off={},
        )


class Everyone(NamedTuple):
    """Every examinee of the input, whether analysed or not, for --scores."""

    examinees: Examinees  # in the input's order, with their IDs and labels
    scales: list[Responses]  # of those whose responses can be scored
    position: Integers  # for each examinee of `scales`, the position in `examinees`
    analysed: Integers  # for each examinee of the screening, the position in `scales`
