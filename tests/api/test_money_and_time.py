"""Costs, half-lives and bands as users meet them: in tables, options, results and stored runs."""

import csv
import json
import math
import shutil
from itertools import product
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from results import cells, verdict_on

import skerry
from skerry.islands.regions.tuning import RegionTuning

QUICK = {"generations": 4, "islands": 1}
FIXTURES = Path(__file__).parents[1] / "fixtures"
TABLES = {
    "tasks": "task,size,priority,release\nbig,120,10,0\nsmall,30,1,0",
    "windows": "window,antenna,start,end\nby-pass,P,0,130\nby-minute,M,200,400",
    "antennas": "antenna,setup,cost_per_pass,cost_per_minute\nP,10,20,\nM,10,,12",
}


@pytest.fixture
def read(tmp_path):
    def reading(**tables):
        (folder := tmp_path / "instance").mkdir(exist_ok=True)
        for name, text in (TABLES | tables).items():
            (folder / f"{name}.csv").write_text(text)
        return skerry.read_instance(folder)

    return reading


@pytest.mark.parametrize(
    ("options", "value", "cost", "net", "left_out"),
    [
        ({}, 11, 26, 11, []),
        ({"budget": 26}, 11, 26, 11, []),
        ({"budget": 25.99}, 10, 20, 10, [("small", "over the budget")]),
        ({"budget": 0}, 0, 0, 0, [("big", "over the budget"), ("small", "over the budget")]),
        ({"cost_weight": 0.1}, 11, 26, 8.4, []),
        ({"cost_weight": 0.25}, 10, 20, 5, [("small", "not worth its cost")]),
    ],
)
def test_the_best_net_is_bought_for_the_least_money(options, value, cost, net, left_out, read, tmp_path):
    instance = read()
    result = skerry.solve(instance, time_limit=600, islands=1, out=tmp_path / "run", **options)
    assert (result.value, result.cost, result.net, result.bound, result.stopped_by) == (
        value,
        cost,
        net,
        net,
        "optimal",
    )
    assert cells(result.unscheduled, "task", "reason") == left_out
    assert sum(antenna["cost"] for antenna in result.summary["antennas"].values()) == cost
    assert verdict_on(instance, tmp_path / "run") == ([], value, cost)


def test_check_takes_a_budget_and_without_a_summary_asks_only_for_what_is_free(read, tmp_path):
    instance = read()
    skerry.solve(instance, cost_weight=0.25, out=tmp_path / "run", **QUICK)
    alone = shutil.copy(tmp_path / "run" / "schedule.csv", tmp_path / "alone.csv")
    assert skerry.check(instance, alone)
    assert "enough for task 'small'" in skerry.check(instance, alone, cost_weight=0).faults[0]
    assert "0.01 over the budget" in skerry.check(instance, alone, budget=19.99).faults[0]


def test_idle_time_is_paid_for_and_a_window_overrides_its_antenna(read):
    antennas = "antenna,setup,min_contact,cost_per_pass,cost_per_minute\nP,10,,20,\nM,10,90,5,12"
    windows = "window,antenna,start,end,cost_per_pass\nby-pass,P,0,130,\nby-minute,M,200,310,0"
    result = skerry.solve(read(antennas=antennas, windows=windows), **QUICK)
    assert cells(result.contacts, "window", "idle", "cost") == [("by-pass", 0, 20), ("by-minute", 60, 18)]
    assert result.summary["antennas"]["M"] == {"contacts": 1, "minutes": 1.5, "cost": 18}


def test_bookings_over_the_budget_stay_and_are_filled_but_nothing_is_added(read, caplog):
    result = skerry.solve(read(bookings="antenna,start,end\nP,10,130"), budget=5, cost_weight=1, **QUICK)
    assert (result.value, result.cost, result.net, result.gap) == (10, 20, -10, 0)
    assert "alone cost 20, which is over the budget" in caplog.text


def test_a_task_is_worth_less_the_later_its_window_ends(read):
    tasks = "task,size,priority,release,Half-life (min)\nurgent,100,8,10,1\npatient,100,9,10,"
    windows = "window,antenna,start,end\nfirst,G,10,130\nsecond,G,130,250"
    result = skerry.solve(read(tasks=tasks, windows=windows, antennas="antenna\nG"), **QUICK)
    assert cells(result.schedule, "task", "priority", "size", "worth", "latency") == [
        ("urgent", 8, 100, 2, 100),
        ("patient", 9, 100, 9, 220),
    ]
    assert (result.value, result.summary["latency"]) == (11, {"median": 160, "p90": 208, "max": 220})


