import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from results import HOSTILE, greedy_result, hostile_tables
from typer.testing import CliRunner

from skerry import read_instance
from skerry.scripts.main import app


def check(*arguments):
    finished = CliRunner().invoke(app, ["check", *map(str, arguments)], catch_exceptions=False)
    return finished.exit_code, finished.stdout


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "tasks.csv").write_text("task,satellite,size\na,A,100\nb,A,100\nhuge,A,400\nlost,B,30\n")
    (tmp_path / "windows.csv").write_text("satellite,antenna,start,end\nA,G,0,60\nA,H,0,110\nA,G,20,90\n")
    (tmp_path / "antennas.csv").write_text("antenna,rate,setup\nG,2,10\nH,1,0\n")
    return tmp_path


def test_an_instance_is_described(folder):
    status, text = check(folder)
    assert status == 0
    for words in ("0 s to 110 s", "630 in the unit of size, 233% of capacity", "at most 270", "2 of the tasks"):
        assert words in text
    assert "1 no window for its satellite: 'lost'" in text
    assert "1 too large for each of its windows: 'huge'" in text


@pytest.mark.parametrize(
    ("rows", "options", "status", "words"),
    [
        ("a,1,G,10,60\nb,2,H,0,100", ["--parallel-downlinks"], 0, "2 tasks sent, value 2"),
        ("a,1,G,10,60\nb,2,H,0,100", [], 1, "overlap on satellite 'A'"),
        ("", [], 1, "Not saturated"),
        ("a,1,G,10,60\nz,9,H,0,100", [], 1, "line 3, column 'task': 'z' is not a task"),
        ("a,1,H,10,60", [], 1, "'H' is not the antenna of that window"),
    ],
)
def test_a_schedule_is_judged(folder, rows, options, status, words):
    (folder / "plan.csv").write_text(f"task,window,antenna,start,end\n{rows}\n")
    found, text = check(folder, folder / "plan.csv", *options)
    assert (found, words in text) == (status, True), text


def test_hostile_names_are_read_back_and_printed_as_text(tmp_path):
    for name, columns in hostile_tables().items():
        pq.write_table(pa.table(columns), tmp_path / f"{name}.parquet")
    greedy_result(read_instance(tmp_path)).write(tmp_path / "run")
    assert check(tmp_path, tmp_path / "run") == (
        0,
        f"The schedule is feasible and saturated: {len(HOSTILE)} tasks sent, value 7.\n",
    )

    lines = (tmp_path / "run" / "schedule.csv").read_text().splitlines()
    (tmp_path / "short.csv").write_text("\n".join(line for line in lines if "red" not in line))
    assert r"enough for task '[/red]\x1b[2J'" in check(tmp_path, tmp_path / "short.csv")[1]


def test_the_rules_are_described(folder):
    (folder / "antennas.csv").write_text("antenna,rate,setup,min_gap,min_contact\nG,2,10,30,55\nH,1,0,5,55\n")
    (folder / "outages.csv").write_text("satellite,antenna,start,end\n,G,50,70\nA,G,60,80\nB,,0,99\n")
    (folder / "bookings.csv").write_text("satellite,antenna,start,end\nA,H,100,120\n")
    status, text = check(folder, "--now", "60")
    assert status == 0
    for words in (
        "at least 5 to 30 s between",
        "at least 55 s long, which 1 of the windows cannot hold",
        "3: 1 of antennas, 1 of satellites, 1 of pairs",
        "they take 40 s from 2 of the windows, 16.7%",
        "1, for 20 s; 1 of them reach out",
        "60 s, by when 1 of the windows have closed",
        "2 no room left after now: 'a', 'b'",
    ):
        assert words in text


def test_what_began_before_now_is_taken_as_it_is(folder):
    (folder / "plan.csv").write_text("task,window,satellite,antenna,start,end,priority\nsent,gone,A,G,5,85,2.5\n")
    assert check(folder, folder / "plan.csv")[0] == 1
    assert check(folder, folder / "plan.csv", "--now", "0") == (
        0,
        "The schedule is feasible and saturated: 1 tasks sent, value 2.5.\n",
    )
