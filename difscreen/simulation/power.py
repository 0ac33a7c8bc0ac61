"""How often each test, and the flag rule, finds planted DIF and flags clean items."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from difscreen.arrays import MISSING, Floats, Mask
from difscreen.data.cell_values import MissingCodes
from difscreen.data.column import Column, Role, coded_column
from difscreen.data.detection.given.roles import role_requests
from difscreen.data.layouts.instructions import Instructions
from difscreen.data.layouts.raters import with_raters
from difscreen.data.pipeline import score
from difscreen.data.responses import Responses
from difscreen.data.scoring.recoding import recoded
from difscreen.data.scoring.side_files import SideFiles
from difscreen.data.source import Journal
from difscreen.data.table import Table
from difscreen.errors import UsageError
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
    design: Design, rng: np.random.Generator, options: Options
) -> list[Responses]:
    """Draw an exam, and score it as a screening would score the file of `simulate`."""
    chunks = list(draw_examinees(design, draw_items(design, rng), rng))

    def column(name: str, texts: Sequence[str], parts: Iterable[Any]) -> Column:
        return coded_column(name, texts, np.concatenate(list(parts)))

    columns = [
        column(name, [group.label for group in groups], (chunk.groups[at] for chunk in chunks))
        for at, (name, groups) in enumerate(design.group_columns.items())
    ]
    if measurement := design.measurement:
        levels = np.concatenate([chunk.level for chunk in chunks if chunk.level is not None])
        occurring, codes = np.unique(levels, return_inverse=True)
        columns.append(column(measurement.name, list(map(measurement.text, occurring)), [codes]))
    for name, labels in design.further_columns.items():
        columns.append(column(name, labels, (chunk.further[name] for chunk in chunks)))
    texts = [*(str(score + design.lowest_score) for score in range(MISSING)), ""]
    # Marks are taken as they stand, so that no unusual score is refused as a missing code.
    role = Role.ITEM if design.model == "rating" else Role.MARKS
    for item, name in enumerate(design.score_columns):
        columns.append(
            replace(column(name, texts, (chunk.scores[item] for chunk in chunks)), role=role)
        )
    table = Table(columns, design.examinees, form=options.form)
    told = Instructions(options, role_requests(options), Journal(), MissingCodes(options.na))
    table = with_raters(table, told)
    return score(
        recoded(table, SideFiles(), options, Journal()),
        SideFiles(),
        options,
        Journal(),
        for_everyone=False,
    ).scales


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
    for asked_for in (options.form, options.cluster_column):
        if asked_for and asked_for not in design.further_columns:
            raise UsageError(
                f"The exams have no column '{asked_for}'; --booklet gives them 'form', --schools "
                "'school' and --retakes 'person'."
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
    """`[comparison, item]`: where DIF is planted."""
    rows = []
    for column in options.group:
        for focal in range(1, len(design.groupings[column])):
            rows.append(design.has_dif(column, focal))
    if options.continuous:
        rows.append(design.has_dif_along())
    return np.stack(rows)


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
    result = analyse(simulate_responses(design, rng, options), options, flags_only=True)
    # Scales may leave items out, or put them in another order.
    position_of = {name: position for position, name in enumerate(design.item_names)}
    columns, has_dif = result.columns, has_dif[:, [position_of[item] for item in result.items]]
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
