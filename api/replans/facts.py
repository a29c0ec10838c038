"""What a re-plan may not contradict: the earlier plan's frozen past, the failures since, and the bookings."""

from dataclasses import replace

from skerry.core.errors import InputError, listed, quoted
from skerry.core.formats.schedules import Now, Stored, read_now
from skerry.core.formats.tables.columns import DETECT, Conventions
from skerry.core.model.instance import NEVER, Instance, StrayFailure
from skerry.core.model.overlaps import meeting
from skerry.core.model.past import failed_rows, named_by
from skerry.core.model.plan import Past, Plan
from skerry.core.warnings import warn
from skerry.tables.building import time_text


def require_past_kept(instance: Instance, earlier: Stored, now: int, coming: Plan) -> None:
    """Refuse a `now` that would thaw what the earlier plan had frozen. `coming` is the part of it from `now` on."""
    begun = coming.contacts.setup_start[coming.contacts.has_begun]
    least = max(read_now(earlier.settings().get("now"), instance, DETECT), int(begun.max(initial=-NEVER - 1)) + 1)
    if now < least:
        fault = "it needs --now" if now == -NEVER else f"--now cannot go back to {time_text(instance, now)}"
        raise InputError(
            f"{earlier.schedule} has a frozen past, so {fault}. Give --now {time_text(instance, least)} or later."
        )


def since_of(instance: Instance, earlier: Stored | None, now: int, given: Now, conventions: Conventions) -> int:
    """Return --since, which by default is the earlier plan's. It can neither go back nor pass `now`."""
    before = read_now(earlier.settings().get("since") if earlier else None, instance, DETECT, "--since")
    if given is None:
        return before
    since = read_now(given, instance, conventions, "--since")
    if since > now:
        raise InputError(f"--since drops only what is past. Give --now {time_text(instance, since)} or later.")
    if since < before:
        raise InputError(
            f"The earlier plan has dropped what ended before {time_text(instance, before)}. Give --since no earlier."
        )
    return since


def require_no_lost_bookings(instance: Instance, now: int, is_replan: bool) -> None:
    """Refuse a first plan's booking that an outage hits. In a re-plan it is cancelled, and the user is told."""
    if now == -NEVER and not is_replan:
        instance.bookings.require_clear_of_outages()
    for booking in instance.bookings.cancelled:
        if booking.setup_start >= now:
            warn(f"{booking.fault} The booking is cancelled.")


def require_failures_placed(instance: Instance, past: Past, coming: Plan) -> None:
    """Refuse failures that would take nothing from the plan, though they were meant to."""
    failures = instance.failures
    if not len(failures) and not instance.stray_failures:
        return
    if past.now == -NEVER:
        raise InputError(
            "The instance has failures, which count only against contacts that are frozen. Give the earlier plan and "
            "--now; or, to keep contacts out of that time, list the rows as outages."
        )
    ahead = failures.start >= past.now
    future = replace(failures, **{name: column[ahead] for name, column in vars(failures).items()})
    if (hit := failed_rows(future, coming)).any():
        raise InputError(
            f"By the failures, {listed(coming.name.filter(hit).to_pylist())} did not arrive, but that is after --now. "
            f"Give --now {time_text(instance, int(future.end.max()))} or later, or list such rows as outages."
        )
    if len(future):
        warn(
            f"Failures that do not begin before --now change nothing ({len(future):,} of them). "
            "To keep contacts out of that time, list it in the outages."
        )
    _judge_strays(instance, past)


def _judge_strays(instance: Instance, past: Past) -> None:
    unmatched = [stray for stray in instance.stray_failures if not named_by(stray, past.frozen.contacts).any()]
    if not unmatched:
        return
    nothing_matches = not len(instance.failures) and len(unmatched) == len(instance.stray_failures)
    doubtful = [stray for stray in unmatched if stray.confirmation]
    if nothing_matches and doubtful:
        stray = doubtful[0]
        raise InputError(
            f"{_said_of(stray)}, and no other row matches one either. Name it as the plan does. "
            f"If it is none of yours, remove the row, or give {stray.confirmation}."
        )
    warn(f"{_said_of(unmatched[0])}, so the row changes nothing ({len(unmatched):,} such rows).")


def _said_of(stray: StrayFailure) -> str:
    names = " at ".join(quoted(name) for name in (stray.satellite, stray.antenna) if name)
    return f"{stray.place}: {names} has no window and no frozen contact"


def require_free_bookings(instance: Instance, past: Past, parallel_downlinks: bool) -> None:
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
