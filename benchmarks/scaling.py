"""Whether islands add up, by the clock and by work.

python benchmarks/scaling.py INSTANCE [--seconds 60] [--generations 8] [--seeds 3]

Two islands in `seconds` meet one in 5/3 of that, and eight islands with `generations` each meet one with five times
as many. A budget of 0 skips its half.
"""

from pathlib import Path

import typer
from runs import median, print_header, print_row, solve


def main(instance: Path, seconds: float = 60.0, generations: int = 8, seeds: int = 3) -> None:
    trials = [(1, "--time-limit", round(seconds * 5 / 3, 1)), (2, "--time-limit", seconds)]
    trials += [(1, "--generations", 5 * generations), (8, "--generations", generations)]
    print_header("islands", "budget", "value", "each seed")
    for islands, option, budget in trials:
        if not budget:
            continue
        options = "--islands", islands, option, budget, "--no-bound"
        runs = [solve(instance, *options, "--seed", seed) for seed in range(seeds)]
        print_row(
            islands,
            f"`{option} {budget:g}`",
            median(runs, "value"),
            " / ".join(f"{run['value']:,.10g}" for run in runs),
        )


if __name__ == "__main__":
    typer.run(main)
