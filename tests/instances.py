"""Small instances: from rows written by hand, or at random."""

import math
import random
from collections import namedtuple
from dataclasses import replace

import numpy as np
import pyarrow as pa
from reference import bookings_of, is_eligible, is_free

from skerry.core.arrays import read_only
from skerry.core.model.accounts import Terms
from skerry.core.model.instance import (
    ALL_BANDS,
    NEVER,
    NO_BAND,
    UNNAMED,
    Antennas,
    Bookings,
    Limits,
    Listing,
    Outages,
    Tasks,
    Windows,
    _take,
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


def with_terms(instance, seed):
    """The instance with costs, half-lives and bands, each now and then; and a weight and a budget to solve it with."""
    rng, tasks, windows = np.random.default_rng(seed), instance.tasks, instance.windows

    def cells(table, *choices):
        return rng.choice(choices, len(table)) if rng.random() < 0.7 else np.full(len(table), choices[0])

    half_life = cells(tasks, np.inf, 40_000, 300_000)
    release = np.where(np.isfinite(half_life) & (tasks.release == -NEVER), -5000, tasks.release)
    tasks = replace(tasks, release=release, half_life=half_life, band=cells(tasks, NO_BAND, NO_BAND, 4, 8))
    costs = {"cost_per_pass": cells(windows, 0, 10, 25), "cost_per_minute": cells(windows, 0, 12, 30.5)}
    windows = replace(windows, bands=cells(windows, ALL_BANDS, NO_BAND + 4, NO_BAND + 12), **costs)
    rest = (
        getattr(instance, name) for name in ("antennas", "satellites", "listing", "instants", "outages", "bookings")
    )
    terms = Terms(rng.choice([0, 0, 0.05, 0.2]), rng.choice([np.inf, np.inf, 0, 20, 35, 50]))
    return make_instance(tasks, windows, *rest), terms


def with_pieces_and_limits(instance, seed):
    """A task or two may go in pieces, and are about as large as their best window. Most satellites have limits.

    Sizes count in a larger unit, so that brute force can try every whole one.
    """
    rng, unit = np.random.default_rng(seed + 10**6), 16
    tasks = replace(instance.tasks, size=instance.tasks.size / unit)
    windows = replace(instance.windows, rate=read_only(instance.windows.rate / unit, np.float64))
    room = np.maximum(windows.end - windows.start - instance.antennas.setup[windows.antenna], 0) * windows.rate / 1000
    room = room * [[is_eligible(instance, t, w) for w in range(len(windows))] for t in range(len(tasks))]
    is_strip = np.isin(np.arange(len(tasks)), np.argsort(room.max(1) - room.sum(1))[: rng.choice([0, 1, 1, 1, 2])])
    size = np.ceil(room.max(1) * rng.uniform(0.8, 1.2, len(tasks)))
    strips = {"size": size, "min_piece": rng.choice([0.1, 1, 1.5, 2], len(tasks)), "priority": 3 * tasks.priority}
    tasks = replace(tasks, **{name: np.where(is_strip, own, getattr(tasks, name)) for name, own in strips.items()})
    limited = np.flatnonzero(rng.random(len(instance.satellites)) < 0.8)
    choices = [np.inf, 30_000, 70_000, 120_000], [10_000, 40_000, 500_000], [np.inf, np.inf, 2.5, 6, 11]
    limits = Limits(limited, *(rng.choice(each, len(limited)) for each in choices))
    tasks, limits = (_take(each, np.arange(len(each))) for each in (tasks, limits))
    return replace(instance, tasks=tasks, windows=windows, limits=limits)


def in_other_units(instance, scale):
    """It is the same problem, with every size, rate and storage multiplied by `scale`."""

    def scaled(table, *names):
        return replace(table, **{name: read_only(getattr(table, name) * scale, np.float64) for name in names})

    return replace(
        instance,
        tasks=scaled(instance.tasks, "size", "min_piece"),
        windows=scaled(instance.windows, "rate"),
        limits=scaled(instance.limits, "storage"),
    )


def _can_be_booked(instance):
    booked = bookings_of(instance)
    return all(
        is_free(instance, window, *span, {other: booked[other] for other in booked if other != window})
        for window, span in booked.items()
    )


TEN_REQUESTS = [  # satellite, size, priority and windows; CP-SAT 9.15's cores call 25 optimal, and 26 can be had
    (1, 52, 5, [(68, 156)]),
    (2, 48, 5, [(12, 70), (126, 210)]),
    (0, 56, 2, [(99, 165)]),
    (3, 55, 1, [(101, 166), (28, 93)]),
    (2, 29, 6, [(139, 178)]),
    (1, 36, 7, [(22, 68)]),
    (0, 41, 3, [(76, 149), (84, 142)]),
    (1, 22, 6, [(70, 102), (128, 160)]),
    (3, 56, 9, [(127, 193)]),
    (2, 28, 8, [(37, 75)]),
]


def varied_requests(seed):
    """The ten, with a few of their numbers moved a little."""
    rng = random.Random(seed)

    def moved(number, by):
        return max(1, number + rng.randint(-by, by) * (rng.random() < 0.1))

    return [
        (satellite, moved(size, 4), moved(priority, 2), [(moved(start, 4), moved(end, 4)) for start, end in times])
        for satellite, size, priority, times in TEN_REQUESTS
    ]


def request_instance(requests):
    """On one antenna. Each window serves its own request alone."""
    tasks, windows, listed = [], [], []
    for row, (satellite, size, priority, times) in enumerate(requests):
        tasks.append((f"T{row}", f"S{satellite}", size, priority))
        windows += [(f"W{row}_{number}", f"S{satellite}", "G", *each) for number, each in enumerate(times)]
        listed += [(f"W{row}_{number}", f"T{row}") for number in range(len(times))]
    return build_instance(tasks, windows, eligibility=listed)
