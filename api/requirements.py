"""The requirements that a plan misses: which, by how much, and why."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from skerry.core.arrays import Flags, Millis, Offsets
from skerry.core.check.gaps import Gaps, gaps_between
from skerry.core.check.reasons import LABELS
from skerry.core.check.usage import transmitting
from skerry.core.model.accounts import Terms, cost_at, money
from skerry.core.model.contacts import satellite_names
from skerry.core.model.instance import NO_BOOKINGS, NO_OUTAGES, Instance
from skerry.core.model.overlaps import meeting, remainders
from skerry.core.model.plan import FAILED, NO_PAST, Contacts, Past
from skerry.core.model.spans import Spans, usable_spans
from skerry.tables.building import time_column, time_text

MOST_IN_SUMMARY = 100

_CAUSES = ("no pass", "it lies before now", "an outage", "bookings leave no room")


def unmet_table(
    instance: Instance,
    contacts: Contacts,
    left_out: Offsets,
    reasons: Offsets,
    parallel_downlinks: bool,
    past: Past,
    terms: Terms,
) -> pa.Table | None:
    """Return the mandatory tasks among those `left_out`, and then the gaps that are too long.

    Return None for an instance that has no requirements.
    """
    if not instance.has_requirements:
        return None
    tasks = instance.tasks
    limits = instance.gap_limits
    is_missed = tasks.mandatory[left_out]
    missed = left_out[is_missed]
    gaps = gaps_between(instance, contacts, past.since)
    excess = gaps.end - gaps.start - limits.max_gap[gaps.row]
    gaps = Gaps(*(column[excess > 0] for column in gaps))
    is_task = np.arange(len(missed) + len(gaps.row)) < len(missed)

    def of_gaps(column: Millis) -> Millis:
        return np.append(np.zeros(len(missed), np.int64), column)

    causes = _causes(instance, contacts, gaps, parallel_downlinks, past, terms) if len(gaps.row) else []
    return pa.table(
        {
            "requirement": pa.array(np.where(is_task, "mandatory", "max_gap"), pa.string()),
            "task": pa.concat_arrays([tasks.name.take(missed), pa.nulls(len(gaps.row), pa.string())]),
            "satellite": pa.concat_arrays(
                [satellite_names(instance, tasks.satellite[missed]), limits.name.take(gaps.row)]
            ),
            "start": time_column(instance, of_gaps(gaps.start), missing=is_task),
            "end": time_column(instance, of_gaps(gaps.end), missing=is_task),
            "excess": pa.array(of_gaps(excess[excess > 0]) / 1000, mask=is_task),
            "reason": pa.array([*(LABELS[reason] for reason in reasons[is_missed]), *causes], pa.string()),
        }
    )


def summary_of(instance: Instance, contacts: Contacts, past: Past, unmet: pa.Table | None) -> dict[str, Any]:
    """Return the summary's entries for the requirements."""
    if unmet is None:
        return {"unmet": None, "shortfall": None, "gaps": None}
    limits = instance.gap_limits
    gaps = gaps_between(instance, contacts, past.since)
    longest = np.zeros(len(limits), np.int64)
    np.maximum.at(longest, gaps.row, gaps.end - gaps.start)
    rows = unmet.slice(0, MOST_IN_SUMMARY).to_pylist()
    for row in (row for row in rows if instance.instants and row["start"]):
        row.update({name: time_text(instance, round(1000 * row[name].timestamp())) for name in ("start", "end")})
    excess = unmet["excess"].drop_null().to_numpy()
    return {
        "unmet": rows,
        "shortfall": [len(unmet) - len(excess), round(float(excess.sum()), 3)],
        "gaps": {
            name: {"longest": length / 1000, "max_gap": most / 1000}
            for name, length, most in zip(
                limits.name.to_pylist(), longest.tolist(), limits.max_gap.tolist(), strict=True
            )
        }
        or None,
    }


