"""Contacts, which an operator books; an earlier plan of them; and the part of it that is past."""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from skerry.core.arrays import Flags, Floats, Indices, Millis, Offsets, Texts
from skerry.core.model.instance import NEVER, Instance
from skerry.core.rounding import total

PLANNED, BOOKED, FROZEN, FAILED = range(4)
STATUSES = ("planned", "booked", "frozen", "failed")


@dataclass(frozen=True, eq=False)
class Contacts:
    """The window, satellite and antenna of an earlier contact are negative where the instance no longer has them."""

    names: pa.Table  # window, satellite and antenna
    window: Indices
    satellite: Indices
    antenna: Indices
    setup_start: Millis
    start: Millis
    end: Millis
    sending: Millis  # the rest of it is idle
    tasks: Offsets
    size: Floats
    value: Floats
    status: Offsets
    cost: Floats
    reference: Texts  # the provider's name for it
    kept: Flags  # whether it is planned, and has exactly the times that it had in the earlier plan
    name: Texts  # It stays with the contact from plan to plan.

    @property
    def has_begun(self) -> Flags:
        return np.asarray(self.status >= FROZEN)

    def __len__(self) -> int:
        return len(self.window)

    def take(self, rows: Offsets) -> "Contacts":
        return Contacts(*(getattr(self, column.name).take(rows) for column in fields(self)))

    def joined(self, others: "Contacts") -> "Contacts":
        arrays = (
            np.concatenate([getattr(each, column.name) for each in (self, others)]) for column in fields(self)[1:]
        )
        return Contacts(pa.concat_tables([self.names, others.names]), *arrays)


@dataclass(frozen=True, eq=False)
class Plan:
    """An earlier schedule, with its contacts matched to today's windows. The other columns have a row for each task."""

    contacts: Contacts
    contact: Offsets
    row: Offsets  # in its file
    name: pa.Array
    task: Indices  # negative where the instance no longer has it
    start: Millis
    end: Millis
    priority: Floats
    size: Floats
    worth: Floats
    latency: Floats  # seconds, or NaN
    completes: Flags  # whether the earlier plan had all of the task sent with this row
    piece: Offsets  # Its number, or 0 for a task that goes whole.
    offset: Floats  # It begins here in its file,
    ranges: Texts  # and has these parts of it, if it is not one run.

    @property
    def release(self) -> Millis:
        """Also of tasks that have left the instance."""
        waited = np.rint(1000 * np.nan_to_num(self.latency)).astype(np.int64)
        return np.where(np.isnan(self.latency), -NEVER, self.end - waited)

    def rows(self, wanted: Flags) -> "Plan":
        return Plan(self.contacts, *(getattr(self, f.name).take(np.flatnonzero(wanted)) for f in fields(self)[1:]))

    def part(self, contacts: Flags) -> "Plan":
        part, number = self.rows(contacts[self.contact]), np.cumsum(contacts) - 1
        return replace(part, contacts=self.contacts.take(np.flatnonzero(contacts)), contact=number[part.contact])


class Past(NamedTuple):
    """No new contact begins its set-up before `now`. Those of the earlier plan that did are frozen."""

    now: int
    frozen: Plan
    unfinished: Indices = np.zeros(0, np.int32)  # the tasks of which only some pieces are frozen
    lost: Plan | None = None  # the rows that a failure has taken from the frozen ones
    since: int = -NEVER  # The contacts that have ended by then count no longer.

    @property
    def value(self) -> float:
        return total(self.frozen.worth)

    def sent(self, tasks: int) -> Flags:
        sent = np.bincount(self.frozen.task[self.frozen.task >= 0], minlength=tasks) > 0
        sent[self.unfinished] = False
        return sent

    def size_sent(self, tasks: int) -> Floats:
        known = self.frozen.task >= 0
        return np.asarray(np.bincount(self.frozen.task[known], self.frozen.size[known], tasks), np.float64)


_ROWS, _TIMES, _NUMBERS, _NAMES = np.zeros(0, np.int32), np.zeros(0, np.int64), np.zeros(0), pa.array([], pa.string())
_TEXTS, _FLAGS = np.zeros(0, np.object_), np.zeros(0, np.bool_)
NO_CONTACTS = Contacts(
    pa.table(dict.fromkeys(("window", "satellite", "antenna"), _NAMES)),
    *(_ROWS, _ROWS, _ROWS),
    *(_TIMES, _TIMES, _TIMES, _TIMES, _TIMES),
    *(_NUMBERS, _NUMBERS, _TIMES),
    cost=_NUMBERS,
    reference=_TEXTS,
    kept=_FLAGS,
    name=_TEXTS,
)
NO_PLAN = Plan(
    NO_CONTACTS,
    *(_TIMES, _TIMES, _NAMES, _ROWS, _TIMES, _TIMES),
    *(_NUMBERS, _NUMBERS, _NUMBERS, _NUMBERS),
    completes=_FLAGS,
    piece=_TIMES,
    offset=_NUMBERS,
    ranges=_TEXTS,
)
NO_PAST = Past(-NEVER, NO_PLAN)


class ContactTimes(NamedTuple):
    window: Indices
    start: Millis
    end: Millis


@dataclass(frozen=True, eq=False)
class Schedule:
    """Tasks and windows are rows of the instance. One that was read from a file may break any rule."""

    task: Indices
    window: Indices
    start: Millis
    end: Millis
    kept: Contacts = NO_CONTACTS  # those of an earlier plan that keep their times, as bookings do
    size: Floats | None = None  # unless every row is a whole task
    contacts: ContactTimes | None = None  # Without them, each contact is the shortest that holds its tasks.

    def __len__(self) -> int:
        return len(self.task)

    def sizes(self, instance: Instance) -> Floats:
        return instance.tasks.size[self.task] if self.size is None else self.size
