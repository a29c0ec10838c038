"""What a result of an earlier release lacks for an export, worked out from its rows where that is safe."""

import hashlib
from collections import Counter, defaultdict
from dataclasses import replace

import pyarrow as pa

from skerry.core.errors import InputError, quoted
from skerry.core.warnings import warn
from skerry.result import Result

_MEND = "Solve again with --start-from this result, and export the new one."


def brought_up_to_date(result: Result, for_playback: bool) -> Result:
    """Raises `InputError` where the rows do not tell a satellite what to send or to delete."""
    if result.summary.get("plan"):
        return result
    result = _with_names(result)
    if for_playback:
        return _with_pieces(_with_deletions(result))
    warn(
        "This result is from an earlier release, whose contacts have no lasting names. They are numbered here, "
        "and the export of a re-plan will not update or cancel them."
    )
    return result


def _with_names(result: Result) -> Result:
    """Number the contacts, and name the plan after them, so that one result is always exported alike."""
    contacts = result.contacts.select(["satellite", "antenna", "window", "start", "end"]).to_pylist()
    digest = hashlib.sha256("".join(str(cell) for contact in contacts for cell in contact.values()).encode())
    by_window = defaultdict(list)  # a window's name may have served on several days
    for number, contact in enumerate(contacts, 1):
        contact["name"] = f"C{number}"
        by_window[contact["antenna"], contact["window"]].append(contact)
    carriers = []
    for row in result.schedule.select(["antenna", "window", "end"]).to_pylist():
        alike = by_window[row["antenna"], row["window"]]
        carriers.append(next((each["name"] for each in alike if each["start"] <= row["end"] <= each["end"]), None))
    return replace(
        result,
        contacts=_with(result.contacts, contact=pa.array([contact["name"] for contact in contacts], pa.string())),
        schedule=_with(result.schedule, contact=pa.array(carriers, pa.string())),
        summary=result.summary | {"plan": digest.hexdigest()[:12], "revision": 0},
    )


def _with_deletions(result: Result) -> Result:
    left_out = result.unscheduled
    if len(left_out) and "storage" in result.summary.get("columns", {}).get("satellites", {}):
        raise InputError(
            "This result is from an earlier release, and does not say when to delete the files that are left out. "
            f"A recorder could overflow. {_MEND}"
        )
    time = result.contacts["end"].type
    return replace(
        result,
        contacts=_with(result.contacts, stored_until=pa.nulls(len(result.contacts), time)),
        unscheduled=_with(left_out, delete_by=pa.nulls(len(left_out), time)),
    )


def _with_pieces(result: Result) -> Result:
    """A file's pieces follow each other in order of time, unless one of them was lost and is sent again."""
    schedule = result.schedule.sort_by("start")
    rows = schedule.select(["task", "satellite", "size"]).to_pylist()
    contacts = result.contacts.select(["satellite", "status"]).to_pylist()
    had_failure = {contact["satellite"] for contact in contacts if contact["status"] == "failed"}
    # A file that is both sent and left out is half sent.
    mentions = Counter([*(row["task"] for row in rows), *result.unscheduled["task"].to_pylist()])
    sizes: dict[str, list[float]] = defaultdict(list)
    pieces = []
    offsets = []
    for row in rows:
        is_piece = mentions[row["task"]] > 1
        if is_piece and row["satellite"] in had_failure:
            raise InputError(
                f"This result is from an earlier release, and does not say which part of {quoted(row['task'])} "
                f"each piece holds, now that a pass has failed. {_MEND}"
            )
        before = sizes[row["task"]]
        pieces.append(len(before) + 1 if is_piece else None)
        offsets.append(sum(before))
        before.append(row["size"])
    schedule = _with(schedule, piece=pa.array(pieces, pa.int64()), offset=pa.array(offsets, pa.float64()))
    return replace(result, schedule=schedule)


def _with(table: pa.Table, **columns: pa.Array) -> pa.Table:
    return pa.table({name: table[name] for name in table.column_names} | columns)
