"""The exports of learning platforms and scanners.

`any_platform` reads most of them. One that it cannot is a module and an entry here.
"""

from collections.abc import Callable, Collection
from dataclasses import replace

from difscreen.data.layouts.exports import (
    any_platform,
    blackboard,
    canvas,
    gradescope,
    moodle,
    qualtrics,
    zipgrade,
)
from difscreen.data.layouts.exports.export import Export, rearranged
from difscreen.data.table import Table

# Each gives None for a table that is not its export.
EXPORTS: dict[str, Callable[[Table], Export | None]] = {
    "Moodle": moodle.recognise,
    "Canvas": canvas.recognise,
    "Qualtrics": qualtrics.recognise,
    "Blackboard": blackboard.recognise,
    "Gradescope": gradescope.recognise,
    "ZipGrade": zipgrade.recognise,
    "": any_platform.recognise,
}


def from_export(table: Table, lists: Collection[str]) -> Table:
    """The table with its items picked out, or as it is if it is no known export.

    `lists` are the options' lists of columns: an item that they call by its header keeps it.
    """
    for platform, recognise in EXPORTS.items():
        if export := recognise(table):
            table = rearranged(table, export, lists)
            return replace(
                table, read_as=replace(table.read_as, layout=export.platform or platform or None)
            )
    return table
