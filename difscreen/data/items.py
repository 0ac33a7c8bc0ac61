"""Choosing the item columns: by --items, by the key, or by detection."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from difscreen.data import naming
from difscreen.data.cells import MissingCodes, number
from difscreen.data.detection import ANSWERS, LeftOut, detect_items, holds_answers
from difscreen.data.key import Key
from difscreen.data.selection import select
from difscreen.data.table import Column, matching_names
from difscreen.errors import DataError, listed, not_found, quoted
from difscreen.options import Options


class Items(NamedTuple):
    columns: list[Column]
    keys: dict[Column, list[str]]  # the right answers of those that hold raw answers
    left_out: list[LeftOut]


def choose_items(
    columns: Sequence[Column],
    reserved: Sequence[Column],
    options: Options,
    key: Key | None,
    missing: MissingCodes,
) -> Items:
    """`reserved` columns have another role, such as the group, and are never items."""
    names = [column.name for column in columns]
    keys = _keys_by_column(key, columns) if key else {}
    excluded = {columns[at] for at in select(options.exclude, names, "--exclude")}
    free = [column for column in columns if column not in reserved]
    reasons = {column: "--exclude" for column in free if column in excluded}
    if options.items:
        named = {columns[at] for at in select(options.items, names, "--items")}
        reasons |= {column: "not in --items" for column in free if column not in named}
    elif keys:
        reasons = _beside_key(free, keys, missing) | reasons
    elif not (options.long or options.responses):
        # Excluded columns still show the naming pattern and make up the totals.
        reasons = detect_items(free, missing) | reasons
        _mark_answers(reasons, missing)

    chosen = [column for column in free if column not in reasons]
    left_out = [
        LeftOut(column.name or f"column {at + 1}", reasons[column])
        for at, column in enumerate(columns)
        if column in reasons and (column.name or column.skipped or set(column.values) - {""})
    ]
    if keys:
        _check_key_is_complete(chosen, keys, missing)
    _check_enough(chosen, left_out, options)
    return Items(chosen, {one: keys[one] for one in chosen if one in keys}, left_out)


def _keys_by_column(key: Key, columns: Sequence[Column]) -> dict[Column, list[str]]:
    names = [column.name for column in columns]
    keys: dict[Column, list[str]] = {}
    for item, answers in key.answers.items():
        found = matching_names(item, names)
        if len(found) != 1:
            problem = f"The key names {quoted(item)}, which is not a column of the data"
            raise DataError(not_found(problem, item, filter(None, names)))
        keys.setdefault(columns[found[0]], []).extend(answers)
    return keys


def _beside_key(
    columns: Sequence[Column], keys: Mapping[Column, list[str]], missing: MissingCodes
) -> dict[Column, str]:
    """Beside the key's items stand those of their series that people scored, such as essays."""
    stems = naming.series_sizes(column.name for column in keys)
    unkeyed = [column for column in columns if column not in keys]
    detected = detect_items(columns, missing)
    reasons = {}
    for column in unkeyed:
        if not stems[naming.stem(column.name)]:
            reasons[column] = detected.get(column, "not in the key")
        elif column in detected and not holds_answers(column, missing):
            reasons[column] = detected[column]
    return reasons


def _mark_answers(reasons: dict[Column, str], missing: MissingCodes) -> None:
    lettered = [
        one for one, reason in reasons.items() if reason == "text" and holds_answers(one, missing)
    ]
    series = naming.series_sizes(column.name for column in lettered)
    for column in lettered:
        if series[naming.stem(column.name)] or (not series and len(lettered) > 4):
            reasons[column] = ANSWERS


def _check_key_is_complete(
    chosen: Sequence[Column], keys: Mapping[Column, list[str]], missing: MissingCodes
) -> None:
    # Where options are numbered, an item without a key could not be told from a scored one.
    numbered = any(number(one) is not None for answers in keys.values() for one in answers)
    lacking = [
        column.name
        for column in chosen
        if column not in keys
        and (holds_answers(column, missing) or (numbered and 0 not in map(number, column.values)))
    ]
    if lacking:
        raise DataError(
            f"The key has no answer for {listed(lacking)}; add a row for each, or use --exclude."
        )


def _check_enough(chosen: Sequence[Column], left_out: Sequence[LeftOut], options: Options) -> None:
    answers = [one.column for one in left_out if one.reason == ANSWERS]
    stems = {naming.stem(name) for name in answers}
    # Scored copies may stand beside the raw answers; a few scored columns among them may not.
    mixed = any(naming.stem(column.name) in stems for column in chosen)
    if answers and (2 * len(chosen) < len(answers) or mixed):
        raise DataError(
            f"Columns {listed(answers, 6)} hold unscored answers; "
            "give the right answers with --key FILE (item,key rows)."
        )
    if len(chosen) >= (1 if options.match_column else 2):
        return
    found = f"Only one item was found ({chosen[0].name})" if chosen else "No items were found"
    reasons = listed((f"{one.column} ({one.reason})" for one in left_out), 8)
    raise DataError(
        found
        + (f", leaving out {reasons}" if left_out else "")
        + "; name the item columns with --items, or use --responses for a column of answer "
        "strings or --long for a row per response."
    )
