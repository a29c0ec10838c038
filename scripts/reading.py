"""The options that settle what a file leaves ambiguous, for every command that reads one.

A command declares each with the default None, and hands them to `Conventions`, which checks their values.
"""

from typing import Annotated

import typer

_PANEL = "Reading files"

Encoding = Annotated[
    str | None,
    typer.Option(
        "--encoding",
        metavar="NAME",
        help="The encoding of your text files, such as cp1252 or utf-16.",
        show_default="utf-8",
        rich_help_panel=_PANEL,
    ),
]
Decimal = Annotated[
    str | None,
    typer.Option(
        "--decimal", metavar="point|comma", help="The decimal mark, where 1,234 is ambiguous.", rich_help_panel=_PANEL
    ),
]
DateOrder = Annotated[
    str | None,
    typer.Option(
        "--date-order", metavar="dmy|mdy|ymd", help="How to read a date such as 04/05/2026.", rich_help_panel=_PANEL
    ),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="HEADER=MEANING",
        help="An answer, as in 'Taken=release' or 'tasks:Seen=ignore', which columns.csv can keep. May be repeated.",
        rich_help_panel=_PANEL,
    ),
]
