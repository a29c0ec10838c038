"""A run's output folder while the run lasts: claimed against other runs, and holding the last two checkpoints."""

import logging
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from skerry.core.atomic import prepare_folder, remove_partial_files, sync_folder, write_files
from skerry.core.errors import InputError, RunError
from skerry.core.formats.results import RESULT_FILES
from skerry.core.warnings import warn

if TYPE_CHECKING:  # Ray should be on its way before Numba is imported
    from skerry.cluster.checkpoints.format import Checkpoint

LATEST = "checkpoint.parquet"
PREVIOUS = "checkpoint.previous.parquet"
_INCOMING = ".checkpoint.incoming"
CHECKPOINT_FILES = LATEST, PREVIOUS

logger = logging.getLogger("skerry")


_SHORTEST_INTERVAL = 1.0  # This is in seconds.
_COST_SHARE = 0.01


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Make a folder, and keep other runs out of it. The claim ends with the process, however that dies."""
    prepare_folder(folder)
    with ExitStack() as stack:
        try:
            _lock(folder, stack)
        except (BlockingIOError, TimeoutError):
            raise InputError(f"Another run is writing to {folder}. Wait for it, or choose another folder.") from None
        except OSError:
            pass  # Some network file systems have no locks.
        remove_partial_files(folder)
        yield


def _lock(folder: Path, stack: ExitStack) -> None:
    try:
        import fcntl
    except ImportError:  # Windows cannot lock a folder, so there it takes a file
        from filelock import FileLock

        stack.enter_context(FileLock(folder / ".lock", timeout=0))
    else:
        stack.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


class Checkpoints:
    def __init__(self, folder: Path, *, resume: bool, overwrite: bool) -> None:
        """Raises `InputError` if the folder holds work that the run would replace unasked."""
        self._latest = folder / LATEST
        self._previous = folder / PREVIOUS
        self._incoming = folder / _INCOMING
        self._found = [path for path in (self._latest, self._previous) if path.exists()]
        self._worth_keeping: list[Path] = []
        self._resume = resume
        self._failing = False
        if not (overwrite or (resume and self._found)):
            prepare_folder(folder, RESULT_FILES)
            if self._found:
                raise InputError(
                    f"{folder} holds the checkpoint of an unfinished run. "
                    "Continue it with --resume, replace it with --overwrite, or choose another folder."
                )

    def load(self) -> "Checkpoint | None":
        """Return the newest checkpoint that is whole, if the run is to resume and there is any."""
        if not self._resume:
            return None
        if not self._found:
            logger.info("%s holds no checkpoint yet, so the run starts from the beginning.", self._latest.parent)
            return None

        from skerry.cluster.checkpoints.format import DamagedCheckpointError, read_checkpoint

        for age, path in enumerate(self._found):
            try:
                checkpoint = read_checkpoint(path.read_bytes())
            except (DamagedCheckpointError, OSError):
                warn(f"{path} is damaged{'.' if path == self._found[-1] else '. Trying the one before it.'}")
                continue
            self._worth_keeping = self._found[age:]
            return checkpoint
        raise InputError(
            f"No checkpoint in {self._latest.parent} can be read. Begin again with --overwrite in place of --resume; "
            "if the folder holds a schedule.csv, --start-from keeps its value."
        )

    def save(self, content: bytes) -> None:
        """Write a checkpoint so that a whole one is always under one of the two names.

        A run that cannot save goes on.
        """
        try:
            write_files(self._latest.parent, {_INCOMING: content}, like=self._latest)
            self._rotate()
            self._failing = False
        except (OSError, RunError) as error:
            if not self._failing:
                warn(f"The search goes on without a new checkpoint. {error}")
            self._failing = True

    def _rotate(self) -> None:
        with suppress(FileNotFoundError):
            if self._latest in self._worth_keeping:
                self._latest.replace(self._previous)
            elif self._previous not in self._worth_keeping:
                self._previous.unlink()
        self._incoming.replace(self._latest)
        sync_folder(self._latest.parent)
        self._worth_keeping = [self._latest]


class Interval:
    """This says when to save next. The longer the last save took, the later the next is due."""

    def __init__(self) -> None:
        self.seconds = 0.0  # Saving has taken so long.
        self._due = time.monotonic() + _SHORTEST_INTERVAL

    def is_over(self) -> bool:
        return time.monotonic() >= self._due

    @contextmanager
    def saving(self) -> Iterator[None]:
        began = time.monotonic()
        yield
        cost = time.monotonic() - began
        # A first save is slow, and says little about the next.
        self._due = time.monotonic() + max(_SHORTEST_INTERVAL, cost / _COST_SHARE if self.seconds else 0.0)
        self.seconds += cost
