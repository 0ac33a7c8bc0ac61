"""Dates and times as platforms write them, in the languages of western Europe.

A time is read whole or not at all. A word that is passed over may be the month or mean "afternoon",
so a text with any word that is not listed here is no time.
"""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from difscreen.arrays import Floats
from difscreen.data.cell_values import looks_like_time
from difscreen.data.names import fold

# Any beginning of these names counts, if it fits one month only.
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
_WEEKDAYS = """monday tuesday wednesday thursday friday saturday sunday
    montag dienstag mittwoch donnerstag freitag samstag sonntag
    lundi mardi mercredi jeudi vendredi samedi dimanche
    lunes martes miércoles jueves viernes sábado domingo
    lunedì martedì mercoledì giovedì venerdì sabato domenica
    maandag dinsdag woensdag donderdag vrijdag zaterdag zondag segunda terça quarta quinta sexta
    måndag tisdag onsdag torsdag fredag lördag söndag mandag tirsdag lørdag søndag"""
# Words that stand between the parts of a time, and the endings of 1st or 1er.
_JOINING_WORDS = (
    "at of the de del a las la à às as alle ore um uhr om uur kl den feira h hrs st nd rd th er o"
)
_SHORTEST_MONTH, _SHORTEST_WEEKDAY = 3, 2  # letters of an abbreviation
# Hours ahead of UTC. A name with two meanings does no harm, since a file uses it in only one.
_ZONES = {
    **dict.fromkeys(("z", "utc", "gmt", "wet"), 0.0),
    **dict.fromkeys(("bst", "west", "cet", "mez"), 1.0),
    **dict.fromkeys(("cest", "mesz", "eet", "sast"), 2.0),
    "eest": 3,
    "msk": 3,
    "ist": 5.5,
    "sgt": 8,
    "hkt": 8,
    "awst": 8,
    "jst": 9,
    "kst": 9,
    "aest": 10,
    "aedt": 11,
    "nzst": 12,
    "nzdt": 13,
    "brt": -3,
    "adt": -3,
    "ast": -4,
    "edt": -4,
    "est": -5,
    "cdt": -5,
    "cst": -6,
    "mdt": -6,
    "mst": -7,
    "pdt": -7,
    "pst": -8,
}
_MORNING = re.compile(r"(?<![^\W\d_])(a\.? ?m|vorm|π\.?μ)\b\.?|上午|午前|오전")
_AFTERNOON = re.compile(r"(?<![^\W\d_])(p\.? ?m|nachm|μ\.?μ)\b\.?|下午|午後|오후")

_ISO_TIME_MARK = re.compile(r"(?<=\d)t(?=\d)")  # the T of 2026-03-01T09:30
_DATE_IN_DIGITS = re.compile(r"(?<![\d:])(\d{1,4})([/.-]) ?(\d\d?)\2 ?(\d{4}|\d\d?)(?![\d:])")
_CLOCK = re.compile(
    r"(?<!\d)(?P<hour>\d\d?)(?:[:.]| ?h ?)(?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:\.\d+)?))?(?!\d)"
)
_OFFSET = re.compile(r"(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?\s*$")
_WORD_OR_NUMBER = re.compile(r"[^\W\d_]+|\d+")
_CENTURY = 2000  # of a year in two digits
_EPOCH = datetime(_CENTURY, 1, 1)


def readings(texts: Sequence[str]) -> list[Floats]:
    """`[text]`: each time in seconds, or NaN if it cannot be read whole.

    There is one such array, or two if the day and the month could be either way round.
    """
    distinct, distinct_of_text = np.unique(texts, return_inverse=True)
    times = [_ISO_TIME_MARK.sub(" ", fold(text)) for text in distinct.tolist()]
    return [
        np.array([_seconds(time, day_first) for time in times])[distinct_of_text]
        for day_first in _day_first_choices(times)
    ]


def is_date(text: str) -> bool:
    """Whether a text looks like a date, or can be read as one."""
    may_be_read = len(text) >= len("1mar26") and not is_clock(text)
    return looks_like_time(text) or (may_be_read and not np.isnan(readings([text])[0][0]))


def is_clock(text: str) -> bool:
    """Whether a text is only a time of day, such as 14:30 or 2:30 pm."""
    return bool({":", "h"} & set(text)) and not _time_of_day(fold(text))[1].strip()


