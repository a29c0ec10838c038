"""From a schedule to a draft, and back."""

import numpy as np

from skerry.core.arrays import Indices, Offsets, Records
from skerry.core.decode.placement import Placement, allowance_left, contacts_in_order
from skerry.core.jit import inline, kernel
from skerry.core.model.objective import decayed
from skerry.core.model.problem import ANTENNA, LONG, NONE, Problem, rivals
from skerry.islands.search.draft import CONTACT, MOVE, SPAN, TASK, Draft, Record, length_in
from skerry.islands.search.shortlists import Numbering, Shortlists, shortlist
from skerry.islands.search.timing import earliest_start, free_time_after, latest_end

LONGEST_CHAIN = 16
"""Of contacts that each push the next. A longer one is cut by narrowing a span, so that no move shifts them all."""


def draft_of(problem: Problem, placement: Placement, salt: int = 0, most_copies: int = 1) -> tuple[Draft, Numbering]:
    lists, numbering = shortlist(problem, placement, salt, most_copies)
    tasks, contacts = np.zeros(len(lists.holder), TASK), _aligned(len(problem.opens), CONTACT)
    spans = np.zeros(len(contacts), SPAN)
    _fill_contacts(problem, contacts, spans)
    move = np.zeros(1, MOVE)[0]
    move["money_left"], move["has_pieces"] = np.inf, len(numbering.chunks) > 0
    if len(problem.span_terms):
        move["has_terms"] = True
        _fill_terms(problem, placement, contacts, spans)
    candidate = _fill_tasks(lists, tasks, contacts, spans)
    _link_contacts(contacts, spans, contacts_in_order(placement), int(problem.resource.max(initial=0)) + 1)
    saved = np.empty_like(tasks), _aligned(len(contacts), CONTACT)
    draft = Draft(
        tasks,
        lists.terms,
        np.maximum(allowance_left(problem, placement), 0.0),
        contacts,
        spans,
        move,
        *saved,
        candidate,
        lists.option,
        problem.lane_order.flatten(),
        np.full(len(contacts), np.inf, np.float32),
    )
    return draft, numbering


def placement_of(problem: Problem, draft: Draft, numbering: Numbering) -> Placement:
    """Every contact starts as early as it can."""
    span_of = np.full(len(problem.size), NONE, np.int32)
    span_of[numbering.tasks] = draft.tasks["holder"][numbering.row]
    if len(numbering.chunks):
        span_of[numbering.chunks] = _spans_of_chunks(draft)
    carried = np.bincount(span_of[span_of != NONE], minlength=len(draft.contacts)).astype(np.int32)
    carried += draft.contacts["linked"] & draft.spans["may_be_empty"]
    start = draft.contacts["head"].copy()
    return Placement(span_of, carried, start, start + draft.contacts["load"])


def _spans_of_chunks(draft: Draft) -> Indices:
    """Each task's ascend, so that two schedules with the same pieces are the same."""
    rows = np.flatnonzero(draft.terms["lead"] != NONE)
    tasks, lead = draft.tasks[rows], draft.terms["lead"][rows]
    terms = draft.terms[lead]
    count = np.rint(tasks["size"] / terms["whole_size"] * terms["all_chunks"]) * (tasks["holder"] != NONE)
    count = np.where(lead == rows, terms["chunks"] * (tasks["denser"] == 0), count).astype(np.int64)
    order = np.lexsort((tasks["holder"], lead))
    return np.repeat(tasks["holder"][order], count[order])


def _aligned(count: int, record: np.dtype[np.void]) -> Records:
    """Blank records that begin on a cache line."""
    memory = np.zeros(count * record.itemsize + 64, np.uint8)
    first = -memory.ctypes.data % 64
    return memory[first : first + count * record.itemsize].view(record)


@kernel
def _fill_contacts(problem: Problem, contacts: Records, spans: Records) -> None:
    """A draft's `lane_order` has the antennas' spans, and then the transmitters'."""
    for span in range(len(contacts)):
        contact, record = contacts[span], spans[span]
        contact.span, contact.weakest = span, NONE
        contact.earliest, contact.closes = problem.earliest[span], problem.closes[span]
        contact.turnaround, contact.least = problem.turnaround[span], problem.least[span]
        contact.rate, record.due, record.sibling = problem.rate[span], problem.due[span], problem.sibling[span]
        for row in range(2 * LONG):
            record.resource[row % LONG] = problem.resource[row % LONG, span]
            record.rivals_from[row] = problem.rivals_from[row, span] + row % LONG * len(contacts)
            record.rivals_to[row] = problem.rivals_to[row, span] + row % LONG * len(contacts)
        for rival in rivals(problem, ANTENNA + LONG, span):
            spans[rival].is_long = True


