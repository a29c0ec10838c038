"""A tiny solve that calls every kernel of a real one, so that none compiles on the clock."""

from skerry.cluster.bounding import warm_up_bound
from skerry.cluster.history import History
from skerry.core.decode.decoder import greedy_permutation
from skerry.core.decode.keeping import close_to_plan
from skerry.core.indexing.building import index_instance
from skerry.core.model.plan import NO_PLAN
from skerry.core.options import Algorithm
from skerry.core.schedule.placement import schedule_of
from skerry.islands.model.settings import SearchSettings, fitted
from skerry.islands.search.work import scan_work
from skerry.islands.warm_up import tiny_instance, warm_up_search
from skerry.summing_up import build_result


def warm_up(algorithms: tuple[Algorithm, ...], forms: tuple[bool, ...], with_bound: bool) -> None:
    """Call the kernels that a solve does, on instances whose `is_basic` is one of the `forms`."""

    def warm_up_driver() -> None:
        for is_basic in forms:
            _warm_up_driver(is_basic, with_bound)

    first, *others = algorithms
    warm_up_search(first, forms, warm_up_driver)
    for algorithm in others:
        warm_up_search(algorithm, forms)


def _warm_up_driver(is_basic: bool, with_bound: bool) -> None:
    instance = tiny_instance(is_basic)
    problem = index_instance(instance)
    placement = close_to_plan(problem, NO_PLAN, greedy_permutation(problem), None)
    fitted(SearchSettings("gssa", 0, 1, "ring", 1, scan_work(problem)), problem, placement)
    schedule, history = schedule_of(problem, placement), History().table()
    for each in (instance, tiny_instance(is_basic, is_listed=True)):
        build_result(each, schedule, bound=None, stopped_by="", seconds=0, settings={}, history=history)
    if with_bound:
        warm_up_bound(problem)
