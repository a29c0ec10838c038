import json
import math
import shutil
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from cases import CASES
from instances import build_instance
from results import greedy_result

from skerry import InputError, RunError
from skerry.core.formats.results import HISTORY_SCHEMA, RESULT_FILES
from skerry.core.model.plan import Schedule
from skerry.report import write_report
from skerry.summing_up import build_result

FIXTURE = Path(__file__).parents[1] / "fixtures" / "result-v1"
INSTANCE = CASES["deadlines"].instance


def test_the_files_hold_the_result(tmp_path):
    settings = {"seed": np.int64(7), "time_limit": math.inf}
    result = greedy_result(INSTANCE, bound=8.0, settings=settings)
    result.write(tmp_path)
    assert (result.value, result.bound, result.gap) == (6, 8, 0.25)
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(RESULT_FILES)
    assert json.loads((tmp_path / "summary.json").read_text()) == result.summary
    assert result.summary["settings"] == {"seed": 7, "time_limit": None, "parallel_downlinks": False, "cost_weight": 0}
    assert (tmp_path / "schedule.csv").read_text().splitlines() == [
        "task,window,satellite,antenna,start,end,priority,size,worth,latency,contact,piece,offset,ranges",
        "just-in-time,first,A,G,100,200,5,100,5,100,C1,,0,",
        "any-time,second,A,G,300,400,1,100,1,400,C2,,0,",
    ]
    assert set(zip(*result.unscheduled.select(["task", "reason"]).to_pydict().values(), strict=True)) == {
        ("released-late", "needs --mid-pass"),
        ("due-early", "needs --mid-pass"),
        ("too-large", "too large for each of its windows"),
    }


def test_a_contact_is_booked_from_its_set_up():
    instance = build_instance([("a", None, 20, 2), ("b", None, 30, 0.5)], [("W", None, "G", 10, 99)], [("G", 2, 5)])
    (contact,) = greedy_result(instance).contacts.to_pylist()
    assert list(contact.values()) == ["W", None, "G", 10, 15, 40, 2, 50, 2.5, 0, "planned", 0, None, False, "C1", 99]


def test_a_schedule_that_fails_its_check_is_not_handed_out():
    empty = Schedule(*np.zeros((2, 0), np.int32), *np.zeros((2, 0), np.int64))
    with pytest.raises(RunError, match="Not saturated"):
        build_result(INSTANCE, empty, bound=None, stopped_by="", seconds=0, settings={}, history=None)


@pytest.mark.parametrize("first", [5, 1e12])
def test_a_bound_under_the_value_is_a_fault_and_one_just_over_it_proves_nothing(first, caplog):
    instance = build_instance([("a", None, 1, first), ("b", None, 1, 0.5)], [("W", None, "G", 0, 9)])
    assert greedy_result(instance, bound=math.nextafter(first + 0.5, 0)).gap == 0
    assert greedy_result(instance, bound=first + 1.0).gap > 0
    assert not caplog.text
    result = greedy_result(instance, bound=float(first), stopped_by="optimal")
    assert (result.value, result.bound, result.gap, result.stopped_by) == (first + 0.5, None, None, "fault")
    assert "a fault in Skerry" in caplog.text


def test_numbers_are_written_as_a_person_would(tmp_path):
    tasks = [("a", None, 0.1, 1000.1), ("b", None, 0.2, 102.6), ("c", None, 1e15, 1e-7)]
    greedy_result(build_instance(tasks, [("W", None, "G", 1780272600000, 1780272600009)])).write(tmp_path)
    contact = "W,,G,1780272600000,1780272600000,1780272600000.3,2,0.3,1102.7,0,planned,0,,false,C1,1780272600009"
    assert (tmp_path / "contacts.csv").read_text().splitlines()[1] == contact
    assert (
        "c,0.0000001,too large for each of its windows,,1000000000000000" in (tmp_path / "unscheduled.csv").read_text()
    )
    assert '"value": 1102.7,' in (tmp_path / "summary.json").read_text()


def test_a_result_is_not_overwritten_unasked(tmp_path):
    greedy_result(INSTANCE).write(tmp_path)
    with pytest.raises(InputError, match="already holds a result"):
        greedy_result(INSTANCE, bound=8.0).write(tmp_path)
    greedy_result(INSTANCE, bound=9.0).write(tmp_path, overwrite=True)
    assert json.loads((tmp_path / "summary.json").read_text())["bound"] == 9


@pytest.mark.parametrize(
    ("tasks", "windows", "words"),
    [
        ([], [("W", "A", "G", 0, 9)], "there are no tasks"),
        ([("a", "A", 1)], [], "there are no windows"),
        ([("a", "B", 1)], [("W", "A", "G", 0, 9)], "no window for its satellite: 1"),
    ],
)
def test_an_empty_schedule_says_why(tasks, windows, words, tmp_path):
    result = greedy_result(build_instance(tasks, windows), bound=0.0)
    result.write(tmp_path)
    assert words in result.summary["why_empty"]
    assert (result.value, result.gap, len(result.schedule), len(result.unscheduled)) == (0, 0, 0, len(tasks))


def test_the_report_is_made_again_from_the_folder_alone(tmp_path):
    greedy_result(INSTANCE).write(tmp_path)
    first = (tmp_path / "report.html").read_bytes()
    (tmp_path / "report.html").unlink()
    assert write_report(tmp_path).read_bytes() == first


def test_every_column_and_key_of_version_1_is_still_written(tmp_path):
    greedy_result(INSTANCE).write(tmp_path)
    for old in FIXTURE.glob("*.csv"):
        assert (tmp_path / old.name).read_text().startswith(old.read_text().splitlines()[0])
    for old in FIXTURE.glob("*.json"):
        assert json.loads(old.read_text()).keys() <= json.loads((tmp_path / old.name).read_text()).keys()
    assert set(pq.read_schema(FIXTURE / "history.parquet")) <= set(HISTORY_SCHEMA)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("summary.json", None, "holds no summary.json"),
        ("summary.json", '{"format_version": 99}', "later release"),
        ("overview.json", '{"format_ver', "damaged"),
        ("overview.json", None, "Cannot read"),
        ("history.parquet", "PAR1", "damaged"),
    ],
)
def test_a_folder_that_cannot_be_reported_is_refused(name, content, words, tmp_path):
    folder = shutil.copytree(FIXTURE, tmp_path / "run")
    (folder / name).unlink() if content is None else (folder / name).write_text(content)
    with pytest.raises(InputError, match=words):
        write_report(folder)
