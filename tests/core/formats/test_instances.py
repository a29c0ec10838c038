"""What the tables of an instance mean, and the checks across them."""

import logging

import pytest

from skerry.core import limits
from skerry.core.errors import InputError
from skerry.core.formats.instances import read_instance

TASKS = "task,size\na,10\n"
WINDOWS = "antenna,start,end\nG,0,100\n"
NAMED = "satellite,antenna,start,end\nSKYSAT-C1,G,0,100\n"
FOUR = 1_777_348_800_000  # 2026-04-28T04:00:00Z


@pytest.fixture
def read(tmp_path, caplog):
    caplog.set_level(logging.INFO, "skerry")

    def read(**tables):
        for name, text in ({"tasks": TASKS, "windows": WINDOWS} | tables).items():
            (tmp_path / f"{name}.csv").write_text(text, "utf-8")
        return read_instance(tmp_path)

    return read


def test_defaults_and_silence_for_clean_tables(read, caplog):
    instance = read(windows=WINDOWS + "\nH,5,6\n")
    assert instance.windows.name.to_pylist() == ["1", "2"]
    assert (instance.tasks.priority[0], instance.windows.rate[0], instance.antennas.setup[0]) == (1, 1, 0)
    assert not instance.instants
    assert not caplog.text


def test_zero_size_and_priority_are_legal(read):
    tasks = read(tasks="task,size,priority\na,0,0\n").tasks
    assert (tasks.size[0], tasks.priority[0]) == (0, 0)


def test_finer_times_round_to_the_safe_side(read):
    instance = read(
        tasks="task,size,release,deadline\na,1,1.0001,8.9999\n",
        windows="antenna,start,end\nG,1.0001,8.9999\nG,20.0002,20.0007\n",
        antennas="antenna,setup\nG,0.0001\n",
    )
    assert (instance.tasks.release[0], instance.tasks.deadline[0], instance.antennas.setup[0]) == (1001, 8999, 1)
    assert (instance.windows.start.tolist(), instance.windows.end.tolist()) == ([1001, 20001], [8999, 20001])


def test_an_end_given_as_a_duration_is_rounded_once(read):
    windows = read(windows="Station,AOS,Duration (min)\nG,0.0004,1\nG,1.0005,0.000025\n").windows
    assert windows.end.tolist() == [60_000, 1002]
    assert read(windows="antenna,start,end,duration\nG,0,5,junk\n").windows.end[0] == 5000


@pytest.mark.parametrize("windows", ["end\nG,46140.16666667,46140.17361111", "duration\nG,46140.16666667,600"])
def test_excel_serial_dates_do_not_pass_for_seconds(read, caplog, windows):
    instance = read(tasks="task,size,deadline\na,1,46141\n", windows="antenna,start," + windows)
    assert instance.instants
    assert (instance.windows.start[0], instance.windows.end[0]) == (FOUR, FOUR + 600_000)
    assert instance.tasks.deadline[0] == FOUR + 20 * 3_600_000
    assert "serial dates" in caplog.text


def test_seconds_of_the_same_size_stay_seconds(read):
    assert read(windows="antenna,start,end\nG,46140.5,46700\n").windows.start[0] == 46_140_500


@pytest.mark.parametrize(
    ("size", "rate", "seconds"),
    [
        ("size (GB)", "rate (Mbit/s)", 16_000),
        ("Size [Gb]", "rate_mbps", 2000),
        ("size_MiB", "Data rate (kB/s)", 2097.152),
        ("size in Mbit", "rate_mbit_per_min", 120),
        ("size_mb", "rate_mb_s", 2),
        ("size (MB)", "rate (MBps)", 2),
        ("size (MB)", "rateBitsPerSec", 16_000_000),
        ("size (megabytes)", "rate (megabits per second)", 16),
        ("size (frames)", "rate (frame/s)", 2),
        ("size (min)", "rate", 120),
        ("duration (min)", "rate", 120),
    ],
)
def test_units_of_size_and_rate_are_reconciled(read, size, rate, seconds):
    instance = read(tasks=f"task,{size}\na,2\n", antennas=f"antenna,{rate}\nG,1\n")
    assert instance.tasks.size[0] / instance.windows.rate[0] == pytest.approx(seconds)


