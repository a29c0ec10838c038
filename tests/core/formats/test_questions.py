"""What is not understood is asked about in one message, and the answers can be kept in the folder."""

import json

import openpyxl
import pyarrow as pa
import pytest
from two_passes import DAY, HOUR, MIDNIGHT, SPAN, TABLES, answers_in, lines_to_paste, plus, warnings

import skerry
from skerry import InputError, read_instance

DOUBTFUL = (
    plus("tasks", "deadine,state", f"{DAY}05:00Z,EN ROUTE", f"{DAY}09:00Z,stored")
    | plus("windows", "conflict", "yes", "no")
    | plus("antennas", '"Cost, net"', 400, 300)
    | {"outages": f"antenna,start,end\nSVAL,{DAY}04:00Z,{DAY}05:00Z\n", "Sperrzeiten": TABLES["outages"]}
)


def refusal_of(read, **tables):
    with pytest.raises(InputError) as refusal:
        read(**tables)
    return refusal.value


def test_all_questions_come_at_once_and_are_answered_once(read, tmp_path):
    error = refusal_of(read, **DOUBTFUL)
    assert f"{tmp_path / 'columns.csv'}:" in str(error)
    assert sorted(answers_in(error)) == [
        "antennas:Cost, net=?",
        "files:Sperrzeiten.csv=?",
        "outages:antenna=? if SVAL",
        "tasks:deadine=deadline",
        "tasks:state=? if EN ROUTE",
        "windows:conflict=? if no",
        "windows:conflict=? if yes",
    ]
    lines = lines_to_paste(error).replace("? if yes", "skip if yes").replace("? if", "use if")
    (tmp_path / "columns.csv").write_text(lines.replace('net",?', 'net",cost_per_pass').replace("?", "ignore"))
    instance = read(**DOUBTFUL)
    assert instance.tasks.deadline.tolist() == [MIDNIGHT + 9 * HOUR, MIDNIGHT + 5 * HOUR]
    assert (instance.windows.name.to_pylist(), instance.windows.cost_per_pass.tolist()) == (["W2"], [300])


def test_lines_that_are_pasted_as_they_stand_decide_nothing_doubtful(read, tmp_path):
    first = refusal_of(read, **DOUBTFUL)
    (tmp_path / "columns.csv").write_text(2 * lines_to_paste(first))
    assert answers_in(refusal_of(read, **DOUBTFUL)) == [answer for answer in answers_in(first) if "?" in answer]


def test_questions_do_not_wait_for_a_table_that_cannot_be_read(read):
    error = refusal_of(
        read, tasks="task,szie\na,1\n", outages='antenna,start,end\n"a', **plus("antennas", "cost", 1, 2)
    )
    assert answers_in(error) == ["tasks:szie=size", "antennas:cost=?"]
    assert "outages.csv, line 2" in str(error)


def test_one_question_brings_no_false_errors(read):
    bookings = "satellite,antenna,start,end,status\nTERN-1,Nome,1777348860,1777349340,normal\n"
    assert str(refusal_of(read, bookings=bookings)).count("bookings.csv") == 1


def test_a_new_value_of_an_answered_column_is_asked_about(read, tmp_path):
    (tmp_path / "columns.csv").write_text("table,header,meaning\nwindows,conflict,use if no\n")
    assert len(read(**plus("windows", "conflict", "no", "No")).windows) == 2
    assert answers_in(refusal_of(read, **plus("windows", "conflict", "no", "yes"))) == ["windows:conflict=? if yes"]


