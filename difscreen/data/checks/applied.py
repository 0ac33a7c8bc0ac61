"""Saying what a run did unasked, by the options that would say the same."""

from collections.abc import Sequence

from difscreen.advice import Fix, advise
from difscreen.data.column import Column
from difscreen.data.column_lists import as_lists, as_scales
from difscreen.data.detection import Detection
from difscreen.data.scoring.scale_scores import ScaleScores
from difscreen.data.source import Journal


def announce(
    found: Detection, scales: Sequence[ScaleScores], cluster: Column | None, journal: Journal
) -> dict[str, str | list[str]]:
    """Add one notice for all that was detected and applied, and return those options."""
    names = found.stated.table.names
    options: dict[str, str | list[str]] = {}
    findings = []
    if found.applied.scale_of:
        findings.append("scales")
        members = {name: [item.name for item in items] for name, items in found.scales.items()}
        options["scale"] = as_scales(members, names)
    if found.applied.reverse:
        findings.append("reversed ratings")
        # Those that the user has named are repeated, since this value takes the place of theirs.
        worded_in_reverse = {item for scale in scales for item in scale.about.reversed}
        options["reverse"] = as_lists([name for name in names if name in worded_in_reverse], names)
    if cluster:
        findings.append("clusters")
        options["cluster"] = cluster.name
        journal.changes.append(f"allowed for the clusters in {cluster.name}")
    if options:
        cause = f"The data show {' and '.join(findings)}, which were allowed for"
        fix = Fix(without=(), for_items=True, **options)
        journal.notices.append(advise(cause, "to confirm that and end this notice, add ", fix))
    return options
