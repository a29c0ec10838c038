"""Jobs that tell where and how they ran, and executors that load no kernel for them."""

import os
import time
from contextlib import contextmanager
from functools import partial

from skerry.cluster.executors.actors import ActorExecutor
from skerry.cluster.runtime.messages import Demand
from skerry.islands.model.jobs import Parcel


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
    return executor.start(island, partial(function, *arguments)).answer.result(120)


def pid(site):
    return os.getpid()


def node(site):
    import ray

    return ray.get_runtime_context().get_node_id()


def add_problem(parcel, site):
    array = parcel.open()
    return site.problem.flags.writeable, array.flags.writeable, int((array + site.problem).sum())


def send(value, site):
    return Parcel(value)


def receive(parcel, site):
    return parcel.open()


def wait_for_stop(site):
    while not site.should_stop():
        time.sleep(0.01)
    return "stopped"


def divide_by_zero(site):
    return 1 / 0
