"""The tasks that would fit in the room that a feasible schedule leaves, and what keeps each of them out."""

import heapq
from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices, Millis, Offsets
from skerry.core.check.eligibility import (
    ELIGIBLE,
    Columns,
    columns_of,
    judge_pairs,
    released_by,
    time_in_life,
    time_to_send,
    verdict_on,
)
from skerry.core.check.room import contact_time, outage_time, room_in_windows
from skerry.core.check.usage import NONE_FREED, Usage, has_left, left_of, stored, transmitting
from skerry.core.jit import inline, kernel, step
from skerry.core.model.accounts import MINUTE, Terms, with_rest
from skerry.core.model.instance import NEVER, Instance
from skerry.core.model.overlaps import by_owner
from skerry.core.model.plan import BOOKED, Contacts, Past, Schedule

NO_ROOM, RECORDER, TRANSMITTER, LOSES_NET, OVER_BUDGET, NEW_CHARGE, NOTHING = range(7)
"""What keeps a task out of a window."""

_DOUBT = 1e-9  # relative; what rounding could decide either way is no fault
_MOST_REFUSALS = 256  # The pieces of a task are tried until so many windows could take none.


class Spare(NamedTuple):
    room: Millis  # for each window
    taker: Offsets  # and a task that nothing keeps out of it, though left out or sent in a later window; or else -1
    obstacle: Offsets  # for each task that is left out, in the window where it gets furthest


class _Books(NamedTuple):
    """What a task's worth and a contact's cost follow from."""

    priority: Floats
    half_life: Floats
    holder: Offsets
    served: Millis  # when its window opens
    per_pass: Floats
    per_ms: Floats  # these two are zero where the contact's times are settled
    least: Millis
    step: Millis
    billing_step: Millis
    lasts: Millis  # Where a contact may idle for a reason of its own, it is taken to last at least as long as it does.
    is_unsure: Flags  # A task that fits the room here may not fit the order in which the contact has to send.
    is_mandatory: Flags
    sending: Millis
    carried: Offsets  # of its tasks, and more where it stays without them
    is_settled: Flags
    cost_weight: float  # NaN if it is not known, and then only what costs nothing must be sent
    money_left: float
    charges_changes: bool
    transmitting: Usage
    period: Millis  # for each satellite
    stored: Usage


def spare_room(
    instance: Instance, schedule: Schedule, contacts: Contacts, parallel_downlinks: bool, past: Past, terms: Terms
) -> Spare:
    """A taker fits its window whole. Room for pieces only tells what keeps a task out."""
    windows, listing, books = instance.windows, instance.listing, _books_of(instance, schedule, contacts, past, terms)
    columns = columns_of(with_rest(instance, past))
    busy = [*contact_time(instance, contacts, parallel_downlinks), *outage_time(instance)]
    room = room_in_windows(instance, contacts, busy, past.now)
    spare = Spare(room, np.full(len(windows), -1), np.full(len(instance.tasks), NO_ROOM))
    divisible = np.flatnonzero((2 * columns.min_piece <= instance.tasks.size) & (books.served == NEVER))
    if listing is None:
        choices = by_owner(windows.satellite)
        is_limited = bool(np.isfinite(books.transmitting.limit).any())
        _sweep(columns, books, choices, room, is_limited, spare)
        if is_limited:  # That has only told the reasons, or each window would have tried all of a long backlog.
            _sweep(columns, books, choices, _within_max_transmit(columns, books, choices, spare), False, spare)
        choices = choices[room[choices] >= 0]
        owners, own = windows.satellite[choices], instance.tasks.satellite[divisible]
    else:
        eligible = judge_pairs(instance, listing.task, listing.window)[0] == ELIGIBLE
        task, window = listing.task[eligible], listing.window[eligible]
        _try_pairs(columns, books, task, window, spare)
        order = np.flatnonzero(np.isin(task, divisible))
        order = order[np.lexsort((window[order], task[order]))]
        choices, owners, own = window[order].astype(np.int64), task[order], divisible.astype(np.int32)
    if len(divisible):
        first, last = owners.searchsorted(own), owners.searchsorted(own, "right")
        _try_pieces(columns, books, divisible, choices, first, last, spare)
    if np.isfinite(books.stored.limit).any():
        order = by_owner(windows.satellite)
        _try_recorders(
            columns, books, order, windows.satellite[order].searchsorted(np.arange(len(books.period))), spare
        )
    return spare


