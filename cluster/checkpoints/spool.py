"""Bytes that the driver must keep but seldom reads, held in a temporary file once they are many."""

import tempfile
import weakref
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import IO

_MOST_IN_MEMORY = 8 << 20  # bytes


class Spool:
    """Its file goes with the last of its readers."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._added = 0

    def add(self, content: bytes) -> Callable[[], bytes]:
        """Returns what reads it back."""
        self._added += len(content)
        if self._added > _MOST_IN_MEMORY:
            with suppress(OSError):  # with no room on the disk, memory must do
                return self._write(content)
        return lambda: content

    def _write(self, content: bytes) -> Callable[[], bytes]:
        if self._file is None:
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 (the finalizer closes it)
            weakref.finalize(self, self._file.close)
        place = self._file.seek(0, 2)
        if self._file.write(content) != len(content):
            raise OSError
        return partial(self._read, place, len(content))

    def _read(self, place: int, size: int) -> bytes:
        assert self._file is not None
        self._file.seek(place)
        return self._file.read(size)
