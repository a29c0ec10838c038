"""Windows from STK access reports and GMAT contact reports, each pass once."""

import itertools
import logging
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from skerry.core.errors import InputError
from skerry.core.formats.access.blocks import Block, Row, read_blocks
from skerry.core.formats.access.pairs import Cast, Pair, pair_in_file_name
from skerry.core.formats.access.times import read_spans
from skerry.core.formats.tables.columns import Conventions
from skerry.core.formats.tables.faults import SHOWN_OF_A_KIND, listed, raise_faults
from skerry.core.formats.tables.text import read_text
from skerry.core.passes import Pass

log = logging.getLogger("skerry")

_SAME_EDGE = 1000  # ms


class _Sighting(NamedTuple):
    """A pass as one report has it. A report's earliest start and latest end may be where its period cut the pass."""

    window: Pass
    where: str
    opens_report: bool
    closes_report: bool


def read_reports(paths: Sequence[Path], given: Pair, pattern: str | None, conventions: Conventions) -> list[Pass]:
    """Names come from the report, or else from `pattern` on its file's name, or else from `given`."""
    sightings, faults = [], []
    for path in paths:
        fallback = given if pattern is None else pair_in_file_name(path, pattern).or_else(given)
        try:
            sightings += _read_report(path, fallback, conventions)
        except InputError as error:
            faults.append(str(error))
    rest = len(faults) - SHOWN_OF_A_KIND
    raise_faults(faults[:SHOWN_OF_A_KIND] + [f"Faulty reports not shown: {rest:,}."] * (rest > 0))
    for role, name in given._asdict().items():
        if found := sorted({getattr(sighting.window, role) for sighting in sightings}):
            log.info(f"{role.capitalize()}s: {listed(found)}")
        if name and found and name not in found:
            log.warning(f"--{role} {name!r} is not used: the reports or their file names say which {role} it is.")
    return _merged(sightings)


def _read_report(path: Path, fallback: Pair, conventions: Conventions) -> list[_Sighting]:
    blocks, cast = read_blocks(read_text(path, conventions.encoding), str(path))
    blocks = [block for block in blocks if block.rows]
    if not blocks:
        log.info(f"{path} holds no windows")
        return []
    starts, ends = [], []
    for _, alike in itertools.groupby(blocks, key=lambda block: block.columns):
        start, end = read_spans(list(alike), str(path), conventions)
        starts += start.tolist()
        ends += end.tolist()
    first, last = min(starts), max(ends)
    return [
        _Sighting(Pass(satellite, antenna, start, end), f"{path}, line {line}", start == first, end == last)
        for (satellite, antenna, line), start, end in zip(
            _named_rows(path, blocks, cast, fallback), starts, ends, strict=True
        )
    ]


def _named_rows(path: Path, blocks: list[Block], cast: Cast, fallback: Pair) -> Iterator[tuple[str, str, int]]:
    tables: Counter[Pair] = Counter()
    for block in blocks:
        of_block = block.pair if block.heading is None else _pair_under(block.heading, path, cast, fallback)
        for index, row in enumerate(block.rows):
            named = _pair_in_row(row, block, path, cast, fallback).or_else(of_block)
            satellite, antenna = pair = named.or_else(fallback)
            if not satellite or not antenna:
                missing = [role for role, name in pair._asdict().items() if not name]
                raise InputError(
                    f"{path}, line {row.line}: the report does not name the {' or the '.join(missing)}. "
                    f"Give {' and '.join(f'--{role} NAME' for role in missing)}, or take names from the file's own, "
                    "as with --names 'access_{antenna}_{satellite}.csv'."
                )
            # STK's CSV leaves out the headings, and starts to count again for each pair.
            tables[named] += block.cell(row, "number") == "1" if "number" in block.columns else index == 0
            if tables[named] > 1 and not all(named):
                raise InputError(
                    f"{path}, line {row.line}: a second table begins, and the report does not say which satellite and "
                    "antenna each is for. Export it as text, which has headings, or as one file for each pair."
                )
            yield satellite, antenna, row.line


def _pair_in_row(row: Row, block: Block, path: Path, cast: Cast, fallback: Pair) -> Pair:
    ends = [block.cell(row, "from"), block.cell(row, "to")]
    link = "-To-".join(ends) if all(ends) else re.sub(r" [Tt]o ", "-To-", block.cell(row, "strand"))
    if link:
        return _pair_under(Row(row.line, [link]), path, cast, fallback)
    return Pair(block.cell(row, "satellite") or None, block.cell(row, "antenna") or None)


def _pair_under(heading: Row, path: Path, cast: Cast, fallback: Pair) -> Pair:
    if pair := cast.pair_of(heading.cells[0], fallback):
        return pair
    raise InputError(
        f"{path}, line {heading.line}: nothing tells which is the satellite and which the antenna in "
        f"{heading.cells[0]!r}. Keep the report's title, or name either as it is spelt there with --satellite or "
        "--antenna. Links between two satellites cannot be used, and each sensor needs a name of its own."
    )


def _merged(sightings: list[_Sighting]) -> list[Pass]:
    """A satellite cannot pass an antenna twice at once, so sightings that overlap or touch are of one pass."""
    kept: list[_Sighting] = []
    disputes = []
    for sighting in sorted(sightings):
        if kept and kept[-1].window[:2] == sighting.window[:2] and sighting.window.start <= kept[-1].window.end:
            earlier, kept[-1] = kept[-1], _joined(kept[-1], sighting)
            longest = max(earlier.window.end, sighting.window.end) - earlier.window.start
            if longest - (kept[-1].window.end - kept[-1].window.start) > _SAME_EDGE:
                disputes.append(f"{earlier.where} and {sighting.where}")
        else:
            kept.append(sighting)
    if len(kept) < len(sightings):
        log.info(f"Rows that repeat or continue a window, and were merged with it: {len(sightings) - len(kept):,}")
    if disputes:
        log.warning(
            f"{disputes[0]} give different times for one pass (such cases: {len(disputes):,}). The time that they "
            "share is kept. If they are about different satellites or antennas, name those with --names."
        )
    if empty := [sighting.where for sighting in kept if sighting.window.end <= sighting.window.start]:
        log.info(f"Windows with no length are left out: {len(empty):,}, the first at {empty[0]}")
    return [sighting.window for sighting in kept if sighting.window.start < sighting.window.end]


def _joined(earlier: _Sighting, later: _Sighting) -> _Sighting:
    """At each end the safer of the two times, unless that is only where a report's period began or ended."""
    touching = later.window.start == earlier.window.end
    opening = earlier if later.opens_report or touching else later
    sooner, last = sorted((earlier, later), key=lambda sighting: (sighting.window.end, sighting.closes_report))
    closing = last if sooner.closes_report or touching else sooner
    window = opening.window._replace(end=closing.window.end)
    return _Sighting(window, earlier.where, opening.opens_report, closing.closes_report)
