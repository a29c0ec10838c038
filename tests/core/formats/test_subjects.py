"""Whom a row of outages or bookings is about: an antenna, a whole site, or a stranger."""

import json

import pytest
from two_passes import DAY, HOUR, MIDNIGHT, SPAN, TABLES, warnings

from skerry import InputError

SITES = (
    "satellite,station,antenna,start,end,norad\n"
    f"TERN-1,Nome,N-1,{SPAN},90411\nTERN-2,Nome,N-2,{SPAN},90412\nTERN-1,Kiel,K-1,{SPAN},90411\n"
)


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("station", ["Nome"], ["N-1", "N-2"]),
        ("antenna", ["Nome"], ["N-1", "N-2"]),
        ("station,antenna", ["Nome,N-2", "Kiel,"], ["N-2", "K-1"]),
        ("site,dish", ["Nome,", "Kiel,K-7"], ["N-1", "N-2"]),
        ("site,antenna", ["Nome,All"], ["N-1", "N-2"]),
        ("site,antenna", ["Nome,N-1 and N-2"], ["N-1", "N-2"]),
        ("Location", ["Kiel"], ["K-1"]),
        ("antenna", ["N"], ["N-1", "N-2"]),
        ("antenna", ["ALL"], ["N-1", "N-2", "K-1"]),
        ("antenna", ["N-1; K-1"], ["N-1", "K-1"]),
        ("antenna", ["N-2", "N-3", "N-12", "Lima"], ["N-2"]),
        ("Target", ["K-1", "TERN-2", "Lima"], ["K-1", "TERN-2"]),
        ("satellite,antenna", ["90412,*"], ["TERN-2"]),
    ],
)
@pytest.mark.parametrize("antennas", [{}, {"antennas": "antenna\nN-1\nN-2\nK-1\n"}])
def test_whom_an_outage_is_about(read, header, rows, expected, antennas):
    instance = read(
        windows=SITES, outages=f"{header},start,end\n" + "".join(f"{row},{SPAN}\n" for row in rows), **antennas
    )
    names = [
        (instance.antennas.name[antenna] if antenna >= 0 else instance.satellites[satellite]).as_py()
        for satellite, antenna in zip(instance.outages.satellite, instance.outages.antenna, strict=True)
    ]
    assert sorted(names) == sorted(expected)


def test_a_site_that_only_the_antennas_table_knows(read):
    instance = read(antennas="antenna,site\nNome,Coast\nKiel,Coast\n", outages=f"station,start,end\nCoast,{SPAN}\n")
    assert instance.outages.antenna.tolist() == [0, 1]


def test_an_antenna_at_the_wrong_station_is_refused(read):
    with pytest.raises(InputError, match="line 2, column 'antenna': 'K-1' is not at 'Nome'"):
        read(windows=SITES, outages=f"station,antenna,start,end\nNome,K-1,{SPAN}\n")


@pytest.mark.parametrize(
    ("name", "is_slip"),
    [("Kiruna South", False), ("ANT-22", False), ("Kiruna Nort", True), ("ant 21", True), ("ANT-021", True)]
    + [(name, True) for name in ("ANT-21 (13 m)", "Kiruna North/ANT-21", "21")],
)
def test_one_more_of_a_kind_is_no_slip(read, caplog, name, is_slip):
    tables = {"windows": TABLES["windows"].replace("Nome", "Kiruna North").replace("Kiel", "ANT-21")}
    tables["outages"] = f"antenna,start,end\n{name},{SPAN}\n"
    if is_slip:
        with pytest.raises(InputError, match="has no window"):
            read(**tables)
    else:
        assert not len(read(**tables).outages)
        assert name in warnings(caplog)


def test_a_booking_goes_by_the_column_that_has_our_names(read):
    record = {"start": f"{DAY}08:01Z", "end": f"{DAY}08:09Z", "ground_station": 11, "station_name": "Kiel"}
    instance = read(bookings=json.dumps([record | {"norad_cat_id": 90412, "tle0": "0 TERN-2", "status": "future"}]))
    assert instance.bookings.window.tolist() == [1]


def test_someone_elses_booking_keeps_the_antenna_busy(read, caplog):
    bookings = TABLES["bookings"].replace("TERN-1", "OTHERSAT")
    instance = read(bookings=bookings, antennas="antenna,setup,min_gap\nNome,30,5\nKiel,0,0\n")
    outages, four = instance.outages, MIDNIGHT + 4 * HOUR
    assert (outages.antenna.tolist(), outages.start - four, outages.end - four) == ([0], 25_000, 545_000)
    assert (instance.bookings.window.tolist(), "OTHERSAT" in warnings(caplog)) == ([1], True)
    with pytest.raises(InputError, match=r"'Noome' has no window"):
        read(bookings=bookings.replace("Nome", "Noome"))
    with pytest.raises(InputError, match=r"line 4.*too soon after the booking of line 2"):
        read(bookings=f"{bookings}TERN-1,Nome,{DAY}04:05Z,{DAY}04:10Z\n")
