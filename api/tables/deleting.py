"""When to delete the files that are left out, so that no recorder overflows."""

import heapq

import numpy as np

from skerry.core.arrays import Floats, Millis, Offsets
from skerry.core.check.usage import Usage
from skerry.core.model.accounts import DOUBT, with_rest
from skerry.core.model.instance import NEVER, Instance
from skerry.core.model.plan import Past


def delete_by(instance: Instance, left_out: Offsets, stored: Usage, past: Past) -> Millis:
    """Return for each of these ascending tasks the latest time to delete it, or NEVER if it may stay.

    `stored` is what the tasks that are sent take. Those that are overdue go first, and then the least dense.
    """
    tasks = with_rest(instance, past).tasks
    times = np.full(len(left_out), NEVER)
    owners = tasks.satellite[left_out]
    for satellite in np.flatnonzero(np.isfinite(stored.limit)):
        own = slice(*owners.searchsorted([satellite, satellite + 1]))
        rows = left_out[own]
        steps = slice(*stored.first[satellite : satellite + 2])
        release = np.maximum(tasks.release[rows], past.now)
        moments = np.union1d(np.maximum(stored.moment[steps], past.now), release)
        level = np.append(0.0, stored.level[steps])[stored.moment[steps].searchsorted(moments, "right")]
        room = stored.limit[satellite] * (1 + DOUBT) - level
        times[own] = _evictions(moments, room, release, tasks.deadline[rows], tasks.size[rows], tasks.priority[rows])
    # A file with no release may be in the way from the beginning.
    return np.where(times == -NEVER, min(instance.windows.start[:1], default=0), times)


def _evictions(
    moments: Millis, room: Floats, release: Millis, deadline: Millis, size: Floats, priority: Floats
) -> list[int]:
    """Go through the moments at which a recorder's room changes, or a file comes. The files come by release."""
    times = [NEVER] * len(size)
    sizes = size.tolist()
    density = (priority / np.maximum(size, 1e-100)).tolist()
    come = release.searchsorted(moments, "right").tolist()
    weakest: list[tuple[float, int]] = []
    soonest_due: list[tuple[int, int]] = []
    held = 0.0
    for moment, free, first, last in zip(moments.tolist(), room.tolist(), [0, *come], come, strict=False):
        for file in range(first, last):
            heapq.heappush(weakest, (density[file], file))
            heapq.heappush(soonest_due, (int(deadline[file]), file))
            held += sizes[file]
        while soonest_due and soonest_due[0][0] <= moment:
            heapq.heappush(weakest, (-1.0, heapq.heappop(soonest_due)[1]))
        evicted = []
        while held > free and weakest:
            _, file = entry = heapq.heappop(weakest)
            if times[file] == NEVER:
                times[file] = moment
                held -= sizes[file]
                evicted.append(entry)
        for entry in reversed(evicted):  # A large file may have made room for the small ones that went before it.
            if held + sizes[entry[1]] <= free:
                times[entry[1]] = NEVER
                held += sizes[entry[1]]
                heapq.heappush(weakest, entry)
    return times
