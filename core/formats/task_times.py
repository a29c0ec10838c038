"""Times in a tasks table that has no release or no deadline, which may be just those under other names."""

import numpy as np

from skerry.core.arrays import Floats
from skerry.core.formats.tables.choices import one_for_each_time
from skerry.core.formats.tables.fields import Field
from skerry.core.formats.tables.headers import unit_in
from skerry.core.formats.tables.moments import MILLIS_PER_DAY
from skerry.core.formats.tables.reader import Table
from skerry.core.formats.tables.units import millis_in
from skerry.core.formats.timelines import count_near, horizon_of

_MAKING = (
    r"acq|acqui\w+|captur\w+|imag(e|ed|ing)|observ\w+|obs|collect\w*|sensing|sensed|record(ed|ing)|generat\w+|gen"
    r"|produc(ed|tion)|taken|datatake|exposure|stored|on ?board|arriv\w+|releas\w+|avail\w*|ready|earliest"
)
_OWING = r"deadline|due|deliver|delivery|expir\w+|latest|cutoff|sla|(need|needed|required?|send|downlink|complete) by"
_CLEAR = {
    "release": rf"^(?!.*\b({_OWING}|until|till|to|by|report)\b).*\b({_MAKING}|valid from)\b",
    "deadline": rf"^(?!.*\b(start|begin|from|earliest|actual|{_MAKING})\b).*\b({_OWING}|valid (to|until)|later than)\b",
}
_BOOKKEEPING = (
    r"\b(modified|updated?|changed|edited|export\w*|report|printed|submit\w+|submission|entered|approved)\b"
    r"|^order(ed)?( (date|time|at|on|placed|utc))*$"
)
_NO_INSTANT = r"\b(duration|dur|length|latency|age|delay|id|no|number|count|size|angle|mode|orbit|rate|cost|days)\b"
_ANY_TIME = (
    r"^((t|time|timestamp|epoch|start|end|begin|stop|finish|from|to|until|min|max|created?|at|tw|window|s|sec) ?)+$"
)


def judge_task_times(tasks: Table, windows: Table) -> None:
    if all(column in tasks for column in _CLEAR) or not len(tasks) or not (horizon := horizon_of(windows)):
        return
    instants = windows.instants["start"]
    found = {field: _times(field, tasks, horizon, instants) for field in tasks.choices.strangers()}
    for column in (column for column in _CLEAR if column not in tasks):
        clear = [field for field in tasks.choices.strangers() if field.says(_CLEAR[column])]
        clear = one_for_each_time([field for field in clear if len(found[field]) or field.holds_clocks])
        latest = [field for field in clear if all(_not_before(found[field], found[other]) for other in clear)]
        if column == "release" and latest:  # data exists once the last step of its making is over
            clear = latest[:1]
        if len(clear) == 1:
            tasks.take(column, clear[0])
        for field in clear:
            if clear[1:] or (f"{column}_date" not in tasks and _is_vague(field, found[field], horizon, instants)):
                tasks.choices.ask(field, column)
    for field in tasks.choices.strangers():
        if not any(map(field.says, (_BOOKKEEPING, *_CLEAR.values()))) and _can_bind(field, found[field], horizon):
            possible = [column for column in _CLEAR if column not in tasks and _could_be(column, found[field], tasks)]
            if possible:
                tasks.choices.ask(field, *possible)


def _can_bind(field: Field, times: Floats, horizon: tuple[int, int]) -> bool:
    """Times that all lie to one side of the windows would change nothing, or else leave nothing to send."""
    return len(times) > 0 and bool(
        times.max() + MILLIS_PER_DAY * field.holds_dates > horizon[0] and times.min() < horizon[1]
    )


def _is_vague(field: Field, times: Floats, horizon: tuple[int, int], instants: bool) -> bool:
    """A day with no hour; or, among plain seconds, a date, or an `Imaging time` so small that it may be a duration."""
    if instants:
        return field.holds_dates and _can_bind(field, times, horizon)
    small = _can_bind(field, times, horizon) and times.max() < (horizon[1] - horizon[0]) / 100
    return field.holds_times or bool(small and field.says(r"^(?!.*(release|ready|arriv|avail|due|dead)).*\btime\b"))


def _times(field: Field, tasks: Table, horizon: tuple[int, int], instants: bool) -> Floats:
    """A sample on the windows' own time line, or nothing if the field does not hold times."""
    if len(field.instants) or not len(field.numbers):
        return field.instants
    if field.says(_NO_INSTANT):
        return np.zeros(0)
    timely = any(map(field.says, (*_CLEAR.values(), _ANY_TIME)))
    if instants:
        count = count_near(field.numbers, horizon) if timely or field.says(r"time|date|\bat$|jd\b|utc") else None
        return count.since_1970(field.numbers) if count else np.zeros(0)
    unit = millis_in(unit_in(field.header, tasks.choices.columns["release"])) or 1000
    # Any number could be plain seconds, so the header must speak of a time, and of nothing else.
    named = field.says(_ANY_TIME) or (
        timely and field.says(r"\b(t|time|at|by|s|sec|start|end|deadline|release|arrival)\b")
    )
    return field.numbers * float(unit) if named else np.zeros(0)


def _could_be(column: str, times: Floats, tasks: Table) -> bool:
    """No release comes after its deadline."""
    other = tasks.times("deadline" if column == "release" else "release")
    if not other.known.any():
        return True
    known = other.millis[other.known]
    return bool(times.min() < known.max() if column == "release" else times.max() > known.max())


def _not_before(times: Floats, others: Floats) -> bool:
    return len(times) == len(others) > 0 and bool((times >= others).all())
