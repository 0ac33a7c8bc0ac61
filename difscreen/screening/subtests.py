"""Flags that come of matching on the total of several related scales."""

from collections.abc import Iterator

import numpy as np

from difscreen.data.scoring.checks.several_scales import scales_warning
from difscreen.progress import Progress
from difscreen.screening.comparing import Screening
from difscreen.screening.rules import FIRM

_FEWEST_VANISHING = 5


def subtest_warnings(screening: Screening, progress: Progress) -> Iterator[str]:
    """Real exams are never of one dimension, so sets count only if the flags depend on them."""
    responses = screening.scales[0].responses
    sets = responses.item_sets
    firm = np.array([columns["evidence"] == FIRM for columns in screening.columns])
    if not sets or sets.unrelated or responses.scale or firm.sum(1).max() < _FEWEST_VANISHING:
        return
    parts = [responses.part(name, items) for name, items in sets.members.items()]
    alone = Screening(parts, screening.grouping, screening.flagging_options, progress)
    order = np.concatenate([np.flatnonzero(items) for items in sets.members.values()])
    vanish = firm[:, order] & ~np.array([columns["flagged"] for columns in alone.columns])
    if vanish.sum() >= max(_FEWEST_VANISHING, firm.sum() / 2):
        yield scales_warning(
            sets,
            f"{vanish.sum()} of the {firm.sum()} firm flags by {screening.grouping.name} vanish "
            "when each is screened alone",
        )
