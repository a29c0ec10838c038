"""The daily routine: names that last, a past that is dropped, and what each plan hands on."""

import random
from collections import Counter

import pyarrow as pa
import pytest

import skerry
from skerry.tables.pieces import ranges_of

QUICK = {"generations": 0, "islands": 1, "bound": False}
DAY = 86_400
ORBIT = 10_800


def rows(table):
    return table.to_pylist()


def windows_from(day, rng):
    """Return two days of passes, as new elements would give them: a little moved, and numbered anew."""
    passes = [
        {"satellite": satellite, "antenna": antenna, "start": start, "end": start + 300}
        for orbit in range(8 * day, 8 * (day + 2))
        for number, satellite in enumerate("AB")
        for antenna in ["GH"[(orbit + number) % 2]]
        for start in [orbit * ORBIT + 1000 * number + 100 + rng.randint(-3, 3)]
    ]
    return pa.Table.from_pylist([row | {"window": f"W{number}"} for number, row in enumerate(passes, 1)])


def test_thirty_daily_replans_lose_nothing_and_do_not_grow(tmp_path):
    rng = random.Random(0)
    antennas = {"antenna": ["G", "H"], "cost_per_pass": [10, 10], "time_step": [1, 1], "setup": [5, 5]}
    satellites = {"satellite": ["A", "B"], "max_gap": [5 * ORBIT] * 2}
    on_board, arrived, seen, sizes, plan = {}, Counter(), {}, [], None
    for day in range(31):
        now = day * DAY
        for number in range(16):
            name = f"F{day}-{number}"
            task = {"task": name, "satellite": "AB"[number % 2], "release": now + rng.randrange(DAY)}
            task |= {"size": 500, "min_piece": 50} if number < 2 else {"size": rng.randint(20, 90), "min_piece": None}
            on_board[name] = task | {"deadline": now + 9 * DAY, "customer": f"buyer {number % 3}"}
        over = [row for row in rows(plan.contacts) if now - DAY < row["end"] <= now] if plan else []
        failed = [rng.choice(over)] if over and day % 3 == 0 else []
        tables = {"windows": windows_from(day, rng), "antennas": antennas, "satellites": satellites}
        tables["tasks"] = pa.Table.from_pylist(list(on_board.values()))
        tables["outages"] = {"antenna": ["G"], "start": [now + 30_000], "end": [now + 40_000]} if day % 2 else None
        tables["failures"] = {name: [row[name] for row in failed] for name in ("antenna", "start", "end")}
        instance = skerry.read_instance(**tables, columns={"customer": "keep"})
        replan = {"start_from": tmp_path, "now": now, "since": now} if plan else {"budget": 200}
        plan = skerry.solve(instance, **QUICK, **replan)
        plan.write(tmp_path, overwrite=True)
        assert not skerry.check(instance, tmp_path).faults

        contacts = {row["contact"]: row for row in rows(plan.contacts)}
        assert len(contacts) == len(plan.contacts)
        for name, row in contacts.items():
            assert seen.setdefault(name, own := (row["satellite"], row["start"] // ORBIT)) == own
        assert plan.cost == sum(row["cost"] for row in contacts.values()) <= 200
        assert plan.cost == 10 * sum(row["end"] > now for row in contacts.values())
        assert plan.summary["revision"] == day
        sizes.append(len(plan.schedule) + len(plan.contacts))

        # The operator prunes a file once the plan shows that all of it has arrived.
        parts = {}
        for row in rows(plan.schedule):
            assert contacts[row["contact"]]["start"] <= row["start"]
            assert row["customer"] == f"buyer {int(row['task'].partition('-')[2]) % 3}"
            if row["end"] <= now:
                parts.setdefault(row["task"], []).extend(ranges_of(row["offset"], row["size"], row["ranges"]))
            else:
                assert row["task"] not in arrived
        for name, own in parts.items():
            begins, ends = zip(*sorted(own), strict=True)
            assert all(end <= begin for end, begin in zip(ends, begins[1:], strict=False))
            if name in on_board and sum(ends) - sum(begins) == on_board[name]["size"]:
                assert ends[-1] == on_board.pop(name)["size"]
                arrived[name] += 1
    assert len(arrived) + len(on_board) == 31 * 16
    assert all(task["deadline"] > now for task in on_board.values())
    assert max(sizes[15:]) <= 1.3 * max(sizes[:15])


ONE = {"satellite": ["A"] * 3, "antenna": ["G"] * 3, "start": [0, 1000, 2000], "end": [100, 1100, 2100]}


def test_an_outage_cancels_a_booking_in_a_replan_and_is_refused_in_a_first_plan():
    tables = {"tasks": {"task": ["file"], "satellite": ["A"], "size": [50], "release": [500]}, "windows": ONE}
    tables["bookings"] = {"satellite": ["A"], "antenna": ["G"], "start": [1000], "end": [1100], "reference": ["R7"]}
    first = skerry.solve(skerry.read_instance(**tables), **QUICK)
    instance = skerry.read_instance(**tables, outages={"antenna": ["G"], "start": [1090], "end": [1200]})
    with pytest.raises(skerry.InputError, match="meets the outage"):
        skerry.solve(instance, **QUICK)
    result = skerry.solve(instance, start_from=first, now=500, **QUICK)
    changes = {(row["change"], row["contact"], row["reference"]) for row in rows(result.changes)}
    assert changes == {("cancel", "C1", "R7"), ("book", "C2", None)}
    assert ["The booking is cancelled" in warning for warning in result.summary["warnings"]] == [True]
    later = skerry.solve(instance, start_from=result, now=1500, **QUICK)
    assert [(row["contact"], row["status"]) for row in rows(later.contacts)] == [("C2", "frozen")]


def test_a_dropped_contact_still_counts_against_the_limits_of_its_satellite():
    satellites = {"satellite": ["A"], "max_transmit": [80], "period": [1500], "max_gap": [1950]}
    tasks = {"task": ["old"], "satellite": ["A"], "size": [80]}
    first = tasks | {"deadline": [100], "mandatory": ["yes"]}
    plan = skerry.solve(skerry.read_instance(tasks=first, windows=ONE, satellites=satellites), generations=2, islands=1)
    instance = skerry.read_instance(tasks=tasks | {"task": ["new"]}, windows=ONE, satellites=satellites)
    for now in (200, 300):
        plan = skerry.solve(instance, start_from=plan, now=now, since=200, **QUICK)
        assert [row["start"] for row in rows(plan.contacts)] == [2000]
        assert not len(plan.unmet)
    for since, message in ((100, "no earlier"), (400, "only what is past")):
        with pytest.raises(skerry.InputError, match=message):
            skerry.solve(instance, start_from=plan, now=300, since=since, **QUICK)


def test_the_period_of_a_dropped_contact_still_counts_from_when_its_window_opened():
    windows = {"window": ["W1", "W2"], "satellite": ["A"] * 2, "antenna": ["G"] * 2, "start": [0, 1005]}
    tables = {
        "windows": windows | {"end": [100, 1105]},
        "antennas": {"antenna": ["G"], "rate": [1], "setup": [10]},
        "satellites": {"satellite": ["A"], "max_transmit": [100], "period": [1000]},
    }
    tasks = {"task": ["T1", "T2"], "satellite": ["A"] * 2, "size": [80, 80], "release": [0, 500]}
    plan = skerry.solve(skerry.read_instance(tasks=tasks, **tables), **QUICK)
    instance = skerry.read_instance(tasks={name: cells[1:] for name, cells in tasks.items()}, **tables)
    for now in (200, 300):
        plan = skerry.solve(instance, start_from=plan, now=now, since=200, **QUICK)
        assert plan.schedule["task"].to_pylist() == ["T2"]
        assert not skerry.check(instance, plan).faults


def test_a_piece_that_is_sent_again_says_which_parts_of_its_file_it_has():
    windows = ONE | {"end": [40, 1030, 2080]}
    tables = {"tasks": {"task": ["strip"], "satellite": ["A"], "size": [100], "min_piece": [10]}, "windows": windows}
    first = skerry.solve(skerry.read_instance(**tables), **QUICK)
    assert [(row["piece"], row["offset"], row["size"]) for row in rows(first.schedule)] == [
        (1, 0, 40),
        (2, 40, 30),
        (3, 70, 30),
    ]
    instance = skerry.read_instance(**tables, failures={"antenna": ["G"], "start": [0], "end": [40]})
    result = skerry.solve(instance, start_from=first, now=1500, generations=2, islands=1)
    pieces = [(row["piece"], row["offset"], row["ranges"]) for row in rows(result.schedule)]
    assert pieces == [(2, 40, None), (3, 0, "0..40 70..100")]


def test_pieces_of_a_whole_size_are_whole():
    tables = skerry.generate("constellation", tasks=600, windows=200, pieces=True)
    pieces = [
        row
        for row in rows(skerry.solve(skerry.read_instance(**tables), generations=1, islands=1).schedule)
        if row["piece"]
    ]
    assert len(pieces) > 10
    assert all(row["size"] % 1 == row["offset"] % 1 == 0 for row in pieces)


def test_files_that_are_left_out_are_deleted_as_late_as_the_recorder_allows():
    tasks = {"task": ["sent", "weak", "waits", "small"], "satellite": ["A"] * 4, "size": [100, 60, 60, 5]}
    tasks |= {"priority": [99, 1, 9, 0], "release": [900, 0, 500, 0], "deadline": [1100, 50, 9000, 50]}
    windows = {name: cells[1:2] for name, cells in ONE.items()}
    instance = skerry.read_instance(tasks=tasks, windows=windows, satellites={"satellite": ["A"], "storage": [165]})
    left_out = {row["task"]: row for row in rows(skerry.solve(instance, **QUICK).unscheduled)}
    assert {name: row["delete_by"] for name, row in left_out.items()} == {"weak": 900, "waits": None, "small": None}
    assert left_out["waits"]["reason"] == "waits for a later plan"


def test_kept_columns_are_carried_as_text_and_totalled(tmp_path):
    tasks = {"task": ["a", "b", "c"], "satellite": ["A"] * 3, "size": [30, 60, 500], "priority": [1, 2, 3]}
    tasks |= {"=buyer, billed": ["007", "=1+1", "007"], "Contact": ["Ann", "Bo", "Cy"]}
    antennas = {"antenna": ["G"], "cost_per_pass": [30], "provider": ["KN"]}
    keep = ["tasks:=buyer, billed=keep", "Contact=keep", "provider=keep"]
    instance = skerry.read_instance(tasks=tasks, windows=ONE, antennas=antennas, columns=keep)
    result = skerry.solve(instance, out=tmp_path, **QUICK)
    assert result.summary["kept_columns"] == {"tasks": ["=buyer, billed", "task Contact"], "antennas": ["provider"]}
    totals = result.summary["totals"]
    assert totals["=buyer, billed"] == [
        {"name": "=1+1", "tasks": 1, "value": 2, "size": 60, "cost": 20},
        {"name": "007", "tasks": 1, "value": 1, "size": 30, "cost": 10},
    ]
    assert totals["day"] == [totals["provider"][0] | {"name": "day 1"}]
    stored = skerry.read_result(tmp_path)
    assert (stored.schedule, stored.contacts, stored.unscheduled) == (
        result.schedule,
        result.contacts,
        result.unscheduled,
    )

    others = {name: cells[2:] for name, cells in tasks.items()} | {"size": [5]}
    instance = skerry.read_instance(
        tasks=others, windows=ONE, antennas=antennas, bookings=tmp_path / "contacts.csv", columns=keep
    )
    again = skerry.solve(instance, start_from=tmp_path, now=500, **QUICK)
    assert sorted(again.schedule["=buyer, billed"].to_pylist()) == ["007", "007", "=1+1"]
    assert [(row["change"], row["task"]) for row in rows(again.task_changes)] == [("add", "c")]


def test_a_replan_lists_the_files_that_it_drops():
    tasks = {"task": ["a", "b"], "satellite": ["A"] * 2, "size": [90, 90], "deadline": [1500, 1500]}
    first = skerry.solve(skerry.read_instance(tasks=tasks, windows=ONE), **QUICK)
    instance = skerry.read_instance(tasks=tasks, windows=ONE, outages={"antenna": ["G"], "start": [900], "end": [1200]})
    result = skerry.solve(instance, start_from=first, **QUICK)
    assert [(row["change"], row["contact"], row["reason"]) for row in rows(result.task_changes)] == [
        ("drop", "C2", "crowded out")
    ]
    assert result.summary["plan"] == first.summary["plan"]


def test_progress_is_told_and_can_stop_the_run():
    instance = skerry.read_instance(**skerry.generate("constellation", tasks=2000))
    told = []
    result = skerry.solve(instance, time_limit=600, islands=1, on_progress=lambda *said: told.append(said) or told[2:])
    assert result.stopped_by == "signal"
    assert all(seconds > 0 and 0 < net <= result.net for seconds, net, _ in told)
    assert f"<td>{result.value:,.10g}</td>" in result._repr_html_()
