"""Reading a design from the options of `simulate` and `power`, and refusing impossible ones.

A spec is the text of one option's value, such as "1-3,7:uniform:0.6". docs/simulation.md describes
them all. Those that name groups are read in `group_specs.py`, and those of a measurement in
`measurement_specs.py`.
"""

import math
from collections.abc import Sequence
from itertools import cycle

from difscreen.data.limits import MOST_CATEGORIES, MOST_COLUMNS, MOST_SCORE_STEPS
from difscreen.errors import UsageError, not_found
from difscreen.simulation.delivery import Booklet, Delivery
from difscreen.simulation.design import (
    Design,
    Groupings,
    PlantedDif,
    SimulatedGroup,
    first_column_groups,
)
from difscreen.simulation.group_specs import parse_dif, parse_groups
from difscreen.simulation.measurement_dif import DifAlong
from difscreen.simulation.measurement_specs import parse_measurement
from difscreen.simulation.raters import parse_raters
from difscreen.simulation.spec_parts import is_count, parse_items, parse_number, parse_numbers

_DEFAULT_CATEGORIES = 4
_DEFAULT_RATING_CATEGORIES = 5
_DEFAULT_SCHOOL_SD = 0.5
_DEFAULT_PERSON_SD = 1.0
_DEFAULT_SKILL_MEAN = -0.5
_DEFAULT_CORRELATION = 0.7
_MOST_RATING_CATEGORIES = 9  # ratings are written as single digits from 1
_MOST_ITEMS = MOST_COLUMNS - 100  # so that the file can be read, with its ID and group columns
_MOST_SCHOOLS = 10_000  # an effect of every school on every item is held in memory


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
    continuous: Sequence[str] = (),
    second_skill: str | None = None,
    reverse: str | None = None,
    agree: float = 0.0,
    skip: Sequence[str] = (),
    zero_blanks: bool = False,
    retakes: str | None = None,
    raters: str | None = None,
    readings: int = 1,
    circuits: bool = False,
    rater_bias: float = 0.0,
) -> Design:
    """Make a `Design`, or raise `UsageError`. Each argument holds the option of the same name."""
    is_rating = model == "rating"
    if categories is None:
        categories = _DEFAULT_RATING_CATEGORIES if is_rating else _DEFAULT_CATEGORIES
    _check_items(items, polytomous, categories, is_rating)
    _check_items_shown("--adaptive", adaptive, items, chosen_another_way=bool(booklet or bank))
    _check_items_shown("--bank", bank, items, chosen_another_way=bool(booklet or adaptive))
    if not 0 <= missing_rate < 1:
        raise UsageError(f"--missing-rate must be at least 0 and below 1, not {missing_rate}.")
    if model in ("pcm", "rating"):
        polytomous = items

    measurement = parse_measurement(continuous)
    groupings = parse_groups(group, has_measurement=measurement is not None)
    planted: list[PlantedDif | DifAlong] = []
    for spec in dif:
        plantings = list(parse_dif(spec, items, groupings, measurement))
        _check_moved_steps(spec, plantings, items - polytomous, categories)
        planted += plantings
    main_groups = first_column_groups(groupings)
    delivery = Delivery(
        missing_rate=missing_rate,
        omit=_parse_shares(omit, "--omit", main_groups),
        stop_early=_parse_shares(stop_early, "--stop-early", main_groups),
        skip=_parse_skips(skip, items),
        zero_blanks=zero_blanks,
        booklets=_parse_booklets(booklet, items, len(main_groups)),
        adaptive=adaptive,
        bank=bank,
    )
    n_schools, school_sd = _parse_schools(schools, len(main_groups))
    steps_per_item = [1] * (items - polytomous) + [categories - 1] * polytomous
    points_per_step = _parse_points(points, steps_per_item, is_rating)
    n_subtests, correlation = _parse_subtests(subtests, items, groupings)
    if ((reverse or agree) and not is_rating) or not math.isfinite(agree):
        raise UsageError("--reverse and --agree need --model rating, and --agree a number.")
    n_retakes, person_sd = _parse_retakes(retakes, has_more=bool(n_schools or measurement))
    skill_items, skill_mean = _parse_second_skill(second_skill, items)
    design = Design(
        groupings=groupings,
        items=items,
        model=model,
        polytomous=polytomous,
        categories=categories,
        planted=tuple(dif for dif in planted if isinstance(dif, PlantedDif)),
        delivery=delivery,
        hard_last=hard_last,
        schools=n_schools,
        school_sd=school_sd,
        retakes=n_retakes,
        person_sd=person_sd,
        second_skill=skill_items,
        second_skill_mean=skill_mean,
        reverse=tuple(parse_items(reverse, items, "--reverse", reverse)) if reverse else (),
        raters=parse_raters(raters, readings, circuits, rater_bias),
        agreement=agree,
        points=points_per_step,
        subtests=n_subtests,
        correlation=correlation,
        measurement=measurement,
        planted_along=tuple(dif for dif in planted if isinstance(dif, DifAlong)),
    )
    if design.raters and (not polytomous or points or reverse):
        raise UsageError("--raters needs polytomous items, without --points or --reverse.")
    _check_column_names(design)
    _check_measurement(design)
    return design


