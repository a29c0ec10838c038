"""Pickles that name the parcels in them, and leave out their contents."""

import io
import pickle
from collections.abc import Callable
from typing import Any

from skerry.islands.model.jobs import Parcel


class _Packer(pickle.Pickler):
    parcels: dict[str, Parcel[Any]]

    def persistent_id(self, part: object) -> str | None:
        return self.parcels.setdefault(part.key, part).key if isinstance(part, Parcel) else None


class _Unpacker(pickle.Unpickler):
    parcel_of: Callable[[str], Parcel[Any]]

    def persistent_load(self, key: str) -> Parcel[Any]:
        return self.parcel_of(key)


def pack(value: object) -> tuple[bytes, dict[str, Parcel[Any]]]:
    """With the pickle come its parcels, by key."""
    packer = _Packer(content := io.BytesIO(), 5)
    packer.parcels = {}
    packer.dump(value)
    return content.getvalue(), packer.parcels


def unpack(content: bytes, parcel_of: Callable[[str], Parcel[Any]]) -> Any:
    unpacker = _Unpacker(io.BytesIO(content))
    unpacker.parcel_of = parcel_of
    return unpacker.load()
