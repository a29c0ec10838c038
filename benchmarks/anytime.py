"""What a run has when it is stopped early, beside one that was told its time.

python benchmarks/anytime.py INSTANCE [--seconds 30] [--limit 3600] [--seeds 3] [--plot FILE]
"""

import tempfile
from pathlib import Path

import pyarrow.compute as pc
import pyarrow.parquet as pq
import typer
from runs import median, print_header, print_row, solve


def main(
    instance: Path, seconds: float = 30.0, limit: float = 3600.0, seeds: int = 3, plot: Path | None = None
) -> None:
    trials = {
        f"--time-limit {seconds:g}": (seconds, None),
        f"--time-limit {limit:g}, SIGTERM after {seconds:g} s": (limit, seconds),
    }
    print_header("run", "median", "each seed", "longest s")
    histories = {}
    for name, (told, stop_after) in trials.items():
        with tempfile.TemporaryDirectory() as out:
            options = "--time-limit", told, "--seed"
            runs = [solve(instance, *options, seed, keep=Path(out), stop_after=stop_after) for seed in range(seeds)]
            histories[name] = pq.read_table(Path(out, "history.parquet"))
        values = " / ".join(f"{run['value']:,.10g}" for run in runs)
        print_row(name, median(runs, "value"), values, round(max(run["wall"] for run in runs), 1))
    if plot:
        draw(histories, instance.name, plot)


def draw(histories: dict, title: str, path: Path) -> None:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(6.4, 3.6), layout="constrained")
    for name, history in histories.items():
        best = history.filter((pc.field("event") == "best") & (pc.field("island") < 0)).to_pydict()
        axes.step(
            [*best["seconds"], pc.max(history["seconds"]).as_py()],
            [*best["value"], best["value"][-1]],
            where="post",
            label=name,
        )
    top = axes.get_lines()[0].get_ydata()[-1]
    axes.set(title=title, xlabel="seconds", ylabel="best value", ylim=(0.98 * top, 1.002 * top))
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    typer.run(main)
