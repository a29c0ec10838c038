"""Starting from an earlier result: the past stays, and the rest changes only for a gain."""

import datetime
import json
import random
import shutil
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from instances import build_instance, tiny_instance
from reference import best_schedule
from results import verdict_on
from schedules import fleet

import skerry
from skerry.core.formats.spreadsheet import write_csv
from skerry.core.model.instance import Outages, make_instance

QUICK = {"generations": 5, "islands": 1, "bound": False}
TASKS = [("early", "A", 50, 3), ("late", "B", 50, 4)]
WINDOWS = [("W1", "A", "G", 0, 100), ("W2", "B", "G", 200, 300), ("W3", "B", "H", 400, 500)]
ANTENNAS = [("G", 1, 10), ("H", 1, 10)]


@pytest.fixture
def replan(tmp_path):
    """Re-plan from rows of task, window, satellite, antenna, start, end and priority."""

    def run(instance, *rows, **options):
        rows = rows or ("early,W1,A,G,20,70,3", "late,W2,B,G,230,280,4")
        (path := tmp_path / "earlier.csv").write_text(
            "\n".join(["task,window,satellite,antenna,start,end,priority", *rows])
        )
        return skerry.solve(instance, start_from=path, **QUICK | options)

    return run


def rows_of(table, *columns):
    return [tuple(row.values()) for row in table.select(columns or table.column_names).to_pylist()]


def test_contacts_keep_times_that_are_not_the_earliest(replan):
    result = replan(build_instance(TASKS, WINDOWS, ANTENNAS))
    assert rows_of(result.contacts, "window", "start", "end") == [("W1", 20, 70), ("W2", 230, 280)]
    assert (len(result.changes), result.summary["changes"]["unchanged"]) == (0, 2)


def test_an_outage_cancels_one_pass_and_books_another(replan):
    result = replan(build_instance(TASKS, WINDOWS, ANTENNAS, outages=[(None, "G", 30, 300)]), now=15)
    assert rows_of(result.changes) == [
        ("cancel", "W2", "B", "G", 230, 280, None, None, "W2", None, "C2"),
        ("book", "W3", "B", "H", None, None, 410, 460, None, None, "C3"),
    ]
    assert rows_of(result.contacts, "window", "start", "status") == [("W1", 20, "frozen"), ("W3", 410, "planned")]
    assert result.value == 7


def test_a_window_that_moved_and_changed_its_name_moves_its_contact_no_more_than_it_must(replan):
    windows = [("W2", "A", "G", 3, 103), ("W1", "B", "G", 232, 332)]
    result = replan(build_instance(TASKS, windows, ANTENNAS))
    assert rows_of(result.changes) == [("move", "W1", "B", "G", 230, 280, 242, 292, "W2", None, "C2")]


def test_a_short_contact_follows_a_window_that_has_left_it_behind(replan):
    result = replan(build_instance([("a", "A", 2)], [("new", "A", "G", 5, 105)]), "a,old,A,G,0,2,1")
    assert rows_of(result.changes, "change", "new_start") == [("move", 5)]


def test_the_past_stays_when_its_task_window_satellite_and_antenna_are_gone(replan, tmp_path):
    instance = build_instance(TASKS[1:], [("W1", "B", "H", 400, 500)])
    result = replan(instance, "early,W1,A,G,20,70,3", now=100, bound=True, out=tmp_path / "run")
    rows = [row[:7] for row in rows_of(result.schedule)]
    assert rows == [("early", "W1", "A", "G", 20, 70, 3), ("late", "W1", "B", "H", 400, 450, 4)]
    assert (result.value, result.bound, result.history["value"][-1].as_py()) == (7, 7, 7)
    assert verdict_on(instance, tmp_path / "run", 100) == ([], 7, 0)


def test_a_name_that_served_twice_is_two_contacts(replan):
    instance = build_instance([("b", "A", 10), ("c", "A", 10)], [("W1", "A", "G", 200, 300)])
    result = replan(instance, "a,W1,A,G,0,10,1", "b,W1,A,G,210,220,1", now=100)
    assert rows_of(result.contacts, "start", "end", "status") == [(0, 10, "frozen"), (210, 230, "planned")]


