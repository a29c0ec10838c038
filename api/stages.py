"""The names by which a sweep still calls a solve."""

from skerry.cluster.config import Options
from skerry.cluster.context import RunContext
from skerry.core.model.instance import Instance
from skerry.kernels import warm_up
from skerry.result import Result
from skerry.solving import Request, run

__all__ = ["solve_instance", "warm_up"]


def solve_instance(instance: Instance, options: Options, _: None, __: None, ___: object, context: RunContext) -> Result:
    return run(Request(instance, options, in_process=True), context.clock)
