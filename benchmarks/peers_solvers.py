"""The peers: greedy, and exact models for HiGHS and CP-SAT, in which contacts may come in any order.

Each begins with the greedy schedule and saves every better one at once, so that peers.py may stop it at any time.
"""

import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import typer

from skerry.core.bound.pairs import list_pairs
from skerry.core.decode.decoder import decode, encode, greedy_permutation
from skerry.core.formats.instances import read_instance
from skerry.core.indexing.building import index_instance
from skerry.core.model.problem import ANTENNA, NONE, TRANSMITTER, Problem
from skerry.core.schedule.placement import Placement

MOST_PAIRS = 20_000_000

Report = Callable[[np.ndarray, np.ndarray], None]
"""Takes whether each eligible pair is chosen, and when each window's first task starts."""


class Pairs:
    """The eligible pairs, by span, which here is a whole window."""

    def __init__(self, problem: Problem) -> None:
        if (listed := list_pairs(problem, MOST_PAIRS)) is None:
            sys.exit(f"The model would have over {MOST_PAIRS:,} eligible pairs.")
        self.span = listed.span
        self.task = listed.task
        self.millis = listed.millis
        by_window, by_task = (
            np.bincount(key, minlength=len(rows))
            for key, rows in ((self.span, problem.opens), (self.task, problem.size))
        )
        self.of_window = np.split(np.arange(len(self.task)), np.cumsum(by_window)[:-1])
        self.of_task = np.split(np.argsort(self.task, kind="stable"), np.cumsum(by_task)[:-1])
        self.usable = by_window > 0
        self.are_requests = by_window.max() == 1


def run_peer(name: str, instance: Path, folder: Path, began: float, seconds: float, cpus: int) -> None:
    """Write each schedule to `folder` as a permutation, named by the seconds since `began`; and last the bound."""
    problem = index_instance(read_instance(instance))
    greedy = decode(problem, greedy_permutation(problem))

    def save(placement: Placement) -> None:
        np.save(folder / "unfinished.npy", encode(problem, placement))
        (folder / "unfinished.npy").rename(folder / f"{time.monotonic() - began:.6f}.found")

    def report(chosen: np.ndarray, start: np.ndarray) -> None:
        span_of = np.full(len(problem.size), NONE, np.int32)
        span_of[pairs.task[chosen]] = pairs.span[chosen]
        count = np.bincount(pairs.span[chosen], minlength=len(start)).astype(np.int32)
        load = np.bincount(pairs.span[chosen], pairs.millis[chosen], len(start)).astype(np.int64)
        save(Placement(span_of, count, start, start + load))

    save(greedy)
    if name != "greedy":
        pairs = Pairs(problem)
        model = highs if name == "HiGHS" else cp_sat_requests if pairs.are_requests else cp_sat
        bound = model(problem, pairs, greedy, report, began + seconds, cpus)
        (folder / "bound").write_text(str(bound))


