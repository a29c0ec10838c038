"""The checkpoint format: a Parquet file of one row, with a checksum. It holds no code, so any may be opened safely."""

import json
import zlib
from dataclasses import asdict, dataclass, replace
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from skerry.cluster.config import Options
from skerry.cluster.state import RunState
from skerry.core.arrays import Indices
from skerry.core.decode.decoder import Individual
from skerry.core.errors import InputError
from skerry.islands.island import IslandState, Migrants

FORMAT_VERSION = 1

# Parquet's own checksums leave out its headers. This one is a value in its footer, and covers every other byte.
_CHECKSUM_LABEL, _CHECKSUM_DIGITS = b"skerry-crc32:", 8

_PERMUTATION = pa.large_list(pa.int32())
_INDIVIDUAL = pa.struct({"permutation": _PERMUTATION, "value": pa.float64()})
_ISLAND = pa.struct(
    {
        "population": pa.list_(_PERMUTATION),
        "rng": pa.list_(pa.uint64()),
        "generations": pa.int64(),
        "emigrants": pa.list_(_INDIVIDUAL),  # sent out, and not yet taken in
    }
)
_SCHEMA = pa.schema(
    {
        "format_version": pa.int32(),
        "fingerprint": pa.string(),
        "options": pa.string(),  # JSON
        "seconds": pa.float64(),
        "seconds_left": pa.float64(),
        "bound": pa.float64(),
        "epochs": pa.int64(),
        "generations": pa.int64(),
        "progress": pa.float64(),
        "best": _INDIVIDUAL,
        "unrepeatable": _INDIVIDUAL,
        "current": _PERMUTATION,
        "islands": pa.list_(_ISLAND),
        "history": pa.large_binary(),  # a table, in Arrow's stream format
    }
)


class DamagedCheckpointError(Exception):
    pass


@dataclass(frozen=True)
class Checkpoint:
    fingerprint: str  # of the instance
    options: Options  # as they were settled
    state: RunState  # with every handle open
    seconds: float  # spent so far, earlier attempts included
    seconds_left: float | None  # of the time limit, where that is the budget; 0 once it is spent
    bound: float
    history: pa.Table


def write_checkpoint(checkpoint: Checkpoint, file: BinaryIO) -> None:
    state = checkpoint.state
    history = pa.BufferOutputStream()
    with pa.ipc.new_stream(history, checkpoint.history.schema) as writer:
        writer.write_table(checkpoint.history)
    row = {
        "format_version": FORMAT_VERSION,
        "options": json.dumps(asdict(replace(checkpoint.options, address=None))),
        **{name: getattr(checkpoint, name) for name in ("fingerprint", "seconds", "seconds_left", "bound")},
        **{name: getattr(state, name) for name in ("epochs", "generations", "progress", "current")},
        **{name: (held := getattr(state, name)) and held._asdict() for name in ("best", "unrepeatable")},
        "islands": [_island_row(*island) for island in zip(state.states, state.emigrants, strict=True)],
        "history": history.getvalue().to_pybytes(),
    }
    parquet = pa.BufferOutputStream()
    with pq.ParquetWriter(parquet, _SCHEMA, compression="none", use_dictionary=False, write_statistics=False) as writer:
        writer.write_table(pa.Table.from_pylist([row], _SCHEMA))
        writer.add_key_value_metadata({"checksum": _CHECKSUM_LABEL + b"0" * _CHECKSUM_DIGITS})
    content = bytearray(parquet.getvalue())
    place, checksum = _checksum(content)
    content[place] = checksum
    file.write(content)


def read_checkpoint(file: BinaryIO) -> Checkpoint:
    content = file.read()
    place, checksum = _checksum(content)
    if content[place] != checksum:
        raise DamagedCheckpointError
    table = pq.ParquetFile(pa.BufferReader(content)).read()
    if (version := table["format_version"][0].as_py()) > FORMAT_VERSION:
        raise InputError(f"The checkpoint has format {version}, from a later Skerry. Upgrade to resume it.")
    return _checkpoint_of({name: table[name][0] for name in _SCHEMA.names})


def _checksum(content: bytes | bytearray) -> tuple[slice, bytes]:
    """Where it stands, and what it should be."""
    first = content.rfind(_CHECKSUM_LABEL) + len(_CHECKSUM_LABEL)
    last, view = first + _CHECKSUM_DIGITS, memoryview(content)
    return slice(first, last), b"%08x" % zlib.crc32(view[last:], zlib.crc32(view[:first]))


def _island_row(state: IslandState, emigrants: Migrants | None) -> dict[str, Any]:
    sent = [] if emigrants is None else zip(emigrants.permutations, emigrants.values, strict=True)
    return {
        "population": list(state.permutations),
        "rng": state.rng,
        "generations": state.generations,
        "emigrants": [{"permutation": permutation, "value": value} for permutation, value in sent],
    }


def _checkpoint_of(row: dict[str, pa.Scalar]) -> Checkpoint:
    islands = row["islands"]
    state = RunState(
        states=[
            IslandState(_matrix(island["population"]), _array(island["rng"]), island["generations"].as_py())
            for island in islands
        ],
        emigrants=[_migrants(island["emigrants"]) for island in islands],
        current=_array(row["current"]) if row["current"].is_valid else None,
        best=_individual(row["best"]),
        unrepeatable=_individual(row["unrepeatable"]),
        **{name: row[name].as_py() for name in ("epochs", "generations", "progress")},
    )
    return Checkpoint(
        options=Options(**json.loads(row["options"].as_py())),
        state=state,
        history=pa.ipc.open_stream(row["history"].as_py()).read_all(),
        **{name: row[name].as_py() for name in ("fingerprint", "seconds", "seconds_left", "bound")},
    )


def _individual(cell: pa.StructScalar) -> Individual | None:
    return Individual(_array(cell["permutation"]), cell["value"].as_py()) if cell.is_valid else None


def _migrants(cell: pa.ListScalar) -> Migrants | None:
    return (
        Migrants(_matrix(cell.values.field("permutation")), np.array(cell.values.field("value"))) if len(cell) else None
    )


def _matrix(rows: Any) -> Indices:
    return np.stack([_array(row) for row in rows]) if len(rows) else np.empty((0, 0), np.int32)


def _array(cell: pa.ListScalar) -> Any:
    return cell.values.to_numpy().copy()
