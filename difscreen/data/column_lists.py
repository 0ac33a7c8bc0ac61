"""Lists of columns as users write them: names, `first:last` ranges and globs.

The layout of a table may have moved some of its columns, renamed them, or set them aside.
"""

from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from itertools import groupby
from typing import NamedTuple

from difscreen.data.cell_values import is_number
from difscreen.data.column import Column
from difscreen.data.names import find_name, fold, matching_names
from difscreen.errors import DataError, listed, quoted

_GLOB_CHARACTERS = "*?["
_SHORTEST_RANGE = 3  # "Q1:Q2" is no shorter than "Q1,Q2"
_NAMES_SHOWN = 30  # as many as `errors.not_found` shows


class Selection(NamedTuple):
    """The columns that an option's values choose."""

    columns: list[Column]  # in the order of the table
    spelt_out: set[Column]  # those that are named in full, alone or as an end of a range


def select_columns(specs: Iterable[str], columns: Sequence[Column], option: str) -> Selection:
    """Look up an option's values. An export's question goes by its heading or a name like Q1."""
    names = [column.name for column in columns]
    aliases = [alias for column in columns for alias in column.aliases]
    chosen: set[Column] = set()
    spelt_out: set[Column] = set()
    for term in terms_of(specs, [*names, *aliases]):
        if matching_names(term, names):
            covered = ends = [columns[find_name(term, names, option)]]
        else:
            covered, ends = _select_in_layout(term, columns, option)
        chosen.update(covered)
        spelt_out.update(ends)
    return Selection([column for column in columns if column in chosen], spelt_out)


def terms_of(specs: Iterable[str], names: Sequence[str]) -> list[str]:
    """Split lists at their commas, except at those that are part of a name."""
    most_commas = max((name.count(",") for name in names), default=0)
    terms = []
    for spec in specs:
        if matching_names(spec, names):
            terms.append(spec)
        else:
            terms += _rejoined(spec.split(","), names, most_commas)
    return [term.strip() for term in terms if term.strip()]


def covered_by(term: str, names: Sequence[str]) -> list[int]:
    """The positions of one name, range or glob; none if it does not fit these names."""
    ranges = [ends for ends in _ways_to_split(term) if _are_names(ends, names)]
    if exact := matching_names(term, names):
        return exact
    if ranges:
        first, last = sorted(matching_names(end, names)[0] for end in ranges[0])
        return [position for position in range(first, last + 1) if names[position]]
    if any(character in term for character in _GLOB_CHARACTERS):
        return _matching_glob(term, names)
    return []


def as_lists(chosen: Sequence[str], names: Sequence[str] = ()) -> list[str]:
    """Return the values of an option that choose these columns, for advice.

    Columns that are neighbours in `names` are written as a range.

    >>> as_lists(["Q1", "Q2", "Q3", "Q5"], ["Q1", "Q2", "Q3", "Q4", "Q5"])
    ['Q1:Q3,Q5']
    """
    position_of = {name: position for position, name in enumerate(names)}

    def offset(index: int) -> int:
        # Along a run of neighbours, the position rises in step with the index. A name without a
        # position is given one that falls, so that such names form no run.
        return position_of.get(chosen[index], -index) - index

    terms = []
    for _, indices in groupby(range(len(chosen)), offset):
        run = [chosen[index] for index in indices]
        if len(run) >= _SHORTEST_RANGE:
            terms.append(f"{run[0]}:{run[-1]}")
        else:
            terms += run
    # Where names hold commas, a value for each term is easier to read.
    return terms if any("," in term for term in terms) else [",".join(terms)]


def as_scales(scales: Mapping[str, Sequence[str]], names: Sequence[str]) -> list[str]:
    """Return the values of --scale that make these scales, of items that are among `names`."""
    return [f"{scale}={each}" for scale in scales for each in as_lists(scales[scale], names)]


def crossed_names(name: str) -> list[str]:
    """The columns of `A+B`; none if it names a single one."""
    names = [term.strip() for term in name.split("+")]
    return names if len(names) > 1 and all(names) else []


