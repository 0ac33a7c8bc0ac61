"""Warnings: reasons to doubt the result. A sound exam draws none."""

from collections.abc import Iterator, Sequence

import numpy as np

from difscreen.advice import COLUMN, Fix, advise
from difscreen.errors import counted, listed
from difscreen.options import Options
from difscreen.screening.comparisons import Draft
from difscreen.screening.groups import group_name
from difscreen.screening.matched import MatchedGroups
from difscreen.screening.messages.phrases import trusted_anchor, who
from difscreen.screening.messages.undecided import undecided_warnings
from difscreen.screening.messages.untested import untested_warnings
from difscreen.screening.purification import FEWEST_ANCHOR_ITEMS, MOST_ROUNDS
from difscreen.screening.result import Section
from difscreen.screening.second_look.anchor import is_unsettled

_ENOUGH_CLUSTERS = 10  # in a group; from fewer, a standard error is itself off by about a quarter
_UNSETTLED = {
    "cycle": "went round in a cycle, so every item caught in it was left out of the anchor",
    "floor": f"would have left fewer than {FEWEST_ANCHOR_ITEMS} items or a quarter of the test, so "
    "the previous anchor was kept",
    "limit": f"did not settle in {MOST_ROUNDS} rounds, so the last anchor was used",
}


def warnings(drafts: Sequence[Draft], options: Options) -> Iterator[str]:
    """All warnings that the screening itself gives rise to, by grouping and scale."""
    if options.match == "rest":
        cause = "--match rest is biased when the groups differ in ability"
        yield advise(cause, "use ", Fix(match="auto"))
    for draft in drafts:
        for section, pairs in draft.each_scale():
            for pair, comparison in zip(pairs, section.comparisons, strict=True):
                yield from untested_warnings(pair, comparison)
            yield from section.warnings
            yield from _unlinked_items(pairs)
            yield from _unsettled_anchors(section, options.purify)
        yield from _few_clusters(draft)
        yield from undecided_warnings(draft.result, options)


def _unlinked_items(pairs: Sequence[MatchedGroups]) -> Iterator[str]:
    exam, items = pairs[0].exam, pairs[0].responses.items
    comparable = any(pair.sample.answered_in_every_group.any() for pair in pairs)
    equated_without_forms = exam.examinees.form is None and exam.to_equate.any()
    if comparable and equated_without_forms and exam.curves.unlinked.size:
        yield advise(
            f"Items {listed([items[item] for item in exam.curves.unlinked], 6)} share no examinee "
            "with the rest, so they cannot be linked and are matched only among themselves",
            "if they are a form of their own, name its column with ",
            Fix(form=COLUMN),
        )


def _few_clusters(draft: Draft) -> Iterator[str]:
    exam, grouping = draft.pairs[0].exam, draft.grouping
    if exam.examinees.cluster is None or any(each.withheld for each in draft.result.comparisons):
        return
    counts = {
        label: len(np.unique(exam.examinees.cluster[exam.group == group]))
        for group, label in enumerate(grouping.labels)
    }
    if few := {label: count for label, count in counts.items() if count < _ENOUGH_CLUSTERS}:
        yield (
            f"With only {counted(min(few.values()), 'cluster')} for "
            f"{group_name(grouping.name, *few)}, the intervals are wide, and decide less."
        )


def _unsettled_anchors(section: Section, purify: str) -> Iterator[str]:
    for outcome, trouble in _UNSETTLED.items():
        affected = [
            comparison
            for comparison in section.comparisons
            if comparison.purification.outcome == outcome
            and is_unsettled(comparison, purify)
            and not comparison.withheld
        ]
        if affected:
            yield advise(f"Purification for {who(affected)} {trouble}", *trusted_anchor())
