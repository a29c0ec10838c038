"""Results of the greedy schedule, for tests of what becomes of a schedule."""

import skerry
from skerry.cluster.history import History
from skerry.core.decode.decoder import decode, greedy_permutation
from skerry.core.indexing.building import index_instance
from skerry.core.schedule.placement import schedule_of
from skerry.summing_up import build_result

TASKS = "task,satellite,size,priority\na,A,30,9\nb,A,30,6\nc,A,30,3"
WINDOWS = "window,satellite,antenna,start,end\nW1,A,G,0,100\nW2,A,G,200,300\nW3,A,G,400,500"
HOSTILE = [
    "=1+1",
    "'@SUM(A1)",
    "</script><img src=x onerror=alert(1)>",
    "<b>%{x}&amp;</b>",
    "[/red]\x1b[2J",
    'a,"b";c',
    "007",
]


def greedy_result(instance, **given):
    problem = index_instance(instance)
    schedule = schedule_of(problem, decode(problem, greedy_permutation(problem)))
    usual = {"bound": None, "stopped_by": "generations", "seconds": 3, "settings": {}, "history": History().table()}
    return build_result(instance, schedule, **usual | given)


def verdict_on(instance, result, now=None):
    verdict = skerry.check(instance, result, now=now)
    return list(verdict.faults), verdict.value, verdict.cost


def cells(table, *columns):
    return [tuple(row.values()) for row in table.select(columns).to_pylist()]


def hostile_tables():
    """Each name is that of a satellite, an antenna, a window, and a task that is sent. One more task is left out."""
    hours = range(len(HOSTILE))
    return {
        "tasks": {
            "task": [*HOSTILE, "=<i>out</i>"],
            "satellite": [*HOSTILE, "007"],
            "size": [60] * len(HOSTILE) + [999],
        },
        "windows": {
            **dict.fromkeys(("window", "satellite", "antenna"), HOSTILE),
            "start": [f"2026-04-28T0{hour}:00:00Z" for hour in hours],
            "end": [f"2026-04-28T0{hour}:10:00Z" for hour in hours],
        },
        "antennas": {"antenna": HOSTILE, "setup": [30] * len(HOSTILE)},
    }
