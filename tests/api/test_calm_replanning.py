"""Kept contacts, failures and references, down a chain of re-plans."""

import random
import shutil
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from instances import tiny_instance, with_pieces_and_limits, with_terms
from results import TASKS, WINDOWS, cells, verdict_on
from schedules import fleet

import skerry
from skerry.cluster.checkpoints.format import read_checkpoint
from skerry.core.model.instance import Outages, make_instance

QUICK = {"generations": 4, "islands": 1, "bound": False}
FIXTURES = Path(__file__).parents[1] / "fixtures"
ONE = "window,satellite,antenna,start,end\nW1,A,G,{},{}"


def test_a_kept_contact_reaches_out_of_its_window_and_idles(plan):
    plan(windows=ONE.format(0, 100))
    result = plan(windows=ONE.format(11, 99), tasks=TASKS + "\nd,A,25,2", options={"change_cost": 5})
    assert cells(result.contacts, "start", "end", "idle", "kept") == [(10, 100, 5, True)]
    assert cells(result.schedule, "task", "start") == [("a", 11), ("b", 41), ("d", 71)]
    assert len(result.changes) == 0


@pytest.mark.parametrize(("cost", "end", "reasons"), [(1.9, 120, {}), (2.1, 100, {"crowded out": 1})])
def test_a_contact_moves_only_for_more_than_a_change_costs(cost, end, reasons, plan):
    plan(windows=ONE.format(0, 120))
    result = plan(windows=ONE.format(0, 120), tasks=TASKS + "\nd,A,20,2", options={"change_cost": cost})
    assert (result.contacts["end"].to_pylist(), result.summary["reasons"]) == ([end], reasons)


@pytest.mark.parametrize(
    ("options", "changes"), [({}, []), ({"cost_weight": 1}, ["cancel"]), ({"budget": 6}, ["cancel"])]
)
def test_a_contact_that_has_lost_its_tasks_is_cancelled_only_if_that_pays(options, changes, plan):
    plan(windows=ONE.format(0, 100))
    result = plan(windows=ONE.format(0, 100), tasks="task,satellite,size\nhuge,A,999", options=options)
    assert (result.changes["change"].to_pylist(), result.cost) == (changes, 0 if changes else 7)


def test_a_pass_is_not_booked_for_less_than_a_change_costs(plan):
    plan()
    result = plan(tasks=TASKS + "\nd,A,20,0.5", options={"change_cost": 1})
    assert cells(result.unscheduled, "task", "reason") == [("d", "not worth a change")]


def test_what_failed_is_sent_again_down_a_chain_even_once_its_rows_and_windows_are_gone(plan):
    windows = WINDOWS.replace("200,300", "200,250").replace("400,500", "400,450")
    assert cells(plan(windows=windows).contacts, "window", "tasks") == [("W1", 3)]
    second = plan(150, windows=windows, failures="antenna,start,end\nG,45,50")
    assert cells(second.schedule, "task", "window") == [("a", "W1"), ("c", "W1"), ("b", "W2")]
    assert cells(second.contacts, "status", "tasks", "value", "cost") == [("failed", 2, 12, 7), ("planned", 1, 6, 7)]

    later = windows.replace("W1,A,G,0,100\n", "")
    third = plan(350, windows=later, failures="satellite,start,end\nA,200,300")
    assert cells(third.contacts, "start", "end", "status", "value") == [
        (10, 100, "failed", 12),
        (210, 240, "failed", 0),
        (410, 440, "planned", 6),
    ]
    fourth = plan(600, windows=later, failures="satellite,antenna,start,end\nA,G,400,500")
    assert (fourth.value, fourth.cost, fourth.summary["counts"]["failed"]) == (12, 21, 3)
    assert fourth.unscheduled["task"].to_pylist() == ["b"]


def test_a_failure_elsewhere_or_that_only_touches_changes_nothing(plan, caplog):
    windows = WINDOWS + "\nW4,B,H,0,100"
    tables = {"windows": windows, "antennas": "antenna,setup,cost_per_pass\nG,10,7\nH,10,7"}
    plan(**tables)
    failures = "satellite,antenna,start,end\nA,H,0,100\nB,G,0,100\n,G,100,140\nA,,700,800"
    assert plan(550, failures=failures, **tables).summary["counts"]["failed"] == 0
    assert "change nothing (1 of them)" in caplog.text


def test_a_reference_survives_its_booking_and_its_window(plan):
    bookings = "satellite,antenna,start,end,Booking ID\nA,G,10,100,007\nA,G,210,250,=K2\nA,G,410,450,K3"
    assert plan(bookings=bookings).contacts["reference"].to_pylist() == ["007", "=K2", "K3"]
    later, past_only = WINDOWS.replace("W1,A,G,0,100\n", ""), bookings.split("\nA,G,210")[0]
    second = plan(
        150, windows=later, bookings=past_only, outages="antenna,start,end\nG,400,500", options={"change_cost": 1}
    )
    assert cells(second.contacts, "status", "reference") == [("frozen", "007"), ("planned", "=K2")]
    assert cells(second.changes, "change", "reference") == [("cancel", "K3")]
    assert plan(350, windows=later).contacts["reference"].to_pylist() == ["007", "=K2"]


