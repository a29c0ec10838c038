"""Tiny instances and their optima by brute force, in plain Python that shares no logic with the product."""

import math
import random
from collections import namedtuple
from functools import cache, lru_cache
from itertools import permutations

import numpy as np
import pyarrow as pa

from skerry.core.model.instance import (
    NEVER,
    UNNAMED,
    Antennas,
    Bookings,
    Listing,
    Outages,
    Tasks,
    Windows,
    make_instance,
)

# Times are in seconds, and None stands for an empty cell.
Task = namedtuple("Task", "name satellite size priority release deadline", defaults=(1, None, None))
Window = namedtuple("Window", "name satellite antenna start end rate", defaults=(None,))
Antenna = namedtuple("Antenna", "name rate setup min_gap min_contact", defaults=(1, 0, 0, 0))
Outage = namedtuple("Outage", "satellite antenna start end")
Booking = namedtuple("Booking", "window start end")


def build_instance(tasks, windows, antennas=(), eligibility=None, outages=(), bookings=()):
    """An instance from rows shaped like the tuples above, and (window, task). Antennas may be left out."""
    outages, bookings = [Outage(*row) for row in outages], [Booking(*row) for row in bookings]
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
        Antennas(names(antennas.values()), *(millis(antennas.values(), column) for column in Antenna._fields[2:])),
        pa.array(satellites, pa.string()),
        listing,
        False,
        Outages(
            satellite_of(outages),
            np.array([UNNAMED if row.antenna is None else list(antennas).index(row.antenna) for row in outages]),
            millis(outages, "start"),
            millis(outages, "end"),
        ),
        Bookings(
            positions(windows, [row.window for row in bookings]), millis(bookings, "start"), millis(bookings, "end")
        ),
    )


def tiny_instance(seed, rules=False):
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
    listed = now_and_then(0.25, listed)
    if not rules:
        return build_instance(tasks, windows, antennas, listed)

    antennas = [
        antenna._replace(
            min_gap=now_and_then(0.6, seconds(1, 20), 0), min_contact=now_and_then(0.6, seconds(10, 45), 0)
        )
        for antenna in antennas
    ]
    outages, bookings = [], []
    for window in rng.choices(windows, k=rng.choice([0, 1, 1, 2, 3])):
        start = window.start + seconds(0, 60)
        whose = rng.choice([(None, window.antenna), (window.satellite, window.antenna), (window.satellite, None)])
        outages += [Outage(*whose, start, start + seconds(1, 15))] if any(whose) else []
    for window in rng.sample(windows, min(len(windows), rng.choice([0, 1, 1, 2]))):
        start = window.start + seconds(0, 25) - 10
        more = [*bookings, Booking(window.name, start, start + 10 + seconds(1, 50))]
        if _can_be_booked(build_instance(tasks, windows, antennas, None, outages, more)):
            bookings = more
    return build_instance(tasks, windows, antennas, listed, outages, bookings)


def _can_be_booked(instance):
    booked = bookings_of(instance)
    return all(
        is_free(instance, window, *span, {other: booked[other] for other in booked if other != window})
        for window, span in booked.items()
    )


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


RULE_CASES = {
    "gap-between-contacts": (
        build_instance(
            [("long", "A", 60, 5), ("short", "A", 30, 2), ("b", "B", 80, 6), ("c", "C", 50, 4)],
            [("first", "A", "G", 0, 100), ("second", "B", "G", 110, 200), ("third", "C", "G", 240, 300)],
            [("G", 1, 10, 40)],
        ),
        15,
    ),
    "least-length": (
        build_instance(
            [("brief", "A", 10, 8), ("long", "B", 70, 5), ("short", "B", 30, 3), ("c", "C", 20, 9)],
            [("first", "A", "G", 0, 70), ("second", "B", "G", 20, 130), ("too-short", "C", "G", 200, 250)],
            [("G", 1, 0, 0, 60)],
        ),
        13,
    ),
    "outage-in-a-window": (
        build_instance(
            [
                *[("before", "A", 60, 4), ("after", "A", 90, 5), ("across", "A", 100, 9)],
                *[("large", "B", 90, 7), ("small", "B", 80, 3), ("elsewhere", "C", 90, 2)],
            ],
            [("cut", "A", "G", 0, 200), ("late", "B", "H", 0, 100), ("untouched", "C", "H", 100, 200)],
            [("G", 1, 10), ("H", 1, 10)],
            outages=[(None, "G", 70, 100), ("B", None, 0, 20), ("C", "G", 100, 200)],
        ),
        10,
    ),
    "booked-contact": (
        build_instance(
            [
                *[("a-small", "A", 50, 1), ("a-large", "A", 70, 9), ("b-large", "B", 150, 20)],
                *[("b-small", "B", 90, 6), ("c-small", "C", 50, 3), ("c-large", "C", 52, 8)],
            ],
            [("booked", "A", "G", 0, 100), ("free", "B", "G", 20, 180), ("moved", "C", "G", 300, 400)],
            [("G", 1, 10)],
            bookings=[("booked", 20, 80), ("moved", 298, 350)],
        ),
        10,
    ),
}
"""An instance and its optimum for each of the operators' rules."""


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


