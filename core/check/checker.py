"""Whether a schedule keeps every rule of the model.

It works from the instance alone, and shares no logic with the decoder or its index, so that it can catch their faults.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from skerry.core.arrays import Flags, Millis
from skerry.core.check import eligibility
from skerry.core.check.room import free_spans, outage_time
from skerry.core.check.saturation import Spare, spare_room
from skerry.core.check.usage import Usage, stored, transmitting
from skerry.core.model.accounts import DOUBT, NO_TERMS, Terms, money, with_rest
from skerry.core.model.contacts import contacts_of
from skerry.core.model.instance import NEVER, Instance
from skerry.core.model.plan import NO_PAST, PLANNED, Contacts, Past, Schedule

EXAMPLES_PER_RULE = 5

_INELIGIBLE = {
    eligibility.OTHER_SATELLITE: "which belongs to another satellite",
    eligibility.BEFORE_RELEASE: "which opens before the task's release",
    eligibility.AFTER_DEADLINE: "which closes after the task's deadline",
    eligibility.OTHER_BAND: "which does not have the task's band",
    eligibility.UNLISTED: "for which it is not listed as eligible",
}


def violations(
    instance: Instance,
    schedule: Schedule,
    parallel_downlinks: bool = False,
    past: Past = NO_PAST,
    terms: Terms = NO_TERMS,
) -> list[str]:
    """A sentence for each of the first few breaches of each rule. Saturation is judged if all other rules hold.

    The schedule is all that is not frozen. What is frozen is a fact, which only the rest can be at odds with.
    """
    contacts = contacts_of(instance, schedule, past)
    return breaches(instance, schedule, contacts, parallel_downlinks, past, terms.budget) or unsaturated(
        instance, schedule, spare_room(instance, schedule, contacts, parallel_downlinks, past, terms)
    )


def breaches(
    instance: Instance, schedule: Schedule, contacts: Contacts, parallel_downlinks: bool, past: Past, budget: float
) -> list[str]:
    return [
        *_transfers(instance, schedule, past),
        *_placing(instance, schedule),
        *_gaps(instance, schedule),
        *_contacts(instance, contacts, past),
        *(_own_times(instance, schedule, contacts) if instance.has_own_contact_times else []),
        *_overlaps(instance, contacts, "antenna"),
        *([] if parallel_downlinks else _overlaps(instance, contacts, "satellite")),
        *_spending(contacts, budget),
        *_limits(
            instance,
            transmitting(instance, contacts),
            "transmits for {} in one period, {} over its max_transmit",
            _span,
        ),
        *_limits(instance, stored(instance, schedule, past), "holds {} at once, {} over its storage", "{:,.9g}".format),
    ]


def _transfers(instance: Instance, schedule: Schedule, past: Past) -> Iterator[str]:
    verdict, needed = eligibility.judge_pairs(instance, schedule.task, schedule.window, schedule.sizes(instance))
    for code, fault in _INELIGIBLE.items():
        yield from _examples(verdict == code, partial(_sent, instance, schedule, fault=f", {fault}."))
    tasks = instance.tasks
    times = np.bincount(schedule.task, minlength=len(tasks)) + past.sent(len(tasks))
    is_twice = (times > 1) & (np.isinf(tasks.min_piece) | past.sent(len(tasks)))
    yield from _examples(is_twice, lambda task: f"Task '{tasks.name[task]}' is sent {times[task]} times.")
    if instance.has_pieces or len(past.unfinished):
        yield from _pieces(with_rest(instance, past), schedule, is_twice)
    given = schedule.end - schedule.start
    yield from _examples(
        given != needed,
        lambda row: _sent(instance, schedule, row, f" for {_span(given[row])}, but takes {_span(needed[row])}."),
    )


def _pieces(instance: Instance, schedule: Schedule, is_twice: Flags) -> Iterator[str]:
    tasks, size = instance.tasks, schedule.sizes(instance)
    least = np.minimum(tasks.min_piece, tasks.size)[schedule.task]
    yield from _examples(
        (size < least * (1 - DOUBT)) & np.isfinite(tasks.min_piece)[schedule.task],
        lambda row: _sent(instance, schedule, row, f" as a piece of {size[row]:,.9g}, which is under its min_piece."),
    )
    repeats = np.ones(len(schedule), np.bool_)
    repeats[np.unique(schedule.task.astype(np.int64) << 32 | schedule.window, return_index=True)[1]] = False
    yield from _examples(
        repeats & ~is_twice[schedule.task], partial(_sent, instance, schedule, fault=" in two pieces.")
    )
    sent, is_planned = np.bincount(schedule.task, size, len(tasks)), np.isin(np.arange(len(tasks)), schedule.task)
    yield from _examples(
        is_planned & ~is_twice & (np.abs(sent - tasks.size) > DOUBT * tasks.size),
        lambda task: (
            f"The pieces of task '{tasks.name[task]}' add up to {sent[task]:,.12g}, not {tasks.size[task]:,.12g}."
        ),
    )


def _limits(instance: Instance, usage: Usage, fault: str, amount: Callable[[float], str]) -> Iterator[str]:
    """Each satellite's worst breach. Where bookings and the past alone make one, nothing may add to it."""
    satellite, limit = usage.satellite, usage.limit
    broken = usage.over(usage.level) & (usage.level - usage.settled > DOUBT * limit[satellite])
    worst = np.zeros(len(limit))
    np.maximum.at(worst, satellite[broken], usage.level[broken])

    def describe(own: int) -> str:
        said = fault.format(amount(worst[own]), amount(worst[own] - limit[own]))
        return f"Satellite '{instance.satellites[own]}' {said}."

    return _examples(worst > 0, describe)


