"""How often each test, and the flag rule, finds planted DIF and flags clean items."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Array, Floats, Mask
from difscreen.data.bands import banded
from difscreen.data.detection.given.scale_members import scale_of_items
from difscreen.data.labels import labels_of
from difscreen.data.responses import Responses
from difscreen.data.scoring.missing_policies import apply_to_scales, treats_ends_apart
from difscreen.data.scoring.not_reached import Presentation, not_reached
from difscreen.data.source import Journal
from difscreen.errors import UsageError
from difscreen.examinees import Examinees
from difscreen.options import Options
from difscreen.screening.analysis import analyse
from difscreen.screening.findings import p_value
from difscreen.screening.flag_rules import RULES, SPLIT
from difscreen.screening.plan import make_plan
from difscreen.simulation.design import Design
from difscreen.simulation.draw_examinees import draw_examinees
from difscreen.simulation.draw_items import draw_items
from difscreen.simulation.runner import Runner, mean_and_error

# Every worker holds a whole exam, at a byte for each response, and working copies of it.
_MOST_CELLS = 200_000_000
_DEFAULTS = Options()
# The screening needs --min-group examinees in each outer third of a measurement. Ties and chance
# make the thirds unequal, so a design must expect this many times as many.
_MARGIN_FOR_THIRDS = 2


class PowerRow(NamedTuple):
    """One test at one sample size. The fields are the columns of the CSV."""

    # The reference and the smallest focal group of the first screened column. If only a
    # measurement is screened, both are a third of the examinees.
    n_ref: int
    n_focal: int
    test: str  # or "flag", for the flag rule
    detection_rate: float  # the share caught of the pairs of item and focal group with DIF
    detection_se: float
    false_flag_rate: float  # the same for those without DIF
    false_flag_se: float
    replications: int
    # On the row of the flag rule: the shares that are cleared of large DIF.
    cleared_with_dif: float = np.nan
    cleared_without_dif: float = np.nan


class _Condition(NamedTuple):
    design: Design
    options: Options
    p_columns: list[str]  # the result's column for each test
    has_dif: Mask  # [comparison, item]: each focal group, and last any measurement


def estimate_power(designs: Sequence[Design], options: Options, runner: Runner) -> list[PowerRow]:
    """Screen many exams of each design, and return a row for each design and test.

    The designs may differ only in their group sizes. `options.group` and `options.continuous` name
    the columns to screen.
    """
    _check_designs(designs, options)
    options = _with_designed_groups(options, designs[0])
    p_column_by_test = _p_columns(designs[0], options)
    p_columns = list(p_column_by_test.values())
    has_dif = _true_dif(designs[0], options)
    conditions = [_Condition(design, options, p_columns, has_dif) for design in designs]

    rows = []
    for design, results in zip(designs, runner.run(_trial, conditions), strict=True):
        n_ref, n_focal = _compared_sizes(design, options)
        means, errors = mean_and_error(results)
        tests = [*p_column_by_test, "flag"]
        for test, mean, error in zip(tests, means[:-1], errors[:-1], strict=True):
            row = PowerRow(
                n_ref=n_ref,
                n_focal=n_focal,
                test=test,
                detection_rate=mean[0],
                detection_se=error[0],
                false_flag_rate=mean[1],
                false_flag_se=error[1],
                replications=runner.replications,
            )
            rows.append(row)
        with_dif, without_dif = means[-1]
        rows[-1] = rows[-1]._replace(cleared_with_dif=with_dif, cleared_without_dif=without_dif)
    return rows


def simulate_responses(
    design: Design, rng: np.random.Generator, options: Options = _DEFAULTS
) -> list[Responses]:
    """Draw an exam, and return each scale's responses as if read from the file of `simulate`."""
    chunks = list(draw_examinees(design, draw_items(design, rng), rng))

    def joined(field: str) -> Array:
        return np.concatenate([getattr(chunk, field) for chunk in chunks], axis=-1)

    labels = {}
    for (column, groups), codes in zip(design.groupings.items(), joined("groups"), strict=True):
        labels[column] = labels_of(column, [group.label for group in groups], codes)
    groupings = [labels[column] for column in options.group]
    if design.measurement and options.continuous:
        values = design.measurement.values(joined("level"))
        groupings.append(banded(design.measurement.name, values))
    examinees = Examinees(
        np.arange(design.examinees),
        tuple(groupings or labels.values()),
        tuple(labels[column] for column in options.control),
        form=joined("form") if options.form else None,
        cluster=joined("school") if options.cluster else None,
    )
    responses = Responses(design.item_names, joined("scores"), examinees, design.lowest_score)
    members = {
        scale: np.isin(range(design.items), items)
        for scale, items in _items_by_scale(design, options).items()
    }
    ends: list[Mask | None] = [None] * len(members)
    if treats_ends_apart(options):  # a test ends once, however many scales it has
        unreached = not_reached(responses.scores, examinees.form, Presentation(), [])
        ends = [unreached[items] for items in members.values()]
    scales = [responses.part(scale, items) for scale, items in members.items()]
    return apply_to_scales(scales, options, ends, Journal())


def _compared_sizes(design: Design, options: Options) -> tuple[int, int]:
    """`n_ref` and `n_focal` of a `PowerRow`."""
    if not options.group:
        third = round(design.examinees / 3)
        return third, third
    reference, *focal = design.groupings[options.group[0]]
    return reference.size, min(group.size for group in focal)


