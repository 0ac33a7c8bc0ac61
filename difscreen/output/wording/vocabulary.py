"""The words for the direction of DIF, which depend on what was screened.

A high score on an exam is good, so an item can favour a group. On a questionnaire it is only more
of the trait, and between sittings a difference is a change.
"""

from typing import NamedTuple

from difscreen.output.wording.names import is_drift
from difscreen.screening.result import Comparison, PlainResult


class Vocabulary(NamedTuple):
    """The words for one kind of screening.

    The defaults are those of an exam. A pair is for a negative and then a positive delta.
    """

    title: str = "Item fairness review"
    person: str = "examinee"
    when_matched: str = "at equal ability"
    comparatives: tuple[str, str] = ("harder", "easier")
    towards: tuple[str, str] = ("against", "in favour of")
    favours: str = "favours {}"
    favours_over: str = "favours {} over {}"
    bar_heading: str = "favours"
    direction_heading: str = "Disadvantages"
    signs: str = "A minus sign is against the focal group, and a plus sign in its favour."
    effects_on_total: tuple[str, str] = ("cost", "give")
    effect_on_total: str = "{group} {amount}"
    at_cut_score: str = "At {cut:g} points, {shares} pass"
    would_be_at_cut_score: str = "would"
    changes_of_side: str = "{up:,} who failed would pass, and {down:,} who passed would fail"
    meaning: str = "DIF is a reason to review an item, not proof of bias."


EXAM = Vocabulary()
RATINGS = Vocabulary(
    title="Item invariance review",
    person="respondent",
    when_matched="at the same level of the trait",
    comparatives=("lower", "higher"),
    towards=("with lower scores for", "with higher scores for"),
    favours="gives {} higher scores",
    favours_over="gives {} higher scores than {}",
    bar_heading="higher in",
    direction_heading="Direction",
    signs="A minus sign means that the focal group scores lower, and a plus sign higher.",
    effects_on_total=("lower", "raise"),
    effect_on_total="the total of {group} by {amount}",
    at_cut_score="{shares} are at or above the cut-off of {cut:g}",
    would_be_at_cut_score="would be",
    changes_of_side="{up:,} would rise to the cut-off, and {down:,} would fall below it",
)
DRIFT = Vocabulary(
    title="Item drift review",
    bar_heading="easier in",
    direction_heading="Change",
    signs="A minus sign means harder in the focal sitting, and a plus sign easier.",
    meaning="An item may change because it leaked, was edited, or is taught differently.",
)


def vocabulary(*comparisons: Comparison) -> Vocabulary:
    """Return the words that suit all these comparisons."""
    if all(comparison.of_ratings for comparison in comparisons):
        return RATINGS
    if all(is_drift(comparison.purification.group_by) for comparison in comparisons):
        return DRIFT
    return EXAM


def vocabulary_of_run(result: PlainResult) -> Vocabulary:
    return vocabulary(*result.comparisons)
