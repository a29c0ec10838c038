import itertools
from dataclasses import replace
from types import SimpleNamespace

import pytest

from skerry.core.decode.decoder import Individual
from skerry.islands.budget import ByClock, ByWork
from skerry.islands.model.settings import SearchSettings
from skerry.islands.model.state import Island, RunState
from skerry.islands.phases import advance

DAY = SearchSettings("gssa", 0, 4, "ring", 1, scan_work=700_000, most_stretches=4, most_regions=4)


def epochs_of(seconds=None, generations=None, interval=None, overhead=0, islands=2, effort=0, settings=DAY, gains=None):
    """Those that search, and the seconds left. `gains` has what each activity gains in a generation."""
    clock, epochs = SimpleNamespace(seconds=seconds, left=lambda: clock.seconds), []
    given, gains = (settings, clock, interval, 0.0), gains or {"cooling": 1}
    budget = ByClock(*given) if seconds else ByWork(*given, generations)
    state = RunState([Island()] * islands, [], Individual(None, 0.0), effort=effort)
    while not budget.is_spent(state):
        epochs.append(epoch := budget.next_epoch(state, islands))
        gain = gains.get(epoch.phase.activity, 0) * epoch.phase.length * (epoch.progress - epoch.phase.progress)
        state.best = Individual(None, state.best.value + gain)
        advance(settings, state, epoch, islands)
        took = (epoch.seconds or 0) * (epoch.phase.activity != "constructing") + overhead
        budget.count(state, epoch, took)
        clock.seconds = seconds and clock.seconds - took
    assert (epochs[0].phase.activity == "constructing") == (not effort)
    return epochs[not effort :], clock.seconds


def doing(activity, epochs):
    return [epoch for epoch in epochs if epoch.phase.activity == activity]


def assert_each_cooling_runs_on_until_it_is_frozen(epochs):
    coolings = doing("cooling", epochs)
    assert coolings[-1].progress == 1
    assert all(other.phase.progress == one.progress % 1 for one, other in itertools.pairwise(coolings))


@pytest.mark.parametrize("islands", [1, 8, 64])
@pytest.mark.parametrize("interval", [None, 1, 10, 1000])
@pytest.mark.parametrize("generations", [1, 2, 8, 24, 1000])
def test_counted_epochs_add_up_to_the_budget(generations, interval, islands):
    epochs, _ = epochs_of(generations=generations, interval=interval, islands=islands)
    assert sum(epoch.generations for epoch in epochs) == pytest.approx(generations)
    assert 0 < sum(epoch.generations for epoch in doing("breeding", epochs)) < 0.06 * generations
    assert epochs[-1].phase.activity == "breeding"
    assert epochs[-1].phase.progress > 0 or islands == 1 or interval  # so migrants have travelled
    assert_each_cooling_runs_on_until_it_is_frozen(epochs)


@pytest.mark.parametrize("interval", [None, 1, 50, 1000])
@pytest.mark.parametrize(("seconds", "overhead"), [(0.4, 0.0), (7.3, 0.01), (60, 0.5), (3600, 2.0)])
def test_timed_epochs_fill_the_time_and_cool_all_the_way(seconds, overhead, interval):
    epochs, left = epochs_of(seconds, interval=interval, overhead=overhead)
    assert left == pytest.approx(0, abs=overhead + 0.03)
    assert_each_cooling_runs_on_until_it_is_frozen(epochs)


def test_a_long_run_is_frozen_again_and_again_from_its_first_seconds_on():
    epochs, _ = epochs_of(3600)
    ends = zip(itertools.accumulate(epoch.seconds for epoch in epochs), epochs, strict=True)
    frozen = [end for end, epoch in ends if epoch.phase.activity == "cooling" and epoch.progress == 1]
    assert frozen[0] < 2
    assert all(later < 5 * earlier for earlier, later in itertools.pairwise(frozen[:-1]))
    assert frozen[-2] < 0.1 * 3600


@pytest.mark.parametrize(("seconds", "breeds"), [(0.5, False), (2, True), (60, True)])
def test_a_timed_run_breeds_unless_no_child_could_be_finished(seconds, breeds):
    assert bool(doing("breeding", epochs_of(seconds)[0])) == breeds


def test_breeding_gets_its_share_by_what_it_gains_beside_cooling():
    def share(gain):
        epochs, _ = epochs_of(generations=2000, gains={"cooling": 1, "breeding": gain})
        return sum(epoch.generations for epoch in doing("breeding", epochs)) / 2000

    assert share(0) < 0.03 < 0.08 < share(0.1) < 0.15 < share(5)


def test_once_longer_coolings_gain_no_more_most_of_a_run_is_breeding():
    epochs, _ = epochs_of(generations=2000, settings=replace(DAY, scan_work=5000), gains={"breeding": 1})
    assert sum(epoch.generations for epoch in doing("breeding", epochs)) > 0.8 * 2000


def test_tasks_that_move_in_groups_are_grouped_anew_more_often():
    week = replace(DAY, scan_work=7_000_000)
    single, grouped = (epochs_of(60, settings=replace(week, group_size=size))[0] for size in (1, 16))
    assert len(grouped) > 1.5 * len(single)


def test_the_more_work_a_schedule_holds_the_less_it_is_reheated():
    starts = [epochs_of(generations=24, effort=effort)[0][0].phase.reheat for effort in (0, 500, 5000)]
    assert 0 < starts[0] < starts[1] < starts[2] <= 0.5
