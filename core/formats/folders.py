"""Finding an instance's tables in a folder or a workbook. Whatever else may hold a table is asked about."""

import logging
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

from skerry.core.errors import InputError, folded, listed, near_match
from skerry.core.formats import results
from skerry.core.formats.layouts import COLUMNS
from skerry.core.formats.tables.columns import FILES, IGNORE, OPEN, Conventions, Meaning
from skerry.core.formats.tables.questions import ANSWERS_FILE, Fault, Question, refuse
from skerry.core.formats.tables.records import JSON_SUFFIXES
from skerry.core.formats.tables.sources import TABLE_SUFFIXES, Source
from skerry.core.formats.tables.workbooks import WORKBOOK_SUFFIXES, Sheet, choose_sheet, sheets, widest_row

log = logging.getLogger("skerry")

Place: TypeAlias = Path | Sheet

REQUIRED = ("tasks", "windows")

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
_TABLE_OF = {name: table for table, names in _NAMES.items() for name in names}

_PROSE = r"(?i)(readme|licen[cs]e|makefile|notes?)(\.txt)?|__pycache__|thumbs\.db|desktop\.ini"
_PROSE_AND_PICTURES = (".md", ".rst", ".pdf", ".doc", ".docx", ".odt", ".html", ".png", ".jpg", ".jpeg", ".gif", ".svg")
_SCRIPTS_AND_ORBITS = (".py", ".sh", ".sbatch", ".ipynb", ".log", ".out", ".tle", ".kvn", ".geojson")
_MARKS_OF_A_RUN = (results.SUMMARY_FILE, results.RUNS_FILE, "checkpoint.parquet")
_OF_A_RUN = (*results.RESULT_FILES, results.CHANGES_FILE, results.RUNS_FILE)
_ROW_OF_A_TABLE = rb"(?m)^.*(\S([,;|\t]| {2,})\d|\d([,;|\t]| {2,})\S|\d:\d\d.*\d:\d\d)"


def find_tables(
    path: Path, given: Mapping[str, Source], conventions: Conventions
) -> tuple[dict[str, Place], list[Fault]]:
    """Return the file or sheet of each table that is not `given`, and the questions about whatever else is there."""
    answers = _answers(conventions)
    paths = {Path(source).resolve() for source in given.values() if isinstance(source, str | os.PathLike)}
    files = [file for file in _entries(path) if answers.get(file.name) != IGNORE and file.resolve() not in paths]
    tables: dict[Place, str | None] = {file: answers.get(file.name) or _table_in(file) for file in files}
    is_complete = all(table in given or table in tables.values() for table in REQUIRED)
    for book in [file for file in tables if isinstance(file, Path) and file.suffix.lower() in WORKBOOK_SUFFIXES]:
        if tables[book] not in given and (tables[book] or not is_complete or book == path):
            tables |= _tables_in_sheets(book, tables.pop(book), answers)

    found: dict[str, Place] = {}
    faults: list[Fault] = []
    for table in (table for table in COLUMNS if table not in given):
        places = sorted((place for place in tables if tables[place] == table), key=lambda place: _rank(place, table))
        if places:
            found[table] = places[0]
            if _stem(places[0]) != table:
                log.info(f"{places[0]} taken for {table}")
    others = [place for place, table in tables.items() if table not in given and place not in found.values()]
    doubtful = [place for place in others if tables[place] or _may_hold_a_table(place)]
    faults += [_question(place, tables[place], found, conventions) for place in doubtful]
    if passed := [place.name for place in others if place not in doubtful]:
        log.info(f"{path}: not read: {listed(passed, len(passed))}")
    if missing := [table for table in REQUIRED if table not in given and table not in found]:
        mend = "Add {0}.csv, {0}.parquet or {0}.xlsx" if path.is_dir() else "Name a sheet {0!r}"
        refuse([*(f"{path} has no {table} table. {mend.format(table)}." for table in missing), *faults])
    return found, faults


def _answers(conventions: Conventions) -> dict[str, str]:
    """Return what the user has said that each file or sheet holds, by its name."""
    answers: dict[str, str] = {}
    for answer in (answer for answer in conventions.answers_for(FILES) if answer.table):
        if folded(answer.column) not in (*COLUMNS, IGNORE):
            raise InputError(f"{answer}: a file holds one of {listed([*COLUMNS, IGNORE], most=9)}.")
        answers.setdefault(answer.header, folded(answer.column))
    return answers


