"""`skerry sweep`"""

import re
import statistics
from collections import defaultdict
from pathlib import Path
from typing import Annotated, Any, cast

from typer import Argument, Exit, Option

from skerry.core.errors import InputError
from skerry.scripts import reading, run_options, writing
from skerry.scripts.progress import progress_display
from skerry.scripts.terminal import number, printable, show_messages

_MOST_SEEDS = 100_000


def sweep(
    instances: Annotated[list[Path], Argument(help="Folders of tables, or workbooks.", show_default=False)],
    seeds: Annotated[str, Option(metavar="LIST", help="Seeds and ranges of them, such as 0-29 or 1,4,10-12.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for runs.parquet and each instance's best result.")],
    time_limit: run_options.TimeLimit = None,
    generations: run_options.Generations = None,
    islands: Annotated[int, Option(metavar="K", help="Islands in each run.")] = 1,
    algorithm: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="gssa, paper-gssa or paper-ga. Repeat it to compare them.", show_default="gssa"),
    ] = None,
    budget: Annotated[
        list[str] | None,
        Option(
            metavar="MONEY",
            help="The most that the contacts may cost. Give several, as in 2000,4000, to compare them.",
            rich_help_panel=run_options.MONEY,
        ),
    ] = None,
    cost_weight: run_options.CostWeight = None,
    address: run_options.Address = None,
    parallel_downlinks: run_options.ParallelDownlinks = False,
    resume: Annotated[bool, Option("--resume", help="Skip the runs that the output folder already holds.")] = False,
    overwrite: writing.Overwrite = False,
    quiet: writing.Quiet = False,
    population: run_options.Population = None,
    topology: run_options.Topology = None,
    migrants: run_options.Migrants = None,
    migration_interval: run_options.MigrationInterval = None,
    encoding: reading.Encoding = None,
    decimal: reading.Decimal = None,
    date_order: reading.DateOrder = None,
    column: reading.Columns = None,
) -> None:
    """Solve instances with many seeds, algorithms and budgets, side by side, and compare the values."""
    show_messages(quiet)

    from skerry.cluster.config import Options
    from skerry.core.formats.tables.columns import Conventions
    from skerry.sweep_records import FAILED
    from skerry.sweep_trials import named, trials_of
    from skerry.sweeping import SweepRequest, run

    options = Options(
        time_limit=time_limit,
        generations=generations,
        islands=islands,
        population=population,
        topology=cast(Any, topology),
        migrants=migrants,
        migration_interval=migration_interval,
        parallel_downlinks=parallel_downlinks,
        address=address,
        cost_weight=cost_weight,
    )
    sources = named(instances)
    algorithms: list[Any] = [name.strip() for names in algorithm or ["gssa"] for name in names.split(",")]
    trials = trials_of(sources, algorithms, parse_seeds(seeds), _parse_budgets(budget) if budget else [None])
    conventions = Conventions(encoding, decimal, date_order, column)
    request = SweepRequest(sources, trials, options, out, resume, overwrite, conventions)
    with progress_display(quiet) as watch:
        runs = run(request, watch).to_pylist()
    print(printable(_comparison(runs)))
    if any(row["status"] == FAILED for row in runs):
        raise Exit(1)


def parse_seeds(text: str) -> list[int]:
    seeds: list[int] = []
    for part in text.split(","):
        span = re.fullmatch(r"\s*(\d{1,19})(?:\s*-\s*(\d{1,19}))?\s*", part)
        if span is None or int(span[2] or span[1]) < int(span[1]):
            raise InputError(f"--seeds cannot take {part!r}. Give seeds and rising ranges, such as 0-29 or 1,4,10-12.")
        first, last = int(span[1]), int(span[2] or span[1])
        if len(seeds) + last - first >= _MOST_SEEDS:
            raise InputError(f"--seeds takes at most {_MOST_SEEDS:,} seeds.")
        seeds += range(first, last + 1)
    return seeds


def _parse_budgets(texts: list[str]) -> list[float | None]:
    for text in texts:
        if re.fullmatch(r"\s*\d\d?(,\d{3})+(\.\d*)?\s*", text) or re.search(r",0\d", text):
            raise InputError(
                f"--budget {text!r} may be one number or several. Leave out the commas, or repeat the option."
            )
    try:
        return [None if part.strip() == "none" else float(part) for text in texts for part in text.split(",")]
    except ValueError:
        raise InputError(f"--budget takes numbers, or none, as in 2000,4000,none; not {','.join(texts)!r}.") from None


def _comparison(runs: list[dict[str, Any]]) -> str:
    groups = defaultdict(list)
    for row in runs:
        groups[row["instance"], row["algorithm"], row["budget"]].append(row)
    has_money = any(row["cost"] or row["budget"] is not None for row in runs)
    lines = [["instance", "algorithm", "runs", "failed", "best", "mean", "spread (sd)", "mean seconds"]]
    lines[0] += ["budget", "mean cost", "mean net"] * has_money
    for (instance, algorithm, budget), rows in sorted(
        groups.items(), key=lambda group: (*group[0][:2], group[0][2] is None, group[0][2])
    ):
        done = [row for row in rows if row["value"] is not None]
        best = mean = spread = seconds = "-"
        if values := [row["value"] for row in done]:
            best, mean = number(max(values)), number(statistics.fmean(values))
            spread = number(statistics.stdev(values)) if len(values) > 1 else "-"
            seconds = f"{statistics.fmean(row['seconds'] for row in done):.1f}"
        lines.append([instance, algorithm, str(len(done)), str(len(rows) - len(done)), best, mean, spread, seconds])
        if has_money:
            lines[-1] += ["none" if budget is None else number(budget), _mean(done, "cost"), _mean(done, "net")]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    layout = "  ".join(f"{{:{'<' if place < 2 else '>'}{width}}}" for place, width in enumerate(widths))
    return "\n".join(layout.format(*line) for line in lines)


def _mean(rows: list[dict[str, Any]], column: str) -> str:
    figures = [row[column] for row in rows if row[column] is not None]
    return number(statistics.fmean(figures)) if figures else "-"
