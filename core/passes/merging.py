"""Each pass once, where several reports have it: whole, cut by a report's period, or predicted differently."""

import logging
from collections import Counter
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from skerry.core.passes.prediction import Pass
from skerry.core.warnings import warn

log = logging.getLogger("skerry")

_SAME_EDGE = 1000  # ms
_MINUTE = 60_000


class Edge(IntEnum):
    """How likely a start or an end is to be only where the report's period began or ended."""

    INNER = 0
    OUTERMOST = 1  # the report's first start or last end
    ROUND = 2  # and on a whole minute
    CUT = 3  # and rounder than the report's other times, or shared by several passes


class Sighting(NamedTuple):
    """A pass as one report has it."""

    window: Pass
    where: str
    opening: Edge
    closing: Edge


def sightings_of(passes: Sequence[Pass], places: Sequence[str]) -> list[Sighting]:
    """Those of one report."""
    if not passes:
        return []
    times = Counter(time for found in set(passes) for time in found[2:])
    first, last = min(times), max(times)
    inner = [time for time in times if first < time < last]

    def outermost(time: int, other: int) -> Edge:
        step = int(np.gcd.reduce(inner or [other]))
        rounder = (time % 1000 == 0 and step % 1000) or (time % _MINUTE == 0 and step % 5000)
        if rounder or (times[time] > 1 and step % 5000):
            return Edge.CUT
        return Edge.OUTERMOST if time % _MINUTE else Edge.ROUND

    edges = {first: outermost(first, last), last: outermost(last, first)}
    return [
        Sighting(found, place, edges.get(found.start, Edge.INNER), edges.get(found.end, Edge.INNER))
        for found, place in zip(passes, places, strict=True)
    ]


def merged(sightings: list[Sighting]) -> list[Pass]:
    """A satellite cannot pass an antenna twice at once, so sightings that overlap or touch are of one pass."""
    kept: list[Sighting] = []
    disputes = []
    for sighting in sorted(sightings):
        if kept and kept[-1].window[:2] == sighting.window[:2] and sighting.window.start <= kept[-1].window.end:
            earlier, kept[-1] = kept[-1], _joined(kept[-1], sighting)
            longest = max(earlier.window.end, sighting.window.end) - earlier.window.start
            if longest - (kept[-1].window.end - kept[-1].window.start) > _SAME_EDGE:
                disputes.append(f"{earlier.where} and {sighting.where}")
        else:
            kept.append(sighting)
    if len(kept) < len(sightings):
        log.info(f"Rows that repeat or continue a window, and were merged with it: {len(sightings) - len(kept):,}")
    if disputes:
        warn(
            f"{disputes[0]} give different times for one pass (such cases: {len(disputes):,}). The time that they "
            "share is kept. If they are about different satellites or antennas, name those with --names."
        )
    if empty := [sighting.where for sighting in kept if sighting.window.end <= sighting.window.start]:
        log.info(f"Windows with no length are left out: {len(empty):,}, the first at {empty[0]}")
    return [sighting.window for sighting in kept if sighting.window.start < sighting.window.end]


def _joined(earlier: Sighting, later: Sighting) -> Sighting:
    """At each end the safer of the two times, unless that is only where a report's period began or ended."""
    touching = later.window.start == earlier.window.end
    sooner, last = sorted((earlier, later), key=lambda sighting: (sighting.window.end, sighting.closing))
    both_round = later is not sooner and min(later.opening, sooner.closing) >= Edge.ROUND
    # Two predictions that agree on one end of a pass agree on the other too.
    same_start = later.window.start - earlier.window.start <= _SAME_EDGE
    same_end = last.window.end - sooner.window.end <= _SAME_EDGE

    def is_cut(edge: Edge, agreed_here: bool, agreed_opposite: bool) -> bool:
        return touching or both_round or edge is Edge.CUT or (edge > Edge.INNER and agreed_opposite and not agreed_here)

    opening = earlier if is_cut(later.opening, same_start, same_end) else later
    closing = last if is_cut(sooner.closing, same_end, same_start) else sooner
    return Sighting(opening.window._replace(end=closing.window.end), earlier.where, opening.opening, closing.closing)
