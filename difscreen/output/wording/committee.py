"""What a committee has decided, in words."""

from collections import defaultdict
from collections.abc import Iterable

from difscreen.advice import Fix, advise
from difscreen.data.labels import label_key
from difscreen.errors import counted, joined, listed, unambiguous
from difscreen.screening.decisions import (
    DROP,
    KEEP,
    LATEST_LISTED,
    REVISE,
    Decision,
    Decisions,
    History,
    item_key,
)
from difscreen.screening.result import PlainResult
from difscreen.screening.review import is_detected_set, set_rows, subjects

DECIDED = {KEEP: "kept", DROP: "dropped", REVISE: "to revise"}


def decided(result: PlainResult) -> list[str]:
    """Say which items a committee has kept or dropped, and which decisions fit no item."""
    if not result.options.decisions:
        return []
    sentences = _items_with(result, KEEP) + _items_with(result, DROP)
    moved = dict.fromkeys(
        f"{unambiguous(item)} was {unambiguous(each.item)}"
        for item, text in subjects(result).items()
        for each in result.decisions.about(item, text).standing
        if each.word and item_key(each.item) != item_key(item)
    )
    if moved:
        sentences.append(f"Found by their wording: {joined(moved, 6)}.")
    sentences += _without_effect(result)
    return [" ".join(sentences)] if sentences else []


def to_revise(result: PlainResult) -> list[str]:
    """Say which items a committee wants revised. Their flags are still open."""
    return _items_with(result, REVISE) if result.options.decisions else []


def reopened(result: PlainResult) -> list[str]:
    """A sentence for each flag that needs review although its item was kept."""
    return [
        f"{item} for {comparison.purification.name}: {why}."
        for comparison in result.comparisons
        for item, why in comparison.reopened.items()
    ]


def unmatched(result: PlainResult) -> list[str]:
    """Say which decisions had no effect, but for those in the file of a whole bank."""
    items_by_file = defaultdict(set)
    for each in result.decisions.all:
        items_by_file[each.rank.file].add((item_key(each.item), each.text))
    # A file that names more items than this exam has is about other exams too.
    banks = [file for file, items in items_by_file.items() if len(items) > len(result.items)]
    sentences = _without_effect(result, banks)
    if result.levels:
        levels = {"", *map(label_key, [*result.levels, *result.failed_levels])}
        made = [each for each in result.decisions.all if each.word and each.rank.file not in banks]
        if unknown := dict.fromkeys(each.by for each in made if each.scope.by not in levels):
            sentences.append(f"No level of --by is called {listed(unknown, 6)}.")
    return [f"Some decisions had no effect. {' '.join(sentences)}"] if sentences else []


def overruled(result: PlainResult, decisions: Decisions) -> list[str]:
    """Say where one file has undone the decision of another, since it may be the older one."""
    changes = defaultdict(list)
    for item, text in subjects(result).items():
        for loser, winner in decisions.about(item, text).superseded.items():
            if loser.word in ("", winner.word):
                continue
            change = f"{unambiguous(item)} ({loser.word} to {winner.word})"
            if winner.rank.file != loser.rank.file:
                changes[f"{winner.path} overrules {loser.path}"].append(change)
            elif winner.rank.age < LATEST_LISTED and DROP in (winner.word, loser.word):
                # In a sheet of 0.5.0 the order of the rows decides, and sorting may have upset it.
                changes[f"{winner.path} overrules its own higher rows"].append(change)
    return [f"{who} on {joined(dict.fromkeys(items), 6)}." for who, items in changes.items()]


def not_applied(result: PlainResult, held: Decisions, path: str, is_named: bool) -> list[str]:
    """Say that the workbook at `path` will hold decisions which the result does not follow.

    `is_named` says whether --decisions names that workbook.
    """
    applied = set(result.decisions.all)
    here = (held.about(item, text) for item, text in subjects(result).items())
    unapplied = [each for each in _words(here) if each not in applied]
    if not unapplied:
        return []
    cause = f"{path} keeps its {counted(len(unapplied), 'decision')}, which this run did not apply"
    if is_named:
        return [f"{cause}, since it was saved during the run; run it again."]
    return [advise(cause, "to apply what it holds, add ", Fix(decisions=path))]


def _items_with(result: PlainResult, word: str) -> list[str]:
    items = result.items_where(result.columns["decision"] == word)
    sets = [
        row["item"]
        for comparison in result.comparisons
        for leaning, row in zip(comparison.sets, set_rows(result, comparison), strict=True)
        if leaning.decision == word
    ]
    names = dict.fromkeys([*sets, *items])
    return [f"{DECIDED[word].capitalize()}: {listed(names)}."] if names else []


def _without_effect(result: PlainResult, files_passed_over: Iterable[int] = ()) -> list[str]:
    """Say which decisions fit no item, or need --by."""
    passed_over, wordings = set(files_passed_over), subjects(result)
    levels = {"", *(label_key(comparison.level) for comparison in result.comparisons)}
    names_here = set(map(item_key, wordings))
    absent: list[str] = []
    reworded: list[str] = []
    for each in _words(result.decisions.about_none_of(wordings)):
        # A set that was found in one sitting need not lean in the next.
        has_lapsed = is_detected_set(each.item) and each.word != DROP
        if each.scope.by in levels and each.rank.file not in passed_over and not has_lapsed:
            (reworded if item_key(each.item) in names_here else absent).append(each.item)
    sentences = [
        f"{label}: {listed(dict.fromkeys(items), 6)}."
        for label, items in (("Not in this exam", absent), ("Decided on another wording", reworded))
        if items
    ]
    if not result.options.by and any(each.by and each.word for each in result.decisions.all):
        sentences.append("Decisions that name a level apply only under --by.")
    return sentences


def _words(histories: Iterable[History]) -> list[Decision]:
    """Return the decisions that stand, without the rows that hold only a comment."""
    return [each for history in histories for each in history.standing if each.word]
