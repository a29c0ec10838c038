"""The user's own columns, which an export carries after its own."""

from collections.abc import Collection, Mapping
from typing import Any

import pyarrow as pa


def kept_columns(table: pa.Table, summary: Mapping[str, Any], taken: Collection[str]) -> dict[str, pa.ChunkedArray]:
    """Return those that a table of the result has. A header that the export has `taken` gets its table's name."""
    return {
        f"{header} ({kind})" if header in taken else header: table[header]
        for kind, headers in summary.get("kept_columns", {}).items()
        for header in headers
        if header in table.column_names
    }
