"""What a re-plan starts from: the past, the rest of the earlier plan, and what a change to it costs."""

import datetime
import hashlib
import logging
import math
import numbers
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from skerry.core.errors import InputError
from skerry.core.formats.atomic import write_files
from skerry.core.formats.plans import contacts_file, read_plan
from skerry.core.formats.result_tables import time_text
from skerry.core.formats.results import CONTACTS_FILE, FORMAT_VERSION, json_bytes, read_json
from skerry.core.formats.schedules import read_now, read_schedule
from skerry.core.formats.tables.columns import Conventions
from skerry.core.model.instance import NEVER, Instance
from skerry.core.model.overlaps import meeting
from skerry.core.model.plan import NO_PAST, NO_PLAN, Past, Plan

if TYPE_CHECKING:
    from skerry.solving import Request

CHANGE_COST_SHARE = 0.05
"""The default cost of a change, as a share of what a typical contact of the earlier plan is worth."""

_FOLDER, _OPTIONS = "checkpoint.start", "options.json"

log = logging.getLogger("skerry")


@dataclass(frozen=True)
class Start:
    fingerprint: str  # of all that makes the problem, so that a checkpoint of another is refused
    past: Past = NO_PAST
    plan: Plan = NO_PLAN  # what is still to come
    change_cost: float = 0.0
    path: Path | None = None

    def settings(self, instance: Instance) -> dict[str, object]:
        now: str | float | None = None
        if self.past.now > -NEVER:
            now = time_text(instance, self.past.now) if instance.instants else self.past.now / 1000
        return {
            "start_from": self.path and str(self.path),
            "now": now,
            "change_cost": self.path and self.change_cost,
        }


def start_of(instance: Instance, request: "Request", resumed: str | None, parallel_downlinks: bool) -> Start:
    """`resumed` is the fingerprint in the checkpoint, if the run goes on from one."""
    if resumed:
        return _resumed(instance, request, resumed)
    start = _read(instance, request.start_from, request.now, request.change_cost, request.conventions)
    _require_free_bookings(instance, start.past, parallel_downlinks)
    if request.out is not None and start.fingerprint != instance.fingerprint:
        _keep(request.out, instance, start)
    return start


def _read(
    instance: Instance,
    path: Path | None,
    now: str | float | datetime.datetime | None,
    change_cost: float | None,
    conventions: Conventions,
) -> Start:
    if change_cost is not None:
        if (
            isinstance(change_cost, bool)
            or not isinstance(change_cost, numbers.Real)
            or not 0 <= change_cost < math.inf
        ):
            raise InputError(f"The change cost must be a number of 0 or more, not {change_cost!r}.")
        if path is None:
            raise InputError("A change cost needs an earlier schedule to change. Give one with --start-from.")
    if path is None and now is None:
        return Start(instance.fingerprint)
    past, plan = Past(read_now(now, instance, conventions), NO_PLAN), NO_PLAN
    if len(instance.windows) and past.now >= instance.windows.end.max():
        log.warning(f"--now is {time_text(instance, past.now)}, when every window has closed: nothing is left to plan.")
    if path is not None:
        file = read_schedule(path, instance, conventions)
        path, (past, plan) = file.path, read_plan(file, instance, past.now, conventions)
    cost = _default_cost(plan) if change_cost is None else float(change_cost)

    digest = hashlib.sha256(f"{instance.fingerprint} {past.now} {cost!r}".encode())
    for part in (past.frozen, plan):
        for column in (part.task, part.contact, part.contacts.window, part.contacts.start, part.contacts.end):
            digest.update(column.astype(np.int64).tobytes() + b"|")
    return Start(digest.hexdigest(), past, plan, cost, path)


def _default_cost(plan: Plan) -> float:
    """The median is not swayed by a few tasks of huge priority."""
    values = plan.contacts.value[plan.contacts.value > 0]
    return float(f"{CHANGE_COST_SHARE * np.median(values):.2g}") if len(values) else 0.0


def _require_free_bookings(instance: Instance, past: Past, parallel_downlinks: bool) -> None:
    """A booking that is still to come cannot be kept if a contact that has begun is in its way."""
    windows, bookings, frozen = instance.windows, instance.bookings, past.frozen.contacts
    antenna, satellite = windows.antenna[bookings.window], windows.satellite[bookings.window]
    setup_start = bookings.start - instance.antennas.setup[antenna]
    lanes = [((antenna, setup_start, bookings.end), (frozen.antenna, frozen.setup_start, frozen.end))]
    if not parallel_downlinks:
        lanes.append(((satellite, bookings.start, bookings.end), (frozen.satellite, frozen.start, frozen.end)))
    for (owner, begin, end), theirs in lanes:
        for booking, contact in zip(*meeting((owner, begin + 1, end - 1), theirs), strict=True):
            window = bookings.window[booking]
            if owner[booking] >= 0 and setup_start[booking] >= past.now and window != frozen.window[contact]:
                since = time_text(instance, bookings.start[booking])
                raise InputError(
                    f"The booking in window '{windows.name[window]}', from {since}, "
                    f"overlaps the contact in window '{frozen.names['window'][contact]}', which began before --now. "
                    "Move the booking, or remove it."
                )


def _keep(out: Path, instance: Instance, start: Start) -> None:
    """Copy it beside the checkpoints, for a run that resumes: the result may well replace the earlier schedule."""
    files = [] if start.path is None else [file for file in (start.path, contacts_file(start.path)) if file]
    copies = {file.name: file.read_bytes() for file in files}
    options = start.settings(instance) | {"start_from": files[0].name if files else None}
    write_files(out / _FOLDER, copies | {_OPTIONS: json_bytes({"format_version": FORMAT_VERSION, **options}, indent=2)})
    if CONTACTS_FILE not in copies:
        (out / _FOLDER / CONTACTS_FILE).unlink(missing_ok=True)


def _resumed(instance: Instance, request: "Request", fingerprint: str) -> Start:
    """What is not given stays as it was. Raises `InputError` unless that makes the checkpoint's problem."""
    path, now, change_cost, out = request.start_from, request.now, request.change_cost, request.out
    assert out is not None
    if fingerprint == instance.fingerprint and now is None and not change_cost:
        # The checkpoint's search pays nothing for changes, so an earlier schedule can only be offered to it.
        return replace(_read(instance, path, None, 0.0 if path else None, request.conventions), fingerprint=fingerprint)
    if fingerprint != instance.fingerprint and (out / _FOLDER / _OPTIONS).exists():
        kept = read_json(out / _FOLDER / _OPTIONS)
        path = path or (kept["start_from"] and out / _FOLDER / kept["start_from"])
        now = kept["now"] if now is None else now
        change_cost = kept["change_cost"] if change_cost is None else change_cost
    start = _read(instance, path, now, change_cost, request.conventions)
    if start.fingerprint == fingerprint:
        return start
    if start.fingerprint == instance.fingerprint:
        raise InputError(
            f"The checkpoint in {out} is of another instance, or of this one before it changed. "
            "Solve into another folder; --start-from keeps what is still valid of an earlier schedule."
        )
    raise InputError(
        f"The checkpoint in {out} is of another instance, --start-from, --now or --change-cost. "
        "Resume without those options, which it remembers, or solve into another folder."
    )
