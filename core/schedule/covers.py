"""The time that a contact must cover, for the sake of its timed tasks and of its promise as a check-in.

It must start by `start_by`, and last until `last_until`. Mostly the first lies after the second, and the two only keep
it from floating too far. Otherwise it idles for as long as it takes to cover both. Tasks that are not timed lie between
the two ends, so they can be added and taken away without a thought for either.

A contact `is_torn` if its tasks cannot go back to back: one is due too long before another is released.
"""

from skerry.core.arrays import Record
from skerry.core.jit import inline, step
from skerry.core.model.instance import NEVER
from skerry.core.model.problem import NONE
from skerry.core.rules.changes import overhang
from skerry.core.rules.max_gap import watch_of
from skerry.core.rules.mid_pass import is_timed, turn_of
from skerry.core.rules.steps import step_down, step_up
from skerry.core.schedule.draft import Draft, length_in

MOST_IN_REACH = 128


@step
def find_cover(draft: Draft, contact: Record) -> None:
    problem = draft.problem
    span = contact.span
    start_by = NEVER
    last_until = -NEVER
    contact.least = problem.least[span]
    contact.is_torn = False
    if problem.is_mid_pass and draft.first_timed[span] != NONE:
        load = contact.load - overhang(problem, span)
        soonest, start_by = _sending_starts(draft, contact, load)
        last_until = soonest + load
        contact.is_torn = soonest > start_by
    if is_check_in(draft, span):
        start_by = min(start_by, draft.promises[span].start_by)
        last_until = max(last_until, draft.promises[span].last_until)
        contact.least = max(contact.least, problem.span_terms[span].ttc_length)
    contact.start_by = step_down(start_by, contact.step)
    contact.last_until = step_up(last_until, contact.step)


@inline
def _sending_starts(draft: Draft, contact: Record, load: int) -> tuple[int, int]:
    """Return the soonest and the latest time at which a contact's first task can start."""
    problem = draft.problem
    span = contact.span
    untimed = load
    task = draft.first_timed[span]
    while task != NONE:
        untimed -= length_in(draft.tasks[task], contact)
        task = draft.next_timed[task]
    soonest = problem.opens[span]
    latest = problem.due[span] - load
    sent = 0
    task = draft.first_timed[span]
    while task != NONE:
        if turn_of(problem, draft.terms, task, span)[0] >= problem.opens[span] + problem.due[span]:
            sent += untimed
            untimed = 0
        soonest = max(soonest, draft.terms[task].release - sent)
        sent += length_in(draft.tasks[task], contact)
        latest = min(latest, draft.terms[task].deadline - sent)
        task = draft.next_timed[task]
    return soonest, latest


@step
def list_timed(draft: Draft, task: int, span: int, is_added: bool) -> None:
    """Put a task into a span's list, or take it out, if it is timed there."""
    problem = draft.problem
    if span == NONE or not is_timed(problem, draft.terms, task, span):
        return
    turn = turn_of(problem, draft.terms, task, span)
    before = NONE
    other = draft.first_timed[span]
    while other != NONE and (turn_of(problem, draft.terms, other, span) < turn if is_added else other != task):
        before = other
        other = draft.next_timed[other]
    following = task if is_added else draft.next_timed[task]
    draft.next_timed[task] = other
    if before == NONE:
        draft.first_timed[span] = following
    else:
        draft.next_timed[before] = following


@inline
def is_check_in(draft: Draft, span: int) -> bool:
    return len(draft.promises) > 0 and bool(draft.promises[span].is_made)


@step
def list_check_in(draft: Draft, span: int, is_added: bool) -> None:
    """Put a span into its watch's list, or take it out, if it is a check-in."""
    promises = draft.promises
    if not promises[span].is_made:
        return
    watch = watch_of(draft.problem, span)
    before = NONE
    other = draft.first_check_in[watch]
    while other != NONE and (promises[other].start_by < promises[span].start_by if is_added else other != span):
        before = other
        other = promises[other].following
    following = span if is_added else promises[span].following
    promises[span].following = other
    if before == NONE:
        draft.first_check_in[watch] = following
    else:
        promises[before].following = following


@step
def first_lapse(draft: Draft, watch: int, since: int) -> tuple[int, int]:
    """Return the first time of a watch, from `since` on, that no check-in attends to. It may have no length."""
    record = draft.problem.watches[watch]
    since = max(since, record.since)
    span = draft.first_check_in[watch]
    while span != NONE and draft.promises[span].start_by - record.max_gap <= since:
        since = max(since, draft.promises[span].last_until)
        span = draft.promises[span].following
    if span == NONE:
        return since, record.until
    return since, min(record.until, draft.promises[span].start_by - record.max_gap)


@step
def unattended(draft: Draft, watch: int) -> int:
    """Return how many milliseconds of a watch no check-in attends to."""
    record = draft.problem.watches[watch]
    since = record.since
    excess = 0
    span = draft.first_check_in[watch]
    while span != NONE:
        excess += max(min(draft.promises[span].start_by - record.max_gap, record.until) - since, 0)
        since = max(since, draft.promises[span].last_until)
        span = draft.promises[span].following
    return int(excess + max(record.until - since, 0))


@inline
def promise_for(draft: Draft, span: int, lapse: tuple[int, int], begin: int, end: int) -> tuple[int, int, int]:
    """Return what a contact between two times should promise so as to attend to a lapse, and how much that is of it."""
    problem = draft.problem
    length = max(problem.span_terms[span].ttc_length, problem.least[span])
    gap = problem.watches[watch_of(problem, span)].max_gap
    start_by = min(max(lapse[0] + gap, begin), end - length)
    last_until = max(min(lapse[1], end), begin + length)
    attended = min(last_until, lapse[1]) - max(start_by - gap, lapse[0])
    if draft.promises[span].is_made:  # It stands by what it has promised.
        start_by = min(start_by, draft.promises[span].start_by)
        last_until = max(last_until, draft.promises[span].last_until)
    return start_by, last_until, attended * (end - begin >= length)


@inline
def spans_in_reach(draft: Draft, watch: int, lapse: tuple[int, int]) -> tuple[int, int]:
    """Return the run of `draft.watched` with the last spans that can attend to a lapse's beginning, and a few more."""
    problem = draft.problem
    first = draft.watched_from[watch]
    low = first
    high = draft.watched_from[watch + 1]
    while low < high:
        middle = (low + high) >> 1
        if problem.opens[draft.watched[middle]] <= lapse[0] + problem.watches[watch].max_gap:
            low = middle + 1
        else:
            high = middle
    return max(first, low - MOST_IN_REACH), min(low + MOST_IN_REACH // 8, draft.watched_from[watch + 1])
