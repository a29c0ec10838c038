"""The driver's CPU time for one epoch of a shared cooling, beside its length; and for an epoch of breeding.

python benchmarks/driver_cost.py INSTANCE [--islands 2 --islands 32 --islands 256] [--actors 2]

Wall time would count the islands too, wherever they outnumber the cores. So a few real actors take the jobs of all the
islands, with next to no work in them, and this counts the CPU time of the driver and of its connection to Ray.
"""

import time
from pathlib import Path

import psutil
import typer
from runs import print_header, print_row

import skerry
from skerry.cluster.budget import Budget
from skerry.cluster.config import Options
from skerry.cluster.context import Clock
from skerry.cluster.exchange import Breeding, SharedCooling
from skerry.cluster.executors.backend import Backend
from skerry.cluster.executors.executor import Executor
from skerry.cluster.state import RunState
from skerry.core.decode.decoder import decode, greedy_permutation, individual_of
from skerry.core.model.indexing import index_instance
from skerry.islands.island import Epoch, new_island
from skerry.islands.settings import FEWEST_MEMBERS, SearchSettings, most_stretches, scan_work


def main(instance: Path, islands: list[int] | None = None, actors: int = 2, epochs: int = 2) -> None:
    problem = index_instance(skerry.read_instance(instance))
    placement = decode(problem, greedy_permutation(problem))
    stretches = most_stretches(problem, int((placement.carried > 0).sum()))
    settings = SearchSettings("gssa", 0, FEWEST_MEMBERS, "ring", 1, scan_work(problem), stretches)
    cooling, breeding = SharedCooling(problem, settings), Breeding(problem, settings)
    with Backend(Options(islands=actors)) as backend:
        executor = backend.executor(problem, actors)
        while len(executor.state.ready) < actors:  # until then, threads of this process would do the work
            assert not executor.failure
            time.sleep(0.1)
        executor.ready()  # which moves the jobs over
        print_header("islands", "stretches", "MB", "driver ms", "epoch ms", "share", "driver ms, breeding")
        for count in islands or (2, 32, 256):
            state = RunState(
                [new_island(0, number) for number in range(count)], [individual_of(problem, placement)], None
            )
            budget = Budget(settings, Clock(), 8, None)
            budget.plan(state)
            epoch, _ = budget.next_epoch(state, count)
            seconds, moved = cost_of(cooling, epoch, epochs, state, executor, actors)
            bred, _ = cost_of(breeding, epoch._replace(cooling=None), epochs, state, executor, actors)
            length = epoch.generations * settings.generation_seconds
            figures = round(moved / 1e6, 1), round(1000 * seconds), round(1000 * length)
            share = f"{seconds / (seconds + length):.0%}"
            print_row(count, settings.stretches(count), *figures, share, round(1000 * bred))


def cost_of(
    exchange: SharedCooling | Breeding, epoch: Epoch, epochs: int, state: RunState, executor: Executor, actors: int
) -> tuple[float, int]:
    """The mean seconds of an epoch, and the bytes of the last."""
    seconds, team = 0.0, range(len(state.islands))
    for number in range(epochs + 1):  # the first loads the kernels
        began = cpu_seconds()
        requests = exchange.requests(state, epoch._replace(number=number, generations=1e-6), team, executor.put)
        jobs = {island: executor.start(island % actors, *request) for island, request in requests.items()}
        outcome = exchange.merge(state, {island: job.answer.result() for island, job in jobs.items()})
        state.elites, state.islands = outcome.elites, [outcome.islands.get(each, state.islands[each]) for each in team]
        seconds += (cpu_seconds() - began) / epochs * (number > 0)
    return seconds, outcome.bytes_moved


def cpu_seconds() -> float:
    connections = [child for child in psutil.Process().children() if "runtime.connection" in " ".join(child.cmdline())]
    assert len(connections) == 1
    return time.process_time() + sum(connections[0].cpu_times()[:2])


if __name__ == "__main__":
    typer.run(main)
