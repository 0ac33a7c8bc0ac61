"""Several sittings of one item bank, stacked into one table."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from difscreen.arrays import Integers
from difscreen.data.table import Column, Role, Table, fold, merged_column, unread_column


def stack(tables: Mapping[str, Table]) -> tuple[Table, Integers]:
    """The columns matched by name, or by a question's wording; and each row's sitting."""
    sizes = [table.rows for table in tables.values()]
    starts, rows = np.cumsum([0, *sizes]), sum(sizes)
    by_wording = all(_worded_apart(table) for table in tables.values())
    parts: dict[tuple[bool, str], list[tuple[Integers, Column]]] = {}
    for start, (name, table) in zip(starts, tables.items(), strict=False):
        own = start + np.arange(table.rows)
        spellings = Counter(map(fold, table.names))
        for column in table.columns:
            worded = by_wording and column.role is Role.MARKS
            key = column.name if spellings[fold(column.name)] > 1 else fold(column.name)
            if column.name:
                parts.setdefault((worded, column.wording if worded else key), []).append(
                    (own, _placed(column, name))
                )

    columns, taken = [], Counter[str]()
    for own_parts in parts.values():
        like = next((one for _, one in own_parts if one.role is Role.MARKS), own_parts[0][1])
        # A later sitting's Q3 may be another question than the first one's.
        taken[like.name] += 1
        name = like.name if taken[like.name] == 1 else f"{like.name}_{taken[like.name]}"
        fault = next((one.fault for _, one in own_parts if one.fault), "")
        if all(one.readable for _, one in own_parts):
            skipped = any(one.skipped for _, one in own_parts)
            like = replace(like, name=name, skipped=skipped, fault=fault, value_labels={})
            columns.append(merged_column(like, rows, own_parts))
        else:
            columns.append(replace(unread_column(name, like.place, fault), role=like.role))
    stacked = Table(
        columns,
        rows,
        [f"{name}: {one}" for name, table in tables.items() for one in table.warnings],
        notices=[f"{name}: {one}" for name, table in tables.items() for one in table.notices],
        form=next((table.form for table in tables.values() if table.form), None),
    )
    return stacked, np.repeat(np.arange(len(sizes), dtype=np.int16), sizes)


def _worded_apart(table: Table) -> bool:
    wordings = [one.wording for one in table.items]
    return bool(wordings) and all(wordings) and len(set(wordings)) == len(wordings)


def _placed(column: Column, name: str) -> Column:
    return replace(column, place=lambda row: f"{column.place(row)} of {name}")
