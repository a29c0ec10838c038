"""Nothing that restricts a plan is dropped in silence: it is used, refused or named. What is harmless passes."""

import json
import re
import shlex

import openpyxl
import pytest
from two_passes import DAY, HOUR, MIDNIGHT, SPAN, TABLES, plus, warnings

from skerry import InputError, read_instance


def without_first_row(table):
    header, _, second = TABLES[table].splitlines()
    return {table: f"{header}\n{second}\n"}


@pytest.mark.parametrize(
    ("table", "header", "first", "second"),
    [
        ("bookings", "contactStatus", "AWS_CANCELLED", "SCHEDULED"),
        ("bookings", "status", "FAILED_TO_SCHEDULE", "FAILED"),
        ("bookings", "State", "Cancelled by provider", ""),
        ("bookings", "status", "AVAILABLE", "confirmed"),
        ("bookings", "isCancelled", "TRUE", "FALSE"),
        ("bookings", "cancelled_at", "2026-04-20 10:00", ""),
        ("bookings", "status,deleted", ",1", "booked,0"),
        ("outages", "Status", "withdrawn", "in progress"),
        ("outages", "active", "no", "yes"),
        ("outages", "status", "postponed", "DOWN"),
        ("failures", "status", "COMPLETED", "FAILED"),
        ("failures", "success", "true", "false"),
        ("eligibility", "allowed", "0", "1"),
        ("windows", "status", "unavailable", "daylight"),
        ("windows", "valid", "false", "true"),
        ("tasks", "status", "cancelled", "acquired"),
    ],
)
def test_a_row_that_is_not_in_force_is_left_out(read, caplog, table, header, first, second):
    found = read(**plus(table, header, first, second))
    assert re.search(rf"{table}.csv, line 2, .*out of force", warnings(caplog))
    kept = read(**plus(table, header, first, second), columns=dict.fromkeys(header.split(","), "ignore"))
    assert found.fingerprint == read(**without_first_row(table)).fingerprint != kept.fingerprint


@pytest.mark.parametrize(
    ("table", "header", "first", "second"),
    [
        ("antennas", "status", "Offline", "Online"),
        ("antennas", "Operational state", "under maintenance", "nominal"),
        ("antennas", "in_service", "N", "Y"),
        ("antennas", "availability", "not available", "available"),
        ("satellites", "status", "decayed", "alive"),
        ("satellites", "enabled", "false", ""),
    ],
)
def test_what_is_out_of_use_has_no_windows(read, table, header, first, second):
    instance = read(**plus(table, header, first, second), eligibility=TABLES["eligibility"])
    assert instance.windows.name.to_pylist() == ["W2"]
    assert instance.tasks.name.take(instance.listing.task).to_pylist() == ["b"]


def test_a_cancelled_row_may_be_incomplete_and_takes_no_other_rows_number(read):
    windows = f"satellite,antenna,start,end,status\nTERN-1,Nome,,,cancelled\nTERN-2,Kiel,{SPAN},\n"
    instance = read(windows=windows, eligibility="window,task\n1,a\n2,b\n")
    assert instance.windows.name.to_pylist() == ["2"]
    assert instance.tasks.name.take(instance.listing.task).to_pylist() == ["b"]


