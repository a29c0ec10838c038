"""Gaps, least lengths, outages and bookings, as users write them."""

from dataclasses import fields
from pathlib import Path

import openpyxl
import pyarrow as pa
import pytest
from results import greedy_result, hostile_tables

from skerry import InputError, read_instance, solve
from skerry.core.arrays import Millis
from skerry.core.model.instance import Antennas

TABLES = {
    "tasks": "task,satellite,size\na,Tern,10\nb,Skua,10",
    "windows": "window,satellite,antenna,start,end\nW1,Tern,North,0,100\nW2,Skua,North,90,200\nW3,Tern,South,50,300",
    "antennas": "antenna,setup,min_gap\nNorth,10,5\nSouth,0,",
}
SPANS = "satellite,antenna,start,end\n"


@pytest.fixture
def read(tmp_path):
    def run(**tables):
        for name, text in (TABLES | tables).items():
            (tmp_path / f"{name}.csv").write_text(text + "\n")
        return read_instance(tmp_path)

    return run


def rows_of(*columns):
    return list(zip(*(column.tolist() for column in columns), strict=True))


def test_synonyms_and_units_are_understood(read):
    instance = read(
        antennas="Station,Minimum gap (s),Min pass duration (min)\nNorth,0.0301,2\nSouth,,",
        downtime="Ground station,Spacecraft,From,Duration\nSouth,,10.0005,1 min\n,Skua,5,0:00:02",
        reservations="Sat,Site,AOS,LOS\nSkua,North,190,230",
    )
    antennas, outages, bookings = instance.antennas, instance.outages, instance.bookings
    assert rows_of(antennas.min_gap, antennas.min_contact) == [(31, 120_000), (0, 0)]
    assert rows_of(outages.satellite, outages.antenna, outages.start, outages.end) == [
        (1, -1, 5_000, 7_000),
        (-1, 1, 10_000, 70_001),
    ]
    assert instance.windows.name.take(bookings.window).to_pylist() == ["W2"]
    assert rows_of(bookings.start, bookings.end) == [(190_000, 230_000)]


def test_a_workbook_and_python_give_the_same_instance_as_a_folder(read, tmp_path_factory):
    tables = TABLES | {"outages": SPANS + "Skua,South,1,2", "bookings": SPANS + "Tern,North,20,30"}
    book, frames = openpyxl.Workbook(), {}
    for name, text in tables.items():
        header, *rows = (line.split(",") for line in text.splitlines())
        sheet = book.create_sheet(name.title())
        for row in (header, *rows):
            sheet.append(row)
        frames[name] = pa.table(dict(zip(header, zip(*rows, strict=True), strict=True)))
    book.save(path := tmp_path_factory.mktemp("book") / "day.xlsx")
    assert read_instance(path).fingerprint == read_instance(**frames).fingerprint == read(**tables).fingerprint


def test_each_rule_changes_the_fingerprint_and_none_leaves_it_as_it_always_was(read):
    fixture = Path(__file__).parents[2] / "fixtures" / "instance-v1"
    assert read_instance(fixture).fingerprint.startswith("820e540e6d")
    plain = {"antennas": "antenna\nNorth\nSouth", "outages": SPANS, "bookings": SPANS}
    rules = [
        {"antennas": "antenna,min_gap,min_contact\nNorth,0,\nSouth,,0"},
        {"antennas": "antenna,min_gap\nNorth,1\nSouth,0"},
        {"antennas": "antenna,min_contact\nNorth,1\nSouth,0"},
        {"outages": SPANS + "Tern,North,20,30"},
        {"bookings": SPANS + "Tern,North,20,30"},
    ]
    unused, *used = (read(**plain | rule).fingerprint for rule in rules)
    assert unused == read(**plain).fingerprint
    assert len({unused, *used}) == len(rules)


