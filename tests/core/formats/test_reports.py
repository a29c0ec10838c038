"""STK and GMAT reports."""

from datetime import UTC, datetime
from pathlib import Path

import pytest

from skerry.core.errors import InputError
from skerry.core.formats.access.pairs import Pair, pair_in_file_name
from skerry.core.formats.access.reports import read_reports
from skerry.core.formats.tables.columns import DETECT

MIDNIGHT = int(datetime(2026, 6, 1, tzinfo=UTC).timestamp() * 1000)
HEADER = '"Access","Start Time (UTCG)","Stop Time (UTCG)","Duration (sec)"\n'
NOME_TERN = {"satellite": "Tern", "antenna": "Nome"}


def row(number, start, end):
    """Times are minutes after midnight."""
    times = [f"1 Jun 2026 {minute // 60:02}:{minute % 60:02}:00.000" for minute in (start, end)]
    return [str(number), *times, f"{60 * (end - start):.3f}"]


def stk_csv(*spans):
    return HEADER + "".join(",".join(row(number, *span)) + "\n" for number, span in enumerate(spans, 1))


def stk_block(heading, *spans):
    rows = ["    ".join(row(number, *span)) for number, span in enumerate(spans, 1)]
    header = "Access    Start Time (UTCG)    Stop Time (UTCG)    Duration (sec)"
    lines = [
        header,
        "------    ------    ------    ------",
        *rows,
        "",
        f"Min Duration    {rows[0]}",
        "Mean Duration   60",
    ]
    return "\n".join(["", heading, "-" * len(heading), *lines, ""])


def gmat_legacy(events=1):
    return (
        "Target: Tern\n\nObserver: Nome\nStart Time (UTC)    Stop Time (UTC)    Duration (s)\n"
        f"01 Jun 2026 00:01:00.000    01 Jun 2026 00:02:00.000    60.0000001\n\nNumber of events : {events}\n\n"
        "Observer: Kiel\n\nNumber of events : 0\n"
    )


