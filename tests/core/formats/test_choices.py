"""Columns under other names: used if the name is a synonym, and else only on the user's word."""

import json
import re

import pytest
from two_passes import HOUR, MIDNIGHT, TABLES, answers_in, warnings

from skerry.core.errors import InputError
from skerry.core.model.instance import NEVER

TASKS, WINDOWS = TABLES["tasks"], TABLES["windows"]
ANTENNAS = "antenna\nNome\nKiel\n"
OUTAGES = "start,end\n2026-04-28T01:00Z,2026-04-28T02:00Z\n2026-04-28T02:00Z,2026-04-28T03:00Z\n"
ANONYMOUS = {"tasks": re.sub(r"satellite,|TERN-\d,", "", TASKS), "windows": re.sub(r"satellite,|TERN-\d,", "", WINDOWS)}


def plus(table, header, first, second):
    return "".join(f"{row},{more}\n" for row, more in zip(table.splitlines(), (header, first, second), strict=True))


def at(*hours):
    return ",".join(f"2026-04-28 {hour:02}:00" for hour in hours)


def hours(times):
    return [None if abs(time) == NEVER else (time - MIDNIGHT) / HOUR for time in times.tolist()]


def satellites(instance):
    return [instance.satellites.take(table.satellite).to_pylist() for table in (instance.tasks, instance.windows)]


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Acquisition Time,Deliver By", at(2, 6), at(5, 9)),
        ("ImageStartTime,ImageEndTime,Deliver By", at(1, 2, 6), at(4, 5, 9)),
        ("capture_end,capture_start,needed_by,Order Date", at(2, 1, 6, 0), at(5, 4, 9, 0)),
        ("valid from,valid until", at(2, 6), at(5, 9)),
        ("Captured (UTC+2),Delivery deadline (UTC)", at(4, 6), at(7, 9)),
        ("release,Expiration", at(2, 6), at(5, 9)),
        (
            "Capture Date,Capture Time,Due Date,Due Time",
            *(f"2026-04-28,0{h}:00,2026-04-28,0{h + 4}:00" for h in (2, 5)),
        ),
        ("acq_end,due", *(f"{MIDNIGHT + h * HOUR},{(MIDNIGHT + (h + 4) * HOUR) // 1000}" for h in (2, 5))),
        ("Acquired,Due,UTC offset", at(4, 8) + ",+02:00", at(5, 9) + ",0"),
    ],
)
def test_times_of_tasks_under_other_names(read, header, first, second):
    instance = read(tasks=plus(TASKS, header, first, second))
    assert (hours(instance.tasks.release), hours(instance.tasks.deadline)) == ([2, 5], [6, 9])


def test_times_of_tasks_in_plain_seconds(read):
    windows = "antenna,start,end\nG,0,9000\n"
    tasks = read(tasks="task,size,ready_s,due,images\na,1,70,8000,4\n", windows=windows).tasks
    assert (tasks.release[0], tasks.deadline[0]) == (70_000, 8_000_000)
    with pytest.raises(InputError, match=r"'Imaging time'.*amount of .* time"):
        read(tasks="task,size,Imaging time\na,1,12\n", windows=windows)
    with pytest.raises(InputError, match=r"'Time'.*amount of .* time"):
        read(tasks="task,size,Time\na,1,70\n", windows=windows)


def test_the_instance_records_each_choice(read, caplog):
    instance = read(tasks=plus(TASKS.replace("task", "Request"), "Acquired", at(2), at(5)))
    assert instance.columns["tasks"] == {
        "task": "Request",
        "satellite": "satellite",
        "size": "size",
        "release": "Acquired",
    }
    assert "'Acquired' taken for release" in caplog.text


