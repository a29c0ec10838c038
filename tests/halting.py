"""The command line, with a driver that halts until it is sent SIGCONT, so that no kill comes too late.

python halting.py ACTIVITY,ACTIVITY,... solve ...

It saves and halts once for each activity in turn, in the middle of a phase of that kind.
"""

import os
import signal
import sys
import time
from functools import partial
from pathlib import Path

from skerry.cluster import recovery, wiring
from skerry.cluster.driver import Driver
from skerry.scripts.main import main

drive = wiring._drive


def drive_and_halt(halts, *arguments):
    """This runs in the driver's process."""
    run_epoch = Driver._run_epoch

    def run_and_halt(driver, team):
        before = driver.state.epochs
        run_epoch(driver, team)
        phase = driver.state.phase
        if driver.state.epochs > before and phase.progress < 1 and halts[:1] == [phase.activity]:
            halts.pop(0)
            driver.save()
            time.sleep(0.3)  # The checkpoint is on its way to the parent.
            os.kill(os.getpid(), signal.SIGSTOP)

    Driver._run_epoch = run_and_halt
    recovery.Interval.is_over = lambda interval: False  # So a kill takes a population that no snapshot holds.
    return drive(*arguments)


if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).parent))
    import halting

    wiring._drive = partial(halting.drive_and_halt, sys.argv.pop(1).split(","))
    main()