def _fill_terms(problem: Problem, placement: Placement, contacts: Records, spans: Records) -> None:
    terms = problem.span_terms
    is_settled = problem.least == problem.closes - problem.earliest
    spans["pass_cost"] = terms["pass_cost"] + terms["ms_cost"] * problem.least * is_settled
    spans["ms_cost"], spans["fee"] = terms["ms_cost"] * ~is_settled, terms["fee"]
    for name in ("duty_from", "duty_to", "stored_to"):
        spans[name] = terms[name]
    spans["overhang"] = contacts["load"] = terms["overhang"]
    spans["may_be_empty"], contacts["count"] = terms["may_be_empty"], terms["may_be_empty"] & (placement.carried > 0)


@kernel
def _fill_tasks(lists: Shortlists, tasks: Records, contacts: Records, spans: Records) -> Indices:
    """Return the shortlists the other way round: the tasks of each span."""
    listed = np.zeros(len(contacts), np.int32)
    for span in lists.option:
        listed[span] += 1
    first = 0
    for span in range(len(contacts)):
        spans[span].candidates_from = spans[span].candidates_to = first
        first, listed[span] = first + listed[span], first

    candidate = np.empty(len(lists.option), np.int32)
    for task in range(len(tasks)):
        record = tasks[task]
        record.task, record.holder = task, lists.holder[task]
        record.copies, record.copy_size = lists.copies[task], lists.size[task]
        record.worth, record.size = record.copies * lists.priority[task], record.copies * record.copy_size
        density = min(record.worth / max(record.size, 1e-300), 1e30)
        lead = lists.terms[task].lead if len(lists.terms) else NONE
        if lead != NONE:
            density = lists.terms[task].density
            _note_piece(lists.terms[lead], tasks[lead], record, spans)
        elif len(lists.terms):
            terms = lists.terms[task]
            terms.priority, terms.density = record.worth, density
            if record.holder != NONE:
                share = decayed(1.0, terms.decay, spans[record.holder].due - terms.best_due)
                record.worth, density = share * record.worth, share * density
        record.density = record.offer = density
        record.options_from, record.options_to = lists.offset[task], lists.offset[task + 1]
        for span in lists.option[record.options_from : record.options_to]:
            candidate[listed[span]] = task
            listed[span] += 1
            spans[span].candidates_to += lead == NONE
        if lead != NONE:
            record.options_from, record.options_to = lists.offset[lead], lists.offset[lead + 1]
        if record.holder != NONE:
            contact = contacts[record.holder]
            contact.count += 1
            contact.load += length_in(record, contact)
            weaker, denser = NONE, contact.weakest
            while denser != NONE and tasks[denser].density < record.density:
                weaker, denser = denser, tasks[denser].denser
            record.denser = denser
            if weaker == NONE:
                contact.weakest = task
            else:
                tasks[weaker].denser = task
    for span in range(len(contacts)):
        record, contact = spans[span], contacts[span]
        record.leads_to, room = listed[span], contact.closes - contact.earliest - record.overhang
        for task in candidate[record.candidates_from : record.candidates_to]:
            room -= length_in(tasks[task], contact)
            if room < 0:
                break
        record.is_roomy = (room >= 0 and record.leads_to == record.candidates_to) or record.is_long
    return candidate


@inline
def _note_piece(terms: Record, lead: Record, piece: Record, spans: Records) -> None:
    if piece.task == lead.task:
        lead.copies = 0
    elif piece.holder != NONE:
        worth = decayed(terms.density * terms.whole_size, terms.decay, spans[piece.holder].due - terms.best_due)
        lead.worth = min(lead.worth, worth) if lead.copies else worth
        lead.copies, lead.denser = 1, lead.denser + 1


@kernel
def _link_contacts(contacts: Records, spans: Records, in_order: Offsets, resources: int) -> None:
    last_on, held_up, held_back = np.full((2, resources), NONE), np.zeros(resources), np.zeros(resources)
    for used in in_order:
        contact = contacts[used]
        contact.linked = True
        for lane in range(2):
            resource = spans[used].resource[lane]
            contact.before[lane] = contact.after[lane] = NONE
            if resource != NONE:
                contact.before[lane], last_on[lane, resource] = last_on[lane, resource], used
            if contact.before[lane] != NONE:
                contacts[contact.before[lane]].after[lane] = used
        contact.head = earliest_start(contacts, contact)
        antenna = spans[used].resource[ANTENNA]
        held_up[antenna] = held_up[antenna] + 1 if contact.head > contact.earliest else 0
        if held_up[antenna] > LONGEST_CHAIN:
            contact.earliest, held_up[antenna] = contact.head, 0
    for used in in_order[::-1]:
        contact = contacts[used]
        contact.tail = latest_end(contacts, contact)
        antenna = spans[used].resource[ANTENNA]
        held_back[antenna] = held_back[antenna] + 1 if contact.tail < contact.closes else 0
        if held_back[antenna] > LONGEST_CHAIN:
            contact.closes, held_back[antenna] = contact.tail, 0
        contact.free_after = free_time_after(contacts, contact)
