import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from typer.testing import CliRunner

from skerry.scripts.main import app

FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_a_sweep_prints_its_best_seed_and_the_error_of_each_failed_run(tmp_path, monkeypatch):
    monkeypatch.setattr("skerry.scripts.sweep.show_messages", bool)  # which would take the log from later tests
    # The sound runs are in the folder already, so nothing is solved. The highest value is not the highest net.
    runs = pq.read_table(FIXTURES / "sweep-v1" / "runs.parquet")
    runs = runs.take([0, 0, 0]).drop_columns(["seed", "value"]).append_column("seed", pa.array([0, 1, 2]))
    runs = runs.append_column("value", [[28.0, 30.0, 32.0]]).append_column("net", [[20.0, 25.0, 21.0]])
    (out := tmp_path / "out").mkdir()
    pq.write_table(runs, out / "runs.parquet")
    sound = shutil.copytree(FIXTURES / "checkpoint-v1" / "instance", tmp_path / "instance")
    (broken := shutil.copytree(sound, tmp_path / "broken")).joinpath("windows.csv").unlink()

    arguments = ["sweep", sound, broken, "--seeds", "0-2", "--generations", 1, "--out", out, "--resume", "--quiet"]
    finished = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    table, failures = finished.stdout.split("\n\n", 1)
    assert [line.split()[:7] for line in table.splitlines()[1:]] == [
        ["broken", "gssa", "0", "3", "-", "-", "-"],
        ["instance", "gssa", "3", "0", "30", "1", "30"],
    ]
    error = pq.read_table(out / "runs.parquet")["error"][0]
    assert (finished.exit_code, failures) == (1, f"Failed: broken with gssa, seeds 0, 1, 2: {error}\n")