def _day_first_choices(times: Sequence[str]) -> list[bool]:
    """Whether the day stands before the month; both answers if the dates do not show it."""
    dates = [date for time in times if (date := _DATE_IN_DIGITS.search(time)) and len(date[1]) <= 2]
    # Countries that write dates with dots put the day first.
    if any(date[2] == "." or int(date[1]) > len(_MONTHS) for date in dates):
        return [True]
    if dates and all(int(date[3]) <= len(_MONTHS) for date in dates):
        return [True, False]
    return [False]


def _seconds(time: str, day_first: bool) -> float:
    """Return a folded text's time in seconds, or NaN.

    Each step takes its part out of the folded text, and the last refuses what is left over.
    """
    date = _DATE_IN_DIGITS.search(time)
    if date:
        time = time.replace(date[0], " ", 1)
    try:
        time_of_day, rest = _time_of_day(time)
        if not date and is_clock(time):
            return time_of_day.total_seconds()
        tokens = _WORD_OR_NUMBER.findall(rest)
        time_of_day -= timedelta(hours=sum(_ZONES.get(token, 0) for token in tokens))
        tokens = [token for token in tokens if token not in _ZONES and token not in _JOINING]
        if date:
            year, month, day = _date_in_digits(date, day_first, tokens)
        else:
            year, month, day = _date_in_words(tokens)
        midnight = datetime(year + _CENTURY if year < 100 else year, month, day)
    except (ValueError, OverflowError):
        return np.nan
    return (midnight - _EPOCH + time_of_day).total_seconds()


def _time_of_day(text: str) -> tuple[timedelta, str]:
    """The time since midnight, less any offset from UTC, and the rest of the text."""
    clock = _CLOCK.search(text)
    if not clock:
        return timedelta(), text
    before, after = text[: clock.start()], text[clock.end() :]
    hours, minutes = int(clock["hour"]), int(clock["minute"])
    ahead = timedelta()
    if offset := _OFFSET.search(after):
        ahead = timedelta(hours=int(offset["hours"]), minutes=int(offset["minutes"] or 0))
        ahead = -ahead if offset["sign"] == "-" else ahead
        after = after[: offset.start()]
    rest, is_afternoon = _AFTERNOON.subn(" ", f"{before} {after}")
    rest, is_morning = _MORNING.subn(" ", rest)
    if is_afternoon:
        hours = hours % 12 + 12
    elif is_morning and hours == 12:
        hours = 0
    seconds = float(clock["second"] or 0)
    return timedelta(hours=hours, minutes=minutes, seconds=seconds) - ahead, rest


def _date_in_digits(
    date: re.Match[str], day_first: bool, other_tokens: Sequence[str]
) -> tuple[int, int, int]:
    """Year, month and day. A `ValueError` if anything but a weekday stands beside them."""
    if not _WEEKDAY_WORDS.issuperset(other_tokens):
        raise ValueError
    first, second, third = int(date[1]), int(date[3]), int(date[4])
    if len(date[1]) > 2:
        return first, second, third
    return (third, second, first) if day_first else (third, first, second)


def _date_in_words(tokens: Sequence[str]) -> tuple[int, int, int]:
    """Year, month and day of "Tue 3 March 2026". A `ValueError` if there is more or less."""
    words = [token for token in tokens if not token.isdecimal()]
    # The weekday comes first, and may look like a month: "mar. 3 févr. 2026".
    if len(words) == 2 and words[0] in _WEEKDAY_WORDS:
        del words[0]
    if len(words) != 1 or words[0] not in _MONTH_OF:
        raise ValueError
    day, year = (token for token in tokens if token.isdecimal())
    if len(day) > 2:
        day, year = year, day
    return int(year), _MONTH_OF[words[0]], int(day)


def _abbreviations(names: str, shortest: int) -> set[str]:
    return {name[:end] for name in names.split() for end in range(shortest, len(name) + 1)}


def _month_of_each_word() -> dict[str, int]:
    months_of: dict[str, list[int]] = {}
    for month, names in enumerate(_MONTHS, 1):
        for word in _abbreviations(names, _SHORTEST_MONTH):
            months_of.setdefault(word, []).append(month)
    return {word: months[0] for word, months in months_of.items() if len(months) == 1}


_MONTH_OF = _month_of_each_word()
_WEEKDAY_WORDS = _abbreviations(_WEEKDAYS, _SHORTEST_WEEKDAY)
_JOINING = set(_JOINING_WORDS.split())
