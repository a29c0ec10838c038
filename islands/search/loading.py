"""Assigning tasks as the local search does, which keeps each contact's tasks in a list by density.

After either function, heads and tails are out of date until that contact is retimed.
"""

from skerry.core.arrays import Record
from skerry.core.jit import inline, step
from skerry.core.model.problem import NONE
from skerry.core.schedule.draft import Draft
from skerry.core.schedule.editing import assign, edit_contact, edit_task, unassign
from skerry.islands.search.guide import density_of, lead_of, money_loss
from skerry.islands.search.tuning import PRICING


@step
def load(draft: Draft, task: int, span: int) -> None:
    assign(draft, task, span)
    record = draft.tasks[task]
    contact = draft.contacts[span]
    _note_change(draft, record, 1)
    weaker = NONE
    denser = contact.weakest
    while denser != NONE and draft.tasks[denser].density < record.density:
        weaker = denser
        denser = draft.tasks[denser].denser
    if weaker == NONE:
        contact.weakest = task
    else:
        edit_task(draft, weaker).denser = task
    record.denser = denser
    price = contact.price + money_loss(draft, span)
    record.offer = min(record.density, price)
    record.need = min(record.density, PRICING.rehoming_markup * price)


@step
def unload(draft: Draft, task: int) -> None:
    record = draft.tasks[task]
    contact = edit_contact(draft, record.holder)
    unassign(draft, task)
    if contact.weakest == task:
        contact.weakest = record.denser
    else:
        weaker = contact.weakest
        while draft.tasks[weaker].denser != task:
            weaker = draft.tasks[weaker].denser
        edit_task(draft, weaker).denser = record.denser
    _note_change(draft, record, -1)
    record.offer = record.density


@inline
def _note_change(draft: Draft, task: Record, times: int) -> None:
    """A whole task's density follows its worth, and a piece counts towards its lead."""
    if lead_of(draft, task.task) != NONE:
        edit_task(draft, lead_of(draft, task.task)).copy_size -= times * task.size
    elif len(draft.terms):
        task.density = density_of(task.worth, task.size)
