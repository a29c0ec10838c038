from itertools import permutations

import numpy as np
import pytest
from cases import CASES
from instances import tiny_instance
from reference import is_eligible, milliseconds

from skerry.core.decode.laying_out import placement_of
from skerry.core.indexing.building import index_instance
from skerry.core.model.instance import UNNAMED
from skerry.islands.paper.window_first import decode_window_first, workspace_for


def transcription(instance, permutation, parallel_downlinks):
    """The paper's steps 1 to 9: each task placed pushes back the later windows of its antenna and satellite."""
    windows, setup = instance.windows, instance.antennas.setup[instance.windows.antenna]
    begins, span_of, spans = (windows.start + setup).tolist(), [-1] * len(permutation), {}
    for window in range(len(windows)):
        load = 0
        for task in permutation:
            end = begins[window] + load + milliseconds(instance, task, window)
            if span_of[task] != -1 or not is_eligible(instance, task, window) or end > windows.end[window]:
                continue
            span_of[task], load, spans[window] = window, end - begins[window], (begins[window], end)
            for later in range(window + 1, len(windows)):
                if windows.antenna[later] == windows.antenna[window]:
                    begins[later] = max(begins[later], end + setup[later])
                if windows.satellite[later] == windows.satellite[window] != UNNAMED and not parallel_downlinks:
                    begins[later] = max(begins[later], end)
    return span_of, spans


@pytest.mark.parametrize("parallel_downlinks", [False, True])
def test_equals_a_plain_transcription(parallel_downlinks):
    for seed in range(300):
        instance, rng = tiny_instance(seed), np.random.default_rng(seed)
        problem = index_instance(instance, parallel_downlinks)
        workspace = workspace_for(problem)
        for _ in range(3):
            permutation = rng.permutation(len(instance.tasks)).astype(np.int32)
            value = decode_window_first(problem, permutation, workspace)
            span_of, spans = transcription(instance, permutation, parallel_downlinks)
            placement = placement_of(workspace.draft)
            assert placement.span_of.tolist() == span_of
            assert {w: (placement.start[w], placement.end[w]) for w in np.flatnonzero(placement.carried)} == spans
            assert value == pytest.approx(instance.tasks.priority[np.array(span_of) >= 0].sum())


@pytest.mark.parametrize("name", CASES)
def test_best_of_all_permutations(name):
    problem = index_instance(CASES[name].instance)
    orders = [np.array(order, np.int32) for order in permutations(range(len(problem.size)))]
    best = max(decode_window_first(problem, order, workspace_for(problem)) for order in orders)
    assert best == CASES[name].window_first_best
