"""The moves for tasks that go in pieces. Each takes chunks off or asks for more, and `conclude` places them."""

from skerry.core.jit import inline, step
from skerry.core.model.problem import NONE
from skerry.islands.search.draft import Draft, leads, money_loss
from skerry.islands.search.editing import edit_task
from skerry.islands.search.rebuilding import conclude
from skerry.islands.search.rng import below, uniform
from skerry.islands.search.scratch import Scratch
from skerry.islands.search.splitting import chunks_of, gather, give_up, shorten, worth_by
from skerry.islands.search.tuning import PIECES


@step
def change_pieces(draft: Draft, scratch: Scratch, span: int) -> None:
    """Send one of the span's tasks, give it up, perhaps for another, or move some of it."""
    lead = _random_lead(draft, scratch, span)
    terms = draft.terms[lead]
    if not draft.tasks[lead].copies:
        if terms.density < scratch.price * uniform(scratch.rng) or uniform(scratch.rng) > PIECES.sending_chance:
            return
        edit_task(draft, lead).copies = 1
    elif uniform(scratch.rng) < PIECES.giving_up_chance and terms.chunks == terms.all_chunks:
        give_up(draft, lead)
        if below(scratch.rng, 2):
            edit_task(draft, _random_lead(draft, scratch, span)).copies = 1
    else:
        row, seen = NONE, 0
        for piece in range(lead + 1, lead + terms.rows):
            seen += draft.tasks[piece].holder != NONE
            row = piece if draft.tasks[piece].holder != NONE and below(scratch.rng, seen) == 0 else row
        scratch.avoided, chunks = draft.tasks[row].holder, chunks_of(terms, draft.tasks[row])
        shorten(draft, row, 1 + int(1.2 * chunks * uniform(scratch.rng) ** 2))
    _conclude(draft, scratch)
    scratch.avoided = NONE


@step
def finish_in(draft: Draft, scratch: Scratch, span: int) -> None:
    """Have a task end in this span, if it is unsent or would be worth more, at its neighbours' cost."""
    lead = _random_lead(draft, scratch, span)
    terms, record = draft.terms[lead], draft.tasks[lead]
    gain = worth_by(terms, draft.spans[span].due) / terms.whole_size
    gain -= (
        record.worth / terms.whole_size
        if record.copies
        else PIECES.least_density * scratch.price + money_loss(draft, span)
    )
    if gain > PIECES.least_gain * scratch.price * uniform(scratch.rng):
        gather(draft, scratch, lead, span)
        _conclude(draft, scratch)


@inline
def _random_lead(draft: Draft, scratch: Scratch, span: int) -> int:
    choices = leads(draft, span)
    return int(choices[below(scratch.rng, len(choices))])


@inline
def _conclude(draft: Draft, scratch: Scratch) -> None:
    scratch.temperature *= PIECES.heat
    conclude(draft, scratch)
    scratch.temperature /= PIECES.heat
