"""Jobs that tell where and how they ran, and a way to ask a pool of actors that lives in a child process."""

import os
import time
from contextlib import closing, contextmanager
from functools import partial

from skerry.cluster.runtime.child import Line, RayProcess
from skerry.cluster.runtime.executor import Demand
from skerry.islands.model.jobs import Answer, Call

_started = []  # In the child, these are the jobs by their numbers.


class Pool:
    """Each method is carried out in the child."""

    def __init__(self, child):
        self._child = child

    def do(self, work, *arguments):
        return self._child.run(partial(work, *arguments), Line(bool, bool), bool, 120)

    def ready(self):
        return self.do(_ask, "ready", ())

    def waiting(self):
        return self.do(_ask, "waiting", ())

    def cpus(self):
        return self.do(_ask, "cpus", ())

    def start(self, island, job, *inputs):
        """Return the job's number. An input is a value, or the `After` of an earlier job."""
        return self.do(_start, island, job, inputs)

    def result(self, number):
        return self.do(_result, number)

    def interrupt(self, number):
        self.do(_interrupt, number)


class After(int):
    """This stands for the answer of the job with that number."""


def _ask(method, arguments, pool, line):
    return getattr(pool, method)(*arguments)


def _start(island, job, inputs, pool, line):
    answers = [_started[each].answer.result(120) if isinstance(each, After) else Answer(each) for each in inputs]
    for each, answer in zip(inputs, answers, strict=True):
        if isinstance(each, After):
            answer.value = None  # So it can only arrive by its reference.
    _started.append(pool.start(island, Call(job, answers)))
    return After(len(_started) - 1)


def _result(number, pool, line):
    return _started[number].answer.result(120).value


def _interrupt(number, pool, line):
    _started[number].interrupt()


def bound_in_parts(problem, pool, line):
    from skerry.cluster.spreading import Spread
    from skerry.core.bound.relaxation import Bound

    bound = Bound(problem)
    spread = Spread(problem, bound.cells, pool, bool)
    spread._local_part = None  # So no part can fall back on this process.
    bound.tighten(0.0, ask=partial(spread.demand, [0, 1]))
    return bound.value, spread.seconds


@contextmanager
def actors(address, islands, exact=True, repeatable=False, private_cpus=None, problem=()):
    """The actors load no kernel."""
    demand = Demand(("builtins:int",), islands, exact, repeatable)
    with closing(RayProcess(address, private_cpus, demand)) as child:
        pool = Pool(child)
        pool.do(_ask, "share", (problem, demand))
        yield pool


def result(pool, island, job, *inputs):
    return pool.result(pool.start(island, job, *inputs))


def pid(site):
    return os.getpid()


def node(site):
    import ray

    return ray.get_runtime_context().get_node_id()


def add_problem(site, array):
    return site.problem.flags.writeable, array.flags.writeable, int((array + site.problem).sum())


def echo(site, value):
    return value


def wait_for_stop(site):
    while not site.should_stop():
        time.sleep(0.01)
    return "stopped"


def divide_by_zero(site):
    return 1 / 0
