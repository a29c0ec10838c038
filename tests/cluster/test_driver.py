"""The driver's rules, with islands on threads so that a fault can strike at an exact moment."""

import itertools
import json
import logging
import signal
import threading
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from instances import TEN_REQUESTS, build_instance, request_instance
from live_runs import SHAPES, saved_search, saved_state
from schedules import fleet

import skerry
from skerry.cluster import supervisor
from skerry.cluster.runtime.executor import ThreadExecutor
from skerry.cluster.supervisor import MOST_FAILURES_IN_A_ROW
from skerry.core.clock import Clock
from skerry.core.options import Options
from skerry.islands.breeding import Breed
from skerry.islands.construction.sections import Begin, Settle
from skerry.islands.construction.tuning import STARTS
from skerry.islands.cooling import Cool
from skerry.islands.model import elites, settings
from skerry.islands.search import annealing
from skerry.solving import run

pytestmark = pytest.mark.usefixtures("on_threads")
COUNTED = {"generations": 7, "migration_interval": 2, "islands": 3, "seed": 5, "bound": False}


@pytest.fixture(autouse=True)
def _light_generations(monkeypatch):
    monkeypatch.setattr(settings, "WORK_PER_GENERATION", 300_000)
    monkeypatch.setattr("skerry.islands.construction.constructing.STARTS", STARTS._replace(fewest_spans=1))


@pytest.fixture
def meddle(monkeypatch):
    """Has `before(call number, job, site)` called as each island begins to cool or to breed."""

    def install(before):
        calls = itertools.count()
        for kind in (Breed, Cool):

            def meddled(job, site, *inputs, original=kind.__call__):
                if threading.current_thread() is not threading.main_thread():  # which only loads the kernels
                    before(next(calls), job, site)
                return original(job, site, *inputs)

            monkeypatch.setattr(kind, "__call__", meddled)

    return install


def stop_the_run(number=signal.SIGTERM):
    signal.pthread_kill(threading.main_thread().ident, number)


@pytest.mark.parametrize("shape", SHAPES)
def test_failed_islands_do_their_part_again_to_the_same_end(shape, folders, meddle, tmp_path):
    calm = skerry.solve(folders[shape], out=tmp_path / "calm", **COUNTED)
    assert (calm.summary["search"]["regions"] > 1) == (shape == "regions")
    assert calm.summary["search"]["generations"] == [7, 7, 7]

    meddle(lambda call, *_: 1 / (call not in (1, 10)))
    troubled = skerry.solve(folders[shape], out=tmp_path / "troubled", **COUNTED)
    assert troubled.summary["search"]["islands_rebuilt"] == 2
    assert troubled.schedule == calm.schedule
    assert saved_search(tmp_path / "troubled") == saved_search(tmp_path / "calm")


@pytest.mark.parametrize(("shape", "algorithm"), [("elites", "gssa"), ("regions", "gssa"), ("elites", "paper-ga")])
def test_a_lost_population_is_bred_again_to_the_same_end(shape, algorithm, folders, meddle, tmp_path):
    options, losses = COUNTED | {"algorithm": algorithm, "migration_interval": None, "generations": 30}, []
    calm = skerry.solve(folders[shape], out=tmp_path / "calm", **options)

    def forget(call, job, site):
        if isinstance(job, Breed) and job.island == 1 and job.senders and job.epoch.number not in losses:
            losses.append(job.epoch.number)
            del site.held["members", job.island]

    meddle(forget)
    assert skerry.solve(folders[shape], out=tmp_path / "troubled", **options).schedule == calm.schedule
    assert losses
    assert saved_search(tmp_path / "troubled") == saved_search(tmp_path / "calm")


def test_a_timed_run_takes_a_lost_population_from_its_snapshot(folders, meddle):
    populations = []

    def forget(call, job, site):
        if isinstance(job, Breed) and job.bred_in is not None:
            populations.append([member.tolist() for member in site.held["members", 0][job.bred_in].permutations()])
            if len(populations) == 1:
                del site.held["members", 0]
            else:
                stop_the_run()

    meddle(forget)
    skerry.solve(folders["elites"], time_limit=500, islands=1, bound=False)
    lost, restored = populations[:2]
    assert restored == lost
    assert len(lost) > 1


