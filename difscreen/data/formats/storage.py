"""How each column of a large input is kept, judged by the requests and by its first rows."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from enum import Enum, auto

from difscreen.data.cell_values import is_number
from difscreen.data.column_lists import covered_by, terms_of
from difscreen.data.name_hints import named_as_person, template
from difscreen.data.names import matching_names
from difscreen.data.table import Request

SAMPLE_ROWS = 600  # over twice `_MANY_VALUES`, so that a column with many values can show them
_MANY_VALUES = 250  # far more than an item has categories or answers
# Numbers such as 4.75 or "3 / 5" can be many in a sample, but cannot be very many in all.
_SHORT_DECIMAL = re.compile(r"(-?\d{1,2}([.,]\d{1,2})?( / [\d.,]+)?)?")
_MANY_DECIMALS = 200  # with more, a column of many values is taken for such marks
_LONGEST_ID = 64  # the length of a SHA-256 in hexadecimal; longer cells are free text
_MOST_LABEL_COLUMNS = 8  # each costs a few MB for a million rows
_FRACTION_OR_TIME = re.compile(r"^-?\d*[.,]\d+$|\d:\d\d")


class Storage(Enum):
    """How a column is kept. It is "requested" if an option names it."""

    FEW = auto()  # as codes, since it has few values; it may be an item
    LABELS = auto()  # as codes, since it is requested, such as a group
    VARIED = auto()  # row by row, since it is requested and its rows may all differ
    IDS = auto()  # row by row, though not requested, to tell the rows apart
    NONE = auto()  # not at all: it has too many values for an item, and nothing needs it


def plan_storage(
    names: Sequence[str], samples: Sequence[Collection[str]], requests: Sequence[Request]
) -> list[Storage]:
    """Choose for each column. `samples` holds the different texts in each column's first rows."""
    request_of: dict[int, Request] = {}
    varied = set()
    for request in requests:
        if request.is_list:
            for column in _numeric_columns(request.name, names, samples):
                request_of.setdefault(column, request)
        elif columns := matching_names(request.name, names):
            request_of[columns[0]] = request
            if request.varied:
                varied.add(columns[0])
    # Times may be needed to put an examinee's attempts in order.
    keeps_times = any(request.option == "--attempt" for request in requests)

    label_columns = _columns_of_labels(names, samples)

    storage = []
    for column, (name, texts) in enumerate(zip(names, samples, strict=True)):
        has_few = _has_few_values(texts)
        # A column with few values may still be an item, if the request for it is optional.
        if column in varied:
            storage.append(Storage.VARIED)
        elif column in request_of and not (has_few and request_of[column].optional):
            storage.append(Storage.LABELS)
        elif has_few:
            storage.append(Storage.FEW)
        elif column in label_columns or _tells_rows_apart(column, name, texts, keeps_times):
            storage.append(Storage.IDS)
        else:
            storage.append(Storage.NONE)
    return storage


def widest_kept(texts: Collection[str]) -> int:
    """Return the most bytes to keep of a cell in a varied column, given a sample of its texts.

    All cells are padded to the widest, so one odd cell must not be kept whole. A character takes up
    to four bytes, so no cell like those of the sample is cut.
    """
    longest = max(map(len, texts), default=0)
    return 4 * max(longest, _LONGEST_ID)


def _numeric_columns(
    column_list: str, names: Sequence[str], samples: Sequence[Collection[str]]
) -> list[int]:
    """The columns of a list whose first rows hold mostly numbers."""
    terms = terms_of([column_list], names)
    listed = [column for term in terms for column in covered_by(term, names)]
    return [
        column
        for column in listed
        if 2 * sum(is_number(text.strip()) for text in samples[column]) > len(samples[column])
    ]


def _has_few_values(texts: Collection[str]) -> bool:
    if len(texts) <= _MANY_VALUES:
        return True
    decimals = sum(_SHORT_DECIMAL.fullmatch(text) is not None for text in texts)
    return decimals > _MANY_DECIMALS and len(texts) - decimals <= _MANY_VALUES


def _columns_of_labels(names: Sequence[str], samples: Sequence[Collection[str]]) -> list[int]:
    """The columns of many short labels, which may be schools or people who sat twice."""
    templates = Counter(map(template, names))
    columns = [
        column
        for column, (name, texts) in enumerate(zip(names, samples, strict=True))
        if not _has_few_values(texts)
        and templates[template(name)] < 3  # a series is about the items, as their times are
        and max(map(len, texts)) <= _LONGEST_ID
        and not any(_FRACTION_OR_TIME.search(text) for text in texts)
    ]
    return columns[:_MOST_LABEL_COLUMNS]


def _tells_rows_apart(column: int, name: str, texts: Collection[str], keeps_times: bool) -> bool:
    """Whether a column with many values may be an ID, or the time of an attempt."""
    is_wanted = keeps_times or column == 0 or named_as_person(name)
    return is_wanted and max(map(len, texts)) <= _LONGEST_ID
