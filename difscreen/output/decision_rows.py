"""The columns of the sheet Review, and reading its rows, or those of a CSV, as decisions."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from difscreen.data.cell_values import number
from difscreen.data.detection.given.item_info import as_it_was, heading_of
from difscreen.data.labels import label_key
from difscreen.data.names import fold, tidy
from difscreen.data.table import SideFile
from difscreen.errors import DataError, listed, quoted
from difscreen.options import Options
from difscreen.screening.decisions import (
    CARRIED,
    DROP,
    KEEP,
    LATEST_LISTED,
    ON_A_FLAG,
    REVISE,
    TYPED,
    WORDS,
    Decision,
    Rank,
    item_key,
)
from difscreen.screening.item_details import as_given

DIRECTION_COLUMNS = ("disadvantages", "direction")  # a sheet has the second only for ratings
# The columns of Review, of which `by` and `finding` stand there only if they are used.
COLUMNS = (
    *("item", "text", "by", "group_by", "reference", "focal", "verdict", "class", "mh_delta"),
    *DIRECTION_COLUMNS,
    "finding",
    *("status", "decision", "comment", "reviewed_delta", "reviewed_se", "mh_delta_se", "pretest"),
)
# These are never read, so in any other spelling, such as Verdict, they are the committee's.
_ONLY_SHOWN = ("verdict", "class", "finding", "pretest", *DIRECTION_COLUMNS)

# The `status` tells which word a run has filled in, so that the next run sees what was changed.
FLAG_STATUS = {KEEP: "decided", DROP: "dropped", REVISE: "to revise"}
CARRIED_STATUS = {
    KEEP: "kept before",
    DROP: "dropped before",
    REVISE: "still to revise",
    "": "noted",
}
WITH_ITS_SET = "kept with its set"  # The set's row holds the word, and the flag's own is blank.
_WORD_OF_STATUS = {
    status: word for statuses in (FLAG_STATUS, CARRIED_STATUS) for word, status in statuses.items()
}
_EARLIER = "earlier decision"  # 0.5.0 listed all that it carried so, the latest last

Cells = dict[str, str]  # of one row, by our names for the columns


def read_decisions(
    sheet: SideFile, position: int, options: Options, all_items: SideFile | None = None
) -> list[Decision]:
    """Read the rows in which someone has written. `position` is the file's among several.

    The workbook's sheet `all_items` gives the wording and the SE where a row lacks them, and shows
    which cells came from --item-info and not from a person.
    """
    if not has_decisions(sheet):
        raise DataError(
            f"--decisions needs the columns item and decision; '{sheet.path}' has "
            f"{listed(sheet.rows[0], 8)}."
        )
    rows = list(cells_of(sheet, options))
    described = [cells for cells, _ in (cells_of(all_items, options) if all_items else rows)]
    _complete([cells for cells, _ in rows], described)
    # Sorting upsets the order of the rows of 0.5.0, but All items still shows what was dropped.
    results = described if all_items else ()
    dropped = {(each["item"], each["by"]) for each in results if each["decision"] == DROP}

    details = _details(all_items) if all_items else set()
    decisions, seen = [], dict[object, tuple[str, str]]()
    for line, (cells, others) in enumerate(rows, 1):
        place = sheet.places[line]
        where = f"{place} of '{sheet.path}'"
        written = {
            heading: text
            for heading, text in others.items()
            if (cells["item"], as_given(heading), text) not in details
        }
        decision = as_decision(cells, written, sheet.path, options)
        if cells["status"] != _EARLIER:
            rank = Rank(position, freshness=_freshness(cells))
        elif decision.word == DROP and (decision.item, decision.by) in dropped:
            rank = Rank(position, age=LATEST_LISTED)
        else:
            rank = Rank(position, age=LATEST_LISTED - len(sheet.rows) + line)
        decision = replace(decision, rank=rank)
        if not (decision.word or decision.remarks):
            continue
        if decision.word not in ("", *WORDS):
            said = quoted(cells["decision"])
            raise DataError(
                f"The decision on {where} is {said}; write keep, drop, revise or nothing."
            )
        if not decision.item and decision.word:
            raise DataError(f"The decision on {where} names no item.")
        if any(sheet.rows[line][len(sheet.rows[0]) :]):
            raise DataError(
                f"There are more fields than names on {where}; put a comment in quotes."
            )
        if decision.word:
            key = decision.item, decision.text, decision.scope, decision.rank
            word, first_place = seen.setdefault(key, (decision.word, place))
            if word != decision.word:
                raise DataError(f"The decision on {where} contradicts {first_place}; keep one.")
        decisions.append(decision)
    return decisions


def has_decisions(sheet: SideFile) -> bool:
    """Whether it has the columns that decisions need."""
    return {"item", "decision"} <= set(map(heading_of, sheet.rows[0]))


def is_like_review(sheet: SideFile) -> bool:
    """Whether it has the columns that only Review has, whatever its tab is called."""
    return {"status", "reviewed_delta"} <= set(sheet.rows[0])


def filled_in(cells: Cells) -> str:
    """Return the word that the run which wrote this row put into it."""
    return _WORD_OF_STATUS.get(cells["status"], "")


def cells_of(sheet: SideFile, options: Options) -> Iterator[tuple[Cells, dict[str, str]]]:
    """Yield the cells of each row: those in our columns, and the filled ones in the committee's."""
    header = sheet.rows[0]
    ours = _our_columns(sheet, options)
    added = _added_columns(header, ours.values())
    also_decision = [column for column in added.values() if fold(header[column]) == "decision"]

    for row in sheet.rows[1:]:
        texts = [*row, *[""] * (len(header) - len(row))]
        cells = defaultdict(str, {name: as_it_was(tidy(texts[at])) for name, at in ours.items()})
        # An added column called Decision counts only where ours has never held a word.
        if fold(cells["decision"]) not in WORDS and not filled_in(cells):
            words = (texts[column] for column in also_decision if fold(texts[column]) in WORDS)
            cells["decision"] = next(words, cells["decision"])
        yield cells, {heading: tidy(texts[at]) for heading, at in added.items() if texts[at]}


