"""Real Ray, and real kills."""

import itertools
import json
import signal
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from live_runs import LiveRun, saved_search, saved_state, wait_for, workers_under

import skerry
from skerry.cluster.checkpoints.format import read_checkpoint
from skerry.cluster.session import Session

HALTING = [sys.executable, "-P", Path(__file__).parents[1] / "halting.py"]


def timed_run(folder, out, cluster, *options):
    command = ["solve", folder, "--out", out, "--address", cluster.address, "--time-limit", 3600, "--no-bound"]
    return LiveRun(*command, *options)


def all_have_worked(out):
    return (state := saved_state(out)) and all(island.generations for island in state.islands)


def summary_of(out):
    return json.loads((out / "summary.json").read_text())


@pytest.mark.usefixtures("on_threads")
def test_a_lost_node_actor_and_driver_change_no_byte(folders, cluster, tmp_path):
    folder, out = folders["regions"], tmp_path / "troubled"
    settings = {"generations": 12, "islands": 2, "population": 3}
    calm = skerry.solve(folder, out=tmp_path / "calm", bound=False, **settings)
    assert calm.summary["search"]["regions"] > 1
    command = ["solve", folder, "--out", out, "--address", cluster.address, "--no-bound"]
    command += [f"--{name}={value}" for name, value in settings.items()]

    with LiveRun(*command, program=[*HALTING, "cooling,breeding,breeding"]) as run:
        run.wait_for(lambda: "The cluster has been asked" in run.output())
        doomed, survivor = cluster.add_node(), cluster.add_node()
        with run.halted():
            cluster.kill_node(doomed)
        with run.halted():
            for actor in workers_under([survivor.process.pid]):
                actor.kill()
        with run.halted():
            assert "being rebuilt" in run.output()
            run.process.kill()
    with LiveRun(*command, "--resume") as run:
        run.finish()

    assert (out / "schedule.csv").read_bytes() == (tmp_path / "calm" / "schedule.csv").read_bytes()
    assert saved_search(out) == saved_search(tmp_path / "calm")
    wait_for(lambda: not workers_under([survivor.process.pid]))
    assert cluster.head.process.poll() is None


def test_a_timed_run_outlives_a_killed_and_a_frozen_island_and_a_signal_to_every_process(folders, cluster, tmp_path):
    node = cluster.add_node(3)
    with timed_run(folders["regions"], tmp_path, cluster, "--islands", 3) as run:
        run.wait_for(lambda: all_have_worked(tmp_path))
        killed, frozen, _ = workers_under([node.process.pid])
        killed.kill()
        frozen.suspend()
        run.wait_for(lambda: "being rebuilt" in run.output() and "is late" in run.output())
        run.wait_for_epochs(tmp_path, 2)
        saved = saved_state(tmp_path)
        for process in [*run.processes(), *cluster.processes()]:  # as Slurm does
            with suppress(psutil.NoSuchProcess):
                process.terminate()
        run.finish()

    assert summary_of(tmp_path)["stopped_by"] == "signal"
    assert summary_of(tmp_path)["value"] >= saved.best.value
    assert saved_state(tmp_path).epochs >= saved.epochs
    assert (tmp_path / "report.html").exists()


@pytest.mark.usefixtures("on_threads")
def test_a_run_whose_private_ray_dies_goes_on_from_its_checkpoint_to_the_same_end(folders, monkeypatch):
    settings = {"generations": 14, "islands": 2, "bound": False}
    calm = skerry.solve(folders["regions"], **settings)
    hear = Session.hear
    epochs = []

    def kill_the_driver_once_it_has_worked(session, message):
        hear(session, message)
        if isinstance(message, bytes) and session.backend._child:
            epochs.append(read_checkpoint(message).state.epochs)
            if epochs[-1]:
                session.backend._child._child.kill()

    monkeypatch.setattr(Session, "hear", kill_the_driver_once_it_has_worked)
    monkeypatch.setattr("skerry.cluster.wiring._uses_ray", lambda *_: True)
    monkeypatch.setattr("skerry.cluster.backend.Backend.is_starting", lambda _: False)
    result = skerry.solve(folders["regions"], **settings)
    assert 0 < epochs[-1] < calm.summary["search"]["epochs"]
    assert "goes on without Ray" in result.summary["warnings"][-1]
    assert result.schedule == calm.schedule


@pytest.mark.usefixtures("on_threads")
def test_a_run_that_begins_on_threads_and_is_handed_to_the_child_has_the_same_end(folders, monkeypatch):
    settings = {"generations": 4, "islands": 2, "bound": False}
    calm = skerry.solve(folders["regions"], **settings)
    asked = itertools.count()
    monkeypatch.setattr("skerry.cluster.backend.Backend.is_starting", lambda _: next(asked) < 6)
    monkeypatch.setattr("skerry.cluster.wiring._uses_ray", lambda *_: True)
    result = skerry.solve(folders["regions"], **settings)
    assert 0 < result.summary["search"]["migrations"] < calm.summary["search"]["migrations"]
    assert result.summary["warnings"] == []
    assert result.schedule == calm.schedule


def test_a_run_that_loses_its_head_writes_what_it_has_and_says_why(folders, cluster, tmp_path):
    cluster.add_node()
    with timed_run(folders["elites"], tmp_path, cluster) as run:
        run.wait_for(lambda: all_have_worked(tmp_path))
        saved = saved_state(tmp_path).best.value
        cluster.stop()
        assert "The connection to Ray was lost" in run.finish(status=1)
    assert summary_of(tmp_path)["value"] >= saved


@pytest.mark.usefixtures("on_threads")
def test_a_signal_while_a_resumed_run_waits_for_the_cluster_drops_no_island(folders, cluster, tmp_path):
    skerry.solve(folders["elites"], out=tmp_path, time_limit=0.5, islands=3, bound=False)
    with timed_run(folders["elites"], tmp_path, cluster, "--resume") as run:
        run.wait_for(lambda: "The cluster has been asked" in run.output() and "Waiting for the cluster" in run.output())
        run.process.send_signal(signal.SIGINT)
        run.finish()
    assert summary_of(tmp_path)["stopped_by"] == "signal"
    assert len(saved_state(tmp_path).islands) == 3
