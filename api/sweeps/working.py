"""One run of a sweep, as the worker that has it sees it."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from skerry.cluster.runtime.crew import Crew
from skerry.cluster.status import Status
from skerry.core.arrays import Floats
from skerry.core.clock import Clock
from skerry.islands.model.jobs import Site
from skerry.solving import run
from skerry.sweeps.inputs import Inputs
from skerry.sweeps.trials import Standing, Trial

if TYPE_CHECKING:
    from skerry.result import Result

_RESOLUTION = 0.01  # Gains closer together than this share of the time so far make one point of a history.


class Outcome(NamedTuple):
    figures: dict[str, Any]  # These are columns of runs.parquet.
    history: Floats
    warnings: list[str]
    result: "Result | None"  # It travels back only if it may be the one to keep.


def solve_trial(trial: Trial, to_beat: Standing, crew: Crew | None, site: Site) -> Outcome:
    """Without a crew, the run's islands are threads of this process."""
    from skerry.core.compiling import compile_once
    from skerry.kernels import warm_up

    inputs: Inputs = site.problem
    options = trial.setting.options(trial.seed, bound=trial.is_for_bound)
    # A worker's first run must not have less of its time than the others.
    instance = inputs.instances[trial.instance].under(options.mid_pass)
    compile_once(warm_up, (options.algorithm,), (instance.is_basic,), options.bound, on_compile=bool)
    with ExitStack() as stack:
        plan = stack.enter_context(inputs.plan_here())
        history = _History(Clock())
        result = run(
            instance,
            options,
            start_from=plan,
            now=inputs.now,
            since=inputs.since,
            change_cost=trial.setting.change_cost,
            conventions=inputs.conventions,
            clock=history.clock,
            watch=history.watch,
            should_stop=site.should_stop,
            crew=crew and stack.enter_context(crew.at(site)),
        )
    summary = result.summary
    if isinstance(plan, Path):  # The user knows the plan by its own path, and not by the copy's.
        given = Path(inputs.start_from)
        folder = given.parent if given.name == plan.name else given
        summary["settings"]["start_from"] = str(folder / plan.name)
        summary["warnings"] = [text.replace(str(plan.parent), str(folder)) for text in summary["warnings"]]
    figures = _figures(result)
    is_wanted = not trial.is_for_bound and trial.standing(figures) < to_beat
    return Outcome(figures, history.ending_in(result), summary["warnings"], result if is_wanted else None)


def _figures(result: "Result") -> dict[str, Any]:
    summary = result.summary
    mandatory_left_out, gap_excess = summary.get("shortfall") or (None, None)
    changes = summary["changes"]
    return {
        "value": result.value,
        "cost": result.cost,
        "net": result.net,
        "seconds": result.seconds,
        "stopped_by": result.stopped_by,
        "scheduled": summary["counts"]["scheduled"],
        "unmet": summary["counts"].get("unmet"),
        "mandatory_left_out": mandatory_left_out,
        "gap_excess": gap_excess,
        "changes": changes and changes["book"] + changes["cancel"] + changes["move"],
        "bound": result.bound,
    }


class _History:
    """This notes the net that a run shows as its progress, whenever that changes."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self._points: list[tuple[float, float]] = []

    def watch(self, status: Status) -> None:
        points = self._points
        is_searching = status.share is not None
        if status.value is None or not is_searching or (points and points[-1][1] == status.value):
            return
        seconds = self.clock.seconds()
        if len(points) > 1 and seconds - points[-2][0] < _RESOLUTION * seconds:
            points.pop()
        points.append((seconds, status.value))

    def ending_in(self, result: "Result") -> Floats:
        points = np.array([*self._points, (result.seconds, result.net)], np.float64)
        points[:, 0] = points[:, 0].round(3)
        return points
