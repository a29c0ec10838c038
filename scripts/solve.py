"""`skerry solve`"""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Argument, Exit, Option

from skerry.scripts import reading, run_options, writing
from skerry.scripts.progress import progress_display
from skerry.scripts.terminal import number, printable, show_messages

if TYPE_CHECKING:
    from skerry.result import Result

_REPLAN = "Re-planning"
_UNMET_SHOWN = 5
_ENDINGS = {
    "optimal": "nothing was left to gain",
    "generations": "its generations were done",
    "time_limit": "its time was up",
    "signal": "it was told to; --resume continues it",
    "fault": "of a fault in its bound",
}


def solve(
    instance: Annotated[Path, Argument(help="A folder of tables, or a workbook.", show_default=False)],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the result and the checkpoints.")] = Path("run"),
    time_limit: run_options.TimeLimit = None,
    generations: run_options.Generations = None,
    islands: Annotated[
        int | None,
        Option(
            metavar="K",
            help="Populations that search side by side.",
            show_default="one for each CPU that memory allows",
        ),
    ] = None,
    seed: Annotated[int | None, Option(metavar="S", help="Seed of the random numbers.", show_default="0")] = None,
    algorithm: Annotated[
        str | None, Option(metavar="NAME", help="gssa, paper-gssa or paper-ga.", show_default="gssa")
    ] = None,
    address: run_options.Address = None,
    bound: Annotated[
        bool | None,
        Option("--bound/--no-bound", help="Run or skip the upper bound and the exact solver.", show_default="bound"),
    ] = None,
    parallel_downlinks: Annotated[
        bool | None,
        Option(
            "--parallel-downlinks/--no-parallel-downlinks",
            help="Let a satellite send to several antennas at once, or not.",
            show_default="no, or as in the earlier plan",
        ),
    ] = None,
    mid_pass: run_options.MidPass = None,
    start_from: Annotated[
        Path | None,
        Option(metavar="SCHEDULE", help="An earlier schedule.csv, or its folder, to re-plan.", rich_help_panel=_REPLAN),
    ] = None,
    now: Annotated[
        str | None,
        Option(
            metavar="TIME",
            help="Freeze what began before this time, and plan nothing before it.",
            rich_help_panel=_REPLAN,
        ),
    ] = None,
    since: Annotated[
        str | None,
        Option(
            metavar="TIME",
            help="Let contacts that have ended by this time count no longer, in the value or against the budget.",
            show_default="as in the earlier plan",
            rich_help_panel=_REPLAN,
        ),
    ] = None,
    change_cost: Annotated[
        float | None,
        Option(
            metavar="VALUE",
            help="What booking, cancelling or moving a contact must gain; 0 frees the search.",
            show_default="by the contacts' worth",
            rich_help_panel=_REPLAN,
        ),
    ] = None,
    budget: Annotated[
        str | None,
        Option(
            metavar="MONEY",
            help="The most that the contacts may cost, or `none`.",
            show_default="none, or as in the earlier plan",
            rich_help_panel=run_options.MONEY,
        ),
    ] = None,
    cost_weight: run_options.CostWeight = None,
    resume: Annotated[bool, Option("--resume", help="Continue from the checkpoint in the output folder.")] = False,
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
    """Find a schedule, and write it with its contacts, its bound and a report."""
    # So far the process has only computed. Its age would be wrong where a script has waited and then called exec.
    started = time.monotonic() - min(time.process_time(), 1.0)
    show_messages(quiet)

    from skerry.core.clock import Clock
    from skerry.core.formats.tables.columns import Conventions
    from skerry.core.options import Options
    from skerry.solving import run

    options = Options(
        time_limit=time_limit,
        generations=generations,
        islands=islands,
        seed=seed,
        algorithm=cast(Any, algorithm),
        population=population,
        topology=cast(Any, topology),
        migrants=migrants,
        migration_interval=migration_interval,
        parallel_downlinks=parallel_downlinks,
        bound=bound,
        address=address,
        budget=run_options.parse_budget(budget),
        cost_weight=cost_weight,
        mid_pass=mid_pass,
        mutation=mutation,
        crossover=crossover,
    )
    conventions = Conventions(encoding, decimal, date_order, column)
    with progress_display(quiet) as watch:
        result = run(
            instance,
            options,
            start_from=start_from,
            now=now,
            since=since,
            change_cost=change_cost,
            out=out,
            resume=resume,
            overwrite=overwrite,
            conventions=conventions,
            clock=Clock(started),
            watch=watch,
        )
    print(printable("\n".join(_closing_summary(result, out))))
    if result.summary.get("unmet"):
        raise Exit(3)


def _unmet(result: "Result", out: Path) -> list[str]:
    from skerry.requirements import sentence_for

    if (unmet := result.summary.get("unmet")) is None:
        return []
    if not unmet:
        return ["Every requirement is met."]
    heading = f"Requirements that are not met: {result.summary['counts']['unmet']:,}. {out / 'unmet.csv'} lists them."
    return [heading, *(f"  {sentence_for(row)}" for row in unmet[:_UNMET_SHOWN])]


def _closing_summary(result: "Result", out: Path) -> list[str]:
    counts = result.summary["counts"]
    weighs = bool(result.summary["settings"]["cost_weight"])
    paid = f", cost {number(result.cost)}" * bool(result.cost) + f", net {number(result.net)}" * weighs
    lines, better = [f"Value {number(result.value)}{paid}."], "nets more" if weighs else "is worth more"
    if result.summary["settings"]["budget"] is not None:
        better = f"within the budget {better}"
    if result.summary.get("unmet") is not None:
        better = f"that meets as much {better}"
    if result.gap == 0:
        lines[0] += f" No schedule {better}."
    elif result.bound is not None and result.gap is not None:
        gap = f"{result.gap:.2%}".replace("0.00%", "under 0.01%") if result.gap < 0.001 else f"{result.gap:.2%}"
        lines[0] += f" No schedule {better} than {number(result.bound)}: a gap of {gap}."
    if why_empty := result.summary["why_empty"]:
        lines.append(why_empty)
    fixed = "".join(f", {counts[kind]:,} {kind}" for kind in ("frozen", "failed", "booked") if counts[kind])
    lines.append(
        f"Tasks sent: {counts['scheduled']:,} of {counts['tasks']:,}. Contacts: {counts['contacts']:,}{fixed}."
    )
    if latency := result.summary["latency"]:
        median, most, greatest = (_length(latency[name]) for name in ("median", "p90", "max"))
        lines.append(f"Latency: median {median}, 90th percentile {most}, greatest {greatest}.")
    if changes := result.summary["changes"]:
        to_do = ", ".join(f"{changes[change]:,} to {change}" for change in ("book", "cancel", "move"))
        lines.append(f"Changes: {to_do}; {changes['unchanged']:,} unchanged.")
        lines.append(f"Files: {changes['added']:,} added, {changes['dropped']:,} dropped.")
    if counts["unscheduled"]:
        lines.append("Left out:")
        lines += [f"{count:>10,}  {reason}" for reason, count in result.summary["reasons"].items()]
    lines.append(f"The run stopped after {result.seconds:.1f} s because {_ENDINGS[result.stopped_by]}.")
    return [*_unmet(result, out), *lines, f"The result is in {out}."]


def _length(seconds: float) -> str:
    if seconds < 600:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"
