"""Warnings: reasons to doubt the result. A sound exam draws none."""

from collections.abc import Iterator, Sequence

import numpy as np

from difscreen.advice import COLUMN, Blank, Fix, advise
from difscreen.data.scoring.missing_policies import equating
from difscreen.errors import counted, listed
from difscreen.options import Options
from difscreen.screening.comparisons import Screening
from difscreen.screening.ets_classes import CLASS_LEVEL
from difscreen.screening.groups import group_name
from difscreen.screening.matched import Matched
from difscreen.screening.messages.phrases import trusted_anchor, who
from difscreen.screening.messages.scales import scale_messages
from difscreen.screening.messages.undecided import undecided_warnings
from difscreen.screening.messages.untested import untested_warnings
from difscreen.screening.plan import BESIDE_THE_CLASS, Plan
from difscreen.screening.purification import FEWEST_ANCHOR_ITEMS, MOST_ROUNDS
from difscreen.screening.result import Comparison, Section
from difscreen.stats.common import ratio

_ENOUGH_CLUSTERS = 10  # in a group; from fewer, a standard error is itself off by about a quarter
_UNEQUAL_OMISSION = 0.02  # which shifts every delta by about 0.15
# Sound exams often have a few items on the edge of class B, which waver from round to round.
_FEW_WAVERING, _SHARE_WAVERING = 2, 0.1
_UNSETTLED = {
    "cycle": "went round in a cycle, so every item caught in it was left out of the anchor",
    "floor": f"would have left fewer than {FEWEST_ANCHOR_ITEMS} items or a quarter of the test, so "
    "the previous anchor was kept",
    "limit": f"did not settle in {MOST_ROUNDS} rounds, so the last anchor was used",
}


def warnings(screenings: Sequence[Screening], options: Options) -> Iterator[str]:
    """All warnings that the screening itself gives rise to, by grouping and scale."""
    if options.match == "rest":
        cause = "--match rest is biased when the groups differ in ability"
        yield advise(cause, "use ", Fix(match="auto"))
    for screening in screenings:
        for section, pairs in screening.each_scale():
            for pair, comparison in zip(pairs, section.comparisons, strict=True):
                yield from untested_warnings(pair, comparison)
            yield from section.warnings
            yield from _unlinked_items(pairs)
            yield from _few_clusters(pairs[0])
            yield from _unequal_omission(pairs)
            yield from _unsettled_anchors(section, options.purify)
            yield from _idle_rules(section, screening.result.plan)
        if not screening.scales[0].about.unsure:  # which is why all are undecided
            yield from undecided_warnings(screening.result, options)
    yield from scale_messages(screenings, as_warning=True)


def _unlinked_items(pairs: Sequence[Matched]) -> Iterator[str]:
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


def _few_clusters(matched: Matched) -> Iterator[str]:
    exam, grouping = matched.exam, matched.grouping
    if exam.examinees.cluster is None:
        return
    counts = {
        label: len(np.unique(exam.examinees.cluster[exam.group == group]))
        for group, label in enumerate(grouping.labels)
    }
    few = {label: count for label, count in counts.items() if count < _ENOUGH_CLUSTERS}
    if not few:
        return
    cause = (
        f"With only {counted(min(few.values()), 'cluster')} for {group_name(grouping.name, *few)}, "
        "the standard errors are imprecise"
    )
    column = matched.options.cluster or ""
    if "+" in column:
        yield f"{cause}; rely on the effect sizes."
    else:
        remedy = "if the clusters are numbered within strata or countries, name both columns with "
        yield advise(cause, remedy, Fix(cluster=Blank(f"{COLUMN}+{column}")))


def _unequal_omission(pairs: Sequence[Matched]) -> Iterator[str]:
    """An excluded response lowers the matching score, so the group that omits more seems weaker."""
    for pair in pairs:
        grouping = pair.grouping
        omissions = grouping.omissions(pair.responses).merged(pair.sample.sides)
        reference, focal = ratio(omissions.excluded.sum(0), omissions.offered.sum(0), 0.0)
        if pair.sample.examinees.criterion is None and abs(reference - focal) > _UNEQUAL_OMISSION:
            yield advise(
                f"{group_name(grouping.name, grouping.labels[pair.focal])} has {focal:.0%} of its "
                f"responses excluded, and {group_name(grouping.name, grouping.reference)} has "
                f"{reference:.0%}, so that every item seems to favour the group that omits more",
                "use ",
                equating(pair.options),
            )
            return


def _unsettled_anchors(section: Section, purify: str) -> Iterator[str]:
    for outcome, trouble in _UNSETTLED.items():
        affected = [
            comparison
            for comparison in section.comparisons
            if comparison.purification.outcome == outcome
            and not (purify == "robust" and _only_wavers(comparison))
        ]
        if affected:
            yield advise(f"Purification for {who(affected)} {trouble}", *trusted_anchor())


def _only_wavers(comparison: Comparison) -> bool:
    """Whether the last two rounds and the final anchor disagree on only a few items, or only on
    items that chance could flag, as in a small sample."""
    history = comparison.purification
    if history.outcome == "floor":
        return False
    steady = set(history.removed).intersection(*(last.caught for last in history.rounds[-2:]))
    wavering = {*history.removed, *history.rounds[-1].caught} - steady
    few = max(_FEW_WAVERING, _SHARE_WAVERING * history.rounds[0].anchor_size)
    beyond_chance = comparison.items[comparison.columns["mh_q"] < CLASS_LEVEL]
    return len(wavering) <= few or wavering.isdisjoint(beyond_chance)


def _idle_rules(section: Section, plan: Plan) -> Iterator[str]:
    """Warn of a rule whose test has no result, lest it pass for one that found nothing."""
    # Where nothing at all could be tested, that has a warning of its own.
    comparisons = [pair for pair in section.comparisons if "mh" in pair.tests_run]
    if idle := [pair for pair in comparisons if pair.purification.outcome == "untested"]:
        tests = listed(rule.test for rule in plan.purify_rules)
        yield advise(
            f"Purification for {who(idle)} stopped, because the {tests} test of "
            "--purify-on could not run on any item",
            "use ",
            Fix(purify_on="ets"),
        )
    for rule in plan.flag_rules:
        idle = [pair for pair in comparisons if not rule.can_judge(pair.columns).any()]
        # The default rules do not suit every exam, and the class still judges its items.
        if idle and not (rule.name in BESIDE_THE_CLASS and "ets" in plan.flag_on):
            yield (
                f"The {rule.test} test could not run on any item for {who(idle)}, so it flags "
                "none; the note column of --all-items says why."
            )
