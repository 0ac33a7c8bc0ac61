"""The error for a fixed-width file that was read without --columns, with the options to read it."""

import math
import re
from collections import Counter
from collections.abc import Sequence

from difscreen.advice import Blank, Fix, Value
from difscreen.errors import DataError

# The line that ends the control section of a Winsteps file. The examinees follow it.
_END_OF_CONTROL = re.compile(r"\s*END (NAMES|LABELS)\s*(;.*)?$", re.IGNORECASE)
# Five scores or options in a row. A shorter run could be a year or a word.
_ANSWERS = re.compile(r"[0-9A-H.*]{5,}")
# This many lines with answers, one after another, are the data and no part of a preamble.
_LINES_THAT_SHOW_DATA = 10
# A position with every digit belongs to an ID, and a field with more values holds no groups.
_MOST_OPTIONS = 9
_MOST_GROUPS = 10
# These bound the work on a file that is to be refused anyway.
_LINES_JUDGED, _POSITIONS_JUDGED = 600, 2_000
_EXAMPLE = Blank("id=1-5,gender=6,answers=7-46")
# The ruler and its lines fit a terminal of 80 columns.
_RULER_WIDTH = 78
_RULER_LINES = 6


def control_lines(lines: Sequence[str]) -> int:
    """The length of the control section that begins a Winsteps file; 0 for other files."""
    return next((count for count, line in enumerate(lines, 1) if _END_OF_CONTROL.match(line)), 0)


def looks_fixed(lines: Sequence[str]) -> bool:
    """Whether over half of the lines have the same length, or the data hold answer strings."""
    lines_of_length = Counter(map(len, lines))
    if 2 * max(lines_of_length.values()) > len(lines):
        return True
    return _answer_field(_filled(lines[_lines_above_data(lines) :])) is not None


def needs_positions(cause: str, lines: Sequence[str], skipped: int, group: str) -> DataError:
    """Return an error that advises --skip, --columns and --responses, and shows a ruler.

    `lines` are the first of the file after the `skipped` ones. `group` is the name that the user
    gave to the column of groups.
    """
    above = _lines_above_data(lines)
    records = _filled(lines[above:])
    options: dict[str, Value] = {"skip": skipped + above} if above else {}
    options |= {"columns": _fields(records, group), "responses": "answers"}
    error = DataError(
        cause,
        "if its fields have a separator, name it with ",
        Fix(delimiter=Blank("CHAR")),
        "; if they stand at fixed positions, check those on the ruler and give them as in ",
        Fix(without=(), for_items=False, **options),
    )
    error.add_note(_under_a_ruler(records or lines))
    return error


def _filled(lines: Sequence[str]) -> list[str]:
    """The first lines that are not blank."""
    return [line.rstrip()[:_POSITIONS_JUDGED] for line in lines if line.strip()][:_LINES_JUDGED]


def _lines_above_data(lines: Sequence[str]) -> int:
    if control := control_lines(lines):
        return control
    has_answers = [bool(_ANSWERS.search(line)) and "=" not in line for line in lines]
    for start in range(len(lines) - _LINES_THAT_SHOW_DATA + 1):
        if all(has_answers[start : start + _LINES_THAT_SHOW_DATA]):
            return start
    return 0


def _fields(records: Sequence[str], group: str) -> str:
    """A value for --columns. It has true positions only where spaces leave no doubt of them."""
    answers = _answer_field(records)
    if answers is None:
        return _EXAMPLE
    labels = [
        field
        for field in _spaced_fields(records)
        if field != answers and 1 < len(set(_cells(records, field))) <= _MOST_GROUPS
    ]
    answers_text = f"answers={_positions(answers)}"
    if len(labels) == 1:
        return f"{group}={_positions(labels[0])},{answers_text}"
    return Blank(f"{group}=POSITION,{answers_text}")


def _spaced_fields(records: Sequence[str]) -> list[range]:
    """The stretches of positions between those that are blank on every line."""
    used = {match.start() for record in records for match in re.finditer(r"\S", record)}
    starts = sorted(position for position in used if position - 1 not in used)
    stops = sorted(position + 1 for position in used if position + 1 not in used)
    return list(map(range, starts, stops))


def _answer_field(records: Sequence[str]) -> range | None:
    """The one field that holds a string of answers and nothing else, if there is one."""
    fields = [field for field in _spaced_fields(records) if _holds_answers(_cells(records, field))]
    return fields[0] if len(fields) == 1 else None


def _holds_answers(cells: Sequence[str]) -> bool:
    """Whether each position varies among a few characters, which other positions have too."""
    if 2 * sum(bool(_ANSWERS.search(cell)) for cell in cells) <= len(cells):
        return False
    alphabets = [set(characters) - {" "} for characters in zip(*cells, strict=True)]
    positions_with = Counter(character for alphabet in alphabets for character in alphabet)
    varying = sum(len(alphabet) > 1 for alphabet in alphabets)
    return (
        2 * varying > len(alphabets)
        and max(map(len, alphabets)) <= _MOST_OPTIONS
        and all(positions_with[character] > 1 for character in alphabets[0] | alphabets[-1])
    )


def _cells(records: Sequence[str], field: range) -> list[str]:
    return [record[field.start : field.stop].ljust(len(field)) for record in records]


def _positions(field: range) -> str:
    """As --columns counts them, from 1."""
    return str(field.stop) if len(field) == 1 else f"{field.start + 1}-{field.stop}"


def _under_a_ruler(lines: Sequence[str]) -> str:
    shown = [line.rstrip("\n")[:_RULER_WIDTH] for line in lines[:_RULER_LINES]]
    whole_tens = max(math.ceil(max(map(len, shown)) / 10), 1)
    width = min(10 * whole_tens, _RULER_WIDTH)
    tens = "".join(f"{number:>10}" for number in range(10, width + 1, 10))
    units = ("1234567890" * whole_tens)[:width]
    return "\n".join([tens, units, *shown])
