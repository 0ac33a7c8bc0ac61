"""One column of the input, as text that has not been given a meaning yet.

Every column is stored as a categorical variable is, whatever its format and size: its own `texts`,
and for each row a code, which is a position among them. A million responses to an item have only a
few texts, so each text is interpreted once and the result is looked up for the rows.

    cells      B  A  B  (blank)  B
    texts      ["B", "A", ""]
    codes()    [0, 1, 0, 2, 0]
"""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from difscreen.arrays import Array, Integers, Mask, looked_up, tally
from difscreen.errors import quoted

UNKNOWN_TURN = -1
DATE, TIME_OF_DAY = "a date", "a time of day"  # the `aside` of numbers that a file types as such

# So many values in so many rows are far more than an item has categories or answers. A count over
# all rows would not do, since a few imputed ratings in a large exam are thousands of values.
_MANY_VALUES, _ROWS_DRAWN = 250, 600
# Marks such as 4.75 or "3 / 5" can be many in those rows, but cannot be very many in all.
_MARK = re.compile(r"(-?\d{1,2}([.,]\d{1,2})?( / [\d.,]+)?)?")


class PerQuestion(str):
    """Why a column is no item, if an export repeats it for each question, as it does a time."""

    field_name: str

    @classmethod
    def of(cls, field_name: str) -> "PerQuestion":
        reason = cls(f"for each question: {field_name}")
        reason.field_name = field_name
        return reason


class Role(Enum):
    """What the layout of a file says that a column is."""

    UNKNOWN = auto()  # the layout does not say, so detection judges by the name and the cells
    ASIDE = auto()  # never an item
    ITEM = auto()  # an item of a long file, or of a simulation
    MARKS = auto()  # an item that a platform has marked
    POSITION = auto()  # one character of the answer strings
    KEYED = auto()  # the scores that a key has given


class Ratings(NamedTuple):
    """All that raters gave on one item. A response may have any number of ratings."""

    rows: Integers  # [rating]: the row of the table that it belongs to
    scores: "Column"  # with a row for each rating
    raters: "Column"  # likewise; a blank is nobody's
    rater_columns: tuple[str, ...]  # the names in the file

    def at(self, chosen: Integers) -> "Ratings":
        """Some of the ratings, by their positions."""
        scores, raters = self.scores.take(chosen), self.raters.take(chosen)
        return self._replace(rows=self.rows[chosen], scores=scores, raters=raters)

    def of_rows(self, rows: Integers) -> "Ratings":
        """The ratings in a table of these rows, which may repeat."""
        order = np.argsort(self.rows, kind="stable")
        starts = np.searchsorted(self.rows[order], rows)
        ends = np.searchsorted(self.rows[order], rows, "right")
        new_rows = np.repeat(np.arange(len(rows)), ends - starts)
        within_row = np.arange(len(new_rows)) - np.searchsorted(new_rows, new_rows)
        return self.at(order[starts[new_rows] + within_row])._replace(rows=new_rows)


@dataclass(frozen=True)
class FewCodes:
    """The `codes` of a column in which all but a few rows have code 0, as a bank's item has."""

    rows: Integers  # each only once
    codes: Integers  # of those rows
    size: int  # the number of all rows

    def __call__(self, table: Array | None = None) -> Array:
        """`[row]`: the code, or what stands at the code in `table`."""
        usual, others = (0, self.codes) if table is None else (table[0], table[self.codes])
        column = np.full(self.size, usual, others.dtype)
        column[self.rows] = others
        return column

    def tally(self) -> Integers:
        counts = np.bincount(self.codes, minlength=1)
        counts[0] += self.size - len(self.codes)
        return counts