@pytest.mark.parametrize(
    ("table", "header", "cells", "meaning"),
    [
        ("tasks", "Timestamp", (at(2), at(5)), "release"),
        ("tasks", "Aufnahme (UTC)", (at(2), at(5)), "release"),
        ("tasks", "created_at", (MIDNIGHT + 2 * HOUR, MIDNIGHT + 5 * HOUR), "release"),
        ("tasks", "Delivery start", (at(6), at(9)), "release"),
        ("tasks", "Order start", (at(2), at(5)), "release"),
        ("tasks", "Delivery date", ("2026-04-28", "2026-04-29"), "deadline"),
        ("tasks", "deadine", (at(6), at(9)), "deadline"),
        ("tasks", "Observed", (at(2), at(5)), "release"),
        ("tasks", "priority_level", (1, 5), "priority"),
        ("windows", "Capacity (Mbps)", (300, 450), "rate"),
        ("antennas", "downlink_mbps", (300, 450), "rate"),
        ("tasks", "Urgency", (1, 5), "priority"),
        ("tasks", "Score", (1, 5), "priority"),
        ("tasks", "priorty", (1, 5), "priority"),
        ("windows", "Peak rate (Mbps)", (300, 450), "rate"),
        ("antennas", "Lead time (min)", (1, 2), "setup"),
        ("antennas", "Teardown", (30, 60), "min_gap"),
    ],
)
def test_a_doubtful_column_is_refused_until_it_is_answered(read, table, header, cells, meaning):
    tables = {table: plus({"tasks": TASKS, "windows": WINDOWS, "antennas": ANTENNAS}[table], header, *cells)}
    with pytest.raises(InputError, match=re.escape(f"{table}.csv: column '{header}'")) as refusal:
        read(**tables)
    assert answers_in(refusal.value) in ([f"{table}:{header}=?"], [f"{table}:{header}={meaning}"])
    assert (
        read(columns={header: meaning, "tasks:size": "size (Mbit)" if "bps" in header else "size"}, **tables).columns[
            table
        ][meaning]
        == header
    )
    assert meaning not in read(columns={header: "ignore"}, **tables).columns[table]


def test_of_two_deadlines_neither_is_guessed(read):
    tasks = plus(TASKS, "Soft deadline,Hard deadline", at(6, 7), at(9, 10))
    with pytest.raises(InputError, match=r"(?s)'Soft deadline'.*'Hard deadline'"):
        read(tasks=tasks)
    assert hours(
        read(tasks=tasks, columns={"Hard deadline": "deadline", "Soft deadline": "ignore"}).tasks.deadline
    ) == [7, 10]


@pytest.mark.parametrize("bare", [{}, ANONYMOUS])
def test_harmless_columns_change_nothing_and_raise_no_question(read, caplog, bare):
    tables = {"tasks": TASKS, "windows": WINDOWS, "antennas": ANTENNAS} | bare
    plain = read(**tables)
    extras = {
        "tasks": (
            "Customer,Cloud score,Sensor,Orbit,Status,Created,Last modified,"
            "Region,Target,Lat,Remarks,GSD (m),Catalog ID",
            f"Ada,0.3,pan,14021,planned,2026-04-20 10:00,{at(5)},Nome,Oslo,59.9,sent to Ada,1,10400100A1",
            f"Bo,0.1,sar,14022,stored,2026-04-21 11:00,{at(6)},Kiel,Lima,-12,,0,10400100B7",
        ),
        "windows": (
            "Max Elevation,TCA,Mode,Orbit,Status,AOS Azimuth,Date,Timezone,Bandwidth (MHz),Range",
            f"31,{at(4)},X,14021,planned,10,2026-04-28,America/Nome,375,22",
            f"48,{at(8)},Ka,14022,visible,200,2026-04-28,Europe/Berlin,1500,30",
        ),
        "antennas": ("Lat,Diameter (m),Gain (dBi),Owner,Min elevation", "64,7.3,5,Us,5", "54,3.7,3,Them,10"),
    }
    caplog.clear()
    assert read(**{name: plus(tables[name], *extras[name]) for name in tables}).fingerprint == plain.fingerprint
    assert not warnings(caplog)


@pytest.mark.parametrize(
    ("table", "header", "cells", "values", "expected"),
    [
        ("tasks", "Task Priority", (1, 5), lambda it: it.tasks.priority, [1, 5]),
        ("tasks", "Reward", (1, 5), lambda it: it.tasks.priority, [1, 5]),
        ("antennas", "Downlink speed", (300, 450), lambda it: it.windows.rate, [300, 450]),
        ("antennas", "Time between contacts", (1, 2), lambda it: it.antennas.min_gap, [1000, 2000]),
        ("antennas", "Reconfiguration time (min)", (1, 2), lambda it: it.antennas.setup, [60_000, 120_000]),
        ("antennas", "setup,unit", ("1,min", "2,min"), lambda it: it.antennas.setup, [60_000, 120_000]),
    ],
)
def test_numbers_under_other_names(read, table, header, cells, values, expected):
    text = plus({"tasks": TASKS, "windows": WINDOWS, "antennas": ANTENNAS}[table], header, *cells)
    assert values(read(**{table: text})).tolist() == expected


def test_a_column_of_units(read):
    antennas = plus(ANTENNAS, "rate (Mbit/s)", 8000, 8000)
    assert read(tasks=plus(TASKS, "Unit", "GB", "GB"), antennas=antennas).windows.rate.tolist() == [1, 1]
    with pytest.raises(InputError, match=r"'Unit'.*several units"):
        read(tasks=plus(TASKS, "Unit", "GB", "MB"), antennas=antennas)


