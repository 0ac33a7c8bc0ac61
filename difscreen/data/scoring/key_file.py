"""Reading an answer key, in the shapes in which people keep one:

- the answers alone, in the order of the items: as one string, one row or one column;
- a row of items above a row of answers;
- rows of item and answer, without a header;
- a table with a header, which `_KeyTable` describes.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from difscreen.advice import Fix
from difscreen.data.cell_values import number
from difscreen.data.detection.given.item_info import ITEM_HEADINGS, heading_of
from difscreen.data.names import tidy
from difscreen.data.table import SideFile
from difscreen.errors import DataError, joined, quoted

# If a key has two headings of one list, the one that stands earlier in the list is used.
_ANSWER_HEADINGS = (
    "key",
    "answer",
    "correct",
    "correct answer",
    "right",
    "answer key",
    "answers",
    "solution",
    "correct option",
    "right answer",
)
_FORM_HEADINGS = ("form", "version", "booklet", "key version", "test form", "variant")
_POSITION_HEADINGS = ("position", "pos", "order", "sequence", "seq")
_POINTS_HEADINGS = (
    "points",
    "point",
    "weight",
    "marks",
    "mark",
    "score",
    "max",
    "max points",
    "max score",
    "value",
)
# The headings of further right answers, such as "alt key" or "also correct".
_FURTHER_ANSWER = re.compile(r"(alt\w*|also|second|other)( ?(key|answer|correct))? ?\d?")
# "key 2" is a further answer beside a column "key", and is otherwise the key of form 2.
_SECOND_ANSWER = re.compile(r"(key|answer) ?2")
# The heading of one form's answers, such as "form a" or "a key". A group captures the form.
_ANSWERS_OF_FORM = re.compile(
    r"(?:key|answer|form|version|booklet)s? ?(\w{1,8})|(\w{1,8}) (?:key|answer)s?"
)
# The headings of columns that only describe an item, and are ignored without a warning.
_DESCRIPTIVE = re.compile(
    r".*\b(text|stem|wording|topic|content|domain|bundle|passage|skill|strand|comments?|notes?|remarks?"
    r"|description|title|label|type|format|category|author|objective|standard|subject|section|tags?"
    r"|difficulty|options|choices|number|no|nr|id|name|question|item)\b.*|"
)
# A slash separates answers only between letters, so that 1/2 stays one answer.
_BETWEEN_ANSWERS = re.compile(
    r"\s*\|\s*|\s*;\s*|\s+or\s+|(?<=[a-z])\s*/\s*(?=[a-z])", re.IGNORECASE
)
# Four or more of the options A to H, T and F, or of digits. Fewer may well be the name of a sheet.
_ANSWER_STRING = re.compile(r"[A-HT]{4,}|\d{4,}")

# The commonest headings, by which a reader finds the header below any lines of title.
HEADINGS = (*ITEM_HEADINGS[:3], *_ANSWER_HEADINGS[:5])
# A sheet of the responses' workbook with such a name is tried as their key.
SHEET_NAMES = ("key", "keys", "answer key", "answer_key", "answerkey")


class Entry(NamedTuple):
    """What a key says of one item, on one form or on all."""

    item: str | None  # None where only its position is known
    answers: tuple[str, ...]  # Each of them is right.
    form: str | None = None  # as the key writes it; None for all forms
    position: int | None = None  # on the form, from 1
    points: float = 1.0
    sitting: str | None = None  # if the key stood in the rows of one of several sittings


@dataclass(frozen=True)
class Key:
    """A key as it was written, before it is fitted to the columns of the data."""

    entries: list[Entry]
    origin: str  # where it was found, in words
    warnings: list[str] = field(default_factory=list)
    asked_for: bool = True  # or else found in the data, and used only where it fits

    @property
    def lengths(self) -> set[int]:
        """The numbers of items that the forms have. An entry without a form is on all of them."""
        distinct = {(entry.form, entry.item or entry.position) for entry in self.entries}
        items_by_form = Counter(form for form, _ in distinct)
        on_all_forms = items_by_form.pop(None, 0)
        if not items_by_form:
            return {on_all_forms}
        return {count + on_all_forms for count in items_by_form.values()}


def is_answer_string(text: str) -> bool:
    """Whether the value of --key could be the answers themselves, such as ABDCA."""
    return _ANSWER_STRING.fullmatch(text) is not None


def alternatives(text: str) -> tuple[str, ...]:
    """The right answers in one cell. `A|B`, `A;B`, `A or B` and `A/B` each hold two."""
    return tuple(filter(None, _BETWEEN_ANSWERS.split(text)))


def form_spellings(heading: str) -> list[str]:
    """What the data may call a form of the key: a column key_A or Form A is also for form A."""
    match = _ANSWERS_OF_FORM.fullmatch(heading_of(heading))
    if not match:
        return [heading]
    return [heading, match[1] or match[2]]


def read_key(file: SideFile, form_column: str | None) -> Key:
    """Recognise the shape of a key, and read it.

    `form_column` is the value of --form, which may also be the heading of the key's forms.
    """
    rows = file.rows
    if len(rows) == 1 or max(map(len, rows)) == 1:
        return _answers_alone(file)

    first_row = [heading_of(cell) for cell in rows[0]]
    has_header = not set(first_row).isdisjoint((*ITEM_HEADINGS, *_FORM_HEADINGS, *_ANSWER_HEADINGS))
    two_long_rows = len(rows) == 2 and len(rows[0]) == len(rows[1]) > 2
    second_is_labelled = two_long_rows and heading_of(rows[1][0]) in _ANSWER_HEADINGS
    # The two shapes without a header are rewritten as a table of item and key.
    if second_is_labelled or (two_long_rows and not has_header):
        pairs = [[item, answer] for item, answer in zip(*rows, strict=True)]
        if second_is_labelled:
            del pairs[0]
        rows = [["item", "key"], *pairs]
        file = replace(file, rows=rows, places=[file.places[1]] * len(rows))
    elif not has_header and sum(map(bool, first_row)) == 2:
        headings = iter(("item", "key"))
        header = [next(headings) if cell else "" for cell in first_row]
        file = replace(file, rows=[header, *rows], places=["", *file.places])
    return _KeyTable(file, form_column).read()


def _answers_alone(file: SideFile) -> Key:
    """The key of a single row or column, which may begin with a heading."""
    cells = [cell for row in file.rows for cell in row if cell]
    if heading_of(file.rows[0][0]) in _ANSWER_HEADINGS:
        cells = cells[1:]
    if not cells:
        raise DataError(f"The key '{file.path}' has a heading but no answers.")
    answers = _characters(cells[0]) if len(cells) == 1 else cells
    return Key(_by_position(answers), file.path)


def _characters(answer_string: str) -> list[str]:
    return list(answer_string.replace(" ", ""))


def _by_position(answers: Sequence[str], form: str | None = None) -> list[Entry]:
    return [
        Entry(None, alternatives(text), form, position) for position, text in enumerate(answers, 1)
    ]


def _cell(row: Sequence[str], column: int | None) -> str:
    """Blank if the key has no such column, or the row ends before it."""
    return row[column] if column is not None and column < len(row) else ""


class _KeyTable:
    """A key with a header. Every column is understood, harmless, or named in a warning.

    With a column of answers, a row is an item, or else a form with a string of answers. Without
    one, the `others` hold the answers: there is a row for each item and a column for each form,
    or a row for each form and a column for each item.

    The attributes from `form` to `others` are positions of columns, and None if there is none.
    """

    def __init__(self, file: SideFile, form_column: str | None) -> None:
        self.file = file
        self.header = file.rows[0]
        self._unclaimed = dict(enumerate(map(heading_of, self.header)))
        as_in_the_data = [heading_of(form_column)] if form_column else []
        self.form = self._claim([*as_in_the_data, *_FORM_HEADINGS])
        self.item = self._claim(ITEM_HEADINGS)
        self.answer = self._claim(_ANSWER_HEADINGS)
        self.position = self._claim(_POSITION_HEADINGS)
        self.points = self._claim(_POINTS_HEADINGS)
        self.further_answers: list[int] = []
        self.others: list[int] = []
        for column, heading in self._unclaimed.items():
            is_second = self.answer is not None and _SECOND_ANSWER.fullmatch(heading)
            if is_second or _FURTHER_ANSWER.fullmatch(heading):
                self.further_answers.append(column)
            elif heading:
                self.others.append(column)

        # A single column with an unknown heading is taken for the one that the key lacks.
        lacks_items = self.item is None and self.position is None
        if lacks_items and self.answer is not None and len(self.others) == 1:
            self.item = self.others.pop()
        if self.item is not None:  # Otherwise the headings may be the names of items.
            self.others = [column for column in self.others if not self._is_descriptive(column)]
        if self.answer is None and len(self.others) == 1:
            self.answer = self.others.pop()

    def read(self) -> Key:
        rows, places, path = self.file.rows[1:], self.file.places[1:], self.file.path
        rows_are_identified = (self.item, self.position, self.form) != (None, None, None)
        has_answers = self.answer is not None or bool(self.others)
        if not (rows and rows_are_identified and has_answers):
            raise DataError(f"--key needs a file of item,key rows, and '{path}' is not one.")
        warnings = []
        if self.answer is not None and self.others:
            self._refuse_an_unnamed_form(rows)
            unused = joined(quoted(self.header[column]) for column in self.others)
            warnings.append(
                f"The key's column {unused} was not used; a key's own are item, key, alternative, "
                "form, position and points, and --item-info takes pretest and reverse."
            )
        entries: list[Entry] = []
        for row, place in zip(rows, places, strict=True):
            entries += self._entries(row, place)
        return Key(entries, path, warnings)

    def _claim(self, headings: Sequence[str]) -> int | None:
        """The column with the first of these headings that occurs. It gets no other meaning."""
        for wanted in headings:
            for column, heading in self._unclaimed.items():
                if heading == wanted:
                    del self._unclaimed[column]
                    return column
        return None

    def _is_descriptive(self, column: int) -> bool:
        heading = self._unclaimed[column]
        return bool(_DESCRIPTIVE.fullmatch(heading)) and not _ANSWERS_OF_FORM.fullmatch(heading)

    def _entries(self, row: list[str], place: str) -> Iterator[Entry]:
        """The entries that one row holds."""
        entry = self._entry_without_answers(row, place)
        row_is_an_item = bool(entry.item or entry.position)
        if self.answer is None:
            for column in self.others:
                if not _cell(row, column):
                    continue
                answers, heading = alternatives(row[column]), self.header[column]
                if row_is_an_item:
                    yield entry._replace(answers=answers, form=heading)
                else:
                    yield entry._replace(answers=answers, item=tidy(heading))
            return

        answers = ()
        for column in (self.answer, *self.further_answers):
            answers += alternatives(_cell(row, column))
        if not answers:
            raise DataError(
                f"The key has no answer for {quoted(entry.item or '')} on {place} of "
                f"'{self.file.path}'."
            )
        if row_is_an_item:
            yield entry._replace(answers=answers)
        else:
            yield from _by_position(_characters(_cell(row, self.answer)), entry.form)

    def _entry_without_answers(self, row: list[str], place: str) -> Entry:
        item = tidy(_cell(row, self.item))
        position = self._number(row, place, self.position, lowest=1, whole=True)
        points = self._number(row, place, self.points, lowest=0, whole=False)
        too_long = any(row[len(self.header) :])
        if too_long or (self.item is not None and not item):
            raise DataError(
                f"'{self.file.path}' should have an item and its key on {place}; write alternative "
                "answers as A|B."
            )
        return Entry(
            item=item or None,
            answers=(),
            form=_cell(row, self.form) or None,
            position=None if position is None else int(position),
            points=1.0 if points is None else points,
        )

    def _number(
        self, row: list[str], place: str, column: int | None, lowest: int, whole: bool
    ) -> float | None:
        """The number in a cell, or None if the cell is blank."""
        text = _cell(row, column)
        if column is None or not text:
            return None
        value = number(text)
        if value is None or value < lowest or (whole and value != int(value)):
            raise DataError(
                f"'{self.file.path}' has {quoted(text)} under {self.header[column]} on {place}, "
                f"where a number from {lowest} should be."
            )
        return value

    def _refuse_an_unnamed_form(self, rows: list[list[str]]) -> None:
        """Refuse a key in which an unknown column tells the rows of one item apart.

        An item's rows are read as alternative answers, which would be wrong if they are forms.
        """
        if self.item is None:
            return
        identifying = [self.item] if self.form is None else [self.item, self.form]
        full_rows = [row for row in rows if len(row) >= len(self.header)]

        def count_distinct(columns: list[int]) -> int:
            return len({tuple(row[column] for column in columns) for row in full_rows})

        n_items = count_distinct(identifying)
        for other in self.others:
            if count_distinct([*identifying, other]) > n_items:
                raise DataError(
                    f"The key gives an item different rows by {quoted(self.header[other])}",
                    "if those are forms, call that column as the responses' own, and add ",
                    Fix(form=self.header[other]),
                )