@dataclass(frozen=True, eq=False)
class Column:
    """A column's cells, and what the file says about it. Row r holds `texts[codes()[r]]`.

    Columns are compared and hashed by identity, so they can be the keys of a dict.
    """

    name: str  # which may be empty
    # As written, and not trimmed. A text may occur in no row; `values` has those that occur.
    texts: Sequence[str]
    codes: Callable[[], Integers]  # [row]; a function, so that an unused column costs no work
    place: Callable[[int], str]  # where a row stands in the input, such as "line 12"
    value_labels: Mapping[str, str] = field(default_factory=dict)  # as in SPSS: {"1": "male"}
    fault: str = ""  # why the cells cannot be trusted, which is an error only if they are used

    # The layout adds the rest.
    role: Role = Role.UNKNOWN
    aside: str = ""  # why it is no item, in the words of the summary
    may_be_item: bool = False  # it was set aside by name or place, so its scores may overrule that
    # The two names of an export's question: the file's own, if no other column has it, and one
    # such as Q1. One of them is its `name`, and options take both.
    heading: str = ""
    short_name: str = ""
    position: int = 0  # where it stood in an export, whose columns the layout reorders
    wording: str = ""
    identity: str = ""  # the platform's own ID of the question or field
    worth: float | None = None  # the points possible
    # [row]: when each examinee met this item. A lower number came earlier, and `UNKNOWN_TURN` says
    # nothing. It is None where the order of the columns is the order of the test.
    turns: Callable[[], Integers] | None = None
    # Of a rated item. Its own cells then hold one rating of each response.
    ratings: Callable[[], Ratings] | None = None

    @property
    def is_layout_item(self) -> bool:
        return self.role not in (Role.UNKNOWN, Role.ASIDE)

    @property
    def is_marked(self) -> bool:
        """Whether a program gave its scores, which then hold no missing codes and no slips."""
        return self.role in (Role.MARKS, Role.KEYED)

    @property
    def per_question(self) -> bool:
        """Whether it is one of the columns that an export repeats beside each question's score."""
        return isinstance(self.aside, PerQuestion)

    @property
    def aliases(self) -> list[str]:
        """What options may call it besides its `name`."""
        return [name for name in (self.heading, self.short_name) if name and name != self.name]

    @property
    def counts(self) -> Integers:
        """`[code]`: its number of rows. Codes past the last that occurs are left out."""
        # Cached by hand, because columns are counted in threads and Python 3.11's cached_property
        # has a single lock for all instances.
        if "_counts" not in vars(self):
            codes = self.codes
            vars(self)["_counts"] = codes.tally() if isinstance(codes, FewCodes) else tally(codes())
        return np.asarray(vars(self)["_counts"])

    @cached_property
    def has_many_values(self) -> bool:
        """Whether it is too varied for an item, as IDs, times and essays are."""
        is_short = len(self.texts) <= _MANY_VALUES or np.count_nonzero(self.counts) <= _MANY_VALUES
        if self.is_marked or is_short:
            return False
        values_with = tally(self.counts)  # [number of rows]
        rows = np.flatnonzero(values_with)
        # This is the number of values that so many rows, drawn at random, are expected to show.
        not_drawn = max(1 - _ROWS_DRAWN / max(self.counts.sum(), 1), 0)
        if values_with[rows] @ (1 - not_drawn**rows) <= _MANY_VALUES:
            return False
        some = [self.texts[code] for code in np.flatnonzero(self.counts)[:_ROWS_DRAWN].tolist()]
        return 2 * sum(_MARK.fullmatch(text) is not None for text in some) <= len(some)

    @cached_property
    def values(self) -> Counter[str]:
        """The number of rows with each trimmed text that occurs, in the order of the texts."""
        values: Counter[str] = Counter()
        codes, texts = self.occurring()
        for text, count in sorted(zip(texts, self.counts[codes].tolist(), strict=True)):
            values[text] += count
        return values

    def occurring(self) -> tuple[Integers, list[str]]:
        """The codes that some row has, and their trimmed texts."""
        codes = np.flatnonzero(self.counts)
        return codes, self._trimmed(codes)

    def at(self, rows: Sequence[int] | Integers) -> list[str]:
        """The trimmed texts of these rows."""
        return self._trimmed(self.codes()[np.asarray(rows, np.intp)])

    def convert(self, meaning: Callable[[str], float], dtype: type[np.generic]) -> Array:
        """`[row]`: the `meaning` of each cell's trimmed text. It is called once for each code."""
        meaning_of_code: Array = np.zeros(len(self.texts), dtype)
        codes, texts = self.occurring()
        meaning_of_code[codes] = list(map(meaning, texts))
        if isinstance(self.codes, FewCodes):
            return self.codes(meaning_of_code)
        return looked_up(meaning_of_code, self.codes())

    def numbered(self, key: Callable[[str], str]) -> Integers:
        """`[row]`: a number from 0 for each `key` of a trimmed text, and -1 where that is empty."""
        key_of = {text: key(text) for text in self.occurring()[1]}
        number_of = {each: at for at, each in enumerate(sorted({"", *key_of.values()}), -1)}
        return self.convert(lambda text: number_of[key_of[text]], np.int64)

    def where(self, condition: Callable[[str], bool]) -> Mask:
        """`[row]`: whether each cell's trimmed text meets a condition."""
        return self.convert(condition, np.bool_)

    def first(self, condition: Callable[[str], bool]) -> int:
        """The first row whose trimmed text meets a condition. One must."""
        return int(self.where(condition).argmax())

    def holds(self, condition: Callable[[str], bool]) -> str:
        """Begin a message about the first cell whose trimmed text meets a condition."""
        return self.holds_at(self.first(condition))

    def holds_at(self, row: int) -> str:
        """Begin a message about one cell: "Column 'Q1' has 'x' on line 12"."""
        (text,) = self.at([row])
        cell = quoted(text) if text else "a blank"
        return f"Column {quoted(self.name)} has {cell} on {self.place(row)}"

    def take(self, rows: Integers) -> "Column":
        """A column of these rows, in this order."""
        turns, ratings = self.turns, self.ratings
        return replace(
            self,
            codes=cache(lambda: self.codes()[rows]),
            place=lambda row: self.place(int(rows[row])),
            turns=(lambda: turns()[rows]) if turns else None,
            ratings=cache(lambda: ratings().of_rows(rows)) if ratings else None,
        )

    def set_aside(self, reason: str) -> "Column":
        """A copy that is no item."""
        return replace(self, role=Role.ASIDE, aside=reason)

    def in_turn(self, turn: int) -> "Column":
        """A copy whose `turns` say that every examinee met the item at this point of the test."""
        return replace(self, turns=lambda: np.full(len(self.codes()), turn))

    def respelt(self, spelling: Callable[[str], str]) -> "Column":
        """A copy in which each cell holds the `spelling` of its trimmed text."""
        code_of: dict[str, int] = {}
        codes = self.convert(
            lambda text: code_of.setdefault(spelling(text), len(code_of)),
            code_type(len(self.texts)).type,
        )
        respelt = replace(self, texts=list(code_of), codes=lambda: codes)
        if not self.ratings:
            return respelt
        ratings = self.ratings()
        return respelt.rated(ratings._replace(scores=ratings.scores.respelt(spelling)))

    def rated(self, ratings: Ratings) -> "Column":
        return replace(self, ratings=lambda: ratings)

    def _trimmed(self, codes: Integers) -> list[str]:
        # A reader spells many texts only on demand, and all at once is then far quicker.
        texts = list(self.texts) if 10 * len(codes) > len(self.texts) else self.texts
        return [texts[code].strip() for code in codes.tolist()]


