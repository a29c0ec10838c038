"""`skerry sweep`"""

import re
from collections import defaultdict
from pathlib import Path
from typing import Annotated, Any, cast

from typer import Argument, Exit, Option

from skerry.core.errors import InputError, RunError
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

    from skerry.core.formats.results import FAILED
    from skerry.core.formats.tables.columns import Conventions
    from skerry.core.options import Options
    from skerry.report.comparison import compare
    from skerry.sweeps.sweeping import run
    from skerry.sweeps.trials import named, trials_of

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
    with progress_display(quiet) as watch:
        runs = run(sources, trials, options, out, resume, overwrite, conventions, watch).to_pylist()
    if not runs:
        raise RunError("The sweep was stopped before any run had a schedule.")
    print(printable(_comparison(compare(runs))))
    if failed := [row for row in runs if row["status"] == FAILED]:
        print(f"\n{printable(_failures(failed))}")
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


def _comparison(groups: list[dict[str, Any]]) -> str:
    def figure(value: float | None) -> str:
        return "-" if value is None else number(value)

    has_money = any(group["cost"] or group["budget"] is not None for group in groups)
    lines = [["instance", "algorithm", "runs", "failed", "best", "best seed", "mean", "spread (sd)", "mean seconds"]]
    lines[0] += ["budget", "mean cost", "mean net"] * has_money
    has_stopped = any(group["stopped"] for group in groups)
    lines[0] += ["stopped"] * has_stopped
    for group in groups:
        line = [group["instance"], group["algorithm"], str(group["finished"]), str(group["failed"])]
        line += [figure(group["best"]), "-" if group["best"] is None else str(group["seed"])]
        line += [figure(group["value"]), figure(group["spread"])]
        line += [f"{group['seconds']:.1f}" if group["finished"] else "-"]
        budget = "none" if group["budget"] is None else number(group["budget"])
        line += [budget, figure(group["cost"]), figure(group["net"])] * has_money
        lines.append(line + [str(group["stopped"])] * has_stopped)
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    layout = "  ".join(f"{{:{'<' if place < 2 else '>'}{width}}}" for place, width in enumerate(widths))
    return "\n".join(layout.format(*line) for line in lines)


def _failures(failed: list[dict[str, Any]]) -> str:
    """Seeds that failed alike share a line, as all do where an instance cannot be read."""
    seeds = defaultdict(list)
    for run in failed:
        budget = "" if run["budget"] is None else f", budget {number(run['budget'])}"
        error = str(run["error"]).replace("\n", "\n  ")
        seeds[f"{run['instance']} with {run['algorithm']}{budget}", error].append(str(run["seed"]))
    return "\n".join(
        f"Failed: {runs}, seed{'s' * (len(own) > 1)} {', '.join(own)}: {error}" for (runs, error), own in seeds.items()
    )
