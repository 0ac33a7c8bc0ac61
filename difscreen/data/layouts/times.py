"""Dates and times as platforms write them, through dateutil, in the languages of western Europe.

A time is read whole or not at all. A word that is passed over may be the month or mean "afternoon",
so a text with an unknown word is no time.
"""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from typing import Any

import numpy as np

from difscreen.arrays import Floats
from difscreen.data.cell_values import looks_like_time
from difscreen.data.names import tidy

# Any beginning of these names counts, from three letters, if it fits one month only.
_MONTHS = (
    "january januar jänner janvier enero gennaio januari janeiro gener",
    "february februar février fevrier febrero febbraio februari fevereiro",
    "march märz maerz mrz mars marzo maart mrt março marts",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj maig",
    "june juni juin junio giugno junho juny",
    "july juli juillet julio luglio julho juliol",
    "august août aout agosto augustus augusti",
    "september septembre septiembre setiembre settembre setembro setembre",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro desember desembre",
)
_JOINING_WORDS = "the de del las la à às as alle ore um uhr om uur kl den feira hrs er o º ª"
# By their hours ahead of UTC. A name with two meanings does no harm, since a file uses only one.
_ZONES = """WET=0 BST=1 WEST=1 CET=1 MEZ=1 CEST=2 MESZ=2 EET=2 SAST=2 EEST=3 MSK=3 IST=5.5 SGT=8
    HKT=8 AWST=8 JST=9 KST=9 AEST=10 AEDT=11 NZST=12 NZDT=13 BRT=-3 ADT=-3 AST=-4 EDT=-4 EST=-5
    CDT=-5 CST=-6 MDT=-6 MST=-7 PDT=-7 PST=-8"""
_OFFSETS = {name: int(3600 * float(hours)) for name, hours in re.findall(r"(\w+)=(\S+)", _ZONES)}
# What dateutil would not read, or would misread, and how it is to be written for it.
_RESPELLINGS = (
    (r"(?<![^\W\d_])(a\.? ?m|vorm|π\.?μ)\b\.?|上午|午前|오전", " am "),
    (r"(?<![^\W\d_])(p\.? ?m|nachm|μ\.?μ)\b\.?|下午|午後|오후", " pm "),
    (r" ([ap]m) +(\d\d?:[\d:]+)", r" \2 \1"),
    (r"(gmt|utc) ?(?=[+-]\d)", " "),  # It takes GMT-5 for five hours ahead, as POSIX does.
    (r"([a-z]{3}\d{2,4}):", r"\1 "),  # SAS's 28FEB2026:21:10
    (r"^(\d{4})(?:\. |年|년 )(\d\d?)(?:\. |月|월 )(\d\d?)[.日일]?", r"\1-\2-\3 "),
    (r"(?<![\d.])(\d\d?)\. ?(\d\d?)\. ?(\d{4})", r"\1/\2/\3"),
    (r"(\d{4}\b.*? \d\d?)\.(\d\d)\.(\d\d)\b", r"\1:\2:\3"),
    (r"(\d{4}\b.*? \d\d?)\.(\d\d)\b|(?<!\d)(\d\d?) ?h ?(\d\d)\b", r"\1\3:\2\4"),
    (r"(?<=[^\W\d_])\.|(?<=\d)\.(?= )", " "),
)
_WEEKDAY = re.compile(r"^[^\W\d_]+(-feira)?\W*")  # a first word that the date can do without
_DATE_IN_DIGITS = re.compile(r"(?<![\d:./-])(\d\d?)([/.-]) ?(\d\d?)\2 ?(\d{4}|\d\d?)(?![\d:])")
_CLOCK = re.compile(r"\D{0,8}\d\d?(:| ?h ?)\d\d(:\d\d(\.\d+)?)? ?\D{0,8}([+-][\d:]+)?")


def readings(texts: Sequence[str]) -> list[Floats]:
    """`[text]`: each time in seconds, or NaN if it cannot be read whole.

    There is one such array, or two if the day and the month could be either way round.
    """
    distinct, distinct_of_text = np.unique(texts, return_inverse=True)
    times = list(map(tidy, distinct.tolist()))
    with warnings.catch_warnings(action="error"):  # dateutil only warns of an unknown zone
        return [
            np.array([_seconds(time, day_first) for time in times])[distinct_of_text]
            for day_first in _day_first_choices(times)
        ]


def is_date(text: str) -> bool:
    """Whether a text looks like a date, or can be read as one."""
    may_be_read = len(text) >= len("1mar26") and not (is_clock(text) or text.isdecimal())
    return looks_like_time(text) or (may_be_read and not np.isnan(readings([text])[0][0]))


def is_clock(text: str) -> bool:
    """Whether a text is only a time of day, such as 14:30 or 2:30 pm."""
    return _CLOCK.fullmatch(text) is not None


def _day_first_choices(times: Sequence[str]) -> list[bool]:
    """Whether the day stands before the month; both answers if the dates do not show it."""
    dates = list(filter(None, map(_DATE_IN_DIGITS.search, times)))
    # Countries that write dates with dots put the day first.
    if any(date[2] == "." or int(date[1]) > len(_MONTHS) for date in dates):
        return [True]
    return [True, False] if dates and all(int(d[3]) <= len(_MONTHS) for d in dates) else [False]


def _seconds(time: str, day_first: bool) -> float:
    with suppress(ValueError):  # This takes the commonest spelling, and is far quicker.
        return _timestamp(datetime.fromisoformat(time))
    needs_date = not is_clock(time)
    day_first = day_first and _DATE_IN_DIGITS.search(time) is not None
    for pattern, spelling in _RESPELLINGS:
        time = re.sub(pattern, spelling, time, flags=re.IGNORECASE)
    for text in (time, *filter(looks_like_time, [_WEEKDAY.sub("", time)])):
        try:
            # What a text lacks is taken from the default, so two of those show whether it is whole.
            first, second = (
                _parser().parse(text, default, tzinfos=_OFFSETS, dayfirst=day_first)
                for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
            )
            if first == second or not needs_date:
                return _timestamp(first)
        except (ValueError, ArithmeticError, RuntimeWarning):
            continue
    return np.nan


def _timestamp(time: datetime) -> float:
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp()


@cache
def _parser() -> Any:
    from dateutil import parser

    starts = [
        {name[:end] for name in names.split() for end in range(3, len(name) + 1)}
        for names in _MONTHS
    ]
    uses = Counter(word for words in starts for word in words)

    class Words(parser.parserinfo):  # type: ignore[misc]
        JUMP = (*parser.parserinfo.JUMP, *_JOINING_WORDS.split())
        MONTHS = tuple(tuple(word for word in words if uses[word] == 1) for words in starts)

    return parser.parser(Words())