def test_a_contact_under_way_has_no_room_and_holds_its_antenna(replan):
    tasks = [*TASKS, ("more", "A", 5, 100)]
    instance = build_instance(tasks, [WINDOWS[0], ("W2", "B", "G", 0, 300)], [("G", 1, 10, 30)])
    result = replan(instance, "early,W1,A,G,20,70,3", now=11)
    assert rows_of(result.contacts, "window", "setup_start", "tasks") == [("W1", 10, 1), ("W2", 100, 1)]
    assert rows_of(result.unscheduled, "task", "reason") == [("more", "waits for a later plan")]
    assert {replan(instance, "early,W1,A,G,20,70,3", now=10, seed=seed).value for seed in range(5)} == {107}


@pytest.mark.parametrize(("cost", "sent"), [(0, "better"), (0.4, "better"), (0.6, "booked")])
def test_a_pass_is_exchanged_only_for_more_than_two_changes_cost(cost, sent, replan):
    instance = build_instance(
        [("booked", "A", 90, 10), ("better", "B", 90, 11)], [("W1", "A", "G", 0, 100), ("W2", "B", "G", 0, 100)]
    )
    result = replan(instance, "booked,W1,A,G,0,90,10", change_cost=cost, bound=True)
    assert result.schedule["task"].to_pylist() == [sent]
    assert (result.value, result.bound >= 11) == (11 if sent == "better" else 10, True)


def test_a_gain_in_one_place_changes_nothing_elsewhere(replan):
    tasks = [*((f"same{n}", "A", 51 + n) for n in range(9)), ("old", "B", 90, 1), ("new", "B", 80, 9)]
    result = replan(build_instance(tasks, WINDOWS[:2]), "same7,W1,A,G,9,67,1", "old,W2,B,G,205,295,1", change_cost=0)
    assert rows_of(result.schedule, "task", "start") == [("same7", 9), ("new", 205)]


def test_bookings_ask_for_no_change_and_an_empty_one_is_cancelled_when_it_is_dropped(tmp_path):
    booked = build_instance(TASKS, WINDOWS, ANTENNAS, bookings=[("W1", 15, 80), ("W3", 420, 430)])
    skerry.solve(booked, out=tmp_path, **QUICK)
    again = skerry.solve(booked, start_from=tmp_path, now=50, **QUICK)
    assert rows_of(again.contacts, "start", "end", "tasks", "idle", "status") == [
        (15, 80, 1, 15, "frozen"),
        (210, 260, 1, 0, "planned"),
        (420, 430, 0, 10, "booked"),
    ]
    assert len(again.changes) == 0
    freed = skerry.solve(build_instance(TASKS, WINDOWS, ANTENNAS), start_from=tmp_path, now=50, change_cost=0, **QUICK)
    assert rows_of(freed.changes, "change", "window") == [("cancel", "W3")]
    assert rows_of(freed.contacts, "start", "end")[0] == (15, 80)


def test_a_booking_in_the_way_of_a_contact_that_has_begun_is_refused(replan):
    instance = build_instance(TASKS, [WINDOWS[0], ("W2", "B", "G", 0, 300)], ANTENNAS, bookings=[("W2", 75, 150)])
    with pytest.raises(skerry.InputError, match=r"booking in window 'W2'.*overlaps the contact in window 'W1'"):
        replan(instance, "early,W1,A,G,20,70,3", now=30)


def test_after_the_last_window_all_is_frozen(replan, caplog):
    result = replan(build_instance(TASKS, WINDOWS, ANTENNAS), now=999, bound=True)
    assert (result.value, result.gap, result.summary["counts"]["frozen"]) == (7, 0, 2)
    assert "nothing is left to plan" in caplog.text


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"now": "2026-04-28T12:00Z"}, "Write plain seconds"),
        ({"now": "noon"}, "'noon' is not a time"),
        ({"now": ""}, "is not a time"),
        ({"change_cost": -1}, "0 or more"),
        ({"change_cost": float("nan")}, "0 or more"),
    ],
)
def test_bad_options_are_refused(options, complaint, replan):
    with pytest.raises(skerry.InputError, match=complaint):
        replan(build_instance(TASKS, WINDOWS), **options)


