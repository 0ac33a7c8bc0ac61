"""Items that are not one test, so that their total matches nobody."""

from collections.abc import Iterator

from difscreen.data.checks.scored_scale import ScoredScale


def check(scale: ScoredScale) -> Iterator[str]:
    """Give the warning of detection, if it found that the items make no test."""
    found = scale.found.structure
    if doubt := found.unsure or found.doubts.get(scale.responses.scale):
        yield doubt
