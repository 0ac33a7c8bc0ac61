"""Items that are not one test, so that their total matches nobody."""

from collections.abc import Iterator

from difscreen.data.checks.scale_to_check import ScaleToCheck


def check(scale: ScaleToCheck) -> Iterator[str]:
    """Give the warning of detection, if it found that the items make no test."""
    found = scale.found.structure
    if doubt := found.unsure or found.doubts.get(scale.responses.scale):
        yield doubt
