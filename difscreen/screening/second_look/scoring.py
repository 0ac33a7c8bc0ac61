"""The rival `scoring`: an item that runs against its scale is wrongly keyed or reverse-worded.

The abler group does worse on such an item, which looks like DIF. It also spoils the score on which
the other items are matched. So their flags are screened again without it.
"""

from dataclasses import replace

import numpy as np

from difscreen.arrays import Mask
from difscreen.data.responses import Responses
from difscreen.screening.comparisons import Screening
from difscreen.screening.flag_rules import FIRM
from difscreen.screening.result import Look
from difscreen.screening.second_look.rescreening import not_rescreened, rescreen
from difscreen.screening.second_look.rival import Rival, in_each_grouping

_KIND = "scoring"


def _look(screening: Screening) -> list[Look]:
    """Explain the firm flags of the opposed items, and those that go when they are not scored."""
    result, scales = screening.result, screening.scales
    opposed = [scale.opposed for scale in scales]
    is_opposed = np.concatenate(opposed)
    firm = result.column("evidence") == FIRM
    # An external criterion does not depend on how the items are scored.
    on_the_score = not screening.options.match_column
    is_spoiled = np.concatenate([np.full(len(items), items.any()) for items in opposed])
    in_doubt = firm & ~is_opposed & is_spoiled & on_the_score
    outcome = not_rescreened(in_doubt, "")
    if in_doubt.any():
        outcome = rescreen(screening, list(map(_unscored, scales, opposed)), in_doubt)
    outcome = outcome._replace(explained=outcome.explained | (firm & is_opposed))
    return list(outcome.as_looks(_KIND, _KIND, result))


def _unscored(responses: Responses, items: Mask) -> Responses:
    """Make pretest items of these, so that they are in no anchor."""
    pretest = [*responses.about.pretest, *np.compress(items, responses.items).tolist()]
    anchor = None if responses.anchor is None else responses.anchor & ~items
    about = replace(responses.about, pretest=pretest)
    return replace(responses, about=about, anchor=anchor if np.any(anchor) else None)


RIVAL = Rival(
    _KIND,
    in_each_grouping(_look),
    subject="wrong scoring",
    doubt="An item that runs against its scale explains the difference. Check the key and any "
    "reverse wording first.",
    method="by items that ran against their scale",
)
