"""Skerry beside HiGHS, CP-SAT, greedy and paper-gssa, one after another, at equal time. Needs `skerry[benchmarks]`.

python benchmarks/peers.py INSTANCE... [--seconds 20] [--plot peers.png]

Each has every core, and its clock covers its whole process, reading and model building included. A cell holds the value
and, in brackets, the method's own bound. The peers' models know none of the operators' rules.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc
import pyarrow.parquet as pq
import typer
from matplotlib.figure import Figure

from skerry.core.bound.pairs import list_pairs
from skerry.core.check.checker import violations
from skerry.core.decode.decoder import decode
from skerry.core.formats.instances import read_instance
from skerry.core.formats.results import HISTORY_FILE, SUMMARY_FILE, read_json
from skerry.core.formats.schedules import Stored, read_schedule
from skerry.core.indexing.building import index_instance
from skerry.core.limits import usable_cpus
from skerry.core.model.instance import Instance
from skerry.core.model.plan import Schedule
from skerry.core.schedule.placement import schedule_of, value_of

ALGORITHMS = {"Skerry": "gssa", "paper-gssa": "paper-gssa"}
METHODS = ["greedy", "paper-gssa", "HiGHS", "CP-SAT", "Skerry"]


class Run(NamedTuple):
    trace: list[tuple[float, float]]  # seconds and value
    schedule: Schedule | None
    bound: float | None = None
    remark: str = ""


def main(instances: list[Path], seconds: float = 20.0, seed: int = 0, plot: Path = Path("peers.png")) -> None:
    print(f"| instance | s | {' | '.join(METHODS)} |\n|{'---|' * (len(METHODS) + 2)}")
    run("greedy", instances[0], read_instance(instances[0]), 600, seed)  # compiles, so that no peer is charged for it
    list_pairs(index_instance(read_instance(instances[0])), 1)
    results = {}
    for path in instances:
        instance = read_instance(path)
        antennas = instance.antennas
        if len(instance.outages) or len(instance.bookings) or antennas.min_gap.any() or antennas.min_contact.any():
            sys.exit(f"{path} has operators' rules, which the peers' models lack.")
        runs = results[path.name] = {name: run(name, path, instance, seconds, seed) for name in METHODS}
        cells = [cell(name, instance, runs[name]) for name in METHODS]
        print(f"| {path.name} | {seconds:g} | {' | '.join(cells)} |", flush=True)
    draw(results, seconds).savefig(plot, dpi=120)


def run(name: str, path: Path, instance: Instance, seconds: float, seed: int) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        if name in ALGORITHMS:
            return run_command(ALGORITHMS[name], path, instance, seconds, seed, Path(folder))
        return run_process(name, path, instance, seconds, Path(folder))


def run_command(algorithm: str, path: Path, instance: Instance, seconds: float, seed: int, out: Path) -> Run:
    options = ["--algorithm", algorithm, "--time-limit", str(seconds), "--seed", str(seed), "--out", str(out)]
    options += [] if algorithm == "gssa" else ["--no-bound"]
    skerry = Path(sys.executable).with_name("skerry")
    subprocess.run([skerry, "solve", path, "--quiet", *options], check=True, stdout=subprocess.DEVNULL)
    history = pq.read_table(out / HISTORY_FILE).filter(pc.field("event") == "best").sort_by("seconds")
    trace = list(zip(history["seconds"].to_pylist(), history["value"].to_pylist(), strict=True))
    return Run(trace, read_schedule(Stored.at(out), instance).schedule, read_json(out / SUMMARY_FILE)["bound"])


def run_process(name: str, path: Path, instance: Instance, seconds: float, folder: Path) -> Run:
    """The peer is stopped once it overruns by as much as Skerry may. Its schedules are saturated free of charge."""
    problem = index_instance(instance)
    script = Path(__file__).with_name("peers_solvers.py")
    command = [sys.executable, script, name, path, folder, time.monotonic(), seconds, usable_cpus()]
    try:
        failed = subprocess.run(list(map(str, command)), timeout=1.05 * seconds + 2, check=False).returncode
        remark = " (failed)" if failed else ""
    except subprocess.TimeoutExpired:
        remark = " (stopped)"

    trace, schedule = [], None
    for file in sorted(folder.glob("*.found"), key=lambda file: float(file.stem)):
        placement = decode(problem, np.load(file))
        if not trace or value_of(problem, placement) > trace[-1][1]:
            trace.append((float(file.stem), value_of(problem, placement)))
            schedule = schedule_of(problem, placement)
    bound = float((folder / "bound").read_text()) if (folder / "bound").exists() else np.inf
    return Run(trace, schedule, bound if np.isfinite(bound) else None, remark)


def cell(name: str, instance: Instance, result: Run) -> str:
    if result.schedule is None:
        return f"nothing{result.remark}"
    if broken := violations(instance, result.schedule):
        sys.exit(f"The schedule of {name} breaks a rule. {broken[0]}")
    bound = "" if result.bound is None else f" ({result.bound:,.7g})"
    return f"{instance.tasks.priority[result.schedule.task].sum():,.10g}{bound}{result.remark}"


def draw(results: dict[str, dict[str, Run]], seconds: float) -> Figure:
    columns = min(3, len(results))
    rows = -(-len(results) // columns)
    figure = Figure(figsize=(5.5 * columns, 4 * rows), layout="constrained")
    for number, (title, runs) in enumerate(results.items(), 1):
        axes = figure.add_subplot(rows, columns, number, title=title, xlabel="seconds", ylabel="value")
        for name, result in runs.items():
            times, values = np.reshape(result.trace, (-1, 2)).T
            values = np.maximum.accumulate(values)
            times, values = np.append(times, np.maximum(times[-1:], seconds)), np.append(values, values[-1:])
            axes.step(times, values, "--" if name == "greedy" else "-", where="post", label=name)
        axes.axhline(runs["Skerry"].bound, color="black", linestyle=":", label="bound")
        axes.set_xlim(left=0)
    figure.axes[0].legend(loc="lower right")
    return figure


if __name__ == "__main__":
    typer.run(main)
