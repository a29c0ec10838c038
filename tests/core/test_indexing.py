import numpy as np
import pytest
from reference import build_instance, is_eligible, milliseconds, tiny_instance

from skerry.core.errors import InputError
from skerry.core.model import limits
from skerry.core.model.indexing import index_instance
from skerry.core.model.problem import candidates, options, rivals


def test_the_pairs_are_those_that_are_eligible_and_fit():
    for seed in range(200):
        instance = tiny_instance(seed)
        problem, tasks, windows = index_instance(instance), range(len(instance.tasks)), range(len(instance.windows))
        capacity = instance.windows.end - instance.windows.start - instance.antennas.setup[instance.windows.antenna]
        expected = [
            (window, task)
            for window in windows
            for task in tasks
            if is_eligible(instance, task, window) and milliseconds(instance, task, window) <= capacity[window]
        ]
        assert [(window, task) for window in windows for task in candidates.py_func(problem, window)] == expected
        assert sorted((window, task) for task in tasks for window in options.py_func(problem, task)) == expected


def test_rivals_include_every_window_that_overlaps_on_a_lane():
    for seed in range(200):
        problem = index_instance(tiny_instance(seed))
        for lane, resource in enumerate(problem.resource):
            for window in np.flatnonzero(resource >= 0):
                overlaps = (problem.opens <= problem.closes[window]) & (problem.closes >= problem.opens[window])
                listed = rivals.py_func(problem, lane, window)
                assert set(np.flatnonzero(overlaps & (resource == resource[window]))) <= set(listed)
                assert (resource[listed] == resource[window]).all()


def test_every_array_is_read_only():
    assert not any(array.flags.writeable for array in index_instance(tiny_instance(0)))


def test_too_many_pairs_are_refused_with_what_they_would_need():
    tasks = [(f"t{number}", "A", 1, 1) for number in range(50_000)]
    windows = [(f"w{number}", "A", "G", 10 * number, 10 * number + 5) for number in range(50_000)]
    with pytest.raises(InputError, match=r"2,500,000,000 eligible pairs, would need about 40\.\d GB.*limits"):
        index_instance(build_instance(tasks, windows))


def test_an_instance_past_the_machines_memory_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "usable_memory", lambda: 2e9)
    limits.require_room(100_000, 100_000, 5_000_000)
    with pytest.raises(InputError, match=r"would need about \d\.\d GB of memory, and this process can have 2\.0 GB"):
        limits.require_room(1_000_000, 1_000_000, 70_000_000)


def test_more_islands_than_fit_are_refused_with_a_number_that_does(monkeypatch):
    monkeypatch.setattr(limits, "usable_memory", lambda: 8e9)
    with pytest.raises(InputError, match=r"32 islands would need about \d+\.\d GB.*--islands 10,"):
        limits.require_room_for_islands(2_000_000, 70_000_000, islands=32, population=1)
    limits.require_room_for_islands(2_000_000, 70_000_000, islands=10, population=1)
