"""Running `skerry solve` as a user would, and measuring it from outside."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

SKERRY = Path(sys.executable).with_name("skerry")


def solve(
    instance: Path,
    *options: object,
    keep: Path | None = None,
    watch_memory: bool = False,
    stop_after: float | None = None,
) -> dict:
    """The run's summary, with the `wall` seconds of the whole command and the peak `memory` of all its processes."""
    with tempfile.TemporaryDirectory() as scratch:
        out = keep or Path(scratch)
        command = [SKERRY, "solve", instance, "--quiet", "--overwrite", "--out", out, *options]
        began, memory = time.monotonic(), 0
        process = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
        while process.poll() is None:
            if stop_after is not None and time.monotonic() - began >= stop_after:
                process.terminate()
                process.wait()
            with suppress(psutil.TimeoutExpired):
                process.wait(3.0 if watch_memory else 0.1)
            memory = max(memory, _proportional_memory(process)) if watch_memory else 0
        wall = time.monotonic() - began
        if process.returncode == 3:
            sys.exit(f"The plan for {instance} misses a requirement.")
        if process.returncode:
            sys.exit(f"solve failed on {instance}.")
        return json.loads((out / "summary.json").read_text()) | {"wall": wall, "memory": memory}


def median(runs: list[dict], key: str) -> float:
    return statistics.median(run[key] for run in runs)


def print_row(*cells: object) -> None:
    """A row of a Markdown table."""
    texts = (f"{cell:,.10g}" if isinstance(cell, int | float) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def print_header(*names: str) -> None:
    print()
    print_row(*names)
    print("|" + "---|" * len(names))


def _proportional_memory(root: psutil.Process) -> int:
    total = 0
    with suppress(psutil.Error):
        for process in [root, *root.children(recursive=True)]:
            with suppress(psutil.Error):
                total += process.memory_full_info().pss
    return total
