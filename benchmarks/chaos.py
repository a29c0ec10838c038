"""Kill actors, nodes and the driver at seeded random moments, and see that nothing is lost.

    python benchmarks/chaos.py INSTANCE --generations N [--kills 50] [--seed 0] [options of skerry solve]

Runs on a cluster of three nodes on loopback. The same run is solved once in peace and then, as often as the kills
need, under fire. The saved best must never fall, and every schedule must equal the peaceful one byte for byte.
"""

import argparse
import os
import random
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from guards import go_offline

go_offline()  # before anything imports Ray or starts a thread

import psutil  # noqa: E402
from live_runs import LiveRun, saved_state, workers_under  # noqa: E402
from loopback_cluster import LoopbackCluster  # noqa: E402

ODDS = {"actor": 3, "node": 1, "driver": 1}
MOST_KILLS_WITHOUT_PROGRESS = 3  # an island that never gets to work rightly ends the run


class Siege:
    """One run, from its start to its schedule, however many drivers that takes."""

    def __init__(self, cluster: LoopbackCluster, command: list[object], out: Path, stack: ExitStack) -> None:
        self.cluster, self.out, self.stack = cluster, out, stack
        self.command = [*command, "--out", out, "--resume"]
        self.run = stack.enter_context(LiveRun(*self.command))
        self.best, self.epochs, self.kills_without_progress = 0.0, 0, 0

    def is_running(self) -> bool:
        """Looks at the checkpoint too."""
        if (state := saved_state(self.out)) and state.best:
            if state.best.value < self.best:
                sys.exit(f"The saved best fell from {self.best} to {state.best.value}.")
            if state.epochs > self.epochs:
                self.kills_without_progress = 0
            self.best, self.epochs = state.best.value, state.epochs
        return self.run.process.poll() is None

    def strike(self, target: str, rng: random.Random) -> bool:
        """After a random pause. False if the run ended first."""
        due = time.monotonic() + rng.uniform(0, 2)
        while self.is_running():
            allowed = target == "driver" or self.kills_without_progress < MOST_KILLS_WITHOUT_PROGRESS
            if allowed and time.monotonic() > due and (hosts := self._nodes_with_islands()):
                self._kill(target, hosts[int(rng.random() * len(hosts))])
                return True
            time.sleep(0.2)
        return False

    def _nodes_with_islands(self) -> list[str]:
        return [name for name, node in self.cluster.nodes.items() if workers_under([node.keeper.pid])]

    def _kill(self, target: str, node: str) -> None:
        self.kills_without_progress += 1
        if target == "actor":
            for actor in workers_under([self.cluster.nodes[node].keeper.pid])[:1]:
                with suppress(psutil.NoSuchProcess):
                    actor.kill()
        elif target == "node":
            self.cluster.kill_node(node)
            self.cluster.add_node()
        else:
            self.run.process.kill()
            self.run.process.wait()
            self.run, self.kills_without_progress = self.stack.enter_context(LiveRun(*self.command)), 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("instance", type=Path)
    parser.add_argument("--generations", type=int, required=True, help="enough for about half a minute")
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    arguments, passed_on = parser.parse_known_args()
    rng, kills, began = random.Random(arguments.seed), Counter[str](), time.monotonic()
    targets = rng.choices(list(ODDS), list(ODDS.values()), k=arguments.kills)

    with LoopbackCluster() as cluster, tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        os.environ.update(cluster.environment)
        for _ in range(2):
            cluster.add_node()
        command = ["solve", arguments.instance, "--generations", arguments.generations, "--no-bound"]
        command += ["--islands", 2, "--address", cluster.address, *passed_on]
        stack.enter_context(LiveRun(*command, "--out", Path(scratch, "calm"))).finish()
        runs = 0
        while targets:
            runs += 1
            siege, left = Siege(cluster, command, Path(scratch, str(runs)), stack), len(targets)
            while targets and siege.strike(targets[-1], rng):
                kills[target := targets.pop()] += 1
                seconds = time.monotonic() - began
                print(
                    f"{seconds:5.0f} s  kill {kills.total():2}: {target:6}  epoch {siege.epochs}, best {siege.best:g}"
                )
            while siege.is_running():
                time.sleep(0.2)
            siege.run.finish()
            if len(targets) == left:
                sys.exit("The run ended before any kill. Give it more generations.")
            if (siege.out / "schedule.csv").read_bytes() != Path(scratch, "calm", "schedule.csv").read_bytes():
                sys.exit(f"Run {runs} ended in another schedule.")
            print(f"Run {runs} ended in the same schedule.")
    print(f"{kills.total()} kills {dict(kills)} in {runs} runs: no best fell, and every schedule was the same.")


if __name__ == "__main__":
    main()
