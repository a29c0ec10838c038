"""A plan as a calendar, a CCSDS schedule and a playback list."""

import csv
import json
import logging
import re
import shutil
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from xml.etree import ElementTree

import icalendar
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from results import HOSTILE, cells, greedy_result, hostile_tables
from typer.testing import CliRunner

import skerry
from skerry.scripts.main import app

FIXTURES = Path(__file__).parents[1] / "fixtures"
QUICK = {"generations": 2, "islands": 1, "bound": False}
TIME = pa.timestamp("ms", "UTC")
SUFFIXES = {"ics": "ics", "ccsds": "xml", "playback": "parquet"}
CSSM = "{urn:ccsds:schema:cssm:1.0.0}"


def at(minutes, seconds=0):
    return datetime(2026, 2, 1, tzinfo=UTC) + timedelta(minutes=minutes, seconds=seconds)


def table(header, *rows):
    return dict(zip(header.split(), map(list, zip(*rows, strict=True)), strict=True))


def spans(header, *rows):
    """Each row ends in the minutes of its start and its end."""
    return table(f"{header} start end", *((*row[:-2], at(row[-2]), at(row[-1])) for row in rows))


# Each satellite has one window, but for A, whose file needs both of its own.
TABLES = {
    "tasks": table(
        "task satellite size min_piece",
        ("strip", "A", 1000, 100),
        ("b", "B", 60.5, None),
        ("c", "C", 60, None),
        ("d", "D", 60, None),
        ("huge", "D", 9999, None),
    ),
    "windows": spans(
        "window satellite antenna",
        ("W1", "B", "South", 0, 10),
        ("W2", "A", "North", 20, 30),
        ("W3", "C", "South", 40, 50),
        ("W4", "A", "North", 60, 70),
        ("W5", "D", "South", 80, 90),
        ("W6", "E", "North", 100, 110),
        ("W7", "F", "Spare", 100, 110),
    ),
    "antennas": table("antenna setup", ("North", 30), ("South", 30), ("Spare", 0)),
    "bookings": spans("satellite antenna reference", ("E", "North", "R-7", 101, 109)),
}


def with_columns(rows, **columns):
    return pa.table({name: rows[name] for name in rows.column_names} | columns)


@pytest.fixture(scope="module")
def first():
    return skerry.solve(skerry.read_instance(**TABLES), **QUICK)


@pytest.fixture(scope="module")
def second(first):
    """B's pass has failed, and A's first is under way. Outages cancel C's contact, and move D's."""
    instance = skerry.read_instance(
        **TABLES,
        outages=spans("antenna", ("South", 40, 50), ("South", 80, 85)),
        failures=spans("antenna", ("South", 0, 10)),
    )
    return skerry.solve(instance, start_from=first, now=at(29), **QUICK)


@pytest.fixture
def export(tmp_path):
    """Export, and read the file back as its entries."""

    def export(result, kind, **options):
        out = tmp_path / f"out.{SUFFIXES[kind]}"
        count = skerry.export(result, format=kind, out=out, overwrite=True, **options)
        if kind == "ics":
            entries = icalendar.Calendar.from_ical(out.read_bytes()).walk("VEVENT")
        elif kind == "ccsds":
            entries = ElementTree.parse(out).findall(f"{CSSM}scheduledPackage")
        else:
            entries = pq.read_table(out)
        assert len(entries) == count
        return entries

    return export


def parameters(package):
    return {each.get("name"): each.get("value") for each in package.iter(f"{CSSM}stringParameter")}


def test_a_calendar_has_an_event_around_each_contact(first, export):
    events = export(first, "ics")
    contacts = first.contacts.sort_by("start").to_pylist()
    assert len(events) == len(contacts) == 6
    for event, contact in zip(events, contacts, strict=True):
        assert event["summary"] == f"{contact['satellite']} at {contact['antenna']}"
        assert timedelta(0) <= contact["start"] - event.start < timedelta(seconds=1)
        assert timedelta(0) <= event.end - contact["end"] < timedelta(seconds=1)
    assert [event["status"] for event in events] == ["TENTATIVE"] * 5 + ["CONFIRMED"]
    assert "end: 2026-02-01 00:01:30.500 UTC" in events[0]["description"]
    assert events[-1]["description"].endswith("status: booked\ntasks: 0\nreference: R-7")


