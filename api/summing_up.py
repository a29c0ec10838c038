"""From a schedule to a result: it is checked, joined with the past, explained and summed up."""

import math
import platform
import time
from collections.abc import Mapping
from functools import cache, partial
from importlib.metadata import version
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from skerry.core.arrays import Flags, Floats
from skerry.core.check.checker import breaches, unsaturated
from skerry.core.check.reasons import Reason, count_reasons, reasons_for, why_empty, with_waiting
from skerry.core.check.saturation import spare_room
from skerry.core.check.usage import Usage, transmitting
from skerry.core.check.usage import stored as on_board
from skerry.core.errors import RunError, listed
from skerry.core.formats import results
from skerry.core.formats.schedules import Stored
from skerry.core.model.accounts import MINUTE, NO_TERMS, Terms, last_pieces, money
from skerry.core.model.contacts import contacts_of, fixed_contacts, following
from skerry.core.model.instance import Instance
from skerry.core.model.plan import BOOKED, FAILED, NO_PAST, PLANNED, Contacts, Past, Plan, Schedule
from skerry.core.rounding import total
from skerry.core.warnings import warn
from skerry.replans.lineage import FIRST_PLAN, Lineage
from skerry.report.overview import overview_of
from skerry.requirements import summary_of, unmet_table
from skerry.result import Result
from skerry.tables.building import (
    CHANGES,
    changes_table,
    contacts_table,
    holders_of,
    missing_table,
    schedule_table,
    task_changes_table,
    unscheduled_table,
)
from skerry.tables.deleting import delete_by
from skerry.tables.labels import Labels
from skerry.totals import totals_of


def build_result(
    instance: Instance,
    schedule: Schedule,
    *,
    bound: float | None,
    stopped_by: str,
    seconds: float,
    settings: Mapping[str, Any],
    history: pa.Table,
    parallel_downlinks: bool = False,
    terms: Terms = NO_TERMS,
    search: Mapping[str, Any] | None = None,
    past: Past = NO_PAST,
    earlier: Plan | None = None,
    lineage: Lineage = FIRST_PLAN,
    stored: Stored | None = None,
) -> Result:
    """Check a schedule, add what is frozen to it and to its bound, and explain it. Raises `RunError` for a broken rule.

    `seconds` is the run's time so far, to which this adds its own. `settings` and `search` (counts of generations,
    restarts and the like) go into the summary as they are. `earlier` is the part of the `stored` plan that was still
    to come, to which changes are listed.
    """
    began = time.monotonic()
    contacts = contacts_of(instance, schedule, past)
    _require_sound(breaches(instance, schedule, contacts, parallel_downlinks, past, terms.budget))
    spare = spare_room(instance, schedule, contacts, parallel_downlinks, past, terms)
    _require_sound(unsaturated(instance, schedule, spare))
    lineage, (contacts,) = lineage.naming(contacts if earlier is None else following(earlier.contacts, contacts))
    usages = transmitting(instance, contacts), on_board(instance, schedule, past)
    _warn_of_breaches(instance, contacts, usages, terms)

    # What is left out
    sent = past.sent(len(instance.tasks))
    sent[schedule.task] = True
    left_out = np.flatnonzero(~sent)
    reasons = reasons_for(instance, left_out, parallel_downlinks, past, spare)
    unmet = unmet_table(instance, contacts, left_out, reasons, parallel_downlinks, past, terms)
    reasons = with_waiting(instance, left_out, reasons)
    missing = missing_table(past)
    unscheduled = unscheduled_table(instance, left_out, reasons, delete_by(instance, left_out, usages[1], past))
    labels = Labels(instance, stored)
    unscheduled = labels.on_tasks(pa.concat_tables([missing, unscheduled], promote_options="default"))
    reasons = np.append(reasons, np.full(len(missing), Reason.LOST))
    if len(missing):
        warn(
            f"Lost in a failed pass, and not sent again since the tasks table no longer has them ({len(missing):,}): "
            f"{listed(missing['task'].to_pylist())}. If they are still on board, put them back and plan again."
        )

    # What is sent
    holder = holders_of(schedule, past, contacts)
    booked = labels.on_contacts(contacts_table(instance, contacts), contacts.window >= 0)
    rows = labels.on_schedule(schedule_table(instance, schedule, past, contacts, holder), booked)
    counts = contacts.end > past.since
    counted = contacts.take(np.flatnonzero(counts))
    stays = counts.copy()
    stays[holder[: len(past.frozen.task)][past.frozen.task >= 0]] = True
    half_sent = instance.tasks.name.take(np.setdiff1d(past.unfinished, schedule.task))
    is_last = (
        _last_pieces(rows, instance, past, pa.concat_arrays([half_sent, *missing["task"].chunks])) & counts[holder]
    )
    changes = task_changes = None
    if earlier is not None:
        changes = changes_table(instance, earlier.contacts, contacts)
        task_changes = task_changes_table(earlier, rows.slice(len(past.frozen.task)), unscheduled)

    settled = settled_net(instance, past, terms)
    figures = _figures(instance, rows["worth"].to_numpy(), contacts, past, terms, bound, settled)
    if figures["bound"] is None and stopped_by == "optimal" and bound is not None:
        stopped_by = "fault"
    headers = labels.headers()
    totals = totals_of(rows, booked, contacts, holder, is_last, counts, chain.from_iterable(headers.values()))
    pieces = int((np.asarray(rows["piece"].is_valid()) & counts[holder]).sum())
    summary = {
        "format_version": results.FORMAT_VERSION,
        **figures,
        "stopped_by": stopped_by,
        "seconds": round(seconds + time.monotonic() - began, 3),
        "counts": _counts(instance, counted, int(is_last.sum()), len(unscheduled))
        | {"pieces": pieces, "unmet": None if unmet is None else len(unmet)},
        **summary_of(instance, contacts, past, unmet),
        "latency": _latency(rows["latency"].filter(is_last)),
        "antennas": _antennas(instance, counted),
        "totals": totals,
        "changes": _count_changes(changes, task_changes, contacts),
        "reasons": count_reasons(reasons),
        "why_empty": None if len(rows) else why_empty(instance, count_reasons(reasons)),
        "warnings": [],
        "settings": results.plain(
            {**settings, "parallel_downlinks": parallel_downlinks, "cost_weight": terms.cost_weight}
        ),
        "columns": {table: dict(taken) for table, taken in instance.columns.items()},
        "kept_columns": headers,
        **lineage.entries(instance, contacts, ~stays, past.now),
        "search": results.plain(dict(search or {})),
        "versions": dict(_versions()),
    }
    if not stays.all():
        rows = rows.filter(stays[holder])
        booked = booked.filter(stays)
        contacts = contacts.take(np.flatnonzero(stays))
    return Result(
        **{name: summary[name] for name in ("value", "bound", "gap", "stopped_by", "seconds")},
        schedule=rows,
        contacts=booked,
        unscheduled=unscheduled,
        history=_raised(history, settled),
        changes=changes,
        summary=summary,
        _overview=partial(overview_of, instance, contacts, sent, unscheduled, past.now, changes, usages),
        unmet=unmet,
        task_changes=task_changes,
    )


