"""A sweep's runs, summed up for its report and for the terminal."""

import math
import statistics
from collections import Counter, defaultdict
from typing import Any

from skerry.core.formats.results import DONE, FAILED, STOPPED

Run = dict[str, Any]
"""A row of runs.parquet."""


def compare(runs: list[Run]) -> list[dict[str, Any]]:
    """A row for each instance, algorithm and budget. A figure that its runs do not give is None."""
    groups = defaultdict(list)
    for run in runs:
        groups[run["instance"], run["algorithm"], math.inf if run["budget"] is None else run["budget"]].append(run)
    return [_summed_up(groups[key]) for key in sorted(groups)]


def _summed_up(runs: list[Run]) -> dict[str, Any]:
    """A run that was stopped may be the best, but has had less time and so stays out of the means."""
    counts = Counter(run["status"] for run in runs)
    done = [run for run in runs if run["status"] == DONE]
    values = [run["value"] for run in done]
    best = min((run for run in runs if run["status"] != FAILED), key=_rank, default=None)
    return {
        **{column: runs[0][column] for column in ("instance", "algorithm", "budget")},
        "finished": counts[DONE],
        "stopped": counts[STOPPED],
        "failed": counts[FAILED],
        "best": best and best["value"],
        "seed": best and best["seed"],
        "worst": min(values, default=None),
        "spread": statistics.stdev(values) if len(values) > 1 else None,
        **{column: _mean(done, column) for column in ("value", "seconds", "cost", "net")},
    }


def _rank(run: Run) -> tuple[float, float, int]:
    """As a sweep chooses the result that it keeps: by net, then cost, then seed."""
    return -run["net"], run["cost"] or 0.0, run["seed"]


def _mean(runs: list[Run], column: str) -> float | None:
    figures = [run[column] for run in runs if run[column] is not None]
    return statistics.fmean(figures) if figures else None
