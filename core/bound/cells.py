"""The cells of time that the bound puts multipliers on. Each is a short interval of one antenna or one transmitter.

Cells lie only where windows overlap, and are as fine as the windows there are short, so no scale of time is assumed.
"""

from typing import Any, NamedTuple

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices, Millis, Offsets, read_only, rows_of_runs
from skerry.core.indexing.building import find_rivals
from skerry.core.model.problem import ANTENNA, LONG, NONE, TRANSMITTER, Problem
from skerry.core.references import by_reference

CELLS_PER_WINDOW = {ANTENNA: 8, TRANSMITTER: 1.5}
"""A window is cut into at least this many cells, and fewer than twice as many."""

FEW_RIVALS = 4
"""A window with no more rivals than this also gets edges at its own ends. In a crowd those would be too many."""

MONEY = -1
"""The cell of the budget."""

_READ_BY_WINDOW = "window", "opens", "due", "turnaround", "rate", "draws", "candidates_from", "candidates_to"


@by_reference
class Cells(NamedTuple):
    """Cell `c` runs from `edge[c]` to `edge[c + 1]`. Those of antennas come first. Windows are `joined` ones.

    The last cells are no time: they are the rows of the problem's ledger, and then the budget.
    """

    edge: Millis
    width: Floats  # zero for a cell that no window reaches into
    length: Floats  # of the time in it that some span can use
    first: Indices  # for each lane and window: cells first to last - 1 cover it; there are none if it has no rival
    last: Indices
    longest: Millis  # for each window: of its spans
    units: Floats  # for each of those last cells, in a unit of its own; they are about as fine as milliseconds


def joined(problem: Problem, windows: Offsets | slice = slice(None)) -> Problem:
    """These windows as a round reads them: each is one row, from its first span to its last, since it buys once."""
    last = np.flatnonzero(problem.sibling <= np.arange(len(problem.sibling)))
    first = np.append(0, last + 1)[:-1]
    columns = {name: getattr(problem, name)[first[windows]] for name in _READ_BY_WINDOW}
    for name, widest in (("earliest", np.minimum), ("closes", np.maximum), ("least", np.minimum)):
        columns[name] = widest.reduceat(getattr(problem, name), first)[windows]
    if len(problem.span_terms):
        columns["span_terms"] = problem.span_terms[first[windows]]
    typed: dict[str, Any] = {name: read_only(column, column.dtype) for name, column in columns.items()}
    return problem._replace(**typed)


def may_buy(problem: Problem) -> Flags:
    """Return for each span whether a contact there could be of any use."""
    has_tasks = problem.candidates_to > problem.candidates_from
    if not len(problem.watches):
        return has_tasks
    attended = problem.draws[:, -1]  # See `with_least_contacts`.
    return np.asarray(has_tasks | (attended["first"] < attended["last"]))


def cut_cells(problem: Problem) -> Cells:
    spans = np.flatnonzero(np.diff(problem.window, prepend=-1))  # the first of each window
    whole = problem
    if len(spans) < len(problem.window):
        whole, resources = joined(problem), problem.resource[:, spans]
        order, since, until = find_rivals(whole.earliest, whole.closes, whole.turnaround, resources)
        whole = whole._replace(resource=resources, lane_order=order, rivals_from=since, rivals_to=until)
    first, last = np.zeros((2, 2, len(spans)), np.int32)
    edges, lengths, count = [np.empty(0, np.int64)], [np.empty(0)], 0
    for lane in (ANTENNA, TRANSMITTER):
        begins, span_begins = (each.earliest - each.turnaround * (lane == ANTENNA) for each in (whole, problem))
        rivals = (whole.rivals_to[lane::LONG] - whole.rivals_from[lane::LONG]).sum(axis=0) - 1
        own_spans = _by_resource(problem, lane, np.ones(len(problem.window), np.bool_))
        for resource, windows in _by_resource(whole, lane, rivals > 0).items():
            begin, end, own = begins[windows], whole.closes[windows], own_spans[resource]
            few = rivals[windows] <= FEW_RIVALS
            edge = np.sort(np.concatenate([_grid(begin, end, CELLS_PER_WINDOW[lane]), begin[few], end[few]]))
            edge = edge[np.append(True, edge[1:] != edge[:-1])]
            first[lane, windows] = count + np.searchsorted(edge, begin, side="right") - 1
            last[lane, windows] = count + np.searchsorted(edge, end)
            edges.append(edge)
            lengths.append(np.append(np.diff(open_time(span_begins[own], problem.closes[own], edge)), 0.0))
            count += len(edge)
    edge = np.concatenate(edges)
    cover = np.cumsum(np.bincount(first.ravel(), minlength=count) - np.bincount(last.ravel(), minlength=count))[:count]
    width, length = np.where(cover > 0, [np.diff(edge, append=0), np.concatenate(lengths)], 0.0)
    limits = np.append(problem.ledger["capacity"], problem.money.budget if problem.money.budget < np.inf else 0.0)
    units = 1e6 / np.where(limits != 0, np.abs(limits), 1e6)
    width = np.append(width, np.abs(limits) * units)
    length = np.append(length, limits * units)
    longest = np.maximum.reduceat(_longest_contacts(problem), spans)
    return Cells(np.append(edge, np.zeros(len(limits), np.int64)), width, length, first, last, longest, units)


def _longest_contacts(problem: Problem) -> Millis:
    """Return how long each span's contact can be. One that is longer than a limit would spread its pass's cost."""
    longest = (problem.closes - problem.earliest).astype(np.float64)
    for draws in problem.draws.T:
        is_timed = (draws["first"] < draws["last"]) & (draws["per_ms"] > 0) & np.isinf(draws["price"])
        allowed = problem.ledger["capacity"][draws["first"][is_timed]] / draws["per_ms"][is_timed]
        longest[is_timed] = np.minimum(longest[is_timed], np.ceil(allowed))
    return np.maximum(longest.astype(np.int64), problem.least)


def open_time(begin: Millis, end: Millis, moments: Millis) -> Millis:
    """For each moment, how much of the time before it lies in any of the spans."""
    order = np.argsort(begin, kind="stable")
    begin, reach = begin[order], np.maximum.accumulate(end[order])
    so_far = np.cumsum(reach - np.maximum(begin, np.append(begin[0], reach[:-1])))
    latest = begin.searchsorted(moments, "right") - 1
    return np.where(latest < 0, 0, so_far[latest] - np.maximum(reach[latest] - moments, 0))


def _by_resource(problem: Problem, lane: int, wanted: Flags) -> dict[int, Indices]:
    """Return those of the wanted windows that may buy."""
    matters = wanted & may_buy(problem) & (problem.resource[lane] != NONE)
    windows = problem.lane_order[lane][matters[problem.lane_order[lane]]]
    groups = np.split(windows, np.flatnonzero(np.diff(problem.resource[lane][windows])) + 1)
    return {int(problem.resource[lane, group[0]]): group for group in groups if len(group)}


def _grid(begin: Millis, end: Millis, cells: float) -> Offsets:
    """Edges that cover each interval. They are multiples of a power of two, so that overlapping ones share them."""
    shift = np.maximum(np.frexp((end - begin) / cells)[1] - 1, 0).astype(np.int64)
    low, high = begin >> shift, -(-end >> shift)
    counts = high - low + 1
    return rows_of_runs(low, counts) << np.repeat(shift, counts).astype(np.int64)
