"""`skerry check`: what was understood of an instance, and whether a schedule keeps its rules."""

from pathlib import Path
from typing import Annotated

import typer

import skerry
from skerry.scripts.reading import Columns, DateOrder, Decimal, Encoding
from skerry.scripts.run_options import parse_budget
from skerry.scripts.terminal import printable

_AS_SOLVED = "as in a summary.json beside the schedule"


def check(
    instance: Annotated[Path, typer.Argument(help="A folder of tables, or a workbook.")],
    schedule: Annotated[Path | None, typer.Argument(help="A schedule.csv, or the folder that holds it.")] = None,
    now: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Take what began before this time as frozen.", show_default=_AS_SOLVED),
    ] = None,
    parallel_downlinks: Annotated[
        bool, typer.Option("--parallel-downlinks", help="Let a satellite send to several antennas at once.")
    ] = False,
    mid_pass: Annotated[
        bool | None,
        typer.Option(
            "--mid-pass/--no-mid-pass",
            help="Let a task use a window that its release or deadline falls into, or not.",
            show_default=_AS_SOLVED,
        ),
    ] = None,
    budget: Annotated[
        str | None,
        typer.Option(metavar="MONEY", help="The most that the contacts may cost, or `none`.", show_default=_AS_SOLVED),
    ] = None,
    cost_weight: Annotated[
        float | None, typer.Option(metavar="VALUE", help="What a unit of money is worth.", show_default=_AS_SOLVED)
    ] = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    column: Columns = None,
) -> None:
    """Show how an instance is understood, or check a schedule against it.

    The exit status is 1 if the schedule is rejected, and 3 if it only misses a requirement.
    """
    verdict = skerry.check(
        instance,
        schedule,
        now=now,
        parallel_downlinks=parallel_downlinks,
        mid_pass=mid_pass,
        budget=parse_budget(budget),
        cost_weight=cost_weight,
        encoding=encoding,
        decimal=decimal,
        date_order=date_order,
        columns=column,
    )
    if schedule is None:
        print(printable(verdict.description))
    elif not verdict.faults:
        paid = f"{verdict.tasks_sent:,} tasks sent, " + f"cost {verdict.cost:.12g}, " * bool(verdict.cost)
        print(f"The schedule is feasible and saturated: {paid}value {verdict.value:.15g}.")
        if verdict.unmet:
            print("\n".join(map(printable, ["But it misses requirements.", *verdict.unmet])))
            raise typer.Exit(3)
    else:
        print("\n".join(map(printable, ["The schedule is rejected.", *verdict.faults])))
        raise typer.Exit(1)