def test_an_option_overrules_a_kept_answer_and_a_later_line_an_earlier(read, tmp_path):
    answers = "Table;Header;Meaning\ntasks;Stamp;ignore\ntasks;Stamp;release\nbookings;Gone;ignore\n"
    (tmp_path / "columns.csv").write_text(answers)
    tables = plus("tasks", "Stamp", f"{DAY}02:00Z", "")
    assert read(**tables).columns["tasks"]["release"] == "Stamp"
    taken = read(**tables, columns={"Stamp": "deadline"}).columns["tasks"]
    assert (taken.get("release"), taken.get("deadline")) == (None, "Stamp")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tasks,size,ignore\n", "Begin it with the line table,header,meaning"),
        ("table,header,meaning\ntask,size,ignore\n", "line 2, column 'table': 'task' is no table"),
        ("table,header,meaning\ntasks,satellite,satelite\n", "no use for 'satelite'"),
        ("table,header,meaning\ntasks,satellite,ignore if TERN-1\n", "'use if CELL' or 'skip if CELL'"),
        ("table,header,meaning\nfiles,tasks.csv,jobs\n", "a file holds one of"),
    ],
)
def test_a_slip_in_the_kept_answers_is_refused(read, tmp_path, text, message):
    (tmp_path / "columns.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read()


def test_tables_in_memory_are_answered_by_a_keyword():
    tables = {"tasks": pa.table({"task": ["a"], "size": [1], "sent": [True]}), "windows": {}}
    with pytest.raises(InputError, match=r"give columns=\['tasks:sent=\? if true'\]"):
        read_instance(**tables)
    assert not len(read_instance(**tables, columns=["tasks:sent=skip if true"]).tasks)


def test_stations_and_reports_keep_their_answers_beside_them(tmp_path, request):
    (tmp_path / "sites.csv").write_text("name,lat,lon,Clearance\nNorth,69,19,89\n")
    (tmp_path / "list.csv").write_text(f"Satellite,Station,AOS,LOS,Taken\nTern,Nome,{SPAN},yes\n")
    orbits = request.config.rootpath / "examples" / "from-orbits" / "fleet.tle"
    calls = (
        lambda: skerry.passes(orbits, tmp_path / "sites.csv", start="2026-06-01", hours=6),
        lambda: skerry.read_windows(tmp_path / "list.csv"),
    )
    assert [answers_in(refusal_of(call)) for call in calls] == [["stations:Clearance=?"], ["reports:Taken=? if yes"]]
    (tmp_path / "columns.csv").write_text("table,header,meaning\nstations,Clearance,mask\nreports,Taken,skip if yes\n")
    assert [len(call()) for call in calls] == [0, 0]


@pytest.mark.parametrize("table", ["outages", "bookings", "satellites"])
def test_a_table_of_which_no_row_matches_is_asked_about(read, table):
    rows = {"outages": "satellite", "bookings": "satellite,antenna", "satellites": "satellite,storage"}[table]
    cells = {"outages": "Albatross", "bookings": "Albatross,Nome", "satellites": "Albatross,5"}[table]
    span = ("", "") if table == "satellites" else (",start,end", f",{DAY}04:00Z,{DAY}05:00Z")
    tables = {table: f"{rows}{span[0]}\n{cells}{span[1]}\n"}
    assert answers_in(refusal_of(read, **tables)) == [f"{table}:satellite=? if Albatross"]
    instance = read(**tables, columns=[f"{table}:satellite=use if Albatross"])
    assert (len(instance.outages), instance.warnings) == (table == "bookings", ())


def test_names_that_differ_in_case_are_two_only_on_the_users_word(read):
    windows = TABLES["windows"].replace("Kiel", "NOME")
    assert answers_in(refusal_of(read, windows=windows)) == ["windows:antenna=? if NOME"]
    assert len(read(windows=windows, columns={"antenna": "use if NOME"}).antennas) == 2


@pytest.mark.parametrize(
    "name",
    [
        "bookings.xml",
        "outages/may.csv",
        "outages_week2.csv",
        "maintenance.csv",
        "rules.yaml",
        "stations.json",
        "x.txt",
        "schedule.csv",
    ],
)
def test_a_file_that_may_hold_a_table_is_asked_about(read, tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text(TABLES["outages"])
    entry = name.partition("/")[0]
    assert answers_in(refusal_of(read, outages=TABLES["outages"])) == [f"files:{entry}=?"]
    assert len(read(columns={f"files:{entry}": "ignore"}).outages) == 2


def test_a_file_can_be_named_as_a_table(read):
    assert len(read(Sperrzeiten=TABLES["outages"], columns=["files:Sperrzeiten.csv=outages"]).outages) == 2


def test_prose_pictures_orbits_and_results_pass(read, tmp_path, caplog):
    for name in ("README.md", "map.png", "fleet.tle", "todo.txt", "run/summary.json", "run/contacts.csv", "doc/a.pdf"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("Call Ada, then plan day 2.\n")
    (tmp_path / "empty").mkdir()
    read()
    assert ("todo.txt" in caplog.text, warnings(caplog)) == (True, "")


@pytest.mark.parametrize("name", ["day.xlsx", "tasks.xlsx"])
def test_a_sheet_that_may_hold_a_table_is_asked_about(tmp_path, name):
    book = openpyxl.Workbook()
    sheets = {"tasks": TABLES["tasks"], "windows": TABLES["windows"], "Sperrzeiten": TABLES["outages"], "Hi": "Prose"}
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(tmp_path / name)
    source = tmp_path if name == "tasks.xlsx" else tmp_path / name
    assert answers_in(refusal_of(read_instance, source=source)) == ["files:Sperrzeiten=?"]
    (tmp_path / "columns.csv").write_text("table,header,meaning\nfiles,Sperrzeiten,outages\n")
    assert len(read_instance(source).outages) == 2


@pytest.mark.parametrize("table", ["tasks", "bookings"])
def test_a_file_with_nothing_in_it_is_refused(read, table):
    with pytest.raises(InputError, match=rf"{table}\.csv is empty"):
        read(**{table: "\n"})


def test_a_zone_or_a_unit_above_the_header_is_asked_about(read):
    tables = {
        "windows": "All times in CEST\n" + TABLES["windows"].replace("Z", ""),
        "antennas": "# Set-up in minutes\n" + TABLES["antennas"],
        "outages": "Times are local time, but these say UTC\n" + TABLES["outages"],
    }
    answers = answers_in(refusal_of(read, **tables))
    assert answers == ["windows:start=start (?)", "windows:end=end (?)", "antennas:setup=setup (?)"]
    instance = read(**tables, columns=[it.replace("?", "min" if "setup" in it else "UTC+2") for it in answers])
    assert (instance.windows.start[0], instance.antennas.setup[0]) == (MIDNIGHT + 2 * HOUR, HOUR // 2)


def test_a_time_on_another_clock_is_suggested_with_its_offset_open(read):
    windows = TABLES["windows"].replace("start", "AOS JST").replace("Z", "")
    assert answers_in(refusal_of(read, windows=windows)) == ["windows:AOS JST=start (?)"]


def test_keys_beside_an_array_are_not_dropped(read):
    antennas = [{"antenna": "Nome"}, {"antenna": "Kiel"}]
    tables = {"antennas": json.dumps({"count": 2, "setup": 120, "antennas": antennas})}
    assert answers_in(refusal_of(read, **tables)) == ["antennas:outer setup=?"]
    assert read(**tables, columns={"outer setup": "setup"}).antennas.setup.tolist() == [120_000] * 2
    assert "one page of several" in str(refusal_of(read, antennas=json.dumps({"next": "?page=2", "results": antennas})))


def test_a_row_behind_a_hash_is_asked_about(read):
    windows = TABLES["windows"].replace("W2", "#W2")
    assert answers_in(refusal_of(read, windows=windows)) == ["windows:window=? if #W2"]
    assert len(read(windows=windows, columns={"window": "skip if #W2"}).windows) == 1


def test_an_outage_until_a_day_is_asked_about(read):
    outages = "antenna,start,end\nNome,2026-04-27,2026-04-28\n"
    assert answers_in(refusal_of(read, outages=outages)) == ["outages:end=?"]
    assert read(outages=outages, columns={"outages:end": "end"}).outages.end[0] == MIDNIGHT


@pytest.mark.parametrize("name", ["NOM", "TERN-*"])
def test_a_name_that_may_be_ours_is_asked_about_beside_rows_that_match(read, name):
    outages = f"{TABLES['outages']}{name},{SPAN}\n"
    assert answers_in(refusal_of(read, outages=outages)) == [f"outages:antenna=? if {name}"]


def test_an_outage_may_go_by_an_antennas_code(read):
    outages = f"antenna,start,end\nXK,{SPAN}\n"
    assert read(outages=outages, **plus("antennas", "Code", "XN", "XK")).outages.antenna.tolist() == [1]


def test_an_antenna_with_no_price_can_be_skipped(read):
    tables = plus("antennas", "cost_per_pass", "N/A", 4)
    assert read(**tables, columns=["cost_per_pass=skip if N/A"]).windows.name.to_pylist() == ["W2"]


def test_antennas_with_no_names_give_no_traceback(read):
    assert "is empty" in str(refusal_of(read, antennas="antenna,rate\n,1\n,2\n", outages=TABLES["outages"]))
