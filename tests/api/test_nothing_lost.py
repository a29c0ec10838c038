"""A run keeps its warnings, the plan that it replaces, the modes of its files, and all that a release stored."""

import json
import shutil
import stat
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from results import cells

import skerry
from skerry.report import write_report

ROOT = Path(__file__).parents[2]
FLEET = ROOT / "examples" / "small-fleet"
RELEASE = ROOT / "tests" / "fixtures" / "release-3a06986"
QUICK = {"generations": 1, "islands": 1, "bound": False}
POOR = QUICK | {"algorithm": "paper-ga"}


def contents(folder):
    return {
        file.name: file.read_bytes() for file in folder.iterdir() if file.is_file() and "checkpoint" not in file.name
    }


def test_every_warning_is_in_the_summary_of_its_own_run(tmp_path, caplog):
    def solve(name):
        tasks = {"task": ["a", "b"], "satellite": ["A", name], "size": [1, 1]}
        windows = {"satellite": ["A"], "antenna": ["G"], "start": [0], "end": [9]}
        instance = skerry.read_instance(tasks=tasks, windows=windows)
        skerry.solve(instance, cost_weight=1, out=tmp_path / name, **QUICK)
        return json.loads((tmp_path / name / "summary.json").read_text())["warnings"]

    with ThreadPoolExecutor(2) as threads:
        first, second = threads.map(solve, ["Tern", "Skua"])
    assert {*first, *second} == {record.message for record in caplog.records}
    assert ["'Tern'" in first[0], "'Skua'" in second[0], len(first), len(second)] == [True, True, 2, 2]


@pytest.mark.parametrize("way", ["overwrite", "resume", "re-plan", "write"])
def test_whatever_replaces_a_plan_keeps_it_and_its_modes(way, tmp_path):
    first = skerry.solve(FLEET, out=tmp_path, **POOR)
    for file in tmp_path.iterdir():
        file.chmod(0o640 if file.name == "report.html" else 0o600)
    before = contents(tmp_path)
    if way == "write":
        skerry.solve(FLEET, **QUICK).write(tmp_path, overwrite=True)
    elif way == "resume":
        skerry.solve(FLEET, out=tmp_path, resume=True, generations=3)
    else:
        skerry.solve(FLEET, out=tmp_path, overwrite=True, start_from=tmp_path if way == "re-plan" else None, **QUICK)
    assert contents(tmp_path / "previous") == before != contents(tmp_path)
    assert skerry.read_result(tmp_path / "previous").value == first.value
    modes = {(file.name, stat.S_IMODE(file.stat().st_mode)) for file in tmp_path.rglob("*") if file.is_file()}
    assert {pair for pair in modes if pair[1] != 0o600} == {("report.html", 0o640)}


def test_previous_holds_one_plan_and_no_file_of_an_older(tmp_path):
    first = skerry.solve(FLEET, **QUICK)
    for result in (skerry.solve(FLEET, start_from=first, **QUICK), first):
        result.write(tmp_path, overwrite=True)
    assert [(folder / "changes.csv").exists() for folder in (tmp_path, tmp_path / "previous")] == [False, True]
    first.write(tmp_path, overwrite=True)
    assert contents(tmp_path / "previous").keys() == contents(tmp_path).keys()


def test_a_result_that_is_written_over_a_run_takes_its_checkpoint_away(tmp_path):
    skerry.solve(FLEET, out=tmp_path, **POOR)
    (better := skerry.solve(FLEET, **QUICK)).write(tmp_path, overwrite=True)
    with pytest.raises(skerry.InputError, match="already holds a result"):
        skerry.solve(FLEET, out=tmp_path, resume=True)
    assert skerry.read_result(tmp_path).value == better.value


def test_a_resume_from_an_older_checkpoint_keeps_the_better_plan(tmp_path):
    poor = skerry.solve(FLEET, out=tmp_path / "poor", **POOR)
    better = skerry.solve(FLEET, out=tmp_path / "run", **QUICK)
    shutil.copy(tmp_path / "poor" / "checkpoint.parquet", tmp_path / "run")
    resumed = skerry.solve(FLEET, out=tmp_path / "run", resume=True)
    assert resumed.value == skerry.check(FLEET, tmp_path / "run").value == better.value > poor.value
    assert "the better plan" in skerry.read_result(tmp_path / "run").summary["warnings"][0]


