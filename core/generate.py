"""Made-up instances, as the tables that a user would bring. The same arguments give the same tables."""

import math
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.random import Generator

from skerry.core.arrays import Floats, Offsets
from skerry.core.errors import InputError
from skerry.core.limits import require_room, usable_memory

Tables: TypeAlias = dict[str, pa.Table]

_HOUR = 3600
_DAY = 24 * _HOUR
_FIRST_DAY = np.datetime64("2026-06-01T00:00:00", "s")
_EARTH_RADIUS = 6371.0  # km
_EARTH_GRAVITY = 398600.4  # km^3/s^2
_EARTH_SPIN = 2 * math.pi / 86164.1  # rad/s
_GEOSTATIONARY = 35_786  # km
_MIXED_ALTITUDES = 0, 8_062, 0, _GEOSTATIONARY, 0, 0, 20_200, 0, 0, 0
_MASK = math.radians(10)
_SHORTEST_PASS = 120  # s
_OVERSUBSCRIPTION = 1.3  # data on board, over the most that the windows could carry
_BYTES_PER_PAIR = 64  # an eligibility table is dense, and holds names
_REQUESTED_SHARE = 0.9  # of the antennas' time; requests bunch, so some cannot be served


def paper_tables(tasks: int, windows: int, antennas: int, seed: int) -> Tables:
    """One day in plain seconds, with no satellites and an eligibility table, as in the paper's experiments."""
    require_room(tasks, windows)
    if (needed := _BYTES_PER_PAIR * tasks * windows) > usable_memory():
        raise InputError(
            f"An eligibility table for {tasks:,} tasks and {windows:,} windows would need about {needed / 1e9:,.1f} GB "
            "of memory. Ask for fewer, or generate a constellation."
        )
    rng = np.random.default_rng(seed)
    task_names, window_names, antenna_names = _names("J", tasks), _names("W", windows), _names("G", antennas)
    start = np.sort(rng.integers(0, _DAY - 800, windows))
    end = start + rng.integers(400, 801, windows)
    middle, reach = rng.integers(0, _DAY, tasks), rng.integers(3 * _HOUR, 9 * _HOUR, tasks)
    release, deadline = np.maximum(middle - reach, 0), np.minimum(middle + reach, _DAY)
    in_time = (release <= start[:, None]) & (end[:, None] <= deadline)
    window, task = np.nonzero(in_time & (rng.random(in_time.shape, np.float32) < 0.6))
    return {
        "tasks": pa.table(
            {
                "task": task_names,
                "size": rng.integers(90, 301, tasks),
                "release": release,
                "deadline": deadline,
                "priority": rng.integers(1, 11, tasks),
            }
        ),
        "windows": pa.table(
            {
                "window": window_names,
                "antenna": antenna_names.take(rng.integers(0, antennas, windows)),
                "start": start,
                "end": end,
            }
        ),
        "antennas": pa.table(
            {
                "antenna": antenna_names,
                "rate": rng.choice([0.8, 1.0, 1.25], antennas),
                "setup": rng.integers(30, 61, antennas),
            }
        ),
        "eligibility": pa.table({"window": window_names.take(window), "task": task_names.take(task)}),
    }


def constellation_tables(tasks: int, windows: int, antennas: int, satellites: int, seed: int, mixed: bool) -> Tables:
    """A fleet in low polar orbits, over as long a period as it takes to make `windows` passes. Sizes are in Mbit.

    Of a `mixed` one, some satellites are in medium and geostationary orbits, and their files last two days longer.
    """
    require_room(tasks, windows, scratch=3 * windows + 4 * satellites * antennas)  # revolutions tried for each pass
    rng = np.random.default_rng(seed)
    satellite_names, antenna_names = _names("SAT-", satellites), _names("GS-", antennas)
    altitude = np.resize(_MIXED_ALTITUDES if mixed else [0], satellites)
    satellite, antenna, start, end = _first_passes(windows, altitude, antennas, rng)
    rate = rng.choice([200, 300, 450], antennas)

    usable_seconds = min(_covered(antenna, start, end), _covered(satellite, start, end))
    mean_seconds = min(_OVERSUBSCRIPTION * usable_seconds / tasks, 100.0)  # any longer, and few would fit in a pass
    shares = rng.lognormal(0, 0.7, tasks)
    size = np.ceil(shares / shares.mean() * mean_seconds * rate[antenna].mean()).astype(np.int64)
    release = np.sort(rng.integers(-3 * _HOUR, max(end.max() - 3 * _HOUR, 0), tasks))
    owner = rng.choice(np.unique(satellite), tasks)
    longer = _DAY * (altitude[owner] > 0)
    return {
        "tasks": pa.table(
            {
                "task": _names("T", tasks),
                "satellite": satellite_names.take(owner),
                "size": size,
                "release": _instants(release - longer),
                "deadline": _instants(release + longer + rng.integers(3 * _HOUR, 12 * _HOUR, tasks)),
                "priority": rng.choice([1, 2, 3, 5, 10, 20], tasks, p=[0.35, 0.22, 0.16, 0.14, 0.09, 0.04]),
            }
        ),
        "windows": pa.table(
            {
                "window": _names("W", windows),
                "satellite": satellite_names.take(satellite),
                "antenna": antenna_names.take(antenna),
                "start": _instants(start),
                "end": _instants(end),
            }
        ),
        "antennas": pa.table({"antenna": antenna_names, "rate": rate, "setup": rng.integers(30, 91, antennas)}),
    }