def test_after_a_replan_a_calendar_updates_and_cancels_its_events_and_doubles_none(first, second, export):
    diary = {event["uid"]: event for event in export(first, "ics")}
    for event in export(second, "ics"):
        assert event["sequence"] > diary[event["uid"]]["sequence"]
        diary[event["uid"]] = event
    assert [(event["summary"], event["status"]) for event in diary.values()] == [
        ("Failed: B at South", "CONFIRMED"),
        ("A at North", "CONFIRMED"),
        ("Cancelled: C at South", "CANCELLED"),
        ("A at North", "TENTATIVE"),
        ("D at South", "TENTATIVE"),
        ("E at North", "CONFIRMED"),
    ]
    assert list(diary.values())[4].start >= at(85)


def test_two_plans_share_no_event(first, export):
    other = replace(first, summary=first.summary | {"plan": "other"})
    assert not {event["uid"] for event in export(first, "ics")} & {event["uid"] for event in export(other, "ics")}


def test_a_contact_of_no_length_still_ends_after_it_starts(first, export):
    instant = replace(first, contacts=with_columns(first.contacts, end=first.contacts["start"]))
    assert {event.end - event.start for event in export(instant, "ics")} == {timedelta(seconds=1)}


def test_a_ccsds_schedule_has_a_header_and_a_package_for_each_contact_that_stays(second, export, tmp_path):
    packages = export(second, "ccsds", organization="Tern & Co")
    root = ElementTree.parse(tmp_path / "out.xml").getroot()
    assert (root.tag, root[0].tag) == (f"{CSSM}simpleSchedule", f"{CSSM}simpleScheduleHeader")
    assert re.fullmatch(r"\d{4}-\d{3}T\d\d:\d\d:\d\d\.\d{3}Z", root[0].attrib.pop("generationTime"))
    assert root[0].attrib == {
        "originatingOrganization": "Tern & Co",
        "version": "2",
        "status": "PROVISIONAL",
        "inclusionType": "OVERLAP_INCLUSION",
        "startTime": "2026-032T00:00:00.000Z",
        "endTime": "2026-032T01:49:00.000Z",
    }
    assert [(each.get("user"), each[0].get("activityStatus"), parameters(each)["status"]) for each in packages] == [
        ("B", "COMMITTED", "failed"),
        ("A", "COMMITTED", "frozen"),
        ("A", "TENTATIVE", "planned"),
        ("D", "TENTATIVE", "planned"),
        ("E", "COMMITTED", "booked"),
    ]
    (activity,) = packages[-1]
    assert activity.attrib == {
        "scheduledActivityId": dict(cells(second.contacts, "satellite", "contact"))["E"],
        "activityStatus": "COMMITTED",
        "siteRef": "North",
        "apertureRef": "North",
        "beginningOfActivity": "2026-032T01:40:30.000Z",
        "beginningOfTrack": "2026-032T01:41:00.000Z",
        "endOfTrack": "2026-032T01:49:00.000Z",
        "endOfActivity": "2026-032T01:49:00.000Z",
    }
    assert activity[0].tag == f"{CSSM}serviceInfo"
    assert activity[0].attrib == {"serviceType": "TELEMETRY", "frequencyBand": "N/A"}
    assert parameters(activity) == {"status": "booked", "tasks": "0", "reference": "R-7"}


def test_the_period_of_a_ccsds_schedule_takes_in_what_is_cancelled(second, export, tmp_path):
    assert export(second, "ccsds", satellites="C") == []
    header = ElementTree.parse(tmp_path / "out.xml").getroot()[0]
    assert "2026-032T00:40" < header.get("startTime") < header.get("endTime") < "2026-032T00:51"


def test_a_playback_sends_each_part_once_and_deletes_it_when_its_stored_untils(first, export):
    rows = export(first, "playback")
    size = first.schedule.sort_by([("satellite", "ascending"), ("start", "ascending")])["size"][0].as_py()
    assert cells(rows, "satellite", "action", "task", "piece", "offset", "size") == [
        *(("A", action, "strip", 1, 0, size) for action in ("send", "delete")),
        *(("A", action, "strip", 2, size, pytest.approx(1000 - size)) for action in ("send", "delete")),
        *(("B", action, "b", None, 0, 60.5) for action in ("send", "delete")),
        *(("C", action, "c", None, 0, 60) for action in ("send", "delete")),
        *(("D", action, "d", None, 0, 60) for action in ("send", "delete")),
    ]
    assert cells(rows, "time", "reason")[1::2] == [(at(minutes), "sent") for minutes in (30, 70, 10, 50, 90)]
    sends = cells(rows, "time", "end", "antenna", "contact")[::2]
    assert sorted(sends) == sorted(cells(first.schedule, "start", "end", "antenna", "contact"))


