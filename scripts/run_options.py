"""The options that `solve` and `sweep` share. Their values are checked with those of the Python functions."""

import math
from typing import Annotated

from typer import Option

from skerry.core.errors import InputError

_BUDGET, _SEARCH, MONEY = "Time and work", "Search", "Money"

TimeLimit = Annotated[
    float | None,
    Option(
        metavar="SECONDS",
        help="Wall-clock time for a whole run, reading and writing included.",
        show_default="by the instance's size",
        rich_help_panel=_BUDGET,
    ),
]
Generations = Annotated[
    int | None,
    Option(
        metavar="N",
        help="Generations for each island. The same seed and islands then give the same schedule.",
        rich_help_panel=_BUDGET,
    ),
]
CostWeight = Annotated[
    float | None,
    Option(
        metavar="VALUE",
        help="What a unit of money is worth. The search maximises the value less this times the cost.",
        show_default="0",
        rich_help_panel=MONEY,
    ),
]
Address = Annotated[
    str | None,
    Option(metavar="HOST:PORT", help="Join this Ray cluster, or `auto`.", show_default="a private local Ray"),
]
ParallelDownlinks = Annotated[
    bool | None,
    Option(
        "--parallel-downlinks/--no-parallel-downlinks",
        help="Let a satellite send to several antennas at once, or not.",
        show_default="no, or as in the earlier plan",
    ),
]
MidPass = Annotated[
    bool | None,
    Option(
        "--mid-pass/--no-mid-pass",
        help="Let a task use a window that its release or deadline falls into, or not.",
        show_default="no, or as in the earlier plan",
    ),
]
Mutation = Annotated[
    float | None,
    Option(
        metavar="CHANCE",
        help="The chance that paper-gssa or paper-ga swaps two tasks of a child. It does nothing for gssa.",
        show_default="0.1",
        rich_help_panel=_SEARCH,
    ),
]
Crossover = Annotated[
    float | None,
    Option(
        metavar="CHANCE",
        help="The chance that paper-gssa or paper-ga crosses two parents. It does nothing for gssa.",
        show_default="0.9",
        rich_help_panel=_SEARCH,
    ),
]
Population = Annotated[
    int | None, Option(metavar="N", help="Members of each island.", show_default="by size", rich_help_panel=_SEARCH)
]
Topology = Annotated[
    str | None,
    Option(
        metavar="ring|full|none",
        help="Who sends migrants to whom. With none, islands share nothing.",
        show_default="ring",
        rich_help_panel=_SEARCH,
    ),
]
Migrants = Annotated[
    int | None,
    Option(
        metavar="N", help="How many of its best members an island sends.", show_default="1", rich_help_panel=_SEARCH
    ),
]
MigrationInterval = Annotated[
    int | None,
    Option(
        metavar="N",
        help="About how many generations pass between migrations.",
        show_default="by size",
        rich_help_panel=_SEARCH,
    ),
]


def parse_budget(text: str | None) -> float | None:
    if text is None:
        return None
    try:
        return math.inf if text.strip().lower() == "none" else float(text)
    except ValueError:
        raise InputError(f"--budget takes a number, or none; not {text!r}.") from None