def lanes(problem: Problem, pairs: Pairs) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each antenna and transmitter: its usable windows by start, and for all windows the set-up that it bears."""
    for lane, setup in ((ANTENNA, problem.turnaround), (TRANSMITTER, np.zeros_like(problem.turnaround))):
        resource = problem.resource[lane]
        for each in np.unique(resource[resource != NONE]):
            yield np.flatnonzero((resource == each) & pairs.usable), setup


def crowds(problem: Problem, windows: np.ndarray) -> Iterator[tuple[int, int, np.ndarray]]:
    """Each two overlapping windows of a lane, with all that lie within the span of the two."""
    opens, closes = problem.opens[windows], problem.closes[windows]
    for first in range(len(windows)):
        for second in range(first + 1, np.searchsorted(opens, closes[first])):
            close = max(closes[first], closes[second])
            near = windows[first : np.searchsorted(opens, close)]
            yield windows[first], windows[second], near[problem.closes[near] <= close]


def highs(problem: Problem, pairs: Pairs, greedy: Placement, report: Report, deadline: float, cpus: int) -> float:
    """A 0/1 for the order of each two overlapping windows, and a limit on each crowd's time to tighten the LP."""
    import highspy  # it cannot share a process with OR-Tools, which holds another HiGHS

    solver, hint, rows = highspy.Highs(), [], []
    solver.setOptionValue("output_flag", False)

    def variables(upper: np.ndarray, greedy_value: np.ndarray, whole: bool) -> np.ndarray:
        columns = np.arange(len(hint), len(hint) + len(upper), dtype=np.int32)
        solver.addVars(len(upper), np.zeros(len(upper)), upper)
        solver.changeColsIntegrality(len(upper), columns, np.full(len(upper), whole, np.uint8))
        hint.extend(greedy_value.tolist())
        return columns

    earliest = (problem.earliest - problem.opens.min()) / 1000
    room, is_used = np.maximum(problem.closes - problem.earliest, 0) / 1000, greedy.carried > 0
    send = variables(np.ones(len(pairs.task)), greedy.span_of[pairs.task] == pairs.span, whole=True)
    used = variables(np.ones(len(room)), is_used, whole=True)
    wait = variables(room, is_used * (greedy.start - problem.earliest) / 1000, whole=False)
    load = variables(room, is_used * (greedy.end - greedy.start) / 1000, whole=False)

    # A row is its columns, their factors, and the most that their sum may be.
    rows += [(send[own], np.ones(len(own)), 1) for own in pairs.of_task if len(own) > 1]
    for window, own in enumerate(pairs.of_window):
        rows.append(([*send[own], load[window]], [*pairs.millis[own] / 1000, -1], 0))
        rows.append(([wait[window], load[window], used[window]], [1, 1, -room[window]], 0))
        rows += [([send[pair], used[window]], [1, -1], 0) for pair in own[pairs.millis[own] == 0]]
    overlaps = [(setup, *crowd) for windows, setup in lanes(problem, pairs) for crowd in crowds(problem, windows)]
    in_order = np.array([greedy.start[first] <= greedy.start[second] for _, first, second, _ in overlaps])
    orders = variables(np.ones(len(overlaps)), in_order, whole=True)
    for order, (setup, first, second, crowd) in zip(orders, overlaps, strict=True):
        for one, other, sign in ((first, second, 1), (second, first, -1)):
            slack = earliest[other] - setup[other] / 1000 - earliest[one]
            big = max(room[one] - slack, 0)
            columns = [wait[one], load[one], wait[other], order, used[one], used[other]]
            rows.append((columns, [1, 1, -1, sign * big, big, big], slack + big * (2 + (sign > 0))))
        span = (problem.closes[crowd].max() - problem.opens[first]) / 1000
        rows.append(([*load[crowd], *used[crowd]], [*np.ones(len(crowd)), *setup[crowd] / 1000], span))

    columns, factors, limits = zip(*rows, strict=True)
    starts = np.cumsum([0, *map(len, columns)])
    matrix = starts[-1], starts[:-1], np.concatenate(columns), np.concatenate(factors)
    solver.addRows(len(rows), np.full(len(rows), -np.inf), np.array(limits, float), *matrix)
    solver.changeColsCost(len(send), send, -problem.priority[pairs.task])
    solver.setSolution(len(hint), np.arange(len(hint), dtype=np.int32), np.array(hint, float))

    def on_solution(values: np.ndarray) -> None:
        report(values[send] > 0.5, problem.earliest + np.rint(values[wait] * 1000).astype(np.int64))

    solver.cbMipImprovingSolution.subscribe(lambda event: on_solution(np.array(event.data_out.mip_solution)))
    solver.setOptionValue("threads", cpus)
    solver.setOptionValue("parallel", "on")
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.setOptionValue("time_limit", max(deadline - time.monotonic(), 0.0))
    solver.run()
    return -solver.getInfo().mip_dual_bound


