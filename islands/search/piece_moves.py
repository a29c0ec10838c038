"""The moves for tasks that go in pieces. Each takes chunks off or asks for more, and `conclude` places them."""

from skerry.core.jit import inline, step
from skerry.core.model.problem import NONE
from skerry.islands.rng import below, uniform
from skerry.islands.search.draft import Draft, edit_task, heads, toll
from skerry.islands.search.rebuilding import conclude
from skerry.islands.search.scratch import Scratch
from skerry.islands.search.splitting import chunks_of, gather, give_up, shorten, worth_by

SENDING_CHANCE, GIVING_UP_CHANCE = 0.4, 0.1
HEAT = 4.0  # times the temperature, since such a task is many times the typical size
LEAST_DENSITY, LEAST_GAIN = 2.0, 0.5  # in typical prices: of one that is unsent; and for each unit of size, at random


@step
def change_pieces(draft: Draft, scratch: Scratch, window: int) -> None:
    """Send one of the window's tasks, give it up, perhaps for another, or move some of it."""
    head = _random_head(draft, scratch, window)
    terms = draft.terms[head]
    if not draft.tasks[head].copies:
        if terms.density < scratch.price * uniform(scratch.rng) or uniform(scratch.rng) > SENDING_CHANCE:
            return
        edit_task(draft, head).copies = 1
    elif uniform(scratch.rng) < GIVING_UP_CHANCE and terms.chunks == terms.all_chunks:
        give_up(draft, head)
        if below(scratch.rng, 2):
            edit_task(draft, _random_head(draft, scratch, window)).copies = 1
    else:
        row, seen = NONE, 0
        for piece in range(head + 1, head + terms.rows):
            seen += draft.tasks[piece].holder != NONE
            row = piece if draft.tasks[piece].holder != NONE and below(scratch.rng, seen) == 0 else row
        scratch.avoided, chunks = draft.tasks[row].holder, chunks_of(terms, draft.tasks[row])
        shorten(draft, row, 1 + int(1.2 * chunks * uniform(scratch.rng) ** 2))
    _conclude(draft, scratch)
    scratch.avoided = NONE


@step
def finish_in(draft: Draft, scratch: Scratch, window: int) -> None:
    """Have a task end in this window, if it is unsent or would be worth more, at its neighbours' cost."""
    head = _random_head(draft, scratch, window)
    terms, record = draft.terms[head], draft.tasks[head]
    gain = worth_by(terms, draft.windows[window].due) / terms.whole_size
    gain -= record.worth / terms.whole_size if record.copies else LEAST_DENSITY * scratch.price + toll(draft, window)
    if gain > LEAST_GAIN * scratch.price * uniform(scratch.rng):
        gather(draft, scratch, head, window)
        _conclude(draft, scratch)


@inline
def _random_head(draft: Draft, scratch: Scratch, window: int) -> int:
    choices = heads(draft, window)
    return int(choices[below(scratch.rng, len(choices))])


@inline
def _conclude(draft: Draft, scratch: Scratch) -> None:
    scratch.temperature *= HEAT
    conclude(draft, scratch)
    scratch.temperature /= HEAT
