"""How much sooner a cluster would reach the same value as one island, from CPU times that any machine can measure.

    python benchmarks/speed_up.py INSTANCE 1x1 1x4 1x16 16x1 32x1 [--record FILE] [--plot FILE] [--options '...']

A trial is islands x generations. A node on loopback claims a CPU for each island. With a core for each, the run would
need the driver's CPU time and the busiest actor's. One island needs its own CPU time, and between two of its trials the
value is taken to grow with the logarithm of time. This sees no waiting; `epochs.sh` does.

With --record, the trials are kept in a file, and those that it has already are not run again.
"""

import json
import os
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from guards import go_offline

go_offline()  # before anything imports Ray or starts a thread

import numpy as np  # noqa: E402
import psutil  # noqa: E402
import typer  # noqa: E402
from live_runs import LiveRun, workers_under  # noqa: E402
from loopback_cluster import LoopbackCluster  # noqa: E402
from runs import print_header, print_row  # noqa: E402


class Usage:
    """The CPU time and the private memory of some processes, as last seen."""

    def __init__(self) -> None:
        self.seconds: dict[int, float] = {}
        self.peak_bytes: dict[int, int] = {}

    def look_at(self, processes: list[psutil.Process]) -> None:
        for process in processes:
            with suppress(psutil.Error):
                times = process.cpu_times()
                memory = process.memory_info()
                self.seconds[process.pid] = times.user + times.system
                self.peak_bytes[process.pid] = max(self.peak_bytes.get(process.pid, 0), memory.rss - memory.shared)


def main(
    instance: Path, trials: list[str], record: Path | None = None, plot: Path | None = None, options: str = ""
) -> None:
    known = json.loads(record.read_text()) if record and record.exists() else {}
    for trial in trials:
        known[trial] = known.get(trial) or measure(instance, *map(int, trial.split("x")), options.split())
        if record:
            record.write_text(json.dumps(known))
    runs = {trial: known[trial] for trial in trials}
    alone = sorted((run["net"], run["seconds"]) for run in runs.values() if run["islands"] == 1)
    columns = "net", "driver s", "busiest actor s", "one island needs s", "speed-up", "driver GB", "largest actor GB"
    print_header("islands x generations", *columns)
    for trial, run in runs.items() if alone else ():
        needed = float(np.exp(np.interp(run["net"], [net for net, _ in alone], np.log([at for _, at in alone]))))
        # Outside one island's trials, all that is known is the time of the nearest.
        sign = "over " if run["net"] > alone[-1][0] else "under " if run["net"] < alone[0][0] else ""
        seconds = round(run["driver"], 1), round(run["actor"], 1), f"{sign}{needed:.0f}"
        memory = round(run["driver_bytes"] / 1e9, 1), round(run["actor_bytes"] / 1e9, 2)
        print_row(trial, round(run["net"]), *seconds, f"{sign}{needed / run['seconds']:.1f}", *memory)
    if plot:
        draw(runs, instance.name, plot)


def measure(instance: Path, islands: int, generations: int, options: list[str]) -> dict:
    driver = Usage()
    actors = Usage()
    nodes = []
    with ExitStack() as stack:
        out = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        options = [*options, "--islands", islands, "--generations", generations, "--no-bound"]
        if islands > 1:
            cluster = stack.enter_context(LoopbackCluster())
            os.environ.update(cluster.environment)
            nodes.append(cluster.add_node(cpus=islands).process.pid)
            options += ["--address", cluster.address]
        run = stack.enter_context(LiveRun("solve", instance, "--out", out, *options))
        while run.process.poll() is None:
            with suppress(psutil.Error):
                driver.look_at(run.processes())
            actors.look_at(workers_under(nodes))
            time.sleep(0.25)
        run.finish()
        summary = json.loads((out / "summary.json").read_text())
    busiest = max(actors.seconds.values(), default=0.0)
    return {
        "islands": islands,
        "net": summary["net"],
        "driver": sum(driver.seconds.values()),
        "actor": busiest,
        "seconds": sum(driver.seconds.values()) + busiest,
        "driver_bytes": sum(driver.peak_bytes.values()),
        "actor_bytes": max(actors.peak_bytes.values(), default=0),
    }


def draw(runs: dict[str, dict], title: str, path: Path) -> None:
    """Each number of islands has a line through its trials."""
    import matplotlib.pyplot as plt
    from matplotlib.ticker import NullFormatter, StrMethodFormatter

    figure, axes = plt.subplots(figsize=(6.4, 3.6), layout="constrained")
    for islands in sorted({run["islands"] for run in runs.values()}):
        points = sorted((run["seconds"], run["net"]) for run in runs.values() if run["islands"] == islands)
        axes.semilogx(*zip(*points, strict=True), "o-", base=2, label=f"{islands} island{'s' * (islands > 1)}")
    axes.set(title=f"{title}, worked out from CPU times", xlabel="seconds, with a core for each island", ylabel="value")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set(major_formatter=StrMethodFormatter("{x:,.0f}"), minor_formatter=NullFormatter())
    axes.legend()
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    typer.run(main)
