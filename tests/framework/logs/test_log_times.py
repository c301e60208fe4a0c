"""A time means the same however a log or a question spells it, or is refused as in doubt."""

from datetime import date, datetime, timedelta, timezone
from decimal import Decimal

import pytest

from retroactivity import InvalidTime
from retroactivity.logs import LogError
from tests.support.reading import loaded, rows, timed

pytestmark = pytest.mark.filterwarnings("error")

EVENING = datetime(2026, 1, 31, 21, 5)


@pytest.mark.parametrize(
    ("text", "time"),
    [
        *[
            (text, EVENING.date())
            for text in (
                *("2026/1/31", "31/01/2026", "1/31/2026", "31.01.2026", "31. 1. 2026"),
                *("31 Jan 2026", "31-JAN-26", "Saturday, January 31st, 2026"),
            )
        ],
        ("03.04.2026", date(2026, 4, 3)),
        ("2026-01-31T21:05:00", EVENING),
        ("31/Jan/26:21:05:00", EVENING),
        ("1/31/2026 9:05 PM", EVENING),
        ("1/31/2026 12:05 AM", EVENING.replace(hour=0)),
        ("2026-01-31 21:05:00,25", EVENING.replace(microsecond=250_000)),
        *[
            (text, EVENING.replace(tzinfo=timezone.utc))
            for text in (
                *("20260131T210500Z", "2026-01-31T22:05:00+01:00", "2026-01-31 21:05:00 UTC"),
                *("31/Jan/2026:17:35:00 -0330", "Sat, 31 Jan 2026 21:05:00 GMT"),
            )
        ],
        ("1769893500.25", Decimal("1769893500.25")),
    ],
)
def test_spellings_of_a_time(text, time):
    assert rows(timed(text))[0][3] == time


def test_one_time_settles_the_others():
    assert rows(timed("03/04/2026", "04/13/2026"))[0][3] == date(2026, 3, 4)
    assert rows(timed("2026-01-31 21:05", "2026-01-31"))[0][3] == datetime(2026, 1, 31)
    mixed = rows(timed("2026-01-31 21:05", "2026-01-31 21:05Z"), timezone="+01:00")
    assert mixed[1][3] - mixed[0][3] == timedelta(hours=1)


# Each log has one event late on 31 January and one at the very start of 1 February.
LOGS = {
    "dates": (["2026-01-31", "2026-02-01"], {}),
    "day first": (["31/01/2026", "01/02/2026"], {}),
    "naive": (["2026-01-31 21:05", "2026-02-01 00:00"], {}),
    "one zone": (["2026-01-31 21:05+09:00", "2026-02-01 00:00+09:00"], {}),
    "two zones": (["2026-01-31 21:05Z", "2026-02-01 01:00+01:00"], {"timezone": "UTC"}),
    "seconds": ([1769893500, 1769904000], {}),
    "seconds in a zone": ([1769889900, 1769900400], {"timezone": "+01:00"}),
    "milliseconds": ([1769893500_000, 1769904000_000], {}),
    "nanoseconds": ([1769904000 * 10**9 - 1, 1769904000 * 10**9], {}),
    "spreadsheet": (["46053.875", 46054], {"time_format": "excel"}),
}


@pytest.mark.parametrize("name", LOGS)
def test_a_question_may_spell_its_time_differently(name):
    times, format = LOGS[name]
    log = loaded(timed(*times), **format)
    asked = "2026-01-30", "31 Jan 2026", "2026-02-01T00:00", str(times[0]), str(times[1])
    assert [log.timeline.total(log.time(text)) for text in asked] == [0, 1, 2, 1, 2]


def test_a_question_in_another_zone_or_in_seconds():
    log = loaded(timed("2026-01-31 21:05"), timezone="+01:00")
    asked = "2026-01-31 20:04Z", "2026-01-31 20:05Z", "1769889899", "1769889900"
    assert [log.timeline.total(log.time(text)) for text in asked] == [0, 1, 0, 1]


@pytest.mark.parametrize(
    ("times", "asked", "message"),
    [
        ([5], "2026-01-01", "time_format="),
        ([46053], "2026-01-01", "time_format="),
        ([202601311200], "2026-01-01", "time_format="),
        (["2026-01-01"], "2026", "is a number"),
        (["2026-01-01"], "03/04/2026", "date_order="),
        (["2026-01-01"], "soon", "not a time"),
        (["2026-01-01 10:00"], "2026-01-01 10:00Z", "timezone="),
        (LOGS["two zones"][0], "2026-01-01", "timezone="),
    ],
)
def test_a_question_whose_time_is_in_doubt(times, asked, message):
    with pytest.raises(InvalidTime, match=message):
        loaded(timed(*times)).time(asked)


@pytest.mark.parametrize("text", ["Jan 5 10:15", "5 Jan 10:15:20", "05/01 10:15"])
def test_an_hour_is_never_taken_for_a_missing_year(text):
    with pytest.raises(LogError, match="not a time in a known spelling"):
        rows(timed(text), date_order="dmy")


@pytest.mark.parametrize(
    ("pattern", "right", "wrong"),
    [
        ("%H:%M %p", "21:05 PM", "9:05 PM"),
        ("%H:%M %p", "21:05 PM", "12:05 AM"),
        ("%I:%M", "9:05", "12:05"),
    ],
)
def test_a_pattern_never_moves_a_time_by_twelve_hours(pattern, right, wrong):
    assert rows(timed(right), time_format=pattern)[0][3].hour == int(right.partition(":")[0])
    with pytest.raises(LogError, match=f"line 3, .*'{wrong}' .*%I"):
        rows(timed(right, wrong), time_format=pattern, skip_bad_rows=True)


@pytest.mark.parametrize("name", ["UTC", "gmt"])
def test_the_zone_that_a_pattern_finds_is_not_replaced_by_that_of_the_log(name):
    [row] = rows(timed(f"2026-01-31 21:05 {name}"), time_format="%Y-%m-%d %H:%M %Z", timezone="+01")
    assert row[3] == EVENING.replace(tzinfo=timezone.utc)
