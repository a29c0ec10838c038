"""The contact that each window would choose if it had to pay for tasks and time, and mind nothing else."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Indices
from skerry.core.bound.cells import MONEY, Cells
from skerry.core.bound.intervals import Curve, best_interval, blank_curve, cheapest_interval, corner_before, trace_cost
from skerry.core.bound.knapsack import GAVE_UP, Lengths, best_whole_tasks
from skerry.core.bound.queues import (
    ASIDE_END,
    FIRST,
    LAST,
    SEEN,
    Queues,
    densest,
    push,
    queues_for,
    remove,
    set_aside,
)
from skerry.core.jit import inline, kernel
from skerry.core.model.problem import ANTENNA, NONE, TRANSMITTER, Problem, has_terms, transfer_time
from skerry.core.references import by_reference
from skerry.core.rules.costs import costs_of
from skerry.core.rules.eligibility import has_expired, is_eligible, least_size
from skerry.core.rules.half_life import share_left
from skerry.core.rules.ledger import contact_tolls, drawn_by_contacts
from skerry.core.rules.pieces import is_divisible

STEPS_PER_TASK = 8
"""A window tries whole tasks only if its patience allows so many steps for each."""

# Lengths stay in proportion to sizes, so that one order by density serves at every rate. They must then be a little
# short, because a transfer's time is rounded up with a tolerance.
_SHORTER, _TOLERANCE_MILLIS = 1 - 3e-6, 2e-6
_ROUNDING, _SUMS_ROUNDING = 2.0**-51, 1e-7  # the second is of multipliers that are differences of running sums


@by_reference
class Round(NamedTuple):
    """Multipliers, and the demand that they meet."""

    margin: Floats  # for each task: its priority less its multiplier
    multiplier: Floats  # for each cell: of a millisecond
    fall: float  # the share of its margin that a task loses with each copy, or else every window would take the same
    patience: Indices  # for each window: it takes whole tasks if so many steps prove a choice the best
    copies: Floats  # for each task: how many times it is sent
    booked: Floats  # for each cell: the milliseconds taken
    profit: Floats  # for each window
    error: Floats  # one number: the most that the profits can have lost to rounding
    length: Floats  # For each window: that of the contact that it buys.
    tolls: Floats  # For each window, if there are terms: what money and limits cost for a pass, and for a millisecond.
    money_weight: float
    storage_price: Floats  # The running sum of the multipliers of the ledger's rows, from 0.
    stored: Floats  # How much more the tasks draw on each row than on the one before.


@by_reference
class Scratch(NamedTuple):
    size: Floats  # for each task; zero if it may take no time
    queues: Queues
    starts: Curve
    ends: Curve
    earnings: Curve  # of a load, if its last task may be cut; there is a corner for each of `tasks`, and one more
    tasks: Indices  # densest first; from the far end, those that the window has no use for
    intervals: Floats
    positions: Indices
    sums: Floats
    waiting: Indices  # densest last
    waiting_density: Floats


def scratch_for(problem: Problem, cells: Cells) -> Scratch:
    corners = (cells.last - cells.first).sum(axis=0).max() + 2
    queues = queues_for(problem)
    tasks = (queues.places[:, LAST] - queues.places[:, FIRST]).max() + 1
    size = np.where(problem.size * 1000 / problem.rate.max() > _TOLERANCE_MILLIS, problem.size, 0.0)
    curves = blank_curve(corners), blank_curve(corners), blank_curve(tasks)
    lists = np.zeros(tasks, np.int32), np.zeros((2, corners)), np.zeros((2, tasks), np.int32), np.zeros((2, tasks))
    return Scratch(size, queues, *curves, *lists, np.zeros(tasks, np.int32), np.zeros(tasks))


def new_round(
    problem: Problem, cells: Cells, margin: Floats, multiplier: Floats, fall: float, patience: Indices
) -> Round:
    row_prices = multiplier[-len(cells.units) : MONEY] * cells.units[:MONEY]
    tolls = np.zeros((0, 2))
    money_weight = float(problem.money.weight + multiplier[MONEY] * cells.units[MONEY])
    if len(problem.span_terms):
        tolls = contact_tolls(problem, row_prices)
        tolls[:, 0] += money_weight * problem.span_terms["pass_cost"]
        tolls[:, 1] += money_weight * problem.span_terms["ms_cost"]
    return Round(
        margin=margin,
        multiplier=multiplier,
        fall=fall,
        patience=patience,
        copies=np.zeros(len(margin)),
        booked=np.zeros(len(multiplier)),
        profit=np.zeros(len(patience)),
        error=np.array([_SUMS_ROUNDING * (multiplier * cells.width)[-len(cells.units) : MONEY].sum()]),
        length=np.zeros(len(patience)),
        tolls=tolls,
        money_weight=money_weight,
        storage_price=np.append(0.0, np.cumsum(row_prices)),
        stored=np.zeros(len(row_prices) + 1),
    )


def book_money_and_limits(problem: Problem, cells: Cells, round_: Round) -> None:
    """Add the demand on the ledger and the budget, once every window has bought."""
    if len(problem.span_terms):
        bought = np.flatnonzero(round_.profit > 0)
        drawn = np.cumsum(round_.stored)[:-1] + drawn_by_contacts(problem, bought, round_.length[bought])
        money = costs_of(problem, bought, round_.length[bought]).sum() * (problem.money.budget < np.inf)
        round_.booked[-len(cells.units) :] = np.append(drawn, money) * cells.units


@kernel
def book_contacts(
    problem: Problem, cells: Cells, round_: Round, scratch: Scratch, windows: Indices, work: int
) -> tuple[int, int]:
    """Add the demand of `windows`, which ascend throughout a round, until about `work` tasks and cells were looked at.

    Return how many windows are done, and the work that they took.
    """
    done = spent = 0
    while done < len(windows) and spent < work:
        window = windows[done]
        antenna_multiplier = _lowest_multiplier(cells, round_, ANTENNA, window)
        pass_toll, toll = _tolls(round_, window)
        multiplier = antenna_multiplier + _lowest_multiplier(cells, round_, TRANSMITTER, window) + toll
        setup_cost = antenna_multiplier * problem.turnaround[window] + pass_toll
        room = cells.longest[window]
        spent += (
            1 + _take_on_board(problem, round_, scratch, window) + _take_back(problem, round_, scratch, window, room)
        )
        count, unsuited, surplus, is_complete = _list_tasks(problem, round_, scratch, window, room, multiplier)
        round_.error[0] += _ROUNDING * (count + 4) * scratch.earnings.height[count]
        if surplus > setup_cost:
            spent += _book_best(problem, cells, round_, scratch, window, multiplier, setup_cost, is_complete)
        for index in range(count - 1, -unsuited - 1, -1):
            _offer(problem, round_, scratch, window, scratch.tasks[index])
        done, spent = done + 1, spent + count + unsuited
    return done, spent


@inline
def _book_best(
    problem: Problem,
    cells: Cells,
    round_: Round,
    scratch: Scratch,
    window: int,
    multiplier: float,
    setup_cost: float,
    may_be_whole: bool,
) -> int:
    """Return the work. `multiplier` and `setup_cost` are the least that a millisecond and the set-up cost in it."""
    starts, ends, earnings, least = scratch.starts, scratch.ends, scratch.earnings, float(problem.least[window])
    pass_toll, toll = _tolls(round_, window)
    trace_cost(problem, cells, round_.multiplier, window, problem.turnaround[window], 0.0, toll, starts)
    trace_cost(problem, cells, round_.multiplier, window, 0, pass_toll, toll, ends)
    work = int(ends.corners[0])
    round_.error[0] += _ROUNDING * (2 * work + 4) * (abs(ends.height[work - 1]) + abs(pass_toll))
    most, patience = float(cells.longest[window]), round_.patience[window]
    profit, start, length = best_interval(starts, ends, earnings, least, most, scratch.intervals)
    if profit <= 0:
        return work
    count, whole_profit, load, steps = GAVE_UP, 0.0, 0.0, 0
    if may_be_whole:
        lengths = Lengths(least, most, 1, 1, 0.0)
        if has_terms(problem):
            terms = problem.span_terms[window]
            lengths = Lengths(least, most, terms.step, terms.billing_step, round_.money_weight * terms.ms_cost)
        count, whole_profit, load, steps = best_whole_tasks(
            starts, ends, earnings, lengths, multiplier, setup_cost, patience, scratch.positions, scratch.sums
        )
    if count == GAVE_UP:
        _book_densest(problem, round_, scratch, window, length)
    else:
        profit, length = whole_profit, load
        start = cheapest_interval(starts, ends, length)[1]
        for index in range(count):
            _book_task(problem, round_, scratch.tasks[scratch.positions[0, index]], window, 1.0)
    if profit > 0:
        _book_time(problem, cells, round_, window, start, start + length)
        round_.profit[window] = profit
        round_.length[window] = length
    return work + steps // 4


@inline
def _lowest_multiplier(cells: Cells, round_: Round, lane: int, window: int) -> float:
    lowest = np.inf
    for cell in range(cells.first[lane, window], cells.last[lane, window]):
        lowest = min(lowest, round_.multiplier[np.uint64(cell)])
    return lowest if lowest < np.inf else 0.0


@inline
def _tolls(round_: Round, window: int) -> tuple[float, float]:
    if not len(round_.tolls):
        return 0.0, 0.0
    return round_.tolls[window, 0], round_.tolls[window, 1]


@inline
def _margin(problem: Problem, round_: Round, task: int, due: int, stored_to: int) -> float:
    """In a window that closes then, and until which it is stored."""
    at = np.uint64(task)
    share = (1 + round_.fall / 2) / (1 + round_.fall * round_.copies[at])
    margin = float(min(max(problem.priority[at], round_.margin[at]), round_.margin[at] * share))
    if not has_terms(problem):
        return margin
    storage = max(round_.storage_price[stored_to] - round_.storage_price[problem.task_terms[task].stored_from], 0.0)
    return float(
        margin - problem.priority[at] * (1 - share_left(problem.task_terms[task], due)) - storage * problem.size[at]
    )


@inline
def _stored_to(problem: Problem, window: int) -> int:
    return int(problem.span_terms[window].stored_to) if len(problem.ledger) else 0


@inline
def _offer(problem: Problem, round_: Round, scratch: Scratch, window: int, task: int) -> None:
    """At a density that it exceeds in no window from this one on."""
    stored_to = problem.span_terms[window].soonest_stored_to if len(problem.ledger) else 0
    margin = _margin(problem, round_, task, problem.opens[window], stored_to)
    if margin > 0:
        push(scratch.queues, scratch.queues.of_window[window], task, margin / scratch.size[np.uint64(task)])


@inline
def _take_on_board(problem: Problem, round_: Round, scratch: Scratch, window: int) -> int:
    """Offer the tasks that were released since the last window of this queue, and return how many there are."""
    queues, queue = scratch.queues, scratch.queues.of_window[window]
    first, last = queues.places[queue, SEEN], problem.candidates_to[window]
    for position in range(first, last):
        task = problem.candidate[position]
        if not has_expired(problem, window, task):
            _offer(problem, round_, scratch, window, task)
    released = max(int(last - first), 0)
    queues.places[queue, SEEN] += released
    return released


@inline
def _take_back(problem: Problem, round_: Round, scratch: Scratch, window: int, room: int) -> int:
    """Offer again the tasks that were set aside and fit this window, and return how many were looked at."""
    queues, queue, rate = scratch.queues, scratch.queues.of_window[window], problem.rate[window]
    if transfer_time(queues.least_aside[queue], rate) > room:
        return 0
    first, last = queues.places[queue, FIRST], queues.places[queue, ASIDE_END]
    queues.places[queue, ASIDE_END], queues.least_aside[queue] = first, np.inf
    for task in queues.aside[first:last]:
        if transfer_time(least_size(problem, task), rate) <= room:
            _offer(problem, round_, scratch, window, task)
        elif not has_expired(problem, window, task):
            set_aside(queues, queue, task, least_size(problem, task))
    return int(last - first)


@inline
def _list_tasks(
    problem: Problem, round_: Round, scratch: Scratch, window: int, room: int, multiplier: float
) -> tuple[int, int, float, bool]:
    """Move tasks from the queue to `scratch.tasks`, and draw `scratch.earnings`.

    One that pays less than `multiplier` is of use only in the least length, which is paid for anyway. Return how many
    suit the window and how many do not; the most that a load pays over `multiplier`; and whether the list has every
    task that may be of use, and is short enough to try whole tasks.
    """
    queues, earnings, queue = scratch.queues, scratch.earnings, scratch.queues.of_window[window]
    pace = _SHORTER * 1000 / problem.rate[window]
    least, most = problem.least[window], round_.patience[window] // STEPS_PER_TASK
    count, unsuited, load, earned, surplus, is_complete = 0, 0, 0.0, 0.0, 0.0, True
    waiting = 0
    while True:
        top = densest(queues, queue)
        has_waited = waiting > 0 and (top == NONE or scratch.waiting_density[waiting - 1] >= queues.density[top])
        if top == NONE and not has_waited:
            break
        density = scratch.waiting_density[waiting - 1] if has_waited else queues.density[top]
        pays = density > multiplier * pace
        if not pays and least == 0:
            break
        if load > (room if pays else least) and count >= most:
            is_complete = False
            break
        if has_waited:
            waiting -= 1
            task = scratch.waiting[waiting]
        else:
            task = queues.task[top]
            remove(queues, queue, top)
        if transfer_time(least_size(problem, task), problem.rate[window]) > room:
            set_aside(queues, queue, task, least_size(problem, task))
            continue
        margin = _margin(problem, round_, task, problem.due[window], _stored_to(problem, window))
        if margin > 0 and is_eligible(problem, window, task):
            if (
                not has_waited
                and has_terms(problem)
                and (problem.task_terms[task].decay > 0 or _stored_to(problem, window))
            ):
                waiting = _wait(scratch, waiting, task, margin / scratch.size[task])
                continue
            length = scratch.size[task] * pace
            is_complete &= not is_divisible(problem, task)  # a real piece may have any size
            surplus += (margin - multiplier * length) * (pays & (load <= room))
            load, earned = load + length, earned + margin
            scratch.tasks[count], earnings.slope[count] = task, density / pace
            count += 1
            earnings.time[count], earnings.height[count] = load, earned
        elif not has_expired(problem, window, task):
            unsuited += 1
            scratch.tasks[-unsuited] = task
    for task in scratch.waiting[:waiting]:
        unsuited += 1
        scratch.tasks[-unsuited] = task
    earnings.corners[0], earnings.slope[count] = count + 1, 0.0
    return count, unsuited, surplus, is_complete and count <= most


@inline
def _wait(scratch: Scratch, count: int, task: int, density: float) -> int:
    """A task that decays or is stored is less dense than its queue said. It waits its turn; return how many do."""
    place = count
    while place > 0 and scratch.waiting_density[place - 1] > density:
        scratch.waiting[place], scratch.waiting_density[place] = (
            scratch.waiting[place - 1],
            scratch.waiting_density[place - 1],
        )
        place -= 1
    scratch.waiting[place], scratch.waiting_density[place] = task, density
    return count + 1


@inline
def _book_task(problem: Problem, round_: Round, task: int, window: int, share: float) -> None:
    round_.copies[task] += share
    if len(problem.ledger) and problem.task_terms[task].stored_from < _stored_to(problem, window):
        round_.stored[problem.task_terms[task].stored_from] += share * problem.size[task]
        round_.stored[_stored_to(problem, window)] -= share * problem.size[task]


@inline
def _book_densest(problem: Problem, round_: Round, scratch: Scratch, window: int, load: float) -> None:
    time, whole = scratch.earnings.time, corner_before(scratch.earnings, load)
    for index in range(whole):
        _book_task(problem, round_, scratch.tasks[index], window, 1.0)
    if whole < scratch.earnings.corners[0] - 1:
        _book_task(
            problem, round_, scratch.tasks[whole], window, (load - time[whole]) / (time[whole + 1] - time[whole])
        )


@inline
def _book_time(problem: Problem, cells: Cells, round_: Round, window: int, start: float, end: float) -> None:
    origin = problem.earliest[window]
    for lane in range(2):
        begin = start - problem.turnaround[window] if lane == ANTENNA else start
        for cell in range(cells.first[lane, window], cells.last[lane, window]):
            round_.booked[cell] += max(
                0.0, min(end, cells.edge[cell + 1] - origin) - max(begin, cells.edge[cell] - origin)
            )
