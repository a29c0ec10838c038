"""Warnings. Each goes to the log, and stays with the instance or the result that it is about."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Several threads may solve at once, and each run keeps only its own warnings.
_records: ContextVar[tuple[list[str], ...]] = ContextVar("records", default=())


def warn(text: str) -> None:
    for record in _records.get():
        record.append(text)
    logging.getLogger("skerry").warning("%s", text)


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """Yield a list that gathers the warnings. A thread adds to it if it runs in a copy of the caller's context."""
    record: list[str] = []
    token = _records.set((*_records.get(), record))
    try:
        yield record
    finally:
        _records.reset(token)
