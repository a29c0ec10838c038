"""`skerry generate`: a made-up instance, as a folder of tables."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from skerry.core.errors import InputError
from skerry.scripts.writing import Overwrite, save_tables


class Kind(StrEnum):
    PAPER = "paper"
    CONSTELLATION = "constellation"
    WIDE_FLEET = "wide-fleet"
    MIXED_ORBITS = "mixed-orbits"
    REQUESTS = "requests"


class Format(StrEnum):
    CSV = "csv"
    PARQUET = "parquet"


def generate(
    kind: Annotated[Kind, typer.Argument(help="The paper's day, a long, wide or mixed fleet, or requests.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write the tables in.")],
    tasks: Annotated[int, typer.Option(help="How many tasks.")] = 1000,
    windows: Annotated[int | None, typer.Option(help="By default 100 for paper, else to suit the tasks.")] = None,
    antennas: Annotated[int | None, typer.Option(help="By default 5 for paper, 16 for requests.")] = None,
    satellites: Annotated[int | None, typer.Option(help="Of a fleet; by default to suit the windows.")] = None,
    seed: Annotated[int, typer.Option(help="The same seed and counts give the same tables.")] = 0,
    costs: Annotated[bool, typer.Option("--costs", help="Let antennas charge by the pass or by the minute.")] = False,
    half_lives: Annotated[
        bool, typer.Option("--half-lives", help="Let half the tasks lose worth as they wait.")
    ] = False,
    bands: Annotated[bool, typer.Option("--bands", help="Give tasks and antennas their bands.")] = False,
    pieces: Annotated[
        bool, typer.Option("--pieces", help="Make one task in twenty a strip that may be split.")
    ] = False,
    limits: Annotated[bool, typer.Option("--limits", help="Limit each satellite's transmitter and recorder.")] = False,
    steps: Annotated[bool, typer.Option("--steps", help="Book and bill in whole minutes or seconds.")] = False,
    gaps: Annotated[bool, typer.Option("--gaps", help="Require a contact every few hours of each satellite.")] = False,
    mandatory: Annotated[bool, typer.Option("--mandatory", help="Make one task in two hundred mandatory.")] = False,
    urgent: Annotated[bool, typer.Option("--urgent", help="Release one task in twenty during a pass.")] = False,
    file_format: Annotated[Format, typer.Option("--format", help="How to save the tables.")] = Format.CSV,
    overwrite: Overwrite = False,
) -> None:
    """Make up an instance, for trials and benchmarks."""
    from skerry import generating
    from skerry.core.atomic import prepare_folder
    from skerry.core.formats.layouts import COLUMNS
    from skerry.core.formats.tables.sources import TABLE_SUFFIXES

    prepare_folder(out)
    table_names = {name + suffix for name in COLUMNS for suffix in TABLE_SUFFIXES}
    earlier = sorted(file for file in out.iterdir() if file.name.lower() in table_names)
    if earlier and not overwrite:
        raise InputError(f"{earlier[0]} exists already. Choose another folder, or replace its tables with --overwrite.")
    tables = generating.generate(
        kind.value,
        tasks=tasks,
        windows=windows,
        antennas=antennas,
        satellites=satellites,
        seed=seed,
        costs=costs,
        half_lives=half_lives,
        bands=bands,
        pieces=pieces,
        limits=limits,
        steps=steps,
        gaps=gaps,
        mandatory=mandatory,
        urgent=urgent,
    )
    files = {f"{name}.{file_format}": table for name, table in tables.items()}
    save_tables(out, files)
    # A table left from another instance would be read as part of this one.
    for file in earlier:
        if not any(file.samefile(out / name) for name in files):
            file.unlink()
    print(f"{out}: " + ", ".join(f"{len(tables[name]):,} {name}" for name in ("tasks", "windows", "antennas")))
