import random
from itertools import combinations

import numpy as np
import pytest
from reference import build_instance, is_eligible, milliseconds, tiny_instance

from skerry.core.check.checker import violations
from skerry.core.decode.decoder import decode, lay_out
from skerry.core.model.indexing import index_instance
from skerry.core.model.schedule import Schedule, schedule_of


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


def is_feasible(instance, rows, parallel):
    """The rules as they are written, for rows of (task, window, start, end)."""
    windows, contacts = instance.windows, {}
    for task, window, start, end in sorted(rows, key=lambda row: row[2:]):
        if not is_eligible(instance, task, window) or end - start != milliseconds(instance, task, window):
            return False
        first, last = contacts.get(window, (start, start))
        if last != start:
            return False
        contacts[window] = first, end
    setup = instance.antennas.setup[windows.antenna]
    for (one, (start, end)), (other, (other_start, other_end)) in combinations(contacts.items(), 2):
        if windows.antenna[one] == windows.antenna[other]:
            margin = setup[one]
        elif windows.satellite[one] == windows.satellite[other] >= 0 and not parallel:
            margin = 0
        else:
            continue
        if end + margin > other_start and other_end + margin > start:
            return False
    inside = all(windows.start[w] + setup[w] <= start and end <= windows.end[w] for w, (start, end) in contacts.items())
    return inside and len({row[0] for row in rows}) == len(rows)


def is_saturated(instance, rows, parallel):
    """Try each task in each window, at each time at which the longer contact could begin."""
    windows = instance.windows
    holder = {row[0]: row[1] for row in rows}
    for window in range(len(windows)):
        setup = instance.antennas.setup[windows.antenna[window]]
        own, others = [row for row in rows if row[1] == window], [row for row in rows if row[1] != window]
        begins = {windows.start[window] + setup} | {row[3] + margin for row in others for margin in (0, setup)}
        for task in range(len(instance.tasks)):
            waits = task not in holder or windows.start[holder[task]] > windows.start[window]
            if not waits or not is_eligible(instance, task, window):
                continue
            for begin in begins:
                clock = begin + sum(
                    milliseconds(instance, member, window) for member in [task, *(row[0] for row in own)]
                )
                # Room is the span around the contact, so the way from there to here must be free too.
                swept = min([begin, *(row[2] for row in own)]), max([clock, *(row[3] for row in own)])
                if is_free(instance, window, swept, others, parallel):
                    return False
    return True


def is_free(instance, window, span, others, parallel):
    windows, (start, end) = instance.windows, span
    setup = instance.antennas.setup[windows.antenna[window]]
    for other in {row[1] for row in others}:
        same_antenna = windows.antenna[other] == windows.antenna[window]
        if same_antenna or (windows.satellite[other] == windows.satellite[window] >= 0 and not parallel):
            times, margin = [time for row in others if row[1] == other for time in row[2:]], setup * same_antenna
            if end + margin > min(times) and max(times) + margin > start:
                return False
    return windows.start[window] + setup <= start and end <= windows.end[window]


def test_verdicts_equal_a_plain_reading_of_the_rules():
    verdicts = []
    for seed in range(500):
        rng, instance, parallel = random.Random(seed), tiny_instance(seed), seed % 4 == 0
        problem = index_instance(instance, parallel)
        permutation = np.random.default_rng(seed).permutation(len(instance.tasks) + len(instance.windows))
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
