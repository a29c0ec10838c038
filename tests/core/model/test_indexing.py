from itertools import product

import numpy as np
import pytest
from instances import build_instance, tiny_instance, with_terms
from numba import njit
from reference import is_eligible, milliseconds

from skerry.core import limits
from skerry.core.errors import InputError
from skerry.core.indexing.building import index_instance
from skerry.core.model.problem import LONG, candidates, options, rivals
from skerry.core.rules.eligibility import can_carry, suits


def test_the_pairs_are_those_that_are_eligible_and_fit():
    for seed in range(300):
        instance = tiny_instance(seed, rules=seed % 2)
        problem = index_instance(instance)
        tasks, windows, capacity = (
            range(len(problem.size)),
            range(len(problem.opens)),
            problem.closes - problem.earliest,
        )
        expected = [
            (window, task)
            for window, row in enumerate(problem.window)
            for task in tasks
            if is_eligible(instance, task, row) and milliseconds(instance, task, row) <= capacity[window]
        ]
        of_windows = [(window, task) for window in windows for task in candidates.py_func(problem, window)]
        of_tasks = sorted((window, task) for task in tasks for window in options.py_func(problem, task))
        assert pairs_that_pass(problem, np.array(of_windows, int).reshape(-1, 2), False) == expected
        assert pairs_that_pass(problem, np.array(of_tasks, int).reshape(-1, 2), False) == expected
        assert pairs_that_pass(problem, np.array(list(product(windows, tasks)), int).reshape(-1, 2), True) == expected
        assert set(np.flatnonzero(problem.sendable)) == {task for _, task in expected}


@njit
def pairs_that_pass(problem, pairs, whole_test):
    return [(w, t) for w, t in pairs if (can_carry(problem, w, t) if whole_test else suits(problem, w, t))]


def with_a_window_of_days():
    windows = [(f"w{row}", f"S{row}", "G", 100 * row, 100 * row + 150) for row in range(500)]
    return build_instance([("t", "geo", 1, 1)], [("days", "geo", "G", 0, 10**6), *windows])


def rivals_of(problem, lane, window):
    return np.concatenate([rivals.py_func(problem, row, window) for row in (lane, lane + LONG)])


def test_rivals_include_every_window_that_overlaps_on_a_lane():
    for instance in [*(tiny_instance(seed, rules=seed % 2) for seed in range(200)), with_a_window_of_days()]:
        problem = index_instance(instance)
        for lane, resource in enumerate(problem.resource):
            begins = problem.earliest - problem.turnaround * (lane == 0)
            for window in np.flatnonzero(resource >= 0):
                overlaps = (begins <= problem.closes[window]) & (problem.closes >= begins[window])
                listed = rivals_of(problem, lane, window)
                assert set(np.flatnonzero(overlaps & (resource == resource[window]))) <= set(listed)
                assert (resource[listed] == resource[window]).all()


def test_a_window_of_days_adds_one_rival_to_those_that_it_overlaps():
    problem = index_instance(with_a_window_of_days())
    assert max(len(rivals_of(problem, 0, window)) for window in range(1, 501)) == 4


def arrays_of(problem):
    return [field for field in problem if isinstance(field, np.ndarray)]


def test_every_array_is_read_only():
    for instance in (tiny_instance(0), with_terms(tiny_instance(0), 0)[0]):
        assert not any(array.flags.writeable for array in arrays_of(index_instance(instance)))


def test_without_deadlines_a_problem_grows_with_tasks_plus_windows():
    tasks = [(f"t{number}", "A", 1, 1) for number in range(50_000)]
    windows = [(f"w{number}", "A", "G", 10 * number, 10 * number + 5) for number in range(50_000)]
    assert (
        sum(array.nbytes for array in arrays_of(index_instance(build_instance(tasks, windows)))) < 100 * 100_000 * 1.5
    )


def test_an_instance_past_the_limit_or_the_machines_memory_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "usable_memory", lambda: 2e9)
    limits.require_room(100_000, 100_000)
    with pytest.raises(InputError, match=r"would need about \d\.\d GB of memory, and this process can have 2\.0 GB"):
        limits.require_room(2_000_000, 2_000_000)
    with pytest.raises(InputError, match="limit is 100,000,000"):
        limits.require_room(10**8, 1)
    with pytest.raises(InputError, match=r"^An estimated 7,650,000 tasks and 21 windows would"):
        limits.require_room(7_654_321, 21)


@pytest.mark.parametrize("grant", [{"MEM_PER_NODE": "60"}, {"MEM_PER_CPU": "20", "CPUS_ON_NODE": "3"}])
def test_a_slurm_job_has_the_memory_that_it_was_given(grant, monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "0")  # which means all
    assert limits.usable_memory() > 60 << 20
    for name, value in grant.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert limits.usable_memory() == 60 << 20


def test_more_islands_than_fit_are_refused_with_a_number_that_does(monkeypatch):
    monkeypatch.setattr(limits, "usable_memory", lambda: 8e9)
    most = limits.islands_that_fit(2_000_000, population=1)
    assert 1 < most < 32
    with pytest.raises(InputError, match=rf"32 islands are estimated to need more than the 8.0 GB.*--islands {most},"):
        limits.require_room_for_islands(2_000_000, islands=32, population=1)
    limits.require_room_for_islands(2_000_000, islands=most, population=1)
