"""The one schedule that can be edited. The decoder, the construction and the local search all work on a draft.

A draft says which contacts are open, in what order they come on each lane, and what each carries. It keeps the accounts
that follow from that. `editing.py` has the only functions that change them, and those ask the rules of `core/rules/`.
"""

from typing import Any, NamedTuple

import numpy as np

from skerry.core.arrays import Floats, Indices, Offsets, Record, Records
from skerry.core.jit import inline, record_type
from skerry.core.model.overlaps import by_owner
from skerry.core.model.problem import NONE, Problem, transfer_time
from skerry.core.references import by_reference
from skerry.core.rules import ledger
from skerry.core.rules.half_life import worth_at
from skerry.core.rules.ledger import first_short, least_of
from skerry.core.rules.mid_pass import shifts_in_use
from skerry.core.rules.steps import step_down, step_up
from skerry.core.schedule.placement import NO_TIMES, Placement, with_pieces

# The local search adds fields of its own to these two, so that taking a move back restores them as well.
TASK_FIELDS: list[Any] = [
    ("worth", "f8"),  # What it is worth in its holder or, if it is unsent, at best.
    ("size", "f8"),
    ("copy_size", "f8"),
    ("copies", "i4"),  # A row may stand for several tasks that are alike.
    ("holder", "i4"),  # A span, or NONE.
    ("task", "i4"),  # Its own row.
    ("saved_in", "i4"),  # The last move that saved this record.
]
CONTACT_FIELDS: list[Any] = [
    ("head", "i8"),  # When it starts. The local search keeps that as early as it can be.
    ("load", "i8"),  # How many milliseconds its tasks take.
    ("held", "i8"),  # How long it lasts, idle time included.
    ("least", "i8"),
    ("start_by", "i8"),  # These two, and `is_torn`, are explained in `covers.py`.
    ("last_until", "i8"),
    ("rate", "f8"),
    ("before", "i4", 2),  # Its neighbours on each lane.
    ("after", "i4", 2),
    ("step", "i4"),
    ("count", "i4"),  # How many rows it carries, one more if it may be empty, and one more if it is a check-in.
    ("span", "i4"),
    ("saved_in", "i4"),
    ("is_open", "?"),
    ("is_torn", "?"),
]
PROMISE = record_type(
    [
        ("start_by", "i8"),
        ("last_until", "i8"),
        ("span", "i4"),
        ("following", "i4"),  # The next check-in of the same watch.
        ("saved_in", "i4"),
        ("is_made", "?"),  # Whether the span's contact is a check-in.
    ]
)
MOVE = record_type(
    [
        ("number", "i4"),
        ("tasks", "i4"),  # It has saved so many tasks,
        ("contacts", "i4"),  # so many contacts,
        ("promises", "i4"),  # and so many promises.
        ("breaches", "i4"),  # So many rows of the ledger are overdrawn that must not be.
        ("excess", "i8"),  # What it has added to the time by which gaps are too long.
        ("gain", "f8"),  # What it has added to the worth, less fees and other charges.
        ("cost", "f8"),  # What it has added to the bill.
        ("money_left", "f8"),  # What was left of the budget before it.
        ("money_weight", "f8"),  # What a unit of money is held to be worth.
    ]
)


@by_reference
class Draft(NamedTuple):
    problem: Problem
    tasks: Records  # A row is a task, a piece of one, or a group of tasks that move together.
    terms: Records  # These are `TASK_TERMS` for each row, unless the problem has none.
    contacts: Records  # There is one for each span.
    left: Floats  # This is what is left of each row of the ledger.
    move: Record  # This is the change under way, which can still be taken back.
    saved_tasks: Records
    saved_contacts: Records
    promises: Records  # There is one for each span, unless there are no watches.
    saved_promises: Records
    first_check_in: Indices  # For each watch. Its check-ins come in order of `start_by`.
    watched: Indices  # The spans of each watch, ascending, from its `watched_from` on.
    watched_from: Offsets
    first_timed: Indices  # For each span, and for each row: the timed tasks of a contact, in the order of their turns.
    next_timed: Indices
    guide: Any  # The local search keeps what it has learnt here.


