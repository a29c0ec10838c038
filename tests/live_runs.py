"""A `skerry` command as a process of its own, for tests and benchmarks that do it harm."""

import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pyarrow.parquet as pq

import skerry
from skerry.cluster.checkpoints.format import read_checkpoint

COMMAND = [sys.executable, "-P", "-c", "from skerry.scripts.main import main; main()"]
SHAPES = {  # the two ways in which islands share their work
    "elites": {"kind": "paper", "tasks": 400, "windows": 60},
    "regions": {"kind": "constellation", "tasks": 8000, "windows": 1400, "satellites": 70, "antennas": 8},
}


def make_folder(shape, folder):
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in skerry.generate(**SHAPES[shape]).items():
        pq.write_table(table, folder / f"{name}.parquet")
    return folder


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"{condition} did not come true in {seconds} s")
        time.sleep(0.1)
    return found


def saved_state(out):
    """That of the newest checkpoint, or None."""
    for name in ("checkpoint.parquet", "checkpoint.previous.parquet"):
        with suppress(FileNotFoundError):
            return read_checkpoint((Path(out) / name).read_bytes()).state
    return None


def saved_search(out):
    """The elites, and each island's members and generations, in a form that can be compared."""
    state = saved_state(out)
    members = [each.snapshot.members for each in state.islands]
    populations = [[member.tobytes() for member in each.permutations()] for each in members]
    return (
        [each.permutation.tobytes() for each in state.elites],
        populations,
        [each.generations for each in state.islands],
    )


def workers_under(pids):
    """The Ray actors among the descendants of some processes."""
    found = []
    for pid in pids:
        with suppress(psutil.Error):
            for process in psutil.Process(pid).children(recursive=True):
                with suppress(psutil.Error):
                    if " ".join(process.cmdline()).startswith("ray::IslandActor"):
                        found.append(process)
    return sorted(found, key=lambda process: process.pid)


class LiveRun:
    def __init__(self, *arguments, program=COMMAND):
        self._log = tempfile.TemporaryFile("a+")  # noqa: SIM115 (closed on exit)
        self.process = subprocess.Popen(
            list(map(str, [*program, *arguments])), stdout=self._log, stderr=self._log, start_new_session=True
        )

    def output(self):
        self._log.seek(0)
        return self._log.read()

    def processes(self):
        driver = psutil.Process(self.process.pid)
        return [driver, *driver.children(recursive=True)]

    def wait_for(self, condition):
        def met():
            assert self.process.poll() is None, f"The run ended too soon:\n{self.output()}"
            return condition()

        return wait_for(met)

    def wait_for_epochs(self, out, more=1):
        """Until a checkpoint is that many epochs past the present one."""
        before = state.epochs if (state := saved_state(out)) else 0
        self.wait_for(lambda: (state := saved_state(out)) and state.epochs >= before + more)

    @contextmanager
    def halted(self):
        """From when the driver stops itself. It goes on after the block."""
        (driver,) = self.wait_for(lambda: [each for each in self.processes() if each.status() == psutil.STATUS_STOPPED])
        yield
        with suppress(psutil.NoSuchProcess):
            driver.resume()

    def finish(self, status=0):
        assert self.process.wait(300) == status, self.output()
        assert "Traceback" not in self.output(), self.output()
        return self.output()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self._log.close()
