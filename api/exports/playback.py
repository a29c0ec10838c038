"""What each satellite is to do, in order of time: which part of which file to send, and what to delete."""

import pyarrow as pa
import pyarrow.compute as pc

from skerry.exports.kept import kept_columns
from skerry.result import Result

_COLUMNS = (
    *("satellite", "time", "action", "task", "piece", "offset", "size", "ranges"),
    *("end", "antenna", "contact", "reason"),
)


def playback_table(result: Result, now: int | None) -> pa.Table:
    """`now` is that of a re-plan, in milliseconds. What was due before it is left out, or it could be done twice."""
    rows = result.schedule
    left_out = result.unscheduled.filter(pc.is_valid(result.unscheduled["delete_by"]))
    contact = pc.index_in(rows["contact"], result.contacts["contact"])
    closes = result.contacts["stored_until"].take(contact)
    ends = result.contacts["end"].take(contact)
    # A frozen contact may have lost its window, or new elements may have closed that before the sending ended.
    freed = pc.coalesce(pc.if_else(pc.greater_equal(closes, rows["end"]), closes, None), ends, rows["end"])

    def actions(table: pa.Table, action: str, **columns: pa.ChunkedArray | pa.Array) -> pa.Table:
        columns |= {name: table[name] for name in ("satellite", "task", "size")}
        columns["action"] = pa.repeat(action, len(table))
        return pa.table(columns | kept_columns(table, result.summary, _COLUMNS))

    part = {name: rows[name] for name in ("piece", "offset", "ranges", "antenna", "contact")}
    sends = actions(rows, "send", time=rows["start"], end=rows["end"], **part)
    deletes = actions(rows, "delete", time=freed, reason=pa.repeat("sent", len(rows)), **part)
    zeros = pa.repeat(0, len(left_out)).cast(rows["offset"].type)
    drops = actions(left_out, "delete", time=left_out["delete_by"], reason=left_out["reason"], offset=zeros)
    if now is not None:
        kind = rows["start"].type
        is_ahead = pc.field("time") >= pa.scalar(now if pa.types.is_timestamp(kind) else now / 1000, kind)
        sends = sends.filter(is_ahead)
        deletes = deletes.filter(is_ahead)

    # The sort is stable, so a file that takes no time is sent before it is deleted.
    table = pa.concat_tables([sends, deletes, drops], promote_options="default")
    table = table.sort_by([("satellite", "ascending"), ("time", "ascending")])
    return table.select([*_COLUMNS, *(name for name in table.column_names if name not in _COLUMNS)])
