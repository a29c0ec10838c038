"""Numbers, times and durations, as they are written."""

import datetime
import random
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

import pyarrow as pa
import pytest

from skerry.core.errors import InputError
from skerry.core.formats.tables.reader import Column, Conventions, Kind, read_table

FOUR = 1_777_348_800_000  # 2026-04-28T04:00:00Z
HOUR = 3_600_000


def read(kind, cells, header="cell", **options):
    table = read_table({header: cells}, "test", [Column("cell", kind)], Conventions(**options))
    return table.numbers("cell").tolist() if kind is Kind.NUMBER else table.times("cell")


SPELLINGS = [
    "2026-04-28T04:00:00Z",
    "2026-04-28 04:00",
    "2026-04-28t09:30:00.000+05:30",
    "2026-04-27T23:00:00-0500",
    "2026-04-28 04:00:00 UTC",
    "20260428T040000Z",
    "2026-118T04:00:00",
    "2026:118:04:00:00.000",
    "28 Apr 2026 04:00:00.000",
    "28-APR-26 4:00",
    "April 28, 2026 4:00 AM",
    "Tue, 28 Apr 2026 04:00:00 GMT",
    "2026/04/28 04:00",
    "2026/4/28 4:00",
    "28.04.2026 04:00",
    "28/04/2026 04:00",
    "4/28/26 4:00:00 AM",
]


@pytest.mark.parametrize("text", SPELLINGS)
def test_spellings_of_one_instant(text):
    assert read(Kind.TIME, [text]).down().tolist() == [FOUR]


def test_spellings_may_be_mixed_in_a_column():
    assert set(read(Kind.TIME, SPELLINGS[:-1]).down()) == {FOUR}


