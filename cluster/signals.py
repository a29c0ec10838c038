"""Ctrl-C and SIGTERM, turned into a request to stop."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PATIENCE = 5.0  # seconds; launchers pass on a signal that the whole group got, so a quick repeat means nothing


@contextmanager
def stop_requests() -> Iterator[Callable[[], bool]]:
    """Yields a test of whether a signal has come. A Ctrl-C long after the first interrupts as usual.

    Only the main thread gets signals. On any other, the test is always false.
    """
    first: list[float] = []

    def take_note(number: int, _frame: object) -> None:
        if not first:
            first.append(time.monotonic())
        elif number == signal.SIGINT and time.monotonic() > first[0] + _PATIENCE:
            raise KeyboardInterrupt

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    previous = {number: signal.signal(number, take_note) for number in numbers}
    try:
        yield lambda: bool(first)
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
