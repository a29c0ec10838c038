"""A plan's value, volume and cost: by day, and by each column of the user's that it keeps."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.arrays import Flags, Offsets
from skerry.core.formats.tables.moments import MILLIS_PER_DAY
from skerry.core.model.plan import Contacts

MOST_GROUPS = 1000
_OTHERS = "(all others)"


def totals_of(
    schedule: pa.Table,
    table: pa.Table,
    contacts: Contacts,
    holder: Offsets,
    is_task: Flags,
    counts: Flags,
    headers: Iterable[str],
) -> dict[str, list[dict[str, Any]]]:
    """Return the summary's `totals`, over the contacts that `counts` flags. `table` is theirs as users get it.

    Each row of the schedule is in the contact `holder`, and `is_task` if it finishes one. It bears the share of that
    contact's cost that its size is of the load. A contact that carries nothing is a row of its own.
    """
    size = np.nan_to_num(schedule["size"].to_numpy())
    load = np.bincount(holder, size, len(contacts))
    empty = np.flatnonzero(load == 0)
    owner = np.append(holder, empty)
    nothing = np.zeros(len(empty))
    amounts = {
        "tasks": np.append(is_task, nothing),
        "value": np.append(schedule["worth"].to_numpy(), nothing),
        "size": np.append(size, nothing),
        "cost": np.append(contacts.cost[holder] * size / np.where(load, load, 1)[holder], contacts.cost[empty]),
    }
    day = contacts.start // MILLIS_PER_DAY
    days, place = np.unique(day, return_inverse=True)
    is_dated = pa.types.is_timestamp(table["start"].type)
    names = [str(np.datetime64(number, "D")) if is_dated else f"day {number + 1}" for number in days.tolist()]
    totals = {"day": _sums(names, place[owner], amounts, counts[owner])}
    for header in headers:
        of_empty = (
            table[header].take(empty).chunks if header in table.column_names else [pa.nulls(len(empty), pa.string())]
        )
        cells = pa.chunked_array([*schedule[header].chunks, *of_empty], pa.string()).combine_chunks()
        groups = pc.dictionary_encode(cells, "encode")
        rows = _sums(groups.dictionary.to_pylist(), np.asarray(groups.indices), amounts, counts[owner])
        rows.sort(key=lambda row: -row["value"])
        if rest := rows[MOST_GROUPS:]:
            rows[MOST_GROUPS:] = [{"name": _OTHERS} | {name: sum(row[name] for row in rest) for name in amounts}]
        totals[header] = rows
    return totals


def _sums(names: list[Any], group: np.ndarray, amounts: dict[str, np.ndarray], counts: Flags) -> list[dict[str, Any]]:
    sums = {name: np.bincount(group[counts], column[counts], len(names)).tolist() for name, column in amounts.items()}
    return [
        {"name": names[row], "tasks": round(sums["tasks"][row])}
        | {name: float(f"{sums[name][row]:.12g}") for name in ("value", "size", "cost")}
        for row in np.unique(group[counts]).tolist()
    ]
