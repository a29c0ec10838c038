"""What shapes a search, and the defaults that follow from an instance's size."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from skerry.core.problem import Problem

Algorithm: TypeAlias = Literal["gssa", "paper-gssa", "paper-ga"]
Topology: TypeAlias = Literal["ring", "full", "none"]

PAPER_POPULATION = 30


@dataclass(frozen=True)
class SearchSettings:
    """Every value is settled and valid: the defaults are below, and the public API checks what users give."""

    algorithm: Algorithm
    seed: int
    islands: int
    population: int
    topology: Topology
    migrants: int


def default_population(problem: Problem, algorithm: Algorithm, seconds: float | None, generations: int | None) -> int:
    return PAPER_POPULATION if algorithm != "gssa" else 2


def default_time_limit(problem: Problem) -> float:
    return float(min(300, max(5, round(len(problem.candidate) ** 0.5 / 20))))


def default_epoch_seconds(problem: Problem) -> float:
    """Long enough that a migration, whose cost grows with the instance, takes a small share of it."""
    return 0.5 + len(problem.candidate) ** 0.7 / 20_000


def default_epoch_generations(problem: Problem, algorithm: Algorithm) -> int:
    return {"gssa": 10, "paper-gssa": 100, "paper-ga": 10_000}[algorithm]
