"""Instances of unusual shapes, made on the spot. A knapsack's optimum is found by dynamic programming.

python benchmarks/shapes.py [--seconds 10] [--seed 0]
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import typer
from runs import print_header, print_row, solve

import skerry

Tables = dict[str, pa.Table]


def main(seconds: float = 10.0, seed: int = 0) -> None:
    print_header("shape", "first schedule", "value", "optimum", "bound", "gap", "stopped by", "s")
    for name, tables, optimum in shapes(np.random.default_rng(seed)):
        with tempfile.TemporaryDirectory() as folder:
            for table, rows in tables.items():
                pq.write_table(rows, Path(folder, f"{table}.parquet"))
            first = skerry.solve(folder, generations=0, islands=1, bound=False).value
            run = solve(Path(folder), "--time-limit", seconds, "--seed", seed)
        cells = run["value"], optimum, run["bound"], f"{run['gap']:.3%}", run["stopped_by"], round(run["wall"], 1)
        print_row(name, first, *cells)


def shapes(rng: np.random.Generator) -> Iterator[tuple[str, Tables, object]]:
    sizes = rng.integers(1, 1001, 1000)
    yield "knapsack of 1,000", *knapsack(sizes, rng.integers(1, 1001, 1000))
    yield "the same, priority near size", *knapsack(sizes, np.maximum(1, sizes + rng.integers(-100, 101, 1000)))
    yield "the same, priority size + 100", *knapsack(sizes, sizes + 100)

    crowded = skerry.generate("constellation", tasks=30_000, windows=150, antennas=3, satellites=8, seed=1)
    yield "hundreds of tasks in a contact", crowded, ""
    fleet = skerry.generate("constellation", tasks=5_000, windows=1_500, antennas=4, satellites=40, seed=1)
    yield "priorities from 1 to 10^6", with_column(fleet, "priority", np.round(10 ** rng.uniform(0, 6, 5_000))), ""
    small = with_column(fleet, "size", fleet["tasks"]["size"].to_numpy() / 20)
    yield "more room than demand", small | {"tasks": small["tasks"].drop_columns(["release", "deadline"])}, ""


def knapsack(sizes: np.ndarray, priorities: np.ndarray) -> tuple[Tables, int]:
    capacity = int(sizes.sum() * 0.3)
    best = np.zeros(capacity + 1, np.int64)
    for size, priority in zip(sizes, priorities, strict=True):
        best[size:] = np.maximum(best[size:], best[:-size] + priority)
    tasks = pa.table({"task": [f"T{row}" for row in range(len(sizes))], "size": sizes, "priority": priorities})
    return {"tasks": tasks, "windows": pa.table({"antenna": ["G"], "start": [0], "end": [capacity]})}, int(best[-1])


def with_column(tables: Tables, name: str, values: np.ndarray) -> Tables:
    return tables | {"tasks": tables["tasks"].drop_columns(name).append_column(name, pa.array(values))}


if __name__ == "__main__":
    typer.run(main)
