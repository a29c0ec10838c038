"""STK and GMAT reports."""

from datetime import UTC, datetime
from pathlib import Path

import pytest

from skerry.core.errors import InputError
from skerry.core.formats.access.pairs import Pair, pair_in_file_name
from skerry.core.formats.access.reports import read_reports
from skerry.core.formats.tables.columns import DETECT, Conventions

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
        found = read_reports(paths, Pair(**given), None, Conventions(encoding))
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


@pytest.mark.parametrize("unit", ["LCLG", "TAIG", "GPSG", "TDTG", "EpSec", "A1ModJulian"])
def test_other_time_scales_are_refused(read, unit):
    with pytest.raises(InputError, match=rf"line 1, column 'Start Time \({unit}\)'.*UTCG"):
        read(stk_csv((1, 2)).replace("UTCG", unit), **NOME_TERN)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (stk_csv((1, 2)).replace("\n", "\n<<<<<<< ours\n", 1), "line 2: '<<<<<<< ours'"),
        (stk_csv((1, 2), (3, 4))[:-20], "line 3: .* is not a whole row"),
        (stk_csv((1, 2)) + ",".join(row("Longest", 1, 2)), "line 3: .* is not a whole row"),
        (stk_csv((2, 1)), "line 2, column 'Stop Time .UTCG.'.* before its start"),
        (stk_csv((1, 2)).replace("1 Jun", "31 Jun", 1), "line 2, column 'Start Time .UTCG.'.* not a real date"),
        (HEADER + "1,,1 Jun 2026 00:02,60", "line 2, column 'Start Time .UTCG.'"),
        (HEADER + "1,60.5,120.5,60", "line 2, column 'Start Time .UTCG.': '60.5' is not a date"),
        (HEADER + "1,1 Jun 2026 00:01,1 Jun 2026 00:02,97.500", "line 2.* the duration is 97.500"),
        (stk_csv((1, 2)) + stk_csv((3, 4)), "line 4: a second table begins"),
        ("Place-Nome-To-Satellite-Tern, Satellite-Auk:\n" + 2 * stk_csv((1, 2)), "line 5: a second table begins"),
        pytest.param(gmat_legacy(events="9" * 5000), "line 7 counts 9999", id="a count too long for int"),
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


TIMES = ["1 Jun 2026 00:01:00.000,1 Jun 2026 00:05:00.000", "1 Jun 2026 00:02:00.000,1 Jun 2026 00:06:00.000"]
TWO_SATELLITES = [("Auk", "Nome", 2, 6), ("Tern", "Nome", 1, 5)]


def with_columns(header, first, second):
    return f"{header},Start Time (UTCG),Stop Time (UTCG)\n{first},{TIMES[0]}\n{second},{TIMES[1]}\n"


@pytest.mark.parametrize(
    ("text", "given"),
    [
        (
            "1 May 2026 09:14:33\nFacility-Nome\n\n" + with_columns("Name", "Tern", "Auk").replace(",", "    "),
            NOME_TERN,
        ),
        ("Facility-Nome\n" + with_columns("Name", "Tern", "Auk"), {}),
        (with_columns("Name", "Tern", "Auk"), {"antenna": "Nome"}),
        (with_columns("Object", "Tern", "Auk"), {"antenna": "Nome"}),
        (with_columns("To Object", "Tern", "Auk"), {"antenna": "Nome"}),
        (with_columns("Satellite Name,Station Name", "Tern,Nome", "Auk,Nome"), {"satellite": "X", "antenna": "Y"}),
        (with_columns("sat_id,sat_name,GroundStationName", "1,Tern,Nome", "2,Auk,Nome"), {}),
        (with_columns("S/C,Tracking Station", "Tern,Nome", "Auk,Nome"), NOME_TERN),
        (with_columns("Satellite,Station,Antenna", "Tern,Nome,7.3 m X-band", "Auk,Nome,7.3 m X-band"), {}),
        (
            with_columns("Satellite,Lighting,Orbit,Max Elevation", "Tern,sunlit,14021,8.5", "Auk,umbra,977,60"),
            NOME_TERN,
        ),
        (with_columns("Source,Target,StartOrbit", "Tern,Nome,3.0", "Nome,Auk,NaN"), {}),
        (with_columns("Satellite,Source,Pass ID", "Tern,STK,P-001", "Auk,STK,P-002"), {"antenna": "Nome"}),
        (with_columns("Source,Target", "Tern,Nome", "Nome,Auk"), {"antenna": "Nome"}),
        (
            "Satellite,Date,AOS,LOS,UTC offset\nTern,2026-06-01,02:01,02:05,+02:00\nAuk,2026-05-31,21:02,21:06,-3\n",
            {"antenna": "Nome"},
        ),
    ],
)
def test_names_in_rows_win_under_any_header(read, text, given):
    assert read(text, **given) == TWO_SATELLITES


def test_a_deck_of_stations_names_the_antennas(read):
    found = read("Satellite-Tern\n" + with_columns("Name", "Nome", "Kiel"), antenna="all")
    assert found == [("Tern", "Kiel", 2, 6), ("Tern", "Nome", 1, 5)]


