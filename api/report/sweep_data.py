"""What the report of a sweep shows, worked out from its folder."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from skerry.core.arrays import Floats
from skerry.core.formats.migrations import migrated_run
from skerry.core.formats.results import DONE, FAILED, REPORT_FILE, plain
from skerry.report.comparison import differences, grouped, measure_of, summed_up
from skerry.tables.runs import Run, described, rank, read_sweep, spelled

_MOMENTS = 80  # A curve is worked out at so many times.


def sweep_data(folder: Path) -> Any:
    sweep = read_sweep(folder)
    sweep = replace(sweep, runs=[migrated_run(run, None) for run in sweep.runs])
    options = sweep.shown()
    groups = []
    for (instance, _), runs in grouped(sweep).items():
        figures = summed_up(runs)
        done = sorted((run for run in runs if run["status"] == DONE), key=rank)
        kept = [run for run in runs if run["kept"] and (folder / run["kept"] / REPORT_FILE).exists()]
        groups.append(
            figures
            | {
                "instance": instance,
                "setting": {name: spelled(name, runs[0][name]) for name in options},
                "name": described(runs[0], [name for name in options if name != "budget"]),
                "seed": str(figures["seed"]),
                "ranked": list(map(_shown, done)),
                "failures": [_shown(run) for run in runs if run["status"] == FAILED],
                "kept": _shown(kept[0]) if kept else None,
                "curve": median_curve([sweep.histories[run["run"]] for run in done if run["run"] in sweep.histories]),
            }
        )
    compared = [difference._asdict() for difference in differences(sweep)]
    shared = {"options": options, "measure": measure_of(sweep), "warnings": sweep.warnings}
    return plain({**shared, "groups": groups, "differences": compared})


def median_curve(histories: Sequence[Floats]) -> list[list[float]]:
    """Return rows of a time, and the lower quartile, the median and the upper quartile of the runs' nets by then.

    They begin once every run has a schedule. A run that has ended keeps its last net.
    """
    if not histories:
        return []
    begins = max(history[0, 0] for history in histories)
    ends = max(history[-1, 0] for history in histories)
    times = np.unique(np.linspace(begins, ends, _MOMENTS))
    nets = [history[np.searchsorted(history[:, 0], times, "right") - 1, 1] for history in histories]
    rows: list[list[float]] = np.column_stack([times, *np.quantile(nets, [0.25, 0.5, 0.75], axis=0)]).tolist()
    return rows


def _shown(run: Run) -> dict[str, Any]:
    """The seed goes as text, since a browser's numbers would round a large one."""
    figures = {name: run[name] for name in ("net", "value", "cost", "seconds", "unmet", "error", "kept")}
    return figures | {"seed": str(run["seed"])}
