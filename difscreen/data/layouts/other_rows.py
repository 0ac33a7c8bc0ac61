"""The rows that are no examinees: a platform's trials, totals and means, and keys."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Integers, Mask
from difscreen.data.cell_values import is_number
from difscreen.data.column import Column
from difscreen.data.layouts.exports.export import BLANKS, UNANSWERED
from difscreen.data.layouts.exports.platforms import MOODLE_GRADE
from difscreen.data.layouts.id_scope import crossed_columns
from difscreen.data.layouts.instructions import Instructions, id_names
from difscreen.data.names import fold
from difscreen.data.table import KeyRow, Table
from difscreen.errors import counted, joined

# Qualtrics's Status of a preview and of a test response, as a number or in words.
_TRIAL_STATUSES = ("1", "2", "survey preview", "survey test")
_MOST_AVERAGES = 2  # Moodle gives the group's and the overall one

# "Max" and "Min" alone are people's names.
_SUMMARY_LABEL = re.compile(
    r"((class|grand|overall|item) )?(totals?|sum|mean|average|median|sd|std\.? ?dev\w*)( score)?"
    r"|(possible|available|total|max\.?|maximum) (points?|marks?|score)( possible)?|maximum|minimum"
    r"|(points|marks) (possible|available)|out of|(%|percent) correct"
    r"|summe|gesamt|mittelwert|moyenne|promedio"
)
_ALSO_NAMES = ("sum", "summe", "mean", "sd", "total")  # so the numbers must bear these out
_ROWS_AT_EACH_END = 8  # a spreadsheet's footer has a few statistics at most
_COLUMNS_WITH_LABELS = 4  # a label stands where the examinees have their IDs and names
# A row without a label shows itself by numbers that no examinee has. That is judged in a few of
# the columns whose values mostly recur, which takes this many rows for each value.
_COLUMNS_JUDGED, _FEWEST_COLUMNS_JUDGED, _ROWS_PER_VALUE = 12, 4, 8

# What a key has in place of a name: "KEY", "Answer key B", "correct answers" and the like.
_KEY_LABEL = re.compile(
    r"(answer|master)?[ _-]?key([ _-]?\w{0,3})?|answers|correct( answers?)?|solutions?"
)
_TOO_LONG_FOR_A_LABEL = 20  # so that long texts need not be folded and matched
_MOST_ROWS_SEARCHED = 1_000  # for a key, which bounds the work where many rows have no group


class _Found(NamedTuple):
    rows: Sequence[int] | Integers = ()
    notice: str = ""
    keys: Sequence[KeyRow] = ()


def without_other_rows(table: Table, told: Instructions) -> Table:
    """Leave out the rows of each kind in turn, and say so. Keys are kept in `key_rows`."""
    for find in () if told.options.long else _KINDS:
        rows, notice, keys = find(table, told)
        if 0 < len(rows) < table.rows:
            notices = [*table.notices, f"Left out {notice}."] if notice else table.notices
            table = table.take(~np.isin(np.arange(table.rows), rows))
            table = replace(table, notices=notices, key_rows=[*table.key_rows, *keys])
    return table


def _trials(table: Table, _: Instructions) -> _Found:
    """Qualtrics's previews and tests, unless they are half of the rows and so are the data."""
    for status in reversed([column for column in table.columns if column.identity == "status"]):
        rows = np.flatnonzero(status.where(lambda text: fold(text) in _TRIAL_STATUSES))
        if table.read_as.layout == "Qualtrics" and len(rows) < table.rows / 2:
            return _Found(rows, counted(len(rows), "preview or test response"))
    return _Found()


def _unfinished_and_averages(table: Table, _: Instructions) -> _Found:
    """Moodle's attempts that were not submitted, and the averages that end its report.

    The former have a dash for their grade, or a blank and no marks. The latter are blank from their
    title to the grade, where the first examinee has a name, a state or a time.
    """
    if table.read_as.layout != "Moodle":
        return _Found()
    grade = next(each for each in table.columns if re.match(MOODLE_GRADE, each.name))
    has_marks = np.any([item.where(is_number) for item in table.items], axis=0)
    has_dash = grade.where(lambda text: text != "" and text in UNANSWERED)
    unfinished = np.flatnonzero(has_dash | (grade.where(BLANKS.__contains__) & ~has_marks))
    before_grade = table.columns[1 : table.columns.index(grade)]
    details = [column for column in before_grade if column.at([0])[0] not in BLANKS]
    averages = []
    for row in reversed(range(1, table.rows)[-_MOST_AVERAGES:]):
        if not details or any(column.at([row])[0] not in BLANKS for column in details):
            break
        averages.append(row)
    notice = f"{counted(len(unfinished), 'attempt')} in progress or never submitted"
    return _Found(sorted({*unfinished.tolist(), *averages}), notice if unfinished.size else "")


