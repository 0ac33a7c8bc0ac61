"""Which of a person's attempts came first: by their numbers or times, where the file has them."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from difscreen.arrays import Floats, Integers
from difscreen.data import name_hints
from difscreen.data.cell_values import looks_like_time, number
from difscreen.data.table import Column, Table, fold
from difscreen.errors import DataError, quoted

_MONTHS = {
    "Jan": "jan|jän|ene|gen",
    "Feb": "feb|fév|fev",
    "Mar": "mar|mär|maa|mrt",
    "Apr": "apr|avr|abr",
    "May": "may|mai|mag|mei|maj",
    "Jun": "jun|juin|giu",
    "Jul": "jul|juil|lug",
    "Aug": "aug|aoû|ago",
    "Sep": "sep|set",
    "Oct": "oct|okt|ott|out",
    "Nov": "nov",
    "Dec": "dec|dez|déc|dic",
}


def by_attempt(table: Table, repeated: Integers, same: Integers) -> tuple[Integers, str]:
    """The `repeated` rows from the earliest, and what showed that. `same` is whose each one is."""
    numbered = [one for one in table.columns if name_hints.named_as_attempt(one.name)]
    dated = [
        one for one in table.columns if repeated.size and looks_like_time(one.at(repeated[:1])[0])
    ]
    for column in (*numbered, *dated):
        texts = column.at(repeated)
        readings = _times(texts) if column in dated else [np.array(list(map(number, texts)), float)]
        orders = [np.lexsort((one, same)) for one in readings if _tells_apart(one, same)]
        if len(orders) > 1 and not np.array_equal(orders[0], orders[1]):
            raise _ambiguous(column)
        if orders:
            return repeated[orders[0]], column.name
    return repeated, "the order of the file"


def _tells_apart(values: Floats, same: Integers) -> bool:
    return not np.isnan(values).any() and len(np.unique(np.c_[same, values], axis=0)) > len(
        np.unique(same)
    )


def _times(texts: Sequence[str]) -> list[Floats]:
    """One reading, or two if day and month could be either way round."""
    import pandas as pd

    distinct, which = np.unique(texts, return_inverse=True)
    plain = list(map(_in_english, distinct.tolist()))
    starts = [found for text in plain if (found := re.match(r"(\d\d?)([/.-])(\d\d?)\2\d\d", text))]
    day_first = [False]
    if any(found[2] == "." or int(found[1]) > 12 for found in starts):
        day_first = [True]
    elif starts and all(int(found[3]) <= 12 for found in starts):
        day_first = [True, False]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about time zones that go by a name
        times = (
            pd.to_datetime(
                pd.Series(plain), format="mixed", dayfirst=one, errors="coerce", utc=True
            )
            for one in day_first
        )
        return [one.rank(method="dense").to_numpy(float)[which] for one in times]


def _in_english(text: str) -> str:
    """With the month that stands before the year, and no other word but am and pm."""
    text = re.sub(r"(?<=\d)[tT](?=\d)", " ", text)
    words = [
        one for one in re.findall(r"[^\W\d_]+", re.split(r"\d{4}", fold(text))[0]) if len(one) > 2
    ]
    months = [name for word in words for name, starts in _MONTHS.items() if re.match(starts, word)]
    digits = re.sub(r"(?![ap]m\b)(?<![^\W\d_])[^\W\d_]+\.?", " ", fold(text)).strip(" ,")
    return months[-1] + " " + re.sub(r"^(\d+)[.]", r"\1", digits) if months else digits


def _ambiguous(column: Column) -> DataError:
    return DataError(
        f"The dates in {quoted(column.name)} could have the day or the month first, which changes "
        "the order of the attempts; write them as 2026-03-01, or add a column called attempt."
    )