def test_a_booking_with_no_window_is_a_fact_if_it_is_past_and_otherwise_a_fault(plan):
    bookings = "satellite,antenna,start,end,reference\nGone,G,-50,5,K0"
    plan()
    result = plan(-5, bookings=bookings, columns="table,header,meaning\nbookings,satellite,use if Gone")
    assert cells(result.contacts, "satellite", "status", "cost", "reference")[0] == ("Gone", "frozen", 7, "K0")
    assert result.contacts["setup_start"][1].as_py() >= 5
    with pytest.raises(skerry.InputError, match=r"line 2, column 'antenna': 'Gone' has no window.*give --now"):
        plan(bookings=bookings.replace("Gone,G", "A,Gone"))


def upset(instance, rng, now):
    """The ends of windows move, an antenna is out for a while, and a pass fails."""
    windows = instance.windows
    start, end = (times + [rng.choice([0, 700, -700, 4000]) for _ in times] for times in (windows.start, windows.end))
    outage, failure = (
        Outages(*np.array([[-1], [rng.choice(windows.antenna)], [since], [since + 15_000]]))
        for since in (rng.randrange(0, 150_000, 5000), min(rng.randrange(0, 50_000, 5000), 1000 * now - 5000))
    )
    rest = instance.antennas, instance.satellites, instance.listing, instance.instants
    windows = replace(windows, start=start, end=end)
    return make_instance(instance.tasks, windows, *rest, outage, failures=failure, limits=instance.limits)


@pytest.mark.parametrize("algorithm", ["gssa", "paper-gssa"])
def test_tiny_chains_of_replans_are_sound_and_list_every_change(algorithm, tmp_path, monkeypatch):
    monkeypatch.setattr("skerry.result.run_page", lambda *_: b"")
    seen, columns = Counter(), ("satellite", "antenna", "start", "end")
    for seed in range(28):
        rng, (instance, terms) = random.Random(seed), with_terms(tiny_instance(seed, rules=True), seed)
        instance = with_pieces_and_limits(instance, seed) if seed % 2 else instance
        options = QUICK | {"cost_weight": terms.cost_weight, "algorithm": algorithm, "out": tmp_path, "overwrite": True}
        before = skerry.solve(instance, **options)
        for now in sorted(rng.sample(range(-10, 70, 5), 2)):
            instance, budget = upset(instance, rng, now), rng.choice(["none", 40 if instance.has_costs else None])
            options |= {"change_cost": rng.choice([0.1, 2]), "budget": budget, "bound": True}
            result = skerry.solve(instance, start_from=tmp_path, now=now, **options)
            faults, value, cost = verdict_on(instance, tmp_path, now)
            assert (faults, value, cost) == ([], pytest.approx(result.value), pytest.approx(result.cost)), seed
            assert result.bound >= result.net, seed

            changed = Counter(cells(before.contacts, *columns))
            for row in result.changes.to_pylist():
                for when, sign in (("old", -1), ("new", 1)):
                    if row[f"{when}_start"] is not None:
                        changed[row["satellite"], row["antenna"], row[f"{when}_start"], row[f"{when}_end"]] += sign
            assert changed == Counter(cells(result.contacts, *columns)), seed
            seen.update([*result.changes["change"].to_pylist(), *result.contacts["status"].to_pylist()])
            seen["kept"] += sum(result.contacts["kept"].to_pylist())
            before = result
    assert min(seen[kind] for kind in ("book", "cancel", "move", "frozen", "failed", "kept")) >= 3


def test_new_elements_change_next_to_nothing_on_a_fleet(tmp_path):
    instance = fleet(1500, 500)
    before = skerry.solve(instance, out=tmp_path, **QUICK | {"generations": 8})
    rng, windows = np.random.default_rng(0), instance.windows
    start, end = (times + rng.integers(-1000, 1001, len(times)) for times in (windows.start, windows.end))
    moved = make_instance(
        instance.tasks, replace(windows, start=start, end=end), instance.antennas, instance.satellites, None, True
    )
    result = skerry.solve(moved, start_from=tmp_path, **QUICK)
    assert len(result.changes) <= 0.03 * len(before.contacts)
    assert result.value >= 0.995 * before.value


@pytest.mark.parametrize("name", ["checkpoint-v3-replan", "release-3a06986/free-moves"])
def test_a_replan_of_a_release_in_which_moves_were_free_resumes_with_no_charge(name, tmp_path):
    shutil.copytree(FIXTURES / name, tmp_path, dirs_exist_ok=True)
    for generations in (None, 6):
        stored = read_checkpoint((tmp_path / "checkpoint.parquet").read_bytes())
        result = skerry.solve(
            FIXTURES / "checkpoint-v1" / "instance", out=tmp_path, resume=True, generations=generations
        )
        assert result.value >= stored.history["value"][-1].as_py() > 0
        assert result.summary["settings"]["change_cost"] == 0