@pytest.mark.parametrize(
    ("needed", "offered", "is_sent"),
    [
        ("x", "S/X", True),
        ("Ka", "X KA", True),
        ("X-band", "S, X", True),
        ("K", "Ka", False),
        ("X", "S band", False),
        ("", "S", True),
        ("X", "", True),
    ],
)
def test_a_task_goes_only_where_its_band_is_listed(needed, offered, is_sent, read, caplog):
    tasks, antennas = f"task,size,band\na,10,{needed}", f'antenna,band\nP,"{offered}"\nM,UHF'
    result = skerry.solve(read(tasks=tasks, antennas=antennas), **QUICK)
    assert result.schedule["antenna"].to_pylist() == ["P"] * is_sent
    if not is_sent:
        assert result.unscheduled["reason"].to_pylist() == ["no window with its band"]
        assert f"line 2, column 'band': no antenna or window has the band '{needed}'" in caplog.text


@pytest.mark.parametrize(
    ("tables", "complaint"),
    [
        ({"antennas": "antenna,cost_per_pass\nP,1\nM,-3"}, r"antennas.csv, line 3, column 'cost_per_pass': '-3'"),
        ({"windows": "antenna,start,end,Price per min\nP,0,9,cheap"}, r"line 2, column 'Price per min': 'cheap'"),
        ({"tasks": "task,size,half_life\na,1,\nb,1,60"}, r"line 3, column 'half_life'.*Give it a release"),
        ({"tasks": "task,size,release,half_life\na,1,0,0"}, r"line 2, column 'half_life': '0' is zero"),
        ({"tasks": "task,size,band\na,1,S/X", "antennas": "antenna,band\nP,X\nM,S"}, r"line 2.*several bands"),
        ({"failures": "antenna,start,end\n,0,9"}, r"failures.csv, line 2, column 'antenna'"),
    ],
)
def test_bad_cells_are_named(tables, complaint, read):
    with pytest.raises(skerry.InputError, match=complaint):
        read(**tables)


@pytest.mark.parametrize(
    "options", [{"budget": -1}, {"budget": "4"}, {"cost_weight": float("nan")}, {"cost_weight": 1e307}]
)
def test_bad_options_are_named(options, read):
    with pytest.raises(skerry.InputError, match="--" + next(iter(options)).replace("_", "-")):
        skerry.solve(read(), **options, **QUICK)


def test_a_budget_with_no_prices_is_refused(read, caplog):
    with pytest.raises(skerry.InputError, match="--budget cannot be kept"):
        skerry.solve(read(antennas="antenna\nP\nM"), budget=1, **QUICK)
    assert skerry.solve(read(antennas="antenna,cost_per_pass\nP,0\nM,0"), budget=1, **QUICK).value == 11
    assert "--budget changes nothing" in caplog.text


def test_columns_that_change_nothing_leave_the_fingerprint(read):
    plain = read(antennas="antenna,setup\nP,10\nM,10").fingerprint
    assert read(antennas="antenna,setup,band,cost_per_pass\nP,10,X,0\nM,10,S,").fingerprint == plain
    assert read().fingerprint != plain


@pytest.fixture(scope="module")
def fleet():
    tables = skerry.generate("constellation", tasks=1500, windows=1500, costs=True, half_lives=True, bands=True)
    return skerry.read_instance(**tables)


@pytest.mark.parametrize("algorithm", ["gssa", "paper-ga"])
def test_a_budget_holds_across_islands_and_a_resumed_run_is_the_same(algorithm, fleet, tmp_path, monkeypatch):
    monkeypatch.setattr("skerry.islands.model.settings.REGIONS", RegionTuning(fewest_contacts=10, fewest_satellites=4))
    options = {"algorithm": algorithm, "islands": 2, "generations": 3, "bound": False}
    result = skerry.solve(fleet, budget=3000, cost_weight=0.01, out=tmp_path, **options)
    assert 2950 < result.cost <= 3000
    assert skerry.solve(fleet, out=tmp_path, resume=True, **options).schedule == result.schedule
    with pytest.raises(skerry.InputError, match="another --budget"):
        skerry.solve(fleet, budget=2000, out=tmp_path, resume=True, **options)


