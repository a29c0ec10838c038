"""The driver's rules, with islands on threads so that a fault can strike at an exact moment."""

import itertools
import json
import signal
import threading

import pytest
from live_runs import SHAPES, saved_state

import skerry
from skerry.cluster import driver
from skerry.cluster.epochs import run_epoch
from skerry.cluster.executors import executor
from skerry.cluster.supervisor import MOST_FAILURES_IN_A_ROW
from skerry.islands.stretches import Stretch

pytestmark = pytest.mark.usefixtures("on_threads")
COUNTED = {"generations": 7, "migration_interval": 2, "islands": 3, "seed": 5, "bound": False}


@pytest.fixture
def meddle(monkeypatch):
    """Has `before(call number, order)` called as each island begins an epoch."""

    def install(before):
        calls = itertools.count()

        def meddled(problem, settings, order, should_stop):
            before(next(calls), order)
            return run_epoch(problem, settings, order, should_stop)

        monkeypatch.setattr(executor, "run_epoch", meddled)

    return install


def final_states(out):
    state = saved_state(out)
    current = None if state.current is None else state.current.tobytes()
    return current, [(each.permutations.tobytes(), each.rng.tobytes(), each.generations) for each in state.states]


@pytest.mark.parametrize("shape", SHAPES)
def test_failed_islands_replay_to_the_same_end(shape, folders, meddle, tmp_path):
    calm = skerry.solve(folders[shape], out=tmp_path / "calm", **COUNTED)
    assert (calm.summary["search"]["stretches"] > 1) == (shape == "stretches")
    assert calm.summary["search"]["generations"] == [7, 7, 7]

    meddle(lambda call, order: 1 / (call not in (1, 10)))
    troubled = skerry.solve(folders[shape], out=tmp_path / "troubled", **COUNTED)
    assert troubled.summary["search"]["islands_rebuilt"] == 2
    assert troubled.schedule == calm.schedule
    assert final_states(tmp_path / "troubled") == final_states(tmp_path / "calm")


@pytest.mark.parametrize(("shape", "algorithm"), [("elites", "gssa"), ("stretches", "gssa"), ("elites", "paper-gssa")])
def test_an_epoch_cut_short_by_a_signal_does_not_spoil_the_resume(shape, algorithm, folders, meddle, tmp_path):
    calm = skerry.solve(folders[shape], out=tmp_path / "calm", algorithm=algorithm, **COUNTED)
    handler = signal.getsignal(signal.SIGTERM)

    meddle(lambda call, order: call == 6 and signal.pthread_kill(threading.main_thread().ident, signal.SIGTERM))
    stopped = skerry.solve(folders[shape], out=tmp_path / "run", algorithm=algorithm, **COUNTED)
    assert stopped.stopped_by == "signal"
    assert 0 < saved_state(tmp_path / "run").generations < 7
    assert signal.getsignal(signal.SIGTERM) is handler

    resumed = skerry.solve(folders[shape], out=tmp_path / "run", resume=True, bound=False)
    assert resumed.stopped_by == "generations"
    assert resumed.schedule == calm.schedule
    assert final_states(tmp_path / "run") == final_states(tmp_path / "calm")


def test_an_island_that_keeps_failing_ends_the_run_with_its_error_and_a_schedule(folders, meddle, tmp_path):
    meddle(lambda call, order: order.epoch.number and {}["broken"])
    with pytest.raises(skerry.RunError, match=f"failed {MOST_FAILURES_IN_A_ROW} times in a row: KeyError: 'broken'"):
        skerry.solve(folders["elites"], out=tmp_path, generations=4, migration_interval=2, islands=1, bound=False)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["stopped_by"] == "failure"
    assert summary["value"] > 0


