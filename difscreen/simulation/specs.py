"""Reading a design from the command line's words, and refusing impossible ones."""

import math
import re
from collections.abc import Iterator, Sequence

from difscreen.data.labels import label_key
from difscreen.data.limits import MOST_COLUMNS, MOST_GROUPS
from difscreen.errors import UsageError, not_found
from difscreen.simulation.delivery import Booklet, Delivery
from difscreen.simulation.design import Design, Group, Planted

_DEFAULT_GROUPS = ("reference:1000", "focal:1000")
_DEFAULT_SIZES = {"uniform": 0.6, "delta": -1.5, "crossing": 0.35}
_MOST_EXAMINEES = 999_999_999
_MOST_ITEMS = MOST_COLUMNS - 100
_MOST_SCHOOLS = 10_000
_LARGEST_PARAMETER = 20
_NAME = re.compile(r'[^\s=+\-@",;|][^",;|]*')


def parse_design(
    items: int,
    model: str,
    polytomous: int,
    categories: int | None,
    group: Sequence[str],
    dif: Sequence[str],
    missing_rate: float,
    omit: Sequence[str] = (),
    stop_early: Sequence[str] = (),
    hard_last: bool = False,
    booklet: Sequence[str] = (),
    adaptive: int = 0,
    schools: str | None = None,
) -> Design:
    rating = model == "rating"
    categories = 4 + rating if categories is None else categories
    if not 2 <= items <= _MOST_ITEMS:
        raise UsageError(f"--items must be from 2 to {_MOST_ITEMS:,}, not {items}.")
    if not 0 <= polytomous <= items:
        raise UsageError(f"--polytomous must be from 0 to the {items} items, not {polytomous}.")
    if not 3 <= categories <= 10 - rating:
        raise UsageError(f"--categories must be from 3 to {10 - rating}, not {categories}.")
    if not 0 <= adaptive < items or (adaptive and booklet):
        raise UsageError(f"--adaptive must be below the {items} items, and goes without --booklet.")
    if not 0 <= missing_rate < 1:
        raise UsageError(f"--missing-rate must be at least 0 and below 1, not {missing_rate}.")
    groupings = _groupings(group or _DEFAULT_GROUPS)
    planted = tuple(one for spec in dif for one in _planted(spec, items, groupings))
    polytomous = items if model in ("pcm", "rating") else polytomous
    groups = next(iter(groupings.values()))
    delivery = Delivery(
        missing_rate,
        _shares(omit, "--omit", groups),
        _shares(stop_early, "--stop-early", groups),
        _booklets(booklet, items, len(groups)),
        adaptive,
    )
    design = Design(
        groupings,
        items,
        model,
        polytomous,
        categories,
        planted,
        delivery,
        hard_last,
        *_schools(schools, len(groups)),
    )
    used = {"id", *design.further_columns, *map(str.casefold, design.item_names)}
    if taken := used & set(map(str.casefold, groupings)):
        raise UsageError(f"--group cannot name its column '{min(taken)}', which the exam uses.")
    return design


def parse_sizes(text: str) -> list[int]:
    parts = [part.strip() for part in text.split(",")]
    if not all(part.isdecimal() and 2 <= int(part) <= _MOST_EXAMINEES for part in parts):
        raise UsageError(f"--sizes takes whole numbers from 2, such as 100,150,300, not '{text}'.")
    return list(dict.fromkeys(map(int, parts)))


def _groupings(specs: Sequence[str]) -> dict[str, list[Group]]:
    groupings: dict[str, list[Group]] = {}
    for spec in specs:
        column, _, rest = spec.rpartition("=")
        label, *figures = rest.split(":")
        column = column or "group"
        if not 1 <= len(figures) <= 3 or not figures[0].isdecimal() or int(figures[0]) < 1:
            raise UsageError(
                f"--group '{spec}' should be LABEL:SIZE[:MEAN[:SD]] with a size from 1, as in "
                "F:500:-0.3."
            )
        if not all(_NAME.fullmatch(name) and name.isprintable() for name in (column, label)):
            raise UsageError(
                f"--group '{spec}' needs names without separators, quotes or a leading sign."
            )
        group = Group(
            label, int(figures[0]), *(_number(one, "--group", spec) for one in figures[1:])
        )
        if group.sd <= 0:
            raise UsageError(f"--group '{spec}' needs an SD above 0.")
        if label_key(label) in [label_key(other.label) for other in groupings.get(column, [])]:
            raise UsageError(f"--group names '{label}' twice.")
        groupings.setdefault(column, []).append(group)

    totals = {column: sum(group.size for group in groups) for column, groups in groupings.items()}
    for column, groups in groupings.items():
        if not 2 <= len(groups) <= MOST_GROUPS:
            raise UsageError(
                f"'{column}' needs from 2 to {MOST_GROUPS} groups; repeat --group for each."
            )
    if len(set(totals.values())) > 1:
        sums = ", ".join(f"{column} {total:,}" for column, total in totals.items())
        raise UsageError(f"The sizes of each --group column must have the same total, not {sums}.")
    if max(totals.values()) > _MOST_EXAMINEES:
        raise UsageError(f"The groups may hold {_MOST_EXAMINEES:,} examinees at most.")
    return groupings


