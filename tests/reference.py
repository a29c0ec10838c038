"""Tiny instances and their optima by brute force, in plain Python that shares no logic with the product."""

import math
import random
from collections import namedtuple
from functools import cache
from itertools import permutations

import numpy as np
import pyarrow as pa

from skerry.core.model.instance import NEVER, UNNAMED, Antennas, Listing, Tasks, Windows, make_instance

# Times are in seconds, and None stands for an empty cell.
Task = namedtuple("Task", "name satellite size priority release deadline", defaults=(1, None, None))
Window = namedtuple("Window", "name satellite antenna start end rate", defaults=(None,))
Antenna = namedtuple("Antenna", "name rate setup", defaults=(1, 0))


def build_instance(tasks, windows, antennas=(), eligibility=None):
    """An instance from rows shaped like `Task`, `Window`, `Antenna` and (window, task). Antennas may be left out."""
    tasks, windows = [Task(*row) for row in tasks], [Window(*row) for row in windows]
    antennas = {row.antenna: Antenna(row.antenna) for row in windows} | {row[0]: Antenna(*row) for row in antennas}
    satellites = sorted({row.satellite for row in tasks + windows} - {None})

    def names(rows):
        return pa.array([row.name for row in rows], pa.string())

    def satellite_of(rows):
        return np.array([UNNAMED if row.satellite is None else satellites.index(row.satellite) for row in rows])

    def millis(rows, column, default=None):
        cells = [getattr(row, column) for row in rows]
        return np.array([default if cell is None else round(cell * 1000) for cell in cells], np.int64)

    def positions(rows, wanted):
        position = {row.name: index for index, row in enumerate(rows)}
        return np.array([position[name] for name in wanted], np.int64)

    listing = None
    if eligibility is not None:
        listing = Listing(
            positions(windows, [w for w, _ in eligibility]), positions(tasks, [t for _, t in eligibility])
        )
    return make_instance(
        Tasks(
            names(tasks),
            satellite_of(tasks),
            np.array([task.size for task in tasks]),
            millis(tasks, "release", -NEVER),
            millis(tasks, "deadline", NEVER),
            np.array([task.priority for task in tasks]),
        ),
        Windows(
            names(windows),
            satellite_of(windows),
            positions(antennas.values(), [window.antenna for window in windows]),
            millis(windows, "start"),
            millis(windows, "end"),
            np.array([window.rate or antennas[window.antenna].rate for window in windows]),
        ),
        Antennas(names(antennas.values()), millis(antennas.values(), "setup")),
        pa.array(satellites, pa.string()),
        listing,
        instants=False,
    )


