"""One focal group against the reference: its anchor, then its tests."""

from dataclasses import dataclass

import numpy as np

from difscreen.arrays import Mask
from difscreen.errors import DataError
from difscreen.options import MatchOptions
from difscreen.screening.matched import Context, Findings, Matched
from difscreen.screening.purification import Purified, purify, purify_robustly
from difscreen.screening.registry import METHODS
from difscreen.screening.rules import Plan, Rule

# In a bank, each round moves some of the many items that chance put at the edge of class B.
_CHANCE_CATCHES = 0.05


@dataclass(frozen=True)
class Pair:
    matched: Matched  # on the final anchor
    eligible: Mask  # the items that could have been in it
    purified: Purified  # over the eligible items alone
    findings: dict[str, Findings]  # by test


def screen_pair(context: Context, focal: int, plan: Plan, fixed_anchor: Mask | None) -> Pair:
    matcher = context.pair(focal)
    eligible = context.scored.copy()
    if (
        context.options.missing != "wrong"
        and (both := eligible & matcher.sample.answered_by_all).any()
    ):
        eligible = both
    matched = Matched(context, matcher, eligible, focal)

    def on(chosen: Mask) -> Matched:
        # The last round's tables are usually the final ones.
        nonlocal matched
        anchor = eligible.copy()
        anchor[eligible] = chosen
        if not np.array_equal(anchor, matched.anchor):
            matched = Matched(context, matcher, anchor, focal)
        return matched

    def catch(chosen: Mask) -> Mask:
        return _catch(plan.purify_on, on(chosen))[eligible]

    slack = int(_CHANCE_CATCHES * eligible.sum()) * (context.bank_share < 1)
    if fixed := _without_purifying(context.options, eligible, fixed_anchor):
        purified = fixed
    elif context.options.purify == "robust":
        purified = purify_robustly(catch, matched.mh["mh_delta"][eligible], slack)
    else:
        iterative = context.options.purify == "iterative"
        purified = purify(catch, int(eligible.sum()), iterative, slack=slack)
    final = on(purified.anchor)
    findings = {method.name: method.on_pair(final) for method in plan.methods}
    return Pair(final, eligible, purified, findings)


def _without_purifying(
    options: MatchOptions, eligible: Mask, fixed: Mask | None
) -> Purified | None:
    if fixed is not None:
        if not fixed[eligible].any():
            raise DataError(
                "Every item of --anchor is a pretest item, or was never answered by one of the "
                "groups; name scored items that both took."
            )
        return Purified(fixed[eligible], [], "fixed")
    if options.match_column or options.purify == "none":
        return Purified(eligible[eligible], [], "external" if options.match_column else "none")
    return None


def _catch(rule: Rule, matched: Matched) -> Mask:
    method, context = METHODS[rule.test], matched.context
    findings = method.on_pair(matched)
    if rule.p and rule.p not in findings:
        findings |= method.on_all_groups(Matched(context, context.everyone, matched.anchor))
    return rule.catches(findings, context.options.alpha)
