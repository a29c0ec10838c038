"""The best load of one contact, by branch and bound. Among many tasks, exchanges of one for one seldom find it."""

import numpy as np

from skerry.core.arrays import Indices, Record
from skerry.core.jit import inline, kernel, step
from skerry.core.model.problem import NONE, has_terms
from skerry.core.schedule.draft import Draft, is_sound, length_in, time_allowed, worth_in
from skerry.core.schedule.editing import begin_move, undo_move
from skerry.core.sorting import sort_by_key
from skerry.islands.search.guide import candidates, denser_by, money_loss, slack
from skerry.islands.search.loading import load, unload
from skerry.islands.search.scratch import MAX_SORTED, Scratch
from skerry.islands.search.timing import retime

FEWEST_TASKS = 24
STEPS_PER_TASK = 2_000
MOST_STEPS = 500_000
MOST_NARROWINGS = 16
OUT = 0
IN = 1


@kernel
def pack_exactly(draft: Draft, scratch: Scratch, spans: Indices) -> None:
    """Repack each large contact from its own and the unsent tasks. No value is lost, even if the steps run out."""
    tasks = draft.tasks
    for span in spans:
        contact = draft.contacts[span]
        if contact.count < FEWEST_TASKS:
            continue
        count = _list_items(draft, contact, scratch)
        room = int(min(slack(contact), time_allowed(draft, contact)))
        held = 0.0
        for task in scratch.items[:count]:
            if tasks[task].holder == span:
                room += length_in(tasks[task], contact)
                held += _profit(draft, tasks[task], contact)
        if not _find_better_load(draft, contact, scratch, count, room, held):
            continue
        begin_move(draft.move)
        for index in range(count):
            task = scratch.items[index]
            if scratch.verdict[index] == IN and tasks[task].holder == NONE:
                load(draft, task, span)
            elif scratch.verdict[index] != IN and tasks[task].holder == span:
                unload(draft, task)
        retime(draft, span)
        move = draft.move
        if has_terms(draft.problem) and not (is_sound(move) and move.gain > move.money_weight * move.cost):
            undo_move(draft)


@inline
def _profit(draft: Draft, task: Record, contact: Record) -> float:
    return float(max(worth_in(draft, task, contact.span) - money_loss(draft, contact.span) * task.size, 0.0))


@step
def _list_items(draft: Draft, contact: Record, scratch: Scratch) -> int:
    """List the tasks in question, densest first, and return how many. Of too many, those nearest the price are kept."""
    tasks = draft.tasks
    count = 0
    reach = np.inf
    price = contact.price + money_loss(draft, contact.span)
    for _ in range(MOST_NARROWINGS):
        count = 0
        for task in candidates(draft, contact.span):
            record = tasks[task]
            is_item = record.holder == contact.span or record.holder == NONE
            density = record.density + denser_by(draft, record, contact.span)
            if is_item and abs(density - price) <= reach and count < MAX_SORTED:
                scratch.keys[count] = -_profit(draft, record, contact) / max(1, length_in(record, contact))
                scratch.items[count] = task
                count += 1
        if count < MAX_SORTED:
            break
        reach = min(reach, price) / 2
    sort_by_key(scratch.keys, scratch.items, count)
    return count


@step
def _find_better_load(draft: Draft, contact: Record, scratch: Scratch, count: int, room: int, best: float) -> bool:
    """Give a verdict on each of `scratch.items`, if a load is found that beats `best`."""
    tasks = draft.tasks
    value = 0.0
    left = room
    cutoff = 0.0
    for index in range(count):  # Find the fractional optimum.
        task = tasks[scratch.items[index]]
        if length_in(task, contact) > left:
            cutoff = -scratch.keys[index]
            break
        value += _profit(draft, task, contact)
        left -= length_in(task, contact)
    margin = value + cutoff * left - best

    # A task further from the cut-off than that margin is in every better load, or in none. The rest are the core.
    value = 0.0
    core = 0
    for index in range(count):
        task = tasks[scratch.items[index]]
        surplus = _profit(draft, task, contact) - cutoff * length_in(task, contact)
        scratch.verdict[index] = IN if surplus > margin else OUT
        if surplus > margin:
            value += _profit(draft, task, contact)
            room -= length_in(task, contact)
        elif surplus >= -margin:
            scratch.core[core] = index
            core += 1

    found = False
    depth = 0
    position = 0
    for _ in range(min(STEPS_PER_TASK * core + 1, MOST_STEPS) if room >= 0 else 0):
        if value > best * (1 + 1e-14):
            found = True
            best = value
            for index in scratch.core[:core]:
                scratch.verdict[index] = OUT
            for taken in scratch.trial[:depth]:
                scratch.verdict[scratch.core[taken]] = IN
        if position < core and value - room * scratch.keys[scratch.core[position]] > best:
            task = tasks[scratch.items[scratch.core[position]]]
            if length_in(task, contact) <= room:
                scratch.trial[depth] = position
                depth += 1
                value += _profit(draft, task, contact)
                room -= length_in(task, contact)
        elif depth:
            position = scratch.trial[depth - 1]
            depth -= 1
            task = tasks[scratch.items[scratch.core[position]]]
            value -= _profit(draft, task, contact)
            room += length_in(task, contact)
        else:
            break
        position += 1
    return found