@pytest.fixture
def read(tmp_path):
    def read(*texts, encoding="utf-8", per=60_000, **given):
        paths = [tmp_path / f"report{number}.txt" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_bytes(text.encode(encoding))
        found = read_reports(paths, Pair(**given), None, DETECT)
        return [(satellite, antenna, (a - MIDNIGHT) / per, (b - MIDNIGHT) / per) for satellite, antenna, a, b in found]

    return read


def test_a_text_report_with_many_blocks_and_a_wrapped_title(read):
    title = "1 May 2026 09:00:00\nFacility-Nome-To-Satellite-Tern, Satellite-Auk\n, Satellite-Skua:  Access Report\n"
    text = title + stk_block("Nome-To-Tern", (1, 2), (5, 9)) + "\nNome-To-Auk\n-----\nNo Access Found\n"
    text += (
        stk_block("Nome-To-Skua", (1, 3)) + "\nGlobal Statistics\n------\nMax Duration  " + "  ".join(row(1, 20, 30))
    )
    assert read(text) == [("Skua", "Nome", 1, 3), ("Tern", "Nome", 1, 2), ("Tern", "Nome", 5, 9)]


@pytest.mark.parametrize(
    ("title", "heading", "pair"),
    [
        ("Satellite-Tern-1-To-Facility-Nome-2", "Tern-1-To-Nome-2", ("Tern-1", "Nome-2")),
        ("Place-Nome-2-To-Satellite-Tern-1", "Nome-2-To-Tern-1", ("Tern-1", "Nome-2")),
        ("Facility-Sea-To-Sky-To-Satellite-Go-To-1", "Sea-To-Sky-To-Go-To-1", ("Go-To-1", "Sea-To-Sky")),
        ("Facility-Nome-Sensor-Dish-To-Satellite-Tern-Transmitter-X", "Dish-To-X", ("Tern", "Nome/Dish")),
        ("Facility-Big-Antenna-1-To-Satellite-Tern", "Big-Antenna-1-To-Tern", ("Tern", "Big-Antenna-1")),
        ("Facility-Facility-1-To-Satellite-Satellite-1", "Facility-1-To-Satellite-1", ("Satellite-1", "Facility-1")),
    ],
)
def test_the_title_tells_the_satellite_from_the_antenna(read, title, heading, pair):
    assert read(f"{title}:  Access Summary Report\n" + stk_block(heading, (1, 2))) == [(*pair, 1, 2)]


def test_with_no_title_either_name_settles_a_heading(read):
    text = stk_block("Tern-To-Nome", (1, 2))
    assert read(text, satellite="Tern") == read(text, antenna="Nome") == [("Tern", "Nome", 1, 2)]
    with pytest.raises(InputError, match=r"line 2: nothing tells which is the satellite.*--satellite"):
        read(text)


def test_reports_joined_into_one_file(read):
    first = "Facility-Nome-To-Satellite-Tern:  Access Report\n" + stk_block("Nome-To-Tern", (1, 2))
    second = "1 May 2026 09:00:00\nLicensed\nSatellite-Auk-To-Place-Kiel:  Access Report\n" + stk_block(
        "Auk-To-Kiel", (3, 4)
    )
    assert read(first + second) == [("Auk", "Kiel", 3, 4), ("Tern", "Nome", 1, 2)]


@pytest.mark.parametrize(
    ("delimiter", "line_end", "encoding"), [(",", "\n", "utf-8-sig"), (";", "\r\n", "utf-16"), ("\t", "\r", "utf-8")]
)
def test_csv_as_it_is_saved(read, delimiter, line_end, encoding):
    text = (
        stk_csv((1, 2), (5, 9)) + '\nStatistics\n"Min Duration",' + ",".join(row(1, 30, 31)) + '\n"Total Duration",,,,3'
    )
    text = text.replace(",", delimiter).replace("\n", line_end)
    assert read(text, encoding=encoding, **NOME_TERN) == [("Tern", "Nome", 1, 2), ("Tern", "Nome", 5, 9)]


def test_no_break_spaces_are_spaces(read):
    assert read(gmat_legacy().replace(" ", "\N{NO-BREAK SPACE}")) == [("Tern", "Nome", 1, 2)]


def test_columns_are_found_by_name_and_times_rounded_inward(read):
    text = "Min Range Time (UTCG),Stop Time (UTCG),Start Time (UTCG)\n"
    text += "1 Jun 2026 00:00:02.5,1 Jun 2026 00:00:03.000999999,1 Jun 2026 00:00:01.000000001\n"
    assert read(text, per=1, **NOME_TERN) == [("Tern", "Nome", 1001, 3000)]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("From Object,To Object", ["Facility/Nome,Satellite/Tern", "Satellite/Auk,Facility/Nome"]),
        ("Strand Name", ["Facility/Nome To Satellite/Tern", "Facility/Nome to Satellite/Auk"]),
        ("Satellite,Station", ["Tern,Nome", "Auk,Nome"]),
    ],
)
def test_names_in_columns(read, header, cells):
    text = f"{header},{HEADER}" + "".join(",".join([names, *row(1, 1, 2)]) + "\n" for names in cells)
    assert read(text) == [("Auk", "Nome", 1, 2), ("Tern", "Nome", 1, 2)]


@pytest.mark.parametrize(
    "text",
    [
        gmat_legacy(),
        "Target: Tern\nObserver  Duration (s)  Start Time (ISO-YD)  Stop Time (ISO-YD)\n--------  ----\n"
        "  Nome  60.0  2026-152T00:01:00.000  2026-152T00:02:00.000",
        "Target: Tern\nObserver  Start Time (UTC-MJD)  Stop Time (UTC-MJD)\nNome  31192.50069444444  31192.50138888889",
    ],
)
def test_gmat_formats(read, text):
    assert read(text) == [("Tern", "Nome", 1, 2)]


def test_a_report_keeps_its_own_names(read, caplog):
    assert read(gmat_legacy(), satellite="Auk") == [("Tern", "Nome", 1, 2)]
    assert "--satellite 'Auk' is not used" in caplog.text


@pytest.mark.parametrize("text", [HEADER, "No Access Found", "Target: Tern\nThere are no contact events in the time"])
def test_a_report_may_hold_no_windows(read, text):
    assert read(text) == []


