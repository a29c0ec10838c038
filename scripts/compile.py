"""`skerry compile`: fill the cache of compiled code."""

from typing import Annotated, get_args

import typer

from skerry.cluster.status import Status
from skerry.core.options import Algorithm
from skerry.scripts.progress import progress_display


def compile_search(quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")] = False) -> None:
    """Compile the search for this kind of processor now, so that no run has to wait for it."""
    from skerry.core.compiling import compile_once
    from skerry.core.jit import kernel_folder
    from skerry.kernels import warm_up

    with progress_display(quiet) as show:
        everything = get_args(Algorithm), (False, True), True
        compile_once(warm_up, *everything, on_compile=lambda share: show(Status("Compiling", share)))
    print(f"The compiled search is in {kernel_folder()}.")
