"""The main large move: choose afresh which windows an antenna serves in a short span, and try the plan out."""

from typing import NamedTuple

from skerry.core.jit import step
from skerry.core.model.problem import ANTENNA, LONG, NONE, TRANSMITTER
from skerry.core.sorting import sort_by_key
from skerry.islands.rng import uniform
from skerry.islands.search.clearing import shed
from skerry.islands.search.curves import draw_curve
from skerry.islands.search.draft import Draft, held_for, opening_loss, rivals
from skerry.islands.search.rebuilding import claim, conclude, tolerance
from skerry.islands.search.scratch import MAX_CELLS, MAX_STAGES, Scratch
from skerry.islands.search.sequencing import share_cells
from skerry.islands.search.timing import centre, neighbours_at

SPAN_WINDOWS = 3.0  # shorter than an orbit, so that a satellite seldom comes twice and the estimates are independent
REPAIR_WINDOWS = 3.4
CELLS_PER_WINDOW = 20
SHUFFLE = 0.25  # of a window's length; it lets close windows change places
RETRY_CHANCE = 0.3
WEAK_YIELD, PLANS_OF_REST = 0.92, 8  # the first is a share of what a cell yields in the best plan
TAKEOVER_CHANCE = 0.25  # that a window is considered although its satellite is sending to another antenna
TAKEOVER_COST, DEFENCE = 0.2, 0.15  # in typical tasks


class Span(NamedTuple):
    since: int  # the contacts centred after this, and up to `until`, are in question
    until: int
    begin: int  # the time that the others can leave them
    end: int
    cell: int  # milliseconds in a cell of the grid


@step
def resequence(draft: Draft, scratch: Scratch, anchor: int) -> None:
    """The span begins with the anchor window, whose length also sets its scale.

    A plan may take a satellite over from another antenna. That one is then resequenced too, as part of the same move.
    """
    contacts, windows = draft.contacts, draft.windows
    span = _span_from(draft, anchor, anchor, SPAN_WINDOWS)
    stages = _plan(draft, scratch, anchor, span, TAKEOVER_CHANCE)

    # The estimates do not learn from a plan that fails, so it is remembered, or it would come up again and again.
    plan, marker = 0, NONE
    for stage in range(stages):
        if scratch.chosen[stage] != contacts[scratch.window[stage]].linked:
            plan, marker = (plan + (scratch.window[stage] + 1) ** 3) & 0x7FFFFFFF, max(marker, scratch.window[stage])
    if marker == NONE or (windows[marker].refused == plan and uniform(scratch.rng) > RETRY_CHANCE):
        return

    _carry_out(draft, scratch, stages, span)
    for was in draft.saved_contacts[: draft.move.contacts]:
        is_elsewhere = windows[was.window].resource[ANTENNA] != windows[anchor].resource[ANTENNA]
        if is_elsewhere and was.linked and not contacts[was.window].linked and not windows[was.window].is_long:
            windows[was.window].defence += DEFENCE
            first = rivals(draft, ANTENNA, was.window)[0]
            span = _span_from(draft, first, was.window, REPAIR_WINDOWS)
            _carry_out(draft, scratch, _plan(draft, scratch, first, span, 0.0), span)
    if not conclude(draft, scratch):
        windows[marker].refused = plan


@step
def refill(draft: Draft, scratch: Scratch, window: int, begin: int, end: int) -> None:
    """Resequence the time that a long window's contact has left, a span after another, without that window."""
    for anchor in rivals(draft, ANTENNA, window):
        if begin <= draft.contacts[anchor].closes and draft.contacts[anchor].earliest < end:
            span, draft.windows[window].resting = _span_from(draft, anchor, anchor, SPAN_WINDOWS), 1
            _carry_out(draft, scratch, _plan(draft, scratch, anchor, span, 0.0), span)
            begin = span.until


@step
def _plan(draft: Draft, scratch: Scratch, anchor: int, span: Span, takeover_chance: float) -> int:
    """Return the number of stages, of which the best sequence is then `chosen`."""
    stages = _list_stages(draft, scratch, _sort_windows(draft, scratch, anchor, span), span, takeover_chance)
    if stages:
        for stage in range(stages):
            draw_curve(draft, scratch, stage, span.cell)
        share_cells(scratch, stages, _cell_at(span, span.end))
        _rest_the_weak(draft, scratch, stages, span)
    return stages


@step
def _carry_out(draft: Draft, scratch: Scratch, stages: int, span: Span) -> None:
    for stage in range(stages):  # first those that go or shrink
        contact = draft.contacts[scratch.window[stage]]
        begin = span.begin + scratch.first_cell[stage] * span.cell + contact.setup
        scratch.begin[stage] = max(scratch.begin[stage], begin)
        scratch.end[stage] = min(scratch.end[stage], span.begin + scratch.last_cell[stage] * span.cell)
        if contact.linked:
            planned = scratch.end[stage] - scratch.begin[stage]
            allowed = max(planned + tolerance(scratch, contact, planned), contact.least)
            excess = held_for(contact) - (allowed if scratch.chosen[stage] else -1)
            if excess > 0:
                shed(draft, contact.window, excess)
            scratch.chosen[stage] = False
    for stage in range(stages):
        window, begin, end = scratch.window[stage], scratch.begin[stage], scratch.end[stage]
        if scratch.chosen[stage] and end > begin:
            claim(draft, scratch, window, begin, end, tolerance(scratch, draft.contacts[window], end - begin))


