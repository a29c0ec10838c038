"""A day's work from Python alone, with no file but where one is wanted."""

import json
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pytest
from results import greedy_result, hostile_tables
from sgp4 import exporter
from sgp4.api import Satrec

import skerry

EXAMPLES, FIXTURES = Path(__file__).parents[2] / "examples", Path(__file__).parents[1] / "fixtures"
TLES, SITES = EXAMPLES / "from-orbits" / "fleet.tle", EXAMPLES / "from-orbits" / "stations.csv"
DAY = {"start": "2026-06-01", "hours": 24}
QUICK = {"generations": 1, "islands": 1, "bound": False}
TABLES = ("schedule", "contacts", "unscheduled", "history", "changes")


@pytest.fixture(scope="module")
def windows():
    return skerry.passes(TLES, SITES, **DAY)


@pytest.fixture(scope="module")
def instance(windows):
    return skerry.read_instance(
        tasks=EXAMPLES / "from-orbits" / "tasks.xlsx",
        windows=windows.append_column("rate (Mbit/s)", [[200] * len(windows)]),
    )


@pytest.fixture(scope="module")
def result(instance):
    return skerry.solve(instance, **QUICK)


def omm_records():
    lines = [line.strip() for line in TLES.read_text().splitlines()]
    sets = [lines[at : at + 3] for at in range(0, len(lines), 3)]
    return [exporter.export_omm(Satrec.twoline2rv(one, two), name) for name, one, two in sets]


@pytest.mark.parametrize(
    "stations",
    [pyarrow.csv.read_csv, pd.read_csv, pl.scan_csv, Path.read_text, lambda path: pl.read_csv(path).to_dicts()],
)
def test_passes_are_the_same_from_memory(windows, stations):
    assert len(windows) > 10
    assert (
        skerry.passes([TLES.read_text()], stations(SITES), start=datetime(2026, 6, 1, tzinfo=UTC), hours=24) == windows
    )


@pytest.mark.parametrize("form", [list, pd.DataFrame])
def test_orbits_as_records_or_a_table(windows, form):
    assert skerry.passes(form(omm_records()), SITES, **DAY) == windows


def test_stations_as_geojson_and_with_lists_in_a_table():
    ridge = [[0, 40], [180, 40], [181, 5]]
    point = {"geometry": {"type": "Point", "coordinates": [15, 78]}, "properties": {"name": "N", "mask": ridge}}
    table = pa.table({"name": ["N"], "lat": [78], "lon": [15], "mask": [ridge]})
    masked = skerry.passes(TLES, {"type": "FeatureCollection", "features": [point]}, **DAY)
    assert masked == skerry.passes(TLES, table, **DAY) != skerry.passes(TLES, table.drop_columns("mask"), **DAY)


def test_reports_are_the_same_from_memory():
    paths = [EXAMPLES / "reports" / name for name in ("stk_access.txt", "gmat_contacts.txt")]
    windows = skerry.read_windows(paths)
    assert len(windows) > 3
    assert skerry.read_windows([path.read_text() for path in paths]) == windows
    assert skerry.read_windows(windows.to_pandas()) == windows


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: skerry.passes(TLES, {"name": ["N"], "lat": [99], "lon": [0]}, **DAY), "the stations, line 2.*'99'"),
        (lambda: skerry.passes(TLES, 7, **DAY), "must be a path, an Arrow table"),
        (lambda: skerry.passes([], SITES, **DAY), "list of orbits is empty"),
        (lambda: skerry.passes(TLES, SITES, start="2026-06-01", hours="24"), "--hours must be a finite number"),
        (lambda: skerry.passes(TLES, SITES, start="2026-06-01", hours=1, min_elevation="5"), "--min-elevation"),
        (lambda: skerry.read_windows("no\nreport"), "the report has no header"),
        (lambda: skerry.check({"tasks": {}}), "Give the path of a folder"),
        (lambda: skerry.read_result(EXAMPLES), "Cannot read .*summary.json"),
    ],
)
def test_what_cannot_be_used_is_refused(call, message):
    with pytest.raises(skerry.InputError, match=message):
        call()


@pytest.mark.parametrize(
    "form",
    [lambda it: it, lambda it: it.schedule, lambda it: it.schedule.to_pandas(), lambda it: pl.from_arrow(it.schedule)],
)
def test_a_schedule_is_checked_in_any_form(instance, result, form):
    verdict = skerry.check(instance, form(result))
    assert verdict
    assert (verdict.value, verdict.tasks_sent) == (result.value, result.summary["counts"]["scheduled"])


def test_a_verdict_tells_what_is_wrong(instance, result):
    verdict = skerry.check(instance, pa.concat_tables([result.schedule, result.schedule.slice(0, 1)]))
    assert (bool(verdict), verdict.value) == (False, None)
    assert result.schedule["task"][0].as_py() in verdict.faults[0]
    assert skerry.check(instance).description.startswith(f"Tasks        {len(instance.tasks)},")


def test_a_result_comes_back_whole_and_can_be_written_again(instance, result, tmp_path):
    replan = skerry.solve(instance, start_from=result, now="2026-06-01T09:00Z", change_cost=0, seed=1, **QUICK)
    for place, written in enumerate((result, replan, greedy_result(skerry.read_instance(**hostile_tables())))):
        written.write(first := tmp_path / f"first-{place}")
        read = skerry.read_result(first)
        assert [getattr(read, name) for name in TABLES] == [getattr(written, name) for name in TABLES]
        assert (read.summary, read.net, read.gap) == (written.summary, written.net, written.gap)
        read.write(again := tmp_path / f"again-{place}")
        for file in (*first.glob("*.csv"), *first.glob("*.json")):
            assert (again / file.name).read_bytes() == file.read_bytes()


def test_the_first_releases_result_is_read_checked_and_written(tmp_path):
    old = skerry.read_result(FIXTURES / "result-v1")
    assert (old.value, old.net, old.cost, old.changes) == (11, 11, 0, None)
    assert old.schedule.select(["task", "end", "worth"]).to_pylist()[0] == {"task": "dense", "end": 50, "worth": None}
    old.write(tmp_path)
    assert skerry.read_result(tmp_path).contacts == old.contacts
    tasks = {"task": ["dense", "filler"], "satellite": ["A", "A"], "size": [40, 60], "priority": [9, 2]}
    windows = {"window": ["first"], "satellite": ["A"], "antenna": ["G"], "start": [0], "end": [110]}
    instance = skerry.read_instance(tasks=tasks, windows=windows, antennas={"antenna": ["G"], "setup": [10]})
    assert skerry.solve(instance, start_from=old, now=20, **QUICK).contacts["status"].to_pylist() == ["frozen"]


def test_a_result_in_memory_is_the_same_start_as_its_folder_and_is_kept_for_a_resume(instance, result, tmp_path):
    result.write(tmp_path / "plan")
    replan = {"now": "2026-06-01T09:00Z", **QUICK}
    from_folder = skerry.solve(instance, start_from=tmp_path / "plan", **replan)
    from_memory = skerry.solve(
        instance, start_from=skerry.read_result(tmp_path / "plan"), out=tmp_path / "new", **replan
    )
    resumed = skerry.solve(instance, out=tmp_path / "new", resume=True)
    assert from_folder.summary["counts"]["frozen"] > 0
    assert from_folder.contacts == from_memory.contacts == resumed.contacts
    assert json.loads((tmp_path / "new" / "summary.json").read_text())["changes"] == from_folder.summary["changes"]