@pytest.mark.parametrize(
    ("table", "header", "first", "second"),
    [
        ("bookings", "status", "storniert", "booked"),
        ("bookings", "status", "cancellation pending", "booked"),
        ("bookings", "status", "not cancelled", "booked"),
        ("bookings", "status", "3", "1"),
        ("bookings", "confirmed", "no", "yes"),
        ("bookings", "Phase", "Cancelled", "Live"),
        ("bookings", "note", "CANCELLED - do not use", ""),
        ("bookings", "storniert", "ja", "nein"),
        ("bookings", "Cancelled by", "kim", ""),
        ("bookings", "Spacecraft", "TERN-2", "TERN-2"),
        ("outages", "Also affects", "Kiel", ""),
        ("outages", "Except", "TERN-1", ""),
        ("outages", "Status", "Disabled", "open"),
        ("outages", "Schedule", "0 2 * * *", ""),
        ("eligibility", "value", 0, 1),
        ("eligibility", "Rule", "deny", "allow"),
        ("antennas", "Include", "x", ""),
        ("antennas", "Shift", "08:00-17:00", ""),
        ("satellites", "DECAY_DATE", "2026-03-01", ""),
        ("satellites", "Data rate (Mbps)", 50, 50),
        ("satellites", "OPS_STATUS_CODE", "-", "+"),
        ("satellites", "OPS_STATUS_CODE", "D", "+"),
        ("antennas", "Health", "Red", "Green"),
        ("bookings", "Reply", "NACK", "ACK"),
        ("outages", "Wiederholung", 3, ""),
        ("outages", "Rythme", "quotidien", ""),
        ("bookings", "actual_end", f"{DAY}04:12Z", f"{DAY}08:09Z"),
        ("bookings", "Duration (min)", 12, 8),
        ("bookings", "Teardown (min)", 15, 15),
        ("outages", "status", "operational", "down"),
        ("outages", "Repeat", "daily", ""),
        ("outages", "Repetitions", 3, 0),
        ("outages", "Rhythmus", "FREQ=DAILY;COUNT=3", ""),
        ("outages", "frequency", "weekly", "once"),
        ("outages", "On", "Mon-Fri", ""),
        ("outages", "until", "2026-05-30", ""),
        ("outages", "Verlängert bis", f"{DAY}09:00Z", ""),
        ("outages", "Duration", 240, 60),
        ("outages", "margin_min", 30, 0),
        ("outages", "all_day", "true", "false"),
        ("outages", "band", "S", "X"),
        ("failures", "recurrence", "P1D", ""),
        ("eligibility", "zulässig", "no", "yes"),
        ("antennas", "status", "planned", "online"),
        ("antennas", "wait_time_seconds", 60, 0),
        ("antennas", "turnaround", 90, 30),
        ("antennas", "max_contacts_per_day", 4, ""),
        ("antennas", "Max contact duration (min)", 5, 5),
        ("antennas", "Operating hours", "08:00-17:00", "24/7"),
        ("antennas", "available_from", "2026-05-01", "2020-01-01"),
        ("antennas", "valid until", "2026-03-01", ""),
        ("antennas", "Next maintenance", f"{DAY}04:05Z", ""),
        ("antennas", "Serves", "TERN-2", "TERN-1;TERN-2"),
        ("satellites", "max passes per orbit", 1, 2),
        ("satellites", "cooldown_s", 600, 600),
        ("satellites", "stations", "Kiel", "Kiel"),
        ("satellites", "recorder", 4, 9),
        ("windows", "duration", "PT5M", "PT10M"),
    ],
)
def test_a_column_that_could_restrict_is_refused_until_it_is_ignored(read, table, header, first, second):
    tables = plus(table, header, first, second)
    with pytest.raises(InputError, match=rf"{table}.csv.*column '{re.escape(header)}'") as refusal:
        read(**tables)
    ignoring = shlex.split(re.findall(r"--column ('[^']+=ignore'|\S+=ignore)", str(refusal.value))[0])
    assert read(**tables, columns=ignoring).fingerprint == read(**{table: TABLES[table]}).fingerprint


def test_a_satellites_band_is_refused_only_if_an_antenna_lacks_it_and_tasks_have_none(read):
    antennas = plus("antennas", "band", "S/X", "X-band")
    plain = read(**antennas, satellites=TABLES["satellites"]).fingerprint
    assert read(**antennas, **plus("satellites", "Band", "X", "X Ka")).fingerprint == plain
    tables = antennas | plus("satellites", "Band", "X", "S")
    with pytest.raises(InputError, match=r"satellites.csv: column 'Band'.*give each task its band"):
        read(**tables)
    assert len(set(read(**tables, **plus("tasks", "band", "X", "S")).tasks.band)) == 2


def test_statuses_that_contradict_each_other_are_refused(read):
    with pytest.raises(InputError, match=r"line 2, column 'enabled': 'no' contradicts"):
        read(**plus("antennas", "status,enabled", "online,no", "online,yes"))


def test_a_tasks_second_deadline_is_refused_only_if_it_is_the_earlier(read):
    tasks = read(**plus("tasks", "deadline,expiry", f"{DAY}05:00Z,{DAY}23:00Z", ",")).tasks
    assert tasks.deadline[0] == MIDNIGHT + 5 * HOUR
    with pytest.raises(InputError, match=r"'expiry'.*disagrees with 'deadline'"):
        read(**plus("tasks", "deadline,expiry", f"{DAY}05:00Z,{DAY}03:00Z", ","))


