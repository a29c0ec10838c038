"""From a placement to the local search's draft, and back."""

import numpy as np

from skerry.core.arrays import Floats, Indices, Millis, Offsets, Records
from skerry.core.jit import inline
from skerry.core.model.overlaps import by_owner
from skerry.core.model.problem import ANTENNA, LONG, NONE, Problem, rivals
from skerry.core.rules.changes import overhang
from skerry.core.rules.costs import cost
from skerry.core.rules.half_life import worth_at
from skerry.core.rules.mid_pass import is_timed, with_shifts
from skerry.core.rules.pieces import pieces_from
from skerry.core.schedule.draft import Draft, length_in, new_draft, placement_with, size_of
from skerry.core.schedule.editing import begin_move, clear, forgive_rounding, link, open_contact, promise
from skerry.core.schedule.placement import Placement, check_ins_of, contacts_in_order, ledger_left
from skerry.islands.search.basic import BasicDraft, kernel_in_two_forms
from skerry.islands.search.guide import (
    CONTACT,
    NOTE,
    PIECE_DENSITY,
    Guide,
    candidates,
    density_of,
    lead_of,
    leads,
    note_on,
    options,
)
from skerry.islands.search.loading import load
from skerry.islands.search.shortlists import Numbering, shortlist
from skerry.islands.search.timing import earliest_start, free_time_after, latest_end
from skerry.islands.search.tuning import MOVES

LONGEST_CHAIN = 16
"""So many contacts may each push the next. A longer chain is cut by narrowing a span, or a move could shift all."""


def draft_of(problem: Problem, placement: Placement, salt: int = 0, most_copies: int = 1) -> tuple[Draft, Numbering]:
    if problem.is_mid_pass:
        problem = with_shifts(problem, _shifts_to_try(problem, placement, salt))
    left = ledger_left(problem, placement)
    lists, numbering = shortlist(problem, placement, left, salt, most_copies)
    guide = Guide(
        notes=np.zeros(len(problem.opens), NOTE),
        pieces=lists.pieces,
        candidate=np.empty_like(lists.option),
        option=lists.option,
        prices=np.full(len(problem.opens), np.inf, np.float32),
    )
    if len(problem.ledger):
        guide.notes["beside"] = _beside(problem)
    draft = new_draft(problem, lists.tasks, lists.terms, CONTACT, guide)
    if problem.is_basic:
        draft = BasicDraft(*draft)
    resources = int(problem.resource.max(initial=0)) + 1
    check_ins = check_ins_of(problem, placement, salt)
    in_order = contacts_in_order(placement)
    if problem.has_covers:  # A contact that carries nothing stays only if it is needed.
        needed = np.concatenate([lists.tasks["holder"], check_ins["span"]])
        in_order = in_order[np.isin(in_order, needed) | problem.span_terms["may_be_empty"][in_order]]
    _set_up(draft, in_order, check_ins, resources, left)
    return draft, numbering


def _shifts_to_try(problem: Problem, placement: Placement, salt: int) -> Millis:
    """Return the placement's shifts, and random ones for some unsent tasks. Most stay within the task's own time."""
    windows = (problem.due - problem.opens)[problem.span_terms["has_any_order"]]
    if not len(windows):
        return placement.shifts
    terms = problem.task_terms
    rng = np.random.default_rng(salt)
    life = np.minimum(terms["deadline"] - terms["release"], windows.max())
    drawn = np.clip(rng.standard_cauchy(len(life)) * life / 2, -2 * windows.max(), 2 * windows.max())
    is_shifted = (rng.random(len(life)) < MOVES.shifted) & ~terms["is_divisible"]
    return np.where(placement.span_of == NONE, drawn.astype(np.int64) * is_shifted, placement.shifts)


def _beside(problem: Problem) -> Offsets:
    order = by_owner(problem.satellite)
    is_same = np.diff(problem.satellite[order]) == 0
    beside = np.full((len(order), 2), NONE)
    beside[order[1:][is_same], 0] = order[:-1][is_same]
    beside[order[:-1][is_same], 1] = order[1:][is_same]
    return beside


def placement_of(draft: Draft, numbering: Numbering) -> Placement:
    """Return the draft's schedule, in which every contact starts as early as it can."""
    span_of = np.full(len(draft.problem.size), NONE, np.int32)
    span_of[numbering.tasks] = draft.tasks["holder"][numbering.row]
    rows = draft.tasks[len(draft.tasks) - len(numbering.cut) :]
    pieces = pieces_from(numbering.cut, rows["holder"], rows["size"])
    return placement_with(draft, span_of, pieces[rows["holder"] != NONE])


