"""What a re-plan starts from: the past, the rest of the earlier plan, and what a change to it costs."""

import hashlib
import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from skerry.cluster.checkpoints.format import Checkpoint
from skerry.cluster.session import Session
from skerry.core.atomic import write_files
from skerry.core.errors import InputError
from skerry.core.formats.migrations import instance_fingerprints, past_as_stored
from skerry.core.formats.results import (
    CONTACTS_FILE,
    FORMAT_VERSION,
    SCHEDULE_FILE,
    SUMMARY_FILE,
    json_bytes,
    read_json,
)
from skerry.core.formats.schedules import Now, Stored, read_now, read_schedule
from skerry.core.formats.tables.columns import Conventions
from skerry.core.model.accounts import LARGEST
from skerry.core.model.instance import NEVER, Instance
from skerry.core.model.past import as_received, counted_since, with_strays
from skerry.core.model.plan import NO_PAST, NO_PLAN, Past, Plan
from skerry.core.options import amount
from skerry.core.warnings import warn
from skerry.replans.facts import (
    require_failures_placed,
    require_free_bookings,
    require_no_lost_bookings,
    require_past_kept,
    since_of,
)
from skerry.replans.lineage import FIRST_PLAN, Lineage
from skerry.replans.plans import read_plan
from skerry.tables.building import time_text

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
    earlier: Stored | None = None
    stored_past: Past | None = None  # as the release that wrote the checkpoint saw it, if that differs
    since: int = -NEVER
    lineage: Lineage = FIRST_PLAN

    def settings(self, instance: Instance) -> dict[str, object]:
        def written(time: int) -> str | float | None:
            if time == -NEVER:
                return None
            return time_text(instance, time) if instance.instants else time / 1000

        return {
            "start_from": self.earlier and str(self.earlier.schedule),
            "now": written(self.past.now),
            "since": written(self.since),
            "change_cost": self.earlier and self.change_cost,
        }


class Asked(NamedTuple):
    """These are the options of a re-plan, as the user gave them."""

    earlier: Stored | None = None
    now: Now = None
    since: Now = None
    change_cost: float | None = None


def start_of(instance: Instance, session: Session, asked: Asked, conventions: Conventions) -> Start:
    earlier = asked.earlier
    out = session.out
    parallel_downlinks = bool(session.options.parallel_downlinks)
    if session.resumed and out:
        start = _resumed(instance, session.resumed, out, asked, conventions)
        start = replace(start, stored_past=past_as_stored(instance, start.past, session.resumed.version))
    else:
        start = _read(instance, asked, conventions)
        require_no_lost_bookings(instance, start.past.now, is_replan=earlier is not None)
        instance.bookings.require_allowed(parallel_downlinks, start.past.now)
        if earlier is not None:
            require_past_kept(instance, earlier, start.past.now, start.plan)
        require_failures_placed(instance, start.past, start.plan)
        require_free_bookings(instance, start.past, parallel_downlinks)
        if out is not None and start.fingerprint != instance.fingerprint:
            _keep(out, instance, start)
    past = as_received(instance, start.past)
    if lost := len(start.past.frozen.task) - len(past.frozen.task):
        log.info(f"Lost in failures, and to be sent again where they can be: {lost:,} of the frozen tasks.")
    lineage, (frozen, coming) = start.lineage.naming(past.frozen.contacts, start.plan.contacts)
    past = counted_since(past._replace(frozen=replace(past.frozen, contacts=frozen)), start.since)
    return replace(start, past=past, plan=replace(start.plan, contacts=coming), lineage=lineage)


def _read(instance: Instance, asked: Asked, conventions: Conventions) -> Start:
    earlier, now, _, change_cost = asked
    since = since_of(instance, earlier, read_now(now, instance, conventions), asked.since, conventions)
    if change_cost is not None:
        if (change_cost := amount(change_cost, "--change-cost")) > LARGEST:
            raise InputError(f"--change-cost {change_cost:g} would overflow. Give {LARGEST:g} or less.")
        if earlier is None:
            raise InputError("A change cost needs an earlier schedule to change. Give one with --start-from.")
    if earlier is None and now is None:
        return Start(instance.fingerprint)
    past, plan = Past(read_now(now, instance, conventions), NO_PLAN), NO_PLAN
    if len(instance.windows) and past.now >= instance.windows.end.max():
        warn(f"--now is {time_text(instance, past.now)}, when every window has closed: nothing is left to plan.")
    if earlier is not None:
        past, plan = read_plan(read_schedule(earlier, instance, conventions), instance, past.now, conventions)
    lineage = Lineage.after(earlier.entries()) if earlier else FIRST_PLAN
    change_cost = _default_cost(plan) if change_cost is None else change_cost
    past = with_strays(instance, past, lineage.recalled)
    start = Start("", past, plan, change_cost, earlier, since=since, lineage=lineage)
    return replace(start, fingerprint=_fingerprint(instance.fingerprint, start))