def tiny_instance(seed):
    """Up to 8 tasks and 5 windows, crowded enough that contacts compete. Each feature is in some and not in others."""
    rng = random.Random(seed)
    satellites = rng.choice([[None], ["A"], ["A", "B"], ["A", "B"], ["A", "B", "C"]])
    grain = rng.choice([1, 5, 10])  # a coarse one makes ties, exact fits and contacts that touch
    has_deadlines, has_fractions = rng.random() < 0.4, rng.random() < 0.25

    def seconds(low, high):
        return grain * rng.randint(math.ceil(low / grain), high // grain)

    def now_and_then(chance, rare, usual=None):
        return rare if rng.random() < chance else usual

    antennas = [
        Antenna(f"G{number}", rng.choice([1, 1, 2, 0.7]), rng.choice([0, seconds(1, 15)]))
        for number in range(rng.choice([1, 1, 2, 2, 3]))
    ]
    windows = []
    for number in range(rng.choice([1, 2, 3, 3, 4, 4, 5])):
        start, antenna, rate = seconds(0, 80), rng.choice(antennas).name, now_and_then(0.15, rng.choice([0.5, 3]))
        windows.append(Window(f"W{number}", rng.choice(satellites), antenna, start, start + seconds(20, 90), rate))
    tasks = [
        Task(
            f"T{number}",
            now_and_then(0.05, rng.choice(satellites), rng.choice(windows).satellite),
            now_and_then(0.03, 0, seconds(8, 55)),
            now_and_then(0.06, 0, rng.uniform(0.1, 9) if has_fractions else rng.randint(1, 9)),
            now_and_then(0.4 * has_deadlines, seconds(0, 50)),
            now_and_then(0.4 * has_deadlines, seconds(80, 170)),
        )
        for number in range(rng.randint(3, 8))
    ]
    listed = [(window.name, task.name) for window in windows for task in tasks if rng.random() < 0.7]
    return build_instance(tasks, windows, antennas, now_and_then(0.25, listed))


Case = namedtuple("Case", "instance optimum window_first_best")
"""`window_first_best` is the most that the paper's decoder makes of any permutation."""

CASES = {
    "deadlines": Case(
        build_instance(
            [
                ("just-in-time", "A", 100, 5, 100, 200),
                ("released-late", "A", 10, 50, 301, 900),
                ("due-early", "A", 10, 50, 0, 199),
                ("any-time", "A", 100, 1, 0, 900),
                ("too-large", "A", 101, 50, 0, 900),
            ],
            [("first", "A", "G", 100, 200), ("second", "A", "G", 300, 400)],
        ),
        optimum=6,
        window_first_best=6,
    ),
    "early-window-blocks": Case(
        build_instance(
            [("cheap", "A", 10, 1), ("dear", "B", 10, 100)], [("first", "A", "G", 0, 10), ("second", "B", "G", 1, 11)]
        ),
        optimum=100,
        window_first_best=1,
    ),
    "later-window-goes-first": Case(
        build_instance(
            [("long", "A", 60, 5), ("short", "B", 30, 4)], [("outer", "A", "G", 0, 100), ("inner", "B", "G", 10, 40)]
        ),
        optimum=9,
        window_first_best=5,
    ),
    "one-transmitter": Case(
        build_instance(
            [("best", "A", 100, 10), ("next", "A", 100, 9), ("half", "A", 50, 3)],
            [("first", "A", "G", 0, 100), ("second", "A", "H", 50, 150)],
        ),
        optimum=13,
        window_first_best=13,
    ),
    "set-up-and-rate": Case(
        build_instance(
            [("large", "A", 160, 7), ("small", "B", 60, 3), ("medium", "B", 80, 2)],
            [("first", "A", "G", 0, 100), ("second", "B", "G", 60, 150)],
            [("G", 2, 20)],
        ),
        optimum=10,
        window_first_best=10,
    ),
    "share-the-overlap": Case(
        build_instance(
            [("dense", "A", 40, 9), ("filler", "A", 60, 2), ("left", "B", 50, 8), ("right", "B", 50, 8)],
            [("first", "A", "G", 0, 110), ("second", "B", "G", 50, 160)],
            [("G", 1, 10)],
        ),
        optimum=25,
        window_first_best=11,
    ),
}


def is_eligible(instance, task, window):
    tasks, windows, listing = instance.tasks, instance.windows, instance.listing
    return bool(
        tasks.satellite[task] == windows.satellite[window]
        and tasks.release[task] <= windows.start[window]
        and windows.end[window] <= tasks.deadline[task]
        and (listing is None or ((listing.window == window) & (listing.task == task)).any())
    )


def milliseconds(instance, task, window):
    return math.ceil(instance.tasks.size[task] * 1000 / instance.windows.rate[window] - 1e-6)


def brute_force(instance, parallel_downlinks=False):
    """The optimum over every assignment and every order of contacts.

    A branch is left only when it is infeasible, which more tasks cannot mend, or could not win with all that remain.
    """
    priority, windows = instance.tasks.priority.tolist(), range(len(instance.windows))
    choices = [
        [(window, milliseconds(instance, task, window)) for window in windows if is_eligible(instance, task, window)]
        for task in range(len(priority))
    ]
    can_be_timed = cache(_timing_test(instance, parallel_downlinks))
    best = 0.0

    def assign(task, loads, value):
        nonlocal best
        best = max(best, value)
        if value + sum(priority[task:]) <= best:
            return
        for window, length in choices[task]:
            heavier = loads | {window: loads.get(window, 0) + length}
            if can_be_timed(frozenset(heavier.items())):
                assign(task + 1, heavier, value + priority[task])
        assign(task + 1, loads, value)

    assign(0, {}, 0.0)
    return best


def _timing_test(instance, parallel_downlinks):
    """A test of whether contacts, given as (window, load), fit in some order when each starts as early as it can."""
    windows, setup = instance.windows, instance.antennas.setup.tolist()
    rows = np.column_stack([windows.start, windows.end, windows.antenna, windows.satellite]).tolist()

    def fits(order):
        antenna_free, satellite_free = {}, {}
        for window, load in order:
            opens, closes, antenna, satellite = rows[window]
            start = max(opens, antenna_free.get(antenna, opens)) + setup[antenna]
            if satellite != UNNAMED and not parallel_downlinks:
                start = max(start, satellite_free.get(satellite, start))
            if start + load > closes:
                return False
            antenna_free[antenna] = satellite_free[satellite] = start + load
        return True

    return lambda contacts: all(fits([one]) for one in contacts) and any(map(fits, permutations(sorted(contacts))))
