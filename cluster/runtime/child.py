"""The child process in which a driver calls Ray. `RayProcess` is the parent's side, and `main` is the child's.

Ray reads its settings once in a process, takes over its signals and its output, and ends it when the node dies.
In a child none of that touches the user's program, and the parent can still write a result when Ray is gone.
"""

import logging
import os
import pickle
import pkgutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from contextvars import copy_context
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, TYPE_CHECKING, Any, NamedTuple, NoReturn, TypeAlias, TypeVar

from skerry.cluster.runtime import joining, private
from skerry.cluster.runtime.executor import Demand, RayLostError
from skerry.core.errors import SkerryError
from skerry.core.warnings import warn

if TYPE_CHECKING:
    from skerry.cluster.runtime.pool import ActorPool

Value = TypeVar("Value")

_POLL_SECONDS = 0.05
_LAST_WAIT_SECONDS = 2.0  # A pipe's thread ends with the child, unless a fork of the program holds the pipe open.


class Line(NamedTuple):
    """This is a driver's line to whoever started it, in the same process or in the parent."""

    signalled: Callable[[], bool]
    tell: Callable[[Any], object]


Work: TypeAlias = Callable[["ActorPool | None", Line], Value]


class _Logged(NamedTuple):
    level: int
    text: str


class _Ended(NamedTuple):
    value: Any = None
    error: BaseException | None = None


class _Listening:
    """The child has loaded what it needs, and would begin work at once."""


class _Trouble(NamedTuple):
    """Ray has failed. The driver should end by itself, but may be stuck in a call to Ray."""

    error: SkerryError


class RayProcess:
    """This is the parent's side. Ray and its actors start at once, so that they are ready when there is work."""

    def __init__(self, address: str | None, private_cpus: int | None, demand: Demand) -> None:
        self._to_child: SimpleQueue[object] = SimpleQueue()
        self._from_child: SimpleQueue[object] = SimpleQueue()
        self._child: subprocess.Popen[bytes] | None = None
        self._folder: Path | None = None
        self.trouble: SkerryError | None = None
        self._is_listening = False
        self._closed = threading.Event()
        self._threads: list[threading.Thread] = []
        try:
            self._folder = private.make_folder() if private_cpus else None
            self._start(private.environment(self._folder) if self._folder else joining.environment())
        except (OSError, RuntimeError) as error:  # It is ours, or that of a thread which cannot start.
            self._from_child.put(_Ended(error=RayLostError(f"Ray did not start: {error}")))
        self._to_child.put((os.getpid(), address, private_cpus, self._folder, demand))

    def run(self, work: Work[Value], line: Line, is_late: Callable[[], bool], patience: float) -> Value:
        """Return what `work` does in the child. Raises `RayLostError` if the child dies or hangs.

        It hangs if it says nothing for `patience` seconds after a signal, after trouble, or while `is_late()`.
        """
        if self.trouble:
            raise self.trouble
        self._to_child.put(work)
        heard_at = time.monotonic()
        is_told = False
        while time.monotonic() < heard_at + patience:
            if line.signalled() and not is_told:
                self._to_child.put(signal.SIGTERM)
                is_told = True
            if not (is_told or self.trouble or is_late()):
                heard_at = time.monotonic()
            with suppress(Empty):
                message = self._from_child.get(timeout=_POLL_SECONDS)
                if isinstance(message, _Ended):
                    if message.error:
                        raise self.trouble or message.error
                    value: Value = message.value
                    return value
                line.tell(message)
                heard_at = time.monotonic()
        raise self.trouble or RayLostError("The connection to Ray was lost: it stopped answering.")

    def is_starting(self) -> bool:
        """Return whether work would have to wait for the child. It need not if the child has failed."""
        return not (self._is_listening or self.trouble) and self._from_child.empty()

    def close(self) -> None:
        """End the actors, and a private Ray."""
        self._closed.set()
        self._to_child.put(None)
        if self._child:
            self._child.kill()  # A cluster then ends its actors and frees its CPUs.
        if self._folder:
            private.remove(self._child.pid if self._child else None, self._folder)
            self._folder = None
        for thread in self._threads:
            thread.join(_LAST_WAIT_SECONDS)

    def _start(self, environment: dict[str, str]) -> None:
        log = tempfile.TemporaryFile()  # noqa: SIM115 (the listener closes it)
        self._child = subprocess.Popen(
            # Python's warnings are off, since they would pass for the last words of a child that was killed.
            [sys.executable, "-P", "-W", "ignore", "-c", f"from {__name__} import main; main()"],
            env=environment | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            start_new_session=True,  # This puts it out of reach of the terminal, and of signals to the parent's group.
        )
        self._threads.append(_in_background(_write, self._to_child, self._child.stdin))
        self._threads.append(_in_background(self._listen, self._child, log))

    def _listen(self, child: subprocess.Popen[bytes], log: IO[bytes]) -> None:
        assert child.stdout is not None
        with log, child.stdout:
            try:
                _read(child.stdout, self._receive)
            except Exception as error:  # There may be no memory for an answer.
                self._from_child.put(_Ended(error=RayLostError(f"An answer from Ray could not be read: {error!r}")))
            child.kill()
            child.wait()
            self._closed.wait(joining.SIGNAL_SECONDS)
            log.seek(0)
            lost = RayLostError(f"The connection to Ray was lost: {_last_words(log.read())}")
            self._from_child.put(_Ended(error=lost))

    def _receive(self, message: object) -> None:
        if isinstance(message, _Trouble):
            self.trouble = self.trouble or message.error
        elif isinstance(message, _Listening):
            self._is_listening = True
        elif not isinstance(message, _Logged):
            self._from_child.put(message)
        elif message.level >= logging.WARNING:
            warn(message.text)
        else:
            logging.getLogger("skerry").log(message.level, "%s", message.text)


