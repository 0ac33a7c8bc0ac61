"""The sets of items that lean, in words."""

import math
from typing import NamedTuple

from difscreen.errors import counted, listed
from difscreen.output.wording.names import on_scale
from difscreen.output.wording.vocabulary import vocabulary
from difscreen.screening.groups import group_name
from difscreen.screening.result import Comparison, LeaningSet, PlainResult
from difscreen.screening.sets import TIME, WORDING

_MOST_SETS_NAMED = 3  # each takes two lines; --impact has them all


class Finding(NamedTuple):
    comparison: Comparison
    leaning: LeaningSet

    @property
    def points(self) -> float:
        return self.comparison.impact(self.leaning.name).points

    @property
    def subject(self) -> str:
        """Name the set, as in "the end of the test (Q31 to Q40)"."""
        leaning, items = self.leaning, self.comparison.items[self.leaning.items].tolist()
        scale = on_scale(self.comparison.purification.scale)
        if leaning.finished:
            return f"not finishing the test{scale}"
        if leaning.kind == TIME:
            return f"the end of the test{scale} ({items[0]} to {items[-1]})"
        if leaning.kind == WORDING:
            return f"the reverse wording of {listed(items, 6)}"
        is_declared = leaning.name in self.comparison.columns["bundle"]
        name = leaning.name if is_declared else leaning.name[1:-1]
        return f"the set {name} ({counted(len(items), 'item')})"

    @property
    def sentence(self) -> str:
        return f"{self.leaning.evidence.capitalize()} finding: {self.subject} {self.effect}."

    @property
    def effect(self) -> str:
        """Say what it does to the focal group, as in "costs gender = F about 0.51 points"."""
        history, words = self.comparison.purification, vocabulary(self.comparison)
        is_gain = self.leaning.effect > 0
        text = f"is {words.comparatives[is_gain]} for {history.name}"
        if not math.isnan(self.points):
            amount = f"about {abs(self.points):.2f} points"
            on_total = words.effect_on_total.format(group=history.name, amount=amount)
            text = f"{words.effects_on_total[self.points > 0]}s {on_total}"
        if shares := self.leaning.finished:
            reference = group_name(history.group_by, history.reference)
            text += (
                f" ({1 - shares[1]:.0%} did not finish, against {1 - shares[0]:.0%} of {reference})"
            )
        return text


def findings(result: PlainResult) -> list[Finding]:
    """Return the sets that need review: the firm ones first, and among them the largest."""
    found = [Finding(pair, each) for pair in result.comparisons for each in pair.open_sets]
    return sorted(found, key=lambda each: (not each.leaning.is_firm, -abs(each.leaning.effect)))


def sets_that_lean(result: PlainResult) -> list[str]:
    """Return a sentence for each of the first few findings, and one that counts the others."""
    found = findings(result)
    sentences = [each.sentence for each in found[:_MOST_SETS_NAMED]]
    if others := found[_MOST_SETS_NAMED:]:
        sentences.append(f"--impact has {counted(len(others), 'more such finding')}.")
    return sentences


def firm_findings(result: PlainResult) -> list[str]:
    """Return a sentence for every firm finding that needs review."""
    return [each.sentence for each in findings(result) if each.leaning.is_firm]
