"""Plans that can be booked as they stand, and their requirements, as a user meets them."""

import pytest
from typer.testing import CliRunner

import skerry
from skerry.scripts.main import app

QUICK = {"generations": 2, "islands": 1}
PASSES = {"satellite": ["A"] * 4, "antenna": ["G"] * 4, "start": [0, 1000, 2000, 3000], "end": [200, 1200, 2200, 3200]}
PRICED = {"antenna": ["G"], "cost_per_pass": [10]}
FILE = {"task": ["file"], "satellite": ["A"], "size": [20]}


def solved(options=None, **tables):
    instance = skerry.read_instance(**({"tasks": FILE, "windows": PASSES} | tables))
    result = skerry.solve(instance, **QUICK | (options or {}))
    verdict = skerry.check(instance, result)
    assert (verdict.faults, len(verdict.unmet)) == ((), len(result.unmet or ()))
    return result


def column(table, *names):
    return list(zip(*(table[name].to_pylist() for name in names), strict=True))


def test_a_contact_lies_on_its_steps_and_is_billed_by_its_own():
    antennas = {"antenna": ["G"], "setup": [7], "time_step": [15], "billing_step": [60], "cost_per_minute": [12]}
    result = solved(antennas=antennas)
    assert column(result.contacts, "start", "end", "idle", "cost") == [(15, 45, 10, 12)]
    assert solved({"budget": 11.99}, antennas=antennas).summary["reasons"] == {"over the budget": 1}


def test_a_satellite_with_nothing_to_send_gets_the_fewest_contacts_that_keep_its_gap():
    result = solved(tasks={"task": [], "size": []}, antennas=PRICED, satellites={"satellite": ["A"], "max_gap": [2000]})
    assert (result.cost, len(result.unmet), result.summary["shortfall"]) == (10, 0, [0, 0])
    assert result.summary["gaps"]["A"]["longest"] <= 2000
    assert column(result.contacts, "tasks", "idle") == [(0, 60)]


@pytest.mark.parametrize(
    ("tables", "options", "excess", "reason"),
    [
        ({"satellites": {"satellite": ["A"], "max_gap": [700]}}, {}, 300, "no pass"),
        ({"outages": {"antenna": ["G"], "start": [900], "end": [1300]}}, {}, 800, "an outage"),
        ({"antennas": PRICED}, {"budget": 10}, 1000, "over the budget"),
        ({}, {"now": 1500}, 1000, "it lies before now"),
    ],
)
def test_a_gap_that_cannot_be_kept_is_as_short_as_it_can_be_and_says_why(tables, options, excess, reason):
    result = solved(options, **{"satellites": {"satellite": ["A"], "max_gap": [1000]}} | tables)
    assert result.summary["shortfall"] == [0, excess]
    assert set(result.unmet["reason"].to_pylist()) == {reason}
    assert result.value == 1


def test_a_satellite_with_no_window_misses_its_gap():
    result = solved(satellites={"satellite": ["A", "ZZ"], "max_gap": [None, 1000]})
    assert column(result.unmet, "satellite", "excess", "reason") == [("ZZ", 2200, "no pass")]


def test_a_mandatory_task_goes_whatever_it_is_worth_and_leaves_the_gap_closed():
    tasks = {"task": ["rich", "must"], "satellite": ["A"] * 2, "size": [150] * 2, "priority": [1e9, 0]}
    result = solved({"budget": 10, "cost_weight": 1}, tasks=tasks | {"mandatory": ["", "yes"]}, antennas=PRICED)
    assert (result.schedule["task"].to_pylist(), result.net, result.gap) == (["must"], -10, 0)


def test_a_task_that_is_taken_during_a_pass_needs_the_option_and_is_told_so():
    tasks = {"task": ["late", "other"], "satellite": ["A"] * 2, "size": [20, 170], "release": [180, 0]}
    tasks["deadline"] = [900, 900]
    assert column(solved(tasks=tasks).unscheduled, "task", "reason") == [("late", "needs --mid-pass")]
    result = solved({"mid_pass": True}, tasks=tasks)
    assert column(result.schedule, "task", "start", "end") == [("other", 10, 180), ("late", 180, 200)]


