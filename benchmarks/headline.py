"""Value, bound, time and memory at default settings: the median of several seeds.

python benchmarks/headline.py INSTANCE... --seconds 20 [--seeds 3] [--keep DIR] [--options '--budget 4000']
"""

from pathlib import Path

import typer
from runs import median, print_header, print_row, solve


def main(
    instances: list[Path], seconds: float = 20.0, seeds: int = 3, keep: Path | None = None, options: str = ""
) -> None:
    columns = "value", "range", "cost", "net", "bound", "gap", "longest s", "first schedule s", "peak GB"
    print_header("instance", "limit s", *columns)
    for instance in instances:
        runs = []
        for seed in range(seeds):
            out = keep and keep / f"{instance.name}-{seed}"
            run = solve(
                instance, "--time-limit", seconds, "--seed", seed, *options.split(), keep=out, watch_memory=True
            )
            runs.append(run | run["search"])
        values = [run["value"] for run in runs]
        print_row(
            instance.name,
            seconds,
            median(runs, "value"),
            f"{min(values):,.10g} to {max(values):,.10g}",
            round(median(runs, "cost"), 2),
            round(median(runs, "net"), 2),
            median(runs, "bound"),
            f"{median(runs, 'gap'):.2%}",
            round(max(run["wall"] for run in runs), 1),
            round(median(runs, "first_schedule_seconds"), 1),
            round(max(run["memory"] for run in runs) / 1e9, 2),
        )


if __name__ == "__main__":
    typer.run(main)
