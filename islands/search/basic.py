"""The local search is compiled in two forms, so that a basic instance does not wait for moves that it cannot use.

An instance is *basic* if it has no pieces, limits, requirements or `--mid-pass`. Its draft is a type of its own. For
that type, the compiler puts an empty step in place of each one that only those rules need.
"""

from collections.abc import Callable
from types import FunctionType
from typing import Any, cast

from numba.extending import overload

from skerry.core.jit import STEP_OPTIONS, Function, compiled_functions, kernel
from skerry.core.references import by_reference
from skerry.core.schedule.draft import Draft


@by_reference
class BasicDraft(Draft):
    """This is the local search's draft of a basic instance."""


def kernel_in_two_forms(function: Function) -> Function:
    """Compile a kernel whose first argument is the local search's draft."""
    # Each form has a name of its own, since two nodes that cached one name at once could mix up its files.
    copy = FunctionType(function.__code__, function.__globals__)
    copy.__name__ = copy.__qualname__ = f"basic_{function.__name__}"
    forms: dict[type, Callable[..., Any]] = {Draft: kernel(function), BasicDraft: kernel(copy)}

    def call(draft: Draft, *arguments: object) -> Any:
        return forms[type(draft)](draft, *arguments)

    return cast(Function, call)


def step_for_rules(function: Function) -> Function:
    """Compile a step that a basic draft never reaches. It takes the draft first, and returns a flag or None."""

    def nothing(*_: object) -> bool:
        return False

    @overload(function, jit_options=STEP_OPTIONS, strict=False)  # type: ignore[untyped-decorator]
    def choose(draft: Any, *_: object) -> Callable[..., object]:
        return nothing if draft.target.instance_class is BasicDraft else function

    compiled_functions.append(function)
    return function