@pytest.mark.parametrize(("shape", "algorithm"), [("elites", "gssa"), ("regions", "gssa"), ("elites", "paper-gssa")])
def test_an_epoch_cut_short_by_a_signal_does_not_spoil_the_resume(shape, algorithm, folders, meddle, tmp_path):
    calm = skerry.solve(folders[shape], out=tmp_path / "calm", algorithm=algorithm, **COUNTED)
    handler = signal.getsignal(signal.SIGTERM)

    stops = [stop_the_run]
    meddle(lambda call, job, _: job.epoch.number == 2 and job.island == 0 and stops and stops.pop()())
    stopped = skerry.solve(folders[shape], out=tmp_path / "run", algorithm=algorithm, **COUNTED)
    assert stopped.stopped_by == "signal"
    assert 0 < saved_state(tmp_path / "run").spent < 7
    assert signal.getsignal(signal.SIGTERM) is handler

    resumed = skerry.solve(folders[shape], out=tmp_path / "run", resume=True, bound=False)
    assert resumed.stopped_by == "generations"
    assert resumed.schedule == calm.schedule
    assert saved_search(tmp_path / "run") == saved_search(tmp_path / "calm")


def test_an_island_that_keeps_failing_ends_the_run_with_its_error_and_a_schedule(folders, meddle, tmp_path):
    meddle(lambda call, *_: call and {}["broken"])
    with pytest.raises(skerry.RunError, match=f"failed {MOST_FAILURES_IN_A_ROW} times in a row: KeyError: 'broken'"):
        skerry.solve(folders["elites"], out=tmp_path, generations=4, migration_interval=2, islands=1, bound=False)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["stopped_by"] == "failure"
    assert summary["value"] > 0


@pytest.mark.parametrize("fault", ["late", "lost"])
def test_a_late_or_lost_island_costs_its_own_stretch_alone(fault, folders, meddle):
    thaw = threading.Event()

    def spoil_the_first(call, job, site):
        if job.epoch.number == 1 and job.island == 0:
            assert fault == "late"
            thaw.wait(60)
        if job.epoch.number == 2:
            stop_the_run()
            thaw.set()  # A solve waits for its threads.

    greedy = skerry.solve(folders["regions"], generations=0, islands=1, bound=False)
    meddle(spoil_the_first)
    try:
        result = skerry.solve(folders["regions"], time_limit=500, islands=2, bound=False)
    finally:
        thaw.set()
    first = next(row for row in result.history.to_pylist() if row["event"] == "migration")
    assert (first["source"], first["accepted"]) == (1, 1)
    assert first["value"] > greedy.value
    assert result.summary["search"]["islands_rebuilt"] == (fault == "lost")


def test_an_island_that_forgets_its_elite_or_its_section_changes_no_byte(folders, meddle, monkeypatch):
    calm = skerry.solve(folders["regions"], **COUNTED)
    settle = Settle.__call__
    steps = []

    def forget_once(job, site, *inputs):
        steps.append(job.until)
        if len(steps) == 8:
            del site.held["sections", job.island]
        return settle(job, site, *inputs)

    monkeypatch.setattr(Settle, "__call__", forget_once)
    meddle(lambda call, job, site: call % 7 == 4 and job.update.since and site.held.pop(("elite", job.island), None))
    troubled = skerry.solve(folders["regions"], **COUNTED)
    assert steps.count(0.1) > steps.count(1.0) > 0
    assert troubled.summary["search"]["islands_rebuilt"] == 0
    assert troubled.schedule == calm.schedule


def test_the_driver_takes_in_a_coolings_changes_only_once_the_islands_are_at_work_again(folders, monkeypatch):
    events = []
    start = ThreadExecutor.start
    patched = elites.patched

    def noted_start(executor, island, call):
        if isinstance(call.job, Cool) and island == 0:
            events.append(("start", call.job.epoch.progress == 1))
        return start(executor, island, call)

    skerry.solve(folders["regions"], generations=0, islands=1, bound=False)  # This loads the kernels.
    monkeypatch.setattr(ThreadExecutor, "start", noted_start)
    monkeypatch.setattr(elites, "patched", lambda *given: events.append(("take in", False)) or patched(*given))
    skerry.solve(folders["regions"], **COUNTED | {"migration_interval": 1})
    ends = [place for place, event in enumerate(events) if event == ("start", True)]
    last_cooling = [name for name, _ in events[: ends[-1] + 2]][-7:]
    assert last_cooling == ["take in", "start"] * 3 + ["take in"]
    assert events[ends[-1] + 2][0] == "take in"  # So each came one start late, and the last is still to come.