def new_draft(problem: Problem, tasks: Records, terms: Records, contact: np.dtype[np.void], guide: Any = None) -> Draft:
    """Return a draft with these rows and this type of contact. A kernel must call `clear` before anything else."""
    watch = problem.span_terms["watch"] if len(problem.watches) else np.zeros(0, np.int32)
    watched = by_owner(watch).astype(np.int32)
    promises = np.zeros(len(watch), PROMISE)
    return Draft(
        problem=problem,
        tasks=tasks,
        terms=terms,
        contacts=_aligned(len(problem.opens), contact),
        left=np.empty(len(problem.ledger)),
        move=np.zeros(1, MOVE)[0],
        saved_tasks=np.empty_like(tasks),
        saved_contacts=_aligned(len(problem.opens), contact),
        promises=promises,
        saved_promises=promises.copy(),
        first_check_in=np.empty(len(problem.watches), np.int32),
        watched=watched,
        watched_from=watch[watched].searchsorted(np.arange(len(problem.watches) + 1)),
        first_timed=np.empty(len(problem.opens) * problem.is_mid_pass, np.int32),
        next_timed=np.empty(len(tasks) * problem.is_mid_pass, np.int32),
        guide=guide,
    )


def _aligned(count: int, record: np.dtype[np.void]) -> Records:
    """Return blank records that begin on a cache line."""
    memory = np.zeros(count * record.itemsize + 64, np.uint8)
    first = -memory.ctypes.data % 64
    return memory[first : first + count * record.itemsize].view(record)


def placement_with(draft: Draft, span_of: Indices, pieces: Records) -> Placement:
    """Return the draft's contacts as a placement. `span_of` says where it has put each whole task of the problem."""
    contacts = draft.contacts
    carried = np.bincount(np.append(span_of[span_of != NONE], pieces["span"]), minlength=len(contacts))
    terms = draft.problem.span_terms
    if len(terms):
        carried += contacts["is_open"] & (terms["may_be_empty"] | (contacts["held"] >= terms["ttc_length"]))
    start = contacts["head"].copy()
    held = NO_TIMES
    if draft.problem.has_covers:
        held = contacts["held"].copy()
        start = np.maximum(start, contacts["last_until"] - held)
    shifts = shifts_in_use(draft.problem, span_of, pieces)
    placement = Placement(span_of, carried.astype(np.int32), start, start + contacts["load"], held=held, shifts=shifts)
    return with_pieces(draft.problem, placement, pieces)


@inline
def held_with(contact: Record, load: int) -> int:
    """Return how long a contact would hold its lanes with such a load."""
    return int(max(step_up(load, contact.step), contact.least, contact.last_until - contact.start_by))


@inline
def soonest_end(contact: Record) -> int:
    return int(max(contact.head + contact.held, contact.last_until))


@inline
def fits_between(contact: Record, begin: int, end: int) -> bool:
    """Return whether a contact can lie between two times on its steps."""
    covers = begin <= contact.start_by and contact.last_until <= end and not contact.is_torn
    return bool(covers and contact.held <= end - begin)


@inline
def length_in(task: Record, contact: Record) -> int:
    return int(task.copies * transfer_time(task.copy_size, contact.rate))


@inline
def size_of(time: float, contact: Record) -> float:
    """Return how much a contact sends in so many milliseconds."""
    return float(time * contact.rate * 0.001)


@inline
def worth_in(draft: Draft, task: Record, span: int) -> float:
    if not len(draft.terms):
        return float(task.worth)
    return worth_at(draft.terms[task.task], draft.problem.due[span])


@inline
def can_pay(move: Record, cost: float) -> bool:
    return bool(cost <= max(move.money_left, 0.0))


@inline
def is_sound(move: Record) -> bool:
    """Return whether the draft keeps within its budget and its limits. Its times are the caller's concern."""
    return not move.breaches and can_pay(move, move.cost)


@inline
def time_allowed(draft: Draft, contact: Record) -> float:
    """Return by how many milliseconds the limits let a contact's load grow."""
    if not len(draft.left):
        return np.inf
    idle = contact.held - contact.load if contact.is_open else 0
    allowed = ledger.time_allowed(draft.problem, draft.left, contact.span)
    if contact.step > 1 and allowed < 2**60:
        allowed = step_down(int(allowed), contact.step)
    return float(allowed + idle)


@inline
def can_store(draft: Draft, task: int, stored_to: int, size: float) -> bool:
    """Return whether the recorder has room for so much of an unsent task, on the rows before `stored_to`."""
    return bool(first_short(draft.left, draft.terms[task].stored_from, stored_to, size) == stored_to)


@inline
def size_allowed(draft: Draft, task: int, contact: Record) -> float:
    """Return how much of an unsent task the limits let a contact take."""
    if not len(draft.left):
        return np.inf
    storage = least_of(draft.left, draft.terms[task].stored_from, draft.problem.span_terms[contact.span].stored_to)
    return min(storage, size_of(time_allowed(draft, contact), contact))
