import signal
import threading
import time
from concurrent.futures import Future

import probe_jobs
import pytest
from cases import RULE_CASES
from live_runs import wait_for

from skerry import generate, read_instance
from skerry.cluster import bounding, spreading
from skerry.cluster.bounding import BackgroundBound
from skerry.cluster.runtime.executor import Started, ThreadExecutor
from skerry.core.bound import parts, relaxation
from skerry.core.decode.decoder import evaluate, greedy_permutation
from skerry.core.indexing.building import index_instance


def is_running():
    return any(thread.name.startswith(("skerry-bound", "skerry-exact")) for thread in threading.enumerate())


def generated(kind, **counts):
    return index_instance(read_instance(**generate(kind, **counts)))


def finished(problem, executor=None):
    bounding.warm_up_bound(problem)
    bound = BackgroundBound(problem, wanted=True, known=None)
    bound.start(float, lambda: 1e6, executor)
    try:
        wait_for(lambda: not is_running())
    finally:
        bound.stop()
    return bound


def test_the_exact_solver_offers_an_optimum_once_and_proves_it():
    problem = generated("requests", tasks=40, windows=80, antennas=4)
    evaluate(problem, greedy_permutation(problem))  # compiles, which the wait for the solver does not allow for
    bound = finished(problem)
    value = evaluate(problem, bound.take_schedule()).value
    assert bound.take_schedule() is None
    assert not bound.proves(value - 1) and bound.proves(value)
    assert bound.reported() == value < problem.priority.sum()


def test_the_exact_solver_stops_when_told_and_leaves_signals_alone(monkeypatch):
    monkeypatch.setattr(bounding, "SHARES", bounding.SHARES._replace(cores_seconds=1e6, first_rounds=0))
    interrupted = threading.Event()
    usual = signal.signal(signal.SIGINT, lambda *_: interrupted.set())
    bound = BackgroundBound(generated("requests", tasks=1_000), wanted=True, known=None)
    try:
        bound.start(float, lambda: 1e6)
        wait_for(lambda: any(thread.name.startswith("skerry-exact") for thread in threading.enumerate()))
        time.sleep(0.1)
        signal.raise_signal(signal.SIGINT)
        assert interrupted.is_set() and is_running()
    finally:
        bound.stop()
        signal.signal(signal.SIGINT, usual)
    wait_for(lambda: not is_running())


def test_without_a_thread_for_the_exact_solver_the_bound_so_far_stands(caplog):
    def incumbent():  # which the bound's own thread asks for, once it runs
        threading.stack_size(1 << 60)
        return 0.0

    problem = generated("requests", tasks=40, windows=80, antennas=4)
    bound = BackgroundBound(problem, wanted=True, known=None)
    try:
        bound.start(incumbent, lambda: 1e6)
        wait_for(lambda: not is_running())
    finally:
        threading.stack_size(0)
    assert "no thread" in caplog.text
    assert bound.reported() >= evaluate(problem, greedy_permutation(problem)).value


def test_a_value_over_the_bound_is_a_fault_and_no_proof(caplog):
    instance, optimum = RULE_CASES["least-length"]
    bound = BackgroundBound(index_instance(instance), wanted=True, known=optimum - 1)
    assert not bound.proves(optimum)
    assert "fault in Skerry" in caplog.text
    assert bound.reported() is None and bound.value >= optimum and not bound.proves(optimum - 1)


