"""What a rival explanation of a flag consists of: how it is tested, and how it is worded."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from difscreen.screening.comparisons import Draft
from difscreen.screening.result import Look

# It takes the screening of every grouping. It gives a grouping's position, with a look for each of
# its comparisons. A look is empty where the rival does not arise.
Test = Callable[[Sequence[Draft]], Iterator[tuple[int, list[Look]]]]


@dataclass(frozen=True)
class Rival:
    """In the texts, `{}` stands for the name in the column `doubt`."""

    kind: str  # which is also that name, unless the rival is another grouping
    test: Test
    subject: str  # fits "Whether ... explains Q07 was not tested"
    doubt: str  # a sentence that says why the flag is only tentative
    method: str  # fits "A flag was firm unless it was explained ..."


def in_each_grouping(look: Callable[[Draft], list[Look]]) -> Test:
    """Make a test from a function that needs only one grouping."""
    return lambda drafts: enumerate(map(look, drafts))