def sentence_for(row: dict[str, Any]) -> str:
    """Return a row of the summary's `unmet` in words."""
    if row["requirement"] == "mandatory":
        return f"The mandatory task '{row['task']}' is not sent: {row['reason']}."
    gap = f"from {row['start']} to {row['end']}, which is {row['excess']:,.15g} s over its max_gap"
    return f"Satellite '{row['satellite']}' has no contact {gap}: {row['reason']}."


def _causes(
    instance: Instance, contacts: Contacts, gaps: Gaps, parallel_downlinks: bool, past: Past, terms: Terms
) -> list[str]:
    """Return for each gap what accounts for most of its excess, as the rules are added one after another."""
    unbooked = replace(instance, bookings=NO_BOOKINGS)
    bare = replace(unbooked, outages=NO_OUTAGES)
    variants = (bare, NO_PAST), (bare, past), (unbooked, past), (instance, past)
    spans = [usable_spans(each, parallel_downlinks, then) for each, then in variants]
    whole = gaps.end - gaps.start - instance.gap_limits.max_gap[gaps.row]
    excess = np.stack([*(_least_excess(instance, gaps, each) for each in spans), whole])
    cause = np.diff(excess, axis=0, prepend=0).argmax(axis=0)

    satellite = instance.gap_limits.satellite[gaps.row]
    failed = contacts.take(np.flatnonzero(contacts.status == FAILED))
    has_failure = _any_within(gaps, satellite, failed.satellite, failed.start, failed.end)
    usage = transmitting(instance, contacts)
    is_full = usage.over(usage.level + instance.gap_limits.ttc_length.max())
    is_spent = _any_within(gaps, satellite, usage.satellite[is_full], usage.moment[is_full], usage.moment[is_full])
    gap, span = _spans_in(instance, gaps, spans[-1])
    length = np.maximum(spans[-1].least[span], instance.gap_limits.ttc_length[gaps.row[gap]])
    is_affordable = cost_at(instance.windows, spans[-1].window[span], length) <= terms.budget - money(contacts.cost)
    has_money = np.bincount(gap[is_affordable], minlength=len(cause)) > 0
    words = np.select(
        [
            has_failure & (cause == 1),
            cause < len(_CAUSES),
            ~has_money & (terms.budget < np.inf),
            is_spent,
        ],
        ["a contact failed", np.take(_CAUSES, cause, mode="clip"), "over the budget", "transmitter's time spent"],
        "crowded out",
    )
    return list(map(str, words))


def _spans_in(instance: Instance, gaps: Gaps, spans: Spans) -> tuple[Offsets, Offsets]:
    """Return each pair of a gap and a span that reaches into it, and is long enough to count."""
    limits = instance.gap_limits
    gap, span = meeting(
        (limits.satellite[gaps.row], gaps.start + 1, gaps.end - 1),
        (instance.windows.satellite[spans.window], spans.earliest, np.maximum(spans.closes, spans.earliest)),
    )
    counts = spans.closes[span] - spans.earliest[span] >= np.maximum(
        limits.ttc_length[gaps.row[gap]], spans.least[span]
    )
    return gap[counts], span[counts]


def _least_excess(instance: Instance, gaps: Gaps, spans: Spans) -> Millis:
    """Return by how much each gap would still be too long if all these spans were used in full."""
    most = instance.gap_limits.max_gap[gaps.row]
    gap, span = _spans_in(instance, gaps, spans)
    owner, since, until = remainders(
        (np.arange(len(most)), gaps.start, gaps.end - most), (gap, spans.earliest[span] - most[gap], spans.closes[span])
    )
    return np.bincount(owner, np.maximum(until - since, 0), len(most)).astype(np.int64)


def _any_within(gaps: Gaps, satellite: Any, owner: Any, start: Millis, end: Millis) -> Flags:
    hits, _ = meeting((satellite, gaps.start, gaps.end), (owner, start, end))
    return np.bincount(hits, minlength=len(satellite)) > 0
