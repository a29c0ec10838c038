"""Compiling before a run begins, and once on a node however many processes need it."""

import gc
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from filelock import FileLock, Timeout
from numba import config
from numba.core import event

from skerry.core.cache import cache_folder, temporary_parent

_loaded: set[Hashable] = set()


class _NotCached(BaseException):  # no handler of Numba's, or of a warm-up's, should take it for an error
    pass


class _BeforeCompiling(event.Listener):  # type: ignore[misc]
    """Numba sends this event only for what it did not find on disk."""

    def __init__(self, action: Callable[[], object]) -> None:
        self._action, self._thread = action, threading.get_ident()

    def on_start(self, _: object) -> None:
        if threading.get_ident() == self._thread:
            self._action()

    def on_end(self, _: object) -> None:
        pass


def compile_once(warm_up: Callable[..., object], *arguments: Any, on_compile: Callable[[], object]) -> None:
    """Load the kernels that `warm_up(*arguments)` calls. If any is not cached, compile under the node's lock.

    `on_compile` is called again and again while this process compiles or waits for another to. It may raise.
    """
    if (warm_up, arguments) in _loaded or config.DISABLE_JIT:
        return
    try:
        with event.install_listener("numba:compile", _BeforeCompiling(_refuse)):
            warm_up(*arguments)
    except _NotCached:
        collecting = gc.isenabled()
        gc.disable()  # the compiler makes millions of objects, and looking through them would slow it down
        try:
            with _turn(on_compile), event.install_listener("numba:compile", _BeforeCompiling(on_compile)):
                warm_up(*arguments)
        finally:
            if collecting:
                gc.enable()
    _loaded.add((warm_up, arguments))


@contextmanager
def _turn(on_wait: Callable[[], object]) -> Iterator[None]:
    """Many a cluster's homes have no locks. Where the temporary folder has none either, nobody waits."""
    for folder in (cache_folder, temporary_parent):
        with suppress(OSError):
            lock = FileLock(folder() / "compiling.lock", fallback_to_soft=False)  # a marker would outlive a kill
            while not lock.is_locked:
                on_wait()
                with suppress(Timeout):
                    lock.acquire(timeout=0.2)
            break
    try:
        yield
    finally:
        lock.release()


def _refuse() -> None:
    raise _NotCached
