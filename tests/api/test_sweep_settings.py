"""Varying settings, and what a sweep keeps of them. The runs stay in this process."""

import json
import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import skerry
from skerry.sweeps import working
from skerry.tables.runs import Sweep, read_sweep

FIXTURES = Path(__file__).parents[1] / "fixtures"
TINY = FIXTURES / "checkpoint-v1" / "instance"
RENTED = FIXTURES / "instance-terms"


@pytest.fixture(autouse=True)
def without_ray(monkeypatch):
    monkeypatch.setattr("skerry.cluster.backend.Backend.start", lambda *_: None)


@pytest.fixture(scope="module")
def day():
    return skerry.read_instance(**skerry.generate("paper", tasks=150, windows=10))


def cells(runs, *columns):
    return [tuple(row.values()) for row in runs.select(columns).to_pylist()]


def test_each_combination_is_the_solve_of_its_options_and_has_its_history(day, tmp_path):
    vary = {"mutation": [0.9, None], ("algorithm", "generations"): [("paper-ga", 300), ("paper-gssa", 3)]}
    runs = skerry.sweep({"day": day}, seeds=[5], vary=vary, population=6, jobs=1, out=tmp_path)
    assert cells(runs, "algorithm", "generations", "mutation") == [
        ("paper-ga", 300, 0.1),
        ("paper-ga", 300, 0.9),
        ("paper-gssa", 3, 0.1),
        ("paper-gssa", 3, 0.9),
    ]
    assert len(set(runs["value"].to_pylist())) > 2
    histories = pq.read_table(tmp_path / "histories.parquet").to_pylist()
    for row in runs.to_pylist():
        options = {name: row[name] for name in ("algorithm", "generations", "mutation", "seed")}
        assert row["value"] == skerry.solve(day, population=6, islands=1, bound=False, **options).value
        own = [(point["seconds"], point["net"]) for point in histories if point["run"] == row["run"]]
        assert own == sorted(own)
        assert own[-1] == (row["seconds"], row["net"])
    (kept,) = (row for row in runs.to_pylist() if row["kept"])
    assert (kept["kept"], kept["net"]) == ("day", max(runs["net"].to_pylist()))
    assert skerry.read_result(tmp_path / "day").summary["settings"]["mutation"] == kept["mutation"]


def test_a_resumed_sweep_adds_values_and_options_and_keeps_what_it_had(tmp_path):
    common = {"seeds": [0], "out": tmp_path, "resume": True}
    (first,) = skerry.sweep(RENTED, generations=0, cost_weight=0.05, **common).to_pylist()
    runs = skerry.sweep(RENTED, vary={"cost_weight": [0.2, 0.05], "population": [None, 3]}, **common)
    assert cells(runs, "cost_weight", "population") == [(0.05, 3), (0.05, None), (0.2, 3), (0.2, None)]
    assert cells(runs, "run", "seconds", "net")[1] == (first["run"], first["seconds"], first["net"])
    assert set(runs["kept"].drop_null().to_pylist()) == {"instance-terms", "instance-terms/cost-weight-0.2"}
    assert sorted(read_sweep(tmp_path).histories) == sorted(runs["run"].to_pylist()) == [0, 1, 2, 3]
    with pytest.raises(skerry.InputError, match="as in --vary population=default,3"):
        skerry.sweep(RENTED, cost_weight=0.2, **common)


def test_a_bound_is_found_once_and_gives_every_run_its_gap(tmp_path, monkeypatch):
    def run(instance, options, **others):
        bounded.append(options.bound)
        return sound(instance, options, **others)

    bounded = []
    sound = working.run
    monkeypatch.setattr(working, "run", run)
    common = {"generations": 0, "jobs": 1, "bound": True, "out": tmp_path, "resume": True}
    skerry.sweep(TINY, seeds=[0], **common)
    runs = skerry.sweep(TINY, seeds=[0], algorithms=["paper-ga"], **common)
    assert bounded == [True, False, False]
    best = skerry.solve(TINY, islands=1).bound
    assert cells(runs, "bound", "gap") == [(best, (best - net) / best) for net in runs["net"].to_pylist()]
    assert len(runs) == 2


def test_every_run_replans_the_earlier_plan_under_its_budget(tmp_path):
    quick = {"generations": 1, "islands": 1}
    plan = skerry.solve(RENTED, budget=200, bound=False, out=tmp_path / "plan", generations=0, islands=1)
    now, later = sorted(plan.contacts["start"].to_pylist())[:2]
    replan = {"start_from": tmp_path / "plan", "now": now, **quick}
    runs = skerry.sweep(RENTED, seeds=[1], vary={"change_cost": [0, 1000]}, out=tmp_path / "out", **replan)
    for row in runs.to_pylist():
        alone = skerry.solve(RENTED, seed=1, change_cost=row["change_cost"], bound=False, **replan)
        assert (row["budget"], row["net"], row["changes"]) == (200, alone.net, len(alone.changes))
        settings = skerry.read_result(tmp_path / "out" / row["kept"]).summary["settings"]
        assert settings["start_from"] == alone.summary["settings"]["start_from"]
    with pytest.raises(skerry.InputError, match="or its --start-from, --now or --since has"):
        skerry.sweep(RENTED, seeds=[2], change_cost=0, out=tmp_path / "out", resume=True, **replan | {"now": later})


