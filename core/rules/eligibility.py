"""The rules that say which task may go where: its deadline, its band, and its size.

A task's release and the eligibility table are already in the problem's `candidates` and `options`. The search, the
bound and the exact solver take their pairs from there, and ask `suits` or `is_eligible` for the rest.
"""

from skerry.core.arrays import Records
from skerry.core.jit import inline
from skerry.core.model.instance import Instance
from skerry.core.model.problem import Problem, first_from, has_terms, transfer_time
from skerry.core.model.spans import Spans
from skerry.core.rules.changes import overhang


def fill_terms(instance: Instance, spans: Spans, of_tasks: Records, of_spans: Records) -> None:
    of_tasks["band"] = instance.tasks.band
    of_spans["bands"] = instance.windows.bands[spans.window]


@inline
def is_in_time(problem: Problem, span: int, task: int) -> bool:
    if not problem.is_mid_pass:
        return bool(problem.deadline[task] >= problem.due[span])
    begin = max(problem.task_terms[task].release, problem.earliest[span], problem.opens[span])
    end = min(problem.deadline[task], problem.closes[span], problem.due[span])
    return transfer_time(least_size(problem, task), problem.rate[span]) <= int(end - begin)


@inline
def has_expired(problem: Problem, span: int, task: int) -> bool:
    """Return whether the task is too late for this span and for every span that opens later."""
    return bool(problem.deadline[task] < problem.opens[span])


@inline
def is_eligible(problem: Problem, span: int, task: int) -> bool:
    """The pair must come from `candidates` or `options`."""
    if has_terms(problem) and not problem.task_terms[task].band & problem.span_terms[span].bands:
        return False
    return is_in_time(problem, span, task)


@inline
def least_size(problem: Problem, task: int) -> float:
    """Return the size of a task's smallest piece, or its whole size if it cannot be cut."""
    return float(problem.task_terms[task].least_size if has_terms(problem) else problem.size[task])


@inline
def suits(problem: Problem, span: int, task: int) -> bool:
    """Return whether a pair from `candidates` or `options` is eligible, and the task or a piece of it fits."""
    room = problem.closes[span] - problem.earliest[span] - overhang(problem, span)
    fits = transfer_time(least_size(problem, task), problem.rate[span]) <= room
    return bool(is_eligible(problem, span, task) & fits)


@inline
def can_carry(problem: Problem, span: int, task: int) -> bool:
    """This is `suits` for any pair at all."""
    first = problem.candidates_from[span]
    last = problem.candidates_to[span]
    if first == last or not problem.candidate[first] <= task <= problem.candidate[last - 1]:
        return False
    has_no_holes = problem.candidate[last - 1] - problem.candidate[first] == last - 1 - first
    if not has_no_holes and problem.candidate[first_from(problem.candidate, first, last, task)] != task:
        return False
    return suits(problem, span, task)


@inline
def is_alike(problem: Problem, one: int, other: int) -> bool:
    """Return whether no rule can tell two tasks apart."""
    if has_terms(problem):
        ours = problem.task_terms[one]
        theirs = problem.task_terms[other]
        if ours.is_divisible or theirs.is_divisible:
            return False
        if ours.release != theirs.release or ours.shift != theirs.shift or ours.bonus != theirs.bonus:
            return False
        if ours.decay != theirs.decay or ours.band != theirs.band or ours.stored_from != theirs.stored_from:
            return False
    return bool(
        problem.size[one] == problem.size[other]
        and problem.priority[one] == problem.priority[other]
        and problem.deadline[one] == problem.deadline[other]
        and problem.options_from[one] == problem.options_from[other]
        and problem.options_to[one] == problem.options_to[other]
    )
