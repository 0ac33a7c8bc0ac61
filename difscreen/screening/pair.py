"""One focal group against the reference: its anchor, then its tests."""

from dataclasses import dataclass

import numpy as np

from difscreen.arrays import Mask
from difscreen.screening.matched import Context, Findings, Matched
from difscreen.screening.purification import Purified, purify
from difscreen.screening.registry import METHODS
from difscreen.screening.rules import Plan, Rule


@dataclass(frozen=True)
class Pair:
    matched: Matched  # on the final anchor
    purified: Purified
    findings: dict[str, Findings]  # by test


def screen_pair(context: Context, focal: int, plan: Plan, fixed_anchor: Mask | None) -> Pair:
    options, everything = context.options, np.ones(context.exam.n_items, bool)
    matched = Matched(context, context.pair(focal), everything)

    def on(anchor: Mask) -> Matched:
        # The last round's tables are usually the final ones.
        nonlocal matched
        if not np.array_equal(anchor, matched.anchor):
            matched = Matched(context, matched.matcher, anchor)
        return matched

    if options.match_column:
        purified = Purified(everything, [], "external")
    elif fixed_anchor is not None:
        purified = Purified(fixed_anchor, [], "fixed")
    elif options.purify == "none":
        purified = Purified(everything, [], "none")
    else:
        purified = purify(
            lambda anchor: _catch(plan.purify_on, on(anchor)),
            len(everything),
            iterative=options.purify == "iterative",
        )
    final = on(purified.anchor)
    return Pair(final, purified, {method.name: method.on_pair(final) for method in plan.methods})


def _catch(rule: Rule, matched: Matched) -> Mask:
    method, context = METHODS[rule.test], matched.context
    findings = method.on_pair(matched)
    if rule.p and rule.p not in findings:
        findings |= method.on_all_groups(Matched(context, context.everyone, matched.anchor))
    return rule.catches(findings, context.options.alpha)
