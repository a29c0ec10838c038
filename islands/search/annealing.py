"""The local search: sweeps over a draft, in calls short enough for the clock, cooling as the run goes on."""

import os

import numpy as np

from skerry.core.arrays import Indices
from skerry.core.placement import ABSENT, Placement
from skerry.core.problem import Problem
from skerry.islands.epoch import Pace
from skerry.islands.rng import Rng
from skerry.islands.search.draft import Draft
from skerry.islands.search.drafting import draft_of, placement_of
from skerry.islands.search.sweeping import sweep
from skerry.islands.search.workbench import KNOBS, WORKBENCH, Workbench

X=dict(mem=1,nb=1,tol=.25,poach=.95,floor=1,noise=.1,spare=1,cap=1.5,span=3,res=32,shuf=.2,retry=.1,keep=.25,tr=2,beta=1.25,dpn=4,prep=.3,pint=.02,ti=1,idle=.02,pool=.3,pcap=1,u=0,w=.02)
K=dict(X,t0=.2,t1=.01,a0=.9,a1=.4,pc=.5,pm=.2,reheat=0,gen=1e6)

PAIRS_PER_CALL = 100_000
"""About 20 ms of work."""


def sweeps_per_generation(problem: Problem) -> int:
    """Enough that decoding and encoding the child is a small part of the work."""
    return int(np.clip(K["gen"] // (len(problem.candidate) + 1), 4, 100))


def anneal(problem: Problem, placement: Placement, rng: Rng, pace: Pace) -> Placement:
    """One generation's search. Where islands share the horizon, it sweeps its own stretch the more often for it."""
    pairs = np.diff(problem.candidate_offset)
    usable = (pairs > 0) & (placement.carried != ABSENT) & (problem.earliest <= problem.closes)
    windows = np.flatnonzero(usable).astype(np.int32)
    if not len(windows):
        return placement
    draft, bench = draft_of(problem, placement), np.zeros(1, WORKBENCH)[0]
    bench["rng"] = rng
    for a, k in zip(X, KNOBS): bench[k] = K[a]
    bench["size"] = problem.size.mean()
    sweep(problem, draft, bench, windows, 0)

    own_pairs = int(pairs[windows].sum())
    sweeps = round(sweeps_per_generation(problem) * len(problem.candidate) / own_pairs)
    windows = np.roll(windows, int(rng[0]) % len(windows))  # so that sweeps which are cut short even out
    runs = np.array_split(windows, min(len(windows), own_pairs // PAIRS_PER_CALL + 1))
    times = int(np.clip(PAIRS_PER_CALL // own_pairs, 1, sweeps // 4))
    calls = sweeps // times * len(runs)
    for call in range(calls):
        if pace.interrupted():
            break
        if call % len(runs) == 0:
            _gauge(draft, bench, windows)
        g = call / calls
        _cool(bench, pace.progress(g) if not K["reheat"] else (lambda s: s + (1 - s) * g)(pace.progress() * K["reheat"]))
        sweep(problem, draft, bench, runs[call % len(runs)], times)
    rng[:] = bench["rng"]
    return placement_of(draft)


def _gauge(draft: Draft, bench: Workbench, windows: Indices) -> None:
    """Find the typical task and price, which set every scale, so that the units of an instance do not matter."""
    contacts, tasks = draft.contacts, draft.tasks
    used = windows[contacts["linked"][windows]]
    size = (contacts["load"][used] * contacts["rate"][used]).sum() / 1000
    bench["size"] = size / contacts["count"][used].sum() if size else tasks["size"].max() or 1.0
    prices = np.sort(contacts["price"][used])
    prices = prices[prices > 0]
    bench["price"] = prices[len(prices) // 2] if len(prices) else (tasks["priority"].mean() or 1.0) / bench["size"]


def _cool(bench: Workbench, progress: float) -> None:
    bench["temperature"] = bench["price"] * bench["size"] * K["t0"] * (K["t1"] / K["t0"]) ** progress
    bench["credit"] = K["a0"] + (K["a1"] - K["a0"]) * progress
