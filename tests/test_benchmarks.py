"""Each script in benchmarks/ runs on a tiny input, so that none decays unseen. No time is judged here."""

import shutil
import subprocess
import sys
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import skerry

ROOT = Path(__file__).parents[1]
FLEET = ROOT / "examples" / "small-fleet"
TINY = ROOT / "tests" / "fixtures" / "checkpoint-v1" / "instance"
LIBRARIES = {"runs", "peers_solvers"}
COMMANDS = {  # Each has its arguments, and something that it prints.
    "ablations": ([f"{TINY}:1", "--seeds", 2], "no crossover"),
    "anytime": ([TINY, "--seconds", 20, "--limit", 25, "--seeds", 1, "--plot", "plot.png"], "SIGTERM"),
    "bounds": ([FLEET, "--seconds", 0.2], "small-fleet"),
    "chaos": ([FLEET, "--generations", 2, "--kills", 0], "every schedule was the same"),
    "headline": ([TINY, "--seconds", 1, "--seeds", 1], "| instance | 1 |"),
    "many_runs": ([TINY, "--runs", 2], "2 runs of"),
    "peers": ([TINY, "--seconds", 1], "| instance | 1 |"),
    "proofs": (["--count", 12], "under the optimum"),
    "replan": (["fleet", "--plan", "result", "--seconds", 0.5, "--seeds", 1, "--cost", 0], "new elements"),
    "report": (["result", "--repeats", 1], "finds a task"),
    "scaling": ([TINY, "1x1", "2x1", "--seeds", 1, "--plot", "plot.png"], "| 2 | 1 |"),
    "shapes": (["spare-room", "--seconds", 1], "| spare-room |"),
    "solve_path": ([TINY], "calls deep"),
    "speed_up": ([TINY, "1x1", "2x1", "--plot", "plot.png"], "| 2x1 |"),
    "table1": ([TINY, "--seeds", 1, "--steps", 10], "MSNS over FNS"),
}


def test_every_script_is_listed():
    scripts = {file.stem for file in (ROOT / "benchmarks").glob("*.py")}
    assert scripts == COMMANDS.keys() | LIBRARIES | {"slow_switch"}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_script_runs(name, tmp_path):
    arguments, expected = COMMANDS[name]
    if name == "report" and not (shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed.")
    if "result" in arguments:
        (fleet := tmp_path / "fleet").mkdir()
        for table, rows in skerry.generate("wide-fleet", tasks=1500).items():
            pq.write_table(rows, fleet / f"{table}.parquet")
        skerry.solve(fleet, generations=1, islands=1, bound=False, out=tmp_path / "result")
    command = [sys.executable, ROOT / "benchmarks" / f"{name}.py", *arguments]
    finished = subprocess.run(list(map(str, command)), cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert finished.returncode == 0, finished.stderr
    assert expected in finished.stdout
    assert "(failed)" not in finished.stdout, finished.stderr  # A peer that crashes only marks its cell.
    assert ("--plot" in arguments) <= (tmp_path / "plot.png").exists()


def test_the_scripts_that_need_root_parse():
    for script in (ROOT / "benchmarks").glob("*.sh"):
        subprocess.run(["bash", "-n", script], check=True)
    switch = subprocess.run([sys.executable, ROOT / "benchmarks" / "slow_switch.py"], capture_output=True, text=True)
    assert "milliseconds" in switch.stderr
