"""Finding an instance's tables in a folder or a workbook."""

import logging
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from skerry.core.errors import InputError
from skerry.core.formats.tables.faults import folded, near_match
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
    """The file or sheet of each wanted table that is there."""
    candidates = _candidates(path, wanted)
    found = {table: place for table in wanted if (place := _choose(table, candidates))}
    spare = [(name, place) for name, place in candidates if place not in found.values()]
    faults = []
    for table in (table for table in wanted if table not in found):
        suspect = next((place for name, place in spare if near_match(name, [table]) or table in folded(name)), None)
        if table in REQUIRED:
            mend = f"Add {table}.csv, {table}.parquet or {table}.xlsx" if path.is_dir() else f"Name a sheet {table!r}"
            faults.append(f"{path} has no {table} table. {mend}" + (f", or rename {suspect}." if suspect else "."))
        elif suspect:
            log.warning(f"{suspect} is ignored. If it is the {table} table, name it {table!r}.")
    if faults:
        raise InputError("\n".join(faults))
    return found


def _candidates(path: Path, wanted: Collection[str]) -> Candidates:
    try:
        if path.suffix.lower() in WORKBOOK_SUFFIXES and path.is_file():
            return [(sheet.name, sheet) for sheet in sheets(path)]
        if path.is_file():
            raise InputError(f"{path} is one file. Give the folder that holds the tables, or a workbook of them.")
        entries = sorted(entry for entry in path.iterdir() if not entry.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"Cannot read the instance {path}: {error.strerror}.") from None
    files = [
        (entry.name[: -len(suffix)], entry)
        for entry in entries
        for suffix in TABLE_SUFFIXES
        if entry.name.lower().endswith(suffix)
    ]
    taken = {table for table, names in _NAMES.items() for name, _ in files if folded(name) in names}
    files += [  # JSON comes last, and under few names: a stations.json is more likely a map than the antennas
        (entry.stem, entry)
        for entry in entries
        for table, names in _NAMES.items()
        if entry.suffix.lower() in JSON_SUFFIXES and table not in taken
        if folded(entry.stem) in (names if table in REQUIRED else [table])
    ]
    if all(any(folded(name) in _NAMES[table] for name, _ in files) for table in REQUIRED if table in wanted):
        workbooks = [file for name, file in files if any(folded(name) in names for names in _NAMES.values())]
    else:
        workbooks = [file for _, file in files]
    in_sheets = [sheet for file in workbooks if file.suffix.lower() in WORKBOOK_SUFFIXES for sheet in sheets(file)]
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
