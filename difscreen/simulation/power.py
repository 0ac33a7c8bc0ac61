"""How often each test, and the flag rule, finds planted DIF and flags clean items."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Array, Floats, Mask
from difscreen.data.labels import Labels
from difscreen.data.responses import Responses
from difscreen.data.scoring.gaps import apply_policies
from difscreen.errors import UsageError
from difscreen.options import Options
from difscreen.screening.analysis import analyse
from difscreen.screening.rules import RULES, make_plan, p_value
from difscreen.simulation.design import Design
from difscreen.simulation.runner import Runner, mean_and_error

_MOST_CELLS = 200_000_000
_DEFAULTS = Options()


class PowerRow(NamedTuple):
    n_ref: int
    n_focal: int  # of the smallest focal group
    test: str  # or "flag", for the flag rule
    detection_rate: float
    detection_se: float
    false_flag_rate: float
    false_flag_se: float
    replications: int


class _Condition(NamedTuple):
    design: Design
    options: Options
    p_columns: list[str]
    planted: Mask  # [focal group, item]


def estimate_power(designs: Sequence[Design], options: Options, runner: Runner) -> list[PowerRow]:
    """The designs differ only in their group sizes."""
    if any(design.examinees * design.items > _MOST_CELLS for design in designs):
        raise UsageError(
            f"power holds each exam in memory, and takes {_MOST_CELLS:,} responses at most."
        )
    if options.match == "weighted" and designs[0].polytomous:
        raise UsageError(
            "--match weighted fits a 2PL model, which cannot take partial-credit items."
        )
    for given, name, maker in (
        (options.form, "form", "--booklet"),
        (options.cluster, "school", "--schools"),
    ):
        if given and (given != name or name not in designs[0].further_columns):
            raise UsageError(f"The exams have no column '{given}'; {maker} gives them '{name}'.")
    column, groups = next(iter(designs[0].groupings.items()))
    labels = tuple(group.label for group in groups)
    options = replace(options, reference=labels[:1], focal=labels[1:])
    planted = np.stack([designs[0].has_dif(column, focal) for focal in range(1, len(groups))])
    tests = _tests(options, len(groups))
    conditions = [_Condition(design, options, list(tests.values()), planted) for design in designs]
    results = runner.run(_trial, conditions)
    rows = []
    for design, result in zip(designs, results, strict=True):
        reference, *focal = next(iter(design.groupings.values()))
        sizes = reference.size, min(group.size for group in focal)
        for test, mean, error in zip([*tests, "flag"], *mean_and_error(result), strict=True):
            rows.append(
                PowerRow(*sizes, test, mean[0], error[0], mean[1], error[1], runner.replications)
            )
    return rows


def simulate_responses(
    design: Design, rng: np.random.Generator, options: Options = _DEFAULTS
) -> Responses:
    """What the reader would make of the file that `simulate` writes."""
    chunks = list(design.draw_examinees(design.draw_items(rng), rng))

    def joined(name: str) -> Array:
        return np.concatenate([getattr(chunk, name) for chunk in chunks], axis=-1)

    groupings = []
    for (column, own), codes in zip(design.groupings.items(), joined("groups"), strict=True):
        groupings.append(Labels.of(column, [group.label for group in own], codes))
    responses = Responses(
        design.item_names,
        joined("scores"),
        groupings,
        design.lowest,
        form=joined("form") if options.form else None,
        cluster=joined("school") if options.cluster else None,
    )
    return apply_policies(responses, options)


def _tests(options: Options, groups: int) -> dict[str, str]:
    """The p-value column of each significance test that runs."""
    running = {method.name for method in make_plan(options, groups).methods}
    return {rule.name: rule.p for rule in RULES.values() if rule.p and rule.test in running}


def _trial(condition: _Condition, rng: np.random.Generator) -> Floats:
    """`[test, (share of DIF found, share of clean items flagged)]`."""
    design, options, p_columns, planted = condition
    columns = analyse([simulate_responses(design, rng, options)], options).columns
    shares = []
    for name in p_columns:
        p = p_value(columns, name).reshape(planted.shape)
        # A test over all groups answers for the item, not for one group.
        truth = np.broadcast_to(planted.any(0), p.shape) if name == "gmh_p" else planted
        shares.append([np.nan] * 2 if np.isnan(p).all() else _shares(p < options.alpha, truth))
    shares.append(_shares(columns["flagged"].reshape(planted.shape), planted))
    return np.array(shares)


def _shares(caught: Mask, planted: Mask) -> list[float]:
    return [float(caught[part].mean()) if part.any() else np.nan for part in (planted, ~planted)]
