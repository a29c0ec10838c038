"""Kill actors, nodes, the driver and everything at once at seeded random moments, and see that nothing is lost.

    python benchmarks/chaos.py INSTANCE --generations N [--kills 200] [--seed 0] [options of skerry solve]

Runs on a cluster of three nodes on loopback. The same run is solved once undisturbed and then as often as the kills
need. The saved best must never fall, and every schedule must equal the undisturbed one byte for byte.
"""

import argparse
import os
import random
import signal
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

ODDS = {"actor": 12, "node": 4, "driver": 2, "SIGKILL to all": 1, "SIGTERM to all": 1}
MOST_KILLS_WITHOUT_PROGRESS = 3  # an island that never gets to work rightly ends the run


class Trial:
    """A cluster, and one run on it at a time, however many drivers and clusters that takes."""

    def __init__(self, command: list[object], stack: ExitStack) -> None:
        self.command, self.stack = command, stack
        self.stop_seconds: list[float] = []
        self._start_cluster()

    def begin(self, out: Path) -> None:
        self.out, self.best, self.epochs = out, 0.0, 0
        self._start_driver()

    def is_running(self) -> bool:
        """Looks at the checkpoint too."""
        if (state := saved_state(self.out)) and state.best:
            if state.best.value < self.best:
                sys.exit(f"The saved best fell from {self.best} to {state.best.value}.")
            if state.epochs > self.epochs:
                self.kills_without_progress = 0
            self.best, self.epochs = state.best.value, state.epochs
        return self.run.process.poll() is None

    def finish(self) -> bytes:
        while self.is_running():
            time.sleep(0.2)
        self.run.finish()
        return (self.out / "schedule.csv").read_bytes()

    def strike(self, target: str, rng: random.Random) -> bool:
        """After a random pause. False if the run ended first."""
        due = time.monotonic() + rng.uniform(0, 2)
        while self.is_running():
            allowed = target not in ("actor", "node") or self.kills_without_progress < MOST_KILLS_WITHOUT_PROGRESS
            if allowed and time.monotonic() > due and (busy := list(filter(actors_on, self.cluster.nodes))):
                self._kill(target, rng.choice(busy))
                return True
            time.sleep(0.2)
        return False

    def _kill(self, target: str, node) -> None:
        self.kills_without_progress += 1
        if target == "actor":
            send(actors_on(node)[:1], signal.SIGKILL)
        elif target == "node":
            self.cluster.kill_node(node)
            self.cluster.add_node()
        elif target == "driver":
            self.run.process.kill()
            self.run.process.wait()
            self._start_driver()
        else:
            number, began = signal.Signals[target.split()[0]], time.monotonic()
            send([*self.cluster.processes(), *self.run.processes()], number)
            if number == signal.SIGTERM:
                self.run.finish()
                self.stop_seconds.append(time.monotonic() - began)
            self.run.process.wait()
            self.cluster.stop()
            self._start_cluster()
            self._start_driver()

    def _start_cluster(self) -> None:
        self.cluster = self.stack.enter_context(LoopbackCluster())
        os.environ.update(self.cluster.environment)
        for _ in range(2):
            self.cluster.add_node()

    def _start_driver(self) -> None:
        run = LiveRun(*self.command, "--address", self.cluster.address, "--out", self.out, "--resume")
        self.run, self.kills_without_progress = self.stack.enter_context(run), 0


def actors_on(node) -> list[psutil.Process]:
    return workers_under([node.process.pid])


def send(processes: list[psutil.Process], number: int) -> None:
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("instance", type=Path)
    parser.add_argument("--generations", type=int, required=True, help="enough for about half a minute")
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--islands", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    arguments, passed_on = parser.parse_known_args()
    rng, kills, began = random.Random(arguments.seed), Counter[str](), time.monotonic()
    targets = rng.choices(list(ODDS), list(ODDS.values()), k=arguments.kills)
    command = ["solve", arguments.instance, "--generations", arguments.generations, "--no-bound"]
    command += ["--islands", arguments.islands]

    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        trial, runs = Trial([*command, *passed_on], stack), 0
        trial.begin(Path(scratch, "undisturbed"))
        undisturbed = trial.finish()
        while targets:
            runs, left = runs + 1, len(targets)
            trial.begin(Path(scratch, str(runs)))
            while targets and trial.strike(targets[-1], rng):
                kills[target := targets.pop()] += 1
                seconds = time.monotonic() - began
                print(f"{seconds:5.0f} s  {kills.total():3}: {target:14}  epoch {trial.epochs}, best {trial.best:g}")
            if trial.finish() != undisturbed:
                sys.exit(f"Run {runs} ended in another schedule.")
            if len(targets) == left:
                sys.exit("The run ended before any kill. Give it more generations.")
            print(f"Run {runs} ended in the same schedule.")
    print(f"{kills.total()} kills {dict(kills)} in {runs} runs: no best fell, and every schedule was the same.")
    print(f"After SIGTERM to all, the slowest run ended in {max(trial.stop_seconds, default=0):.1f} s.")


if __name__ == "__main__":
    main()