@pytest.mark.parametrize("column", [column.name for column in fields(Antennas)[1:] if column.type is Millis])
def test_each_length_of_an_antenna_is_read_and_changes_the_fingerprint(read, column):
    given, plain = read(antennas=f"antenna,{column}\nNorth,6\nSouth,"), read(antennas="antenna\nNorth\nSouth")
    assert getattr(given.antennas, column).tolist() == [6000, column.endswith("step")]
    assert given.fingerprint != plain.fingerprint


@pytest.mark.parametrize(
    ("table", "rows", "words"),
    [
        ("outages", ",,1,2", "line 2.*Name the antenna, the satellite or both"),
        ("outages", ",Nort,1,2", "line 2.*nearest name is 'North'"),
        ("outages", "Terns,,1,2", "line 2.*nearest name is 'Tern'"),
        ("outages", ",North,2,1", "line 2.*is before its start"),
        ("outages", ",North,2,2", "line 2.*is also the outage's end"),
        ("outages", ",North,2026-04-28T00:00Z,2026-04-28T01:00Z", "Do not mix"),
        ("bookings", "Tern,North,100,120", "line 2.*overlaps no window"),
        ("bookings", ",North,20,30", "line 2.*name the booking's too"),
        ("bookings", "Terns,North,20,30", "line 2.*'Terns' has no window"),
        ("bookings", "Tern,North,20,90\nSkua,North,104.999,150", "line 3.*after the booking of line 2.*needs 15 s"),
        ("bookings", "Tern,South,60,70\nTern,South,80,90", "line 3.*second booking in window 'W3'.*line 2"),
    ],
)
def test_a_bad_row_is_refused_by_its_line(table, rows, words, read):
    with pytest.raises(InputError, match=f"{table}.csv.*{words}"):
        read(**{table: SPANS + rows})


@pytest.mark.parametrize(
    ("outage", "clashes"),
    [(",North,0,10.001", True), (",North,0,10", False), ("Tern,,0,20", False), ("Tern,North,29,40", True)],
)
def test_only_an_antennas_outage_keeps_out_a_bookings_set_up(outage, clashes, read):
    tables = {
        "bookings": SPANS + "Tern,North,20,30\nSkua,North,105,150",
        "outages": SPANS + "Skua,South,0,99\n" + outage,
    }
    if clashes:
        with pytest.raises(InputError, match=r"bookings.csv, line 2.*outages.csv, line 3"):
            read(**tables).bookings.require_clear_of_outages()
    assert len(read(**tables).bookings) == 2 - clashes


def test_an_outage_of_a_stranger_is_a_warning(read, caplog):
    assert len(read(outages=SPANS + "Albatross,,1,2\nTern,,1,2").outages) == 1
    assert "'Albatross' has no window" in caplog.text


def test_bookings_at_the_same_time_need_parallel_downlinks(read):
    instance = read(bookings=SPANS + "Tern,North,20,90\nTern,South,80,95")
    with pytest.raises(InputError, match=r"line 3.*booking of line 2.*--parallel-downlinks"):
        solve(instance, generations=0, islands=1)
    assert len(solve(instance, generations=0, islands=1, parallel_downlinks=True).contacts) == 3


ALIKE = {
    "tasks": {"task": ["a", "b"], "size": [10, 10]},
    "windows": {"window": ["V", "W"], "antenna": ["G", "G"], "start": [0, 0], "end": [50, 50]},
    "eligibility": {"window": ["W"], "task": ["a"]},
}


@pytest.mark.parametrize("tables", [hostile_tables(), ALIKE], ids=["escaped names", "windows that are alike"])
def test_an_earlier_contacts_file_serves_as_bookings(tables, tmp_path):
    earlier = greedy_result(read_instance(**tables))
    earlier.write(tmp_path)
    booked = greedy_result(read_instance(**tables, bookings=tmp_path / "contacts.csv"))
    assert booked.contacts.drop_columns("status") == earlier.contacts.drop_columns("status")
    assert set(booked.contacts["status"].to_pylist()) == {"booked"}