def test_a_frozen_island_is_left_out_and_the_other_takes_its_stretch(folders, meddle, monkeypatch):
    thaw, sizes = threading.Event(), []
    monkeypatch.setattr("skerry.cluster.settling.default_epoch_seconds", lambda problem: 0.1)

    def freeze_one(call, order):
        assert isinstance(order.origin, Stretch)
        sizes.append(len(order.origin.permutation))
        if call == 0:
            thaw.wait(60)
        if call == 3:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    meddle(freeze_one)
    try:
        result = skerry.solve(folders["stretches"], time_limit=50, islands=2, bound=False)
    finally:
        thaw.set()
    assert result.stopped_by == "signal"
    assert sizes[2] == sizes[3] == sizes[0] + sizes[1]


def test_an_island_that_stays_silent_is_rebuilt(folders, meddle, monkeypatch, caplog):
    thaw = threading.Event()
    monkeypatch.setattr(driver, "_SILENCE_SECONDS", 0.1)

    def stop_when_replaced(self, island):
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(executor.ThreadExecutor, "replace", stop_when_replaced)
    meddle(lambda call, order: call == 0 and thaw.wait(60))
    try:
        result = skerry.solve(folders["elites"], time_limit=50, islands=2, bound=False)
    finally:
        thaw.set()
    assert result.summary["search"]["islands_rebuilt"] == 1
    assert "it stopped answering" in caplog.text


@pytest.mark.parametrize(("topology", "links"), [("ring", 3), ("full", 6), ("none", 0)])
def test_migrants_follow_the_topology_and_their_bytes_are_counted(topology, links, folders):
    result = skerry.solve(folders["elites"], algorithm="paper-ga", topology=topology, migrants=2, **COUNTED)
    moves = [row for row in result.history.to_pylist() if row["event"] == "migration"]
    assert len({(row["source"], row["island"]) for row in moves}) == links
    assert result.summary["search"]["migration_bytes"] >= 3 * links * 2 * 4 * SHAPES["elites"]["tasks"]
    assert result.summary["search"]["migration_bytes_through_driver"] == 0


def test_the_greedy_schedule_neither_seeds_the_papers_methods_nor_counts_for_them(folders, meddle):
    origins = []
    meddle(lambda call, order: origins.append(order.origin))
    greedy = skerry.solve(folders["stretches"], generations=0, islands=1, bound=False)
    paper = skerry.solve(folders["stretches"], generations=1, islands=1, bound=False, algorithm="paper-ga")
    assert origins == [None]
    assert paper.value < greedy.value


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("islands", [1, 4])
def test_a_run_resumes_with_another_number_of_islands(shape, islands, folders, tmp_path):
    first = skerry.solve(folders[shape], out=tmp_path, **COUNTED | {"generations": 2})
    second = skerry.solve(folders[shape], out=tmp_path, resume=True, generations=4, islands=islands, bound=False)
    assert second.value >= first.value
    assert len(saved_state(tmp_path).states) == islands
    assert saved_state(tmp_path).epochs == 2
    assert second.history.slice(0, len(first.history)).to_pylist() == first.history.to_pylist()


def test_the_run_ends_when_the_bound_comes_down_to_its_value(folders, monkeypatch):
    class ClosingBound:
        def __init__(self, problem):
            self.value, self.converged = float("inf"), False

        def tighten(self, incumbent):
            self.value, self.converged = incumbent, True

    monkeypatch.setattr("skerry.cluster.bounding.Bound", ClosingBound)
    assert skerry.solve(folders["elites"], time_limit=60, islands=1).stopped_by == "optimal"


def test_replaying_earlier_epochs_does_not_excuse_a_failure_that_keeps_coming(folders, meddle, monkeypatch):
    monkeypatch.setattr("skerry.cluster.checkpoints.saving._SHORTEST_INTERVAL", 1e9)  # so each replay begins at 0
    meddle(lambda call, order: 1 / (order.epoch.number == 0 or call > 4 * MOST_FAILURES_IN_A_ROW))
    with pytest.raises(skerry.RunError, match="times in a row"):
        skerry.solve(folders["elites"], generations=2, migration_interval=1, islands=1, bound=False)
