"""The Ray actor. It keeps only the problem: all else comes with each job, so any other can take its place."""

import asyncio
import pickle
import pkgutil
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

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

    async def warm_up(self, function: str, *arguments: object) -> str | None:
        """Load the kernels. It returns what the user should know about this node's cache."""
        loop = asyncio.get_running_loop()
        on_compile = partial(loop.call_soon_threadsafe, self._cache_was_tried.set)

        def load() -> str | None:
            from skerry.cluster.executors.compiling import compile_once
            from skerry.core.cache import cache_trouble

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

    async def run(self, number: int, job: bytes, places: list[int], *shared: bytes) -> bytes:
        """`shared` are the arguments at `places`. They come apart, as Ray fetches only what is itself an argument."""

        def work() -> bytes:
            function, arguments = pickle.loads(job)
            for place, value in zip(places, shared, strict=True):
                arguments[place] = pickle.loads(value)
            return pickle.dumps(function(self._problem, lambda: number in self._stopped, *arguments), 5)

        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, work)
        finally:
            self._stopped.discard(number)

    async def stop(self, number: int) -> None:
        self._stopped.add(number)
