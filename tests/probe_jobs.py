"""Jobs that tell where and how they ran, and executors that load no kernel for them."""

import os
import time
from contextlib import contextmanager

from skerry.cluster.executors.actors import ActorExecutor
from skerry.cluster.runtime.connection import Demand


@contextmanager
def actors(address, islands, exact=True, repeatable=False, private_cpus=None, problem=None, threads=None):
    demand = Demand(("builtins:int",), islands, exact, repeatable)
    executor = ActorExecutor(address, private_cpus, demand)
    try:
        executor.share(problem, demand, threads, start_on_threads=threads is not None)
        yield executor
    finally:
        executor.close()


def result(executor, island, function, *arguments):
    return executor.start(island, function, *arguments).answer.result(120)


def pid(problem, should_stop):
    return os.getpid()


def node(problem, should_stop):
    import ray

    return ray.get_runtime_context().get_node_id()


def add_problem(problem, should_stop, array):
    return problem.flags.writeable, array.flags.writeable, int((array + problem).sum())


def wait_for_stop(problem, should_stop):
    while not should_stop():
        time.sleep(0.01)
    return "stopped"


def divide_by_zero(problem, should_stop):
    return 1 / 0
