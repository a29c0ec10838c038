"""Tables in memory, as the files that they would be saved as. One reader then gives both one meaning."""

import io

import pyarrow as pa
import pyarrow.csv

from skerry.core.formats.spreadsheet import escape_names
from skerry.core.formats.tables.columns import Kind
from skerry.core.formats.tables.grids import plain_array
from skerry.core.formats.tables.sources import Source, as_arrow
from skerry.core.formats.tables.text import InMemory


def as_csv(frame: Source, name: str, escape: bool = True) -> InMemory:
    """A table of any kind. Names are escaped for a reader of our own results, and else left as they are."""
    table, stream = as_arrow(frame, name), io.BytesIO()
    for place, cells in enumerate(table.columns):
        if pa.types.is_nested(cells.type) or pa.types.is_duration(cells.type):
            cells = pa.array([None if cell is None else str(cell) for cell in cells.to_pylist()], pa.string())
        elif not (pa.types.is_primitive(cells.type) or pa.types.is_decimal(cells.type)):
            cells = plain_array(cells, Kind.NAME)
            cells = escape_names(cells) if escape else cells
        table = table.set_column(place, table.column_names[place], cells)
    pyarrow.csv.write_csv(table, stream)
    return InMemory(name, stream.getvalue())
