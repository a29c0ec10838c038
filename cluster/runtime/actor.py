"""The Ray actor. It keeps the problem, and the populations of the islands that it serves."""

import asyncio
import pickle
import pkgutil
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import Any

import ray

from skerry.cluster.runtime.parcels import pack, unpack
from skerry.islands.model.jobs import LostError, Parcel, Site

_PATIENCE = 1.0  # seconds, between the looks of a job that waits for a parcel at whether it should stop
_MOST_JOBS = 1000  # at once; a thread is made only when one is needed


class IslandActor:
    """Its work is done on threads, so that it can be asked and interrupted meanwhile.

    Jobs and their results travel as pickles. The pool then need not import them, and arrays stay as writable as they
    were: Ray's own would arrive read-only, which Numba takes for another type.
    """

    def __init__(self) -> None:
        self._threads = ThreadPoolExecutor(_MOST_JOBS)
        self._cache_was_tried = asyncio.Event()
        self._is_warm = False
        self._stopped: set[int] = set()
        self._held: dict[int, Any] = {}

    async def warm_up(self, function: str, *arguments: object) -> str | None:
        """Load the kernels. It returns what the user should know about this node's cache."""
        loop = asyncio.get_running_loop()
        on_compile = partial(loop.call_soon_threadsafe, self._cache_was_tried.set)

        def load() -> str | None:
            from skerry.core.cache import cache_trouble
            from skerry.core.compiling import compile_once

            compile_once(pkgutil.resolve_name(function), *arguments, on_compile=on_compile)
            return cache_trouble()

        try:
            return await loop.run_in_executor(self._threads, load)
        finally:
            self._is_warm = True
            self._cache_was_tried.set()

    async def has_to_compile(self) -> bool:
        await self._cache_was_tried.wait()
        return not self._is_warm

    async def take_problem(self, problem: tuple[bytes, list[Any]]) -> None:
        self._problem = pickle.loads(problem[0], buffers=problem[1])

    async def run(self, number: int, job: bytes, parcels: dict[str, Any]) -> tuple[bytes, dict[str, Any]]:
        """A job or an answer comes with the references to its parcels, so no parcel passes through the pool."""
        site = Site(self._problem, lambda: number in self._stopped, self._held)

        def parcel_of(key: str) -> Parcel[Any]:
            return Parcel.elsewhere(key, partial(_fetch, parcels[key], site.should_stop))

        def work() -> tuple[bytes, dict[str, Any]]:
            answer, made = pack(unpack(job, parcel_of)(site))
            return answer, {key: ray.put(pickle.dumps(parcel.open(), 5)) for key, parcel in made.items()}

        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, work)
        finally:
            self._stopped.discard(number)

    async def stop(self, number: int) -> None:
        self._stopped.add(number)


def _fetch(parcel: Any, should_stop: Callable[[], bool]) -> Any:
    """`parcel` is a pickle, or a reference to one."""
    if isinstance(parcel, bytes):
        return pickle.loads(parcel)
    fetched = parcel.future()
    while not wait([fetched], _PATIENCE).done:
        if should_stop():
            raise LostError("its sender is silent")
    if error := fetched.exception():
        raise LostError("its sender has died") from error
    return pickle.loads(fetched.result())