def code_type(texts: int) -> np.dtype[np.unsignedinteger]:
    """The narrowest integer type that holds the codes of this many texts."""
    return np.min_scalar_type(max(texts - 1, 0))


def row_place(row: int) -> str:
    """Say where a row stands in an input that has no lines, counting from 1."""
    return f"row {row + 1}"


def coded_column(
    name: str, texts: Sequence[str], codes: Integers, place: Callable[[int], str] = row_place
) -> Column:
    """A column whose codes are at hand. They are stored in the narrowest type."""
    narrow_codes = codes.astype(code_type(len(texts)), copy=False)
    return Column(name, texts, lambda: narrow_codes, place)


def column_of_cells(
    name: str, cells: Sequence[Any], place: Callable[[int], str], spell: Callable[[Any], str] = str
) -> Column:
    """A column of these cells. Each different one is spelt once."""
    code_of = {cell: code for code, cell in enumerate(dict.fromkeys(cells))}
    codes = np.fromiter(map(code_of.__getitem__, cells), np.int32, len(cells))
    return coded_column(name, list(map(spell, code_of)), codes, place)


def faulty_column(name: str, rows: int, fault: str) -> Column:
    """A blank column in the place of one that cannot be used, so that the summary can name it."""
    return Column(name, [""], lambda: np.zeros(rows, np.uint8), row_place, fault=fault)


def merged_column(like: Column, rows: int, parts: Sequence[tuple[Integers, Column]]) -> Column:
    """Put several columns together into one of `rows` rows, which is otherwise described as `like`.

    Each part is a pair: the rows of the result that it fills, and a column with a cell for each of
    them. Rows that no part fills are blank.
    """
    code_of = {"": 0}
    codes = np.zeros(rows, code_type(1 + sum(len(source.texts) for _, source in parts)))
    for target_rows, source in parts:
        codes[target_rows] = source.convert(
            lambda text: code_of.setdefault(text, len(code_of)), codes.dtype.type
        )
    codes = codes.astype(code_type(len(code_of)), copy=False)

    def place(row: int) -> str:
        for target_rows, source in parts:
            for source_row in np.flatnonzero(target_rows == row).tolist():
                return source.place(source_row)
        return row_place(row)

    def turns() -> Integers:
        merged = np.full(rows, UNKNOWN_TURN)
        for target_rows, source in parts:
            merged[target_rows] = source.turns() if source.turns else UNKNOWN_TURN
        return merged

    merged = replace(like, texts=list(code_of), codes=lambda: codes, place=place, ratings=None)
    if any(source.ratings for _, source in parts):
        of_parts = ((target_rows, ratings_of(source)) for target_rows, source in parts)
        merged = merged.rated(
            joined_ratings([each._replace(rows=target[each.rows]) for target, each in of_parts])
        )
    return replace(merged, turns=turns if any(source.turns for _, source in parts) else None)


def ratings_of(scores: Column, raters: Column | None = None) -> Ratings:
    """Return a column's ratings. If it has none, each cell is one, by `raters` or by nobody."""
    if scores.ratings:
        return scores.ratings()
    rows = np.arange(len(scores.codes()))
    nobody = coded_column("", [""], np.zeros(len(rows), np.uint8))
    return Ratings(rows, scores, raters or nobody, (raters.name,) if raters else ())


def joined_ratings(parts: Sequence[Ratings]) -> Ratings:
    """Put several lists of ratings for the same table into one."""
    rows = np.concatenate([part.rows for part in parts])
    places = np.split(np.arange(len(rows)), np.cumsum([len(part.rows) for part in parts])[:-1])
    scores, raters = (
        merged_column(columns[0], len(rows), list(zip(places, columns, strict=True)))
        for columns in ([part.scores for part in parts], [part.raters for part in parts])
    )
    names = dict.fromkeys(name for part in parts for name in part.rater_columns)
    return Ratings(rows, scores, raters, tuple(names))