def _books_of(instance: Instance, schedule: Schedule, contacts: Contacts, past: Past, terms: Terms) -> _Books:
    tasks, windows, held = instance.tasks, instance.windows, contacts.take(np.flatnonzero(contacts.window >= 0))
    holder, served = np.full(len(tasks), -1), np.where(past.sent(len(tasks)), -NEVER, NEVER)
    holder[schedule.task], served[schedule.task] = schedule.window, windows.start[schedule.window]
    served[schedule.task[np.bincount(schedule.task)[schedule.task] > 1]] = -NEVER  # in pieces
    served[np.intersect1d(schedule.task, past.unfinished)] = -NEVER
    sending, count = np.zeros((2, len(windows)), np.int64)
    settled = held.window[held.kept | (held.status == BOOKED)]
    sending[held.window], count[held.window] = held.sending, held.tasks
    count[settled] += 2
    per_pass = windows.cost_per_pass.copy()
    per_ms = np.asarray(windows.cost_per_minute / MINUTE)
    per_pass[settled] = per_ms[settled] = 0
    lasts = np.full(len(windows), -1)
    is_unsure = np.zeros(len(windows), np.bool_)
    if instance.mid_pass:
        is_timed = tasks.release[schedule.task] > windows.start[schedule.window]
        is_timed |= tasks.deadline[schedule.task] < windows.end[schedule.window]
        is_unsure[schedule.window[is_timed]] = True
    may_idle = is_unsure[held.window] | np.isin(held.satellite, instance.gap_limits.satellite)
    lasts[held.window[may_idle]] = (held.end - held.start)[may_idle]
    count[held.window[may_idle]] += 1
    return _Books(
        tasks.priority,
        tasks.half_life,
        holder,
        served,
        per_pass,
        per_ms,
        instance.antennas.min_contact[windows.antenna],
        instance.antennas.time_step[windows.antenna],
        windows.billing_step,
        lasts,
        is_unsure,
        tasks.mandatory,
        sending,
        count,
        np.bincount(settled, minlength=len(windows)) > 0,
        float(terms.cost_weight),
        float(terms.budget * (1 - _DOUBT) - contacts.cost.sum()),
        terms.change_cost > 0,
        transmitting(instance, contacts),
        np.nan_to_num(instance.limit("period"), posinf=0).astype(np.int64),
        stored(instance, schedule, past),
    )


@kernel
def _sweep(columns: Columns, books: _Books, windows: Offsets, room: Millis, only_once: bool, spare: Spare) -> None:
    """Try each task in the windows where it fits in `room`, or `only_once`. The windows come by satellite and start.

    A heap by size holds the tasks that have come and may still be wanted.
    """
    waiting = [(0.0, 0) for _ in range(0)]
    tried = waiting.copy()
    arrival = 0
    for place, window in enumerate(windows):
        here = columns.satellite[window]
        opens = columns.opens[window]
        if place and columns.satellite[windows[place - 1]] != here:
            waiting.clear()
        latest = here, released_by(columns, window)
        while arrival < len(books.served) and (columns.on_board[arrival], columns.release[arrival]) <= latest:
            if columns.on_board[arrival] == here and books.served[arrival] > opens:
                heapq.heappush(waiting, (columns.size[arrival], arrival))
            arrival += 1
        while waiting and time_to_send(columns, waiting[0][0], window) <= room[window]:
            size, task = heapq.heappop(waiting)
            if columns.deadline[task] < opens or books.served[task] <= opens:
                continue
            is_eligible = verdict_on(columns, task, window) == ELIGIBLE
            if is_eligible:
                _try_pair(columns, books, task, window, spare)
            is_stored = books.holder[task] >= 0 or has_left(books.stored, here, columns.release[task], opens, size)
            if not (is_eligible and (only_once or not is_stored)):  # A later window would need the recorder for longer.
                tried.append((size, task))
        while tried:
            heapq.heappush(waiting, tried.pop())


