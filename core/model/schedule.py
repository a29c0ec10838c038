"""A schedule as users see it: a row for each task or piece sent."""

from dataclasses import dataclass

from skerry.core.arrays import Floats, Indices, Millis
from skerry.core.model.instance import Instance
from skerry.core.model.plan import NO_CONTACTS, Contacts


@dataclass(frozen=True, eq=False)
class Schedule:
    """Tasks and windows are rows of the instance. One that was read from a file may break any rule."""

    task: Indices
    window: Indices
    start: Millis
    end: Millis
    kept: Contacts = NO_CONTACTS  # those of an earlier plan that keep their times, as bookings do
    size: Floats | None = None  # unless every row is a whole task

    def __len__(self) -> int:
        return len(self.task)

    def sizes(self, instance: Instance) -> Floats:
        return instance.tasks.size[self.task] if self.size is None else self.size
