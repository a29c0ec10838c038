"""The way to the pool of actors: a child process that connects to Ray, or a thread if the program has its own Ray.

Ray reads its settings once in a process, takes over its signals and its output, and ends it when the node dies.
In a child none of that touches the user's program, and a run can still write its result when Ray is gone.
This module is both ends of the pipe: `Connection` is the driver's, and `main` is the child's.
"""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from contextvars import copy_context
from pathlib import Path
from queue import SimpleQueue
from typing import IO, NoReturn

from skerry.cluster.runtime import joining, private
from skerry.cluster.runtime.messages import Demand, Message
from skerry.core.errors import RunError, SkerryError


def program_has_ray() -> bool:
    """Whether the program that calls Skerry is connected to a Ray of its own, or is a task on one."""
    return bool(getattr(sys.modules.get("ray"), "is_initialized", bool)())


class Connection:
    """No method waits for Ray. What goes wrong comes to `receive`, on another thread, as ("failed", error)."""

    def __init__(
        self, address: str | None, private_cpus: int | None, demand: Demand, receive: Callable[[Message], object]
    ) -> None:
        self._commands: SimpleQueue[Message] = SimpleQueue()
        self._receive, self._closed = receive, threading.Event()
        self._child: subprocess.Popen[bytes] | None = None
        self._folder: Path | None = None
        if private_cpus is None and program_has_ray():
            joining.check_same_cluster(address)
            self._thread = _in_background(_serve, demand, None, self._commands, receive)
            return
        try:
            self._folder = private.make_folder() if private_cpus else None
            self._start_child(private.environment(self._folder) if self._folder else joining.environment())
        except (OSError, RuntimeError) as error:  # ours, or a thread that cannot start
            receive(("failed", RunError(f"Ray did not start: {error}")))
        self.send(os.getpid(), address, private_cpus, self._folder, demand)

    def send(self, *command: object) -> None:
        """It is safe in a finalizer too."""
        self._commands.put(command)

    def close(self) -> None:
        if self._closed.is_set():
            return
        self._closed.set()
        self.send("close")
        if self._child:
            self._child.kill()  # a cluster then ends its actors and frees its CPUs
        self._remove_private_ray()
        if hasattr(self, "_thread"):
            self._thread.join(10)  # the program may shut Ray down next, which must find no call under way

    def _start_child(self, environment: dict[str, str]) -> None:
        log = tempfile.TemporaryFile()  # noqa: SIM115 (the reader closes it)
        self._child = subprocess.Popen(
            # Without warnings, which would pass for the last words of a child that was killed.
            [sys.executable, "-P", "-W", "ignore", "-c", f"from {__name__} import main; main()"],
            env=environment | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            start_new_session=True,  # out of reach of the terminal, and of signals to the driver's group
        )
        _in_background(_write, self._commands, self._child.stdin)
        self._thread = _in_background(self._listen, self._child, log)

    def _listen(self, child: subprocess.Popen[bytes], log: IO[bytes]) -> None:
        assert child.stdout is not None
        with log, child.stdout:
            try:
                _read(child.stdout, self._receive)
            except Exception as error:  # such as a lack of memory for an answer
                self._receive(("failed", RunError(f"An answer from Ray could not be read: {error!r}")))
            child.kill()
            child.wait()
            if not self._closed.wait(joining.SIGNAL_SECONDS):
                log.seek(0)
                self._receive(("failed", RunError(f"The connection to Ray was lost: {_last_words(log.read())}")))
                self._remove_private_ray()

    def _remove_private_ray(self) -> None:
        if folder := self._folder:
            private.remove(self._child.pid if self._child else None, folder)
            self._folder = None


def main() -> NoReturn:
    """The child. It lives until the driver ends it, or dies."""
    if hasattr(signal, "pthread_sigmask"):  # a private Ray inherits the mask, so it outlasts a signal to a whole job
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGHUP})
    from_driver, to_driver = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    driver, address, private_cpus, folder, demand = pickle.load(from_driver)
    commands: SimpleQueue[Message] = SimpleQueue()
    answers: SimpleQueue[Message] = SimpleQueue()
    reader = _in_background(_read, from_driver, commands.put)
    _in_background(_write, answers, to_driver)

    def end_with_driver() -> None:
        while reader.is_alive() and private.is_running(driver):  # a fork of the driver may hold the pipe open
            reader.join(0.5)
        if folder:
            private.remove(os.getpid(), folder)
        os._exit(0)

    _in_background(end_with_driver)
    try:
        if private_cpus:
            private.start(private_cpus)
        else:
            joining.join(address, lambda error: answers.put(("failed", error)))
    except SkerryError as error:
        answers.put(("failed", error))
    else:
        _serve(demand, private_cpus, commands, answers.put)
    while True:
        time.sleep(60)


def _serve(
    demand: Demand, private_cpus: int | None, commands: SimpleQueue[Message], answer: Callable[[Message], object]
) -> None:
    try:
        from skerry.cluster.runtime.pool import ActorPool

        ActorPool(demand, private_cpus, commands, answer).serve()
    except SkerryError as error:
        answer(("failed", type(error)(str(error))))  # a traceback would keep Ray's references alive
    except Exception as error:
        answer(("failed", RunError(f"Ray could not run the islands: {error}")))


def _write(messages: SimpleQueue[Message], pipe: IO[bytes]) -> None:
    with suppress(OSError), pipe:
        while (message := messages.get()) != ("close",):
            pickle.dump(message, pipe, 5)
            del message  # it may hold the whole problem
            if messages.empty():
                pipe.flush()


def _read(pipe: IO[bytes], receive: Callable[[Message], object]) -> None:
    with suppress(EOFError, pickle.UnpicklingError):  # the other end died, perhaps in the middle of a message
        while True:
            receive(pickle.load(pipe))


def _last_words(log: bytes) -> str:
    """Of a fatal error, Ray's own line says more than the stack that follows it."""
    lines = [line.strip() for line in log.decode(errors="replace").splitlines() if line.strip()]
    fatal = [line.partition(": ")[2] for line in lines if line.startswith("[") and (" C " in line or " E " in line)]
    return (fatal or lines or ["its process or its node was killed."])[-1][:300]


def _in_background(function: Callable[..., object], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=copy_context().run, args=(function, *arguments), name="skerry-ray", daemon=True)
    thread.start()
    return thread
