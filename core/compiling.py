"""Compiling before a run begins: once on a node however many processes need it, and on two cores if there are two."""

import gc
import os
import pkgutil
import subprocess
import sys
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from typing import IO, Any, TypeVar

from filelock import FileLock, Timeout
from numba import config
from numba.core import event

from skerry.core.cache import cache_folder, remove_old_entries, temporary_parent
from skerry.core.jit import compiled_functions, kernel_folder
from skerry.core.limits import usable_cpus
from skerry.core.warnings import warn

_POLL_SECONDS = 0.2
_OPTIMISATION = 1
"""LLVM goes over a step again in each of its callers, so a higher level takes longer and gives no faster code."""

_loaded: set[Hashable] = set()

Value = TypeVar("Value")


class _NotCached(BaseException):  # No handler of Numba's, or of a warm-up's, should take it for an error.
    pass


class _Progress:
    """This counts the functions that have been compiled, here or by a helper."""

    def __init__(self, on_compile: Callable[[float], object]) -> None:
        self.compiled: set[str] = set()
        self._on_compile = on_compile

    def note(self, name: str) -> None:
        self.compiled.add(name)
        self.show()

    def show(self) -> None:
        self._on_compile(min(len(self.compiled) / len(compiled_functions), 1.0))

    def follow(self, helpers_output: IO[str]) -> None:
        for line in helpers_output:
            self.compiled.add(line.strip())


_under_way: ContextVar[_Progress | None] = ContextVar("compilation", default=None)


def compile_once(warm_up: Callable[..., object], *arguments: Any, on_compile: Callable[[float], object]) -> None:
    """Load the kernels that `warm_up(*arguments)` calls. If any is not cached, compile under the node's lock.

    While this process compiles or waits for another to, `on_compile` gets the share that is done. It may raise.
    """
    if (warm_up, arguments) in _loaded or config.DISABLE_JIT:
        return
    try:
        with _listening(_refuse):
            warm_up(*arguments)
    except _NotCached:
        progress = _Progress(on_compile)
        with _turn(progress.show), _compiling(progress.note), ExitStack() as stack:
            stack.callback(_under_way.reset, _under_way.set(progress))
            remove_old_entries()
            _call_despite_full_disk(lambda: warm_up(*arguments), progress)
    _loaded.add((warm_up, arguments))


@contextmanager
def compiled_aside(warm_up: Callable[..., object], *arguments: bool) -> Iterator[None]:
    """During a compilation, have a helper process fill the cache with the kernels of `warm_up(*arguments)`.

    The helper works while the block runs, and only saves time. What it fails to do is compiled when it is first called.
    """
    progress = _under_way.get()
    with ExitStack() as stack:
        follower = None
        if progress and usable_cpus() > 1:
            with suppress(OSError, RuntimeError):  # There may be no room for a process or a thread.
                follower = _start_helper(f"{warm_up.__module__}:{warm_up.__name__}", arguments, progress, stack)
        yield
        while progress and follower and follower.is_alive():
            follower.join(_POLL_SECONDS)
            progress.show()


def _start_helper(warm_up: str, arguments: tuple[bool, ...], progress: _Progress, stack: ExitStack) -> threading.Thread:
    """Return a thread that ends when the helper does. The stack ends the helper."""
    program = f"from {__name__} import help_compile; help_compile({warm_up!r}, *{arguments})"
    helper = subprocess.Popen(
        [sys.executable, "-P", "-c", program],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    )
    stack.enter_context(helper)
    follower = threading.Thread(target=progress.follow, args=(helper.stdout,), daemon=True)
    try:
        follower.start()
        stack.callback(follower.join)
    finally:
        stack.callback(helper.kill)
    return follower


def help_compile(warm_up: str, *arguments: bool) -> None:
    """This is the helper's program. It prints each function that it compiles, and so ends if its parent has gone."""
    with _compiling(lambda name: print(name, flush=True)):
        pkgutil.resolve_name(warm_up)(*arguments)
    os._exit(0)  # To free the compiler's objects would take a second.


def despite_full_disk(work: Callable[[], Value]) -> Value:
    """Do work that compiles its few kernels as it goes, and that does no harm if it is begun again."""
    progress = _Progress(bool)
    with _listening(progress.note):
        return _call_despite_full_disk(work, progress)


def _call_despite_full_disk(work: Callable[[], Value], progress: _Progress) -> Value:
    """A kernel that could not be saved is compiled all the same, so each further try gets past one more."""
    has_warned = False
    while True:
        before = len(progress.compiled)
        try:
            return work()
        except OSError as error:
            if len(progress.compiled) == before:
                raise
            _under_way.set(None)  # A helper could save nothing either.
            if not has_warned:
                cause = error.strerror
                warn(f"Compiled code could not be saved in {kernel_folder()} ({cause}), so it will be compiled again.")
            has_warned = True


@contextmanager
def _compiling(on_function: Callable[[str], object]) -> Iterator[None]:
    users_optimisation = config.OPT
    was_collecting = gc.isenabled()
    gc.disable()  # The compiler makes millions of objects, and looking through them would slow it down.
    if "NUMBA_OPT" not in os.environ:
        config.OPT = type(users_optimisation)(_OPTIMISATION)
    try:
        with _listening(on_function):
            yield
    finally:
        config.OPT = users_optimisation
        if was_collecting:
            gc.enable()


def _listening(on_function: Callable[[str], object]) -> Any:
    return event.install_listener("numba:compile", _BeforeCompiling(on_function))


class _BeforeCompiling(event.Listener):  # type: ignore[misc]
    """Numba sends this event only for what it did not find on disk. Its own functions are passed over."""

    def __init__(self, on_function: Callable[[str], object]) -> None:
        self._on_function = on_function
        self._thread = threading.get_ident()

    def on_start(self, compilation: Any) -> None:
        function = compilation.data["dispatcher"].py_func
        if threading.get_ident() == self._thread and function in compiled_functions:
            self._on_function(f"{function.__module__}.{function.__name__}")

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def _turn(on_wait: Callable[[], object]) -> Iterator[None]:
    """Many a cluster's homes have no locks. Where the temporary folder has none either, nobody waits."""
    for folder in (cache_folder, temporary_parent):
        with suppress(OSError):
            # A marker file in place of the lock would outlive a process that is killed.
            lock = FileLock(folder() / f"{kernel_folder().name}.lock", fallback_to_soft=False)
            while not lock.is_locked:
                on_wait()
                with suppress(Timeout):
                    lock.acquire(timeout=_POLL_SECONDS)
            break
    try:
        yield
    finally:
        lock.release()


def _refuse(_: str) -> None:
    raise _NotCached
