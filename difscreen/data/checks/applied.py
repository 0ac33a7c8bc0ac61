"""Saying what a run did unasked, by the options that would say the same."""

from collections.abc import Sequence

from difscreen.advice import Fix, advise
from difscreen.data.column import Column
from difscreen.data.column_lists import as_lists, as_scales, covered_by
from difscreen.data.detection import Detection
from difscreen.data.name_hints import RATER_WORDS
from difscreen.data.responses import Responses
from difscreen.data.source import Journal
from difscreen.errors import counted
from difscreen.options import Options


def announce(
    found: Detection,
    scales: Sequence[Responses],
    cluster: Column | None,
    given: Options,
    journal: Journal,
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
    if raters := [scale.about.raters for scale in scales if scale.about.raters]:
        people = counted(len({name for each in raters for name in each.names}), "rater")
        journal.changes.append(f"took the severity of {people} out of the scores")
        if not given.rater:
            findings.append("raters")
            rated = (item.ratings() for item in found.items if item.ratings)
            used = [name for ratings in rated for name in ratings.rater_columns]
            options["rater"] = _as_pattern(used, found.stated.table.columns)
    if cluster:
        findings.append("clusters")
        options["cluster"] = cluster.name
        journal.changes.append(f"allowed for the clusters in {cluster.name}")
    if options:
        cause = f"The data show {' and '.join(findings)}, which were allowed for"
        fix = Fix(without=(), for_items=True, **options)
        journal.notices.append(advise(cause, "to confirm that and end this notice, add ", fix))
    return options


def _as_pattern(raters: Sequence[str], columns: Sequence[Column]) -> list[str]:
    """Return the value of --rater. A pattern is shorter, if it fits just these columns."""
    raters = list(dict.fromkeys(raters))
    names = [name for column in columns for name in (column.name, *column.aliases)]
    for pattern in sorted(f"*{word}*" for word in RATER_WORDS) if raters[1:] else ():
        if {names[at] for at in covered_by(pattern, names)} == set(raters):
            return [pattern]
    return as_lists(raters)
