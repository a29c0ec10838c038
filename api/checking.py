"""`check`: whether a schedule keeps the rules of an instance."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from skerry.core.check.checker import violations
from skerry.core.check.reasons import reasons_for
from skerry.core.compiling import despite_full_disk
from skerry.core.formats.instances import instance_from
from skerry.core.formats.schedules import Now, ScheduleFile, read_now, read_schedule
from skerry.core.formats.tables.columns import Conventions
from skerry.core.formats.tables.sources import Source
from skerry.core.model.accounts import money, require_prices, terms_for, worths_of
from skerry.core.model.contacts import contacts_of
from skerry.core.model.instance import NEVER, UNNAMED, Instance
from skerry.core.model.past import as_received, counted_since, with_strays
from skerry.core.model.plan import NO_PAST, NO_PLAN, ContactTimes, Schedule
from skerry.core.options import Options, budget_of
from skerry.core.rounding import total
from skerry.describing import describe
from skerry.replans.facts import require_failures_placed, require_no_lost_bookings, since_of
from skerry.replans.lineage import Lineage
from skerry.replans.plans import read_plan
from skerry.requirements import sentence_for, summary_of, unmet_table
from skerry.result import Result, as_stored


@dataclass(frozen=True)
class Verdict:
    """What `check` finds. It is true unless there are faults, or a requirement is missed."""

    description: str = field(repr=False)
    """How the instance was understood."""
    faults: tuple[str, ...] = ()
    """Each rule that the schedule breaks; or else the room that it leaves unused."""
    value: float | None = None
    """This and the next two are None without a schedule, and for one with faults."""
    cost: float | None = None
    tasks_sent: int | None = None
    unmet: tuple[str, ...] = ()
    """Each requirement that a schedule with no faults misses, up to a hundred."""

    def __bool__(self) -> bool:
        return not (self.faults or self.unmet)


def check(
    instance: Instance | str | os.PathLike[str],
    schedule: Result | Source = None,
    *,
    now: Now = None,
    parallel_downlinks: bool = False,
    mid_pass: bool | None = None,
    budget: float | Literal["none"] | None = None,
    cost_weight: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    columns: Mapping[str, str] | Sequence[str] | None = None,
) -> Verdict:
    """Tell how an instance is understood and, given a schedule, whether that is feasible and saturated.

    Args:
        instance: An `Instance`, or the folder or workbook that holds one.
        schedule: A `Result`, its folder, or a file or table with the columns of schedule.csv.
        now: What began before this time is taken as frozen. By default it is the result's.
        parallel_downlinks: Whether a satellite may send to several antennas at once.
        mid_pass: Whether a task may use a window that its release or deadline falls into. By default as in the result.
        budget: The most that all contacts may cost, or "none". By default it is the result's.
        cost_weight: What a unit of money is worth. By default it is the result's.
        encoding: The encoding of text files. It is UTF-8 by default.
        decimal: "point" or "comma", where a file's numbers could be read both ways.
        date_order: "dmy", "mdy" or "ymd", where a file's dates could be read in several ways.
        columns: Answers to the questions about what is not understood, such as `{"Taken": "release"}`.

    Raises:
        InputError: Something cannot be read. A schedule that breaks a rule gives a `Verdict` with faults instead.
    """
    conventions = Conventions(encoding, decimal, date_order, columns)
    options = Options(budget=budget_of(budget), cost_weight=cost_weight, mid_pass=mid_pass)
    instance = instance if isinstance(instance, Instance) else instance_from(instance, conventions, schedule=schedule)
    require_prices(instance, options.budget)
    stored = None if schedule is None else as_stored(schedule)
    settings = stored.settings() if stored else {}
    options = options.after(settings)
    instance = instance.under(options.mid_pass)
    moment = read_now(settings.get("now") if now is None else now, instance, conventions)
    instance.bookings.require_allowed(parallel_downlinks, moment)
    require_no_lost_bookings(instance, moment, is_replan=settings.get("start_from") is not None)
    lines = despite_full_disk(lambda: list(describe(instance, parallel_downlinks, moment)))
    description = "\n".join(f"{heading:<13}{line}" for heading, line in lines)
    if stored is None:
        return Verdict(description)
    file = read_schedule(stored, instance, conventions)
    verdict = despite_full_disk(
        lambda: _judge(instance, file, parallel_downlinks, moment, conventions, options, settings.get("change_cost"))
    )
    return replace(verdict, description=description)


def _judge(
    instance: Instance,
    file: ScheduleFile,
    parallel_downlinks: bool,
    now: int,
    conventions: Conventions,
    options: Options,
    change_cost: float | None,
) -> Verdict:
    table, rows = file.table, file.schedule
    past, plan = NO_PAST, NO_PLAN
    if now > -NEVER or change_cost or instance.has_own_contact_times:
        past, plan = read_plan(file, instance, now, conventions)
    require_failures_placed(instance, past, plan)
    coming = ~np.isin(np.arange(len(rows)), past.frozen.row)
    past = as_received(instance, with_strays(instance, past, Lineage.after(file.stored.entries()).recalled))
    past = counted_since(past, min(since_of(instance, file.stored, now, None, conventions), now))
    table.complain("task", coming & (rows.task < 0), "is not a task of the instance")
    table.complain("window", coming & (rows.window < 0), "is not a window of the instance")
    if table.faults:
        return Verdict("", tuple(map(str, table.faults)))
    kept = plan.contacts.take(np.flatnonzero(plan.contacts.kept & (plan.contacts.window >= 0)))
    schedule = Schedule(
        rows.task[coming], rows.window[coming], rows.start[coming], rows.end[coming], kept, rows.sizes(instance)[coming]
    )
    if file.stored.contacts:
        given = plan.contacts.take(np.flatnonzero(plan.contacts.window >= 0))
        schedule = replace(schedule, contacts=ContactTimes(given.window, given.start, given.end))
    wrong = coming & (file.antenna != UNNAMED)
    wrong[coming] &= file.antenna[coming] != instance.windows.antenna[schedule.window]
    table.complain("antenna", wrong, "is not the antenna of that window")

    terms = terms_for(instance, options.cost_weight, options.budget, change_cost or float(len(kept)))
    if options.cost_weight is None and instance.has_costs:
        terms = terms._replace(cost_weight=math.nan)
    if faults := (*map(str, table.faults), *violations(instance, schedule, parallel_downlinks, past, terms)):
        return Verdict("", faults)
    value = total(np.append(worths_of(instance, schedule, past), past.frozen.worth))
    contacts = contacts_of(instance, schedule, past)
    missed = np.setdiff1d(np.flatnonzero(instance.tasks.mandatory & ~past.sent(len(instance.tasks))), schedule.task)
    reasons = reasons_for(instance, missed, parallel_downlinks, past)
    unmet = unmet_table(instance, contacts, missed, reasons, parallel_downlinks, past, terms)
    sentences = map(sentence_for, summary_of(instance, contacts, past, unmet)["unmet"] or ())
    return Verdict("", (), value, money(contacts.cost), len(table.names("task").unique()), tuple(sentences))