def _rejoined(pieces: list[str], names: Sequence[str], most_commas: int) -> list[str]:
    """Join the pieces of a list into the shortest terms that all choose some column.

    If there are no such terms, the pieces are returned as they are, and one of them is the error.
    """
    if not most_commas:
        return pieces
    most_pieces = 2 * most_commas + 1  # those of a range between two such names
    # By the position of a piece, the terms from there to the end, where there are valid ones.
    terms_from: dict[int, list[str]] = {len(pieces): []}
    for start in reversed(range(len(pieces))):
        for end in range(start + 1, min(start + most_pieces, len(pieces)) + 1):
            term = ",".join(pieces[start:end]).strip()
            if end in terms_from and (not term or covered_by(term, names)):
                terms_from[start] = [term, *terms_from[end]]
                break
    return terms_from.get(0, pieces)


def _select_in_layout(
    term: str, columns: Sequence[Column], option: str
) -> tuple[list[Column], list[Column]]:
    """The columns that a term covers, and those of them that it names in full.

    A term that fits the names which the layout gave its items, as Q1:Q9 does, means those items.
    Any other is looked up among the headings, in the order of the file.
    """
    items = [column for column in columns if column.is_layout_item]
    short_names = [item.short_name or item.name for item in items]
    if covered_by(term, short_names):
        return _covered_and_ends(term, items, short_names, option)

    in_file = sorted(columns, key=lambda column: column.position)
    headings = [column.heading or column.name for column in in_file]
    names = [column.name for column in in_file]
    # A range may also run from a name such as Q1 to a heading. The error, too, lists the names.
    looked_up = headings if covered_by(term, headings) else names
    covered, ends = _covered_and_ends(term, in_file, looked_up, option)
    covers_items = any(column.is_layout_item for column in covered)
    if covers_items and all(end.is_layout_item for end in ends):
        # The pattern is about the questions, and catches their answers and times only in passing.
        covered = [
            column for column in covered if column.is_layout_item or _holds_varied_numbers(column)
        ]
    return covered, ends


def _covered_and_ends(
    term: str, columns: Sequence[Column], names: Sequence[str], option: str
) -> tuple[list[Column], list[Column]]:
    """The columns of a term under these names, and the one or two that it names in full."""
    covered = [columns[position] for position in _select_term(term, names, option)]
    is_range = any(_are_names(ends, names) for ends in _ways_to_split(term))
    is_glob = not (is_range or matching_names(term, names))
    return covered, [] if is_glob else [covered[0], covered[-1]]


def _holds_varied_numbers(column: Column) -> bool:
    """Whether a column that an export has set aside holds numbers that vary, and nothing else."""
    if column.per_question or column.has_many_values:
        return False
    texts = [text for text in column.values if text]
    return len(texts) > 1 and all(map(is_number, texts))


def _select_term(term: str, names: Sequence[str], option: str) -> list[int]:
    """The positions of one name, range or glob. A name wins, even if it holds a colon or a star."""
    if matching_names(term, names):
        return [find_name(term, names, option)]
    splits = _ways_to_split(term)
    ranges = [ends for ends in splits if _are_names(ends, names)]
    positions = covered_by(term, names)
    # `find_name` refuses an end that is ambiguous, or else the one that is absent.
    if ranges or (splits and not positions):
        for end in (ranges or splits)[0]:
            find_name(end, names, option)
    if positions:
        return positions
    if any(character in term for character in _GLOB_CHARACTERS):
        raise DataError(
            f"No column matches {quoted(term)} for {option}. "
            f"(Choose from: {listed(filter(None, names), _NAMES_SHOWN)}.)"
        )
    return [find_name(term, names, option)]


def _ways_to_split(term: str) -> list[tuple[str, str]]:
    """The possible ends of `first:last`. The names may hold colons too."""
    colons = [index for index, character in enumerate(term) if character == ":"]
    return [(term[:colon], term[colon + 1 :]) for colon in colons]


def _are_names(texts: Iterable[str], names: Sequence[str]) -> bool:
    return all(matching_names(text, names) for text in texts)


def _matching_glob(glob: str, names: Sequence[str]) -> list[int]:
    """The columns that match as written, or else those that match whatever their case.

    If none does, brackets are tried as plain characters, which they are in `* [Score]`.
    """
    named = {position: name for position, name in enumerate(names) if name}
    for pattern in dict.fromkeys((glob, glob.replace("[", "[[]"))):
        for spelling in (str, fold):
            spelt = spelling(pattern)
            matches = [
                position for position, name in named.items() if fnmatchcase(spelling(name), spelt)
            ]
            if matches:
                return matches
    return []
