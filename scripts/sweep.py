"""`skerry sweep`"""

import re
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from skerry.core.errors import InputError, RunError
from skerry.scripts import reading, run_options, writing
from skerry.scripts.progress import progress_display
from skerry.scripts.terminal import printable, show_messages

_MOST_SEEDS = 100_000
_REPLAN = "Re-planning"
_WORDS = {"yes": True, "true": True, "no": False, "false": False, "default": None}


def sweep(
    instances: Annotated[list[Path], Argument(help="Folders of tables, or workbooks.", show_default=False)],
    seeds: Annotated[str, Option(metavar="LIST", help="Seeds and ranges of them, such as 0-29 or 1,4,10-12.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for runs.parquet and each instance's best result.")],
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="OPTION=A,B",
            help="Values of an option to compare, as in population=4,16. Repeat it to try every combination.",
        ),
    ] = None,
    time_limit: run_options.TimeLimit = None,
    generations: run_options.Generations = None,
    islands: Annotated[int | None, Option(metavar="K", help="Islands in each run.", show_default="1")] = None,
    jobs: Annotated[
        int | None, Option(metavar="N", help="The most runs at once.", show_default="as many as the CPUs allow")
    ] = None,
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
    bound: Annotated[
        bool, Option("--bound/--no-bound", help="Find an upper bound for each instance, in one more run.")
    ] = False,
    parallel_downlinks: run_options.ParallelDownlinks = None,
    mid_pass: run_options.MidPass = None,
    start_from: Annotated[
        Path | None,
        Option(metavar="SCHEDULE", help="An earlier plan that every run re-plans.", rich_help_panel=_REPLAN),
    ] = None,
    now: Annotated[
        str | None, Option(metavar="TIME", help="Freeze what began before this time.", rich_help_panel=_REPLAN)
    ] = None,
    since: Annotated[
        str | None,
        Option(metavar="TIME", help="Count no contact that has ended by this time.", rich_help_panel=_REPLAN),
    ] = None,
    change_cost: Annotated[
        float | None,
        Option(
            metavar="VALUE",
            help="What each change to the earlier plan must gain.",
            show_default="by the contacts' worth",
            rich_help_panel=_REPLAN,
        ),
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Skip the runs that the output folder already holds.")] = False,
    overwrite: writing.Overwrite = False,
    quiet: writing.Quiet = False,
    population: run_options.Population = None,
    topology: run_options.Topology = None,
    migrants: run_options.Migrants = None,
    migration_interval: run_options.MigrationInterval = None,
    mutation: run_options.Mutation = None,
    crossover: run_options.Crossover = None,
    encoding: reading.Encoding = None,
    decimal: reading.Decimal = None,
    date_order: reading.DateOrder = None,
    column: reading.Columns = None,
) -> None:
    """Solve instances with many seeds and settings, side by side, and compare the settings."""
    show_messages(quiet)

    from skerry.core.formats.results import FAILED
    from skerry.core.formats.tables.columns import Conventions
    from skerry.scripts.sweep_tables import closing_text
    from skerry.sweeps.inputs import Inputs
    from skerry.sweeps.settings import design_of
    from skerry.sweeps.sweeping import run
    from skerry.sweeps.trials import checked_seeds, named

    factors = [parse_vary(text) for text in vary or ()]
    for option, texts in (("algorithm", algorithm), ("budget", budget)):
        if texts:
            factors.append((option, [value for text in texts for value in parse_vary(f"{option}={text}")[1]]))
    fixed = {
        "cost_weight": cost_weight,
        "parallel_downlinks": parallel_downlinks,
        "mid_pass": mid_pass,
        "change_cost": change_cost,
        "time_limit": time_limit,
        "generations": generations,
        "islands": islands,
        "population": population,
        "topology": topology,
        "migrants": migrants,
        "migration_interval": migration_interval,
        "mutation": mutation,
        "crossover": crossover,
    }
    with progress_display(quiet) as watch:
        swept = run(
            named(instances),
            design_of(fixed, factors),
            checked_seeds(parse_seeds(seeds)),
            Inputs(start_from, now, since, Conventions(encoding, decimal, date_order, column)),
            bound=bound,
            jobs=jobs,
            address=address,
            out=out,
            resume=resume,
            overwrite=overwrite,
            watch=watch,
        )
    if not swept.runs:
        raise RunError("The sweep was stopped before any run had a schedule.")
    print(printable(closing_text(swept, out)))
    if any(row["status"] == FAILED for row in swept.runs):
        raise Exit(1)
    if any(row["kept"] and row["unmet"] for row in swept.runs):
        raise Exit(3)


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


def parse_vary(text: str) -> tuple[str | tuple[str, ...], list[Any]]:
    """Read `population=4,16`, or `algorithm:generations=gssa:10,paper-ga:1000` for options that change together."""
    option, _, values = (part.strip() for part in text.partition("="))
    if not (option and values):
        raise InputError(f"--vary takes an option and its values, as in population=4,16; not {text!r}.")
    may_be_thousands = option == "budget" and re.fullmatch(r"\d\d?(,\d{3})+(\.\d*)?", values)
    if may_be_thousands or re.search(r",0\d", values):
        raise InputError(
            f"In {option}={values}, a comma may be part of one number. Leave out the commas within a number, "
            "or put a space after those between numbers."
        )
    if ":" not in option:
        return option, [_value(value) for value in values.split(",")]
    return tuple(option.split(":")), [tuple(map(_value, value.split(":"))) for value in values.split(",")]


def _value(text: str) -> object:
    """What an option cannot take is refused later, with the same words as in Python."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return _WORDS.get(text.strip().lower(), text.strip())