def test_the_playback_of_a_replan_begins_now_but_keeps_a_deletion_that_is_overdue(second, export):
    reasons = dict(cells(second.unscheduled, "task", "reason"))
    due = [{"huge": at(5), "c": at(45)}.get(task) for task in reasons]
    result = replace(second, unscheduled=with_columns(second.unscheduled, delete_by=pa.array(due, TIME)))
    rows = export(result, "playback")
    assert cells(rows, "action", "task", "piece", "reason") == [
        ("delete", "strip", 1, "sent"),
        ("send", "strip", 2, None),
        ("delete", "strip", 2, "sent"),
        ("delete", "c", None, reasons["c"]),
        ("delete", "huge", None, reasons["huge"]),
        ("send", "d", None, None),
        ("delete", "d", None, "sent"),
    ]
    assert cells(rows, "time", "offset", "size")[3:5] == [(at(45), 0, 60), (at(5), 0, 9999)]
    assert cells(export(result, "playback", antennas="South"), "task") == [("d",), ("d",)]


@pytest.mark.parametrize("stored_until", [None, at(0)])
def test_nothing_is_deleted_before_its_contact_ends(first, export, stored_until):
    contacts = with_columns(first.contacts, stored_until=pa.array([stored_until] * len(first.contacts), TIME))
    rows = export(replace(first, contacts=contacts), "playback", satellites="B")
    assert cells(rows, "action", "time") == [("send", at(0, 30)), ("delete", at(1, 30.5))]


@pytest.mark.parametrize(
    ("options", "counts"),
    [
        ({"antennas": "South"}, (3, 2, 2)),
        ({"antennas": ["*th"], "satellites": ["A", "C"]}, (3, 2, 3)),
        ({"antennas": "Spare"}, (0, 0, 0)),
        ({"satellites": "F"}, (0, 0, 0)),
    ],
)
def test_an_export_keeps_to_the_antennas_and_satellites_that_are_named(second, export, options, counts):
    assert tuple(len(export(second, kind, **options)) for kind in SUFFIXES) == counts


def test_the_users_own_columns_are_carried_and_take_the_place_of_none(first, export):
    def labelled(rows, *headers):
        return with_columns(rows, **{header: pa.repeat(f"my {header}", len(rows)) for header in headers})

    result = replace(
        first,
        contacts=labelled(first.contacts, "Pass ID", "NORAD"),
        schedule=labelled(first.schedule, "action", "Pass ID", "NORAD"),
        unscheduled=labelled(with_columns(first.unscheduled, delete_by=pa.array([at(99)], TIME)), "action", "NORAD"),
        summary=first.summary
        | {"kept_columns": {"tasks": ["action"], "windows": ["Pass ID"], "satellites": ["NORAD"]}},
    )
    assert export(result, "ics")[0]["description"].endswith("tasks: 1\nPass ID: my Pass ID\nNORAD: my NORAD")
    assert list(parameters(export(result, "ccsds")[0]).items())[2:] == [
        ("Pass ID", "my Pass ID"),
        ("NORAD", "my NORAD"),
    ]
    assert cells(export(result, "playback"), "action", "action (tasks)", "Pass ID", "NORAD")[-2:] == [
        ("delete", "my action", "my Pass ID", "my NORAD"),
        ("delete", "my action", None, "my NORAD"),
    ]


