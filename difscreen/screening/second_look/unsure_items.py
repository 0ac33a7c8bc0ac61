"""The rival `items`: the columns were only guessed to be items, and do not make one test.

Their total then matches nobody, so it explains every flag.
"""

from difscreen.screening.comparisons import Screening
from difscreen.screening.flag_rules import FIRM
from difscreen.screening.result import Look
from difscreen.screening.second_look.rescreening import not_rescreened
from difscreen.screening.second_look.rival import Rival, in_each_grouping

_KIND = "items"


def _look(screening: Screening) -> list[Look]:
    flags = (screening.result.column("evidence") == FIRM) & screening.scales[0].about.unsure
    outcome = not_rescreened(flags & False, "")._replace(explained=flags)
    return list(outcome.as_looks(_KIND, _KIND, screening.result))


RIVAL = Rival(
    _KIND,
    in_each_grouping(_look),
    subject="the choice of items",
    doubt="The columns that were taken for items do not look like one test. Say which are items.",
    method="by doubt about which columns were items",
)