def test_an_island_that_stays_silent_is_rebuilt_and_its_work_counts_again(folders, meddle, monkeypatch, caplog):
    thaw, epochs = threading.Event(), []
    monkeypatch.setattr(supervisor, "SILENCE_SECONDS", 0.1)

    def silence_the_first(call, job, site):
        if job.island == 0:
            epochs.append(job.epoch.number)
            if len(epochs) == 1:
                thaw.wait(60)
            elif len(epochs) == 4:
                stop_the_run()
                thaw.set()  # A solve waits for its threads.

    meddle(silence_the_first)
    try:
        result = skerry.solve(folders["elites"], time_limit=30, islands=2, bound=False)
    finally:
        thaw.set()
    assert (result.stopped_by, result.summary["search"]["islands_rebuilt"]) == ("signal", 1)
    assert any(row["event"] == "best" and row["island"] == 0 for row in result.history.to_pylist())
    assert "it stopped answering" in caplog.text


@pytest.mark.parametrize(("topology", "links"), [("ring", 3), ("full", 6), ("none", 0)])
def test_migrants_follow_the_topology_and_their_bytes_are_counted(topology, links, folders):
    result = skerry.solve(folders["elites"], algorithm="paper-ga", topology=topology, migrants=2, **COUNTED)
    moves = [row for row in result.history.to_pylist() if row["event"] == "migration"]
    assert len({(row["source"], row["island"]) for row in moves}) == links
    search = result.summary["search"]
    between_islands = search["migration_bytes"] - search["migration_bytes_through_driver"]
    assert between_islands == 3 * links * 2 * 4 * SHAPES["elites"]["tasks"]  # epochs, links, migrants, bytes, tokens


def test_the_greedy_schedule_neither_seeds_the_papers_methods_nor_counts_for_them(folders):
    greedy = skerry.solve(folders["regions"], generations=0, islands=1, bound=False)
    paper = skerry.solve(folders["regions"], generations=1, islands=1, bound=False, algorithm="paper-ga")
    assert paper.value < greedy.value


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("islands", [1, 4])
def test_a_run_resumes_with_another_number_of_islands(shape, islands, folders, tmp_path):
    first = skerry.solve(folders[shape], out=tmp_path, **COUNTED | {"generations": 2})
    second = skerry.solve(folders[shape], out=tmp_path, resume=True, generations=4, islands=islands, bound=False)
    assert second.value >= first.value
    assert len(saved_state(tmp_path).islands) == islands
    assert saved_state(tmp_path).spent == 4
    assert second.history.slice(0, len(first.history)).to_pylist() == first.history.to_pylist()


def test_the_run_ends_when_the_bound_comes_down_to_its_value():
    result = skerry.solve(request_instance(TEN_REQUESTS), time_limit=600, islands=1)
    assert (result.stopped_by, result.value, result.bound) == ("optimal", 26, 26)


def test_the_default_is_as_many_islands_as_fit_in_memory(folders, monkeypatch, caplog):
    monkeypatch.setattr("skerry.cluster.wiring.usable_cpus", lambda: 32)
    monkeypatch.setattr("skerry.core.limits.usable_memory", lambda: 0.7e9)
    with caplog.at_level(logging.INFO, "skerry"):
        result = skerry.solve(folders["elites"], generations=1, bound=False)
    assert result.summary["settings"]["islands"] == 3
    assert "32 CPUs, but memory for only 3 islands" in caplog.text


def test_the_history_has_each_islands_best_mean_and_diversity(folders):
    rows = skerry.solve(folders["elites"], **COUNTED | {"generations": 30}).history.to_pylist()
    last = {row["island"]: row for row in rows if row["event"] == "best" and row["island"] >= 0}
    assert sorted(last) == [0, 1, 2]
    assert all(row["mean"] <= row["value"] and 0 < row["diversity"] < 1 for row in last.values())


def test_every_island_breeds_however_many_there_are(folders, tmp_path):
    skerry.solve(folders["regions"], out=tmp_path, generations=8, islands=16, bound=False)
    populations = saved_search(tmp_path)[1]
    assert len({tuple(members) for members in populations if len(members) > 1}) == 16