@kernel_in_two_forms
def _set_up(draft: Draft, in_order: Offsets, check_ins: Records, resources: int, left: Floats) -> None:
    """Fill in a new draft. Its tasks come with their holders, and `in_order` are the spans that have contacts."""
    clear(draft)
    _note_spans(draft)
    _list_candidates(draft)
    _open_contacts(draft, in_order, np.full((2, resources), NONE))
    for task in range(len(draft.tasks)):
        _load_task(draft, task)
    for check_in in check_ins:
        begin_move(draft.move)
        promise(draft, check_in.span, check_in.start_by, check_in.last_until)
    _time_contacts(draft, in_order, np.zeros((2, resources), np.int64))
    # A row that stands for a huge contact's other tasks does not know what they draw on the storage.
    for row in range(len(left)):
        if draft.problem.ledger[row].limit == NONE:
            draft.left[row] = left[row]
    forgive_rounding(draft)


@inline
def _note_spans(draft: Draft) -> None:
    problem = draft.problem
    for span in range(len(draft.contacts)):
        contact = draft.contacts[span]
        contact.weakest = NONE
        contact.earliest = problem.earliest[span]
        contact.closes = problem.closes[span]
        contact.turnaround = problem.turnaround[span]
        # The cost is taken to grow in a straight line. Where the length is settled, all of it is that of opening.
        longest = contact.closes - contact.earliest
        note = note_on(draft, span)
        note.opening_cost = cost(problem, span, longest if contact.least == longest else 0)
        note.size_cost = (cost(problem, span, longest) - note.opening_cost) / size_of(max(longest, 1), contact)
        for rival in rivals(problem, ANTENNA + LONG, span):
            note_on(draft, rival).is_long = True


@inline
def _list_candidates(draft: Draft) -> None:
    """Turn the tasks' shortlists the other way round, and note which spans are roomy."""
    notes = draft.guide.notes
    for span in draft.guide.option:
        notes[span].leads_to += 1
    first = 0
    for note in notes:
        count = note.leads_to
        note.candidates_from = note.candidates_to = note.leads_to = first
        first += count
    for task in range(len(draft.tasks)):
        lead = lead_of(draft, task)
        if not NONE < lead < task:  # The leads come after all whole tasks.
            for span in options(draft, task):
                draft.guide.candidate[notes[span].leads_to] = task
                notes[span].leads_to += 1
                notes[span].candidates_to += lead == NONE
    for span in range(len(notes)):
        contact = draft.contacts[span]
        room = contact.closes - contact.earliest - overhang(draft.problem, span)
        for task in candidates(draft, span):
            room -= length_in(draft.tasks[task], contact)
            if room < 0:
                break
        for task in candidates(draft, span)[: len(draft.terms)]:
            notes[span].has_urgent |= draft.terms[task].bonus > 0 or is_timed(draft.problem, draft.terms, task, span)
        notes[span].is_roomy = (room >= 0 and not len(leads(draft, span))) or notes[span].is_long


@inline
def _open_contacts(draft: Draft, in_order: Offsets, last_on: Indices) -> None:
    for span in in_order:
        begin_move(draft.move)
        open_contact(draft, span)
        for lane in range(2):
            resource = draft.problem.resource[lane, span]
            if resource != NONE:
                link(draft, span, lane, last_on[lane, resource], NONE)
                last_on[lane, resource] = span


@inline
def _load_task(draft: Draft, task: int) -> None:
    record = draft.tasks[task]
    lead = lead_of(draft, task)
    is_piece = NONE < lead < task
    record.density = PIECE_DENSITY if is_piece else density_of(record.worth, record.size)
    if lead == task:
        record.worth = 0.0
    if record.holder != NONE:
        begin_move(draft.move)
        load(draft, task, record.holder)
        if is_piece:
            whole = draft.tasks[lead]
            worth = worth_at(draft.terms[lead], draft.problem.due[record.holder])
            whole.worth = min(whole.worth, worth) if whole.copies else worth
            whole.copies = 1
            whole.denser += 1
    record.offer = record.density


@inline
def _time_contacts(draft: Draft, in_order: Offsets, chains: Offsets) -> None:
    """Set the heads and tails. `chains` counts each antenna's contacts in a row that are held up, and held back."""
    contacts = draft.contacts
    for span in in_order:
        contact = contacts[span]
        antenna = draft.problem.resource[ANTENNA, span]
        contact.head = earliest_start(contacts, contact)
        chains[0, antenna] = chains[0, antenna] + 1 if contact.head > contact.earliest else 0
        if chains[0, antenna] > LONGEST_CHAIN:
            contact.earliest = contact.head
            chains[0, antenna] = 0
    for place in range(len(in_order) - 1, -1, -1):
        contact = contacts[in_order[place]]
        antenna = draft.problem.resource[ANTENNA, contact.span]
        contact.tail = latest_end(contacts, contact)
        chains[1, antenna] = chains[1, antenna] + 1 if contact.tail < contact.closes else 0
        if chains[1, antenna] > LONGEST_CHAIN:
            contact.closes = contact.tail
            chains[1, antenna] = 0
        contact.free_after = free_time_after(contacts, contact)
