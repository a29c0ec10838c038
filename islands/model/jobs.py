"""What an island is asked to do, wherever it runs: a job is a function of its site, and of earlier answers."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

Value = TypeVar("Value")


class LostError(Exception):
    """What a job builds on has gone, with the process that held it."""


@dataclass(frozen=True)
class Site:
    problem: Any  # For a sweep, this is its instances.
    should_stop: Callable[[], bool]
    held: dict[Hashable, Any]  # It outlasts a job, for as long as the process lives.


@dataclass(eq=False)
class Answer(Generic[Value]):
    """This is what a job returned. As another job's input it goes from actor to actor, and not through the driver."""

    value: Value
    seconds: float = 0.0  # The job took so long.
    reference: Any = None  # This is Ray's, once Ray has the value.


class Call(NamedTuple):
    """The job is called with its site, and then with the value of each input. It must not change those."""

    job: Callable[..., Any]
    inputs: Sequence[Answer[Any]] = ()
