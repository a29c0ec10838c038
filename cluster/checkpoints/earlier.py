"""Checkpoints of earlier releases. Formats 1 and 2 are one row; the search goes on from their best, in a new phase."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from skerry.cluster.checkpoints.chunks import without_chunks
from skerry.core.arrays import Offsets
from skerry.core.decode.decoder import Permutation, decode, individual_of
from skerry.core.model.problem import Problem
from skerry.islands.model.elites import Stored
from skerry.islands.model.members import NO_REFERENCE, Members
from skerry.islands.model.state import Island, RunState, Snapshot

_BRED_IN = -1  # This comes before any epoch.


def earlier_state(row: dict[str, pa.Scalar], version: int) -> RunState[Stored]:
    islands = []
    for cell in row["islands"]:
        island = Island(cell["generations"].as_py(), best=max(cell["values"].as_py(), default=0) if version > 1 else 0)
        islands.append(_holding(island, list(map(_array, cell["population"]))))
    if version == 1:
        spent = row["generations"].as_py()
        effort = sum(each.generations for each in islands) * row["progress"].as_py()
    else:
        spent = row["spent"].as_py()
        effort = row["effort"].as_py()
    best = _individual(row["best"])
    unrepeatable = _individual(row["unrepeatable"])
    return RunState(islands, [], best, unrepeatable, row["epochs"].as_py(), spent=spent, effort=effort)


def migrated_state(stored: RunState[Stored], version: int, problem: Problem, chunks: Offsets) -> RunState[Stored]:
    """Return the state with today's tokens. Each task had so many `chunks`."""
    state = stored.copy()
    if version == 1:
        state = _renumbered(problem, state)
    if (chunks > 1).any():
        state = _rewritten(state, partial(without_chunks, problem, chunks), chunks.sum() + len(problem.opens))
    return state


def under_new_rules(state: RunState[Stored], problem: Problem) -> RunState[Stored]:
    """Return the state of a release that had other rules, so that the search goes on from its best."""
    held = (decode(problem, each.permutation) for each in (state.best, state.unrepeatable) if each)
    best = max((Stored(*individual_of(problem, each)) for each in held), key=lambda each: each.value, default=None)
    return replace(state, best=best, elites=[], unrepeatable=None, phase=None, effort=0.0, gains={})


def _renumbered(problem: Problem, state: RunState[Stored]) -> RunState[Stored]:
    """Format 1 gave tokens to the windows that are shorter than their set-up too, and these are dropped."""
    tasks = len(problem.size)
    kept = np.append(np.arange(tasks), tasks + problem.window)

    def tokens(permutation: Permutation) -> Permutation:
        if len(permutation) <= len(kept):
            return permutation
        return np.searchsorted(kept, permutation[np.isin(permutation, kept)]).astype(np.int32)

    return _rewritten(state, tokens)


def _rewritten(
    stored: RunState[Stored], tokens: Callable[[Permutation], Permutation], length: int | None = None
) -> RunState[Stored]:
    """Members of another `length` were bred in a region that cannot be told any more. They are left out."""
    state = stored.converted(lambda each: each._replace(permutation=tokens(each.permutation)))
    for number, island in enumerate(state.islands):
        if island.snapshot:
            members = [each for each in island.snapshot.members.permutations() if length in (None, len(each))]
            state.islands[number] = _holding(island, list(map(tokens, members)))
    return state


def _holding(island: Island, members: list[Permutation]) -> Island:
    if not members:
        return island._replace(bred_in=None, snapshot=None)
    return island._replace(bred_in=_BRED_IN, snapshot=Snapshot(_BRED_IN, Members.of(NO_REFERENCE, members)))


def _individual(cell: pa.StructScalar) -> Stored | None:
    return Stored(_array(cell["permutation"]), cell["value"].as_py()) if cell.is_valid else None


def _array(cell: pa.ListScalar) -> Any:
    return cell.values.to_numpy().copy()
