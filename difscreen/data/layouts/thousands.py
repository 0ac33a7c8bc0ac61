"""Numbers such as 2.010, whose point marks thousands in a file with decimal commas."""

import re
from dataclasses import replace

import numpy as np

from difscreen.arrays import some_examinees
from difscreen.data.column import Column
from difscreen.data.layouts.instructions import Instructions
from difscreen.data.table import Table
from difscreen.errors import DataError

_OPTIONS_OF_NUMBERS = ("--continuous", "--weights", "--match-column", "--counts")
_WITH_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?")
# A comma before three digits may mark thousands itself.
_DECIMAL_COMMA = re.compile(r"[+-]?[\d.]+,(\d\d?|\d{4,})|[+-]?0,\d+")
_ROWS_READ = 300  # if a column's points are decimal marks, a few of its cells show it


def with_plain_thousands(table: Table, told: Instructions) -> Table:
    """Remove such points from the columns that options take as numbers, and say so.

    Without a decimal comma anywhere in the file, a point that may be either is an error.
    """
    for role in told.roles:
        if role.option not in _OPTIONS_OF_NUMBERS or not table.has(role.name):
            continue
        column = table.find(role.name, role.option)
        rows = np.arange(table.rows)[some_examinees(table.rows, _ROWS_READ)]
        texts = column.at(rows)
        with_points = [text for text in texts if "." in text[1:]]
        if not with_points or not all(map(_WITH_THOUSANDS.fullmatch, with_points)):
            continue
        if any(_DECIMAL_COMMA.fullmatch(text) for each in table.columns for text in each.at(rows)):
            table = _without_points(table, column, with_points[0])
        elif any(text.isdecimal() and len(text) == 3 for text in texts):
            raise DataError(
                f"{column.holds(lambda text: '.' in text)}, where the point may mark "
                f"thousands or decimals; write the numbers for {role.option} without thousands "
                "separators."
            )
    return table


def _without_points(table: Table, column: Column, example: str) -> Table:
    def plain(text: str) -> str:
        return text.replace(".", "") if _WITH_THOUSANDS.fullmatch(text) else text

    notice = f"Read {example} in {column.name} as {plain(example)}, as the file has decimal commas."
    return replace(
        table.replaced({column: column.respelt(plain)}), notices=[*table.notices, notice]
    )