@pytest.mark.parametrize(
    ("size", "antennas", "satellites", "rate"),
    [
        ("size", "antenna,rate\nG,400", "rate\nSKYSAT-C1,100", 100),
        ("size", "antenna,rate\nG,40", "rate\nSKYSAT-C1,100", 40),
        ("size", "antenna,rate\nG,40", "rate\nSKYSAT-C1,", 40),
        ("size", "antenna\nG", "rate\nSKYSAT-C1,0.5", 0.5),
        ("size", "antenna\nG", "rate\nSKYSAT-C1,2", 1),
        ("size (MB)", "antenna,rate (Gbit/s)\nG,1", "Data rate (Mbps)\nSKYSAT-C1,80", 10),
        ("size (MB)", "antenna\nG", "Data rate (Mbps)\nSKYSAT-C1,80", 10),
    ],
)
def test_a_window_is_no_faster_than_its_satellite(read, size, antennas, satellites, rate):
    tables = {"windows": NAMED, "antennas": antennas, "satellites": f"satellite,{satellites}"}
    assert read(tasks=f"task,satellite,{size}\na,SKYSAT-C1,1\n", **tables).windows.rate.tolist() == [rate]


def test_a_price_that_does_not_apply_is_no_question(read):
    antennas = read(antennas="antenna,cost_per_pass (USD),cost_per_minute\nG,N/A,$3\nH,-,\n").antennas
    assert (antennas.cost_per_pass.tolist(), antennas.cost_per_minute.tolist()) == ([0, 0], [3, 0])


def test_rates_in_two_tables_may_differ_in_unit(read):
    windows = "antenna,start,end,rate (Gbit/s)\nG,0,1,2\nG,1,2,\n"
    rates = read(tasks="task,size (Mbit)\na,1\n", windows=windows, antennas="antenna,rate (MB/s)\nG,1\n").windows.rate
    assert rates.tolist() == [2000, 8]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"tasks": TASKS + "b,1\na,2\n"}, "line 4, column 'task': 'a' is a duplicate: line 2"),
        ({"tasks": "task,size\n" + "a name of some length,1\n" * 2}, "duplicate"),
        ({"tasks": "task,size\na,-1\n"}, "line 2, column 'size': '-1' is negative"),
        ({"tasks": "task,size\na,\n"}, "column 'size': the cell is empty"),
        ({"tasks": "task,szie\na,1\n"}, "no column 'size'.*Is it 'szie'"),
        ({"tasks": "task,size,release,deadline\na,1,9,8\n"}, "'8' is before its release"),
        ({"tasks": "task,size,deadline\na,1,2026-04-28\n"}, "is a date, but column 'start'.*plain seconds"),
        ({"windows": "antenna,start,end\nG,1.0002,1.0001\n"}, "is before its start"),
        ({"windows": "window,antenna,start,end\nW,G,0,1\nW,G,1,2\n"}, "'W' is a duplicate"),
        ({"windows": "antenna,start\nG,0\n"}, "no column 'end'"),
        ({"antennas": "antenna,rate\nG,0\n"}, "'0' is zero or negative"),
        ({"antennas": "antenna\ng\n"}, r"'G' is not in .*antennas\.csv\. The nearest is 'g'"),
        ({"eligibility": "window,task\n1,b\n"}, r"'b' is not in .*tasks\.csv"),
        ({"eligibility": "window,task\n2,a\n"}, r"'2' is not in .*windows\.csv"),
        ({"tasks": "task,size_mb\na,1\n", "antennas": "antenna,rate_mbps\nG,1\n"}, "bits or bytes"),
        ({"tasks": "task,size (s)\na,1\n", "antennas": "antenna,rate (Mbps)\nG,1\n"}, "cannot be matched"),
        ({"tasks": "task,size,satellite\na,1,SkySat C1\n", "windows": NAMED}, "'SkySat C1' looks like 'SKYSAT-C1'"),
        ({"tasks": "task,size,satellite\na,1,S\n"}, "tasks.csv names satellites, in column 'satellite', but"),
        ({"windows": NAMED}, "windows.csv names satellites, in column 'satellite', but"),
        ({"windows": WINDOWS + "g,0,1\n"}, "line 3, column 'antenna': 'g' looks like 'G'"),
        ({"antennas": "antenna\nG\ng\n"}, "antennas.csv, line 3, column 'antenna': 'g' looks like 'G'"),
        ({"windows": WINDOWS + "H,0,1\n", "antennas": "antenna,rate\nG,450\nH,\n"}, "antenna 'H' has a rate"),
        ({"tasks": "task,size (GB)\na,1\n"}, "nor antenna 'G' has a rate"),
        ({"tasks": "task,size (GB)\na,1\n", "antennas": "antenna,rate\nG,450\n"}, "'rate' names no unit"),
        ({"tasks": "task,duration\na,1\n", "antennas": "antenna,rate\nG,450\n"}, "'rate' names no unit"),
        ({"antennas": "antenna,rate (Mbit/s)\nG,450\n"}, "'size' names no unit"),
        ({"antennas": "antenna,Rate ($/min)\nG,9\n"}, "has the unit of a price"),
        ({"antennas": "antenna,cost_per_pass\nG,N/A\n"}, "line 2, column 'cost_per_pass': 'N/A' is no price"),
        ({"antennas": "antenna,cost_per_pass (k$)\nG,1\n"}, "which is no currency"),
        ({"antennas": "antenna,cost_per_pass (EUR),cost_per_minute\nG,1,$2\n"}, "is in USD, and .* in EUR"),
        ({"tasks": "task,size,priority (1=highest)\na,1,2\n"}, "has a remark in its header"),
        ({"tasks": "task,size,deadline\na,1,9\nb,1"}, "line 3: 'b,1' ends before column 'deadline'"),
        ({"tasks": "task,size,priority\na,1,\nb,1\nc,1,2\n"}, "line 3: 'b,1' ends before column 'priority'"),
    ],
)
def test_faults(read, tables, message):
    with pytest.raises(InputError, match=message):
        read(**tables)


