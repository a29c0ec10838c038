"""The model's rules, and optima by brute force, in plain Python that shares no logic with the product."""

import math
from collections import Counter, namedtuple
from functools import cache, lru_cache
from itertools import permutations

import numpy as np

from skerry.core.model.accounts import NO_TERMS
from skerry.core.model.instance import (
    NEVER,
    UNNAMED,
)


def is_eligible(instance, task, window):
    tasks, windows, listing = instance.tasks, instance.windows, instance.listing
    return bool(
        tasks.satellite[task] == windows.satellite[window]
        and tasks.release[task] <= windows.start[window]
        and windows.end[window] <= tasks.deadline[task]
        and tasks.band[task] & windows.bands[window]
        and (listing is None or ((listing.window == window) & (listing.task == task)).any())
    )


def milliseconds(instance, task, window, size=None):
    size = instance.tasks.size[task] if size is None else size
    return math.ceil(size * 1000 / instance.windows.rate[window] - 1e-6)


def ways_to_send(instance, task, windows):
    """Each is {window: size}. Pieces have every whole size; one with a fraction might still do better."""
    size, least = instance.tasks.size[task], instance.tasks.min_piece[task]
    windows = [each for each in windows if is_eligible(instance, task, each)]
    if 2 * least > size:
        return [{window: size} for window in windows]

    def cuts(rest, windows):
        if not windows:
            return [] if rest else [{}]
        first, *others = windows
        length = instance.windows.end[first] - instance.windows.start[first]
        sizes = range(math.ceil(least), int(rest) + 1)
        fitting = [piece for piece in sizes if milliseconds(instance, task, first, piece) <= length]
        return cuts(rest, others) + [{first: piece} | way for piece in fitting for way in cuts(rest - piece, others)]

    assert size % 1 == 0
    return sorted(cuts(size, windows), key=len)


def keeps_limits(instance, sent):
    """`sent` is {task: {window: size}}. Where bookings alone are over a limit, nothing may be added."""
    windows, limits, booked, loads = instance.windows, instance.limits, bookings_of(instance), Counter()
    rows = [(task, window, size) for task, way in sent.items() for window, size in way.items()]
    for task, window, size in rows:
        loads[window] += milliseconds(instance, task, window, size)
    lengths = {window: max(load, _rules(instance)[window].least) for window, load in loads.items()}
    lengths |= {window: end - start for window, (start, end) in booked.items()}
    for row, satellite in enumerate(limits.satellite):
        own = [window for window in lengths if windows.satellite[window] == satellite]
        for first in own:
            near = [w for w in own if 0 <= windows.start[w] - windows.start[first] < limits.period[row]]
            has_added = any(lengths[w] for w in near if w not in booked)
            if has_added and sum(lengths[w] for w in near) > limits.max_transmit[row]:
                return False
        held = [(instance.tasks.release[t], windows.end[w], size) for t, w, size in rows if w in own]
        for moment, _, _ in held:
            if sum(size for since, until, size in held if since <= moment < until) > limits.storage[row] + 1e-6:
                return False
    return True


def worth_in(instance, task, window):
    age = instance.windows.end[window] - instance.tasks.release[task]
    return float(instance.tasks.priority[task] / 2 ** (age / instance.tasks.half_life[task]))


def cost_of(instance, loads):
    """Of the bookings, and of a contact for each of {window: milliseconds}."""
    windows, rules = instance.windows, _rules(instance)
    lengths = {window: max(load, rules[window].least) for window, load in loads.items()}
    lengths |= {window: end - start for window, (start, end) in bookings_of(instance).items()}
    return sum(windows.cost_per_pass[w] + windows.cost_per_minute[w] * length / 60_000 for w, length in lengths.items())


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


def best_schedule(instance, parallel_downlinks=False, now=-NEVER, frozen=None, sent=(), terms=NO_TERMS):
    """The best net over every assignment and order of contacts; its {window: (start, end, tasks)}; and its least cost.

    `frozen` is {window: (start, end)}, and the tasks `sent` in them count for nothing. A branch is left only when it
    is infeasible, which more tasks cannot mend, or could not win with all that remain.
    """
    priority, fixed = instance.tasks.priority.tolist(), bookings_of(instance) | (frozen or {})
    windows = [window for window in range(len(instance.windows)) if window not in (frozen or {})]
    choices = [ways_to_send(instance, task, windows) for task in range(len(priority))]

    @cache
    def timed(order):
        """Each contact as early as it can be, beside those before it."""
        times = timed(order[:-1]) if len(order) > 1 else {}
        span = None if times is None else first_free_time(instance, *order[-1], times | fixed, parallel_downlinks, now)
        return span and times | {order[-1][0]: span}

    @cache
    def timing(loads):
        return all(timed((one,)) for one in loads) and next(filter(None, map(timed, permutations(sorted(loads)))), None)

    best, budget = (-math.inf, {}, math.inf), max(terms.budget, cost_of(instance, {}))

    def assign(task, loads, holders, value):
        nonlocal best
        cost = cost_of(instance, loads) if instance.has_costs else 0.0
        net = value - terms.cost_weight * cost
        if cost > budget + 1e-9:
            return
        if net > best[0] + 1e-12 or (net > best[0] - 1e-12 and cost < best[2]):
            times = timing(frozenset(loads.items())) if loads else {}
            best = net, {w: (*times[w], [t for t in holders if w in holders[t]]) for w in loads}, cost
        if task == len(priority) or net + sum(priority[task:]) <= best[0] - 1e-9 * (cost < best[2]):
            return
        for way in [] if task in sent else choices[task]:
            heavier = loads | {w: loads.get(w, 0) + milliseconds(instance, task, w, size) for w, size in way.items()}
            more = holders | {task: way}
            if timing(frozenset(heavier.items())) and (not len(instance.limits) or keeps_limits(instance, more)):
                assign(task + 1, heavier, more, value + min(worth_in(instance, task, window) for window in way))
        assign(task + 1, loads, holders, value)

    assign(0, {}, {}, 0.0)
    return best


def brute_force(instance, parallel_downlinks=False):
    return best_schedule(instance, parallel_downlinks)[0]


def best_of_requests(requests):
    """The optimum of a `request_instance`, from the soonest that each set of them can be done."""
    done, best = {0: 0}, 0
    for served in range(1 << len(requests)):
        if served in done:
            best = max(best, sum(request[2] for row, request in enumerate(requests) if served >> row & 1))
            for row, (_, size, _, times) in enumerate(requests):
                for opens, closes in () if served >> row & 1 else times:
                    if (end := max(done[served], opens) + size) <= closes:
                        done[served | 1 << row] = min(done.get(served | 1 << row, end), end)
    return best
