"""Instances and placements for the tests of the decoder and the search."""

import numpy as np

import skerry
from skerry.core.check.checker import violations
from skerry.core.decode.decoder import decode
from skerry.core.schedule.placement import schedule_of


def fleet(tasks=1500, windows=500, seed=0, kind="constellation"):
    tables = skerry.generate(kind, tasks=tasks, windows=windows, antennas=3, satellites=25, seed=seed)
    return skerry.read_instance(**tables)


def random_permutation(problem, seed):
    return np.random.default_rng(seed).permutation(len(problem.size) + len(problem.opens)).astype(np.int32)


def faults_of(instance, problem, permutation, parallel_downlinks=False):
    """What the checker says of a permutation's schedule."""
    return violations(instance, schedule_of(problem, decode(problem, permutation)), parallel_downlinks)
