"""The user's own columns, which `--column HEADER=keep` carries into a result. Here they are called labels."""

from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from skerry.core.arrays import Flags
from skerry.core.errors import folded
from skerry.core.formats.schedules import Stored
from skerry.core.formats.spreadsheet import escape_names, unescape_names
from skerry.core.formats.tables.text import File
from skerry.core.model.instance import Instance
from skerry.tables.reading import COLUMNS

_RESERVED = {"day", "status", *(folded(column) for columns in COLUMNS.values() for column in columns)}


class Labels:
    """These are an instance's labels. What has left its tables keeps those that it had in the `earlier` result."""

    def __init__(self, instance: Instance, earlier: Stored | None) -> None:
        self._tables = {}
        self._earlier = earlier
        used = set(_RESERVED)
        for kind, table in instance.labels.items():
            headers = []
            for header in table.column_names[1:]:
                while folded(header) in used:
                    header = f"{kind.removesuffix('s')} {header}"
                used.add(folded(header))
                headers.append(header)
            self._tables[kind] = table.rename_columns(["", *headers])

    def headers(self) -> dict[str, list[str]]:
        return {kind: table.column_names[1:] for kind, table in self._tables.items()}

    def on_contacts(self, contacts: pa.Table, has_window: Flags) -> pa.Table:
        """A frozen contact whose window has gone may share its old name with another window of today."""
        windows = pc.if_else(has_window, contacts["window"], None)
        names = {"windows": windows, "antennas": contacts["antenna"], "satellites": contacts["satellite"]}
        return self._added(contacts, names, self._earlier and self._earlier.contacts, "contact")

    def on_schedule(self, schedule: pa.Table, contacts: pa.Table) -> pa.Table:
        """The `contacts` have their labels already."""
        schedule = self._added(schedule, {"tasks": schedule["task"]}, self._earlier and self._earlier.schedule, "task")
        headers = [header for kind, own in self.headers().items() if kind != "tasks" for header in own]
        rows = pc.index_in(schedule["contact"], contacts["contact"]) if headers else None
        return _with_columns(schedule, ((header, contacts[header].take(rows)) for header in headers))

    def on_tasks(self, tasks: pa.Table) -> pa.Table:
        return self._added(tasks, {"tasks": tasks["task"], "satellites": tasks["satellite"]}, None, "task")

    def _added(self, table: pa.Table, names: dict[str, pa.ChunkedArray], earlier: File | None, key: str) -> pa.Table:
        for kind in (kind for kind in names if kind in self._tables):
            own = self._tables[kind]
            rows = pc.index_in(names[kind], own[""], skip_nulls=True)
            columns = {header: own[header].take(rows) for header in own.column_names[1:]}
            if earlier and rows.null_count and self._earlier and self._earlier.entries().get("kept_columns"):
                before = _read(earlier, [key, *columns])
                then = pc.index_in(table[key], before[key], skip_nulls=True)
                is_gone = rows.is_null()
                columns = {name: pc.if_else(is_gone, before[name].take(then), own) for name, own in columns.items()}
            table = _with_columns(table, columns.items())
        return table


def _with_columns(table: pa.Table, columns: Iterable[tuple[str, pa.ChunkedArray]]) -> pa.Table:
    for header, cells in columns:
        table = table.append_column(header, cells)
    return table


def _read(file: File, headers: list[str]) -> dict[str, pa.Array]:
    """Read some columns of a CSV file that Skerry wrote, as text. One that it lacks is empty."""
    written = escape_names(pa.array(headers)).to_pylist()
    wanted = pyarrow.csv.ConvertOptions(
        column_types=dict.fromkeys(written, pa.string()),
        include_columns=written,
        include_missing_columns=True,
        null_values=[""],
        strings_can_be_null=True,
    )
    table = pyarrow.csv.read_csv(
        pa.BufferReader(file.read_bytes()),
        pyarrow.csv.ReadOptions(use_threads=False),
        pyarrow.csv.ParseOptions(newlines_in_values=True),
        wanted,
    )
    return {
        header: unescape_names(cells.combine_chunks()) for header, cells in zip(headers, table.columns, strict=True)
    }