def _check_designs(designs: Sequence[Design], options: Options) -> None:
    """Refuse exams that are too large, or that cannot be screened with these options."""
    if any(design.examinees * design.items > _MOST_CELLS for design in designs):
        raise UsageError(
            f"power holds each exam in memory, and takes {_MOST_CELLS:,} responses at most."
        )
    design = designs[0]
    if options.match == "weighted" and design.polytomous:
        raise UsageError(
            "--match weighted fits a 2PL model, which cannot take partial-credit items."
        )
    for asked_for, column, design_option in (
        (options.form, "form", "--booklet"),
        (options.cluster, "school", "--schools"),
    ):
        if asked_for and (asked_for != column or column not in design.further_columns):
            raise UsageError(
                f"The exams have no column '{asked_for}'; {design_option} gives them '{column}'."
            )
    if design.measurement:
        _check_measurement(design.measurement.name, designs, options)
    if unknown := set(options.control) - set(design.group_columns):
        raise UsageError(f"The exams have no column '{min(unknown)}'; --group gives them theirs.")
    # Fixed sizes in a later column could not add up to each of the first column's totals.
    _first, *later_columns = design.groupings.values()
    if len(designs) > 1 and not all(groups[0].shares for groups in later_columns):
        raise UsageError("--sizes needs the groups of a further column as shares, such as 0.1/0.5.")


def _check_measurement(name: str, designs: Sequence[Design], options: Options) -> None:
    if name in options.control:
        raise UsageError(f"--control takes a column of --group, and '{name}' is the measurement.")
    fewest = 3 * _MARGIN_FOR_THIRDS * options.min_group
    if any(design.examinees < fewest for design in designs):
        raise UsageError(
            f"power needs {fewest} examinees or more in all, to compare the thirds of '{name}'."
        )


def _with_designed_groups(options: Options, design: Design) -> Options:
    """Name the reference and the focal groups, so that results come in the design's order."""
    references, focal_groups = [], []
    for column in options.group:
        reference, *focal = (f"{column}={group.label}" for group in design.groupings[column])
        references.append(reference)
        focal_groups += focal
    return replace(options, reference=tuple(references), focal=tuple(focal_groups))


def _true_dif(design: Design, options: Options) -> Mask:
    """`[comparison, item]`: where DIF is planted. Items are in the order of their scales."""
    item_order = np.concatenate(list(_items_by_scale(design, options).values()))
    rows = []
    for column in options.group:
        for focal in range(1, len(design.groupings[column])):
            rows.append(design.has_dif(column, focal)[item_order])
    if options.continuous:
        rows.append(design.has_dif_along()[item_order])
    return np.stack(rows)


def _items_by_scale(design: Design, options: Options) -> dict[str, list[int]]:
    """The positions of each scale's items. Without --scale, there is one scale with no name."""
    scale_of = scale_of_items(options.scale, design.item_names, {})
    if not scale_of:
        return {"": list(range(design.items))}
    items_by_scale: dict[str, list[int]] = {scale: [] for scale in scale_of.values()}
    for item, name in enumerate(design.item_names):
        if name in scale_of:
            items_by_scale[scale_of[name]].append(item)
    return items_by_scale


def _p_columns(design: Design, options: Options) -> dict[str, str]:
    """The p-value column of each significance test that runs for every screened column.

    The split comes last, if there is a measurement.
    """
    fewest_groups = 2  # as a measurement has, in its outer thirds
    if not options.continuous:
        fewest_groups = min(len(design.groupings[column]) for column in options.group)
    running = make_plan(options, fewest_groups).tests
    p_columns = {
        rule.name: rule.column
        for rule in RULES.values()
        if rule.is_significance_test and rule.test in running
    }
    if options.continuous:
        p_columns[SPLIT] = RULES[SPLIT].column
    return p_columns


def _trial(condition: _Condition, rng: np.random.Generator) -> Floats:
    """`[outcome, (share of items with DIF, share of the others)]` of one exam.

    The outcomes are: significant by each test, flagged, and cleared.
    """
    design, options, p_columns, has_dif = condition
    columns = analyse(simulate_responses(design, rng, options), options, flags_only=True).columns
    rates = []
    for p_column in p_columns:
        p = p_value(columns, p_column).reshape(has_dif.shape)
        if np.isnan(p).all():
            rates.append((np.nan, np.nan))
        elif p_column == "gmh_p":
            # A test over all groups answers for the item, not for one group.
            group_by = columns["group_by"].reshape(has_dif.shape)[:, 0]
            dif_for_any_group = np.array([has_dif[group_by == name].any(0) for name in group_by])
            rates.append(_rates(p < options.alpha, dif_for_any_group))
        elif p_column == RULES[SPLIT].column:
            # Only the measurement has a split, and its comparison is the last.
            rates.append(_rates(p[-1] < options.alpha, has_dif[-1]))
        else:
            rates.append(_rates(p < options.alpha, has_dif))
    for verdict in ("flagged", "cleared"):
        rates.append(_rates(columns[verdict].reshape(has_dif.shape), has_dif))
    return np.array(rates)


def _rates(caught: Mask, has_dif: Mask) -> tuple[float, float]:
    """The shares caught with DIF and without it. Each is NaN if there are no such items."""
    detection = float(caught[has_dif].mean()) if has_dif.any() else np.nan
    false_flags = float(caught[~has_dif].mean()) if not has_dif.all() else np.nan
    return detection, false_flags
