"""What a run tells whoever shows its progress."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Status:
    phase: str
    share: float | None = None  # So much of the phase is done, where that is known.
    value: float | None = None
    bound: float | None = None


Watcher: TypeAlias = Callable[[Status], object]