@pytest.mark.parametrize(
    "layout", ["%Y-%m-%dT%H:%M:%S.%f", "%Y-%jT%H:%M:%S.%f", "%d %b %Y %H:%M:%S.%f", "%m/%d/%Y %I:%M:%S.%f %p"]
)
def test_instants_agree_with_the_standard_library(layout):
    rng = random.Random(1)
    micros = [rng.randrange(-(10**15), 10**16) for _ in range(2000)]
    texts = [(datetime.datetime(1970, 1, 1) + datetime.timedelta(microseconds=at)).strftime(layout) for at in micros]
    times = read(Kind.TIME, texts)
    assert times.down().tolist() == [at // 1000 for at in micros]
    assert times.up().tolist() == [-(-at // 1000) for at in micros]
    assert times.nearest().tolist() == [(at + 500) // 1000 for at in micros]


@pytest.mark.parametrize("written", [str, float])
def test_plain_seconds_round_as_decimals_do(written):
    rng = random.Random(2)
    seconds = [Decimal(rng.randrange(-(10**8), 10**12)).scaleb(-rng.choice([3, 3, 4, 6, 9])) for _ in range(5000)]
    times = read(Kind.TIME, [written(value) for value in seconds])
    assert times.down().tolist() == [(value * 1000).to_integral(ROUND_FLOOR) for value in seconds]
    assert times.up().tolist() == [(value * 1000).to_integral(ROUND_CEILING) for value in seconds]


@pytest.mark.parametrize(
    ("header", "cells", "down", "up"),
    [
        ("cell", ["2026-04-28T04:00:00.0000000001Z"], FOUR, FOUR + 1),
        ("cell", pa.array([FOUR * 10**6 + 1], pa.timestamp("ns", "Asia/Tokyo")), FOUR, FOUR + 1),
        ("cell", pa.array([1.1], pa.float32()), 1100, 1100),
        ("cell", ["9999-12-31"], 253_402_214_400_000, 253_402_214_400_000),
        ("cell", ["9999-12-31T00:00:00.000000001"], 253_402_214_400_000, 253_402_214_400_001),
        ("cell", [datetime.date(2026, 4, 28)], FOUR - 4 * HOUR, FOUR - 4 * HOUR),
        ("cell (UTC+2)", ["2026-04-28 06:00"], FOUR, FOUR),
        ("cell (UTC-1)", ["28.04.2026 03:00"], FOUR, FOUR),
        ("cell (UTC+2)", [datetime.datetime(2026, 4, 28, 6)], FOUR, FOUR),
        ("cell (local)", ["2026-04-28T06:00+02:00"], FOUR, FOUR),
        ("cell (excel)", ["46140.16666667"], FOUR, FOUR),
        ("cell (JD)", ["2461158.66666667"], FOUR, FOUR),
        ("cell_mjd", [61158.16666667], FOUR, FOUR),
        ("cell (unix ms)", [FOUR], FOUR, FOUR),
        ("cell (unix)", [FOUR // 1000], FOUR, FOUR),
        ("cell [h]", ["1.1"], 3_960_000, 3_960_000),
        ("cell_ms", [2.5], 2, 3),
    ],
)
def test_types_units_and_zones(header, cells, down, up):
    times = read(Kind.TIME, cells, header)
    assert (times.down()[0], times.up()[0]) == (down, up)


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("cell", ["2026-02-29T00:00:00Z"], "not a real date"),
        ("cell", ["2026-366T00:00:00"], "not a real date"),
        ("cell", ["28 Avr 2026 04:00"], "not a real date"),
        ("cell", ["2026-04-28 25:00"], "not a real date"),
        ("cell", ["28/04/2026", "04/29/2026", "30/04/2026"], "'04/29/2026' is not a real date"),
        ("cell", ["04:00:00"], "not a time"),
        ("cell", ["2026-04-28 04:00 CET"], "not a time"),
        ("cell", ["2026-04-28", "2026-04-29", "60"], "row 3.*plain seconds among dates"),
        ("cell", ["04/05/2026 04:00"], "--date-order dmy or --date-order mdy"),
        ("cell", ["26/04/28 04:00"], "--date-order dmy or --date-order ymd"),
        ("cell", [1e30], "too large"),
        ("cell (CET)", ["2026-04-28 04:00"], "no time zone"),
        ("cell (fortnights)", [61158.5], "no unit of time"),
        ("cell (UTC-MJD)", [61158.5], "GMAT's count"),
    ],
)
def test_times_that_are_refused(header, cells, message):
    with pytest.raises(InputError, match=message):
        read(Kind.TIME, cells, header)


def test_the_order_of_day_and_month_comes_from_the_column_or_the_option():
    may, april = FOUR + 6 * 24 * HOUR, FOUR - 23 * 24 * HOUR
    assert read(Kind.TIME, ["04/05/2026 04:00", "28/04/2026 04:00"]).down()[0] == may
    assert read(Kind.TIME, ["04/05/2026 04:00", "04/28/2026 04:00"]).down()[0] == april
    assert read(Kind.TIME, ["04/05/2026 04:00"], date_order="dmy").down()[0] == may
    assert read(Kind.TIME, ["04.05.2026 04:00"]).down()[0] == may
    assert read(Kind.TIME, ["04.05.2026 04:00"], date_order="mdy").down()[0] == april


def test_durations():
    assert set(read(Kind.DURATION, ["90", "0:01:30", "1.5 min", "90000ms", "0 days 00:01:30"]).down()) == {90_000}
    assert read(Kind.DURATION, [1.5], "Cell in minutes").down()[0] == 90_000
    for text in ("1:30", "-1", "5 parsecs"):
        with pytest.raises(InputError, match=f"'{text}' is (negative|not a duration)"):
            read(Kind.DURATION, [text])


@pytest.mark.parametrize(
    ("cells", "decimal", "numbers"),
    [
        (["1.234"], None, [1.234]),
        (["1,234", "2,5"], None, [1.234, 2.5]),
        (["1,234", "2.5"], None, [1234, 2.5]),
        (["1.234", "1.234.567"], None, [1234, 1234567]),
        (["0,125", "1\u202f234,5", "1'000", "1,5E3"], None, [0.125, 1234.5, 1000, 1500]),
        (["12,34,567", "\u22122"], None, [1234567, -2]),
        (["1,234"], "point", [1234]),
        (["1,234", "1.234"], "comma", [1.234, 1234]),
    ],
)
def test_numbers(cells, decimal, numbers):
    assert read(Kind.NUMBER, cells, decimal=decimal) == numbers


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["950", "1,234"], "row 2.*--decimal"),
        (["1.5", "2.5", "3,5"], "'3,5' is not a number with a decimal point"),
        (["12 34"], "not a number"),
        (["NaN"], "finite"),
        ([float("inf")], "finite"),
        (["1e999"], "finite"),
        ([[1]], "cannot be read"),
        ([True], "not a number"),
    ],
)
def test_numbers_that_are_refused(cells, message):
    with pytest.raises(InputError, match=message):
        read(Kind.NUMBER, cells)


def test_a_point_before_three_digits_is_judged_by_the_rest_of_the_file(tmp_path):
    path, columns = tmp_path / "table.csv", [Column("size", Kind.NUMBER), Column("rate", Kind.NUMBER)]
    path.write_text('size,rate\n1.234,"0,8"\n')
    assert read_table(path, "test", columns).numbers("size")[0] == 1234
    path.write_text("size;rate\n1.234;1\n")
    with pytest.raises(InputError, match="--decimal"):
        read_table(path, "test", columns)


@pytest.mark.parametrize("option", ["encoding", "decimal", "date_order"])
def test_an_unknown_convention_is_refused(option):
    with pytest.raises(InputError, match="--" + option.replace("_", "-")):
        Conventions(**{option: "hex"})
