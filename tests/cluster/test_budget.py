import itertools
from dataclasses import replace
from types import SimpleNamespace

import pytest

from skerry.cluster.budget import Budget
from skerry.cluster.state import RunState
from skerry.islands.settings import SearchSettings

DAY = SearchSettings("gssa", 0, 4, "ring", 1, scan_work=700_000, most_stretches=4)


def epochs_of(seconds=None, generations=None, interval=None, overhead=0.0, islands=2, effort=0.0, settings=DAY):
    clock = SimpleNamespace(seconds=seconds, left=lambda: clock.seconds)
    budget, state, epochs = (
        Budget(settings, clock, generations, interval),
        RunState([None] * islands, [], None, effort=effort),
        [],
    )
    budget.plan(state)
    while not budget.is_spent(state):
        epoch, state.spent = budget.next_epoch(state, islands)
        epochs.append(epoch)
        if seconds:
            clock.seconds -= epoch.seconds + overhead
            budget.note_duration(epoch, epoch.seconds + overhead)
    return epochs, clock.seconds


def assert_each_cooling_runs_on_until_it_is_frozen(epochs):
    coolings = [epoch.cooling for epoch in epochs if epoch.cooling]
    assert coolings[-1].until == 1
    assert all(one.until in (1, other.since) for one, other in itertools.pairwise(coolings))


@pytest.mark.parametrize("islands", [1, 8, 64])
@pytest.mark.parametrize("interval", [None, 1, 10, 1000])
@pytest.mark.parametrize("generations", [1, 2, 8, 24, 1000])
def test_counted_epochs_add_up_to_the_budget(generations, interval, islands):
    epochs, _ = epochs_of(generations=generations, interval=interval, islands=islands)
    assert sum(epoch.generations for epoch in epochs) == pytest.approx(generations)
    bred = [epoch.generations for epoch in epochs if not epoch.cooling]
    assert all(each == round(each) for each in bred) if generations >= 24 else sum(bred) < 0.05 * generations
    assert epochs[-1].cooling is None
    assert_each_cooling_runs_on_until_it_is_frozen(epochs)


@pytest.mark.parametrize("interval", [None, 1, 50, 1000])
@pytest.mark.parametrize(("seconds", "overhead"), [(0.4, 0.0), (7.3, 0.01), (60, 0.5), (3600, 2.0)])
def test_timed_epochs_fill_the_time_and_cool_all_the_way(seconds, overhead, interval):
    epochs, left = epochs_of(seconds, interval=interval, overhead=overhead)
    assert left == pytest.approx(0, abs=overhead + 0.03)
    assert_each_cooling_runs_on_until_it_is_frozen(epochs)


def test_a_long_run_is_frozen_again_and_again_from_its_first_seconds_on():
    epochs, _ = epochs_of(3600)
    ends = itertools.accumulate(epoch.seconds for epoch in epochs)
    frozen = [end for end, epoch in zip(ends, epochs, strict=True) if epoch.cooling and epoch.cooling.until == 1]
    assert frozen[0] < 2
    assert all(later < 5 * earlier for earlier, later in itertools.pairwise(frozen[:-1]))
    assert frozen[-2] < 0.1 * 3600


@pytest.mark.parametrize(("seconds", "breeds"), [(2, False), (5, True), (60, True)])
def test_a_timed_run_breeds_unless_no_child_could_be_finished(seconds, breeds):
    epochs, _ = epochs_of(seconds)
    assert any(epoch.cooling is None for epoch in epochs) == breeds


def test_tasks_that_move_in_groups_are_grouped_anew_more_often():
    week = replace(DAY, scan_work=7_000_000)
    single, grouped = (epochs_of(60, settings=replace(week, group_size=size))[0] for size in (1, 16))
    assert len(grouped) > 2 * len(single)


def test_the_more_work_a_schedule_holds_the_less_it_is_reheated():
    starts = [epochs_of(generations=24, effort=effort)[0][0].cooling.since for effort in (0, 500, 5000)]
    assert 0 < starts[0] < starts[1] < starts[2] <= 0.5
