"""Windows from the reports of STK, GMAT and MATLAB, each row with its satellite and antenna."""

import itertools
import logging
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from skerry.core.errors import SHOWN_OF_A_KIND, InputError, listed, raise_faults
from skerry.core.formats.access.blocks import COLUMNS, Block, read_blocks
from skerry.core.formats.access.names import judge_names, names_in_rows, pair_under
from skerry.core.formats.access.pairs import Cast, Pair, pair_in_file_name
from skerry.core.formats.access.times import read_spans
from skerry.core.formats.statuses import rows_in_force
from skerry.core.formats.tables.choices import unmet_meanings, with_given
from skerry.core.formats.tables.grids import Grid
from skerry.core.formats.tables.questions import Fault, faults_of, refuse, with_kept_answers
from skerry.core.formats.tables.reader import Conventions, Table
from skerry.core.formats.tables.records import JSON_SUFFIXES
from skerry.core.formats.tables.text import File, read_text, typed_text
from skerry.core.formats.unknowns import ask_about_unknowns
from skerry.core.passes.merging import Sighting, merged, sightings_of
from skerry.core.passes.prediction import Pass
from skerry.core.warnings import warn

log = logging.getLogger("skerry")


def read_reports(paths: Sequence[File], given: Pair, pattern: str | None, conventions: Conventions) -> list[Pass]:
    """Names come from the report, or else from `pattern` on its file's name, or else from `given`."""
    given = Pair(*(name and typed_text(name) for name in given))
    sightings, faults, tables = [], list[Sequence[Fault]](), list[Table]()
    for path in paths:
        fallback = given if pattern is None else pair_in_file_name(Path(str(path)), pattern).or_else(given)
        try:
            sightings += _read_report(path, fallback, conventions, tables)
        except InputError as error:
            faults.append(faults_of(error))
    rest = len(faults) - SHOWN_OF_A_KIND
    refuse([*itertools.chain(*faults[:SHOWN_OF_A_KIND])] + [f"Faulty reports not shown: {rest:,}."] * (rest > 0))
    raise_faults(unmet_meanings(conventions, [table.choices for table in tables], ["reports"]))
    for role, name in given._asdict().items():
        if found := sorted({getattr(sighting.window, role) for sighting in sightings}):
            log.info(f"{role.capitalize()}s: {listed(found)}")
        if name and found and name not in found:
            warn(f"--{role} {name!r} is not used: the reports or their file names say which {role} it is.")
    return merged(sightings)


def _read_report(path: File, fallback: Pair, conventions: Conventions, tables: list[Table]) -> list[Sighting]:
    if path.suffix.lower() in JSON_SUFFIXES:
        raise InputError(f"{path} is JSON, from which no report is read. Save it as CSV, or use it as windows.json.")
    conventions = with_kept_answers(conventions, path)
    columns = with_given(COLUMNS, "reports", conventions)
    blocks, cast = read_blocks(read_text(path, conventions.encoding), str(path), columns, fallback)
    passes, places, begun = [], [], Counter[Pair]()
    for _, group in itertools.groupby((block for block in blocks if block.rows), key=lambda block: block.headers):
        alike = list(group)
        tables.append(table := _table(alike, path, conventions))
        headed = [pair for block in alike for pair in [_pair_of(block, path, cast, fallback)] * len(block.rows)]
        in_force = rows_in_force(table)
        judge_names(table, [role for role in Pair._fields if all(getattr(pair, role) for pair in headed)], fallback)
        ask_about_unknowns(table, horizon=None)
        starts, ends = (times.tolist() for times in read_spans(table, alike[0].line))
        # STK's CSV leaves out the headings, and starts to count again for each pair.
        firsts = [row == 0 for block in alike for row in range(len(block.rows))]
        if "number" in table:
            firsts = [number == "1" for number in table.names("number").to_pylist()]
        for row, in_row in enumerate(names_in_rows(table, cast, fallback)):
            named = in_row.or_else(headed[row])
            begun[named] += firsts[row]
            if in_force[row]:
                places.append(f"{path}, {table.place(row)}")
                passes.append(Pass(*_complete(named, fallback, begun[named], places[-1]), starts[row], ends[row]))
    if not passes:
        log.info(f"{path} holds no windows")
    return sightings_of(passes, places)


def _pair_of(block: Block, path: File, cast: Cast, fallback: Pair) -> Pair:
    if block.heading is None:
        return block.pair
    return pair_under(block.heading.cells[0], f"{path}, line {block.heading.line}", cast, fallback)


def _table(blocks: Sequence[Block], path: File, conventions: Conventions) -> Table:
    rows = [row for block in blocks for row in block.rows]

    def cells(position: int) -> list[str | None]:
        return [row.cells[position] if position < len(row.cells) else None for row in rows]

    grid = Grid(str(path), blocks[0].headers, cells, lambda row: f"line {rows[row].line}", blocks[0].delimiter or "")
    table = Table(grid, "reports", COLUMNS, conventions)
    if not table.is_whole:
        table.check()
    if len(table) != len(rows):
        raise InputError(f"{path}, line {blocks[0].line}: some rows of this table hold no times. Remove them.")
    return table


def _complete(named: Pair, fallback: Pair, tables: int, where: str) -> tuple[str, str]:
    satellite, antenna = pair = named.or_else(fallback)
    if not satellite or not antenna:
        missing = [role for role, name in pair._asdict().items() if not name]
        raise InputError(
            f"{where}: the report does not name the {' or the '.join(missing)}. "
            f"Give {' and '.join(f'--{role} NAME' for role in missing)}, or take names from the file's own, "
            "as with --names 'access_{antenna}_{satellite}.csv'."
        )
    if tables > 1 and not all(named):
        raise InputError(
            f"{where}: a second table begins, and the report does not say which satellite and "
            "antenna each is for. Export it as text, which has headings, or as one file for each pair."
        )
    return satellite, antenna
