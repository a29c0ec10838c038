"""Tiny instances with steps, requirements and tasks sent mid-pass, and their optima by brute force.

All times are whole ticks of ten seconds, so some best schedule's are too. Nothing here shares logic with the product.
"""

import math
import random
from dataclasses import replace
from functools import cache
from itertools import combinations, permutations

import numpy as np
import pyarrow as pa
from instances import Antenna, Booking, Outage, Task, Window, _can_be_booked, build_instance, with_terms
from reference import bookings_of, is_free, milliseconds, worth_in

from skerry.core.model.accounts import NO_TERMS
from skerry.core.model.instance import NEVER, GapLimits, Limits, _take

TICK = 10_000


def bookable_instance(seed):
    """Return an instance and its terms. Each rule, new or old, is in some and not in others."""
    rng = random.Random(seed)

    def ticks(low, high, chance=1.0, otherwise=0):
        return 10 * rng.randint(low, high) if rng.random() < chance else otherwise

    antennas = [
        Antenna(f"G{number}", 1, ticks(1, 1, 0.4), ticks(1, 2, 0.2), ticks(2, 3, 0.2))
        for number in range(rng.choice([1, 1, 2]))
    ]
    windows = []
    for number in range(rng.choice([2, 3, 3, 4])):
        start = ticks(0, 14)
        windows.append(Window(f"W{number}", rng.choice("AAB"), rng.choice(antennas).name, start, start + ticks(3, 7)))
    tasks = []
    for number in range(rng.randint(2, 4)):
        window = rng.choice(windows)
        release = window.start + ticks(1, 3) if rng.random() < 0.35 else -10
        deadline = max(release, window.end - ticks(1, 3)) if rng.random() < 0.3 else None
        tasks.append(Task(f"T{number}", window.satellite, ticks(1, 3), rng.randint(0, 9), release, deadline))
    first, last = rng.sample(windows, 2)
    outages = [Outage(None, first.antenna, first.start + 20, first.start + 30)] * (rng.random() < 0.2)
    bookings = [Booking(last.name, last.start + 10, last.start + 30)] * (rng.random() < 0.2)
    instance = build_instance(tasks, windows, antennas, None, outages, bookings)
    if not _can_be_booked(instance):
        instance = build_instance(tasks, windows, antennas, None, outages)
    instance, terms = with_terms(instance, seed) if seed % 3 else (instance, NO_TERMS)

    def column(table, *choices):
        return np.array([rng.choice(choices) for _ in range(len(table))])

    def changed(table, **columns):
        return _take(replace(table, **columns), np.arange(len(table)))

    billing_step = column(instance.antennas, 1, 2 * TICK, 6 * TICK)
    time_step = column(instance.antennas, 1, TICK, 2 * TICK, 3 * TICK)
    watched = np.flatnonzero(column(instance.satellites, True, True, False)).astype(np.int32)
    gap_limits = GapLimits(
        instance.satellites.take(pa.array(watched)),
        watched,
        TICK * column(watched, 4, 6, 9, 12),
        TICK * column(watched, 1, 2, 3),
        column(watched, -NEVER, -NEVER, -3 * TICK),
    )
    limited = np.flatnonzero(column(instance.satellites, True, False, False, False))
    limits = Limits(limited, column(limited, 5.0 * TICK), column(limited, 8 * TICK), column(limited, np.inf, 40.0))
    instance = replace(
        instance,
        tasks=changed(instance.tasks, mandatory=column(instance.tasks, False, False, False, True)),
        windows=changed(instance.windows, billing_step=billing_step[instance.windows.antenna]),
        antennas=changed(instance.antennas, billing_step=billing_step, time_step=time_step),
        gap_limits=changed(gap_limits),
        limits=changed(limits),
    )
    return instance.under(rng.random() < 0.6), terms


def bill(instance, contacts):
    """Return the cost of contacts, which are given as {window: (start, end)}."""
    windows = instance.windows
    return sum(
        windows.cost_per_pass[w] + windows.cost_per_minute[w] * unit * math.ceil((end - start) / unit) / 60_000
        for w, (start, end) in contacts.items()
        for unit in [windows.billing_step[w]]
    )


