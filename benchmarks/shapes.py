"""Instances of unusual shapes, made on the spot. Some have a known value: the optimum, or a planted schedule's.

python benchmarks/shapes.py [NAME...] [--seconds 20] [--seed 0] [--times 1] [--save DIR]

`--times` multiplies their size. With `--save` they are written there, and not solved.
"""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import typer
from numpy.random import Generator
from runs import print_header, print_row, solve

import skerry

Tables = dict[str, pa.Table]
Shape = tuple[Tables, float | None]


def main(
    names: Annotated[list[str] | None, typer.Argument()] = None,
    seconds: float = 20.0,
    seed: int = 0,
    times: int = 1,
    save: Path | None = None,
) -> None:
    print_header("shape", "value", "known", "bound", "gap", "s", "peak GB")
    for name in names or SHAPES:
        tables, optimum = SHAPES[name](np.random.default_rng(seed), times)
        with tempfile.TemporaryDirectory() as scratch:
            (folder := (save or Path(scratch)) / name).mkdir(parents=True, exist_ok=True)
            for table, rows in tables.items():
                pq.write_table(rows, folder / f"{table}.parquet")
            if not save:
                run = solve(folder, "--time-limit", seconds, "--seed", seed, watch_memory=True)
                cost = round(run["wall"], 1), round(run["memory"] / 1e9, 2)
                print_row(name, run["value"], optimum or "", run["bound"], f"{run['gap']:.2%}", *cost)


def knapsack(rng: Generator, times: int) -> Shape:
    """Priorities that follow the sizes make it hard."""
    sizes = rng.integers(1, 1001, 1000 * times)
    best = np.zeros(int(sizes.sum() * 0.3) + 1, np.int64)
    for size in sizes:
        best[size:] = np.maximum(best[size:], best[:-size] + size + 100)
    return tables_of((0, sizes, sizes + 100), (0, 0, [0], len(best) - 1), setup=0), int(best[-1])


def all_in_view(rng: Generator, times: int) -> Shape:
    """Four antennas see every satellite all the time, and each has a few files."""
    satellites, tasks = 300 * times, 1500 * times
    satellite, antenna = np.divmod(np.arange(4 * satellites), 4)
    files = rng.integers(0, satellites, tasks), rng.integers(20, 201, tasks), rng.integers(1, 11, tasks)
    return tables_of(files, (satellite, antenna, 0, 20_000 * times), setup=60), None


def nested(rng: Generator, times: int) -> Shape:
    own = np.arange(600 * times)
    files = own, rng.integers(30, 301, len(own)), rng.integers(1, 21, len(own))
    return tables_of(files, (own, 0, 40 * own, 80 * len(own) - 40 * own + 400), setup=20), None


