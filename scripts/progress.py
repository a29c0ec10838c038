"""A run's progress on standard error: a live bar on a terminal, and plain lines anywhere else."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from skerry.cluster.status import Status, Watcher
from skerry.scripts.terminal import number

_FIRST_INTERVAL, _LONGEST_INTERVAL = 2.0, 60.0  # seconds between plain lines, so that hours of log stay readable


@contextmanager
def progress_display(quiet: bool) -> Iterator[Watcher]:
    if quiet:
        yield lambda status: None
    elif sys.stderr.isatty():
        with _live_bar() as watcher:
            yield watcher
    else:
        yield _PlainLines()


@contextmanager
def _live_bar() -> Iterator[Watcher]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = (
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=20),
        TimeElapsedColumn(),
        TextColumn("{task.fields[figures]}", markup=False),
    )
    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False, refresh_per_second=5) as bar:
        task = bar.add_task("Starting", total=None, figures="")

        def show(status: Status) -> None:
            bar.tasks[0].total = None if status.share is None else 1.001  # a full bar would stop its clock
            bar.update(task, description=status.phase, completed=status.share or 0, figures=_figures(status))

        yield show


class _PlainLines:
    def __init__(self) -> None:
        self._began = time.monotonic()
        self._phase, self._due = "", 0.0

    def __call__(self, status: Status) -> None:
        seconds = time.monotonic() - self._began
        has_figures = status.share is not None or status.value is not None
        if status.phase == self._phase and (seconds < self._due or not has_figures):
            return
        self._phase = status.phase
        self._due = seconds + min(max(_FIRST_INTERVAL, seconds / 4), _LONGEST_INTERVAL)
        share = "" if status.share is None else f" {status.share:.0%}"
        with suppress(OSError):  # a log that is full or closed must not end the run
            print(f"[{seconds:6.1f} s] {status.phase}{share}  {_figures(status)}".rstrip(), file=sys.stderr, flush=True)


def _figures(status: Status) -> str:
    """The search reports the net, which is the value only where costs have no weight. The gap is the summary's."""
    net = status.value
    if net is None:
        return ""
    if status.bound is None:
        return f"net {number(net)}"
    gap = (status.bound - net) / (max(abs(status.bound), abs(net)) or 1.0)
    return f"net {number(net)}, bound {number(status.bound)}, gap {gap:.2%}"
