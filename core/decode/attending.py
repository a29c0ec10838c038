"""The decoder's step for `max_gap`: new check-ins attend to what the permutation's leave, where there is room."""

import numpy as np

from skerry.core.decode.laying_out import begin_with
from skerry.core.decode.timetable import Timetable, enter, free_interval, is_window_taken
from skerry.core.jit import inline, kernel
from skerry.core.model.problem import NONE
from skerry.core.rules.costs import cost
from skerry.core.schedule.covers import first_lapse, promise_for, spans_in_reach
from skerry.core.schedule.draft import Draft, fits_between, is_sound
from skerry.core.schedule.editing import promise, undo_move


@kernel
def attend(draft: Draft, timetable: Timetable) -> bool:
    """Go through each watch in order of time, and return whether any check-in has been added."""
    problem = draft.problem
    has_added = False
    for watch, record in enumerate(problem.watches):
        lapse = first_lapse(draft, watch, record.since)
        while lapse[0] < lapse[1]:
            span = _best_span(draft, timetable, watch, lapse)
            since = min(lapse[1], lapse[0] + max(record.max_gap, (lapse[1] - lapse[0]) // 64, 1))
            if span != NONE:
                begin, end = free_interval(draft, timetable, span)
                _check_in(draft, span, lapse, begin, end)
                enter(draft, timetable, span, begin)
                since = lapse[0]
                has_added = True
            lapse = first_lapse(draft, watch, since)
    return has_added


@inline
def _best_span(draft: Draft, timetable: Timetable, watch: int, lapse: tuple[int, int]) -> int:
    """Return the span that attends to most of a lapse for its money, of those that are in time for it if any is."""
    problem = draft.problem
    best = NONE
    best_rank = (False, -np.inf)
    first, last = spans_in_reach(draft, watch, lapse)
    for span in draft.watched[first:last]:
        if problem.closes[span] <= lapse[0] or is_window_taken(draft, timetable, span):
            continue
        begin, end = free_interval(draft, timetable, span)
        if promise_for(draft, span, lapse, begin, end)[2] <= 0:
            continue
        _check_in(draft, span, lapse, begin, end)
        move = draft.move
        # A contact that is there anyway is not quite free, or the first of them would do however little it helps.
        money = move.cost + 0.25 * cost(problem, span, problem.span_terms[span].ttc_length)
        is_in_time = draft.promises[span].start_by - problem.watches[watch].max_gap <= lapse[0]
        rank = (is_in_time, -move.excess / (money + 1e-30))
        if move.excess < 0 and rank > best_rank and is_sound(move) and fits_between(draft.contacts[span], begin, end):
            best = span
            best_rank = rank
        undo_move(draft)
    return best


@inline
def _check_in(draft: Draft, span: int, lapse: tuple[int, int], begin: int, end: int) -> None:
    """Begin a move in which a span's contact, between two times, attends to as much of a lapse as it can."""
    start_by, last_until, _ = promise_for(draft, span, lapse, begin, end)
    begin_with(draft, span)
    promise(draft, span, start_by, last_until)