def _figures(
    instance: Instance,
    worths: Floats,
    contacts: Contacts,
    past: Past,
    terms: Terms,
    bound: float | None,
    settled: float,
) -> dict[str, Any]:
    """Return the value, cost, net, bound and gap. The search's `bound` leaves out the `settled` net."""
    weight = terms.cost_weight
    cost = money(contacts.cost)
    value = total(worths)
    net = total(np.append(worths, -money(np.array([weight * cost])))) if weight else value
    if bound is not None and math.isfinite(bound):
        planned_cost = money(contacts.cost[contacts.status == PLANNED])
        reached = total(np.append(worths[len(past.frozen.task) :], -weight * planned_cost))
        if abs(bound - reached) <= _rounding_error(instance, value, weight * cost):
            bound = net
        elif bound > reached:
            bound = total(np.array([bound, settled]))
        else:
            warn(f"The bound {bound!r} is under the net {reached!r}, which is a fault in Skerry. It is left out.")
            bound = None
    else:
        bound = None
    gap = None if bound is None else (bound - net) / (max(abs(bound), abs(net)) or 1.0)
    return {"value": value, "cost": cost, "net": net, "bound": bound, "gap": gap}


def _warn_of_breaches(instance: Instance, contacts: Contacts, usages: tuple[Usage, Usage], terms: Terms) -> None:
    """Warn of the budget and the limits that the bookings and the past alone are over."""
    if (cost := money(contacts.cost)) > terms.budget:
        warn(f"The bookings and the past alone cost {cost:,.12g}, which is over the budget. Nothing is added to it.")
    for usage, limit in zip(usages, ("max_transmit", "storage"), strict=True):
        if len(over := np.unique(usage.satellite[usage.over(usage.settled)])):
            names = listed(instance.satellites.take(over).to_pylist())
            warn(f"The bookings and the past alone are over the {limit} of {names}. Nothing is added to that.")


