"""Withholding the verdicts of a comparison whose figures may be wrong.

Such a comparison has no firm flag, clears nothing, and passes no --fail-on. Its warning says how
to settle the doubt. The checks of `data` withhold those of a whole scale in the same way.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from difscreen.advice import COLUMN, Blank, Fix, unsure
from difscreen.data.scoring.missing_policies import equating
from difscreen.errors import counted, listed
from difscreen.screening.comparisons import Draft
from difscreen.screening.flag_rules import CHANCE
from difscreen.screening.groups import group_name
from difscreen.screening.matched import MatchedGroups
from difscreen.screening.messages.phrases import trusted_anchor, who
from difscreen.screening.plan import BESIDE_THE_CLASS, Plan
from difscreen.screening.purification import anchor_floor
from difscreen.screening.raters import confounded_tasks
from difscreen.screening.result import Comparison
from difscreen.screening.second_look.anchor import on_fair_majority
from difscreen.stats.common import ratio

ITEMS, MATCHING = "items", "matching"  # values of `doubt`
_FEWEST_CLUSTERS = 5  # in a group; with fewer, chance differences between them pass for DIF
_UNEQUAL_OMISSION = 0.02  # which shifts every delta by about 0.15

_Pairs = Sequence[tuple[MatchedGroups, Comparison]]  # those of one scale


class _Doubt(NamedTuple):
    comparisons: Sequence[Comparison]
    kind: str  # for the column `doubt`
    warning: str = ""  # blank if it is given elsewhere


def withhold(draft: Draft) -> Draft:
    """Mark the comparisons that can give no verdict, and add the warnings to their sections."""
    sections, plan = [], draft.result.plan
    for section, matched in draft.each_scale():
        pairs = list(zip(matched, section.comparisons, strict=True))
        doubts = [_Doubt(section.comparisons, ITEMS)]
        if not matched[0].responses.about.unsure:
            doubts = [doubt for check in _CHECKS for doubt in check(pairs, plan)]
        kind_of = {each.focal: doubt.kind for doubt in doubts for each in doubt.comparisons}
        comparisons = [replace(each, withheld=kind_of.get(each.focal, "")) for _, each in pairs]
        warnings = [*section.warnings, *(doubt.warning for doubt in doubts if doubt.warning)]
        sections.append(replace(section, comparisons=comparisons, warnings=warnings))
    return draft._replace(result=replace(draft.result, sections=sections))


def _nothing_tested(pairs: _Pairs, plan: Plan) -> Iterator[_Doubt]:
    """`messages.untested` says why. What --min-answers holds back was left out on purpose."""
    for _, comparison in pairs:
        if "mh" not in comparison.tests_run and not comparison.too_few.all():
            yield _Doubt([comparison], ITEMS)


def _too_few_clusters(pairs: _Pairs, plan: Plan) -> Iterator[_Doubt]:
    fewest = {}
    for pair, comparison in pairs:
        if (cluster := pair.sample.examinees.cluster) is not None:
            counts = (len(np.unique(cluster[pair.sample.group == side])) for side in (0, 1))
            fewest[comparison.focal] = min(counts)
    if few := [each for _, each in pairs if fewest.get(each.focal, np.inf) < _FEWEST_CLUSTERS]:
        cause = (
            f"A group has only {counted(min(fewest.values()), 'cluster')} for {who(few)}, too few "
            "to tell DIF from the differences between clusters"
        )
        column = pairs[0][0].responses.source.cluster
        remedy = (
            "if the clusters are numbered within strata or countries, name both columns with ",
            Fix(cluster=Blank(f"{COLUMN}+{column}")),
            ", or to screen just these people, use ",
            Fix(cluster="none"),
        )
        yield _Doubt(few, CHANCE, unsure(cause, *remedy))


def _unequal_omission(pairs: _Pairs, plan: Plan) -> Iterator[_Doubt]:
    """An excluded response lowers the matching score, so the group that omits more seems weaker."""
    affected, cause = [], ""
    for pair, comparison in pairs:
        grouping = pair.grouping
        omissions = grouping.omissions(pair.responses).merged(pair.sample.sides)
        reference, focal = ratio(omissions.excluded.sum(0), omissions.offered.sum(0), 0.0)
        if pair.sample.examinees.criterion is None and abs(reference - focal) > _UNEQUAL_OMISSION:
            affected.append(comparison)
            cause = cause or (
                f"{group_name(grouping.name, comparison.focal)} has {focal:.0%} of its responses "
                f"excluded, and {group_name(grouping.name, grouping.reference)} has "
                f"{reference:.0%}, which makes every item seem to favour the group that omits more"
            )
    if affected:
        yield _Doubt(affected, MATCHING, unsure(cause, "use ", equating(pairs[0][0].options)))


def _raters_of_their_own(pairs: _Pairs, plan: Plan) -> Iterator[_Doubt]:
    tasks = {each.focal: confounded_tasks(pair) for pair, each in pairs}
    if affected := [each for _, each in pairs if tasks[each.focal]]:
        names = listed(dict.fromkeys(task for of_pair in tasks.values() for task in of_pair), 4)
        cause = (
            f"For {who(affected)}, too few raters of {names} rated both groups, so their severity "
            "cannot be told from DIF"
        )
        remedy = "have some raters rate both groups, or if all are known to be equally harsh, add "
        yield _Doubt(affected, MATCHING, unsure(cause, remedy, Fix(rater="none")))


def _no_fair_majority(pairs: _Pairs, plan: Plan) -> Iterator[_Doubt]:
    """DIF is measured against the items that are taken as fair, which must be half or more."""
    affected = [
        comparison
        for pair, comparison in pairs
        if (again := on_fair_majority(pair, comparison, plan)) and not again.has_fair_majority
    ]
    if affected:
        cause = f"Most items differ for {who(affected)}, and nothing shows which are taken as fair"
        yield _Doubt(affected, MATCHING, unsure(cause, *trusted_anchor()))


def _few_common_anchor_items(pairs: _Pairs, plan: Plan) -> Iterator[_Doubt]:
    """A test over all groups is matched on the items that every pair kept in its anchor."""
    of_all_groups = {method.omnibus.p for method in plan.methods if method.omnibus}
    if not any(rule.column in of_all_groups for rule in plan.flag_rules):
        return
    anchors, first = np.array([pair.anchor for pair, _ in pairs]), pairs[0][0]
    n_common = int(anchors.all(0).sum())
    if n_common < min(anchors.sum(1).min(), anchor_floor(int(first.responses.scored.sum()))):
        cause = (
            f"The anchors for {first.grouping.name} share only {counted(n_common, 'item')}, on "
            "which the tests over all groups match poorly"
        )
        warning = unsure(cause, *trusted_anchor())
        yield _Doubt([comparison for _, comparison in pairs], MATCHING, warning)


def _idle_rules(pairs: _Pairs, plan: Plan) -> Iterator[_Doubt]:
    """A rule whose test has no result must not pass for one that found nothing."""
    comparisons = [each for _, each in pairs if "mh" in each.tests_run]
    if idle := [each for each in comparisons if each.purification.outcome == "untested"]:
        tests = listed(rule.test for rule in plan.purify_rules)
        cause = (
            f"Purification for {who(idle)} stopped, because the {tests} test of --purify-on could "
            "not run on any item"
        )
        yield _Doubt(idle, MATCHING, unsure(cause, "use ", Fix(purify_on="ets")))
    for rule in plan.flag_rules:
        idle = [each for each in comparisons if not rule.can_judge(each.columns).any()]
        # The default rules do not suit every exam, and the class still judges its items.
        if idle and not (rule.name in BESIDE_THE_CLASS and "ets" in plan.flag_on):
            cause = f"The {rule.test} test could not run on any item for {who(idle)}"
            yield _Doubt(idle, CHANCE, unsure(cause, "the note column of --all-items says why"))


_CHECKS = (
    _nothing_tested,
    _too_few_clusters,
    _unequal_omission,
    _raters_of_their_own,
    _no_fair_majority,
    _few_common_anchor_items,
    _idle_rules,
)
