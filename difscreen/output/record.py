"""The run record: strict JSON from which a screening can be audited and repeated."""

import json
import math
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from difscreen.data.source import Input
from difscreen.screening.flag_rules import FIRM, SPLIT
from difscreen.screening.result import Comparison, GroupingResult, PlainResult, as_rows
from difscreen.version import __version__

FORMAT_VERSION = 1


def record_json(result: PlainResult) -> bytes:
    """The file of --json. docs/output.md defines its keys, which programs rely on."""
    record = {
        "format_version": FORMAT_VERSION,
        "program": "difscreen",
        "version": __version__,
        "input": _input(result),
        "settings": settings(result),
        "groups": [_groups(each) | _level(each.comparisons[0]) for each in result.groupings],
        "purification": [asdict(each.purification) | _level(each) for each in result.comparisons],
        "warnings": [*result.warnings, *result.notices],
        "advice": result.advice,
        "flagged_items": result.flagged_items,
        "undecided_items": result.undecided_items,
        "checks": [_checks(each) | _level(each) for each in result.comparisons],
        "results": [_strict_row(row.items()) for row in as_rows(result.columns)],
        "impact": [
            _strict_row(zip(result.impact_columns, row, strict=True)) for row in result.impact_rows
        ],
    }
    text = json.dumps(record, indent=1, ensure_ascii=False, allow_nan=False)
    return (text + "\n").encode("utf-8", "backslashreplace")


def settings(result: PlainResult) -> dict[str, Any]:
    """Every option, with what the data decided in place of the defaults that depend on them."""
    groupings = result.groupings
    by_group = [grouping for grouping in groupings if not grouping.continuous]
    references, focal = [], []
    for grouping in by_group:
        # With several group columns, an option names a group as COLUMN=LABEL.
        prefix = f"{grouping.name}=" if len(by_group) > 1 else ""
        if not grouping.against_rest:
            references.append(prefix + grouping.reference)
        focal += [prefix + label for label in grouping.focal]

    # A measurement comes last, and its plan has the rule `split` besides those of the others.
    plan = groupings[-1].plan
    # Only the default can run different tests for different columns, and it is then kept.
    same_tests = all({*other.plan.tests} ^ {*plan.tests} <= {SPLIT} for other in groupings)
    flag_on = list(plan.flag_on)
    if plan.firm_only:
        flag_on.append(FIRM)
    if result.levels:  # the data decide anew in each level
        return asdict(result.options) | {"weights": result.weights}
    return (
        asdict(result.options)
        | result.source.detected
        | {
            "group": [grouping.name for grouping in by_group],
            "continuous": [grouping.name for grouping in groupings if grouping.continuous],
            "reference": references,
            "focal": focal,
            "items": result.items,
            "weights": result.weights,
            "tests": list(plan.tests if same_tests else result.options.tests),
            "flag_on": flag_on,
            "purify_on": ",".join(plan.purify_on),
        }
    )


def _input(result: PlainResult) -> dict[str, Any]:
    """The files that were read, and what was made of them."""
    source = result.source
    files = _file(source.inputs[0])
    for option, sha256 in source.side_files.items():
        files[f"{option}_sha256"] = sha256
    if len(source.inputs) > 1:
        files["sittings"] = [_file(file) for file in source.inputs]
    if result.levels:
        files["levels"] = {label: _input(level) for label, level in result.levels.items()}
    return files | {
        "key": source.key,
        "changes": source.changes,
        "detected": source.detected,
        "examinees": source.rows,
        "examinees_left_out": source.dropped,
        "columns_left_out": [column._asdict() for column in source.left_out],
        "missing_responses": source.missing_responses,
        # An exam without scales has one whose name is blank.
        "reliability": _strict(result.reliabilities.get("", math.nan)),
        "scales": [
            {
                "name": section.scale,
                "items": section.items,
                "reliability": _strict(result.reliabilities[section.scale]),
            }
            for section in result.groupings[0].sections
            if section.scale
        ],
    }


def _level(comparison: Comparison) -> dict[str, str]:
    return {"by": comparison.level} if comparison.level else {}


def _file(file: Input) -> dict[str, Any]:
    # This is kept apart from the settings, since naming an encoding is stricter than detecting it.
    read_as = asdict(file.read_as)
    if not read_as["layout"]:
        del read_as["layout"]
    return {"path": file.name, "sha256": file.sha256, "read_as": read_as}


def _checks(comparison: Comparison) -> dict[str, Any]:
    """Which tests gave a result for one comparison, and what each rival made of its flags."""
    history = comparison.purification
    return {
        "group_by": history.group_by,
        "focal": history.focal,
        "scale": history.scale,
        "tests": comparison.tests_run,
        "second_look": [asdict(look) for look in comparison.looks],
        "withheld": bool(comparison.withheld),
        "sets": [
            {"name": each.name, "items": comparison.items[each.items].tolist()}
            | _strict_row([("effect", each.effect), ("p", each.p), ("verdict", each.evidence)])
            for each in comparison.sets
        ],
    }


def _groups(grouping: GroupingResult) -> dict[str, Any]:
    return {
        "group_by": grouping.name,
        "reference": grouping.reference,
        "counts": grouping.sizes,
        "missing_rates": {label: _strict(rate) for label, rate in grouping.missing_rates.items()},
        "skipped": grouping.skipped,
        "without_group": grouping.unlabelled,
        "in_other_groups": grouping.not_chosen,
        "item_weights_fit": grouping.sections[0].weights_fit,
    }


def _strict_row(cells: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    return {name: _strict(value) for name, value in cells}


def _strict(value: Any) -> Any:
    """Convert a value to strict JSON.

    As in the CSV: 10 digits, null for a blank or NaN, and "inf", which JSON lacks.
    """
    if not isinstance(value, float):
        return None if value == "" else value
    if math.isfinite(value):
        return float(f"{value:.10g}")
    return None if math.isnan(value) else str(value)
