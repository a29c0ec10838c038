"""`export`: a result, or the part of it that some antennas and satellites have, as one file."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from skerry.core.atomic import Content, prepare_folder, write_files
from skerry.core.errors import InputError, listed, quoted
from skerry.core.formats.results import CHANGES_FILE, RESULT_FILES, SUMMARY_FILE
from skerry.core.formats.spreadsheet import write_csv
from skerry.exports.calendars import calendar
from skerry.exports.ccsds import simple_schedule
from skerry.exports.earlier import brought_up_to_date
from skerry.exports.events import events_of
from skerry.exports.playback import playback_table
from skerry.picking import Wanted, picked
from skerry.result import Result, read_result

_SUFFIXES = {"ics": (".ics",), "ccsds": (".xml",), "playback": (".csv", ".parquet")}


def export(
    result: Result | str | os.PathLike[str],
    *,
    format: str,
    out: str | os.PathLike[str],
    antennas: Wanted = None,
    satellites: Wanted = None,
    organization: str = "Skerry",
    overwrite: bool = False,
) -> int:
    """Write a plan as a calendar, a CCSDS schedule or a playback list. Return how many entries the file has.

    Args:
        result: A result, or its folder.
        format: "ics", "ccsds" or "playback".
        out: The file to write. It ends in .ics, in .xml, or for a playback list in .csv or .parquet.
        antennas: The name or names of the antennas to take, in which `*` stands for any text. All by default.
        satellites: The same for the satellites.
        organization: Who a CCSDS schedule says that it is from.
        overwrite: Whether a file that exists is replaced.

    Raises:
        InputError: An argument is wrong, or the result lacks what the format needs.
    """
    out = Path(out)
    _require_usable(out, format, overwrite)
    if isinstance(result, str | os.PathLike):
        result = read_result(result)
    if not isinstance(result, Result):
        raise InputError(f"Cannot export a {type(result).__name__}. Give a Result, or the path of its folder.")
    overview = result._overview()
    if format != "playback" and not overview["instants"]:
        raise InputError(
            f"The plan's times are plain seconds, and {format} needs dates. "
            "Write the instance's times as in 2026-04-28T04:00:00Z, and solve it again."
        )
    result = brought_up_to_date(result, for_playback=format == "playback")
    result = _narrowed(result, "antenna", antennas, overview["antennas"]["name"])
    result = _narrowed(result, "satellite", satellites, overview["satellites"]["name"])

    content: Content
    if format == "playback":
        now = None if overview.get("now") is None else overview["origin"] + overview["now"]
        table = playback_table(result, now)
        content = partial(write_csv if out.suffix.lower() == ".csv" else pq.write_table, table)
        count = len(table)
    elif format == "ics":
        events = events_of(result)
        content = calendar(events, result.summary)
        count = len(events)
    else:
        events = events_of(result)
        content = simple_schedule(events, result.summary, organization)
        count = sum(event.status != "cancelled" for event in events)
    prepare_folder(out.parent)
    write_files(out.parent, {out.name: content})
    return count


def _require_usable(out: Path, format: str, overwrite: bool) -> None:
    if format not in _SUFFIXES:
        raise InputError(f"There is no format {quoted(format)}. Give one of {listed(list(_SUFFIXES))}.")
    if out.suffix.lower() not in _SUFFIXES[format] or out.is_dir():
        raise InputError(f"Cannot save {format} as {out}. Name a file that ends in {' or '.join(_SUFFIXES[format])}.")
    if out.name.lower() in (*RESULT_FILES, CHANGES_FILE) and (out.parent / SUMMARY_FILE).exists():
        raise InputError(f"{out} is the name of one of a result's own files. Choose another name.")
    if out.exists() and not overwrite:
        raise InputError(
            f"{out} exists already. Choose another name, or replace it with --overwrite (overwrite=True in Python)."
        )


def _narrowed(result: Result, kind: str, wanted: Wanted, of_instance: list[str]) -> Result:
    """Keep the rows of the wanted antennas or satellites. A task that is left out belongs to no antenna."""
    if wanted is None:
        return result
    tables = {name: getattr(result, name) for name in ("contacts", "schedule", "unscheduled", "changes")}
    tables = {name: table for name, table in tables.items() if table is not None}
    # A frozen or cancelled contact may have a name that has left the instance.
    known = set(of_instance)
    for table in tables.values():
        if kind in table.column_names:
            known.update(table[kind].drop_null().unique().to_pylist())
    names = pa.array(picked(wanted, known, kind, "the plan"), pa.string())
    for name, table in tables.items():
        tables[name] = table.filter(pc.is_in(table[kind], names)) if kind in table.column_names else table[:0]
    return replace(result, **tables)
