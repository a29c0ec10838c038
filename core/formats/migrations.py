"""What earlier releases stored about a problem, recognised and handed on in today's form.

`cluster/checkpoints/earlier.py` does the same for the search's state in a checkpoint.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from skerry.core.model.instance import ALL_BANDS, NO_BAND, NO_LIMITS, NO_OUTAGES, Instance
from skerry.core.model.past import as_received
from skerry.core.model.plan import Past

FIRST_WITH_TERMS = 4
"""The first format of checkpoints that knows costs, half-lives, bands, pieces, limits and failures."""

_FIRST_WITH_TODAYS_PAST = 5

EARLIER_CHANCES = {"mutation": 0.5, "crossover": 0.9}
"""The paper's methods had these chances in the releases that stored none."""


def instance_fingerprints(instance: Instance, checkpoint_version: int) -> list[str]:
    """List the fingerprints that a checkpoint of this format can have for the instance."""
    if checkpoint_version >= FIRST_WITH_TERMS:
        return [instance.fingerprint]
    return [instance.fingerprint, _without_terms(instance).fingerprint]


def past_as_stored(instance: Instance, past: Past, checkpoint_version: int) -> Past | None:
    """Return what a checkpoint's release made of the frozen past, if today's rules make something else of it.

    It sent the rest of a task whose size had been corrected, and missed a failure at an antenna that had gone.
    """
    if checkpoint_version >= _FIRST_WITH_TODAYS_PAST:
        return None
    frozen = replace(past.frozen, completes=np.zeros_like(past.frozen.completes))
    then = as_received(replace(instance, stray_failures=()), past._replace(frozen=frozen))
    today = as_received(instance, past)
    is_same = len(then.frozen.task) == len(today.frozen.task) and np.array_equal(then.unfinished, today.unfinished)
    return None if is_same else then


def migrated_run(row: dict[str, Any], instance: Instance | None) -> dict[str, Any]:
    """Return a row of runs.parquet with today's columns.

    A run of format 1 may have ignored some of its instance's rules. It then solved another instance, and is named so.
    """
    if row.get("net") is not None:
        return row
    row = row | {"net": row["value"]}
    if instance and instance.fingerprint != row["fingerprint"] == _without_terms(instance).fingerprint:
        row["instance"] += " (plain rules)"
    return row


def _without_terms(instance: Instance) -> Instance:
    """Return the instance as it was read before costs, half-lives, bands, pieces, limits and failures existed."""
    never = np.array([np.inf])
    free = np.zeros(1)
    tasks = replace(instance.tasks, half_life=never, band=np.array([NO_BAND]), min_piece=never)
    windows = replace(instance.windows, bands=np.array([ALL_BANDS]), cost_per_pass=free, cost_per_minute=free)
    return replace(instance, tasks=tasks, windows=windows, failures=NO_OUTAGES, limits=NO_LIMITS)
