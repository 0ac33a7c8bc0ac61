"""Each sitting's own Δ beside the pooled one, and whether they agree."""

from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Integers
from difscreen.screening.findings import Findings
from difscreen.screening.matched import MatchedGroups
from difscreen.screening.methods.mantel_haenszel import odds_ratios
from difscreen.stats.homogeneity import homogeneity_p


class BySitting(NamedTuple):
    names: list[str]
    delta: Floats  # [item, sitting]; NaN where the sitting lacks the item
    se: Floats  # [item, sitting]
    held: Integers  # [item]: how many sittings hold it
    p: Floats  # [item]: Cochran's Q test that its Δ is the same in all

    @property
    def columns(self) -> Findings:
        return {
            "sittings": self.held,
            "sittings_p": self.p,
            "sittings_changed": np.zeros(len(self.p), bool),  # `flagging` decides, over all scales
            "sittings_delta": np.array([self._listed(deltas) for deltas in self.delta], object),
        }

    def _listed(self, deltas: Floats) -> str:
        named = zip(self.names, deltas, strict=True)
        return "; ".join(f"{name}: {delta:.2f}" for name, delta in named if not np.isnan(delta))


def by_sitting(pair: MatchedGroups) -> BySitting | None:
    """Split the pooled tables by sitting, which no stratum spans. None without --pool."""
    sittings = pair.sample.examinees.sitting
    if sittings is None:
        return None
    delta, se = np.full((2, pair.exam.n_items, len(sittings.labels)), np.nan)
    held = np.zeros(pair.exam.n_items, np.int64)
    for tables in pair.tables():
        items = tables.items
        sitting_of_stratum = pair.exam.layers.sitting[tables.layers]
        for sitting in range(len(sittings.labels)):
            of_sitting = tables.of_strata(sitting_of_stratum == sitting)
            mh = odds_ratios(of_sitting)
            held[items] += of_sitting.counts.any((1, 2, 3))
            delta[items, sitting] = mh.mh_delta
            se[items, sitting] = mh.mh_delta_se * pair.widening[items]
    delta[pair.too_few] = se[pair.too_few] = np.nan
    p = homogeneity_p(delta, se)
    return BySitting(sittings.labels, delta, se, held, p)