@pytest.mark.parametrize(
    ("table", "header", "first", "second"),
    [
        (
            "outages",
            "id,Reason,Ticket,Type,Severity,Crew,Planned,Notified,Created,Closed at,Week,Day,Duration,Repeat,Status",
            "1,Weekly check,T-1,maintenance,high,Ada,false,true,2026-04-01 10:00,2026-05-01 10:00,18,Tue,60,none,open",
            "2,Moved: the last was cancelled,T-2,fault,low,Bo,true,false,2026-04-02 10:00,,18,Tue,60,no,resolved",
        ),
        (
            "bookings",
            "Max elevation,prePassStartTime,postPassEndTime,AOS,LOS,TCA,Band,Orbit,Price,Billable,Length,Start local",
            f"31,{DAY}03:59Z,{DAY}04:11Z,{DAY}04:00Z,{DAY}04:10Z,{DAY}04:05Z,X,7,$20,yes,0:08:00,{DAY}06:01",
            f"48,{DAY}07:59Z,{DAY}08:11Z,{DAY}08:00Z,{DAY}08:10Z,{DAY}08:05Z,S,9,$20,no,0:08:00,{DAY}10:01",
        ),
        (
            "antennas",
            "Country,State,Radome,Uplink enabled,Availability,Time zone,Latency (ms),Max wind,Since,Last maintenance",
            "NO,Alaska,yes,no,99.5%,UTC-9,40,90,2019-04-01,2026-01-05",
            "DE,Holstein,no,yes,99.9%,UTC+1,9,80,2021-06-01,2026-02-05",
        ),
        (
            "satellites",
            "NORAD,Launch date,Mass (kg),Local time,Mean motion,Revisit time (h),Max power (W),Design life,Status",
            "90411,2025-01-14,110,10:30,15.1,12,300,5,operational",
            "90412,2025-01-14,110,13:30,15.0,12,300,5,active",
        ),
        ("bookings", "Cancellable,Can cancel,Downlink,Tx enabled,Invoice status", *["yes,yes,yes,no,void"] * 2),
        ("antennas", "Testing,Maintenance,Maintenance contract", *["false,Safran,yes"] * 2),
        ("satellites", "OPS_STATUS_CODE,Health,Band,Colour", "+,Green,X,red", "P,good,S,blue"),
        ("eligibility", "Score,Why,Checked by", "0.4,line of sight,Ada", "0.9,,Bo"),
        ("windows", "Duration (min),Booking status,Sunlit", "10.0,cancelled,no", "10.0,none,yes"),
    ],
)
def test_harmless_columns_pass_without_a_question(read, caplog, table, header, first, second):
    assert read(**plus(table, header, first, second)).fingerprint == read(**{table: TABLES[table]}).fingerprint
    assert not warnings(caplog)


def test_an_end_wins_over_a_duration_in_an_unknown_unit(read):
    record = {"Antenna": "Nome", "Window": {"Start": f"{DAY}02:00", "End": f"{DAY}04:00"}, "Duration": "120"}
    assert read(outages=json.dumps([record])).outages.end.tolist() == [MIDNIGHT + 4 * HOUR]
    with pytest.raises(InputError, match=r"'Duration'.*disagrees"):
        read(outages=json.dumps([record | {"Duration": "240"}]))


@pytest.mark.parametrize(
    "name", ["bookings.xml", "outages/may.csv", "outages_week2.csv", "maintenance.csv", "rules.yaml", "stations.json"]
)
def test_every_file_is_read_or_named(read, tmp_path, caplog, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text(TABLES["outages"])
    (tmp_path / "README.md").write_text("Our plan")
    read(outages=TABLES["outages"])
    assert name.partition("/")[0] in warnings(caplog)
    assert "README.md" in caplog.text


def test_every_sheet_is_read_or_named(tmp_path, caplog):
    book = openpyxl.Workbook()
    for name, text in (("tasks", TABLES["tasks"]), ("windows", TABLES["windows"]), ("Sperrzeiten", TABLES["outages"])):
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(tmp_path / "day.xlsx")
    read_instance(tmp_path / "day.xlsx")
    assert "Sperrzeiten" in warnings(caplog)


def test_a_file_with_nothing_in_it_is_named(read, tmp_path, caplog):
    (tmp_path / "bookings.csv").touch()
    read()
    assert "bookings.csv is empty" in warnings(caplog)


@pytest.mark.parametrize(
    "document",
    [
        {"OutageStartTime": f"{DAY}01:00", "OutageEndTime": f"{DAY}02:00", "Satellite": "TERN-2", "Notes": [{"a": 1}]},
        {"start": f"{DAY}01:00", "end": f"{DAY}02:00", "satellite": "TERN-2", "attachments": []},
        {"satellite": "TERN-2", "outages": [{"start": f"{DAY}01:00", "end": f"{DAY}02:00"}]},
        {"start": 0, "end": 9, "data": [{"Target": "TERN-2", "start": f"{DAY}01:00", "end": f"{DAY}02:00"}]},
    ],
)
def test_json_under_any_name_of_a_table_and_in_any_wrapping(read, document):
    outages = read(maintenance=json.dumps(document)).outages
    assert (outages.satellite.tolist(), outages.start.tolist()) == ([1], [MIDNIGHT + HOUR])