@pytest.mark.parametrize("unit", ["LCLG", "TAIG", "GPSG", "TDTG", "EpSec", "A1ModJulian", "JDate"])
def test_other_time_scales_are_refused(read, unit):
    with pytest.raises(InputError, match=rf"line 1, column 'Start Time \({unit}\)'.*UTCG"):
        read(stk_csv((1, 2)).replace("UTCG", unit), **NOME_TERN)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (stk_csv((1, 2)).replace("\n", "\n<<<<<<< ours\n", 1), "line 2: '<<<<<<< ours'"),
        (stk_csv((1, 2), (3, 4))[:-20], "line 3: .* is not a whole row"),
        (stk_csv((1, 2)) + ",".join(row("Longest", 1, 2)), "line 3: .* is not a whole row"),
        (stk_csv((2, 1)), "line 2, column 'end'.* before its start"),
        (stk_csv((1, 2)).replace("1 Jun", "31 Jun", 1), "line 2, column 'start'.* not a real date"),
        (HEADER + "1,,1 Jun 2026 00:02,60", "line 2, column 'start'"),
        (HEADER + "1,60.5,120.5,60", "line 2, column 'start': '60.5' is not a date"),
        (HEADER + "1,1 Jun 2026 00:01,1 Jun 2026 00:02,97.500", "line 2.* the duration is 97.500"),
        (stk_csv((1, 2)) + stk_csv((3, 4)), "line 4: a second table begins"),
        ("Place-Nome-To-Satellite-Tern, Satellite-Auk:\n" + 2 * stk_csv((1, 2)), "line 5: a second table begins"),
        (gmat_legacy(events=2), "line 7 counts 2 events"),
        ("Target: Tern\nObserver  Time (ISO-YD)  Azimuth (deg)  Elevation (deg)\n", "samples.*ContactRangeReport"),
        ("Satellite-Tern-To-Satellite-Auk:  Access\n" + stk_block("Tern-To-Auk", (1, 2)), "between two satellites"),
        ("task,size\nA,1\n", "no header with a 'Start Time'"),
        ("", "no header with a 'Start Time'"),
    ],
)
def test_refusals_say_where_and_why(read, text, message):
    with pytest.raises(InputError, match=rf"report0\.txt.*{message}"):
        read(text, **NOME_TERN)


def test_missing_names_are_asked_for(read):
    with pytest.raises(InputError, match=r"does not name the antenna\. Give --antenna NAME.*--names"):
        read(stk_csv((1, 2)), satellite="Tern")


@pytest.mark.parametrize(
    ("first", "second", "merged", "warned"),
    [
        pytest.param([(1, 2), (5, 9)], [(5, 9), (20, 21)], (5, 9), False, id="repeated"),
        pytest.param([(1, 2), (5, 7)], [(7, 9), (20, 21)], (5, 9), False, id="cut where the periods meet"),
        pytest.param([(1, 2), (5, 8)], [(6, 9), (20, 21)], (5, 9), False, id="cut where the periods overlap"),
        pytest.param([(1, 2), (5, 9), (20, 21)], [(1, 2), (6, 10), (20, 21)], (6, 9), True, id="disputed"),
    ],
)
def test_a_pass_in_two_reports_is_one_window(read, caplog, first, second, merged, warned):
    for texts in ([stk_csv(*first), stk_csv(*second)], [stk_csv(*second), stk_csv(*first)]):
        assert [window[2:] for window in read(*texts, **NOME_TERN)] == [(1, 2), merged, (20, 21)]
    assert ("different times for one pass" in caplog.text) == warned


@pytest.mark.parametrize(
    "pattern",
    [
        "access_{antenna}_*_{satellite}.csv",
        "*_{antenna}_x_{satellite}",
        "{antenna}/*_x_{satellite}.csv",
        r"_(?P<antenna>[a-z]+)_x_(?P<satellite>.+)",
    ],
)
def test_names_from_a_pattern(pattern):
    assert pair_in_file_name(Path("june/Nome/access_Nome_x_Tern-1.csv"), pattern) == ("Tern-1", "Nome")


@pytest.mark.parametrize(
    ("pattern", "message"),
    [("pass_{antenna}", "does not fit"), ("*_{sat}", "has neither"), ("(?P<a", "cannot be used")],
)
def test_a_bad_pattern_is_refused(pattern, message):
    with pytest.raises(InputError, match=message):
        pair_in_file_name(Path("access_Nome.csv"), pattern)