def _placing(instance: Instance, schedule: Schedule) -> Iterator[str]:
    windows, bookings, window = instance.windows, instance.bookings, schedule.window
    setup = instance.antennas.setup[windows.antenna]
    begins, ends = np.full(len(windows), -NEVER), np.full(len(windows), NEVER)
    for settled in (schedule.kept, bookings):  # whose set-up may lie outside the window
        setup[settled.window], begins[settled.window], ends[settled.window] = 0, settled.start, settled.end
    early, late = begins[window] - schedule.start, schedule.end - ends[window]

    def outside(excess: Millis, fault: str) -> Iterator[str]:
        return _examples(excess > 0, lambda row: _sent(instance, schedule, row, fault.format(_span(excess[row]))))

    yield from outside(windows.start[window] + setup[window] - schedule.start, ", {} before it is open and set up.")
    yield from outside(schedule.end - windows.end[window], ", until {} after it closes.")
    yield from outside(early, ", {} before its booking begins.")
    yield from outside(late, ", until {} after its booking ends.")


def _gaps(instance: Instance, schedule: Schedule) -> Iterator[str]:
    order = np.lexsort((schedule.end, schedule.start, schedule.window))
    earlier, later = order[:-1], order[1:]
    gap = schedule.start[later] - schedule.end[earlier]

    def describe(pair: int) -> str:
        before = instance.tasks.name[schedule.task[earlier[pair]]]
        when = f"{_span(abs(gap[pair]))} {'after' if gap[pair] > 0 else 'before'} task '{before}' ends"
        return _sent(instance, schedule, later[pair], f", {when}; a window's tasks go back to back.")

    return _examples((schedule.window[earlier] == schedule.window[later]) & (gap != 0), describe)


def _contacts(instance: Instance, contacts: Contacts, past: Past) -> Iterator[str]:
    """Least lengths, outages and the past."""
    new = contacts.take(np.flatnonzero(~contacts.has_begun & ((contacts.tasks > 0) | (contacts.status == PLANNED))))
    planned = new.status == PLANNED

    def faults(broken: Flags, fault: Callable[[int], str]) -> Iterator[str]:
        return _examples(broken, lambda row: _contact(new, row, fault(row)))

    late = new.end - instance.windows.end[new.window]
    yield from faults(
        planned & ~new.kept & (late > 0) & (new.start + new.sending < new.end),
        lambda row: f"lasts its min_contact only until {_span(late[row])} after the window closes",
    )
    misses = (new.start >= instance.windows.end[new.window]) | (new.end <= instance.windows.start[new.window])
    yield from faults(new.kept & misses & (new.start < new.end), lambda row: "is kept, but lies outside the window")
    free = free_spans(outage_time(instance), new.window.astype(np.int64), new.start, new.end, new.start, new.end)
    yield from faults(planned & (free < 0), lambda row: "meets an outage")
    early = past.now - new.setup_start
    yield from faults(early > 0, lambda row: f"begins its set-up {_span(early[row])} before --now")
    yield from faults(np.isin(new.window, past.frozen.contacts.window), lambda row: "is beside one that is frozen")


