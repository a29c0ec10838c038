"""The checkpoint format: a Parquet file with a checksum. It holds no code, so any may be opened safely.

Each row is a named part, and a row group of its own.
"""

import io
import json
import zlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from skerry.cluster.checkpoints.earlier import earlier_state
from skerry.core.decode.decoder import Permutation
from skerry.core.errors import InputError
from skerry.core.options import Options
from skerry.islands.model.elites import Stored
from skerry.islands.model.members import Members
from skerry.islands.model.state import Island, Phase, RunState, Snapshot

FORMAT_VERSION = 7  # Format 4 added money, 5 reads a frozen past by other rules, and 6 added when contacts start.
FIRST_IN_PARTS = 3

# Parquet's own checksums leave out its headers. This one is a value in its footer, and covers every other byte.
_CHECKSUM_LABEL = b"skerry-crc32:"
_CHECKSUM_DIGITS = 8

_SCHEMA = pa.schema({"format_version": pa.int32(), "name": pa.string(), "content": pa.large_binary()})
_OF_CHECKPOINT = ("fingerprint", "seconds", "seconds_left", "bound")
_OF_STATE = ("epochs", "spent", "effort", "gains", "shadow_price")
_OF_ISLAND = ("generations", "best", "mean", "diversity")


class DamagedCheckpointError(Exception):
    pass


@dataclass(frozen=True)
class Checkpoint:
    fingerprint: str  # It is the instance's.
    options: Options  # The defaults are filled in.
    state: RunState[Stored]  # Of its populations, only the snapshots are stored.
    seconds: float  # So many are spent, earlier attempts included.
    seconds_left: float | None  # So much of the time limit is left, where that is the budget.
    bound: float
    history: pa.Table
    version: int = FORMAT_VERSION  # It was stored in this one.


def checkpoint_bytes(checkpoint: Checkpoint) -> bytes:
    file = io.BytesIO()
    plain = {"compression": "none", "use_dictionary": False, "write_statistics": False}
    with pq.ParquetWriter(file, _SCHEMA, **plain) as writer:
        for name, content in _parts(checkpoint):
            writer.write_table(pa.table([[FORMAT_VERSION], [name], [content]], schema=_SCHEMA))
        writer.add_key_value_metadata({"checksum": _CHECKSUM_LABEL + b"0" * _CHECKSUM_DIGITS})
    before, _, after = _around_checksum(file.getvalue())
    return b"%s%08x%s" % (before, zlib.crc32(after, zlib.crc32(before)), after)


def read_checkpoint(content: bytes) -> Checkpoint:
    _verify(content)
    # An Arrow thread that outlived this call would hold Python's bytes, and abort the interpreter as it exits.
    parquet = pq.ParquetFile(io.BytesIO(content), pre_buffer=False)
    rows = (parquet.read_row_group(group, use_threads=False) for group in range(parquet.num_row_groups))
    first = {name: column[0] for name, column in zip(parquet.schema_arrow.names, next(rows), strict=True)}
    if (version := first["format_version"].as_py()) > FORMAT_VERSION:
        raise InputError(f"The checkpoint has format {version}, from a later Skerry. Upgrade to resume it.")
    if version < FIRST_IN_PARTS:
        run = {name: first[name].as_py() for name in _OF_CHECKPOINT}
        options = json.loads(first["options"].as_py())
        history = first["history"].as_py()
        state = earlier_state(first, version)
    else:
        run = json.loads(first["content"].as_py())
        parts = {row["name"][0].as_py(): row["content"][0].as_py() for row in rows}
        options = run["options"]
        history = parts["history"]
        state = _state_of(run, parts)
    return Checkpoint(
        options=Options(**options),
        state=state,
        history=pa.ipc.open_stream(history).read_all(),
        version=version,
        **{name: run[name] for name in _OF_CHECKPOINT},
    )