def _check_moved_steps(
    spec: str, plantings: Sequence[PlantedDif | DifAlong], n_dichotomous: int, categories: int
) -> None:
    for dif in plantings:
        if not (isinstance(dif, PlantedDif) and dif.step_logits):
            continue
        if dif.item < n_dichotomous:
            raise UsageError(f"--dif '{spec}' moves steps, but item {dif.item + 1} is dichotomous.")
        if len(dif.step_logits) != categories - 1:
            raise UsageError(
                f"--dif '{spec}' needs {categories - 1} logits, one for each step between the "
                f"{categories} categories."
            )


def _check_items(items: int, polytomous: int, categories: int, is_rating: bool) -> None:
    if not 2 <= items <= _MOST_ITEMS:
        raise UsageError(f"--items must be from 2 to {_MOST_ITEMS:,}, not {items}.")
    if not 0 <= polytomous <= items:
        raise UsageError(f"--polytomous must be from 0 to the {items} items, not {polytomous}.")
    most_categories = _MOST_RATING_CATEGORIES if is_rating else MOST_CATEGORIES
    if not 3 <= categories <= most_categories:
        raise UsageError(f"--categories must be from 3 to {most_categories}, not {categories}.")


def _check_items_shown(option: str, shown: int, n_items: int, chosen_another_way: bool) -> None:
    """Check the number that --adaptive or --bank gives, which is 0 if the option is not used."""
    if shown == 0:
        return
    if chosen_another_way or not 0 < shown < n_items:
        raise UsageError(
            f"{option} must be below the {n_items} items, and goes without --booklet or another "
            "way to choose them."
        )


def _check_column_names(design: Design) -> None:
    other_columns = {"id", *design.further_columns, *map(str.casefold, design.item_names)}
    if clashes := other_columns & set(map(str.casefold, design.groupings)):
        raise UsageError(f"--group cannot name its column '{min(clashes)}', which the exam uses.")


def _check_measurement(design: Design) -> None:
    """Refuse a measurement whose name is taken, or whose correlation is impossible."""
    if design.measurement is None:
        return
    name, correlation = design.measurement.name, design.measurement.correlation
    taken = ["id", *design.group_columns, *design.further_columns, *design.item_names]
    for groups in design.groupings.values():
        taken += [group.label for group in groups]  # --dif could not tell the two apart
    if name.casefold() in map(str.casefold, taken):
        raise UsageError(
            f"--continuous cannot name its column '{name}', which is a column or a group of the "
            "exam."
        )
    if design.subtests > 1 and correlation and design.correlation <= correlation**2:
        raise UsageError(
            f"Subtests that each correlate {correlation:g} with {name} must correlate more than "
            f"{correlation**2:g} with each other; raise the R of --subtests."
        )


def _parse_shares(
    specs: Sequence[str], option: str, groups: Sequence[SimulatedGroup]
) -> tuple[float, ...]:
    """A share for each group, from specs [GROUP:]SHARE. A later spec overrides an earlier one."""
    if not specs:
        return ()
    shares = {group.label: 0.0 for group in groups}
    for spec in specs:
        label, _, share_text = spec.rpartition(":")
        if label and label not in shares:
            raise UsageError(
                not_found(f"{option} names the unknown group '{label}'", label, shares)
            )
        share = parse_number(share_text, option, spec)
        if not 0 <= share <= 1:
            raise UsageError(f"{option} '{spec}' needs a share from 0 to 1.")
        if label:
            shares[label] = share
        else:
            shares = dict.fromkeys(shares, share)
    return tuple(shares.values())


def _parse_booklets(specs: Sequence[str], n_items: int, n_groups: int) -> tuple[Booklet, ...]:
    """A booklet for each spec ITEMS[:SHARES]. Without shares, its weight is 1 in every group."""
    booklets = []
    for number, spec in enumerate(specs, start=1):
        item_list, _, share_list = spec.partition(":")
        weights = (1.0,) * n_groups
        if share_list:
            weights = parse_numbers(share_list, ",", "--booklet", spec)
        if len(weights) != n_groups or min(weights) < 0:
            raise UsageError(
                f"--booklet '{spec}' needs a share from 0 for each of the {n_groups} groups."
            )
        items = parse_items(item_list, n_items, "--booklet", spec)
        booklets.append(Booklet(f"B{number}", tuple(items), weights))
    weights_by_group = zip(*(booklet.weights for booklet in booklets), strict=True)
    if any(sum(weights) == 0 for weights in weights_by_group):
        raise UsageError("--booklet must give every group some booklet.")
    return tuple(booklets)


