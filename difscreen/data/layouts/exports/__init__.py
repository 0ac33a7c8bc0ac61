"""The exports of learning platforms and scanners.

`any_platform` reads most of them. One that it cannot is an entry in `platforms`, unless its rows
must be read to find its questions.
"""

from difscreen.data.layouts.exports import any_platform, blackboard, qualtrics
from difscreen.data.layouts.exports.export import rearranged
from difscreen.data.layouts.exports.platforms import PLATFORMS
from difscreen.data.layouts.instructions import Instructions
from difscreen.data.table import Table

# In the order in which they are tried. Each gives None for a table that is not its export.
_RECOGNISERS = (
    *(platform.recognise for platform in PLATFORMS),
    qualtrics.recognise,
    blackboard.recognise,
    any_platform.recognise,
)


def from_export(table: Table, told: Instructions) -> Table:
    """The table with its items picked out, or as it is if it is no known export."""
    for recognise in () if told.options.long or told.options.responses else _RECOGNISERS:
        if export := recognise(table):
            return rearranged(table, export, told.item_lists)
    return table
