"""A sweep of many short runs: how busy its workers are, and what each run costs its driver, early and late.

python benchmarks/many_runs.py INSTANCE [--runs 1000] [--generations 1]
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import psutil
import pyarrow.parquet as pq
import typer
from runs import SKERRY

PARTS = 4


class Sample(NamedTuple):
    """This is how a sweep stood when it saved its runs. The driver is the command, and its child that calls Ray."""

    at: float
    runs: int
    run_seconds: float
    workers: int
    worker_cpu: float
    driver_cpu: float
    driver_bytes: int


def main(instance: Path, runs: int = 1000, generations: int = 1) -> None:
    samples = []
    with tempfile.TemporaryDirectory() as out:
        options = ["--seeds", f"1-{runs}", "--generations", generations, "--out", out, "--quiet"]
        process = psutil.Popen(list(map(str, [SKERRY, "sweep", instance, *options])), stdout=subprocess.DEVNULL)
        file = Path(out, "runs.parquet")
        while process.poll() is None:
            with suppress(FileNotFoundError, psutil.Error):
                if not samples or file.stat().st_mtime > samples[-1].at:
                    samples.append(sample(process, file))
            time.sleep(0.05)
        if process.returncode:
            sys.exit("The sweep failed.")
        seconds = pq.read_table(file)["seconds"].to_numpy()
    print(f"{len(seconds):,} runs of {seconds.mean():.3f} s on average.\n")
    print("| runs | workers in a run | workers on a CPU | driver's CPU for each run | driver's memory |")
    print("|---|---|---|---|---|")
    # The start is over once every worker is up, and the last save comes when they have gone.
    workers = max((each.workers for each in samples), default=0)
    samples = [each for each in samples if each.workers == workers and each.runs < runs]
    if len(samples) > PARTS:
        edges = [samples[part * (len(samples) - 1) // PARTS] for part in range(PARTS + 1)]
        for first, last in [*pairwise(edges), (edges[0], edges[-1])]:
            print_row(first, last)


def sample(process: psutil.Process, file: Path) -> Sample:
    with file.open("rb") as stream:
        at = file.stat().st_mtime
        seconds = pq.read_table(stream, columns=["seconds"], use_threads=False)["seconds"].to_numpy()
    drivers = [process, *process.children()]
    workers = [each for each in process.children(recursive=True) if each.name().startswith("ray::Island")]
    worker_cpu, driver_cpu = (sum(sum(each.cpu_times()[:2]) for each in group) for group in (workers, drivers))
    memory = sum(each.memory_info().rss for each in drivers)
    return Sample(at, len(seconds), seconds.sum(), len(workers), worker_cpu, driver_cpu, memory)


def print_row(first: Sample, last: Sample) -> None:
    available = last.workers * (last.at - first.at)
    cells = [
        f"{first.runs:,} to {last.runs:,}",
        f"{(last.run_seconds - first.run_seconds) / available:.1%}",
        f"{(last.worker_cpu - first.worker_cpu) / available:.1%}",
        f"{1000 * (last.driver_cpu - first.driver_cpu) / (last.runs - first.runs):.1f} ms",
        f"{first.driver_bytes / 1e6:.0f} to {last.driver_bytes / 1e6:.0f} MB",
    ]
    print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    typer.run(main)