def test_names_stay_text(export, tmp_path):
    names = [*HOSTILE, "GS\\North, 100%2C", "a\r\nEND:VEVENT\n\t]]>", "Тромсё 🛰" * 12]
    shown = [name.replace("\x1b", r"\x1b").replace("\r", r"\r") for name in names]
    tables = hostile_tables()
    result = greedy_result(skerry.read_instance(**tables))
    contacts = result.contacts.take([0] * len(names))
    contacts = with_columns(
        contacts, **dict.fromkeys(("contact", "satellite", "antenna", "reference"), pa.array(names))
    )

    events = export(replace(result, contacts=contacts), "ics")
    assert [event["summary"] for event in events] == [f"{name} at {name}" for name in shown]
    for event, name in zip(events, shown, strict=True):
        assert not re.search(r"<[a-z/]|&amp;", event["description"])
        assert event["description"].replace("\N{WORD JOINER}", "").endswith(f"reference: {name}")

    packages = export(replace(result, contacts=contacts), "ccsds")
    assert [(each.get("user"), each[0].get("siteRef")) for each in packages] == list(zip(shown, shown, strict=True))
    identifiers = {package.get("scheduledPackageId") for package in packages}
    assert len(identifiers) == len(names) and all(re.fullmatch(r"[a-z][\w.-]*", it, re.ASCII) for it in identifiers)

    assert set(export(result, "playback")["task"].to_pylist()) == set(HOSTILE)
    skerry.export(result, format="playback", out=tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="") as file:
        written = {cell for row in csv.reader(file) for cell in row}
    assert {"'=1+1", "007", 'a,"b";c'} <= written and not any(cell.startswith(("=", "@")) for cell in written)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"format": "pdf"}, "no format 'pdf'. Give one of 'ics', "),
        ({"out": "new/plan.csv"}, "ends in .ics"),
        ({"antennas": ["North", "south"]}, "--antenna 'south' is not in the plan. The nearest name is 'South'"),
        ({"satellites": "Z*"}, "Give one of 'A', 'B'"),
        ({"satellites": []}, "one or more names"),
        ({"satellites": 7}, "names as text"),
        ({"result": "nowhere"}, "Cannot read .*summary.json"),
        ({"result": {}}, "Give a Result"),
        ({"result": FIXTURES / "result-v2"}, "plain seconds, and ics needs dates"),
        ({"result": FIXTURES / "result-v2", "format": "ccsds", "out": "plan.xml"}, "ccsds needs dates"),
    ],
)
def test_what_cannot_be_exported_is_refused_and_leaves_nothing(first, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(skerry.InputError, match=message):
        skerry.export(**{"result": first, "format": "ics", "out": "new/plan.ics"} | options)
    assert not list(tmp_path.iterdir())


def test_the_command_replaces_a_file_only_when_asked_and_never_one_of_the_result(first, tmp_path, monkeypatch):
    def run(options):
        return CliRunner().invoke(app, f"export plan {options}".split(), catch_exceptions=False).stdout

    monkeypatch.chdir(tmp_path)
    first.write("plan")
    assert run("--format ics --out new/a.ics --antenna South --satellite B --satellite C") == "new/a.ics: 2 events\n"
    with pytest.raises(skerry.InputError, match="--overwrite"):
        run("--format ics --out new/a.ics")
    assert Path("new/a.ics").read_text().count("BEGIN:VEVENT") == 2
    assert run("--format ics --out new/a.ics --overwrite") == "new/a.ics: 6 events\n"
    assert run("--format ccsds --out a.xml --satellite E --organization Tern") == "a.xml: 1 contact\n"
    assert 'originatingOrganization="Tern"' in Path("a.xml").read_text()
    with pytest.raises(skerry.InputError, match="result's own files"):
        run("--format playback --out plan/schedule.csv --overwrite")


def test_the_playback_of_an_earlier_release_is_worked_out_from_its_rows(export):
    columns = "action", "time", "task", "piece", "offset", "contact"
    assert cells(export(FIXTURES / "result-v1", "playback"), *columns) == [
        ("send", 10, "dense", None, 0, "C1"),
        ("send", 50, "filler", None, 0, "C1"),
        ("delete", 110, "dense", None, 0, "C1"),
        ("delete", 110, "filler", None, 0, "C1"),
    ]
    assert cells(export(FIXTURES / "release-3a06986" / "replan", "playback", antennas="North"), *columns) == [
        ("send", 4010, "a", None, 0, "C3"),
        ("delete", 4510, "a", None, 0, "C3"),
        ("send", 8110, "strip", 2, 110.95890410958904, "C4"),
        ("delete", 8699.042, "strip", 2, 110.95890410958904, "C4"),
    ]


def test_an_earlier_release_gives_no_playback_where_its_rows_do_not_tell(export, tmp_path):
    folder = shutil.copytree(FIXTURES / "release-3a06986" / "replan", tmp_path / "plan")
    (folder / "contacts.csv").write_text((folder / "contacts.csv").read_text().replace("frozen", "failed"))
    with pytest.raises(skerry.InputError, match=r"which part of 'strip'.*--start-from"):
        export(folder, "playback")
    summary = json.loads((folder / "summary.json").read_text())
    summary["columns"]["satellites"] = {"satellite": "satellite", "storage": "Recorder"}
    (folder / "summary.json").write_text(json.dumps(summary))
    with pytest.raises(skerry.InputError, match=r"when to delete.*--start-from"):
        export(folder, "playback")


def test_the_calendar_of_an_earlier_release_is_the_same_each_time_and_warns(second, export, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("skerry"), "propagate", True)
    earlier = replace(
        second,
        contacts=second.contacts.drop_columns("contact"),
        changes=second.changes.drop_columns("contact"),
        summary={key: value for key, value in second.summary.items() if key not in ("plan", "revision")},
    )
    every, some = ({event["uid"] for event in export(earlier, "ics", antennas=names)} for names in (None, "South"))
    assert len(every) == 5 and len(some) == 2 and some < every
    assert "will not update or cancel" in caplog.text