@kernel
def _within_max_transmit(columns: Columns, books: _Books, windows: Offsets, spare: Spare) -> Millis:
    """Return the room that the satellites' `max_transmit` leaves of each window's.

    A task from a window less than a period later frees some of it, and is tried here.
    """
    room = spare.room.copy()
    place_of = np.full(len(room), -1)
    for place, window in enumerate(windows):
        here = columns.satellite[window]
        opens = columns.opens[window]
        left = max(left_of(books.transmitting, here, opens, opens + books.period[here], NONE_FREED), 0.0)
        longest = _length(books, window, 0, 0) + left
        if not books.is_settled[window] and longest - books.sending[window] < room[window]:
            room[window] = longest - books.sending[window] if longest >= books.least[window] else -1
        place_of[window] = place
    for task, holder in enumerate(books.holder):
        place = place_of[holder] - 1 if books.served[task] > -NEVER and holder >= 0 else -1
        while place >= 0 and columns.satellite[windows[place]] == columns.on_board[task]:
            window = windows[place]
            if columns.opens[window] + books.period[columns.on_board[task]] <= columns.opens[holder]:
                break
            if columns.opens[window] < columns.opens[holder] and verdict_on(columns, task, window) == ELIGIBLE:
                _try_pair(columns, books, task, window, spare)
            place -= 1
    return room


@kernel
def _try_pairs(columns: Columns, books: _Books, tasks: Indices, windows: Indices, spare: Spare) -> None:
    for pair in range(len(tasks)):
        if books.served[tasks[pair]] > columns.opens[windows[pair]]:
            _try_pair(columns, books, tasks[pair], windows[pair], spare)


@kernel
def _try_recorders(columns: Columns, books: _Books, windows: Offsets, first: Offsets, spare: Spare) -> None:
    """A task that cannot be stored even until its first window ends is kept out by that, whatever room there is."""
    place = 0
    for task in range(len(books.served)):
        here, release, soonest = columns.on_board[task], columns.release[task], NEVER
        if books.served[task] < NEVER or books.stored.limit[here] == np.inf:
            continue
        place = max(place, first[here])
        while place < first[here + 1] and released_by(columns, windows[place]) < release:
            place += 1
        for window in windows[place : first[here + 1]]:
            if columns.opens[window] >= soonest:
                break
            soonest = min(soonest, columns.closes[window])
        if not has_left(books.stored, here, release, soonest, columns.size[task]):
            spare.obstacle[task] = RECORDER


@kernel
def _try_pieces(
    columns: Columns, books: _Books, tasks: Offsets, windows: Offsets, first: Offsets, last: Offsets, spare: Spare
) -> None:
    """Each task takes the room in `windows[first[row]:last[row]]`, the earliest first; and again within its limits."""
    opens = columns.opens[windows]
    for row, task in enumerate(tasks):
        begin = first[row] + np.searchsorted(opens[first[row] : last[row]], columns.release[task])
        own = windows[begin : last[row]]
        if _obstacle_to_pieces(columns, books, task, own, spare.room, False) != NO_ROOM:
            obstacle = _obstacle_to_pieces(columns, books, task, own, spare.room, True)
            if obstacle != NOTHING:  # this estimate of the room can be too generous
                spare.obstacle[task] = max(spare.obstacle[task], obstacle)


@step
def _obstacle_to_pieces(
    columns: Columns, books: _Books, task: int, windows: Offsets, room: Millis, within_limits: bool
) -> int:
    here, release, missing = columns.on_board[task], columns.release[task], columns.size[task]
    busy_until, period_from, in_period, money, is_charged = -NEVER, -NEVER, 0.0, 0.0, False
    refusals = 0
    for window in windows:
        opens, closes = columns.opens[window], columns.closes[window]
        if opens > columns.deadline[task] or refusals == _MOST_REFUSALS:
            break
        time = float(min(room[window], closes - max(opens, busy_until)))
        if opens >= period_from + books.period[here]:
            period_from, in_period = opens, 0.0
        if within_limits and not books.is_settled[window]:
            left = left_of(books.transmitting, here, opens, opens + books.period[here], NONE_FREED) - in_period
            time = min(time, left) if _length(books, window, 1, 0) - _length(books, window, 0, 0) <= left else 0.0
        size = time * columns.rate[window] / 1000
        size = missing if size >= missing else min(size, missing - columns.min_piece[task])
        if size < min(missing, columns.min_piece[task]) or verdict_on(columns, task, window) != ELIGIBLE:
            refusals += 1
            continue
        if within_limits and not has_left(books.stored, here, release, closes, missing):
            return RECORDER
        length = time_to_send(columns, size, window)
        money += _bill(books, window, 1, length) - _bill(books, window, 0, 0)
        missing, is_charged = missing - size, is_charged or books.carried[window] == 0
        busy_until, in_period = max(opens, busy_until) + length, in_period + length
        if missing == 0:
            return _obstacle_to_paying(books, task, _worth(columns, books, task, window), money, money == 0, is_charged)
    return TRANSMITTER if within_limits else NO_ROOM


