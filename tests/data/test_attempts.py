"""--attempt: which of an examinee's rows is the first, and which the last."""

import pandas as pd
import pytest

from difscreen.data.layouts.times import readings
from helpers import (
    assert_same_deltas,
    make_exam,
    refusal,
    saved,
    screen,
    table,
)


@pytest.mark.parametrize(
    ("column", "earlier", "later"),
    [
        ("attempt", 9, 10),
        ("submitted", "2026-03-09 10:00:00 UTC", "2026-03-10 09:00:00 UTC"),
        ("Started on", "28 February 2026 9:10 PM", "1 March 2026 8:00 AM"),
        ("Begonnen", "30. Dezember 2025 21:10", "2. Januar 2026 08:00"),
        ("abgabe", "28FEB2026:21:10:00", "01MAR2026:08:00:00"),
        ("abgabe", "2026 Feb 28", "2026 Mar 1"),
        ("Timestamp", "28/02/2026 21:10", "01/03/2026 08:00"),
    ],
)
def test_attempts_go_by_their_number_or_time(column, earlier, later):
    exam = make_exam().assign(id=lambda rows: rows.index + 100)
    again = exam[:80].assign(q1=1, q2=0)
    newest_first = saved(
        pd.concat([again.assign(**{column: later}), exam.assign(**{column: earlier})])
    )
    assert_same_deltas(table(newest_first, id="id", attempt="first"), table(exam))
    assert_same_deltas(
        table(newest_first, id="id", attempt="last"), table(pd.concat([again, exam[80:]]))
    )


def test_dates_that_could_be_read_either_way_are_refused():
    exam = make_exam().assign(id=lambda rows: rows.index + 100, Timestamp="02/03/2026 10:00")
    both = pd.concat([exam, exam[:9].assign(Timestamp="03/02/2026 10:00")])
    assert "day or the month first" in refusal(saved(both), id="id", attempt="first")


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("2026/03/02 1:40:00 p. m. GMT-5", "2026-03-02 18:40"),
        ("2026/03/02 12:05:00 a.\u00a0m. GMT+5:30", "2026-03-01 18:35"),
        ("2026/03/02 1:40:00 nachm. MEZ", "2026-03-02 12:40"),
        ("2026/03/02 下午 1:40:00", "2026-03-02 13:40"),
        ("2026-03-02T13:40:05.5+01:00", "2026-03-02 12:40:05.5"),
        ("2026-03-02T13:40:05Z", "2026-03-02 13:40:05"),
        ("3/22/26 12:10PM", "2026-03-22 12:10"),
        ("02.03.2026 13.40", "2026-03-02 13:40"),
        ("Monday, March 2nd, 2026 at 1:40 pm EST", "2026-03-02 18:40"),
        ("mar. 3 févr. 2026 à 13h40", "2026-02-03 13:40"),
        ("martes, 3 de marzo de 2026, 13:40", "2026-03-03 13:40"),
        ("2-Mar-26", "2026-03-02"),
        ("3 marraskuuta 2026 13:40", None),
        ("3 listopada 2026 13:40", None),
        ("2026/03/02 1:40:00 CH", None),
        ("31/02/2026 13:40", None),
    ],
)
def test_a_time_is_read_whole_or_not_at_all(text, time):
    (seconds,) = readings([text, "2026-01-01"])
    expected = (pd.Timestamp(time) - pd.Timestamp("2026-01-01")) / pd.Timedelta(seconds=1)
    assert seconds[0] - seconds[1] == pytest.approx(expected, nan_ok=True, abs=1e-3)


def test_times_that_cannot_be_read_leave_the_order_of_the_file_and_a_warning():
    exam = make_exam().assign(id=lambda rows: rows.index + 100, begun="28 lutego 2026 10:00")
    both = saved(pd.concat([exam, exam[:80].assign(q1=1, begun="1 marca 2026 10:00")]))
    result = screen(both, id="id", attempt="first")
    assert_same_deltas(result.table, table(exam))
    assert "'28 lutego 2026 10:00' on line 2" in result.warnings[0]
    assert "by the order of the file" in result.source.changes[0]


EXAM = make_exam().assign(id=lambda rows: rows.index + 100)


def newest_first(**earlier_and_later):
    earlier, later = ({name: pair[at] for name, pair in earlier_and_later.items()} for at in (0, 1))
    return pd.concat(
        [EXAM[:80].assign(q1=1, q2=0, **later), EXAM.assign(**earlier)], ignore_index=True
    )


@pytest.mark.parametrize("day", ["2026-03-02", "2026-03-03"])
def test_a_time_of_day_breaks_the_ties_of_its_date(day):
    clock = ("9:30 am", "1:15 pm") if day == "2026-03-02" else ("14h00", "9h00")
    both = newest_first(duration=("0:59", "0:12"), clock=clock, day=("2026-03-02", day))
    result = screen(saved(both), id="id", attempt="first")
    assert_same_deltas(result.table, table(EXAM))
    assert not result.warnings


@pytest.mark.parametrize("suffix", ["sav", "dta", "xpt"])
def test_typed_times_order_the_attempts(suffix):
    import pyreadstat

    both = newest_first(abgabe=pd.to_datetime(["2026-03-02 09:00", "2026-03-02 14:00"]))
    both["abgabe"] += pd.to_timedelta(both.id, unit="s")
    writers = {
        "sav": pyreadstat.write_sav,
        "dta": pyreadstat.write_dta,
        "xpt": pyreadstat.write_xport,
    }
    writers[suffix](both.astype({"abgabe": "datetime64[ns]", "group": object}), f"exam.{suffix}")
    assert_same_deltas(table(f"exam.{suffix}", id="id", attempt="first"), table(EXAM))


@pytest.mark.parametrize(
    "columns",
    [{"date": ("2026-03-02",) * 2}, {"timestamp": (46083.4, 46083.6)}, {"at": ("9:00", "14:00")}],
)
def test_it_warns_whenever_the_order_of_the_rows_decides_beside_a_time(columns):
    (text,) = screen(saved(newest_first(**columns)), id="id", attempt="first", items="q*").warnings
    assert f"'{next(iter(columns))}' looks like a time" in text


def test_a_date_of_birth_draws_no_warning():
    both = newest_first(birth_date=("2008-05-01",) * 2)
    assert not screen(saved(both), id="id", attempt="last").warnings


@pytest.mark.parametrize("per_second", [1, 1000])
@pytest.mark.parametrize("name", ["timestamp", "submitted_at", "timefinish"])
def test_seconds_since_1970_order_the_attempts(name, per_second):
    both = newest_first(**{name: (1_772_000_000 * per_second, 1_772_090_000 * per_second)})
    result = screen(saved(both), id="id", attempt="first")
    assert_same_deltas(result.table, table(EXAM))
    assert f"by {name}" in result.source.changes[0]


def test_a_telephone_number_is_no_time():
    both = newest_first(phone=(1_772_000_000, 1_772_090_000))
    assert "order of the file" in screen(saved(both), id="id", attempt="last").source.changes[0]
