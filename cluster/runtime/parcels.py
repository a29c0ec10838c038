"""Pickles that name the parcels in them, and leave out their contents."""

import io
import pickle
from collections.abc import Callable
from typing import Any

from skerry.islands.jobs import Parcel


def pack(value: object) -> tuple[bytes, dict[str, Parcel[Any]]]:
    """With the pickle come its parcels, by key."""
    parcels: dict[str, Parcel[Any]] = {}

    class Packer(pickle.Pickler):
        def persistent_id(self, part: object) -> str | None:
            return parcels.setdefault(part.key, part).key if isinstance(part, Parcel) else None

    Packer(content := io.BytesIO(), 5).dump(value)
    return content.getvalue(), parcels


def unpack(content: bytes, parcel_of: Callable[[str], Parcel[Any]]) -> Any:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, key: str) -> Parcel[Any]:
            return parcel_of(key)

    return Unpacker(io.BytesIO(content)).load()