def settled_net(instance: Instance, past: Past, terms: Terms) -> float:
    """That of the bookings and of what is frozen, which the search never sees."""
    if not terms.cost_weight:
        return past.value
    return past.value - terms.cost_weight * money(fixed_contacts(instance, past).cost)


def _require_sound(faults: list[str]) -> None:
    if faults:
        raise RunError("\n".join(["The schedule failed its check, which is a fault in Skerry:", *faults]))


def _rounding_error(instance: Instance, value: float, weighted_cost: float) -> float:
    """Return how far two sums of the same worths and costs may lie apart. No task can hide in that."""
    priorities = instance.tasks.priority
    least = priorities[priorities > 0].min(initial=math.inf)
    # A sum of money is kept to twelve digits.
    return max(2 * math.ulp(value), min(1e-12 * value, 1e-6 * least)) + 1e-11 * weighted_cost


def _counts(instance: Instance, contacts: Contacts, scheduled: int, unscheduled: int) -> dict[str, int]:
    return {
        "tasks": scheduled + unscheduled,
        "scheduled": scheduled,
        "unscheduled": unscheduled,
        "contacts": len(contacts),
        "booked": int((contacts.status == BOOKED).sum()),
        "frozen": int(contacts.has_begun.sum()),
        "failed": int((contacts.status == FAILED).sum()),
        "windows": len(instance.windows),
        "antennas": len(instance.antennas),
        "satellites": len(instance.satellites),
    }


def _last_pieces(rows: pa.Table, instance: Instance, past: Past, unfinished: pa.Array) -> Flags:
    """Flag the last row of each task that is sent in full."""
    if not (instance.has_pieces or len(past.frozen.task)):
        return np.ones(len(rows), np.bool_)
    task = np.asarray(rows["task"].combine_chunks().dictionary_encode().indices)
    is_finished = ~np.asarray(pc.is_in(rows["task"], unfinished))
    return np.asarray(last_pieces(task, np.asarray(pc.rank(rows["end"]), np.int64)) & is_finished)


def _latency(latencies: pa.ChunkedArray) -> dict[str, float] | None:
    """In seconds, of the tasks sent that have a release."""
    if not len(seconds := latencies.drop_null().to_numpy()):
        return None
    return dict(zip(("median", "p90", "max"), np.quantile(seconds, [0.5, 0.9, 1]).round(3).tolist(), strict=True))


def _antennas(instance: Instance, contacts: Contacts) -> dict[str, dict[str, float]]:
    """By name, with those that only frozen contacts still have."""
    table = pa.table(
        {"antenna": contacts.names["antenna"], "millis": contacts.end - contacts.start, "cost": contacts.cost}
    )
    sums = table.group_by("antenna", use_threads=False).aggregate(
        [([], "count_all"), ("millis", "sum"), ("cost", "sum")]
    )
    unused = {name: {"contacts": 0, "minutes": 0.0, "cost": 0.0} for name in instance.antennas.name.to_pylist()}
    return unused | {
        row["antenna"] or "": {
            "contacts": row["count_all"],
            "minutes": round(row["millis_sum"] / MINUTE, 6),
            "cost": money(np.array([row["cost_sum"]])),
        }
        for row in sums.to_pylist()
    }


def _count_changes(changes: pa.Table | None, of_tasks: pa.Table | None, contacts: Contacts) -> dict[str, int] | None:
    if changes is None or of_tasks is None:
        return None
    added = of_tasks["change"].to_pylist().count("add")
    kinds = changes["change"].to_pylist()
    counts = {change: kinds.count(change) for change in CHANGES}
    unchanged = int((contacts.status == PLANNED).sum()) - counts["book"] - counts["move"]
    return counts | {"unchanged": unchanged, "added": added, "dropped": len(of_tasks) - added}


def _raised(history: pa.Table, settled: float) -> pa.Table:
    for name in {"value", "mean"}.intersection(history.column_names):
        history = history.set_column(history.column_names.index(name), name, pc.add(history[name], settled))
    return history


@cache
def _versions() -> dict[str, str]:
    packages = {name: version(name) for name in ("skerry", "numba", "numpy", "pyarrow", "ray")}
    return {**packages, "python": platform.python_version()}
