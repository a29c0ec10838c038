"""Finding an instance's tables in a folder or a workbook."""

import logging
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from skerry.core.errors import InputError, folded, listed, near_match, raise_faults
from skerry.core.formats.tables.records import JSON_SUFFIXES
from skerry.core.formats.tables.sources import TABLE_SUFFIXES
from skerry.core.formats.tables.workbooks import WORKBOOK_SUFFIXES, Sheet, sheets

log = logging.getLogger("skerry")

_NAMES = {
    "tasks": ("tasks", "task", "tasklist", "jobs", "requests"),
    "windows": ("windows", "window", "passes", "accesses"),
    "antennas": ("antennas", "antenna", "antennae", "stations", "groundstations"),
    "satellites": ("satellites", "satellite", "spacecraft"),
    "eligibility": ("eligibility", "eligible"),
    "outages": ("outages", "outage", "downtime", "maintenance", "blackouts"),
    "failures": ("failures", "failure", "failedpasses", "failedcontacts"),
    "bookings": ("bookings", "booking", "booked", "reservations"),
}
REQUIRED = ("tasks", "windows")

Candidates = Sequence[tuple[str, Path | Sheet]]


def find_tables(path: Path, wanted: Collection[str]) -> Mapping[str, Path | Sheet]:
    """The file or sheet of each wanted table that is there. Whatever else is there is named."""
    entries = _entries(path)
    candidates = _candidates(path, entries, wanted)
    found = {table: place for table in wanted if (place := _choose(table, candidates))}
    books = {place.path for place in found.values() if isinstance(place, Sheet)} or {path}
    pages = [place for _, place in candidates if isinstance(place, Sheet) and place.path in books]
    everything: list[Path | Sheet] = [*entries, *pages]
    spare = [place for place in everything if place not in (*found.values(), *books)]
    likely = {place: "" if _is_no_table(place) else _likely_table(place.name.partition(".")[0]) for place in spare}
    faults = []
    for table in (table for table in REQUIRED if table in wanted and table not in found):
        suspect = next((place for place, name in likely.items() if name == table), None)
        mend = f"Add {table}.csv, {table}.parquet or {table}.xlsx" if path.is_dir() else f"Name a sheet {table!r}"
        faults.append(f"{path} has no {table} table. {mend}" + (f", or rename {suspect}." if suspect else "."))
    raise_faults(faults)
    for other, table in likely.items():
        if table in wanted:
            mend = f"move its rows to {found[table]}" if table in found else f"save it as {table}.csv or name it so"
            log.warning(f"{other} is ignored. If it holds {table}, {mend}.")
    if others := [place for place, table in likely.items() if not table]:
        level = logging.INFO if all(map(_is_no_table, others)) else logging.WARNING
        names = listed([place.name for place in others], len(others))
        log.log(level, f"{path}: not read, as no table has such a name: {names}")
    return found


def _likely_table(name: str) -> str:
    spellings = {spelling: table for table, names in _NAMES.items() for spelling in names}
    inside = next((spelling for spelling in reversed(spellings) if spelling in folded(name)), "")
    return spellings.get(near_match(name, spellings) or inside, "")


def _is_no_table(place: Path | Sheet) -> bool:
    """Prose, pictures, and what Skerry itself wrote."""
    ours = isinstance(place, Path) and place.is_dir() and any(place.glob("summary.json"))
    return ours or re.search(r"(?i)^(readme|licen[cs]e|notes?\b)|\.(md|rst|png|jpe?g|py|sh)$", place.name) is not None


def _entries(path: Path) -> list[Path]:
    try:
        if path.is_file() and path.suffix.lower() not in WORKBOOK_SUFFIXES:
            raise InputError(f"{path} is one file. Give the folder that holds the tables, or a workbook of them.")
        return [] if path.is_file() else sorted(it for it in path.iterdir() if not it.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"Cannot read the instance {path}: {error.strerror}.") from None


def _candidates(path: Path, entries: Sequence[Path], wanted: Collection[str]) -> Candidates:
    files = [(it.name[: -len(end)], it) for it in entries for end in TABLE_SUFFIXES if it.name.lower().endswith(end)]
    taken = {table for table, names in _NAMES.items() for name, _ in files if folded(name) in names}
    files += [  # JSON comes last; a stations.json is more likely a map than the antennas
        (entry.stem, entry)
        for entry in entries
        for table, names in _NAMES.items()
        if entry.suffix.lower() in JSON_SUFFIXES and table not in taken
        if folded(entry.stem) in ([table] if table in ("antennas", "satellites") else names)
    ]
    named = [file for name, file in files if any(folded(name) in names for names in _NAMES.values())]
    complete = all(any(folded(name) in _NAMES[table] for name, _ in files) for table in REQUIRED if table in wanted)
    books = [path] if path.is_file() else named if complete else [file for _, file in files]
    in_sheets = [sheet for file in books if file.suffix.lower() in WORKBOOK_SUFFIXES for sheet in sheets(file)]
    return [*files, *((sheet.name, sheet) for sheet in in_sheets)]


def _choose(table: str, candidates: Candidates) -> Path | Sheet | None:
    for spelling in _NAMES[table]:
        places = [place for name, place in candidates if folded(name) == spelling]
        places = [place for place in places if not (isinstance(place, Sheet) and place.path in places)]
        if len(places) > 1:
            raise InputError(f"Both {places[0]} and {places[1]} could be the {table} table. Remove or rename one.")
        if places:
            if spelling != table:
                log.info(f"{places[0]} taken for {table}")
            return places[0]
    return None
