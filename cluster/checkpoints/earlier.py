"""Checkpoints of earlier releases. Formats 1 and 2 are one row; the search goes on from their best, in a new phase."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from skerry.core.arrays import Offsets, rows_of_runs
from skerry.core.decode.decoder import Permutation, decode, individual_of
from skerry.core.model.problem import Problem
from skerry.core.rules.pieces import first_chunks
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


def migrated_state(stored: RunState[Stored], version: int, problem: Problem, rows: Offsets | None) -> RunState[Stored]:
    """Return the state with today's tokens. If its release had other rules, the search goes on from its best.

    `rows` is then how many tokens each task had by those rules, and else None.
    """
    state = stored.copy()
    if version == 1:
        _renumber(problem, state)
    if rows is None:
        return state
    _rewrite(state, partial(_rechunked, problem, rows))
    held = (decode(problem, each.permutation) for each in (state.best, state.unrepeatable) if each)
    best = max((Stored(*individual_of(problem, each)) for each in held), key=lambda each: each.value, default=None)
    return replace(state, best=best, elites=[], unrepeatable=None, phase=None, effort=0.0, gains={})


def _renumber(problem: Problem, state: RunState[Stored]) -> None:
    """Format 1 gave tokens to the windows that are shorter than their set-up too, and these are dropped."""
    tasks = len(first_chunks(problem))
    kept = np.append(np.arange(tasks), tasks + problem.window)

    def tokens(permutation: Permutation) -> Permutation:
        if len(permutation) <= len(kept):
            return permutation
        return np.searchsorted(kept, permutation[np.isin(permutation, kept)]).astype(np.int32)

    _rewrite(state, tokens)


def chunk_counts(problem: Problem) -> Offsets:
    return np.diff(first_chunks(problem), append=len(problem.size))


def _rechunked(problem: Problem, rows: Offsets, permutation: Permutation) -> Permutation:
    """Put today's chunks of each task in the places of the `rows` that it had, share for share."""
    spans = np.ones(len(problem.opens), np.int64)
    old = np.append(rows, spans)
    new = np.append(chunk_counts(problem), spans)
    owner = np.repeat(np.arange(len(old)), old)[permutation]
    place = permutation - (np.cumsum(old) - old)[owner]
    since, until = ((place + step) * new[owner] // old[owner] for step in (0, 1))
    first = (np.cumsum(new) - new)[owner] + since
    return rows_of_runs(first, until - since).astype(np.int32)


def _rewrite(state: RunState[Stored], tokens: Callable[[Permutation], Permutation]) -> None:
    state.best, state.unrepeatable = (
        each and Stored(tokens(each.permutation), each.value) for each in (state.best, state.unrepeatable)
    )
    for number, island in enumerate(state.islands):
        if island.snapshot:
            members = island.snapshot.members.permutations()
            state.islands[number] = _holding(island, list(map(tokens, members)))


def _holding(island: Island, members: list[Permutation]) -> Island:
    if not members:
        return island
    return island._replace(bred_in=_BRED_IN, snapshot=Snapshot(_BRED_IN, Members.of(NO_REFERENCE, members)))


def _individual(cell: pa.StructScalar) -> Stored | None:
    return Stored(_array(cell["permutation"]), cell["value"].as_py()) if cell.is_valid else None


def _array(cell: pa.ListScalar) -> Any:
    return cell.values.to_numpy().copy()
