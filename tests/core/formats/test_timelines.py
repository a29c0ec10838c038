"""Instants that are written as numbers, in two columns, or in local time."""

import datetime

import pyarrow as pa
import pytest

from skerry.core.errors import InputError
from skerry.core.formats.instances import read_instance

THREE = 1_777_345_200_000  # 2026-04-28T03:00:00Z
DAY = 86_400_000
TASKS = "task,size\na,1\n"


@pytest.fixture
def spans(read_tables):
    """The windows in seconds after THREE."""

    def spans(header, *rows, **more):
        text = "".join(f"{name},{row}\n" for name, row in zip(["antenna", *"GHI"], [header, *rows], strict=False))
        instance = read_tables(**{"tasks": TASKS, "windows": text} | more)
        assert instance.instants
        return [
            ((a - THREE) / 1000, (b - THREE) / 1000)
            for a, b in zip(instance.windows.start, instance.windows.end, strict=True)
        ]

    return spans


@pytest.mark.parametrize(
    "first", [lambda day: 2461158.625 + day, lambda day: 61158.125 + day, lambda day: round(THREE + day * DAY)]
)
def test_numbers_that_are_instants(spans, read_tables, caplog, first):
    expected = [(0, 432), (12_528, 12_960)]
    assert spans("start,end", *(f"{first(day):f},{first(day + 0.005):f}" for day in (0, 0.145))) == expected
    assert spans("start,duration", *(f"{first(day):f},432" for day in (0, 0.145))) == expected
    assert "If it holds seconds, give --column 'windows:start=start (s)'" in caplog.text
    instance = read_tables(
        tasks=f"task,size,deadline\na,1,{first(1)}\n", outages=f"antenna,start,end\nG,{first(0.5)},{first(0.75)}\n"
    )
    assert (instance.tasks.deadline[0], instance.outages.start[0]) == (THREE + DAY, THREE + DAY // 2)


@pytest.mark.parametrize("start", [61_158.125, 2_461_158.625, THREE // 1000, THREE])
@pytest.mark.parametrize("last", ["end", "duration"])
def test_plain_seconds_of_the_same_size_stay_seconds(read_tables, start, last):
    rows = [f"G,{at},{432 + at * (last == 'end')}\n" for at in (start, start + 5400)]
    instance = read_tables(tasks=TASKS, windows=f"antenna,start,{last}\n" + "".join(rows))
    assert not instance.instants
    assert (instance.windows.start[0], instance.windows.end[0]) == (start * 1000, start * 1000 + 432_000)


def test_the_user_may_say_that_they_are_seconds(read_tables):
    windows = "antenna,start,end\nG,61158.125,61158.130\n"
    instance = read_tables(tasks=TASKS, windows=windows, columns=["start=start (s)"])
    assert (instance.instants, instance.windows.end[0]) == (False, 61_158_130)


def test_unix_milliseconds_beside_unix_seconds(read_tables):
    windows = f"antenna,start,end\nG,{THREE // 1000},{THREE // 1000 + 60}\n"
    assert read_tables(tasks=f"task,size,deadline\na,1,{THREE}\n", windows=windows).tasks.deadline[0] == THREE


@pytest.mark.parametrize("row", ["31158.625,31158.630", "118.125,118.130"])
def test_numbers_that_are_neither_are_refused(spans, row):
    with pytest.raises(InputError, match=r"column 'start'.*makes no sense as seconds.*--column"):
        spans("start,end", row)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Start Date,Start Time,End Date,End Time", "{0},03:00,{0},03:07", "{0},23:56,{1},00:04"),
        ("Date,AOS,LOS", "{0},03:00:00,03:07:00", "{0},23:56:00,00:04:00"),
        ("Start,End,Day", "3:00 AM,3:07 AM,28 Apr 2026", "11:56 PM,12:04 AM,28 Apr 2026"),
        ("Date,Start,Duration (min)", "20260428,03:00,7", "20260428,23:56,8"),
        ("Start,Start Time,End,End Time", "{0},03:00,{0},03:07", "{0},23:56,{1},00:04"),
        ("Start,End", "{0} 03:00,03:07", "{0}T23:56Z,00:04"),
        ("Pass Start Date,Pass Start Time,Pass End Time", "{0},03:00,03:07", "{0},23:56,00:04"),
        ("Date,Start (UTC+2),End (UTC+2)", "{0},05:00,05:07", "{1},01:56,02:04"),
        ("Date (UTC+2),Start,End", "{0},05:00,05:07", "{1},01:56,02:04"),
        ("Date,AOS (local),LOS,TZ", "27/04/2026,23:00,23:07,America/New_York", "28/04/2026,23:56,00:04,UTC"),
        (
            "start (local),end (local),Timezone",
            "{0} 05:00,{0} 05:07,Europe/Oslo",
            "{0} 20:56,{0} 21:04,America/Punta_Arenas",
        ),
        ("start,end,UTC offset", "{0} 08:30,{0} 08:37,+05:30", "{0} 20:56,{0} 21:04,-03:00"),
        ("start (local),end (local),tz_offset_h", "{0} 08:30,{0} 08:37,5.5", "{0} 20:56,{0} 21:04,-3"),
        ("Start (local),End (local),tz", "{0} 05:00,{0} 05:07,UTC+2", "{0}T23:56Z,{1}T00:04Z,Asia/Tokyo"),
        ("start (UTC),end (UTC),Timezone", "{0} 03:00,{0} 03:07,Europe/Oslo", "{0} 23:56,{1} 00:04,Asia/Tokyo"),
    ],
)
def test_dates_clocks_and_zones_in_columns_of_their_own(spans, header, first, second):
    rows = (row.format("2026-04-28", "2026-04-29") for row in (first, second))
    assert spans(header, *rows) == [(0, 420), (75_360, 75_840)]


@pytest.mark.parametrize("day", [datetime.date(2026, 4, 28), datetime.datetime(2026, 4, 28)])
def test_typed_dates_and_clocks(day):
    windows = {
        "antenna": ["G"],
        "date": [day],
        "start": [datetime.time(5)],
        "end": [datetime.time(5, 7)],
        "UTC offset": [2],
    }
    found = read_instance(tasks={}, windows=pa.table(windows)).windows
    assert (found.start[0], found.end[0]) == (THREE, THREE + 420_000)


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("AOS,LOS", ["03:00,03:07"], "'03:00' is not a time, but a time of day"),
        ("Date,AOS,LOS", ["2026-04-28,03:00,02:59"], "'02:59' is before its start"),
        ("Date,AOS,LOS", ["04/05/2026,03:00,03:07"], "--date-order"),
        ("Date,AOS,LOS", ["2026-04-28,0300,0307", "2026-04-29,0300,0307"], "'Date'.*holds times"),
        ("Start,End", ["2026-04-28T05:00+02:00,05:07"], "'05:07' is not a time"),
        ("Start (local),End (local)", ["2026-04-28 05:00,2026-04-28 05:07"], "no time zone"),
        (
            "start (local),end (local),tz",
            ["2026-04-28 05:00,2026-04-28 05:07,CST"],
            "column 'tz': 'CST' is no time zone",
        ),
        ("start (local),end (local),tz", ["2026-04-28 05:00,2026-04-28 05:07,../x"], "is no time zone"),
        ("start,end,tz", ["2026-04-28 05:00,2026-04-28 05:07,Z", "2026-04-28 05:00,2026-04-28 05:07,"], "line 3.*'tz'"),
        ("start,end,Time System", ["2026-04-28 05:00,2026-04-28 05:07,TAI"], "'TAI' is no time zone"),
        ("start (local),end (local),tz", ["2026-10-25 02:30,2026-10-25 03:37,Europe/Oslo"], "as the clocks change"),
        ("start,end,Site tz", ["2026-04-28 05:00,2026-04-28 05:07,Europe/Oslo"], "'Site tz'.*may be the time_zone"),
        ("start,end,Timezone", ["2026-04-28 05:00,2026-04-28 05:07,Europe/Oslo"], "'Timezone'.*may be the time_zone"),
    ],
)
def test_times_that_cannot_be_completed_are_refused(spans, header, rows, message):
    with pytest.raises(InputError, match=message):
        spans(header, *rows)
