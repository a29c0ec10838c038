"""The moves for tasks that go in pieces. Each takes chunks off or asks for more, and `conclude` places them."""

from skerry.core.jit import inline, step
from skerry.core.model.problem import NONE
from skerry.core.rules.half_life import worth_at
from skerry.core.rules.pieces import chunks_of
from skerry.core.schedule.draft import Draft
from skerry.core.schedule.editing import edit_task
from skerry.islands.search.guide import leads, money_loss
from skerry.islands.search.rng import below, uniform
from skerry.islands.search.scratch import Scratch
from skerry.islands.search.splitting import gather, give_up, is_shared, rows_end, shorten
from skerry.islands.search.tuning import PIECES


@step
def change_pieces(draft: Draft, scratch: Scratch, span: int) -> bool:
    """Send one of the span's tasks, give it up, perhaps for another, or move some of it. Return whether it did."""
    lead = _random_lead(draft, scratch, span)
    if not draft.tasks[lead].copies:
        is_weak = draft.tasks[lead].density < scratch.price * uniform(scratch.rng)
        if is_weak or uniform(scratch.rng) > PIECES.sending_chance:
            return False
        edit_task(draft, lead).copies = 1
    elif uniform(scratch.rng) < PIECES.giving_up_chance and not is_shared(draft, lead):
        give_up(draft, lead)
        if below(scratch.rng, 2):
            edit_task(draft, _random_lead(draft, scratch, span)).copies = 1
    else:
        piece = draft.tasks[_random_piece(draft, scratch, lead)]
        scratch.avoided = piece.holder
        chunks = chunks_of(draft.terms[lead], piece.size)
        shorten(draft, piece.task, 1 + int(1.2 * chunks * uniform(scratch.rng) ** 2))
    return True


@step
def finish_in(draft: Draft, scratch: Scratch, span: int) -> bool:
    """Have a task end in this span, if it is unsent or would be worth more. Return whether one is worth the try."""
    lead = _random_lead(draft, scratch, span)
    terms = draft.terms[lead]
    gain = worth_at(terms, draft.problem.due[span]) / terms.size
    if draft.tasks[lead].copies:
        gain -= draft.tasks[lead].worth / terms.size
    else:
        gain -= PIECES.least_density * scratch.price + money_loss(draft, span)
    if gain <= PIECES.least_gain * scratch.price * uniform(scratch.rng):
        return False
    gather(draft, scratch, lead, span)
    return True


@inline
def _random_lead(draft: Draft, scratch: Scratch, span: int) -> int:
    choices = leads(draft, span)
    return int(choices[below(scratch.rng, len(choices))])


@inline
def _random_piece(draft: Draft, scratch: Scratch, lead: int) -> int:
    found = NONE
    seen = 0
    for row in range(lead + 1, rows_end(draft, lead)):
        if draft.tasks[row].holder != NONE:
            seen += 1
            if below(scratch.rng, seen) == 0:
                found = row
    return found
