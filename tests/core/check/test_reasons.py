import random
from collections import Counter
from dataclasses import replace

import numpy as np
from instances import build_instance, tiny_instance
from reference import bookings_of, first_free_time, is_eligible, milliseconds

from skerry.core.check.reasons import Reason, reasons_for
from skerry.core.model.instance import NEVER, NO_BOOKINGS, NO_OUTAGES
from skerry.core.model.plan import NO_PLAN, Past


def crowded_instance(seed):
    rng = random.Random(seed)

    def span():
        start = rng.randrange(12)
        return start, start + rng.randrange(8)

    satellites = rng.choice([[None], ["A", "B", None]])
    windows = [(f"W{n}", rng.choice(satellites), rng.choice("GH"), *span()) for n in range(rng.randrange(6))]
    tasks = [
        (f"T{n}", rng.choice(satellites), rng.randrange(6), 1, *(rng.choice([time, time, None]) for time in span()))
        for n in range(8)
    ]
    listed = [(window[0], task[0]) for window in windows for task in tasks if rng.random() < 0.5]
    return build_instance(tasks, windows, [("G", 2, 1)], rng.choice([None, listed]))


def timeless(tasks):
    return replace(tasks, release=np.full(len(tasks), -NEVER), deadline=np.full(len(tasks), NEVER))


def plain_reason(instance, task):
    tasks, windows = instance.tasks, instance.windows
    release, deadline = tasks.release[task], tasks.deadline[task]
    own = [w for w in range(len(windows)) if windows.satellite[w] == tasks.satellite[task]]
    eligible = [w for w in own if is_eligible(instance, task, w)]
    room = windows.end - windows.start - instance.antennas.setup[windows.antenna]
    if any(milliseconds(instance, task, w) <= room[w] for w in eligible):
        return Reason.CROWDED_OUT
    listed = [w for w in own if is_eligible(replace(instance, tasks=timeless(tasks)), task, w)]
    lives = [min(windows.end[w], deadline) - max(windows.end[w] - room[w], release) for w in listed]
    if any(milliseconds(instance, task, w) <= life for w, life in zip(listed, lives, strict=True)):
        is_touching = not any(windows.start[w] < deadline and release < windows.end[w] for w in own)
        if eligible or not is_touching or any(release <= windows.start[w] and windows.end[w] <= deadline for w in own):
            return Reason.NEEDS_MID_PASS
    if eligible:
        return Reason.TOO_LARGE
    if any(release <= windows.start[w] and windows.end[w] <= deadline for w in own):
        return Reason.NOT_LISTED
    if any(windows.start[w] < deadline and release < windows.end[w] for w in own):
        return Reason.NO_WINDOW_INSIDE_SPAN
    return Reason.NO_WINDOW_IN_SPAN if own else Reason.NO_WINDOW_FOR_SATELLITE


def test_every_reason_is_true():
    seen = Counter()
    for seed in range(300):
        instance, rows = crowded_instance(seed), np.arange(seed % 3, 8, 1 + seed % 2)
        expected = [plain_reason(instance, task) for task in rows]
        assert reasons_for(instance, rows).tolist() == expected, seed
        seen.update(expected)
    plain = {*list(Reason)[: Reason.NO_WINDOW_WITH_BAND], Reason.NOT_LISTED, Reason.TOO_LARGE, Reason.CROWDED_OUT}
    plain.add(Reason.NEEDS_MID_PASS)
    assert min(seen[reason] for reason in plain) > 20


def test_a_rule_is_blamed_only_for_a_task_that_would_fit_without_it():
    def fits(instance, task, now):
        windows = [window for window in range(len(instance.windows)) if is_eligible(instance, task, window)]
        loads = [(window, milliseconds(instance, task, window)) for window in windows]
        return any(first_free_time(instance, *load, bookings_of(instance), now=now) for load in loads)

    seen = Counter()
    for seed in range(300):
        instance, now = tiny_instance(seed, rules=True), 40_000 * (seed % 2) - 20_000
        unbooked = replace(instance, bookings=NO_BOOKINGS)
        always_up = replace(unbooked, outages=NO_OUTAGES)
        any_length = replace(always_up, antennas=replace(instance.antennas, min_contact=0 * instance.antennas.setup))
        ever_fewer_rules = {
            Reason.CROWDED_OUT: (instance, now),
            Reason.BOOKINGS: (unbooked, now),
            Reason.OUTAGES: (always_up, now),
            Reason.TOO_LATE: (always_up, 0),
            Reason.TOO_SHORT: (any_length, 0),
        }
        for task, reason in enumerate(reasons_for(instance, np.arange(len(instance.tasks)), past=Past(now, NO_PLAN))):
            expected = next((name for name, rules in ever_fewer_rules.items() if fits(rules[0], task, rules[1])), None)
            if reason == Reason.NEEDS_MID_PASS:
                assert expected != Reason.CROWDED_OUT, seed
                assert fits(replace(instance, tasks=timeless(instance.tasks)), task, now), seed
                continue
            assert reason == expected or (expected is None and reason <= Reason.TOO_LARGE), seed
            seen[expected] += 1
    assert min(seen[reason] for reason in ever_fewer_rules) > 10
