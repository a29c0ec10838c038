"""Which part of its file each piece is. A file goes down from its beginning, and what a failure took is sent first."""

from collections import defaultdict

import numpy as np
import pyarrow as pa

from skerry.core.arrays import Floats, Indices, Millis, Offsets
from skerry.core.model.accounts import DOUBT
from skerry.core.model.instance import Instance
from skerry.core.model.plan import Past, Schedule

Range = tuple[float, float]


def piece_columns(instance: Instance, schedule: Schedule, past: Past) -> dict[str, pa.Array]:
    """Return the columns `piece`, `offset` and `ranges`, for the frozen rows and then the schedule's."""
    frozen = past.frozen
    size = schedule.sizes(instance)
    piece, offset = numbered(schedule.task, schedule.start, size, instance.tasks.size[schedule.task])
    ranges = np.full(len(schedule), None)
    arrived: dict[int, list[Range]] = defaultdict(list)
    last_piece: dict[int, int] = defaultdict(int)
    for row in np.flatnonzero(np.isin(frozen.task, past.unfinished)).tolist():
        task = frozen.task[row]
        arrived[task] += ranges_of(frozen.offset[row], frozen.size[row], frozen.ranges[row])
        last_piece[task] = max(last_piece[task], frozen.piece[row])
    rests = np.flatnonzero(np.isin(schedule.task, past.unfinished))
    for row in rests[np.argsort(schedule.start[rests], kind="stable")].tolist():
        task = schedule.task[row]
        parts = _first_missing(arrived[task], size[row], DOUBT * instance.tasks.size[task])
        arrived[task] += parts
        piece[row] = last_piece[task] = last_piece[task] + 1
        offset[row] = parts[0][0]
        if parts[1:]:
            ranges[row] = " ".join(f"{_text(begin)}..{_text(end)}" for begin, end in parts)
    piece = np.append(frozen.piece, piece)
    return {
        "piece": pa.array(piece, mask=piece == 0),
        "offset": pa.array(np.append(frozen.offset, offset)),
        "ranges": pa.array(np.append(frozen.ranges, ranges), pa.string()),
    }


def numbered(task: Indices, start: Millis, size: Floats, whole: Floats) -> tuple[Offsets, Floats]:
    """Return each row's number among its task's in order of time, or 0 if it is all of the task; and its offset."""
    piece = np.zeros(len(task), np.int64)
    offset = np.zeros(len(task))
    rows = np.flatnonzero((np.bincount(task)[task] > 1) | (size < whole * (1 - DOUBT)))
    sent: dict[int, tuple[int, float]] = {}
    for row in rows[np.argsort(start[rows], kind="stable")].tolist():
        count, offset[row] = sent.get(task[row], (0, 0.0))
        piece[row] = count + 1
        sent[task[row]] = count + 1, float(_text(offset[row] + size[row]))
    return piece, offset


def ranges_of(offset: float, size: float, ranges: str | None) -> list[Range]:
    """Return the parts of its file that a row of schedule.csv sends."""
    if not ranges:
        return [(offset, float(_text(offset + size)))]
    return [(float(begin), float(end)) for begin, _, end in (part.partition("..") for part in ranges.split())]


def _first_missing(arrived: list[Range], size: float, crumb: float) -> list[Range]:
    """Return the first parts of a file, of this size in all, that have not arrived."""
    parts = []
    position = 0.0
    for begin, end in sorted(arrived):
        if begin - position >= size - crumb:
            break
        if begin - position > crumb:
            parts.append((position, begin))
            size -= begin - position
        position = max(position, end)
    return [*parts, (position, float(_text(position + size)))]


def _text(size: float) -> str:
    """Write a size without the noise that sums leave in its last digits."""
    return np.format_float_positional(size, 15, fractional=False, trim="-")
