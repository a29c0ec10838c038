import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from typer.testing import CliRunner

from skerry import InputError
from skerry.scripts.main import app
from skerry.scripts.sweep import parse_vary

FIXTURES = Path(__file__).parents[1] / "fixtures"
TINY = FIXTURES / "checkpoint-v1" / "instance"


@pytest.fixture
def skerry(monkeypatch):
    monkeypatch.setattr("skerry.scripts.sweep.show_messages", bool)  # which would take the log from later tests
    return lambda *arguments: CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def store(out, **columns):
    """The runs are in the folder already, so nothing is solved."""
    runs = pq.read_table(FIXTURES / "sweep-v1" / "runs.parquet").take([0, 0, 0]).drop_columns(["seed", "value"])
    for name, cells in ({"seed": [0, 1, 2]} | columns).items():
        runs = runs.append_column(name, pa.array(cells))
    out.mkdir()
    pq.write_table(runs, out / "runs.parquet")
    return "--seeds", "0-2", "--generations", 1, "--out", out, "--resume", "--quiet"


def test_a_sweep_prints_its_best_seed_and_the_error_of_each_failed_run(skerry, tmp_path):
    options = store(out := tmp_path / "out", value=[38.0, 30.0, 32.0], net=[20.0, 25.0, 21.0])
    (broken := shutil.copytree(TINY, tmp_path / "broken")).joinpath("windows.csv").unlink()
    finished = skerry("sweep", TINY, broken, *options)
    table, kept, failures = finished.stdout.split("\n\n", 2)
    assert "best net  best seed  mean net" in table
    assert [line.split()[:7] for line in table.splitlines()[1:]] == [
        ["broken", "gssa", "0", "3", "-", "-", "-"],
        ["instance", "gssa", "3", "0", "25", "1", "22"],
    ]
    assert kept == f"Kept in {out / 'instance'}: gssa, seed 1."
    error = pq.read_table(out / "runs.parquet")["error"][0]
    assert (finished.exit_code, failures) == (1, f"Failed: broken with gssa, seeds 0, 1, 2: {error}\n")


@pytest.mark.parametrize(("unmet", "status"), [([2, 0, 1], 0), ([2, 1, 3], 3)])
def test_the_status_is_3_if_the_plan_that_is_kept_misses_a_requirement(unmet, status, skerry, tmp_path):
    options = store(tmp_path / "out", value=[9.0, 5.0, 7.0], unmet=unmet, mandatory_left_out=unmet)
    finished = skerry("sweep", TINY, *options)
    assert finished.exit_code == status
    assert "mean unmet" in finished.stdout
    assert f"seed 1.{' It misses 1 of the requirements.' * unmet[1]}\n" in finished.stdout


def test_settings_are_compared_in_words(skerry, tmp_path):
    shutil.copytree(FIXTURES / "sweep-v3", tmp_path, dirs_exist_ok=True)
    text = skerry("sweep", TINY, "--seeds", 0, "--vary", "population=2,3", "--out", tmp_path, "--resume", "--quiet")
    assert text.stdout.split("\n\n")[1].endswith("+0.00%  one seed cannot tell")


def test_vary_reads_numbers_words_and_options_that_change_together():
    assert parse_vary("mid-pass = yes, no") == ("mid-pass", [True, False])
    assert parse_vary("time-limit=0.5,default,100") == ("time-limit", [0.5, None, 100])
    assert parse_vary("topology:islands=none:2,ring:4") == (("topology", "islands"), [("none", 2), ("ring", 4)])
    assert parse_vary("budget=2, 500") == ("budget", [2, 500])
    for wrong in ("population", "=4", "population=", "generations=1,000", "budget=2,500"):
        with pytest.raises(InputError):
            parse_vary(wrong)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("sweep x --seeds 0 --out y --population 4 --population=16", "--population is given 2 times.*--vary"),
        ("sweep x --seeds 0 --out y --vary islands=1 --vary islands=2", "does not exist"),
        ("solve x --seed 1 --seed 2", r"--seed is given 2 times. Give it once.$"),
        ("solve x --bound --no-bound", "--bound or --no-bound is given 2 times"),
        ("generate paper --out y --out z", "--out is given 2 times"),
        ("sweep x --seeds 0 --out y --resume --resume --column a=b --column c=d", "does not exist"),
    ],
)
def test_an_option_is_refused_if_it_is_given_twice_and_only_one_value_could_count(arguments, complaint, skerry):
    with pytest.raises(InputError, match=complaint):
        skerry(*arguments.split(), *["--quiet"] * arguments.startswith("sweep"))
