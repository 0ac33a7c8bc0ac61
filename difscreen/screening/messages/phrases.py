"""Phrases that several messages share."""

from collections.abc import Mapping, Sequence

from difscreen.advice import LIST, Fix, Remedy
from difscreen.errors import unambiguous
from difscreen.screening.groups import focal_against_reference
from difscreen.screening.result import Comparison


def who(comparisons: Sequence[Comparison]) -> str:
    """Name comparisons of one grouping and scale: "country = DEU, NLD against AUT on reading"."""
    first, focal = comparisons[0].purification, (comparison.focal for comparison in comparisons)
    text = focal_against_reference(first.group_by, first.reference, *focal)
    return f"{text} on {first.scale}" if first.scale else text


def with_sizes(sizes: Mapping[str, int]) -> list[str]:
    """Return each label with its number, as in "F (1,200)"."""
    return [f"{unambiguous(label)} ({size:,})" for label, size in sizes.items()]


def trusted_anchor() -> Remedy:
    return Fix(anchor=LIST), " sets items that you trust"