def test_a_change_cost_needs_a_start():
    with pytest.raises(skerry.InputError, match="--start-from"):
        skerry.solve(build_instance(TASKS, WINDOWS), change_cost=1)


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    instance, folder = fleet(600, 200), tmp_path_factory.mktemp("plan")
    result = skerry.solve(instance, out=folder, **QUICK)
    return instance, folder, result.contacts["start"][len(result.contacts) // 2].as_py()


def test_with_no_time_to_gain_nothing_changes(day, tmp_path):
    instance, plan, noon = day
    skerry.solve(instance, start_from=plan, now=noon, out=tmp_path, **QUICK | {"generations": 0})
    assert len((tmp_path / "changes.csv").read_text().splitlines()) == 1
    assert (tmp_path / "schedule.csv").read_bytes() == (plan / "schedule.csv").read_bytes()
    skerry.solve(instance, out=tmp_path, overwrite=True, **QUICK | {"generations": 0})
    assert not (tmp_path / "changes.csv").exists()


def test_a_checkpoint_remembers_its_start_and_refuses_another(day, tmp_path):
    instance, plan, noon = day
    out = shutil.copytree(plan, tmp_path / "run")
    whole = skerry.solve(instance, start_from=plan, now=noon, **QUICK)
    skerry.solve(instance, start_from=out, now=noon, out=out, overwrite=True, **QUICK | {"generations": 2})
    other = skerry.solve(instance, seed=5, out=tmp_path / "other", **QUICK)
    assert other.schedule != whole.schedule
    later = noon + datetime.timedelta(seconds=1)
    for option in ({"now": later}, {"start_from": tmp_path / "other"}, {"change_cost": 77}):
        with pytest.raises(skerry.InputError, match="another instance, --start-from, --now, --since or --change-cost"):
            skerry.solve(instance, out=out, resume=True, **option, **QUICK)
    with pytest.raises(skerry.InputError, match="--now"):
        skerry.solve(instance, out=tmp_path / "other", resume=True, now=noon, **QUICK)

    resumed = skerry.solve(instance, out=out, resume=True, **QUICK)
    assert resumed.summary["counts"]["frozen"] == whole.summary["counts"]["frozen"] > 0
    assert json.loads((out / "summary.json").read_text())["settings"]["now"] == whole.summary["settings"]["now"]


def upset(instance, rng):
    """Windows move, and an antenna fails."""
    windows, shift = instance.windows, np.array([rng.choice([0, 0, 3000, -3000]) for _ in range(len(instance.windows))])
    windows = replace(windows, start=windows.start + shift, end=windows.end + shift)
    since = rng.randrange(0, 100_000, 5000)
    outage = Outages(*np.array([[-1], [rng.choice(windows.antenna)], [since], [since + 20_000]]))
    return make_instance(
        instance.tasks, windows, instance.antennas, instance.satellites, instance.listing, False, outage
    )


def test_tiny_replans_keep_the_past_reach_the_optimum_and_list_every_change(tmp_path):
    seen = Counter()
    for seed in range(80):
        rng, before = random.Random(seed), tiny_instance(seed, rules=True)
        plan = skerry.solve(before, **QUICK)
        for name in ("schedule", "contacts"):
            with (tmp_path / f"{name}.csv").open("wb") as stream:
                write_csv(getattr(plan, name), stream)
        instance, now = upset(before, rng), rng.randrange(0, 70, 5)
        result = skerry.solve(instance, start_from=tmp_path, now=now, change_cost=0, **QUICK)

        columns = "satellite", "antenna", "start", "end"
        old, new = (rows_of(each.contacts, "setup_start", *columns) for each in (plan, result))
        assert Counter(row for row in old if row[0] < now) == Counter(row for row in new if row[0] < now), seed
        changed = Counter(row[1:] for row in old)
        for row in result.changes.to_pylist():
            for when, sign in (("old", -1), ("new", 1)):
                if row[f"{when}_start"] is not None:
                    changed[row["satellite"], row["antenna"], row[f"{when}_start"], row[f"{when}_end"]] += sign
            seen[row["change"]] += 1
        assert changed == Counter(row[1:] for row in new), seed

        names, frozen = instance.windows.name.to_pylist(), {}
        for window, setup_start, start, end in rows_of(result.contacts, "window", "setup_start", "start", "end"):
            frozen |= {names.index(window): (round(start * 1000), round(end * 1000))} if setup_start < now else {}
        sent = [row for row in rows_of(result.schedule, "task", "window", "priority") if names.index(row[1]) in frozen]
        tasks = [instance.tasks.name.to_pylist().index(row[0]) for row in sent]
        optimum = best_schedule(instance, now=now * 1000, frozen=frozen, sent=tasks)[0] + sum(row[2] for row in sent)
        assert result.value == pytest.approx(optimum), seed
        seen["frozen"] += len(frozen)
    assert min(seen[kind] for kind in ("book", "cancel", "move", "frozen")) >= 5