def _parts(checkpoint: Checkpoint) -> Iterator[tuple[str, bytes]]:
    """Return the named parts of a checkpoint. The first is JSON, and names the others."""
    state = checkpoint.state
    permutations: dict[int, tuple[str, Permutation]] = {}  # The best, an elite and a reference are often one.
    times: dict[str, bytes] = {}

    def name_of(permutation: Permutation) -> str:
        return permutations.setdefault(id(permutation), (f"permutation {len(permutations)}", permutation))[0]

    def individual(held: Stored | None) -> dict[str, object] | None:
        for kind in ("starts", "stays"):
            if held and (numbers := getattr(held, kind)) is not None:
                times[f"{kind} of {name_of(held.permutation)}"] = numbers.astype("<i8").tobytes()
        return held and {"permutation": name_of(held.permutation), "value": held.value}

    def island(number: int, held: Island) -> dict[str, object]:
        stored = held.snapshot and {
            "bred_in": held.snapshot.bred_in,
            "reference": name_of(held.snapshot.members.reference),
            "members": f"population {number}",
        }
        return {"population": stored, **{name: getattr(held, name) for name in _OF_ISLAND}}

    run = {
        "options": asdict(replace(checkpoint.options, address=None)),
        **{name: getattr(checkpoint, name) for name in _OF_CHECKPOINT},
        **{name: getattr(state, name) for name in _OF_STATE},
        "phase": state.phase and state.phase._asdict(),
        "best": individual(state.best),
        "unrepeatable": individual(state.unrepeatable),
        "elites": list(map(individual, state.elites)),
        "islands": [island(*each) for each in enumerate(state.islands)],
    }
    yield "run", json.dumps(run).encode()
    with pa.ipc.new_stream(history := io.BytesIO(), checkpoint.history.schema) as writer:
        writer.write_table(checkpoint.history)
    yield "history", history.getvalue()
    for name, permutation in permutations.values():
        yield name, permutation.astype("<i4", copy=False).tobytes()
    yield from times.items()
    for number, held in enumerate(state.islands):
        if held.snapshot:
            yield f"population {number}", held.snapshot.members.to_bytes()


def _state_of(run: dict[str, Any], parts: dict[str, bytes]) -> RunState[Stored]:
    names = [name for name in parts if name.startswith("permutation")]
    permutations = {name: np.frombuffer(parts[name], "<i4").astype(np.int32) for name in names}

    @cache  # The best and an elite are often one.
    def schedule(name: str, value: float) -> Stored:
        starts = parts.get(f"starts of {name}")
        stays = parts.get(f"stays of {name}")
        return Stored(
            permutations[name],
            value,
            None if starts is None else np.frombuffer(starts, "<i8"),
            None if stays is None else np.frombuffer(stays, "<i8").reshape(2, -1),
        )

    def individual(stored: dict[str, Any]) -> Stored:
        return schedule(stored["permutation"], stored["value"])

    def island(population: dict[str, Any] | None, **numbers: Any) -> Island:
        if population is None:
            return Island(**numbers)
        members = Members.from_bytes(permutations[population["reference"]], parts[population["members"]])
        snapshot = Snapshot(population["bred_in"], members)
        return Island(**numbers, bred_in=snapshot.bred_in, snapshot=snapshot)

    return RunState(
        [island(**stored) for stored in run["islands"]],
        list(map(individual, run["elites"])),
        best=run["best"] and individual(run["best"]),
        unrepeatable=run["unrepeatable"] and individual(run["unrepeatable"]),
        phase=run["phase"] and Phase(**run["phase"]),
        **{name: run[name] for name in _OF_STATE if name in run},
    )


def _verify(content: bytes) -> None:
    before, digits, after = _around_checksum(content)
    if digits != b"%08x" % zlib.crc32(after, zlib.crc32(before)):
        raise DamagedCheckpointError


def _around_checksum(content: bytes) -> tuple[bytes, bytes, bytes]:
    before, label, rest = content.rpartition(_CHECKSUM_LABEL)
    return before + label, rest[:_CHECKSUM_DIGITS], rest[_CHECKSUM_DIGITS:]
