"""Whether a set of m items leans beside the J − m others, judged by their corrected Δ.

    effect = the median difference between an item of the set and another (Hodges and Lehmann 1963)
    SE     = 1.03·s·√(1/m + 1/(J − m))

s is the larger of the other items' robust SD of Δ and the median SE. So on a test whose items all
differ somewhat, a set must differ more.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Mask
from difscreen.screening.ets_classes import MODERATE_DELTA
from difscreen.screening.matched import MatchedGroups
from difscreen.screening.result import Comparison
from difscreen.screening.sets.candidates import TIME, WORDING, Candidate
from difscreen.stats.common import Z_95, chi2_p

LEVEL = 0.01  # it is strict, since a sound exam has many sets and must have no finding
_LEAST_EFFECT = MODERATE_DELTA / 2  # which over a few items costs as much as one of class C
_ENDS_TRIED = 10  # the lengths of the end overlap, and count as about so many tests
# A few items with DIF of their own do not make a set lean. Its weaker half must lean too, by this
# many SEs. More is asked of the end of the test, which has no edge of its own.
_WEAKER_HALF, _WEAKER_HALF_OF_THE_END = 1.5, 2.5
_SE_OF_HODGES_LEHMANN, _SE_OF_MEDIAN = 1.03, 1.25  # as multiples of that of a mean
_SD_PER_MAD, _ERROR_OF_MAD = 1.4826, 1.17  # the second is its relative SE, times √n
_STANDS_OUT = 2.58  # SEs, for p < .01
_ABOUT_CLASS_B = 0.75 * MODERATE_DELTA  # an effect on the edge of that class may fall short of it


class Effects(NamedTuple):
    """Each item's Δ, corrected where it can be, and its SE. They are NaN if it has no interval."""

    delta: Floats
    se: Floats
    possible_bias: float = 0.0  # that is left, where a gap in ability could not be allowed for

    @property
    def known(self) -> Mask:
        return np.asarray(np.isfinite(self.delta + self.se))

    def less_the_median_of(self, items: Mask) -> Floats:
        among = self.delta[items & self.known]
        return self.delta - (np.median(among) if among.size else 0.0)

    def standing_out(self, items: Mask) -> Mask:
        """Return those of these items that differ clearly from their median, by about class B."""
        se = self.se * np.sqrt(1 + _SE_OF_MEDIAN**2 / items.sum())
        least = np.maximum(_STANDS_OUT * se, _ABOUT_CLASS_B)
        return np.asarray(items & (np.abs(self.less_the_median_of(items)) > least))


class Lean(NamedTuple):
    name: str
    kind: str
    items: Mask
    effect: float
    p: float


def effects_of(pair: MatchedGroups, comparison: Comparison) -> Effects:
    """A miskeyed item has no effect, since it says nothing of its set."""
    delta, se = comparison.columns["mh_delta"], comparison.columns["mh_delta_se"]
    bias = 0.0
    if correction := comparison.correction:
        is_corrected = correction.obstacles == ""
        bias = 0.0 if is_corrected.any() else correction.possible_bias
        delta = np.where(is_corrected, correction.delta, delta)
        se = np.where(is_corrected, correction.se, se)
    return Effects(np.where(pair.responses.opposed | np.isnan(se), np.nan, delta), se, bias)


def leaning_sets(effects: Effects, candidates: Sequence[Candidate]) -> list[Lean]:
    """Return the sets that lean, the clearest first. No two share an item."""
    leans: list[Lean] = []
    taken = np.zeros(len(effects.delta), bool)
    while True:
        free = (each for each in candidates if not (each.items & taken).any())
        found = [lean for each in free if (lean := _lean(effects, each, ~taken & ~each.items))]
        if not found:
            return leans
        clearest = min(found, key=lambda lean: lean.p)
        ends = [lean for lean in found if lean.kind == TIME]
        if ends and _grows_to_the_end(effects, clearest):
            clearest = min(ends, key=lambda lean: lean.p)
        if clearest.kind == TIME:
            clearest = clearest._replace(items=_with_neighbours(effects, clearest, taken))
        leans.append(clearest)
        taken |= clearest.items


def _lean(effects: Effects, candidate: Candidate, others: Mask) -> Lean | None:
    own, rest = (effects.delta[each & effects.known] for each in (candidate.items, others))
    if min(len(own), len(rest)) < 2 or 2 * len(own) < candidate.items.sum():
        return None
    centre = np.median(rest)
    # Most candidates end here, which spares them the differences of all pairs.
    if abs(np.median(own) - centre) < _LEAST_EFFECT / 2:
        return None
    # If the anchor sides with the set, it is the others that differ. Either way of wording may.
    if abs(np.median(own)) < abs(centre) and candidate.kind != WORDING:
        return None
    typical_se = max(
        np.median(effects.se[each & effects.known]) for each in (candidate.items, others)
    )
    # The robust SD is noisy, so it counts only as far as it exceeds its own standard error.
    robust_sd = _SD_PER_MAD * np.median(np.abs(rest - centre))
    spread = max(robust_sd / (1 + _ERROR_OF_MAD / np.sqrt(len(rest))), typical_se)
    effect = float(np.median(np.subtract.outer(own, rest)))
    se = _SE_OF_HODGES_LEHMANN * spread * np.sqrt(1 / len(own) + 1 / len(rest))
    is_the_end = candidate.kind == TIME
    p = float(chi2_p((effect / se) ** 2)) * (_ENDS_TRIED if is_the_end else 1)
    weaker = np.sort(np.sign(effect) * (own - centre))[: (len(own) + 1) // 2]
    least = _WEAKER_HALF_OF_THE_END if is_the_end else _WEAKER_HALF
    is_whole = weaker.mean() > max(least * spread / np.sqrt(len(weaker)), _LEAST_EFFECT / 4)
    is_large = abs(effect) >= _LEAST_EFFECT + effects.possible_bias
    return Lean(*candidate, effect, p) if is_large and is_whole and p < LEVEL else None


def _grows_to_the_end(effects: Effects, lean: Lean) -> bool:
    """Whether the set ends the test, and its later half leans clearly more, as by a time limit."""
    items = np.flatnonzero(lean.items & effects.known)
    earlier, later = (effects.delta[half] for half in np.array_split(items, 2))
    growth = (later.mean() - earlier.mean()) * np.sign(lean.effect)
    se = np.median(effects.se[items]) * np.sqrt(1 / len(earlier) + 1 / len(later))
    return bool(lean.items[-2:].any() and growth > Z_95 * se)


def _with_neighbours(effects: Effects, end: Lean, taken: Mask) -> Mask:
    """Extend the end of the test over the items before it that lean its way by an SE or more."""
    items = end.items.copy()
    lean = effects.less_the_median_of(~items & ~taken) * np.sign(end.effect)
    before = int(items.argmax()) - 1
    while 2 * items.sum() < len(items) and not taken[before] and lean[before] > effects.se[before]:
        items[before] = True
        before -= 1
    return items