def test_a_resume_does_not_keep_the_better_plan_of_another_instance(tmp_path):
    skerry.solve(FLEET, out=tmp_path / "run", **QUICK)
    other = shutil.copytree(FLEET, tmp_path / "other")
    (other / "windows.csv").write_text("".join((FLEET / "windows.csv").read_text().splitlines(True)[:20]))
    own = skerry.solve(other, out=tmp_path / "own", **QUICK)
    shutil.copy(tmp_path / "own" / "checkpoint.parquet", tmp_path / "run")
    assert skerry.solve(other, out=tmp_path / "run", resume=True).schedule == own.schedule


def test_a_replan_of_the_last_release_opens_resumes_and_is_planned_again(tmp_path):
    folder = shutil.copytree(RELEASE / "replan", tmp_path / "run")
    stored = skerry.read_result(folder)
    assert "x;'=1" in stored.schedule["task"].to_pylist()
    stored.write(tmp_path / "copy")
    assert skerry.read_result(tmp_path / "copy").schedule == stored.schedule
    assert skerry.check(RELEASE / "instance", folder).value == pytest.approx(stored.value)
    again = skerry.solve(RELEASE / "instance", start_from=folder, now=2000, **QUICK)
    assert (again.value, again.summary["settings"]["budget"]) == (pytest.approx(stored.value), 450)
    resumed = skerry.solve(RELEASE / "instance", out=folder, resume=True)
    assert cells(resumed.schedule, "task", "start") == cells(stored.schedule, "task", "start")


def test_a_sweep_of_the_last_release_resumes_and_keeps_the_plan_that_it_replaces(tmp_path):
    folder = shutil.copytree(RELEASE / "sweep", tmp_path / "sweep")
    instance = RELEASE.with_name("instance-terms")
    before = contents(folder / "instance-terms")
    assert len(skerry.sweep(instance, seeds=[0, 1], generations=1, out=folder, resume=True)) == 2
    skerry.sweep(instance, seeds=[3, 2, 1], generations=1, out=folder, overwrite=True)
    assert contents(folder / "instance-terms" / "previous") == before


def test_a_result_of_format_3_opens_and_hands_on_its_names():
    result = skerry.read_result(RELEASE.with_name("result-v3"))
    assert result.schedule["customer"].to_pylist() == ["007", "007"]
    assert (result.unmet["task"].to_pylist(), result.task_changes["change"].to_pylist()) == (["huge"], ["add"])
    instance = skerry.read_instance(
        tasks={"task": ["c"], "size": [9], "release": [350]}, windows={"antenna": ["G"], "start": [400], "end": [500]}
    )
    again = skerry.solve(instance, start_from=result, now=350, generations=1, islands=1)
    assert (again.contacts["contact"].to_pylist(), again.summary["revision"]) == (["C1", "C2", "C3"], 2)


def test_results_of_format_2_and_sweeps_of_format_3_open(tmp_path):
    result = skerry.read_result(RELEASE.with_name("result-v2"))
    assert "x;'=1" in result.schedule["task"].to_pylist()
    assert "'a'" in result.summary["warnings"][0]
    shutil.copy(RELEASE.with_name("sweep-v3") / "runs.parquet", tmp_path)
    assert b"gssa, population 3" in write_report(tmp_path).read_bytes()


@pytest.mark.parametrize(("fixture", "migrations"), [("release-3a06986/size-corrected", 1), ("checkpoint-v5", 0)])
def test_a_replan_resumes_where_a_corrected_size_changes_its_chunks(fixture, migrations, tmp_path, caplog):
    shutil.copytree(RELEASE.parent / fixture, tmp_path, dirs_exist_ok=True)
    for generations in (None, 6):
        result = skerry.solve(RELEASE / "instance-corrected", out=tmp_path, resume=True, generations=generations)
        assert result.value == result.bound == 4
    assert caplog.text.count("a release with fewer rules") == migrations
