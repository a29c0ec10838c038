"""A re-plan goes on from the earlier plan's money, rules and past, and forgets no file that was lost."""

import pytest
from results import TASKS, WINDOWS, cells
from typer.testing import CliRunner

import skerry
from skerry.scripts.main import app

QUICK = {"generations": 2, "islands": 1, "bound": False}
LARGE = "task,satellite,size,priority\na,A,80,9\nb,A,80,6\nc,A,80,3"
FAILURE = "antenna,start,end\nG,0,100"


def test_the_budget_and_the_weight_hold_down_a_chain_until_others_are_given(plan):
    assert plan(tasks=LARGE, options={"budget": 7, "cost_weight": 0.1}).cost == 7
    for now in (10, 20):
        result = plan(now, tasks=LARGE)
        assert (result.cost, result.net) == (7, pytest.approx(8.3))
    assert plan(30, tasks=LARGE, options={"budget": 14}).cost == 14
    assert plan(40, tasks=LARGE, options={"budget": "none", "cost_weight": 0.5}).cost == 14
    result = plan(50, tasks=LARGE, options={"cost_weight": 0})
    assert (result.cost, result.summary["settings"]["budget"]) == (21, None)


def test_parallel_downlinks_hold_until_they_are_turned_off(tmp_path, monkeypatch):
    monkeypatch.setattr("skerry.scripts.solve.show_messages", bool)  # which would take the log from later tests
    (tmp_path / "tasks.csv").write_text(LARGE)
    (tmp_path / "windows.csv").write_text("satellite,antenna,start,end\nA,G,0,100\nA,H,0,100")
    first = skerry.solve(tmp_path, parallel_downlinks=True, out=tmp_path / "run", **QUICK)
    assert skerry.solve(tmp_path, start_from=first, **QUICK).value == first.value == 15
    words = ["solve", tmp_path, "--start-from", tmp_path / "run", "--out", tmp_path / "next", "--generations", 1]
    words += ["--islands", 1, "--no-parallel-downlinks", "--budget", "none"]
    assert "Value 9." in CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).stdout


@pytest.mark.parametrize("now", [None, 50])
@pytest.mark.parametrize("has_summary", [True, False])
def test_a_frozen_past_cannot_be_thawed(plan, tmp_path, now, has_summary):
    plan(tasks=LARGE)
    plan(250, tasks=LARGE)
    if not has_summary:
        (tmp_path / "plan-1" / "summary.json").unlink()
    with pytest.raises(skerry.InputError, match=r"has a frozen past.*Give --now " + ("250" if has_summary else "200")):
        plan(now, tasks=LARGE)


def test_a_list_of_contacts_does_not_pass_for_a_schedule(plan, tmp_path):
    plan()
    with pytest.raises(skerry.InputError, match="lists contacts, and not tasks"):
        skerry.solve(tmp_path / "instance-0", start_from=tmp_path / "plan-0" / "contacts.csv", now=150, **QUICK)


def test_check_takes_the_time_of_the_plan(plan, tmp_path):
    plan(tasks=LARGE)
    result = plan(150, tasks=LARGE, failures=FAILURE)
    assert skerry.check(tmp_path / "instance-1", tmp_path / "plan-1").value == result.value == 15


def test_failures_that_would_count_for_nothing_are_refused(plan, tmp_path):
    plan(tasks=LARGE)
    with pytest.raises(skerry.InputError, match=r"failures.*--now"):
        plan(tasks=LARGE, failures=FAILURE)
    source = tmp_path / "instance-1"
    for call in (lambda: skerry.check(source, tmp_path / "plan-0"), lambda: skerry.sweep(source, seeds=[0])):
        with pytest.raises(skerry.InputError, match=r"failures.*--now"):
            call()
    with pytest.raises(skerry.InputError, match=r"did not arrive, but that is after --now. Give --now 100"):
        skerry.solve(source, start_from=tmp_path / "plan-0", now=0, **QUICK)
    (source / "failures.csv").write_text(FAILURE.replace("G", "Elsewhere"))
    with pytest.raises(skerry.InputError, match="'Elsewhere' has no window and no frozen contact"):
        skerry.solve(source, start_from=tmp_path / "plan-0", now=150, **QUICK)


def test_a_lost_file_that_has_left_the_table_is_named(plan):
    plan(tasks=TASKS.replace("\nb,A,30,6\nc,A,30,3", ""))
    result = plan(150, tasks="task,satellite,size\nnew,A,10", failures=FAILURE)
    assert cells(result.unscheduled, "task", "priority", "reason", "size") == [("a", 9, "lost in a failed pass", 30)]
    assert "'a'" in result.summary["warnings"][0]
    assert (result.value, result.summary["counts"]["tasks"]) == (1, 2)


def test_a_failure_counts_at_an_antenna_that_has_left_the_tables(plan):
    plan()
    tables = {"windows": WINDOWS.replace(",G,", ",H,"), "antennas": "antenna\nH", "failures": FAILURE}
    result = plan(150, **tables)
    assert cells(result.contacts, "antenna", "status", "tasks") == [("G", "failed", 0), ("H", "planned", 3)]


def test_a_file_that_arrived_stays_sent_when_its_size_is_corrected(plan):
    tasks = "task,satellite,size,min_piece\na,A,50,10"
    plan(tasks=tasks)
    for now in (150, 160):
        result = plan(now, tasks=tasks.replace("50", "70"))
        assert (result.value, cells(result.schedule, "window", "size")) == (1, [("W1", 50)])


def test_a_row_of_another_tools_plan_that_failed_is_not_frozen_unasked(plan, tmp_path):
    plan()
    (tmp_path / "other.csv").write_text("task,window,start,end,status\na,W1,10,40,failed")
    options = QUICK | {"start_from": tmp_path / "other.csv", "now": 150}
    with pytest.raises(skerry.InputError, match="does not know the status 'failed'"):
        skerry.solve(tmp_path / "instance-0", **options)
    result = skerry.solve(tmp_path / "instance-0", columns=["schedule:status=skip if failed"], **options)
    assert set(result.schedule["window"].to_pylist()) == {"W2"}


def test_a_plan_is_read_as_it_was_written_whatever_the_encoding_of_the_tables(tmp_path):
    (tmp_path / "tasks.csv").write_text("task,satellite,size\nblåskjær,A,50", "cp1252")
    (tmp_path / "windows.csv").write_text(WINDOWS)
    options = QUICK | {"encoding": "cp1252"}
    skerry.solve(tmp_path, out=tmp_path / "run", **options)
    result = skerry.solve(tmp_path, start_from=tmp_path / "run", now=150, **options)
    assert cells(result.schedule, "task", "window") == [("blåskjær", "W1")]
