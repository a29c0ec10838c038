"""The driver's own CPU time for one migration, and the number of islands at which it would fill an epoch.

python benchmarks/driver_cost.py INSTANCE [--few 2] [--many 12]

Wall time would count the islands too, wherever they outnumber the cores. So this gives real actors epochs with no
work, and counts the CPU time of the driver's process: cutting, sending, receiving and stitching.
"""

import statistics
import time
from pathlib import Path

import typer
from runs import print_header, print_row

import skerry
from skerry.cluster.exchange import Stretches
from skerry.cluster.runtime.session import ray_session
from skerry.cluster.state import RunState, first_schedule
from skerry.core.model.indexing import index_instance
from skerry.islands.epoch import Epoch
from skerry.islands.island import new_island
from skerry.islands.settings import SearchSettings, default_epoch_seconds
from skerry.islands.stretches import stretch_count


def main(instance: Path, few: int = 2, many: int = 12, epochs: int = 7) -> None:
    problem = index_instance(skerry.read_instance(instance))
    settings = SearchSettings("gssa", seed=0, islands=many, population=1, topology="ring", migrants=1)
    state = RunState([new_island(settings, n) for n in range(many)], [], first_schedule(problem).permutation, None)
    with ray_session(None, many) as cluster:
        from skerry.cluster.executors.actors import ActorExecutor

        executor = ActorExecutor(cluster, many, "gssa")
        executor.share(problem, settings)
        while len(executor.ready()) < many:
            time.sleep(0.1)

        def migrate(islands: int, number: int) -> tuple[float, int]:
            began, epoch = time.process_time(), Epoch(number, 0, None, (0.0, 0.0))
            exchange = Stretches(problem, stretch_count(problem, settings), state, range(islands), epoch)
            jobs = {island: executor.start(island, order) for island, order in exchange.orders.items()}
            answers = {island: job.answer.result() for island, job in jobs.items()}
            exchange.merge(answers, lambda handle: executor.open(handle, lambda: False))
            return time.process_time() - began, exchange.bytes_moved

        print_header("islands", "MB a migration", "driver CPU ms")
        cost = {}
        for islands in (few, many):
            seconds, moved = zip(*(migrate(islands, number) for number in range(epochs)), strict=True)
            cost[islands] = statistics.median(seconds)
            print_row(islands, round(moved[-1] / 1e6, 2), round(cost[islands] * 1000, 1))
        executor.dismiss()
    each, epoch_seconds = (cost[many] - cost[few]) / (many - few), default_epoch_seconds(problem)
    limit = few + (epoch_seconds - cost[few]) / each
    print(f"\nAt {each * 1000:.1f} ms an island, the driver fills an epoch of {epoch_seconds:.1f} s at {limit:,.0f}.")


if __name__ == "__main__":
    typer.run(main)
