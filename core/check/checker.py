"""Whether a schedule keeps every rule of the model.

It works from the instance alone, and shares no logic with the decoder or its index, so that it can catch their faults.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from skerry.core.arrays import Flags, Indices, Millis
from skerry.core.check.saturation import milliseconds_to_send, unused_room
from skerry.core.model.contacts import Contacts, contacts_of
from skerry.core.model.instance import UNNAMED, Instance
from skerry.core.model.schedule import Schedule

EXAMPLES_PER_RULE = 5


def violations(instance: Instance, schedule: Schedule, parallel_downlinks: bool = False) -> list[str]:
    """A sentence for each of the first few breaches of each rule. Saturation is judged if all other rules hold."""
    contacts = contacts_of(instance, schedule)
    broken = [
        *_eligibility(instance, schedule),
        *_transfers(instance, schedule),
        *_gaps(instance, schedule),
        *_overlaps(instance, contacts, "antenna", instance.windows.antenna, contacts.setup_start),
    ]
    if not parallel_downlinks:
        broken += _overlaps(instance, contacts, "satellite", instance.windows.satellite, contacts.start)
    return broken or list(_saturation(instance, schedule, contacts, parallel_downlinks))


def _eligibility(instance: Instance, schedule: Schedule) -> Iterator[str]:
    tasks, windows, task, window = instance.tasks, instance.windows, schedule.task, schedule.window
    faults = {
        "which belongs to another satellite": tasks.satellite[task] != windows.satellite[window],
        "which opens before the task's release": windows.start[window] < tasks.release[task],
        "which closes after the task's deadline": windows.end[window] > tasks.deadline[task],
    }
    if (listing := instance.listing) is not None:
        listed = listing.window.astype(np.int64) * len(tasks) + listing.task
        faults["for which it is not listed as eligible"] = ~np.isin(window.astype(np.int64) * len(tasks) + task, listed)

    def describe(fault: str, row: int) -> str:
        return f"{_sent(instance, schedule, row)}, {fault}."

    for fault, rows in faults.items():
        yield from _examples(rows, partial(describe, fault))


def _transfers(instance: Instance, schedule: Schedule) -> Iterator[str]:
    tasks, windows, window = instance.tasks, instance.windows, schedule.window
    times = np.bincount(schedule.task)
    yield from _examples(times > 1, lambda task: f"Task '{tasks.name[task]}' is sent {times[task]} times.")

    given, needed = schedule.end - schedule.start, milliseconds_to_send(tasks.size[schedule.task], windows.rate[window])
    yield from _examples(
        given != needed,
        lambda row: f"{_sent(instance, schedule, row)} for {_span(given[row])}, but takes {_span(needed[row])}.",
    )
    early = windows.start[window] + instance.antennas.setup[windows.antenna[window]] - schedule.start
    yield from _examples(
        early > 0,
        lambda row: f"{_sent(instance, schedule, row)}, {_span(early[row])} before it is open and set up.",
    )
    late = schedule.end - windows.end[window]
    yield from _examples(
        late > 0, lambda row: f"{_sent(instance, schedule, row)}, until {_span(late[row])} after it closes."
    )


def _gaps(instance: Instance, schedule: Schedule) -> Iterator[str]:
    order = np.lexsort((schedule.end, schedule.start, schedule.window))
    earlier, later = order[:-1], order[1:]
    gap = schedule.start[later] - schedule.end[earlier]

    def describe(pair: int) -> str:
        before = instance.tasks.name[schedule.task[earlier[pair]]]
        when = f"{_span(abs(gap[pair]))} {'after' if gap[pair] > 0 else 'before'} task '{before}' ends"
        return f"{_sent(instance, schedule, later[pair])}, {when}; a window's tasks go back to back."

    return _examples((schedule.window[earlier] == schedule.window[later]) & (gap != 0), describe)


def _overlaps(instance: Instance, contacts: Contacts, kind: str, owner: Indices, begin: Millis) -> Iterator[str]:
    owner = owner[contacts.window]
    order = np.lexsort((contacts.end, begin, owner))
    earlier, later = order[:-1], order[1:]
    overlap = contacts.end[earlier] - begin[later]

    def describe(pair: int) -> str:
        first, second = (instance.windows.name[contacts.window[rows[pair]]] for rows in (earlier, later))
        name = (instance.antennas.name if kind == "antenna" else instance.satellites)[owner[later[pair]]]
        note = "set-up included" if kind == "antenna" else "which only --parallel-downlinks allows"
        return (
            f"The contacts in windows '{first}' and '{second}' overlap on {kind} '{name}', {note}: "
            f"the second begins {_span(overlap[pair])} too early."
        )

    return _examples((owner[earlier] == owner[later]) & (owner[later] != UNNAMED) & (overlap > 0), describe)


def _saturation(instance: Instance, schedule: Schedule, contacts: Contacts, parallel_downlinks: bool) -> Iterator[str]:
    room, taker = unused_room(instance, schedule, contacts, parallel_downlinks)

    def describe(window: int) -> str:
        holder = schedule.window[schedule.task == taker[window]]
        fate = f"is sent in the later window '{instance.windows.name[holder[0]]}'" if len(holder) else "is left out"
        return (
            f"Not saturated: window '{instance.windows.name[window]}' has {_span(room[window])} free, "
            f"enough for task '{instance.tasks.name[taker[window]]}', which {fate}."
        )

    return _examples(taker >= 0, describe)


def _examples(broken: Flags, describe: Callable[[int], str]) -> Iterator[str]:
    cases = np.flatnonzero(broken)
    yield from map(describe, cases[:EXAMPLES_PER_RULE].tolist())
    if len(cases) > EXAMPLES_PER_RULE:
        yield f"And {len(cases) - EXAMPLES_PER_RULE:,} more like these."


def _sent(instance: Instance, schedule: Schedule, row: int) -> str:
    task, window = instance.tasks.name[schedule.task[row]], instance.windows.name[schedule.window[row]]
    return f"Task '{task}' is sent in window '{window}'"


def _span(milliseconds: int) -> str:
    return f"{milliseconds / 1000:,.3f}".rstrip("0").rstrip(".") + " s"