def test_the_search_spends_a_budget_nearly_as_well_as_can_be(fleet):
    assert skerry.solve(fleet, budget=3000, islands=1, generations=10).gap < 0.05


def test_a_sweep_compares_budgets(read, tmp_path):
    runs = skerry.sweep({"day": read()}, seeds=[0], budgets=[20, None, 6], generations=2, out=tmp_path / "sweep")
    assert cells(runs, "budget", "value", "cost") == [(6, 1, 6), (20, 10, 20), (None, 11, 26)]
    for folder, cost in (("day", 26), ("day/budget-6", 6), ("day/budget-20", 20)):
        assert json.loads((tmp_path / "sweep" / folder / "summary.json").read_text())["cost"] == cost


@pytest.mark.parametrize("name", ["v2-ignored-terms", "v3-ignored-terms"])
def test_a_checkpoint_that_ignored_these_columns_goes_on_under_them(name, tmp_path, caplog):
    shutil.copytree(FIXTURES / f"checkpoint-{name}", tmp_path, dirs_exist_ok=True)
    instance = skerry.read_instance(FIXTURES / "instance-terms")
    stored, further = (skerry.solve(instance, out=tmp_path, resume=True, generations=n, bound=True) for n in (None, 6))
    assert 0 < stored.value <= further.value <= further.bound
    assert caplog.text.count("a release with fewer rules") == 1
    with (tmp_path / "schedule.csv").open() as file:
        assert sum(float(row["worth"]) for row in csv.DictReader(file)) == pytest.approx(further.value)


@pytest.mark.parametrize("name", ["sweep-v1-ignored-terms", "release-3a06986/sweep-ignored-terms"])
def test_a_sweep_that_ignored_these_columns_keeps_its_runs_under_another_name(name, tmp_path):
    shutil.copytree(FIXTURES / name, tmp_path, dirs_exist_ok=True)
    stored = pq.read_table(tmp_path / "runs.parquet")["value"][0].as_py()
    for _ in range(2):
        runs = skerry.sweep(FIXTURES / "instance-terms", seeds=[0, 1], generations=1, out=tmp_path, resume=True)
        assert cells(runs, "instance", "seed") == [
            *product(["instance-terms"], [0, 1]),
            ("instance-terms (plain rules)", 0),
        ]
        assert cells(runs, "value", "net")[-1] == (stored, stored)


def test_the_formats_with_money_open(tmp_path):
    instance = skerry.read_instance(FIXTURES / "instance-terms")
    shutil.copytree(FIXTURES / "checkpoint-v4", tmp_path / "run")
    result = skerry.solve(instance, out=tmp_path / "run", resume=True)
    assert (result.summary["settings"]["cost_weight"], 0 < result.cost <= 300) == (0.05, True)
    shutil.copytree(FIXTURES / "sweep-v2", tmp_path / "sweep")
    options = {"seeds": [0], "budgets": [200, 300], "generations": 1, "out": tmp_path / "sweep", "resume": True}
    assert skerry.sweep(FIXTURES / "instance-terms", **options)["budget"].to_pylist() == [200, 300]


def test_one_huge_priority_hides_no_gain():
    tasks = {"task": list("abcd"), "priority": [1e12, 80, 70, 80], "size": [1, 44, 22, 52], "release": [0] * 4}
    tasks["half_life"] = [None, 86_400, 86_400, 86_400]
    instance = skerry.read_instance(tasks=tasks, windows={"antenna": ["G"], "start": [0], "end": [101]})
    best = 1e12 + 160 * 0.5 ** (101 / 86_400)
    for generations in (0, 4):
        result = skerry.solve(instance, generations=generations, islands=1)
        assert result.bound >= best - math.ulp(best)
    assert sorted(result.schedule["task"].to_pylist()) == ["a", "b", "d"]


def test_a_run_at_its_bound_ends_once_it_has_ceased_to_save_money():
    """It is too large for the exact solver, and has room for every task that has a window."""
    tables = skerry.generate("constellation", tasks=300, windows=400, satellites=6, costs=True)
    tables["tasks"] = tables["tasks"].drop_columns("size").append_column("size", [[100] * 300])
    instance = skerry.read_instance(**tables)
    result = skerry.solve(instance, time_limit=600, islands=1)
    assert (result.stopped_by, result.gap) == ("optimal", 0)
    assert result.cost <= 1.01 * skerry.solve(instance, generations=20, islands=1).cost
