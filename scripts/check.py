"""`skerry check`: what was understood of an instance, and whether a schedule keeps its rules."""

from pathlib import Path
from typing import Annotated

import typer

from skerry.scripts.reading import Columns, DateOrder, Decimal, Encoding
from skerry.scripts.terminal import printable

_AS_SOLVED = "as in a summary.json beside the schedule"


def check(
    instance: Annotated[Path, typer.Argument(help="A folder of tables, or a workbook.")],
    schedule: Annotated[Path | None, typer.Argument(help="A schedule.csv, or the folder that holds it.")] = None,
    now: Annotated[
        str | None, typer.Option(metavar="TIME", help="Take what began before this time as frozen, as `solve` did.")
    ] = None,
    parallel_downlinks: Annotated[
        bool, typer.Option("--parallel-downlinks", help="Let a satellite send to several antennas at once.")
    ] = False,
    budget: Annotated[
        float | None,
        typer.Option(metavar="MONEY", help="The most that the contacts may cost.", show_default=_AS_SOLVED),
    ] = None,
    cost_weight: Annotated[
        float | None, typer.Option(metavar="VALUE", help="What a unit of money is worth.", show_default=_AS_SOLVED)
    ] = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    column: Columns = None,
) -> None:
    """Show how an instance is understood, or check a schedule against it. Exits with 1 if that is rejected."""
    from skerry.checking import describe, judge
    from skerry.cluster.config import Options
    from skerry.core.formats.instances import instance_from
    from skerry.core.formats.schedules import read_now, read_schedule
    from skerry.core.formats.tables.columns import Conventions

    conventions = Conventions(encoding, decimal, date_order, column)
    understood = instance_from(instance, conventions)
    moment, options = read_now(now, understood, conventions), Options(budget=budget, cost_weight=cost_weight)
    understood.bookings.require_allowed(parallel_downlinks, moment)
    if schedule is None:
        for heading, line in describe(understood, parallel_downlinks, moment):
            print(f"{heading:<13}{printable(line)}")
        return
    file = read_schedule(schedule, understood, conventions)
    faults, value, cost = judge(
        understood, file, parallel_downlinks, moment, conventions, options.budget, options.cost_weight
    )
    if faults:
        print("\n".join(map(printable, ["The schedule is rejected.", *faults])))
        raise typer.Exit(1)
    sent = len(file.table.names("task").unique())
    paid = f"cost {cost:.12g}, " if cost else ""
    print(f"The schedule is feasible and saturated: {sent:,} tasks sent, {paid}value {value:.15g}.")
