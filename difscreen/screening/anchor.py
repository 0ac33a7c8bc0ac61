"""Choosing the anchor of one pair: the items on whose score its examinees are matched."""

from collections.abc import Sequence

import numpy as np

from difscreen.arrays import Mask
from difscreen.errors import CannotTest, DataError
from difscreen.screening.flag_rules import Rule
from difscreen.screening.matched import MatchedGroups
from difscreen.screening.methods.registry import METHODS
from difscreen.screening.purification import Purified, purify, purify_robustly
from difscreen.screening.result import Purification, Round

# In a bank, each round moves some of the many items that chance put at the edge of class B. An
# anchor that changes by no more than this share of the items has settled.
_CHANCE_CATCHES = 0.05


def choose_anchor(pair: MatchedGroups, rules: Sequence[Rule]) -> tuple[MatchedGroups, Purification]:
    """The pair on its final anchor, and how it came by that. `rules` are those of --purify-on.

    Purification sees only the eligible items, so its masks are `[eligible item]`. Those with too
    few answers cannot be judged, and stay in the anchor.
    """
    start = _eligible(pair)
    is_fixed = pair.responses.anchor is not None or (pair.too_few | ~start).all()
    eligible = start if is_fixed else start & ~pair.too_few
    latest = pair.on(start)

    def on(chosen: Mask) -> MatchedGroups:
        # The last round's tables are usually the final ones, so they are kept.
        nonlocal latest
        anchor = start.copy()
        anchor[eligible] = chosen
        latest = latest.on(anchor)
        return latest

    def catch(chosen: Mask) -> Mask:
        return caught_by(on(chosen), rules)[eligible]

    options, n_eligible = pair.options, int(eligible.sum())
    slack = int(_CHANCE_CATCHES * n_eligible) if pair.matcher.bank_share < 1 else 0
    if pair.responses.anchor is not None:
        purified = _fixed(pair.responses.anchor[eligible])
    elif options.match_column:
        purified = Purified(np.ones(n_eligible, bool), [], "external")
    elif options.purify == "none" or is_fixed:
        purified = Purified(np.ones(n_eligible, bool), [], "none")
    elif options.purify == "robust":
        purified = purify_robustly(catch, latest.rough_mh["mh_delta"][eligible], slack)
    else:
        purified = purify(catch, n_eligible, options.purify == "iterative", slack=slack)
    return on(purified.anchor), _with_names(purified, pair, eligible)


def _eligible(pair: MatchedGroups) -> Mask:
    """`[item]`: the scored items that both groups answered, or all scored ones if none is."""
    scored = (
        pair.responses.scored if pair.responses.anchor is not None else pair.responses.for_matching
    )
    # Under `wrong` a blank is a score like any other.
    if pair.options.missing == "wrong" and not pair.grouping.across_sittings:
        return scored
    in_common = scored & pair.sample.answered_in_every_group
    return in_common if in_common.any() else scored


def _fixed(anchor: Mask) -> Purified:
    if not anchor.any():
        raise DataError(
            "Every item of --anchor is a pretest item, or was never answered by one of the "
            "groups; name scored items that both took."
        )
    return Purified(anchor, [], "fixed")


def caught_by(pair: MatchedGroups, rules: Sequence[Rule]) -> Mask:
    """Test every item on the pair's anchor, and return those that any of the rules catches."""
    caught = []
    for rule in rules:
        method = METHODS[rule.test]
        findings = pair.rough_mh if rule.name in ("ets", "ets-c") else method.on_pair(pair)
        if rule.column not in findings:  # it is the p of the test over all groups
            findings |= method.on_all_groups(pair.of_all_groups())
        if rule.can_judge(findings).any():
            caught.append(rule.catches(findings, pair.options.alpha))
    if not caught:
        raise CannotTest("no test of --purify-on has a result")
    return np.asarray(np.any(caught, axis=0))


def _with_names(purified: Purified, pair: MatchedGroups, eligible: Mask) -> Purification:
    grouping = pair.grouping
    names = np.array(pair.responses.items, object)[eligible]
    return Purification(
        grouping.name,
        grouping.reference,
        grouping.labels[pair.focal],
        [Round(int(used.sum()), names[caught].tolist()) for used, caught in purified.rounds],
        names[~purified.anchor].tolist(),
        purified.outcome,
        purified.restarted,
        pair.responses.scale,
    )
