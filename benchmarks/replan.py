"""Re-planning a day at noon: how many contacts change, and what keeping the rest costs in value.

python benchmarks/replan.py INSTANCE [--plan DIR] [--seconds 15] [--seeds 3] [--antenna NAME] [--cost C]...

In one case an antenna, by default the busiest, is out from 12:30 to 18:30. In the other, each end of each coming window
moves by up to a second, as it does with new elements. The instance's windows must be a Parquet file with instants.
"""

import shutil
import statistics
import tempfile
from datetime import UTC, datetime, time, timedelta
from functools import partial
from operator import itemgetter
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq
import typer
from runs import median, print_header, print_row, solve

_NAMES = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(("window", "satellite", "antenna"), pa.string()))


def main(
    instance: Path,
    plan: Path | None = None,
    plan_seconds: float = 60.0,
    seconds: float = 15.0,
    cost: list[float] | None = None,
    seeds: int = 3,
    antenna: str | None = None,
) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        if plan is None:
            solve(instance, "--time-limit", plan_seconds, keep=(plan := Path(scratch, "plan")))
        contacts, out = _contacts(plan), Path(scratch, "replan")
        day = (contacts["start"][0].as_py() + timedelta(hours=12)).date()  # the plan may begin just before midnight
        now = datetime.combine(day, time(12), UTC)
        coming = contacts.filter(pc.field("setup_start") >= now)

        print_header("case", "change cost", "value", "against cost 0", "contacts changed", "book", "cancel", "move")
        antenna = antenna or max(pc.value_counts(coming["antenna"]).to_pylist(), key=itemgetter("counts"))["values"]
        for case, upset in ((f"{antenna} is out", partial(_put_out, antenna)), ("new elements", _move_the_windows)):
            folder = shutil.copytree(instance, Path(scratch, case), copy_function=shutil.copyfile)
            could_stay, free = _times(upset(folder, coming, now)), None
            for option in (["--change-cost", 0], [], *(["--change-cost", each] for each in cost or [])):
                runs, options = [], ["--start-from", plan, "--now", now.isoformat(), "--time-limit", seconds, *option]
                for seed in range(seeds):
                    run = solve(folder, *options, "--seed", seed, keep=out)
                    runs.append(run | {"changed": len(could_stay - _times(_contacts(out))) / len(could_stay)})
                free = free or median(runs, "value")
                print_row(
                    case,
                    f"{run['settings']['change_cost']:g}" + ("" if option else ", the default"),
                    median(runs, "value"),
                    f"{median(runs, 'value') / free - 1:+.2%}",
                    f"{median(runs, 'changed'):.1%}",
                    *(statistics.median(run["changes"][kind] for run in runs) for kind in ("book", "cancel", "move")),
                )


def _put_out(failed: str, folder: Path, coming: pa.Table, now: datetime) -> pa.Table:
    """Return the contacts of the other antennas."""
    start, end = (now + timedelta(hours=hours) for hours in (0.5, 6.5))
    pyarrow.csv.write_csv(pa.table({"antenna": [failed], "start": [start], "end": [end]}), folder / "outages.csv")
    return coming.filter(pc.field("antenna") != failed)


def _move_the_windows(folder: Path, coming: pa.Table, now: datetime) -> pa.Table:
    windows, rng = pq.read_table(folder / "windows.parquet"), np.random.default_rng(0)
    is_coming = np.asarray(pc.greater_equal(windows["start"], now))
    for name in ("start", "end"):
        shift = pa.array(rng.integers(-1000, 1001, len(windows)) * is_coming, pa.duration("ms"))
        windows = windows.set_column(windows.column_names.index(name), name, pc.add(windows[name], shift))
    pq.write_table(windows, folder / "windows.parquet")
    return coming


def _contacts(folder: Path) -> pa.Table:
    return pyarrow.csv.read_csv(folder / "contacts.csv", convert_options=_NAMES)


def _times(contacts: pa.Table) -> set[tuple[object, ...]]:
    return {tuple(row.values()) for row in contacts.select(["satellite", "antenna", "start", "end"]).to_pylist()}


if __name__ == "__main__":
    typer.run(main)
