"""What an island is asked to do, wherever it runs: a job is a function of its site."""

import uuid
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeAlias, TypeVar

Value = TypeVar("Value")


class LostError(Exception):
    """What a job needs has gone, with the process that held it."""


@dataclass(frozen=True)
class Site:
    problem: Any  # for a sweep, its instances
    should_stop: Callable[[], bool]
    held: dict[int, Any]  # by island: what outlasts a job, for as long as the process lives


Job: TypeAlias = Callable[[Site], Value]


class Parcel(Generic[Value]):
    """A value that travels apart from the jobs and answers that name it: once, and only to where it is opened."""

    def __init__(self, value: Value) -> None:
        self.key = uuid.uuid4().hex
        self._fetch: Callable[[], Value] = lambda: value

    @classmethod
    def elsewhere(cls, key: str, fetch: Callable[[], Value]) -> Self:
        parcel = cls.__new__(cls)
        parcel.key, parcel._fetch = key, fetch
        return parcel

    def open(self) -> Value:
        """It must not be changed. Raises `LostError`."""
        return self._fetch()
