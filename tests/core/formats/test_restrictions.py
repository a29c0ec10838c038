"""Nothing that restricts a plan is dropped in silence: it is used or asked about. What is harmless passes."""

import json
import re

import pytest
from two_passes import DAY, HOUR, MIDNIGHT, SPAN, TABLES, answers_in, plus, warnings

from skerry import InputError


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
        ("windows", "status", "unavailable", "visible"),
        ("windows", "valid", "false", "true"),
        ("tasks", "status", "cancelled", "acquired"),
        ("tasks", "state", "TRANSMITTED", "UNTRANSMITTED"),
        ("tasks", "status", "downlinked", "on board"),
        ("tasks", "status,is_downlinked", "acquired,true", "acquired,false"),
        ("tasks", "downlinked_at", "2026-04-27 10:00", ""),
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
        ("satellites", "downlink_bandwidth_mbps", 8, 8),
        ("satellites", "initial_storage", 5, 0),
        ("satellites", "tx_duty_cycle", 0.08, 0.08),
        ("satellites", "Band", "X", "S"),
        ("antennas", "cost", 400, 400),
        ("antennas", "cost_per_hour", 3000, 0),
        ("antennas", "cost_kusd_per_pass", 0.3, 0),
        ("antennas", "minimum billed minutes", 10, 10),
        ("antennas", "x_band", "True", "False"),
        ("antennas", "Schedulable", "no", "no"),
        ("antennas", "Vorlaufzeit", 60, 60),
        ("antennas", "satellite id", 90411, 90412),
        ("antennas", "Type", "uplink only", "duplex"),
        ("outages", "Type", "weekly", "fault"),
        ("bookings", "Submitted", "no", "yes"),
        ("bookings", "Price", 20, 20),
        ("tasks", "status", "done", "new"),
        ("tasks", "sent", "yes", "no"),
        ("tasks", "Zustand", "downlinked", "neu"),
        ("tasks", "SLA", "4h", "24h"),
        ("tasks", "Cancellation reason", "", "withdrew"),
        ("tasks", "Percent downlinked", 0, 40),
        ("windows", "Booked by", "", "Others"),
        ("windows", "Contact type", "Uplink only", "Downlink"),
        ("windows", "Baud", 9600, 1200),
        ("antennas", "Min contacts", 2, 2),
        ("tasks", "Phase", "B", "C"),
        ("tasks", "permitted_station_ids", "SG1", "SG2"),
        ("tasks", "via", "Nome;Kiel", "any"),
        ("tasks", "follows", "", "a"),
        ("tasks", "Frist", f"{DAY}05:00Z", "ASAP"),
        ("tasks", "x", 1_777_350_000, 1_777_360_000),
        ("tasks", "Kept for", "2 h", "4 h"),
        ("tasks", "overhead_MiB", 5, 6),
        ("windows", "status", "conflict", "available"),
        ("windows", "conflict", "yes", "no"),
        ("windows", "blocked by", "ESA", ""),
        ("windows", "usable (s)", 60, 60),
        ("windows", "data_volume (MB)", 480, 480),
        ("windows", "Preis", "400 €", "300 €"),
        ("windows", "Gebühr (EUR)", 400, 300),
        ("windows", "reserved for", "a", "b"),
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
    assert not any(answer.endswith("=ignore") for answer in answers_in(refusal.value))
    ignoring = {f"{table}:{header}": "ignore"}
    assert read(**tables, columns=ignoring).fingerprint == read(**{table: TABLES[table]}).fingerprint


def test_the_bands_of_antennas_under_another_header_of_tasks_are_asked_about(read):
    with pytest.raises(InputError, match=r"'Frequency'.*has names from the band column"):
        read(**plus("antennas", "band", "S", "X"), **plus("tasks", "Frequency", "X", "X"))