def tight_requests(rng: Generator, times: int) -> Shape:
    """All fit, in one hidden order on each antenna. Each has two more windows that mislead."""
    size, priority = rng.integers(100, 601, (6, 250 * times)), rng.integers(1, 11, 1500 * times)
    end = np.cumsum(size + 20 + rng.integers(0, 50, size.shape), axis=1).ravel()
    own, size = np.tile(np.arange(size.size), 3), size.ravel()
    antenna = np.append(np.arange(len(size)) // (250 * times), rng.integers(0, 6, 2 * len(size)))
    end = np.append(end, rng.integers(620, end.max(), 2 * len(size)))
    early, late = rng.integers(0, 120, (2, len(own)))
    windows = own, antenna, end - size[own] - 20 - early, end + late
    return tables_of((own[: len(size)], size, priority), windows, setup=20), int(priority.sum())


def many_outages(rng: Generator, times: int) -> Shape:
    """Windows as long as the horizon compete for the time between outages that come at random."""
    satellites, horizon = 200 * times, 86_400 * times
    files = np.arange(10 * satellites) // 10, *rng.integers([20, 1], [201, 11], (10 * satellites, 2)).T
    start = rng.integers(0, horizon, 200 * times)
    outages = pa.table({"antenna": ["G0"] * len(start), "start": start, "end": start + 30})
    return tables_of(files, (np.arange(satellites), 0, 0, horizon), setup=10) | {"outages": outages}, None


def medium_orbits(rng: Generator, times: int) -> Shape:
    """Passes of two to five hours, of which an antenna sees several at once."""
    satellite, antenna = rng.integers(0, [30, 4], (200 * times, 2)).T
    start, tasks = rng.integers(0, 2 * 86_400 * times, len(antenna)), 12_000 * times
    files = rng.integers(0, 30, tasks), rng.integers(20, 201, tasks), rng.integers(1, 11, tasks)
    windows = satellite, antenna, start, start + rng.integers(7_200, 18_000, len(start))
    return tables_of(files, windows, setup=120), None


def strips(rng: Generator, times: int, slack: int = 0, stored: bool = False, duty: bool = False) -> Shape:
    """Each file needs several passes, and the planted ones fill them exactly. Each has a twin that is worth half.

    With `stored`, a recorder just holds the planted files. With `duty`, they use all of a `max_transmit` that leaves a
    third of each pass idle. Their deadlines are `slack` later than they need be.
    """
    satellites, passes, orbit = 8, 30 * times, 5_700
    length = np.full((satellites, passes), 600) if duty else rng.integers(300, 601, (satellites, passes))
    start = orbit * np.arange(passes) + 700 * (np.arange(satellites)[:, None] // 4)
    sent_by = np.cumsum(np.minimum(length, 400 if duty else 600), axis=1)
    files, storage = [], []
    for satellite, sent in enumerate(sent_by):
        last = np.cumsum(rng.integers(1, 4, passes))
        last = np.append(last[last < passes - 1], passes - 1)
        done = np.append(sent[last[:-1]] - rng.integers(60, 240, len(last) - 1), sent[-1])
        first = np.append(0, last[:-1])
        size = np.diff(done, prepend=0)
        files.append([0 * size + satellite, size, start[satellite, first], (start + length)[satellite, last] + slack])
        storage.append((done - np.append(0, sent)[first]).max())
    owner, size, release, deadline = np.tile(np.hstack(files), 2)
    is_twin = np.arange(len(size)) >= len(size) / 2
    priority = size / np.where(is_twin, 200, 100)
    size = np.where(is_twin, np.rint(size * rng.uniform(0.9, 1.1, len(size))), size)
    sender = np.repeat(np.arange(satellites), passes)
    tables = tables_of((owner, size, priority), (sender, sender % 4, start.ravel(), (start + length).ravel()), setup=0)
    tables["tasks"] = with_columns(tables["tasks"], release=release, deadline=deadline, min_piece=0 * size + 30)
    limits = ({"storage": storage} if stored else {}) | ({"max_transmit": 800, "period": 2 * orbit} if duty else {})
    if limits:
        tables["satellites"] = with_columns(pa.table({"satellite": [f"S{n}" for n in range(satellites)]}), **limits)
    return tables, round(float(priority[~is_twin].sum()), 2)


def shared_strips(rng: Generator, times: int) -> Shape:
    """All files go in pieces, and compete for two antennas whose time the planted ones use to the second."""
    satellites, setup = 12, 20
    length = rng.integers(150, 401, (2, 120 * times))
    end = np.cumsum(length + setup, axis=1).ravel()
    antenna, turn = np.divmod(np.arange(length.size), length.shape[1])
    sender = 2 * (turn % (satellites // 2)) + antenna
    length = length.ravel()
    early, late = rng.integers(0, 200, (2, len(end)))
    windows = sender, antenna, np.maximum(end - length - setup - early, 0), end + late
    files = []
    for satellite in range(satellites):
        own = np.flatnonzero(sender == satellite)
        for passes in np.split(own, range(2, len(own), 2)):
            files.append([satellite, length[passes].sum(), windows[2][passes[0]], windows[3][passes[-1]] + 3_000])
    owner, size, release, deadline = np.tile(np.transpose(files), 2)
    priority = size / np.repeat([100, 150], len(files))
    tables = tables_of((owner, size, priority), windows, setup)
    tables["tasks"] = with_columns(tables["tasks"], release=release, deadline=deadline, min_piece=0 * size + 30)
    return tables, round(float(length.sum() / 100), 2)


def backlog(rng: Generator, times: int, stored: bool = True) -> Shape:
    """One satellite has four times the files that its `max_transmit` lets it send, and none has a deadline."""
    passes, orbit = 900 * times, 5_700
    cuts = np.sort(rng.random((passes, 9)), axis=1)
    planted = np.diff(np.rint(270 * cuts), prepend=0, append=270, axis=1).ravel() + 1
    size = np.append(planted, rng.integers(1, 100, 3 * len(planted)))
    priority = size * np.append(np.ones(len(planted)), rng.uniform(0.3, 0.9, 3 * len(planted)))
    start = orbit * np.arange(passes)
    release = np.append(np.repeat(start, 10), rng.integers(0, start[-1], 3 * len(planted)))
    tables = tables_of((0, size, priority), (0, 0, start, start + rng.integers(300, 601, passes)), setup=0)
    tables["tasks"] = with_columns(tables["tasks"], release=release)
    limits = {"max_transmit": 2_800, "period": 10 * orbit} | ({"storage": 2_800} if stored else {})
    return tables | {"satellites": with_columns(pa.table({"satellite": ["S0"]}), **limits)}, int(planted.sum())


def with_columns(table: pa.Table, **columns: object) -> pa.Table:
    for name, values in columns.items():
        table = table.append_column(name, pa.array(np.broadcast_to(values, len(table))))
    return table


def fleet(rng: Generator, times: int, kind: str = "constellation", antennas: int = 4, satellites: int = 40) -> Shape:
    counts = {"tasks": 5_000 * times, "windows": 1_500 * times, "antennas": antennas, "satellites": satellites}
    return skerry.generate(kind, **counts, seed=int(rng.integers(2**30))), None


def fleet_with(column: str, draw: Callable[[Generator, np.ndarray], np.ndarray], rng: Generator, times: int) -> Shape:
    tables, _ = fleet(rng, times)
    values = pa.array(draw(rng, tables["tasks"][column].to_numpy()))
    return tables | {"tasks": tables["tasks"].drop_columns(column).append_column(column, values)}, None


def tables_of(tasks: tuple, windows: tuple, setup: int) -> Tables:
    """From columns of numbers: satellite, size and priority; and satellite, antenna, start and end."""
    owner, size, priority = np.broadcast_arrays(*tasks)
    satellite, antenna, start, end = np.broadcast_arrays(*windows)

    def names(letter: str, numbers: np.ndarray) -> list[str]:
        return [f"{letter}{number}" for number in numbers]

    own = {"task": names("T", np.arange(len(size))), "satellite": names("S", owner)}
    link = {"satellite": names("S", satellite), "antenna": names("G", antenna)}
    return {
        "tasks": pa.table(own | {"size": size, "priority": priority}),
        "windows": pa.table(link | {"start": start, "end": end}),
        "antennas": pa.table({"antenna": (used := names("G", np.unique(antenna))), "setup": [setup] * len(used)}),
    }


SHAPES: dict[str, Callable[[Generator, int], Shape]] = {
    "knapsack": knapsack,
    "all-in-view": all_in_view,
    "nested": nested,
    "tight-requests": tight_requests,
    "many-outages": many_outages,
    "medium-orbits": medium_orbits,
    "mixed-orbits": partial(fleet, kind="mixed-orbits"),
    "one-antenna": partial(fleet, antennas=1, satellites=500),
    "wide-priorities": partial(fleet_with, "priority", lambda rng, old: np.round(10 ** rng.uniform(0, 6, len(old)))),
    "equal-priorities": partial(fleet_with, "priority", lambda _, old: np.ones(len(old))),
    "wide-sizes": partial(fleet_with, "size", lambda rng, old: 15 * old.mean() / 10 ** rng.uniform(0, 6, len(old))),
    "spare-room": partial(fleet_with, "size", lambda _, old: old / 20),
    "strips-with-deadlines": strips,
    "strips-in-storage": partial(strips, slack=20_000, stored=True),
    "strips-under-duty": partial(strips, slack=6_000, duty=True),
    "shared-strips": shared_strips,
    "long-backlog": backlog,
    "backlog-under-duty": partial(backlog, stored=False),
}

if __name__ == "__main__":
    typer.run(main)