@step
def _try_pair(columns: Columns, books: _Books, task: int, window: int, spare: Spare) -> None:
    length, holder = time_to_send(columns, columns.size[task], window), books.holder[task]
    life = time_in_life(columns, task, window)
    if length > min(spare.room[window], life):
        return
    gain, is_charged = _worth(columns, books, task, window), books.carried[window] == 0
    money = _bill(books, window, 1, length) - _bill(books, window, 0, 0)
    here, opens, release = columns.satellite[window], columns.opens[window], columns.release[task]
    time_freed = NONE_FREED
    if holder >= 0:
        held = time_to_send(columns, columns.size[task], holder)
        shorter = _length(books, holder, 0, 0) - _length(books, holder, -1, -held)
        time_freed = columns.opens[holder], columns.opens[holder] + books.period[here], float(shorter)
        gain, is_charged = gain - _worth(columns, books, task, holder), is_charged or books.carried[holder] == 1
        money -= _bill(books, holder, 0, 0) - _bill(books, holder, -1, -held)

    is_free = money < -_DOUBT * _bill(books, window, 1, length) or (money == 0 and not books.per_ms[window])
    is_free = is_free or (money == 0 and holder < 0)
    longer = float(_length(books, window, 1, length) - _length(books, window, 0, 0))
    # A task that moves is on the recorder already, until its window closes.
    since = release if holder < 0 else columns.closes[holder]
    if not has_left(books.stored, here, since, columns.closes[window], columns.size[task]):
        obstacle = RECORDER
    elif longer > left_of(books.transmitting, here, opens, opens + books.period[here] * (longer > 0), time_freed):
        obstacle = TRANSMITTER
    else:
        obstacle = _obstacle_to_paying(books, task, gain, money, is_free, is_charged)
    is_sure = life == columns.closes[window] - opens and not books.is_unsure[window]
    is_sure = is_sure and (holder < 0 or not (books.is_unsure[holder] or books.is_mandatory[task]))
    if obstacle == NOTHING and is_sure:
        spare.taker[window] = task
    if obstacle != NOTHING or is_sure:
        spare.obstacle[task] = max(spare.obstacle[task], obstacle)


@inline
def _obstacle_to_paying(books: _Books, task: int, gain: float, money: float, is_free: bool, is_charged: bool) -> int:
    is_required = books.is_mandatory[task] and books.holder[task] < 0
    if not (is_required or (is_free and gain >= 0) or gain - books.cost_weight * money > _DOUBT * books.priority[task]):
        return LOSES_NET
    if not is_free and money > books.money_left:
        return OVER_BUDGET
    return NEW_CHARGE if is_charged and books.charges_changes and not is_required else NOTHING


@inline
def _worth(columns: Columns, books: _Books, task: int, window: int) -> float:
    if books.half_life[task] == np.inf:
        return float(books.priority[task])
    return float(
        books.priority[task] * 0.5 ** ((columns.closes[window] - columns.release[task]) / books.half_life[task])
    )


@inline
def _length(books: _Books, window: int, more_tasks: int, more_time: int) -> int:
    """Of a contact, but for one whose times are settled."""
    is_free = books.carried[window] + more_tasks > 0 and not books.is_settled[window]
    length = max(books.sending[window] + more_time, books.least[window], books.lasts[window])
    return int(-(-length // books.step[window]) * books.step[window]) if is_free else 0


@inline
def _bill(books: _Books, window: int, more_tasks: int, more_time: int) -> float:
    unit = books.billing_step[window]
    length = -(-_length(books, window, more_tasks, more_time) // unit) * unit
    return float(books.per_pass[window] + books.per_ms[window] * length) if books.carried[window] + more_tasks else 0.0
