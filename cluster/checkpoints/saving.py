"""The last state that the driver really holds: what lost islands are rebuilt from, and what a checkpoint stores."""

import logging
import time
from collections.abc import Callable

from skerry.cluster.executors.executor import Executor, ValueLostError
from skerry.cluster.state import RunState
from skerry.core.errors import RunError

_SHORTEST_INTERVAL = 1.0  # seconds
_COST_SHARE = 0.02
_FETCH_PATIENCE = 1.0  # seconds, for each island


class Saver:
    def __init__(self, state: RunState, repeatable: bool, store: Callable[[RunState], object]) -> None:
        """Saves `state` at once. It must hold no references."""
        self.held = state.copy()
        self._repeatable, self._store = repeatable, store
        self._failing = False
        began = time.monotonic()
        self._write()
        self.seconds = time.monotonic() - began
        self._due = time.monotonic() + _SHORTEST_INTERVAL  # a first save is slow, and says little about the next

    def save_if_due(self, state: RunState, executor: Executor, should_stop: Callable[[], bool]) -> None:
        if time.monotonic() >= self._due:
            self.save(state, executor, should_stop)

    def save(self, state: RunState, executor: Executor, should_stop: Callable[[], bool]) -> None:
        began, wasted = time.monotonic(), 0.0
        fetched = state.copy()
        for island in range(len(state.states)):
            asked = time.monotonic()
            give_up = should_stop if self._repeatable else _after(asked + _FETCH_PATIENCE - wasted)
            try:
                fetched.states[island] = executor.open(state.states[island], give_up)
                fetched.emigrants[island] = executor.open(state.emigrants[island], give_up)
            except ValueLostError:
                wasted += time.monotonic() - asked
                if self._repeatable:  # islands of different epochs would not replay
                    fetched = self.rewound(state)
                    break
                fetched.states[island], fetched.emigrants[island] = (
                    self.held.states[island],
                    self.held.emigrants[island],
                )
        self.held = fetched
        self._write()
        cost = time.monotonic() - began - wasted
        self.seconds += cost
        self._due = time.monotonic() + max(_SHORTEST_INTERVAL, cost / _COST_SHARE)

    def rewound(self, state: RunState) -> RunState:
        """The held state, with the later best of `state`. A replay finds the same one again, and keeps it."""
        rewound = self.held.copy()
        rewound.best, rewound.unrepeatable = state.best, state.unrepeatable
        return rewound

    def _write(self) -> None:
        """A run that cannot save is still worth finishing."""
        try:
            self._store(self.held)
            self._failing = False
        except (OSError, RunError) as error:
            if not self._failing:
                logging.getLogger("skerry").warning("The search goes on without a new checkpoint. %s", error)
            self._failing = True


def _after(moment: float) -> Callable[[], bool]:
    return lambda: time.monotonic() > moment
