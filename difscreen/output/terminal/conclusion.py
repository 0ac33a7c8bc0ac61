"""The lines below the tables: the items in each class, the verdict, and the files written."""

from collections import Counter

from difscreen.errors import counted
from difscreen.output.destinations import Destinations
from difscreen.output.files import STANDARD_OUTPUT, is_workbook
from difscreen.output.terminal.cells import CLASS_STYLES
from difscreen.output.terminal.page import Column, Page, shorten
from difscreen.output.wording import findings, impact
from difscreen.output.wording.vocabulary import vocabulary_of_run
from difscreen.screening.result import Analysis, Comparison

_UNTESTED = ""  # in place of a class
_CLASS_HEADINGS = {"A": "Class A", "B": "B moderate", "C": "C large", _UNTESTED: "Untested"}
_GROUP_WIDTH = 24  # which leaves room for the usual counts in 80 columns


def add_conclusion(page: Page, result: Analysis) -> None:
    """Add the table of counts, and a labelled entry for each topic that has something to say."""
    _add_counts(page, result)
    page.line()
    page.labelled("Result", [_verdict(result)])
    page.labelled("Reopened", findings.reopened(result))
    page.labelled("Decided", findings.decided(result))
    page.labelled("Doubt", findings.not_upheld(result))
    page.labelled("Unchecked", findings.not_checked(result))
    page.labelled("Impact", impact.costs(result) + impact.gaps(result) + impact.pass_rates(result))
    page.labelled("Changed", impact.changes_between_sittings(result))
    page.labelled("Caution", result.advice)


def add_files(page: Page, result: Analysis, written: Destinations) -> None:
    page.labelled("Wrote", [_file(result, option, path) for option, path in written.named.items()])


def _add_counts(page: Page, result: Analysis) -> None:
    """A row for each focal group, with its items by class and by verdict, over all scales."""
    by_group: dict[str, list[Comparison]] = {}
    for comparison in result.comparisons:
        by_group.setdefault(comparison.purification.name, []).append(comparison)
    class_counts = [_class_counts(comparisons) for comparisons in by_group.values()]

    columns = [Column("Focal group", [(shorten(name, _GROUP_WIDTH), "") for name in by_group])]
    for letter, heading in _CLASS_HEADINGS.items():
        counts = [of_group[letter] for of_group in class_counts]
        if letter == _UNTESTED and not any(counts):
            continue
        style = "" if letter == "A" else CLASS_STYLES[letter]  # only "Cleared" earns green
        cells = [(str(count), style if count else "dim") for count in counts]
        columns.append(Column(heading, cells, right=True))
    n_flagged, n_undecided, n_cleared = zip(*map(_verdict_counts, by_group.values()), strict=True)
    columns.append(Column("Flagged", [(str(count), "bold") for count in n_flagged], right=True))
    if any(n_undecided):
        columns.append(Column("Undecided", [(str(count), "") for count in n_undecided], right=True))
    columns.append(Column("Cleared", [(str(count), "green") for count in n_cleared], right=True))
    page.snug_table(columns)
    page.paragraph(vocabulary_of_run(result).signs, "dim")


def _class_counts(comparisons: list[Comparison]) -> Counter[str]:
    """AA, BB and CC count as A, B and C."""
    counts: Counter[str] = Counter()
    for comparison in comparisons:
        counts.update(ets_class[:1] for ets_class in comparison.columns["ets_class"])
    return counts


def _verdict_counts(comparisons: list[Comparison]) -> tuple[int, int, int]:
    """How many items are flagged, undecided and cleared."""
    flagged = sum(int(comparison.columns["flagged"].sum()) for comparison in comparisons)
    undecided = sum(int(comparison.undecided.sum()) for comparison in comparisons)
    cleared = sum(int(comparison.columns["cleared"].sum()) for comparison in comparisons)
    return flagged, undecided, cleared


def _verdict(result: Analysis) -> str:
    (text,) = findings.conclusion(result)
    return f"{text} {vocabulary_of_run(result).meaning}" if result.meets("flag") else text


def _file(result: Analysis, option: str, path: str) -> str:
    """The path that an output option named, and what was written there."""
    if is_workbook(path):
        content = "workbook"
    elif option == "output":
        content = counted(int(result.columns["flagged"].sum()), "flagged row")
    elif option == "json":
        content = "run record"
    else:
        content = option.replace("_", " ")
    place = "standard output" if path == STANDARD_OUTPUT else path
    return f"{place} ({content})"