def excess(instance, contacts):
    windows, limits, total = instance.windows, instance.gap_limits, 0
    for satellite, most, least, last in zip(*list(vars(limits).values())[1:], strict=True):
        since = windows.start.min() if last == -NEVER else last
        heard = sorted(t for w, t in contacts.items() if windows.satellite[w] == satellite and t[1] - t[0] >= least)
        for start, end in [*heard, (windows.end.max(), NEVER)]:
            total += max(0, min(start, windows.end.max()) - since - most)
            since = max(since, end)
    return int(total)


def ranks_of_all(instance, terms):
    """Return the best net for each (mandatory tasks missed, excess) that some schedule has."""
    tasks, windows, booked, best = instance.tasks, instance.windows, bookings_of(instance), {}
    budget = max(terms.budget, bill(instance, booked)) + 1e-9
    everything = range(len(tasks))

    @cache
    def loads(window, start, end):
        start, end = max(start, windows.start[window]), min(end, windows.end[window])
        own = [task for task in everything if _is_eligible(instance, task, window)]
        subsets = (each for count in range(len(own) + 1) for each in combinations(own, count))
        return frozenset(each for each in subsets if _can_send(instance, each, window, start, end))

    @cache
    def best_loads(choices):
        ways = [{}]
        for window, own in choices:
            ways = [way | dict.fromkeys(load, window) for way in ways for load in own if not way.keys() & load]
        worths = {}
        for way in (way for way in ways if _is_stored(instance, way)):
            missed = sum(bool(tasks.mandatory[task]) for task in everything if task not in way)
            worths[missed] = max(worths.get(missed, 0), sum(worth_in(instance, *pair) for pair in way.items()))
        return worths

    def choose(window, contacts):
        if bill(instance, contacts) > budget or not _is_within_duty(instance, contacts):
            return
        if window == len(windows):
            too_long, cost = excess(instance, contacts), bill(instance, contacts)
            for missed, worth in best_loads(tuple((w, loads(w, *times)) for w, times in contacts.items())).items():
                best[missed, too_long] = max(best.get((missed, too_long), -math.inf), worth - terms.cost_weight * cost)
            return
        choose(window + 1, contacts)
        for times in [] if window in booked else _contact_times(instance, window):
            if is_free(instance, window, *times, contacts):
                choose(window + 1, contacts | {window: times})

    choose(0, dict(booked))
    return best


def _contact_times(instance, window):
    antenna, windows = instance.windows.antenna[window], instance.windows
    step = max(instance.antennas.time_step[antenna], TICK)
    moments = range(windows.start[window] + instance.antennas.setup[antenna], windows.end[window] + 1, TICK)
    pairs = combinations([moment for moment in moments if moment % step == 0], 2)
    return [(start, end) for start, end in pairs if end - start >= instance.antennas.min_contact[antenna]]


def _is_eligible(instance, task, window):
    tasks, windows = instance.tasks, instance.windows
    is_inside = tasks.release[task] <= windows.start[window] and windows.end[window] <= tasks.deadline[task]
    is_own = tasks.satellite[task] == windows.satellite[window] and tasks.band[task] & windows.bands[window]
    return is_own and (is_inside or instance.mid_pass)


def _can_send(instance, tasks, window, start, end):
    for order in permutations(tasks):
        lengths = np.array([milliseconds(instance, task, window) for task in order], int)
        ends = np.cumsum(lengths)
        soonest = (instance.tasks.release[list(order)] - ends + lengths).max(initial=start)
        if soonest <= (instance.tasks.deadline[list(order)] - ends).min(initial=end - lengths.sum()):
            return True
    return False


def _is_stored(instance, holders):
    tasks, storage = instance.tasks, instance.limit("storage")
    return all(
        sum(
            tasks.size[other]
            for other, window in holders.items()
            if tasks.satellite[other] == tasks.satellite[task]
            and tasks.release[other] <= tasks.release[task] < instance.windows.end[window]
        )
        <= storage[tasks.satellite[task]]
        for task in holders
    )


def _is_within_duty(instance, contacts):
    windows, most, period = instance.windows, instance.limit("max_transmit"), instance.limit("period")
    return all(
        sum(
            end - start
            for other, (start, end) in contacts.items()
            if windows.satellite[other] == windows.satellite[first]
            and 0 <= windows.start[other] - windows.start[first] < period[windows.satellite[first]]
        )
        <= most[windows.satellite[first]]
        for first in contacts
    )
