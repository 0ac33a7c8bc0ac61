"""The first rival: a warning has said that the comparison's figures may be wrong.

That explains every flag. The `doubt` is the one that `withholding` gave.
"""

from difscreen.screening.comparisons import Draft
from difscreen.screening.result import Look
from difscreen.screening.second_look.rival import Rival, in_each_grouping

_KIND = "items"


def _look(draft: Draft) -> list[Look]:
    return [
        Look(_KIND, each.withheld, explained=each.items[each.firm & bool(each.withheld)].tolist())
        for each in draft.result.comparisons
    ]


RIVAL = Rival(
    _KIND,
    in_each_grouping(_look),
    subject="a fault in the data",
    doubt="No flag is firm until the warning is settled.",
    method="by a fault of which the analysis warned",
)