def cp_sat(problem: Problem, pairs: Pairs, greedy: Placement, report: Report, deadline: float, cpus: int) -> float:
    """An optional interval for each contact, no overlap on each lane, and the same limits on crowds."""
    from ortools.sat.python import cp_model

    model, origin, is_used = cp_model.CpModel(), int(problem.opens.min()), greedy.carried > 0

    def variables(lower: np.ndarray, upper: np.ndarray, greedy_value: np.ndarray) -> np.ndarray:
        made = np.empty(len(upper), object)
        for index, (low, high, value) in enumerate(np.column_stack([lower, upper, greedy_value]).tolist()):
            made[index] = model.new_int_var(low, high, "")
            model.add_hint(made[index], value)
        return made

    def switches(greedy_value: np.ndarray) -> np.ndarray:
        return variables(np.zeros(len(greedy_value), int), np.ones(len(greedy_value), int), greedy_value)

    def total(terms: np.ndarray, factors: np.ndarray) -> cp_model.LinearExpr:
        return cp_model.LinearExpr.weighted_sum(terms.tolist(), factors.tolist())

    earliest, closes = problem.earliest - origin, np.maximum(problem.closes, problem.earliest) - origin
    send, used = switches(greedy.span_of[pairs.task] == pairs.span), switches(is_used)
    start = variables(earliest, closes, np.where(is_used, greedy.start - origin, earliest))
    end = variables(earliest, closes, np.where(is_used, greedy.end - origin, earliest))
    load = variables(np.zeros_like(closes), closes - earliest, is_used * (greedy.end - greedy.start))

    for own in pairs.of_task:
        model.add_at_most_one(send[own].tolist())
    for window, own in enumerate(pairs.of_window):
        model.add(load[window] == total(send[own], pairs.millis[own]))
        model.add_bool_and([~pair for pair in send[own]]).only_enforce_if(~used[window])
    for windows, setup in lanes(problem, pairs):
        model.add_no_overlap(
            model.new_optional_interval_var(start[w] - int(setup[w]), load[w] + int(setup[w]), end[w], used[w], "")
            for w in windows
        )
        for first, _, crowd in crowds(problem, windows):
            span = int(problem.closes[crowd].max() - problem.opens[first])
            model.add(sum(load[crowd]) + total(used[crowd], setup[crowd]) <= span)
    model.maximize(total(send, weights(problem)[pairs.task]))

    send_at, start_at = [pair.index for pair in send], [each.index for each in start]
    return run_cp_sat(model, lambda values: report(values[send_at] > 0, values[start_at] + origin), deadline, cpus)


def cp_sat_requests(problem: Problem, pairs: Pairs, _: Placement, report: Report, deadline: float, cpus: int) -> float:
    """Where each window is for one task: an optional interval of fixed size for each, and no overlap on each lane."""
    from ortools.sat.python import cp_model

    model, origin = cp_model.CpModel(), int(problem.opens.min())
    first, last = problem.earliest[pairs.span] - origin, problem.closes[pairs.span] - pairs.millis - origin
    tick = max(1, int(np.gcd.reduce(np.concatenate([first, last, pairs.millis, problem.turnaround]))))
    send = [model.new_bool_var("") for _ in pairs.task]
    start = [model.new_int_var(low // tick, high // tick, "") for low, high in np.column_stack([first, last]).tolist()]
    for windows, setup in lanes(problem, pairs):
        own = np.searchsorted(pairs.span, windows)
        if len(set(pairs.task[own])) > 1:
            leads, lengths = (setup[windows] // tick).tolist(), (pairs.millis[own] // tick).tolist()
            model.add_no_overlap(
                model.new_optional_fixed_size_interval_var(start[pair] - lead, lead + length, send[pair], "")
                for pair, lead, length in zip(own, leads, lengths, strict=True)
            )
    sent = [model.new_bool_var("") for _ in pairs.of_task]
    for is_sent, own in zip(sent, pairs.of_task, strict=True):
        model.add(is_sent == sum(send[pair] for pair in own))
    model.maximize(cp_model.LinearExpr.weighted_sum(sent, weights(problem).tolist()))

    def on_solution(values: np.ndarray) -> None:
        starts = problem.earliest.copy()
        starts[pairs.span] = origin + tick * values[len(send) : 2 * len(send)]
        report(values[: len(send)] > 0, starts)

    return run_cp_sat(model, on_solution, deadline, cpus)


def weights(problem: Problem) -> np.ndarray:
    return problem.priority.astype(int if (problem.priority % 1 == 0).all() else float)


def run_cp_sat(model: object, on_solution: Callable[[np.ndarray], None], deadline: float, cpus: int) -> float:
    from ortools.sat.python import cp_model

    class Listener(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            on_solution(np.array(self.response_proto.solution))

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = max(cpus, 8)  # with fewer it leaves out most of its portfolio
    solver.parameters.max_time_in_seconds = max(deadline - time.monotonic(), 0.0)
    has_solution = solver.solve(model, Listener()) in (cp_model.FEASIBLE, cp_model.OPTIMAL)
    return solver.best_objective_bound if has_solution else np.inf


if __name__ == "__main__":
    typer.run(run_peer)
