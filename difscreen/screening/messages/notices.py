"""Notices: who and what was left out. They say what was done, and cast no doubt on it."""

from collections.abc import Iterator, Sequence

import numpy as np

from difscreen.advice import advise
from difscreen.data.source import Source
from difscreen.errors import counted, joined, listed, quoted
from difscreen.options import Options
from difscreen.screening.comparisons import Draft
from difscreen.screening.flag_rules import FIRM, SPLIT
from difscreen.screening.groups import REST, lower_min_group
from difscreen.screening.messages.phrases import who, with_sizes
from difscreen.screening.messages.untested import untested_notices
from difscreen.screening.result import GroupingResult


def notices(drafts: Sequence[Draft], source: Source, options: Options) -> Iterator[str]:
    for reason, n_dropped in source.dropped.items():
        yield f"Left out {counted(n_dropped, 'examinee')} with {reason}."
    for draft in drafts:
        for section, pairs in draft.each_scale():
            for pair, comparison in zip(pairs, section.comparisons, strict=True):
                yield from untested_notices(pair, comparison)
        yield from _options_that_cannot_apply(draft.result, options)
        yield from _untested_bundles(draft.result)
        yield from _groups_left_out(draft.result, options.min_group)


def _options_that_cannot_apply(grouping: GroupingResult, options: Options) -> Iterator[str]:
    """Name the options that suit only the groups, or only the measurement, of this run."""
    if grouping.continuous:
        if options.against == REST:
            yield f"--against rest does not apply to {grouping.name}, whose thirds were compared."
        return
    plan = grouping.plan
    for option, named, used in (
        ("--flag-on", set(map(str.lower, options.flag_on)) - {FIRM}, plan.flag_on),
        ("--purify-on", {(options.purify_on or "").lower()}, plan.purify_on),
    ):
        if named == {SPLIT}:
            yield f"{option} {SPLIT} does not apply to {grouping.name}, which got {listed(used)}."


def _untested_bundles(grouping: GroupingResult) -> Iterator[str]:
    for comparison in grouping.comparisons:
        for impact in comparison.impacts:
            if np.isnan(impact.points) and impact.bundle in comparison.columns["bundle"]:
                yield (
                    f"Bundle {quoted(impact.bundle)} leaves no anchor item to match on, so it was "
                    f"not tested for {who([comparison])}."
                )


def _groups_left_out(grouping: GroupingResult, min_group: int) -> Iterator[str]:
    if grouping.skipped:
        groups = joined(with_sizes(grouping.skipped))
        yield advise(
            f"Skipped in {grouping.name}, with fewer than {min_group} examinees: {groups}",
            *lower_min_group(grouping.skipped.values(), " brings in those of that size or more"),
        )
    if grouping.unlabelled:
        yield f"Left out {counted(grouping.unlabelled, 'examinee')} with no {grouping.name}."
