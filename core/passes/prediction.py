"""When satellites stand above the elevation masks of stations, by SGP4. Times are milliseconds since 1970, in UTC."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from operator import itemgetter
from typing import NamedTuple, TypeAlias

import numpy as np
from sgp4.api import Satrec
from sgp4.propagation import gstime

from skerry.core.arrays import Flags, Floats, Millis, Offsets
from skerry.core.errors import InputError, listed
from skerry.core.warnings import warn

DAY = 86_400_000
_STEP = 60_000  # short enough that no orbit's elevation turns twice within two steps
_FINE_STEP, _MOST_FINE_STEPS = 500, 20_000  # a pass of hours is of a high orbit, which moves slowly
MAX_AGE = 30.0  # days; a current catalogue has sets of two weeks, and a period may last some more
_STALE_DAYS = 14
_JULIAN_DATE_OF_1970 = 2440587.5
_EARTH_SPIN = 2 * math.pi * 1.00273790935 / DAY  # radians a millisecond
_EQUATORIAL_RADIUS = 6378.137  # km, WGS 84
_ECCENTRICITY_SQUARED = 6.69437999014e-3


class Orbit(NamedTuple):
    satellite: str
    elements: Satrec

    @property
    def epoch(self) -> int:
        return round(float(self.elements.jdsatepoch - _JULIAN_DATE_OF_1970 + self.elements.jdsatepochF) * DAY)


AzimuthMask: TypeAlias = tuple[tuple[float, float], ...]
"""A mask by azimuth: degrees clockwise from north, and the elevation there. It runs straight from each to the next."""


class Station(NamedTuple):
    antenna: str
    latitude: float  # degrees, geodetic
    longitude: float  # degrees east
    altitude: float  # metres above the ellipsoid
    min_elevation: float  # degrees
    azimuth_mask: AzimuthMask = ()  # where it is the higher of the two masks, it holds
    band: str | None = None
    provider: str | None = None


class Pass(NamedTuple):
    satellite: str
    antenna: str
    start: int
    end: int


class _Sites(NamedTuple):
    """Stations in the Earth-fixed frame, a row each."""

    position: Floats  # km
    zenith: Floats
    mask_sine: Floats


def predict_passes(orbits: Sequence[Orbit], stations: Sequence[Station], start: int, end: int) -> list[Pass]:
    """Every pass, from its first to its last whole millisecond in view, cut to the period from `start` to `end`."""
    sites = _locate(stations)
    passes, never_seen = [], []
    for orbit in orbits:
        found = [
            Pass(orbit.satellite, stations[site].antenna, rises, sets)
            for site, intervals in groupby(
                _intervals_in_view(orbit, sites, _sample_times(orbit, start, end)), itemgetter(0)
            )
            for rises, sets in _above_ridges(orbit, stations[site], [interval[1:] for interval in intervals])
        ]
        found = [p._replace(start=max(p.start, start), end=min(p.end, end)) for p in found]
        found = [p for p in found if p.start < p.end]
        passes += found
        if not found:
            never_seen.append(orbit.satellite)
    if never_seen:
        warn(f"No station sees {listed(never_seen)} in this period.")
    return passes


def cut_passes(passes: Iterable[Pass], longest: int) -> Iterator[Pass]:
    """Each pass in the fewest pieces of at most `longest`. They are of one length, so that none is a useless sliver."""
    for whole in passes:
        length = whole.end - whole.start
        pieces = -(-length // longest)
        for start, end in pairwise(whole.start + length * piece // pieces for piece in range(pieces + 1)):
            yield whole._replace(start=start, end=end)


def greatest_elevations(passes: Sequence[Pass], orbits: Sequence[Orbit], stations: Sequence[Station]) -> Floats:
    """Return the greatest elevation between the start and the end of each pass, in degrees."""
    sites = _locate(stations)
    site_of = {station.antenna: site for site, station in enumerate(stations)}
    orbit_of = {orbit.satellite: orbit for orbit in orbits}
    rows_of = defaultdict(list)
    for row, found in enumerate(passes):
        rows_of[found.satellite].append(row)
    sines = np.empty(len(passes))
    for satellite, rows in rows_of.items():
        spans = np.array([(site_of[passes[row].antenna], passes[row].start, passes[row].end) for row in rows])
        sines[rows] = _greatest_sines(orbit_of[satellite], sites, *spans.T)
    return np.degrees(np.arcsin(np.minimum(sines, 1)))


def _greatest_sines(orbit: Orbit, sites: _Sites, site: Offsets, start: Millis, end: Millis) -> Floats:
    """A long pass may have several peaks, so the highest sample is found first, and then the peak beside it."""

    def sine_at(site: Offsets, time: Millis) -> Floats:
        sight = _earth_fixed(orbit, time) - sites.position[site]
        return np.asarray(np.einsum("...i,...i", sight, sites.zenith[site]) / np.linalg.norm(sight, axis=1))

    samples = [np.append(np.arange(rises, sets, _STEP), sets) for rises, sets in zip(start, end, strict=True)]
    counts = np.array([len(each) for each in samples])
    times = np.concatenate(samples)
    span = np.repeat(np.arange(len(site)), counts)
    highest = times[np.lexsort((sine_at(site[span], times), span))[np.cumsum(counts) - 1]]
    peak = _last_before_change(
        lambda t: sine_at(site, t + 10) > sine_at(site, t - 10),
        np.maximum(highest - _STEP, start),
        np.minimum(highest + _STEP, end),
    )
    return np.asarray(np.maximum(sine_at(site, highest), sine_at(site, peak)))


def _sample_times(orbit: Orbit, start: int, end: int) -> Millis:
    """Even steps over the period and a little beyond, as far from the epoch as SGP4 holds."""
    times = np.arange(start - _STEP, end + 2 * _STEP, _STEP)
    # Long after a decay SGP4 gives positions again, with no error, so the way from the epoch is checked too.
    probes = np.concatenate([times, np.linspace(orbit.epoch, start, 2000).astype(np.int64)])
    failures = probes[_propagate(orbit, probes)[0]]
    before, after = failures[failures < orbit.epoch], failures[failures >= orbit.epoch]
    if len(before) and (times <= before.max()).any():
        warn(f"The elements of {orbit.satellite} fail before {_date(before.max())}: it has no passes until then.")
        times = times[times > before.max()]
    if len(after) and (times >= after.min()).any():
        warn(f"By its elements, {orbit.satellite} has decayed by {_date(after.min())}: it has no passes after that.")
        times = times[times < after.min()]
    return times


def _intervals_in_view(orbit: Orbit, sites: _Sites, times: Millis) -> Iterator[tuple[int, int, int]]:
    if len(times) < 3:
        return iter(())

    def clearance_at(site: Offsets, time: Millis) -> Floats:
        return _clearance(_earth_fixed(orbit, time), sites, site)

    track = _earth_fixed(orbit, times)
    clearance = np.stack([_clearance(track, sites, site) for site in range(len(sites.position))])
    in_view = clearance > 0

    # Most passes show as a change between two samples. One that is under way at either end is cut there.
    site, step = np.nonzero(in_view[:, :-1] != in_view[:, 1:])
    brackets = [(site, times[step], times[step + 1])]

    # A short pass, or a short gap in a long one, can hide between samples, beside a peak or a dip near the mask.
    # The curve bends one way there, so it comes no nearer than the slopes on either side allow.
    before, here, after = np.abs(clearance[:, :-2]), np.abs(clearance[:, 1:-1]), np.abs(clearance[:, 2:])
    turns = (here < before) & (here <= after) & (here < before + after - 2 * here)
    site, step = np.nonzero(turns & (in_view[:, :-2] == in_view[:, 1:-1]) & (in_view[:, 1:-1] == in_view[:, 2:]))
    turn = _last_before_change(
        lambda t: clearance_at(site, t + 10) > clearance_at(site, t - 10), times[step], times[step + 2]
    )
    hidden = (clearance_at(site, turn) > 0) != in_view[site, step]
    site, step, turn = site[hidden], step[hidden], turn[hidden]
    brackets += [(site, times[step], turn), (site, turn, times[step + 2])]

    site, early, late = (np.concatenate(column) for column in zip(*brackets, strict=True))
    edge = _last_before_change(lambda t: clearance_at(site, t) > 0, early, late)
    edge += ~(clearance_at(site, edge) > 0)  # a rise counts from its first millisecond in view
    at_first, at_last = np.flatnonzero(in_view[:, 0]), np.flatnonzero(in_view[:, -1])
    site = np.concatenate([site, at_first, at_last])
    edge = np.concatenate([edge, np.full_like(at_first, times[0]), np.full_like(at_last, times[-1])])
    order = np.lexsort((edge, site))
    return zip(site[order[::2]].tolist(), edge[order[::2]].tolist(), edge[order[1::2]].tolist(), strict=True)


def _above_ridges(orbit: Orbit, station: Station, intervals: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """What a mask by azimuth leaves of these intervals. It has corners, so they are searched in fine steps."""
    if not station.azimuth_mask:
        return intervals
    (position,), (zenith,), _ = _locate([station])
    longitude, (azimuths, elevations) = math.radians(station.longitude), np.array(station.azimuth_mask).T
    east = np.array([-math.sin(longitude), math.cos(longitude), 0])
    azimuths, elevations = np.r_[azimuths[-1] - 360, azimuths, azimuths[0] + 360], np.pad(elevations, 1, "wrap")

    def is_clear(times: Millis) -> Flags:
        x, y, z = np.stack([east, np.cross(zenith, east), zenith]) @ (_earth_fixed(orbit, times) - position).T
        mask = np.interp(np.degrees(np.arctan2(x, y)) % 360, azimuths, elevations)
        return np.asarray(np.degrees(np.arctan2(z, np.hypot(x, y))) > mask)

    steps = [
        np.r_[rises : sets : max(_FINE_STEP, (sets - rises) // _MOST_FINE_STEPS), sets] for rises, sets in intervals
    ]
    times, interval = np.concatenate(steps), np.repeat(np.arange(len(intervals)), list(map(len, steps)))
    clear, joined = is_clear(times), interval[1:] == interval[:-1]
    step = np.flatnonzero(joined & (clear[1:] != clear[:-1]))
    crossings = _last_before_change(is_clear, times[step], times[step + 1]) + ~clear[step]
    edges = np.sort(np.r_[crossings, times[clear & np.r_[True, ~joined]], times[clear & np.r_[~joined, True]]])
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def _last_before_change(test: Callable[[Millis], Flags], early: Millis, late: Millis) -> Millis:
    """By bisection, the last millisecond of each bracket at which `test` still gives what it gives at `early`."""
    at_first = test(early)
    while (late - early > 1).any():
        middle = (early + late) // 2
        same = test(middle) == at_first
        early, late = np.where(same, middle, early), np.where(same, late, middle)
    return early


def _clearance(position: Floats, sites: _Sites, site: Offsets | int) -> Floats:
    """Range times the excess of the elevation's sine over the mask's: positive in view, and smooth overhead."""
    sight = position - sites.position[site]
    height = np.einsum("...i,...i", sight, sites.zenith[site])
    return np.asarray(height - sites.mask_sine[site] * np.sqrt(np.einsum("...i,...i", sight, sight)))


def _propagate(orbit: Orbit, times: Millis) -> tuple[Flags, Floats]:
    """Where SGP4 fails, and the positions in its own frame."""
    error, position, _ = orbit.elements.sgp4_array(times // DAY + _JULIAN_DATE_OF_1970, times % DAY / DAY)
    return (error != 0) | np.isnan(position[:, 0]), position


def _earth_fixed(orbit: Orbit, times: Millis) -> Floats:
    """UTC stands in for UT1, and the pole does not wander: together under 500 m, less than the elements' own error."""
    x, y, z = _propagate(orbit, times)[1].T
    angle = gstime(orbit.epoch / DAY + _JULIAN_DATE_OF_1970) + _EARTH_SPIN * (times - orbit.epoch)
    cosine, sine = np.cos(angle), np.sin(angle)
    return np.column_stack([cosine * x + sine * y, cosine * y - sine * x, z])


