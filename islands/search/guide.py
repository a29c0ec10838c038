"""What the local search adds to a draft: leeway in time, prices, shortlists, and its memory.

The search fixes the order of the contacts on each lane, and not their times. Each contact knows its earliest start
(`head`) and its latest end (`tail`), so whether it can grow by pushing its neighbours aside is one subtraction.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skerry.core.arrays import Indices, Record, Records
from skerry.core.jit import inline, record_type, view
from skerry.core.model.problem import NONE, has_terms
from skerry.core.references import by_reference
from skerry.core.rules.changes import fee
from skerry.core.rules.half_life import worth_at
from skerry.core.schedule.draft import CONTACT_FIELDS, TASK_FIELDS, Draft

# A task fills one cache line. If the draft's own fields came first, Numba would take these for
# subtypes of the decoder's records, and warn.
TASK = record_type(
    [
        ("density", "f4"),  # Its worth for its size.
        ("offer", "f4"),  # What a unit of its size is worth to a contact that does not hold it,
        ("need", "f4"),  # and to the one that does. That is no more than sending it elsewhere would cost.
        ("denser", "i4"),  # The next task of the same contact.
        ("options_from", "i4"),
        ("options_to", "i4"),
        *TASK_FIELDS,
    ]
)
CONTACT = record_type(
    [
        ("tail", "i8"),
        ("earliest", "i8"),
        ("closes", "i8"),
        ("turnaround", "i8"),
        ("free_after", "i8"),  # The free time behind it when every contact starts as early as it can.
        ("price", "f8"),  # What room for one more unit of size would be worth to it, beyond its `money_loss`.
        ("wanted", "f8"),  # The size of the smallest unsent task that would pay for its room here.
        ("weakest", "i8"),  # Its least dense task, which heads the list of them all.
        *CONTACT_FIELDS,
    ]
)
NOTE = record_type(
    [
        ("opening_cost", "f8"),  # The money for using the span at all,
        ("size_cost", "f4"),  # and for each unit of size that it sends.
        ("candidates_from", "i4"),
        ("candidates_to", "i4"),
        ("leads_to", "i4"),
        ("refused", "i4"),  # The last plan with this span that has failed.
        ("takeover_penalty", "f4"),  # What taking its satellite over is deemed to cost. It grows with each try.
        ("piece", "i4"),  # The row of a piece that it held when that piece's task was last looked at.
        ("claimed_in", "i4"),  # The last move that has made room for it. That move does not take the room away again.
        ("beside", "i4", 2),  # The spans of its satellite that open just before and just after it, or NONE.
        ("beneath", "i4"),  # The next on the stack of contacts that wait to be retimed.
        ("is_pending", "?"),  # Whether it is on that stack.
        ("resting", "i1"),  # For how many more plans the span is passed over while it is idle.
        ("is_long", "?"),
        ("has_urgent", "?"),  # Whether one of its candidates is mandatory or timed.
        ("is_roomy", "?"),  # Whether it is longer than all its tasks need, so that its contact has a choice of places.
    ]
)
PIECE_NOTE = record_type(
    [
        ("lead", "i4"),  # See `cutting.py`. It is NONE for a task that goes whole.
        ("rows", "i4"),  # A lead has so many, itself included.
        ("grown_in", "i4"),  # The last move in which a piece has grown. That move does not push it out again.
    ]
)
PIECE_DENSITY = 1e35  # It is above that of any whole task, so that a contact gives up its pieces last.


@by_reference
class Guide(NamedTuple):
    """Nothing here is restored when a move is taken back."""

    notes: Records  # There is one for each span.
    pieces: Records  # There is one for each of the draft's tasks, unless none goes in pieces.
    candidate: Indices  # These two are the shortlisted pairs, both ways round.
    option: Indices
    prices: NDArray[np.float32]  # Each contact's as of its last visit, with its `money_loss`. It is infinite if idle.


@inline
def note_on(draft: Draft, span: int) -> Record:
    return draft.guide.notes[span]


@view
def candidates(draft: Draft, span: int) -> Indices:
    """Return the whole tasks that are shortlisted for a span."""
    tasks: Indices = draft.guide.candidate
    return tasks[draft.guide.notes[span].candidates_from : draft.guide.notes[span].candidates_to]


@view
def leads(draft: Draft, span: int) -> Indices:
    """Return the leads of the tasks in pieces that are shortlisted for a span."""
    tasks: Indices = draft.guide.candidate
    return tasks[draft.guide.notes[span].candidates_to : draft.guide.notes[span].leads_to]


@view
def options(draft: Draft, task: int) -> Indices:
    """Return the spans that are shortlisted for a task, ascending."""
    spans: Indices = draft.guide.option
    return spans[draft.tasks[task].options_from : draft.tasks[task].options_to]


@inline
def is_listed(draft: Draft, span: int, task: int) -> bool:
    position = int(draft.tasks[task].options_from)
    count = int(draft.tasks[task].options_to) - position
    while count > 1:
        half = count >> 1
        position += half * (draft.guide.option[position + half] <= span)
        count -= half
    return bool(count == 1 and draft.guide.option[position] == span)


@inline
def lead_of(draft: Draft, task: int) -> int:
    return int(draft.guide.pieces[task].lead) if len(draft.guide.pieces) else NONE


@inline
def slack(contact: Record) -> int:
    """Return by how many milliseconds a contact could grow if its neighbours were pushed aside."""
    return int(contact.tail - contact.head - contact.load)


@inline
def density_of(worth: float, size: float) -> float:
    return min(worth / max(size, 1e-300), 1e30)


@inline
def denser_by(draft: Draft, task: Record, span: int) -> np.float32:
    """Return how much more a unit of a task's size would be worth in a span than it is now."""
    if not len(draft.terms) or draft.terms[task.task].decay == 0:
        return np.float32(0.0)
    return np.float32(density_of(worth_at(draft.terms[task.task], draft.problem.due[span]), task.size) - task.density)


@inline
def money_loss(draft: Draft, span: int) -> np.float32:
    """Return what the money for sending a unit of size is worth."""
    if not has_terms(draft.problem):
        return np.float32(0.0)
    return np.float32(draft.move.money_weight * note_on(draft, span).size_cost)


@inline
def opening_loss(draft: Draft, span: int) -> float:
    """Return what it takes from the objective to use a span at all."""
    return float(fee(draft.problem, span) + draft.move.money_weight * note_on(draft, span).opening_cost)
