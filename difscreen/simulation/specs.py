"""Reading a design from the command line's words, and refusing impossible ones."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import cycle

from difscreen.data.labels import label_key
from difscreen.data.limits import MOST_CATEGORIES, MOST_COLUMNS, MOST_GROUPS, MOST_SCORE_STEPS
from difscreen.errors import UsageError, not_found
from difscreen.simulation.delivery import Booklet, Delivery
from difscreen.simulation.design import Design, Group, Planted, with_sizes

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
    points: Sequence[str] = (),
    subtests: str | None = None,
    bank: int = 0,
) -> Design:
    rating = model == "rating"
    categories = 4 + rating if categories is None else categories
    if not 2 <= items <= _MOST_ITEMS:
        raise UsageError(f"--items must be from 2 to {_MOST_ITEMS:,}, not {items}.")
    if not 0 <= polytomous <= items:
        raise UsageError(f"--polytomous must be from 0 to the {items} items, not {polytomous}.")
    if not 3 <= categories <= (most := 9 if rating else MOST_CATEGORIES):
        raise UsageError(f"--categories must be from 3 to {most}, not {categories}.")
    for option, shown in (("--adaptive", adaptive), ("--bank", bank)):
        if not 0 <= shown < items or (shown and (booklet or adaptive * bank)):
            raise UsageError(
                f"{option} must be below the {items} items, and goes without --booklet or another "
                "way to choose them."
            )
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
        bank,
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
        _points(points, [1] * (items - polytomous) + [categories - 1] * polytomous, rating),
        *_subtests(subtests, items, groupings),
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
        by_shares = bool(figures and "/" in figures[0] and groupings.keys() - {column})
        if not 1 <= len(figures) <= 3 or not (
            by_shares or (figures[0].isdecimal() and int(figures[0]))
        ):
            raise UsageError(
                f"--group '{spec}' should be LABEL:SIZE[:MEAN[:SD]] with a size from 1, as in "
                "F:500:-0.3."
            )
        if not all(_NAME.fullmatch(name) and name.isprintable() for name in (column, label)):
            raise UsageError(
                f"--group '{spec}' needs names without separators, quotes or a leading sign."
            )
        size, means, sd = (*figures, *("0", "1")[len(figures) - 1 :])
        group = Group(
            label,
            0 if by_shares else int(size),
            tuple(_number(one, "--group", spec) for one in means.split("/")),
            _number(sd, "--group", spec),
            tuple(_number(one, "--group", spec) for one in size.split("/")) if by_shares else (),
        )
        if group.sd <= 0:
            raise UsageError(f"--group '{spec}' needs an SD above 0.")
        if label_key(label) in [label_key(other.label) for other in groupings.get(column, [])]:
            raise UsageError(f"--group names '{label}' twice.")
        groupings.setdefault(column, []).append(group)

    totals = {
        column: sum(group.size for group in groups)
        for column, groups in groupings.items()
        if not groups[0].shares
    }
    first = next(iter(groupings.values()))
    for column, groups in groupings.items():
        shares = [group.shares for group in groups]
        if any(shares) and not (
            all(len(own) == len(first) and min(own) >= 0 for own in shares)
            and all(math.isclose(sum(own), 1) for own in zip(*shares, strict=True))
        ):
            raise UsageError(
                f"Each group of '{column}' needs a share of each of the first column's "
                f"{len(first)} groups, and those of one group must add up to 1."
            )
        if not 2 <= len(groups) <= MOST_GROUPS:
            raise UsageError(
                f"'{column}' needs from 2 to {MOST_GROUPS} groups; repeat --group for each."
            )
    if len(set(totals.values())) > 1:
        sums = ", ".join(f"{column} {total:,}" for column, total in totals.items())
        raise UsageError(f"The sizes of each --group column must have the same total, not {sums}.")
    if max(totals.values()) > _MOST_EXAMINEES:
        raise UsageError(f"The groups may hold {_MOST_EXAMINEES:,} examinees at most.")
    return with_sizes(groupings)


def _points(specs: Sequence[str], steps: Sequence[int], rating: bool) -> tuple[int, ...]:
    points = [1] * len(steps)
    for spec in specs:
        chosen, _, text = spec.rpartition(":")
        if rating or not all(one.strip().isdecimal() and int(one) for one in text.split(",")):
            raise UsageError(
                f"--points '{spec}' should be [ITEMS:]P,... with whole numbers from 1, and is not "
                "for ratings."
            )
        items = _item_numbers(chosen or f"1-{len(steps)}", len(steps), f"--points '{spec}'")
        for item, worth in zip(items, cycle(map(int, text.split(",")))):
            points[item] = worth
    if max(worth * own for worth, own in zip(points, steps, strict=True)) > MOST_SCORE_STEPS:
        raise UsageError(f"--points may make an item worth {MOST_SCORE_STEPS} at most.")
    return tuple(points) if specs else ()


def _subtests(spec: str | None, items: int, groupings: dict[str, list[Group]]) -> tuple[int, float]:
    count, _, text = (spec or "1").partition(":")
    correlation = _number(text, "--subtests", spec or "") if text else 0.7
    if not count.isdecimal() or not 1 <= int(count) <= items // 2 or not 0 <= correlation <= 1:
        raise UsageError(
            f"--subtests '{spec}' should be N[:R], with N up to {items // 2} and R from 0 to 1."
        )
    if any(len(one.means) not in (1, int(count)) for own in groupings.values() for one in own):
        raise UsageError(f"--group needs one mean, or one for each of the {count} --subtests.")
    return int(count), correlation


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
