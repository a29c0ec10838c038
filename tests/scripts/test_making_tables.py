"""`generate`, `windows` and `passes`: what they write is read as it is, and nothing is replaced unasked."""

import logging
import shlex
import shutil
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from typer.testing import CliRunner

import skerry
from skerry.scripts.main import app

PASSES = "passes --orbits from-orbits/fleet.tle --stations from-orbits/stations.csv"
DAY = f"{PASSES} --start 2026-06-01 --hours 24"
WINDOWS = "windows reports/stk_access.txt reports/gmat_contacts.txt"


@pytest.fixture(autouse=True)
def among_the_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parents[2] / "examples", tmp_path / "examples"))
    for setting in ("handlers", "propagate", "level"):  # the commands change these
        monkeypatch.setattr(logging.getLogger("skerry"), setting, getattr(logging.getLogger("skerry"), setting))


def run(command):
    finished = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
    assert finished.exit_code == 0, finished.output
    return finished.stdout


def windows_in(path):
    return skerry.read_instance(tasks={"task": ["A"], "satellite": ["TERN-1"], "size": [1]}, windows=path).windows


@pytest.mark.parametrize("kind", ["paper", "constellation"])
def test_generate_gives_one_instance_for_one_seed_in_any_format(kind):
    run(f"generate {kind} --tasks 200 --windows 30 --antennas 2 --seed 5 --out csv")
    run(f"generate {kind} --tasks 200 --windows 30 --antennas 2 --seed 5 --out parquet --format parquet")
    same, other = (
        skerry.read_instance(**skerry.generate(kind, tasks=200, windows=30, antennas=2, seed=n)) for n in (5, 6)
    )
    assert (len(same.tasks), len(same.windows), len(same.antennas)) == (200, 30, 2)
    assert (same.listing is not None) == (kind == "paper")
    assert skerry.read_instance("csv").fingerprint == skerry.read_instance("parquet").fingerprint == same.fingerprint
    assert same.fingerprint != other.fingerprint


@pytest.mark.parametrize("counts", [{"tasks": 1}, {"tasks": 5, "satellites": 300}, {"windows": 900, "satellites": 1}])
def test_a_constellation_may_have_any_shape(counts):
    instance = skerry.read_instance(**skerry.generate("constellation", **counts))
    assert (len(instance.tasks), len(instance.windows)) >= (counts.get("tasks", 1000), counts.get("windows", 1))