def _planted(spec: str, items: int, groupings: dict[str, list[Group]]) -> Iterator[Planted]:
    chosen, kind, size_text, labels, *extra = (*spec.split(":"), "", "", "")
    if kind.lower() not in _DEFAULT_SIZES or any(extra):
        raise UsageError(
            f"--dif '{spec}' should be ITEMS:KIND[:SIZE[:GROUPS]] with the kind delta, uniform or "
            "crossing, as in 1-3,7:uniform:0.6."
        )
    kind = kind.lower()
    size = _number(size_text, "--dif", spec) if size_text else _DEFAULT_SIZES[kind]
    if kind == "crossing" and size <= 0:
        raise UsageError(f"--dif '{spec}' multiplies a slope, so its size must be above 0.")
    first = next(iter(groupings))
    targets = [_group(label, groupings) for label in labels.split(",") if label] or [
        (first, code) for code in range(1, len(groupings[first]))
    ]
    for item in _item_numbers(chosen, items, f"--dif '{spec}'"):
        yield from (Planted(item, kind, size, *target) for target in targets)


def _item_numbers(text: str, items: int, where: str) -> Iterator[int]:
    for part in text.split(","):
        bounds = re.fullmatch(r"[Qq]?(\d+)(?:-[Qq]?(\d+))?", part.strip())
        low, high = (int(bounds[1]), int(bounds[2] or bounds[1])) if bounds else (0, 0)
        if not 1 <= low <= high <= items:
            raise UsageError(f"{where} names item '{part}', but the items are 1 to {items}.")
        yield from range(low - 1, high)


def _shares(specs: Sequence[str], option: str, groups: Sequence[Group]) -> tuple[float, ...]:
    shares = dict.fromkeys((group.label for group in groups), 0.0)
    for spec in specs:
        label, _, text = spec.rpartition(":")
        if label and label not in shares:
            raise UsageError(
                not_found(f"{option} names the unknown group '{label}'", label, shares)
            )
        if not 0 <= (share := _number(text, option, spec)) <= 1:
            raise UsageError(f"{option} '{spec}' needs a share from 0 to 1.")
        shares |= dict.fromkeys([label] if label else shares, share)
    return tuple(shares.values()) if specs else ()


def _booklets(specs: Sequence[str], items: int, groups: int) -> tuple[Booklet, ...]:
    booklets = []
    for position, spec in enumerate(specs, 1):
        chosen, _, text = spec.partition(":")
        weights = (
            [_number(one, "--booklet", spec) for one in text.split(",")] if text else [1.0] * groups
        )
        if len(weights) != groups or min(weights) < 0:
            raise UsageError(
                f"--booklet '{spec}' needs a share from 0 for each of the {groups} groups."
            )
        own = tuple(_item_numbers(chosen, items, f"--booklet '{spec}'"))
        booklets.append(Booklet(f"B{position}", own, tuple(weights)))
    if booklets and not all(map(sum, zip(*(one.weights for one in booklets), strict=True))):
        raise UsageError("--booklet must give every group some booklet.")
    return tuple(booklets)


def _schools(spec: str | None, groups: int) -> tuple[int, float]:
    if spec is None:
        return 0, 0.0
    count, _, text = spec.partition(":")
    sd = _number(text, "--schools", spec) if text else 0.5
    if not count.isdecimal() or not groups <= int(count) <= _MOST_SCHOOLS or sd < 0:
        raise UsageError(
            f"--schools '{spec}' should be N[:SD], with N from {groups} to {_MOST_SCHOOLS:,} and "
            "an SD from 0."
        )
    return int(count), sd


def _group(text: str, groupings: dict[str, list[Group]]) -> tuple[str, int]:
    known = [
        (column, code, one.label)
        for column, own in groupings.items()
        for code, one in enumerate(own)
    ]
    found = [
        (column, code) for column, code, label in known if text in (label, f"{column}={label}")
    ]
    if len(found) > 1:
        raise UsageError(f"--dif names '{text}', which several columns have; write COLUMN={text}.")
    if not found:
        raise UsageError(
            not_found(f"--dif names the unknown group '{text}'", text, (one[2] for one in known))
        )
    return found[0]


def _number(text: str, option: str, spec: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not abs(value) <= _LARGEST_PARAMETER:
        raise UsageError(
            f"{option} '{spec}' has '{text}' where a number within +/-{_LARGEST_PARAMETER} should "
            "be."
        )
    return value
