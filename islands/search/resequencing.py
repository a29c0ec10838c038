"""The main large move: choose afresh which spans an antenna serves in a short interval, and try the plan out."""

from typing import NamedTuple

from skerry.core.jit import step
from skerry.core.model.problem import ANTENNA, LONG, NONE, TRANSMITTER, rivals
from skerry.core.schedule.draft import Draft, soonest_end
from skerry.core.sorting import sort_by_key
from skerry.islands.search.clearing import shed
from skerry.islands.search.curves import draw_curve
from skerry.islands.search.guide import note_on, opening_loss
from skerry.islands.search.rebuilding import claim, tolerance
from skerry.islands.search.rng import uniform
from skerry.islands.search.scratch import MAX_CELLS, MAX_STAGES, Scratch
from skerry.islands.search.sequencing import share_cells
from skerry.islands.search.timing import centre, latest_start, neighbours_at
from skerry.islands.search.tuning import RESEQUENCING


class Interval(NamedTuple):
    since: int  # The contacts centred after this, and up to `until`, are in question.
    until: int
    begin: int  # The others can leave them the time from here to `end`.
    end: int
    cell: int  # A cell of the grid has so many milliseconds.


@step
def resequence(draft: Draft, scratch: Scratch, anchor: int) -> int:
    """Return the span that remembers the plan as `refused`, or NONE if no move has begun.

    The interval begins with the anchor span, whose length sets its scale.
    A plan may take a satellite over from another antenna. That one is then resequenced too, as part of the same move.
    """
    contacts = draft.contacts
    notes = draft.guide.notes
    antenna = draft.problem.resource[ANTENNA]
    interval = _interval_from(draft, anchor, anchor, RESEQUENCING.interval)
    stages = _plan(draft, scratch, anchor, interval, RESEQUENCING.takeover_chance)

    # The estimates do not learn from a plan that fails, so it is remembered, or it would come up again and again.
    plan = 0
    marker = NONE
    for stage in range(stages):
        if scratch.chosen[stage] != contacts[scratch.span[stage]].is_open:
            plan = (plan + (scratch.span[stage] + 1) ** 3) & 0x7FFFFFFF
            marker = max(marker, scratch.span[stage])
    if marker == NONE or (notes[marker].refused == plan and uniform(scratch.rng) > RESEQUENCING.retry_chance):
        return NONE
    notes[marker].refused = plan

    _carry_out(draft, scratch, stages, interval)
    for was in draft.saved_contacts[: draft.move.contacts]:
        is_elsewhere = antenna[was.span] != antenna[anchor]
        if is_elsewhere and was.is_open and not contacts[was.span].is_open and not notes[was.span].is_long:
            notes[was.span].takeover_penalty += RESEQUENCING.takeover_penalty
            first = rivals(draft.problem, ANTENNA, was.span)[0]
            interval = _interval_from(draft, first, was.span, RESEQUENCING.repair_interval)
            _carry_out(draft, scratch, _plan(draft, scratch, first, interval, 0.0), interval)
    return marker


@step
def refill(draft: Draft, scratch: Scratch, span: int, begin: int, end: int) -> None:
    """Resequence the time that a long span's contact has left, an interval after another, without that span."""
    for anchor in rivals(draft.problem, ANTENNA, span):
        if begin <= draft.contacts[anchor].closes and draft.contacts[anchor].earliest < end:
            interval = _interval_from(draft, anchor, anchor, RESEQUENCING.interval)
            note_on(draft, span).resting = 1
            _carry_out(draft, scratch, _plan(draft, scratch, anchor, interval, 0.0), interval)
            begin = interval.until


@step
def _plan(draft: Draft, scratch: Scratch, anchor: int, interval: Interval, takeover_chance: float) -> int:
    """Return the number of stages, of which the best sequence is then `chosen`."""
    stages = _list_stages(draft, scratch, _sort_spans(draft, scratch, anchor, interval), interval, takeover_chance)
    if stages:
        for stage in range(stages):
            draw_curve(draft, scratch, stage, interval.cell)
        share_cells(scratch, stages, _cell_at(interval, interval.end))
        _rest_the_weak(draft, scratch, stages, interval)
    return stages


@step
def _carry_out(draft: Draft, scratch: Scratch, stages: int, interval: Interval) -> None:
    for stage in range(stages):  # Those that go or shrink come first.
        contact = draft.contacts[scratch.span[stage]]
        begin = interval.begin + scratch.first_cell[stage] * interval.cell + contact.turnaround
        scratch.begin[stage] = max(scratch.begin[stage], begin)
        scratch.end[stage] = min(scratch.end[stage], interval.begin + scratch.last_cell[stage] * interval.cell)
        if contact.is_open:
            planned = scratch.end[stage] - scratch.begin[stage]
            allowed = max(planned + tolerance(scratch, contact, planned), contact.least)
            excess = contact.held - (allowed if scratch.chosen[stage] else -1)
            if excess > 0:
                shed(draft, contact.span, excess)
            scratch.chosen[stage] = False
    for stage in range(stages):
        span = scratch.span[stage]
        begin = scratch.begin[stage]
        end = scratch.end[stage]
        if scratch.chosen[stage] and end > begin:
            claim(draft, scratch, span, begin, end, tolerance(scratch, draft.contacts[span], end - begin))