def test_a_constellation_has_passes_of_low_orbits_and_too_much_data():
    instance = skerry.read_instance(**skerry.generate("constellation", tasks=3000, windows=300, antennas=1))
    windows = instance.windows
    seconds = (windows.end - windows.start) / 1000
    assert seconds.min() >= 119 and 300 < np.median(seconds) < seconds.max() < 600
    for satellite in np.unique(windows.satellite):
        assert (np.diff(windows.start[windows.satellite == satellite]) > 85 * 60_000).all()
    seconds_in_view = len(np.unique(np.concatenate(list(map(np.arange, windows.start // 1000, windows.end // 1000)))))
    assert instance.tasks.size.sum() > 1.2 * seconds_in_view * windows.rate[0]


def test_generate_replaces_tables_only_when_asked_and_then_all_of_them():
    run("generate paper --tasks 20 --out made")
    Path("made/notes.txt").touch()
    with pytest.raises(skerry.InputError, match="--overwrite"):
        run("generate constellation --format parquet --out made")
    run("generate constellation --format parquet --out made --overwrite")
    left = {file.name for file in Path("made").iterdir()}
    assert left == {"tasks.parquet", "windows.parquet", "antennas.parquet", "notes.txt"}


@pytest.mark.parametrize("out", ["new/windows.csv", "windows.parquet"])
@pytest.mark.parametrize("command", [WINDOWS, DAY])
def test_the_windows_table_is_read_as_it_is(command, out):
    said = run(f"{command} --out {out}")
    windows = windows_in(out)
    assert f"{len(windows)} windows" in said and len(windows) >= 5
    assert windows.name.to_pylist() == [f"W{number + 1}" for number in range(len(windows))]


@pytest.mark.parametrize("command", [WINDOWS, DAY])
def test_a_file_is_replaced_only_when_asked(command):
    Path("windows.csv").write_text("mine")
    with pytest.raises(skerry.InputError, match="--overwrite"):
        run(f"{command} --out windows.csv")
    assert Path("windows.csv").read_text() == "mine"
    run(f"{command} --out windows.csv --overwrite")
    assert len(windows_in("windows.csv"))


def test_the_start_may_carry_an_offset():
    run(f"{DAY} --out utc.csv")
    run(f"{PASSES} --start 2026-06-01T02:00+02:00 --hours 24 --out local.csv")
    assert Path("utc.csv").read_text() == Path("local.csv").read_text()


def test_satellites_and_stations_are_picked_by_name():
    run(f"{DAY} --out all.parquet")
    run(f"{DAY} --satellite TERN-1 --satellite 'T*-3' --antenna North --out some.parquet")
    every, some = (pq.read_table(f"{name}.parquet").drop_columns("window").to_pylist() for name in ("all", "some"))
    assert some == [row for row in every if row["satellite"] in ("TERN-1", "TERN-3") and row["antenna"] == "North"]
    assert len(some) > 10 and all(5 < row["max_elevation"] <= 90 for row in some)


@pytest.mark.parametrize("out", ["windows.csv", "windows.parquet"])
@pytest.mark.parametrize("provider", ["Acme", "North", "=1+1"])
def test_a_stations_bands_and_provider_reach_the_instance_with_no_question(provider, out):
    Path("sites.csv").write_text(f"name,lat,lon,bands,provider\nNorth,69,19,X,{provider}\nSouth,-52,-70,S/Ka,\n")
    run(f"{DAY.replace('from-orbits/stations.csv', 'sites.csv')} --out {out}")
    tasks = {"task": ["a"], "satellite": ["TERN-1"], "size": [1], "band": ["Ka"]}
    instance = skerry.read_instance(tasks=tasks, windows=out)
    open_to_task = instance.windows.antenna[instance.windows.bands & instance.tasks.band[0] > 0]
    assert set(instance.antennas.name.take(open_to_task).to_pylist()) == {"South"}
    assert not instance.warnings
    assert provider.encode() in Path(out).read_bytes()


def test_no_pass_gives_an_empty_table():
    assert "0 windows" in run(f"{PASSES} --start 2026-06-01 --hours 0.0001 --out none.csv")
    assert len(windows_in("none.csv")) == 0


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"{PASSES} --start soon --hours 1 --out w.csv", "--start 'soon' is not a date"),
        (f"{PASSES} --start 01/06/2026 --hours 1 --out w.csv", "--date-order"),
        (f"{PASSES} --start 2026-06-01 --hours nan --out w.csv", "--hours"),
        (f"{DAY} --out w.xlsx", "ends in .csv or .parquet"),
        (f"{DAY} --satellite tern1 --out w.csv", "--satellite 'tern1' is not in the orbits. The nearest .* 'TERN-1'"),
        (f"{DAY} --antenna 'Q*' --out w.csv", "is not in the stations in use. Give one of 'North', "),
        ("windows missing.txt --out w.csv", "Cannot read missing.txt"),
        ("generate paper --tasks 0 --out made", "1 or more"),
        ("generate paper --satellites 3 --out made", "no satellites"),
        ("generate constellation --tasks 9000000000 --windows 500 --out made", "and 500 windows would need"),
        ("generate constellation --satellites 90000000 --antennas 90000 --out made", "this process can have"),
    ],
)
def test_bad_options_are_refused(command, message):
    with pytest.raises(skerry.InputError, match=message):
        run(command)


@pytest.mark.parametrize("command", ["", "solve", "check", "sweep", "generate", "windows", "passes", "report"])
def test_help_gives_a_flag_no_type(command):
    text = run(f"{command} --help")
    assert "--help" in text
    assert "bool" not in text.lower()