def _locate(stations: Sequence[Station]) -> _Sites:
    latitude, longitude, mask = np.radians([(s.latitude, s.longitude, s.min_elevation) for s in stations]).T
    altitude = np.array([station.altitude for station in stations]) / 1000
    zenith = np.column_stack(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    )
    curvature = _EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    position = (curvature + altitude)[:, None] * zenith
    position[:, 2] -= _ECCENTRICITY_SQUARED * curvature * np.sin(latitude)
    return _Sites(position, zenith, np.sin(mask))


def require_fresh(orbits: Sequence[Orbit], start: int, end: int, max_age: float) -> None:
    """Refuse elements whose epoch is over `max_age` days from the middle of the period."""
    ages = {orbit.satellite: abs((start + end) / 2 - orbit.epoch) / DAY for orbit in orbits}
    if old := [satellite for satellite, age in ages.items() if age > max_age]:
        raise InputError(
            f"The epoch of the elements of {listed(old)} is up to {max(ages.values()):,.1f} days from the middle of "
            "the period, so their passes could be wrong by minutes. Use elements from nearer the time, or allow "
            f"these with --max-age {math.ceil(max(ages.values()))}."
        )
    reach = (end - start) / 2 / DAY
    if stale := [satellite for satellite, age in ages.items() if age + reach > _STALE_DAYS]:
        warn(
            f"The period reaches {max(ages.values()) + reach:.0f} days from the epoch of the elements of "
            f"{listed(stale)}. Passes that far off can be wrong by minutes: predict them again before you book them."
        )


def _date(time: int) -> str:
    return f"{np.datetime64(int(time), 'ms').astype('datetime64[m]')}Z"
