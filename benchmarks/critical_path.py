"""How much sooner a cluster could finish, from CPU times that any number of cores can measure.

    python benchmarks/critical_path.py INSTANCE [--islands 4 --islands 16] [--generations 1]

A node on loopback claims a CPU for each island. With a core for each, a run would need the driver's CPU time and the
busiest actor's. This sees no waiting; `cluster_model.py` does.
"""

import json
import os
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from guards import go_offline

go_offline()  # before anything imports Ray or starts a thread

import psutil  # noqa: E402
import typer  # noqa: E402
from live_runs import LiveRun, workers_under  # noqa: E402
from loopback_cluster import LoopbackCluster  # noqa: E402
from runs import print_header, print_row  # noqa: E402


class Usage:
    """Of some processes, as last seen."""

    def __init__(self) -> None:
        self.seconds: dict[int, float] = {}
        self.peak_bytes: dict[int, int] = {}

    def look_at(self, processes: list[psutil.Process]) -> None:
        for process in processes:
            with suppress(psutil.Error):
                times, memory = process.cpu_times(), process.memory_info()
                self.seconds[process.pid] = times.user + times.system
                self.peak_bytes[process.pid] = max(self.peak_bytes.get(process.pid, 0), memory.rss - memory.shared)


def main(instance: Path, islands: list[int] | None = None, generations: int = 1) -> None:
    seconds, memory = ("driver s", "of it, for Ray", "busiest actor s", "all s"), ("driver GB", "largest actor GB")
    print_header("islands", "value", "epochs", *seconds, "speed-up", *memory)
    for count in islands or (4, 16):
        summary, driver, actors = measure(instance, count, generations)
        main_process, *for_ray = driver.seconds.values()
        serial, busiest = main_process + sum(for_ray), max(actors.seconds.values())
        total = serial + sum(actors.seconds.values())
        figures = serial, sum(for_ray), busiest, total, total / (serial + busiest)
        gigabytes = sum(driver.peak_bytes.values()) / 1e9, max(actors.peak_bytes.values()) / 1e9
        rounded = [round(figure, 1) for figure in (*figures, *gigabytes)]
        print_row(count, summary["value"], summary["search"]["epochs"], *rounded)


def measure(instance: Path, islands: int, generations: int) -> tuple[dict, Usage, Usage]:
    driver, actors = Usage(), Usage()
    with tempfile.TemporaryDirectory() as out, LoopbackCluster() as cluster:
        os.environ.update(cluster.environment)
        node = cluster.add_node(cpus=islands)
        options = "--address", cluster.address, "--islands", islands, "--generations", generations, "--no-bound"
        with LiveRun("solve", instance, "--out", out, *options) as run:
            while run.process.poll() is None:
                with suppress(psutil.Error):
                    driver.look_at(run.processes())
                actors.look_at(workers_under([node.process.pid]))
                time.sleep(0.2)
            run.finish()
        return json.loads(Path(out, "summary.json").read_text()), driver, actors


if __name__ == "__main__":
    typer.run(main)