def test_the_smaller_shortfall_is_kept_before_the_higher_net(tmp_path, monkeypatch):
    def run(instance, options, **others):
        result = sound(instance, options, **others)
        net, shortfall = [(30, [1, 0]), (20, [0, 50.0]), (10, [0, 5.0]), (12, [0, 5.0])][options.seed]
        result.summary.update(net=net, shortfall=shortfall)
        result.summary["counts"]["unmet"] = 1
        return result

    sound = working.run
    monkeypatch.setattr(working, "run", run)
    runs = skerry.sweep(TINY, seeds=range(4), generations=0, out=tmp_path)
    assert cells(runs, "unmet", "kept") == [(1, None)] * 3 + [(1, "instance")]
    assert skerry.read_result(tmp_path / "instance").net == 12


def test_the_files_are_not_written_again_for_each_run(tmp_path, monkeypatch):
    written = []
    monkeypatch.setattr("skerry.cluster.checkpoints.folder._SHORTEST_INTERVAL", 1e6)
    monkeypatch.setattr(Sweep, "write", lambda sweep, _: written.append(len(sweep.runs)))
    skerry.sweep(TINY, seeds=range(5), generations=0, out=tmp_path)
    assert written == [5]


def test_an_earlier_sweep_of_the_papers_methods_goes_on_at_its_chances(tmp_path):
    stored = pq.read_table(FIXTURES / "sweep-v1" / "runs.parquet")
    pq.write_table(stored.set_column(2, "algorithm", pa.array(["paper-ga"])), tmp_path / "runs.parquet")
    common = {"algorithms": ["paper-ga"], "generations": 1, "out": tmp_path, "resume": True}
    assert len(skerry.sweep(TINY, seeds=[0, 1], **common)) == 2
    runs = skerry.sweep(TINY, seeds=[0], vary={"mutation": [0.1]}, **common)
    assert cells(runs, "seed", "mutation") == [(0, 0.1), (0, 0.5), (1, 0.5)]


def test_format_3_resumes_with_its_columns_and_histories(tmp_path):
    shutil.copytree(FIXTURES / "sweep-v3", tmp_path, dirs_exist_ok=True)
    before = read_sweep(tmp_path)
    runs = skerry.sweep(TINY, seeds=[0, 1], vary={"population": [2, 3]}, out=tmp_path, resume=True)
    assert cells(runs, "seed", "population") == [(0, 2), (0, 3), (1, 2), (1, 3)]
    assert runs["seconds"].to_pylist()[:2] == [run["seconds"] for run in before.runs]
    assert read_sweep(tmp_path).histories[1].tolist() == before.histories[1].tolist()


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"vary": {"populaton": [4]}}, "cannot vary 'populaton'. Choose among algorithm, "),
        ({"vary": {"seed": [4]}}, "with --seeds"),
        ({"vary": {"population": 4}}, r"must be a list, such as \[4\]"),
        ({"vary": {"population": []}}, "at least one value"),
        ({"vary": {"population": [4.5]}}, "whole number"),
        ({"vary": {"mid_pass": ["maybe"]}}, "yes or no"),
        ({"vary": {("islands", "generations"): [(1, 2), 3]}}, "needs 2 values"),
        ({"vary": {"population": [4]}, "population": 8}, "--population is given twice"),
        ({"vary": {"budget": [4]}, "budgets": [8]}, "--budget is given twice"),
        ({"vary": {"population": [8, 2]}, "migrants": 3}, "cannot send 3"),
        ({"vary": ["population"]}, "must map options"),
        ({"mutation": 10}, "chance from 0 to 1"),
        ({"jobs": 0}, "--jobs must be"),
        ({"change_cost": 1}, "needs an earlier schedule"),
        ({"start_from": "nowhere"}, "does not exist"),
    ],
)
def test_bad_options_are_refused_before_any_run(options, complaint):
    with pytest.raises(skerry.InputError, match=complaint):
        skerry.sweep(TINY, seeds=[0], **options)


def test_the_chances_are_recorded_for_the_papers_methods_and_do_nothing_for_the_default(tmp_path):
    def chances(result):
        return [result.summary["settings"][name] for name in ("mutation", "crossover")]

    quick = {"generations": 1, "islands": 1, "bound": False}
    assert chances(skerry.solve(TINY, algorithm="paper-ga", crossover=0.5, out=tmp_path, **quick)) == [0.1, 0.5]
    assert chances(skerry.solve(TINY, out=tmp_path, resume=True)) == [0.1, 0.5]
    default = skerry.solve(TINY, mutation=0.3, **quick)
    assert chances(default) == [None, None]
    assert "do nothing for the default algorithm" in default.summary["warnings"][0]
    swept = skerry.sweep(TINY, seeds=[0], mutation=0.3, generations=0)
    assert json.loads(swept.schema.metadata[b"warnings"]) == default.summary["warnings"]