@step
def _interval_from(draft: Draft, anchor: int, measure: int, lengths: float) -> Interval:
    """Return an interval that begins with the anchor span, and is so many `lengths` of the span `measure` long."""
    contacts = draft.contacts
    since = contacts[anchor].earliest - contacts[anchor].turnaround
    length = contacts[measure].closes - contacts[measure].earliest + contacts[measure].turnaround
    until = since + int(lengths * length)
    begin = since - length
    end = until + length
    before, after = neighbours_at(draft, ANTENNA, anchor, since)
    while after != NONE and centre(contacts[after]) <= until:
        after = contacts[after].after[ANTENNA]
    if before != NONE:
        begin = max(begin, soonest_end(contacts[before]))
    if after != NONE:
        end = min(end, latest_start(contacts[after]) - contacts[after].turnaround)
    return Interval(
        since, until, begin, end, max(int(length / RESEQUENCING.cells_per_span), (end - begin) // (MAX_CELLS - 1)) + 1
    )


@step
def _cell_at(interval: Interval, time: int) -> int:
    return (time - interval.begin + interval.cell // 2) // interval.cell


@step
def _sort_spans(draft: Draft, scratch: Scratch, anchor: int, interval: Interval) -> int:
    """Put the antenna's spans that could send in the interval into `scratch.items`, roughly in order of time."""
    problem = draft.problem
    contacts = draft.contacts
    count = 0
    for row in (ANTENNA + LONG, ANTENNA):
        last = len(contacts) if row == ANTENNA else problem.rivals_to[row, anchor]
        for span in problem.lane_order[ANTENNA, problem.rivals_from[row, anchor] : last]:
            contact = contacts[span]
            record = note_on(draft, span)
            is_elsewhere = problem.resource[ANTENNA, span] != problem.resource[ANTENNA, anchor]
            has_left = is_elsewhere or (row == ANTENNA and record.is_long)
            if has_left or contact.earliest - contact.turnaround >= interval.end or count == MAX_STAGES:
                break
            begin = max(contact.earliest, interval.begin)
            end = min(contact.closes, interval.end)
            middle = centre(contact) if contact.is_open else (begin + end) >> 1
            in_reach = contact.closes - contact.turnaround > interval.begin
            if in_reach and record.resting and not contact.is_open:
                record.resting -= 1
            elif interval.since < middle <= interval.until if contact.is_open else in_reach:
                jitter = RESEQUENCING.shuffle * (end - begin) * (uniform(scratch.rng) - 0.5)
                scratch.keys[count] = middle + jitter
                scratch.items[count] = span
                count += 1
    sort_by_key(scratch.keys, scratch.items, count)
    return count


@step
def _list_stages(draft: Draft, scratch: Scratch, count: int, interval: Interval, takeover_chance: float) -> int:
    """Make a stage of each sorted span to which its satellite's other contacts leave time, and return how many."""
    contacts = draft.contacts
    antenna = draft.problem.resource[ANTENNA]
    stages = 0
    for span in scratch.items[:count]:
        contact = contacts[span]
        begin = max(contact.earliest, interval.begin + contact.turnaround)
        end = min(contact.closes, interval.end)
        takes_over = not contact.is_open and uniform(scratch.rng) < takeover_chance
        cost = 0.0
        for row in (TRANSMITTER, TRANSMITTER + LONG):
            for rival in rivals(draft.problem, row, span):
                other = contacts[rival]
                if not other.is_open or antenna[rival] == antenna[span]:
                    continue
                ends = soonest_end(other)
                starts = latest_start(other)
                if takes_over:
                    cost = RESEQUENCING.takeover_cost + note_on(draft, rival).takeover_penalty
                    cost *= scratch.price * scratch.size
                elif end - ends > starts - begin:  # Keep to its roomier side.
                    begin = max(begin, ends)
                else:
                    end = min(end, starts)
        if end - begin >= interval.cell:
            scratch.span[stages] = span
            scratch.begin[stages] = begin
            scratch.end[stages] = end
            scratch.first_cell[stages] = _cell_at(interval, begin - contact.turnaround)
            scratch.last_cell[stages] = _cell_at(interval, end)
            scratch.cost[stages] = cost + opening_loss(draft, span)
            stages += 1
    return stages


@step
def _rest_the_weak(draft: Draft, scratch: Scratch, stages: int, interval: Interval) -> None:
    """Let the hopeless spans sit out some plans.

    Most are, in a large fleet, and their curves are most of a plan's cost.
    """
    cells = _cell_at(interval, interval.end)
    plan_yield = scratch.best[stages, cells] / max(1, cells)
    for stage in range(stages):
        contact = draft.contacts[scratch.span[stage]]
        seen_whole = interval.begin <= contact.earliest - contact.turnaround and contact.closes <= interval.end
        if seen_whole and not (contact.is_open or scratch.chosen[stage]):
            best_yield = 0.0
            for length in range(1, scratch.last_cell[stage] - scratch.first_cell[stage] + 1):
                best_yield = max(best_yield, scratch.curve[stage, length] / length)
            if best_yield < RESEQUENCING.weak_yield * plan_yield:
                note_on(draft, contact.span).resting = RESEQUENCING.plans_of_rest