@step
def _span_from(draft: Draft, anchor: int, measure: int, lengths: float) -> Span:
    """From the anchor window on, so many lengths of the window `measure`."""
    contacts = draft.contacts
    since = contacts[anchor].earliest - contacts[anchor].setup
    length = contacts[measure].closes - contacts[measure].earliest + contacts[measure].setup
    until = since + int(lengths * length)
    begin, end = since - length, until + length
    before, after = neighbours_at(draft, ANTENNA, anchor, since)
    while after != NONE and centre(contacts[after]) <= until:
        after = contacts[after].after[ANTENNA]
    if before != NONE:
        begin = max(begin, contacts[before].head + held_for(contacts[before]))
    if after != NONE:
        end = min(end, contacts[after].tail - held_for(contacts[after]) - contacts[after].setup)
    return Span(since, until, begin, end, max(int(length / CELLS_PER_WINDOW), (end - begin) // (MAX_CELLS - 1)) + 1)


@step
def _cell_at(span: Span, time: int) -> int:
    return (time - span.begin + span.cell // 2) // span.cell


@step
def _sort_windows(draft: Draft, scratch: Scratch, anchor: int, span: Span) -> int:
    """Put the antenna's windows that could send in the span into `scratch.items`, roughly in order of time."""
    contacts, windows, antenna, count = draft.contacts, draft.windows, draft.windows[anchor].resource[ANTENNA], 0
    for row in (ANTENNA + LONG, ANTENNA):
        last = len(contacts) if row == ANTENNA else windows[anchor].rivals_to[row]
        for window in draft.lane_order[windows[anchor].rivals_from[row] : last]:
            contact, record = contacts[window], windows[window]
            has_left = record.resource[ANTENNA] != antenna or (row == ANTENNA and record.is_long)
            if has_left or contact.earliest - contact.setup >= span.end or count == MAX_STAGES:
                break
            begin, end = max(contact.earliest, span.begin), min(contact.closes, span.end)
            middle = centre(contact) if contact.linked else (begin + end) >> 1
            in_reach = contact.closes - contact.setup > span.begin
            if in_reach and record.resting and not contact.linked:
                record.resting -= 1
            elif span.since < middle <= span.until if contact.linked else in_reach:
                jitter = SHUFFLE * (end - begin) * (uniform(scratch.rng) - 0.5)
                scratch.keys[count], scratch.items[count] = middle + jitter, window
                count += 1
    sort_by_key(scratch.keys, scratch.items, count)
    return count


@step
def _list_stages(draft: Draft, scratch: Scratch, count: int, span: Span, takeover_chance: float) -> int:
    """Those of the sorted windows to which their satellite's other contacts leave some time."""
    contacts, windows, stages = draft.contacts, draft.windows, 0
    for window in scratch.items[:count]:
        contact = contacts[window]
        begin, end = max(contact.earliest, span.begin + contact.setup), min(contact.closes, span.end)
        takes_over, cost = not contact.linked and uniform(scratch.rng) < takeover_chance, 0.0
        for row in (TRANSMITTER, TRANSMITTER + LONG):
            for rival in rivals(draft, row, window):
                other = contacts[rival]
                if not other.linked or windows[rival].resource[ANTENNA] == windows[window].resource[ANTENNA]:
                    continue
                ends, starts = other.head + held_for(other), other.tail - held_for(other)
                if takes_over:
                    cost = (TAKEOVER_COST + windows[rival].defence) * scratch.price * scratch.size
                elif end - ends > starts - begin:  # keep to its roomier side
                    begin = max(begin, ends)
                else:
                    end = min(end, starts)
        if end - begin >= span.cell:
            scratch.window[stages], scratch.begin[stages], scratch.end[stages] = window, begin, end
            scratch.first_cell[stages] = _cell_at(span, begin - contact.setup)
            scratch.last_cell[stages] = _cell_at(span, end)
            scratch.cost[stages] = cost + opening_loss(draft, window)
            stages += 1
    return stages


@step
def _rest_the_weak(draft: Draft, scratch: Scratch, stages: int, span: Span) -> None:
    """Most windows of a large fleet are never worth their time, and drawing their curves is most of a plan's cost."""
    cells = _cell_at(span, span.end)
    plan_yield = scratch.best[stages, cells] / max(1, cells)
    for stage in range(stages):
        contact = draft.contacts[scratch.window[stage]]
        seen_whole = span.begin <= contact.earliest - contact.setup and contact.closes <= span.end
        if seen_whole and not (contact.linked or scratch.chosen[stage]):
            best_yield = 0.0
            for length in range(1, scratch.last_cell[stage] - scratch.first_cell[stage] + 1):
                best_yield = max(best_yield, scratch.curve[stage, length] / length)
            if best_yield < WEAK_YIELD * plan_yield:
                draft.windows[contact.window].resting = PLANS_OF_REST
