"""The lines below the tables: the items in each class, the verdict, and the files written."""

from collections import Counter
from collections.abc import Callable

from difscreen.arrays import Mask
from difscreen.errors import counted
from difscreen.output.destinations import Destinations
from difscreen.output.files import STANDARD_OUTPUT, is_workbook
from difscreen.output.rater_table import flagged_raters
from difscreen.output.terminal.cells import CLASS_STYLES
from difscreen.output.terminal.page import Page, PrintedColumn, shorten
from difscreen.output.wording import committee, impact, outcome
from difscreen.output.wording.vocabulary import vocabulary_of_run
from difscreen.screening.result import Comparison, PlainResult

_UNTESTED = ""  # in place of a class
_CLASS_HEADINGS = {"A": "Class A", "B": "B moderate", "C": "C large", _UNTESTED: "Untested"}
_GROUP_WIDTH = 24  # which leaves room for the usual counts in 80 columns
# The heading, its style, the items that it counts, and whether it is shown if there are none.
_VERDICT_COLUMNS: tuple[tuple[str, str, Callable[[Comparison], Mask], bool], ...] = (
    ("Flagged", "bold", lambda comparison: comparison.columns["flagged"], True),
    ("C, no\nflag", "bold red", lambda comparison: comparison.large_without_flag, False),
    ("Undecided", "", lambda comparison: comparison.in_doubt, False),
    ("Cleared", "green", lambda comparison: comparison.columns["cleared"], True),
)


def add_conclusion(page: Page, result: PlainResult) -> None:
    """Add the table of counts, and a labelled entry for each topic that has something to say."""
    _add_counts(page, result)
    page.line()
    page.labelled("Result", [_verdict(result)])
    page.labelled("Reopened", committee.reopened(result))
    page.labelled("Open", committee.to_revise(result))
    page.labelled("Decided", committee.decided(result))
    page.labelled("Doubt", outcome.not_upheld(result))
    page.labelled("Unchecked", outcome.not_checked(result))
    sentences = (impact.costs, impact.gaps, impact.latent_gaps, impact.pass_rates)
    page.labelled("Impact", [text for said in sentences for text in said(result)])
    page.labelled("Raters", flagged_raters(result, by_name=True))
    page.labelled("Changed", impact.changes_between_sittings(result))
    page.labelled("Caution", result.advice)


def add_files(page: Page, result: PlainResult, written: Destinations) -> None:
    page.labelled("Wrote", [_file(result, option, path) for option, path in written.named.items()])


def _add_counts(page: Page, result: PlainResult) -> None:
    """A row for each focal group, with its items by class and by verdict, over all scales."""
    by_group: dict[str, list[Comparison]] = {}
    for comparison in result.comparisons:
        by_group.setdefault(comparison.purification.name, []).append(comparison)
    class_counts = [_class_counts(comparisons) for comparisons in by_group.values()]

    columns = [
        PrintedColumn("Focal group", [(shorten(name, _GROUP_WIDTH), "") for name in by_group])
    ]
    for letter, heading in _CLASS_HEADINGS.items():
        counts = [of_group[letter] for of_group in class_counts]
        if letter == _UNTESTED and not any(counts):
            continue
        style = "" if letter == "A" else CLASS_STYLES[letter]  # only "Cleared" earns green
        cells = [(str(count), style if count else "dim") for count in counts]
        columns.append(PrintedColumn(heading, cells, right=True))
    for heading, style, items, always in _VERDICT_COLUMNS:
        counts = [sum(int(items(each).sum()) for each in group) for group in by_group.values()]
        if always or any(counts):
            columns.append(PrintedColumn.of(heading, map(str, counts), style))
    page.snug_table(columns)
    page.paragraph(vocabulary_of_run(result).signs, "dim")


def _class_counts(comparisons: list[Comparison]) -> Counter[str]:
    """Count the items in each class. AA, BB and CC count as A, B and C."""
    counts: Counter[str] = Counter()
    for comparison in comparisons:
        counts.update(ets_class[:1] for ets_class in comparison.columns["ets_class"])
    return counts


def _verdict(result: PlainResult) -> str:
    (text,) = outcome.conclusion(result)
    has_flags = result.meets("flag") and not result.is_unsure
    return f"{text} {vocabulary_of_run(result).meaning}" if has_flags else text


def _file(result: PlainResult, option: str, path: str) -> str:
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
