"""An anchor that purification could not settle, as the rival of a flag.

If an item with DIF stays in the anchor of a short scale, the fair items all lean the other way. So
the pair is matched again on a majority of items that show no DIF against each other.
"""

from difscreen.screening.comparisons import Draft
from difscreen.screening.ets_classes import CLASS_LEVEL
from difscreen.screening.flag_rules import OMITTED
from difscreen.screening.matched import MatchedGroups
from difscreen.screening.plan import Plan
from difscreen.screening.rematching import Rematched, rematched
from difscreen.screening.result import Comparison, Look
from difscreen.screening.second_look.rival import Rival, in_each_grouping

_KIND, _DOUBT = "anchor", "matching"
# Sound exams often have a few items on the edge of class B, which waver from round to round.
_FEW_WAVERING, _SHARE_WAVERING = 2, 0.1


def is_unsettled(comparison: Comparison, purify: str) -> bool:
    """Whether purification ended without settling, over more than a few items or than chance."""
    history = comparison.purification
    if history.outcome not in ("cycle", "limit") or purify != "robust":
        return history.outcome in ("cycle", "limit", "floor")
    steady = set(history.removed).intersection(*(last.caught for last in history.rounds[-2:]))
    wavering = {*history.removed, *history.rounds[-1].caught} - steady
    few = max(_FEW_WAVERING, _SHARE_WAVERING * history.rounds[0].anchor_size)
    beyond_chance = comparison.items[comparison.columns["mh_q"] < CLASS_LEVEL]
    return len(wavering) > few and not wavering.isdisjoint(beyond_chance)


def on_fair_majority(pair: MatchedGroups, comparison: Comparison, plan: Plan) -> Rematched | None:
    """Match the pair again if its anchor is unsettled, or holds under half of the items."""
    history = comparison.purification
    is_minority = bool(history.rounds) and len(history.removed) > pair.anchor.sum()
    if not (is_minority or is_unsettled(comparison, pair.options.purify)):
        return None
    eligible = pair.anchor | [item in history.removed for item in comparison.items]
    return pair.once(("majority", pair.focal), lambda: rematched(pair, eligible, plan.flag_rules))


def with_objections(draft: Draft) -> Draft:
    """Keep the items from being cleared that show DIF beside a fair majority."""
    comparisons = []
    for pair, comparison in draft.each_pair():
        if again := on_fair_majority(pair, comparison, draft.result.plan):
            comparison = comparison.with_objection("it shows DIF on a purer anchor", again.caught)
        comparisons.append(comparison)
    return draft.with_comparisons(comparisons)


def _look(draft: Draft) -> list[Look]:
    looks = []
    for pair, comparison in draft.each_pair():
        look = Look(_KIND, _DOUBT)
        if again := on_fair_majority(pair, comparison, draft.result.plan):
            stands = again.caught | comparison.raised_by(OMITTED)
            firm = comparison.firm
            upheld, explained = comparison.items[firm & stands], comparison.items[firm & ~stands]
            look = Look(_KIND, _DOUBT, upheld.tolist(), explained.tolist())
        looks.append(look)
    return looks


RIVAL = Rival(
    _KIND,
    in_each_grouping(_look),
    subject="the anchor",
    doubt="The difference fades once the items with more DIF are left out of the matching score.",
    method="by items with DIF that had stayed in the anchor",
)