def _fingerprint(of_instance: str, start: Start, charged: str = " with moves") -> str:
    """`charged` says what the change cost is paid for. It is empty in checkpoints from when moves were free."""
    if start.earlier is None and start.past.now == -NEVER:
        return of_instance
    digest = hashlib.sha256(
        f"{of_instance} {start.past.now} {start.change_cost!r}{charged * bool(start.change_cost)}".encode()
    )
    if start.since > -NEVER:
        digest.update(f"since {start.since}".encode())
    for part in (start.past.frozen, start.plan):
        for column in (part.task, part.contact, part.contacts.window, part.contacts.start, part.contacts.end):
            digest.update(column.astype(np.int64).tobytes() + b"|")
    return digest.hexdigest()


def _default_cost(plan: Plan) -> float:
    """The median is not swayed by a few tasks of huge priority."""
    values = plan.contacts.value[plan.contacts.value > 0]
    return float(f"{CHANGE_COST_SHARE * np.median(values):.2g}") if len(values) else 0.0


def _keep(out: Path, instance: Instance, start: Start) -> None:
    """Copy it beside the checkpoints, for a run that resumes: the result may well replace the earlier schedule."""
    copies = {}
    like = start.earlier.schedule if start.earlier and isinstance(start.earlier.schedule, Path) else None
    if earlier := start.earlier:
        copies[earlier.schedule.name if isinstance(earlier.schedule, Path) else SCHEDULE_FILE] = (
            earlier.schedule.read_bytes()
        )
        copies |= {CONTACTS_FILE: earlier.contacts.read_bytes()} if earlier.contacts else {}
        copies[SUMMARY_FILE] = json_bytes({"format_version": FORMAT_VERSION, **earlier.entries()})
    options = start.settings(instance) | {"start_from": next(iter(copies), None)}
    copies[_OPTIONS] = json_bytes({"format_version": FORMAT_VERSION, **options}, indent=2)
    write_files(out / _FOLDER, copies, like=like)
    if CONTACTS_FILE not in copies:
        (out / _FOLDER / CONTACTS_FILE).unlink(missing_ok=True)


def _resumed(instance: Instance, checkpoint: Checkpoint, out: Path, asked: Asked, conventions: Conventions) -> Start:
    """What is not given stays as it was. Raises `InputError` unless that makes the checkpoint's problem."""
    earlier, now, since, change_cost = asked
    stored = checkpoint.fingerprint
    known = instance_fingerprints(instance, checkpoint.version)
    if stored in known and now is None and not change_cost:
        # The checkpoint's search pays nothing for changes, so an earlier schedule can only be offered to it.
        start = _read(instance, Asked(earlier, None, since, 0.0 if earlier else None), conventions)
        if earlier is not None:
            require_past_kept(instance, earlier, -NEVER, start.plan)
        return replace(start, fingerprint=instance.fingerprint)
    is_cost_given = change_cost is not None
    if stored not in known and (out / _FOLDER / _OPTIONS).exists():
        kept = read_json(out / _FOLDER / _OPTIONS)
        earlier = earlier or (kept["start_from"] and Stored.at(out / _FOLDER / kept["start_from"]))
        now = kept["now"] if now is None else now
        since = kept.get("since") if since is None else since
        is_cost_given = change_cost not in (None, kept["change_cost"])
        change_cost = kept["change_cost"] if change_cost is None else change_cost
    start = _read(instance, Asked(earlier, now, since, change_cost), conventions)
    if stored in [_fingerprint(each, start) for each in known]:
        return start
    # A charge for moves would make the search give up value that such a checkpoint holds, so it goes on with none.
    free = replace(start, change_cost=0.0)
    free = replace(free, fingerprint=_fingerprint(instance.fingerprint, free))
    if stored in [_fingerprint(each, start, charged="") for each in known] or (
        stored == free.fingerprint and not is_cost_given
    ):
        return free
    if start.fingerprint == instance.fingerprint:
        raise InputError(
            f"The checkpoint in {out} is of another instance, or of this one before it changed. "
            "If it is of a release that left out a column which is now used, give --column HEADER=ignore. "
            "Else solve into another folder; --start-from keeps what is still valid of an earlier schedule."
        )
    raise InputError(
        f"The checkpoint in {out} is of another instance, --start-from, --now, --since or --change-cost. "
        "Resume without those options, which it remembers, or solve into another folder."
    )
