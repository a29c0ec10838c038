import json
import signal
import time

import pyarrow.parquet as pq
import pytest
from live_runs import LiveRun, make_folder, workers_under

import skerry
from skerry.core.options import Options
from skerry.scripts.sweep import parse_seeds
from skerry.sweeps import runs as sweep_runs
from skerry.sweeps.records import SweepRecords
from skerry.sweeps.trials import Trial, named


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return make_folder("elites", tmp_path_factory.mktemp("instances") / "day")


def rows_of(out):
    if not (out / "runs.parquet").exists():
        return []
    with (out / "runs.parquet").open("rb") as file:  # once, since a running sweep may replace it meanwhile
        return pq.ParquetFile(file).read(use_threads=False).to_pylist()


def test_each_row_is_the_solve_of_its_seed_and_a_bad_instance_stops_no_other(folder, tmp_path):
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
    assert all(row in after for row in before if row["status"] == "ok")
    assert {row["status"] for row in after} == {"ok"}


def test_a_signal_keeps_the_best_schedule_of_each_run_under_way(folder, tmp_path, monkeypatch):
    def outcomes(executor, trials, options, net_to_beat, keep_going):
        began = []

        def goes_on():
            # Once the island is ready its run begins, and two seconds are ample for a first schedule.
            began.extend([time.monotonic()] * bool(executor.ready()))
            return keep_going() and not (began and time.monotonic() > began[0] + 2)

        return sound(executor, trials, options, net_to_beat, goes_on)

    sound = sweep_runs._outcomes
    monkeypatch.setattr(sweep_runs, "_outcomes", outcomes)
    monkeypatch.setattr("skerry.cluster.backend.Backend.start", lambda *_: None)  # The runs stay in this process.
    (row,) = skerry.sweep(folder, seeds=[0], time_limit=600, out=tmp_path).to_pylist()
    assert (row["status"], row["stopped_by"]) == ("stopped", "signal")
    assert skerry.check(folder, tmp_path / "day").value == row["value"] > 0
    assert b"runs still to do" in (tmp_path / "report.html").read_bytes()


def test_a_run_that_was_stopped_never_ends_under_what_it_had():
    records = SweepRecords(None, Options(), warnings=[], resume=False, overwrite=False)
    trial = Trial("day", "gssa", 0)
    records.add(trial, status="stopped", value=9, net=9)
    records.add(trial, status="failed", error="lost")
    assert records.status(trial) == "stopped"
    records.add(trial, status="ok", value=8, net=8)
    assert records.table().select(["status", "value"]).to_pylist() == [{"status": "ok", "value": 9}]


def test_format_1_resumes(tmp_path, request):
    fixtures = request.path.parents[1] / "fixtures"
    (tmp_path / "runs.parquet").write_bytes((fixtures / "sweep-v1" / "runs.parquet").read_bytes())
    before = rows_of(tmp_path)
    runs = skerry.sweep(fixtures / "checkpoint-v1" / "instance", seeds=[0], generations=1, out=tmp_path, resume=True)
    assert runs.to_pylist() == [row | {"budget": None, "cost": None, "net": row["value"]} for row in before]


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
