"""One column of the input, as text that has not been given a meaning yet.

A column is stored as a categorical variable is: a list of `texts`, and for each row a code, which
is a position in that list. A million responses to an item have only a few texts, so each text is
interpreted once and the result is looked up for the rows.

    cells      B  A  B  (blank)  B
    texts      ["", "A", "B"]
    codes()    [2, 1, 2, 0, 2]

That saves nothing where nearly every row differs. The readers therefore decide from the first rows
how much to keep of each column (see `formats/storage.py`), which gives four kinds:

    kind                           example                    `readable`   `skipped`
    few values                     an item, a group           True         False
    many, and an option names it   weights, answer strings    True         False
    many, and it may identify      an ID, a time stamp        True         True
    many, and of no use            an essay                   False        True

A column of many values may hold a text for every row, as `ByteTexts`. Call `compacted` before going
through its texts one by one.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np

from difscreen.arrays import Array, Integers, Mask, tally
from difscreen.data.byte_cells import ByteTexts, as_text, cells_of_texts, number_cells
from difscreen.errors import quoted

UNKNOWN_TURN = -1
FIRST_NON_ASCII = 128
DATE, TIME_OF_DAY = "a date", "a time of day"  # the `aside` of numbers that a file types as such

# Far more texts than an item has, and still few enough to go through one by one in Python.
_FEW_TEXTS = 10_000
# With fewer texts than this, the codes fit in two bytes and are worth a narrower copy.
_TWO_BYTE_CODES = 1 << 16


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


@dataclass(frozen=True, eq=False)
class SparseCodes:
    """The `codes` of a column in which nearly every row has the code 0, as in an item bank."""

    n_rows: int
    rows: Integers  # the others
    codes: Integers  # theirs

    def __call__(self) -> Integers:
        return self.spread(self.codes, 0)

    def spread(self, values: Array, elsewhere: float) -> Array:
        """`[row]`: a value for each of the `rows`, and one for all the others."""
        column = np.full(self.n_rows, elsewhere, values.dtype)
        column[self.rows] = values
        return column

    def tally(self) -> Integers:
        """`[code]`: its number of rows."""
        counts = np.bincount(self.codes, minlength=1)
        counts[0] += self.n_rows - len(self.rows)
        return counts


@dataclass(frozen=True, eq=False)
class Column:
    """A column's cells, and what the file says about it. Row r holds `texts[codes()[r]]`.

    Columns are compared and hashed by identity, so they can be the keys of a dict.

    The cells:
        name: The header, which may be empty.
        texts: What the cells can hold, as written and not trimmed. A text may occur in no row, and
            two texts may be equal; `values` has each one that occurs, once.
        codes: Returns `[row]`, each cell's position in `texts`. It is a function so that a column
            that nobody uses costs no work. Each call may do that work again.
        place: Says where a row stands in the input, such as "line 12", for messages.
        value_labels: The label of each stored value, as SPSS and Stata have them: {"1": "male"}.
        skipped: The column has too many different values to be an item, and no option names it.
            If it is still `readable`, its cells serve only to tell rows apart or to order them.
        fault: Why the cells cannot be trusted. It becomes an error only if the column is used.

    What the layout adds:
        role: Whether the column is an item.
        aside: Why it is no item, in the words of the summary.
        per_question: It is one of the columns that an export repeats beside each question's score.
        may_be_item: It was set aside for its name or place alone, so its scores may overrule that.
        heading, short_name: The two names of an export's question: the file's own, if no other
            column has it, and one such as Q1. One of them is its `name`; options take both.
        position: Where it stood in an export, whose columns the layout puts in another order.
        wording: The text of the question.
        identity: The platform's own ID of the question.
        worth: The points possible.
        turns: Returns `[row]`, when each examinee met this item. Among an examinee's items a lower
            number came earlier, and `UNKNOWN_TURN` says nothing. It is None where the order of the
            columns is the order of the test. It serves to find the items that were not reached.
    """

    name: str
    texts: Sequence[str]
    codes: Callable[[], Integers]
    place: Callable[[int], str]
    value_labels: Mapping[str, str] = field(default_factory=dict)
    skipped: bool = False
    fault: str = ""
    role: Role = Role.UNKNOWN
    aside: str = ""
    per_question: bool = False
    may_be_item: bool = False
    heading: str = ""
    short_name: str = ""
    position: int = 0
    wording: str = ""
    identity: str = ""
    worth: float | None = None
    turns: Callable[[], Integers] | None = None

    @property
    def readable(self) -> bool:
        """Whether the cells were kept. If not, `texts` and `codes()` are empty."""
        # Only `unread_column` gives a tuple. Asking for the length would make lazy texts load.
        return not isinstance(self.texts, tuple)

    @property
    def is_layout_item(self) -> bool:
        """Whether the layout shows it to be an item."""
        return self.role not in (Role.UNKNOWN, Role.ASIDE)

    @property
    def is_marked(self) -> bool:
        """Whether a program gave its scores, which then hold no missing codes and no slips."""
        return self.role in (Role.MARKS, Role.KEYED)

    @property
    def aliases(self) -> list[str]:
        """What options may call it besides its `name`."""
        return [name for name in (self.heading, self.short_name) if name and name != self.name]

    @property
    def has_few_texts(self) -> bool:
        """Whether it is cheap to look at every text, as `values` and `convert` do."""
        return not self.skipped and len(self.texts) <= _FEW_TEXTS

    @property
    def has_few_values(self) -> bool:
        """Whether few texts occur, although it may share its `texts` with a column of many."""
        if self.has_few_texts:
            return True
        has_a_text_per_row = isinstance(self.texts, ByteTexts)
        return not (self.skipped or has_a_text_per_row) and len(self.frequencies) <= _FEW_TEXTS

    @property
    def frequencies(self) -> dict[int, int]:
        """The number of rows with each code, for the codes that occur."""
        # Cached by hand, because columns are counted in threads and Python 3.11's cached_property
        # has a single lock for all instances.
        frequencies = vars(self).get("_frequencies")
        if frequencies is None:
            codes = self.codes
            counts = codes.tally() if isinstance(codes, SparseCodes) else tally(codes())
            frequencies = {code: int(counts[code]) for code in np.flatnonzero(counts).tolist()}
            vars(self)["_frequencies"] = frequencies
        return frequencies

    @cached_property
    def values(self) -> Counter[str]:
        """The number of rows with each trimmed text, for the texts that occur."""
        values: Counter[str] = Counter()
        for code, count in self.frequencies.items():
            values[self.texts[code].strip()] += count
        return values

    def at(self, rows: Sequence[int] | Integers) -> list[str]:
        """The trimmed texts of a few rows; blank if the column was not read."""
        if not self.readable:
            return [""] * len(rows)
        return [self.texts[code].strip() for code in self.codes()[list(rows)].tolist()]

    def cells(self) -> Array:
        """`[row]`: each cell's text as UTF-8 bytes, not trimmed."""
        texts = self.texts
        if not isinstance(texts, ByteTexts):
            return cells_of_texts(texts).take(self.codes())
        has_a_text_per_row = self.codes == texts.in_order
        return texts.cells if has_a_text_per_row else texts.cells.take(self.codes())

    def convert(self, meaning: Callable[[str], float], dtype: type[np.generic]) -> Array:
        """`[row]`: the `meaning` of each cell's trimmed text. It is called once for each code."""
        meaning_of_code: Array = np.zeros(len(self.texts), dtype)
        for code in self.frequencies:
            meaning_of_code[code] = meaning(self.texts[code].strip())
        if isinstance(self.codes, SparseCodes):
            return self.codes.spread(meaning_of_code[self.codes.codes], meaning_of_code[0])
        codes = self.codes()
        if codes.dtype == np.uint8 and meaning_of_code.itemsize == 1:  # `take` would widen them
            table = meaning_of_code.tobytes()[:256].ljust(256)
            return np.frombuffer(bytearray(codes.tobytes()).translate(table), dtype)
        return meaning_of_code.take(codes)

    def where(self, condition: Callable[[str], bool]) -> Mask:
        """`[row]`: whether each cell's trimmed text meets a condition."""
        return self.convert(condition, np.bool_)

    def first(self, condition: Callable[[str], bool]) -> tuple[str, str]:
        """The place and the trimmed text of the first cell that meets a condition. One must."""
        row = int(self.where(condition).argmax())
        return self.place(row), self.texts[self.codes()[row]].strip()

    def holds(self, condition: Callable[[str], bool]) -> str:
        """Begin a message about the `first` such cell: "Column 'Q1' has 'x' on line 12"."""
        place, text = self.first(condition)
        return f"Column {quoted(self.name)} has {quoted(text) if text else 'a blank'} on {place}"

    def take(self, rows: Integers) -> "Column":
        """A column of these rows, in this order. They are picked anew at each call of `codes`."""
        if not self.readable:
            return self
        taken = replace(
            self, codes=lambda: self.codes()[rows], place=lambda row: self.place(int(rows[row]))
        )
        if (turns := self.turns) is not None:
            taken = replace(taken, turns=lambda: turns()[rows])
        return taken

    def beside_a_score(self, field_name: str) -> "Column":
        """A copy that is set aside as one of a question's other columns, such as "the answer"."""
        return replace(self, role=Role.ASIDE, aside=PerQuestion.of(field_name), per_question=True)

    def in_turn(self, turn: int) -> "Column":
        """A copy whose `turns` say that every examinee met the item at this point of the test."""
        return replace(self, turns=lambda: np.full(len(self.codes()), turn))

    def compacted(self) -> "Column":
        """The same cells with each text stored once, if the reader kept a text for every row."""
        if not isinstance(self.texts, ByteTexts):
            return self
        codes, distinct = number_cells(self.cells())
        is_ascii = distinct.view(np.uint8).max(initial=0) < FIRST_NON_ASCII
        if is_ascii:
            texts = distinct.astype("U").tolist()
        else:
            texts = [self.texts.decode(as_text(cell)) for cell in distinct.tolist()]
        if len(texts) < _TWO_BYTE_CODES:
            codes = codes.astype(code_type(len(texts)))
        return replace(self, texts=texts, codes=lambda: codes)

    def respelt(self, spelling: Callable[[str], str]) -> "Column":
        """A copy in which each cell holds the `spelling` of its trimmed text."""
        compact = self.compacted()
        texts = [""] * len(compact.texts)
        for code in compact.frequencies:
            texts[code] = spelling(compact.texts[code].strip())
        return replace(compact, texts=texts)


