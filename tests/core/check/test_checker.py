import random

import numpy as np
import pytest
from instances import build_instance, tiny_instance
from reference import blocked_times, bookings_of, is_eligible, is_free, milliseconds

from skerry.core.check.checker import violations
from skerry.core.decode.decoder import decode, lay_out
from skerry.core.indexing.building import index_instance
from skerry.core.model.plan import NO_PLAN, Past, Schedule
from skerry.core.model.spans import usable_spans
from skerry.core.schedule.placement import schedule_of


def schedule_from(instance, rows):
    """Rows are (task, window, start, end), in seconds."""
    tasks, windows = instance.tasks.name.to_pylist(), instance.windows.name.to_pylist()
    return Schedule(
        np.array([tasks.index(row[0]) for row in rows], np.int32),
        np.array([windows.index(row[1]) for row in rows], np.int32),
        *(np.array([round(row[column] * 1000) for row in rows], np.int64) for column in (2, 3)),
    )


FLEET = build_instance(
    [("a", "A", 10), ("b", "A", 10), ("c", "B", 10), ("late", "A", 10, 1, 1, None), ("due", "A", 10, 1, None, 99)],
    [("AG", "A", "G", 0, 100), ("BG", "B", "G", 0, 100), ("AH", "A", "H", 0, 100)],
    [("G", 1, 5)],
)
VALID = [("a", "AG", 5, 15), ("b", "AG", 15, 25), ("c", "BG", 30, 40)]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([("c", "AG", 5, 15)], "another satellite"),
        ([("late", "AG", 5, 15)], "before the task's release"),
        ([("due", "AG", 5, 15)], "after the task's deadline"),
        ([("a", "AG", 5, 15), ("a", "AH", 20, 30)], "'a' is sent 2 times"),
        ([("a", "AG", 5, 14.999)], "for 9.999 s, but takes 10 s"),
        ([("a", "AG", 5, 15.001)], "for 10.001 s, but takes 10 s"),
        ([("a", "AG", 4.999, 14.999)], "0.001 s before it is open and set up"),
        ([("a", "AG", 90.001, 100.001)], "0.001 s after it closes"),
        ([("a", "AG", 5, 15), ("b", "AG", 15.001, 25.001)], "0.001 s after task 'a' ends"),
        ([("a", "AG", 5, 15), ("b", "AG", 14.999, 24.999)], "0.001 s before task 'a' ends"),
        ([("a", "AG", 5, 15), ("c", "BG", 19.999, 29.999)], "overlap on antenna 'G'"),
        ([("a", "AG", 5, 15), ("b", "AH", 14.999, 24.999)], "overlap on satellite 'A'"),
        (VALID[:2], "window 'BG' has 70 s free, enough for task 'c', which is left out"),
    ],
)
def test_each_rule_can_fail_alone(rows, words):
    (message,) = violations(FLEET, schedule_from(FLEET, rows))
    assert words in message


def test_contacts_may_touch_and_parallel_downlinks_lift_the_last_rule():
    assert violations(FLEET, schedule_from(FLEET, VALID)) == []
    at_once = schedule_from(FLEET, [("a", "AG", 5, 15), ("b", "AH", 5, 15), ("c", "BG", 20, 30)])
    assert violations(FLEET, at_once)
    assert violations(FLEET, at_once, parallel_downlinks=True) == []


RULED = build_instance(
    [("a", "A", 10), ("b", "B", 10), ("c", "C", 10)],
    [("AG", "A", "G", 0, 100), ("BG", "B", "G", 0, 400), ("CG", "C", "G", 300, 400), ("CH", "C", "H", 300, 400)],
    [("G", 1, 5, 7, 20)],
    outages=[(None, "G", 100, 120), ("B", None, 150, 170), ("B", "G", 200, 220), ("B", "H", 0, 400)],
    bookings=[("CG", 298, 340)],
)


@pytest.mark.parametrize(
    ("row", "step", "words"),
    [
        (("b", "BG", 37), -1, "less than min_gap apart on antenna 'G'"),
        (("b", "BG", 80), 1, "meets an outage"),
        (("b", "BG", 125), -1, "meets an outage"),
        (("b", "BG", 130), 1, "meets an outage"),
        (("b", "BG", 170), -1, "meets an outage"),
        (("b", "BG", 220), -1, "meets an outage"),
        (("b", "BG", 266), 1, "less than min_gap apart"),
        (("b", "BG", 352), -1, "less than min_gap apart"),
        (("b", "BG", 380), 1, "lasts its min_contact only until 0.001 s after"),
        (("c", "CG", 300), -1, "0.001 s before it is open"),
        (("c", "CG", 330), 1, "0.001 s after its booking ends"),
        (("c", "CH", 340), -1, "overlap on satellite 'C'"),
    ],
)
def test_each_operators_rule_holds_to_the_millisecond(row, step, words):
    def faults(shift):
        rows = {"a": ("AG", 5), "b": ("BG", 37), "c": ("CG", 300), row[0]: (row[1], row[2] + shift / 1000)}
        return violations(RULED, schedule_from(RULED, [(t, w, at, at + 10) for t, (w, at) in rows.items()]))

    assert faults(0) == []
    (message,) = faults(step)
    assert words in message


def test_no_set_up_begins_before_now():
    schedule = schedule_from(RULED, [("a", "AG", 6, 16), ("b", "BG", 38, 48), ("c", "CG", 300, 310)])
    assert violations(RULED, schedule, past=Past(1000, NO_PLAN)) == []
    assert "0.001 s before --now" in violations(RULED, schedule, past=Past(1001, NO_PLAN))[0]