def test_faults_come_together_with_their_true_lines(read):
    tasks = 'Title\n\ntask,size\n"two\nlines",1\n\nb,x\n' + "".join(f"t{n},-1\n" for n in range(8))
    with pytest.raises(InputError) as caught:
        read(tasks=tasks, windows="antenna,start,end\nG,5,1\n")
    for part in ("tasks.csv, line 7, column 'size': 'x'", "line 12", "3 more", "windows.csv, line 2, column 'end'"):
        assert part in str(caught.value)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"tasks": "task,size,satellite\na,1,SKYSAT-C2\n", "windows": NAMED}, "nearest name there is 'SKYSAT-C1'"),
        ({"antennas": "antenna,rate\n"}, "has no rows"),
        ({"windows": "pass,antenna,start,end\n1,G,0,1\n1,H,0,1\n"}, "numbered by row"),
    ],
)
def test_warnings(read, caplog, tables, message):
    read(**tables)
    assert any(message in record.message for record in caplog.records if record.levelno == logging.WARNING)


def test_the_user_is_told_which_column_was_taken(read, caplog):
    assert read(tasks="ID,Name,Size,Weight\n1,x,2,3\n").tasks.name.to_pylist() == ["1"]
    assert "column 'ID' taken for task, rather than 'Name'" in caplog.text
    assert "column 'Weight' taken for priority" in caplog.text


def test_accents_match_however_they_are_composed(read):
    instance = read(windows="antenna,start,end\nKo\u0308ln,0,1\n", antennas="antenna,rate\nX,2\nK\xf6ln,3\n")
    assert instance.windows.rate[0] == 3


def test_too_many_rows_are_refused_before_they_are_read(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 50)
    with pytest.raises(InputError, match="would need"):
        read(tasks="task,size\n" + "not,valid\n" * 100)


def test_a_source_that_is_no_instance(tmp_path):
    for arguments, message in [
        ({"source": tmp_path / "nowhere"}, "Cannot read the instance"),
        ({"source": __file__}, "is one file"),
        ({"tasks": {}}, "windows="),
        ({"tasks": 5, "windows": {}}, "must be a path"),
    ]:
        with pytest.raises(InputError, match=message):
            read_instance(**arguments)
