"""The rule of `time_step`: a contact starts and ends on multiples of it, and idles for what its tasks leave.

The spans come with their times on the steps (see `core/model/spans.py`). Whatever times a contact rounds with these
functions. A step of one millisecond stands for none.
"""

import numpy as np

from skerry.core.arrays import Indices, Millis, Offsets, Records
from skerry.core.jit import inline
from skerry.core.model.accounts import rounded_down, rounded_up
from skerry.core.model.problem import Problem, has_terms
from skerry.core.model.spans import Spans


def fill_terms(spans: Spans, of_spans: Records) -> None:
    of_spans["step"] = spans.step


def steps_of(problem: Problem, spans: Indices | Offsets) -> Millis:
    return problem.span_terms["step"][spans] if len(problem.span_terms) else np.ones(len(spans), np.int64)


def on_steps(problem: Problem, spans: Indices | Offsets, earliest: Millis, closes: Millis) -> tuple[Millis, Millis]:
    """Return some times of these spans, rounded inward."""
    if not len(problem.span_terms):
        return earliest, closes
    step = steps_of(problem, spans)
    return rounded_up(earliest, step), rounded_down(closes, step)


@inline
def step_of(problem: Problem, span: int) -> int:
    return int(problem.span_terms[span].step) if has_terms(problem) else 1


@inline
def step_down(time: int, step: int) -> int:
    return int(time if step == 1 else time - time % step)


@inline
def step_up(time: int, step: int) -> int:
    return -step_down(-time, step)