@lru_cache(maxsize=8)
def bookings_of(instance):
    bookings = instance.bookings
    return {row[0]: tuple(row[1:]) for row in np.column_stack([bookings.window, bookings.start, bookings.end]).tolist()}


Rules = namedtuple("Rules", "opens closes antenna satellite setup gap least outages")


@lru_cache(maxsize=8)
def _rules(instance):
    """For each window, in Python's own numbers, which are many times faster to use one by one."""
    windows, antennas, outages = instance.windows, instance.antennas, instance.outages
    lengths = (column[windows.antenna] for column in (antennas.setup, antennas.min_gap, antennas.min_contact))
    rows = np.column_stack([windows.start, windows.end, windows.antenna, windows.satellite, *lengths]).tolist()
    rules = [Rules(*row, []) for row in rows]
    for whose, where, start, end in np.column_stack(
        [outages.satellite, outages.antenna, outages.start, outages.end]
    ).tolist():
        for window in rules:
            if whose in (UNNAMED, window.satellite) and where in (UNNAMED, window.antenna):
                window.outages.append((start, end + window.setup if whose == UNNAMED else end))
    return rules


def blocked_times(instance, window, contacts, parallel_downlinks=False):
    """Where outages and other contacts, given as {window: (start, end)}, keep a window's contact from being."""
    rules = _rules(instance)
    own, blocked = rules[window], list(rules[window].outages)
    for other, (start, end) in contacts.items():
        if rules[other].antenna == own.antenna:
            blocked.append((start - own.setup - own.gap, end + own.gap + own.setup))
        elif rules[other].satellite == own.satellite != UNNAMED and not parallel_downlinks:
            blocked.append((start, end))
    return blocked


def is_free(instance, window, start, end, contacts, parallel_downlinks=False):
    blocked = blocked_times(instance, window, contacts, parallel_downlinks)
    return all(end <= since or until <= start for since, until in blocked)


def first_free_time(instance, window, load, contacts, parallel_downlinks=False, now=-NEVER):
    """The earliest (start, end) of a contact that sends for `load` beside the others, or None."""
    own = _rules(instance)[window]
    if booked := bookings_of(instance).get(window):
        start, end = max(booked[0], own.opens), min(booked[1], own.closes)
        return (start, start + load) if load <= end - start and booked[0] - own.setup >= now else None
    start, length = max(own.opens, now) + own.setup, max(load, own.least)
    for since, until in sorted(blocked_times(instance, window, contacts, parallel_downlinks)):
        if since < start + length and start < until:
            start = until
    return (start, start + length) if start + length <= own.closes else None


def best_schedule(instance, parallel_downlinks=False, now=-NEVER, frozen=None, sent=()):
    """The optimum over every assignment and every order of contacts, and its {window: (start, end, tasks)}.

    `frozen` is {window: (start, end)}, and the tasks `sent` in them count for nothing. A branch is left only when it
    is infeasible, which more tasks cannot mend, or could not win with all that remain.
    """
    priority, fixed = instance.tasks.priority.tolist(), bookings_of(instance) | (frozen or {})
    windows = [window for window in range(len(instance.windows)) if window not in (frozen or {})]
    choices = [
        [(window, milliseconds(instance, task, window)) for window in windows if is_eligible(instance, task, window)]
        for task in range(len(priority))
    ]

    @cache
    def timed(order):
        """Each contact as early as it can be, beside those before it."""
        times = timed(order[:-1]) if len(order) > 1 else {}
        span = None if times is None else first_free_time(instance, *order[-1], times | fixed, parallel_downlinks, now)
        return span and times | {order[-1][0]: span}

    @cache
    def timing(loads):
        return all(timed((one,)) for one in loads) and next(filter(None, map(timed, permutations(sorted(loads)))), None)

    best = 0.0, {}

    def assign(task, loads, holders, value):
        nonlocal best
        if value > best[0]:
            times = timing(frozenset(loads.items()))
            best = value, {w: (*times[w], [t for t in holders if holders[t] == w]) for w in loads}
        if value + sum(priority[task:]) <= best[0]:
            return
        for window, length in [] if task in sent else choices[task]:
            heavier = loads | {window: loads.get(window, 0) + length}
            if timing(frozenset(heavier.items())):
                assign(task + 1, heavier, holders | {task: window}, value + priority[task])
        assign(task + 1, loads, holders, value)

    assign(0, {}, {}, 0.0)
    return best


def brute_force(instance, parallel_downlinks=False):
    return best_schedule(instance, parallel_downlinks)[0]
