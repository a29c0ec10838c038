import random
from collections import Counter

import numpy as np
from reference import build_instance, is_eligible, milliseconds

from skerry.core.check.reasons import Reason, reasons_for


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


def plain_reason(instance, task):
    tasks, windows = instance.tasks, instance.windows
    release, deadline = tasks.release[task], tasks.deadline[task]
    own = [w for w in range(len(windows)) if windows.satellite[w] == tasks.satellite[task]]
    eligible = [w for w in own if is_eligible(instance, task, w)]
    room = windows.end - windows.start - instance.antennas.setup[windows.antenna]
    if any(milliseconds(instance, task, w) <= room[w] for w in eligible):
        return Reason.CROWDED_OUT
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
    assert min(seen[reason] for reason in Reason) > 20
