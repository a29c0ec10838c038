import itertools

import pytest

from skerry.cluster.budget import CountedPlan, TimedPlan
from skerry.cluster.state import RunState


class SetClock:
    def __init__(self, seconds):
        self.seconds = seconds

    def left(self):
        return self.seconds


def epochs_of(plan, state, duration=lambda epoch: 0.0):
    while not plan.spent(state):
        yield (epoch := plan.next_epoch(state))
        plan.advance(state, epoch, duration(epoch), cut_short=False)


def test_counted_epochs_add_up_to_the_budget():
    epochs = list(epochs_of(CountedPlan(25, 10), RunState([], [], None, None)))
    assert [(epoch.generations, epoch.progress) for epoch in epochs] == [
        (10, (0, 0.4)),
        (10, (0.4, 0.8)),
        (5, (0.8, 1)),
    ]


@pytest.mark.parametrize("start", [0.0, 0.6])
@pytest.mark.parametrize(("seconds", "overhead"), [(0.4, 0.0), (7.3, 0.01), (60, 0.5), (3600, 2.0)])
def test_timed_epochs_fill_the_time_and_end_at_exactly_one(start, seconds, overhead):
    clock = SetClock(seconds)

    def duration(epoch):
        clock.seconds -= epoch.seconds + overhead
        return epoch.seconds + overhead

    plan = TimedPlan(clock, 2.0, None, overhead=0.0)
    epochs = list(epochs_of(plan, RunState([], [], None, None, progress=start), duration))
    assert (epochs[0].progress[0], epochs[-1].progress[1]) == (start, 1.0)
    assert all(before.progress[1] == after.progress[0] for before, after in itertools.pairwise(epochs))
    assert clock.seconds == pytest.approx(0, abs=1e-6)


def test_an_epoch_that_is_cut_short_spends_only_its_part():
    plan, state = TimedPlan(SetClock(10), 2.0, None, overhead=0.0), RunState([], [], None, None)
    plan.advance(state, plan.next_epoch(state), took=0.5, cut_short=True)
    assert state.progress == pytest.approx(0.05)