def _parse_schools(spec: str | None, n_groups: int) -> tuple[int, float]:
    """The number of schools and the SD of their effects, from N[:SD]. Each group needs a school."""
    if spec is None:
        return 0, 0.0
    count_text, _, sd_text = spec.partition(":")
    sd = parse_number(sd_text, "--schools", spec) if sd_text else _DEFAULT_SCHOOL_SD
    if not is_count(count_text, n_groups, _MOST_SCHOOLS) or sd < 0:
        raise UsageError(
            f"--schools '{spec}' should be N[:SD], with N from {n_groups} to {_MOST_SCHOOLS:,} and "
            "an SD from 0."
        )
    return int(count_text), sd


def _parse_retakes(spec: str | None, has_more: bool) -> tuple[int, float]:
    """Each person's rows and the SD of their effects, from N[:SD]."""
    if spec is None:
        return 1, 0.0
    count_text, _, sd_text = spec.partition(":")
    sd = parse_number(sd_text, "--retakes", spec) if sd_text else _DEFAULT_PERSON_SD
    # A school or a measurement is drawn for each row, and so would not stay with the person.
    if not is_count(count_text, 2) or sd < 0 or has_more:
        raise UsageError(
            f"--retakes '{spec}' should be N[:SD], with N from 2 and an SD from 0, and goes "
            "without --schools and --continuous."
        )
    return int(count_text), sd


def _parse_second_skill(spec: str | None, n_items: int) -> tuple[tuple[int, ...], float]:
    """The items that need it and the focal groups' mean, from ITEMS[:MEAN]."""
    if spec is None:
        return (), 0.0
    item_list, _, mean_text = spec.partition(":")
    mean = parse_number(mean_text, "--second-skill", spec) if mean_text else _DEFAULT_SKILL_MEAN
    return tuple(parse_items(item_list, n_items, "--second-skill", spec)), mean


def _parse_skips(specs: Sequence[str], n_items: int) -> tuple[tuple[int, float], ...]:
    """Each item with its share, from specs ITEMS:SHARE."""
    skips = []
    for spec in specs:
        item_list, _, share_text = spec.partition(":")
        share = parse_number(share_text, "--skip", spec)
        if not 0 <= share <= 1:
            raise UsageError(f"--skip '{spec}' needs a share from 0 to 1.")
        skips += [(item, share) for item in parse_items(item_list, n_items, "--skip", spec)]
    return tuple(skips)


def _parse_points(
    specs: Sequence[str], steps_per_item: Sequence[int], is_rating: bool
) -> tuple[int, ...]:
    """What a step of each item is worth, from specs [ITEMS:]P,... The items take the P in turn."""
    if not specs:
        return ()
    n_items = len(steps_per_item)
    points = [1] * n_items
    for spec in specs:
        item_list, _, point_list = spec.rpartition(":")
        values = [text.strip() for text in point_list.split(",")]
        if is_rating or not all(map(is_count, values)):
            raise UsageError(
                f"--points '{spec}' should be [ITEMS:]P,... with whole numbers from 1, and is not "
                "for ratings."
            )
        items = parse_items(item_list, n_items, "--points", spec) if item_list else range(n_items)
        for item, value in zip(items, cycle(values)):
            points[item] = int(value)
    top_scores = [worth * steps for worth, steps in zip(points, steps_per_item, strict=True)]
    if max(top_scores) > MOST_SCORE_STEPS:
        raise UsageError(f"--points may make an item worth {MOST_SCORE_STEPS} at most.")
    return tuple(points)


def _parse_subtests(spec: str | None, n_items: int, groupings: Groupings) -> tuple[int, float]:
    """The number of subtests and the correlation of their abilities, from N[:R]."""
    spec = spec or "1"
    count_text, _, correlation_text = spec.partition(":")
    correlation = _DEFAULT_CORRELATION
    if correlation_text:
        correlation = parse_number(correlation_text, "--subtests", spec)
    most_subtests = n_items // 2  # so that each has two items
    if not is_count(count_text, 1, most_subtests) or not 0 <= correlation <= 1:
        raise UsageError(
            f"--subtests '{spec}' should be N[:R], with N up to {most_subtests} and R from 0 to 1."
        )
    count = int(count_text)
    for groups in groupings.values():
        if any(len(group.means) not in (1, count) for group in groups):
            raise UsageError(
                f"--group needs one mean, or one for each of the {count_text} --subtests."
            )
    return count, correlation
