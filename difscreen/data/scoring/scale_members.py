"""Which items make up each scale, by --scale or by the column of --item-info."""

from collections.abc import Mapping, Sequence

from difscreen.data.column_lists import select
from difscreen.data.table import Column, fold, matching_names, tidy
from difscreen.errors import DataError, UsageError, listed, quoted


def scale_of_items(
    specs: Sequence[str], names: Sequence[str], from_file: Mapping[str, str]
) -> dict[str, str]:
    """Each named column's scale, in the order of the scales. The option wins over the file."""
    scale_of: dict[str, str] = {}
    spelling: dict[str, str] = {}
    for spec in specs:
        name, equals, items = spec.partition("=")
        if not equals or matching_names(spec, names):
            name = items = spec
        if not tidy(name) or not (chosen := select([items], names, "--scale")):
            raise UsageError(f"--scale '{spec}' should be NAME=LIST, as in verbal=Q1:Q20.")
        name = spelling.setdefault(fold(name), tidy(name))
        for at in chosen:
            if scale_of.setdefault(names[at], name) != name:
                raise UsageError(
                    f"--scale puts {quoted(names[at])} in both {scale_of[names[at]]} and {name}; "
                    "an item belongs to one scale."
                )
    return scale_of or dict(from_file)


def by_scale(columns: Sequence[Column], scale_of: Mapping[str, str]) -> dict[str, list[Column]]:
    """Without scales, all items make one that has no name."""
    scales: dict[str, list[Column]] = {name: [] for name in scale_of.values()}
    for column in columns:
        scales.setdefault(scale_of.get(column.name, ""), []).append(column)
    return {name: own for name, own in scales.items() if own}


def check_length(scale: str, scored: Sequence[str], fewest: int) -> None:
    if len(scored) < fewest:
        raise DataError(
            f"Scale {quoted(scale)} has too few scored items to match on "
            f"({listed(scored) or 'none'}); give it more, or leave it out."
            if scale
            else "--pretest leaves fewer than two scored items to match on; name only the "
            "unscored ones."
        )