def test_a_replan_does_not_count_a_failed_contact_and_stays_on_the_steps():
    windows = PASSES | {"start": [0, 1003, 1507, 3000], "end": [200, 1200, 1700, 3200]}
    tables = {
        "windows": windows,
        "satellites": {"satellite": ["A"], "max_gap": [2100]},
        "tasks": {"task": [], "size": []},
    }
    antennas = {"antenna": ["G"], "time_step": [30], "cost_per_pass": [10]}
    first = solved(**tables, antennas=antennas, outages={"antenna": ["G"], "start": [1500], "end": [1700]})
    ((start, end),) = column(first.contacts, "start", "end")
    failures = {"antenna": ["G"], "start": [start], "end": [end]}
    result = solved({"start_from": first, "now": 1400}, **tables, antennas=antennas, failures=failures)
    assert result.contacts["status"].to_pylist() == ["failed", "planned"]
    assert not len(result.unmet)
    assert all(time % 30 == 0 for times in column(result.contacts, "start", "end") for time in times)


def test_a_replan_of_nothing_new_changes_nothing():
    rules = dict.fromkeys(["costs", "steps", "gaps", "mandatory", "urgent"], True)
    instance = skerry.read_instance(**skerry.generate("constellation", tasks=400, windows=300, **rules))
    first = skerry.solve(instance, mid_pass=True, cost_weight=0.3, **QUICK)
    assert 0 in first.contacts["tasks"].to_pylist()
    again = skerry.solve(instance, start_from=first, generations=0, islands=1)
    assert (len(again.changes), again.summary["shortfall"]) == (0, first.summary["shortfall"])
    assert again.net >= first.net - 1e-9
    assert skerry.solve(instance, start_from=first, change_cost=0, generations=0, islands=1).net >= first.net - 1e-9


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"antennas": {"antenna": ["G"], "time_step": [7]}}, "'time_step': '7' does not divide a day"),
        ({"satellites": {"satellite": ["A"], "ttc_length": [30]}}, "'ttc_length': '30' has no max_gap"),
        ({"satellites": {"satellite": ["A"], "max_gap": [0]}}, "'max_gap': '0' is zero"),
        ({"tasks": FILE | {"mandatory": ["maybe"]}}, "'maybe' is neither yes nor no"),
    ],
)
def test_bad_input_is_named(tables, message):
    with pytest.raises(skerry.InputError, match=message):
        solved(**tables)


def test_a_plan_that_misses_a_requirement_is_written_and_exits_with_3(tmp_path):
    (tmp_path / "tasks.csv").write_text("task,size,mandatory\nfits,5,yes\nhuge,500,yes\n")
    (tmp_path / "windows.csv").write_text("antenna,start,end\nG,0,100\n")
    out = tmp_path.parent / f"{tmp_path.name}-out"
    for command in (["solve", tmp_path, "--generations", 1, "--islands", 1, "--out", out], ["check", tmp_path, out]):
        ended = CliRunner().invoke(app, list(map(str, command)))
        assert ended.exit_code == 3
        assert "The mandatory task 'huge' is not sent: too large for each of its windows." in ended.stdout
    assert column(skerry.read_result(out).unmet, "requirement", "task") == [("mandatory", "huge")]


def test_the_checker_finds_a_contact_off_its_step_and_a_task_before_its_release(tmp_path):
    tasks = FILE | {"release": [50]}
    instance = skerry.read_instance(tasks=tasks, windows=PASSES, antennas={"antenna": ["G"], "time_step": [30]})
    (tmp_path / "schedule.csv").write_text("task,window,start,end\nfile,1,40,60\n")
    (tmp_path / "contacts.csv").write_text("window,setup_start,start,end\n1,35,35,60\n")
    faults = " ".join(skerry.check(instance, tmp_path, mid_pass=True).faults)
    assert "does not start and end on its antenna's time_step" in faults
    assert "before its release" in faults
