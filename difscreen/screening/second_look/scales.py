"""The rival `scale`: the total of several scales matches nobody on any one of them.

If the groups differ more on one scale than on the others, all its items seem biased. So where no
scales are named, each firm flag is screened again within its own set of items.
"""

import numpy as np
import scipy

from difscreen.arrays import Mask
from difscreen.data.responses import ItemSets
from difscreen.screening.comparisons import Screening
from difscreen.screening.findings import Findings
from difscreen.screening.flag_rules import FIRM
from difscreen.screening.flagging import level_and_slope
from difscreen.screening.result import Look
from difscreen.screening.second_look.rescreening import SMALLEST_P, not_rescreened, rescreen
from difscreen.screening.second_look.rival import Rival, in_each_grouping

SCALE = "scale"
# The z beyond which a set's other items are taken to differ together: p < .01, as a sound exam has
# many sets and must draw no warning.
_SET_DIFFERS = 2.58


def _look(screening: Screening) -> list[Look]:
    """Screen each firm flag again within its own set of items."""
    responses, result = screening.scales[0], screening.result
    sets = responses.item_sets
    # Those who name the scales or the anchor have said what examinees are to be matched on.
    if not sets or responses.scale or responses.anchor is not None:
        return [Look(SCALE, SCALE)] * len(result.comparisons)
    flags = result.column("evidence") == FIRM
    in_doubt = flags.copy()
    if not sets.must_part:  # the total of unrelated sets measures nothing, so it can show nothing
        in_doubt &= result.joined(
            lambda comparison: _set_differs(comparison.columns, sets, responses.opposed)
        )
    outcome = not_rescreened(in_doubt, "")
    if in_doubt.any():
        scales = [
            responses.part(name, items).mirrored(responses.opposed[items])
            for name, items in sets.members.items()
            if in_doubt[:, items].any()
        ]
        outcome = rescreen(screening, scales, in_doubt)
    outcome = outcome._replace(upheld=outcome.upheld | (flags & ~in_doubt))
    return list(outcome.as_looks(SCALE, SCALE, result))


def _set_differs(columns: Findings, sets: ItemSets, opposed: Mask) -> Mask:
    """`[item]`: whether the other items of its set lean one way, in level or in crossing.

    If they do not, the groups differ on that set as they do on the whole test, and the rival is
    refuted. Screening such a short set alone would only lose true flags by chance.
    """
    tests = [(columns["mh_p"], columns["mh_delta"])]
    if "crossing_p" in columns:
        _, slope = level_and_slope(columns)
        tests.append((columns["crossing_p"], slope))
    differs = np.zeros(len(opposed), bool)
    for p, effect in tests:
        size = -scipy.special.ndtri(np.maximum(p, SMALLEST_P) / 2)
        z = np.nan_to_num(size * np.sign(effect)) * np.where(opposed, -1, 1)
        for items in sets.members.values():
            # Stouffer's sum of the z of the others.
            others = (z[items].sum() - z[items]) / np.sqrt(items.sum() - 1)
            differs[items] |= np.abs(others) > _SET_DIFFERS
    return differs


RIVAL = Rival(
    SCALE,
    in_each_grouping(_look),
    subject="the mix of scales",
    doubt="The test seems to hold several scales, and the difference fades among examinees who are "
    "equal on the item's own scale.",
    method="by matching within the item's own set of items",
)