def test_an_orbit_in_minutes_does_not_pass_for_seconds(read):
    tables = plus("satellites", "PERIOD,max_transmit", "95.2,500", ",")
    with pytest.raises(InputError, match=r"'PERIOD'.*too short for an orbit"):
        read(**tables)
    assert read(**tables, columns={"PERIOD": "period (min)"}).limits.period[0] == 5_712_000


def test_the_day_of_an_acquisition_is_no_release(read):
    with pytest.raises(InputError, match=r"'Acquisition date'.*no time of day"):
        read(**plus("tasks", "Acquisition date", "2026-04-28", "2026-04-27"))


def test_a_column_with_no_header_is_judged_too(read):
    tables = plus("tasks", "", f"{DAY}05:00Z", "")
    with pytest.raises(InputError, match="column 'column 4'"):
        read(**tables)
    assert read(**tables, columns={"column 4": "deadline"}).tasks.deadline[0] == MIDNIGHT + 5 * HOUR


def test_a_flag_is_understood_beside_an_empty_row(read):
    assert len(read(antennas="antenna,rate,active\nNome,1,true\nKiel,1,true\n,,\n").windows) == 2


def test_statuses_that_contradict_each_other_are_refused(read):
    with pytest.raises(InputError, match=r"line 2, column 'enabled': 'no' contradicts"):
        read(**plus("antennas", "status,enabled", "online,no", "online,yes"))


def test_a_tasks_second_deadline_is_refused_only_if_it_is_the_earlier(read):
    tasks = read(**plus("tasks", "deadline,expiry", f"{DAY}05:00Z,{DAY}23:00Z", ",")).tasks
    assert tasks.deadline[0] == MIDNIGHT + 5 * HOUR
    with pytest.raises(InputError, match=r"'expiry'.*may be the deadline too"):
        read(**plus("tasks", "deadline,expiry", f"{DAY}05:00Z,{DAY}03:00Z", ","))


@pytest.mark.parametrize(
    ("table", "header", "first", "second"),
    [
        (
            "outages",
            "id,Reason,Ticket,Type,Severity,Crew,Created,Week,Duration,Status",
            "1,Weekly check,T-1,maintenance,high,Ada,2026-04-01 10:00,18,60,open",
            "2,Moved: the last was cancelled,T-2,fault,low,Bo,2026-04-02 10:00,18,60,resolved",
        ),
        (
            "bookings",
            "Max elevation,prePassStartTime,postPassEndTime,TCA,Orbit,Length,contactId",
            f"31,{DAY}03:59Z,{DAY}04:11Z,{DAY}04:05Z,7,0:08:00,a1",
            f"48,{DAY}07:59Z,{DAY}08:11Z,{DAY}08:05Z,9,0:08:00,a2",
        ),
        (
            "antennas",
            "Country,State,Radome,Time zone,Latitude,Min elevation,Diameter (m),G/T (dB/K),Provider",
            "NO,Alaska,yes,UTC-9,64.5,5,7.3,31,Us",
            "NO,Holstein,no,UTC+1,54.3,10,3.7,25,Them",
        ),
        (
            "satellites",
            "NORAD,Launch date,Mass (kg),Mean motion,Inclination,Status",
            "90411,2025-01-14,110,15.1,97.4,operational",
            "90412,2025-01-14,110,15.0,97.4,active",
        ),
        ("tasks", "customer,region,cloud cover,remarks", "Ada,Nome,0,done by Friday", "Bo,Kiel,1,"),
        ("tasks", "Customer,Region,Cloud cover (%),Remarks", "1,EU,12%,yes", "0,NA,40%,2026-04-28 call"),
        ("tasks", "sensor,quality,sun_elevation,scene id,swath length km", "pan,0.9,41,7,12", "sar,0.4,12,8,15"),
        ("eligibility", "Reason,Updated by", "line of sight,Ada", ",Bo"),
        ("windows", "Duration (min),Sunlit,Direction,Empty", "10.0,no,ascending,", "10.0,yes,descending,[]"),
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