def _own_times(instance: Instance, schedule: Schedule, contacts: Contacts) -> Iterator[str]:
    """Yield the breaches of the rules under which a contact's times do not follow from its tasks'."""
    windows = instance.windows
    new = contacts.take(np.flatnonzero((contacts.status == PLANNED) & ~contacts.kept))
    step = instance.antennas.time_step[new.antenna]
    for is_broken, fault in (
        ((new.start % step != 0) | (new.end % step != 0), "does not start and end on its antenna's time_step"),
        (new.setup_start < windows.start[new.window], "begins its set-up before the window opens"),
        (new.end > windows.end[new.window], "ends after the window closes"),
        (new.end - new.start < instance.antennas.min_contact[new.antenna], "is shorter than its min_contact"),
    ):
        yield from _examples(is_broken, partial(_contact, new, fault=fault))
    start, end = np.full((2, len(windows)), [[-NEVER], [NEVER]])
    start[new.window] = new.start
    end[new.window] = new.end
    is_outside = (schedule.start < start[schedule.window]) | (schedule.end > end[schedule.window])
    for is_broken, fault in (
        (is_outside, ", but not within its contact."),
        (instance.mid_pass & (schedule.start < instance.tasks.release[schedule.task]), ", before its release."),
        (instance.mid_pass & (schedule.end > instance.tasks.deadline[schedule.task]), ", until after its deadline."),
    ):
        yield from _examples(is_broken, partial(_sent, instance, schedule, fault=fault))


def _contact(contacts: Contacts, row: int, fault: str) -> str:
    return f"The contact in window '{contacts.names['window'][row]}' {fault}."


def _overlaps(instance: Instance, contacts: Contacts, kind: str) -> Iterator[str]:
    owner, begin = (
        (contacts.antenna, contacts.setup_start) if kind == "antenna" else (contacts.satellite, contacts.start)
    )
    known = np.flatnonzero(owner >= 0)
    order = known[np.lexsort((contacts.end[known], begin[known], owner[known]))]
    # Frozen contacts may lie inside each other, so each is held against the one that ends last of all before it.
    by_end = np.lexsort((contacts.end[order], owner[order]))
    earlier, later = order[by_end[np.maximum.accumulate(np.argsort(by_end))]][:-1], order[1:]
    gap = instance.antennas.min_gap[owner[later]] if kind == "antenna" else 0
    overlap = contacts.end[earlier] - begin[later]
    excess = overlap + gap

    def describe(pair: int) -> str:
        first, second = (contacts.names["window"][rows[pair]] for rows in (earlier, later))
        name = contacts.names[kind][later[pair]]
        fault = "overlap" if overlap[pair] > 0 else "are less than min_gap apart"
        note = "set-up included" if kind == "antenna" else "which only --parallel-downlinks allows"
        return (
            f"The contacts in windows '{first}' and '{second}' {fault} on {kind} '{name}', "
            f"{note}: the second begins {_span(excess[pair])} too early."
        )

    could_move = (contacts.status[earlier] == PLANNED) | (contacts.status[later] == PLANNED)
    return _examples((owner[earlier] == owner[later]) & (excess > 0) & could_move, describe)


def _spending(contacts: Contacts, budget: float) -> Iterator[str]:
    """Where bookings and the past alone break the budget, nothing may add to it."""
    cost, unavoidable = money(contacts.cost), money(contacts.cost[contacts.status != PLANNED])
    if cost > max(budget, unavoidable) * (1 + 1e-11):
        yield f"The contacts cost {cost:,.12g}, which is {cost - budget:,.6g} over the budget."


def unsaturated(instance: Instance, schedule: Schedule, spare: Spare) -> list[str]:
    room, taker, _ = spare

    def describe(window: int) -> str:
        holder = schedule.window[schedule.task == taker[window]]
        fate = f"is sent in the later window '{instance.windows.name[holder[0]]}'" if len(holder) else "is left out"
        return (
            f"Not saturated: window '{instance.windows.name[window]}' has {_span(room[window])} free, "
            f"enough for task '{instance.tasks.name[taker[window]]}', which {fate}."
        )

    return list(_examples(taker >= 0, describe))


def _examples(broken: Flags, describe: Callable[[int], str]) -> Iterator[str]:
    cases = np.flatnonzero(broken)
    yield from map(describe, cases[:EXAMPLES_PER_RULE].tolist())
    if len(cases) > EXAMPLES_PER_RULE:
        yield f"And {len(cases) - EXAMPLES_PER_RULE:,} more like these."


def _sent(instance: Instance, schedule: Schedule, row: int, fault: str) -> str:
    task, window = instance.tasks.name[schedule.task[row]], instance.windows.name[schedule.window[row]]
    return f"Task '{task}' is sent in window '{window}'{fault}"


def _span(milliseconds: float) -> str:
    return f"{milliseconds / 1000:,.3f}".rstrip("0").rstrip(".") + " s"