def as_decision(cells: Cells, others: Mapping[str, str], path: str, options: Options) -> Decision:
    """Return what a row says, without checking it, and without a rank."""
    word, earlier_word = fold(cells["decision"]), filled_in(cells)
    if earlier_word and not word:
        word = REVISE  # It was erased, and must outrank the same decision in an earlier file.
    # Whoever changes a decision has reviewed the Δ that stands beside it.
    is_reviewed_again = earlier_word not in ("", word) and cells["mh_delta"]
    delta, delta_se = cells["reviewed_delta"], cells["reviewed_se"]
    if is_reviewed_again or not delta:
        delta, delta_se = cells["mh_delta"], cells["mh_delta_se"]
    # A measurement is cut into new thirds each time, so their labels say nothing.
    is_measurement = not options.group or label_key(cells["group_by"]) in map(
        label_key, options.continuous
    )
    return Decision(
        item=cells["item"],
        text=cells["text"],
        by=cells["by"],
        group_by=cells["group_by"],
        reference="" if is_measurement else cells["reference"],
        focal="" if is_measurement else cells["focal"],
        word=word,
        comment=cells["comment"],
        others=tuple(others.items()),
        delta=number(delta),
        delta_se=number(delta_se),
        rank=Rank(),
        path=path,
    )


def _details(all_items: SideFile) -> set[tuple[str, str, str]]:
    """Return the item, heading and text of each cell that a run took from --item-info."""
    header, *rows = all_items.rows
    if not {"item", "verdict", "note"} <= set(header):
        return set()
    item, further = header.index("item"), slice(header.index("verdict") + 1, header.index("note"))
    return {
        (as_it_was(tidy(row[item])), as_given(heading), tidy(text))
        for row in rows
        for heading, text in zip(header[further], row[further], strict=False)
    }


def _freshness(cells: Cells) -> int:
    if fold(cells["decision"]) != filled_in(cells):
        return TYPED
    return CARRIED if cells["status"] in CARRIED_STATUS.values() else ON_A_FLAG


def _our_columns(sheet: SideFile, options: Options) -> dict[str, int]:
    """Return the position of each of `COLUMNS`. Our own spelling wins over any other."""
    header = sheet.rows[0]
    folded = [heading_of(cell).replace(" ", "_") for cell in header]
    columns = {}
    for name in COLUMNS:
        if name in header:
            columns[name] = header.index(name)
        elif name in folded and name not in _ONLY_SHOWN:
            columns[name] = folded.index(name)
    if header.count("decision") > 1:
        namesakes = [at for at, name in enumerate(header) if name == "decision"]
        columns["decision"] = max(namesakes, key=lambda at: _count_words(sheet, at))
    if "by" in columns and not _holds_levels(sheet, columns, options):
        del columns["by"]
    return columns


def _added_columns(header: Sequence[str], ours: Collection[int]) -> dict[str, int]:
    """Return the position of each of the committee's columns, by a heading that no other has."""
    first = 0
    if "ets_class" in header:  # The statistics of a result are not worth carrying on.
        first = header.index("note") + 1 if "note" in header else len(header)
    added: dict[str, int] = {}
    for column in range(first, len(header)):
        if column not in ours:
            heading = header[column] or "(no heading)"
            while heading in COLUMNS or heading in added:
                heading += " (added)"
            added[heading] = column
    return added


def _count_words(sheet: SideFile, column: int) -> int:
    return sum(fold(row[column]) in WORDS for row in sheet.rows if column < len(row))


def _holds_levels(sheet: SideFile, columns: Mapping[str, int], options: Options) -> bool:
    """Whether the column called `by` names levels of --by, and not those who decided."""
    if sheet.rows[0][columns["by"]] != "by":
        return bool(options.by) and "group_by" not in sheet.rows[0]  # in a file made by hand
    stands_where_we_put_it = columns["by"] < columns.get("group_by", 0)
    return bool(options.by) or stands_where_we_put_it or not is_like_review(sheet)


def _complete(rows: Sequence[Cells], described: Sequence[Cells]) -> None:
    """Fill in the wording and the SE that a row lacks, where those `described` leave no doubt."""
    texts, ses = defaultdict(set), {}
    for cells in described:
        ses[cells["item"], cells["mh_delta"]] = cells["mh_delta_se"]
        if cells["text"]:
            texts[item_key(cells["item"])].add(cells["text"])
    for cells in rows:
        if not cells["text"] and len(of_name := texts[item_key(cells["item"])]) == 1:
            (cells["text"],) = of_name
        if not cells["mh_delta_se"]:
            cells["mh_delta_se"] = ses.get((cells["item"], cells["mh_delta"]), "")
