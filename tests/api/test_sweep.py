import json
import os
import re
import signal

import numpy as np
import pyarrow.parquet as pq
import pytest
from live_runs import LiveRun, make_folder, workers_under

import skerry
from skerry.scripts.sweep import parse_seeds
from skerry.sweeps.records import Records
from skerry.sweeps.settings import Setting
from skerry.sweeps.trials import Trial, named
from skerry.sweeps.working import Outcome


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return make_folder("elites", tmp_path_factory.mktemp("instances") / "day")


def rows_of(out):
    if not (out / "runs.parquet").exists():
        return []
    with (out / "runs.parquet").open("rb") as file:  # once, since a running sweep may replace it meanwhile
        return pq.ParquetFile(file).read(use_threads=False).to_pylist()


def test_each_row_is_the_solve_of_its_seed_and_a_bad_instance_stops_no_other(folder, tmp_path, monkeypatch):
    monkeypatch.setattr("skerry.cluster.backend.Backend.start", lambda *_: None)  # The runs stay in this process.
    (tmp_path / "broken").mkdir()
    instances, out = [folder, tmp_path / "broken"], tmp_path / "out"
    settings = {"generations": 2, "algorithms": ["gssa", "paper-ga"], "out": out}
    rows = skerry.sweep(instances, seeds=[0, 1], **settings).to_pylist()
    assert rows == rows_of(out)
    assert [(row["instance"], row["status"]) for row in rows] == 4 * [("broken", "failed")] + 4 * [("day", "ok")]
    for row in rows[4:]:
        alone = skerry.solve(folder, generations=2, islands=1, seed=row["seed"], algorithm=row["algorithm"])
        assert row["value"] == alone.value
    assert json.loads((out / "day" / "summary.json").read_text())["value"] == max(row["value"] for row in rows[4:])
    assert (out / "report.html").exists()

    for left_by_a_kill in (".runs.parquet.0123abcd.partial", "day/.schedule.csv.0123abcd.partial"):
        (out / left_by_a_kill).touch()
    assert skerry.sweep(instances, seeds=[0, 1], resume=True, **settings).to_pylist() == rows
    assert not list(out.rglob("*.partial"))
    with pytest.raises(skerry.InputError, match="already holds a sweep"):
        skerry.sweep(instances, seeds=[2], **settings)
    with pytest.raises(skerry.InputError, match="had generations 2, and these would have 3"):
        skerry.sweep(instances, seeds=[2], resume=True, **settings | {"generations": 3})
    with pytest.raises(skerry.InputError, match="day has changed"):
        skerry.sweep({"day": make_folder("regions", tmp_path / "other")}, seeds=[2], resume=True, **settings)


def test_a_sweep_outlives_its_workers_stops_on_a_signal_and_resumes(folder, tmp_path):
    command = ["sweep", folder, "--time-limit", 0.5, "--out", tmp_path]
    with LiveRun(*command, "--seeds", "0-999") as run:
        run.wait_for(lambda: rows_of(tmp_path))
        for worker in workers_under([run.process.pid]):
            worker.kill()
        run.wait_for(lambda: "begins again" in run.output())
        saved = len(rows_of(tmp_path))
        run.wait_for(lambda: len(rows_of(tmp_path)) > saved)
        run.process.send_signal(signal.SIGINT)
        assert "runs still to do" in run.finish()
    before = rows_of(tmp_path)
    assert {row["status"] for row in before} <= {"ok", "stopped"}

    last = before[-1]["seed"] + 1
    with LiveRun(*command, "--seeds", f"0-{last}", "--resume") as run:
        assert "spread" in run.finish()
    after = rows_of(tmp_path)
    assert [row["seed"] for row in after] == list(range(last + 1))
    assert all(after[row["seed"]]["seconds"] == row["seconds"] for row in before if row["status"] == "ok")
    assert {row["status"] for row in after} == {"ok"}


def test_a_run_spans_nodes_and_begins_again_if_it_loses_one(cluster, folder, tmp_path):
    nodes = [cluster.add_node(), cluster.add_node()]
    options = ["--generations", 1, "--islands", 2, "--address", cluster.address, "--out", tmp_path]
    with LiveRun("sweep", folder, "--seeds", "0-999", *options) as run:
        run.wait_for(lambda: rows_of(tmp_path))
        # One run at a time has both workers, so the loss of either is the loss of a run.
        (_,), (worker,) = (workers_under([node.process.pid]) for node in nodes)
        worker.kill()
        run.wait_for(lambda: "begins again" in run.output())
        lost = int(re.search(r"seed (\d+) was lost", run.output())[1])
        run.wait_for(lambda: len(rows_of(tmp_path)) > lost)
        run.process.send_signal(signal.SIGINT)
        run.finish()
    for row in (rows_of(tmp_path)[seed] for seed in (0, lost)):
        alone = skerry.solve(folder, generations=1, islands=2, seed=row["seed"], bound=False)
        assert (row["status"], row["value"]) == ("ok", alone.value)


def test_a_signal_keeps_the_best_schedule_of_each_run_under_way(folder, tmp_path, monkeypatch):
    def watch(history, status):
        if status.value:
            os.kill(os.getpid(), signal.SIGTERM)

    monkeypatch.setattr("skerry.sweeps.working._History.watch", watch)
    monkeypatch.setattr("skerry.cluster.backend.Backend.start", lambda *_: None)  # The runs stay in this process.
    (row,) = skerry.sweep(folder, seeds=[0], time_limit=600, out=tmp_path).to_pylist()
    assert (row["status"], row["stopped_by"]) == ("stopped", "signal")
    assert skerry.check(folder, tmp_path / "day").value == row["value"] > 0
    assert b"runs still to do" in (tmp_path / "report.html").read_bytes()


def test_a_run_that_was_stopped_never_ends_under_what_it_had():
    def add(net, stopped_by):
        records.add(trial, Outcome({"net": net, "stopped_by": stopped_by}, np.array([[1, net]]), [], None), "")

    records = Records(None, [], resume=False, overwrite=False)
    trial = Trial("day", Setting(), 0)
    add(9, "signal")
    records.add_failure(trial, "lost")
    assert records.count_unfinished([trial]) == 1
    add(8, "time_limit")
    assert [(row["status"], row["net"]) for row in records.sweep().runs] == [("ok", 9)]
    assert records.sweep().histories[0].tolist() == [[1, 9]]


def test_format_1_resumes(tmp_path, request):
    fixtures = request.path.parents[1] / "fixtures"
    (tmp_path / "runs.parquet").write_bytes((fixtures / "sweep-v1" / "runs.parquet").read_bytes())
    before = rows_of(tmp_path)
    runs = skerry.sweep(fixtures / "checkpoint-v1" / "instance", seeds=[0], generations=1, out=tmp_path, resume=True)
    assert runs.select(list(before[0])).to_pylist() == before
    assert runs["net"] == runs["value"]


def test_instances_of_one_name_are_told_apart(tmp_path):
    paths = [tmp_path / "a" / "day", tmp_path / "b" / "day", tmp_path / "b" / "week"]
    for path in paths:
        path.mkdir(parents=True)
    assert list(named(paths)) == ["a-day", "b-day", "week"]
    with pytest.raises(skerry.InputError, match="cannot name an instance"):
        named({"../day": paths[0]})


def test_seeds_are_lists_of_ranges():
    assert parse_seeds("7, 0-2,10 - 11") == [7, 0, 1, 2, 10, 11]
    for wrong in ("", "3-1", "-1", "a", "1-2-3", "0-999999999"):
        with pytest.raises(skerry.InputError):
            parse_seeds(wrong)
