"""The paper's GSSA and GA as printed: a steady-state loop over permutations of tasks, on the window-first decoder."""

from typing import NamedTuple

import numpy as np

from skerry.core.arrays import Flags, Floats, Indices, Offsets
from skerry.core.decode.decoder import Permutation, decode, encode
from skerry.core.decode.laying_out import placement_of
from skerry.core.jit import kernel, step
from skerry.core.model.problem import Problem
from skerry.core.schedule.placement import Placement
from skerry.islands.model.population import Population, best_first, is_duplicate, replace_worst, select_by_rank
from skerry.islands.model.settings import SearchSettings
from skerry.islands.paper.local_search import MSNS, SWAP, Walk, continue_walk, new_walk, start_walk
from skerry.islands.paper.window_first import Workspace, decode_window_first, workspace_for
from skerry.islands.search.rng import Rng, below, random_bits, uniform
from skerry.islands.search.work import Pace

LOCAL_SEARCH_STEPS = 100

WORK_PER_CALL = 8_000_000
"""One call into compiled code goes through so many pairs, tasks and spans: about 20 ms, or one decoding."""


class Pool(NamedTuple):
    """This is a population whose permutations are the rows of one array, as a kernel needs them."""

    permutations: Indices
    assignments: Indices
    values: Floats


class Chances(NamedTuple):
    crossover: float  # A child has two parents with this chance, and otherwise one.
    mutation: float  # Two of its tasks then change places with this chance.


class PaperMethod:
    def __init__(self, problem: Problem, settings: SearchSettings) -> None:
        self.problem = problem
        self.tokens = len(problem.size)
        self._workspace = workspace_for(problem)
        self._steps = LOCAL_SEARCH_STEPS if settings.algorithm == "paper-gssa" else 0
        self._chances = Chances(float(settings.crossover), float(settings.mutation))
        work = len(self._workspace.option) + 4 * (len(problem.size) + len(problem.opens)) + 500
        self._decodings_per_call = max(1, WORK_PER_CALL // work)

    def adopt(self, elite: Permutation, population: Population) -> Permutation:
        """Return the elite's tasks by span, with those left out last. Where spans overlap, this may decode to less."""
        span_of = decode(self.problem, elite).span_of
        return np.argsort(np.where(span_of < 0, len(self.problem.opens), span_of), kind="stable").astype(np.int32)

    def placement(self, member: Permutation) -> Placement:
        """Return the member's schedule, saturated by the complete decoder."""
        self.assess(member)
        return decode(self.problem, encode(self.problem, placement_of(self._workspace.draft)))

    def assess(self, member: Permutation) -> tuple[Indices, float]:
        value = decode_window_first(self.problem, np.array(member, np.int32), self._workspace)
        return self._workspace.draft.tasks["holder"].copy(), value

    def advance(self, population: Population, rng: Rng, pace: Pace) -> None:
        self._found(population, rng, pace)
        child = new_walk(self.problem, MSNS, SWAP, self._steps)
        duplicates = np.zeros(1, np.int64)
        members = Pool(np.stack(population.permutations), population.assignments, population.values)
        population.permutations[:] = members.permutations
        while not pace.finished():
            wanted = 2**62 if pace.generations is None else round(pace.generations - pace.done)
            pace.done += _breed(
                self.problem,
                members,
                self._chances,
                child,
                duplicates,
                self._workspace,
                rng,
                wanted,
                self._decodings_per_call,
            )
        if child.steps_left[0]:  # On a huge instance every generation is cut short, and its gains must not be lost.
            population.add(child.permutation, child.assignment, child.value[0])

    def _found(self, population: Population, rng: Rng, pace: Pace) -> None:
        for members in range(len(best_first(population)), len(population.values)):
            if members and pace.interrupted():
                return
            permutation = _random_permutation(len(self.problem.size), rng)
            population.add(permutation, *self.assess(permutation))


@kernel
def _breed(
    problem: Problem,
    members: Pool,
    chances: Chances,
    child: Walk,
    duplicates: Offsets,
    workspace: Workspace,
    rng: Rng,
    most_generations: int,
    most_decodings: int,
) -> int:
    """Return the generations completed. `child` and the count of `duplicates` carry an unfinished one to the next call.

    The paper draws again until a child is new, which may be never. Here a generation gives up once duplicates have
    cost as many decodings as its local search would have: after one, for the GA.
    """
    position_of = np.empty(len(child.permutation), np.int32)
    visited = np.empty(len(child.permutation), np.bool_)
    generations = decodings = 0
    while generations < most_generations and decodings < most_decodings:
        if child.steps_left[0]:
            decodings += continue_walk(problem, child, workspace, rng, most_decodings - decodings)
        else:
            mother = members.permutations[select_by_rank(members.values, rng)]
            father = members.permutations[select_by_rank(members.values, rng)]
            mate = father if uniform(rng) < chances.crossover else mother
            cycle_crossover(mother, mate, child.permutation, position_of, visited, rng)
            if uniform(rng) < chances.mutation:
                _mutate(child.permutation, rng)
            start_walk(problem, child, workspace)
            decodings += 1
            if is_duplicate(members.assignments, members.values, child.assignment, child.value[0]):
                child.steps_left[0] = 0
                duplicates[0] = (duplicates[0] + 1) % max(1, child.steps)
                generations += duplicates[0] == 0
                continue
        if not child.steps_left[0]:
            row = replace_worst(members.assignments, members.values, child.assignment, child.value[0])
            for position, task in enumerate(child.permutation):
                members.permutations[row, position] = task
            duplicates[0] = 0
            generations += 1
    return generations


@kernel
def cycle_crossover(
    mother: Indices, father: Indices, child: Indices, position_of: Indices, visited: Flags, rng: Rng
) -> None:
    """Take each cycle of positions from a parent drawn at random. `position_of` and `visited` are scratch space."""
    for position in range(len(child)):
        child[position] = mother[position]
        position_of[mother[position]] = position
        visited[position] = mother[position] == father[position]
    for first in range(len(child)):
        if not visited[first]:
            position = first
            from_father = random_bits(rng) & np.uint64(1)
            while not visited[position]:
                visited[position] = True
                if from_father:
                    child[position] = father[position]
                position = position_of[father[position]]


@step
def _mutate(permutation: Indices, rng: Rng) -> None:
    tasks = len(permutation)
    if tasks > 1:
        first = below(rng, tasks)
        second = (first + 1 + below(rng, tasks - 1)) % tasks
        permutation[first], permutation[second] = permutation[second], permutation[first]


@kernel
def _random_permutation(tasks: int, rng: Rng) -> Indices:
    permutation = np.empty(tasks, np.int32)
    for task in range(tasks):
        position = below(rng, task + 1)
        permutation[task] = permutation[position]
        permutation[position] = task
    return permutation
