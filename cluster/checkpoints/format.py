"""The checkpoint format: a Parquet file of one row, with a checksum. It holds no code, so any may be opened safely."""

import json
import zlib
from dataclasses import asdict, dataclass, replace
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from skerry.cluster.config import Options
from skerry.cluster.state import Phase, RunState
from skerry.core.arrays import Indices
from skerry.core.decode.decoder import Individual
from skerry.core.errors import InputError
from skerry.islands.island import Island

FORMAT_VERSION = 2

# Parquet's own checksums leave out its headers. This one is a value in its footer, and covers every other byte.
_CHECKSUM_LABEL, _CHECKSUM_DIGITS = b"skerry-crc32:", 8

_PERMUTATION = pa.large_list(pa.int32())
_INDIVIDUAL = pa.struct({"permutation": _PERMUTATION, "value": pa.float64()})
_ISLAND = pa.struct(
    {
        "population": pa.list_(_PERMUTATION),
        "values": pa.list_(pa.float64()),
        "rng": pa.list_(pa.uint64()),
        "generations": pa.float64(),
        "diversity": pa.float64(),
    }
)
_NUMBERS = ("epochs", "spent", "effort", "cooled")
_SCHEMA = pa.schema(
    {
        "format_version": pa.int32(),
        "fingerprint": pa.string(),
        "options": pa.string(),  # JSON
        "seconds": pa.float64(),
        "seconds_left": pa.float64(),
        "bound": pa.float64(),
        "epochs": pa.int64(),
        "phases": pa.list_(pa.struct(dict.fromkeys(Phase._fields, pa.float64()))),
        "spent": pa.float64(),
        "effort": pa.float64(),
        "cooled": pa.float64(),
        "best": _INDIVIDUAL,
        "unrepeatable": _INDIVIDUAL,
        "elites": pa.list_(_INDIVIDUAL),
        "islands": pa.list_(_ISLAND),
        "history": pa.large_binary(),  # a table, in Arrow's stream format
    }
)


class DamagedCheckpointError(Exception):
    pass


@dataclass(frozen=True)
class Checkpoint:
    fingerprint: str  # of the instance
    options: Options  # with the defaults filled in
    state: RunState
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
        **{name: getattr(state, name) for name in _NUMBERS},
        **{name: [each._asdict() for each in getattr(state, name)] for name in ("phases", "elites")},
        **{name: (held := getattr(state, name)) and held._asdict() for name in ("best", "unrepeatable")},
        "islands": [island._asdict() | {"population": list(island.members)} for island in state.islands],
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
    # An Arrow thread that outlived this call would hold Python's bytes, and abort the interpreter as it exits.
    table = pq.ParquetFile(pa.BufferReader(content), pre_buffer=False).read(use_threads=False)
    if (version := table["format_version"][0].as_py()) > FORMAT_VERSION:
        raise InputError(f"The checkpoint has format {version}, from a later Skerry. Upgrade to resume it.")
    row = {name: table[name][0] for name in table.column_names}
    return Checkpoint(
        options=Options(**json.loads(row["options"].as_py())),
        state=_state_of_format_1(row) if version == 1 else _state_of(row),
        history=pa.ipc.open_stream(row["history"].as_py()).read_all(),
        **{name: row[name].as_py() for name in ("fingerprint", "seconds", "seconds_left", "bound")},
    )


def _checksum(content: bytes | bytearray) -> tuple[slice, bytes]:
    """Where it stands, and what it should be."""
    first = content.rfind(_CHECKSUM_LABEL) + len(_CHECKSUM_LABEL)
    last, view = first + _CHECKSUM_DIGITS, memoryview(content)
    return slice(first, last), b"%08x" % zlib.crc32(view[last:], zlib.crc32(view[:first]))


def _state_of(row: dict[str, pa.Scalar]) -> RunState:
    islands = [
        Island(
            _matrix(cell["population"]),
            _array(cell["values"]),
            _array(cell["rng"]),
            cell["generations"].as_py(),
            cell["diversity"].as_py(),
        )
        for cell in row["islands"]
    ]
    return RunState(
        islands,
        elites=[elite for elite in map(_individual, row["elites"]) if elite],
        best=_individual(row["best"]),
        unrepeatable=_individual(row["unrepeatable"]),
        phases=[Phase(**phase) for phase in row["phases"].as_py()],
        **{name: row[name].as_py() for name in _NUMBERS},
    )


def _state_of_format_1(row: dict[str, pa.Scalar]) -> RunState:
    """It had no phases, so the search goes on from its best schedule. Members are valued again when they next breed."""
    islands = [
        Island(_matrix(cell["population"]), np.empty(0), _array(cell["rng"]), cell["generations"].as_py())
        for cell in row["islands"]
    ]
    return RunState(
        islands,
        elites=[],
        best=_individual(row["best"]),
        unrepeatable=_individual(row["unrepeatable"]),
        epochs=row["epochs"].as_py(),
        spent=row["generations"].as_py(),
        effort=sum(island.generations for island in islands) * row["progress"].as_py(),
    )


def _individual(cell: pa.StructScalar) -> Individual | None:
    return Individual(_array(cell["permutation"]), cell["value"].as_py()) if cell.is_valid else None


def _matrix(rows: Any) -> Indices:
    return np.stack([_array(row) for row in rows]) if len(rows) else np.empty((0, 0), np.int32)


def _array(cell: pa.ListScalar) -> Any:
    return cell.values.to_numpy().copy()
