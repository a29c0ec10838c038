"""Clusters that grow, shrink and are full."""

import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import probe_jobs as jobs
import pytest
from live_runs import LiveRun, wait_for, workers_under
from probe_jobs import actors, result
from ray import exceptions

import skerry
from skerry.cluster.runtime.executor import Demand
from skerry.cluster.runtime.pool import cause_of
from skerry.cluster.runtime.roster import shares

AWAIT_DEMAND = """
import sys, time
from ray.autoscaler.v2.sdk import get_cluster_status

def cpus_asked_for():
    groups = get_cluster_status(sys.argv[1]).resource_demands.placement_group_demand
    return sum(each.bundle["CPU"] * each.count for group in groups for each in group.bundles_by_count)

while cpus_asked_for() != int(sys.argv[2]):
    time.sleep(0.1)
"""

INSIDE_A_TASK = """
import sys, psutil, pytest, ray, skerry
ray.init(sys.argv[1], logging_level="error")

@ray.remote(num_cpus=1)
def solve(folder):
    return skerry.solve(folder, generations=2, islands=2, bound=False).value

print(ray.get(solve.remote(sys.argv[2])))
with pytest.raises(skerry.InputError, match="already connected"):
    skerry.solve(sys.argv[2], address="127.0.0.1:1")
assert psutil.Process().children() == [] and ray.is_initialized()
"""


def await_demand(cluster, cpus):
    """Until Ray's own report to its autoscaler shows that many CPUs as wanted."""
    subprocess.run([sys.executable, "-c", AWAIT_DEMAND, cluster.address, str(cpus)], check=True, timeout=120)


def load(executor):
    """How many of the ready islands really run on each node."""
    try:
        return Counter(result(executor, island, jobs.node) for island in executor.ready())
    except ChildProcessError:
        return None


def test_a_head_without_cpus_gives_a_normal_run_once_the_autoscaler_adds_a_node(cluster, folders, tmp_path):
    command = ["solve", folders["elites"], "--generations", 2, "--islands", 2, "--no-bound", "--out"]
    with LiveRun(*command, tmp_path / "joined", "--address", cluster.address) as run:
        await_demand(cluster, 2)
        run.wait_for(lambda: "Waiting for 2 of 2 CPUs" in run.output())
        cluster.add_node()
        run.finish()
    await_demand(cluster, 0)
    skerry.solve(folders["elites"], generations=2, islands=2, bound=False, out=tmp_path / "local")
    assert (tmp_path / "joined" / "schedule.csv").read_bytes() == (tmp_path / "local" / "schedule.csv").read_bytes()


def test_islands_share_the_cpus_move_to_a_new_node_outlast_a_drain_and_never_fall_back_to_the_head(cluster):
    with actors(cluster.address, 2) as executor:
        wait_for(lambda: executor.waiting() == "Waiting for 2 of 2 CPUs")
        first = cluster.add_node()
        wait_for(lambda: load(executor) == {first.id: 2})
        assert executor.waiting() == "Waiting for 1 of 2 CPUs"
        assert result(executor, 0, jobs.pid) != result(executor, 1, jobs.pid)
        busy = [executor.start(island, jobs.wait_for_stop) for island in (0, 1)]

        second = cluster.add_node()
        wait_for(lambda: load(executor) == {first.id: 1, second.id: 1})
        assert executor.waiting() is None
        for job in busy:  # a move ends no job
            executor.interrupt(job)
            assert executor.result(job) == "stopped"

        cluster.drain_node(first)
        cluster.kill_node(second)
        await_demand(cluster, 2)
        wait_for(lambda: executor.waiting() == "Waiting for 2 of 2 CPUs")
        wait_for(lambda: load(executor) == {first.id: 2})  # on the one actor that it had
        third = cluster.add_node(2)
        wait_for(lambda: load(executor) == {third.id: 2})


def test_without_a_number_of_islands_there_is_one_for_each_cpu_that_takes_an_actor(cluster):
    with actors(cluster.address, 100, exact=False) as executor:
        wait_for(lambda: executor.waiting() == "Waiting for a CPU")
        first = cluster.add_node()
        wait_for(lambda: load(executor) == {first.id: 1})
        second = cluster.add_node()
        wait_for(lambda: load(executor) == {first.id: 1, second.id: 1})
        await_demand(cluster, 0)
        cluster.kill_node(first)
        wait_for(lambda: load(executor) == {second.id: 1})
        assert executor.ready() == {1}

        cluster.drain_node(second)
        for actor in workers_under([second.process.pid]):
            actor.kill()
        wait_for(lambda: load(executor) == {} and executor.waiting() == "Waiting for a CPU")
        await_demand(cluster, 2)  # in place of both nodes


def test_islands_that_are_too_many_for_a_small_cluster_share_its_actors(cluster):
    cluster.add_node()
    with actors(cluster.address, 40) as executor:
        assert wait_for(lambda: len(executor.ready()) == 40)
        started = [executor.start(island, jobs.wait_for_stop) for island in range(40)]
        assert len({result(executor, island, jobs.pid) for island in range(40)}) == 4
        for job in started:
            executor.interrupt(job)
        assert {executor.result(job) for job in started} == {"stopped"}


def test_solve_works_inside_a_task_that_fills_the_cluster(cluster, folders):
    cluster.add_node()
    with LiveRun(cluster.address, folders["elites"], program=[sys.executable, "-c", INSIDE_A_TASK]) as run:
        lines = run.finish().splitlines()
    assert str(skerry.solve(folders["elites"], generations=2, islands=2, bound=False).value) in lines


def test_a_sweep_and_a_solve_of_one_program_run_side_by_side(cluster, folders):
    settings = {"generations": 1, "islands": 1, "address": cluster.address}
    with ThreadPoolExecutor() as threads:
        swept = threads.submit(skerry.sweep, folders["elites"], seeds=[0], **settings)
        solved = threads.submit(skerry.solve, folders["elites"], bound=False, **settings)
        try:
            await_demand(cluster, 2)
        finally:
            cluster.add_node(2)
    assert swept.result()["value"].to_pylist() == [solved.result().value]


@pytest.mark.parametrize(
    ("demand", "present", "expected"),
    [
        ({"islands": 6, "exact": True}, {}, {"large": 4, "small": 2}),
        ({"islands": 12, "exact": True}, {"large": 12}, {"large": 8, "small": 4}),
        ({"islands": 2, "exact": True}, {"small": 1}, {"large": 1, "small": 1}),
        ({"islands": 2, "exact": True}, {"large": 2}, {"large": 2}),
        ({"islands": 99, "exact": True}, {}, {"large": 16, "small": 8}),
        ({"islands": 99, "exact": False}, {}, {"large": 4, "small": 2}),
        ({"islands": 3, "exact": False, "fewest": 2}, {}, {"large": 2, "small": 1}),
    ],
)
def test_actors_are_spread_by_cpu_and_not_moved_for_nothing(demand, present, expected):
    cpus = Counter(large=4, small=2)
    assert shares(Demand((), repeatable=False, **demand), cpus, Counter(present), crowded=False) == expected


@pytest.mark.parametrize("kind", [exceptions.OutOfMemoryError, exceptions.ActorUnschedulableError])
def test_an_actor_killed_for_memory_or_never_placed_counts_as_lost_and_so_is_tried_again(kind):
    assert isinstance(cause_of(kind("Ray's many lines")), ChildProcessError)
