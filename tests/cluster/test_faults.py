"""Real Ray, and real kills."""

import json
import os
import signal
import sys
from pathlib import Path

import psutil
import pytest
from live_runs import LiveRun, saved_state, wait_for, workers_under

import skerry

HALTING = [sys.executable, "-P", Path(__file__).with_name("halting_command.py")]


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.usefixtures("on_threads")
def test_a_lost_actor_node_and_driver_change_no_byte(folders, cluster, tmp_path):
    # Populations this large travel through the nodes' object stores, and so are lost with a node.
    folder, out = folders["stretches"], tmp_path / "troubled"
    settings = {"generations": 11, "migration_interval": 1, "islands": 2, "population": 4}
    skerry.solve(folder, out=tmp_path / "calm", bound=False, topology="none", **settings)
    command = ["solve", folder, "--out", out, "--address", cluster.address, "--no-bound", "--topology", "none"]
    command += [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]

    doomed, survivor = cluster.add_node(), cluster.add_node()
    with LiveRun(*command, program=[*HALTING, "3,5,9"]) as run:
        with run.halted():
            for actor in workers_under([cluster.nodes[survivor].keeper.pid]):
                actor.kill()
        with run.halted():
            cluster.kill_node(doomed)
        with run.halted():
            assert run.output().count("being rebuilt") >= 2
            assert saved_state(out).epochs == 8
            run.process.kill()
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
