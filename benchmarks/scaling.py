"""Whether islands add up: by work, and by the clock.

python benchmarks/scaling.py INSTANCE 1x24 2x24 8x24 1x72 [--seeds 3] [--plot FILE]
python benchmarks/scaling.py INSTANCE 1x100s 2x60s

A trial is islands x generations, or islands x seconds. Generations give the same bytes wherever the islands run, so
they run on threads, which spares the start of many actors. Seconds are those of the whole command.
"""

import statistics
from pathlib import Path

import typer
from runs import print_header, print_row, solve

from skerry.core.options import Options
from skerry.solving import run


def main(instance: Path, trials: list[str], seeds: int = 3, plot: Path | None = None) -> None:
    print_header("islands", "budget", "median", "each seed")
    medians = {}
    for islands, budget in (trial.split("x") for trial in trials):
        values = [value_of(instance, int(islands), budget, seed) for seed in range(seeds)]
        medians[int(islands), budget] = statistics.median(values)
        print_row(int(islands), budget, statistics.median(values), " / ".join(f"{value:,.10g}" for value in values))
    if plot:
        draw(medians, instance.name, plot)


def value_of(instance: Path, islands: int, budget: str, seed: int) -> float:
    if budget.endswith("s"):
        return solve(instance, "--islands", islands, "--time-limit", budget[:-1], "--seed", seed, "--no-bound")["value"]
    options = Options(generations=int(budget), islands=islands, seed=seed, bound=False)
    return run(instance, options, should_stop=bool).value


def draw(medians: dict[tuple[int, str], float], title: str, path: Path) -> None:
    """The first trial's budget is the curve, and the others are levels beside it."""
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(6.4, 3.6), layout="constrained")
    usual = next(iter(medians))[1]
    islands, values = zip(
        *((count, value) for (count, budget), value in medians.items() if budget == usual), strict=True
    )
    axes.semilogx(islands, values, "o-", base=2, label=f"{usual} generations each")
    for (count, budget), value in medians.items():
        if budget != usual:
            axes.axhline(value, color="grey", linestyle="--", label=f"{count} island, {budget} generations")
    axes.set(title=title, xlabel="islands", ylabel="value", xticks=islands, xticklabels=islands)
    axes.legend()
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    typer.run(main)