def test_a_pair_must_be_listed():
    instance = build_instance([("a", None, 1), ("b", None, 1)], [("W", None, "G", 0, 9)], eligibility=[("W", "a")])
    assert violations(instance, schedule_from(instance, [("a", "W", 0, 1)])) == []
    assert "not listed" in violations(instance, schedule_from(instance, [("b", "W", 0, 1)]))[0]


def test_a_task_may_not_wait_for_a_later_window():
    instance = build_instance([("a", None, 10)], [("first", None, "G", 0, 10), ("second", None, "G", 20, 30)])
    assert "later window 'second'" in violations(instance, schedule_from(instance, [("a", "second", 20, 30)]))[0]


def test_a_task_of_no_size_fits_a_full_window():
    instance = build_instance([("a", None, 10), ("nothing", None, 0)], [("W", None, "G", 0, 10)])
    assert "'nothing'" in violations(instance, schedule_from(instance, [("a", "W", 0, 10)]))[0]
    assert violations(instance, schedule_from(instance, [("a", "W", 0, 10), ("nothing", "W", 0, 0)])) == []


def test_many_breaches_are_counted():
    instance = build_instance([(f"T{n}", None, 2) for n in range(9)], [("W", None, "G", 0, 99)])
    messages = violations(instance, schedule_from(instance, [(f"T{n}", "W", n, n + 1) for n in range(9)]))
    assert messages[5:] == ["And 4 more like these."]


def held_by(instance, rows):
    """{window: (start, end)} of the contacts, with their idle time, for rows of (task, window, start, end)."""
    contacts = {}
    for window in {row[1] for row in rows}:
        times = [time for row in rows if row[1] == window for time in row[2:]]
        least = instance.antennas.min_contact[instance.windows.antenna[window]]
        contacts[window] = min(times), max(*times, min(times) + least)
    return contacts | bookings_of(instance)


def may_hold(instance, window, start, end, contacts, parallel):
    windows = instance.windows
    if booked := bookings_of(instance).get(window):
        return max(booked[0], windows.start[window]) <= start and end <= min(booked[1], windows.end[window])
    inside = windows.start[window] + instance.antennas.setup[windows.antenna[window]] <= start
    others = {other: span for other, span in contacts.items() if other != window}
    return inside and end <= windows.end[window] and is_free(instance, window, start, end, others, parallel)


def is_feasible(instance, rows, parallel):
    """The rules as they are written."""
    contacts, clock = held_by(instance, rows), {}
    for task, window, start, end in sorted(rows, key=lambda row: row[2:]):
        if not is_eligible(instance, task, window) or end - start != milliseconds(instance, task, window):
            return False
        span = (start, end) if window in bookings_of(instance) else contacts[window]
        if clock.get(window, start) != start or not may_hold(instance, window, *span, contacts, parallel):
            return False
        clock[window] = end
    return len({row[0] for row in rows}) == len(rows)


def is_saturated(instance, rows, parallel):
    """Try each task in each window, at each time at which the longer contact could begin."""
    windows, antennas, contacts = instance.windows, instance.antennas, held_by(instance, rows)
    holder = {row[0]: row[1] for row in rows}
    for window, antenna in enumerate(windows.antenna):
        booked = bookings_of(instance).get(window)
        others = {other: span for other, span in contacts.items() if other != window}
        begins = [windows.start[window] + antennas.setup[antenna]]
        begins += [until for _, until in blocked_times(instance, window, others, parallel)]
        for task in range(len(instance.tasks)):
            waits = task not in holder or windows.start[holder[task]] > windows.start[window]
            if not waits or not is_eligible(instance, task, window):
                continue
            members = [task, *(each for each in holder if holder[each] == window)]
            load = sum(milliseconds(instance, member, window) for member in members)
            for begin in [max(booked[0], windows.start[window])] if booked else begins:
                span = begin, begin + max(load, 0 if booked else antennas.min_contact[antenna])
                if window in contacts and not booked:  # room is around the contact, so the way there must be free too
                    span = min(span[0], contacts[window][0]), max(span[1], contacts[window][1])
                if may_hold(instance, window, *span, contacts, parallel):
                    return False
    return True


def test_verdicts_equal_a_plain_reading_of_the_rules():
    verdicts = []
    for seed in range(500):
        rng, instance, parallel = random.Random(seed), tiny_instance(seed, rules=seed % 3 > 0), seed % 4 == 0
        problem = index_instance(instance, parallel, usable_spans(instance, parallel))
        permutation = np.random.default_rng(seed).permutation(len(instance.tasks) + len(problem.opens))
        decoded = schedule_of(problem, decode(problem, permutation))
        assert violations(instance, decoded, parallel) == [], seed

        shift = np.array([rng.choice([0, 0, 1, -1, 5000, -5000, 20_000]) for _ in range(len(instance.windows))])
        moved = Schedule(decoded.task, decoded.window, *np.array([decoded.start, decoded.end]) + shift[decoded.window])
        for schedule in (moved, schedule_of(problem, lay_out(problem, permutation))):
            rows = np.column_stack([schedule.task, schedule.window, schedule.start, schedule.end]).tolist()
            feasible = is_feasible(instance, rows, parallel)
            expected = "infeasible" if not feasible else "valid" if is_saturated(instance, rows, parallel) else "loose"
            found = violations(instance, schedule, parallel)
            verdicts.append("valid" if not found else "loose" if "Not saturated" in found[0] else "infeasible")
            assert verdicts[-1] == expected, seed
    assert min(map(verdicts.count, ("valid", "loose", "infeasible"))) > 50
