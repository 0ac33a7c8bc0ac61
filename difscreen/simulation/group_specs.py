"""Reading the options that describe a design's groups: --group, --sizes and --dif."""

import math
from collections.abc import Iterator, Sequence

from difscreen.data.labels import label_key
from difscreen.data.limits import MOST_GROUPS
from difscreen.errors import UsageError, not_found
from difscreen.simulation.design import (
    Groupings,
    PlantedDif,
    SimulatedGroup,
    first_column_groups,
    with_expected_sizes,
)
from difscreen.simulation.measurement_dif import DifAlong, Measurement
from difscreen.simulation.measurement_specs import parse_ranges
from difscreen.simulation.spec_parts import (
    is_count,
    is_safe_name,
    parse_items,
    parse_number,
    parse_numbers,
)

_DEFAULT_GROUPS = ("reference:1000", "focal:1000")
_DEFAULT_SINGLE_GROUP = ("all:2000",)
_DEFAULT_COLUMN = "group"
_DEFAULT_SIZE_BY_KIND = {"uniform": 0.6, "delta": -1.5, "crossing": 0.35, "steps": 0.0}
_MOST_EXAMINEES = 999_999_999  # NumPy's multivariate hypergeometric takes fewer than 10⁹


def parse_groups(specs: Sequence[str], has_measurement: bool) -> Groupings:
    """Read every --group, each [COLUMN=]LABEL:SIZE[:MEAN[:SD]], in the order given.

    An exam with a measurement needs no groups to compare, so it may have a single one.
    """
    if not specs:
        specs = _DEFAULT_SINGLE_GROUP if has_measurement else _DEFAULT_GROUPS
    groupings: Groupings = {}
    for spec in specs:
        column, group = _parse_group(spec, groupings)
        groups = groupings.setdefault(column, [])
        if any(label_key(other.label) == label_key(group.label) for other in groups):
            raise UsageError(f"--group names '{group.label}' twice.")
        groups.append(group)
    if len(specs) > 1 or not has_measurement:
        for column, groups in groupings.items():
            _check_column(column, groups, len(first_column_groups(groupings)))
    _check_totals(groupings)
    return with_expected_sizes(groupings)


def parse_sizes(text: str) -> list[int]:
    """Read --sizes, such as "100,150,300". A size that is repeated counts once."""
    parts = [part.strip() for part in text.split(",")]
    if not all(is_count(part, 2, _MOST_EXAMINEES) for part in parts):
        raise UsageError(f"--sizes takes whole numbers from 2, such as 100,150,300, not '{text}'.")
    return list(dict.fromkeys(map(int, parts)))


def parse_dif(
    spec: str, n_items: int, groupings: Groupings, measurement: Measurement | None
) -> Iterator[PlantedDif | DifAlong]:
    """Read one --dif, ITEMS:KIND[:SIZE[:GROUPS]], into a planting for each item and group.

    GROUPS may instead name the measurement, which is its default if there is only one group.
    """
    # The padding makes the parts that were left out empty.
    item_list, kind, size_text, group_list, *surplus = (*spec.split(":"), "", "", "")
    kind = kind.lower()
    if kind not in _DEFAULT_SIZE_BY_KIND or any(surplus):
        raise UsageError(
            f"--dif '{spec}' should be ITEMS:KIND[:SIZE[:GROUPS]] with the kind delta, uniform, "
            "crossing or steps, as in 1-3,7:uniform:0.6."
        )
    size, step_logits = _DEFAULT_SIZE_BY_KIND[kind], _parse_step_logits(kind, size_text, spec)
    if size_text and not step_logits:
        size = parse_number(size_text, "--dif", spec)
    if kind == "crossing" and size <= 0:
        raise UsageError(f"--dif '{spec}' multiplies a slope, so its size must be above 0.")
    items = parse_items(item_list, n_items, "--dif", spec)
    if measurement:
        if not group_list and len(first_column_groups(groupings)) == 1:
            group_list = measurement.name
        if measurement.name in (part.partition("=")[0] for part in group_list.split(",")):
            if step_logits:
                raise UsageError(f"--dif '{spec}' moves steps, which needs a group of --group.")
            ranges = parse_ranges(group_list, measurement, spec)
            yield from (DifAlong(item, kind, size, ranges) for item in items)
            return
    targets = [_find_group(name, groupings, measurement) for name in group_list.split(",") if name]
    if not targets:
        first_column, groups = next(iter(groupings.items()))
        targets = [(first_column, focal) for focal in range(1, len(groups))]
    for item in items:
        for column, group in targets:
            yield PlantedDif(item, kind, size, column, group, step_logits)