@pytest.mark.parametrize("header", ["Name", "Bird"])
def test_names_that_could_be_either_are_asked_about(read, tmp_path, header):
    with pytest.raises(InputError, match=f"'{header}'.*may name the satellite or the antenna"):
        read(with_columns(header, "Tern", "Auk"), **NOME_TERN)
    conventions = Conventions(columns=[f"reports:{header}=satellite"])
    found = read_reports([tmp_path / "report0.txt"], Pair(**NOME_TERN), None, conventions)
    assert [window.satellite for window in found] == ["Auk", "Tern"]


@pytest.mark.parametrize("delimiter", [",", "    "])
@pytest.mark.parametrize("pair", ["Satellite 1,Ground station 3", "Ground station 3,Satellite 1"])
def test_matlab_intervals(read, pair, delimiter):
    text = "Source,Target,IntervalNumber,StartTime,EndTime,Duration,StartOrbit,EndOrbit\n"
    text += f"{pair},1,01-Jun-2026 00:01:00,01-Jun-2026 00:09:00,480,3,3\n"
    assert read(text.replace(",", delimiter)) == [("Satellite 1", "Ground station 3", 1, 9)]


def test_matlab_intervals_between_satellites_are_refused(read):
    with pytest.raises(InputError, match="between two satellites"):
        read(with_columns("Source,Target,StartOrbit", "Satellite 1,Satellite 2,3", "Satellite 1,Satellite 2,4"))


def test_a_report_with_no_contacts_does_not_hinder_the_others(read):
    nothing = "Target: Auk\n\nNo contacts detected\n"
    assert read(nothing) == []
    assert read(gmat_legacy(), nothing) == read(gmat_legacy() + nothing) == [("Tern", "Nome", 1, 2)]


@pytest.mark.parametrize(
    ("first", "second", "kept"),
    [
        pytest.param((607.412, 1087.412), (637.412, 1117.412), (637.412, 1087.412), id="the later is later"),
        pytest.param((637.412, 1117.412), (607.412, 1087.412), (637.412, 1087.412), id="the later is earlier"),
        pytest.param((607.412, 1087.412), (637.9, 1060.1), (637.9, 1060.1), id="one lies inside the other"),
        pytest.param((607.412, 900), (840, 1087.412), (607.412, 1087.412), id="both are cut"),
        pytest.param((607.412, 900), (609.1, 1089.1), (609.1, 1089.1), id="one is cut, and they differ"),
        pytest.param((607.412, 913.7), (607.412, 1087.412), (607.412, 1087.412), id="cut at an odd time"),
        pytest.param((607.412, 913.7), (913.7, 1087.412), (607.412, 1087.412), id="cut where they meet"),
    ],
)
def test_the_last_pass_of_one_report_and_the_first_of_the_next(read, first, second, kept):
    def report(*spans):
        rows = [",".join(f"1 Jun 2026 00:{time // 60:02.0f}:{time % 60:06.3f}" for time in span) for span in spans]
        return "\n".join(["Start Time (UTCG),Stop Time (UTCG)", *rows])

    texts = report((11.268, 406.768), first), report(second, (3012.935, 3355.185))
    for order in (texts, texts[::-1]):
        assert [window[2:] for window in read(*order, per=1000, **NOME_TERN)][1:-1] == [kept]


def pass_list(title, status="ok"):
    return (
        f"{title}\n{'-' * 40}\n AOS                  LOS                  Duration  Status\n{'-' * 40}\n"
        f" 2026/06/01 00:01:00  2026/06/01 00:02:00  00:01:00  {status}\n"
    )


@pytest.mark.parametrize(
    "title",
    [
        "Upcoming passes for {}\nObserver: Nome, Alaska\nLAT:64.50 LON:-165.40",
        "# Satellite: {}\nGround station: Nome (64.5N)",
        "Passes of {} over Nome",
    ],
)
def test_names_in_a_title(read, title):
    text = pass_list(title.format("Tern")) + "\n" + pass_list(title.format("Skua 2"))
    assert read(text) == [("Skua 2", "Nome", 1, 2), ("Tern", "Nome", 1, 2)]


def test_a_title_gives_way_to_the_options_and_a_cancelled_pass_is_left_out(read):
    assert read(pass_list("Passes for tomorrow"), **NOME_TERN) == [("Tern", "Nome", 1, 2)]
    assert read(pass_list("", "Cancelled"), **NOME_TERN) == []


@pytest.mark.parametrize("header", ["Conflict", "Data rate (Mbps)", "Status"])
def test_a_column_that_the_windows_would_lose_is_asked_about(read, header):
    with pytest.raises(InputError, match=rf"column '{header[:6]}"):
        read(with_columns(header, 1, 0), **NOME_TERN)


def test_a_report_in_json_is_refused_as_such(tmp_path):
    (tmp_path / "passes.json").write_text('[{"start": 1, "end": 2}]')
    with pytest.raises(InputError, match="is JSON, from which no report is read"):
        read_reports([tmp_path / "passes.json"], Pair(**NOME_TERN), None, DETECT)


def test_a_time_zone_in_a_title_is_not_lost(read):
    with pytest.raises(InputError, match="line 1: 'All times are local"):
        read(pass_list("All times are local (UTC+2)"), **NOME_TERN)
    assert read(pass_list("Time zone: UTC"), **NOME_TERN) == [("Tern", "Nome", 1, 2)]
    with pytest.raises(InputError, match="line 1: 'Time zone: Europe/Oslo'"):
        read(pass_list("Time zone: Europe/Oslo"), **NOME_TERN)
