"""The rule of `max_gap`: a satellite is heard from at least so often.

A contact is *heard* if it lasts `ttc_length`. It *attends* to the moments from `max_gap` before its start to its end.
The time by which gaps are too long, the *excess*, is just the time that no contact attends to.

A *watch* is some time of one satellite that the search has to attend to. What the bookings and the past attend to is in
no watch, and nor is what no span could. Each span serves the one watch that it reaches most of.

The search does not count on every heard contact, since their times float. It counts on a few *check-ins*. Each promises
to be heard, to start by some time, and to last until some time.
"""

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices, Millis, Offsets, Records, read_only
from skerry.core.jit import inline, kernel, record_type
from skerry.core.model.accounts import rounded_up
from skerry.core.model.instance import NEVER, Instance
from skerry.core.model.overlaps import Owned, meeting, remainders
from skerry.core.model.plan import FAILED, Contacts
from skerry.core.model.problem import NONE, WATCH, Problem
from skerry.core.model.spans import Spans
from skerry.core.rules.ledger import Limit, with_limit

CHECK_IN = record_type([("span", "i4"), ("start_by", "i8"), ("last_until", "i8")])
NO_CHECK_INS: Records = np.zeros(0, CHECK_IN)
NO_WATCHES: Records = read_only([], WATCH)


def watches_of(instance: Instance, spans: Spans, fixed: Contacts, of_spans: Records) -> Records:
    """Return the watches, and fill in which each span serves. `fixed` are the contacts that every schedule has."""
    of_spans["ttc_length"] = NEVER
    of_spans["watch"] = NONE
    limits = instance.gap_limits
    if not len(limits):
        return NO_WATCHES
    windows = instance.windows
    whole = np.zeros(len(limits), WATCH)
    whole["satellite"] = limits.satellite
    whole["since"] = np.where(limits.last_contact > -NEVER, limits.last_contact, windows.start.min())
    whole["until"] = windows.end.max() - limits.max_gap
    whole["max_gap"] = limits.max_gap
    row_of = np.full(len(instance.satellites) + 2, NONE)
    row_of[limits.satellite[limits.satellite >= 0]] = np.flatnonzero(limits.satellite >= 0)

    row = row_of[fixed.satellite]
    heard = np.flatnonzero(
        (row != NONE) & (fixed.status != FAILED) & (fixed.end - fixed.start >= limits.ttc_length[row])
    )
    attended = row[heard], fixed.start[heard] - limits.max_gap[row[heard]], fixed.end[heard]
    # A frozen contact may have ended before the first window opens.
    is_first = limits.last_contact[attended[0]] == -NEVER
    np.minimum.at(whole["since"], attended[0][is_first], attended[2][is_first])

    row = row_of[windows.satellite[spans.window]]
    length = rounded_up(limits.ttc_length[row], spans.step)
    is_booked = np.isin(spans.window, instance.bookings.window)
    able = np.flatnonzero((row != NONE) & ~is_booked & (spans.closes - spans.earliest >= length))
    of_spans["ttc_length"][able] = length[able]
    reach = row[able], spans.earliest[able] - limits.max_gap[row[able]], spans.closes[able]
    hopeless = remainders(_intervals(whole), reach)
    owner, since, until = (np.concatenate(pair) for pair in zip(attended, hopeless, strict=True))
    watches, of_spans["watch"][able] = _parts_left(whole, (owner, since, until), reach)
    return watches


def with_own_watches(part: Problem, whole: Problem, spans: Indices, check_ins: Records) -> Problem:
    """Return a part that has these `spans` of the whole, with what the check-ins in all other spans leave to it."""
    watch = whole.span_terms["watch"]
    gap = whole.watches["max_gap"]
    is_own = np.isin(check_ins["span"], spans)
    duty = watch[check_ins["span"]], check_ins["start_by"] - gap[watch[check_ins["span"]]], check_ins["last_until"]
    since = part.earliest - gap[watch[spans]]
    until = part.closes.copy()
    # A check-in must serve the very watch that the others count on it for.
    own = spans.searchsorted(check_ins["span"][is_own])
    since[own] = duty[1][is_own]
    until[own] = duty[2][is_own]
    able = (watch[spans] != NONE) & (part.closes - part.earliest >= part.span_terms["ttc_length"])
    terms = part.span_terms.copy()
    others = duty[0][~is_own], duty[1][~is_own], duty[2][~is_own]
    terms["watch"] = NONE
    watches, terms["watch"][able] = _parts_left(whole.watches, others, (watch[spans][able], since[able], until[able]))
    return part._replace(watches=watches, span_terms=read_only(terms, terms.dtype))


def _parts_left(watches: Records, attended: Owned, reach: Owned) -> tuple[Records, Offsets]:
    """Return what is left of some watches, and for each interval of `reach` the part that it overlaps most, or NONE."""
    lasts = attended[1] < attended[2]
    owner, since, until = remainders(_intervals(watches), (attended[0][lasts], attended[1][lasts], attended[2][lasts]))
    span, part = meeting(reach, (owner, since, until))
    shared = np.minimum(reach[2][span], until[part]) - np.maximum(reach[1][span], since[part])
    order = np.lexsort((-shared, span))
    order = order[shared[order] > 0]
    best = order[np.unique(span[order], return_index=True)[1]]
    served, number = np.unique(part[best], return_inverse=True)
    parts = watches[owner[served]]
    parts["since"] = since[served]
    parts["until"] = until[served]
    chosen = np.full(len(reach[0]), NONE)
    chosen[span[best]] = number
    return read_only(parts, WATCH), chosen


