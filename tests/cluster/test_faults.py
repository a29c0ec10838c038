"""Real Ray, and real kills."""

import json
import os
import signal
import time

import psutil
import pytest
from live_runs import LiveRun, saved_state, wait_for, workers_under

import skerry


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def generations_lasting(seconds, folder):
    """Of this machine's CPU, for each of two islands."""
    skerry.solve(folder, generations=0, islands=2, bound=False)
    generations = 1
    while True:
        began = time.process_time()
        skerry.solve(folder, generations=generations, islands=2, bound=False)
        if (took := (time.process_time() - began) / 2) > seconds / 12:
            return round(generations * seconds / took)
        generations *= 3


@pytest.mark.usefixtures("on_threads")
def test_a_lost_actor_node_and_driver_change_no_byte(folders, cluster, tmp_path):
    # Populations this large travel through the nodes' object stores, and so are lost with a node.
    folder, out = folders["stretches"], tmp_path / "troubled"
    generations = max(12, generations_lasting(5, folder))
    settings = {"generations": generations, "migration_interval": generations // 12, "islands": 2, "population": 4}
    skerry.solve(folder, out=tmp_path / "calm", bound=False, topology="none", **settings)
    command = ["solve", folder, "--out", out, "--address", cluster.address, "--no-bound", "--topology", "none"]
    command += [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]

    doomed, survivor = cluster.add_node(), cluster.add_node()
    with LiveRun(*command) as run:
        run.wait_for_epochs(out)
        for actor in workers_under([cluster.nodes[survivor].keeper.pid]):
            actor.kill()
        run.wait_for(lambda: "being rebuilt" in run.output())
        run.wait_for_epochs(out)
        cluster.kill_node(doomed)
        run.wait_for(lambda: run.output().count("being rebuilt") > 1)
        run.wait_for_epochs(out)
    with LiveRun(*command, "--resume") as run:
        run.finish()

    assert (out / "schedule.csv").read_bytes() == (tmp_path / "calm" / "schedule.csv").read_bytes()
    for troubled, calm in zip(saved_state(out).states, saved_state(tmp_path / "calm").states, strict=True):
        assert (troubled.permutations == calm.permutations).all()
        assert troubled.rng == calm.rng
    wait_for(lambda: not workers_under([node.keeper.pid for node in (cluster.head, *cluster.nodes.values())]))
    assert cluster.head.keeper.poll() is None


@pytest.mark.parametrize(("shape", "number"), [("elites", signal.SIGINT), ("stretches", signal.SIGTERM)])
def test_a_timed_run_outlives_a_killed_and_a_frozen_island_and_ends_on_a_signal(shape, number, folders, tmp_path):
    with LiveRun("solve", folders[shape], "--out", tmp_path, "--islands", 3, "--time-limit", 600, "--no-bound") as run:
        run.wait_for(lambda: (state := saved_state(tmp_path)) and all(each.generations for each in state.states))
        killed, frozen, _ = workers_under([run.process.pid])
        killed.kill()
        frozen.suspend()
        run.wait_for(lambda: "being rebuilt" in run.output() and "is late" in run.output())
        run.wait_for_epochs(tmp_path, 2)
        saved, processes = saved_state(tmp_path).best.value, psutil.Process(run.process.pid).children(recursive=True)
        os.killpg(run.process.pid, number)
        run.finish()

    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["stopped_by"] == "signal"
    assert summary["value"] >= saved
    assert (tmp_path / "report.html").exists()
    assert not list(filter(is_alive, processes))
