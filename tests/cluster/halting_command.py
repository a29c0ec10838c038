"""The command line, with a driver that halts until it is sent SIGCONT, so that no kill comes too late.

python halting_command.py ACTIVITY,ACTIVITY,... solve ...

It saves and halts once for each activity in turn, in the middle of a phase of that kind.
"""

import os
import signal
import sys

from skerry.cluster import recovery
from skerry.cluster.driver import Driver
from skerry.scripts.main import main

halts, run_epoch = sys.argv.pop(1).split(","), Driver._run_epoch


def run_and_halt(driver, team):
    before = driver.state.epochs
    run_epoch(driver, team)
    phase = driver.state.phase
    if driver.state.epochs > before and phase.progress < 1 and halts[:1] == [phase.activity]:
        halts.pop(0)
        driver.save()
        os.kill(os.getpid(), signal.SIGSTOP)


Driver._run_epoch = run_and_halt
recovery.Interval.is_over = lambda interval: False  # so a kill takes a population that no snapshot holds
main()
