"""What shapes a search, and the defaults that follow from an instance's size."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

from skerry.core.model.problem import Problem

Algorithm: TypeAlias = Literal["gssa", "paper-gssa", "paper-ga"]
Topology: TypeAlias = Literal["ring", "full", "none"]

PAPER_POPULATION = 30

# The local search's work is counted in the eligible pairs that it sweeps.
PAIRS_PER_SECOND = 6_000_000  # roughly, on one core
PAIRS_PER_GENERATION = 2_000_000
SWEEPS_TO_COOL = 150
SWEEPS_TO_LEVEL_OFF = 2  # for each pair; past that, one long search gains less than several short ones
GENERATIONS_PER_MEMBER = 12


@dataclass(frozen=True)
class SearchSettings:
    """Every value is settled and valid: the defaults are below, and the public API checks what users give."""

    algorithm: Algorithm
    seed: int
    islands: int
    population: int
    topology: Topology
    migrants: int


def sweeps_per_generation(problem: Problem) -> int:
    """The local search that a child of `gssa` gets."""
    return min(max(PAIRS_PER_GENERATION // (int(problem.candidate_offset[-1]) + 1), 2), 400)


def default_population(problem: Problem, algorithm: Algorithm, seconds: float | None, generations: int | None) -> int:
    """A population pays where one generation can cool a child all the way, and one long search would level off."""
    if algorithm != "gssa":
        return PAPER_POPULATION
    sweeps, pairs = sweeps_per_generation(problem), int(problem.candidate_offset[-1]) + 1
    if generations is None:
        generations = int((seconds or 0) * PAIRS_PER_SECOND / (sweeps * pairs))
    if sweeps < SWEEPS_TO_COOL or generations * sweeps < SWEEPS_TO_LEVEL_OFF * pairs:
        return 1
    return min(max(generations // GENERATIONS_PER_MEMBER, 2), 48)


def default_time_limit(problem: Problem) -> float:
    return float(min(300, max(5, round(math.sqrt(int(problem.candidate_offset[-1])) / 20))))


def default_epoch_seconds(problem: Problem) -> float:
    """Long enough that a migration, whose cost grows with the instance, takes a small share of it."""
    return 0.9 + math.pow(int(problem.candidate_offset[-1]), 0.75) / 30_000


def default_epoch_generations(problem: Problem, algorithm: Algorithm) -> int:
    """About a second's work, or else one."""
    pairs = int(problem.candidate_offset[-1]) + 1
    if algorithm == "gssa":
        return min(max(PAIRS_PER_SECOND // (sweeps_per_generation(problem) * pairs), 1), 10)
    decodings = min(max(200_000_000 // pairs, 100), 10_000)
    return decodings if algorithm == "paper-ga" else decodings // 100