def _parse_step_logits(kind: str, size_text: str, spec: str) -> tuple[float, ...]:
    """The SIZE of the kind "steps", such as 0/0/0/1.2. It is empty for any other kind."""
    if kind != "steps":
        return ()
    if not size_text:
        raise UsageError(f"--dif '{spec}' needs logits for each step, as in 3:steps:0/0/0/1.2.")
    return parse_numbers(size_text, "/", "--dif", spec)


def _parse_group(spec: str, earlier: Groupings) -> tuple[str, SimulatedGroup]:
    """One --group and its column. After another column, SIZE may be shares, such as 0.1/0.5."""
    column, _, description = spec.rpartition("=")
    column = column or _DEFAULT_COLUMN
    label, *figures = description.split(":")
    size_text = figures[0] if figures else ""
    follows_another_column = any(other != column for other in earlier)
    by_shares = "/" in size_text and follows_another_column
    if len(figures) > 3 or not (by_shares or is_count(size_text)):
        raise UsageError(
            f"--group '{spec}' should be LABEL:SIZE[:MEAN[:SD]] with a size from 1, as in "
            "F:500:-0.3."
        )
    if not (is_safe_name(column) and is_safe_name(label)):
        raise UsageError(
            f"--group '{spec}' needs names without separators, quotes or a leading sign."
        )
    means = parse_numbers(figures[1], "/", "--group", spec) if len(figures) > 1 else (0.0,)
    sd = parse_number(figures[2], "--group", spec) if len(figures) > 2 else 1.0
    shares = parse_numbers(size_text, "/", "--group", spec) if by_shares else ()
    if sd <= 0:
        raise UsageError(f"--group '{spec}' needs an SD above 0.")
    size = 0 if by_shares else int(size_text)
    return column, SimulatedGroup(label, size, means, sd, shares)


def _check_column(column: str, groups: list[SimulatedGroup], n_first_groups: int) -> None:
    shares = [group.shares for group in groups]
    if any(shares) and not _divide_every_group(shares, n_first_groups):
        raise UsageError(
            f"Each group of '{column}' needs a share of each of the first column's "
            f"{n_first_groups} groups, and those of one group must add up to 1."
        )
    if not 2 <= len(groups) <= MOST_GROUPS:
        raise UsageError(
            f"'{column}' needs from 2 to {MOST_GROUPS} groups; repeat --group for each."
        )


def _divide_every_group(shares: list[tuple[float, ...]], n_first_groups: int) -> bool:
    """Whether `shares[group][group of the first column]` divide up each of the latter in full."""
    if any(len(row) != n_first_groups or min(row) < 0 for row in shares):
        return False
    return all(math.isclose(sum(parts), 1) for parts in zip(*shares, strict=True))


def _check_totals(groupings: Groupings) -> None:
    """Every column with fixed sizes divides up the same examinees."""
    totals = {}
    for column, groups in groupings.items():
        if not groups[0].shares:
            totals[column] = sum(group.size for group in groups)
    if len(set(totals.values())) > 1:
        sums = ", ".join(f"{column} {total:,}" for column, total in totals.items())
        raise UsageError(f"The sizes of each --group column must have the same total, not {sums}.")
    if max(totals.values()) > _MOST_EXAMINEES:
        raise UsageError(f"The groups may hold {_MOST_EXAMINEES:,} examinees at most.")


def _find_group(
    name: str, groupings: Groupings, measurement: Measurement | None
) -> tuple[str, int]:
    """The column of the group that --dif names as LABEL or COLUMN=LABEL, and its position there."""
    matches, labels = [], []
    for column, groups in groupings.items():
        for position, group in enumerate(groups):
            labels.append(group.label)
            if name in (group.label, f"{column}={group.label}"):
                matches.append((column, position))
    if len(matches) > 1:
        raise UsageError(f"--dif names '{name}', which several columns have; write COLUMN={name}.")
    if not matches and ".." in name:
        raise UsageError(
            f"--dif names the range '{name}', which needs the NAME of a measurement from "
            "--continuous, as in --continuous age --dif 5:delta:-2:age=71.."
        )
    if not matches:
        if measurement:
            labels.append(measurement.name)
        raise UsageError(not_found(f"--dif names the unknown group '{name}'", name, labels))
    return matches[0]
