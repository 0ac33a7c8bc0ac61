"""--by: the analyses of several levels, stacked into one."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from operator import attrgetter

import numpy as np

from difscreen.advice import prefixed
from difscreen.data.responses import AboutItems
from difscreen.data.source import Source
from difscreen.errors import DataError, listed
from difscreen.screening.result import PlainResult


def in_level(analysis: PlainResult, label: str) -> PlainResult:
    """Add the column `by`."""
    return analysis.changed(
        lambda each: each.with_columns(by=np.full(len(each.items), label, object))
    )


def stacked(
    levels: Mapping[str, PlainResult], errors: Mapping[str, DataError], whole: Source
) -> PlainResult:
    """Join the levels that were screened, of which there must be one. `whole` concerns them all."""
    parts = list(levels.values())
    options, items = parts[0].options, dict.fromkeys(item for part in parts for item in part.items)

    def by_level(kind: str) -> Iterator[str]:
        """Give each message once, after the levels that have it."""
        levels_of: dict[str, list[str]] = {}
        for label, part in levels.items():
            for message in attrgetter(kind)(part):
                levels_of.setdefault(message, []).append(label)
        for message, labels in levels_of.items():
            yield prefixed(f"{options.by} {listed(labels)}: ", message)

    source = replace(
        parts[0].source,
        rows=sum(part.source.rows for part in parts),
        side_files=whole.side_files,
        left_out=[each for each in parts[0].source.left_out if each.column not in items],
        missing_responses=sum(part.source.missing_responses for part in parts),
        dropped=whole.dropped,
    )
    texts = {item: text for part in parts for item, text in part.about.texts.items()}
    details: dict[str, dict[str, str]] = {}
    for part in parts:
        for heading, cells in part.about.details.items():
            details.setdefault(heading, {}).update(cells)
    # Any one level may have shown that a column is the key.
    details = {
        name: cells
        for name, cells in details.items()
        if all(name in part.about.details for part in parts)
    }
    failures = [
        prefixed(f"{options.by} {label} was not screened: ", error)
        for label, error in errors.items()
    ]
    return PlainResult(
        list(items),
        AboutItems(texts, details=details),
        {scale: math.nan for part in parts for scale in part.reliabilities},
        options,
        source,
        [grouping for part in parts for grouping in part.groupings],
        warnings=[*whole.warnings, *by_level("warnings"), *failures],
        notices=[*whole.notices, *by_level("notices")],
        advice=list(by_level("advice")),
        levels=dict(levels),
        failed_levels=list(errors),
        decisions=parts[0].decisions,
        weights=parts[0].weights,
    )