def _entries(path: Path) -> list[Path]:
    try:
        if not path.is_file():
            return sorted(
                it for it in path.iterdir() if not it.name.startswith((".", "~$")) and it.name != ANSWERS_FILE
            )
    except OSError as error:
        raise InputError(f"Cannot read the instance {path}: {error.strerror}.") from None
    if path.suffix.lower() not in WORKBOOK_SUFFIXES:
        raise InputError(f"{path} is one file. Give the folder that holds the tables, or a workbook of them.")
    return [path]


def _stem(place: Place) -> str:
    return folded(place.name if isinstance(place, Sheet) else Path(place.name.lower().removesuffix(".gz")).stem)


def _table_in(file: Path) -> str | None:
    """A stations.json is more likely a map than the antennas, so JSON for those and satellites needs the very name."""
    table = _TABLE_OF.get(_stem(file))
    if file.suffix.lower() in JSON_SUFFIXES:
        return None if table in ("antennas", "satellites") and _stem(file) != table else table
    return table if file.name.lower().endswith(TABLE_SUFFIXES) else None


def _tables_in_sheets(book: Path, own: str | None, answers: Mapping[str, str]) -> dict[Place, str | None]:
    """`own` is the table that the workbook is named after. If no sheet has that name, the likeliest holds it."""
    pages = [sheet for sheet in sheets(book) if answers.get(sheet.name) != IGNORE]
    tables: dict[Place, str | None] = {sheet: answers.get(sheet.name) or _TABLE_OF.get(_stem(sheet)) for sheet in pages}
    if own and own not in tables.values() and (free := [sheet for sheet in pages if not tables[sheet]]):
        tables[choose_sheet(free, own, COLUMNS[own])] = own
    return tables


def _rank(place: Place, table: str) -> tuple[bool, bool]:
    return _stem(place) != table, isinstance(place, Path) and place.suffix.lower() in JSON_SUFFIXES


def _may_hold_a_table(place: Place) -> bool:
    """Prose, pictures, scripts, orbits and Skerry's own results hold none. All else may."""
    is_named_as_prose = re.fullmatch(_PROSE, place.name) is not None
    if isinstance(place, Sheet):
        return widest_row(place) > (2 if is_named_as_prose else 1)
    if is_named_as_prose or place.name.startswith((".", "checkpoint.")):
        return False
    if place.is_dir():
        return not _holds_a_run(place) and any(map(_may_hold_a_table, place.iterdir()))
    if place.name in _OF_A_RUN and _holds_a_run(place.parent):
        return False
    if _likely_table(place):
        return True
    if place.suffix.lower() == ".txt":
        with place.open("rb") as file:
            return re.search(_ROW_OF_A_TABLE, file.read(4096)) is not None
    return place.suffix.lower() not in _PROSE_AND_PICTURES + _SCRIPTS_AND_ORBITS


def _holds_a_run(folder: Path) -> bool:
    return any((folder / name).exists() for name in _MARKS_OF_A_RUN)


def _likely_table(place: Place) -> str | None:
    """Such as the outages for `outages.pdf`, `outgaes.csv` or `outages (2).csv`."""
    inside = next((name for name in _TABLE_OF if name.endswith("s") and _stem(place).startswith(name)), "")
    return _TABLE_OF.get(near_match(_stem(place), _TABLE_OF) or inside)


def _question(place: Place, table: str | None, found: Mapping[str, Place], conventions: Conventions) -> Question:
    table = table or _likely_table(place)
    is_readable = isinstance(place, Sheet) or place.name.lower().endswith(TABLE_SUFFIXES + JSON_SUFFIXES)
    suggestion = OPEN
    if table and table in found:
        doubt = f"may hold {table}, beside {found[table]}. If so, move its rows there"
    elif isinstance(place, Path) and place.is_dir():
        doubt = "is a folder, and its files are not read. If they hold tables of the instance, move those up"
    elif not is_readable:
        doubt = f"is in no form that Skerry reads. If it holds {table or 'a table of the instance'}, save that as CSV"
    elif table:
        doubt = f"may hold the {table}"
        name = near_match(_stem(place), _TABLE_OF)
        is_misspelt = (
            name and name != _stem(place) and abs(len(name) - len(_stem(place))) < 2 and _stem(place).isalpha()
        )
        suggestion = table if is_misspelt else OPEN
    else:
        doubt = "has the name of no table. Say which it holds, if any"
    return Question(f"{place} {doubt}.", (Meaning(FILES, place.name, suggestion),), conventions.folder)