@pytest.mark.parametrize(
    ("in_tasks", "in_windows", "names"),
    [
        (("norad_cat_id", 90411, 90412), ("NORAD ID", 90411, 90412), ["90411", "90412"]),
        (("Platform", "Terra", "Aqua"), ("platform", "Terra", "Aqua"), ["Terra", "Aqua"]),
        (("NORAD", 90411, 90412), ("Satellite,NORAD", "Terra,90411", "Aqua,90412"), ["90411", "90412"]),
        (("satellite", "Terra", "Aqua"), ("sat_id,sat_name", "1,Terra", "2,Aqua"), ["Terra", "Aqua"]),
    ],
)
def test_identifiers_that_match_across_tasks_and_windows(read, in_tasks, in_windows, names):
    instance = read(tasks=plus(ANONYMOUS["tasks"], *in_tasks), windows=plus(ANONYMOUS["windows"], *in_windows))
    assert satellites(instance) == [names, names]


@pytest.mark.parametrize(
    ("in_tasks", "in_windows"),
    [("satelite", "satelite"), ("Catalog No", "satellite"), ("Owner", "satellite"), ("satellite", "Name")],
)
def test_satellites_under_an_unknown_header_are_suggested_and_not_taken(read, in_tasks, in_windows):
    headers = {"tasks": in_tasks, "windows": in_windows}
    tables = {name: plus(ANONYMOUS[name], header, 90411, 90412) for name, header in headers.items()}
    with pytest.raises(InputError) as refusal:
        read(**tables)
    assert satellites(read(columns=answers_in(refusal.value), **tables)) == [["90411", "90412"]] * 2


def test_matching_identifiers_with_no_telling_name_are_asked_about(read):
    tables = {name: plus(text, "Asset", "K-1", "K-2") for name, text in ANONYMOUS.items()}
    with pytest.raises(InputError, match=r"tasks.csv: column 'Asset'.*has names from .*windows.csv"):
        read(**tables)
    assert satellites(read(columns={"Asset": "satellite"}, **tables)) == [["K-1", "K-2"]] * 2
    assert not len(read(columns={"tasks:Asset": "ignore"}, **tables).satellites)


def test_satellites_that_only_the_windows_tell_apart_are_asked_about(read):
    tables = ANONYMOUS | {"windows": plus(ANONYMOUS["windows"], "NORAD", 90411, 90412)}
    with pytest.raises(InputError, match=r"names satellites, in column 'NORAD', but .*tasks.csv does not"):
        read(**tables)
    assert not len(read(**tables, columns={"NORAD": "ignore"}).satellites)


@pytest.mark.parametrize(
    ("table", "header", "cells", "mend"),
    [
        ("tasks", "Ground station", ("Nome", "Kiel"), "eligibility table"),
        ("tasks", "Max latency (h)", (2, 4), "time"),
        ("windows", "Setup (s)", (30, 60), "time"),
    ],
)
def test_a_limit_that_its_table_cannot_hold_is_not_dropped_unasked(read, table, header, cells, mend):
    tables = {table: plus({"tasks": TASKS, "windows": WINDOWS}[table], header, *cells)}
    with pytest.raises(InputError, match=rf"'{re.escape(header)}'.*{mend}"):
        read(**tables)
    assert header not in read(columns={header: "ignore"}, **tables).columns[table].values()


@pytest.mark.parametrize(
    ("cells", "names"),
    [
        (("7.3 m X-band",) * 2, ["Nome", "Kiel"]),
        (("13m", "11m"), ["Nome", "Kiel"]),
        (("Nome 13m", "Kiel X"), ["Nome 13m", "Kiel X"]),
    ],
)
def test_an_antenna_column_beside_a_station_column(read, cells, names):
    assert (
        read(windows=plus(WINDOWS.replace("antenna", "Station"), "Antenna", *cells)).antennas.name.to_pylist() == names
    )


def test_the_antennas_table_is_matched_by_the_column_that_windows_use(read):
    assert read(antennas="id,Name,rate\n1,Kiel,2\n2,Nome,3\n").windows.rate.tolist() == [3, 2]
    windows = plus(WINDOWS.replace("antenna", "Station"), "Antenna", "13m", "11m")
    assert read(windows=windows, antennas="antenna,rate\n11m,2\n13m,3\n").windows.rate.tolist() == [3, 2]


def test_dishes_that_are_numbered_within_their_station(read):
    instance = read(
        windows=plus(WINDOWS.replace("antenna", "Station"), "Antenna", 1, 2),
        antennas="Station,Antenna,rate\nNome,1,5\nNome,2,6\nKiel,1,7\nKiel,2,8\n",
        outages=plus(OUTAGES, "Station,Antenna", "Kiel,2", "Kiel,2"),
    )
    assert instance.antennas.name.to_pylist() == ["Nome/1", "Nome/2", "Kiel/1", "Kiel/2"]
    assert (instance.windows.rate.tolist(), instance.outages.antenna.tolist()) == ([5, 8], [3, 3])


