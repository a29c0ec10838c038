import numpy as np
import pytest
from instances import build_instance
from reference import is_eligible, milliseconds

from skerry.core.bound.cells import cut_cells
from skerry.core.bound.contacts import book_contacts, new_round, scratch_for
from skerry.core.bound.queues import clear
from skerry.core.indexing.building import index_instance
from skerry.core.model.problem import ANTENNA, TRANSMITTER


def plain_profit(instance, problem, cells, round_, window, whole):
    """The best of every span that starts and ends on a millisecond, with the best load for its length."""
    setup, room = problem.turnaround[window], problem.closes[window] - problem.earliest[window]
    moments = np.arange(problem.earliest[window] - setup, problem.closes[window])

    def paid_until(lane):
        first, last = cells.first[lane, window], cells.last[lane, window]
        if first == last:
            return np.zeros(len(moments) + 1)
        cell = first + np.maximum(np.searchsorted(cells.edge[first:last], moments, "right") - 1, 0)
        return np.append(0, np.cumsum(round_.multiplier[cell]))

    antenna, transmitter, earned = paid_until(ANTENNA), paid_until(TRANSMITTER), np.zeros(room + 1)
    longest = cells.longest[window]
    for task in range(len(problem.size)):
        length = milliseconds(instance, task, problem.window[window])
        if is_eligible(instance, task, problem.window[window]) and length <= longest:
            for piece in [length] if whole else [1] * length:
                earned[piece:] = np.maximum(earned[piece:], earned[:-piece] + round_.margin[task] * piece / length)
    start, end = np.add(np.triu_indices(room + 1, problem.least[window]), setup)
    cost = antenna[end] - antenna[start - setup] + transmitter[end] - transmitter[start]
    return max(0, (earned[end - start] - cost)[end - start <= longest].max())


def crowded_milliseconds(rng):
    starts, lengths = rng.integers(-100, 100, 8) / 1000, rng.integers(15, 200, 8) / 1000
    releases, lives = rng.integers(-250, 50, 24) / 1000, rng.integers(100, 600, 24) / 1000
    sizes = rng.integers(1, 30, 24) / 500
    tasks = [(f"T{n}", "AB"[n % 2], sizes[n], 1, releases[n], releases[n] + lives[n]) for n in range(24)]
    windows = [(f"W{n}", "AB"[n % 2], "GGGGH"[n % 5], starts[n], starts[n] + lengths[n]) for n in range(8)]
    gap, least = rng.choice([0, 0.011]), rng.choice([0, 0.013, 0.05])
    listed = [(window[0], task[0]) for window in windows for task in tasks if rng.random() < 0.7]
    antennas = [("G", 1, 0.007, gap, least), ("H", 2, 0, 0, least)]
    return build_instance(tasks, windows, antennas, listed if rng.random() < 0.3 else None)


@pytest.mark.parametrize("whole", [False, True])
def test_each_window_buys_the_best_contact_at_any_multipliers(whole):
    buyers = 0
    for seed in range(80):
        rng = np.random.default_rng(seed)
        instance = crowded_milliseconds(rng)
        problem = index_instance(instance)
        cells = cut_cells(problem)
        if seed % 3 == 0:  # as if outages had cut the windows
            cells = cells._replace(longest=np.maximum(cells.longest // 2, problem.least))
        scratch, windows = scratch_for(problem, cells), np.arange(len(problem.opens), dtype=np.int32)
        levels = rng.integers(3, size=len(cells.edge)) if seed % 2 else rng.random(len(cells.edge))  # with ties, or not
        margin = rng.integers(1, 4, 24) * problem.size * 5 if seed % 4 == 1 else rng.random(24)
        patience = np.full(len(windows), whole * 10**6, np.int32)
        round_ = new_round(problem, cells, margin, levels * rng.choice([0.005, 0.02, 0.05]), 0.0, patience)
        clear(scratch.queues)
        assert book_contacts(problem, cells, round_, scratch, windows, 10**9)[0] == len(windows)

        plain = np.array([plain_profit(instance, problem, cells, round_, window, whole) for window in windows])
        assert (round_.profit + round_.error >= plain - 1e-14).all(), seed
        assert round_.profit == pytest.approx(plain, abs=1e-4), seed
        assert round_.profit.sum() == pytest.approx(
            round_.copies @ margin - round_.booked @ round_.multiplier, abs=1e-9
        )
        buyers += (plain > 0).sum()
    assert buyers > 150


def test_a_call_ends_when_its_work_is_done():
    tasks, windows = [(f"T{n}", None, 1) for n in range(500)], [(f"W{n}", None, "G", 0, 400) for n in range(4)]
    problem = index_instance(build_instance(tasks, windows))
    cells = cut_cells(problem)
    scratch = scratch_for(problem, cells)
    round_ = new_round(problem, cells, np.ones(500), np.zeros(len(cells.edge)), 0.0, np.zeros(4, np.int32))
    clear(scratch.queues)
    assert book_contacts(problem, cells, round_, scratch, np.arange(4, dtype=np.int32), 1_000)[0] == 2
