"""What a committee has decided, in words."""

from difscreen.errors import listed
from difscreen.screening.decisions import DROP, KEEP, REVISE
from difscreen.screening.result import Analysis

DECIDED = {KEEP: "kept", DROP: "dropped", REVISE: "to revise"}


def decided(result: Analysis) -> list[str]:
    """Say which items a committee has kept, dropped or wants revised, and which are not here."""
    if not result.options.decisions:
        return []
    sentences, words = [], result.columns["decision"]
    for word, participle in DECIDED.items():
        if items := result.items_where(words == word):
            sentences.append(f"{participle.capitalize()}: {listed(items)}.")
    level = result.comparisons[0].level
    here = {each for item in result.items for each in result.decisions.about(item, level)}
    of_level = (
        each for each in result.decisions.all if each in result.decisions.about(each.item, level)
    )
    if absent := dict.fromkeys(each.item for each in of_level if each.word and each not in here):
        sentences.append(f"Not in this exam: {listed(absent, 6)}.")
    if not level and any(each.by for each in result.decisions.all):
        sentences.append("Decisions that name a level apply only under --by.")
    return [" ".join(sentences)] if sentences else []


def reopened(result: Analysis) -> list[str]:
    """A sentence for each flag that needs review although its item was kept."""
    return [
        f"{item} for {comparison.purification.name}: {why}."
        for comparison in result.comparisons
        for item, why in comparison.reopened.items()
    ]