def _intervals(watches: Records) -> Owned:
    return np.arange(len(watches)), watches["since"], watches["until"]


@inline
def watch_of(problem: Problem, span: int) -> int:
    return int(problem.span_terms[span].watch) if len(problem.watches) else NONE


def are_heard(problem: Problem, spans: Offsets | Indices, length: Millis) -> Flags:
    return np.asarray(length >= problem.span_terms["ttc_length"][spans])


def excess_of(problem: Problem, spans: Offsets, start: Millis, end: Millis) -> int:
    """Return how many milliseconds of the watches these contacts leave unattended."""
    watch = problem.span_terms["watch"][spans]
    counts = (watch != NONE) & are_heard(problem, spans, end - start)
    attended = watch[counts], start[counts] - problem.watches["max_gap"][watch[counts]], end[counts]
    _, since, until = remainders(_intervals(problem.watches), attended)
    return int(np.maximum(until - since, 0).sum())


def check_ins_among(problem: Problem, spans: Offsets, start: Millis, end: Millis, keenness: Floats) -> Records:
    """Return check-ins, by span, that attend to all that these contacts do, and promise no more than they must.

    Those of least `keenness` are the first to be let off.
    """
    watch = problem.span_terms["watch"][spans]
    rows = np.flatnonzero((watch != NONE) & are_heard(problem, spans, end - start))
    rows = rows[np.lexsort((-end[rows], start[rows], watch[rows]))]
    chain = np.zeros(len(rows), CHECK_IN)
    chain["span"] = spans[rows]
    chain["start_by"] = start[rows]
    chain["last_until"] = end[rows]
    chain = chain[_thin_out(problem, chain, np.argsort(keenness[rows], kind="stable"))]
    return chain[np.argsort(chain["span"])]


@kernel
def _thin_out(problem: Problem, chain: Records, order: Offsets) -> Flags:
    """Return which of the contacts stay, and loosen their times. Two that attend to the same time get half each."""
    stays = np.zeros(len(chain), np.bool_)
    before = np.full(len(chain), NONE)
    after = np.full(len(chain) + 1, NONE)  # The last entry takes the writes for NONE.
    last = NONE
    for row in range(len(chain)):
        if last != NONE and watch_of(problem, chain[last].span) != watch_of(problem, chain[row].span):
            last = NONE
        if last == NONE or chain[row].last_until > chain[last].last_until:
            stays[row] = True
            before[row] = last
            after[last] = row
            last = row
    for row in order:
        watch = problem.watches[watch_of(problem, chain[row].span)]
        since = max(watch.since, chain[row].start_by - watch.max_gap)
        until = min(watch.until, chain[row].last_until)
        if before[row] != NONE:
            since = max(since, chain[before[row]].last_until)
        if after[row] != NONE:
            until = min(until, chain[after[row]].start_by - watch.max_gap)
        if stays[row] and until <= since:
            stays[row] = False
            after[before[row]] = after[row]
            if after[row] != NONE:
                before[after[row]] = before[row]
    for row in range(len(chain)):
        own = chain[row]
        watch = problem.watches[watch_of(problem, own.span)]
        own.start_by = max(own.start_by, watch.since + watch.max_gap)
        own.last_until = min(own.last_until, watch.until)
        if stays[row] and before[row] != NONE and own.start_by - watch.max_gap < chain[before[row]].last_until:
            handover = (own.start_by - watch.max_gap + chain[before[row]].last_until) >> 1
            chain[before[row]].last_until = handover
            own.start_by = handover + watch.max_gap
    return stays


def with_least_contacts(problem: Problem) -> Problem:
    """Add a lower limit that holds wherever there is no excess, for the bound. A row is a moment to attend to."""
    if not len(problem.watches):
        return problem
    begins = np.flatnonzero(np.diff(problem.window, prepend=-1))
    able = problem.span_terms["ttc_length"] < NEVER
    earliest = np.minimum.reduceat(np.where(able, problem.earliest, NEVER), begins)
    closes = np.maximum.reduceat(np.where(able, problem.closes, -NEVER), begins)
    first, last = np.zeros((2, len(begins)), np.int64)
    rows = 0
    for satellite in np.unique(problem.watches["satellite"]):
        watches = problem.watches[problem.watches["satellite"] == satellite]
        own = np.flatnonzero((problem.satellite[begins] == satellite) & (earliest < NEVER))
        # Any other moment has all the windows in reach that the last of these before it has.
        moments = np.unique(np.append(watches["since"], closes[own]))
        moments = moments[
            watches["since"].searchsorted(moments, "right") > watches["until"].searchsorted(moments, "right")
        ]
        first[own] = rows + moments.searchsorted(earliest[own] - watches["max_gap"][0])
        last[own] = rows + moments.searchsorted(closes[own])
        rows += len(moments)
    spans = np.diff(begins, append=len(problem.window))
    limit = Limit(np.full(rows, -1.0), np.repeat(first, spans), np.repeat(last, spans), per_contact=-1.0, price=0.0)
    return with_limit(problem, limit)