def request_tables(tasks: int, windows: int, antennas: int, seed: int) -> Tables:
    """Requests for time on an antenna, in plain seconds. Each is a satellite with one task, and a few windows for it.

    Half are passes, which take a whole window at one site. The rest may slide in longer windows, at several sites.
    """
    require_room(tasks, windows)
    rng = np.random.default_rng(seed)
    names, antenna_names = _names("R", tasks), _names("G", antennas)
    is_pass = rng.random(tasks) < 0.5
    size = 60 * np.where(is_pass, rng.integers(25, 41, tasks), rng.integers(20, 91, tasks))
    slack = 60 * np.where(is_pass, 0, rng.integers(0, 61, tasks))
    start = 60 * rng.integers(0, 1 + size.sum() / (_REQUESTED_SHARE * antennas) // 60, tasks)

    # Windows go to the requests that can take most, and those of one request lie on neighbouring antennas.
    weight = np.where(is_pass, 1.0, 4.0)
    counts = 1 + rng.multinomial(windows - tasks, weight / weight.sum())
    request = np.repeat(np.arange(tasks), counts)
    later, nth = np.divmod(np.arange(windows) - (np.cumsum(counts) - counts)[request], antennas)
    opens = start[request] + later * (size + slack + _HOUR)[request]
    return {
        "tasks": pa.table({"task": names, "satellite": names, "size": size, "priority": rng.integers(1, 4, tasks)}),
        "windows": pa.table(
            {
                "window": _names("W", windows),
                "satellite": names.take(request),
                "antenna": antenna_names.take((rng.integers(0, antennas, tasks)[request] + nth) % antennas),
                "start": opens,
                "end": opens + (size + slack)[request],
            }
        ),
        "antennas": pa.table({"antenna": antenna_names}),
    }


def with_costs(tables: Tables, rng: Generator) -> Tables:
    """Every other antenna charges by the pass, and the rest by the minute. A whole window costs about 50 either way."""
    antennas, windows = tables["antennas"], tables["windows"]
    length = pc.subtract(windows["end"], windows["start"]).cast(pa.int64()).to_numpy()
    minutes = np.median(length) / (60_000 if pa.types.is_timestamp(windows["end"].type) else 60)
    by_pass, price = np.arange(len(antennas)) % 2 == 0, rng.integers(35, 66, len(antennas))
    antennas = antennas.append_column("cost_per_pass", pa.array(price * by_pass))
    return tables | {
        "antennas": antennas.append_column("cost_per_minute", pa.array((price / minutes).round(2) * ~by_pass))
    }


def with_half_lives(tables: Tables, rng: Generator) -> Tables:
    """One task in eight is urgent, and half of them keep their worth."""
    tasks = tables["tasks"]
    hours = rng.choice([0, 1, 4], len(tasks), p=[0.5, 0.125, 0.375])
    return tables | {"tasks": tasks.append_column("half_life", pa.array(hours * _HOUR, mask=hours == 0))}


def with_bands(tables: Tables, rng: Generator) -> Tables:
    """One task in five needs Ka-band, which one antenna in three has."""
    tasks, antennas = tables["tasks"], tables["antennas"]
    return tables | {
        "tasks": tasks.append_column("band", pa.array(np.where(rng.random(len(tasks)) < 0.2, "Ka", "X"))),
        "antennas": antennas.append_column("band", pa.array(np.where(np.arange(len(antennas)) % 3, "X", "X Ka"))),
    }


def with_pieces(tables: Tables, rng: Generator) -> Tables:
    """One task in twenty is a long strip, which may go in pieces of a typical file's size. The total size stays."""
    tasks = tables["tasks"]
    times, size = np.where(rng.random(len(tasks)) < 0.05, 20, 1), tasks["size"].to_numpy()
    size = np.ceil(size * times * (size.sum() / (size * times).sum())).astype(np.int64)
    for name, column in (("size", size), ("priority", tasks["priority"].to_numpy() * times)):
        tasks = tasks.set_column(tasks.column_names.index(name), name, pa.array(column))
    least = pa.array(np.full(len(tasks), np.median(size), np.int64), mask=times == 1)
    return tables | {"tasks": tasks.append_column("min_piece", least)}


def with_limits(tables: Tables, rng: Generator) -> Tables:
    """A satellite may transmit about its share of an orbit's data, and store twice that, or nearly any one task."""
    tasks, windows, period = tables["tasks"], tables["windows"], 5400
    names = pc.unique(windows["satellite"])
    seconds = (pc.max(windows["end"]).as_py() - pc.min(windows["start"]).as_py()).total_seconds()
    in_an_orbit = pc.sum(tasks["size"]).as_py() / len(names) * period / max(seconds, period)
    most, stored = in_an_orbit * rng.uniform(0.8, 1.2, (2, len(names)))
    storage = np.ceil(np.maximum(2 * stored, np.quantile(tasks["size"].to_numpy(), 0.99))).astype(np.int64)
    most = np.ceil(most / pc.mean(tables["antennas"]["rate"]).as_py()).astype(np.int64)
    limits = {"satellite": names, "max_transmit": most, "period": np.full(len(names), period), "storage": storage}
    return tables | {"satellites": pa.table(limits)}


def with_steps(tables: Tables, _: Generator) -> Tables:
    """Every other antenna is booked in whole minutes. The rest are booked in whole seconds, and bill whole minutes."""
    antennas = tables["antennas"]
    by_minute = np.arange(len(antennas)) % 2 == 0
    antennas = antennas.append_column("time_step", pa.array(np.where(by_minute, 60, 1)))
    return tables | {"antennas": antennas.append_column("billing_step", pa.array(np.full(len(antennas), 60)))}


def with_gaps(tables: Tables, _: Generator) -> Tables:
    """Each satellite needs a contact every five hours, or as much less often as its passes call for."""
    windows = tables["windows"]
    names = pc.unique(windows["satellite"])
    satellite = np.asarray(pc.index_in(windows["satellite"], names))
    start, end = (windows[name].cast(pa.int64()).to_numpy() / 1000 for name in ("start", "end"))
    hours = []
    for own in np.split(np.argsort(satellite, kind="stable"), np.cumsum(np.bincount(satellite))[:-1]):
        moments = np.concatenate([[start.min()], start[own], [end.max()]])
        hours.append(max(5, math.ceil(1.5 * np.diff(moments).max() / _HOUR)))
    satellites = tables.get("satellites", pa.table({"satellite": names}))
    return tables | {"satellites": satellites.append_column("max_gap", pa.array(np.multiply(hours, _HOUR)))}


def with_mandatory(tables: Tables, rng: Generator) -> Tables:
    """One task in two hundred is mandatory. As in life, some of those may have no window."""
    tasks = tables["tasks"]
    return tables | {"tasks": tasks.append_column("mandatory", pa.array(rng.random(len(tasks)) < 0.005))}


def with_urgent(tables: Tables, rng: Generator) -> Tables:
    """One task in twenty is taken during a pass, is due within the hour, and is worth five times as much."""
    tasks = tables["tasks"]
    windows = tables["windows"].take(rng.integers(0, len(tables["windows"]), len(tasks)))
    is_urgent = rng.random(len(tasks)) < 0.05
    start, end = (windows[name].cast(pa.int64()).to_numpy() for name in ("start", "end"))
    release = start + (end - start) * rng.uniform(0.1, 0.6, len(tasks)) // 1000 * 1000
    times = (pa.array(each.astype(np.int64)).cast(windows["start"].type) for each in (release, release + 1000 * _HOUR))
    urgent = windows["satellite"], pc.multiply(tasks["priority"], 5), *times
    for name, cells in zip(("satellite", "priority", "release", "deadline"), urgent, strict=True):
        tasks = tasks.set_column(tasks.column_names.index(name), name, pc.if_else(is_urgent, cells, tasks[name]))
    return tables | {"tasks": tasks}


def _first_passes(count: int, altitude: Offsets, antennas: int, rng: Generator) -> Offsets:
    """Four rows: the satellite, antenna, start and end of the first `count` passes. An altitude of 0 is any low one."""
    satellites, is_fixed = len(altitude), altitude == _GEOSTATIONARY
    radius = _EARTH_RADIUS + np.where(altitude > 0, altitude, rng.uniform(470, 600, satellites))
    planes = rng.uniform(0, 2 * math.pi, math.isqrt(satellites) + 1)  # fleets are launched a plane at a time
    node, phase = rng.choice(planes, satellites), rng.uniform(0, 2 * math.pi, satellites)
    sites = (2 * antennas + 2) // 3  # some sites have two antennas; most are far north or south
    latitude = np.radians(rng.triangular(20, 72, 80, sites)) * rng.choice([1, 1, -1], sites)
    longitude = rng.uniform(0, 2 * math.pi, sites)

    revolutions = 2 + 2 * count // (satellites * antennas)
    while True:
        found = []
        for antenna in range(antennas):
            site = antenna % sites
            satellite, start, end = _passes_over(latitude[site], longitude[site], radius, node, phase, revolutions)
            found.append(np.stack([satellite, np.full_like(satellite, antenna), start, end])[:, ~is_fixed[satellite]])
            in_view = math.cos(latitude[site]) * np.cos(longitude[site] - phase) > np.cos(_reach(radius))
            satellite, day = np.meshgrid(np.flatnonzero(is_fixed & in_view), np.arange(0, revolutions * 5600, _DAY))
            found.append(np.stack([satellite, np.full_like(day, antenna), day, day + _DAY]).reshape(4, -1))
        passes = np.concatenate(found, axis=1)
        passes = passes[:, passes[2] < (revolutions - 1) * 5600]  # as far as the lowest orbit has got
        if passes.shape[1] >= count:
            return passes[:, np.argsort(passes[2], kind="stable")[:count]]
        revolutions += revolutions // 2


def _passes_over(
    latitude: float, longitude: float, radius: Floats, node: Floats, phase: Floats, revolutions: int
) -> tuple[Offsets, Offsets, Offsets]:
    """Circular orbits pass a site at most once a revolution, for a time set by how far it lies from their plane."""
    radius, node, phase = radius[:, None], node[:, None], phase[:, None]
    motion = np.sqrt(_EARTH_GRAVITY / radius**3)
    inclination = math.radians(97.5)
    middle = (np.arange(revolutions) + 0.5) * 2 * math.pi / motion
    closest = middle
    for _ in range(2):  # the site moves a little while the satellite gets there
        turn = longitude + _EARTH_SPIN * closest - node
        x, y, z = math.cos(latitude) * np.cos(turn), math.cos(latitude) * np.sin(turn), math.sin(latitude)
        along = np.arctan2(y * math.cos(inclination) + z * math.sin(inclination), x)
        closest = closest + ((along - phase - motion * closest + math.pi) % (2 * math.pi) - math.pi) / motion
    across = np.arcsin(z * math.cos(inclination) - y * math.sin(inclination))
    half = np.arccos(np.minimum(np.cos(_reach(radius)) / np.cos(across), 1)) / motion
    kept = (2 * half >= _SHORTEST_PASS) & (closest >= half) & (np.abs(closest - middle) * motion < math.pi)
    return np.nonzero(kept)[0], (closest - half)[kept].astype(np.int64), (closest + half)[kept].astype(np.int64)


def _reach(radius: Floats) -> Floats:
    """The angle at the Earth's centre within which a site sees a satellite."""
    return np.asarray(np.arccos(_EARTH_RADIUS / radius * math.cos(_MASK)) - _MASK)


def _covered(owner: Offsets, start: Offsets, end: Offsets) -> int:
    """Seconds in which an owner has at least one window, summed over the owners."""
    apart = owner * end.max()
    order = np.argsort(start + apart)
    start, reached = (start + apart)[order], np.maximum.accumulate((end + apart)[order])
    return int((reached - np.maximum(start, np.r_[0, reached[:-1]])).sum())


def _names(prefix: str, count: int) -> pa.Array:
    return pc.binary_join_element_wise(prefix, pa.array(np.arange(1, count + 1)).cast(pa.string()), "")


def _instants(seconds: Offsets) -> pa.Array:
    return pa.array(_FIRST_DAY + seconds).cast(pa.timestamp("ms", "UTC"))