def test_a_run_says_what_it_is_doing_and_where_its_time_went(folders, tmp_path, monkeypatch):
    construct, shown, moved = Begin.__call__, [], threading.Event()

    def watch(status):
        shown.append(status)
        if len({each.share for each in shown if each.phase == "Constructing a schedule"}) > 2:
            moved.set()

    skerry.solve(folders["elites"], generations=0, islands=1, bound=False)  # which loads the kernels
    monkeypatch.setattr(Begin, "__call__", lambda job, site: moved.wait(60) and construct(job, site))
    options, clock = Options(generations=2, islands=2, bound=False), Clock()
    result = run(folders["regions"], options, out=tmp_path, clock=clock, watch=watch)
    phases = [phase for phase, _ in itertools.groupby(each.phase for each in shown)]
    assert phases[-5:] == [
        "Constructing a schedule",
        "Searching: cooling",
        "Searching: breeding",
        "Checking",
        "Writing",
    ]
    assert moved.is_set()
    stages = json.loads((tmp_path / "summary.json").read_text())["search"]["stage_seconds"]
    assert min(stages[name] for name in ("reading", "construction", "search", "waiting", "writing")) > 0
    assert result.seconds - 0.01 <= sum(stages.values()) <= clock.seconds() + 0.01


def test_a_limit_that_the_start_has_used_up_still_buys_some_search(simulated_clock):
    instance, clock = fleet(6000, 2000), Clock()
    greedy = skerry.solve(instance, generations=0, islands=1, bound=False)
    simulated_clock.now += 2
    assert run(instance, Options(time_limit=1, islands=1, bound=False), clock=clock).value > 1.05 * greedy.value
    assert clock.seconds() < 3


def test_more_islands_reach_more_with_the_same_generations():
    solve = partial(skerry.solve, fleet(6000, 2000), generations=8, bound=False)
    one, four = (sum(solve(islands=count, seed=seed).value for seed in range(3)) for count in (1, 4))
    assert four > one * 1.001


def test_a_huge_priority_costs_the_ordinary_ones_nothing():
    rng = np.random.default_rng(0)
    tasks = [(f"t{row}", "A", size, priority / 8) for row, (size, priority) in enumerate(rng.integers(1, 30, (200, 2)))]
    windows = [(f"w{row}", "A", "G", 100 * row, 100 * row + 61) for row in range(12)]

    def ordinary_value(must_send, generations):
        instance = build_instance([("must", "A", 20, must_send), *tasks], windows)
        return skerry.solve(instance, generations=generations, islands=1, bound=False).value - must_send

    assert ordinary_value(1e12, 20) >= 0.998 * ordinary_value(100, 20) > ordinary_value(1e12, 0)


@pytest.fixture
def simulated_clock(monkeypatch):
    """Time passes only in the local search, by the work that it does. At `stop_at`, the run gets a signal."""
    clock, scan = SimpleNamespace(now=0.0, stop_at=np.inf), annealing.scan

    def timed_scan(draft, scratch, windows, times):
        clock.now += (
            times * len(windows) * (len(draft.guide.option) / len(draft.contacts) + 16) / settings.WORK_PER_SECOND
        )
        scan(draft, scratch, windows, times)
        if clock.now > clock.stop_at:
            clock.stop_at = np.inf
            stop_the_run()

    monkeypatch.setattr(annealing, "scan", timed_scan)
    for module in (
        "islands.search.work",
        "core.clock",
        "cluster.driver",
        "cluster.supervisor",
        "cluster.runtime.executor",
        "islands.construction.constructing",
    ):
        monkeypatch.setattr(f"skerry.{module}.time", SimpleNamespace(monotonic=lambda: clock.now, sleep=bool))
    return clock


def test_a_timed_run_is_as_good_as_its_work_whenever_it_stops_and_whatever_its_interval(simulated_clock):
    def value(**budget):
        return skerry.solve(instance, islands=1, bound=False, **budget).value

    instance = fleet(6000, 2000)
    greedy, timed = value(generations=0), value(time_limit=1.2)
    assert timed > 1.05 * greedy
    assert timed > 0.998 * value(generations=30)
    assert value(time_limit=1.2, migration_interval=1000) > 0.995 * timed
    simulated_clock.stop_at = simulated_clock.now + 1.2
    assert value(time_limit=3600) > 0.995 * timed


def test_a_run_resumed_with_more_time_goes_on_gaining(simulated_clock, tmp_path):
    instance, options = fleet(6000, 2000), {"islands": 1, "bound": False, "out": tmp_path}
    first = skerry.solve(instance, time_limit=0.7, **options)
    assert skerry.solve(instance, time_limit=2, resume=True, **options).value > first.value
