"""A committee's decisions: which item each is about, and which of them stand.

A decision is `keep`, `drop` or `revise`. A row may also hold only a comment. Nothing here depends
on the order in which the decisions are given, but only on their `Rank`.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

from difscreen.data.labels import label_key
from difscreen.data.names import fold
from difscreen.screening.code_names import code_name

KEEP, DROP, REVISE = WORDS = ("keep", "drop", "revise")
CARRIED, ON_A_FLAG, TYPED = range(3)  # the `freshness` of a row
LATEST_LISTED = -1  # the `age` of a listed decision that is known to be the latest on its item


class Scope(NamedTuple):
    """The comparisons that a decision is about, by their `label_key`. A blank stands for all.

    The groups go by their code names, since a workbook shows only that of a rare one.
    """

    by: str
    group_by: str
    reference: str
    focal: str

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> "Scope":
        by, group_by, reference, focal = (row.get(name, "") for name in cls._fields)
        return cls(label_key(by), label_key(group_by), code_name(reference), code_name(focal))

    def covers(self, other: "Scope") -> bool:
        same_groups = self.focal in ("", other.focal) or self.is_swapped(other)
        return same_groups and self.by in ("", other.by) and self.group_by in ("", other.group_by)

    def is_swapped(self, other: "Scope") -> bool:
        """Whether the other group is the reference there, as when two are of about one size."""
        return bool(self.focal) and (self.reference, self.focal) == (other.focal, other.reference)


class Rank(NamedTuple):
    """How late a decision was made. A higher one supersedes a lower one."""

    file: int = 0  # its position in --decisions
    age: int = 0  # below 0 for the earlier decisions that a workbook of 0.5.0 lists
    freshness: int = 0  # within a sheet, what a person has typed outranks what a run has copied


@dataclass(frozen=True, order=True)
class Decision:
    """One row of a file."""

    item: str
    text: str  # the item's wording, where the file gives it
    by: str
    group_by: str
    reference: str
    focal: str
    word: str
    comment: str
    others: tuple[tuple[str, str], ...]  # the committee's own columns, such as a date
    delta: float | None = field(compare=False)  # as it was reviewed
    delta_se: float | None = field(compare=False)
    rank: Rank = field(compare=False)
    path: str = field(compare=False)

    @cached_property
    def scope(self) -> Scope:
        return Scope.of(vars(self))

    @cached_property
    def remarks(self) -> dict[str, str]:
        """All that was written beside the word, by heading."""
        return dict(self.others) | ({"comment": self.comment} if self.comment else {})

    def supersedes(self, earlier: "Decision") -> bool:
        """Whether it takes the place of a weaker decision on the same item."""
        level, earlier_level = self.scope.by, earlier.scope.by
        if earlier.word and not self.word:
            return False
        if self.scope.covers(earlier.scope) and self.rank > earlier.rank:
            return True
        is_later_file = (self.rank.file, self.rank.age) > (earlier.rank.file, earlier.rank.age)
        if earlier.word == DROP and is_later_file:  # It takes a drop back in any comparison.
            return level in ("", earlier_level)
        if self.word == DROP and earlier.word in (KEEP, REVISE):  # It holds for every comparison.
            return level == earlier_level or (not level and self.rank > earlier.rank)
        # Whoever changes the word that a flag's row took from a wider decision changes that too.
        is_edit = self.rank.freshness == TYPED and self.rank > earlier.rank and not is_later_file
        differs = earlier.word not in ("", self.word)
        return is_edit and differs and level == earlier_level and earlier.scope.covers(self.scope)


class History:
    """The decisions on one item, parted into those that stand and those that were superseded."""

    def __init__(self, decisions: Iterable[Decision]) -> None:
        self.superseded: dict[Decision, Decision] = {}  # each with the one that took its place
        self._by_level: dict[str, list[Decision]] = {}  # those that stand, the strongest first
        in_order = sorted(decisions, key=_strength, reverse=True)
        for _, equals in groupby(in_order, lambda each: (each.rank, each.word == DROP)):
            # Equals do not supersede each other, so all are weighed before any is added.
            for decision in dict.fromkeys(filter(None, map(self._what_stands_of, equals))):
                self._by_level.setdefault(decision.scope.by, []).append(decision)

    @property
    def standing(self) -> list[Decision]:
        return [each for of_level in self._by_level.values() for each in of_level]

    def in_level(self, level: str) -> list[Decision]:
        """Return those that stand in a level of --by, or under a blank, the strongest first."""
        own, general = self._by_level.get(label_key(level), []), self._by_level.get("", [])
        if not (level and own):
            return general
        if any(each.word for each in own):  # A level's own word sets a drop for all levels aside.
            general = [each for each in general if each.word != DROP]
        return sorted([*own, *general], key=_strength, reverse=True)

    def drops(self, level: str) -> list[Decision]:
        """Return the decisions that drop the item. That of any comparison does."""
        return [each for each in self.in_level(level) if each.word == DROP]

    def _what_stands_of(self, decision: Decision) -> Decision | None:
        """Weigh a decision against the later ones. Remarks that none contradicts outlive it."""
        later = (*self._by_level.get(decision.scope.by, ()), *self._by_level.get("", ()))
        winner = next((each for each in later if each.supersedes(decision)), None)
        if winner is None:
            return decision
        agrees = decision.word in ("", winner.word) and all(
            winner.remarks.get(heading, text) == text for heading, text in decision.remarks.items()
        )
        if not agrees:
            self.superseded[decision] = winner
        elif decision.remarks.keys() - winner.remarks.keys():
            return replace(decision, word="", delta=None, delta_se=None)
        return None


class Decisions:
    """All that were read. A decision follows its wording, and its name only where that is unknown.

    `wordings` are those of the exam's items. One that several items share tells none apart, so the
    name must agree as well. `archived` are those that a workbook already lists as superseded.
    """

    def __init__(
        self,
        decisions: Iterable[Decision] = (),
        wordings: Iterable[str] = (),
        archived: Iterable[Decision] = (),
    ) -> None:
        self.all, self.wordings, self.archived = list(decisions), list(wordings), list(archived)
        self._by_name: dict[str, list[Decision]] = defaultdict(list)
        self._by_wording: dict[str, list[Decision]] = defaultdict(list)
        for each in self.all:
            self._by_name[item_key(each.item)].append(each)
            self._by_wording[fold(each.text)].append(each)
        in_files = {(each.rank.file, fold(each.text), item_key(each.item)) for each in self.all}
        uses_in_files = Counter((file, text) for file, text, _ in in_files)
        uses_here = Counter(map(fold, self.wordings))
        self._ambiguous = {"", *(text for text, uses in uses_here.items() if uses > 1)}
        self._ambiguous.update(text for (_, text), uses in uses_in_files.items() if uses > 1)
        self._histories: dict[tuple[str, str], History] = {}

    def about(self, item: str, wording: str) -> History:
        """Return the decisions on the item of this name and wording, which may be blank."""
        if (item, wording) not in self._histories:
            self._histories[item, wording] = History(self._matching(item, wording))
        return self._histories[item, wording]

    def about_none_of(self, wordings: Mapping[str, str]) -> list[History]:
        """Return the decisions on each item that is not among these, which are by their names."""
        matched = {each for item in wordings.items() for each in self._matching(*item)}
        by_item = defaultdict(list)
        for each in self.all:
            if each not in matched:
                text = fold(each.text)
                by_item[text, item_key(each.item) if text in self._ambiguous else ""].append(each)
        return list(map(History, by_item.values()))

    def _matching(self, item: str, wording: str) -> list[Decision]:
        text, named = fold(wording), self._by_name.get(item_key(item), [])
        if not text:
            # If the name has stood for several questions, nothing says which of them this is.
            is_reused = len({fold(each.text) for each in named if each.text}) > 1
            return [each for each in named if not (is_reused and each.text)]
        if text in self._ambiguous:
            return [each for each in named if fold(each.text) in ("", text)]
        return [*self._by_wording.get(text, ()), *(each for each in named if not each.text)]


def item_key(name: str) -> str:
    """The form in which names are compared. A spreadsheet drops the zeros of 001."""
    return (fold(name).lstrip("0") or "0") if name.isdecimal() else fold(name)


def _strength(decision: Decision) -> tuple[Any, ...]:
    """Within a rank a drop wins, then a row about one comparison, and then the wish to revise."""
    narrowness = bool(decision.focal), bool(decision.by), bool(decision.group_by)
    return decision.rank, decision.word == DROP, narrowness, decision.word == REVISE, decision
