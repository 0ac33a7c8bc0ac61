"""The rival `scoring`: an item that runs against its scale is most likely wrongly keyed.

The abler group does worse on such an item, which looks like DIF. It joins no anchor, and so does
not spoil the other items' flags.
"""

from difscreen.screening.comparisons import Draft
from difscreen.screening.result import Look
from difscreen.screening.second_look.rival import Rival, in_each_grouping

_KIND = "scoring"


def _look(draft: Draft) -> list[Look]:
    return [
        Look(_KIND, _KIND, explained=each.items[each.firm & pair.responses.opposed].tolist())
        for pair, each in draft.each_pair()
    ]


RIVAL = Rival(
    _KIND,
    in_each_grouping(_look),
    subject="wrong scoring",
    doubt="The item runs against its scale, which explains the difference. Check the key and any "
    "reverse wording first.",
    method="by the item's running against its scale",
)