def _summaries(table: Table, told: Instructions) -> _Found:
    """The rows above or below the examinees that hold totals, means or the points possible."""
    if told.options.responses:
        return _Found()
    top = np.arange(min(_ROWS_AT_EACH_END, table.rows))
    ends = np.union1d(top, table.rows - 1 - top)
    has_own_numbers, has_usual_numbers = _judged_by_numbers(table, ends)
    has_label = np.zeros(len(ends), bool)
    for column in table.columns[:_COLUMNS_WITH_LABELS]:
        for at, text in enumerate(column.at(ends)):
            if _SUMMARY_LABEL.fullmatch(fold(text).strip(" :*")):
                among_names = _ROWS_PER_VALUE * np.count_nonzero(column.counts) > table.rows
                is_a_name = fold(text) in _ALSO_NAMES and among_names and has_usual_numbers[at]
                # A word that many rows have, such as "average", is an answer.
                is_alone = column.has_many_values or column.values[text] == 1
                has_label[at] |= is_alone and not is_a_name
    rows = ends[has_label | has_own_numbers].tolist()
    places = joined(map(table.columns[0].place, rows))
    return _Found(rows, f"{places}, with totals, means or points possible and no examinee")


def _judged_by_numbers(table: Table, rows: Integers) -> tuple[Mask, Mask]:
    """Whether each of these rows has numbers that no examinee has, and whether it has the usual."""
    spread = table.columns[:: len(table.columns) // _COLUMNS_JUDGED + 1]
    judged = [
        column
        for column in spread
        if not column.has_many_values and _ROWS_PER_VALUE * len(column.values) <= table.rows
    ]
    own_numbers: list[list[str]] = [[] for _ in rows]
    usual_less_rare = np.zeros(len(rows), int)
    for column in judged:
        rare = {text for text, count in column.values.items() if count == 1 and is_number(text)}
        texts = column.at(rows)
        usual_less_rare += [-1 if text in rare else int(is_number(text)) for text in texts]
        # Imputed values are numbers of their own too, but they stand all over the file.
        for of_row, text in zip(own_numbers, texts, strict=True):
            if text in rare and rare.issubset(texts):
                of_row.append(text)
    fewest = max(_FEWEST_COLUMNS_JUDGED, len(judged) / 2)
    # One number throughout is the missing code of someone who was absent.
    has_own = [len(texts) >= fewest and len(set(texts)) > 1 for texts in own_numbers]
    return np.array(has_own), usual_less_rare > 0


def _keys(table: Table, told: Instructions) -> _Found:
    """The rows that hold the right answers, as scanners write them.

    Such a row has no group, which tells it from an examinee named Key. Where the groups are in
    another file, it has no ID. The label itself may stand in place of either.
    """
    identifying = told.columns_for("--group", table)
    if not identifying and told.options.id:
        identifying = crossed_columns(table, id_names(told.options)[0], "--id")
    if not identifying:
        return _Found()
    is_nobody = [each.where(lambda text: not text or _is_key_label(text)) for each in identifying]
    candidates = np.flatnonzero(np.all(is_nobody, axis=0))[:_MOST_ROWS_SEARCHED]
    labelled_in: dict[int, Column] = {}
    for column in table.columns if candidates.size else ():
        rows = candidates[column.take(candidates).where(_is_key_label)].tolist()
        # If examinees have the word too, it is a score ("correct" or "wrong") and not a label.
        if (
            rows
            and not column.is_layout_item
            and column.where(_is_key_label).sum() <= len(candidates)
        ):
            labelled_in |= dict.fromkeys(rows, column)
    keys = []
    for row, label in sorted(labelled_in.items()):
        others = (each for each in table.columns if each is not label and not each.has_many_values)
        cells = {each.name: text for each in others if each.name and (text := each.at([row])[0])}
        keys.append(KeyRow(cells, label.place(row)))
    return _Found(list(labelled_in), keys=keys)


def _is_key_label(text: str) -> bool:
    return len(text) < _TOO_LONG_FOR_A_LABEL and _KEY_LABEL.fullmatch(fold(text)) is not None


_KINDS: tuple[Callable[[Table, Instructions], _Found], ...] = (
    _trials,
    _unfinished_and_averages,
    _summaries,
    _keys,
)