def code_type(texts: int) -> np.dtype[np.unsignedinteger]:
    """The narrowest integer type that holds the codes of this many texts."""
    return np.min_scalar_type(max(texts - 1, 0))


def coded_column(
    name: str, texts: Sequence[str], codes: Integers, place: Callable[[int], str]
) -> Column:
    """A column whose codes are at hand. They are stored in the narrowest type."""
    narrow_codes = codes.astype(code_type(len(texts)), copy=False)
    return Column(name, texts, lambda: narrow_codes, place)


def byte_column(name: str, texts: ByteTexts, place: Callable[[int], str]) -> Column:
    """A column with a text for every row, so that its codes are 0, 1, 2 and so on."""
    return Column(name, texts, texts.in_order, place)


def unread_column(name: str, place: Callable[[int], str], fault: str = "") -> Column:
    """A column whose cells were not kept. It stays in the table so that the summary can name it."""
    return Column(name, (), lambda: np.zeros(0, np.uint8), place, skipped=True, fault=fault)


def merged_column(like: Column, rows: int, parts: Sequence[tuple[Integers, Column]]) -> Column:
    """Put several columns together into one of `rows` rows, which is otherwise described as `like`.

    Each part is a pair: the rows of the result that it fills, and a column with a cell for each of
    them. Rows that no part fills are blank.
    """
    code_of_text = {"": 0}
    codes = np.zeros(rows, np.uint8)
    for target_rows, source in parts:
        source = source.compacted()
        new_code = np.zeros(len(source.texts), np.int64)
        for code in source.frequencies:
            new_code[code] = code_of_text.setdefault(source.texts[code], len(code_of_text))
        codes = codes.astype(code_type(len(code_of_text)), copy=False)
        codes[target_rows] = new_code.astype(codes.dtype)[source.codes()]

    def place(row: int) -> str:
        for target_rows, source in parts:
            source_rows = np.flatnonzero(target_rows == row)
            if source_rows.size:
                return source.place(int(source_rows[0]))
        return f"row {row + 1}"

    def turns() -> Integers:
        merged = np.full(rows, UNKNOWN_TURN)
        for target_rows, source in parts:
            merged[target_rows] = source.turns() if source.turns else UNKNOWN_TURN
        return merged

    has_turns = any(source.turns for _, source in parts)
    return replace(
        like,
        texts=list(code_of_text),
        codes=lambda: codes,
        place=place,
        turns=turns if has_turns else None,
    )
