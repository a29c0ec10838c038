"""One pass of the local search over a run of spans: which move is tried where.

A large move only begins a change, and says whether it has. The scan then has `conclude` mend and judge it. So the
compiler, which goes over a step again in each function that calls it, meets that large step once.
"""

import numpy as np

from skerry.core.arrays import Indices
from skerry.core.jit import inline
from skerry.core.model.problem import ANTENNA, NONE, has_terms, rivals
from skerry.core.rules.max_gap import watch_of
from skerry.core.schedule.draft import Draft
from skerry.core.schedule.editing import begin_move
from skerry.islands.search.attending import attend
from skerry.islands.search.basic import kernel_in_two_forms
from skerry.islands.search.claims import admit, insist, intrude, nudge, replace
from skerry.islands.search.concluding import conclude
from skerry.islands.search.guide import leads, note_on, opening_loss
from skerry.islands.search.packing import repack
from skerry.islands.search.piece_moves import change_pieces, finish_in, pull
from skerry.islands.search.placing import place
from skerry.islands.search.pricing import reprice
from skerry.islands.search.rebuilding import claim
from skerry.islands.search.resequencing import resequence
from skerry.islands.search.rng import uniform
from skerry.islands.search.scratch import Scratch
from skerry.islands.search.tuning import CHANCES, MOVES, PIECES

FEWEST_RIVALS = 3


@kernel_in_two_forms
def price(draft: Draft, scratch: Scratch, spans: Indices) -> None:
    """Give the contacts of a new draft their first prices."""
    for _ in range(2):  # The second time round, each knows the others'.
        for span in spans:
            if draft.contacts[span].is_open:
                reprice(draft, scratch, span)


@kernel_in_two_forms
def scan(draft: Draft, scratch: Scratch, spans: Indices, times: int) -> None:
    for _ in range(times):
        for span in spans:
            contact = draft.contacts[span]
            share = 1 / max(FEWEST_RIVALS, len(rivals(draft.problem, ANTENNA, span)))
            if contact.is_open:
                begin_move(draft.move)
                reprice(draft, scratch, span)
                repack(draft, scratch, span)
            else:
                draft.guide.prices[span] = np.inf

            is_paid_for = contact.is_open and has_terms(draft.problem) and opening_loss(draft, span) > 0
            if is_paid_for and _begins(draft, scratch, CHANCES.replace):
                other, begin, end, give = replace(draft, scratch, span)
                if other != NONE:
                    claim(draft, scratch, other, begin, end, give)
                conclude(draft, scratch, 1.0)
            if len(leads(draft, span)):
                chance = CHANCES.change_pieces * (1.0 if contact.is_open else share)
                if _begins(draft, scratch, chance) and change_pieces(draft, scratch, span):
                    conclude(draft, scratch, PIECES.heat)
                chance = 1.0 if contact.is_open else CHANCES.finish_if_idle
                if _begins(draft, scratch, chance) and finish_in(draft, scratch, span):
                    conclude(draft, scratch, PIECES.heat)
                if _begins(draft, scratch, 1.0) and pull(draft, scratch, span):
                    conclude(draft, scratch, 1.0)
            is_limited = len(draft.left) and contact.is_open
            if is_limited and _begins(draft, scratch, CHANCES.admit) and admit(draft, scratch, span):
                conclude(draft, scratch, 1.0)
            is_watched = watch_of(draft.problem, span) != NONE
            if is_watched and _begins(draft, scratch, CHANCES.attend) and attend(draft, scratch, span):
                conclude(draft, scratch, 1.0)
            has_urgent = note_on(draft, span).has_urgent
            if has_urgent and _begins(draft, scratch, CHANCES.insist) and insist(draft, scratch, span):
                conclude(draft, scratch, 1.0)

            if note_on(draft, span).is_roomy:
                if _begins(draft, scratch, 1.0) and place(draft, scratch, span):
                    conclude(draft, scratch, 1.0)
                if not note_on(draft, span).is_long:  # The other moves take their scale from the span.
                    continue
            if _begins(draft, scratch, CHANCES.resequence * share):
                marker = resequence(draft, scratch, span)
                if marker != NONE and conclude(draft, scratch, 1.0):
                    note_on(draft, marker).refused = 0
            if contact.is_open and _begins(draft, scratch, CHANCES.nudge):
                other, begin, end, give = nudge(draft, scratch, span)
                if other != NONE:
                    claim(draft, scratch, other, begin, end, give)
                    conclude(draft, scratch, 1.0)
            if _begins(draft, scratch, CHANCES.intrude_if_used if contact.is_open else CHANCES.intrude_if_idle * share):
                other, begin, end, give = intrude(draft, scratch, span)
                claim(draft, scratch, other, begin, end, give)
                conclude(draft, scratch, 1.0)


@inline
def _begins(draft: Draft, scratch: Scratch, chance: float) -> bool:
    """Begin a move with this chance, and return whether one has begun."""
    if uniform(scratch.rng) >= chance:
        return False
    begin_move(draft.move)
    scratch.noise = MOVES.least_noise
    scratch.avoided = NONE
    scratch.favoured = NONE
    scratch.is_forced = False
    scratch.is_insisting = False
    return True