class _Forwarder(logging.Handler):
    def __init__(self, tell: Callable[[object], object]) -> None:
        super().__init__()
        self._tell = tell

    def emit(self, record: logging.LogRecord) -> None:
        self._tell(_Logged(record.levelno, record.getMessage()))


def main() -> NoReturn:
    """The child lives until its parent ends it, or dies. Ray has the main thread, whose end would be Ray's too."""
    if hasattr(signal, "pthread_sigmask"):  # A private Ray inherits the mask, so it outlasts a signal to a whole job.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGHUP})
    from_parent = os.fdopen(os.dup(0), "rb")
    to_parent = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    parent, address, private_cpus, folder, demand = pickle.load(from_parent)
    messages: SimpleQueue[object] = SimpleQueue()
    _in_background(_write, messages, to_parent)
    logger = logging.getLogger("skerry")
    logger.addHandler(_Forwarder(messages.put))
    logger.setLevel(logging.INFO)

    pool: Future[ActorPool] = Future()
    signalled = threading.Event()

    def carry_out(work: Work[Any]) -> None:
        try:
            messages.put(_Ended(work(pool.result(), Line(signalled.is_set, messages.put))))
        except Exception as error:
            messages.put(_Ended(error=error))

    def obey(command: Any) -> None:
        if command == signal.SIGTERM:
            signalled.set()
        else:
            _in_background(carry_out, command)

    def listen() -> None:
        if private_cpus and not pool.exception():
            _load_kernels(*demand.warm_up)
        messages.put(_Listening())
        _read(from_parent, obey)

    def end_with_parent(reader: threading.Thread) -> None:
        while reader.is_alive() and private.is_running(parent):  # A fork of the parent may hold the pipe open.
            reader.join(0.5)
        if folder:
            private.remove(os.getpid(), folder)
        os._exit(0)

    _in_background(end_with_parent, _in_background(listen))
    _open(pool, address, private_cpus, demand, lambda error: messages.put(_Trouble(error)))
    while True:
        time.sleep(60)


def _open(
    made: "Future[ActorPool]",
    address: str | None,
    private_cpus: int | None,
    demand: Demand,
    on_trouble: Callable[[SkerryError], object],
) -> None:
    """Make the pool, which can be given work at once, and then start or join Ray."""
    try:
        from skerry.cluster.runtime.pool import ActorPool
    except Exception as error:
        made.set_exception(RayLostError(f"Ray did not start: {error}"))
        return
    pool = ActorPool(demand, private_cpus, on_trouble)
    made.set_result(pool)
    try:
        if private_cpus:
            private.start(private_cpus)
        else:
            joining.join(str(address), pool.fail)
        pool.open()
    except Exception as error:
        pool.fail(error)


def _load_kernels(warm_up: str, *arguments: object) -> None:
    """Jobs run on this process's threads until the actors are up, so it loads their kernels ahead of them."""
    from skerry.core.compiling import compile_once

    compile_once(pkgutil.resolve_name(warm_up), *arguments, on_compile=bool)


def _write(messages: SimpleQueue[object], pipe: IO[bytes]) -> None:
    with suppress(OSError), pipe:
        while (message := messages.get()) is not None:
            pickle.dump(message, pipe, 5)
            del message  # It may hold the whole problem.
            if messages.empty():
                pipe.flush()


def _read(pipe: IO[bytes], receive: Callable[[object], object]) -> None:
    with suppress(EOFError, pickle.UnpicklingError):  # The other end died, perhaps in the middle of a message.
        while True:
            receive(pickle.load(pipe))


def _last_words(log: bytes) -> str:
    """Return why the child died. Of a fatal error, Ray's own line says more than the stack that follows it."""
    lines = [line.strip() for line in log.decode(errors="replace").splitlines() if line.strip()]
    fatal = [line.partition(": ")[2] for line in lines if line.startswith("[") and (" C " in line or " E " in line)]
    return (fatal or lines or ["its process or its node was killed."])[-1][:300]


def _in_background(function: Callable[..., object], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=copy_context().run, args=(function, *arguments), name="skerry-ray", daemon=True)
    thread.start()
    return thread
