"""Re-planning a day after an antenna fails: how much of the plan is kept, and what that costs in value.

python benchmarks/replan.py INSTANCE [--plan-seconds 60 | --plan DIR] [--seconds 15 | --generations N] [--cost C]...

The busiest antenna is out from 12:30 to 18:30 of the first day, and the re-plan is made at 12:00.
"""

import shutil
import tempfile
from datetime import UTC, datetime, time, timedelta
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import typer
from runs import print_header, print_row, solve

_NAMES = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(("task", "window", "satellite", "antenna"), pa.string()))


def main(
    instance: Path,
    plan: Path | None = None,
    plan_seconds: float = 60.0,
    seconds: float = 15.0,
    generations: int | None = None,
    islands: int | None = None,
    cost: list[float] | None = None,
    seed: int = 0,
) -> None:
    budget = ["--time-limit", seconds] if generations is None else ["--generations", generations, "--no-bound"]
    budget += ["--seed", seed, *(["--islands", islands] if islands else [])]
    with tempfile.TemporaryDirectory() as scratch:
        if plan is None:
            solve(instance, "--time-limit", plan_seconds, keep=(plan := Path(scratch, "plan")))
        contacts = _table(plan, "contacts")
        day = (contacts["start"][0].as_py() + timedelta(hours=12)).date()  # the plan may begin just before midnight
        now = datetime.combine(day, time(12), UTC)
        coming = contacts.filter(pc.field("setup_start") >= now)
        failed = max(pc.value_counts(coming["antenna"]).to_pylist(), key=lambda row: row["counts"])["values"]
        others = coming.filter(pc.field("antenna") != failed)["window"]
        begun = contacts.filter(pc.field("setup_start") < now)["window"]

        broken = shutil.copytree(instance, Path(scratch, "instance"), copy_function=shutil.copyfile)
        start, end = (now + timedelta(hours=hours) for hours in (0.5, 6.5))
        pyarrow.csv.write_csv(pa.table({"antenna": [failed], "start": [start], "end": [end]}), broken / "outages.csv")

        print_header(
            "change cost", "value", "against cost 0", "passes kept", "book", "cancel", "move", "past kept", "s"
        )
        free, out = None, Path(scratch, "replan")
        for option in (["--change-cost", 0], [], *(["--change-cost", each] for each in cost or [])):
            run = solve(broken, "--start-from", plan, "--now", now.isoformat(), *budget, *option, keep=out)
            free = free or run["value"]
            kept = pc.mean(pc.is_in(others, _table(out, "contacts")["window"].combine_chunks())).as_py()
            past = [
                _table(each, "schedule").filter(pc.field("window").isin(begun.combine_chunks())) for each in (plan, out)
            ]
            print_row(
                f"{run['settings']['change_cost']:g}" + ("" if option else ", the default"),
                run["value"],
                f"{run['value'] / free - 1:+.2%}",
                f"{kept:.1%}",
                *(run["changes"][change] for change in ("book", "cancel", "move")),
                "yes" if past[0] == past[1] else "NO",
                round(run["wall"], 1),
            )


def _table(folder: Path, name: str) -> pa.Table:
    return pyarrow.csv.read_csv(folder / f"{name}.csv", convert_options=_NAMES)


if __name__ == "__main__":
    typer.run(main)
