"""The Ray actors: a worker that compiles before it works, and an island."""

import copy
import threading
from collections.abc import Callable

import ray

from skerry.cluster.epochs import EpochRequest, EpochResult, run_epoch
from skerry.cluster.executors.compiling import compile_once
from skerry.core.decode.decoder import Permutation
from skerry.core.model.problem import Problem
from skerry.islands.epoch import Epoch
from skerry.islands.island import IslandState, Migrants
from skerry.islands.settings import SearchSettings
from skerry.islands.stretches import Stretch


class Worker:
    """Runs on two threads, so that it can be asked and interrupted while it works."""

    def __init__(self) -> None:
        self._cache_was_tried = threading.Event()
        self._warm = threading.Event()

    def warm_up(self, warm_up: Callable[..., object], *arguments: object) -> None:
        try:
            compile_once(warm_up, *arguments, on_compile=self._cache_was_tried.set)
        finally:
            self._warm.set()
            self._cache_was_tried.set()

    def has_to_compile(self) -> bool:
        self._cache_was_tried.wait()
        return not self._warm.is_set()

    def call(self, function: Callable[..., object], _after_warm_up: None, *arguments: object) -> object:
        return function(*arguments)


class IslandActor(Worker):
    """It keeps only the problem. Its state comes with each order, so any other actor can take its place."""

    _interrupted_through = -1

    def settle(self, problem: Problem, settings: SearchSettings, _after_warm_up: None) -> None:
        self._problem, self._settings = problem, settings
        self._stopped: set[int] = set()

    @ray.method(num_returns=2)
    def run(self, ticket: int, function: Callable[..., tuple[object, object]], *arguments: object) -> object:
        arguments = copy.deepcopy(arguments)  # read-only arrays would be compiled for anew
        return function(self._problem, lambda: ticket in self._stopped, *arguments)

    def stop(self, ticket: int) -> None:
        self._stopped.add(ticket)

    def evolve(
        self, ticket: int, epoch: Epoch, state: IslandState, origin: Permutation | Stretch | None, *immigrants: Migrants
    ) -> EpochResult:
        """An order comes in pieces, because Ray opens only those references that are arguments themselves."""
        order = copy.deepcopy(
            EpochRequest(epoch, state, origin, immigrants)
        )  # read-only arrays would be compiled for anew
        return run_epoch(self._problem, self._settings, order, lambda: self._interrupted_through >= ticket)

    def interrupt(self, ticket: int) -> None:
        self._interrupted_through = max(self._interrupted_through, ticket)