def test_levels_in_words_are_not_dropped(read):
    with pytest.raises(InputError, match="'Priority level', with 'High', may be the priority"):
        read(tasks=plus(TASKS, "Priority level", "High", "Low"))


def test_one_late_time_among_many_is_seen(read):
    rows = [f"t{row},TERN-1,1,{at(5) if row == 777 else '2026-04-20 10:00'}\n" for row in range(2000)]
    with pytest.raises(InputError, match="'Stamp'"):
        read(tasks="task,satellite,size,Stamp\n" + "".join(rows))


def test_eligibility_may_use_the_names_beside_serial_numbers(read):
    instance = read(tasks=plus(TASKS.replace("task", "Name"), "id", 1, 2), eligibility="window,task\nW2,b\n")
    assert (instance.tasks.name.to_pylist(), instance.listing.task.tolist()) == (["a", "b"], [1])


def test_outages_and_bookings_under_other_headers(read):
    text = plus(OUTAGES, "Resource,Affects", "Nome,TERN-1", "Kiel,")
    with pytest.raises(InputError) as refusal:
        read(outages=text)
    outages = read(outages=text, columns=answers_in(refusal.value)).outages
    assert (outages.antenna.tolist(), outages.satellite.tolist()) == ([0, 1], [0, -1])
    bookings = read(
        outages=TABLES["outages"],
        bookings="Sat,Station,Date,From,To,UTC offset\nTERN-2,Kiel,28 Apr 2026,10:01,10:05,UTC+2\n",
    ).bookings
    assert (bookings.window.tolist(), bookings.start.tolist()) == ([1], [MIDNIGHT + 8 * HOUR + 60_000])
    with pytest.raises(InputError, match=r"'Affects'.*has names from the satellite column"):
        read(outages=plus(OUTAGES, "Antenna,Affects", "Nome,TERN-1", "Kiel,the dish"))


def test_the_option_overrules_names_and_finds_the_header(read):
    tasks = "Unsere Aufträge\nAuftrag,satellite,Menge,size,Weight\na,TERN-1,2,9,80\n"
    instance = read(tasks=tasks, columns={"Auftrag": "task", "menge": "size (min)", "Weight": "ignore"})
    assert (instance.tasks.size[0], instance.tasks.priority[0]) == (120, 1)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (["Points"], "not HEADER=MEANING"),
        ("Points=priority", "meanings by header"),
        (["Pionts=priority"], "no such header.*nearest is 'Points'"),
        (["Pionts=ignore"], "no such header.*nearest is 'Points'"),
        (["Points=prority"], "no use for 'prority'.*'priority'"),
        (["Points=size", "size=size"], "two columns the size"),
    ],
)
def test_a_slip_in_the_option_is_refused(read, columns, message):
    with pytest.raises(InputError, match=message):
        read(tasks=plus(TASKS, "Points", 1, 5), columns=columns)


@pytest.mark.parametrize("layout", ["{}", '{{"count": 2, "errors": [], "results": {}}}'])
def test_json_records(read_tables, tmp_path, layout):
    records = [
        {"id": 550_200 + hour, "start": f"2026-04-28T0{hour}:00Z", "end": f"2026-04-28T0{hour}:10Z", "frames": []}
        | {"ground_station": 7301, "station": {"name": "Nome", "lat": 64.5}, "norad_cat_id": number, "payload": None}
        for hour, number in ((4, 90411), (8, 90412))
    ]
    instance = read_tables(tasks=TASKS.replace("TERN-", "9041"), windows=layout.format(json.dumps(records)))
    assert (hours(instance.windows.start), instance.antennas.name.to_pylist()) == ([4, 8], ["Nome"])
    assert satellites(instance) == [["90411", "90412"]] * 2


@pytest.mark.parametrize("names", [["a"], ["a", "b"]])
def test_a_json_record_on_each_line(read_tables, tmp_path, names):
    (tmp_path / "tasks.jsonl").write_text("".join(json.dumps({"task": name, "size": 1.234}) + "\n" for name in names))
    tasks = read_tables(windows=ANONYMOUS["windows"]).tasks
    assert (tasks.name.to_pylist(), set(tasks.size)) == (names, {1.234})


@pytest.mark.parametrize("table", ["tasks", "windows", "outages"])
def test_a_table_with_no_header(read, table):
    text = {"tasks": TASKS, "windows": WINDOWS, "outages": OUTAGES}[table]
    with pytest.raises(InputError, match=f"{table}.csv has no header"):
        read(**{table: text.partition("\n")[2]})
