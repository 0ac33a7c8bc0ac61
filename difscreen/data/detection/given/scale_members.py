"""Which items make up each scale, by --scale or by the column of --item-info."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from difscreen.data.column import Column
from difscreen.data.column_lists import select_columns
from difscreen.data.names import fold, matching_names, tidy
from difscreen.errors import DataError, UsageError, listed, quoted
from difscreen.options import Options


class ScaleMembers(NamedTuple):
    """The columns that are in a scale, by name."""

    scale_of: dict[str, str]  # in the order of the scales
    spelt_out: set[str]  # those that --scale names in full, and not just by a range or a glob
    from_file: bool  # --item-info gives them


def scale_members(
    specs: Sequence[str], columns: Sequence[Column], from_file: Mapping[str, str]
) -> ScaleMembers:
    """Read the values of --scale: NAME=LIST, or a LIST that is its own name.

    `from_file` is the mapping of --item-info, and counts only if there is no --scale.
    """
    if not specs:
        return ScaleMembers(dict(from_file), set(), from_file=True)
    names = [name for column in columns for name in (column.name, *column.aliases)]
    scale_of: dict[str, str] = {}
    spelt_out: set[str] = set()
    first_spelling: dict[str, str] = {}
    for spec in specs:
        scale, equals, items = spec.partition("=")
        # The name of a column may itself hold an equals sign.
        if not equals or matching_names(spec, names):
            scale = items = spec
        selection = select_columns([items], columns, "--scale") if tidy(scale) else None
        if not selection or not selection.columns:
            raise UsageError(f"--scale '{spec}' should be NAME=LIST, as in verbal=Q1:Q20.")
        scale = first_spelling.setdefault(fold(scale), tidy(scale))
        spelt_out.update(column.name for column in selection.spelt_out)
        for column in selection.columns:
            if scale_of.setdefault(column.name, scale) != scale:
                raise UsageError(
                    f"--scale puts {quoted(column.name)} in both {scale_of[column.name]} and "
                    f"{scale}; an item belongs to one scale."
                )
    return ScaleMembers(scale_of, spelt_out, from_file=False)


def by_scale(columns: Sequence[Column], scale_of: Mapping[str, str]) -> dict[str, list[Column]]:
    """The items of each scale that has any. Without scales, all items make one without a name."""
    scales: dict[str, list[Column]] = {name: [] for name in scale_of.values()}
    for column in columns:
        scales.setdefault(scale_of.get(column.name, ""), []).append(column)
    return {name: items for name, items in scales.items() if items}


def fewest_items(options: Options) -> int:
    """An item is matched on at least one other, unless --match-column gives the score."""
    return 1 if options.match_column else 2


def check_length(scale: str, scored_items: Sequence[str], fewest: int) -> None:
    """Refuse a scale that has too few items to match on, apart from its pretest items."""
    if len(scored_items) >= fewest:
        return
    if scale:
        raise DataError(
            f"Scale {quoted(scale)} has too few scored items to match on "
            f"({listed(scored_items) or 'none'}); give it more, or leave it out."
        )
    # The whole test had enough items when they were chosen, so only --pretest can be the cause.
    raise DataError(
        "--pretest leaves fewer than two scored items to match on; name only the unscored ones."
    )
