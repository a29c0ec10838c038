"""The Ray actor. It keeps the problem, and the elites and populations of the islands that it serves."""

import asyncio
import pickle
import pkgutil
import time
from collections.abc import Hashable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeAlias

from skerry.islands.model.jobs import Site

_MOST_JOBS = 1000  # So many may run at once. A thread is made only when one is needed.

Packed: TypeAlias = tuple[bytes, float]
"""This is an answer's value as a pickle, and the seconds that its job took."""


class IslandActor:
    """The actor does its work on threads, so that it can be asked and interrupted meanwhile.

    Jobs and their answers travel as pickles, so that arrays stay as writable as they were. Ray's own would arrive
    read-only, which Numba takes for another type.
    """

    def __init__(self) -> None:
        self._threads = ThreadPoolExecutor(_MOST_JOBS)
        self._cache_was_tried = asyncio.Event()
        self._is_warm = False
        self._stopped: set[int] = set()
        self._held: dict[Hashable, Any] = {}

    async def warm_up(self, function: str, *arguments: object) -> str | None:
        """Load the kernels. It returns what the user should know about this node's cache."""
        loop = asyncio.get_running_loop()

        def on_compile(_: float) -> None:
            loop.call_soon_threadsafe(self._cache_was_tried.set)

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

    async def run(self, number: int, job: bytes, *inputs: Packed) -> Packed:
        """Run a job. Ray brings each input straight from the actor that answered with it."""
        site = Site(self._problem, lambda: number in self._stopped, self._held)

        def work() -> Packed:
            began = time.monotonic()
            value = pickle.loads(job)(site, *(pickle.loads(content) for content, _ in inputs))
            return pickle.dumps(value, 5), time.monotonic() - began

        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, work)
        finally:
            self._stopped.discard(number)

    async def stop(self, number: int) -> None:
        self._stopped.add(number)