@pytest.mark.parametrize("broken", [{"cores"}, {"cores", "clauses", "cuts"}])
def test_an_error_inside_cp_sat_costs_that_strategy_alone(broken, monkeypatch, caplog):
    from skerry.core.bound.exact import ExactSolver

    def solve(self, strategy, incumbent):
        if strategy in broken:
            raise IndexError("inside the solver")
        return sound(self, strategy, incumbent)

    sound = ExactSolver.solve
    monkeypatch.setattr(ExactSolver, "solve", solve)
    instance, optimum = RULE_CASES["least-length"]
    bounding.warm_up_bound(problem := index_instance(instance))
    bound = BackgroundBound(problem, wanted=True, known=None)
    rounds, tighten = [], bound._tighten
    monkeypatch.setattr(bound, "_tighten", lambda: rounds.append(caplog.text.count("inside the solver")) or tighten())
    monkeypatch.setattr(bound, "_repays", lambda: True)
    bound.start(float, lambda: 1e6)
    try:
        wait_for(lambda: "failed in its search by cores" in caplog.text)  # The relaxation may prove the optimum sooner.
        # Either a later strategy proves the optimum, or the relaxation goes on after the last has failed.
        wait_for(lambda: 2 in rounds if "cuts" in broken else bound.proves(optimum))
    finally:
        bound.stop()
    assert bound.value >= optimum


def test_takes_nothing_without_a_share_or_a_prospect(monkeypatch):
    problem, calls = generated("constellation", tasks=300), []
    monkeypatch.setattr(bounding, "SHARES", bounding.SHARES._replace(least_gain=2.0))
    repays = BackgroundBound._repays
    monkeypatch.setattr(BackgroundBound, "_repays", lambda self: calls.append(repays(self)) or calls[-1])
    for cpu_seconds, is_tighter in ((0.0, False), (1e6, True)):
        calls.clear()
        bound = BackgroundBound(problem, wanted=True, known=None)
        first = bound.value
        bound.start(float, lambda seconds=cpu_seconds: seconds)
        wait_for(lambda: False in calls)
        bound.stop()
        assert (bound.value < first) == is_tighter


class CountingExecutor(ThreadExecutor):
    """Island 1 fails its jobs, or never answers."""

    def __init__(self, problem, fault):
        super().__init__(problem, 4)
        self.fault, self.used = fault, set()

    def start(self, island, job):
        self.used.add(island)
        if island != 1 or self.fault is None:
            return super().start(island, job)
        answer = Future()
        if self.fault == "fails":
            answer.set_exception(ChildProcessError())
        return Started(answer, bool)


def bound_of_the_whole(monkeypatch, **rules):
    """Return a problem that is worth dividing, and its bound from one thread."""
    monkeypatch.setattr(parts, "PART_WINDOWS", 10)
    monkeypatch.setattr(relaxation, "EFFORT", relaxation.EFFORT._replace(most_rounds=20))
    tables = generate("constellation", tasks=4_000, windows=800, antennas=2, satellites=4, **rules)
    tables["tasks"] = tables["tasks"].drop_columns(["deadline"] * bool(rules))
    problem = index_instance(read_instance(**tables))
    value = finished(problem).value
    assert value < problem.priority[problem.sendable].sum()
    return problem, pytest.approx(value, rel=5e-4)  # Sums in another order send the multipliers another way.


@pytest.mark.parametrize("fault", [None, "fails", "is silent"])
@pytest.mark.parametrize("rules", [{}, {"limits": True}], ids=["plain", "limits and no deadlines"])
def test_parts_give_the_same_bound_whether_or_not_an_island_answers(monkeypatch, fault, rules):
    monkeypatch.setattr(spreading, "LATE_SECONDS", 0.0)
    problem, value = bound_of_the_whole(monkeypatch, **rules)
    executor = CountingExecutor(problem, fault)
    assert finished(problem, executor).value == value
    assert executor.used == {0, 1, 2, 3}


def test_parts_give_the_same_bound_on_actors(monkeypatch):
    problem, _ = bound_of_the_whole(monkeypatch)
    here = relaxation.Bound(problem)
    here.tighten(0.0)
    with probe_jobs.actors(None, 2, private_cpus=2, problem=problem) as executor:
        wait_for(lambda: executor.ready() == {0, 1})
        value, seconds_on_islands = executor.do(probe_jobs.bound_in_parts, problem)
    assert value == pytest.approx(here.value, rel=1e-4)
    assert seconds_on_islands > 0
