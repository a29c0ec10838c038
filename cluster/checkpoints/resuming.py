"""Going on from a checkpoint, perhaps with another budget or another number of islands."""

import math
from dataclasses import replace

from skerry.cluster.checkpoints.earlier import migrated_state, under_new_rules
from skerry.cluster.checkpoints.format import FIRST_IN_PARTS, Checkpoint
from skerry.core.arrays import Offsets
from skerry.core.errors import InputError
from skerry.core.formats.migrations import EARLIER_CHANCES
from skerry.core.model.problem import Problem
from skerry.core.options import Options
from skerry.core.warnings import warn
from skerry.islands.model.elites import Stored
from skerry.islands.model.state import RunState, better

_INHERITED = ("seed", "algorithm", "population", "topology", "migrants", "budget", "cost_weight", *EARLIER_CHANCES)
_SHAPING = (*_INHERITED, "islands", "migration_interval")


def resumed_options(options: Options, checkpoint: Checkpoint) -> Options:
    """Return the options of a resumed run. The budget, and what shapes the search, stay unless they are given."""
    saved = _saved_options(checkpoint)
    for name in ("algorithm", "seed"):
        if (given := getattr(options, name)) not in (None, getattr(saved, name)):
            raise InputError(
                f"The checkpoint is of a run with {name} {getattr(saved, name)}, not {given}. "
                "Resume without that option, or begin a new run from its schedule with --start-from."
            )
    budget = math.inf if saved.budget is None else saved.budget
    if options.budget not in (None, budget) or options.cost_weight not in (None, saved.cost_weight or 0):
        raise InputError(
            "The checkpoint is of a run with another --budget or --cost-weight. Resume without those options, which it "
            "remembers, or begin a new run from its schedule with --start-from."
        )
    for rule in ("parallel_downlinks", "mid_pass"):
        if getattr(options, rule) not in (None, bool(getattr(saved, rule))):
            had = f"{'with' if getattr(saved, rule) else 'without'} --{rule.replace('_', '-')}"
            raise InputError(f"The checkpoint is of a run {had}. Resume without changing that.")
    changes = {name: getattr(saved, name) for name in (*_INHERITED, "bound") if getattr(options, name) is None}
    if "migrants" in changes and options.population:
        changes["migrants"] = min(changes["migrants"], options.population)
    if options.time_limit is None and options.generations is None:
        changes["generations"] = saved.generations
        if saved.generations is None:
            changes["time_limit"] = saved.time_limit
    counted = changes.get("generations", options.generations) is not None
    if counted == (saved.generations is not None):
        changes["migration_interval"] = options.migration_interval or saved.migration_interval
    if counted:  # The schedule depends on the number of islands, which otherwise follows the CPUs.
        changes["islands"] = options.islands or saved.islands
    return replace(options, parallel_downlinks=saved.parallel_downlinks, mid_pass=saved.mid_pass, **changes)


def time_limit_spent(given: Options, checkpoint: Checkpoint) -> float:
    """Return the seconds of the time limit that are spent. Only a job with the same limit goes on with its budget."""
    saved = checkpoint.options
    left = checkpoint.seconds_left
    if given.generations is not None or saved.time_limit is None or left is None:
        return 0.0
    same_budget = given.time_limit is None or (given.time_limit == saved.time_limit and left > 0)
    return saved.time_limit - left if same_budget else 0.0


def migrated(
    checkpoint: Checkpoint, problem: Problem, fingerprint: str, chunks: Offsets, has_other_past: bool
) -> Checkpoint:
    """Return a checkpoint of any release as one of today's problem, which has this fingerprint.

    Its release gave each task so many `chunks`, and may have made something else of the same frozen past.
    """
    state = migrated_state(checkpoint.state, checkpoint.version, problem, chunks)
    if checkpoint.fingerprint == fingerprint and not has_other_past:
        return replace(checkpoint, state=state)
    warn(
        "The checkpoint is of a release with fewer rules. The run goes on from its best schedule under today's, "
        "by which that may be worth less than it was."
    )
    return replace(checkpoint, state=under_new_rules(state, problem), bound=math.inf)


def resumed_state(checkpoint: Checkpoint, options: Options, has_same_time_limit: bool) -> RunState[Stored]:
    """It is in no phase unless the run goes on with the budget that it had. `options` have their defaults filled in."""
    saved = _saved_options(checkpoint)
    state = checkpoint.state.copy()
    is_same_budget = options.generations == saved.generations and bool(options.generations or has_same_time_limit)
    is_same_search = all(getattr(options, name) == getattr(saved, name) for name in _SHAPING)
    if not (goes_on := is_same_budget and checkpoint.version >= FIRST_IN_PARTS):
        state.phase = None
        state.spent = math.floor(state.spent) if saved.generations else 0
    if not (options.generations and goes_on and is_same_search):  # There is no earlier run to repeat.
        state.best = better(state.best, state.unrepeatable)
        state.unrepeatable = None
    if options.topology != saved.topology or (options.topology == "none" and not is_same_search):
        state.elites = []
    if len(state.islands) > (options.islands or 1):
        state.islands = sorted(state.islands, key=lambda island: -island.best)[: options.islands]
    return state


def _saved_options(checkpoint: Checkpoint) -> Options:
    saved = checkpoint.options
    if saved.algorithm == "gssa" or saved.mutation is not None:
        return saved
    return replace(saved, mutation=EARLIER_CHANCES["mutation"], crossover=EARLIER_CHANCES["crossover"])
